"""Contracts' names in the common notations, and the terms that they supply."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Floats
from arbwatch.ingest.formats.dates import Clock
from arbwatch.market.conventions.roots import PAIRED_ROOTS


class Contract(NamedTuple):
    root: str
    expiry: date
    type: str
    strike: float  # NaN for a future
    notation: str
    currency: str  # where the name says it


class OccNames(NamedTuple):
    """Those of many names that are OCC symbols, each as its root, its series and its strike."""

    positions: NDArray[np.intp]
    roots: list[str]
    root: NDArray[np.int32]  # for each name, a position in `roots`
    series: list[Contract]  # only their expiries and types count
    of_series: NDArray[np.int32]
    strike: Floats


_PARTS = {
    "ROOT": r"[$^_]?(?P<root>[A-Z][A-Z0-9./]{0,7}?)",
    "COIN": r"(?P<root>[A-Z0-9]{2,10})",
    "YYMMDD": r"(?P<ymd>\d{6})",
    "STRIKE": r"(?P<strike>\d{1,9}(?:\.\d{1,6})?)",
    "TYPE": r"(?P<type>[CP])",
}
# The first that matches counts. Names are compared in upper case, with single spaces.
_PATTERNS = (
    ("OCC", r"(?:O:|[.-])?(?P<root>[A-Z0-9][A-Z0-9./]{0,7}?) ?YYMMDDTYPE(?P<mills>\d{8})"),
    ("short OCC", r"[.-]?ROOT ?YYMMDDTYPESTRIKE"),
    ("TD Ameritrade", r"ROOT_(?P<mdy>\d{6})TYPESTRIKE"),
    (
        "Bloomberg",
        r"ROOT(?: (?P<land>[A-Z]{2}))? (?P<day>\d\d?/\d\d?/\d\d) TYPESTRIKE(?: INDEX| EQUITY)?",
    ),
    ("Barchart", r"ROOT\|(?P<day>\d{8})\|STRIKE(?P<weekly>W)?TYPE"),
    ("Cboe", r"(?:.*\()?ROOT(?P<yydd>\d{4})(?P<letter>[A-X])STRIKE(?:-\w)?\)?"),
    ("NSE", r"OPT(?:IDX|STK)(?P<root>[A-Z0-9&-]+?)(?P<dmy>\d\d-\d\d-\d{4})TYPEESTRIKE"),
    (
        "Deribit",
        r"(?P<root>[A-Z0-9]{2,10}(?:_(?P<currency>[A-Z]{3,4}))?)-(?P<day>\d\d?[A-Z]{3}\d\d)"
        r"(?:-(?P<strike>\d{1,9}(?:[D.]\d{1,6})?)-TYPE)?",
    ),
    ("Bybit", r"COIN-(?P<day>\d\d?[A-Z]{3}\d\d)-STRIKE-TYPE-(?P<currency>USD[CT])"),
    ("OKX", r"COIN-USD-YYMMDD-STRIKE-TYPE"),
    ("Binance", r"COIN-YYMMDD-STRIKE-TYPE"),
    (
        "words",
        r"ROOT (?P<day>\d\d?/\d\d?/\d{4}|\d{4}-?\d\d-?\d\d|\d\d?[ -]?[A-Z]{3}[ -]?'?\d{2,4}"
        r"|[A-Z]{3} \d\d?,? '?\d{2,4}|[A-Z]{3}\d\d'\d\d) \$?STRIKE ?TYPE(?:ALL|UT)?(?: \(.*\))?",
    ),
)
_NOTATIONS = [
    (name, re.compile(re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], pattern), re.ASCII))
    for name, pattern in _PATTERNS
]
COIN_NOTATIONS = ("Deribit", "Bybit", "OKX", "Binance")
# The notations that only one country's options have.
CURRENCIES = dict.fromkeys(("OCC", "short OCC", "TD Ameritrade", "Cboe"), "USD") | {"NSE": "INR"}
_PRINTED = re.compile(r"(?:Option|Contract)\(.{0,400}localSymbol='([^']+)'")
_OCC_ROOT = re.compile(rb"(?:O:|[.-])?([A-Z0-9][A-Z0-9./]{0,7}) {0,5}")
_OCC_SERIES = re.compile(rb"\d{6}[CP]")
_ANY_SERIES = Contract("", date.min, "", np.nan, "", "")
_SHORTEST, _LONGEST = 7, 64
_TYPES = {"C": "call", "P": "put", None: "future"}


def unwrapped(cell: Cell) -> Cell:
    """The name, where the cell is a contract as Interactive Brokers' Python clients print it."""
    match = _PRINTED.match(cell) if isinstance(cell, str) else None
    return match[1] if match else cell


def read_symbol(cell: Cell) -> Contract | None:
    """None if the name is in no known notation. Raise `ValueError` if its date is impossible."""
    name = " ".join(cells.text(unwrapped(cell)).upper().split())
    if _SHORTEST <= len(name) <= _LONGEST:
        for notation, pattern in _NOTATIONS:
            if match := pattern.fullmatch(name):
                return _contract(notation, match.groupdict())
    return None


def is_contract(cell: Cell) -> bool:
    """Whether the name is in a known notation, even if its date is impossible."""
    try:
        return read_symbol(cell) is not None
    except ValueError:
        return True


def read_occ(names: pa.StringArray) -> OccNames:
    """Read OCC symbols in bulk. A million have only thousands of roots and of series."""
    whole = names.view(pa.binary())
    start, middle = (
        pc.dictionary_encode(pc.binary_slice(whole, *ends)) for ends in ((0, -15), (-15, -8))
    )
    matches = map(_OCC_ROOT.fullmatch, start.dictionary.to_pylist())
    roots = [match[1].decode() if match else "" for match in matches]
    series = [_series(text) for text in middle.dictionary.to_pylist()]
    root, of_series = start.indices.to_numpy(), middle.indices.to_numpy()
    mills = pc.binary_slice(whole, -8, _LONGEST).view(pa.string())
    sound = pc.ascii_is_decimal(mills).to_numpy(zero_copy_only=False)
    sound = sound & np.array(list(map(bool, roots)), bool)[root]
    sound &= np.array(list(map(bool, series)), bool)[of_series]
    positions = np.flatnonzero(sound)
    strikes = mills.filter(pa.array(sound)).cast(pa.int32()).to_numpy() / 1000
    contracts = [contract or _ANY_SERIES for contract in series]
    return OccNames(positions, roots, root[positions], contracts, of_series[positions], strikes)


def _series(written: bytes) -> Contract | None:
    """The expiry and type in the middle of an OCC symbol, such as 310117C."""
    is_sound = _OCC_SERIES.fullmatch(written)
    return cells.tried(read_symbol, f"X{written.decode()}00000000") if is_sound else None


def _contract(notation: str, parts: dict[str, str]) -> Contract:
    kind = _TYPES[parts.get("type")]
    if digits := parts.get("ymd"):
        day = f"20{digits}"
    elif digits := parts.get("mdy"):
        day = f"20{digits[4:]}{digits[:4]}"
    elif digits := parts.get("dmy"):
        day = "-".join(digits.split("-")[::-1])
    elif digits := parts.get("yydd"):  # A to L are the months of calls, and M to X those of puts
        is_put, month = divmod(ord(parts["letter"]) - ord("A"), 12)
        day, kind = f"20{digits[:2]}{month + 1:02}{digits[2:]}", "put" if is_put else "call"
    else:
        day = parts["day"]
    if mills := parts.get("mills"):
        strike = int(mills) / 1000
    else:
        strike = float((parts["strike"] or "nan").replace("D", "."))
    currency = "USD" if parts.get("land") == "US" else parts.get("currency") or ""
    root = PAIRED_ROOTS.get(parts["root"], parts["root"]) if parts.get("weekly") else parts["root"]
    return Contract(root, _day(day), kind, strike, notation, currency)


@lru_cache(maxsize=4096)
def _day(written: str) -> date:
    try:
        if day := Clock("month-first").day(written):
            return day
    except ValueError:
        pass
    raise ValueError("holds an impossible date")
