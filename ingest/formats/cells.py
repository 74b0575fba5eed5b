"""Names, keywords and numbers as people and programs spell them.

Each parser takes one cell and raises `ValueError` with the rest of a sentence about it.
"""

import json
import math
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import date, time
from typing import TypeVar

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.dialect import DecimalMark

Cell = str | float
T = TypeVar("T")

# A spreadsheet takes text that starts with one of these for a formula; an apostrophe defuses it.
FORMULA_STARTS = ("=", "+", "-", "@", "'")

_BLANKS = {"", "nan", "na", "n/a", "#n/a", "nat", "null", "none", "-", "--", "–", "—"}
_BLANKS |= {"<empty>", "<na>", "#n/a n/a", "n.a."}
# What feeds send for "no value": runs of nines, and the ends of their types' ranges.
_NO_VALUE = {-999.0, -9999.0, -99999.0, 999999.99, 9999999.99, 99999999.0, 999999999.0}
_NO_VALUE |= {2.0**31 - 1, -(2.0**31), 2.0**32 - 1, 2.0**63, -(2.0**63), 2.0**64, 2.0**63 / 1e9}
_NO_VALUE |= {sys.float_info.max, -sys.float_info.max}
_BLANKS |= {str(2**63 - 1), str(-(2**63)), str(2**64 - 1)}
ORDINARY = (-999.0, 999999.0)  # between these, a number always means itself
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF])
_MONEY = re.compile(r"^[$€£¥₹] ?| ?(?:[$€£¥₹]|usd|eur|gbp)$")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"  # as in India: 1,64,984
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", f"{group} '’") for mark, group in (".,", ",.")}


def to_cell(value: object) -> Cell:
    """Turn a value from JSON or a workbook into a cell."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else json.dumps(value, default=str)


def tried(parse: Callable[[Cell], T], value: object) -> T | None:
    """What a parser makes of a cell or of a value from JSON; None if it refuses it."""
    try:
        return parse(to_cell(value))
    except (ValueError, IngestError):
        return None


def text(cell: Cell) -> str:
    """The cell without padding, with full-width and other odd forms made plain."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE)
    return cell.strip()


def filled(row: Iterable[Cell]) -> list[str]:
    """The texts of those cells that have any."""
    return [plain for plain in map(text, row) if plain]


def has_digit(written: str) -> bool:
    return any(map(str.isdigit, written))


def is_blank(cell: Cell) -> bool:
    """Whether the cell is one of the ways to say "no value"."""
    return cell in _NO_VALUE or text(cell).lower() in _BLANKS


def shown(cell: Cell) -> str:
    """The cell for a message: short, quoted, and with no control characters."""
    plain = text(cell)
    return repr(plain if len(plain) <= 40 else plain[:40] + "…")


def name(cell: Cell) -> str:
    """A ticker or a contract's symbol."""
    plain = text(cell)
    if plain.startswith("'") and plain[1:].startswith(FORMULA_STARTS):
        plain = plain[1:]
    if len(plain) > limits.MAX_NAME:
        raise ValueError(f"is longer than {limits.MAX_NAME} characters")
    if not plain.isprintable():
        raise ValueError("holds a control character")
    return plain


def keyword(cell: Cell, meanings: Mapping[str, T], expected: str) -> T:
    """The meaning of one of a few words, in any case. A blank cell is looked up as ""."""
    word = "" if is_blank(cell) else text(cell).lower().replace(".", "")
    if word not in meanings:
        raise ValueError(f"is not {expected}")
    return meanings[word]


def number(cell: Cell, mark: DecimalMark, unit: float = 1) -> float:
    """A finite number, or NaN for a blank. The limit on its size is in multiples of `unit`."""
    if isinstance(cell, float):
        value = cell
    elif _SPELLINGS[mark].fullmatch(digits := _digits(cell)):
        value = float(digits.translate(_TO_PLAIN[mark]))
    elif is_blank(cell):
        return math.nan
    else:
        raise ValueError("is not a number")
    if value in _NO_VALUE:
        return math.nan
    if abs(value) >= limits.MAX_NUMBER * max(unit, 1):
        raise ValueError("is too large")
    return value


def positive(value: object, otherwise: float = math.nan) -> float:
    """A number above zero from JSON, where anything else is as good as absent."""
    try:
        found = number(to_cell(value), ".")
    except ValueError:
        return otherwise
    return found if found > 0 else otherwise


def decimal_mark(numbers: Iterable[Cell], usual: DecimalMark | None) -> DecimalMark:
    """The decimal mark that most of a file's numbers prove.

    1.234 proves nothing. If there are only such numbers, `usual` holds when they use it as their
    only mark, and otherwise the file is refused.
    """
    votes: Counter[DecimalMark] = Counter()
    doubtful = None
    for cell in numbers:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            digits = _digits(cell)
            point, comma = (bool(_SPELLINGS[mark].fullmatch(digits)) for mark in ".,")
            if point != comma:
                votes["." if point else ","] += 1
            if (point or comma) and (usual is None or usual not in digits):
                doubtful = cell
    if votes["."] != votes[","]:
        return "." if votes["."] > votes[","] else ","
    if doubtful is not None:
        raise IngestError(
            f"the number {shown(doubtful)} is ambiguous, as nothing else in the file shows its "
            'decimal mark: set decimal = "." or "," on the source, give --decimal, '
            "or drop thousands separators",
            ("--decimal", "MARK"),
        )
    return usual or "."


def _digits(cell: str) -> str:
    if cell.isascii() and cell[:1].isdigit() and cell[-1].isdigit():
        return cell.lower()
    return _MONEY.sub("", text(cell).lower().replace("−", "-"))
