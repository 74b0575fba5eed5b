"""The exchanges whose options can be read through ccxt: their requests, units and fees.

ccxt's unified fields are not enough for an option. It gives OKX's a contract size of 1, takes its
fees from other products, and drops the time of Bybit's reply.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

from arbwatch.ingest import limits
from arbwatch.ingest.client import Blocked
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.dates import stated_time
from arbwatch.ingest.formats.fields import read_each
from arbwatch.ingest.formats.rows import Parsed, Unsupported, dig
from arbwatch.ingest.remote import Reply
from arbwatch.market.conventions import venue_fees

Record = Mapping[str, Any]

_INDEX_LASTS = 60.0  # seconds by which OKX's index may be older than its newest ticker


class Exchange(ABC):
    """One coin's options on one exchange. `api` is ccxt's client for it."""

    name: str
    symbol_key: str  # in a raw ticker
    state_key: str  # in a raw instrument
    trading_state: str
    schedule: venue_fees.Fees
    passing_codes: tuple[str, ...] = ()  # errors worth another try, besides those that ccxt knows

    def __init__(self, api: Any, coin: str) -> None:
        self.api = api
        self.coin = coin
        self.markets: dict[str, Record] = {}  # by the exchange's own symbol

    @staticmethod  # noqa: B027 (most exchanges need none)
    def check_block(reply: Reply) -> None:
        """Raise `Blocked` if the reply says that this address is shut out."""

    def load_markets(self) -> None:
        """Fetch the options' terms. If that fails, the last known ones stay."""
        self.api.load_markets(True, self._select())
        self.markets = {symbol: found[0] for symbol, found in self.api.markets_by_id.items()}

    @abstractmethod
    def tickers(self) -> list[Any]:
        """Every option's raw ticker. `fetch_tickers` would invent terms for an unlisted one."""

    def index(self, tickers: Sequence[Any]) -> float:
        """The index, or NaN if each ticker has it."""
        return math.nan

    def symbol(self, ticker: Any) -> str:
        return cells.text(cells.to_cell(dig(ticker, self.symbol_key)))

    def read(self, tickers: Sequence[Any], index: float, origin: str) -> Parsed:
        """Raw tickers as a quote table."""
        limits.check_count(len(tickers))
        placed = ((f"{origin} {cells.shown(self.symbol(ticker))}", ticker) for ticker in tickers)
        return read_each(placed, lambda ticker: self._quote(ticker, index))

    @abstractmethod
    def _select(self) -> dict[str, str]:
        """Narrow ccxt's markets to this coin's options, and give the request's parameters."""

    @abstractmethod
    def _terms(self, market: Record) -> tuple[float, float]:
        """The coins in a contract, and the delivery fee. Raise `Unsupported` for unknown units."""

    def _quote(self, raw: Any, index: float) -> dict[str, Any]:
        if (market := self.markets.get(self.symbol(raw))) is None:
            raise ValueError("it is not in the list of instruments")
        if not market["option"] or market["baseId"] != self.coin:
            raise Unsupported(f"it is not an option on {self.coin}")
        multiplier, delivery_fee = self._terms(market)
        try:
            ticker = self.api.parse_ticker(raw, market)
            expiry = datetime.fromtimestamp(market["expiry"] / 1000, UTC)
        except (TypeError, ValueError, ArithmeticError, OSError):
            raise ValueError("its ticker or its expiry cannot be read") from None
        if not ticker["timestamp"]:
            raise ValueError("it has no time")
        index = cells.positive(ticker.get("indexPrice"), index)
        inverse = bool(market["inverse"])
        if not inverse and math.isnan(index):
            raise ValueError("there is no index price to work out its fee")
        quote = {
            "symbol": market["id"],
            "venue": self.name,
            "underlying": self.coin,
            "root": self.coin if inverse else f"{self.coin}_{market['settle']}",
            "expiry": expiry.date(),
            "settlement": f"{expiry:%H:%M:%S}",
            "type": market["optionType"],
            "strike": market["strike"],
            "exercise": "european",
            "currency": market["settle"],
            "inverse": inverse,
            "multiplier": multiplier,
            "lot": _lot(market),
            "quoted_at": ticker["timestamp"],
            "underlying_price": index,
            "fee": self.schedule.taker * multiplier * (1 if inverse else index),
            "fee_cap": self.schedule.cap,
            "delivery_fee": delivery_fee,
        }
        is_trading = market["info"].get(self.state_key) == self.trading_state
        for side in ("bid", "ask") if is_trading else ():
            quote |= {side: ticker[side], f"{side}_size": ticker[f"{side}Volume"]}
        return quote


class Okx(Exchange):
    """Settled in coin. Prices are in coin for one coin of the underlying; sizes in contracts."""

    name, symbol_key = "okx", "instId"
    state_key, trading_state = "state", "live"
    schedule = venue_fees.OKX

    @property
    def _family(self) -> str:
        return f"{self.coin}-USD"

    def tickers(self) -> list[Any]:
        query = {"instType": "OPTION", "uly": self._family, "instFamily": self._family}
        return _listed(self.api.public_get_market_tickers(query), "data")

    def index(self, tickers: Sequence[Any]) -> float:
        rows = _listed(self.api.public_get_market_index_tickers({"instId": self._family}), "data")
        newest = max((time for row in tickers if (time := _okx_time(row))), default=0.0)
        for row in rows:
            if self.symbol(row) == self._family and (price := cells.positive(row.get("idxPx"), 0)):
                if _okx_time(row) < newest - _INDEX_LASTS:
                    raise IngestError(f"it is over {_INDEX_LASTS:g}s older than the quotes")
                return price
        raise IngestError("the reply holds no price")

    def _select(self) -> dict[str, str]:
        self.api.options |= {
            "fetchMarkets": {"types": ["option"]},
            "defaultUnderlying": [self._family],
        }
        return {"instFamily": self._family}  # the dollar-settled family has the same underlying

    def _terms(self, market: Record) -> tuple[float, float]:
        terms = market["info"]
        if not market["inverse"] or terms.get("ctValCcy") != self.coin:
            raise Unsupported("only OKX's coin-settled options have known units")
        size = cells.positive(terms.get("ctVal")) * cells.positive(terms.get("ctMult"))
        if math.isnan(size):
            raise ValueError("its contract size is not stated")
        return size, self.schedule.delivery


class Bybit(Exchange):
    """Settled in a stablecoin. Prices are for one coin, and sizes are in coins."""

    name, symbol_key = "bybit", "symbol"
    state_key, trading_state = "status", "Trading"
    schedule = venue_fees.BYBIT
    passing_codes = ("429", "10000", "10016")  # overloaded, timed out, and a server's error

    @staticmethod
    def check_block(reply: Reply) -> None:
        if reply.status != HTTPStatus.FORBIDDEN:
            return
        region = "Bybit blocks this region, as it does the US and mainland China"
        ban = "Bybit has banned this address for too many requests"
        words = reply.body[:4096].lower()
        if re.search(rb"country|region", words):
            raise Blocked(f"HTTP 403: {region}; polling pauses for an hour", 3600)
        cause = (
            ban if re.search(rb"too frequent|too many|rate limit", words) else f"{region}, or {ban}"
        )
        raise Blocked(f"HTTP 403: {cause}; polling pauses for 10 minutes", 600)

    def tickers(self) -> list[Any]:
        reply = self.api.public_get_v5_market_tickers({"category": "option", "baseCoin": self.coin})
        time = dig(reply, "time")  # a ticker has none of its own
        rows = _listed(reply, "result", "list")
        return [row | {"time": time} if isinstance(row, dict) else row for row in rows]

    def _select(self) -> dict[str, str]:
        self.api.options |= {
            "fetchMarkets": {"types": ["option"], "options": [self.coin]},
            "loadAllOptions": True,  # or it stops after the first page
        }
        return {}

    def _terms(self, market: Record) -> tuple[float, float]:
        if market["settle"] not in ("USDT", "USDC"):
            raise Unsupported("only Bybit's USDT and USDC options have known units")
        return 1, cells.positive(market["info"].get("deliveryFeeRate"), self.schedule.delivery)


EXCHANGES: dict[str, type[Exchange]] = {"bybit": Bybit, "okx": Okx}


def _lot(market: Record) -> float:
    """The least order, rounded up to a whole step, so that every multiple of it can be placed."""
    step = cells.positive(market["precision"]["amount"])
    if math.isnan(step):
        raise ValueError("its lot is not stated")
    least = cells.positive(market["limits"]["amount"]["min"], step)
    return round(step * max(1, math.ceil(round(least / step, 9))), 12)


def _listed(reply: Any, *keys: str) -> list[Any]:
    if not isinstance(rows := dig(reply, *keys), list):
        raise IngestError(f"the reply holds no {'.'.join(keys)}")
    return rows


def _okx_time(row: Any) -> float:
    moment = stated_time(dig(row, "ts"))
    return moment.timestamp() if moment else 0.0
