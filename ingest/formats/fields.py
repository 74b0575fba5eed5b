"""From raw rows to a quote table: the one place that says what each field may hold."""

import re
from calendar import monthrange
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Column, Floats, Known, matching
from arbwatch.ingest.formats.contracts import contract_type, order_of_expiries, read_contracts
from arbwatch.ingest.formats.dates import ORDERS, Clock, date_order, microseconds, years_in, zone_of
from arbwatch.ingest.formats.dialect import DecimalMark, Dialect
from arbwatch.ingest.formats.draft import BLANK, OTC, STOCK, Draft
from arbwatch.ingest.formats.rows import Parsed, Rows, Unsupported, reason_for
from arbwatch.market.records.quotes import COLUMNS, Reason, SetAside

T = TypeVar("T")

_VOLATILITIES = ("iv", "bid_iv", "ask_iv")
_PREMIUMS = ("bid", "ask", "price")
_NOT_NEGATIVE = ("bid_size", "ask_size", "fee", "fee_cap", "delivery_fee")
_REFERENCES = ("underlying_price", "forward", "discount")  # no quote is lost for want of one
_TERMS = ("strike", "multiplier", "lot", "years", "days", "rate", "dividend_yield")
_NUMBERS = (*_TERMS, *_PREMIUMS, *_VOLATILITIES, *_NOT_NEGATIVE, *_REFERENCES)
_IN_MONEY = ("strike", *_PREMIUMS, "underlying_price", "forward", "fee")
_TIMES = ("quoted_at", "bid_time", "ask_time")
_EXERCISES = {
    "": "",
    **dict.fromkeys(("european", "euro", "eu", "e"), "european"),
    **dict.fromkeys(("american", "amer", "am", "a"), "american"),
}
_SETTLEMENTS = {
    **dict.fromkeys(("", "cash", "physical"), ""),  # these say how, not when
    **dict.fromkeys(("am", "open", "a"), "am"),
    **dict.fromkeys(("pm", "close", "p"), "pm"),
}
_FLAGS = {"": False, "false": False, "no": False, "0": False, "true": True, "yes": True, "1": True}
# Hundredths of a currency, which some vendors tell from it only by a small letter.
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILa": "ILS", "ILA": "ILS"}
_HUNDREDTHS |= {"USd": "USD", "USc": "USD", "USX": "USD", "EUr": "EUR", "AUd": "AUD", "CAd": "CAD"}
_UTC_TIME = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::00)?", re.ASCII)
_ODD_SIZES = {"mini", "micro", "jumbo", "nonstandard", "non-standard", "non_standard"}
_MOMENT = np.dtype([("at", "M8[us]"), ("midnight", "?"), ("has_clock", "?")])
_ZONED = r"^20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[-+]\d\d:?\d\d)$"
_MOST_VOTES = 100  # numbers of each kind that decide the decimal mark


@dataclass(frozen=True)
class Spelling:
    """How some rows were found to spell numbers and dates."""

    mark: DecimalMark
    clock: Clock


def read_quotes(rows: Rows) -> Parsed:
    """Read the columns of a quote table, and `bid_time` and `ask_time`, out of a feed's rows."""
    draft, _ = read_draft(rows, Dialect(), ".")
    return Parsed(draft.table(), rows.set_aside())


def read_each(
    placed: Iterable[tuple[str, T]], quote_of: Callable[[T], Mapping[str, object]]
) -> Parsed:
    """Read a feed's records, each given with the place that names it in a message.

    `quote_of` puts a record in the terms of the quote table, or raises `ValueError`.
    """
    quotes, places, set_aside = [], [], []
    for place, record in placed:
        try:
            quotes.append(quote_of(record))
            places.append(place)
        except ValueError as error:
            set_aside.append(SetAside(place, reason_for(error), str(error)))
    columns = {name: [cells.to_cell(quote.get(name)) for quote in quotes] for name in COLUMNS}
    parsed = read_quotes(Rows(columns, len(quotes), places.__getitem__))
    return replace(parsed, set_aside=(*set_aside, *parsed.set_aside))


def read_draft(
    rows: Rows, dialect: Dialect, usual_mark: DecimalMark | None
) -> tuple[Draft, Spelling]:
    """The rows that are still `good` afterwards. Those with `years` may lack an expiry as yet."""
    columns = [rows[name] for name in _NUMBERS if name in rows]
    mark = dialect.decimal or decimal_mark(columns, usual_mark)
    order = dialect.date_order or date_order(_written_dates(rows)) or order_of_expiries(rows)
    clock = Clock(order, zone_of(dialect))
    divide: Mapping[Any, float] = dialect.divide or {}
    draft = Draft(len(rows.good))
    number = partial(read_numbers, rows, mark)

    if "years" in rows or "days" in rows:
        spans = rows.read("years", partial(_years, mark), float)
        draft["years"] = np.where(np.isnan(spans), number("days") / 365, spans)
        over, endless = draft["years"] <= 0, draft["years"] > 100
        if "expiry" not in rows:
            rows.reject(over, "no time is left to expiry", Reason.EXPIRED)
            rows.reject(endless, "the time to expiry is over 100 years")
        draft["years"][over | endless] = np.nan
    read_contracts(rows, draft, clock, number("strike"), divide.get("strike", 1))
    for name in filter(rows.__contains__, (*_PREMIUMS, *_VOLATILITIES)):
        value = number(name, divide.get("premium" if name in _PREMIUMS else "iv", 1))
        # An OTC payoff, such as a spread, can be worth less than nothing. In a surface, a price
        # below zero is a fault for the scan to name.
        if name != "price":
            rows.reject((value < 0) & (draft["type"] != OTC), f"the {name} is negative")
        draft[name] = np.where(value == 0, np.nan, value)
    for name in filter(rows.__contains__, ("rate", "dividend_yield")):
        draft[name] = number(name, divide.get(name, 1))
    _read_terms(rows, draft, mark, clock)
    _read_times(rows, draft, clock)
    _read_currencies(rows, draft)

    if (stock := draft["type"] == STOCK).any():
        draft.put("multiplier", stock, 1)
        draft.put("fee", stock & np.isnan(draft["fee"]), 0)
        # Shares move by the second, so one out of step with its options looks like arbitrage.
        untimed = stock & np.isnat(draft["quoted_at"])
        rows.reject(untimed, "a quote for shares needs a time of its own", Reason.ILL_TIMED)
    draft.keep(rows.good)
    return draft, Spelling(mark, clock)


def read_numbers(rows: Rows, mark: DecimalMark, name: str, divisor: float = 1) -> Floats:
    known = rows[name].plain_numbers(mark) if name in rows else None
    values = rows.read(name, partial(cells.number, mark=mark, unit=divisor), float, known=known)
    return values if divisor == 1 else values / divisor


def decimal_mark(columns: Iterable[Column], usual: DecimalMark | None) -> DecimalMark:
    """`cells.decimal_mark`, on an even choice of the numbers that prove it and that may not."""
    texts = pa.concat_arrays([pa.array([], pa.string()), *(column.texts for column in columns)])
    doubtful = matching(texts, r"^[^.,0]\d{0,2}[.,]\d{3}$")
    voters: list[Cell] = []
    for kind in (matching(texts, "[.,]") & ~doubtful, doubtful):
        positions = np.flatnonzero(kind)
        voters += texts.take(positions[:: len(positions) // _MOST_VOTES + 1]).to_pylist()
    return cells.decimal_mark(voters, usual)


def could_hold(field: str, cell: Cell) -> bool:
    """Whether a column of that field could hold the cell, however the file spells things."""
    readings: list[Callable[[Cell], object]]
    if field in _SPELLED:
        readings = [partial(_SPELLED[field], mark) for mark in ".,"]
    elif field in _NUMBERS:
        readings = [partial(cells.number, mark=mark, unit=np.inf) for mark in (".", ",")]
    elif field in ("expiry", *_TIMES):
        readings = [Clock(order).day for order in ORDERS]
    elif field == "underlying_expiry":
        readings = [partial(_delivery_day, Clock(order)) for order in ORDERS]
    else:
        readings = [_WORDS.get(field, cells.text)]
    for read in readings:
        try:
            read(cell)
        except Unsupported:
            return True
        except ValueError:
            continue
        return True
    return False


def _read_terms(rows: Rows, draft: Draft, mark: DecimalMark, clock: Clock) -> None:
    number = partial(read_numbers, rows, mark)
    for name in filter(rows.__contains__, _NOT_NEGATIVE):
        draft[name] = number(name)
        rows.reject(draft[name] < 0, f"the {name} is negative")
        if name in ("fee_cap", "delivery_fee"):
            rows.reject(draft[name] > 1, f"the {name} is a share, so it cannot be above 1")
    for name in filter(rows.__contains__, _REFERENCES):
        draft[name] = np.where((value := number(name)) > 0, value, np.nan)
    for name in filter(rows.__contains__, ("multiplier", "lot")):
        size = number(name) if name == "lot" else rows.read(name, partial(_multiplier, mark), float)
        rows.reject(size <= 0, f"the {name} is not above zero")
        draft[name] = np.where(np.isnan(size), COLUMNS[name][1], size)
    for name in filter(rows.__contains__, ("exercise", "settlement", "venue")):
        draft[name] = draft.read_words(rows, name, _WORDS[name])
    if "inverse" in rows:
        draft["inverse"] = rows.read("inverse", _flag, bool)
    if "underlying_expiry" in rows:
        read = partial(_delivery_day, clock)
        draft["underlying_expiry"] = rows.read("underlying_expiry", read, "datetime64[s]")


def _read_currencies(rows: Rows, draft: Draft) -> None:
    """A row's own currency goes before its symbol's. Pence and cents become pounds and dollars."""
    draft["currency"] = draft["named_currency"].copy()
    if "currency" in rows:
        stated = draft.read_words(rows, "currency", _currency)
        stated[rows.read("currency_assumed", _flag, bool)] = BLANK
        draft["currency"] = np.where(stated == BLANK, draft["currency"], stated)
    draft["currency_assumed"] = draft["currency"] == BLANK
    draft.put("currency", draft["currency_assumed"], COLUMNS["currency"][1])
    if (small := draft.among("currency", _HUNDREDTHS)).any():
        draft["currency"][small] = draft.renamed(draft["currency"][small], _HUNDREDTHS.__getitem__)
        for name in filter(draft.__contains__, _IN_MONEY):
            draft[name][small] = (draft[name][small] / 100).round(12)


def _read_times(rows: Rows, draft: Draft, clock: Clock) -> None:
    """The row's own time, else the older time of the sides that are present."""
    if not any(name in rows for name in _TIMES):
        return
    own, own_is_date = _moments(rows, "quoted_at", clock)
    older, older_is_date = own, own_is_date
    if "bid_time" in rows or "ask_time" in rows:
        bid, bid_is_date = _moments(rows, "bid_time", clock)
        ask, ask_is_date = _moments(rows, "ask_time", clock)
        # NaT wins a minimum: if a side that is present has no time, the quote has none.
        older = np.minimum(
            np.where(np.isnan(draft["bid"]), ask, bid), np.where(np.isnan(draft["ask"]), bid, ask)
        )
        older_is_date = bid_is_date | ask_is_date
    by_sides = np.isnat(own) | (own_is_date & ~older_is_date & ~np.isnat(older))
    draft["quoted_at"] = np.where(by_sides, older, own)
    is_date = np.where(by_sides, older_is_date, own_is_date) | rows.read("date_only", _flag, bool)
    draft["date_only"] = is_date & ~np.isnat(draft["quoted_at"])


def _moments(rows: Rows, name: str, clock: Clock) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """A column's times, and which are only dates. Spreadsheets write a date as its midnight."""

    def read(cell: Cell) -> tuple[int | None, bool, bool]:
        moment = clock.instant(cell)
        at = microseconds(moment) if moment else None
        return at, clock.is_midnight(cell), ":" in cells.text(cell)

    found = rows.read(name, read, _MOMENT, known=_exact_times(rows[name]) if name in rows else None)
    midnight, has_clock = found["midnight"], found["has_clock"]
    return found["at"], midnight & ~(has_clock & (has_clock & ~midnight).any())


def _exact_times(column: Column) -> Known:
    """Unix times and ISO 8601 with an offset, of which a file of ticks has one for each row."""
    zoned = np.flatnonzero(matching(column.texts, _ZONED))
    counted = np.flatnonzero(matching(column.texts, r"^\d{10,19}$"))
    written = np.zeros(0, np.int64)
    with suppress(pa.ArrowInvalid):  # an impossible date, which is then found cell by cell
        written = column.texts.take(zoned).cast(pa.timestamp("ns", "UTC")).to_numpy().view(np.int64)
    counts = np.append(column.texts.take(counted).cast(pa.float64()).to_numpy(), column.numbers)
    counted = np.append(counted, np.arange(len(column.texts), column.size))
    per_second = 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], counts)
    timely = (counts >= 5e8 * per_second) & (counts < 7e9 * per_second)
    moments = np.zeros(len(written) + timely.sum(), _MOMENT)
    unix = (counts[timely] * (1e6 / per_second[timely])).round().astype(np.int64)
    moments["at"] = np.append(written // 1000, unix)
    moments["has_clock"][: len(written)] = True
    return Known(np.append(zoned[: len(written)], counted[timely]), moments)


def _written_dates(rows: Rows) -> Iterable[Cell]:
    """The cells that may start with a day and a month in either order."""
    for name in filter(rows.__contains__, ("expiry", *_TIMES)):
        yield from rows[name].cells_at(np.flatnonzero(~matching(rows[name].texts, r"^\d{4}")))


def _years(mark: DecimalMark, cell: Cell) -> float:
    return years_in(cell) or cells.number(cell, mark)


def _venue(cell: Cell) -> str:
    return "" if cells.is_blank(cell) else cells.name(cell).lower()


def _multiplier(mark: DecimalMark, cell: Cell) -> float:
    word = cells.text(cell).lower()
    if word in _ODD_SIZES:
        raise Unsupported("is not a regular contract size")
    return np.nan if word == "regular" else cells.number(cell, mark)


def _exercise(cell: Cell) -> str:
    return cells.keyword(cell, _EXERCISES, "european or american")


def _settlement(cell: Cell) -> str:
    if match := _UTC_TIME.fullmatch(cells.text(cell)):
        return f"{int(match[1]):02}:{match[2]}"
    return cells.keyword(cell, _SETTLEMENTS, "am, pm or a UTC time such as 08:00")


def _currency(cell: Cell) -> str:
    if cells.is_blank(cell):
        return ""
    code = cells.text(cell).rstrip(".")
    if not re.fullmatch(r"[A-Za-z0-9]{2,10}", code):
        raise ValueError("is not a currency code such as USD")
    return code if code in _HUNDREDTHS else code.upper()


def _delivery_day(clock: Clock, cell: Cell) -> date | None:
    """A future is often named by its month alone, which stands for that month's last day."""
    if month := re.fullmatch(r"(20\d\d)-?(0[1-9]|1[0-2])", cells.text(cell)):
        year, number = int(month[1]), int(month[2])
        return date(year, number, monthrange(year, number)[1])
    return clock.day(cell)


def _flag(cell: Cell) -> bool:
    return cells.keyword(cell, _FLAGS, "true or false")


_SPELLED: dict[str, Callable[[Any, Cell], float]] = {"multiplier": _multiplier, "years": _years}
_WORDS: dict[str, Callable[[Cell], Any]] = {
    "type": contract_type,
    "exercise": _exercise,
    "settlement": _settlement,
    "venue": _venue,
    "currency": _currency,
    **dict.fromkeys(("inverse", "date_only", "currency_assumed"), _flag),
}
