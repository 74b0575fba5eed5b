"""Any JSON that holds rows of quotes, as a table.

A row is the smallest object with a bid or an ask, or failing that a price or a volatility.
It takes what it lacks from the objects that hold it, and from the keys that lead to it, such as
`calls` or an expiry.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from arbwatch.ingest import limits
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.formats.rows import dig
from arbwatch.ingest.grids.aliases import ALIASES, plain, plain_names
from arbwatch.ingest.grids.blocks import Listed
from arbwatch.ingest.grids.grid import Grid, header_of, keyed_grid
from arbwatch.ingest.grids.header import QUOTES, SURFACE_FIELDS
from arbwatch.ingest.grids.layouts import LAYOUTS
from arbwatch.ingest.grids.titles import Titles

Record = dict[str, Any]

_QUOTED, _OF_A_SURFACE = (
    {
        name
        for columns in (ALIASES, *(layout.columns for layout in LAYOUTS))
        for field in fields
        for name in plain_names(columns.get(field, ""))
    }
    for fields in (QUOTES, SURFACE_FIELDS)
)
_SIDE_MARK = re.compile(r"^(?:calls?|puts?|[cp]e?)(?=b|a|o)|(?:calls?|puts?|[cp]e?)$")
_TIMES = set(plain_names(f"{ALIASES['quoted_at']} {ALIASES['fetched_at']}"))
_TYPE_KEY = re.compile(r"(call|put)s?(?:expdatemap|options)?|([cp])e")
_DATE_KEY = re.compile(r"(\d{4}-\d\d-\d\d)(?::-?\d+)?")
_NUMBER_KEY = re.compile(r"\d+(?:\.\d+)?")
_NAMES_OF_COLUMNS = ("columns", "fields", "format", "header", "headers", "column_names")


def json_grid(document: Any, origin: str, dialect: Dialect) -> Grid | None:
    """None if it holds no rows with prices."""
    if isinstance(document, dict) and {"records", "filtered"} <= document.keys():
        document = document["records"]  # NSE repeats its nearest expiry under `filtered`
    for names in (_QUOTED, _OF_A_SURFACE):
        records = list(islice(_Walk(names, dialect).rows(document, {}, ()), limits.MAX_QUOTES + 1))
        limits.check_count(len(records))
        keys = list(dict.fromkeys(chain.from_iterable(records)))
        if records and (names is _QUOTED or "strike" in header_of(keys, dialect).candidates):
            rows = ([cells.to_cell(record.get(key)) for key in keys] for record in records)
            return keyed_grid(keys, Listed(enumerate(rows, 1)), origin, "JSON", dialect)
    return None


def price_words(dialect: Dialect) -> list[bytes]:
    """In lower case, what some key of each row must contain."""
    chosen = [theirs for ours, theirs in (dialect.column or {}).items() if ours.endswith("bid")]
    return [
        word.lower().encode() for word in ("bid", '"bp"', "buyprice", "strike", *chosen) if word
    ]


class _Walk:
    def __init__(self, names: set[str], dialect: Dialect) -> None:
        """`names` are those of the keys that hold prices."""
        chosen, fields = (dialect.column or {}).items(), (*QUOTES, "iv", "price")
        mapped = (
            theirs
            for ours, theirs in chosen
            if ours != "underlying_price" and ours.endswith(fields)
        )
        self._names = names | set(map(plain, mapped))
        self._known: dict[str, bool] = {}

    def rows(self, node: Any, above: Record, columns: Sequence[str]) -> Iterator[Record]:
        if isinstance(node, list):
            return self._of_list(node, above, columns)
        return self._of_object(node, above, columns) if isinstance(node, dict) else iter(())

    def _is_price(self, key: str) -> bool:
        if key not in self._known:
            name = plain(key)
            self._known[key] = name in self._names or _SIDE_MARK.sub("", name, 1) in self._names
        return self._known[key]

    def _is_header(self, value: Any) -> bool:
        is_names = isinstance(value, list) and all(isinstance(item, str) for item in value)
        return is_names and any(map(self._is_price, value))

    def _of_list(self, items: list[Any], above: Record, columns: Sequence[str]) -> Iterator[Record]:
        if items and self._is_header(items[0]):
            columns, items = items[0], items[1:]
        found, unpriced = False, []
        for item in items:
            if columns and isinstance(item, list) and len(item) == len(columns):
                yield above | dict(zip(columns, item, strict=True))
                continue
            empty = True
            for row in self.rows(item, above, columns):
                found, empty = True, False
                yield row
            if empty and isinstance(item, dict) and item:
                unpriced.append(item)
        # A contract that nobody quotes may lack the keys altogether.
        for item in unpriced if found else ():
            if not any(isinstance(value, list) for value in item.values()):
                yield _row(above, item)

    def _of_object(self, node: Record, above: Record, columns: Sequence[str]) -> Iterator[Record]:
        prices = [key for key in node if self._is_price(key)]
        if prices and all(_is_column(node[key]) for key in prices):
            yield from (above | row for row in _transposed(node, node[prices[0]]))
            return
        inner = {key: value for key, value in node.items() if value and _is_nested(value)}
        found = False
        if inner:
            for holder in (node, node.get("header")):
                listed = (dig(holder, key) for key in _NAMES_OF_COLUMNS)
                columns = next(filter(self._is_header, listed), columns)
            shared = above | self._shared(node)
            for key, child in inner.items():
                if key.lower().startswith("underlying") or child is columns:
                    continue
                for row in self.rows(child, _under(key, shared), columns):
                    found = True
                    yield row
        if prices and not found:
            yield _row(above, node)

    def _shared(self, node: Record) -> Record:
        """What an object says about the rows inside it."""
        shared: Record = {}
        for key, value in node.items():
            if isinstance(value, dict):
                is_group = any(map(_is_nested, value.values()))
                if not is_group and not any(map(self._is_price, value)):
                    shared |= {f"{key}.{name}": inner for name, inner in value.items()}
            elif not isinstance(value, list) and not self._is_price(key):
                name = plain(key)
                if name in _TIMES:
                    shared.setdefault("parent.time", value)
                else:
                    shared[f"parent.{name}" if name in ("symbol", "ticker") else key] = value
        # So many keys are data, such as strikes, rather than names.
        return shared if len(shared) <= limits.MAX_COLUMNS // 2 else {}


def _under(key: str, shared: Record) -> Record:
    """What the key that leads to a row says about it. The row's own keys go before these."""
    if match := _TYPE_KEY.fullmatch(plain(key)):
        return shared | {"parent.type": match[1] or match[2]}
    if match := _DATE_KEY.fullmatch(key):
        # Of two dates, the outer is the day of the quotes.
        outer = {"parent.time": shared["parent.date"]} if "parent.date" in shared else {}
        return shared | outer | {"parent.date": match[1]}
    if _NUMBER_KEY.fullmatch(key):
        return shared | {"parent.number": key} if "." in key else shared
    is_name = cells.has_digit(key) or key.isupper()
    return shared | {"parent.key": key} if is_name else shared


def _row(above: Record, node: Record) -> Record:
    """An object that only heads the next ones, with an expiry or a type, stays a banner."""
    own = _flat(node)
    filled = [value for value in own.values() if value is not None and value != ""]
    is_banner = len(filled) == 1 and isinstance(filled[0], str) and Titles().read_banner(filled[0])
    return own if is_banner else above | own


def _flat(node: Record, prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in node.items():
        if isinstance(value, dict):
            flat |= {prefix + key: value["raw"]} if "raw" in value and "fmt" in value else {}
            flat |= _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = value
    return flat


def plain_values(node: Any) -> Record:
    """An object's values that are neither objects nor lists. Anything else has none."""
    items = node.items() if isinstance(node, dict) else ()
    return {key: value for key, value in items if not _is_nested(value)}


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _is_column(value: Any) -> bool:
    """A list of values, or pandas' object of them by row number."""
    if isinstance(value, dict):
        return bool(value) and all(map(str.isdigit, value))
    return isinstance(value, list) and not any(map(_is_nested, value))


def _transposed(node: Record, prices: Any) -> Iterator[Record]:
    same = {k: v for k, v in node.items() if type(v) is type(prices) and len(v) == len(prices)}
    constants = plain_values(node)
    if isinstance(prices, dict):
        return (
            constants | {key: column.get(row) for key, column in same.items()} for row in prices
        )
    return (
        constants | dict(zip(same, row, strict=True)) for row in zip(*same.values(), strict=True)
    )
