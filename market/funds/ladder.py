"""A basket's quotes by strike, beside what its members' cover costs."""

from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import COVERS, Strategy
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.funds.covers import CoverCurve, offers_of
from arbwatch.market.funds.expiry import BasketExpiry
from arbwatch.market.records.results import Leg
from arbwatch.solver import Trade


class Rung(NamedTuple):
    """One option of the basket, with prices for one unit."""

    type: str
    strike: float
    bid: float | None
    ask: float | None
    cover: float | None  # with the members' fees and the tracking error

    @property
    def ratio(self) -> float | None:
        return self.bid / self.cover if self.bid and self.cover else None


class Hedge(NamedTuple):
    """What covers one sold contract of the basket."""

    legs: tuple[Leg, ...]  # in fractions of contracts
    cash: float  # to be held for expiry
    cost: float  # today, for the legs, their fees and that cash


class CoverLadder:
    """The covers are those of the scan, at the members' repaired quotes."""

    def __init__(self, expiry: BasketExpiry, notes: dict[str, str]) -> None:
        self.notes, self._expiry = notes, expiry
        self.rungs = (*self._rungs("call"), *self._rungs("put"))

    def hedge(self, kind: str, strike: float) -> Hedge | None:
        """None if the basket has no such option, or nothing covers it."""
        own, curve = self._market(kind)
        (found,) = np.nonzero((own.column("type") == kind) & (own.column("strike") == strike))
        if curve is None or not len(found):
            return None
        level, units = self._levels(own, kind)[found[0]], float(own.sides.units[found[0]])
        chains = self._expiry.member_chains(curve.mix(level).offers.side)
        options = self._expiry.market([*own.chains, *chains], own.strategy)
        numbers = {name: number for number, name in enumerate(own.chains[0].weights)}
        member = options.each_side(lambda chain: numbers.get(chain.underlying, -1))
        offers = offers_of(options, options.sides.buy & (member >= 0), member, curve.is_put)
        mix = CoverCurve(offers, curve.weights, curve.mass, curve.is_put).mix(level)
        held = zip(mix.offers.side.tolist(), (units * mix.units).tolist(), strict=True)
        legs = {options.raw.ids[side]: quantity for side, quantity in held if side >= 0}
        ticket = options.ticket(Trade(units * mix.cash, legs))
        return Hedge(ticket.legs, ticket.cash, -ticket.profit)

    def _market(self, kind: str) -> tuple[OptionMarket, CoverCurve | None]:
        expiry = self._expiry
        covers = (each for each in expiry.strategies if COVERS.get(each) == kind)
        own = expiry.own_market(next(covers, Strategy.CARRY), sound=False)
        return own, expiry.curve(own, kind == "put", sound=False)

    def _levels(self, own: OptionMarket, kind: str) -> np.ndarray:
        """The level at which each option would be sold, whichever of its sides is quoted."""
        sign, chain = -1.0 if kind == "put" else 1.0, own.chains[0]
        return np.asarray(sign * (own.column("strike") - chain.cash) - chain.miss)

    def _rungs(self, kind: str) -> list[Rung]:
        own, curve = self._market(kind)
        strikes, bids, asks = map(own.column, ("strike", "bid", "ask"))
        costs = curve.cost(self._levels(own, kind)) if curve else np.full(len(strikes), np.nan)
        chosen = own.column("type") == kind
        table = np.array([bids, asks, costs]).T[chosen]
        prices = np.where(np.isnan(table), np.array(None), table).tolist()
        by_strike = dict(zip(strikes[chosen].tolist(), prices, strict=True))
        return [Rung(kind, strike, *by_strike[strike]) for strike in sorted(by_strike)]
