"""The terms of coin exchanges' contracts, which their tables leave out."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest.formats.draft import FUTURE, Draft
from arbwatch.ingest.formats.symbols import COIN_NOTATIONS
from arbwatch.ingest.tables.account import Account
from arbwatch.market.conventions import venue_fees


@dataclass(frozen=True, slots=True)
class _Terms:
    """From the exchanges' published specifications."""

    currency: str  # empty: the coin itself
    fees: venue_fees.Fees
    multipliers: tuple[float, float] = (1, 1)  # for BTC, and for other coins
    lots: tuple[float, float] = (1, 1)


_EXCHANGES = {
    "Deribit": _Terms("", venue_fees.DERIBIT, lots=(0.1, 1)),
    "OKX": _Terms("", venue_fees.OKX, multipliers=(0.01, 0.1)),
    "Bybit": _Terms("USDC", venue_fees.BYBIT, lots=(0.01, 0.1)),
    "Binance": _Terms("USDT", venue_fees.BINANCE, lots=(0.01, 0.01)),
}
_DERIBIT_LINEAR = _Terms("USDC", venue_fees.DERIBIT_LINEAR)


def apply_terms(draft: Draft, exchange: str, stated: Collection[str], account: Account) -> None:
    """Give the contracts that the layout or their names place on a coin exchange its terms."""
    if not {"inverse", "settlement"}.isdisjoint(stated):
        return  # the file states its terms
    named = draft.among("notation", COIN_NOTATIONS)
    if not exchange and not named.any():
        return
    kinds = pd.Series(draft.hashes("root", "notation", "named_currency"))
    for rows in map(np.asarray, kinds.groupby(kinds, sort=False).indices.values()):
        root, venue, currency = (
            draft.words[draft[name][rows[0]]] for name in ("root", "notation", "named_currency")
        )
        if not named[rows[0]]:
            venue, currency = exchange, ""
        elif venue == "Deribit" and not currency:  # Bybit names its contracts likewise
            venue = exchange or ("Deribit" if looks_like_coin(draft, rows) else "Bybit")
        if terms := _EXCHANGES.get(venue):
            terms = _DERIBIT_LINEAR if venue == "Deribit" and currency else terms
            currency = currency or terms.currency
            _apply(draft, rows, root, currency, terms, stated)
            if "venue" not in stated:
                draft.put("venue", rows, venue.lower())
            unit = currency or "coin"
            account.add("notes", f"{root} is priced in {unit}, with {venue}'s terms and fees")


def looks_like_coin(draft: Draft, rows: NDArray[Any]) -> bool:
    """Whether the premiums are fractions, to many places, on strikes in the hundreds or more."""
    strikes = draft["strike"][rows]
    prices = np.array([draft.peek(name)[rows] for name in ("bid", "ask", "price")])[:, strikes > 0]
    prices = prices[~np.isnan(prices)]
    if not len(prices):
        return True  # nothing depends on it
    strike = np.median(strikes[strikes > 0])
    fine = bool((np.abs(prices - prices.round(2)) > 1e-9).any())
    return bool(np.median(prices) < 1 and prices.max() < strike / 10 and (fine or strike > 10_000))


def _apply(
    draft: Draft,
    rows: NDArray[Any],
    root: str,
    currency: str,
    terms: _Terms,
    stated: Collection[str],
) -> None:
    which, future = 0 if root == "BTC" else 1, draft["type"][rows] == FUTURE
    bid, ask, index = (draft[name][rows] for name in ("bid", "ask", "underlying_price"))
    multiplier = np.full(len(rows), terms.multipliers[which], float)
    lot = np.full(len(rows), terms.lots[which], float)
    fee = np.where(future, venue_fees.DERIBIT_FUTURES.taker, terms.fees.taker) * multiplier
    sizes = np.column_stack([draft["bid_size"][rows], draft["ask_size"][rows]])
    if currency:  # without the index, the strike stands in for it
        level = np.where(np.isnan(index), draft["strike"][rows], index)
        fee *= np.fmax(level, np.fmax(bid, ask))
    else:  # an inverse future is sized in dollars
        dollars = 1 if root == "ETH" else 10
        multiplier[future], lot[future] = dollars, 1
        fee[future] *= dollars / np.fmin(bid, ask)[future]
        sizes[future] /= dollars
    if terms is _DERIBIT_LINEAR and "lot" not in stated:
        sizes[:] = np.nan  # their lots vary, and without the lot no size shows a trade to be whole
    values: dict[str, Any] = {
        "underlying": root,
        "root": f"{root}_{currency}" if currency and "_" not in root else root,
        "exercise": "european",
        "settlement": "08:00",
        "currency": currency or root,
        "currency_assumed": False,
        "inverse": not currency,
        "multiplier": multiplier,
        "bid_size": sizes[:, 0],
        "ask_size": sizes[:, 1],
    }
    defaults = {
        "lot": lot,
        "fee": fee,
        "fee_cap": np.where(future, np.nan, terms.fees.cap),
        "delivery_fee": np.where(future, venue_fees.DERIBIT_FUTURES.delivery, terms.fees.delivery),
    }
    values |= {name: value for name, value in defaults.items() if name not in stated}
    for name, value in values.items():
        draft.put(name, rows, value)
