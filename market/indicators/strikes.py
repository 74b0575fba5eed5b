"""One chain by strike: each quote, its volatility, and the range that the other quotes leave it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.instruments import Sides, offers_of, sides_of, usable_offers
from arbwatch.market.conventions.one_asset import markets_of
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.indicators.black import implied_vol
from arbwatch.market.indicators.chains import implied_by
from arbwatch.market.indicators.parity import Options
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.one_asset import price_limits

# In a long chain, a block of strikes is hedged with its neighbours and a sample of the others.
_BLOCK, _MARGIN, _SAMPLED = 16, 8, 16


class StrikeRow(NamedTuple):
    """Prices are in the quoted units, and NaN stands for none."""

    contract: str
    type: str
    strike: float
    bid: float
    ask: float
    bid_vol: float
    ask_vol: float
    vol: float  # of the mid
    lower: float  # an ask below this is arbitrage against the other quotes, after fees
    upper: float  # and so is a bid above this; NaN if nothing covers the option


def by_strike(terms: Terms, chain: int) -> list[StrikeRow]:
    """The chain's calls and puts, in order of strike and then type.

    The ranges ignore sizes, and are descriptions. Where the other quotes hold arbitrage among
    themselves, they count at their least repair.
    """
    quotes, every = terms.screening.quotes, Options.of(terms)
    options = Options._make([column[every.chain == chain] for column in every])
    if not len(rows := options.row):
        return []
    implied = implied_by(options, terms)
    prices = np.array([options.bid, options.ask, (options.bid + options.ask) / 2])
    forward, years = implied.mirrored_forward[chain], implied.years[chain]
    vols = implied_vol(
        prices, forward, options.strike, years, ~options.is_put, implied.discount[chain]
    )
    lower, upper = _ranges(terms, chain)[:, rows - quotes.starts[chain]]
    quoted = (quotes[name][rows] for name in ("type", "strike", "bid", "ask"))
    columns = (column.tolist() for column in (*quoted, *vols, lower, upper))
    table = map(StrikeRow, quotes.names(rows), *columns)
    return sorted(table, key=lambda row: (row.strike, row.type))


def _ranges(terms: Terms, chain: int) -> Floats:
    """The tightest lower and upper limit that any strategy puts on each of the chain's rows."""
    quotes, figures = terms.screening.quotes.take([chain]), terms.figures.take(np.array([chain]))
    is_option = quotes.is_a("call") | quotes.is_a("put")
    is_quoted = ~np.isnan([quotes["bid"], quotes["ask"]])
    # An option needs both its sides here, to stand for selling and for buying it.
    either = np.where(is_option, np.fmax(quotes["bid"], quotes["ask"]), np.nan)
    bid, ask = np.where(is_quoted, [quotes["bid"], quotes["ask"]], either)
    offers = offers_of(quotes.with_columns(bid=bid, ask=ask), quotes.owner, figures)
    ranks = np.unique(np.where(is_option, quotes["strike"], -np.inf), return_inverse=True)[1]
    lower, upper = np.zeros(len(quotes)), np.full(len(quotes), np.nan)
    for strategy in (each for each in Strategy if terms.applies(each)[chain]):
        usable = offers.take(usable_offers(offers, strategy))
        sides = sides_of(usable, figures, strategy)
        low, high = (band[chain] for band in terms.discount(strategy))
        can_trade = is_quoted[sides.buy.astype(np.intp), sides.row]
        rank = np.where(is_option[sides.row], ranks[sides.row], -1)
        limits = _limits(sides, rank, can_trade, low, high)
        limit = usable.quoted + (limits - sides.price) * sides.units / usable.multiplier
        np.fmax.at(lower, sides.row[sides.buy], limit[sides.buy])
        np.fmin.at(upper, sides.row[~sides.buy], limit[~sides.buy])
    return np.array([lower, upper]).round(9)


def _limits(sides: Sides, rank: Ints, can_trade: Flags, low: float, high: float) -> Floats:
    """For each side of an option, the solver's price beyond which it is arbitrage.

    `rank` is the place of a side's strike among the chain's, and −1 for shares and futures.
    """
    limits, count = np.full(len(rank), np.nan), rank.max(initial=-1) + 1
    block = _BLOCK if count > _BLOCK + 2 * _MARGIN + _SAMPLED else max(count, 1)
    is_sampled = (rank < 0) | (rank % (count // _SAMPLED + 1) == 0) | (rank == count - 1)
    for first in range(0, count, block):
        (kept,) = np.nonzero(
            is_sampled | ((rank >= first - _MARGIN) & (rank < first + block + _MARGIN))
        )
        own = sides.take(kept)
        (wanted,) = np.nonzero((rank[kept] >= first) & (rank[kept] < first + block))
        market = markets_of(own, np.zeros(len(kept), np.intp), np.array([low]), np.array([high]))
        limits[kept[wanted]] = price_limits(
            replace(market, size=can_trade[kept].astype(float)), own.row, wanted
        )
    return limits
