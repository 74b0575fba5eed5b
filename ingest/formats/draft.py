"""A quote table while it is being made: NumPy arrays, with text as integer codes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Flags
from arbwatch.ingest.formats.rows import Rows
from arbwatch.market.records.quotes import ARRAY_TYPES, COLUMNS, table_of_arrays

_FIRST_WORDS = ("", "call", "put", "future", "stock", "otc")
BLANK, CALL, PUT, FUTURE, STOCK, OTC = range(len(_FIRST_WORDS))  # the same in every draft

# Symbols are held as they are, since most of them differ.
_CODED = {name for name, (dtype, _) in COLUMNS.items() if dtype == "object"} - {"symbol"}
_PIECE = 2**15  # rows, which stay in the processor's cache
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Draft:
    """`draft["bid"]` is a column, which holds its default until it is set.

    It may hold more columns than a quote table has. Those of 32-bit integers are of words.
    """

    def __init__(self, count: int) -> None:
        self.words = list(_FIRST_WORDS)  # of all its text columns, each at its code
        self._codes = {word: code for code, word in enumerate(self.words)}
        self._count = count
        self._columns: dict[str, NDArray[Any]] = {}

    def __len__(self) -> int:
        return self._count

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            default = COLUMNS[name][1]
            column = np.empty(self._count, np.int32 if name in _CODED else ARRAY_TYPES[name])
            column.fill(self.code(default) if name in _CODED else default)
            self._columns[name] = column
        return self._columns[name]

    def __setitem__(self, name: str, column: NDArray[Any]) -> None:
        self._columns[name] = column

    def code(self, word: str) -> int:
        if word not in self._codes:
            self._codes[word] = len(self.words)
            self.words.append(word)
        return self._codes[word]

    def read_words(self, rows: Rows, name: str, parse: Callable[[Cell], str]) -> NDArray[np.int32]:
        """The codes of what `parse` makes of a column's cells."""
        return rows.read(name, lambda cell: self.code(parse(cell)), np.int32)

    def put(self, name: str, rows: Any, value: Any) -> None:
        """Set some rows of a column. Text is given as text."""
        self[name][rows] = self.code(value) if isinstance(value, str) else value

    def state_currency(self, rows: Any, currency: str | NDArray[np.int32]) -> None:
        self.put("currency", rows, currency)
        self.put("currency_assumed", rows, False)

    def peek(self, name: str) -> NDArray[Any]:
        """A column that is not text, only to be read, so that a default takes no room."""
        if name in self:
            return self[name]
        return np.broadcast_to(np.array(COLUMNS[name][1], ARRAY_TYPES[name]), self._count)

    def among(self, name: str, words: Iterable[str]) -> Flags:
        column = self[name]
        chosen = np.zeros(len(self.words), bool)
        chosen[[self._codes[word] for word in words if word in self._codes]] = True
        return chosen.take(column)

    def distinct(self, name: str) -> list[str]:
        return [self.words[code] for code in np.flatnonzero(np.bincount(self[name])).tolist()]

    def renamed(self, codes: NDArray[np.int32], rename: Callable[[str], str]) -> NDArray[np.int32]:
        """The codes of other words, each made from the word that a code stands for."""
        new = np.zeros(len(self.words), np.int32)
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            new[code] = self.code(rename(self.words[code]))
        return new[codes]

    def hashes(self, *columns: str | NDArray[Any]) -> NDArray[np.uint64]:
        """For each row, a number that is the same where those columns are, in any draft."""
        of_words = np.array(list(map(hash, self.words)), np.int64)
        # A column that was never set is the same in every row.
        present = (column for column in columns if not isinstance(column, str) or column in self)
        arrays = [self[column] if isinstance(column, str) else column for column in present]
        return mixed(arrays, of_words)

    def keep(self, rows: Flags) -> None:
        if not rows.all():
            for name, column in self._columns.items():
                self._columns[name] = column[rows]
            self._count = int(rows.sum())

    def table(self) -> pd.DataFrame:
        """The quote table, which takes over the arrays. Equal words are one Python object."""
        words = np.array(self.words, object)
        arrays = {
            name: words.take(column) if name in _CODED else column
            for name, column in self._columns.items()
            if name in COLUMNS
        }
        return table_of_arrays(arrays, self._count)


def mixed(
    arrays: Sequence[NDArray[Any]], of_words: NDArray[np.int64] | None = None
) -> NDArray[np.uint64]:
    """One hash for each row of some arrays of 64 bits, or of codes for the hashes `of_words`."""
    hashes = np.zeros(len(arrays[0]), np.uint64)
    for start in range(0, len(hashes), _PIECE):
        piece = hashes[start : start + _PIECE]
        for array in arrays:
            part = array[start : start + _PIECE]
            if of_words is not None and part.dtype == np.int32:
                part = of_words.take(part)
            piece ^= part.view(np.uint64)
            piece *= _MIXER
            piece ^= piece >> np.uint64(29)
    return hashes
