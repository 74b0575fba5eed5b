"""The linear programme that every method starts from: the cheapest portfolio.

    minimise    Σ ask·bought − Σ bid·sold + the price of the cash
    subject to  the portfolio, less the target, is worth v in each slot of the grid

Each method then says what makes v a safe payoff: v ≥ 0 for one chain, a row for each price point
in the cutting plane methods. The duals of the equalities are a measure's prices, and the optimum
is minus their size-weighted ℓ1 distance from the quotes: one programme, two readings.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Flags, Floats
from arbwatch.solver.certificates import Trade
from arbwatch.solver.highs import Optimum, Program
from arbwatch.solver.market import Market
from arbwatch.solver.search.programme.grid import Grid, matrix
from arbwatch.solver.search.programme.marginals import Law, laws_of


@dataclass(frozen=True, eq=False)
class Candidate:
    """A portfolio that is not yet known to be safe. Cash is included in `cost` and `slots`."""

    cost: float
    quantities: Floats
    cash: float
    slots: Floats

    def toward(self, other: "Candidate", share: float) -> "Candidate":
        return Candidate(
            self.cost + share * (other.cost - self.cost),
            self.quantities + share * (other.quantities - self.quantities),
            self.cash + share * (other.cash - self.cash),
            self.slots + share * (other.slots - self.slots),
        )


class Portfolio:
    """The target is nothing until `aim_at` sets one."""

    def __init__(self, market: Market, grid: Grid, safe_levels: Flags) -> None:
        """On `safe_levels`, v ≥ 0. Elsewhere v is free, for the caller to constrain."""
        self.market, self.grid = market, grid
        self.program = program = Program()
        count, pricing = grid.price_count, grid.pricing
        self.target: Floats = np.zeros(count)
        program.add_rows(sparse.csr_array((count, 0)), 0.0, 0.0)

        buys, sells = np.flatnonzero(market.can_buy), np.flatnonzero(market.can_sell)
        self.instrument = np.concatenate([buys, sells])
        self.direction = np.repeat([1.0, -1.0], [len(buys), len(sells)])
        self.price = np.concatenate([market.ask[buys], -market.bid[sells]])
        self.size = np.concatenate([market.ask_size[buys], market.bid_size[sells]])
        entries = pricing[self.instrument]
        entries.data *= np.repeat(self.direction, np.diff(entries.indptr))
        self.orders = program.add_columns(self.price, 0.0, self.size, entries)

        low, high = market.discount
        flow = np.array([1.0] if low == high else [1.0, -1.0])
        self.cash_price = np.array([high, -low])[: len(flow)]
        entries = matrix((len(flow), count), (np.arange(len(flow)), count - 1, flow))
        self.cash = program.add_columns(
            self.cash_price, -np.inf if low == high else 0.0, np.inf, entries
        )

        safe = np.concatenate([safe_levels[grid.knot_level], safe_levels, safe_levels])
        lower = np.where(safe & grid.open_slots, 0.0, -np.inf)
        upper = np.full(grid.slot_count, np.inf)
        # A constant can move from one free level to another: pin it, or no solution is unique.
        pinned = grid.first[np.flatnonzero(~safe_levels)[1:]]
        lower[pinned] = upper[pinned] = 0.0
        self.slots = program.add_columns(np.zeros(grid.slot_count), lower, upper, -grid.slotting)

    def over_slots(self, entries: sparse.csr_array) -> sparse.csr_array:
        """Rows over the slots, as rows over the programme's columns."""
        shifted = (entries.data, entries.indices + self.slots[0], entries.indptr)
        return sparse.csr_array(shifted, shape=(entries.shape[0], self.program.width))

    def aim_at(self, target: Floats) -> None:
        """Cover the payoff that has these coefficients on the grid's prices."""
        for row in np.flatnonzero(target != self.target).tolist():
            self.program.bound_row(row, target[row], target[row])
        self.target = target

    def resize(self, size: float) -> None:
        """Allow this much of every side, whatever is quoted."""
        self.size = np.full(len(self.orders), size)
        self.program.bound_columns(self.orders, 0.0, size)

    def candidate(self, values: Floats) -> Candidate:
        orders, flows = values[self.orders], values[self.cash]
        quantities = np.bincount(self.instrument, self.direction * orders, len(self.market))
        return Candidate(
            float(self.price @ orders + self.cash_price @ flows),
            quantities.astype(float),
            float(flows @ np.sign(self.cash_price)),
            values[self.slots],
        )

    def holding(self, quantities: Floats, cash: float) -> Candidate:
        """The candidate with these quantities, which need not come from this programme."""
        claim = quantities @ self.grid.pricing[: len(quantities)] - self.target
        claim[-1] += cash
        premiums = self.price @ np.maximum(self.direction * quantities[self.instrument], 0.0)
        cost = premiums + cash * self.market.discount[int(cash > 0)]
        return Candidate(float(cost), quantities, float(cash), self.grid.slots_of(claim))

    def prices(self, optimum: Optimum) -> Floats:
        return optimum.duals[: self.grid.price_count]

    def discount(self, optimum: Optimum) -> float:
        """The measure's price of cash, which rounding must not leave outside the band."""
        return float(np.clip(self.prices(optimum)[-1], *self.market.discount))

    def laws(self, optimum: Optimum, count: int) -> list[Law]:
        """The measure's laws for the first `count` levels."""
        return laws_of(self.grid, self.prices(optimum), self.discount(optimum), count)

    def cap_turnover(self) -> None:
        """Swap the sizes for Σ |quantity| ≤ 1, whose optima are trades with no leg to spare."""
        self.program.bound_columns(self.orders, 0.0, np.inf)
        self.program.add_row(self.orders, 1.0, upper=1.0)

    def require_lots(self, lots: Floats) -> None:
        """Make each order a whole multiple of its instrument's lot."""
        lot, every = lots[self.instrument], np.arange(len(self.orders))
        counts = self.program.add_columns(np.zeros(len(lot)), 0.0, np.floor(self.size / lot + 1e-9))
        self.program.make_integer(counts)
        entries = (every, self.orders, 1.0), (every, counts, -lot)
        self.program.add_rows(matrix((len(lot), self.program.width), *entries), 0.0, 0.0)


def quantities_in(market: Market, trade: Trade) -> Floats:
    """How much of each instrument the trade holds."""
    return np.array([trade.legs.get(name, 0.0) for name in market.ids], float)
