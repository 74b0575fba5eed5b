"""What goes into the store beside the market's own records, and what comes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple, Self

from arbwatch.market.records.results import Finding, Grade, Kind, Leg, MarketKey, Scan
from arbwatch.store.schema import market, storable

STALE = "its quotes are no longer fresh"
MARKET_KEY = market.c[MarketKey._fields]


class Report(NamedTuple):
    """A scan, with what it was a scan of."""

    scan: Scan
    scanned_at: datetime
    snapshot_id: int  # the newest snapshot that it rests on
    legs_since: int  # the oldest full snapshot that a finding's legs were quoted in
    basis: str  # a digest of all else that it rests on, such as the assumptions
    provisional: bool = False  # its legs' sizes are being fetched, so it decides nothing yet
    otc_book: bool = False  # no market: only what it set aside counts
    # Says in words which of an earlier trade's legs the scan did not use; None if it cannot tell.
    absent: Callable[[Sequence[Leg]], list[str]] | None = None
    patience: timedelta = timedelta(minutes=5)  # with a leg that is absent
    coin_price: float = 1.0  # in USD, if the market's currency is a coin
    moved_at: datetime | None = None  # chains only: when a price or a size last changed


@dataclass(frozen=True, slots=True)
class FindingSummary:
    """A finding's life, without its legs."""

    id: int
    key: MarketKey
    grade: Grade
    reason: str
    confirmed: bool
    profit: float
    peak_profit: float
    first_seen: datetime
    last_seen: datetime
    quoted_at: datetime | None
    fresh_until: datetime | None
    expires_at: datetime
    closed_at: datetime | None
    closed_by: str | None  # clean, withdrawn, retired or expired
    structure: str = ""
    suspect: bool = False
    withdraw_at: datetime | None = None  # when it closes, unless an absent leg comes back
    best_grade: Grade = Grade.INDICATIVE  # executable if it ever was
    confirmed_at: datetime | None = None  # when it was first confirmed
    simple_profit: float | None = None  # of the trade with fewer legs; `profit` is the main one's

    def is_stale(self, now: datetime) -> bool:
        """Whether it is still marked executable although its quotes have aged."""
        executable = self.closed_at is None and self.grade is Grade.EXECUTABLE
        return executable and self.fresh_until is not None and self.fresh_until <= now

    def as_of(self, now: datetime) -> Self:
        """Demoted by the clock, as it will be in the database once that can be written."""
        if self.is_stale(now):
            return replace(self, grade=Grade.INDICATIVE, reason=STALE, confirmed=False)
        return self


@dataclass(frozen=True, slots=True)
class StoredFinding:
    """A finding as it was last seen."""

    summary: FindingSummary
    finding: Finding


@dataclass(frozen=True, slots=True)
class Change:
    """What a write did to a finding."""

    event: str  # opened, updated, confirmed, demoted or closed
    summary: FindingSummary
    report: Report | None = None  # None unless a scan did it

    @property
    def finding(self) -> Finding | None:
        """None unless a scan has just seen it."""
        return self.report.scan.finding if self.report else None


def stored_key(key: MarketKey) -> MarketKey:
    """A key as it comes back from the database."""
    if (text := key.name + key.currency + key.venue) == storable(text):
        return key
    return key._replace(
        name=storable(key.name), currency=storable(key.currency), venue=storable(key.venue)
    )


def market_key(row: Sequence[Any]) -> MarketKey:
    """The key of a row that starts with the columns of `MARKET_KEY`."""
    name, kind, *others = row[: len(MarketKey._fields)]
    return MarketKey(name, Kind(kind), *others)
