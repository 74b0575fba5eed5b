"""The relaxation for at most one long-only basket: each level has a law of its own.

The laws are tied by equal forwards and by the dispersion inequalities. Each tie is a portfolio
that cannot lose, so the optimum is a trade with its own proof. Without a basket it is exact.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.highs import Optimum
from arbwatch.solver.market import Market
from arbwatch.solver.search.programme.grid import Grid, matrix
from arbwatch.solver.search.programme.portfolio import Portfolio
from arbwatch.solver.search.shortcuts.call_curves import Fit
from arbwatch.solver.search.shortcuts.dispersion import Walk

VIOLATED = 1e-8
_ROUNDS = 60


def can_relax(grid: Grid) -> bool:
    return grid.baskets is not None and len(grid.baskets) <= 1


class Relaxation(Portfolio):
    """Its grid has only the knots that it needs: an asset's curve need not bend at a bid."""

    def __init__(self, market: Market, grid: Grid, every_knot: bool = False) -> None:
        convex = np.where(
            grid.per_call > 0, market.can_buy[grid.owner], market.can_sell[grid.owner]
        )
        needed = (grid.knot_level >= grid.width) | every_knot
        needed[np.concatenate([grid.knot[convex], grid.first[:-1], grid.first[1:] - 1])] = True
        grid = grid.without_knots(~needed)
        super().__init__(market, grid, np.ones(len(grid.levels), bool))
        self._weights = grid.levels.weights[grid.width :]
        if len(self._weights):
            self._tie(grid.forward_of)

    def start_from(self, fit: Fit) -> None:
        """Add the inequalities that are tightest for the fit's curves."""
        self.tighten(fit.curves_on(self.grid), within=np.inf)

    @contextmanager
    def rays_tied(self) -> Iterator[None]:
        """Make the basket's ray its members'. That helps coupling, but makes trades unsafe."""
        column = self._tie(self.grid.ray_of)
        try:
            yield
        finally:
            self.program.bound_columns(column, 0.0, 0.0)

    def _tie(self, price_of: Callable[[Floats], Floats]) -> Ints:
        entries = sparse.csr_array(price_of(np.append(self._weights[0], -1.0))[None])
        return self.program.add_columns([0.0], -np.inf, np.inf, entries)

    def settle(
        self,
        deadline: Deadline,
        interior: bool = False,
        good_enough: float = -np.inf,
        rounds: int = _ROUNDS,
        within: float = -VIOLATED,
    ) -> Optimum:
        """Solve and tighten until no inequality is broken, or the cost is below `good_enough`."""
        for _ in range(rounds):
            optimum = self.program.solve(deadline, interior)
            if optimum.objective < good_enough or not self.tighten(self.prices(optimum), within):
                break
        return optimum

    def tighten(self, calls: Floats, within: float = -VIOLATED) -> bool:
        """Add the inequalities that these call prices meet by less than `within`, if any."""
        grid = self.grid
        if not len(self._weights):
            return False
        walk = Walk(grid, self._weights[0], calls)
        knots = np.arange(grid.first[grid.width] + 1, len(grid.knots))
        knots = knots[walk.cap(grid.knots[knots]) - calls[knots] < within]
        if not len(knots):
            return False
        shape = (len(knots), grid.price_count)
        basket = matrix(shape, (np.arange(len(knots)), knots, 1.0))
        entries = basket - walk.covers(grid.knots[knots])
        self.program.add_columns(np.zeros(len(knots)), entries=entries)
        return True
