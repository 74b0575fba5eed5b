"""The markets that hulls did not clear: one linear programme for each strategy, then a verdict."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.instruments import Sides
from arbwatch.market.conventions.one_asset import joined_sides
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.results import Outcome, Scan
from arbwatch.market.scans.verdict import Dump, Search, dump_of, record, search_in_general, unjudged
from arbwatch.solver import Detection, Trade, Verdict
from arbwatch.solver.arrays import Ints
from arbwatch.solver.batch import Markets
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.one_asset import BestTrades, Solved, TradeSearch

_TIE = 1e-3  # profits this close, as a share of the tolerance, are equal: the first strategy wins


class Uncleared(NamedTuple):
    """Some markets under one strategy."""

    strategy: Strategy
    subjects: Ints  # the number of the chain, or of the calendar, that each market is about
    markets: Markets
    sides: Sides  # theirs, in the same order

    def take(self, chosen: Ints) -> "Uncleared":
        sides = self.sides.take(self.markets.sides(chosen))
        return Uncleared(self.strategy, self.subjects[chosen], self.markets.take(chosen), sides)


class Wanted(NamedTuple):
    """What a verdict of arbitrage should come with."""

    findings: bool
    dump: bool


class _Bound(NamedTuple):
    at_least: float
    at_most: float


class Leftovers:
    """Solve every subject first, and conclude them afterwards: the checkers take all at once."""

    def __init__(self, parts: Sequence[Uncleared], quotes: Quotes) -> None:
        self.search = TradeSearch(Markets.stack([part.markets for part in parts]))
        self.sides, self._quotes = joined_sides([part.sides for part in parts]), quotes
        self.strategies = [part.strategy for part in parts for _ in part.subjects]
        self.markets_of: dict[int, list[int]] = {}  # by subject, in the order of the parts
        subjects = np.concatenate([part.subjects for part in parts]).tolist()
        for market, subject in enumerate(subjects):
            self.markets_of.setdefault(subject, []).append(market)
        self._starts: list[int] = self.search.markets.starts.tolist()

    def span(self, market: int) -> slice:
        """The market's place among `sides`."""
        return slice(self._starts[market], self._starts[market + 1])

    def solve(self, subject: int, deadline: Deadline) -> list[Solved]:
        """The subject's programmes, in the order of `markets_of`. Raises `SolverError`."""
        markets = self.markets_of[subject]
        return [self.search.solve(market, deadline, slot) for slot, market in enumerate(markets)]

    def at_most(self, subject: int) -> float:
        return max(self._bounds[market].at_most for market in self.markets_of[subject])

    def traded_rows(self, subject: int) -> Ints:
        """The quotes that the subject's best trades take."""
        spans = map(self.span, self.markets_of[subject])
        return np.concatenate(
            [self.sides.row[span][self._proven.amounts[span] > 0] for span in spans]
        )

    def needs_all_quotes(self, subject: int, tolerance: float) -> bool:
        """Whether more than the best trade can matter: with sizes, or if it proves too little.

        Without sizes no trade is executable, so only the most profitable can be the finding.
        """
        markets = self.markets_of[subject]
        at_least = max(self._bounds[market].at_least for market in markets)
        return at_least <= tolerance or any(self._is_sized[market] for market in markets)

    def conclude(
        self,
        subject: int,
        clean: Scan,
        tolerance: float,
        options_for: Callable[[Strategy], OptionMarket],
        now: datetime | None,
        deadline: Deadline,
        wanted: Wanted,
    ) -> tuple[Scan, Dump | None]:
        """`clean` is the verdict so far, with the bound of the strategies that hulls cleared."""
        bounds = {market: self._bounds[market] for market in self.markets_of[subject]}
        at_least = max(bound.at_least for bound in bounds.values())
        at_most = max(clean.at_most or 0.0, self.at_most(subject))
        if at_most <= tolerance:
            return replace(clean, at_least=at_least, at_most=at_most), None
        if at_least > tolerance and not wanted.findings:
            known = at_most if at_most < np.inf else None
            return replace(clean, verdict=Outcome.ARBITRAGE, at_least=at_least, at_most=known), None
        graded = [market for market in bounds if bounds[market].at_most > tolerance]
        if not self.needs_all_quotes(subject, tolerance):
            nearly = max(at_least - _TIE * tolerance, tolerance)
            earning = [market for market in graded if bounds[market].at_least > tolerance]
            best = next(market for market in earning if bounds[market].at_least > nearly)
            # Whether the tightest strategy earns too tells a wrong quote from a cost of carry.
            graded = sorted({earning[0], best})
        searches, first = [], options_for(self.strategies[graded[0]])
        for market in graded:
            options = first.for_strategy(self.strategies[market])
            if bounds.pop(market).at_least > tolerance:
                searches.append(Search(options, self._detection(market, tolerance, wanted.dump)))
            else:
                # Rounding has cost the programme its proof, which the general search may find.
                searches.append(search_in_general(options, deadline))
        assert clean.quoted_at is not None
        times = clean.quoted_at.timestamp(), (now or clean.quoted_at).timestamp()
        found = record(clean.key, searches, *times, deadline)
        if found.verdict is Outcome.UNDECIDED:
            return unjudged(clean, Outcome.UNDECIDED, found.reason), None
        others = [clean.at_most or 0.0, *(bound.at_most for bound in bounds.values())]
        at_most = max(np.inf if found.at_most is None else found.at_most, *others)
        scan = replace(
            clean,
            verdict=found.verdict,
            at_least=found.at_least,
            at_most=at_most if at_most < np.inf else None,
            finding=found.finding,
            unsized=found.unsized,
        )
        return scan, dump_of(searches) if wanted.dump and scan.finding else None

    def _detection(self, market: int, tolerance: float, with_measure: bool) -> Detection:
        span, proven = self.span(market), self._proven
        legs = span.start + np.flatnonzero(proven.amounts[span])
        amounts = np.where(self.search.markets.buy[legs], 1.0, -1.0) * proven.amounts[legs]
        named = zip(self._quotes.names(self.sides.row[legs]), self.sides.buy[legs], strict=True)
        ids = [f"{contract} {'ask' if buy else 'bid'}" for contract, buy in named]
        trade = Trade(float(proven.cash[market]), dict(zip(ids, amounts.tolist(), strict=True)))
        at_least, at_most = self._bounds[market]
        bound = at_most if at_most < np.inf else None
        measure = proven.laws.measure(market) if with_measure and bound else None
        return Detection(Verdict.ARBITRAGE, at_least, bound, trade, measure, tolerance, 0.0)

    @cached_property
    def _proven(self) -> BestTrades:
        return self.search.results()

    @cached_property
    def _bounds(self) -> list[_Bound]:
        at_least, at_most = self._proven.at_least, self._proven.at_most
        # A trade that earns more than a measure allows shows that rounding has spoiled one of them.
        is_sound = at_least <= at_most + 1e-7 * (1 + at_most)
        at_most = np.where(is_sound, np.maximum(at_least, at_most), np.inf)
        return [*map(_Bound, (at_least * is_sound).tolist(), at_most.tolist())]

    @cached_property
    def _is_sized(self) -> list[bool]:
        rows, markets = self.sides.row, self.search.markets
        sizes = np.where(
            self.sides.buy, self._quotes["ask_size"][rows], self._quotes["bid_size"][rows]
        )
        return list(np.bincount(markets.market[sizes > 0], minlength=len(markets)) > 0)
