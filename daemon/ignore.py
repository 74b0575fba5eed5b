"""`[[ignore]]`: findings that are still stored and shown, but never announced."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Literal

from pydantic import PositiveFloat, field_validator

from arbwatch.market.records.results import Finding, Kind, Leg, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.settings import Settings, Ticker


class IgnoreSettings(Settings):
    """One `[[ignore]]` entry: a market or, with a type or a strike, some of its contracts."""

    market: Ticker
    expiry: date | None = None
    type: Literal["call", "put", "future", "stock", "otc"] | None = None
    strike: PositiveFloat | None = None
    until: date | datetime | None = None  # a date lasts to its end; both are UTC without a zone
    why: str = ""

    @field_validator("type", mode="before")
    @classmethod
    def _in_any_case(cls, given: object) -> object:
        return given.strip().lower() if isinstance(given, str) else given

    @field_validator("until", mode="plain")
    @classmethod
    def _is_date_or_time(cls, given: object) -> date | datetime | None:
        # A number would pass for a time in 1970, and so end the entry before it began.
        if given is None or isinstance(given, date):
            return given
        try:
            text = given.strip() if isinstance(given, str) else ""
            return datetime.fromisoformat(text) if ":" in text else date.fromisoformat(text)
        except ValueError:
            raise ValueError(
                "write a date such as 2027-03-19, or a time such as 2027-03-19T21:00:00Z"
            ) from None

    def has_ended(self, now: datetime) -> bool:
        if isinstance(self.until, datetime):
            return self.until.replace(tzinfo=self.until.tzinfo or UTC) <= now
        return self.until is not None and self.until < now.astimezone(UTC).date()

    @property
    def names_contracts(self) -> bool:
        return self.type is not None or self.strike is not None

    def covers_market(self, key: MarketKey, legs: Sequence[Leg]) -> bool:
        """Whether the entry names the whole market, by its own name or by its underlying's."""
        underlyings = () if key.kind is Kind.JOINT else (leg.underlying for leg in legs)
        whole = not self.names_contracts and self.expiry in (None, key.expiry)
        return whole and self._is_among({key.name, *underlyings})

    def covers_leg(self, key: MarketKey, leg: Leg) -> bool:
        """Whether the entry names a leg's contract, in whichever market that is traded."""
        same_strike = self.strike is None or math.isclose(self.strike, leg.strike or 0.0)
        own_root = key.kind is not Kind.JOINT or leg.type == "otc"
        return (
            self.names_contracts
            and same_strike
            and self.type in (None, leg.type)
            and (self.expiry is None or self.expiry == (leg.expiry or key.expiry))
            and self._is_among({leg.underlying, key.name} if own_root else {leg.underlying})
        )

    def _is_among(self, names: set[str]) -> bool:
        return plain_symbol(self.market) in {plain_symbol(name.upper()) for name in names}


def ignored_by(
    entries: Sequence[IgnoreSettings], key: MarketKey, finding: Finding, now: datetime
) -> IgnoreSettings | None:
    """The entry that silences a finding. A trade that needs no ignored contract is still news."""
    in_force = [entry for entry in entries if not entry.has_ended(now)]
    for entry in in_force:
        if entry.covers_market(key, finding.trade.legs):
            return entry
    of_each_trade = [
        next(
            (entry for entry in in_force for leg in trade.legs if entry.covers_leg(key, leg)), None
        )
        for trade in filter(None, (finding.simple, finding.trade))
    ]
    return of_each_trade[0] if all(of_each_trade) else None
