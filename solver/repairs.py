"""The ℓ1 repair of one chain: the least widening of its quotes that leaves no arbitrage."""

from dataclasses import dataclass, replace

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.certificates import Measure
from arbwatch.solver.check import check_misses
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.errors import MarketError
from arbwatch.solver.market import Market
from arbwatch.solver.search.coupling.rearrangement import comonotone
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.shortcuts.relaxation import Relaxation

LEAST_MASS = 1e-8
_ROUNDING = 1e-11  # a smaller move, as a share of the highest strike, is no move


@dataclass(frozen=True, eq=False)
class Repaired:
    """`market` has the widened quotes, and `measure` prices every instrument inside them."""

    market: Market
    total: float  # Σ weight × move
    changed: int  # how many bids and asks moved
    measure: Measure


def repair(
    market: Market,
    *,
    weights: Floats | None = None,
    strict: bool = True,
    time_limit: float | None = None,
) -> Repaired:
    """Lower bids and raise asks by the least total that lets one measure price them all.

        minimise  Σ weightⱼ · ((priceⱼ − askⱼ)⁺ + (bidⱼ − priceⱼ)⁺)  over pricing measures

    Weights default to one, whatever the sizes. If `strict`, the measure has mass at zero, at
    each strike and beyond the last, as in Neufeld, Papapantoleon and Xiang (2022). That also
    rules out trades that cost nothing and might pay something.

    Raises `MarketError` unless each instrument is a call, put or forward on a single asset, and
    `SolverError` if the programme cannot be solved in time.
    """
    grid = Grid(market.payoffs, market.upper)
    if len(grid.levels) > grid.width:
        raise MarketError("repair takes calls, puts and forwards on single assets only")
    weights = np.ones(len(market)) if weights is None else weights
    relaxation = Relaxation(market.sized(weights), grid, every_knot=strict)
    if strict:
        # A reward for what the portfolio pays in a slot makes the measure put that much there.
        slots = np.flatnonzero(grid.open_slots)
        beyond = np.maximum(grid.knots[grid.first[1:] - 1], 1.0)
        least = LEAST_MASS * np.concatenate([np.ones(len(grid.knots)), beyond, beyond])
        relaxation.program.set_costs(relaxation.slots[slots], -least[slots])
    optimum = relaxation.settle(Deadline(time_limit))
    measure = comonotone(relaxation.laws(optimum, grid.width))
    # The moves come from the checker's prices, so they hold whatever the programme did.
    up, down = check_misses(market, measure)
    for moves in (up, down):
        moves[moves < _ROUNDING * grid.knots.max()] = 0.0
    return Repaired(
        replace(market, bid=market.bid - down, ask=market.ask + up),
        float(weights @ (up + down)),
        int(np.count_nonzero(up) + np.count_nonzero(down)),
        measure,
    )
