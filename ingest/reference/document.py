"""A reference file's content as rows of cells, whatever its container."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from typing import Any

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells, content
from arbwatch.ingest.formats.dialect import DecimalMark, Dialect
from arbwatch.ingest.grids.blocks import Row
from arbwatch.ingest.grids.delimited import SEPARATORS, usual_mark
from arbwatch.ingest.grids.documents import plain_values
from arbwatch.ingest.grids.workbook import sheets
from arbwatch.ingest.tables.account import Account

LARGEST_FILE = 64 * 2**20

_MOST_ROWS = 1_000_000
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_MARKUP = re.compile(rb"\s*<[!?a-zA-Z]")
_DATA_KEY = re.compile(r"[A-Z\d][A-Z\d./:^ -]*")  # a ticker or a time, rather than a field's name
_MOST_KEYS = 256


@dataclass(frozen=True)
class Sheet:
    """Rows that may hold a table."""

    place: str  # followed by a number, it names a row: "line"
    container: str  # such as CSV
    rows: Callable[[], Iterator[tuple[int, Row]]]  # from the start, each with its number
    usual_mark: DecimalMark | None
    name: str = ""


@dataclass(frozen=True)
class Document:
    """One file or reply."""

    name: str  # which can give a ticker or a date; a URL's can also hold a secret
    source: str  # what messages and findings call it
    data: bytes
    dialect: Dialect
    secrets: Sequence[str] = ()  # that a message which quotes the content must not show
    account: Account = field(default_factory=Account)  # it fills as the document is read

    @cached_property
    def sheets(self) -> list[Sheet]:
        """Each worksheet, each kind of JSON record, or the text as each separator splits it."""
        data = content.unpack(self.data)
        limits.check_size(len(data), LARGEST_FILE)
        content.refuse_old_workbook(data)
        if data.startswith(content.ZIP) and b"xl/workbook" in data:
            return [_worksheet(name, rows) for name, rows in sheets(data)]
        if data.startswith((content.PARQUET, *content.ZIP)):
            raise IngestError(
                "it is Parquet, an archive or a damaged workbook; give CSV, xlsx or JSON"
            )
        text = content.decode(data, self.dialect.encoding).utf8
        if not text.strip():
            raise IngestError("it is empty")
        if _MARKUP.match(text):
            raise IngestError("it is an HTML or XML page; use the CSV, xlsx or JSON download")
        if _JSON.match(text):
            tables = _json_tables(content.load_json(text))
            return [Sheet("row", "JSON", partial(enumerate, rows), ".") for rows in tables]
        if max(text.count(b"\n"), text.count(b"\r") // 2) > _MOST_ROWS:
            raise IngestError(f"it holds more than the limit of {_MOST_ROWS:,} rows")
        return [
            Sheet("line", container, partial(_records, text, separator), usual_mark(separator))
            for separator, container in SEPARATORS.items()
        ]


def _worksheet(name: str, rows: list[Row]) -> Sheet:
    return Sheet(f"sheet {cells.shown(name)} row", "xlsx", partial(enumerate, rows, 1), None, name)


def _records(utf8: bytes, separator: str) -> Iterator[tuple[int, Row]]:
    lines = io.TextIOWrapper(io.BytesIO(utf8), "utf-8", errors="replace", newline="")
    # Text with bars is not quoted, and a company's name in it can start with a quotation mark.
    quote = None if separator == "|" and b'"|"' not in utf8 else '"'
    # Strict, or one stray quotation mark would swallow the rest of the file unnoticed.
    reader = csv.reader(
        lines, delimiter=separator, skipinitialspace=True, quotechar=quote, strict=True
    )
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise IngestError(f"a quotation mark on line {line} is stray or never closed") from None


def _json_tables(document: Any) -> Iterator[list[Row]]:
    """A table for each path that leads to objects, the longest first."""
    if isinstance(document, list) and all(isinstance(row, list) for row in document):
        yield [list(map(cells.to_cell, row)) for row in document]
        return
    by_path: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for path, record in _objects(document, "", {}):
        by_path[path].append(record)
    for records in sorted(by_path.values(), key=len, reverse=True):
        keys = list(dict.fromkeys(chain.from_iterable(records)))[:_MOST_KEYS]
        yield [keys, *([cells.to_cell(record.get(key)) for key in keys] for record in records)]


def _objects(node: Any, path: str, above: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each object's plain values, and as "parent KEY" those of the objects that hold it."""
    if isinstance(node, list):
        for item in node:
            yield from _objects(item, path, above)
    elif isinstance(node, dict):
        own = plain_values(node)
        if own:
            yield path, own | above
        about = own | plain_values(node.get("meta"))
        shared = above | {f"parent {key}": about[key] for key in list(about)[:_MOST_KEYS]}
        for key, child in node.items():
            if not isinstance(child, dict | list):
                continue
            if not _DATA_KEY.fullmatch(key):
                yield from _objects(child, f"{path}/{key}", shared)
            else:
                named = {"parent key": key} if key[0].isalpha() else {}
                yield from _objects(child, f"{path}/*", shared | named)
