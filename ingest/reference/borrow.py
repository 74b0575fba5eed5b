"""The yearly fees for borrowing shares: Interactive Brokers' list, or a plain table."""

from collections.abc import Iterable, Sequence
from datetime import date

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.reference.document import Document
from arbwatch.ingest.reference.table import Columns, Shape, Table, find_tables, match_columns
from arbwatch.ingest.reference.tickers import TICKER_COLUMN, key_of
from arbwatch.ingest.reference.titles import stated_date
from arbwatch.market.records.reference import BorrowFee

_UNIT = r"(?:in)?(?:pct|bps?)?"
_COLUMNS = {
    "symbol": (*TICKER_COLUMN, r"underlying|stock|code", r"parent(?:symbol|ticker|key)"),
    "fee": (
        rf"(?:annual|yearly|indicative|stock)?(?:borrow(?:ing)?|loan|lending|htb)?(?:fee|cost)(?:rate)?{_UNIT}",
        rf"(?:borrow(?:ing)?|htb|loan)(?:rate)?{_UNIT}|costtoborrow{_UNIT}|ctb{_UNIT}",
        rf"(?:annual|yearly)?rate{_UNIT}",
    ),
    "available": (r"(?:shares)?available(?:shares)?",),
    "currency": (r"cur|currency|ccy",),
    "date": (r"(?:asof)?date|asof|timestamp",),
}
_LEAST_PERCENT = 0.1  # no lender charges less than 0.1% a year
_MOST_FRACTION = 10.0  # and next to none over 1,000%


def _columns(names: Sequence[str]) -> Columns | None:
    found = match_columns(names, _COLUMNS)
    return found if {"symbol", "fee"} <= found.keys() else None


SHAPE = Shape("a ticker and a borrow fee", _columns, "fee".__eq__)


def read_borrow(document: Document) -> dict[str, BorrowFee]:
    """Each name's latest fee. A name with no fee, or no shares to lend, is left out."""
    table = next(find_tables(document, SHAPE))
    marks = {cells.text(row[0]).upper() for row in table.remarks if row}
    if "#BOF" in marks and "#EOF" not in marks:
        raise IngestError("it is cut short: its last line is not #EOF")
    unit = _unit(table, [fee for line in table.lines if (fee := line.number("fee"))])
    stated = stated_date(table)
    fees = []
    for line in table.lines:
        fee, day = line.number("fee"), line.day("date")
        if fee is None or not line.is_in_usd() or line.text("available") == "0":
            continue
        if fee < 0:
            raise line.mistake("fee", "is negative; give the fee, not the rebate")
        if symbol := key_of(line):
            fees.append((symbol, BorrowFee(round(fee * unit, 12), day or stated, document.source)))
    if not fees:
        raise IngestError("none of its rows has a ticker and a fee in USD")
    return latest_fees(fees)


def latest_fees(fees: Iterable[tuple[str, BorrowFee]]) -> dict[str, BorrowFee]:
    """For each name the latest fee, and of one day's the highest."""
    return dict(sorted(fees, key=lambda named: (named[1].as_of or date.min, named[1].rate)))


def _unit(table: Table, fees: list[float]) -> float:
    """What one unit of the column is worth. In doubt it is the reading that costs more."""
    is_brokers_list = table.name_of("fee") == "feerate" and table.name_of("symbol") == "sym"
    unit = 0.01 if is_brokers_list else table.stated_unit("fee")
    lowest, highest = min(fees, default=0.0), max(fees, default=0.0)
    if unit is None and lowest >= _LEAST_PERCENT and highest <= 1:
        table.warn(
            f"a fee of {highest:g} is read as {highest:.0%} a year; "
            "if the fees are in percent, put % in the column's name"
        )
        return 1.0
    if unit is None and lowest >= _LEAST_PERCENT and highest <= _MOST_FRACTION:
        table.warn(
            f"a fee of {highest:g} is read as {highest:g}% a year; if it means {highest:.0%}, "
            "give the fees in percent, with % in the column's name"
        )
    if unit is None:
        unit = 1.0 if lowest < _LEAST_PERCENT and highest <= _MOST_FRACTION else 0.01
    table.note(f"a fee of 1 is {100 * unit:g}% a year")
    return unit
