"""Crypto exchanges through ccxt, which writes the requests and reads the replies."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from http import HTTPStatus
from importlib import import_module
from typing import Any, Literal

from pydantic import Field, field_validator

from arbwatch.ingest.client import Client, document
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.rows import dig
from arbwatch.ingest.hours import SourceWithHours
from arbwatch.ingest.reader import snapshot_of
from arbwatch.ingest.remote import RemoteSettings, Reply, Unreachable, Url, public_part
from arbwatch.ingest.source import Context, Failure, Source, poll_each
from arbwatch.ingest.sources.exchanges import EXCHANGES, Exchange
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.settings import Ticker

_TERMS_LAST = 120.0  # seconds for which a coin's instruments, and which of them trade, are known
_TERMS_RETRY = 60.0  # or this long, if a ticker is not among them
_MAX_PAGES = 20  # of one list; ccxt would follow a cursor for ever


class CcxtSettings(RemoteSettings):
    """`kind = "ccxt"`."""

    kind: Literal["ccxt"] = "ccxt"
    exchange: str
    currencies: tuple[Ticker, ...] = Field(default=("BTC", "ETH"), min_length=1)
    taker_fee: float | None = Field(default=None, ge=0, le=0.005)
    url: Url | None = Field(default=None, repr=False)

    @field_validator("exchange")
    @classmethod
    def _units_are_known(cls, name: str) -> str:
        if (name := name.strip().lower()) == "deribit":
            raise ValueError('Deribit has a source of its own: write kind = "deribit"')
        if name not in EXCHANGES:
            known = " or ".join(f'"{exchange}"' for exchange in EXCHANGES)
            raise ValueError(
                f"write {known}; the units of other exchanges' options are not known, "
                "and a wrong unit would look like arbitrage"
            )
        return name

    def open(self, context: Context) -> Source:
        return CcxtSource(self, context)


class CcxtSource(SourceWithHours[CcxtSettings]):
    """One snapshot for each coin, with every option's sizes."""

    def __init__(self, settings: CcxtSettings, context: Context) -> None:
        super().__init__(settings, context)
        try:
            self._ccxt = import_module("ccxt")
        except ImportError:
            raise IngestError(
                'kind = "ccxt" needs the ccxt extra: pip install ".[ccxt]" in the clone'
            ) from None
        self._client = Client(settings, context.stop)
        url = settings.url
        self._origin = public_part(url, with_path=False) if url else settings.exchange
        self._exchanges = {coin: self._connect(coin) for coin in settings.currencies}
        self._asked_at = dict.fromkeys(settings.currencies, -math.inf)
        self._unlisted: set[str] = set()  # coins whose tickers were ahead of their instruments
        self._pages = 0

    def poll(self) -> Iterator[Snapshot | Failure]:
        return poll_each(list(self._exchanges), self._poll, self._stop)

    def _connect(self, coin: str) -> Exchange:
        api = getattr(self._ccxt, self._settings.exchange)({"enableRateLimit": False})
        if url := self._settings.url:
            api.urls["api"] = dict.fromkeys(api.urls["api"], url.rstrip("/"))
        # ccxt's own transport has no limit on a reply's size or total time, and cannot be stopped.
        api.fetch = partial(self._fetch, api)
        exchange = EXCHANGES[self._settings.exchange](api, coin)
        if self._settings.taker_fee is not None:
            exchange.schedule = replace(exchange.schedule, taker=self._settings.taker_fee)
        return exchange

    def _poll(self, coin: str) -> Iterator[Snapshot | Failure]:
        exchange = self._exchanges[coin]
        failures = self._update_terms(exchange)
        with self._calling():
            tickers = exchange.tickers()
        if not tickers:
            raise IngestError("the exchange quotes no options on it")
        if set(map(exchange.symbol, tickers)) - exchange.markets.keys():
            self._unlisted.add(coin)
        try:
            with self._calling():
                index = exchange.index(tickers)
        except IngestError as error:
            index = math.nan
            failures.append(Failure.of(f"{coin} index", error))
        origin = f"{self._origin} {coin}"
        parsed = exchange.read(tickers, index, origin)
        snapshot = snapshot_of(parsed, self._settings.name, origin, tickers)
        if parsed.quotes.empty:
            raise IngestError(f"no option could be used: {parsed.set_aside[0].detail}")
        yield snapshot
        yield from failures

    def _update_terms(self, exchange: Exchange) -> list[Failure]:
        coin = exchange.coin
        lasts = _TERMS_RETRY if coin in self._unlisted else _TERMS_LAST
        if exchange.markets and time.monotonic() - self._asked_at[coin] < lasts:
            return []
        self._asked_at[coin] = time.monotonic()
        try:
            with self._calling():
                exchange.load_markets()
        except IngestError as error:
            if not exchange.markets:
                raise IngestError(f"instruments: {error}") from None
            return [Failure.of(f"{coin} instruments", f"{error}; the last known terms apply")]
        if not exchange.markets:
            raise IngestError("the exchange lists no options on it")
        self._unlisted.discard(coin)
        return []

    @contextmanager
    def _calling(self) -> Iterator[None]:
        """Around one call into ccxt, which trusts a reply to have the documented shape."""
        self._pages = 0
        try:
            yield
        except IngestError:
            raise
        except Exception as error:
            raise IngestError(f"ccxt could not read the reply ({type(error).__name__})") from None

    def _fetch(self, api: Any, url: str, *_: Any) -> Any:
        """In place of ccxt's `fetch`. Public requests are plain GETs."""
        self._pages += 1
        if self._pages > _MAX_PAGES:
            raise IngestError(f"the list has more than {_MAX_PAGES} pages")
        return self._client.get(url, partial(self._content, api, url))

    def _content(self, api: Any, url: str, reply: Reply) -> Any:
        """An exchange explains an error in the body, under status 200 or 400."""
        exchange = EXCHANGES[self._settings.exchange]
        exchange.check_block(reply)
        if reply.status != HTTPStatus.BAD_REQUEST:
            document(reply)
        text = reply.body.decode(errors="replace").strip()
        content = api.parse_json(text)
        try:
            api.handle_errors(reply.status, "", url, "GET", reply.headers, text, content, {}, None)
        except self._ccxt.BaseError as error:
            code, message = (
                cells.to_cell(dig(content, okx) or dig(content, bybit))
                for okx, bybit in (("code", "retCode"), ("msg", "retMsg"))
            )
            is_passing = cells.text(code) in exchange.passing_codes
            is_passing |= isinstance(error, self._ccxt.NetworkError)
            kind = Unreachable if is_passing else IngestError
            raise kind(f"{api.name}'s error {cells.shown(code)}: {cells.shown(message)}") from None
        if reply.status == HTTPStatus.BAD_REQUEST:
            document(reply)
        return content
