"""Solve a one-asset market with very many asks, such as a calendar, on the few that matter.

This is column generation. The programme starts with the bids and the first asks, and takes in the
asks that its measure prices too high, until there are none.
"""

from dataclasses import replace

import numpy as np

from arbwatch.solver.arrays import Flags, Floats
from arbwatch.solver.batch import Laws, Markets
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.payoff import Shape
from arbwatch.solver.search.vanillas.programme import Programmes

_MANY_ASKS, _ASKS_FOR_A_BID = 1000, 3
_ADDED = 300  # asks in one round
_ROUNDING = 1e-12  # of the largest strike


def needs_shortlist(markets: Markets) -> Flags:
    asks = np.bincount(markets.market[markets.buy], minlength=len(markets))
    return np.asarray(
        (asks > _MANY_ASKS) & (asks > _ASKS_FOR_A_BID * (np.diff(markets.starts) - asks))
    )


class Shortlist:
    """It stands in for the `Solution` of the whole market."""

    def __init__(self, market: Markets, deadline: Deadline, slot: int) -> None:
        """`market` is a batch of one. Raises `SolverError`."""
        self._market, self._slot = market, slot
        first_asks = np.count_nonzero(~market.buy) + _ADDED
        self._listed = ~market.buy | (market.buy.cumsum() <= first_asks)
        self.amounts, self.law, _ = self._solve(market, deadline)

    def repair(self, widening: Floats, weights: Floats, deadline: Deadline) -> Floats:
        market = self._market
        price = market.price + np.where(market.buy, widening, -widening)
        return self._solve(replace(market, price=price, size=weights), deadline)[2]

    def _solve(self, market: Markets, deadline: Deadline) -> tuple[Floats, Laws, Floats]:
        """The best trade, a measure, and how far that prices each side outside its quote."""
        least = _ROUNDING * np.abs(market.strike).max()
        while True:
            programme = Programmes(market.where(self._listed))
            held = programme.solve(0, deadline, self._slot).amounts
            misses = _misses(market, law := programme.laws())
            (missed,) = np.nonzero((misses > least) & ~self._listed & (market.size > 0))
            if not len(missed):
                amounts = np.zeros(len(misses))
                amounts[self._listed] = held
                return amounts, law, misses
            # The worst in each stretch of strikes, so that one round mends the whole curve.
            missed = missed[market.strike[missed].argsort(kind="stable")]
            for stretch in np.array_split(missed, min(len(missed), _ADDED)):
                self._listed[stretch[misses[stretch].argmax()]] = True


def _misses(market: Markets, law: Laws) -> Floats:
    """The law's points must be in rising order."""
    below = law.point.searchsorted(market.strike)
    mass, value = (np.append(0.0, terms.cumsum()) for terms in (law.weight, law.weight * law.point))
    puts = market.strike * mass[below] - value[below]
    forwards = value[-1] + law.growth[0] - market.strike * mass[-1]
    price = puts * (market.shape != Shape.FORWARD) + forwards * (market.shape != Shape.PUT)
    return np.asarray(np.maximum(np.where(market.buy, 1, -1) * (price - market.price), 0.0))
