"""Tradier's replies: chains, quotes and lists of expirations."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.dates import stated_time
from arbwatch.ingest.formats.fields import read_quotes
from arbwatch.ingest.formats.rows import Parsed, Rows, as_list, dig
from arbwatch.market.records.quotes import Reason, quote_table

_KEYS = {
    "root": "root_symbol",
    "expiry": "expiration_date",
    "type": "option_type",
    "bid_size": "bidsize",
    "ask_size": "asksize",
    "bid_time": "bid_date",
    "ask_time": "ask_date",
    "multiplier": "contract_size",
    **{key: key for key in ("symbol", "underlying", "strike", "bid", "ask")},
}
_ITEMS = {"options": "option", "quotes": "quote", "expirations": "date"}
_SHARE_TYPES = ("stock", "etf")
_ROUND_LOTS = ((250, 100), (1_000, 40), (10_000, 10), (math.inf, 1))  # up to this price, shares


def read_json(document: Any, origin: str) -> Parsed | None:
    """Read a saved reply, or return None if this is something else."""
    _check_fault(document)
    for container, item in _ITEMS.items():
        if _holds(document, container):
            found = as_list(dig(document, container, item))
            if container == "options":
                return read_options(found, origin)
            options = [row for row in found if dig(row, "type") == "option"]
            parsed = read_options(options, origin)
            quotes = pd.concat([parsed.quotes, shares(found)], ignore_index=True)
            return replace(parsed, quotes=quotes, partial=True)
    return None


def contents(document: Any, container: str) -> list[Any]:
    """The rows of a reply that must be of that kind."""
    _check_fault(document)
    if not _holds(document, container):
        raise IngestError(f"the reply holds no {container}")
    return as_list(dig(document, container, _ITEMS[container]))


def read_options(records: Sequence[Any], origin: str, price: float | None = None) -> Parsed:
    """Read the rows of a chain whose underlying stands at `price`."""
    rows = Rows.from_records(records, _KEYS, origin, underlying_price=price, currency="USD")
    odd = rows.read("multiplier", lambda cell: cells.positive(cell, 100) != 100, bool)
    rows.reject(odd, "the contract size is not 100", Reason.UNSUPPORTED)
    return read_quotes(rows)


def expirations(document: Any) -> list[date]:
    """The dates in a list of expirations, in order."""
    moments = map(stated_time, contents(document, "expirations"))
    return sorted({moment.date() for moment in moments if moment})


def prices(records: Sequence[Any]) -> dict[str, float]:
    """Each symbol's price: the middle of its quote, or for an index its last value."""
    found = {}
    for row in records:
        bid, ask, last = (cells.positive(dig(row, key)) for key in ("bid", "ask", "last"))
        price = (bid + ask) / 2 if bid <= ask and dig(row, "type") != "index" else last
        if not math.isnan(price):
            found[_symbol(row)] = price
    return found


def shares(records: Sequence[Any]) -> pd.DataFrame:
    """The quotes of stocks and funds that have a price and a time of their own."""
    quotes = [_share(row) for row in records if dig(row, "type") in _SHARE_TYPES]
    return quote_table(pd.DataFrame([quote for quote in quotes if quote]))


def _share(row: dict[str, Any]) -> dict[str, Any] | None:
    quote = {side: cells.positive(row.get(side)) for side in ("bid", "ask")}
    sides = [side for side, price in quote.items() if price > 0]
    times = [time for side in sides if (time := stated_time(row.get(f"{side}_date")))]
    if not sides or len(times) < len(sides) or not (symbol := _symbol(row)):
        return None
    sizes = {f"{side}_size": _size(row.get(f"{side}size")) for side in sides}
    # Tradier documents sizes in round lots, but has been seen to send shares, and a round lot is
    # a multiple of ten shares. Sizes that could be either count as shares, the smaller reading.
    in_lots = any(size % 10 > 0 for size in sizes.values())
    lot = next(count for price, count in _ROUND_LOTS if quote[sides[-1]] <= price)
    return {
        **quote,
        **{name: size * lot if in_lots else size for name, size in sizes.items()},
        **dict.fromkeys(("underlying", "root", "symbol"), symbol),
        "type": "stock",
        "multiplier": 1,
        "currency": "USD",
        "quoted_at": min(times),
    }


def _size(value: Any) -> float:
    return 0 if value == 0 else cells.positive(value)


def _symbol(row: Any) -> str:
    return (cells.tried(cells.name, dig(row, "symbol")) or "").upper()


def _holds(document: Any, container: str) -> bool:
    if not isinstance(document, dict) or container not in document:
        return False
    inner = document[container]
    if isinstance(inner, dict):
        return _ITEMS[container] in inner or inner.keys() <= {"unmatched_symbols"}
    return inner in (None, "null")


def _check_fault(document: Any) -> None:
    if fault := dig(document, "fault", "faultstring") or dig(document, "errors", "error"):
        raise IngestError(f"it is an error from Tradier: {cells.shown(cells.to_cell(fault))}")
