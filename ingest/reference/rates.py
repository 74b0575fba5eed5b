"""Interest rates: the Treasury's par curve, FRED's series, or a plain table of zero rates."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.dates import ORDERS
from arbwatch.ingest.formats.dialect import DateOrder
from arbwatch.ingest.reference.bootstrap import Basis, Point, zero_rates
from arbwatch.ingest.reference.document import Document
from arbwatch.ingest.reference.table import (
    Columns,
    Line,
    Shape,
    Table,
    column_name,
    find_tables,
    match_columns,
)
from arbwatch.ingest.reference.titles import stated_date
from arbwatch.market.records.reference import UNDATED, Curve

_DAY = 1 / 365
_YEARS_IN = {"d": _DAY, "w": 7 * _DAY, "m": 1 / 12, "y": 1.0}
_COUNT = r"(?P<count>\d+(?:\.\d+)?)"
_UNIT = r"(?P<unit>d(?:ays?)?|w(?:k|eek)?s?|m(?:o|th|onth)?s?|y(?:r|ear)?s?)"
# The labels of tenors, each with how its rate is quoted, and its unit of time if it gives none.
_LABELS = {
    rf"{_COUNT}(?P<unit>mo|month|yr)": (Basis.PAR, ""),  # the Treasury's
    rf"(?:dgs|bc){_COUNT}{_UNIT}?": (Basis.PAR, "year"),
    rf"dtb{_COUNT}{_UNIT}?": (Basis.DISCOUNT, "month"),
    r"sofr|effr|dff|obfr": (Basis.MONEY_MARKET, "day"),
    rf"{_COUNT}{_UNIT}": (Basis.ZERO, ""),
    r"on|overnight": (Basis.ZERO, "day"),
}
_COLUMNS = {
    "date": (r"(?:observation|asof|curve|effective|record|new|trade|quote)?date|asof|day",),
    "tenor": (
        r"(?:tenor|term|maturity)?(?:in)?(?:years?|months?|days)|tenor|term|t",
        r"maturity(?:date)?|expiry|ratetype",
    ),
    "rate": (
        r"(?:zero|spot|par|interest|riskfree)?(?:coupon)?(?:rate|yield)s?(?:in)?(?:pct|bps?)?",
        r"zero|r",
    ),
    "currency": (r"cur|currency|ccy",),
}
_FLAT_TENOR = 30.0  # years, for a rate that is given with none
_LOWEST, _HIGHEST = -0.05, 0.3  # no USD rate has been outside them
_HIGHEST_LIKELY = 0.1  # a figure above this is as likely to be a low rate in percent
_LONGEST = 50  # years
_LONG = 5  # years
_LEAST_LONG_PERCENT = 0.15  # nor has a yield of five years or more been below 0.15%
_CARRIED = timedelta(days=7)  # for so long, one file's rates fill in beside another's newer ones


class Rates(NamedTuple):
    """One file's rates as they are quoted, by day."""

    days: dict[date, list[Point]]
    source: str


class _Tenor(NamedTuple):
    years: float
    basis: Basis


def _tenor(name: str) -> _Tenor | None:
    """What a label such as 3mo, dgs10, sofr or 18m stands for."""
    name = name.removesuffix("pct")
    for pattern, (basis, usual_unit) in _LABELS.items():
        if match := re.fullmatch(pattern, name):
            parts = match.groupdict()
            years = float(parts.get("count", 1)) * _YEARS_IN[(parts.get("unit") or usual_unit)[0]]
            return _Tenor(years, basis) if 0 < years <= _LONGEST else None
    return None


def _columns(names: Sequence[str]) -> Columns | None:
    found = match_columns(names, _COLUMNS)
    tenors = {name: position for position, name in enumerate(names) if _tenor(name)}
    if "date" in found and tenors:
        return {name: found[name] for name in ("date", "currency") if name in found} | tenors
    has_tickers = {"ticker", "symbol"} & set(names)
    is_placed = "date" in found or "tenor" in found
    return found if "rate" in found and is_placed and not has_tickers else None


SHAPE = Shape(
    "a date and tenors such as 3 Mo, DGS1 or SOFR, nor one with a tenor and a rate",
    _columns,
    lambda column: column not in ("date", "tenor", "currency"),
)


def read_rates(document: Document) -> Rates:
    table = next(find_tables(document, SHAPE))
    table.lines = [*filter(Line.is_in_usd, table.lines)]
    if not table.lines:
        raise IngestError(
            "it holds no USD rates; set other currencies' under `rates` in [assumptions]"
        )
    figures = list(_figures(table))
    if not figures:
        raise IngestError("it holds no rates")
    unit = _unit(table, [figure.point for figure in figures])
    days: dict[date, dict[float, Point]] = defaultdict(dict)
    for line, column, day, written in figures:
        point = written._replace(rate=written.rate * unit)
        if not _LOWEST <= point.rate <= _HIGHEST:
            raise line.mistake(column, f"would be a rate of {point.rate:.1%} a year")
        if days[day].setdefault(point.years, point) != point and "rate" in table.columns:
            raise line.mistake(column, "is a second rate for the same day and tenor")
    bases = sorted({figure.point.basis for figure in figures})
    spelling = {1.0: "as fractions", 0.01: "in percent"}.get(unit, "in basis points")
    table.note(f"the rates are read {spelling}, as {' and '.join(bases)}")
    return Rates({day: list(points.values()) for day, points in days.items()}, document.source)


def curves_of(files: Sequence[Rates]) -> tuple[Curve, ...]:
    """A curve for each day. Files with different tenors, as FRED's are, make one curve."""
    latest: dict[int, date] = {}
    curves = []
    for day in sorted({day for file in files for day in file.days}):
        latest |= {index: day for index, file in enumerate(files) if day in file.days}
        recent = sorted((then, index) for index, then in latest.items() if day - then <= _CARRIED)
        # Of two rates for one tenor, the newer comes later and so holds.
        used = {
            point.years: (point, files[index].source)
            for then, index in recent
            for point in files[index].days[then]
        }
        source = ", ".join(sorted({source for _, source in used.values()}))
        try:
            curves.append(Curve(day, *zero_rates(point for point, _ in used.values()), source))
        except (ValueError, ArithmeticError):
            raise IngestError(f"{source}: no curve fits the par yields of {day}") from None
    if all(point.basis is Basis.PAR and point.years >= _LONG for point, _ in used.values()):
        raise IngestError(
            f"{source}: it has no tenor under {_LONG} years, so it says nothing of the rates that "
            "options need; of the Treasury's files, take the par yield curve, not the real one"
        )
    return tuple(curves)


class _Figure(NamedTuple):
    line: Line
    column: str
    day: date
    point: Point  # in the file's own unit


def _figures(table: Table) -> Iterator[_Figure]:
    """A table has a row for each rate, or a row for each day with a column for each tenor."""
    tenors = {name: tenor for name in table.columns if (tenor := _tenor(name))}
    for line, day in _dated_lines(table):
        if "rate" in table.columns:
            basis = Basis.PAR if table.name_of("rate").startswith("par") else Basis.ZERO
            tenors = {"rate": _Tenor(_years(line, day), basis)}
        for column, (years, basis) in tenors.items():
            if (rate := line.number(column)) is not None:
                yield _Figure(line, column, day, Point(years, rate, basis))


def _years(line: Line, day: date) -> float:
    """A line's tenor: such as 3M, a number in the label's unit, or a date of maturity."""
    table = line.table
    if "tenor" not in table.columns:
        return _FLAT_TENOR
    are_dates = re.fullmatch(r"\d+[-/.]\w+[-/.]\d+.*", table.lines[0].text("tenor"))
    if are_dates and (maturity := line.day("tenor")):
        if day == UNDATED:
            raise line.mistake("tenor", "is a date, so add a column with the curve's date")
        years = (maturity - day).days * _DAY
    elif tenor := _tenor(column_name(line.cell("tenor"))):
        years = tenor.years
    else:
        name = table.name_of("tenor")
        unit = _DAY if "day" in name else 1 / 12 if "month" in name else 1.0
        years = (line.number("tenor") or 0.0) * unit
    if not 0 < years <= _LONGEST:
        raise line.mistake("tenor", 'is not a tenor such as 3M or 2Y; days go under "days"')
    return years


def _dated_lines(table: Table) -> Iterator[tuple[Line, date]]:
    order = _likelier_order(table)
    stated = None if "date" in table.columns else stated_date(table) or UNDATED
    for line in table.lines:
        if (day := stated or line.day("date", order)) is None:
            raise line.mistake("date", "is missing")
        yield line, day


def _likelier_order(table: Table) -> DateOrder | None:
    """The order of day and month, for a file of a month's first days, which cannot prove one.

    Rates are published daily, so the right order is the one that keeps the days together.
    """
    spans: dict[DateOrder, timedelta] = {}
    for order in ORDERS:
        with suppress(IngestError):
            days = [day for line in table.lines if (day := line.day("date", order))]
            spans[order] = max(days, default=UNDATED) - min(days, default=UNDATED)
    has_its_labels = any(column.endswith(("mo", "yr")) for column in table.columns)
    is_treasurys = has_its_labels and "/" in table.lines[0].text("date")
    if len(set(spans.values())) < 2:
        return "month-first" if is_treasurys else None
    return min(spans, key=spans.__getitem__) if "rate" not in table.columns else None


def _unit(table: Table, points: list[Point]) -> float:
    """What one unit of the file is worth. Without a sign of percent, a rate is a fraction."""
    stated = (table.stated_unit(column) for column in table.columns if SHAPE.numbers(column))
    if unit := next(filter(None, stated), None):
        return unit
    highest = max(abs(point.rate) for point in points)
    if "rate" not in table.columns and any(point.basis is not Basis.ZERO for point in points):
        was_converted = highest < _LEAST_LONG_PERCENT and max(points).years >= _LONG
        return 1.0 if was_converted else 0.01
    if _HIGHEST_LIKELY < highest <= _HIGHEST:
        raise IngestError(
            f"its rate of {highest:g} could be {highest:g}% or {highest:.0%}: "
            "give the rates in percent, with % in the column's name"
        )
    return 0.01 if highest > _HIGHEST else 1.0
