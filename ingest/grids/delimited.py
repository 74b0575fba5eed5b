"""Delimited text as blocks of columns.

Arrow splits the lines. Unlike the `csv` module it does not notice a stray quotation mark, nor count
the lines inside a cell, so a block with either is left to that module.
"""

import codecs
import csv
from collections.abc import Iterator, Sequence
from functools import cache
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.column import Column, matching
from arbwatch.ingest.formats.dialect import DecimalMark
from arbwatch.ingest.grids.blocks import Block, Numbered, Row, block_of

SEPARATORS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "|": "text with bars"}

_FIRST_BYTES, _MOST_BYTES = 2**18, 2**22  # in a block; the first is more than a cell may hold
_MOST_LINES = 2**17  # in a block
_ROWS_TO_TELL = 30_000  # that a column's cells do not repeat
_CODED = pa.dictionary(pa.int32(), pa.string())
_FILLER = b' \t\r\n,;|"'
_END_MARKS = b"\x1a\x00"  # DOS tools end a file with Ctrl-Z, and some writers pad it


class Lines:
    """A stream of text as whole lines of UTF-8, which can be put back."""

    def __init__(
        self, stream: IO[bytes], encoding: str = "utf-8", limit: int | None = None
    ) -> None:
        self.taken = 0  # lines
        self.unfinished: int | None = None  # the last line, once it is seen to have no line break
        self._stream, self._limit, self._bytes_read = stream, limit, 0
        self._is_utf8 = encoding == "utf-8"
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        self.is_ascii = True  # so far
        self._held, self._ended = b"", False

    @property
    def exhausted(self) -> bool:
        return self._ended and not self._held

    def take(self, size: int) -> bytes:
        """About that many bytes of lines; none at the end."""
        self._fill(size)
        while not (end := self._end_of_lines(size)) and self._held:
            if size > limits.MAX_LINE:
                raise IngestError(
                    f"line {self.taken + 1:,} is longer than the limit of {limits.MAX_LINE:,} bytes"
                )
            self._fill(size := 2 * size)
        chunk, self._held = self._held[:end], self._held[end:]
        self.taken += _count(chunk)
        if chunk and not chunk.endswith((b"\n", b"\r")):
            self.unfinished = self.taken
        return chunk

    def put_back(self, chunk: bytes) -> None:
        self._held = chunk + self._held
        self.taken -= _count(chunk)

    def peek(self, count: int) -> list[bytes]:
        """The next lines, with their line breaks; fewer if they are very long."""
        for size in (_FIRST_BYTES, _MOST_BYTES):
            self.put_back(chunk := self.take(size))
            if len(lines := chunk.splitlines(keepends=True)) >= count:
                break
        return lines[:count]

    def skip(self, lines: Sequence[bytes]) -> None:
        """Pass the first lines that `peek` gave."""
        self._held = self._held[sum(map(len, lines)) :]
        self.taken += len(lines)

    def _end_of_lines(self, size: int) -> int:
        if self._ended and len(self._held) <= size:
            return len(self._held)
        # A return at the very end may be half of a line break.
        return 1 + max(self._held.rfind(b"\n", 0, size), self._held.rfind(b"\r", 0, size - 1))

    def _fill(self, size: int) -> None:
        while len(self._held) <= size and not self._ended:
            data = self._stream.read(size + 1 - len(self._held))
            is_start, self._ended = not self._bytes_read, not data
            self._bytes_read += len(data)
            if self._limit:
                limits.check_size(self._bytes_read, self._limit)
            if not (self._is_utf8 and data.isascii() and not self._decoder.getstate()[0]):
                data = self._decoder.decode(data, self._ended).encode(errors="replace")
                self.is_ascii &= data.isascii()
            self._held += data.removeprefix(codecs.BOM_UTF8) if is_start else data
            if self._ended:
                self._held = self._held.rstrip(_END_MARKS)


class Delimited:
    """The `Records` in some lines."""

    def __init__(self, lines: Lines, separator: str) -> None:
        self.lines, self.separator = lines, separator
        self._latest, self._first_line = b"", 0
        self._blank_bytes = 0
        self._varied: set[int] = set()  # columns whose cells hardly repeat, such as symbols

    def sample(self, count: int) -> list[Numbered]:
        self.lines.put_back(self._take(_FIRST_BYTES))
        return self._rows(self.lines.peek(count), self.lines.taken + 1)[0]

    def blocks(self, width: int, columns: Sequence[int]) -> Iterator[Block]:
        size = _FIRST_BYTES
        while chunk := self._take(size):
            self._latest, first = chunk, self._first_line
            if self._has_plain_quoting(chunk):
                yield self._split(chunk, first, width, columns)
            else:
                lines = chunk.splitlines(keepends=True)
                rows, used = self._rows(lines, first)
                if not used and (size > _FIRST_BYTES or self.lines.exhausted):
                    raise _never_closed(first)
                self.lines.put_back(b"".join(lines[used:]))
                self._latest = b"".join(lines[:used])
                yield block_of(rows, width, columns)
            size = min(4 * size, _MOST_BYTES)

    def rewind(self, line: int) -> None:
        lines = self._latest.splitlines(keepends=True)
        self.lines.put_back(b"".join(lines[line + 1 - self._first_line :]))

    def _take(self, size: int) -> bytes:
        """The next lines that are not all blank, and not so many that their cells fill memory."""
        while True:
            self._first_line = self.lines.taken + 1
            chunk = self.lines.take(size)
            if not chunk or chunk.lstrip(_FILLER):
                break
            self._blank_bytes += len(chunk)
            if self._blank_bytes > limits.MAX_BLANK_BYTES:
                limit = limits.MAX_BLANK_BYTES / 2**20
                raise IngestError(f"its blank lines take more than the limit of {limit:g} MiB")
        if self.lines.taken - self._first_line > _MOST_LINES and size > _FIRST_BYTES:
            self.lines.put_back(chunk)
            return self._take(size // 2)
        return chunk

    def _has_plain_quoting(self, chunk: bytes) -> bool:
        """Whether quotation marks only enclose whole cells, each within one line."""
        if b'"' not in chunk:
            return True
        ends = rf"{self.separator}\r\n"
        cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"{ends}]*)'
        return bool(matching(pa.array([chunk]), rf"\A{cell}(?:[{ends}]{cell})*\z")[0])

    def _split(self, chunk: bytes, first: int, width: int, columns: Sequence[int]) -> Block:
        others: list[int] = []

        def note(row: arrow_csv.InvalidRow) -> str:
            others.append(row.number - 1)
            return "skip"

        names = [str(at) for at in range(width)]
        types = {names[at]: pa.string() if at in self._varied else _CODED for at in columns}
        table = arrow_csv.read_csv(
            pa.py_buffer(chunk),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(chunk) + 1, column_names=names),
            arrow_csv.ParseOptions(
                delimiter=self.separator, ignore_empty_lines=False, invalid_row_handler=note
            ),
            arrow_csv.ConvertOptions(
                check_utf8=False, column_types=types, include_columns=[*types]
            ),
        )
        held = {at: _column(table[names[at]]) for at in columns}
        if len(table) >= _ROWS_TO_TELL:
            self._varied = {at for at in columns if held[at].size > 0.9 * len(table)}
        lines = cache(chunk.splitlines)

        def row(line: int) -> Row:
            written = lines()[line - first]
            return split_line(written.decode(), self.separator) if written.strip(_FILLER) else ()

        usual = np.delete(np.arange(len(table) + len(others)), others)
        return Block(first + usual, held, [first + offset for offset in others], row)

    def _rows(self, lines: list[bytes], first: int) -> tuple[list[Numbered], int]:
        """The rows that end within those lines, and how many of the lines they take."""
        # Strict, or one stray quotation mark would swallow the rest of the file unnoticed.
        reader = csv.reader(
            map(bytes.decode, lines), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        rows: list[Numbered] = []
        while (used := reader.line_num) < len(lines):
            try:
                rows.append((first + used, next(reader)))
            except csv.Error:
                is_open = reader.line_num == len(lines) and b"".join(lines[used:]).count(b'"') % 2
                if is_open and (used + 1 < len(lines) or lines[-1].endswith((b"\n", b"\r"))):
                    if used + 1 < len(lines) or not self.lines.exhausted:
                        return rows, used
                elif reader.line_num > used + 1:
                    raise _never_closed(first + used) from None
                rows.append((first + used, None))
        return rows, used


def usual_mark(separator: str) -> DecimalMark | None:
    """The decimal mark of numbers that do not show theirs. Only commas between cells settle it."""
    return "." if separator == "," else None


def split_line(line: str, separator: str) -> Row:
    """The cells of one line, or of as much of it as a cell may hold."""
    start = line[: csv.field_size_limit()]
    return next(csv.reader([start], delimiter=separator, skipinitialspace=True))


def _column(array: pa.ChunkedArray) -> Column:
    is_coded = array.type == _CODED or array.num_chunks != 1
    return Column.of_arrow(array) if is_coded else Column.of_texts(array.chunk(0))


def _count(chunk: bytes) -> int:
    breaks = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))  # beats count()
    if b"\r" in chunk:
        breaks += chunk.count(b"\r") - chunk.count(b"\r\n")
    return breaks + (chunk[-1:] not in b"\r\n")


def _never_closed(line: int) -> IngestError:
    return IngestError(f"a quotation mark on line {line} is never closed")
