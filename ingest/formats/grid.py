"""The rows of a CSV file or a workbook, from the header down, with their line numbers."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dialect import DecimalMark
from arbwatch.ingest.formats.header import Header, read_header

Row = Sequence[Cell]

_SEPARATORS = ",;\t|"
_LONGEST_HEADER = 65536


@dataclass(frozen=True)
class Grid:
    """One table in a file."""

    place: str  # followed by a number, it names a row: "quotes.csv line"
    titles: list[Row]
    header: Header
    body: Iterable[tuple[int, Row | None]]  # None: the line's quotation marks do not pair up
    usual_mark: DecimalMark | None


def text_grid(utf8: bytes, origin: str) -> Grid:
    """Find the header, and with it the separator."""
    limits.check_count(max(utf8.count(b"\n"), utf8.count(b"\r") // 2) - limits.MAX_TITLE_LINES)
    lines = io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline="")
    above: list[str] = []
    tried = []
    for line in islice(lines, limits.MAX_TITLE_LINES + 1):
        for separator in _SEPARATORS:
            header = read_header(_split(line, separator))
            if not header.missing:
                header.check()
                titles = [_split(title, separator) for title in above]
                body = _records(lines, separator, len(above) + 1)
                mark: DecimalMark | None = "." if separator == "," else None
                return Grid(f"{origin} line", titles, header, body, mark)
            tried.append(header)
        above.append(line)
    raise _no_header(tried)


def workbook_grids(data: bytes, origin: str) -> list[Grid]:
    """Every sheet that has a header: calls and puts are often on sheets of their own."""
    grids, tried = [], []
    for name, rows in _sheets(data):
        for index, row in enumerate(rows[: limits.MAX_TITLE_LINES + 1]):
            header = read_header(row)
            if not header.missing:
                header.check()
                place = f"{origin} sheet {cells.shown(name)} row"
                body = enumerate(rows[index + 1 :], index + 2)
                grids.append(Grid(place, rows[:index], header, body, None))
                break
            tried.append(header)
    if not grids:
        raise _no_header(tried)
    return grids


def _split(line: str, separator: str) -> Row:
    return next(csv.reader([line[:_LONGEST_HEADER]], delimiter=separator, skipinitialspace=True))


def _records(lines: Iterable[str], separator: str, above: int) -> Iterator[tuple[int, Row | None]]:
    # Strict, or one stray quotation mark would swallow the rest of the file unnoticed.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        line = above + reader.line_num + 1
        try:
            yield line, next(reader)
        except StopIteration:
            return
        except csv.Error:
            if above + reader.line_num > line:
                raise IngestError(f"a quotation mark on line {line} is never closed") from None
            yield line, None


def _no_header(tried: Sequence[Header]) -> IngestError:
    best = max(tried, key=lambda header: len(header.layouts[0]), default=None)
    if best is not None and len(best.layouts[0]) >= 2:
        return IngestError(f"the header has no column for {', '.join(best.missing)}")
    return IngestError(
        f"it is in no known format: its first {limits.MAX_TITLE_LINES} lines hold no header with "
        "underlying, expiry, type, strike, bid and ask"
    )


def _sheets(data: bytes) -> list[tuple[str, list[Row]]]:
    from python_calamine import CalamineWorkbook

    try:
        _check_extent(data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            sheets = [
                (name, workbook.get_sheet_by_name(name).to_python(skip_empty_area=False))
                for name in workbook.sheet_names
            ]
    except (IngestError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine is not an Exception
        raise IngestError("the workbook is damaged or cut short") from None
    return [(name, [list(map(cells.to_cell, row)) for row in rows]) for name, rows in sheets]


def _check_extent(data: bytes) -> None:
    """Calamine allocates a sheet's whole rectangle, so one far-off cell could end the process."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise IngestError("it is a zip archive but not an xlsx workbook; unpack or convert it")
        limits.check_size(sum(member.file_size for member in archive.infolist()))
        area = 0
        for member in archive.namelist():
            xml = archive.read(member)
            letters = set(re.findall(rb"""\sr=["']([A-Za-z]{1,9})\d""", xml))
            numbers = set(re.findall(rb"""\sr=["'][A-Za-z]*(\d{1,12})""", xml))
            area += max(map(_column, letters), default=0) * max(map(int, numbers), default=0)
    if area > limits.MAX_SHEET_CELLS:
        raise IngestError(
            f"its sheets span more than the limit of {limits.MAX_SHEET_CELLS:,} cells; "
            "clear any stray cell far from the table"
        )


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
