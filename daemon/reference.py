"""The reference data that a configuration names, read into one `Reference`."""

import hashlib
import logging
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from threading import Event
from typing import TypeVar

from pydantic import TypeAdapter

from arbwatch.daemon.config import Config
from arbwatch.ingest.credentials import redact
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.paths import path_of
from arbwatch.ingest.reference import places
from arbwatch.ingest.reference.borrow import latest_fees, read_borrow
from arbwatch.ingest.reference.dividends import merge_dividends, read_dividends
from arbwatch.ingest.reference.document import Document
from arbwatch.ingest.reference.holdings import read_holdings, shortfall
from arbwatch.ingest.reference.rates import curves_of, read_rates
from arbwatch.ingest.sources.tradier import TradierSettings
from arbwatch.ingest.sources.tradier_dividends import fetch_dividends
from arbwatch.market.conventions.baskets import Basket, basket_at, members_of
from arbwatch.market.records.reference import UNDATED, Holdings, Reference
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.text import listed

T = TypeVar("T")

log = logging.getLogger(__name__)

_AS_JSON = TypeAdapter(Reference)
_MOST_WARNINGS = 5  # logged for one file


Members = Callable[[str], Sequence[str]]  # a basket's members, given its symbol


@dataclass(frozen=True)
class Input:
    """One part of the reference data, which is read whole or not at all."""

    kind: str  # rates, dividends, borrow or holdings
    name: str  # the kind, with any fund or source: "holdings XLE"
    places: tuple[str, ...]
    paths: tuple[Path, ...]  # those of its places that are not URLs
    read: Callable[[Event], Reference]  # the event ends a download early
    symbols: Callable[[], Sequence[str]] | None = None  # that a feed is asked about

    @property
    def source(self) -> str:
        """Its places, without any secret."""
        return ", ".join(map(places.place_name, self.places))

    @property
    def is_local(self) -> bool:
        return len(self.paths) == len(self.places)

    def version(self) -> Hashable:
        """A value that changes whenever it is known that reading it again could give more."""
        return tuple(self.symbols()) if self.symbols else places.version_of(self.paths)


def load_reference(config: Config) -> Reference:
    """Read everything once. Raise `IngestError` for the first file that is bad.

    A feed's dividends are done without if they cannot be had, as the quotes may be from files.
    """
    parts: list[Reference] = []
    for entry in inputs_of(config, lambda fund: members_in(config, combine(parts, config), fund)):
        try:
            parts.append(entry.read(Event()))
        except IngestError as error:
            if entry.symbols is None:
                raise
            log.warning("%s: %s", entry.name, error)
    return combine(parts, config)


def inputs_of(config: Config, members: Members) -> list[Input]:
    """The places of `[reference]` and of the baskets, and last the feeds that give dividends."""
    settings, folder = config.reference, config.folder
    reader = _Reader(folder, Dialect(date_order=settings.date_order, decimal=settings.decimal))

    def paths(given: Sequence[str]) -> tuple[Path, ...]:
        return tuple(path_of(place, folder) for place in given if not places.is_url(place))

    inputs = [
        Input(kind, kind, given, paths(given), partial(read, given))
        for kind, given, read in (
            ("rates", settings.rates, reader.rates),
            ("dividends", settings.dividends, reader.dividends),
            ("borrow", settings.borrow, reader.borrow),
        )
        if given
    ]
    funds: dict[str, list[Basket]] = {}
    for basket in sorted(config.baskets, key=lambda basket: basket.since or date.min):
        if basket.holdings:
            funds.setdefault(basket.symbol, []).append(basket)
    for symbol, baskets in funds.items():
        given = tuple(basket.holdings or "" for basket in baskets)
        read_fund = partial(reader.fund, baskets)
        inputs.append(Input("holdings", f"holdings {symbol}", given, paths(given), read_fund))
    for source in config.sources:
        if isinstance(source, TradierSettings) and source.dividends:
            symbols = partial(source.all_symbols, members)
            ask = partial(reader.tradier, source, symbols)
            inputs.append(
                Input("dividends", f"dividends {source.name}", (source.url,), (), ask, symbols)
            )
    return inputs


def members_in(config: Config, reference: Reference, symbol: str) -> tuple[str, ...]:
    """The members of a symbol's basket today, and those of any entry that is still to come."""
    today = datetime.now(UTC).date()
    current = basket_at(config.baskets, symbol, today)
    baskets = (
        basket
        for basket in config.baskets
        if basket is current or (basket.symbol == symbol and (basket.since or today) > today)
    )
    members = (members_of(basket, reference, today) for basket in baskets)
    return tuple(dict.fromkeys(chain.from_iterable(members)))


def date_of(figures: Reference) -> date | None:
    """The latest date that the figures give for themselves."""
    days = (
        *(curve.day for curve in figures.curves if curve.day != UNDATED),
        *(dividends.as_of for dividends in figures.dividends.values()),
        *(fee.as_of for fee in figures.borrow.values()),
        *(holdings.as_of for holdings in figures.holdings.values()),
    )
    return max(filter(None, days), default=None)


def combine(parts: Sequence[Reference], config: Config) -> Reference:
    """The inputs' figures together, with their digest."""
    margin = config.reference.rate_margin
    if not parts:
        return Reference(rate_margin=margin)
    whole = Reference(
        curves=tuple(chain.from_iterable(part.curves for part in parts)),
        rate_margin=margin,
        dividends=merge_dividends(part.dividends for part in parts),
        borrow=dict(item for part in parts for item in part.borrow.items()),
        holdings=dict(item for part in parts for item in part.holdings.items()),
        past_holdings=dict(item for part in parts for item in part.past_holdings.items()),
    )
    return replace(whole, digest=hashlib.sha256(_AS_JSON.dump_json(whole)).hexdigest()[:16])


@dataclass(frozen=True)
class _Reader:
    folder: Path
    dialect: Dialect

    def rates(self, given: Sequence[str], stop: Event) -> Reference:
        return Reference(curves=curves_of(self._each(given, read_rates, stop)))

    def dividends(self, given: Sequence[str], stop: Event) -> Reference:
        return Reference(dividends=merge_dividends(self._each(given, read_dividends, stop)))

    def borrow(self, given: Sequence[str], stop: Event) -> Reference:
        files = self._each(given, read_borrow, stop)
        return Reference(borrow=latest_fees(item for fees in files for item in fees.items()))

    def tradier(
        self, source: TradierSettings, symbols: Callable[[], Sequence[str]], stop: Event
    ) -> Reference:
        return Reference(dividends=fetch_dividends(source, symbols(), self.folder, stop))

    def fund(self, baskets: Sequence[Basket], stop: Event) -> Reference:
        """One symbol's entries, oldest first. In a folder, each file holds from its own date."""
        symbol = baskets[0].symbol
        starts: dict[date, Holdings] = {}
        for basket in baskets:
            since = basket.since or date.min
            read = partial(_whole_holdings, fund=symbol)
            files = _of_fund(self._each([basket.holdings or ""], read, stop), symbol)
            starts = {start: held for start, held in starts.items() if start < since}
            starts[since] = files[0]
            starts |= {max(since, held.as_of or since): held for held in files[1:]}
        past = tuple((ended, starts[start]) for start, ended in pairwise(starts))
        name = plain_symbol(symbol)
        return Reference(holdings={name: starts[max(starts)]}, past_holdings={name: past})

    def _each(self, given: Sequence[str], read: Callable[[Document], T], stop: Event) -> list[T]:
        results = []
        for document in chain.from_iterable(self._documents(place, stop) for place in given):
            try:
                results.append(read(document))
            except IngestError as error:
                message = redact(str(error), document.secrets)
                raise IngestError(f"{document.source}: {message}") from None
            for warning in document.account.warnings[:_MOST_WARNINGS]:
                log.warning("%s: %s", document.source, warning)
        return results

    def _documents(self, place: str, stop: Event) -> Iterable[Document]:
        if places.is_url(place):
            return [places.fetch_document(place, self.dialect, stop)]
        files = places.files_at(path_of(place, self.folder))
        return (places.load_document(file, self.dialect) for file in files)


def _whole_holdings(document: Document, fund: str) -> Holdings:
    holdings = read_holdings(document, fund)
    if reason := shortfall(holdings):
        raise IngestError(reason)
    return holdings


def _of_fund(files: list[Holdings], symbol: str) -> list[Holdings]:
    """The files that are this fund's, oldest first. An index may borrow another fund's."""
    own = [held for held in files if held.fund == symbol]
    funds = sorted({held.fund for held in files} - {""})
    if not own and len(funds) > 1:
        raise IngestError(f"the folder has the holdings of {listed(funds)}, but not of {symbol}")
    chosen = own if len(funds) > 1 else files
    if len(chosen) > 1 and (undated := [held.source for held in chosen if not held.as_of]):
        raise IngestError(
            f"{undated[0]}: it has no date, so the folder's latest holdings cannot be told; "
            "put the date in its name"
        )
    return sorted(chosen, key=lambda held: held.as_of or date.min)
