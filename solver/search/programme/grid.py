"""The sparse coordinates in which every linear programme here is written.

Each level has a row of *knots*: its strikes and the ends of its range. The *prices* of a
measure are the call price C at each knot, each level's forward F, and the discount D; any
instrument costs a sum of a·C + b·F + c·D. The *slots* of a measure are each level's mass at its
knots and the two tails beyond them; they are second differences of the prices. A point fills two
slots a level, however many instruments there are.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.certificates import Measure
from arbwatch.solver.payoff import Shape
from arbwatch.solver.search.programme.levels import level_ranges, merge_levels
from arbwatch.solver.table import PayoffTable

_SAME_KNOT = 1e-10  # one over a narrower gap is too large a coefficient for HiGHS

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, columns and values, to be broadcast


class Grid:
    """Levels 0 to `width` − 1 are the assets; proportional baskets share one level after them.

    Slots are ordered as masses, left tails, right tails; prices as calls, forwards, discount.
    """

    def __init__(self, payoffs: PayoffTable, upper: Floats | None) -> None:
        self.width, self.upper = len(payoffs.assets), upper
        self.count, self.owner = len(payoffs), payoffs.owner
        self.levels, merged, scales = merge_levels(payoffs.levels, payoffs.level, self.width)
        self.low, self.high = level_ranges(self.levels, upper)
        self.level, scale = merged[payoffs.level], scales[payoffs.level]

        # A call on −u is a put on u. An option on nothing at all is cash.
        constant = scale == 0
        option = (payoffs.shape != Shape.FORWARD) & ~constant
        is_put = option & ((payoffs.shape == Shape.PUT) != (scale < 0))
        strike = payoffs.strike / np.where(constant, 1.0, scale)
        inside = np.clip(strike, self.low[self.level], self.high[self.level])
        self.per_call = payoffs.sign * np.abs(scale) * option
        self.per_forward = np.where(option, -self.per_call * is_put, payoffs.sign * scale)
        cash = np.where(payoffs.shape == Shape.PUT, payoffs.strike, -payoffs.strike)
        self.per_cash = np.where(
            option,
            self.per_call * (np.maximum(inside - strike, 0.0) + strike * is_put),
            payoffs.sign * np.where(payoffs.shape == Shape.FORWARD, cash, np.maximum(cash, 0.0)),
        )
        self._lay_knots(np.where(option, inside, self._anchors[self.level]))

    @property
    def _anchors(self) -> Floats:
        """A knot that each level has even without options."""
        fallback = np.where(np.isfinite(self.high), self.high, 0.0)
        return np.where(np.isfinite(self.low), self.low, fallback)

    def _lay_knots(self, strikes: Floats) -> None:
        every = np.arange(len(self.levels))
        # Without an upper end, a far knot lets a tail lie at a finite price as well as on a ray.
        top = np.abs(self._anchors)
        np.maximum.at(top, self.level, strikes)
        fallback = 2 * top.max() or 1.0  # for a level without strikes, such as a lone share
        ends = np.where(np.isfinite(self.high), self.high, np.where(top > 0, 2 * top, fallback))
        level = np.concatenate([self.level, every, every])
        value = np.concatenate([strikes, self._anchors, ends])
        order = (level + 1j * value).argsort(kind="stable")
        level, value = level[order], value[order]
        fresh = np.ones(len(order), bool)
        fresh[1:] = (level[1:] != level[:-1]) | (
            value[1:] - value[:-1] > _SAME_KNOT * np.abs(value[1:])
        )
        position = np.empty(len(order), np.intp)
        position[order] = np.cumsum(fresh) - 1
        self.knot: Ints = position[: len(strikes)]
        self.knots: Floats = value[fresh]
        self.knot_level: Ints = level[fresh]
        self.first: Ints = np.searchsorted(self.knot_level, np.arange(len(self.levels) + 1))

    def without_knots(self, dropped: Flags) -> "Grid":
        """A grid for measures that have no mass at these inner knots.

        An option struck at one of them is priced as a blend of those at the knots on either side.
        That blend pays no less, so a portfolio that only sells such options is as safe as it seems.
        """
        if not dropped.any():
            return self
        coarse, kept = object.__new__(Grid), np.flatnonzero(~dropped)
        for name in ("width", "upper", "count", "levels", "low", "high"):
            setattr(coarse, name, getattr(self, name))
        coarse.knots, coarse.knot_level = self.knots[kept], self.knot_level[kept]
        coarse.first = np.searchsorted(kept, self.first)
        below = np.searchsorted(kept, self.knot, "right") - 1
        (split,) = np.nonzero(dropped[self.knot])
        left, right = coarse.knots[below[split]], coarse.knots[below[split] + 1]
        share = self.per_call[split] * (self.knots[self.knot[split]] - left) / (right - left)
        coarse.knot = np.append(below, below[split] + 1)
        coarse.owner, coarse.level = (np.append(a, a[split]) for a in (self.owner, self.level))
        coarse.per_call = np.append(self.per_call, share)
        coarse.per_call[split] -= share
        coarse.per_forward, coarse.per_cash = (
            np.append(a, np.zeros(len(split))) for a in (self.per_forward, self.per_cash)
        )
        return coarse

    def span(self, level: int) -> slice:
        """Where the level's knots, calls and masses are."""
        return slice(self.first[level], self.first[level + 1])

    @property
    def price_count(self) -> int:
        return len(self.knots) + len(self.levels) + 1

    @property
    def slot_count(self) -> int:
        return len(self.knots) + 2 * len(self.levels)

    @cached_property
    def baskets(self) -> Floats | None:
        """The weights of the levels after the assets, if all are long-only baskets."""
        weights = self.levels.weights[self.width :]
        return weights if self.levels.is_linear.all() and not (weights < 0).any() else None

    @cached_property
    def open_slots(self) -> Flags:
        """The slots that a measure can fill: all but the tails beyond a finite end."""
        masses = np.ones(len(self.knots), bool)
        return np.concatenate([masses, np.isinf(self.low), np.isinf(self.high)])

    @cached_property
    def pricing(self) -> sparse.csr_array:
        """Instruments × prices."""
        return matrix(
            (self.count, self.price_count),
            (self.owner, self.knot, self.per_call),
            (self.owner, len(self.knots) + self.level, self.per_forward),
            (self.owner, self.price_count - 1, self.per_cash),
        )

    @cached_property
    def slotting(self) -> sparse.csr_array:
        """Slots × prices."""
        size, every = len(self.knots), np.arange(len(self.levels))
        k = np.flatnonzero(self.knot_level[1:] == self.knot_level[:-1])
        step = 1 / (self.knots[k + 1] - self.knots[k])
        first, last, cash = self.first[:-1], self.first[1:] - 1, self.price_count - 1
        left, right = size + every, size + len(every) + every
        return matrix(
            (self.slot_count, self.price_count),
            (k, k + 1, step),
            (k, k, -step),
            (k + 1, k + 1, -step),
            (k + 1, k, step),
            (first, cash, 1.0),
            (left, first, 1.0),
            (left, size + every, -1.0),
            (left, cash, self.knots[first]),
            (right, last, 1.0),
        )

    def forward_of(self, weights: Floats) -> Floats:
        """The coefficients on the prices of the forward on Σ weight × level."""
        row = np.zeros(self.price_count)
        row[len(self.knots) + np.arange(len(weights))] = weights
        return row

    def ray_of(self, weights: Floats) -> Floats:
        """Likewise for the part of that forward which lies beyond the levels' last knots."""
        row = np.zeros(self.price_count)
        row[self.first[1 : len(weights) + 1] - 1] = weights
        return row

    def slots_of(self, claim: Floats) -> Floats:
        """What a payoff, given by its coefficients on the prices, is worth in each slot."""
        forwards, masses = claim[len(self.knots) : -1], np.empty(len(self.knots))
        for level, forward in enumerate(forwards):
            knots, calls = self.knots[self.span(level)], claim[self.span(level)]
            masses[self.span(level)] = (forward + calls.cumsum()) * knots - (calls * knots).cumsum()
        masses[self.span(0)] += claim[-1]
        rights = forwards + np.add.reduceat(claim[: len(self.knots)], self.first[:-1])
        return np.concatenate([masses, -forwards, rights])

    @cached_property
    def price_level(self) -> Ints:
        """The level of each price. The discount has one past the last."""
        return np.append(self.knot_level, np.arange(len(self.levels) + 1))

    def prices_of(self, measure: Measure) -> Floats:
        weights = np.append(measure.weights, np.ones(len(measure.rays)))
        return Scenarios(self, measure).prices(weights)

    def payoffs_at(self, values: Floats, mass: Floats, prices: Ints) -> Floats:
        """These prices × scenarios, from each scenario's `values` of the levels and its `mass`."""
        calls = prices < len(self.knots)
        payoffs = values[np.minimum(self.price_level[prices], len(values) - 1)]
        payoffs[calls] = np.maximum(payoffs[calls] - np.outer(self.knots[prices[calls]], mass), 0.0)
        payoffs[prices == self.price_count - 1] = mass
        return payoffs

    def fill_cuts(self, cuts: Floats, is_point: Flags) -> sparse.csr_array:
        """Cuts × slots, for cuts that are points or rays of asset prices."""
        values = self.levels.at(cuts)
        values[:, ~is_point] = self.levels.at(cuts[~is_point], radial=True)
        return self.fill(values, is_point.astype(float))

    def fill(self, values: Floats, mass: Floats, start: int = 0) -> sparse.csr_array:
        """Scenarios × slots, from each scenario's `values` of the levels from `start` on.

        A point has `mass` one. A ray has mass zero, and fills only tails.
        """
        size, count = len(self.knots), values.shape[1]
        columns = np.empty((len(values), 2, count), np.intp)
        shares = np.empty(columns.shape)
        for row, value in enumerate(values):
            level = start + row
            knots = self.knots[self.span(level)]
            place = np.interp(value, knots, np.arange(len(knots)))
            below = np.floor(place + 1e-11)
            part = np.where(place - below > 1e-11, place - below, 0.0) * mass
            under, over = knots[0] * mass - value, value - knots[-1] * mass
            under *= self.open_slots[size + level]
            over *= self.open_slots[size + len(self.levels) + level]
            columns[row, 0] = self.first[level] + below
            tail = size + level + len(self.levels) * (over > 0)
            beyond = np.maximum(under, over)
            columns[row, 1] = np.where(beyond > 0, tail, columns[row, 0] + 1)
            shares[row, 0], shares[row, 1] = mass - part, np.where(beyond > 0, beyond, part)
        return matrix((count, self.slot_count), (np.arange(count), columns, shares))

    @cached_property
    def box(self) -> Floats:
        """Where to look for points: the upper bounds, or else past every kink.

        With long-only baskets a payoff is linear beyond this box, so it misses nothing.
        """
        if self.upper is not None:
            return self.upper
        reach = np.maximum(np.abs(self.knots[self.first[:-1]]), self.knots[self.first[1:] - 1])
        owner = np.repeat(np.arange(len(self.levels)), np.diff(self.levels.starts))
        weights = np.abs(self.levels.weights)
        needed = reach[owner] + np.abs(self.levels.offsets)
        box = (needed[:, None] / np.where(weights > 0, weights, np.inf)).max(axis=0)
        return np.asarray(box if self.baskets is not None else 2 * (box + (box.max() or 1.0)))


class Scenarios:
    """A measure's points and then its rays, ready to be priced under any weights."""

    def __init__(self, grid: Grid, measure: Measure) -> None:
        self._grid, levels = grid, grid.levels
        self._mass = np.repeat([1.0, 0.0], [len(measure.points), len(measure.rays)])
        points, rays = levels.at(measure.points), levels.at(measure.rays, radial=True)
        self._values = np.hstack([points, rays])
        # Each value falls in the gap above some knot. A level's spare first gap is below them all.
        gaps = np.empty(self._values.shape, np.intp)
        for level, values in enumerate(points):
            gaps[level, : len(values)] = grid.knots[grid.span(level)].searchsorted(values)
        gaps[:, len(measure.points) :] = (rays > 0) * np.diff(grid.first)[:, None]
        gaps += (grid.first[:-1] + np.arange(len(levels)))[:, None]
        count, size = len(self._mass), len(grid.knots) + len(levels)
        index, starts = gaps.T.ravel(), np.arange(count + 1) * len(levels)
        self._masses, self._moments = (
            sparse.csc_array((data, index, starts), shape=(size, count))
            for data in (np.repeat(self._mass, len(levels)), self._values.T.ravel())
        )

    def prices(self, weights: Floats) -> Floats:
        grid = self._grid
        above = np.arange(len(grid.knots)) + grid.knot_level + 1
        end = (grid.first[1:] + np.arange(1, len(grid.levels) + 1))[grid.knot_level]
        # Extended precision, since one running sum serves every level.
        mass, moment = (
            np.append(0.0, np.cumsum(np.asarray(each @ weights), dtype=np.longdouble))
            for each in (self._masses, self._moments)
        )
        calls = moment[end] - moment[above] - grid.knots * (mass[end] - mass[above])
        return np.concatenate([calls.astype(float), self._values @ weights, [self._mass @ weights]])

    def payoffs(self, claims: sparse.csr_array) -> Floats:
        """Claims × scenarios, for claims given by their coefficients on the prices."""
        used, place = np.unique(claims.indices.astype(np.intp), return_inverse=True)
        packed = sparse.csr_array((claims.data, place, claims.indptr), (claims.shape[0], len(used)))
        return np.asarray(packed @ self._grid.payoffs_at(self._values, self._mass, used))


def matrix(shape: tuple[int, int], *entries: Entries) -> sparse.csr_array:
    """A sparse matrix from groups of entries; repeated ones add up and zeros are dropped."""
    groups = (np.broadcast_arrays(*group) for group in entries)
    rows, columns, values = (np.concatenate(each, axis=None) for each in zip(*groups, strict=True))
    kept = values != 0
    return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=shape)
