"""What chains say about their underlyings' prices. These size allowances and are never traded."""

import numpy as np

from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import Rows, Table
from arbwatch.market.records.groups import Groups
from arbwatch.solver.arrays import Floats

_NEAR_THE_MONEY = 5


def spot_prices(quotes: Quotes) -> Floats:
    """Each chain's `underlying_price` or else that of its shares; NaN if it has neither."""
    stated = quotes["underlying_price"]
    spots = quotes.by_chain.median(np.where(stated > 0, stated, np.nan))
    shares = np.flatnonzero(quotes.is_a("stock"))
    sides = np.concatenate([quotes["bid"][shares], quotes["ask"][shares]])
    quoted = quotes.by_chain.of(np.tile(shares, 2)).median(np.where(sides > 0, sides, np.nan))
    return np.where(np.isnan(spots), quoted, spots)


def implied_forwards(quotes: Quotes) -> Floats:
    """Each chain's forward by put-call parity near the money; NaN if no strike has both.

    Medians keep wrong quotes out of it.
    """
    mids = np.where(np.isnan(quotes["bid"]), 0.0, quotes["bid"]) / 2 + quotes["ask"] / 2
    is_put, owner, strikes = quotes.is_a("put"), quotes.owner, quotes["strike"]
    rows = np.flatnonzero((is_put | quotes.is_a("call")) & (mids > 0))
    rows = np.concatenate([rows[~is_put[rows]], rows[is_put[rows]]])
    rows = rows[quotes.by_chain.of(rows).order(strikes[rows])]
    calls, puts = rows[:-1], rows[1:]
    paired = (owner[calls] == owner[puts]) & (strikes[calls] == strikes[puts])
    paired &= is_put[puts] & ~is_put[calls]
    calls, puts = calls[paired], puts[paired]
    strike, gap, pairs = strikes[calls], mids[calls] - mids[puts], quotes.by_chain.of(calls)
    in_coin = strike / np.where(gap < 1, 1 - gap, np.nan)
    forwards = np.where(quotes["inverse"][calls], in_coin, strike + gap)
    distance = np.abs(strike - pairs.median(forwards)[pairs.owner])
    near = pairs.rank(np.where(np.isnan(forwards), np.inf, distance)) < _NEAR_THE_MONEY
    forward = pairs.of(near).median(forwards[near])
    return np.where(forward > 0, forward, np.nan)


def price_range(rows: Rows) -> tuple[float, float]:
    """A share is worth at least a put's strike less its ask, and at most a call's plus its ask."""
    puts = np.fmax.reduce((rows["strike"] - rows["ask"])[rows["type"] == "put"], initial=0.0)
    return float(puts), _highest_prices(rows, Groups(np.zeros(len(rows), np.intp), 1)).item()


def rough_prices(quotes: Quotes, prices: Floats) -> Floats:
    """Each underlying's price, rounded up to three digits so that a tick seldom changes it.

    `prices` are NaN where they are unknown.
    """
    if np.isnan(prices).any():
        futures = np.fmax(quotes["bid"], quotes["ask"])
        levels = quotes.by_chain.max(np.where(quotes.is_a("future"), futures, quotes["strike"]), 0)
        highest = _highest_prices(quotes, quotes.by_chain)
        prices = np.where(np.isnan(prices), np.where(np.isinf(highest), levels, highest), prices)
    prices = np.where(prices != 0, np.abs(prices), 1.0)
    step = 10.0 ** (np.floor(np.log10(prices)) - 2)
    return np.asarray(np.ceil(prices / step - 1e-9) * step)


def _highest_prices(rows: Table, chains: Groups) -> Floats:
    return chains.min(
        np.where(rows["type"] == "call", rows["strike"] + rows["ask"], np.nan), np.inf
    )
