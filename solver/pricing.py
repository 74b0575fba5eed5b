"""Model-free price bounds: the cheapest hedges of a payoff, and the measures that reach them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Floats
from arbwatch.solver.certificates import Bound, Bounds, Effort, Measure, Verdict
from arbwatch.solver.check.measure import is_free_growth, misses, prices
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.detection import METHODS, Method, detect, require_options
from arbwatch.solver.errors import MarketError, SolverError
from arbwatch.solver.highs import Infeasible, Program, counting
from arbwatch.solver.market import LARGEST, Market
from arbwatch.solver.payoff import Payoff
from arbwatch.solver.search.bracket import PriceBracket
from arbwatch.solver.search.grid import Grid
from arbwatch.solver.search.groups import GroupedRelaxation, Groups
from arbwatch.solver.search.master import Master
from arbwatch.solver.table import PayoffTable

_EXACT, _CLEAN = 1e-7, 1e-4  # tolerances of the check for arbitrage, at one unit a side
# A box on the hedge steadies the master programme. It grows for as long as it binds.
_FIRST_BOX, _LAST_BOX = 10.0, 1e7


def bounds(
    market: Market,
    payoff: Payoff,
    *,
    tolerance: float = 1e-3,
    time_limit: float | None = None,
    method: Method = "ecp",
    shortcuts: bool = True,
) -> Bounds:
    """The lowest and highest prices of a payoff that leave no arbitrage, each within `tolerance`.

    Sizes do not limit a hedge. When time runs out the bounds are still valid, with wider gaps.
    Raises `MarketError` if the market itself has arbitrage.
    """
    (result,) = ladder(
        market,
        [payoff],
        tolerance=tolerance,
        time_limit=time_limit,
        method=method,
        shortcuts=shortcuts,
    )
    return result


def ladder(
    market: Market,
    payoffs: Sequence[Payoff],
    *,
    tolerance: float = 1e-3,
    time_limit: float | None = None,
    method: Method = "ecp",
    shortcuts: bool = True,
) -> Iterator[Bounds]:
    """Yield `bounds` for each payoff, starting each from the last one's cuts and basis.

    The time limit is for each payoff. Neighbouring strikes gain the most.
    """
    require_options(market, tolerance, time_limit, method)
    targets = PayoffTable.of(market.assets, payoffs)
    sides: list[_Side] = []
    for index in range(len(payoffs)):
        deadline = Deadline(time_limit)
        with counting() as solves:
            if not sides:
                market, fitting = _consistent(market, deadline.share(0.7))
                grid = Grid(market.payoffs.join(targets), market.upper)
                groups = Groups.of(grid) if shortcuts and method == "ecp" else None
                sides = [_Side(market, grid, groups, method, sign, fitting) for sign in (-1, 1)]
            target = targets.take(np.array([index]))
            lower = sides[0].bound(target, index, tolerance, deadline.share(0.6))
            upper = sides[1].bound(target, index, tolerance, deadline)
        yield Bounds(lower, upper, deadline.elapsed, Effort(**solves))


def _consistent(market: Market, deadline: Deadline) -> tuple[Market, Measure | None]:
    """The market without sizes, and a measure that fits it, which may take a hair's widening."""
    unit = market.sized(1.0)
    found = detect(unit, tolerance=_EXACT, time_limit=max(deadline.left, 0.0))
    if found.verdict != Verdict.CLEAN and found.at_least <= _CLEAN and deadline.left > 0:
        found = detect(
            unit, tolerance=_CLEAN, time_limit=max(deadline.left, 0.0), warm=found.measure
        )
    if found.at_least > _CLEAN:
        raise MarketError(
            "the market has arbitrage, so no price is consistent with it; "
            "`arbwatch detect` shows the trade, and `arbwatch repair` mends a chain's quotes"
        )
    market = market.sized(LARGEST)
    if found.verdict != Verdict.CLEAN or found.measure is None:
        return market, None
    up, down = misses(market, prices(market.payoffs, found.measure))
    return replace(market, bid=market.bid - down, ask=market.ask + up), found.measure


class _Side:
    """Hedges `sign` × each payoff in turn: the upper bound, or minus the lower."""

    def __init__(
        self,
        market: Market,
        grid: Grid,
        groups: Groups | None,
        method: Method,
        sign: int,
        fitting: Measure | None,
    ) -> None:
        self._market, self._grid, self._method, self._sign = market, grid, method, sign
        self._groups, self._fitting, self._last = groups, fitting, fitting
        self._master: Master | None = None
        self._grouped: GroupedRelaxation | None = None

    def bound(self, target: PayoffTable, index: int, tolerance: float, deadline: Deadline) -> Bound:
        market = self._market
        bracket = PriceBracket(market, replace(target, sign=self._sign * target.sign), tolerance)
        aim = self._sign * self._grid.pricing[[len(market) + index]].toarray()[0]
        reason = "the search stalled: the gap cannot be narrowed in double precision"
        for measure in filter(None, dict.fromkeys([self._fitting, self._last])):
            bracket.offer_measure(measure)
        try:
            if (rays := self._search(bracket, aim, deadline)) is not None:
                reason = "the payoff outgrows every portfolio of the quoted instruments"
                return Bound(None, None, None, Measure(rays[:0], np.zeros(0), rays), True, reason)
        except SolverError as error:
            reason = str(error)
        self._last = bracket.measure
        gap = max(bracket.high - bracket.low, 0.0)
        return Bound(
            self._sign * bracket.high + 0.0 if math.isfinite(bracket.high) else None,
            gap if math.isfinite(gap) else None,
            bracket.trade,
            bracket.measure,
            reason="" if bracket.closed else reason,
        )

    def _search(self, bracket: PriceBracket, aim: Floats, deadline: Deadline) -> Floats | None:
        """Close the bracket, or return rays that prove that no hedge exists."""
        market, grid = self._market, self._grid
        # Cash alone is the hedge to fall back on, and often the best one on the lower side.
        bracket.offer_trade(np.zeros(len(market)), -np.inf, bracket.tolerance / 10, deadline)
        seeds = [] if bracket.measure is None else [bracket.measure]
        if self._groups is not None and not bracket.closed:
            if self._grouped is None:
                self._grouped = GroupedRelaxation(
                    market.sized(100 * _FIRST_BOX), grid, self._groups
                )
            self._grouped.aim_at(aim)
            seeds += self._grouped.attempt(bracket, deadline)
        if bracket.closed:
            return None
        if self._master is None:
            self._master = Master(market.sized(_FIRST_BOX), grid)
        master = self._master
        master.aim_at(aim)
        for seed in seeds:
            master.add(seed.points, seed.rays)
        while True:
            try:
                METHODS[self._method](bracket, master).run(deadline)
            except Infeasible:
                if (rays := _free_growth(bracket, master.rays, deadline)) is not None:
                    return rays
            box = 10 * master.size.max(initial=_LAST_BOX * (not len(master.size)))
            if bracket.closed or box > _LAST_BOX:
                return None
            master.resize(box)


def _free_growth(bracket: PriceBracket, rays: Floats, deadline: Deadline) -> Floats | None:
    """A mix of the rays along which the target outgrows every portfolio, if there is one."""
    market = bracket.market
    growth = np.array(
        [prices(bracket.payoffs, Measure(rays[:0], np.zeros(0), r[None])) for r in rays]
    )
    program = Program()
    program.add_columns(-growth[:, -1], 0.0, 1.0)
    limits = np.where(market.can_sell, 0.0, -np.inf), np.where(market.can_buy, 0.0, np.inf)
    program.add_rows(sparse.csr_array(growth[:, :-1].T), *limits)
    shares = program.solve(deadline).values
    mix = (rays * shares[:, None])[shares > 0]
    return mix if is_free_growth(market, bracket.payoffs, mix) else None
