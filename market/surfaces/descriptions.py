"""What a surface's verdicts say besides: their terms in words, indicators, and faults."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.faults.inquiry import Verdict
from arbwatch.market.faults.records import crossed_faults, faults_by_market, faults_named
from arbwatch.market.indicators.black import implied_vol
from arbwatch.market.records.results import Fault, MarketKey
from arbwatch.market.surfaces.carry import Band, Origin
from arbwatch.market.surfaces.slices import Slice, Surfaces
from arbwatch.solver.arrays import Floats

_QUOTED = (Origin.TABLE, Origin.PARITY)


def notes_on(piece: Slice) -> dict[str, str]:
    """What a verdict on this slice rests on, in words that an underlying's expiries share."""
    forward, what = piece.carry.forward, "volatility" if piece.in_vols else "price"
    discount = piece.carry.discount
    origin = f"comes from {forward.origin}" if forward else "may be anything"
    frictions = (
        f"Exercise is European, there are no fees, and each {what} may be out by half a unit in "
        "its column's last digit."
    )
    if piece.columns[0] == "bid" and (piece.bid == piece.ask).all():
        frictions = f"Each bid equals its ask, so these are prices and not quotes. {frictions}"
    return {
        "without frictions": frictions,
        "terms": f"The forward {origin}, and the discount comes from {discount.origin}.",
    }


def assumptions_of(slices: Sequence[Slice]) -> dict[str, str]:
    """What a finding rests on. The first slice is the one that is sold."""
    carry = slices[0].carry
    words = notes_on(slices[0]) | {"size": "Each price is good for one contract."}
    words |= {"forward": _in_words(carry.forward)} if carry.forward else {}
    words["discount"] = _in_words(carry.discount)
    if len(slices) > 1:
        words["calendar"] = (
            "A later option is worth at least this expiry's at the same strike ÷ forward, each as "
            "a share of its discounted forward. Dividends are taken to be a share of the price."
        )
    return words


def why_indicative(piece: Slice) -> str:
    reason = "judged without frictions, at prices that nobody need trade at"
    if piece.carry.forward and piece.carry.forward.origin == Origin.SPOT:
        return f"{reason}; a `forward` column would replace the guess from the underlying's price"
    return reason


def indicators_of(piece: Slice) -> dict[str, float]:
    """Only what the table itself supports: a guessed forward or rate is no indicator."""
    forward, discount, found = piece.carry.forward, piece.carry.discount, {}
    if forward is not None:
        mids = (piece.bid + piece.ask) / 2
        near = np.sort(np.argsort(np.abs(piece.strike - forward.best))[:4])
        vols = vols_of(piece, mids[near], near, forward.best, discount.best)
        strikes = piece.strike[near][np.isfinite(vols)]
        if len(strikes) and piece.strike[0] <= forward.best <= piece.strike[-1]:
            found["atm_vol"] = float(np.interp(forward.best, strikes, vols[np.isfinite(vols)]))
        if forward.origin in _QUOTED:
            found["forward"] = forward.best
    in_coins = piece.carry.prepaid and piece.carry.prepaid.origin == Origin.TABLE
    if discount.origin in _QUOTED and not in_coins:
        found["rate"] = 0.0 - math.log(discount.best) / piece.years
    return found


def vols_of(
    piece: Slice, prices: Floats, at: np.ndarray, forward: float, discount: float
) -> Floats:
    """The volatilities of some of a slice's options at these prices; NaN where there is none."""
    return implied_vol(prices, forward, piece.strike[at], piece.years, ~piece.is_put[at], discount)


def faults_in(
    surfaces: Surfaces, verdict: Verdict, assumptions: Assumptions
) -> dict[MarketKey, tuple[Fault, ...]]:
    """Each in the terms of the table's own column, which may hold volatilities."""
    screening, quotes = surfaces.screening, surfaces.screening.quotes
    nearest = np.zeros(len(verdict.rows))
    for chain in np.unique(quotes.owner[verdict.rows]).tolist():
        piece, own = surfaces.slices[chain], quotes.owner[verdict.rows] == chain
        order = np.argsort(piece.rows)
        at, moves = order[np.searchsorted(piece.rows[order], verdict.rows[own])], verdict.moves[own]
        ends = piece.ask[at] + piece.rounding[at], piece.bid[at] - piece.rounding[at]
        prices = np.maximum(np.where(moves > 0, *ends) + moves, 0.0)
        if piece.in_vols and (forward := piece.carry.forward):
            prices = vols_of(piece, prices, at, forward.best, piece.carry.discount.best)
        # With more digits than its column, the figure would be held to a finer tolerance.
        step = 10 ** np.floor(np.log10(2.001 * piece.written_to[at]))
        nearest[own] = np.rint(prices / step) * step

    def in_column(chain: int, fault: Fault) -> Fault:
        return replace(fault, side=surfaces.columns[chain][fault.side == "ask"])

    named = faults_named(screening, assumptions, verdict, nearest)
    for at, row in enumerate(verdict.rows.tolist()):
        fault = in_column(quotes.owner[row], named[at])
        named[at] = replace(fault, quoted=float(quotes[fault.side][row]))
    crossed = crossed_faults(surfaces.raw, screening, verdict)
    crossed = [(chain, in_column(chain, fault)) for chain, fault in crossed]
    return faults_by_market(quotes, verdict, named, crossed)


def _in_words(band: Band) -> str:
    low, high = f"{band.low:.8g}", f"{band.high:.8g}"
    return f"{low}." if low == high else f"Between {low} and {high}."
