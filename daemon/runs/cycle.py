"""One pass of the pipeline, for `arbwatch scan`: read, store, scan, store."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import compress, count
from typing import Any

from arbwatch.daemon.config import Config
from arbwatch.daemon.pipeline.backlog import Arrival
from arbwatch.daemon.pipeline.missing_sizes import Refiner, refiner
from arbwatch.daemon.reference import members_in
from arbwatch.daemon.runs.one_off import OneOff, own_scans
from arbwatch.daemon.workers.pool import Workers
from arbwatch.ingest import Context, Failure, FilesSettings, IngestError, SourceSettings
from arbwatch.ingest.source import open_source
from arbwatch.market.records.quotes import SetAside, Snapshot
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan
from arbwatch.market.scans.engine import dump_chain
from arbwatch.store import findings, scans, snapshots
from arbwatch.store.database import Database
from arbwatch.store.lock import InUseError, sole_writer
from arbwatch.store.records import Report


@dataclass(frozen=True, slots=True)
class SourceFailure:
    """Something that a source could not read."""

    source: str
    message: str
    from_file: bool


class Cycle:
    """Judges the latest of the quotes that it is given, whatever else the database holds."""

    def __init__(
        self,
        config: Config,
        workers: Workers,
        database: Database | None,
        as_of: datetime | None,
        dump: bool,
    ) -> None:
        self.database = database
        self.quotes_read = 0
        self.failures: list[SourceFailure] = []
        self.finding_ids: dict[MarketKey, int] = {}
        self._config = config
        self._refused: list[SetAside] = []
        self._reports: list[Report] = []
        self._refiners: dict[str, Refiner] = {}
        self._taken: set[tuple[str, str]] = set()
        self._ids = count(1)
        self._scans: list[Scan] = []
        self._pipeline = OneOff(
            config, workers, as_of, refiners=self._refiners, dump=dump, ranges=True
        )

    @property
    def is_empty(self) -> bool:
        return not self._taken

    @property
    def rows_refused(self) -> int:
        """How many rows never became quotes."""
        return len(self._refused)

    def add(self, snapshot: Snapshot, from_file: bool) -> None:
        """Store a snapshot and put it in the book. The same content counts once."""
        if (snapshot.source, snapshot.fingerprint) not in self._taken:
            self._taken.add((snapshot.source, snapshot.fingerprint))
            self.quotes_read += len(snapshot.quotes)
            self._refused += snapshot.set_aside
            self._pipeline.admit(self._store(snapshot, from_file))

    def poll(self, settings: SourceSettings) -> None:
        """Add all that a source has, stored before or not, so that each run prints the same."""
        from_file = isinstance(settings, FilesSettings)
        members = partial(members_in, self._config, self._pipeline.rules.reference)
        context = Context(self._config.folder, lambda _: False, once=True, members=members)
        source = open_source(settings, context)
        if refine := refiner(source, lambda sized: self._pipeline.offer(self._store(sized, False))):
            self._refiners[settings.name] = refine
        try:
            for item in source.poll():
                if isinstance(item, Failure):
                    self.failures.append(SourceFailure(settings.name, item.message, from_file))
                else:
                    self.add(item, from_file)
        except IngestError as error:
            self.failures.append(SourceFailure(settings.name, str(error), from_file))

    def finish(self, progress: Callable[[int, int], None]) -> None:
        """Scan every market, and store the verdicts together."""
        self._reports = self._pipeline.run(progress)
        self._scans = [*filter(None, self._pipeline.markets().values())]
        if self.database is None:
            return
        with self.database.writing() as connection:
            scans.record(connection, self._reports)
            stored = {summary.key: summary for summary in findings.summaries(connection)}
        for scan in self.scans():
            # The open finding is another's if the database has seen later quotes than these.
            if scan.finding and (summary := stored.get(scan.key)):
                same_profit = math.isclose(summary.profit, scan.finding.trade.profit)
                if same_profit and summary.quoted_at == scan.quoted_at:
                    self.finding_ids[scan.key] = summary.id

    def scans(self) -> list[Scan]:
        return self._scans

    @property
    def unused(self) -> int:
        """How many priced quotes no chain's verdict rests on. Other markets repeat those."""
        return sum(scan.unused for scan in own_scans(self._reports))

    def set_aside(self) -> list[SetAside]:
        """The rows that could not be read, then the quotes that no verdict rests on."""
        joint = (scan for scan in self._scans if scan.key.kind is not Kind.SINGLE)
        quotes, seen = [*self._refused], set[tuple[str, str, str]]()
        # Markets share quotes, which count once; but a chain's repeats of one quote all count.
        for scan in (*own_scans(self._reports), *joint):
            if scan.set_aside:
                own = [(quote.quote, quote.reason, quote.detail) for quote in scan.set_aside]
                quotes += compress(scan.set_aside, [entry not in seen for entry in own])
                seen.update(own)
        return quotes

    def dumps(self, chosen: Iterable[Scan] = ()) -> dict[MarketKey, Sequence[dict[str, Any]]]:
        """Those of the joint markets and the findings, and of the clean chains among `chosen`."""
        pipeline, judged = self._pipeline, self._pipeline.judged()
        dumps = {key: market.dump for key, market in judged.items() if market and market.dump}
        for key in (scan.key for scan in chosen if scan.verdict is Outcome.CLEAN):
            quotes = pipeline.quotes_for(key) if key.kind is Kind.SINGLE else None
            if quotes and (dump := dump_chain(key, quotes, pipeline.rules, pipeline.now)):
                dumps[key] = dump
        return {**dumps}

    def _store(self, snapshot: Snapshot, from_file: bool) -> Arrival:
        if self.database is None:
            return Arrival(next(self._ids), snapshot)
        with self.database.writing() as connection:
            id_ = snapshots.add(connection, snapshot, datetime.now(UTC), from_file=from_file)
        return Arrival(id_, snapshot)


@contextmanager
def scan_database(config: Config) -> Iterator[tuple[Database | None, str]]:
    """The database to store in, or None and the reason why there is none."""
    from arbwatch.store import revisions  # a scan that stores nothing need not load Alembic

    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(config.database_url())))
        try:
            stack.enter_context(sole_writer(database, wait=1))
        except InUseError as error:
            # A daemon would take our snapshots for ones that it had scanned itself.
            yield None, str(error)
        else:
            revisions.upgrade(database)
            yield database, ""
