"""Choose few quotes without which the curves hold no arbitrage.

The fewest is costly to find, so the choice is greedy. One low ask puts many bids above the hull,
and one high bid only itself. An ask is therefore blamed if its removal does as much as clear two
bids, and otherwise the bid is. Where either would do, the one further from its neighbours is.
If that blames many, the search starts again from the quotes that the least repair moves.
"""

from typing import NamedTuple

import numpy as np

from arbwatch.market.faults.curves import GIVEN, Curves, Hull, Prices, hull_of, lowest_prices
from arbwatch.market.records.groups import Groups
from arbwatch.solver.arrays import Flags, Floats, Ints

_CLEARED = 1 - 1e-9
_MANY = 3  # so many faults together are worth a search from another start
_MOST_PEELS = 6


class Suspects(NamedTuple):
    """What is known of each row. The last entry, which `GIVEN` picks, is for no row."""

    oddness: Floats  # how far its price is above a smooth curve through its neighbours
    doubted: Flags  # the least repair of its chain moves it
    group: Ints  # rows of different groups share no curve


class Breaches(NamedTuple):
    """The sides of faulty quotes that are outside what the sound quotes of a market allow."""

    market: Ints
    row: Ints
    move: Floats  # to the nearest sound price, as it is quoted: up for an ask, down for a bid

    @classmethod
    def of(cls, points: Curves | Prices, distance: Floats) -> "Breaches":
        moves = np.where(points.buy, distance, -distance) * points.scale
        return cls(points.market[distance > 0], points.row[distance > 0], moves[distance > 0])


def blame(curves: Curves, known: Flags, suspects: Suspects, only_doubted: bool = False) -> Flags:
    """The faulty rows, with those already `known`.

    With `only_doubted`, arbitrage among undoubted quotes is put down to how the curves were made.
    """
    if not len(curves.row):
        return known
    doubted = suspects.doubted if only_doubted else np.ones(len(known), bool)
    cheap = curves.buy & ((curves.intrinsic - curves.price) * curves.size > curves.tolerance)
    known = _with(known, curves.row[cheap & doubted[curves.row]])
    curves = curves.take(~known[curves.row])
    search = _Search(curves, doubted, suspects.oddness).violated_only()
    if not len(search.curves.row):
        return known
    faulty = search.settle(np.zeros(len(known), bool))

    # Low asks can hide behind each other, as after a split, and leave the blame to many bids.
    groups = Groups(suspects.group, int(suspects.group.max()) + 1)
    in_play = _with(np.zeros_like(known), search.curves.row)
    is_news = groups.any(in_play & (faulty != suspects.doubted))  # or that start is the answer
    starts = ((lambda _: suspects.doubted, _MANY, is_news), (_Search.peeled, 2 * _MANY, True))
    for start, many, can_help in starts:
        if (crowded := ((groups.total(faulty) >= many) & can_help)[suspects.group]).any():
            again = search.among(crowded)
            other = again.settle(start(again))
            is_fewer = crowded & (groups.total(other) < groups.total(faulty))[suspects.group]
            faulty = np.where(is_fewer, other, faulty)
    return np.asarray(known | faulty)


def distances(curves: Curves, faulty: Flags) -> Floats:
    """How far each side of a faulty row is outside the range that the sound ones leave it."""
    distance, is_out = np.zeros(len(curves.row)), faulty[curves.row]
    if not is_out.any():
        return distance
    chosen = np.flatnonzero(curves.where_any(is_out))
    curves, is_out = curves.take(chosen), is_out[chosen]
    hull = hull_of(curves, curves.buy & ~is_out)
    outside = curves.price - hull.height
    if len(asks := np.flatnonzero(curves.buy & is_out)):
        outside[asks] = lowest_prices(curves, ~is_out, hull, asks) - curves.price[asks]
    distance[chosen] = np.where(is_out, np.maximum(outside, 0.0), 0.0)
    return distance


class _Search(NamedTuple):
    curves: Curves
    doubted: Flags  # a trade counts only if it takes one of these rows
    oddness: Floats

    def violated_only(self) -> "_Search":
        """Without the curves that hold no arbitrage."""
        curves, is_violated = self.curves, np.zeros_like(self.curves.buy)
        is_violated[self._violated(curves, hull_of(curves, curves.buy), ~curves.buy)] = True
        return self._replace(curves=curves.take(curves.where_any(is_violated)))

    def among(self, rows: Flags) -> "_Search":
        return self._replace(curves=self.curves.take(rows[self.curves.row]))

    def settle(self, faulty: Flags) -> Flags:
        """Add to these rows until the rest are sound, and take back those that need not go."""
        faulty = self._added(faulty)
        matters = distances(self.curves, faulty) * self.curves.size > self.curves.tolerance
        needed = _with(np.zeros(len(faulty), bool), self.curves.row[matters])
        return faulty if (needed == faulty).all() else self._added(needed)

    def peeled(self) -> Flags:
        """The asks that hold the hull under a bid, layer after layer."""
        faulty, curves = np.zeros(len(self.doubted), bool), self.curves
        for _ in range(_MOST_PEELS):
            sound = ~faulty[curves.row]
            hull = hull_of(curves, curves.buy & sound)
            bids = self._violated(curves, hull, sound & ~curves.buy)
            supports = np.concatenate([hull.left[bids], hull.right[bids]])
            faulty = _with(faulty, curves.row[supports[supports >= 0]])
        return faulty

    def _added(self, faulty: Flags) -> Flags:
        curves = self.curves.take(~faulty[self.curves.row])
        while len(bids := self._violated(curves, hull := hull_of(curves, curves.buy), ~curves.buy)):
            faulty = _with(faulty, self._culprits(curves, hull, bids))
            # Taking quotes out only raises the hull, so a bid that is under it stays there.
            is_violated = np.zeros_like(curves.buy)
            is_violated[bids] = True
            is_violated &= ~faulty[curves.row]
            if not is_violated.any():
                break
            asks = curves.buy & ~faulty[curves.row] & curves.where_any(is_violated)
            curves = curves.take(asks | is_violated)
        return faulty

    def _violated(self, curves: Curves, hull: Hull, bids_tried: Flags) -> Ints:
        """Those that are far enough above the hull for a trade to earn the tolerance."""
        (bids,) = np.nonzero(bids_tried & (curves.price > hull.height))
        supports = np.array([hull.left[bids], hull.right[bids]])
        size = np.minimum(
            curves.size[bids], np.where(supports < 0, 0, curves.size[supports]).sum(0)
        )
        earns = (curves.price[bids] - hull.height[bids]) * size > curves.tolerance[bids]
        doubted = self.doubted[curves.row[bids]]
        doubted |= (self.doubted[curves.row[supports]] & (supports >= 0)).any(axis=0)
        return np.asarray(bids[earns & doubted & (curves.row[bids] != GIVEN)])

    def _culprits(self, curves: Curves, hull: Hull, bids: Ints) -> Ints:
        """On each curve the ask whose removal helps most or, if none helps enough, the bids."""
        supports = np.array([hull.left[bids], hull.right[bids]])
        rows = np.where(supports < 0, GIVEN, curves.row[supports])
        relief = np.where(rows == GIVEN, 0.0, _relief(curves, hull, bids, supports))
        count = len(self.doubted)
        score = np.bincount(rows.ravel() % count, relief.ravel(), count)[rows]
        curve, lowness = curves.curve[bids], -self.oddness[rows]
        twice = np.concatenate([curve, curve])
        order = np.lexsort((-lowness.ravel(), -score.ravel().round(6), twice))
        best = order[np.unique(twice[order], return_index=True)[1]]
        best = best[score.ravel()[best] >= 2 * _CLEARED]

        lowness = np.where(relief >= _CLEARED, lowness, -np.inf)
        lower = np.where(lowness[0] >= lowness[1], rows[0], rows[1])
        is_odder = lowness.max(axis=0) > self.oddness[curves.row[bids]]
        one_each = np.where(is_odder, lower, curves.row[bids])
        has_best = np.bincount(twice[best], minlength=curve[-1] + 1)[curve] > 0
        return np.concatenate([rows.ravel()[best], one_each[~has_best]])


def _relief(curves: Curves, hull: Hull, bids: Ints, supports: Ints) -> Floats:
    """The share of each bid's excess that goes with each of the two vertices that support it.

    Taking out a vertex changes the hull only between its neighbours, so two passes, each without
    every other vertex, try them all.
    """
    is_odd = np.cumsum(hull.is_vertex) % 2 == 1
    removable = hull.is_vertex & (curves.row != GIVEN)
    even, odd = (
        hull_of(curves, curves.buy & ~(removable & half)).height[bids] for half in (~is_odd, is_odd)
    )
    price = curves.price[bids]
    left = np.maximum(price - np.where(is_odd[supports], odd, even), 0.0)
    return np.asarray(1 - left / (price - hull.height[bids]))


def _with(flags: Flags, rows: Ints) -> Flags:
    flags = flags.copy()
    flags[rows], flags[GIVEN] = True, False
    return flags
