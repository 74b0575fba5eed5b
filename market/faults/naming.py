"""Name the quotes at fault in a batch's verdicts, each with the markets that it spoils."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from arbwatch.market.conventions.exercise import COVERS, Strategy
from arbwatch.market.conventions.instruments import Sides
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.faults.curves import Limits, Prices
from arbwatch.market.faults.inquiry import Evidence, Inquiry, Verdict
from arbwatch.market.faults.records import crossed_faults, faults_by_market, faults_named
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.quotes import Reason
from arbwatch.market.records.results import Fault, Kind, MarketKey, Scan
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import spans

# How closely the price of cash is sought. Early exercise leaves far more room than boxes do.
_FOR_AMERICAN, _FOR_EUROPEAN = 1e-2, 1e-6


def faults_of(
    quotes: Quotes,
    terms: Terms,
    scans: Sequence[Scan],
    members: Mapping[MarketKey, Sequence[int]],
) -> dict[MarketKey, tuple[Fault, ...]]:
    """The faults of each market that has any. One quote's fault is the same in all its markets.

    `quotes` are as they were before screening. `members` gives the chains of calendars, the sold
    one first: of each that has a finding, and of any that may have lost an outlier.
    """
    screening, kept = terms.screening, terms.screening.quotes
    singles = [scan for scan in scans if scan.finding and scan.key.kind == Kind.SINGLE]
    is_dirty = _marked(kept, [kept.index[scan.key] for scan in singles])
    inquiry = Inquiry(
        kept, is_dirty | _marked(kept, [at for own in members.values() for at in own])
    )
    if singles:
        inquiry.examine_chains(_within_chains(terms, is_dirty, singles))

    # A calendar may be clean only for want of an outlier that the inquiry has found sound.
    outliers = {kept.index[scan.key]: own for scan in singles if (own := _outliers(scan))}
    rows = _rows_named(kept, outliers)
    is_spared = _marked(kept, kept.owner[rows[~inquiry.faulty[rows]]])
    calendars = [
        scan
        for scan in scans
        if scan.key in members and (scan.finding or is_spared[members[scan.key]].any())
    ]
    if calendars:
        chains = [members[scan.key] for scan in calendars]
        inquiry.examine_calendars(_across_expiries(terms, chains, calendars))
    is_clean = _marked(kept, [members[scan.key][0] for scan in calendars if not scan.finding])
    verdict = inquiry.verdict().without_repeats_in(is_clean)
    named = faults_named(screening, terms.assumptions, verdict, _nearest(kept, verdict))
    return faults_by_market(kept, verdict, named, crossed_faults(quotes, screening, verdict))


def _outliers(scan: Scan) -> set[str]:
    return {each.quote for each in scan.set_aside if each.reason is Reason.OUTLIER}


def _rows_named(quotes: Quotes, contracts: Mapping[int, set[str]]) -> Ints:
    """The rows of some contracts of each of some chains."""
    chains = np.array([*contracts], np.intp)
    rows = spans(quotes.starts[chains], quotes.starts[chains + 1])
    named = zip(quotes.owner[rows].tolist(), quotes.names(rows), strict=True)
    return np.asarray(rows[np.array([name in contracts[chain] for chain, name in named], bool)])


def _within_chains(terms: Terms, is_dirty: Flags, scans: Sequence[Scan]) -> Evidence:
    def prices(strategy: Strategy) -> Prices:
        sides = terms.sides(strategy)
        sides = sides.take(is_dirty[sides.owner])
        return _prices(terms, sides, sides.owner)

    carried = prices(Strategy.CARRY)
    by_type = Prices.join([*map(prices, COVERS), carried.take(~terms.can_cover[carried.market])])
    index, suspects = terms.screening.quotes.index, defaultdict(set)
    for scan in scans:
        moved = (move.contract for move in (scan.repair.moves if scan.repair else ()))
        suspects[index[scan.key]] = {*moved, *_outliers(scan)}
    evidence = _evidence(terms, by_type, carried, suspects)
    return evidence._replace(exercised=prices(Strategy.EXERCISE))


def _across_expiries(
    terms: Terms, members: Sequence[Sequence[int]], scans: Sequence[Scan]
) -> Evidence:
    """Each calendar holds its sold chain's sides and the later chains' asks."""
    sold = np.repeat([own[0] for own in members], [len(own) - 1 for own in members])
    later = np.array([at for own in members for at in own[1:]], np.intp)
    is_sold, covers = _marked(terms.screening.quotes, sold), []
    for sides in map(terms.sides, COVERS):
        own, asks = sides.take(is_sold[sides.owner]), sides.take(sides.buy)
        starts = np.searchsorted(asks.owner, np.arange(len(is_sold) + 1))
        counts = np.diff(starts)[later] * terms.can_cover[sold]
        asks = asks.take(spans(starts[later], starts[later] + counts))
        covers += [_prices(terms, own, own.owner), _prices(terms, asks, np.repeat(sold, counts))]

    is_carried = is_sold & (terms.has_european | ~terms.can_cover)
    own, pairs = terms.sides(Strategy.CARRY), np.flatnonzero(is_carried[sold])
    own, asks = own.take(is_carried[own.owner]), terms.later_asks(later[pairs], sold[pairs])
    parts = [_prices(terms, own, own.owner), _prices(terms, asks, sold[pairs][asks.owner])]
    carried = Prices.join(parts)
    by_type = Prices.join([*covers, carried.take(~terms.can_cover[carried.market])])
    suspects: dict[int, set[str]] = defaultdict(set)
    for chains, scan in zip(members, scans, strict=True):
        legs = scan.finding.trade.legs if scan.finding else ()
        suspects[chains[0]].update(leg.contract for leg in legs if leg.quantity < 0)
    return _evidence(terms, by_type, carried, suspects)


def _evidence(
    terms: Terms, by_type: Prices, carried: Prices, suspects: Mapping[int, set[str]]
) -> Evidence:
    """`suspects` names, for each chain, the contracts without which its market is clean."""
    quotes, covered = terms.screening.quotes, terms.can_cover
    band, mass = terms.discount(Strategy.CARRY), terms.discount(Strategy.CALL_COVER)[1]
    return Evidence(
        by_type,
        Limits(np.where(covered, mass, band[0]), np.where(covered, mass, band[1]), terms.tolerance),
        carried,
        Limits(band[0], band[1], terms.tolerance),
        np.where(covered, _FOR_AMERICAN, _FOR_EUROPEAN),
        _rows_named(quotes, suspects),
    )


def _prices(terms: Terms, sides: Sides, market: Ints) -> Prices:
    quotes = terms.screening.quotes
    scale = sides.units / quotes["multiplier"][sides.row]
    return Prices(
        market,
        sides.row,
        sides.buy == (sides.units > 0),
        sides.shape,
        sides.strike,
        sides.price,
        sides.contracts * np.abs(sides.units),
        np.where(quotes.is_a("future")[sides.row], np.sign(scale), scale),
    )


def _nearest(quotes: Quotes, verdict: Verdict) -> Floats:
    """A coin-settled future's move is in coins, so it has none to give in its price."""
    rows, moves = verdict.rows, verdict.moves
    nearest = np.where(moves > 0, quotes["ask"][rows], quotes["bid"][rows]) + moves
    is_in_coins = quotes.is_a("future")[rows] & quotes["inverse"][rows]
    return np.where(is_in_coins, np.nan, np.maximum(nearest, 0.0))


def _marked(quotes: Quotes, chains: Sequence[int] | Ints) -> Flags:
    flags = np.zeros(len(quotes.series), bool)
    flags[np.asarray(chains, np.intp)] = True
    return flags
