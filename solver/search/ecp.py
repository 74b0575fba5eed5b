"""The exterior cutting plane method (Algorithm 1 of Neufeld, Papapantoleon and Xiang).

Solve the master programme, find prices at which its portfolio loses, add them as cuts, repeat.
The master's duals bound the cost from below; a portfolio topped up with cash for its worst case
bounds it from above.
"""

import logging

import numpy as np

from arbwatch.solver.deadline import Deadline
from arbwatch.solver.errors import OutOfTime
from arbwatch.solver.search.bracket import Bracket
from arbwatch.solver.search.master import Candidate, Master
from arbwatch.solver.search.separation import Cuts, Separator

log = logging.getLogger(__name__)

_SEARCH_SHARE = 0.9  # the rest of the time goes to proving the best portfolio found
_NODES = 3000  # the checker's own branch and bound settles what the search's leaves open


class Exterior:
    def __init__(self, bracket: Bracket, master: Master) -> None:
        self._bracket, self._master = bracket, master
        self._separator = Separator(master.grid)
        self._lending = master.market.discount[1]
        # The portfolio that looks cheapest once topped up, and the lowest payoff seen for it.
        self._best: Candidate | None = None
        self._best_lowest = 0.0

    def run(self, deadline: Deadline) -> None:
        """Return when the bracket closes or no cut is left; raise when time runs out."""
        searching = deadline.share(_SEARCH_SHARE)
        try:
            while not self._bracket.closed and self._round(searching, deadline):
                pass
        except OutOfTime:
            if self._best is not None and self._estimate < self._bracket.high:
                self._prove(1e-4 * (1 + abs(self._estimate)), deadline)
            raise

    @property
    def _estimate(self) -> float:
        return np.inf if self._best is None else self._topped_up(self._best, self._best_lowest)

    def _topped_up(self, candidate: Candidate, lowest: float) -> float:
        return candidate.cost - self._lending * min(lowest, 0.0)

    def _round(self, searching: Deadline, deadline: Deadline) -> bool:
        outer, measure = self._master.solve(searching)
        self._bracket.offer_measure(measure)
        if self._bracket.closed:
            return False
        noise = 1e-9 * (1 + np.abs(outer.slots).max() * 1e-3)
        room = max(self._bracket.goal(outer.cost) - outer.cost, noise)
        # The master's portfolios swing wildly. Cuts against a blend with the best one so far
        # are deeper where it matters, and the blend is often the next best.
        trials = [outer]
        if self._best is not None:
            trials += [self._best.toward(outer, share) for share in (0.3, 0.0)]
        added = 0
        for trial in reversed(trials):
            added += self._take(trial, self._separator.nearby(trial.slots, measure.points), noise)
        log.debug(
            "%.6f %.6f cuts %d of %d", outer.cost, self._estimate, added, len(self._master.points)
        )
        while self._best is not None and (spare := outer.cost + room - self._estimate) > room / 4:
            best, lowest = self._best, self._best_lowest
            slack = min(spare / self._lending / 2, 1e-4 * (1 + abs(outer.cost)))
            _, cuts = self._separator.exactly(
                best.slots, deadline, slack, target=lowest - spare, nodes=_NODES
            )
            added += self._take(best, cuts, noise)
            if self._estimate < outer.cost + room - slack * self._lending:
                added += self._prove(slack, deadline)
            log.debug("exact %.6f proven %.6f", self._estimate, self._bracket.high)
            if added or best is outer or self._bracket.closed:
                break
            self._best, self._best_lowest = outer, 0.0
        return added > 0

    def _take(self, trial: Candidate, cuts: Cuts, noise: float) -> int:
        """Note what the cuts say about a portfolio, and give the master those that it loses at."""
        if self._best is not None and np.array_equal(trial.slots, self._best.slots):
            self._best_lowest = min(self._best_lowest, cuts.lowest)
        elif self._topped_up(trial, cuts.lowest) < self._estimate:
            self._best, self._best_lowest = trial, min(cuts.lowest, 0.0)
        if np.isinf(self._best_lowest):
            self._best = None
        return self._master.add(cuts.points[cuts.values < -noise], cuts.rays)

    def _prove(self, slack: float, deadline: Deadline) -> int:
        """Put the best portfolio to the checker, and learn from what it finds."""
        best = self._best
        assert best is not None
        cash = best.cash - self._best_lowest
        floor = self._bracket.offer_trade(best.quantities, cash, slack, deadline)
        self._best_lowest = min(self._best_lowest, floor.bound + best.cash)
        if np.isinf(self._best_lowest):
            self._best = None
        return self._master.learn(floor)
