"""Tickers as issuers and brokers write them: padded, with a share class, or with an exchange."""

import re
from functools import lru_cache
from typing import NamedTuple

from arbwatch.ingest.reference.table import Line
from arbwatch.market.records.symbols import plain_symbol

# The patterns for a column of tickers, the likeliest first.
TICKER_COLUMN = (
    r"(?:holdings?|stock|security|issuer|constituent|component|bloomberg|bbg|b)(?:ticker|symbol)",
    r"tickers?|symbols?|sym|tickersymbol|actsymbol|ric",
)

_US_CODES = r"US|U[ABCDFMNPQRTUVWX]|OQ|NYSE|NASDAQ"
_AMERICAN = re.compile(
    rf"(?:(?:NYSE|NASDAQ|NYSEARCA|AMEX|BATS|XNYS|XNAS|US): ?)?(.+?)(?:[ .:-](?:{_US_CODES}))?"
    r"(?: EQUITY)?"
)
_REUTERS = re.compile(r"([A-Z]{1,5})([a-z]?)\.(?:N|O|OQ)")
_SHARE_CLASS = re.compile(r"([A-Z]{1,5})[./\- ]([A-Z])")
_ABROAD = re.compile(r"[\w/.*&-]+[ .](?!WS|WI|RT|PR)[A-Z][A-Z\d]|\w+\.[LT]|\d{1,6}[A-Z]?")
_PLAUSIBLE = re.compile(r"[A-Z\d^][A-Z\d./&_-]*(?: [A-Z\d]{1,3}){0,2}")
_STRAY = " .*\0"  # a footnote's mark, or what pads a field
_LONGEST = 32


class Ticker(NamedTuple):
    symbol: str  # in capitals, with a share class written as in BRK.B
    is_foreign: bool


@lru_cache(maxsize=4096)
def read_ticker(written: str) -> Ticker:
    """Drop the code of a US exchange, and tell a listing abroad by its code or its digits."""
    written = written.strip(_STRAY).removeprefix("$")
    if reuters := _REUTERS.fullmatch(written):
        written = ".".join(filter(None, reuters.groups()))
    match = _AMERICAN.fullmatch(" ".join(written.upper().split())[:_LONGEST])
    symbol = match[1] if match else ""
    if _ABROAD.fullmatch(symbol):
        return Ticker(symbol, is_foreign=True)
    share_class = _SHARE_CLASS.fullmatch(symbol)
    return Ticker(".".join(share_class.groups()) if share_class else symbol, is_foreign=False)


def key_of(line: Line) -> str:
    """The name under which a line's figures are looked up; empty if the cell is no ticker."""
    symbol = read_ticker(line.text("symbol")).symbol
    return plain_symbol(symbol) if _PLAUSIBLE.fullmatch(symbol) else ""
