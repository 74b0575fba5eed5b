"""Each expiry's forward and discount factor: a best guess, and the band that the evidence leaves.

They come from the table's own columns or, failing that, from put-call parity, and then from the
underlying's price and the rate.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions, is_stated
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.solver.arrays import Floats

_UNKNOWN_YIELD = (0.0, 0.04)
_PLAUSIBLE_RATES, _SLACK = (-0.1, 1.0), 0.02  # the slack is on the discount factor
_MOST_PAIRS = 60  # the slope of parity is taken between every two of so many strikes


class Origin(StrEnum):
    TABLE = "the table"
    PARITY = "put-call parity"
    RATE = "the rate"
    SPOT = "the underlying's price and the rate"


class Band(NamedTuple):
    low: float
    best: float
    high: float
    origin: Origin

    @classmethod
    def around(cls, best: float, error: float, origin: Origin) -> "Band":
        return cls(max(best - error, best / 100), best, best + error, origin)

    def after(self, earlier: "Band", value: float) -> "Band":
        """What is left of the band once the earlier expiry's is known to be `value`."""
        if not self._goes_with(earlier):
            return self
        least, most = self.over(earlier)
        low, high = max(self.low, least * value), min(self.high, most * value)
        low = min(low, high)
        return Band(low, min(max(self.best * value / earlier.best, low), high), high, self.origin)

    def exact(self) -> "Band":
        return self._replace(low=self.best, high=self.best)

    def over(self, earlier: "Band") -> tuple[float, float]:
        """The least and the most that this can be, as a multiple of an earlier expiry's."""
        if self._goes_with(earlier):
            ends = self.low / earlier.low, self.high / earlier.high
            return min(ends), max(ends)
        return self.low / earlier.high, self.high / earlier.low

    def _goes_with(self, earlier: "Band") -> bool:
        """Whether both rest on whatever the rate is up to the earlier expiry."""
        return self.origin == earlier.origin and self.origin in (Origin.RATE, Origin.SPOT)


@dataclass(frozen=True, slots=True)
class Carry:
    discount: Band
    forward: Band | None = None
    # Today's price of the asset, delivered at expiry, where more is known of it than that it is
    # the product of the other two.
    prepaid: Band | None = None

    def exact(self) -> "Carry":
        return Carry(self.discount.exact(), self.forward and self.forward.exact())

    def as_earlier(self, earlier: "Carry") -> tuple[float, float, float]:
        """How many of the earlier expiry's options one of this expiry's is worth, at least.

        Then what a call's strike is multiplied by, and a put's. Both must have a forward.
        """
        assert self.forward is not None
        assert earlier.forward is not None
        least, most = self.forward.over(earlier.forward)
        size = least * self.discount.over(earlier.discount)[0]
        if self.prepaid and earlier.prepaid:
            size = self.prepaid.over(earlier.prepaid)[0]
        return size, 1 / least, 1 / most


class Pairs(NamedTuple):
    """The strikes that have both a call and a put, rising."""

    strike: Floats
    gap: Floats  # the call's price less the put's
    error: Floats  # how far that may be out


class Background(NamedTuple):
    """What the assumptions and the reference data say about one expiry."""

    discount: Band
    kept: tuple[float, float]  # the share of the spot price that is not paid out by then
    dividends: float  # today's value of those that are listed
    years: float


def background_of(
    key: MarketKey,
    underlying: str,
    today: date,
    years: float,
    assumptions: Assumptions,
    reference: Reference,
) -> Background:
    stated = assumptions.rates.get(key.currency)
    stated = stated or (assumptions.rate if is_stated(assumptions, "rate") else None)
    curve = reference.curve_on(today) if key.currency == "USD" else None
    low, high = stated or ((curve.rate(years),) * 2 if curve else assumptions.rate)
    rate = (low + high) / 2
    least, best, most = (math.exp(-each * years) for each in (high, rate, low))

    symbol, last = plain_symbol(underlying), today + timedelta(days=round(years * 365))
    yields = {plain_symbol(name): band for name, band in assumptions.yields.items()}
    paid = yields.get(symbol, (0.0, 0.0) if stated or curve else _UNKNOWN_YIELD)
    typed = {plain_symbol(name): payments for name, payments in assumptions.dividends.items()}
    known = reference.dividends[symbol].payments if symbol in reference.dividends else ()
    dividends = sum(
        each.amount * math.exp(-rate * (each.ex_date - today).days / 365)
        for each in typed.get(symbol, known)
        if today < each.ex_date <= last
    )
    kept = math.exp(-paid[1] * years), math.exp(-paid[0] * years)
    return Background(Band(least, best, most, Origin.RATE), kept, dividends, years)


def carry_of(
    forward: Band | None, discount: Band | None, pairs: Pairs, spot: float, background: Background
) -> Carry:
    """`forward` and `discount` are the table's. `spot` may be NaN."""
    discount = discount or _discount_by_parity(pairs, background.years) or background.discount
    forward = forward or _forward_by_parity(pairs, discount)
    if forward is not None or not spot > background.dividends:
        return Carry(discount, forward)
    low, high = (share * (spot - background.dividends) for share in background.kept)
    prepaid = Band(low, (low + high) / 2, high, Origin.SPOT)
    ends = low / discount.high, prepaid.best / discount.best, high / discount.low
    return Carry(discount, Band(*ends, Origin.SPOT), prepaid)


def carry_in_coins(forward: Band | None, pairs: Pairs, price: float) -> Carry:
    """A coin-settled option is priced in the asset itself, so a dollar at expiry costs 1 / F.

    `price` is the feed's, which for these options is the forward. It may be NaN.
    """
    if forward is None and (pairs.gap < 1).any():
        pairs = Pairs._make(column[pairs.gap < 1] for column in pairs)
        best = float(np.median(pairs.strike / (1 - pairs.gap)))
        errors = (np.abs(1 - pairs.strike / best - pairs.gap) + pairs.error) / pairs.strike
        forward = Band.around(best, 2 * best**2 * float(errors.min()), Origin.PARITY)
    forward = forward or (Band.around(price, 0.0, Origin.TABLE) if price > 0 else None)
    if forward is None:
        return Carry(Band(1e-9, 1e-3, 1e3, Origin.PARITY))
    discount = Band(1 / forward.high, 1 / forward.best, 1 / forward.low, forward.origin)
    return Carry(discount, forward, Band.around(1.0, 0.0, Origin.TABLE))


def _discount_by_parity(pairs: Pairs, years: float) -> Band | None:
    """The slope of call less put against the strike, by repeated medians, which ignore faults."""
    count = len(pairs.strike)
    if count < 2:
        return None
    chosen = np.sort(np.argsort(pairs.error, kind="stable")[:: math.ceil(count / _MOST_PAIRS)])
    strike, gap = pairs.strike[chosen], pairs.gap[chosen]
    others = ~np.eye(len(chosen), dtype=bool)
    slopes = (gap[:, None] - gap)[others] / (strike - strike[:, None])[others]
    best = float(np.median(np.median(slopes.reshape(len(chosen), -1), axis=1)))
    most, least = (math.exp(-rate * years) for rate in _PLAUSIBLE_RATES)
    if not least * (1 - 2 * _SLACK) < best < most * (1 + 2 * _SLACK):
        return None
    # Any line that passes through two pairs' ranges is this near to the fitted one.
    levels = pairs.gap + best * pairs.strike
    errors = (np.abs(levels - np.median(levels)) + pairs.error)[chosen]
    bounds = (errors[:, None] + errors)[others] / np.abs(strike - strike[:, None])[others]
    error = float(bounds.min())
    low, high = max(best - error, least * (1 - _SLACK)), min(best + error, most * (1 + _SLACK))
    return Band(min(low, best), best, max(high, best), Origin.PARITY)


def _forward_by_parity(pairs: Pairs, discount: Band) -> Band | None:
    if not len(pairs.strike):
        return None
    best = float(np.median(pairs.strike + pairs.gap / discount.best))
    if not best > 0:
        return None
    errors = np.abs(discount.best * (best - pairs.strike) - pairs.gap) + pairs.error
    doubt = max(discount.high - discount.best, discount.best - discount.low)
    errors += np.abs(best - pairs.strike) * doubt
    return Band.around(best, float(errors.min()) / discount.low, Origin.PARITY)
