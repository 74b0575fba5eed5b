"""The one module that touches highspy: a minimisation that grows in place."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, cast

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.errors import OutOfTime, SolverError

_Status = highspy.HighsModelStatus
_BY_COLUMNS, _MINIMISE = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
_SCALED = 2  # HiGHS's own choice of `simplex_scale_strategy`
_spares = threading.local()
_tally: ContextVar[Counter[str] | None] = ContextVar("tally", default=None)


class Infeasible(SolverError):
    """No point meets the constraints."""


@contextmanager
def counting() -> Iterator[Counter[str]]:
    """Count the solves made inside the block, under "lps" and "milps"."""
    tally: Counter[str] = Counter()
    token = _tally.set(tally)
    try:
        yield tally
    finally:
        _tally.reset(token)


class Optimum:
    """A solution. Copying an array out of HiGHS can take as long as a warm solve, so it waits."""

    def __init__(self, objective: float, solution: Any) -> None:
        self.objective, self._solution = objective, solution

    @cached_property
    def values(self) -> Floats:
        return np.array(self._solution.col_value, float)

    @cached_property
    def duals(self) -> Floats:
        """Of the rows."""
        return np.array(self._solution.row_dual, float)

    @cached_property
    def reduced_costs(self) -> Floats:
        return np.array(self._solution.col_dual, float)


@dataclass(frozen=True, eq=False)
class Branching:
    """The outcome of branch and bound, finished or not."""

    bound: float  # the dual bound: no solution is lower
    solutions: list[Floats]  # the best is last


class Program:
    """A linear programme, or a mixed-integer one once it has an integer column.

    The `threads` option is left alone: HiGHS fixes it for a thread at first use, and any other
    value afterwards makes every run fail, also in a host program that uses HiGHS itself.
    """

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        self._integers, self._scaling = False, _SCALED
        self._options: dict[str, Any] = {}
        self._set(
            output_flag=False,
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
            # Devex: steepest-edge weights would be computed afresh after every change of the model.
            simplex_dual_edge_weight_strategy=1,
        )

    @property
    def width(self) -> int:
        return int(self._highs.getNumCol())

    @property
    def height(self) -> int:
        return int(self._highs.getNumRow())

    def load(
        self, cost: Floats, upper: Floats, height: int, starts: Any, rows: Any, values: Floats
    ) -> None:
        """Start afresh with columns between zero and `upper`, whose rows must all come to zero.

        The matrix is packed by columns, with 32-bit `starts` and `rows`.
        """
        width, zeros = len(cost), np.zeros(max(len(cost), height))
        shape = (width, height, len(values), _BY_COLUMNS, _MINIMISE, 0.0)
        bounds = (zeros, upper, zeros, zeros)
        kinds = np.zeros(width, np.int32)
        _ok(self._highs.passModel(*shape, cost, *bounds, starts, rows, values, kinds))

    def add_columns(
        self,
        cost: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        entries: "sparse.csr_array | None" = None,
    ) -> Ints:
        """Add a column for each cost and return their positions. `entries` is columns × rows."""
        costs = np.asarray(cost, dtype=float)
        first, count = self.width, len(costs)
        bounds = _spread(count, lower, upper)
        _ok(self._highs.addCols(count, costs, *bounds, *_packed(entries, count)))
        return np.arange(first, first + count)

    def add_rows(
        self, entries: sparse.csr_array, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        """Add the rows of `entries` (rows × columns) and return their positions."""
        first, count = self.height, entries.shape[0]
        _ok(self._highs.addRows(count, *_spread(count, lower, upper), *_packed(entries, count)))
        return np.arange(first, first + count)

    def add_row(
        self,
        columns: ArrayLike,
        coefficients: ArrayLike,
        lower: float = -np.inf,
        upper: float = np.inf,
    ) -> int:
        """Add one row over distinct columns and return its position."""
        index = np.asarray(columns, dtype=np.int32)
        _ok(self._highs.addRow(lower, upper, len(index), index, *_spread(len(index), coefficients)))
        return self.height - 1

    def delete_rows(self, rows: Ints) -> None:
        _ok(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def delete_columns(self, columns: Ints) -> None:
        _ok(self._highs.deleteCols(len(columns), columns.astype(np.int32)))

    def bound_columns(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        bounds = _spread(len(columns), lower, upper)
        _ok(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *bounds))

    def bound_row(self, row: int, lower: float, upper: float) -> None:
        _ok(self._highs.changeRowBounds(row, lower, upper))

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        costs = _spread(len(columns), cost)
        _ok(self._highs.changeColsCost(len(columns), columns.astype(np.int32), *costs))

    def make_integer(self, columns: Ints) -> None:
        if len(columns):
            kinds = np.ones(len(columns), dtype=np.uint8)
            _ok(self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds))
            self._integers = True

    def add_binaries(self, count: int) -> Ints:
        columns = self.add_columns(np.zeros(count), 0.0, 1.0)
        self.make_integer(columns)
        return columns

    def tune(self, edges: Literal["dantzig", "steepest"]) -> None:
        """Skip scaling, and choose pivots by this rule: faster, if the numbers are of a size."""
        rule = {"dantzig": 0, "steepest": 2}[edges]
        self._scaling = 0
        self._set(simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=rule)

    def solve(self, deadline: Deadline, interior: bool = False) -> Optimum:
        """Solve the linear programme to optimality, or raise.

        By default this is the dual simplex method from the last basis. An `interior` solution
        lies in the middle of the optimal face, for both the values and the duals.
        """
        # The simplex method can cycle on these degenerate programmes; another attempt then follows.
        self._set(simplex_iteration_limit=2 * (self.height + self.width) + 1000)
        attempts: list[dict[str, Any]] = [
            {"solver": "simplex", "presolve": "off", "simplex_scale_strategy": self._scaling},
            {"solver": "ipx", "presolve": "off", "run_crossover": "on"},
            {"solver": "simplex", "presolve": "on", "simplex_scale_strategy": _SCALED},
            {"solver": "ipx", "presolve": "off", "run_crossover": "off"},
        ]
        if interior:
            attempts.insert(0, attempts.pop())
        for attempt, options in enumerate(attempts):
            if attempt:
                self._highs.clearSolver()
            deadline.check()
            # A linear programme's time limit counts every run that this object has made.
            status = self._run("lps", self._highs.getRunTime() + deadline.left, **options)
            if status == _Status.kOptimal:
                return Optimum(self._highs.getObjectiveValue(), self._highs.getSolution())
            if status == _Status.kTimeLimit:
                raise OutOfTime("time ran out")
            if status == _Status.kInfeasible:
                raise Infeasible("the linear programme is infeasible")
        raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")

    def branch(
        self,
        deadline: Deadline,
        gap: float,
        relative_gap: float = 0.0,
        target: float = -np.inf,
        nodes: int = 2**31 - 1,
        heuristics: bool = False,
    ) -> Branching:
        """Branch and bound until a gap is met, a solution reaches `target`, or a limit passes.

        After the first call only the last solution can be trusted: HiGHS keeps the earlier ones.
        """
        if not self._integers:
            optimum = self.solve(deadline)
            return Branching(optimum.objective, [optimum.values])
        deadline.check()
        status = self._run(
            "milps",
            deadline.left,
            solver="choose",
            simplex_iteration_limit=2**31 - 1,
            mip_abs_gap=gap,
            mip_rel_gap=relative_gap,
            objective_target=target,
            mip_max_nodes=nodes,
            mip_feasibility_tolerance=1e-8,
            mip_improving_solution_save=True,
            # In a proof, these cost more than the whole tree.
            mip_heuristic_run_feasibility_jump=False,
            mip_heuristic_run_rins=False,
            mip_heuristic_run_rens=heuristics,
            mip_heuristic_run_root_reduced_cost=False,
            mip_allow_restart=False,
        )
        if status == _Status.kInfeasible:
            raise Infeasible("the mixed-integer programme is infeasible")
        stopped = (_Status.kTimeLimit, _Status.kObjectiveTarget, _Status.kSolutionLimit)
        if status != _Status.kOptimal and status not in stopped:
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        solutions = [np.array(each.col_value) for each in self._highs.getSavedMipSolutions()]
        if (best := self._highs.getSolution()).value_valid:
            solutions.append(np.array(best.col_value))
        bound = self._highs.getInfo().mip_dual_bound
        return Branching(bound if np.isfinite(bound) else -np.inf, solutions)

    def _run(self, kind: str, time_limit: float, **options: Any) -> Any:
        if (tally := _tally.get()) is not None:
            tally[kind] += 1
        self._set(time_limit=max(time_limit, 0.0), **options)
        if self._highs.run() == highspy.HighsStatus.kError:
            return _Status.kSolveError
        return self._highs.getModelStatus()

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._options.get(name) != value:
                _ok(self._highs.setOptionValue(name, value))
                self._options[name] = value


def spare_program(slot: int) -> Program:
    """A programme for `load`, which this thread gets again whenever it asks for that slot.

    Starting HiGHS takes as long as solving a small programme does.
    """
    programs = vars(_spares).setdefault("programs", {})
    if slot not in programs:
        programs[slot] = Program()
        programs[slot].tune("dantzig")
    return cast(Program, programs[slot])


def _ok(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; its numbers may differ too much in size")


def _spread(count: int, *values: ArrayLike) -> list[Floats]:
    return [np.full(count, value, dtype=float) for value in values]


def _packed(entries: "sparse.csr_array | None", count: int) -> tuple[int, Any, Any, Floats]:
    if entries is None:
        return 0, np.zeros(count, np.int32), np.zeros(0, np.int32), np.zeros(0)
    starts, index = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
    return entries.nnz, starts, index, entries.data
