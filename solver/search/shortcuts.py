"""Cheap steps that usually settle a market of assets and one long-only basket."""

import logging
from collections.abc import Sequence
from itertools import islice

import numpy as np

from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.search.bracket import ProfitBracket
from arbwatch.solver.search.couple import comonotone, couplings
from arbwatch.solver.search.fit import Fit, can_fit
from arbwatch.solver.search.grid import Grid
from arbwatch.solver.search.laws import Law, between_knots, laws_of
from arbwatch.solver.search.master import candidate_of
from arbwatch.solver.search.relax import Relaxation

log = logging.getLogger(__name__)
_SWEEPS = 4


def take_shortcuts(bracket: ProfitBracket, grid: Grid, deadline: Deadline) -> list[Measure]:
    """Fit, relax and couple until the bracket closes. Return measures to seed the cuts with."""
    market, has_basket = bracket.market, len(grid.levels) > grid.width
    fit = Fit(market, grid) if can_fit(grid) else None
    if fit is not None and fit.fits:
        if not has_basket:
            bracket.offer_measure(comonotone(fit.laws()))
        elif (basket := fit.basket_law()) is not None:
            _couple(bracket, grid, fit.laws(), basket, deadline)
    log.debug("fit %s %s %.4f", fit and fit.fits, bracket.low, deadline.elapsed)
    if bracket.closed:
        return []

    relaxation = Relaxation(market, grid)
    if fit is not None:
        relaxation.tighten(fit.calls, within=np.inf)
    optimum = relaxation.settle(deadline, good_enough=bracket.goal(-np.inf))
    if optimum.objective < bracket.goal(optimum.objective):
        trade = candidate_of(relaxation, optimum.values)
        slack = (bracket.goal(trade.cost) - trade.cost) / 2
        bracket.offer_trade(trade.quantities, trade.cash, min(slack, 1e-6 * -trade.cost), deadline)
    log.debug("relax %s %s %.4f", optimum.objective, bracket.high, deadline.elapsed)
    if has_basket:
        if bracket.closed:
            return []
        # A vertex leaves no room for error; the middle of the optimal face couples far better.
        optimum = relaxation.settle(deadline, interior=True)
    prices = relaxation.prices(optimum)
    laws = laws_of(grid, prices, float(np.clip(prices[-1], *market.discount)), len(grid.levels))
    together = comonotone(laws[: grid.width])
    if not has_basket:
        bracket.offer_measure(together)
        return [together]
    return [together, _couple(bracket, grid, laws[:-1], laws[-1], deadline)]


def _couple(
    bracket: ProfitBracket, grid: Grid, laws: Sequence[Law], basket: Law, deadline: Deadline
) -> Measure:
    aim = between_knots(basket, grid.knots[grid.span(grid.width)])
    for measure in islice(couplings(laws, grid.levels.weights[grid.width], aim), _SWEEPS):
        bracket.offer_measure(measure)
        log.debug("sweep %s %d %.4f", bracket.low, len(measure.weights), deadline.elapsed)
        if bracket.closed:
            break
        deadline.check()
    return measure
