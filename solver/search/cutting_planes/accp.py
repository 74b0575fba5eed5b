"""The accelerated central cutting plane method (Algorithm 2 of Neufeld, Papapantoleon and Xiang).

Instead of the master's cheapest portfolio, which lies in a corner, it tries the Chebyshev centre
of the portfolios that pass every cut and cost no more than a guess between the two bounds. If
there is none, the master programme raises the lower bound.
"""

import logging

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Floats
from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.search.cutting_planes.master import CutMaster
from arbwatch.solver.search.cutting_planes.method import CuttingPlanes
from arbwatch.solver.search.programme.bracket import Bracket
from arbwatch.solver.search.programme.grid import matrix
from arbwatch.solver.search.programme.portfolio import Candidate, Portfolio

log = logging.getLogger(__name__)

_SHRINKAGE = 0.1  # γ: a slack cut may go once the radius is this share of what it was then
_CROSSOVER_ROUNDS = 8
_NO_RADIUS = 1e-10


class Central(CuttingPlanes):
    def __init__(self, bracket: Bracket, master: CutMaster) -> None:
        super().__init__(bracket, master)
        self._ball = _Ball(master)
        self._outer: Candidate | None = None
        self._support = np.zeros((0, master.grid.width))  # of the master's last measure
        self._bolder = False

    def add(self, points: Floats, rays: Floats) -> int:
        self._ball.add(points)
        return super().add(points, rays)

    def step(self, deadline: Deadline) -> bool:
        if self._outer is None:
            return self._raise_lower_bound(deadline)
        low, high = self._outer.cost, min(self.estimate, self.bracket.high)
        guess = low + (min(high, low + 1e6) - low) / (4 if self._bolder else 2)
        centre = self._ball.centre(low, guess, deadline)
        if centre is None:
            return self._raise_lower_bound(deadline)
        points = np.concatenate([self._ball.touching, self._support])
        starts = Measure(points, np.ones(len(points)), points[:0])
        added = self.separate(centre, starts)
        if self.best is not None and self.best is not centre:
            added += self.separate(self.best, starts)
        log.debug("between %.6f and about %.6f; %d new cuts", low, self.estimate, added)
        self._bolder = added > 0 and not self._bolder
        if self._bolder:
            self._ball.drop_slack()
        if self.estimate < self.bracket.goal(low):
            added += self._cross_over(deadline)
        return added > 0 or self.estimate < (high + guess) / 2 or self._raise_lower_bound(deadline)

    def _cross_over(self, deadline: Deadline) -> int:
        """Before the proof, look for a vertex that does as well.

        A centre holds a little of every instrument, so it is slow to prove and no use to trade.
        """
        added = 0
        for _ in range(_CROSSOVER_ROUNDS):
            outer, measure = self._solve_master(deadline)
            added += self.separate(outer, measure)
            if self.best is outer:
                break
        return added + self.confirm(outer, deadline, stuck=False)

    def _solve_master(self, deadline: Deadline) -> tuple[Candidate, Measure]:
        self.master.add(self._ball.touching, self._support[:0])
        outer, measure = self.master.solve(deadline)
        self._outer, self._support = outer, measure.points
        self.bracket.offer_measure(measure)
        self._ball.add(measure.points)
        return outer, measure

    def _raise_lower_bound(self, deadline: Deadline) -> bool:
        last = self._outer
        outer, measure = self._solve_master(deadline)
        if self.bracket.closed:
            return False
        if last is None or outer.cost > last.cost + 1e-9 * (1 + abs(last.cost)):
            if self.estimate < self.bracket.goal(outer.cost):
                self._cross_over(deadline)
            return True
        # The polytope is too thin to hold a ball: an exterior step is all that is left.
        added = self.separate(outer, measure)
        return added + self.confirm(outer, deadline, stuck=not added) > 0


class _Ball(Portfolio):
    """The largest ball, in the space of orders and cash, inside the cuts and a slab of costs."""

    def __init__(self, master: CutMaster) -> None:
        super().__init__(master.market, master.grid, np.zeros(len(master.grid.levels), bool))
        self.aim_at(master.target)
        program, count = self.program, len(self.orders)
        paid = np.concatenate([self.orders, self.cash])
        program.set_costs(paid, 0.0)
        self._radius = int(program.add_columns([-1.0], -np.inf, np.inf)[0])
        rows, shape = np.arange(count), (count, program.width)
        for sign, bounds in ((-1.0, (0.0, np.inf)), (1.0, (-np.inf, master.size))):
            entries = (rows, self.orders, 1.0), (rows, self._radius, sign)
            program.add_rows(matrix(shape, *entries), *bounds)
        program.bound_columns(self.orders, -np.inf, np.inf)
        cost = np.concatenate([self.price, self.cash_price])
        self._slab = [
            program.add_row([*paid, self._radius], [*cost, sign * np.linalg.norm(cost)])
            for sign in (-1.0, 1.0)
        ]
        self._first_cut = program.height
        self._points = np.zeros((0, self.grid.width))
        self._born_at = np.zeros(0)  # the radius when each cut was made
        self._tight = np.zeros(0, bool)
        self._last_radius = np.inf
        self.add(np.zeros((1, self.grid.width)))

    @property
    def touching(self) -> Floats:
        """The cuts that held the last ball in, and any made since."""
        return self._points[self._tight]

    def add(self, points: Floats) -> None:
        known = {point.tobytes() for point in self._points}
        points = points[[point.tobytes() not in known for point in points]]
        if not len(points):
            return
        grid, masses = self.grid, np.ones(len(points))
        values = grid.levels.at(points)
        prices = grid.payoffs_at(values, masses, np.arange(grid.price_count))
        payoffs = grid.pricing[self.instrument] @ prices
        norms = np.sqrt(len(self.cash) + (payoffs**2).sum(axis=0))
        entries = self.over_slots(grid.fill(values, masses))
        margins = matrix(entries.shape, (np.arange(len(points)), self._radius, -norms))
        self.program.add_rows(sparse.csr_array(entries + margins), 0.0)
        self._points = np.concatenate([self._points, points])
        self._born_at = np.append(self._born_at, np.full(len(points), self._last_radius))
        self._tight = np.append(self._tight, np.ones(len(points), bool))

    def centre(self, low: float, high: float, deadline: Deadline) -> Candidate | None:
        self.program.bound_row(self._slab[0], low, np.inf)
        self.program.bound_row(self._slab[1], -np.inf, high)
        optimum = self.program.solve(deadline)
        self._tight = optimum.duals[self._first_cut :] > 0
        if (radius := float(optimum.values[self._radius])) < _NO_RADIUS:
            return None
        self._last_radius = radius
        return self.candidate(optimum.values)

    def drop_slack(self) -> None:
        old = ~self._tight & (self._last_radius < _SHRINKAGE * self._born_at)
        self.program.delete_rows(self._first_cut + np.flatnonzero(old))
        self._points, self._born_at = self._points[~old], self._born_at[~old]
        self._tight = self._tight[~old]
