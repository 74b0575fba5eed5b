"""Bids and asks that one falling convex curve must pass between, for many curves at once.

A market's calls are one curve of price against strike. Its puts are another, with the strikes
negated so that they fall too. The highest curve under the asks is their lower convex hull, so the
quotes hold arbitrage exactly where a bid is above that hull or an ask is below intrinsic value.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import spans
from arbwatch.solver.payoff import Shape
from arbwatch.solver.search.vanillas.hulls import hull_vertices

GIVEN = -1  # in place of a row, for a price that is no quote and cannot be at fault
_UNLIMITED = 1e30


class Prices(NamedTuple):
    """One entry for each bid and each ask of many markets, in the solver's units."""

    market: Ints
    row: Ints  # in the batch of quotes, or `GIVEN`
    buy: Flags
    shape: Ints
    strike: Floats
    price: Floats
    size: Floats  # the money that one unit of price is worth, at the quoted size
    scale: Floats  # how far the quoted price moves for one unit of price

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def given_asks(cls, market: Ints, shape: Shape, price: Floats) -> Self:
        """An ask at a strike of zero in each of these markets."""
        ones = np.ones(len(market))
        rows, shapes = np.full(len(market), GIVEN), np.full(len(market), shape.value)
        return cls(market, rows, ones > 0, shapes, 0 * ones, price, _UNLIMITED * ones, ones)

    def take(self, chosen: Flags | Ints) -> "Prices":
        at = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return Prices._make([column[at] for column in self])


class Limits(NamedTuple):
    """What is known of each market besides its quotes."""

    low: Floats  # the band for the price of one unit of cash at expiry
    high: Floats
    tolerance: Floats  # a sure profit up to this is no arbitrage


class Curves(NamedTuple):
    """Points in order of curve and strike, with the asks of a strike before its bids."""

    curve: Ints
    market: Ints
    row: Ints
    buy: Flags
    strike: Floats
    price: Floats
    size: Floats
    scale: Floats
    steepest: Floats  # the curve falls no faster than this
    intrinsic: Floats  # and is no lower than this here
    tolerance: Floats

    @classmethod
    def sorted(
        cls, curve: Ints, prices: Prices, steepest: Floats, intrinsic: Floats, limits: Limits
    ) -> "Curves":
        market, row, buy, _, strike, price, size, scale = prices
        points = (curve, market, row, buy, strike, price, size, scale, steepest, intrinsic)
        order = np.lexsort((np.where(buy, price, np.inf), strike, curve))
        return cls(*points, limits.tolerance[market]).take(order)

    def take(self, chosen: Flags | Ints) -> "Curves":
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Curves._make([column[at] for column in self])

    def where_any(self, flags: Flags) -> Flags:
        """The points of the curves that have a flagged point."""
        found = np.zeros(self.curve.max(initial=0) + 1, bool)
        found[self.curve[flags]] = True
        return np.asarray(found[self.curve])


class Hull(NamedTuple):
    """The highest curves under some asks. Each field has an entry for each point."""

    height: Floats  # infinite on a curve without asks
    left: Ints  # the vertex at or before the point, or -1
    right: Ints  # the vertex after it, or -1
    is_vertex: Flags


def curves_by_type(prices: Prices, limits: Limits) -> Curves:
    """Two curves for each market: 2 × market for its calls, and the next for its puts.

    A bought forward is a call struck at zero. Only a given forward sets an intrinsic value.
    """
    is_forward = prices.shape == Shape.FORWARD.value
    given = prices.take(is_forward & (prices.row == GIVEN))
    lowest, highest = np.full(len(limits.low), -np.inf), np.full(len(limits.low), np.inf)
    lowest[given.market[~given.buy]] = given.strike[~given.buy]
    highest[given.market[given.buy]] = given.strike[given.buy]

    with_puts = np.unique(prices.market[prices.shape == Shape.PUT.value])
    worthless = Prices.given_asks(with_puts, Shape.PUT, np.zeros(len(with_puts)))
    prices = Prices.join([prices.take(prices.buy | ~is_forward), worthless])
    market, strike = prices.market, prices.strike
    is_put, is_forward = prices.shape == Shape.PUT.value, prices.shape == Shape.FORWARD.value
    gain = np.where(is_put, strike - highest[market], lowest[market] - strike)
    points = prices._replace(
        strike=np.where(is_forward, 0.0, np.where(is_put, -strike, strike)),
        price=prices.price + is_forward * strike * limits.high[market],
    )
    intrinsic = limits.low[market] * np.maximum(gain, 0.0)
    return Curves.sorted(2 * market + is_put, points, limits.high[market], intrinsic, limits)


def hull_of(curves: Curves, asks: Flags) -> Hull:
    """The hull of the flagged points, and its height at every point."""
    count, is_vertex = len(asks), np.zeros(len(asks), bool)
    at = np.flatnonzero(asks)
    points = (curves.curve[at], curves.strike[at], curves.price[at], curves.steepest[at])
    is_vertex[at[hull_vertices(*points)]] = True
    places, right = np.arange(count), np.full(count, count)
    left = np.maximum.accumulate(np.where(is_vertex, places, -1))
    right[:-1] = np.minimum.accumulate(np.where(is_vertex, places, count)[:0:-1])[::-1]
    right[right == count] = -1
    left[curves.curve[left] != curves.curve] = -1
    right[curves.curve[right] != curves.curve] = -1

    strike, price = curves.strike, curves.price
    with np.errstate(all="ignore"):
        slope = (price[right] - price[left]) / (strike[right] - strike[left])
        after = price[left] + np.where(right < 0, 0.0, slope) * (strike - strike[left])
    before = np.where(right < 0, np.inf, price[right] + curves.steepest * (strike[right] - strike))
    return Hull(np.where(left < 0, before, after), left, right, is_vertex)


def lowest_prices(curves: Curves, sound: Flags, hull: Hull, points: Ints) -> Floats:
    """The least that an ask at each of these points can be, given the sound quotes and their hull.

    A curve through a bid stays under the asks on one side only by rising on the other.
    """
    wanted = np.zeros(len(sound), bool)
    wanted[points] = True
    bids = np.flatnonzero(sound & ~curves.buy & curves.where_any(wanted))
    strike, level = curves.strike[bids], np.minimum(curves.price[bids], hull.height[bids])
    vertices = np.flatnonzero(hull.is_vertex)
    ahead = _tangents(curves, vertices, bids, level, 1)
    behind = _tangents(curves, vertices, bids, level, -1)
    ahead, behind = np.fmin(ahead, 0.0), np.fmax(behind, -curves.steepest[bids])

    first = np.searchsorted(curves.curve[bids], curves.curve[points], "left")
    counts = np.searchsorted(curves.curve[bids], curves.curve[points], "right") - first
    point, bid = np.repeat(np.arange(len(points)), counts), spans(first, first + counts)
    gap = curves.strike[points][point] - strike[bid]
    lowest = curves.intrinsic[points]
    np.maximum.at(lowest, point, level[bid] + gap * np.where(gap < 0, ahead[bid], behind[bid]))
    return lowest


def _tangents(curves: Curves, vertices: Ints, bids: Ints, level: Floats, step: int) -> Floats:
    """The slope from each bid to where it touches the hull, on the right (1) or the left (-1).

    NaN where the hull has no vertex on that side.
    """
    curve, strike = curves.curve[bids], curves.strike[bids]
    keys = curves.curve[vertices] + 1j * curves.strike[vertices]
    if step > 0:
        near = np.searchsorted(keys, curve + 1j * strike, "right")
        far = np.searchsorted(curves.curve[vertices], curve, "right") - 1
    else:
        near = np.searchsorted(keys, curve + 1j * strike, "left") - 1
        far = np.searchsorted(curves.curve[vertices], curve, "left")
    slopes, has_vertex = np.full(len(bids), np.nan), (far - near) * step >= 0
    near, far = near[has_vertex], far[has_vertex]
    strike, level = strike[has_vertex], level[has_vertex]

    def slope_to(places: Ints) -> Floats:
        at = vertices[places]
        return np.asarray((curves.price[at] - level) / (curves.strike[at] - strike))

    while (is_open := near != far).any():
        middle = near + step * (np.abs(far - near) // 2)
        further = is_open & (step * slope_to(middle + step * is_open) < step * slope_to(middle))
        near, far = np.where(further, middle + step, near), np.where(further, far, middle)
    slopes[has_vertex] = slope_to(near)
    return slopes
