"""The least widening of many chains' quotes that leaves no arbitrage, within or across expiries."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.one_asset import chain_markets
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.records.quotes import SetAside
from arbwatch.market.records.results import MarketKey, Repair
from arbwatch.market.scans.calendars.markets import CalendarMarkets
from arbwatch.market.scans.calendars.plans import plan_calendars
from arbwatch.market.scans.leftovers import Leftovers, Uncleared
from arbwatch.market.scans.repair import (
    ChainRepair,
    Repairer,
    Scales,
    least_moves,
    reports_of,
    widening_of,
)
from arbwatch.market.scans.single import STAGES
from arbwatch.solver import SolverError
from arbwatch.solver.arrays import Flags
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.one_asset import bound_profits, with_least_mass
from arbwatch.solver.repairs import LEAST_MASS

_NO_PROFIT = 1e-7  # in the market's currency


class Widened(NamedTuple):
    repairs: list[Repair]  # one for each chain
    outliers: list[SetAside]
    is_outlier: Flags  # one for each row


def widen_quotes(terms: Terms) -> Widened:
    """Repair each chain, so that not even a free butterfly is left, and then each calendar.

    Fees count as `terms` has them. Raises `SolverError`, naming the market.
    """
    repairs, keys = _repair_chains(terms), terms.screening.quotes.keys
    _repair_calendars(repairs, terms)
    reports = reports_of(repairs, terms)
    by_chain = [reports.get(chain, (Repair(0.0, ()), ())) for chain in range(len(keys))]
    outliers = [quote for _, own in by_chain for quote in own]
    return Widened([repair for repair, _ in by_chain], outliers, widening_of(repairs, terms)[1])


def _repair_chains(terms: Terms) -> dict[int, ChainRepair]:
    quotes, parts = terms.screening.quotes, []
    for strategy in (each for stage in STAGES for each in stage if terms.applies(each).any()):
        markets = chain_markets(terms, strategy)
        if strategy is Strategy.CARRY:
            markets = with_least_mass(markets, LEAST_MASS)
        fails = terms.applies(strategy) & (bound_profits(markets).at_most > 0)
        if fails.any():
            every = Uncleared(strategy, np.arange(len(markets)), markets, terms.sides(strategy))
            parts.append(every.take(np.flatnonzero(fails)))
    if not parts:
        return {}
    leftovers, repairs = Leftovers(parts, quotes), {}
    repairer = Repairer(terms, leftovers)
    for chain in leftovers.markets_of:
        with _naming(quotes.keys[chain]):
            repairs[chain] = repairer.repair(chain, leftovers.solve(chain, Deadline()), Deadline())
    return repairs


def _repair_calendars(repairs: dict[int, ChainRepair], terms: Terms) -> None:
    """Add to the chains' own repairs. Widening a quote leaves every other market clean."""
    quotes, markets = terms.screening.quotes, CalendarMarkets(terms, repairs)
    plans = plan_calendars(terms, markets.has_options)
    chosen = plans.by_calendar.any(plans.is_joined)
    added, is_out = np.zeros((len(quotes), 2)), np.zeros(len(quotes), bool)
    for parts in markets.clear_by_hulls(plans, chosen, np.full(len(chosen), _NO_PROFIT))[1]:
        leftovers = Leftovers(parts, quotes)
        scales = Scales.of(leftovers, terms)._replace(row=leftovers.sides.row)
        for sold, numbers in sorted(leftovers.markets_of.items()):
            with _naming(quotes.keys[sold]):
                programmes = leftovers.solve(sold, Deadline())
                for number, programme in zip(numbers, programmes, strict=True):
                    own = scales.within(leftovers.span(number))
                    before = added[own.row, own.column] / own.units
                    moves, _ = least_moves(programme, own, before, is_out, math.inf, Deadline())
                    added[own.row, own.column] += moves * own.units
    for chain in np.unique(quotes.owner[added.any(axis=1)]).tolist():
        own_rows = added[quotes.starts[chain] : quotes.starts[chain + 1]]
        repairs.setdefault(chain, ChainRepair.of_nothing(len(own_rows))).money += own_rows


@contextmanager
def _naming(key: MarketKey) -> Iterator[None]:
    try:
        yield
    except SolverError as error:
        raise SolverError(f"{key.name} {key.expiry}: {error}") from None
