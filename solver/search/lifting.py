"""From a relaxation's separate laws to a measure on all the assets that closes the bracket."""

import logging
from collections.abc import Sequence
from itertools import islice

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.search.bracket import Bracket
from arbwatch.solver.search.couple import Aims, Coupling, couplings
from arbwatch.solver.search.grid import Grid
from arbwatch.solver.search.laws import Law
from arbwatch.solver.search.tilt import tilted

log = logging.getLogger(__name__)

_SWEEPS, _TILT_EVERY = 12, 3
_WIDER_GAPS = (4.0, 30.0)  # to settle for when the bracket will not close, as multiples of its own


def lift(
    bracket: Bracket,
    grid: Grid,
    laws: Sequence[Law],
    aims: Aims,
    deadline: Deadline,
    target: Floats | None = None,
    sweeps: int = _SWEEPS,
) -> Measure:
    """Couple the laws, reweighing now and then. Return the last coupling, to seed cuts with."""
    # Reweighing seeks a measure inside every quote, which a known arbitrage rules out.
    can_fit = target is not None or bracket.trade is None

    def tilt(coupling: Coupling, gaps: float) -> bool:
        least = bracket.high - gaps * bracket.goal(0.0)
        cloud = _with_exact_twins(coupling, aims, grid)
        if (fitted := tilted(bracket.market, grid, cloud, deadline, target, least)) is not None:
            bracket.offer_measure(fitted)
        return fitted is not None

    for sweep, coupling in enumerate(
        islice(couplings(grid, laws, aims, target is None), sweeps), 1
    ):
        bracket.offer_measure(coupling.measure)
        if can_fit and not bracket.closed and sweep % _TILT_EVERY == 0:
            tilt(coupling, 0.98)
        log.debug("sweep %d: above %.6f after %.2f s", sweep, bracket.low, deadline.elapsed)
        if bracket.closed:
            return coupling.measure
        deadline.check()
    if target is not None:
        any(tilt(coupling, gaps) for gaps in _WIDER_GAPS)
    return coupling.measure


def _with_exact_twins(coupling: Coupling, aims: Aims, grid: Grid) -> Measure:
    """Beside each point, a copy scaled onto its aims: right for baskets, a bit off for assets."""
    points, weights = coupling.measure.points, coupling.measure.weights
    sums = points @ aims.sums.T
    stretch = coupling.lacking.T / np.where(sums > 0, sums, np.inf)
    twins = np.clip(points * (1 + stretch @ (aims.sums > 0)), 0.0, grid.upper)
    return Measure(np.concatenate([points, twins]), np.tile(weights / 2, 2), coupling.measure.rays)
