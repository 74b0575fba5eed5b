"""Deribit's public API: whole books from summaries, and sizes from single tickers."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal
from urllib.parse import urlencode

from pydantic import Field

from arbwatch.ingest.client import Client, document
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import deribit
from arbwatch.ingest.formats.content import load_json
from arbwatch.ingest.formats.deribit import Record
from arbwatch.ingest.formats.rows import dig
from arbwatch.ingest.hours import SourceWithHours
from arbwatch.ingest.reader import snapshot_of
from arbwatch.ingest.remote import RemoteSettings, Reply, Unreachable, Url, public_part
from arbwatch.ingest.source import Context, Failure, Source, poll_each
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.settings import Ticker

_TOO_MANY_REQUESTS = 10028
_CURRENCIES = ("BTC", "ETH", "USDC", "USDT", "EURR")  # all that the API lists instruments under
_TERMS_LAST = 120.0  # seconds for which the instruments, and which of them trade, are known
_TERMS_RETRY = 60.0  # or this long, if a book lists one that is not among them
_TERMS_GAP = 1.0  # get_instruments may be called once a second
_MAX_LEGS = 100  # more tickers would take so long that the first were stale by the last
_MAX_FUTURES = 1000  # of one currency: many times what is listed


class DeribitSettings(RemoteSettings):
    """`kind = "deribit"`."""

    kind: Literal["deribit"] = "deribit"
    currencies: tuple[Ticker, ...] = Field(default=("BTC", "ETH"), min_length=1)
    url: Url = Field(default="https://www.deribit.com/api/v2", repr=False)
    requests_per_minute: float = Field(default=600, ge=1)

    def open(self, context: Context) -> Source:
        return DeribitSource(self, context)


class DeribitSource(SourceWithHours[DeribitSettings]):
    """One snapshot for each currency, with its options and its dated futures."""

    def __init__(self, settings: DeribitSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._client = Client(settings, context.stop)
        self._origin = public_part(settings.url, with_path=False)
        self._roots = _roots_by_currency(settings.currencies)
        self._instruments: dict[str, dict[str, Record]] = {name: {} for name in self._roots}
        self._asked_at = dict.fromkeys(self._roots, time.monotonic() - _TERMS_LAST)
        self._unlisted: set[str] = set()  # currencies whose books were ahead of their instruments

    def poll(self) -> Iterator[Snapshot | Failure]:
        return poll_each(list(self._instruments), self._poll, self._stop)

    def refine(self, symbols: Sequence[str]) -> Snapshot | None:
        """Tickers for those legs. One that fails keeps its unknown size."""
        books, failure = self._tickers(list(dict.fromkeys(filter(None, symbols)))[:_MAX_LEGS])
        if failure and not books:
            raise failure
        return replace(self._snapshot(books, "tickers"), partial=True) if books else None

    def _tickers(self, symbols: Sequence[str]) -> tuple[list[Record], IngestError | None]:
        """Those that could be had, and the last failure."""
        books: list[Record] = []
        failure = None
        for symbol in symbols:
            try:
                books += self._call("ticker", instrument_name=symbol)
            except IngestError as error:
                failure = IngestError(f"{symbol}: {error}")
                if isinstance(error, Unreachable) or self._stop.is_set():
                    break
        return books, failure

    def _poll(self, currency: str) -> Iterator[Snapshot | Failure]:
        # The slow parts come first, so that they do not age the options' quotes.
        failures = self._update_terms(currency)
        futures, error = self._futures(currency)
        books = self._summaries(currency, "option")
        books += futures
        if error:
            failures.append(Failure.of(f"{currency} futures", error))
        if not books:
            wanted = " or ".join(sorted(self._roots[currency])) or "it"
            raise error or IngestError(f"Deribit lists no options or futures for {wanted}")
        for root in sorted(self._roots[currency] - set(map(deribit.root_of, books))):
            failures.append(Failure.of(root, "Deribit lists no options or futures for it"))
        if deribit.by_name(books).keys() - self._instruments[currency].keys():
            self._unlisted.add(currency)
        yield self._snapshot(books, currency)
        yield from failures

    def _summaries(self, currency: str, kind: str) -> list[Record]:
        books = self._call("get_book_summary_by_currency", currency=currency, kind=kind)
        roots = self._roots[currency]
        return [book for book in books if not roots or deribit.root_of(book) in roots]

    def _futures(self, currency: str) -> tuple[list[Record], IngestError | None]:
        """The futures, the dated ones by their tickers, and the last failure.

        Without its size a future would count as one contract of a few dollars: its market would
        look clean, and close a finding. So one whose ticker fails is left out.
        """
        try:
            found = self._summaries(currency, "future")
        except IngestError as error:
            return [], error
        dated = deribit.dated_futures(found)
        tickers, failure = self._tickers(dated[:_MAX_FUTURES])
        if missing := len(set(dated) - deribit.by_name(tickers).keys()):
            cause = failure or f"at most {_MAX_FUTURES:,} tickers are fetched, and each must answer"
            failure = IngestError(f"{cause}; {missing} of {len(dated)} were left out")
        others = [record for name, record in deribit.by_name(found).items() if name not in dated]
        return [*others, *tickers], failure

    def _update_terms(self, currency: str) -> list[Failure]:
        lasts = _TERMS_RETRY if currency in self._unlisted else _TERMS_LAST
        if self._instruments[currency] and time.monotonic() - self._asked_at[currency] < lasts:
            return []
        self._stop.wait(max(self._asked_at.values()) + _TERMS_GAP - time.monotonic())
        try:
            found = self._call("get_instruments", currency=currency)
        except IngestError as error:
            cause = f"{error}; the last known or usual terms apply"
            return [Failure.of(f"{currency} instruments", cause)]
        finally:
            self._asked_at[currency] = time.monotonic()
        self._instruments[currency] = deribit.by_name(found)
        self._unlisted.discard(currency)
        return []

    def _call(self, method: str, **query: str) -> list[Record]:
        url = f"{self._settings.url.rstrip('/')}/public/{method}?{urlencode(query)}"
        return self._client.get(url, _result)

    def _snapshot(self, books: list[Record], subject: str) -> Snapshot:
        origin = f"{self._origin} {subject}"
        terms = {name: row for known in self._instruments.values() for name, row in known.items()}
        parsed = deribit.read_books(books, terms, origin)
        return snapshot_of(parsed, self._settings.name, origin, books)


def _roots_by_currency(wanted: Sequence[str]) -> dict[str, set[str]]:
    """The currencies to ask for, each with the roots to keep, or with none to keep them all.

    Options on other coins, such as SOL, are listed under USDC, with the root SOL_USDC.
    """
    roots: dict[str, set[str]] = {}
    for name in wanted:
        coin, _, stablecoin = name.partition("_")
        currency = name if name in _CURRENCIES else stablecoin or "USDC"
        roots.setdefault(currency, set())
        if currency not in wanted:
            roots[currency].add(f"{coin}_{currency}")
    return roots


def _result(reply: Reply) -> list[Record]:
    """Deribit explains an error in the body, under status 200 or 400."""
    content = None
    if reply.status == 400:
        with suppress(IngestError):
            content = load_json(reply.body)
    if dig(content, "error") is None:
        content = document(reply)
    if dig(content, "error", "code") == _TOO_MANY_REQUESTS:
        raise Unreachable("Deribit says that there are too many requests")
    deribit.check_error(content)
    if (result := dig(content, "result")) is None:
        raise IngestError("the reply holds no result")
    return deribit.records(result)
