"""Quotes in rows and columns: the quote table, yfinance's CSV and Cboe's."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from operator import itemgetter

import pandas as pd

from arbwatch.ingest import limits
from arbwatch.ingest.formats import cboe, cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dates import stated_time
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.formats.fields import read_quotes
from arbwatch.ingest.formats.grid import Grid, Row
from arbwatch.ingest.formats.header import read_header
from arbwatch.ingest.formats.rows import Parsed, Rows
from arbwatch.ingest.source import IngestError
from arbwatch.market.quotes import Reason, SetAside


def read_tables(grids: Sequence[Grid], dialect: Dialect, saved_at: datetime) -> Parsed:
    """Read a file's tables as one."""
    parts = [_read_table(grid, dialect, saved_at) for grid in grids]
    quotes = pd.concat([part.quotes for part in parts], ignore_index=True)
    limits.check_count(len(quotes))
    set_aside = tuple(row for part in parts for row in part.set_aside)
    if quotes.empty and not set_aside:
        raise IngestError("it has a header but no quotes")
    written_at = min((part.written_at for part in parts if part.written_at), default=None)
    return Parsed(quotes, set_aside, written_at)


def _read_table(grid: Grid, dialect: Dialect, saved_at: datetime) -> Parsed:
    lines, columns, ragged = _collect(grid)
    title = cboe.read_title(grid.titles) if grid.header.side_by_side else cboe.Title()
    columns |= {name: [cell] * len(lines) for name, cell in title.constants.items()}
    rows = Rows(columns, len(lines), lambda row: f"{grid.place} {lines[row]}")
    parsed = read_quotes(rows, dialect, grid.usual_mark)
    # A line with a call and a put can fail twice for one reason.
    set_aside = tuple(dict.fromkeys((*ragged, *parsed.set_aside)))
    written_at = title.written_at or _time_of_copy(rows, parsed.quotes, saved_at)
    return replace(parsed, set_aside=set_aside, written_at=written_at)


def _collect(grid: Grid) -> tuple[list[int], dict[str, Sequence[Cell]], list[SetAside]]:
    """Keep the cells that count, and set aside rows whose cells may have slipped."""
    header = grid.header
    fields = list(header.layouts[0])
    pickers = [itemgetter(*(layout[field] for field in fields)) for layout in header.layouts]
    width, bid_at = len(header.names), header.layouts[0]["bid"]
    lines: list[int] = []
    picked: list[tuple[Cell, ...]] = []
    ragged = []
    for line, row in grid.body:
        if row is None or len(row) < width or (len(row) > width and not _empty(row[width:])):
            if fault := _fault(row, width):
                ragged.append(SetAside(f"{grid.place} {line}", Reason.BAD_ROW, fault))
            continue
        if not str(row[bid_at])[:1].isdigit() and _is_filler(row, grid):
            continue
        for pick in pickers:
            lines.append(line)
            picked.append(pick(row))
    columns = zip(*picked, strict=True) if picked else [()] * len(fields)
    return lines, dict(zip(fields, columns, strict=True)), ragged


def _fault(row: Row | None, width: int) -> str | None:
    if row is None:
        return "its quotation marks do not pair up, or a cell is too long"
    if _empty(row) or cells.text(row[0]).startswith("#"):
        return None
    return f"it has {len(row)} cells where the header has {width}"


def _empty(row: Row) -> bool:
    return not any(map(cells.text, row))


def _is_filler(row: Row, grid: Grid) -> bool:
    """An empty row, or the header again where files were joined."""
    if not cells.text(row[grid.header.layouts[0]["bid"]]):
        return _empty(row)
    return read_header(row).names == grid.header.names


def _time_of_copy(rows: Rows, quotes: pd.DataFrame, saved_at: datetime) -> datetime | None:
    """The latest trade in a yfinance table that was copied after its options expired.

    Such a table has no quote times, and its time on disk is then not when it was fetched.
    """
    if quotes.empty or quotes["expiry"].min().date() >= saved_at.date():
        return None
    return max(filter(None, map(stated_time, rows.distinct("last_trade"))), default=None)
