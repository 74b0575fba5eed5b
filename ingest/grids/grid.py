"""A table in a file, and how its header is found among the first rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError, NoQuotes
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dialect import DecimalMark, Dialect
from arbwatch.ingest.formats.fields import could_hold
from arbwatch.ingest.formats.symbols import is_contract
from arbwatch.ingest.grids.blocks import Records, Row
from arbwatch.ingest.grids.delimited import SEPARATORS, Delimited, Lines, split_line, usual_mark
from arbwatch.ingest.grids.header import (
    EVERY_CELL,
    Header,
    Side,
    column_options,
    columns_called,
    read_header,
)
from arbwatch.ingest.grids.layouts import names_for

_MOST_NAMES_SHOWN = 40
_OF_QUOTES = {"expiry", "type", "strike", "bid", "ask"}


@dataclass(frozen=True)
class Grid:
    """One table in a file."""

    file: str  # with the sheet, if a workbook has several tables
    place: str  # followed by a number, it names a row: "quotes.csv line"
    container: str  # such as CSV
    titles: list[Row]
    header: Header
    records: Records
    usual_mark: DecimalMark | None
    has_lines: bool = True  # a row's number is one that an editor or a spreadsheet shows


class Found(NamedTuple):
    header: Header
    position: int  # of its row, from 0
    way: int  # the one in which that row was split


def text_grid(lines: Lines, origin: str, dialect: Dialect) -> Grid:
    """Find the header, and with it the separator."""
    start = lines.peek(limits.MAX_TITLE_LINES + 3)
    texts, place = [line.decode() for line in start], f"{origin} line"
    if texts and (names := names_for(texts[0])):
        unnamed = [f"#{at + 1}" for at in range(len(names), len(split_line(texts[0], ",")))]
        header = header_of([*names, *unnamed], dialect)
        return Grid(origin, place, "CSV", [], header, Delimited(lines, ","), ".")
    separators, tried = list(SEPARATORS), list[Header]()

    def row_at(position: int, way: int) -> Row:
        is_split = way == 0 or separators[way] in texts[position]
        return split_line(texts[position], separators[way]) if is_split else ()

    if not (found := find_header(row_at, len(texts), len(separators), dialect, tried)):
        raise no_header(tried, dialect)
    separator = separators[found.way]
    titles = [split_line(title, separator) for title in texts[: found.position]]
    lines.skip(start[: found.position + 1])
    records, container = Delimited(lines, separator), SEPARATORS[separator]
    return Grid(origin, place, container, titles, found.header, records, usual_mark(separator))


def keyed_grid(
    labels: Row, records: Records, origin: str, container: str, dialect: Dialect
) -> Grid:
    """A table whose columns' names are known, as in JSON and Parquet."""
    header = header_of(labels, dialect)
    if header.missing:
        raise no_header([header], dialect)
    return Grid(origin, f"{origin} row", container, [], header, records, ".", has_lines=False)


def find_header(
    row_at: Callable[[int, int], Row], count: int, ways: int, dialect: Dialect, tried: list[Header]
) -> Found | None:
    """The first row that names bids and asks, or else the first that heads a surface.

    `row_at` gives any of `count` rows, split in one of `ways`. The rows that fail go to `tried`.
    """
    surface = None
    for position in range(min(count, limits.MAX_TITLE_LINES + 1)):
        for way in range(ways):
            if not (row := row_at(position, way)) or (surface and not is_wordy(row)):
                continue
            header = header_of(row, dialect, row_at(position - 1, way) if position else ())
            if header.missing:
                tried.append(header)
            elif not header.is_surface:
                return Found(header, position, way)
            elif surface is None:
                below = [row_at(at, way) for at in range(position + 1, min(position + 4, count))]
                if _heads_a_surface(header, tried, [row for row in below if row]):
                    surface = Found(header, position, way)
                elif header.is_grid:
                    tried.append(replace(header, sides=(Side({"iv": [1]}),)))
    return surface


def is_wordy(row: Row) -> bool:
    """Whether at least half of the cells are text without digits, as a header's are."""
    words = sum(isinstance(cell, str) and not cells.has_digit(cell) for cell in row)
    return 2 * words >= len(row)


def _heads_a_surface(header: Header, above: Sequence[Header], below: Sequence[Row]) -> bool:
    """Shares' prices have a symbol and a close too, and a row of quotes can look like a grid's."""
    side = header.sides[0]
    if header.is_grid:
        named_above = (sum(map(bool, row.names)) for row in above if row.width == header.width)
        if max(named_above, default=0) > max(header.width / 2, 2):
            return False
        # With numbers both down and across, only a name tells the strikes from the times.
        is_unnamed = side.is_guessed and "strike" in side.terms
        return not (is_unnamed and all(_is_number(row[0]) for row in below))
    if "strike" in side.candidates:
        return True
    named = [at for field in ("symbol", "name") for at in side.candidates.get(field, ())]
    return any(is_contract(row[at]) for row in below for at in named if at < len(row))


def _is_number(cell: Cell) -> bool:
    return could_hold("strike", cell) and not could_hold("expiry", cell)


def header_of(row: Row, dialect: Dialect, upper: Row = ()) -> Header:
    """Read a row as if it were the header. One past the limit is read far enough to refuse it.

    In a header of two rows, a column such as the strike's may be named only in the `upper` one.
    """
    if len(row) > limits.MAX_COLUMNS and not any(map(cells.text, row[limits.MAX_COLUMNS :])):
        row = row[: limits.MAX_COLUMNS]
    header = read_header(row[: limits.MAX_COLUMNS], dialect.column)
    if not header.missing and len(row) > limits.MAX_COLUMNS:
        raise IngestError(f"it has more than the limit of {limits.MAX_COLUMNS} columns")
    if upper and header.missing == ["strike"]:
        both = zip_longest(row, upper, fillvalue="")
        merged = header_of([own if cells.text(own) else over for own, over in both], dialect)
        return header if merged.missing else merged
    return header


def no_header(tried: Sequence[Header], dialect: Dialect) -> IngestError:
    """Why none of these rows is a header, going by the one that comes nearest."""
    best = max(tried, key=lambda header: (len(header.candidates), len(header.labels)), default=None)
    if best is not None and (absent := absent_choice(best, dialect)):
        return absent
    if best is None or (len(best.candidates) < 2 and len(best.labels) < 3):
        return NoQuotes(
            f"it is in no known format: its first {limits.MAX_TITLE_LINES} lines hold no header "
            "with strike, bid and ask"
        )
    fields = best.candidates.keys()
    known = "" if len(fields) >= 2 and fields & _OF_QUOTES else "it is in no known format: "
    return (NoQuotes if known else IngestError)(
        f"{known}the header has no column for {', '.join(best.missing)}; name it with --column, "
        f"or column on the source, from {listed(best)}",
        column_options({field: _guess(best, field) for field in best.missing}),
    )


def absent_choice(header: Header, dialect: Dialect) -> IngestError | None:
    """The failure, if the user named a column that the header lacks."""
    for ours, theirs in (dialect.column or {}).items():
        if theirs not in ("", EVERY_CELL) and not columns_called(theirs, header.labels):
            return (IngestError if len(header.candidates) > 1 else NoQuotes)(
                f"it has no column {cells.shown(theirs)} for {ours}; it has {listed(header)}"
            )
    return None


def listed(header: Header) -> str:
    labels = [cells.shown(label) for label in header.labels if label]
    return ", ".join(labels[:_MOST_NAMES_SHOWN]) + ", …" * (len(labels) > _MOST_NAMES_SHOWN)


def _guess(header: Header, field: str) -> str:
    near = [label for label in header.named_like(field) if label.isprintable()]
    return near[0] if len(near) == 1 else "NAME"
