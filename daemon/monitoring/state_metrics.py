"""The metrics read from the daemon's state at each scrape, so a series ends with its subject."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import UTC, datetime, time

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from arbwatch.daemon.monitoring.families import age, family
from arbwatch.daemon.monitoring.indicator_metrics import indicator_metrics
from arbwatch.daemon.monitoring.market_metrics import market_metrics
from arbwatch.daemon.monitoring.state import ReferenceState, SourceState, State
from arbwatch.store.valuations import Appraisal


class StateMetrics(Collector):
    def __init__(self, state: Callable[[], State]) -> None:
        self._state = state

    def collect(self) -> Iterator[Metric]:
        state, now = self._state(), datetime.now(UTC)
        scans = [scan for scan in state.markets.values() if scan is not None]
        yield from market_metrics(state, scans, now)
        yield from indicator_metrics(state, scans, now)
        yield from _payoffs(state.payoffs, now)
        yield from _sources(state.sources, state.frozen_sources)
        yield from _references(state.references, now)
        yield from _service(state)


def _payoffs(appraisals: Sequence[Appraisal], now: datetime) -> Iterator[Metric]:
    yield family(
        "payoff_up",
        "0 if the last attempt to bound a payoff gave no bounds.",
        "payoff",
        [((payoff.name,), payoff.bounds is not None) for payoff in appraisals],
    )
    bounded = {payoff.name: payoff.bounds for payoff in appraisals if payoff.bounds}
    yield family(
        "payoff_bound",
        "A model-free bound on one unit of a payoff; absent for a side that cannot be hedged.",
        "payoff side currency",
        [
            ((name, side, bounds.currency), price)
            for name, bounds in bounded.items()
            for side, price in (("lower", bounds.lower), ("upper", bounds.upper))
        ],
    )
    yield family(
        "payoff_quote_age_seconds",
        "Age of the newest quote that a payoff's bounds rest on.",
        "payoff",
        [((name,), age(bounds.quoted_at, now)) for name, bounds in bounded.items()],
    )


def _seconds(instant: datetime | None) -> float:
    return instant.timestamp() if instant else 0.0


_SOURCE_METRICS: tuple[tuple[str, str, Callable[[SourceState], float | None]], ...] = (
    ("up", "0 if the last poll failed.", lambda feed: feed.health.is_up),
    ("open", "0 while the venue is closed and so not polled.", lambda feed: feed.health.is_open),
    ("interval_seconds", "Time between polls.", lambda feed: feed.settings.every.total_seconds()),
    (
        "expected_interval_seconds",
        "How often it should bring new quotes; absent unless `expect_every` says.",
        lambda feed: (
            feed.settings.data_interval.total_seconds() if feed.settings.expect_every else None
        ),
    ),
    (
        "poll_duration_seconds",
        "Time that the last poll took.",
        lambda feed: feed.health.poll_seconds,
    ),
    (
        "last_success_timestamp_seconds",
        "When a poll last succeeded; 0 if none has since the start.",
        lambda feed: _seconds(feed.health.last_success),
    ),
    (
        "last_snapshot_timestamp_seconds",
        "When a poll last brought new quotes; 0 if none has since the start.",
        lambda feed: _seconds(feed.health.last_snapshot),
    ),
    (
        "backlog_seconds",
        "The longest that any of its quotes has been waiting for a scan.",
        lambda feed: feed.backlog_seconds,
    ),
    ("failures_total", "Files, symbols and polls that failed.", lambda feed: feed.health.failures),
    ("snapshots_total", "Snapshots fetched.", lambda feed: feed.health.snapshots),
    ("quotes_total", "Quotes fetched.", lambda feed: feed.health.quotes),
)


def _sources(sources: Sequence[SourceState], frozen: Collection[str]) -> Iterator[Metric]:
    yield family(
        "source_frozen",
        "1 while all the chains that it brings are old or frozen, whether or not it answers.",
        "source",
        [((feed.name,), feed.name in frozen) for feed in sources],
    )
    for name, text, read in _SOURCE_METRICS:
        samples = [((feed.name,), read(feed)) for feed in sources]
        yield family(f"source_{name}", text, "source", samples)
    yield family(
        "source_polls_total",
        "Polls; a partial one brought quotes but also failed for some file or symbol.",
        "source result",
        [
            ((feed.name, result), feed.health.polls[result])
            for feed in sources
            for result in ("ok", "partial", "failed")
        ],
    )


def _references(references: Sequence[ReferenceState], now: datetime) -> Iterator[Metric]:
    def dated(data: ReferenceState) -> datetime | None:
        return datetime.combine(data.as_of, time(), UTC) if data.as_of else data.last_success

    metrics: tuple[tuple[str, str, Callable[[ReferenceState], float | None]], ...] = (
        ("up", "0 if the last read of reference data failed.", lambda data: not data.last_error),
        (
            "age_seconds",
            "Age of the copy in use, by its own date or else by when it was read.",
            lambda data: age(dated(data), now),
        ),
        (
            "last_success_timestamp_seconds",
            "When it was last read well; 0 if there is no copy at all.",
            lambda data: _seconds(data.last_success),
        ),
        ("failures_total", "Reads of reference data that failed.", lambda data: data.failures),
    )
    for name, text, read in metrics:
        samples = [((data.name,), read(data)) for data in references]
        yield family(f"reference_{name}", text, "data", samples, max)


def _service(state: State) -> Iterator[Metric]:
    for name, text, value in (
        ("database_up", "0 while writes wait for the database.", not state.outage),
        ("database_size_bytes", "What the database takes on its disk.", state.database_size),
        ("database_max_size_bytes", "The configured retention.max_size.", state.max_size),
        (
            "database_oversize",
            "1 while what retention may not delete takes more than max_size.",
            state.is_oversize,
        ),
        (
            "config_last_reload_successful",
            "0 if the last reload was refused, and the configuration before it still runs.",
            not state.refused_reload,
        ),
        (
            "config_restart_needed",
            "1 while a reloaded setting is not in force, because it takes a restart.",
            bool(state.needs_restart),
        ),
        ("pending_writes", "Writes that wait their turn.", state.pending_writes),
        ("refused_writes_total", "Writes that could never succeed.", state.refused_writes),
        ("pending_scans", "Scans that wait or run.", state.pending_scans),
        ("reused_scans_total", "Scans answered without solving again.", state.reused_scans),
        ("workers", "How many scans can run at once.", state.workers),
        (
            "cluster_up",
            "0 while scans run here for want of the configured cluster.",
            state.cluster_up,
        ),
    ):
        yield family(name, text, "", [((), value)])
    yield family("status_page_info", "Where people reach it.", "url", [((state.url,), 1)])
    yield family(
        "job_failures_total",
        "Jobs that were killed at their deadline, lost their worker, or raised an error.",
        "cause",
        [((cause,), state.job_failures[cause]) for cause in ("deadline", "lost", "error")],
    )
    yield family(
        "pending_notifications",
        "Notifications not yet delivered.",
        "channel",
        [((channel.name,), channel.waiting) for channel in state.channels],
    )
    yield family(
        "notifications_total",
        "Attempts to deliver a notification.",
        "channel result",
        [
            ((channel.name, result), channel.attempts[result])
            for channel in state.channels
            for result in ("sent", "failed")
        ],
    )
