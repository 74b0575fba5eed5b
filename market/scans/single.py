"""Scan many chains, each by itself: clear most by hulls, and solve and repair the rest."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from arbwatch.market.conventions.exercise import COVERS, Strategy
from arbwatch.market.conventions.one_asset import chain_markets
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.indicators.chains import chain_indicators, half_spreads
from arbwatch.market.records.chain import ROW, Rows, instant
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Repair, Scan
from arbwatch.market.scans.leftovers import Leftovers, Uncleared, Wanted
from arbwatch.market.scans.repair import ChainRepair, Repairer, reports_of
from arbwatch.market.scans.verdict import SEARCH_SHARE, Dump, unjudged
from arbwatch.solver import SolverError
from arbwatch.solver.arrays import Floats
from arbwatch.solver.batch import Markets
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.one_asset import Spreads, bound_profits, bound_with_shares

# A chain is repaired for one strategy after another, the tightest first.
STAGES = (tuple(COVERS), (Strategy.EXERCISE, Strategy.BUY_WRITE, Strategy.CARRY))

_EXACT = 1e-6  # a measure that misses by less than this share of the tolerance needs no repair
_NO_REPAIR = Repair(0.0, ())
_JUST_ABOVE_ONE = 1.0001


@dataclass(frozen=True, eq=False)
class ChainScan:
    """A chain's verdict, and what a market of several chains needs from it."""

    scan: Scan
    load: Callable[[], ScreenedChain] | None = None  # None if no quote could be used
    repair: ChainRepair | None = None
    dump: Dump | None = None

    @property
    def by_hull(self) -> bool:
        """Whether it was proved clean without a solver."""
        return self.scan.verdict is Outcome.CLEAN and self.repair is None

    @cached_property
    def judged(self) -> ScreenedChain | None:
        """The quotes that the verdict rests on, whose rows hold their repair."""
        if self.load is None:
            return None
        return self.repair.written_into(self.load()) if self.repair else self.load()

    @cached_property
    def screened(self) -> ScreenedChain | None:
        """The same without the outliers; None if only shares are left."""
        if self.judged is None or self.repair is None or not self.repair.outliers:
            return self.judged
        rows = np.delete(self.judged.rows, [*self.repair.outliers])
        return replace(self.judged, rows=rows) if (rows["type"] != "stock").any() else None

    def used(self, kind: Kind) -> Rows:
        """The quotes of this chain that a market of that kind rests on. An unused side is NaN."""
        chain = self.judged if kind == Kind.SINGLE else self.screened
        return np.zeros(0, ROW) if chain is None else chain.rows

    def __getstate__(self) -> dict[str, Any]:
        # `load` would bring the whole batch along.
        judged = self.judged
        return vars(self) | {"load": judged and partial(replace, judged)}


def scan_chains(
    terms: Terms,
    now: datetime | None,
    time_limit: float,
    dump: bool = False,
    *,
    findings: bool = True,
    indicators: bool = True,
) -> list[ChainScan]:
    """One verdict for each chain, in order. A dealer's OTC quotes are only screened.

    Without `now`, each chain is judged at its own quote time. `time_limit` is for each chain.
    Without `findings`, arbitrage is proven but not graded.
    """
    clock, count = Deadline(), len(terms.screening.time)
    bounds, uncleared, spread_needed = _clear_by_hulls(terms, indicators)
    described = chain_indicators(terms, spread_needed) if indicators else [{} for _ in range(count)]
    scans = _as_if_clean(terms, bounds, described, clock.elapsed / max(count, 1))
    if uncleared:
        leftovers = Leftovers(uncleared, terms.screening.quotes)
        _settle(scans, leftovers, terms, now, time_limit, Wanted(findings, dump))
    return scans


def recall_chains(
    terms: Terms, known: Mapping[MarketKey, ChainScan]
) -> list[tuple[int, ChainScan]]:
    """The known scans, by number, of each underlying whose chains are all screened as before.

    The same quotes may since have expired, or have ceased to be dated in the future.
    """
    screening, quotes = terms.screening, terms.screening.quotes
    keys, counts = quotes.keys, np.diff(quotes.starts).tolist()

    def is_unchanged(at: int) -> bool:
        scan = known[keys[at]].scan if keys[at] in known else None
        seen = scan and (scan.quotes, scan.quoted_at, scan.verdict is Outcome.UNDECIDED)
        return seen == (counts[at], instant(screening.time[at]), False)

    numbers = [at for span in quotes.spans.values() if all(map(is_unchanged, span)) for at in span]
    chains = quotes.chains(range(len(keys))) if numbers else []
    loads = (partial(screening.chain, at, terms.facts[at], chains[at]) for at in numbers)
    return [
        (at, ChainScan(known[keys[at]].scan, load if counts[at] else None, known[keys[at]].repair))
        for at, load in zip(numbers, loads, strict=True)
    ]


def _clear_by_hulls(terms: Terms, with_shares: bool) -> tuple[Floats, list[Uncleared], Floats]:
    """Each chain's bound under the strategies that are cleared, the others, and its least share."""
    count = len(terms.tolerance)
    bounds, shares, uncleared = np.zeros(count), np.zeros(count), []
    for stage in STAGES:
        each = {
            strategy: chain_markets(terms, strategy)
            for strategy in stage
            if terms.applies(strategy).any()
        }
        if not each:
            continue
        markets = Markets.stack([*each.values()])
        if with_shares:
            half = half_spreads(terms, [*each])
            start = np.tile(np.where(shares < np.inf, shares, 1.0), len(each))
            at_most, needed = bound_with_shares(markets, Spreads(half, start))
            shares = np.maximum(shares, needed.reshape(-1, count).max(axis=0))
        else:
            at_most = bound_profits(markets).at_most
        for strategy, bound in zip(each, at_most.reshape(-1, count), strict=True):
            is_cleared = (bound <= _EXACT * terms.tolerance) | ~terms.applies(strategy)
            bounds = np.maximum(bounds, np.where(is_cleared, bound, 0.0))
            if len(left := np.flatnonzero(~is_cleared)):
                every = Uncleared(strategy, np.arange(count), each[strategy], terms.sides(strategy))
                uncleared.append(every.take(left))
    return bounds, uncleared, shares


def _as_if_clean(
    terms: Terms, bounds: Floats, indicators: list[dict[str, float]], seconds: float
) -> list[ChainScan]:
    """Each chain's scan, were it clean. Those that cannot be judged alone are skipped."""
    screening, moment, scans = terms.screening, cache(instant), []
    columns = (np.diff(screening.quotes.starts), screening.time, screening.unused, bounds)
    each = zip(
        screening.quotes.keys,
        screening.set_aside,
        *(column.tolist() for column in columns),
        strict=True,
    )
    for chain, (key, set_aside, rows, time, unused, bound) in enumerate(each):
        if rows and key.kind is Kind.SINGLE:
            scan = Scan(
                key,
                Outcome.CLEAN,
                "",
                0.0,
                bound,
                rows,
                moment(time),
                seconds,
                set_aside,
                repair=_NO_REPAIR,
                unused=unused,
                indicators=indicators[chain],
            )
        else:
            counts = Counter(quote.reason for quote in set_aside).most_common()
            reasons = ", ".join(f"{count} {why}" for why, count in counts)
            reason = "OTC quotes are scanned jointly" if rows else f"no usable quotes: {reasons}"
            scan = Scan(
                key,
                Outcome.SKIPPED,
                reason,
                quoted_at=moment(time),
                set_aside=set_aside,
                unused=unused,
            )
        scans.append(ChainScan(scan, partial(terms.chain, chain) if rows else None))
    return scans


def _settle(
    scans: list[ChainScan],
    leftovers: Leftovers,
    terms: Terms,
    now: datetime | None,
    time_limit: float,
    wanted: Wanted,
) -> None:
    """Replace the scans of the chains that hulls did not clear."""
    repairer, repairs, spent = Repairer(terms, leftovers), {}, {}
    for chain in leftovers.markets_of:
        deadline = Deadline(SEARCH_SHARE * time_limit)
        try:
            repairs[chain] = repairer.repair(chain, leftovers.solve(chain, deadline), deadline)
        except SolverError as error:
            scan = unjudged(scans[chain].scan, Outcome.UNDECIDED, str(error), deadline.elapsed)
            scans[chain] = ChainScan(scan)
        spent[chain] = deadline.elapsed
    for chain in repairs:
        # Only a checker's word can make a chain's quotes count for less in other markets.
        if leftovers.at_most(chain) <= _EXACT * terms.tolerance[chain]:
            repairs[chain] = ChainRepair.of_nothing(scans[chain].scan.quotes)
    for chain, (moves, outliers) in reports_of(repairs, terms).items():
        deadline, clean = Deadline(time_limit - spent[chain]), scans[chain].scan
        repaired = ChainScan(clean, cache(partial(terms.chain, chain)), repairs[chain])
        tolerance, options_for = terms.tolerance[chain], partial(_options, repaired, terms)
        scan, dumped = leftovers.conclude(
            chain, clean, tolerance, options_for, now, deadline, wanted
        )
        seconds = clean.seconds + spent[chain] + deadline.elapsed
        if scan.verdict is Outcome.UNDECIDED:
            scans[chain] = ChainScan(replace(scan, seconds=seconds))
            continue
        if scan.verdict is Outcome.ARBITRAGE and "spread_needed" in scan.indicators:
            scan.indicators["spread_needed"] = max(
                scan.indicators["spread_needed"], _JUST_ABOVE_ONE
            )
        scan = replace(scan, seconds=seconds, set_aside=scan.set_aside + outliers, repair=moves)
        scans[chain] = replace(repaired, scan=scan, dump=dumped)


def _options(chain: ChainScan, terms: Terms, strategy: Strategy) -> OptionMarket:
    assert chain.judged is not None
    return OptionMarket([chain.judged], terms.assumptions, (), strategy)
