"""The pipeline as a command drives it: put snapshots in, wait, and take the reports out."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime

from arbwatch.daemon.config import Config
from arbwatch.daemon.pipeline.missing_sizes import Refiner
from arbwatch.daemon.pipeline.scanner import Pipeline
from arbwatch.daemon.reference import load_reference
from arbwatch.daemon.workers.pool import Workers
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import Kind, Scan
from arbwatch.store.records import Report


class OneOff(Pipeline):
    """It judges at the time `now`, which the command may move; if None, at the quotes' own."""

    def __init__(
        self,
        config: Config,
        workers: Workers,
        now: datetime | None = None,
        *,
        reference: Reference | None = None,
        refiners: Mapping[str, Refiner] | None = None,
        dump: bool = False,
        ranges: bool = False,
    ) -> None:
        self.now = now
        self._published: list[Report] = []
        super().__init__(
            config,
            workers,
            self._published.extend,
            reference=reference or load_reference(config),
            now=lambda: self.now,
            refiners=refiners,
            dump=dump,
            ranges=ranges,
        )

    def run(self, progress: Callable[[int, int], None] = lambda done, total: None) -> list[Report]:
        """Judge all that has changed, and return the reports.

        They are by market rather than by which worker was quicker, so that a database gives them
        the same ids each time.
        """
        self.settle(progress)
        reports = sorted(self._published, key=lambda report: (report.scan.key, report.otc_book))
        self._published.clear()
        return reports


def own_scans(reports: Iterable[Report]) -> Iterable[Scan]:
    """The last scan of each chain, a dealer's quotes and shares without a market included.

    The other markets only repeat what these set aside.
    """
    own = (report for report in reports if report.otc_book or report.scan.key.kind is Kind.SINGLE)
    return {report.scan.key: report.scan for report in own}.values()
