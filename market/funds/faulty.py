"""Quotes that their own underlying's price, or its other expiries, contradict.

A chain's repair cannot see these, and yet one of them is enough to make a false trade in a basket.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.solver.arrays import Flags, Floats, Ints

_PRICE_LAG = 0.002  # by how much the underlying's price may be behind its options
_QUARTERS = 4


class ListedSides(NamedTuple):
    """One entry for each bid and each ask of a call or a put, over many chains."""

    chain: Ints
    row: Ints  # within that chain
    underlying: Ints
    buy: Flags
    is_put: Flags
    strike: Floats  # at face
    price: Floats  # with the fee, as repaired
    size: Floats  # in units
    exercisable: Flags
    is_firm: Flags  # it has a size and a time
    discount: Floats  # the lowest that its expiry may have


class Contradictions:
    """Where two quotes contradict each other and nothing shows which is wrong, both are named."""

    def __init__(
        self,
        sides: ListedSides,
        chains: Sequence[ScreenedChain],
        times: Floats,
        ends: Floats,
        quarterly_dividend: float,
    ) -> None:
        """`times` and `ends` say when each chain was quoted and when it settles."""
        self._sides, self._chains, count = sides, chains, len(sides.buy)
        self.by = np.zeros(count)  # how far each side's price is from one that would be sound
        self._other = np.full(count, -1)  # the side that contradicts it, if any
        self._words = np.full(count, "", object)

        spot = np.array([chain.spot for chain in chains], float)[sides.chain]
        forward = np.array([chain.forward for chain in chains], float)[sides.chain]
        years = (np.maximum(ends - times, 0.0) / (365 * 86400))[sides.chain]
        sign, lag = np.where(sides.is_put, -1.0, 1.0), _PRICE_LAG * spot
        exercise_value = sign * (spot - sides.strike)
        dividends = quarterly_dividend * np.ceil(_QUARTERS * years) * spot
        allowed = np.where(sides.is_put, dividends, sides.strike * (1 - sides.discount))
        carry = np.maximum(np.fmin(allowed, sign * (forward - spot)), 0.0)

        (asks,) = np.nonzero(sides.buy & sides.exercisable)
        short = (exercise_value - lag - sides.price)[asks]
        self._mark(asks, short, self._other[asks], "is below its exercise value")
        self._mark_parity(exercise_value > 0, exercise_value + carry + lag)
        for is_put in (False, True):
            self._mark_calendars(is_put, ends)
        self._faulty = np.flatnonzero(self.by)

    def sound_part(self, at: int) -> ScreenedChain:
        """That chain without its contradicted sides."""
        chain, sides = self._chains[at], self._sides
        faulty = self._faulty[sides.chain[self._faulty] == at]
        if not len(faulty):
            return chain
        rows = chain.rows.copy()
        rows["ask"][sides.row[faulty[sides.buy[faulty]]]] = np.nan
        rows["bid"][sides.row[faulty[~sides.buy[faulty]]]] = np.nan
        return replace(chain, rows=rows)

    def in_legs(self, legs: Iterable[tuple[str, str, float]]) -> list[str]:
        """What is wrong with these legs, from the one that gains most by it.

        Each is given by its venue, its contract, and the units bought or, if negative, sold.
        """
        gains = {
            side: abs(units) * self.by[side]
            for venue, contract, units in legs
            if (side := self._by_name.get((venue, contract, units > 0))) is not None
        }
        return [self._in_words(side) for side in sorted(gains, key=lambda side: -gains[side])]

    def _mark(self, sides: Ints, by: Floats, other: Ints, words: str) -> None:
        """Name those of these sides that are off `by` more than nothing."""
        at = sides[by > 0]
        self.by[at], self._other[at], self._words[at] = by[by > 0], other[by > 0], words

    def _mark_parity(self, is_in_the_money: Flags, limit: Floats) -> None:
        """A bid in the money is at most its `limit` plus a covering ask of the other type."""
        sides = self._sides
        # Each bid is grouped with its chain's asks of the other type, after those that cover it.
        (at,) = np.nonzero((self.by == 0) & (sides.buy | is_in_the_money))
        is_call_bid = (sides.is_put == sides.buy)[at]
        group = 2 * sides.chain[at] + is_call_bid
        order = np.lexsort((~sides.buy[at], np.where(is_call_bid, -1, 1) * sides.strike[at], group))
        at, group = at[order], group[order]
        cheapest = _running_best(group, np.where(sides.buy[at], -sides.price[at], -np.inf))
        (paired,) = np.nonzero(~sides.buy[at] & (cheapest >= 0))
        bids, asks = at[paired], at[cheapest[paired]]
        by = sides.price[bids] - (limit[bids] + sides.price[asks])
        self._mark(bids, by, asks, "is above what put-call parity allows, given {}")

    def _mark_calendars(self, is_put: bool, ends: Floats) -> None:
        """An American option covers any earlier one whose strike is no better."""
        sides = self._sides
        usable = (sides.is_put == is_put) & (self.by == 0) & (sides.exercisable | ~sides.buy)
        (at,) = np.nonzero(usable)
        level = -sides.strike[at] if is_put else sides.strike[at]
        at = at[np.lexsort((~sides.buy[at], level, sides.underlying[at]))]
        underlying, end = sides.underlying[at], ends[sides.chain[at]]
        buy, price = sides.buy[at], sides.price[at]
        for time in np.unique(end).tolist():
            cheapest = _running_best(underlying, np.where(buy & (end > time), -price, -np.inf))
            (bids,) = np.nonzero(~buy & (end == time) & (cheapest >= 0))
            asks = cheapest[bids]
            self._mark(
                at[bids], price[bids] - price[asks], at[asks], "is above {}, which covers it"
            )
            earlier = np.where(~buy & (end < time), price, -np.inf)
            highest = _running_best(-underlying[::-1], earlier[::-1])[::-1]
            (asks,) = np.nonzero(buy & (end == time) & (highest >= 0))
            bids = len(at) - 1 - highest[asks]
            self._mark(
                at[asks], price[bids] - price[asks], at[bids], "is below {}, which it covers"
            )

    @cached_property
    def _by_name(self) -> dict[tuple[str, str, bool], int]:
        chain, buy = self._sides.chain, self._sides.buy
        return {
            (self._chains[chain[side]].key.venue, self._cell(side, "contract"), buy[side]): side
            for side in self._faulty.tolist()
        }

    def _cell(self, side: int, column: str) -> Any:
        return self._chains[self._sides.chain[side]].rows[column][self._sides.row[side]]

    def _quote(self, side: int) -> str:
        name = "ask" if self._sides.buy[side] else "bid"
        return f"the {name} of {self._cell(side, name):g} for {self._cell(side, 'contract')}"

    def _in_words(self, side: int) -> str:
        other = self._quote(self._other[side]) if self._other[side] >= 0 else ""
        return f"{self._quote(side)} {self._words[side].format(other)}"


def _running_best(group: Ints, values: Floats) -> Ints:
    """For each entry, where its group's largest value so far is; −1 if all were −∞.

    The groups must rise.
    """
    # NumPy orders complex numbers by their real parts first, so each group starts afresh.
    keyed = group.astype(complex)
    keyed.imag = values
    best = np.maximum.accumulate(keyed)
    where = np.maximum.accumulate(np.where(keyed == best, np.arange(len(values)), 0))
    return np.where(np.isfinite(best.imag), where, -1)
