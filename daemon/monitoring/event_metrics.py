"""The metrics that count events. Those that describe the present are in `state_metrics`."""

from collections import Counter as Tally
from collections.abc import Iterable, Sequence
from importlib.metadata import version

import prometheus_client as prometheus

from arbwatch.daemon.monitoring.server import Request, Response
from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.records.results import Kind, Outcome
from arbwatch.store.records import Report

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics:
    """One daemon's registry. Every counter starts at zero, so that `rate` sees its first step."""

    def __init__(self) -> None:
        prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=registry)
        build = prometheus.Info("arbwatch_build", "The release that runs.", registry=registry)
        build.info({"version": version("arbwatch")})
        self._scans = prometheus.Counter(
            "arbwatch_scans", "Scans of one market.", ["kind", "verdict"], registry=registry
        )
        self._seconds = prometheus.Histogram(
            "arbwatch_scan_duration_seconds",
            "Time to scan one market.",
            ["kind"],
            buckets=_BUCKETS,
            registry=registry,
        )
        self._repairs = prometheus.Counter(
            "arbwatch_repaired_prices", "Prices that a scan's repair moved.", registry=registry
        )
        self._set_aside = prometheus.Counter(
            "arbwatch_quotes_set_aside",
            "Quotes that a reader or a scan set aside.",
            ["reason"],
            registry=registry,
        )
        for kind in Kind:
            self._seconds.labels(kind)
            for verdict in Outcome:
                self._scans.labels(kind, verdict)
        for reason in Reason:
            self._set_aside.labels(reason)

    def count_reports(self, reports: Sequence[Report]) -> None:
        self.count_set_aside(quote for report in reports for quote in report.scan.set_aside)
        scans = [report.scan for report in reports if not report.otc_book]
        for labels, count in Tally((scan.key.kind, scan.verdict) for scan in scans).items():
            self._scans.labels(*labels).inc(count)
        histograms = {kind: self._seconds.labels(kind) for kind in Kind}
        for scan in scans:
            histograms[scan.key.kind].observe(scan.seconds)
        self._repairs.inc(sum(len(scan.repair.moves) for scan in scans if scan.repair))

    def count_set_aside(self, quotes: Iterable[SetAside]) -> None:
        for reason, count in Tally(quote.reason for quote in quotes).items():
            self._set_aside.labels(reason).inc(count)

    def respond(self, request: Request) -> Response:
        """The /metrics route."""
        body = prometheus.generate_latest(self.registry)
        return Response(body, "text/plain; version=0.0.4; charset=utf-8")
