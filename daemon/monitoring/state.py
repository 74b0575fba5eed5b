"""A read-only view of the daemon, for the metrics and the status page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from enum import StrEnum
from functools import cached_property

from arbwatch.daemon.ignore import IgnoreSettings, ignored_by
from arbwatch.ingest import SourceSettings
from arbwatch.market.records.reference import Curve
from arbwatch.market.records.results import Kind, MarketKey, Scan
from arbwatch.store.records import StoredFinding
from arbwatch.store.valuations import Appraisal


@dataclass
class Health:
    """How a source has fared since the daemon started."""

    is_open: bool = True
    is_up: bool | None = None  # None until the first poll ends
    last_success: datetime | None = None
    last_snapshot: datetime | None = None
    last_error: str = ""
    last_error_at: datetime | None = None
    poll_seconds: float = 0.0
    polls: Counter[str] = field(default_factory=Counter)
    failures: int = 0  # files and symbols that could not be read
    snapshots: int = 0
    quotes: int = 0


@dataclass(frozen=True, slots=True)
class SourceState:
    settings: SourceSettings
    health: Health
    backlog_seconds: float  # the longest that any of its quotes has been waiting for a scan

    @property
    def name(self) -> str:
        return self.settings.name


class Staleness(StrEnum):
    OLD = "old"  # by their own times
    FROZEN = "frozen"  # their times move, but no price does
    MISSING = "missing"  # their source goes on without them


@dataclass(frozen=True, slots=True)
class Freshness:
    """Where a market's quotes come from, and whether they still do."""

    source: str
    staleness: Staleness | None = None
    words: str = ""


@dataclass(frozen=True, slots=True)
class ChannelState:
    name: str
    waiting: int
    attempts: Mapping[str, int]  # by result


@dataclass(frozen=True, slots=True)
class ReferenceState:
    """How the reading of one kind of reference data has fared. A failure keeps the last copy."""

    name: str  # rates, dividends, borrow, or "holdings" and the fund
    origin: str  # a path, or an address without its secrets
    as_of: date | None  # the data's own date
    last_success: datetime | None
    last_error: str  # empty if the last read was good
    failures: int


@dataclass(frozen=True)
class State:
    """One moment of the daemon's memory. Taking it never waits for the database."""

    url: str  # where people reach the status page
    problems: list[str]
    refused_reload: str  # why, until a reload succeeds
    markets: Mapping[MarketKey, Scan | None]  # None until a market's first scan ends
    freshness: Mapping[MarketKey, Freshness]
    open_findings: list[StoredFinding]
    payoffs: list[Appraisal]
    sources: list[SourceState]
    channels: list[ChannelState]
    outage: str  # why the database is unavailable, while it is
    database_size: int | None  # bytes; None until it has been measured
    max_size: int | None
    is_oversize: bool
    pending_writes: int
    refused_writes: int
    pending_scans: int
    reused_scans: int
    job_failures: Mapping[str, int]  # by cause
    workers: int
    cluster_up: bool | None  # None without a cluster
    needs_restart: Sequence[str] = ()  # the keys whose reloaded value is not in force
    references: Sequence[ReferenceState] = ()
    curve: Curve | None = None  # today's
    ignore: Sequence[IgnoreSettings] = ()

    @cached_property
    def ignored(self) -> dict[int, IgnoreSettings]:
        """The open findings that `[[ignore]]` silences, by id, with the entry that does."""
        now = datetime.now(UTC)
        return {
            stored.summary.id: entry
            for stored in (self.open_findings if self.ignore else ())
            if (entry := ignored_by(self.ignore, stored.summary.key, stored.finding, now))
        }

    @cached_property
    def frozen_sources(self) -> set[str]:
        """The sources that have chains, but none whose quotes are recent and still move."""
        stale, live = set[str](), set[str]()
        for key, fresh in self.freshness.items():
            if key.kind is Kind.SINGLE and fresh.staleness is not Staleness.MISSING:
                (stale if fresh.staleness else live).add(fresh.source)
        return stale - live
