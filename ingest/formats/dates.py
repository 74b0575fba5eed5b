"""Dates and times as people and programs spell them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dialect import DateOrder, Dialect

NEW_YORK = ZoneInfo("America/New_York")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
ORDERS: tuple[DateOrder, ...] = ("month-first", "day-first")

_MONTHS = "january february march april may june july august september october november december"
_ZONES: dict[str, tzinfo] = {
    **dict.fromkeys(("et", "us/eastern", "america/new_york"), NEW_YORK),
    **dict.fromkeys(("ct", "us/central", "america/chicago"), ZoneInfo("America/Chicago")),
    "ist": ZoneInfo("Asia/Kolkata"),
    **dict.fromkeys(("z", "utc", "gmt"), UTC),
    **{
        name: timezone(timedelta(hours=hours))
        for name, hours in {"est": -5, "edt": -4, "cdt": -5, "cet": 1, "cest": 2}.items()
    },
}
_SPREADSHEET_EPOCH = datetime.combine(date(1899, 12, 30), time())
_YEARS = range(1970, 2200)
_LONGEST = 64
_CENTURY_TURNS = 2070

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?")
_SERIAL = re.compile(r"\d{5,19}(?:[.,]\d+)?(?:e\+?\d\d?)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_SERIES = re.compile(r" ?\((?:[mwq]|\d+ ?d?)\)$")  # after an expiry: monthly, or the days left
_CLOCK = re.compile(
    r"(?:t|,? (?:at |@ )?|(?<=\d{4})[-:])"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>[a-z/_]+)?(?P<offset>[-+]\d\d(?::?\d\d)?)?$"
)
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)")
_SHORT_YEAR = re.compile(r"\d\d?[-/. ]\w{1,9}[-/. ]\d\d(?!\d)")
_TENOR = re.compile(r"(\d{1,4}(?:\.\d+)?) ?(d|days?|w|wks?|weeks?|m|mo|months?|y|yrs?|years?)")
_IN_A_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}
_DAYS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\.?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?'?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ]'?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3})(?P<day>\d\d)'(?P<year>\d\d)",
    )
]


class AmbiguousDate(IngestError):
    """A date such as 05/06/2027, in a file that does not show which number is the day."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(
            f"the date {cells.shown(cell)} is ambiguous: write it as YYYY-MM-DD, set "
            'date_order = "day-first" or "month-first" on the source, or give --date-order',
            ("--date-order", "day-first" if "." in cells.text(cell) else "ORDER"),
        )


@dataclass
class Clock:
    """Reads a file's dates and times under its order of day and month, and its time zone."""

    order: DateOrder | None = None
    zone: tzinfo = NEW_YORK
    used_zone: bool = False  # some time had no zone of its own

    def day(self, cell: Cell) -> date | None:
        """The date as written; for a Unix time, its date in UTC."""
        moment = self._parse(cell)
        return moment.date() if moment else None

    def instant(self, cell: Cell) -> datetime | None:
        """The moment, with a zone. A date alone is its first moment, so it errs towards stale."""
        moment = self._parse(cell)
        if moment and moment.year >= _CENTURY_TURNS and _SHORT_YEAR.match(cells.text(cell)):
            moment = moment.replace(year=moment.year - 100)  # a quote is not from the future
        if moment and moment.tzinfo is None:
            self.used_zone |= moment.time() != time()
            return moment.replace(tzinfo=self.zone)
        return moment

    def is_midnight(self, cell: Cell) -> bool:
        """Whether the cell is a date, or the start of one in no stated zone."""
        moment = self._parse(cell)
        return moment is not None and moment.tzinfo is None and moment.time() == time()

    def _parse(self, cell: Cell) -> datetime | None:
        is_long = isinstance(cell, float) and 1e15 < cell < 1e19  # its text would have an exponent
        written = f"{cell:.0f}" if is_long else cells.text(cell)
        if written == "0" or cells.is_blank(cell):
            return None
        try:
            moment = _parse(written, self.order)
        except (ValueError, OverflowError, KeyError):
            raise ValueError("is not a date") from None
        if moment.year not in _YEARS:
            raise ValueError(f"is not between {_YEARS[0]} and {_YEARS[-1]}")
        return moment


def zone_of(dialect: Dialect) -> tzinfo:
    """The zone of times that give none."""
    return ZoneInfo(dialect.timezone) if dialect.timezone else NEW_YORK


def years_in(cell: Cell) -> float | None:
    """The length of a tenor such as 30D, 2 weeks, 6M or 1.5Y. None for any other cell."""
    match = _TENOR.fullmatch(cells.text(cell).lower())
    return float(match[1]) / _IN_A_YEAR[match[2][0]] if match else None


def microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND


def stated_time(value: object, zone: tzinfo = UTC) -> datetime | None:
    """A time that a file gives about itself, or None if it cannot be read."""
    return cells.tried(Clock(zone=zone).instant, value)


def date_order(dates: Iterable[Cell]) -> DateOrder | None:
    """The order of day and month, if some of a file's dates prove it and none contradicts it."""
    proven: set[DateOrder] = set()
    for cell in dates:
        if match := _EITHER_ORDER.match(_WEEKDAY.sub("", cells.text(cell).lower())):
            first, second = int(match[1]), int(match[2])
            if second <= 12 < first <= 31:
                proven.add("day-first")
            elif first <= 12 < second <= 31:
                proven.add("month-first")
    return proven.pop() if len(proven) == 1 else None


def _parse(written: str, order: DateOrder | None) -> datetime:
    if len(written) > _LONGEST:
        raise ValueError(written)
    if _ISO.fullmatch(written):
        try:
            return datetime.fromisoformat(written)
        except ValueError:
            pass  # perhaps a zone by name, or a 12-hour clock
    plain = _SERIES.sub("", _WEEKDAY.sub("", " ".join(written.lower().split())))
    if _SERIAL.fullmatch(plain):
        return _from_number(float(plain.replace(",", ".")))
    if clock := _CLOCK.search(plain):
        return datetime.combine(_day(plain[: clock.start()], order), _time(clock))
    return datetime.combine(_day(plain, order), time())


def _from_number(count: float) -> datetime:
    """The ranges of spreadsheet days, YYYYMMDD and Unix time in any unit do not overlap."""
    if 30_000 <= count < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(count * 86400))
    if 1e7 <= count < 1e8:
        return datetime.combine(_day(cells.text(count), None), time())
    for per_second in (1, 1e3, 1e6, 1e9):
        if 5e8 <= count / per_second < 7e9:
            return EPOCH + timedelta(microseconds=round(count * (1e6 / per_second)))
    raise ValueError(count)


def _day(written: str, order: DateOrder | None) -> date:
    if match := _EITHER_ORDER.fullmatch(written):
        first, second, year = match.groups()
        if order is None and int(first) != int(second) and max(int(first), int(second)) <= 12:
            _date(year, first, second)  # a date that is impossible either way is just a bad cell
            raise AmbiguousDate(written)
        day_first = int(first) > 12 if order is None else order == "day-first"
        return _date(year, second, first) if day_first else _date(year, first, second)
    for pattern in _DAYS:
        if match := pattern.fullmatch(written):
            return _date(**match.groupdict())
    raise ValueError(written)


def _date(year: str, month: str, day: str) -> date:
    named = [number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
    return date(int(year) + 2000 * (len(year) == 2), named[0] if named else int(month), int(day))


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    zone = _ZONES[clock["zone"]] if clock["zone"] else None
    second = (clock["second"] or "00").replace(",", ".")
    moment = time.fromisoformat(f"{hour:02}:{clock['minute']}:{second}{clock['offset'] or ''}")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
