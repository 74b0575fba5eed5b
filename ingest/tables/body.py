"""The rows below a header, in batches: quotes told from banners, fillers and rows that slipped."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Column, Flags
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.grids.blocks import Block, Row
from arbwatch.ingest.grids.grid import Grid, header_of, is_wordy
from arbwatch.ingest.grids.layouts import GENERAL
from arbwatch.ingest.grids.titles import Titles

Terms = dict[str, Cell]

BANNER_TERMS = ("underlying", "expiry", "type", "multiplier", "underlying_price")

_COMMENT = re.compile(r"#(?!REF!|N/A|VALUE!|NAME\?)")  # a spreadsheet's error may hide a banner
_LIKE_A_NUMBER = "^ *[$-9]"  # as most prices start, and no header does
_FEW = 20  # rows, which are sooner looked at one by one
_SAMPLE_ROWS = 400
_MOST_BANNER_CELLS = 3
_BLANKS_FOR_A_LINE = 20  # against the limit; a spreadsheet may leave a million blank rows


class Misfit(NamedTuple):
    """A row whose cells cannot be matched with the header's."""

    why: str
    cells: Row


@dataclass(frozen=True, eq=False)
class Batch:
    """The rows that hold quotes, and those among them that do not fit."""

    lines: NDArray[np.int64]
    columns: dict[int, Column]
    terms: list[Terms]  # what the titles and banners say, for each section that they head
    section: NDArray[np.intp]  # of each row
    misfits: dict[int, Misfit]  # by line

    def of_section(self, values: Sequence[Cell]) -> Column:
        """A column with one of the values for each section."""
        return Column.of(values).take(self.section)

    def from_banners(self, but_for: Collection[str]) -> dict[str, Column]:
        """A column for each of the other fields that some title or banner gives."""
        fields = (field for field in BANNER_TERMS if field not in but_for)
        said = {field: [terms.get(field, "") for terms in self.terms] for field in fields}
        return {field: self.of_section(values) for field, values in said.items() if any(values)}


@dataclass
class _Gathered:
    """What is to be the next batch."""

    terms: list[Terms]
    starts: list[int] = field(default_factory=list)  # the lines of the banners
    lines: list[NDArray[np.int64]] = field(default_factory=list)
    columns: list[dict[int, Column]] = field(default_factory=list)
    misfits: dict[int, Misfit] = field(default_factory=dict)

    def __len__(self) -> int:
        return sum(map(len, self.lines)) + len(self.misfits)

    def batch(self, columns: Sequence[int]) -> Batch:
        lines = np.concatenate([np.zeros(0, np.int64), *self.lines])
        joined = {at: Column.joined([part.pop(at) for part in self.columns]) for at in columns}
        return Batch(lines, joined, self.terms, np.searchsorted(self.starts, lines), self.misfits)


class Body:
    """Goes through one table. If a different header follows, `following` is the table under it."""

    def __init__(self, grid: Grid, dialect: Dialect, titles: Titles | None = None) -> None:
        """`titles` are those in force at the end of the table before, if this one follows it."""
        self.titles = titles or Titles()
        for line in () if titles else grid.titles:
            self.titles.read_title(line)
        self.following: Grid | None = None
        self._grid, self._dialect, self._header = grid, dialect, grid.header
        self._named, self._priced = len(grid.header.names), grid.header.price_column
        self._quotes, self._idle = 0, 0.0
        self.banners = Titles()  # as they stand after the sample, to tell what they will supply
        self.sample = self._sample()
        self._shift = int(self._has_unnamed_first_column())
        self._full = self._header.width + self._shift
        # A separator at the end of every row is harmless; at the end of one, it may mean a slip.
        widths = Counter(len(row) for row in self.sample if self._fits(row))
        self._width = max((self._full, *widths), key=widths.__getitem__)
        if self._shift:
            self.sample = [row[self._shift :] for row in self.sample]

    @property
    def width(self) -> int:
        """How many columns its rows have, from the header's first."""
        return self._width - self._shift

    def batches(self, columns: Sequence[int], size: int | None) -> Iterator[Batch]:
        """Those columns, for about `size` rows at a time or else for all that the limit allows."""
        spare = range(self._named + self._shift, self._width) if self._width != self._full else ()
        wanted = {self._priced + self._shift, *(at + self._shift for at in columns), *spare}
        gathered = _Gathered([self._terms()])
        for block in self._grid.records.blocks(self._width, sorted(wanted)):
            quoting = self._sift(block, self._plainly_quotes(block, spare), gathered)
            kept = {at: block.columns[at + self._shift] for at in columns}
            if not quoting.all():
                kept = {at: column.take(quoting) for at, column in kept.items()}
            gathered.lines.append(block.lines[quoting])
            gathered.columns.append(kept)
            if size is None:
                limits.check_count(self._quotes)
            if self.following:
                break
            if size and len(gathered) >= size:
                yield gathered.batch(columns)
                gathered = _Gathered([self._terms()])
        if len(gathered):
            yield gathered.batch(columns)

    def _sample(self) -> list[Row]:
        sample = []
        for _, row in self._grid.records.sample(_SAMPLE_ROWS):
            if row is not None and len(row) >= self._named and _is_like_a_number(row[self._priced]):
                sample.append(row)
            elif row is None or not (filled := cells.filled(row)):
                continue
            elif self._is_header(row):
                if header_of(row, self._dialect).names != self._header.names:
                    break
            elif not self._is_banner(row, filled):
                sample.append(row)
            elif "expiry" not in self.banners.terms:
                self.banners.read_banner(" ".join(filled))
        return sample

    def _plainly_quotes(self, block: Block, spare: Sequence[int]) -> Flags:
        """The rows that have a price, or a number and more cells than a banner has."""
        plain = block.columns[self._priced + self._shift].matches(_LIKE_A_NUMBER)
        if len(rest := np.flatnonzero(~plain)) > _FEW:
            columns = {at: column.take(rest) for at, column in block.columns.items()}
            filled = np.sum([column.matches(r"\S") for column in columns.values()], axis=0)
            numbered = np.any([column.matches(_LIKE_A_NUMBER) for column in columns.values()], 0)
            unnamed = ~columns[self._priced + self._shift].matches("[A-Za-z]{3}")
            plain[rest] = numbered & unnamed & (filled > _MOST_BANNER_CELLS)
        for at in spare:
            plain &= ~block.columns[at].matches(r"\S")
        return plain

    def _sift(self, block: Block, quoting: Flags, gathered: _Gathered) -> Flags:
        """Look at the other rows one by one, and return which of the usual width hold quotes."""
        self._quotes += int(quoting.sum())
        doubtful = np.flatnonzero(~quoting)
        positions = dict(zip(block.lines[doubtful].tolist(), doubtful.tolist(), strict=True))
        for line in sorted([*positions, *block.others]):
            row = block.row(line)
            filled = cells.filled(row or ())
            if row is None:
                why = "its quotation marks do not pair up, or a cell is too long"
                gathered.misfits[line] = Misfit(why, ())
            elif filled and self._holds_quotes(row, filled):
                if line in positions and self._fits(row):
                    quoting[positions[line]] = True
                    self._quotes += 1
                    continue
                gathered.misfits[line] = Misfit(self._misfit(row), row[self._shift :])
            elif self.following:
                self._grid.records.rewind(line)
                return quoting & (block.lines < line)
            elif filled and (terms := self._terms()) != gathered.terms[-1]:
                gathered.starts.append(line)
                gathered.terms.append(terms)
            self._idle += 1 if filled or row is None else 1 / _BLANKS_FOR_A_LINE
            if self._idle > self._quotes + limits.MAX_IDLE_LINES:
                raise _mostly_idle(line, gathered.misfits)
        return quoting

    def _terms(self) -> Terms:
        sides = self.titles.sides
        return {**self.titles.terms, "type": sides[0] if len(sides) == 1 else ""}

    def _holds_quotes(self, row: Row, filled: Sequence[str]) -> bool:
        """If it is a header or a banner instead, take in what it says."""
        is_short = len(row) < self._named + self._shift
        if _COMMENT.match(filled[0]) and (is_short or len(filled) == 1):
            return False
        if self._is_header(row):
            if (header := header_of(row, self._dialect)).names != self._header.names:
                self.following = replace(self._grid, header=header)
            return False
        if self._is_banner(row, filled):
            is_plain = self._header.layout is GENERAL and len(self._header.sides) == 1
            return not self.titles.read_banner(" ".join(filled)) and is_plain
        return True

    def _fits(self, row: Row) -> bool:
        named = self._named + self._shift
        return len(row) == self._full or (len(row) >= named and not cells.filled(row[named:]))

    def _is_header(self, row: Row) -> bool:
        """The header again where files were joined, or that of another table."""
        if self._header.is_surface and tuple(cells.filled(row)) == tuple(
            cells.filled(self._header.labels)
        ):
            return True
        if not is_wordy(row):
            return False
        may_have_no_bid = self._dialect.column or self._header.is_surface
        if not may_have_no_bid and "bid" not in " ".join(map(str, row)).lower():
            return False
        header = header_of(row, self._dialect)
        return not header.missing and header.is_surface <= self._header.is_surface

    def _is_banner(self, row: Row, filled: Sequence[str]) -> bool:
        """One text, perhaps split at its commas, or repeated over the calls and the puts."""
        if len(filled) == 1:
            return not filled[0].replace(".", "").replace(",", "").isdigit()
        if len(filled) > _MOST_BANNER_CELLS:
            return False
        is_text = len(row) < self._named or filled[0] == filled[-1]
        return is_text and Titles().read_banner(" ".join(filled))

    def _has_unnamed_first_column(self) -> bool:
        """R writes no name above its row numbers, and people delete NSE's empty first name."""
        longer = [row for row in self.sample if len(row) == self._header.width + 1]
        if 2 * len(longer) <= len(self.sample):
            return False
        first = [cells.text(row[0]) for row in longer]
        numbered = all(map(str.isdigit, first)) and len(set(first)) == len(first) > 1
        spills = any(cells.text(row[self._named]) for row in longer)
        return spills and (not any(first) or (numbered and first[0] in ("0", "1")))

    def _misfit(self, row: Row) -> str:
        if self._width != self._full and self._fits(row):
            return f"it has {len(row)} cells, not {self._width}"
        return f"it has {len(row)} cells where the header has {self._full}"


def _mostly_idle(line: int, misfits: dict[int, Misfit]) -> IngestError:
    first = next((f"; on line {at}, {misfit.why}" for at, misfit in misfits.items()), "")
    return IngestError(
        f"by line {line:,} it is past the limit on lines that are blank or hold no quote{first}"
    )


def _is_like_a_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or "$" <= cell[:1] <= "9"
