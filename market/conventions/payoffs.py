"""A payoff that is to be bounded: when it expires, and which underlyings bear on it."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, Self

from pydantic import Field, PositiveFloat, field_validator

from arbwatch.market.conventions.baskets import Basket, members_of
from arbwatch.market.conventions.otc import written_payoff
from arbwatch.market.records.batch import Series
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import Kind
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.settings import Duration, Settings

_ROLLING = re.compile(r"(\d{1,4})\s*d")


class PayoffSettings(Settings):
    """One `[[payoffs]]` entry."""

    name: str = Field(min_length=1, max_length=64)
    payoff: dict[str, Any]
    expiry: date | str  # or "30d": the first listed expiry that is at least so far off
    settlement: str | None = Field(default=None, pattern=r"^(am|pm|\d\d:\d\d)$")
    every: Duration = timedelta(minutes=5)
    tolerance: PositiveFloat = 1e-3
    time_limit: Duration = timedelta(seconds=60)

    @field_validator("payoff")
    @classmethod
    def _is_payoff(cls, payoff: dict[str, Any]) -> dict[str, Any]:
        written_payoff(payoff)
        return payoff

    @field_validator("expiry", mode="plain")
    @classmethod
    def _is_expiry(cls, expiry: object) -> date | str:
        if isinstance(expiry, str) and (rolling := _ROLLING.fullmatch(expiry.strip().lower())):
            return f"{int(rolling[1])}d"
        if isinstance(expiry, str | date):
            with suppress(ValueError):
                return datetime.fromisoformat(str(expiry).strip()).date()
        raise ValueError('write a date, or "30d" for the first expiry at least 30 days off')

    @property
    def assets(self) -> set[str]:
        """By `plain_symbol`."""
        return set(map(plain_symbol, written_payoff(self.payoff).assets))

    def day(self, today: date) -> date:
        """The expiry or, if that rolls, the earliest that it may be."""
        if isinstance(self.expiry, date):
            return self.expiry
        return today + timedelta(days=int(self.expiry.removesuffix("d")))

    def dated(self, chains: Iterable[Series], today: date) -> Self:
        """With a rolling expiry fixed: at the first that all its assets have, if there is one."""
        if isinstance(self.expiry, date):
            return self
        earliest = self.day(today)
        listed_on = self.expiries(chains)
        days = [day for day in listed_on if day >= earliest]
        shared = (day for day in days if listed_on[day] == self.assets)
        return self.model_copy(update={"expiry": next(shared, days[0] if days else earliest)})

    def expiries(self, chains: Iterable[Series]) -> dict[date, set[str]]:
        """The days on which any of its assets has listed options, rising, and which have."""
        assets, days = self.assets, dict[date, set[str]]()
        for key, underlying, _ in chains:
            is_listed = key.kind == Kind.SINGLE and self.settlement in (None, key.settlement)
            if is_listed and (symbol := plain_symbol(underlying)) in assets:
                days.setdefault(key.expiry, set()).add(symbol)
        return dict(sorted(days.items()))

    def is_tied_by(self, members: set[str]) -> bool:
        """Whether a basket of these members says how its assets move together."""
        return bool(members) and len(self.assets & members) >= min(2, len(members))

    def underlyings(self, baskets: Sequence[Basket], reference: Reference) -> set[str]:
        """Its assets, and those of any basket that holds several of them."""
        names = self.assets
        for basket in baskets:
            if self.is_tied_by(members := set(map(plain_symbol, members_of(basket, reference)))):
                names |= {plain_symbol(basket.symbol), *members}
        return names
