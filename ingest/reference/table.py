"""A table of reference data: how its header is found, and how its cells are read."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dates import AmbiguousDate, Clock, date_order
from arbwatch.ingest.formats.dialect import DateOrder, DecimalMark
from arbwatch.ingest.grids.blocks import Row
from arbwatch.ingest.reference.document import Document, Sheet

Columns = dict[str, int]  # our name for a column, and its position

_TOTAL = re.compile(r"(?:grand |sub-?)?totals?(?: (?:net )?(?:assets|holdings|portfolio))?:?|sum")
_DECORATION = re.compile(r"^[<>] ?| ?(?:%|bps?)$")
_NEGATIVE = re.compile(r"\$?\((.+)\)|-\$(.+)")
_KEY = re.compile(r"\w[^ ]*(?: [^ ]+)?|.*\d{4}")
_LONE_KEY = re.compile(r"[A-Z.]{1,6}|[\d/.-]{6,10}")
_DOLLAR = ("", "USD", "$", "US$", "US DOLLAR")
_TICKERS_THAT_LOOK_BLANK = ("NA", "NAN")
_MOST_LABELS_SHOWN = 20


class NoTable(IngestError):
    """The file holds no table of the kind that was looked for."""


@dataclass(frozen=True)
class Shape:
    """The columns of one kind of table."""

    wanted: str  # for a message, such as "a ticker, and shares or a weight"
    columns_of: Callable[[Sequence[str]], Columns | None]  # given each label's `column_name`
    numbers: Callable[[str], bool]  # whether our column of this name holds numbers


class Header(NamedTuple):
    """The row of a sheet that names a shape's columns."""

    sheet: Sheet
    titles: list[Row]  # above it
    labels: Row
    columns: Columns
    rows: Iterator[tuple[int, Row]]  # below it


def column_name(label: Cell) -> str:
    """A label in the form in which it is matched: "Weight (%)" is weightpct."""
    lower = re.sub(r"%|percent(?:age)?", "pct", cells.text(label)[:80].lower())
    return re.sub(r"[^a-z\d.]|(?<!\d)\.|\.(?!\d)", "", lower)


def match_columns(names: Sequence[str], spellings: Mapping[str, Sequence[str]]) -> Columns:
    """For each of our columns, the first label that fits the earliest of its patterns."""
    found: Columns = {}
    for ours, patterns in spellings.items():
        fitting = (
            position
            for pattern in patterns
            for position, name in enumerate(names)
            if position not in found.values() and re.fullmatch(pattern, name)
        )
        if (position := next(fitting, None)) is not None:
            found[ours] = position
    return found


@dataclass(frozen=True, slots=True, eq=False)
class Line:
    """A row of a table. Its cells are asked for by our names for their columns."""

    table: "Table"
    position: int  # as an editor or a spreadsheet numbers it
    cells: Row

    def cell(self, column: str) -> Cell:
        at = self.table.columns.get(column, len(self.cells))
        return self.cells[at] if at < len(self.cells) else ""

    def text(self, column: str) -> str:
        """The cell's words, or nothing if it is one of the ways to say "no value"."""
        return _words(self.cell(column))

    def is_in_usd(self) -> bool:
        """Whether its currency is the US dollar, or is not given."""
        return self.text("currency").upper().replace(".", "") in _DOLLAR

    def number(self, column: str) -> float | None:
        """The number as written, without any percent sign."""
        try:
            value = _number(self.cell(column), self.table.marks.get(column, "."))
        except ValueError as error:
            raise self.mistake(column, str(error)) from None
        return None if math.isnan(value) else value

    def day(self, column: str, usual: DateOrder | None = None) -> date | None:
        """`usual` is the order of day and month where nothing proves one."""
        try:
            return _day(self.cell(column), self.table.date_order or usual)
        except AmbiguousDate:
            advice = "write it as YYYY-MM-DD, or set date_order under [reference]"
            raise self.mistake(column, f"is ambiguous: {advice}") from None
        except ValueError as error:
            raise self.mistake(column, str(error)) from None

    def mistake(self, column: str, what: str) -> IngestError:
        label, cell = cells.shown(self.table.label(column)), cells.shown(self.cell(column))
        return IngestError(f"{self.table.sheet.place} {self.position}: {label} {cell} {what}")


class Table:
    """The rows under a header. Titles, footers and totals are kept apart, as `remarks`."""

    def __init__(self, document: Document, shape: Shape, header: Header) -> None:
        self.document, self.sheet, self.columns = document, header.sheet, header.columns
        self.remarks = header.titles
        self.lines: list[Line] = []
        self._labels = [cells.text(label) for label in header.labels]
        numeric = {ours: at for ours, at in self.columns.items() if shape.numbers(ours)}
        self._numeric = list(numeric.values())
        self._take_lines(header.rows)
        mark = self._decimal_mark(self._numeric, self.sheet.usual_mark)
        self.marks = dict.fromkeys(self.columns, mark)
        # A spreadsheet rewrites the numbers that it knows as such, and leaves other columns be.
        for ours, at in numeric.items() if self.sheet.usual_mark is None else ():
            with suppress(IngestError):
                self.marks[ours] = self._decimal_mark([at], mark)

    def note(self, remark: str) -> None:
        self.document.account.notes.append(remark)

    def warn(self, guess: str) -> None:
        """Tell of a guess that changes a figure."""
        self.document.account.warnings.append(guess)

    def label(self, column: str) -> str:
        return self._labels[self.columns[column]]

    def name_of(self, column: str) -> str:
        """The `column_name` of the file's label for one of our columns."""
        return column_name(self.label(column))

    def stated_unit(self, column: str) -> float | None:
        """0.01 if the label or the cells say percent, and 0.0001 if they say basis points."""
        written = {cells.text(line.cell(column))[-3:].lower() for line in self.lines}
        name = self.name_of(column)
        if name.endswith(("bp", "bps")) or any(end.endswith(("bp", "bps")) for end in written):
            return 1e-4
        return 0.01 if "pct" in name or any(end.endswith("%") for end in written) else None

    @cached_property
    def date_order(self) -> DateOrder | None:
        """The user's, or as any of the dates prove it: a payment's date can settle its ex-date."""
        written = (cell for line in self.lines for cell in line.cells)
        return self.document.dialect.date_order or date_order(set(written))

    def _take_lines(self, rows: Iterable[tuple[int, Row]]) -> None:
        header = list(map(column_name, self._labels))
        after_remark = False
        for number, row in rows:
            if not (filled := cells.filled(row)):
                continue
            has_number = any(_is_number(row[at]) for at in self._numeric if at < len(row))
            names = [] if has_number else list(map(column_name, row))
            if len(set(names) & set(header) - {""}) > 1:
                if after_remark or names != header:
                    break  # another table follows, such as one of bonds or of short-term reserves
            elif self._is_remark(row, filled, has_number):
                self.remarks.append(row)
                after_remark = bool(self.lines)
            else:
                self._check_width(number, row)
                self.lines.append(Line(self, number, row))
                after_remark = False

    def _is_remark(self, row: Row, filled: list[str], has_number: bool) -> bool:
        is_total = _TOTAL.fullmatch(filled[0].lower()) and filled[0] != "SUM"  # which is a ticker
        if is_total or filled[0].startswith("#"):
            return True
        if has_number:
            return False
        # With a ticker, a date or a tenor it is a row that lacks its figures; else it is a
        # section's name, a row of units, or a footer's sentence split at its commas.
        places = (self.columns.get(column, len(row)) for column in ("symbol", "date", "tenor"))
        keys = [cells.text(row[at]) for at in places if at < len(row)]
        pattern = _LONE_KEY if len(filled) == 1 or len(row) < len(self._labels) else _KEY
        return not any(map(pattern.fullmatch, keys))

    def _check_width(self, number: int, row: Row) -> None:
        """A stray separator would shift a figure into the next column, and a cut would lose it."""
        if any(map(cells.text, row[len(self._labels) :])):
            raise IngestError(
                f"{self.sheet.place} {number} has more cells than the header; "
                "put quotation marks around a cell that holds the separator"
            )
        if len(row) <= min(self._numeric, default=0):
            raise IngestError(f"{self.sheet.place} {number} is cut short")

    def _decimal_mark(self, positions: list[int], usual: DecimalMark | None) -> DecimalMark:
        if self.document.dialect.decimal:
            return self.document.dialect.decimal
        written = {
            line.cells[at] for line in self.lines for at in positions if at < len(line.cells)
        }
        try:
            return cells.decimal_mark(map(_bare, written), usual)
        except IngestError:
            raise IngestError(
                "its numbers are ambiguous, as none shows whether the point or the comma is the "
                "decimal mark: drop thousands separators, or set decimal under [reference]"
            ) from None


def find_headers(document: Document, shape: Shape) -> list[Header]:
    """The first header of this shape, or in a workbook each sheet's. `NoTable` if there is none."""
    headers: list[Header] = []
    widest: list[str] = []
    for sheet in document.sheets:
        titles: list[Row] = []
        rows = sheet.rows()
        with suppress(IngestError):  # under the wrong separator, quotation marks need not pair up
            for _, row in islice(rows, limits.MAX_TITLE_LINES + 1):
                row = row[: limits.MAX_COLUMNS]
                if columns := shape.columns_of(list(map(column_name, row))):
                    headers.append(Header(sheet, titles, row, columns, rows))
                    break
                titles.append(row)
                labels = [text for text in cells.filled(row) if not _is_number(text)]
                widest = max(widest, labels, key=len)
        if headers and sheet.container != "xlsx":
            break
    if not headers:
        has = ", ".join(map(cells.shown, widest[:_MOST_LABELS_SHOWN]))
        raise NoTable(f"it has no header with {shape.wanted}" + f"; it has {has}" * bool(has))
    return headers


def find_tables(document: Document, shape: Shape) -> Iterator[Table]:
    """The tables under those headers. Each is put in the document's account as it is taken."""
    tables = [Table(document, shape, header) for header in find_headers(document, shape)]
    if not any(table.lines for table in tables):
        raise IngestError("it has a header but no rows")
    for table in tables:
        if table.lines:
            document.account.add("containers", table.sheet.container)
            document.account.columns |= {ours: table.label(ours) for ours in table.columns}
            yield table


def first_date(texts: Iterable[str], order: DateOrder | None) -> date | None:
    """The first of these pieces of text that is a date."""
    for text in texts:
        # Funds that have listed options are American, and so is a date with slashes.
        usual: DateOrder = "day-first" if "." in text else "month-first"
        if day := cells.tried(Clock(order or date_order([text]) or usual).day, text):
            return day
    return None


@lru_cache(maxsize=4096)
def _words(cell: Cell) -> str:
    text = cells.text(cell)
    is_blank = not text.strip("-") or cells.is_blank(text)
    return "" if is_blank and text not in _TICKERS_THAT_LOOK_BLANK else text


@lru_cache(maxsize=4096)
def _number(cell: Cell, mark: DecimalMark) -> float:
    return cells.number(_bare(cell), mark)


@lru_cache(maxsize=4096)
def _day(cell: Cell, order: DateOrder | None) -> date | None:
    is_before_1970 = re.match(r"19[0-6]\d-", cells.text(cell))  # some histories start so early
    return date(1970, 1, 1) if is_before_1970 else Clock(order).day(cell)


def _bare(cell: Cell) -> Cell:
    """A number without its unit, and with a minus for an accountant's brackets."""
    if isinstance(cell, float) or (cell[:1].isdigit() and cell[-1].isdigit()):
        return cell
    text = _DECORATION.sub("", cells.text(cell).lower())
    if negative := _NEGATIVE.fullmatch(text):
        return "-" + _DECORATION.sub("", negative[1] or negative[2]).lstrip("$")
    return "" if text in (".", "---") else text  # FRED's older files mark a holiday with a point


@lru_cache(maxsize=4096)
def _is_number(cell: Cell) -> bool:
    bare = _bare(cell)
    return isinstance(bare, float) or bool(re.fullmatch(r"[-+−$€£ ]*[.,]?\d[\d.,'’ eE+$€-]*", bare))
