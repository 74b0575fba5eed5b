"""A DataFrame or a Parquet file as a table. Only the columns that are needed are read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.column import Column, cell_of
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.grids.blocks import Block, Numbered, Row
from arbwatch.ingest.grids.grid import Grid, header_of, keyed_grid

# Some of the columns, by position, for about so many rows at a time.
Pieces = Callable[[Sequence[int], int], Iterator[dict[int, Column]]]

_PIECE = 100_000  # rows
_HEAVY = 256  # bytes a row; such a column is no field unless its name says so
_HEAVY_IN_ALL = 2**20


class _Typed:
    """`Records` of named and typed columns. All are of one width, and none is a header."""

    def __init__(self, pieces: Pieces, width: int, sampled: Sequence[int]) -> None:
        self._pieces, self._width, self._sampled = pieces, width, sampled

    def sample(self, count: int) -> list[Numbered]:
        for piece in self._pieces(self._sampled, count):
            block = self._block(piece, 1)
            return [(line, block.row(line)) for line in block.lines.tolist()]
        return []

    def blocks(self, width: int, columns: Sequence[int]) -> Iterator[Block]:
        first = 1
        for piece in self._pieces(columns, _PIECE):
            yield (block := self._block(piece, first))
            first += len(block.lines)

    def rewind(self, line: int) -> None:
        raise IngestError(f"row {line} holds the names of other columns")

    def _block(self, piece: dict[int, Column], first: int) -> Block:
        count = len(next(iter(piece.values())).codes)

        @cache
        def table() -> Any:
            cells = np.full((count, self._width), "", object)
            for at, column in piece.items():
                cells[:, at] = column.by_row()
            return cells

        def row(line: int) -> Row:
            return list(table()[line - first])

        return Block(np.arange(first, first + count), piece, [], row)


def named_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index with names counts as columns."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("datetime")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


def frame_grid(frame: pd.DataFrame, origin: str, dialect: Dialect) -> Grid:
    """Names in several levels are joined."""
    frame = named_columns(frame)
    labels = ["_".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame]

    def pieces(columns: Sequence[int], size: int) -> Iterator[dict[int, Column]]:
        for start in range(0, len(frame), size):
            yield {at: _column(frame.iloc[start : start + size, at]) for at in columns}

    records = _Typed(pieces, len(labels), range(len(labels)))
    return keyed_grid(labels, records, origin, "DataFrame", dialect)


def parquet_grid(stream: IO[bytes], origin: str, dialect: Dialect, whole: bool) -> Grid:
    import pyarrow.parquet as pq

    with _as_damage():
        file = pq.ParquetFile(stream)
        labels = file.schema_arrow.empty_table().flatten().column_names
        metadata, weights = file.metadata, dict.fromkeys(labels, 0)
        if whole:
            limits.check_count(metadata.num_rows)
        leaves = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            for at, leaf in enumerate(leaves):
                if leaf in weights:
                    weights[leaf] += group.column(at).total_uncompressed_size
        # As dictionaries, or one long text in every row would be copied for each.
        plain = weights.keys() & leaves
        file = pq.ParquetFile(stream, metadata=metadata, read_dictionary=list(plain))

    def pieces(columns: Sequence[int], size: int) -> Iterator[dict[int, Column]]:
        names = {labels[at] for at in columns} & plain
        limits.check_size(sum(weights[name] for name in names) * whole, limits.MAX_TABLE_BYTES)
        with _as_damage():
            for batch in file.iter_batches(size, columns=sorted(names), use_threads=False):
                flat, blank = pa.Table.from_batches([batch]).flatten(), pa.nulls(len(batch))
                arrays = (flat[labels[at]] if labels[at] in names else blank for at in columns)
                yield dict(zip(columns, map(_of_arrow, arrays), strict=True))

    sides = header_of(labels, dialect).sides
    named = {at for side in sides for columns in side.candidates.values() for at in columns}
    heavy = max(_HEAVY * metadata.num_rows, _HEAVY_IN_ALL)
    sampled = [at for at, label in enumerate(labels) if at in named or weights[label] <= heavy]
    return keyed_grid(labels, _Typed(pieces, len(labels), sampled), origin, "Parquet", dialect)


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise IngestError("the Parquet data is damaged or cut short") from None


def _of_arrow(array: pa.Array | pa.ChunkedArray) -> Column:
    """A dictionary or a category may list cells that these rows do not hold."""
    return Column.of_arrow(array).take(slice(None))


def _column(series: "pd.Series[Any]") -> Column:
    with suppress(pa.ArrowException, OverflowError, UnicodeError, TypeError):
        return _of_arrow(pa.array(series, from_pandas=True))
    values = series.astype(object).where(series.notna(), None)  # of mixed or unusual types
    return Column.of([cell_of(value) for value in values])
