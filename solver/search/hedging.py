"""One side of a ladder of price bounds: the cheapest hedge of each payoff in turn."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Floats
from arbwatch.solver.certificates import Measure
from arbwatch.solver.check import is_free_growth
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.errors import SolverError
from arbwatch.solver.highs import Infeasible, Program
from arbwatch.solver.market import Market
from arbwatch.solver.payoff import Payoff
from arbwatch.solver.search.cutting_planes.blocks import BlockMaster, cut_by_blocks
from arbwatch.solver.search.cutting_planes.layout import Layout
from arbwatch.solver.search.cutting_planes.master import Master
from arbwatch.solver.search.cutting_planes.method import CuttingPlanes
from arbwatch.solver.search.programme.bracket import PriceBracket
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.programme.portfolio import quantities_in
from arbwatch.solver.search.shortcuts.few_assets import boxes, extend, few_assets
from arbwatch.solver.search.shortcuts.listed import Listed
from arbwatch.solver.search.shortcuts.parts import narrowed, restricted
from arbwatch.solver.search.shortcuts.several_baskets import GroupedRelaxation, Groups
from arbwatch.solver.table import PayoffTable

# A box on the hedge steadies the master programme. It grows for as long as it binds.
_FIRST_BOX, _GROUPED_BOX, _LAST_BOX = 10.0, 1e3, 1e7


class Unhedgeable(Exception):
    """The target outgrows every portfolio along these rays."""

    def __init__(self, rays: Floats) -> None:
        super().__init__("the payoff outgrows every portfolio of the quoted instruments")
        self.rays = rays


class Hedger:
    """Covers `sign` × each payoff. Its programmes keep their cuts from one to the next."""

    def __init__(
        self,
        market: Market,
        payoffs: Sequence[Payoff],
        sign: int,
        method: type[CuttingPlanes],
        fitting: Measure | None,
        shortcuts: bool,
    ) -> None:
        """`fitting` is a measure that prices the market within its quotes, if one is known."""
        self._market, self._method, self._fitting = market, method, fitting
        targets = PayoffTable.of(market.assets, payoffs)
        self._targets = replace(targets, sign=sign * targets.sign)
        self._grid = grid = Grid(market.payoffs.join(self._targets), market.upper)
        self._last: Measure | None = None
        self._master: Master | None = None
        self._grouped: GroupedRelaxation | None = None
        self._blocks: BlockMaster | None = None
        self._focused: list[Hedger] = []
        if shortcuts and fitting is not None and (few := few_assets(targets)) is not None:
            self._few = few
            self._listed = Listed(market.sized(1.0), Grid(market.payoffs, market.upper))
            # From the table, where an asset with a weight of zero is no longer named.
            own, plain, part = narrowed(market, few), targets.payoffs(), restricted(fitting, few)
            self._focused = [
                Hedger(replace(own, upper=upper), plain, sign, method, part, True)
                for upper in (own.upper, *boxes(own))
            ]
        if shortcuts and (groups := Groups.of(grid)) is not None:
            self._grouped = GroupedRelaxation(market.sized(_GROUPED_BOX), grid, groups)
        elif shortcuts and (layout := Layout.of(grid)) is not None:
            self._blocks = BlockMaster(market.sized(_FIRST_BOX), layout)

    def bracket(self, index: int, tolerance: float) -> PriceBracket:
        """What is known about a payoff before any search."""
        bracket = PriceBracket(self._market, self._targets.take(np.array([index])), tolerance)
        for measure in filter(None, (self._fitting, self._last)):
            bracket.offer_measure(measure)
        return bracket

    def close(self, bracket: PriceBracket, index: int, deadline: Deadline) -> None:
        """Narrow the bracket as far as possible. Raises `Unhedgeable` or `SolverError`."""
        aim = self._grid.pricing[[len(self._market) + index]].toarray()[0]
        # Cash alone is the hedge to fall back on, and often the best one on the lower side.
        bracket.offer_trade(np.zeros(len(self._market)), -np.inf, 1e-9, deadline)
        seeds = [] if bracket.measure is None else [bracket.measure]
        for focused in self._focused:
            if not bracket.closed:
                seeds += self._focus(focused, bracket, index, aim, deadline)
        if self._grouped is not None and not bracket.closed:
            self._grouped.aim_at(aim)
            seeds += self._grouped.attempt(bracket, deadline)
        if self._blocks is not None and not bracket.closed:
            self._blocks.aim_at(aim)
            seeds += cut_by_blocks(bracket, self._blocks, deadline)
        if not bracket.closed:
            self._cut(bracket, aim, seeds, deadline)
        self._last = bracket.measure

    def _focus(
        self, focused: "Hedger", bracket: PriceBracket, index: int, aim: Floats, deadline: Deadline
    ) -> list[Measure]:
        small = focused.bracket(index, bracket.tolerance / 10)
        with suppress(Unhedgeable, SolverError):
            focused.close(small, index, deadline.share(0.5))
        if small.trade is not None and focused is self._focused[0]:
            quantities = quantities_in(self._market, small.trade)
            bracket.offer_trade(quantities, small.trade.cash, small.tolerance, deadline)
        if small.measure is None or small.low <= bracket.low or bracket.closed:
            return []
        return extend(bracket, self._grid, self._listed, self._few, small.measure, aim, deadline)

    def _cut(
        self, bracket: PriceBracket, aim: Floats, seeds: list[Measure], deadline: Deadline
    ) -> None:
        if self._master is None:
            self._master = Master(self._market.sized(_FIRST_BOX), self._grid)
        master = self._master
        master.aim_at(aim)
        for seed in seeds:
            master.add(seed.points, seed.rays)
        while True:
            try:
                self._method(bracket, master).run(deadline)
            except Infeasible:
                _require_hedgeable(bracket, master.rays, deadline)
            if bracket.closed or not len(master.size) or master.size[0] >= _LAST_BOX:
                return
            master.resize(10 * master.size[0])


def _require_hedgeable(bracket: PriceBracket, rays: Floats, deadline: Deadline) -> None:
    """Look for a mix of the rays along which the target grows while no portfolio does."""
    market = bracket.market
    if market.upper is not None:
        return
    growth = np.array([bracket.payoffs.growth_along(ray) for ray in rays])
    program = Program()
    program.add_columns(-growth[:, -1], 0.0, 1.0)
    limits = np.where(market.can_sell, 0.0, -np.inf), np.where(market.can_buy, 0.0, np.inf)
    program.add_rows(sparse.csr_array(growth[:, :-1].T), *limits)
    shares = program.solve(deadline).values
    mix = (rays * shares[:, None])[shares > 1e-12]
    if is_free_growth(market, bracket.payoffs, mix):
        raise Unhedgeable(mix)
