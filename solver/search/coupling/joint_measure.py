"""From a relaxation's separate laws to a measure on all the assets that closes the bracket."""

import logging
from collections.abc import Container, Sequence

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.search.coupling.rearrangement import Coupling, Targets, couplings
from arbwatch.solver.search.coupling.reweighting import reweigh
from arbwatch.solver.search.programme.bracket import Bracket
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.programme.marginals import Law

log = logging.getLogger(__name__)

# The gaps to aim for, as multiples of the tolerance: one that closes the bracket, or else these.
_CLOSING_GAP, _WIDER_GAPS = 0.98, (4.0, 30.0)
_EXACT = 5e-8  # the total miss of a measure that proves a bound


def couple(
    bracket: Bracket,
    grid: Grid,
    laws: Sequence[Law],
    aims: Targets,
    deadline: Deadline,
    sweeps: int,
    reweigh_after: Container[int] = (),
    target: Floats | None = None,
) -> Measure:
    """Couple the laws, reweighing after the sweeps in `reweigh_after`. Return the last coupling."""
    for sweep, coupling in enumerate(couplings(grid, laws, aims, quick=target is None), 1):
        bracket.offer_measure(coupling.measure)
        # Reweighing seeks a measure inside every quote, which a known arbitrage rules out.
        may_fit = target is not None or not bracket.trade
        if sweep in reweigh_after and may_fit and not bracket.closed:
            cloud = _with_twins(coupling, aims.sums, grid.upper)
            offer_reweighed(bracket, grid, cloud, target, deadline, sweep == sweeps)
        log.debug("sweep %d: above %.6f after %.2f s", sweep, bracket.low, deadline.elapsed)
        if bracket.closed or sweep == sweeps:
            break
        deadline.check()
    return coupling.measure


def offer_reweighed(
    bracket: Bracket,
    grid: Grid,
    cloud: Measure,
    target: Floats | None,
    deadline: Deadline,
    last_try: bool,
) -> None:
    """Reweigh the cloud so that it fits the quotes, and prices the target near its hedge's cost."""
    if target is None:
        fitted = reweigh(bracket.market, grid, cloud, bracket.tolerance / 2, deadline)
        bracket.offer_measure(fitted.measure)
    elif np.isfinite(bracket.high):
        for gap in (_CLOSING_GAP, *(_WIDER_GAPS if last_try else ())):
            aim = target, bracket.high - gap * bracket.tolerance
            fitted = reweigh(bracket.market.sized(1.0), grid, cloud, _EXACT, deadline, aim)
            bracket.offer_measure(fitted.measure)
            if fitted.fits:
                return


def _with_twins(coupling: Coupling, sums: Floats, upper: Floats | None) -> Measure:
    """The coupling's points, with a twin of each that is scaled to hit its aims.

    A point is right for the assets and a little off for the baskets; its twin is the reverse.
    """
    points, weights, rays = coupling.measure.points, coupling.measure.weights, coupling.measure.rays
    totals = points @ sums.T
    stretch = coupling.lacking.T / np.where(totals > 0, totals, np.inf)
    twins = np.clip(points * (1 + stretch @ (sums > 0)), 0.0, upper)
    return Measure(np.concatenate([points, twins]), np.tile(weights / 2, 2), rays)
