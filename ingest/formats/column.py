"""A column of cells, held as its different cells and a code for each row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

_NO_NUMBERS = np.zeros(0)
_NO_TEXTS = pa.array([], pa.string())


class Known(NamedTuple):
    """The cells of a column that were parsed in bulk, and their values."""

    positions: NDArray[np.intp]  # in rising order
    values: NDArray[Any]


@dataclass(frozen=True, eq=False)
class Column:
    """`codes` index the texts followed by the numbers, of which only typed files have any.

    A cell may be listed more than once, since columns are joined without comparing their cells.
    """

    texts: pa.StringArray
    numbers: Floats
    codes: NDArray[np.int32]

    @classmethod
    def of(cls, column: Sequence[Cell]) -> Self:
        distinct = dict.fromkeys(column)
        texts = [cell for cell in distinct if isinstance(cell, str)]
        numbers = [cell for cell in distinct if not isinstance(cell, str)]
        index = {cell: code for code, cell in enumerate(chain(texts, numbers))}
        codes = np.fromiter(map(index.__getitem__, column), np.int32, len(column))
        try:
            held = pa.array(texts, pa.string())
        except UnicodeError:  # JSON can spell half of a surrogate pair
            held = pa.array([text.encode(errors="replace") for text in texts], pa.string())
        return cls(held, np.array(numbers, float), codes)

    @classmethod
    def of_texts(cls, texts: pa.StringArray) -> Self:
        """One row for each text, without a search for those that are equal."""
        return cls(texts, _NO_NUMBERS, np.arange(len(texts), dtype=np.int32))

    @classmethod
    def of_arrow(cls, array: pa.Array | pa.ChunkedArray) -> Self:
        """Numbers stay numbers, and dates and flags become text. A list is no cell, so blank."""
        if isinstance(array, pa.ChunkedArray):
            array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
        if pa.types.is_nested(array.type) or array.null_count == len(array):
            return cls.constant("", len(array))
        encoded = array if pa.types.is_dictionary(array.type) else pc.dictionary_encode(array)
        distinct, codes = encoded.dictionary, encoded.indices
        if distinct.type == pa.float32():  # its 0.1 is 0.1, not 0.10000000149
            distinct = distinct.cast(pa.string()).cast(pa.float64())
        if pa.types.is_integer(distinct.type) or pa.types.is_floating(distinct.type):
            numbers = distinct.to_numpy(zero_copy_only=False).astype(float)
            listed = cls(_NO_TEXTS, numbers, np.arange(len(numbers), dtype=np.int32))
        elif pa.types.is_decimal(distinct.type) or pa.types.is_duration(distinct.type):
            listed = cls.of([cell_of(value) for value in distinct.to_pylist()])
        else:
            listed = cls.of_texts(distinct.cast(pa.string()).fill_null(""))
        if codes.null_count or np.isnan(listed.numbers).any():
            listed = cls.joined([listed, cls.constant("", 1)])
            listed.codes[np.flatnonzero(np.isnan(listed.numbers))] = listed.codes[-1]
            listed = listed.take(np.arange(len(listed.codes)))
            codes = codes.cast(pa.int32()).fill_null(len(distinct))
        return cls(listed.texts, listed.numbers, listed.codes[codes.to_numpy()])

    @classmethod
    def constant(cls, cell: Cell, count: int) -> Self:
        one = cls.of([cell])
        return cls(one.texts, one.numbers, np.zeros(count, np.int32))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The rows of one column after those of another."""
        if len(parts) == 1:
            return parts[0]
        texts = pa.concat_arrays([_NO_TEXTS, *(part.texts for part in parts)])
        codes, text_start, number_start = [np.zeros(0, np.int32)], 0, len(texts)
        for part in parts:
            moved = np.arange(part.size, dtype=np.int32)
            moved[: len(part.texts)] += text_start
            moved[len(part.texts) :] += number_start - len(part.texts)
            codes.append(moved[part.codes])
            text_start += len(part.texts)
            number_start += len(part.numbers)
        numbers = np.concatenate([_NO_NUMBERS, *(part.numbers for part in parts)])
        return cls(texts, numbers, np.concatenate(codes))

    @property
    def size(self) -> int:
        """How many cells are listed."""
        return len(self.texts) + len(self.numbers)

    @cached_property
    def cells(self) -> list[Cell]:
        return [*self.texts.to_pylist(), *self.numbers.tolist()]

    def cells_at(self, positions: NDArray[np.intp]) -> list[Cell]:
        """The listed cells at positions that are in rising order."""
        if len(positions) == self.size:
            return self.cells
        split = np.searchsorted(positions, len(self.texts))
        texts = self.texts.take(positions[:split]).to_pylist() if split else []
        return [*texts, *self.numbers[positions[split:] - len(self.texts)].tolist()]

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From a value for each listed cell, one for each row. It may be the same array."""
        is_listed_by_row = self.size == len(self.codes) and (np.diff(self.codes) == 1).all()
        return values if is_listed_by_row else values.take(self.codes)

    def by_row(self) -> NDArray[np.object_]:
        return self.spread(np.array(self.cells, object))

    def take(self, rows: NDArray[Any] | slice) -> Self:
        """Those rows, listing only the cells that they hold."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=self.size) > 0
        if used.all():
            return replace(self, codes=codes)
        split = len(self.texts)
        moved = (np.cumsum(used) - 1).astype(np.int32)
        texts = self.texts.filter(pa.array(used[:split]))
        return replace(self, texts=texts, numbers=self.numbers[used[split:]], codes=moved[codes])

    def changed(self, change: Callable[[Cell], Cell]) -> "Column":
        return Column.of([change(cell) for cell in self.cells]).take(self.codes)

    def combined(self, other: "Column", combine: Callable[[Cell, Cell], Cell]) -> "Column":
        """A cell from each row's two."""
        keys = self.codes.astype(np.int64) * other.size + other.codes
        pairs, codes = np.unique(keys, return_inverse=True)
        places = (divmod(key, other.size) for key in pairs.tolist())
        listed = [combine(self.cells[own], other.cells[theirs]) for own, theirs in places]
        return Column.of(listed).take(codes)

    def matches(self, pattern: str) -> Flags:
        """For each row, whether it holds a number, or text in which RE2 finds the pattern."""
        found = np.concatenate([matching(self.texts, pattern), np.ones(len(self.numbers), bool)])
        return found[self.codes]

    def plain_numbers(self, mark: str) -> Known:
        """The typed numbers, and the texts that are bare digits with that decimal mark."""
        pattern = rf"^ *-?\d{{1,12}}(?:[{mark}]\d{{1,30}})? *$"
        plain = np.flatnonzero(matching(self.texts, pattern))
        texts = self.texts if len(plain) == len(self.texts) else self.texts.take(plain)
        if mark != ".":
            texts = pc.replace_substring(texts, mark, ".")
        values = pc.ascii_trim_whitespace(texts).cast(pa.float64()).to_numpy()
        positions = np.concatenate([plain, np.arange(len(self.texts), self.size)])
        values = np.concatenate([values, self.numbers])
        ordinary = (values > cells.ORDINARY[0]) & (values < cells.ORDINARY[1])
        return Known(positions[ordinary], values[ordinary])


def matching(texts: pa.Array, pattern: str) -> Flags:
    found: Flags = pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
    return found


def cell_of(value: object) -> Cell:
    """Like `cells.to_cell`, for what NumPy, pandas and Arrow hold too."""
    plain = value.item() if isinstance(value, np.generic) else value
    return float(plain) if isinstance(plain, Decimal) else cells.to_cell(plain)
