"""Judge prices or volatilities without frictions, within each expiry and across expiries."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.faults.curves import GIVEN, Prices
from arbwatch.market.faults.inquiry import Evidence, Inquiry
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import instant
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import Finding, Grade, Kind, Move, Outcome, Repair, Scan
from arbwatch.market.surfaces.descriptions import (
    assumptions_of,
    faults_in,
    indicators_of,
    notes_on,
    why_indicative,
)
from arbwatch.market.surfaces.markets import SliceMarket, limits_of
from arbwatch.market.surfaces.slices import Surfaces, surfaces_of
from arbwatch.market.text import spoken
from arbwatch.solver import CertificateError, SolverError, Trade, simple_trade
from arbwatch.solver.arrays import Floats
from arbwatch.solver.batch import Markets
from arbwatch.solver.check import check_misses
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.one_asset import best_trades, bound_profits

_MOST_SIDES = 200_000  # that are put to the hulls at once
_PRECISION = 1e-7  # of the price of cash, in the search for faults
_NO_FORWARD = (
    "expiries can be compared only through their forwards: give a `forward` or an "
    "`underlying_price`, or both calls and puts"
)


class _Judged(NamedTuple):
    market: SliceMarket
    scan: Scan
    misses: Floats  # how far each offer must move, beyond its rounding, for no arbitrage to be left


def judge_surfaces(
    quotes: Quotes,
    assumptions: Assumptions,
    reference: Reference,
    now: datetime | None,
    time_limit: float,
) -> list[Scan]:
    """Every chain's verdict and every calendar's, with their faults. `time_limit` is for each."""
    if not quotes.series:
        return []
    surfaces = surfaces_of(quotes, assumptions, reference, now)
    kept = surfaces.screening.quotes
    markets = (SliceMarket.of(piece, kept) for piece in surfaces.slices.values())
    singles = [*_judge(markets, Kind.SINGLE, surfaces, time_limit)]
    inquiry = Inquiry(kept, np.ones(len(kept.series), bool))
    if evidence := _evidence(singles, kept):
        inquiry.examine_chains(evidence)

    # Without its faults and with its repair, a chain brings no arbitrage of its own to a calendar.
    is_sound = np.append(~inquiry.faulty, True)
    sound = {
        market.chain: market.widened(misses).where(is_sound[market.rows])
        for market, _, misses in singles
    }
    plans, skipped = _plan_calendars(surfaces, assumptions)
    joined = (sound[sold].against([sound[at] for at in later]) for sold, later in plans.items())
    calendars = [*_judge(joined, Kind.CALENDAR, surfaces, time_limit)]
    if evidence := _evidence(calendars, kept):
        inquiry.examine_calendars(evidence)

    scans = {scan.key: scan for scan in (*_unjudged(surfaces), *skipped)}
    scans |= {each.scan.key: each.scan for each in (*singles, *calendars)}
    for key, faults in faults_in(surfaces, inquiry.verdict(), assumptions).items():
        scans[key] = replace(scans[key], faults=faults)
    return [*scans.values()]


def _plan_calendars(
    surfaces: Surfaces, assumptions: Assumptions
) -> tuple[dict[int, list[int]], list[Scan]]:
    """The later chains that can cover each chain, and the calendars in which none can."""
    time, ends, limit = surfaces.screening.time, surfaces.screening.ends, assumptions.stale_after
    too_old = f"no later expiry was quoted within {spoken(limit)} of this one"
    plans, skipped = {}, []
    for slices in surfaces.calendars():
        for piece in slices:
            sold = piece.chain
            later = [other for other in slices if ends[other.chain] > ends[sold]]
            known = [other.chain for other in later if other.carry.forward and piece.carry.forward]
            if recent := [
                at for at in known if abs(time[at] - time[sold]) <= limit.total_seconds()
            ]:
                plans[sold] = recent
            elif later:
                key = surfaces.raw.keys[sold]._replace(kind=Kind.CALENDAR)
                reason = too_old if known else _NO_FORWARD
                skipped.append(Scan(key, Outcome.SKIPPED, reason, quoted_at=instant(time[sold])))
    return plans, skipped


def _judge(
    markets: Iterator[SliceMarket], kind: Kind, surfaces: Surfaces, time_limit: float
) -> Iterator[_Judged]:
    """Hulls prove most markets clean, many at a time. The rest get a linear programme each."""
    for batch in _batches(markets):
        bounds = bound_profits(Markets.stack([market.for_search() for market in batch])).at_most
        for market, at_most in zip(batch, bounds.tolist(), strict=True):
            clean = _clean(market, kind, surfaces)
            if at_most <= market.tolerance:
                nothing = market.where(np.zeros(len(market.rows), bool))  # to free its memory
                kept = market if kind == Kind.SINGLE else nothing
                yield _Judged(kept, replace(clean, at_most=at_most), np.zeros(len(kept.rows)))
                continue
            deadline = Deadline(time_limit)
            try:
                judged = _search(market, clean, surfaces.screening.quotes, deadline)
            except (SolverError, CertificateError) as error:
                scan = replace(clean, verdict=Outcome.UNDECIDED, reason=str(error), repair=None)
                judged = _Judged(market, scan, np.zeros(len(market.rows)))
            yield judged._replace(scan=replace(judged.scan, seconds=deadline.elapsed))


def _batches(markets: Iterator[SliceMarket]) -> Iterator[list[SliceMarket]]:
    batch, sides = [], 0
    for market in markets:
        batch.append(market)
        if (sides := sides + len(market.rows)) >= _MOST_SIDES:
            yield batch
            batch, sides = [], 0
    if batch:
        yield batch


def _search(market: SliceMarket, clean: Scan, quotes: Quotes, deadline: Deadline) -> _Judged:
    best, terms = best_trades(market.for_search(), deadline), market.terms
    offers, beyond = terms.offers, check_misses(terms.with_rounding, best.laws.measure(0))
    misses = np.maximum(*beyond) / terms.in_units(np.ones(len(market.rows)))
    if best.at_most[0] <= market.tolerance:
        return _Judged(market, replace(clean, at_most=float(best.at_most[0])), misses)
    if not best.at_least[0] > 0:
        raise SolverError("the profit is too near zero to tell")

    held = best.amounts > 0
    legs = np.where(offers.buy, best.amounts, -best.amounts)[held].tolist()
    trade = Trade(float(best.cash[0]), {str(at): amount for at, amount in enumerate(legs)})
    finding = _finding(market.where(held), trade, quotes, deadline)
    # Every leg can earn its rounding on top of what the search saw.
    at_most = float(best.at_most[0] + offers.rounding @ offers.multiplier)
    found = replace(
        clean,
        verdict=Outcome.ARBITRAGE,
        at_least=finding.trade.profit,
        at_most=at_most,
        finding=finding,
        repair=clean.repair and _repair(market, misses, quotes),
    )
    return _Judged(market, found, misses)


def _finding(legs: SliceMarket, trade: Trade, quotes: Quotes, deadline: Deadline) -> Finding:
    terms, labels = legs.terms, legs.labels(quotes)
    main = terms.ticket(trade, labels)
    short = simple_trade(terms.with_rounding, trade, time_limit=max(deadline.left / 2, 0.0))
    is_shorter = short is not None and len(short.trade.legs) < len(trade.legs)
    simple = terms.ticket(short.trade, labels) if short and is_shorter else None
    reason, evidence = why_indicative(legs.slices[0]), terms.evidence(labels)
    return Finding(
        Grade.INDICATIVE, reason, main, simple, None, assumptions_of(legs.slices), evidence
    )


def _repair(market: SliceMarket, misses: Floats, quotes: Quotes) -> Repair:
    moved = (misses > market.terms.offers.rounding * 1e-3) & (market.rows != GIVEN)
    offers, sizes = market.terms.offers.take(moved), misses[moved]
    repaired = offers.price + np.where(offers.buy, sizes, -sizes)
    sides = np.where(offers.buy, "ask", "bid").tolist()
    names = quotes.names(market.rows[moved])
    moves = map(Move, names, sides, offers.price.tolist(), repaired.tolist())
    return Repair(float(sizes.sum()), tuple(moves))


def _clean(market: SliceMarket, kind: Kind, surfaces: Surfaces) -> Scan:
    """The market's record, should it be clean."""
    piece, screening = market.slices[0], surfaces.screening
    scan = Scan(
        screening.quotes.keys[piece.chain]._replace(kind=kind),
        Outcome.CLEAN,
        quotes=sum(len(each.rows) for each in market.slices),
        quoted_at=instant(max(screening.time[each.chain] for each in market.slices)),
        notes=notes_on(piece),
    )
    if kind == Kind.CALENDAR:
        return scan
    scan = replace(scan, repair=Repair(0.0, ()), indicators=indicators_of(piece))
    return _with_set_aside(scan, piece.chain, surfaces)


def _with_set_aside(scan: Scan, chain: int, surfaces: Surfaces) -> Scan:
    screening, unsupported = surfaces.screening, surfaces.unjudged(chain)
    unused = int(screening.unused[chain]) + len(unsupported)
    return replace(scan, set_aside=screening.set_aside[chain] + unsupported, unused=unused)


def _unjudged(surfaces: Surfaces) -> Iterator[Scan]:
    """The records of the chains that have no slice."""
    quotes, time = surfaces.screening.quotes, surfaces.screening.time
    for chain, key in enumerate(quotes.keys):
        if chain not in surfaces.slices:
            scan = Scan(key, Outcome.SKIPPED, quoted_at=instant(time[chain]))
            scan = _with_set_aside(scan, chain, surfaces)
            counts = Counter(each.reason for each in scan.set_aside).most_common()
            reason = "no usable quotes: " + ", ".join(f"{count} {why}" for why, count in counts)
            yield replace(scan, reason=surfaces.skipped.get(chain, reason))


def _evidence(judged: Sequence[_Judged], quotes: Quotes) -> Evidence | None:
    if not (dirty := [each for each in judged if each.scan.finding]):
        return None
    prices = Prices.join([each.market.prices() for each in dirty])
    limits = limits_of([each.market for each in dirty], len(quotes.series))
    misses = np.concatenate([each.misses for each in dirty])
    moved = prices.row[(misses > 0) & (prices.row != GIVEN)]
    return Evidence(prices, limits, prices, limits, _PRECISION * limits.low, moved)
