"""Decide whether any option of a basket is bid above what covers it, under each strategy."""

from dataclasses import replace

import numpy as np

from arbwatch.market.conventions.exercise import COVERS
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.funds.covers import CoverCurve, CoverMarket
from arbwatch.market.funds.expiry import BasketExpiry
from arbwatch.market.funds.tickets import best_cover, richest
from arbwatch.market.scans.joints.assembly import Request, clean_search
from arbwatch.market.scans.verdict import SEARCH_SHARE, Search
from arbwatch.solver import Detection, Verdict, detect
from arbwatch.solver.arrays import Ints

_MOST_OFFERS = 2000  # that a finding's market takes along, in case its own legs do not hold up


def search_covers(
    expiry: BasketExpiry, sound: bool, request: Request
) -> tuple[list[Search], float | None]:
    """A search for each strategy, and the least by which a cover costs more than a bid."""
    searches, slacks = [], []
    for strategy in reversed(expiry.strategies):
        own = expiry.own_market(strategy, sound)
        kinds = [COVERS[strategy]] if strategy in COVERS else ["call", "put"]
        found = (expiry.cover_market(own, kind == "put", sound) for kind in kinds)
        markets = [market for market in found if market and len(market.bids.side)]
        slacks += [
            (market.members.cost(market.bids.level) - market.bids.price).min() for market in markets
        ]
        searches.append(_search(expiry, own, markets, request))
    return searches, float(min(slacks)) if slacks else None


def _search(
    expiry: BasketExpiry, own: OptionMarket, markets: list[CoverMarket], request: Request
) -> Search:
    def joined(sides: list[Ints]) -> OptionMarket:
        members = expiry.member_chains(np.unique(np.concatenate([np.zeros(0, np.intp), *sides])))
        return expiry.market([*own.chains, *members], own.strategy)

    bounds = [market.profit_bound() for market in markets]
    at_most = None if None in bounds else sum(filter(None, bounds), 0.0)
    if at_most is not None and at_most <= own.tolerance:
        shown = (
            joined([market.members.vertices.side for market in markets]) if request.dump else own
        )
        return clean_search(shown, at_most)
    options = joined([sides for market in markets for sides in _useful(expiry, market)])
    if (best := best_cover(options)) and best.profit > options.tolerance:
        found = Detection(
            Verdict.ARBITRAGE, best.profit, at_most, best.trade, None, options.tolerance, 0.0
        )
        return Search(options, found)
    # No one option earns enough, but several together might. Only all the asks can prove not.
    if (search := _by_solver(options, request)).detection.verdict == Verdict.ARBITRAGE:
        return search._replace(detection=replace(search.detection, at_most=at_most))
    return _by_solver(joined([market.members.asks.side for market in markets]), request)


def _by_solver(options: OptionMarket, request: Request) -> Search:
    limit = max(request.deadline.left * SEARCH_SHARE, 0.0)
    found = detect(options.market, tolerance=options.tolerance, time_limit=limit)
    return Search(options, replace(found, measure=None))


def _useful(expiry: BasketExpiry, market: CoverMarket) -> list[Ints]:
    """The members' offers that the best trade needs, and those of the best on firm quotes."""
    members, sides = market.members, []
    firm = members.asks.take(expiry.is_firm(members.asks))
    curves = [members]
    if 0 < len(firm.side) < len(members.asks.side):
        curves += filter(None, [CoverCurve.of(firm, members.weights, members.mass, members.is_put)])
    if len(members.vertices.side) <= _MOST_OFFERS:
        return [curve.vertices.side for curve in curves]
    for bid in richest(market):
        levels = (float(market.bids.level[bid]), *market.member_levels(bid))
        sides += [curve.mix(level).offers.side for curve in curves for level in levels]
    return sides
