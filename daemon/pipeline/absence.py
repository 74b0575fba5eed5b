"""Which of an earlier finding's legs a later scan did not use, and why."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.screening import Screening, screen_all
from arbwatch.market.records.batch import Listing, Quotes
from arbwatch.market.records.quotes import Reason
from arbwatch.market.records.results import Kind, Leg, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans.engine import Judged
from arbwatch.store.schema import storable

_GONE = "is no longer quoted"
_CLOCK_JITTER = 5.0  # seconds by which two endpoints of one venue may disagree


@dataclass(frozen=True)
class Sighting:
    """The quotes that a job was given. They are screened again only if a finding has vanished."""

    quotes: Quotes
    assumptions: Assumptions
    now: datetime | None

    @cached_property
    def screening(self) -> Screening:
        return screen_all(self.quotes, self.assumptions, self.now)

    def absent_legs(
        self, judged: Judged, chains: Sequence[MarketKey], legs: Sequence[Leg]
    ) -> list[str]:
        """In words, for a market of these chains. A leg that never was a quote is not missed."""
        absent = {
            (leg.venue, leg.contract): f"{leg.contract}{f' at {leg.venue}' * bool(leg.venue)} {why}"
            for leg in legs
            if (leg.type != "stock" or leg.quoted_at) and (why := self._why(judged, chains, leg))
        }
        return list(absent.values())

    def _why(self, judged: Judged, chains: Sequence[MarketKey], leg: Leg) -> str:
        """Why the verdict says nothing about a leg; empty if it does."""
        why, index = _GONE, self.quotes.index
        for key in (chain for chain in chains if chain in index):
            if not could_quote(key, self.quotes.underlyings[index[key]], leg):
                continue
            rows = self.screening.quotes.chain(index[key]).rows
            names = [*map(storable, rows["contract"].tolist())]
            if (
                judged.scan.key.kind is not Kind.SINGLE
                and (key.venue, leg.contract) in judged.outliers
            ):
                why = f"was set aside ({Reason.OUTLIER})"
            elif leg.contract not in names:
                aside = self.screening.set_aside[index[key]]
                reasons = (
                    quote.reason
                    for quote in reversed(aside)
                    if storable(quote.quote) == leg.contract
                )
                why = next((f"was set aside ({reason})" for reason in reasons), why)
            elif key in (judged.left_out or ()):
                why = "was left out with its whole chain"
            else:
                return _shortfall(leg, rows[names.index(leg.contract)])
        return self._why_shares(judged, leg) if leg.type == "stock" and why is _GONE else why

    def _why_shares(self, judged: Judged, leg: Leg) -> str:
        """The same for shares that are in no chain, such as a member's without options."""
        scan = judged.scan
        listed = self.quotes.shares.get(Listing(plain_symbol(leg.underlying), scan.key.currency))
        for row in () if listed is None else listed:
            if storable(row["contract"]) == leg.contract:
                age = scan.quoted_at.timestamp() - row["quoted_at"] if scan.quoted_at else 0.0
                is_stale = age > self.assumptions.max_quote_age.total_seconds()
                return f"was set aside ({Reason.STALE})" if is_stale else _shortfall(leg, row)
        return _GONE


def could_quote(key: MarketKey, underlying: str, leg: Leg) -> bool:
    """Whether a leg, perhaps as the database spells it, may be one of this chain's quotes."""
    if leg.expiry not in (None, key.expiry):
        return False
    return (storable(underlying), storable(key.venue)) == (
        storable(leg.underlying),
        storable(leg.venue),
    )


def _shortfall(leg: Leg, row: np.void) -> str:
    """Why a quote says nothing about the price at which a leg traded; empty if it does."""
    bought = leg.quantity > 0
    # A bid that was too high is often corrected to no bid at all. The ask below it then tells.
    moved_past = row["bid"] > leg.price if bought else row["ask"] < leg.price
    side = "ask" if bought else "bid"
    if np.isnan(row[side]) and not moved_past:
        return f"has no usable {side}"
    if leg.quoted_at and row["quoted_at"] < leg.quoted_at.timestamp() - _CLOCK_JITTER:
        return "has only an older quote" if leg.quoted_at.timestamp() <= row["received_at"] else ""
    return ""
