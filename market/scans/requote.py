"""Repair a batch's rows: the nearest quotes without arbitrage, and one price for each contract."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.terms import terms_of
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.quotes import SetAside
from arbwatch.market.records.results import Fault, MarketKey, Move, Repair
from arbwatch.market.scans.engine import Rules, judge_underlyings
from arbwatch.market.scans.widening import widen_quotes
from arbwatch.market.surfaces.prices import OnePrice, one_price
from arbwatch.market.surfaces.slices import (
    FORMS,
    Surfaces,
    is_surface,
    screen_numbered,
    surfaces_of,
)
from arbwatch.solver.arrays import Flags, Floats, Ints

FIGURES = tuple(dict.fromkeys(name for form in FORMS for name in form))
_PLACES = 1e6  # widened prices are written to six decimals, rounded outwards


class Requoted(NamedTuple):
    """The arrays have an entry for each row of the batch."""

    kept: Flags  # the row is usable, and no outlier
    figures: dict[str, Floats]  # the quote table's `FIGURES`, repaired
    repairs: dict[MarketKey, Repair]
    set_aside: list[SetAside]


class Annotations(NamedTuple):
    """An entry for each row of the batch. The quotes are prices, whatever the table holds."""

    bid: Floats
    ask: Floats
    prices: OnePrice
    faults: dict[int, Fault]  # by row


def requote(quotes: Quotes, rules: Rules) -> Requoted:
    """Widen bids and asks until no arbitrage is left before fees, within or across expiries.

    A surface gets its nearest arbitrage-free figures. OTC quotes pass unchanged. Raises
    `SolverError`.
    """
    frictionless = is_surface(quotes, rules.assumptions)
    return _requoted(quotes, rules, ~frictionless, frictionless)


def annotate(quotes: Quotes, rules: Rules, requoted: Requoted) -> Annotations:
    """Name each row's fault, and give it a price that holds no arbitrage without frictions.

    The quotes that the repair moved or left out are widened further, to hold that price.
    """
    numbered = quotes.with_columns(line=np.arange(len(quotes), dtype=float))
    judged = judge_underlyings(numbered, replace(rules, dump=False), None)
    named = (fault for own in judged for each in own for fault in each.scan.faults)
    faults = {fault.line: fault for fault in named if fault.line is not None}
    faulty = np.zeros(len(quotes), bool)
    faulty[[*faults]] = True
    prices = one_price(surfaces_of(quotes, rules.assumptions, rules.reference, None), faulty)

    are_surfaces = is_surface(quotes, rules.assumptions)
    is_quoted = ~are_surfaces[quotes.owner]
    bid, ask = _around_prices(quotes, is_quoted, requoted, prices, faults)
    if (((bid > 0) | (ask > 0)) & ~requoted.kept & is_quoted).any():
        # Widen again, now with the rows that the repair left out.
        lenient = rules.assumptions.model_copy(update={"outlier": np.inf, "suspect": np.inf})
        whole, rules = quotes.with_columns(bid=bid, ask=ask), replace(rules, assumptions=lenient)
        figures = _requoted(whole, rules, ~are_surfaces, np.zeros_like(are_surfaces)).figures
        bid, ask = figures["bid"], figures["ask"]
    return Annotations(bid, ask, prices, faults)


def _requoted(quotes: Quotes, rules: Rules, widened: Flags, refitted: Flags) -> Requoted:
    """The flags choose the chains that are mended in each way."""
    figures = {name: quotes[name].copy() for name in FIGURES}
    result = Requoted(np.zeros(len(quotes), bool), figures, {}, [])
    for chosen, mend in ((widened, _widen), (refitted, _refit)):
        if chosen.any():
            rows = np.flatnonzero(chosen[quotes.owner])
            mend(quotes.take(np.flatnonzero(chosen)), rows, rules, result)
    return result


def _around_prices(
    quotes: Quotes, is_quoted: Flags, requoted: Requoted, prices: OnePrice, faults: dict[int, Fault]
) -> tuple[Floats, Floats]:
    """Each row's bid and ask. Unless its quote was sound, they are stretched to hold its price."""
    bid, ask, kept = requoted.figures["bid"].copy(), requoted.figures["ask"].copy(), requoted.kept
    has_lost_bid = (quotes["bid"] > 0) & np.isnan(bid)
    is_mended = (bid < quotes["bid"]) | (ask > quotes["ask"]) | has_lost_bid
    for row, fault in faults.items():
        is_mended[row] = True
        # A faulty row that the repair left out gets its nearest sound price instead.
        if not kept[row] and fault.side in ("bid", "ask") and fault.nearest is not None:
            (bid if fault.side == "bid" else ask)[row] = fault.nearest

    # A surface starts from its own figures as prices, and one figure becomes the fitted price.
    frictionless = ~is_quoted & np.isfinite(prices.price)
    in_prices = np.isfinite(quotes["bid"]) | np.isfinite(quotes["ask"])
    bid = np.where(frictionless, np.where(in_prices, quotes["bid"], prices.bid), bid)
    ask = np.where(frictionless, np.where(in_prices, quotes["ask"], prices.ask), ask)
    is_single = frictionless & ~in_prices & ((prices.bid == prices.ask) | ~kept)
    inside = np.where(frictionless | is_mended | ~kept, prices.price, np.nan)
    return (
        np.where(is_single | (inside < bid), inside, bid),
        np.where(is_single | ((inside > ask) & (ask > 0)), inside, ask),
    )


def _widen(quotes: Quotes, rows: Ints, rules: Rules, result: Requoted) -> None:
    """Fill in the result's `rows`, which are these quotes'."""
    no_fees, free = (
        rules.assumptions.model_copy(update={"delivery_fees": {}}),
        np.zeros(len(quotes)),
    )
    without_fees = quotes.with_columns(fee=free, delivery_fee=free)
    screening, source = screen_numbered(without_fees, no_fees, None)
    widened, kept = widen_quotes(terms_of(screening, no_fees, rules.reference)), screening.quotes
    if wrong := kept.names(np.flatnonzero(widened.is_outlier & kept.is_a("stock"))):
        # One row is written for all expiries, so shares that are wrong for one are for all.
        shares = {each.quote: each for each in widened.outliers if each.quote in wrong}
        result.set_aside.extend(shares.values())
        rest = ~np.isin(quotes.columns["contract"], wrong)
        _widen(quotes.where(rest), rows[rest], rules, result)
        return
    result.set_aside.extend(quote for own in screening.set_aside for quote in own)
    result.set_aside.extend(widened.outliers)
    result.repairs.update(zip(kept.keys, widened.repairs, strict=True))
    rows = rows[source]
    result.kept[rows[~widened.is_outlier]] = True
    for chain, repair in enumerate(widened.repairs):
        if repair.moves:
            own = np.arange(*kept.starts[chain : chain + 2])
            place = dict(zip(kept.names(own), rows[own].tolist(), strict=True))
            for move in repair.moves:
                outwards = np.ceil if move.side == "ask" else np.floor
                price = outwards(move.repaired * _PLACES) / _PLACES
                result.figures[move.side][place[move.contract]] = price if price > 0 else np.nan


def _refit(quotes: Quotes, rows: Ints, rules: Rules, result: Requoted) -> None:
    """Move each single figure to the fitted one, and stretch each spread to hold that."""
    surfaces = surfaces_of(quotes, rules.assumptions, rules.reference, None)
    in_vols = any(piece.in_vols for piece in surfaces.slices.values())
    fitted = one_price(surfaces, np.zeros(len(quotes), bool), with_vols=in_vols)
    result.kept[rows[surfaces.source]] = np.isfinite(fitted.price[surfaces.source])
    for chain, key in enumerate(quotes.keys):
        result.set_aside.extend(surfaces.screening.set_aside[chain] + surfaces.unjudged(chain))
        if chain in surfaces.slices:
            result.repairs[key] = _refit_slice(surfaces, chain, fitted, rows, result.figures)


def _refit_slice(
    surfaces: Surfaces, chain: int, fitted: OnePrice, rows: Ints, figures: dict[str, Floats]
) -> Repair:
    piece, moves = surfaces.slices[chain], list[Move]()
    own = surfaces.source[piece.rows]
    new = (fitted.vol if piece.in_vols else fitted.price)[own]
    for column, sign in zip(piece.columns, (-1, 1), strict=True):
        old = figures[column][rows[own]]
        moved = np.flatnonzero((sign * (new - old) > 0) & (old != 0))
        if not len(moved):
            continue
        figures[column][rows[own[moved]]] = new[moved]
        names, sides = surfaces.raw.names(own[moved]), [column] * len(moved)
        moves += map(Move, names, sides, old[moved].tolist(), new[moved].tolist())
    return Repair(sum(abs(move.repaired - move.quoted) for move in moves), tuple(moves))
