"""One-dimensional laws, and the way from call prices to them."""

from typing import NamedTuple

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.search.grid import Grid

_NO_MASS = 1e-14
_FARTHEST = 10.0  # a tail whose mean is past this multiple of the last strike stays a ray


class Law(NamedTuple):
    """Masses at rising values, and a first moment at infinity."""

    values: Floats
    masses: Floats
    ray: float = 0.0


def law_of(knots: Floats, calls: Floats, discount: float) -> Law:
    """The law with these call prices, for knots that start at the lowest possible value."""
    above = np.minimum.accumulate(np.clip(-np.diff(calls) / np.diff(knots), 0.0, discount))
    masses = -np.diff(np.concatenate([[discount], above, [0.0]]))
    values, tail = knots, max(float(calls[-1]), 0.0)
    if 0 < tail < _FARTHEST * knots[-1] * masses[-1]:
        values, tail = np.append(knots[:-1], knots[-1] + tail / masses[-1]), 0.0
    kept = masses > _NO_MASS
    return Law(values[kept], masses[kept], tail)


def laws_of(grid: Grid, prices: Floats, discount: float, count: int) -> list[Law]:
    """The laws of the first `count` levels."""
    spans = map(grid.span, range(count))
    laws = [law_of(grid.knots[span], prices[span], discount) for span in spans]
    if grid.upper is None:
        return laws
    return [
        Law(np.minimum(law.values, high), law.masses)
        for law, high in zip(laws, grid.high, strict=False)
    ]


def between_knots(law: Law, knots: Floats) -> Law:
    """A law with the same call prices at the knots, but its mass moved off them.

    Each atom gives half to the gap on either side, and each gap's mass gathers at its mean. A
    sum that then misses its aim by a little changes no price.
    """
    gaps = np.concatenate([np.searchsorted(knots, law.values, side) for side in ("left", "right")])
    halves = np.tile(law.masses / 2, 2)
    masses, moments = np.bincount(gaps, halves), np.bincount(gaps, halves * np.tile(law.values, 2))
    kept = masses > 0
    return Law(moments[kept] / masses[kept], masses[kept].astype(float), law.ray)
