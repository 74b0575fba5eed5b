"""Marginal laws, the way from call prices to them, and the freedom that those prices leave."""

from typing import NamedTuple

import numpy as np

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.search.programme.grid import Grid

_NO_MASS = 1e-14
_BISECTIONS = 14


class Law(NamedTuple):
    """Masses at rising values, and a first moment at infinity."""

    values: Floats
    masses: Floats
    ray: float = 0.0


def law_of(knots: Floats, calls: Floats, discount: float) -> Law:
    """The law with these call prices, for knots that start at the lowest possible value."""
    slopes = (calls[:-1] - calls[1:]) / (knots[1:] - knots[:-1])
    above = np.maximum(np.minimum.accumulate(np.concatenate([[discount], slopes, [0.0]])), 0.0)
    masses = above[:-1] - above[1:]
    kept = masses > _NO_MASS
    return Law(knots[kept], masses[kept], float(calls[-1]) if calls[-1] > _NO_MASS else 0.0)


def laws_of(grid: Grid, prices: Floats, discount: float, count: int) -> list[Law]:
    """The laws of the first `count` levels."""
    spans = map(slice, grid.first[:count].tolist(), grid.first[1:].tolist())
    laws = [law_of(grid.knots[span], prices[span], discount) for span in spans]
    return laws if grid.upper is None else [law._replace(ray=0.0) for law in laws]


def within_band(masses: Floats, discount: tuple[float, float]) -> Floats:
    """The masses, scaled so that rounding cannot leave their sum outside the discount band."""
    return np.asarray(masses * np.clip(masses.sum(), *discount) / masses.sum())


class StrikeIntervals(NamedTuple):
    """A law by the gaps between strikes, in rising order.

    Between two neighbouring strikes every quoted payoff is linear, so mass can move freely inside
    such a cell as long as the cell keeps its mass and its mean.
    """

    lows: Floats
    highs: Floats
    means: Floats
    masses: Floats

    def place(self, wishes: Floats, masses: Floats, cell: Ints) -> Floats:
        """The prices nearest to the wishes that keep each cell's mean. All come sorted by wish.

        They are the wishes, shifted by one amount for each cell and clipped to it.
        """
        edges = np.searchsorted(cell, np.arange(len(self.means) + 1))
        start, end = edges[:-1], edges[1:]
        mass_to, moment_to = (np.append(0.0, np.cumsum(each)) for each in (masses, masses * wishes))
        wanted = (mass_to[end] - mass_to[start]) * self.means
        last = len(wishes) - 1
        least = self.means - wishes[np.clip(end - 1, 0, last)]
        most = self.means - wishes[np.minimum(start, last)]
        for _ in range(_BISECTIONS):
            shift = (least + most) / 2
            free = np.searchsorted(wishes, [self.lows - shift, self.highs - shift])
            first, stop = np.minimum(np.maximum(free, start), end)
            moment = (
                self.lows * (mass_to[first] - mass_to[start])
                + moment_to[stop] - moment_to[first] + shift * (mass_to[stop] - mass_to[first])
                + self.highs * (mass_to[end] - mass_to[stop])
            )  # fmt: skip
            short = moment < wanted
            least, most = np.where(short, shift, least), np.where(short, most, shift)
        # The mean is too low at one end of the bracket and too high at the other: blend the two.
        lows, highs = self.lows[cell], self.highs[cell]
        under, over = (np.clip(wishes + shift[cell], lows, highs) for shift in (least, most))
        gaps = np.bincount(cell, masses * (over - under), len(self.means))
        lacking = np.bincount(cell, masses * (self.means[cell] - under), len(self.means))
        share = np.clip(lacking / np.where(gaps > 0, gaps, np.inf), 0.0, 1.0)
        return np.minimum(under + share[cell] * (over - under), highs)


def intervals_of(law: Law, knots: Floats) -> StrikeIntervals:
    """The law by the gaps between knots. An atom on a knot gives half to each side."""
    gaps = np.concatenate([np.searchsorted(knots, law.values, side) for side in ("left", "right")])
    halves = np.tile(law.masses / 2, 2)
    masses, moments = np.bincount(gaps, halves), np.bincount(gaps, halves * np.tile(law.values, 2))
    (kept,) = np.nonzero(masses)
    ends = np.concatenate([knots[:1], knots, knots[-1:]])
    lows, highs = ends[kept], ends[kept + 1]
    means = np.clip(moments[kept] / masses[kept], lows, highs)
    return StrikeIntervals(lows, highs, means, masses[kept].astype(float))
