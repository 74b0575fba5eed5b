"""The master programme of the cutting plane methods: the portfolio must not lose at any cut."""

from abc import ABC, abstractmethod

import numpy as np

from arbwatch.solver.arrays import Flags, Floats
from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.market import Market
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.programme.marginals import within_band
from arbwatch.solver.search.programme.portfolio import Candidate, Portfolio

# With more prices than this, a basis is so dense that the simplex method stalls.
_INTERIOR_FROM = 800
_IDLE_ROUNDS = 2
_TAME = (1e-3, 1e3)  # with gaps between knots in this range, the programme needs no scaling
_CUTS_A_PRICE = 4  # how many an interior-point method keeps


class CutMaster(Portfolio, ABC):
    """What the cutting plane loop needs of a master programme."""

    def __init__(self, market: Market, grid: Grid) -> None:
        super().__init__(market, grid, np.zeros(len(grid.levels), bool))
        self._last_cost = -np.inf  # idle cuts are dropped only after the cost has risen above this

    def aim_at(self, target: Floats) -> None:
        super().aim_at(target)
        self._last_cost = -np.inf

    @abstractmethod
    def add(self, points: Floats, rays: Floats) -> int:
        """Add cuts, and say how many were new."""

    @abstractmethod
    def solve(self, deadline: Deadline) -> tuple[Candidate, Measure]:
        """The cheapest portfolio that passes the cuts, and the measure that proves it so."""


class Master(CutMaster):
    """Keeps its basis from round to round, and drops the cuts that matter least."""

    def __init__(self, market: Market, grid: Grid) -> None:
        super().__init__(market, grid)
        self._interior = grid.price_count > _INTERIOR_FROM
        gaps = np.diff(grid.knots)[np.diff(grid.knot_level) == 0]
        if len(gaps) and _TAME[0] <= gaps.min() and gaps.max() <= _TAME[1]:
            self.program.tune("steepest")
        self._cuts = np.zeros((0, grid.width))
        self._is_point = np.zeros(0, bool)
        self._idle = np.zeros(0, np.intp)
        self._rows = np.zeros(0, np.intp)
        self._known: set[bytes] = set()
        rays = np.eye(grid.width) if grid.upper is None else np.zeros((0, grid.width))
        self.add(np.zeros((1, grid.width)), rays)

    @property
    def rays(self) -> Floats:
        return self._cuts[~self._is_point]

    def add(self, points: Floats, rays: Floats) -> int:
        rays = rays[rays.any(axis=1)]
        cuts = np.concatenate([points, rays / rays.max(axis=1, keepdims=True)])
        is_point = np.arange(len(cuts)) < len(points)
        fresh = []
        for row, key in enumerate(_keys(cuts, is_point)):
            if key not in self._known:
                self._known.add(key)
                fresh.append(row)
        if fresh:
            cuts, is_point = cuts[fresh], is_point[fresh]
            rows = self.program.add_rows(self.over_slots(self.grid.fill_cuts(cuts, is_point)), 0.0)
            self._rows = np.concatenate([self._rows, rows])
            self._cuts = np.concatenate([self._cuts, cuts])
            self._is_point = np.concatenate([self._is_point, is_point])
            self._idle = np.concatenate([self._idle, np.zeros(len(fresh), np.intp)])
        return len(fresh)

    def solve(self, deadline: Deadline) -> tuple[Candidate, Measure]:
        optimum = self.program.solve(deadline, self._interior)
        weights, low = optimum.duals[self._rows], optimum.objective
        used = weights > 1e-14
        points, rays = used & self._is_point, used & ~self._is_point
        measure = Measure(
            self._cuts[points],
            within_band(weights[points], self.market.discount),
            self._cuts[rays] * weights[rays, None],
        )
        self._idle = np.where(used, 0, self._idle + 1)
        if self._interior:
            # Weigh a far point by its size: a little mass there moves prices a lot.
            matter = weights * (1 + self._cuts.sum(axis=1))
            kept = _CUTS_A_PRICE * self.grid.price_count
            self._drop(self._is_point & (np.argsort(np.argsort(-matter)) >= kept))
        elif low > self._last_cost + 1e-9 * (1 + abs(low)):
            # Dropping cuts only after the bound has moved rules out cycling.
            self._last_cost, idle = low, self._is_point & (self._idle >= _IDLE_ROUNDS)
            self._drop(idle & (idle.sum() >= max(self.grid.price_count, 200)))
        return self.candidate(optimum.values), measure

    def _drop(self, idle: Flags) -> None:
        if not idle.any():
            return
        self.program.delete_rows(self._rows[idle])
        self._known.difference_update(_keys(self._cuts[idle], self._is_point[idle]))
        self._rows = (self._rows - np.cumsum(idle))[~idle]
        self._cuts, self._is_point = self._cuts[~idle], self._is_point[~idle]
        self._idle = self._idle[~idle]


def _keys(cuts: Floats, is_point: Flags) -> list[bytes]:
    return [row.tobytes() for row in np.column_stack([cuts.round(11) + 0.0, is_point])]
