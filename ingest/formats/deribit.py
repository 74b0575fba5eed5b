"""Deribit's book summaries and tickers, in the terms of the quote table."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.dates import stated_time
from arbwatch.ingest.formats.fields import read_each
from arbwatch.ingest.formats.rows import Parsed, Unsupported, dig
from arbwatch.market.conventions import venue_fees

Record = Mapping[str, Any]

_NAME = re.compile(
    r"(?P<root>(?P<coin>[A-Z0-9]+)(?:_(?P<stablecoin>[A-Z]+))?)-(?P<expiry>\d\d?[A-Z]{3}\d\d)"
    r"(?:-(?P<strike>\d+(?:D\d+)?)-(?P<type>[CP]))?",
    re.ASCII,
)
_NOT_DATED = re.compile(r"[A-Z0-9]+(?:_[A-Z]+|(?:_[A-Z]+)?-[A-Z]+(?:-.*)?)")
_SIDES = ("bid", "ask")
_PRICE_KEYS = {"bid_price", "ask_price", "best_bid_price", "best_ask_price"}
_RECORD_KEYS = ("instrument_name", "mark_iv", "volume_usd")


@dataclass(frozen=True, slots=True)
class _Terms:
    """An instrument's terms. Amounts are in its underlying, or in USD for an inverse future."""

    contract_size: float
    least_amount: float  # NaN: unknown
    fees: venue_fees.Fees


def read_json(document: Any, origin: str) -> Parsed | None:
    """Read a saved reply, or several in any wrapper. Return None if this is something else."""
    check_error(document)
    found = records(document)
    if not found and not (dig(document, "jsonrpc") and "result" in document):
        return None
    books = [record for record in found if _PRICE_KEYS & record.keys()]
    instruments = by_name([record for record in found if not _PRICE_KEYS & record.keys()])
    stated = dig(document, "as_of") or dig(document, "captured_at")
    # A lone ticker says nothing about the rest of its chain.
    lone = len(books) == 1 and "best_bid_price" in books[0]
    parsed = read_books(books, instruments, origin)
    return replace(parsed, written_at=stated_time(stated), partial=lone)


def check_error(document: Any) -> None:
    """Raise the error that a reply holds, if any."""
    if dig(document, "jsonrpc") and (error := dig(document, "error")):
        code, message = (cells.to_cell(dig(error, key)) for key in ("code", "message"))
        raise IngestError(f"Deribit's error {cells.shown(code)}: {cells.shown(message)}")


def records(document: Any) -> list[Record]:
    """Every object about an instrument, wherever it stands."""

    def walk(node: Any) -> Iterator[Record]:
        if isinstance(node, dict) and not node.keys().isdisjoint(_RECORD_KEYS):
            yield node
        elif isinstance(node, dict | list):
            for child in node.values() if isinstance(node, dict) else node:
                yield from walk(child)

    return list(walk(document))


def by_name(found: Sequence[Record]) -> dict[str, Record]:
    """Records under their instruments' names in upper case."""
    return {_name(record).upper(): record for record in found}


def root_of(record: Record) -> str:
    """Such as BTC or SOL_USDC."""
    return _name(record).upper().partition("-")[0]


def dated_futures(found: Sequence[Record]) -> list[str]:
    """The names of the futures among these that have an expiry, as `by_name` spells them."""
    matches = filter(None, map(_NAME.fullmatch, by_name(found)))
    return [parts[0] for parts in matches if not parts["strike"]]


def read_books(books: Sequence[Record], instruments: Mapping[str, Record], origin: str) -> Parsed:
    """Read summaries and tickers. Of two for one instrument, the later in the list counts."""
    limits.check_count(len(books))
    latest = by_name(books)
    index = _index_prices(latest)

    def quote_of(name: str) -> dict[str, Any]:
        if parts := _NAME.fullmatch(name):
            return _quote(parts, latest[name], instruments.get(name, {}), index.get(parts["root"]))
        if _is_undated(name):
            raise Unsupported("perpetuals, combos and spot pairs are not modelled")
        raise ValueError("it is not an instrument's name")

    places = (
        _name(book) if _is_undated(name) else f"{origin} {cells.shown(_name(book))}"
        for name, book in latest.items()
    )
    return read_each(zip(places, latest, strict=True), quote_of)


def _is_undated(name: str) -> bool:
    return bool(_NOT_DATED.fullmatch(name)) and name.isprintable() and len(name) <= limits.MAX_NAME


def _quote(
    parts: re.Match[str], book: Record, instrument: Record, index: float | None
) -> dict[str, Any]:
    kind = "option" if parts["strike"] else "future"
    inverse = not parts["stablecoin"]
    terms = _terms(instrument, parts["coin"], kind, inverse)
    index = cells.positive(_index_price(book), index or math.nan)
    states = {cells.text(cells.to_cell(row.get("state"))).lower() for row in (book, instrument)}
    is_trading = states <= {"", "open"} and instrument.get("is_active") is not False
    quote = {
        "symbol": _name(book),
        "underlying": parts["root"],
        "expiry": parts["expiry"],
        "type": parts["type"] or "future",
        "strike": parts["strike"] and float(parts["strike"].replace("D", ".")),
        "quoted_at": book.get("timestamp") or book.get("creation_timestamp"),
        "exercise": "european",
        "settlement": "08:00",
        "multiplier": terms.contract_size,
        "currency": parts["stablecoin"] or parts["coin"],
        "underlying_price": index,
        "inverse": inverse,
        "lot": _contracts(terms.least_amount, terms),
        "venue": "deribit",
        "fee_cap": terms.fees.cap,
        "delivery_fee": terms.fees.delivery,
    }
    for side in _SIDES if is_trading else ():
        quote[side] = _price(book, side)
        # Without the lot no trade can be shown to be executable, so the size stays unknown too.
        if not math.isnan(terms.least_amount):
            quote[f"{side}_size"] = _contracts(_amount(book, side), terms)

    fee = terms.fees.taker * terms.contract_size
    prices = [price for side in _SIDES if (price := cells.positive(quote.get(side), 0))]
    if not inverse:
        if math.isnan(index) and prices:
            raise ValueError("there is no index price to work out its fee")
        fee *= max([index, *prices])
    elif kind == "future":
        fee /= min([*prices, index])  # the lowest price makes the most coin of a sum in USD
    return {**quote, "fee": fee}


def _terms(instrument: Record, coin: str, kind: str, inverse: bool) -> _Terms:
    """The instrument's own terms, with the usual ones where it is silent or absent."""
    if not inverse:
        fees = venue_fees.DERIBIT_LINEAR if kind == "option" else venue_fees.DERIBIT_FUTURES
        usual = _Terms(1, math.nan, fees)
    elif kind == "option":
        usual = _Terms(1, 0.1 if coin == "BTC" else 1, venue_fees.DERIBIT)
    else:
        dollars = 1 if coin == "ETH" else 10
        usual = _Terms(dollars, dollars, venue_fees.DERIBIT_FUTURES)
    stated = instrument.get("taker_commission")
    return _Terms(
        cells.positive(instrument.get("contract_size"), usual.contract_size),
        cells.positive(instrument.get("min_trade_amount"), usual.least_amount),
        replace(usual.fees, taker=0 if stated == 0 else cells.positive(stated, usual.fees.taker)),
    )


def _index_prices(books: Mapping[str, Record]) -> dict[str, float]:
    """For rows that lack it: another row's index price, or failing that the perpetual's bid."""
    stated, perpetual = {}, {}
    for name, book in books.items():
        root, _, rest = name.partition("-")
        if price := cells.positive(_index_price(book), 0):
            stated[root] = price
        if rest == "PERPETUAL" and (price := cells.positive(_price(book, "bid"), 0)):
            perpetual[root] = price
    return perpetual | stated


def _name(record: Record) -> str:
    return cells.text(cells.to_cell(record.get("instrument_name")))


def _index_price(book: Record) -> Any:
    # Not `underlying_price`: that is the forward, and differs between rows.
    return book.get("index_price") or book.get("estimated_delivery_price")


def _price(book: Record, side: str) -> Any:
    return book.get(f"best_{side}_price", book.get(f"{side}_price"))


def _amount(book: Record, side: str) -> float:
    cell = cells.to_cell(book.get(f"best_{side}_amount"))
    try:
        return cells.number(cell, ".")
    except ValueError as error:
        raise ValueError(f"best_{side}_amount {cells.shown(cell)} {error}") from None


def _contracts(amount: float, terms: _Terms) -> float:
    return round(amount / terms.contract_size, 9)  # 0.3 / 0.1 must be three whole contracts
