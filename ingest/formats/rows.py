"""Raw cells by column, read in bulk, with a record of the rows that could not be read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Column, Flags, Known
from arbwatch.ingest.formats.dialect import DecimalMark
from arbwatch.market.records.quotes import Reason, SetAside


@dataclass(frozen=True, eq=False)
class Written:
    """The rows that some quotes were read from, under their own column names."""

    table: pd.DataFrame
    row: NDArray[np.intp]  # for each quote, its position in `table`
    separator: str = ","
    decimal: DecimalMark = "."


@dataclass(frozen=True, eq=False)
class Parsed:
    """What a format made of one file or reply."""

    quotes: pd.DataFrame
    set_aside: tuple[SetAside, ...] = ()
    written_at: datetime | None = None  # when the file says that it was made
    partial: bool = False
    is_surface: bool = False
    written: Written | None = None  # only if it was asked for

    def check_readable(self) -> None:
        """Refuse content that has rows, none of which could be read."""
        for row in self.set_aside if self.quotes.empty else ():
            if row.reason is Reason.BAD_ROW:
                raise IngestError(f"{row.quote}: {row.detail}; no row could be read")


class Unsupported(ValueError):
    """A cell that is well formed, but describes a contract that cannot be modelled."""


def reason_for(error: Exception) -> Reason:
    return Reason.UNSUPPORTED if isinstance(error, Unsupported) else Reason.BAD_ROW


class Rows:
    """Columns of cells. Each distinct cell of a column is parsed once, however often it occurs."""

    def __init__(
        self,
        columns: Mapping[str, Sequence[Cell] | Column],
        count: int,
        place: Callable[[int], str],
    ) -> None:
        self.good = np.ones(count, dtype=bool)
        self.faults: dict[int, tuple[Reason, str]] = {}  # by row
        self._place = place
        self._columns = {
            name: column if isinstance(column, Column) else Column.of(column)
            for name, column in columns.items()
        }

    @classmethod
    def from_records(
        cls, records: Sequence[Any], keys: Mapping[str, str], origin: str, **constants: object
    ) -> Self:
        """Take each column from its key in JSON objects, or from a constant."""
        limits.check_count(len(records))
        objects = [record if isinstance(record, dict) else {} for record in records]
        columns = {
            name: Column.constant(cells.to_cell(value), len(objects))
            for name, value in constants.items()
        }
        for name, key in keys.items():
            columns[name] = Column.of([cells.to_cell(record.get(key)) for record in objects])
        return cls(columns, len(objects), lambda row: f"{origin} row {row + 1}")

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> Column:
        return self._columns[name]

    def fill(self, name: str, value: Cell) -> None:
        """Give a column a value where it has none."""
        if name in self:
            self.rewrite(name, lambda cell: cell if cells.text(cell) else value)
        else:
            self._columns[name] = Column.constant(value, len(self.good))

    def rewrite(self, name: str, change: Callable[[Cell], Cell], into: str | None = None) -> None:
        """Change every cell of a column, or make another column from it."""
        if name in self:
            self._columns[into or name] = self[name].changed(change)

    def distinct(self, name: str) -> list[Cell]:
        """The different cells of a column; none if it is absent."""
        return list(dict.fromkeys(self[name].cells)) if name in self else []

    def read(
        self,
        name: str,
        parse: Callable[[Cell], Any],
        dtype: DTypeLike = object,
        skip: Flags | None = None,
        known: Known | None = None,
    ) -> NDArray[Any]:
        """Parse a column, and reject the rows whose cell fails. An absent column is blank.

        `parse` gets the cells that are not `known`. A fault in the rows of `skip` is overlooked,
        and they come back blank.
        """
        blank = parse("")
        if name not in self:
            return np.array([blank], dtype).repeat(len(self.good))
        column = self[name]
        if known is not None and len(known.positions) == column.size:
            return column.spread(known.values)
        values, waiting = np.empty(column.size, dtype), np.ones(column.size, bool)
        if known is not None:
            values[known.positions], waiting[known.positions] = known.values, False
        positions = np.flatnonzero(waiting)
        left = column.cells_at(positions)
        parsed: dict[Cell, Any] = dict.fromkeys(left, blank)
        errors: dict[Cell, Exception] = {}
        for cell in parsed:
            try:
                parsed[cell] = parse(cell)
            except (ValueError, IngestError) as error:
                errors[cell] = error.with_traceback(None)
        if left:
            values[positions] = np.array([parsed[cell] for cell in left], dtype)
        if errors:
            pairs = zip(positions.tolist(), left, strict=True)
            failing = {code: cell for code, cell in pairs if cell in errors}
            failed = np.isin(column.codes, list(failing)) & self.good
            self._reject_cells(name, failed if skip is None else failed & ~skip, failing, errors)
        return column.spread(values)

    def reject(self, rows: Flags, detail: str, reason: Reason = Reason.BAD_ROW) -> None:
        """Set rows aside. A row keeps the first fault that was found in it."""
        if rows.any():
            newly = np.flatnonzero(rows & self.good)
            self.good[newly] = False
            self.faults.update(dict.fromkeys(newly.tolist(), (reason, detail)))

    def set_aside(self) -> tuple[SetAside, ...]:
        """The rejected rows, in the file's order."""
        return tuple(SetAside(self._place(row), *self.faults[row]) for row in sorted(self.faults))

    def _reject_cells(
        self, name: str, rows: Flags, failing: Mapping[int, Cell], errors: Mapping[Cell, Exception]
    ) -> None:
        faults: dict[int, tuple[Reason, str]] = {}
        for row, code in zip(
            np.flatnonzero(rows).tolist(), self[name].codes[rows].tolist(), strict=True
        ):
            if code not in faults:
                if isinstance(error := errors[failing[code]], IngestError):
                    raise error.at(self._place(row))
                faults[code] = reason_for(error), f"{name} {cells.shown(failing[code])} {error}"
            self.faults[row] = faults[code]
        self.good[rows] = False


def dig(document: Any, *keys: str) -> Any:
    """Follow keys into JSON. None if one is absent or its holder is not an object."""
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def as_list(value: Any) -> list[Any]:
    """Feeds send one row as itself rather than in a list, and none as null."""
    return value if isinstance(value, list) else [] if value is None else [value]
