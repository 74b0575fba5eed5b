"""Holding back a finding whose legs lack sizes, while their source is asked for them."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from threading import Thread

from arbwatch.daemon.pipeline.tasks import ScanTask, Verdict
from arbwatch.daemon.workers.dispatch import Dispatcher
from arbwatch.ingest import IngestError, Source
from arbwatch.market.records.quotes import Snapshot
from arbwatch.store.records import Report

log = logging.getLogger(__name__)

# Fetches sizes for these symbols, and returns once the pipeline has been offered them.
Refiner = Callable[[Sequence[str]], None]

# With sizes the best trade may move to other legs, which then need sizes of their own.
MOST_ROUNDS = 3


class Refining:
    """Without the hold, a finding's grade would drop at every poll and rise again after it."""

    def __init__(
        self,
        refiners: Mapping[str, Refiner],
        dispatcher: Dispatcher,
        publish: Callable[[Report], None],
    ) -> None:
        self._refiners = refiners
        self._dispatcher = dispatcher
        self._publish = publish
        self._rounds: dict[ScanTask, int] = {}
        self._held: dict[ScanTask, list[Report]] = {}

    def __bool__(self) -> bool:
        return bool(self._held)

    def review(self, task: ScanTask, reports: Sequence[tuple[Verdict, Report]]) -> None:
        """Publish each report: as it is, or as provisional if sizes can be had for its legs."""
        rounds, held = self._rounds.pop(task, 0), []
        wanted: dict[str, set[str]] = {}
        for verdict, report in reports:
            asks = [*self._unsized(verdict)] if self._refiners and rounds < MOST_ROUNDS else []
            self._publish(report._replace(provisional=True) if asks else report)
            if asks:
                held.append(report)
                task.forget_report(report.scan.key)
            for source, symbol in asks:
                wanted.setdefault(source, set()).add(symbol)
        if wanted:
            task.refining = True
            self._rounds[task], self._held[task] = rounds + 1, held
            Thread(target=self._fetch, args=(task, wanted), name="refine", daemon=True).start()

    def _unsized(self, verdict: Verdict) -> Iterator[tuple[str, str]]:
        """The sources to ask, each with a symbol."""
        for leg in verdict.judged.scan.unsized:
            for origin in verdict.run.origins(verdict.chains, [leg]) if leg.symbol else ():
                if origin.source in self._refiners:
                    yield origin.source, leg.symbol

    def _fetch(self, task: ScanTask, wanted: Mapping[str, set[str]]) -> None:
        try:
            for source, symbols in wanted.items():
                self._refiners[source](sorted(symbols))
        except Exception:
            log.exception("%s: fetching sizes failed", task.name)
        finally:
            self._dispatcher.post(partial(self._release, task))

    def _release(self, task: ScanTask) -> None:
        task.refining = False
        held = self._held.pop(task)
        if self._dispatcher.busy_for(task) is None:  # or else its quotes have changed
            del self._rounds[task]
            for report in held:
                self._publish(report._replace(scanned_at=datetime.now(UTC)))


def refiner(source: Source, deliver: Callable[[Snapshot], object]) -> Refiner | None:
    """A function that fetches sizes and delivers them, or None if the source has none to add."""
    if type(source).refine is Source.refine:
        return None

    def refine(symbols: Sequence[str]) -> None:
        try:
            snapshot = source.refine(symbols)
        except IngestError as error:
            log.warning("sizes could not be fetched: %s", error)
            return
        if snapshot is not None:
            deliver(snapshot)

    return refine
