"""One-dimensional laws, and the way from call prices to them."""

from typing import NamedTuple

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.search.cells import Cells
from arbwatch.solver.search.grid import Grid

_NO_MASS = 1e-14


class Law(NamedTuple):
    """Masses at rising values, and a first moment at infinity."""

    values: Floats
    masses: Floats
    ray: float = 0.0


def law_of(knots: Floats, calls: Floats, discount: float) -> Law:
    """The law with these call prices, for knots that start at the lowest possible value."""
    above = np.minimum.accumulate(np.clip(-np.diff(calls) / np.diff(knots), 0.0, discount))
    masses = -np.diff(np.concatenate([[discount], above, [0.0]]))
    kept = masses > _NO_MASS
    return Law(knots[kept], masses[kept], float(calls[-1]) if calls[-1] > _NO_MASS else 0.0)


def laws_of(grid: Grid, prices: Floats, discount: float, count: int) -> list[Law]:
    """The laws of the first `count` levels."""
    spans = map(grid.span, range(count))
    laws = [law_of(grid.knots[span], prices[span], discount) for span in spans]
    return laws if grid.upper is None else [law._replace(ray=0.0) for law in laws]


def within_band(masses: Floats, discount: tuple[float, float]) -> Floats:
    """The masses, scaled so that rounding cannot leave their sum outside the discount band."""
    return np.asarray(masses * np.clip(masses.sum(), *discount) / masses.sum())


def cells_of(law: Law, knots: Floats) -> Cells:
    """The law by the gaps between knots. An atom on a knot gives half to each side."""
    gaps = np.concatenate([np.searchsorted(knots, law.values, side) for side in ("left", "right")])
    halves = np.tile(law.masses / 2, 2)
    masses, moments = np.bincount(gaps, halves), np.bincount(gaps, halves * np.tile(law.values, 2))
    (kept,) = np.nonzero(masses)
    ends = np.concatenate([knots[:1], knots, knots[-1:]])
    lows, highs = ends[kept], ends[kept + 1]
    means = np.clip(moments[kept] / masses[kept], lows, highs)
    return Cells(lows, highs, means, masses[kept].astype(float))
