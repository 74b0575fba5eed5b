"""Each chain's indicators, for a whole batch. One that its quotes do not support is absent."""

from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.facts.record import Fact, Source
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.indicators.black import implied_vol
from arbwatch.market.indicators.parity import (
    Options,
    Pairs,
    box_discounts,
    implied_discounts,
    implied_forwards,
)
from arbwatch.solver.arrays import Flags, Floats

_YEAR = 365 * 86400.0
_RATE_ERROR = 0.01  # a rate is given only if the mids tell it this well,
_CARRY_ERROR = 0.05  # and a carry only if the spreads leave no more doubt than this
_FORWARD_ERROR = 0.1  # as a share of the forward
_CARRY_DAYS = 7  # over less, the spot price's own timing swamps the carry
_KNOWN_BAND = 0.03  # a wider band of rates is a bound, and its middle is no estimate
_WILDEST_RATE = 1.0  # a box at a rate beyond this says nothing about interest
_MOST_DEVIATIONS = 1.5  # between the forward and a strike that gives its volatility


class Implied(NamedTuple):
    """One entry for each chain, NaN where it is unknown. Rates are continuously compounded."""

    years: Floats
    discount: Floats  # always known: by its boxes, or else at the rate that is assumed
    mirrored_forward: Floats  # for a coin-settled chain, the inverse of its forward
    forward: Floats
    rate: Floats
    lend_rate: Floats
    borrow_rate: Floats
    carry: Floats


def chain_indicators(terms: Terms, spread_needed: Floats) -> list[dict[str, float]]:
    """`spread_needed` comes from the search for each chain's pricing measure."""
    options, quotes = Options.of(terms), terms.screening.quotes
    implied = implied_by(options, terms)
    has_spreads = quotes.by_chain.any(quotes["ask"] >= quotes["bid"])
    columns = {
        "spread_needed": np.where(has_spreads, spread_needed, np.nan).round(4),
        "forward": _significant(implied.forward),
        "atm_vol": _atm_vols(options, implied).round(6),
        **{
            name: getattr(implied, name).round(6)
            for name in ("rate", "lend_rate", "borrow_rate", "carry")
        },
    }
    described: list[dict[str, float]] = [{} for _ in quotes.series]
    for name, values in columns.items():
        (known,) = np.nonzero(np.isfinite(values))
        for chain, value in zip(known.tolist(), (values[known] + 0.0).tolist(), strict=True):
            described[chain][name] = value
    return described


def half_spreads(terms: Terms, strategies: Sequence[Strategy]) -> Floats:
    """For each side of one strategy after another: half its quote's spread, in the solver's prices.

    A quote with only one side has no mid, and stays where it is.
    """
    quotes, halves = terms.screening.quotes, []
    half = np.fmax(quotes["ask"] - quotes["bid"], 0.0) / 2
    money = half * quotes["multiplier"]
    if len(futures := np.flatnonzero(quotes.is_a("future") & quotes["inverse"] & (half > 0))):
        money[futures] /= quotes["bid"][futures] * quotes["ask"][futures]
    for sides in map(terms.sides, strategies):
        halves.append(money[sides.row] / np.abs(sides.units))
    return np.concatenate(halves)


def implied_by(options: Options, terms: Terms) -> Implied:
    """An American chain has no box rate, and early exercise biases its forward and its carry."""
    screening, count, pairs = terms.screening, len(terms.tolerance), Pairs.of(options)
    years = (
        np.where(screening.ends > screening.time, screening.ends - screening.time, np.nan) / _YEAR
    )
    offers = terms.offers
    is_european = np.bincount(offers.owner[offers.american], minlength=count) == 0
    rate, lend, borrow = _box_rates(pairs.take(is_european[pairs.chain]), terms, years)
    assumed, is_known = _assumed_rates(terms, years)
    interest = np.where(np.isnan(rate), assumed, rate)
    discount, inverse = np.exp(-interest * np.nan_to_num(years)), screening.inverse
    with np.errstate(divide="ignore", invalid="ignore"):
        rough = np.where(inverse, 1 / screening.forward, screening.forward)
        mirrored, error = implied_forwards(pairs.two_sided, discount, rough)
        error = error / mirrored
        mirrored = np.where((mirrored > 0) & (error <= _FORWARD_ERROR), mirrored, np.nan)
        future = _futures_mids(terms)
        mirrored = np.where(np.isnan(mirrored), np.where(inverse, 1 / future, future), mirrored)
        forward = np.where(inverse, 1 / mirrored, mirrored)
        carry = interest - np.log(forward / screening.spot) / years
    # A future has no carry of its own, and a coin's feed often gives the forward as its price.
    has_carry = (is_known | ~np.isnan(rate)) & terms.holdable & ~terms.figures.on_future
    has_carry &= (
        ~terms.figures.crypto & (years * 365 >= _CARRY_DAYS) & (error <= _CARRY_ERROR * years)
    )
    carry = np.where(has_carry, carry, np.nan)
    return Implied(years, discount, mirrored, forward, rate, lend, borrow, carry)


def _box_rates(pairs: Pairs, terms: Terms, years: Floats) -> Floats:
    """The rate that the mids imply, and the best that a box earns and costs."""
    if not len(pairs.chain):
        return np.full((3, len(years)), np.nan)
    discount, error = implied_discounts(pairs.two_sided, len(years))
    bid, ask = box_discounts(pairs, terms)
    # No rate at which a box would be arbitrage is the market's.
    discount = np.where(bid > ask, discount, np.where(discount < bid, bid, discount))
    discount = np.where(bid > ask, discount, np.where(discount > ask, ask, discount))
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = (
            -np.log([np.where(error <= _RATE_ERROR * years, discount, np.nan), ask, bid]) / years
        )
    return np.where(np.abs(rates) <= _WILDEST_RATE, rates, np.nan)


def _assumed_rates(terms: Terms, years: Floats) -> tuple[Floats, Flags]:
    """The curve's rate, or else the middle of the band; and whether that is a true estimate."""
    low, high = terms.figures.rate_low, terms.figures.rate_high
    rates, is_known = (low + high) / 2, high - low <= _KNOWN_BAND
    if not terms.reference.curves:
        return rates, is_known

    @cache
    def rate_on(day: date, time: float) -> float:
        curve = terms.reference.curve_on(day)
        return curve.rate(time) if curve else np.nan

    days, times = terms.screening.today.tolist(), np.nan_to_num(years).round(3).tolist()
    for chain, facts in enumerate(terms.facts):
        if facts.origin(Fact.RATE).source is Source.REFERENCE:
            rates[chain], is_known[chain] = rate_on(days[chain], times[chain]), True
    return rates, is_known


def _futures_mids(terms: Terms) -> Floats:
    quotes = terms.screening.quotes
    (rows,) = np.nonzero(quotes.is_a("future"))
    return quotes.by_chain.of(rows).max((quotes["bid"][rows] + quotes["ask"][rows]) / 2)


def _atm_vols(options: Options, implied: Implied) -> Floats:
    """Between the mids' volatilities at the nearest strikes below and above the forward.

    Within a strike the call comes first, so those are the options that are out of the money.
    """
    (quoted,) = np.nonzero(options.ask >= options.bid)
    forward, chains = implied.mirrored_forward, np.arange(len(implied.years))
    if not len(quoted):
        return np.full(len(chains), np.nan)
    places = options.chain[quoted] + 1j * options.strike[quoted]
    above = places.searchsorted(chains + 1j * np.nan_to_num(forward))
    near = quoted[np.clip([above - 1, above], 0, len(quoted) - 1)]
    strike, mid = options.strike[near], (options.bid[near] + options.ask[near]) / 2
    own = np.where(options.chain[near] == chains, forward, np.nan)
    vol = implied_vol(mid, own, strike, implied.years, ~options.is_put[near], implied.discount)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(np.log(strike / forward))
        is_close = distance <= _MOST_DEVIATIONS * vol * np.sqrt(implied.years)
        weight = np.where(is_close, 1 / (distance + 1e-12), 0.0)
        return np.asarray((np.nan_to_num(vol) * weight).sum(axis=0) / weight.sum(axis=0))


def _significant(values: Floats, digits: int = 8) -> Floats:
    """Rounded, so that a price does not print with the noise of its arithmetic."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 10.0 ** (digits - np.ceil(np.log10(np.abs(values))))
        return np.asarray(np.rint(values * scale) / scale)
