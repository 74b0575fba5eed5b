"""What a file says outside its columns: above the header, in banners and footers, in its name."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import PurePosixPath

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dates import ORDERS, AmbiguousDate, Clock, date_order
from arbwatch.ingest.grids.blocks import Row
from arbwatch.ingest.grids.layouts import Layout

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    rf"(?:\d{{4}}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)"
    rf"|\d\d?[- ]?{_MONTH}[- ]?(?:\d{{4}}|\d\d)|{_MONTH}\.? \d\d?,? +'?(?:\d{{4}}|\d\d))(?!\d)"
)
_CLOCK = (
    r"(?:T|,? (?:at |@ )?)\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?"
    r"(?: ?(?:[EC][SD]?T|UTC|GMT|Z|[-+]\d\d:?\d\d)\b)?"
)
_EXPIRY = r"\b(?:expiry|expiration|expires|expiring|exp|maturity)\b(?: date| group)?\W{0,4}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"

_STATED_EXPIRY = re.compile(rf"{_EXPIRY}{_WEEKDAY}({_DATE})", re.I)
_LEADING_DATE = re.compile(rf"\W{{0,2}}(?:(?:calls|puts)(?: for)?\W+)?{_WEEKDAY}({_DATE})", re.I)
_DAYS_LEFT = re.compile(r"\(\d+ ?[a-z]{0,4}\)", re.I)
_STAMP = re.compile(
    rf"(?:\b(?:as o[fn]|downloaded|exported|export|on|(?<!div.)date)\W{{1,4}}|^(?={_DATE} @))"
    rf"{_WEEKDAY}({_DATE}(?:{_CLOCK})?)",
    re.I,
)
_TICKER = re.compile(
    r"(?i:option quote for|option chain for|\b(?:underlying|symbol|ticker|sous.jacent)\b ?[:,=])"
    r" ?([$^_]?[A-Z][A-Z0-9./]{0,9})(?:,|$| on | [A-Z]{2} Equity| Index)"
)
_CBOE_TICKER = re.compile(r"([\^_$]?[A-Z.]{1,6}) \(.*\)")
_SIZE = re.compile(r"\(-?\d+\) +(\d+)(/| *\([^)]*\d)?|\b(?:csize|taillec) (\d+)", re.I)
_SIDE = re.compile(r"\W*(call|put)s?(?: options)?\b", re.I)
_SERIES = re.compile(r"\b(AM|PM|weekly|quarterly)s?\b", re.I)
_FOOTER = re.compile(r"downloaded|as of|source|copyright|©|total", re.I)
_LONGEST = 400
_MOST_STAMPS = 10
_DAYS_TO_FIRST = 14  # expiry
_DAYS_STILL_LISTED = 4  # after it
_MOST_DAYS_OFF = 3 * 365  # a date further from the first expiry is about something else


@dataclass
class Titles:
    """Terms for the rows that follow, where they have no column of their own."""

    terms: dict[str, Cell] = field(default_factory=dict)
    sides: list[str] = field(default_factory=list)  # call and put, in the order of their headings
    stamps: list[str] = field(default_factory=list)  # times at which the file may have been made

    def read_title(self, line: Row) -> None:
        """Take in a line above the header."""
        texts = [text[:_LONGEST] for text in cells.filled(line)]
        joined = ", ".join(texts)[:_LONGEST]
        sides = [match[1].lower() for text in texts if (match := _SIDE.match(text))]
        if len(set(sides)) == 2:
            self.sides = list(dict.fromkeys(sides))
        elif sides and "put" not in joined.lower().replace(sides[0], ""):
            self.sides = sides[:1]
        if match := _TICKER.search(joined):
            self.terms["underlying"] = match[1]
        if _STATED_EXPIRY.search(joined) or _DAYS_LEFT.search(joined):
            self._read_series(joined)
        self._read_stamp(joined)
        # Cboe has `NAME,Last: 1.0,…` since 2021, and had `TICKER (NAME),1.0,…`.
        last: list[Cell] = [text[5:] for text in texts if text.lower().startswith("last:")]
        if len(texts) > 1 and not last and (ticker := _CBOE_TICKER.fullmatch(texts[0])):
            self.terms["underlying"], last = ticker[1], [texts[1]]
        if last:
            with suppress(ValueError, IngestError):  # the quotes stand without it
                price = cells.number(last[0], cells.decimal_mark(last, "."))
                self.terms["underlying_price"] = price

    def read_banner(self, text: str) -> bool:
        """Take in a line of text among the rows. Return whether it was understood."""
        text = text[:_LONGEST]
        if match := _TICKER.search(text):  # files of several underlyings were joined
            self.terms["underlying"] = match[1]
            return True
        if _FOOTER.search(text):
            self._read_stamp(text)
            return True
        if side := _SIDE.match(text):
            self.sides = [side[1].lower()]
        if self._read_series(text):
            return True
        if not side:  # it may head another expiry, in words that are not known
            self.terms.pop("expiry", None)
        return bool(side)

    def written_at(
        self, clock: Clock, expiries: Collection[date], month_first: bool
    ) -> datetime | None:
        """When the file was made. Of several dates, it is the nearest to the first expiry.

        `month_first` is the vendor's habit, which gives way to what the file or the user says.
        """
        first_expiry = min(expiries)

        def days_left(moment: datetime) -> int:
            return (first_expiry - moment.date()).days

        found = []
        for stamp in self.stamps:
            order = date_order([stamp]) or clock.order
            if month_first and "." not in stamp:
                order = order or "month-first"
            written, orders = re.sub("CST$", "CT", stamp), [order] if order else ORDERS
            readings = {cells.tried(Clock(each, clock.zone).instant, written) for each in orders}
            ranked = sorted(filter(None, readings), key=lambda moment: abs(days_left(moment)))
            if ranked and abs(days_left(ranked[0])) <= _MOST_DAYS_OFF:
                likely = [day for day in ranked if days_left(day) >= -_DAYS_STILL_LISTED] or ranked
                if len(expiries) > 1:  # a whole chain starts soon, but one expiry can be any
                    likely = [day for day in likely if days_left(day) <= _DAYS_TO_FIRST] or likely
                found.append((likely[0], stamp, len(likely) == 1))
        if not found:
            return None
        moment, stamp, settled = min(found, key=lambda reading: abs(days_left(reading[0])))
        if not settled:
            raise AmbiguousDate(stamp)
        return moment

    def _read_series(self, text: str) -> bool:
        """Such as `17 NOV 23  (10)  100 (Weeklys)`, or `21-Mar-25 (7d); CSize 100`."""
        if not (match := _STATED_EXPIRY.search(text) or _LEADING_DATE.match(text)):
            return False
        size, series = _SIZE.search(text), _SERIES.search(text, match.end())
        self.terms["expiry"] = match[1]
        self.terms["series"] = series[1].lower() if series else ""
        self.terms["multiplier"] = (
            "" if not size else "nonstandard" if size[2] else size[1] or size[3]
        )
        return True

    def _read_stamp(self, text: str) -> None:
        if match := _STAMP.search(_STATED_EXPIRY.sub("", text)):
            self.stamps = [*self.stamps[-_MOST_STAMPS:], match[1]]


def terms_in_name(name: str, layout: Layout) -> dict[str, str]:
    """The terms in a file's name, if it is the one that this layout's vendor gives."""
    match = layout.file_name and re.match(layout.file_name, PurePosixPath(name).name.lower())
    return {term: value for term, value in match.groupdict().items() if value} if match else {}
