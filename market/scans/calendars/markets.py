"""Calendars as one-asset markets: a chain's repaired quotes, and the asks of its later expiries."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from arbwatch.market.conventions.exercise import COVERS, Strategy
from arbwatch.market.conventions.instruments import Sides
from arbwatch.market.conventions.one_asset import joined_sides, markets_of
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.scans.calendars.carried import carried_bounds
from arbwatch.market.scans.calendars.plans import CalendarPlans
from arbwatch.market.scans.leftovers import Uncleared
from arbwatch.market.scans.repair import ChainRepair, widening_of
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import Markets, spans
from arbwatch.solver.one_asset import bound_calendars, bound_profits
from arbwatch.solver.payoff import Shape

_MOST_ROWS = 200_000  # of calendars that are written out in full at one time


class CalendarMarkets:
    """American options need only the covers. Others are carried against later lower bounds."""

    def __init__(self, terms: Terms, repairs: dict[int, ChainRepair]) -> None:
        self._terms, self._is_repaired = terms, bool(repairs)
        self._money, self.is_outlier = widening_of(repairs, terms)
        quotes = terms.screening.quotes
        self.has_options = quotes.by_chain.any(~self.is_outlier & np.isfinite(quotes["strike"]))
        self._sides = cache(lambda strategy: self._repaired(terms.sides(strategy)))

    def clear_by_hulls(
        self, plans: CalendarPlans, chosen: Flags, tolerance: Floats
    ) -> tuple[Floats, Iterator[list[Uncleared]]]:
        """Each calendar's bound under the strategies that are cleared, and the rest in parts."""
        terms, found = self._terms, dict[Strategy, Floats]()
        if (covered := chosen & terms.can_cover).any():
            found |= zip(COVERS, np.where(covered, self._cover_bounds(plans), 0.0), strict=True)
        if (carried := chosen & (terms.has_european | ~terms.can_cover)).any():
            bounds = carried_bounds(terms, self._sides(Strategy.CARRY), plans, carried)
            found[Strategy.CARRY] = np.where(carried, bounds, 0.0)
        cleared = [np.where(bounds <= tolerance, bounds, 0.0) for bounds in found.values()]
        left = {strategy: bounds > tolerance for strategy, bounds in found.items()}
        return np.max([np.zeros(len(chosen)), *cleared], axis=0), self._uncleared(plans, left)

    def _uncleared(
        self, plans: CalendarPlans, left: dict[Strategy, Flags]
    ) -> Iterator[list[Uncleared]]:
        """Write these calendars out in full, a few at a time. Hulls may yet clear a carried one."""
        rows = np.diff(self._terms.screening.quotes.starts)
        is_left = np.any([np.zeros(len(rows), bool), *left.values()], axis=0)
        sizes = rows + np.bincount(plans.sold, rows[plans.later], len(rows))
        batch = (sizes * is_left).cumsum() // _MOST_ROWS
        for number in np.unique(batch[is_left]):
            parts = []
            for strategy, is_chosen in left.items():
                if not len(sold := np.flatnonzero(is_chosen & (batch == number))):
                    continue
                part = Uncleared(strategy, sold, *self._in_full(plans, strategy, sold))
                if strategy is Strategy.CARRY:
                    part = part.take(np.flatnonzero(bound_profits(part.markets).at_most > 0))
                if len(part.subjects):
                    parts.append(part)
            if parts:
                yield parts

    def _cover_bounds(self, plans: CalendarPlans) -> Floats:
        """Covers × chains: a bound against all later asks, and so against those that are joined."""
        count, batches = len(plans.has_later), []
        for strategy in COVERS:
            sides = self._sides(strategy)
            batches.append(markets_of(sides, sides.owner, *self._terms.discount(strategy)))
        of_puts = np.repeat([cover is Strategy.PUT_COVER for cover in COVERS], count)
        has_later = np.tile(plans.has_later, len(COVERS))
        return bound_calendars(Markets.stack(batches), has_later, of_puts).reshape(-1, count)

    def _in_full(
        self, plans: CalendarPlans, strategy: Strategy, sold: Ints
    ) -> tuple[Markets, Sides]:
        """These calendars, each with every ask that it joins."""
        place, later = plans.joined_pairs(sold)
        own, counts = self._of_chains(self._sides(strategy), sold)
        if strategy is Strategy.CARRY:
            asks = self._repaired(self._terms.later_asks(later, sold[place]))
            asked_in = place[asks.owner]
        else:
            asks, lengths = self._of_chains(self._sides(strategy), later)
            is_ask = asks.buy & (asks.shape != Shape.FORWARD.value)
            asks, asked_in = asks.take(is_ask), np.repeat(place, lengths)[is_ask]
        market = np.concatenate([np.repeat(np.arange(len(sold)), counts), asked_in])
        order = market.argsort(kind="stable")
        sides, (low, high) = joined_sides([own, asks]).take(order), self._terms.discount(strategy)
        return markets_of(sides, market[order], low[sold], high[sold]), sides

    @staticmethod
    def _of_chains(sides: Sides, chains: Ints) -> tuple[Sides, Ints]:
        """These chains' sides, one chain after another, and how many each has."""
        starts, ends = sides.owner.searchsorted(chains), sides.owner.searchsorted(chains + 1)
        return sides.take(spans(starts, ends)), ends - starts

    def _repaired(self, sides: Sides) -> Sides:
        if not self._is_repaired:
            return sides
        sides = sides.take(~self.is_outlier[sides.row])
        money = self._money[sides.row, sides.buy.astype(np.intp)]
        return sides._replace(repair=money / np.abs(sides.units))
