"""What the front page warns of: the troubles that a list of verdicts would not show."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from arbwatch.daemon.monitoring.state import ReferenceState, Staleness, State
from arbwatch.daemon.status.rendering import span
from arbwatch.market.records.results import Kind
from arbwatch.market.text import listed

# As in the alert rules.
BACKLOG_SECONDS = 60
UNUSED_SHARE = 0.25
REFERENCE_DAYS = 7
DIVIDEND_DAYS = 370
_STALENESS = {
    Staleness.MISSING: "No longer sent by their source",
    Staleness.OLD: "Only old quotes, although the venue is open",
    Staleness.FROZEN: "No price moves, although the venue is open",
}


def warnings_of(state: State, now: datetime) -> Iterator[str]:
    closed = {source.name for source in state.sources if not source.health.is_open}
    stale: dict[Staleness, dict[str, None]] = defaultdict(dict)
    used, unused = defaultdict[str, int](int), defaultdict[str, int](int)
    for key, scan in state.markets.items():
        if key.kind is not Kind.SINGLE or not scan:
            continue
        if (fresh := state.freshness[key]).source not in closed:
            name = f"{key.name} at {key.venue}" if key.venue else key.name
            if fresh.staleness:
                stale[fresh.staleness][name] = None
            if fresh.staleness is not Staleness.MISSING:
                used[name] += scan.quotes
                unused[name] += scan.unused
    for cause, names in stale.items():
        yield f"{_STALENESS[cause]}: {listed(list(names))}"
    shares = {name: count / (count + used[name]) for name, count in unused.items() if count}
    if blind := [f"{name} ({share:.0%})" for name, share in shares.items() if share > UNUSED_SHARE]:
        yield f"Many priced quotes go unused: {listed(blind)}"
    for source in state.sources:
        if source.backlog_seconds > BACKLOG_SECONDS:
            yield f"Quotes from {source.name} have waited {span(source.backlog_seconds)} for a scan"
    if unread := [data.name for data in state.references if data.last_error]:
        yield f"Reference data that could not be read the last time: {listed(unread)}"
    if old := [data.name for data in state.references if is_old(data, now)]:
        yield f"Reference data that is out of date: {listed(old)}"
    for channel in state.channels:
        if channel.waiting and channel.attempts["failed"]:
            yield f"Notifications that wait for {channel.name}: {channel.waiting:,}"
    if state.is_oversize:
        yield "The database is above its max_size, with nothing left that retention may delete"


def days_old(reference: ReferenceState, now: datetime) -> int | None:
    """By the data's own date or, if it has none, by when it was last read."""
    day = reference.as_of or (reference.last_success and reference.last_success.date())
    return max(0, (now.date() - day).days) if day else None


def is_old(reference: ReferenceState, now: datetime) -> bool:
    return (days_old(reference, now) or 0) >= days_until_old(reference.name)


def days_until_old(name: str) -> int:
    """For reference data of this name. A history of dividends is dated by its last payment."""
    return DIVIDEND_DAYS if name.startswith("dividends") else REFERENCE_DAYS
