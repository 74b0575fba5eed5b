"""Call curves inside the quotes, found with convex hulls instead of a linear programme.

Given the discount and a forward, the highest call curve under a chain's asks is their lower
convex hull, and the chain is clean if that hull clears the bids. A call bid that it misses wants
a higher forward and a put bid a lower one, so bisection finds the forward. The discount is only
estimated: a failed fit proves nothing.
"""

from copy import copy
from functools import partial

import numpy as np

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.market import Market
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.programme.marginals import Law, law_of, laws_of
from arbwatch.solver.search.shortcuts.dispersion import Walk
from arbwatch.solver.search.vanillas.hulls import hull_corners

_BISECTIONS = 24
_INSET = 0.25
_DEPTH = 0.06  # the lower curve keeps all but this share of the time value
_TOUCH = 1e-12  # a miss below this share of the forward is rounding


def can_fit(grid: Grid) -> bool:
    """Whether each instrument is one call, put or forward, with one long-only basket at most."""
    return grid.baskets is not None and len(grid.baskets) <= 1 and len(grid.owner) == grid.count


class Fit:
    """The highest curves that the quotes allow, with the basket's forward matching its members'.

    Calls at the last knot are taken as worthless. Where the fit fails, `calls` are still convex
    and under the asks.
    """

    def __init__(self, market: Market, grid: Grid) -> None:
        self._grid = grid
        self._knots, self._first, self._level = grid.knots, grid.first, grid.knot_level
        self.discount = low = market.discount[0]
        if low < market.discount[1]:
            self.discount = self._estimate_discount(market)
        self._call_bid, self._call_ask, self._put_bid, self._put_ask = self._limits(
            market, self.discount
        )
        self.fits = self._bisect()

    def cover_costs(self, market: Market) -> Floats:
        """For each sold basket option, the cost of members' options of its type, less its bid.

        It is infinite for every other instrument.
        """
        grid, basket = self._grid, self._grid.width
        sold = (grid.level == basket) & (grid.per_call > 0) & market.can_sell[grid.owner]
        calls = self._call_ask.copy()
        if grid.upper is None:
            # Nobody sells the worthless call that the fit puts at the far knot.
            ends = self._first[1:] - 1
            calls[ends] = np.nan
            calls[ends] = np.fmin.reduceat(calls, self._first[:-1])
        slack = np.full(len(market), np.inf)
        for asks, parts in ((calls, grid.per_forward == 0), (self._put_ask, grid.per_forward != 0)):
            walk = Walk(grid, grid.levels.weights[basket], self._hulls(asks))
            cover = grid.per_call * walk.cap(grid.knots[grid.knot]) + grid.per_cash * self.discount
            rows = grid.owner[sold & parts]
            slack[rows] = cover[sold & parts] - market.bid[rows]
        return slack

    def dispersion_prices(self) -> Floats:
        """The grid's prices for the assets' curves, were they all to rise and fall together."""
        grid, calls = self._grid, self.calls.copy()
        span = grid.span(grid.width)
        calls[span] = Walk(grid, grid.levels.weights[grid.width], calls).cap(self._knots[span])
        return np.concatenate([calls, calls[self._first[:-1]], [self.discount]])

    def curves_on(self, grid: Grid) -> Floats:
        """The call prices at the knots of another grid with the same levels."""
        spans = ((grid.span(level), self._grid.span(level)) for level in range(len(grid.levels)))
        return np.concatenate(
            [np.interp(grid.knots[to], self._knots[own], self.calls[own]) for to, own in spans]
        )

    def laws(self) -> list[Law]:
        """The assets' laws."""
        return laws_of(self._grid, self.calls, self.discount, self._grid.width)

    def lowered(self) -> "Fit":
        """This fit with the assets' curves moved a little off the asks, wherever the bids allow.

        A tangent of the highest curve, lowered until it meets a bid, stays under that curve. The
        highest of those lines is a convex curve inside the quotes, and so is any blend of the two.
        """
        inner = copy(self)
        inner.calls = self.calls.copy()
        for level, law in enumerate(self.laws()):
            span = self._grid.span(level)
            knots, calls = self._knots[span], self.calls[span]
            intrinsic = np.maximum(calls[0] - self.discount * knots, 0.0)
            floor = np.maximum(self._call_bid[span], self._put_bid[span] + calls[0])
            floor = np.minimum(np.maximum(floor, calls - _DEPTH * (calls - intrinsic)), calls)
            slopes = np.diff(calls) / np.diff(knots)
            slopes = (np.append(-self.discount, slopes) + np.append(slopes, 0.0)) / 2
            corners = np.union1d(law.values, knots[[0, -1]])
            lower = (floor + slopes * (corners[:, None] - knots)).max(axis=1)
            lower = np.maximum(lower, np.interp(corners, knots, intrinsic))
            inner.calls[span] = (calls + np.interp(knots, corners, lower)) / 2
        return inner

    def basket_law(self) -> Law | None:
        """A law well inside the basket's quotes that the members' laws could add up to."""
        grid, level = self._grid, self._grid.width
        span = grid.span(level)
        knots, forward = self._knots[span], self.calls[span][0]
        cap = Walk(grid, grid.levels.weights[level], self.calls).cap(knots)
        floor = np.maximum(self._call_bid[span], self._put_bid[span] + forward)
        floor = np.maximum.accumulate(floor[::-1])[::-1]
        floor = np.maximum.accumulate(floor + self.discount * knots) - self.discount * knots
        hull = partial(_hull, knots, level=self._level[span], discount=self.discount)
        highest = hull(np.minimum(self.calls[span], cap))
        if (floor - highest).max() > 1e3 * _TOUCH * forward:
            return None
        for depth in (0.7, 0.5, 0.3, 0.15, 0.05):
            lower = hull(highest - depth * np.maximum(highest - floor, 0.0))
            if (floor - lower).max() <= 1e3 * _TOUCH * forward:
                return law_of(knots, 0.25 * highest + 0.75 * lower, self.discount)
        return law_of(knots, highest, self.discount)

    def _limits(self, market: Market, discount: float) -> Floats:
        """At each knot, the best bid and ask for C, and for C − F (which the puts quote)."""
        grid = self._grid
        option = grid.per_call != 0
        unit = np.where(option, grid.per_call, grid.per_forward)
        unit = np.where(unit == 0, np.nan, unit)
        cash, is_long = grid.per_cash * discount, unit > 0
        sold = (np.where(market.can_sell, market.bid, np.nan)[grid.owner] - cash) / unit
        bought = (np.where(market.can_buy, market.ask, np.nan)[grid.owner] - cash) / unit
        bid, ask = np.where(is_long, sold, bought), np.where(is_long, bought, sold)
        size = len(self._knots)
        place = grid.knot + 2 * size * (option & (grid.per_forward != 0))
        limits = np.full(4 * size, np.nan)
        np.fmax.at(limits, place, bid)
        np.fmin.at(limits, place + size, ask)
        return limits.reshape(4, size)

    def _estimate_discount(self, market: Market) -> float:
        """Regress call minus put on the strike: parity makes the slope the discount."""
        low, high = market.discount
        call_bid, call_ask, put_bid, put_ask = self._limits(market, 0.0)
        spread = call_ask - call_bid + put_ask - put_bid
        known = np.flatnonzero(spread >= 0)
        if np.isnan(call_ask).all() or np.isnan(put_ask).all():
            return high  # spare mass can lie where no option pays
        if len(known) < 2:
            return (low + high) / 2
        weight = 1 / (spread[known] + 1e-6) ** 2
        level, strike = self._level[known], self._knots[known]
        parity = (call_ask + call_bid - put_ask - put_bid)[known] / 2
        total = np.bincount(level, weight)[level]
        strike = strike - np.bincount(level, weight * strike)[level] / total
        variance = weight @ strike**2
        if variance <= 1e-9 * weight.sum():
            return (low + high) / 2
        return float(np.clip(-(weight * strike) @ parity / variance, low, high))

    def _bisect(self) -> bool:
        starts, ends, level = self._first[:-1], self._first[1:] - 1, self._level
        carry = self.discount * self._knots
        has_calls, has_puts = (
            np.logical_or.reduceat(~np.isnan(asks), starts)
            for asks in (self._call_ask, self._put_ask)
        )
        self._call_bid = np.fmax(self._call_bid, 0.0)
        self._put_bid = np.fmax(self._put_bid, -carry)
        self._call_ask[ends] = self._put_ask[starts] = 0.0
        self._call_ask[starts] = np.fmin.reduceat(self._call_ask + carry, starts)
        self._put_ask[ends] = np.fmin.reduceat(self._put_ask, starts)
        calls, puts = self._hulls(self._call_ask), self._hulls(self._put_ask)
        low = np.maximum.reduceat(self._call_bid - puts, starts)
        high = np.minimum.reduceat(calls - self._put_bid, starts)
        touch = _TOUCH * np.abs(high) + 1e-15
        # The curve is highest with the forward at which the calls' and the puts' asks meet.
        cheaper = np.minimum(calls, puts + carry)
        at_the_money = cheaper == np.maximum.reduceat(cheaper, starts)[level]
        parity = np.maximum.reduceat(np.where(at_the_money, calls - puts, -np.inf), starts)
        best = np.where(has_calls & has_puts, parity, np.where(has_calls, high, low))
        self.calls = calls
        for _ in range(_BISECTIONS):
            forwards, balanced = self._forwards(best, low, np.maximum(low, high))
            forward = forwards[level]
            self.calls = self._hulls(np.fmin(self._call_ask, self._put_ask + forward))
            if not balanced or (low - high > 4 * touch).any():
                return False
            up = np.maximum.reduceat(self._call_bid - self.calls, starts)
            down = np.maximum.reduceat(self._put_bid + forward - self.calls, starts)
            if not ((up > touch) | (down > touch)).any():
                return True
            low = np.where(up > touch, forwards + up, low)
            high = np.where(down > touch, forwards - down, high)
        return False

    def _forwards(self, best: Floats, low: Floats, high: Floats) -> tuple[Floats, bool]:
        """A forward in each range, and whether the basket's could be made its members' sum."""
        width = self._grid.width
        forwards = np.where((low <= best) & (best <= high), best, (low + high) / 2)
        if len(low) == width:
            return forwards, True
        # The basket gives way first, but keeps off the ends of its range, where it seldom fits.
        weights, inset = self._grid.levels.weights[width], _INSET * (high[width] - low[width])
        total = float(weights @ forwards[:width])
        wanted = float(np.clip(total, low[width] + inset, high[width] - inset))
        room = ((low if total > wanted else high) - forwards)[:width] * (weights > 0)
        if most := float(weights @ room):
            forwards[:width] += room * min((wanted - total) / most, 1.0)
        total = float(weights @ forwards[:width])
        forwards[width] = np.clip(total, low[width], high[width])
        return forwards, abs(total - forwards[width]) <= _TOUCH * high[width]

    def _hulls(self, limits: Floats) -> Floats:
        return _hull(self._knots, limits, self._level, self.discount)


def _hull(knots: Floats, limits: Floats, level: Ints, discount: float) -> Floats:
    """Each level's greatest convex curve under its limits, of which only inner ones may be NaN."""
    known = np.flatnonzero(~np.isnan(limits))
    # Prices far below zero can make two levels' hulls run together, so each keeps its own ends.
    is_corner = np.zeros(len(knots), bool)
    is_corner[1:] = level[1:] != level[:-1]
    is_corner[:-1] |= is_corner[1:]
    is_corner[known[hull_corners(level[known], knots[known], limits[known], discount)]] = True
    (at,) = np.nonzero(is_corner)
    left = np.minimum(at.searchsorted(np.arange(len(knots)), "right") - 1, len(at) - 2)
    a, b = at[left], at[left + 1]
    return np.asarray(
        limits[a] + (limits[b] - limits[a]) * (knots - knots[a]) / (knots[b] - knots[a])
    )
