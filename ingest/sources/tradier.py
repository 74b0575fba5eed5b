"""Tradier's market data: US stock, ETF and index options, one symbol and expiry a request."""

import math
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, Literal, NamedTuple, Self, TypeVar
from urllib.parse import urlencode

import pandas as pd
from pydantic import Field, SecretStr, model_validator

from arbwatch.ingest.client import Client, Denied, document
from arbwatch.ingest.credentials import read_secret, redact
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import tradier
from arbwatch.ingest.formats.dates import NEW_YORK
from arbwatch.ingest.hours import SourceWithHours
from arbwatch.ingest.reader import fingerprint, snapshot_of
from arbwatch.ingest.remote import RemoteSettings, Unreachable, Url, public_part
from arbwatch.ingest.source import Context, Failure, Source
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.settings import Ticker

T = TypeVar("T")

_EXPIRATIONS_LAST = 3600.0  # seconds for which a symbol's expirations are taken as known
_QUOTES_AT_ONCE = 100  # symbols in one request, whose address must stay short
_DOWN_AFTER = 5  # requests in a row without a reply; waiting out every symbol would take an hour


class Round(NamedTuple):
    """The most that one poll can cost, at the source's rate of requests."""

    requests: int
    seconds: float
    seconds_an_expiry: float  # how far apart the quotes of one joint market can be
    seconds_to_list: float  # more at the first poll and once an hour, for the lists of expiries


class TradierSettings(RemoteSettings):
    """`kind = "tradier"`."""

    kind: Literal["tradier"] = "tradier"
    symbols: tuple[Ticker, ...] = ()
    baskets: tuple[Ticker, ...] = ()  # each is fetched with its members
    dividends: bool = False
    expiries: int = Field(default=2, ge=1, le=100)
    shared_expiries: bool = False
    token_env: str = Field(default="TRADIER_TOKEN", min_length=1, repr=False)
    token_file: Path | None = None
    url: Url = Field(default="https://api.tradier.com/v1", repr=False)
    requests_per_minute: float = Field(default=110, ge=1)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.token_file and self.token_env != type(self).model_fields["token_env"].default:
            raise ValueError("give token_env or token_file, not both")
        if not self.symbols and not self.baskets:
            raise ValueError("give symbols, or baskets to fetch with their members")
        return self

    def open(self, context: Context) -> Source:
        return TradierSource(self, context)

    def all_symbols(self, members: Callable[[str], Sequence[str]]) -> list[str]:
        """The symbols, the baskets and their members, each once."""
        held = (member for basket in self.baskets for member in members(basket))
        named = (*self.symbols, *self.baskets, *held)
        return list({plain_symbol(symbol): symbol for symbol in named}.values())

    def round_of(self, symbols: int) -> Round:
        pause = 60 / self.requests_per_minute
        an_expiry = symbols + math.ceil(symbols / _QUOTES_AT_ONCE)
        requests = self.expiries * an_expiry
        return Round(requests, requests * pause, an_expiry * pause, symbols * pause)

    def sign_in(self, folder: Path, stop: Event) -> tuple[Client, SecretStr]:
        """A client that sends the token, and the token, to keep it out of messages."""
        token = read_secret("token", self.token_env, self.token_file, folder)
        bearer = f"Bearer {token.get_secret_value()}"
        return Client(self, stop, {"Authorization": bearer, "Accept": "application/json"}), token


def spelled_for_tradier(symbol: str) -> str:
    """Tradier writes a share class after a slash, as in BRK/B."""
    plain = plain_symbol(symbol)
    return symbol if plain == symbol else f"{plain[:-1]}/{plain[-1]}"


@dataclass
class _Batch:
    """What one snapshot is to hold."""

    chains: list[tuple[str, date]] = field(default_factory=list)
    shares: list[str] = field(default_factory=list)  # besides the chains' own underlyings


class _Abandon(IngestError):
    """The rest of this poll would fail too."""


class TradierSource(SourceWithHours[TradierSettings]):
    """One snapshot for each expiry across all symbols, so that a basket is close in time."""

    def __init__(self, settings: TradierSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._client, self._token = settings.sign_in(context.folder, context.stop)
        self._origin = public_part(settings.url, with_path=False)
        self._listed: dict[str, tuple[float, list[date]]] = {}
        self._failures: list[Failure] = []
        self._unanswered = 0

    def poll(self) -> Iterator[Snapshot | Failure]:
        self._failures, self._unanswered = [], 0
        fetched = False
        try:
            for expiry, batch in self._plan().items():
                for snapshot in self._expiry(expiry, batch):
                    fetched = True
                    yield snapshot
        except _Abandon:
            if self._stop.is_set():
                return
            if fetched:
                yield from self._failures
            raise
        if not fetched:
            first = self._failures[0].message if self._failures else "the symbols share no expiry"
            raise IngestError(f"no chain could be fetched: {first}")
        yield from self._failures

    def _plan(self) -> dict[date, _Batch]:
        """What to fetch for each expiry, nearest first. No chain is fetched twice."""
        settings, plan = self._settings, defaultdict[date, _Batch](_Batch)
        named = dict.fromkeys((*settings.symbols, *settings.baskets))
        listed = {symbol: days for symbol in named if (days := self._expirations(symbol))}
        if settings.shared_expiries and listed:
            listed = dict.fromkeys(listed, sorted(set.intersection(*map(set, listed.values()))))
        nearest = {symbol: days[: settings.expiries] for symbol, days in listed.items()}
        needed_on = {(symbol, day): day for symbol, days in nearest.items() for day in days}
        for basket in settings.baskets:
            if not (members := self._context.members(basket)):
                cause = "its members are not known until its holdings have been read"
                self._failures.append(Failure.of(basket, cause))
            for symbol, days in map(self._member, members):
                for expiry in nearest.get(basket, ()):
                    plan[expiry].shares.append(symbol)
                    # A member's later American options cover the fund's, if it has none that day.
                    if cover := next((day for day in days if day >= expiry), None):
                        needed_on.setdefault((symbol, cover), expiry)
        for wanted, expiry in needed_on.items():
            plan[expiry].chains.append(wanted)
        return dict(sorted(plan.items()))

    def _member(self, written: str) -> tuple[str, list[date]]:
        """A member in Tradier's spelling, with its expiries. It need not have any."""
        symbol = spelled_for_tradier(written)
        days = self._expirations(symbol, may_have_none=True)
        if not days and re.fullmatch(r"[A-Z]{2,4}[AB]", symbol):  # iShares writes BRK.B as BRKB
            share_class = f"{symbol[:-1]}/{symbol[-1]}"
            if days := self._expirations(share_class, may_have_none=True):
                return share_class, days
        return symbol, days

    def _expirations(self, symbol: str, may_have_none: bool = False) -> list[date]:
        def read(content: Any) -> list[date]:
            if not (days := tradier.expirations(content)) and not may_have_none:
                raise IngestError("Tradier lists no options for it")
            return days

        asked_at, days = self._listed.get(symbol, (-math.inf, []))
        if time.monotonic() - asked_at > _EXPIRATIONS_LAST:
            query = {"symbol": symbol, "includeAllRoots": "true"}
            if (fresh := self._call(symbol, "options/expirations", query, read)) is not None:
                self._listed[symbol] = time.monotonic(), (days := fresh)
        today = datetime.now(NEW_YORK).date()
        return [day for day in days if day >= today]

    def _underlyings(self, symbols: list[str]) -> Iterator[Any]:
        read = partial(tradier.contents, container="quotes")
        for start in range(0, len(symbols), _QUOTES_AT_ONCE):
            query = {"symbols": ",".join(symbols[start : start + _QUOTES_AT_ONCE])}
            yield from self._call("prices", "quotes", query, read) or ()

    def _expiry(self, expiry: date, batch: _Batch) -> Iterator[Snapshot]:
        symbols = list(dict.fromkeys([*(symbol for symbol, _ in batch.chains), *batch.shares]))
        underlyings = list(self._underlyings(symbols))
        prices = tradier.prices(underlyings)
        chains = []
        abandoned = None
        try:
            for symbol, day in batch.chains:
                if fetched := self._chain(symbol, day, prices.get(symbol)):
                    chains.append(fetched)
        except _Abandon as error:
            abandoned = error  # what has arrived is still worth keeping
        if chains:
            shares = tradier.shares(underlyings)
            shares = shares[shares["underlying"].isin(symbols)]
            marks = [*(chain.fingerprint for chain in chains), shares.to_csv()]
            tables = [*(chain.quotes for chain in chains), shares]
            yield Snapshot(
                source=self._settings.name,
                origin=f"{self._origin} {expiry}",
                fingerprint=fingerprint(*(mark.encode() for mark in marks)),
                received_at=datetime.now(UTC),
                quotes=pd.concat(tables, ignore_index=True),
                set_aside=tuple(row for chain in chains for row in chain.set_aside),
            )
        if abandoned:
            raise abandoned

    def _chain(self, symbol: str, expiry: date, price: float | None) -> Snapshot | None:
        subject = f"{symbol} {expiry}"

        def read(content: Any) -> Snapshot:
            if not (records := tradier.contents(content, "options")):
                raise IngestError("the chain is empty")
            parsed = tradier.read_options(records, subject, price)
            return snapshot_of(parsed, self._settings.name, subject, records)

        query = {"symbol": symbol, "expiration": expiry.isoformat()}
        return self._call(subject, "options/chains", query, read)

    def _call(
        self, subject: str, path: str, query: dict[str, str], read: Callable[[Any], T]
    ) -> T | None:
        """What `read` makes of a reply; or None, with the failure noted."""
        url = f"{self._settings.url.rstrip('/')}/markets/{path}?{urlencode(query)}"
        try:
            result = read(self._client.get(url, document))
        except IngestError as error:
            message = redact(f"{subject}: {error}", [self._token.get_secret_value()])
            self._unanswered = self._unanswered + 1 if isinstance(error, Unreachable) else 0
            if isinstance(error, Denied) or self._unanswered >= _DOWN_AFTER or self._stop.is_set():
                raise _Abandon(message) from None
            self._failures.append(Failure(subject, message))
            return None
        self._unanswered = 0
        return result
