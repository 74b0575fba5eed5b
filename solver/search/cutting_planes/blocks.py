"""A master programme whose cuts are whole blocks of points (see `layout`).

Within a block the least payoff is a sum of each asset's least share, so a few sparse rows stand
for all the combinations that single points would take thousands of rounds to reach:

    least[i] ≤ asset i's share at each of its options
    least[i] + attain[family] ≤ its share at the family's lowest price, which someone must have
    Σ least + Σ attain + the rest of the payoff ≥ 0

A wide basket enters through a line under its payoff. The duals then keep only its mean inside
the gap, so the measure can miss its quotes; the checker decides, as always.
"""

from dataclasses import dataclass

import numpy as np

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.market import Market
from arbwatch.solver.search.cutting_planes.ecp import Exterior
from arbwatch.solver.search.cutting_planes.layout import Block, Layout
from arbwatch.solver.search.cutting_planes.master import CutMaster
from arbwatch.solver.search.programme.bracket import Bracket
from arbwatch.solver.search.programme.grid import Entries, matrix
from arbwatch.solver.search.programme.marginals import within_band
from arbwatch.solver.search.programme.portfolio import Candidate

_NEW_A_CALL = 5
_IDLE_ROUNDS = 3
# Two nudges, too small to matter to a bound, that help the measure to fit a wide basket's quotes:
_NARROW = 1e-6  # a charge for mass at far prices,
_CENTRE = 1e-3  # and this much of each such option on offer at its mid price.


@dataclass(eq=False)
class _Held:
    block: Block
    height: int
    width: int
    idle: int = 0


class BlockMaster(CutMaster):
    def __init__(self, market: Market, layout: Layout) -> None:
        grid = layout.grid
        super().__init__(market, grid)
        self._layout, self._no_rays = layout, np.zeros((0, grid.width))  # prices are bounded
        self._held: dict[bytes, _Held] = {}
        on_wide = np.unique(grid.owner[np.isin(grid.level, layout.wide)])
        self._centred = np.intersect1d(on_wide, np.flatnonzero(market.can_buy & market.can_sell))
        mids, entries = (market.bid + market.ask)[self._centred] / 2, grid.pricing[self._centred]
        self._at_mid = self.program.add_columns(mids, -_CENTRE, _CENTRE, entries)
        self._first_column = self.program.width
        self.add(np.zeros((1, grid.width)), self._no_rays)

    def add(self, points: Floats, rays: Floats) -> int:
        """Add the first few new blocks among those of the points."""
        added = 0
        for base, gaps in zip(*self._layout.locate(points), strict=True):
            if added < _NEW_A_CALL and (key := base.tobytes() + gaps.tobytes()) not in self._held:
                self._held[key] = self._add_block(self._layout.block(base, gaps))
                added += 1
        return added

    def solve(self, deadline: Deadline) -> tuple[Candidate, Measure]:
        optimum = self.program.solve(deadline)
        row, points, weights = self.grid.price_count, [], []
        for held in self._held.values():
            duals = optimum.duals[row : row + len(held.block.asset) + 1]
            row += held.height
            held.idle = 0 if duals[-1] > 1e-12 else held.idle + 1
            if not held.idle:
                dealt, masses = self._layout.deal(held.block, duals[:-1] / duals[-1])
                points.append(dealt)
                weights.append(masses * duals[-1])
        if optimum.objective > self._last_cost + 1e-9:
            self._last_cost = optimum.objective
            self._drop_idle()
        chosen = self.candidate(optimum.values)
        chosen.quantities[self._centred] += optimum.values[self._at_mid]
        # The charge leaves dust on every asset, which would burden each proof with its kinks.
        quantities = np.where(np.abs(chosen.quantities) < _NARROW, 0.0, chosen.quantities)
        outer = self.holding(quantities, chosen.cash)
        masses = within_band(np.concatenate(weights), self.market.discount)
        return outer, Measure(np.concatenate(points), masses, self._no_rays)

    def _add_block(self, block: Block) -> _Held:
        """Its rows are one for each option, their sum, and two for each wide basket."""
        grid, layout, program = self.grid, self._layout, self.program
        base, gaps, asset, price = block
        first, count, options = program.width, len(asset), np.arange(len(asset))
        least = np.zeros(grid.width, np.intp)
        least[layout.free] = program.add_columns(np.zeros(len(layout.free)), -np.inf)
        attain = program.add_columns(np.zeros(layout.families))
        (lowest,) = np.nonzero((layout.family[asset] >= 0) & (price == base[asset]))
        entries: list[Entries] = [
            self._shares(block),
            (options, least[asset], -1.0),
            (lowest, attain[layout.family[asset[lowest]]], -1.0),
            (count, np.append(least[layout.free], attain), 1.0),
        ]
        for number, (level, gap) in enumerate(zip(layout.wide, gaps, strict=True)):
            height, slope = program.add_columns(np.zeros(2), -np.inf)
            weights = grid.levels.weights[grid.levels.starts[level]]
            ends = grid.first[level] + gap + np.arange(2)
            under = count + 1 + 2 * number + np.arange(2)
            entries += [
                (options, slope, weights[asset] * price),
                (count, [height, slope], [1.0, weights[layout.hubs] @ base[layout.hubs]]),
                (under, self.slots[ends], 1.0),
                (under, height, -1.0),
                (under, slope, -grid.knots[ends]),
            ]
        lower = np.zeros(count + 1 + 2 * len(gaps))
        lower[options] = -_NARROW * (price / grid.box[asset]) ** 2
        program.add_rows(matrix((len(lower), program.width), *entries), lower)
        return _Held(block, len(lower), program.width - first)

    def _shares(self, block: Block) -> tuple[Ints, Ints, Floats]:
        """Each option's part of the payoff, in its own row, and then the part that is fixed."""
        grid, layout, count = self.grid, self._layout, len(block.asset)
        points = np.tile(block.base, (count + 1, 1))
        points[np.arange(count), block.asset] = block.price
        filled = grid.fill_cuts(points, np.ones(count + 1, bool)).tocoo()
        row, slot = (each.astype(np.intp) for each in filled.coords)
        owner = layout.partner.copy()
        owner[layout.wide] = -2
        own = owner[grid.knot_level[slot]] == np.append(block.asset, -1)[row]
        return row[own], self.slots[slot[own]], filled.data[own]

    def _drop_idle(self) -> None:
        held = self._held.values()
        idle = np.array([each.idle >= _IDLE_ROUNDS for each in held])
        rows = np.flatnonzero(np.repeat(idle, [each.height for each in held]))
        columns = np.flatnonzero(np.repeat(idle, [each.width for each in held]))
        self.program.delete_rows(self.grid.price_count + rows)
        self.program.delete_columns(self._first_column + columns)
        self._held = {key: each for key, each in self._held.items() if each.idle < _IDLE_ROUNDS}


def cut_by_blocks(bracket: Bracket, master: BlockMaster, deadline: Deadline) -> list[Measure]:
    """Run the exterior method on blocks. Return measures to seed single cuts with."""
    Exterior(bracket, master).run(deadline)
    return [] if bracket.closed else [master.solve(deadline)[1]]
