"""Cheap steps that usually settle a market of assets and one long-only basket."""

import logging
from collections.abc import Sequence

import numpy as np

from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.search.bracket import ProfitBracket
from arbwatch.solver.search.couple import Aims, comonotone
from arbwatch.solver.search.fit import Fit, can_fit
from arbwatch.solver.search.grid import Grid
from arbwatch.solver.search.laws import Law, cells_of, laws_of
from arbwatch.solver.search.lifting import lift
from arbwatch.solver.search.relax import Relaxation

log = logging.getLogger(__name__)

_SWEEPS_AFTER_FIT, _SWEEPS_AFTER_RELAXING = 3, 9


def take_shortcuts(bracket: ProfitBracket, grid: Grid, deadline: Deadline) -> list[Measure]:
    """Fit, relax and couple until the bracket closes. Return measures to seed the cuts with."""
    market, has_basket = bracket.market, len(grid.levels) > grid.width
    fit = Fit(market, grid) if can_fit(grid) else None
    if fit is not None and fit.fits:
        if not has_basket:
            bracket.offer_measure(comonotone(fit.laws()))
        elif (basket := fit.basket_law()) is not None:
            _couple(bracket, grid, [*fit.laws(), basket], _SWEEPS_AFTER_FIT, deadline)
    if bracket.closed:
        return []

    relaxation = Relaxation(market, grid)
    if fit is not None:
        relaxation.tighten(fit.calls, within=np.inf)
    optimum = relaxation.settle(deadline, good_enough=bracket.goal(-np.inf))
    if optimum.objective < bracket.goal(optimum.objective):
        trade = relaxation.candidate(optimum.values)
        slack = min((bracket.goal(trade.cost) - trade.cost) / 2, 1e-6 * -trade.cost)
        bracket.offer_trade(trade.quantities, trade.cash, slack, deadline)
    log.debug("the relaxation costs %.6f after %.2f s", optimum.objective, deadline.elapsed)
    if has_basket:
        if bracket.closed:
            return []
        relaxation.tie_rays()
        # A vertex leaves no room for error; the middle of the optimal face couples far better.
        optimum = relaxation.settle(deadline, interior=True)
    prices = relaxation.prices(optimum)
    laws = laws_of(grid, prices, float(np.clip(prices[-1], *market.discount)), len(grid.levels))
    together = comonotone(laws[: grid.width])
    if not has_basket:
        bracket.offer_measure(together)
        return [together]
    return [together, _couple(bracket, grid, laws, _SWEEPS_AFTER_RELAXING, deadline)]


def _couple(
    bracket: ProfitBracket, grid: Grid, laws: Sequence[Law], sweeps: int, deadline: Deadline
) -> Measure:
    """The last law is the basket's."""
    # Aim between the strikes: a sum that then misses by a little changes no price.
    basket = cells_of(laws[-1], grid.knots[grid.span(grid.width)])
    aims = Aims(grid.levels.weights[grid.width :], basket.means[None], basket.masses)
    return lift(bracket, grid, laws[:-1], aims, deadline, sweeps=sweeps)
