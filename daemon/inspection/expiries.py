"""A name's term structure: what each expiry's quotes imply, beside the reference curve."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from arbwatch.daemon.inspection.pictures import Picture, Series, Style, Unit
from arbwatch.market.conventions.roots import expires_at
from arbwatch.market.records.reference import Curve
from arbwatch.market.records.results import Scan

_DAY, _YEAR = 86400, 365
_SHORTEST_BOX_DAYS = 20  # over fewer, a cent of the price is whole points of the yearly rate


class Expiry(NamedTuple):
    scan: Scan
    days: float | None  # from its newest quote to its settlement
    curve_rate: float | None  # the reference curve's, for that long

    @property
    def years(self) -> float:
        return max(self.days or 0, 0) / _YEAR


def term_structure(scans: Iterable[Scan], curve: Curve | None) -> list[Expiry]:
    """In order of settlement. The curve is of dollars, so other currencies get no rate from it."""
    expiries = []
    for scan in sorted(scans, key=lambda scan: expires_at(scan.key)):
        days = rate = None
        if scan.quoted_at:
            days = (expires_at(scan.key) - scan.quoted_at).total_seconds() / _DAY
            if curve and days > 0 and scan.key.currency == "USD":
                rate = curve.rate(days / _YEAR)
        expiries.append(Expiry(scan, days, rate))
    return expiries


def expiry_pictures(expiries: Sequence[Expiry]) -> list[Picture]:
    """Those that two expiries or more have values for."""
    dated = [(expiry.days, expiry) for expiry in expiries if expiry.days and expiry.days > 0]

    def values(name: str, shortest: float = 0) -> list[float]:
        return [
            expiry.scan.indicators.get(name, math.nan) if days >= shortest else math.nan
            for days, expiry in dated
        ]

    days = [days for days, _ in dated]

    def line(name: str, label: str, shortest: float = 0) -> list[Series]:
        found = values(name, shortest)
        if sum(map(math.isfinite, found)) < 2:
            return []
        return [
            Series(label, Style.LINE, "blue", days, found),
            Series("", Style.DOTS, "blue", days, found),
        ]

    rates = line("rate", "box rate", _SHORTEST_BOX_DAYS)
    if rates:
        ends = zip(days, values("lend_rate"), values("borrow_rate"), strict=True)
        if both := [end for end in ends if math.isfinite(sum(end))]:
            band = Series("lending to borrowing", Style.BAND, "blue", *zip(*both, strict=True))
            rates.insert(0, band)
        curve = [math.nan if each.curve_rate is None else each.curve_rate for _, each in dated]
        rates.append(Series("reference curve", Style.LINE, "amber", days, curve))
    pictures = (
        ("Forward by expiry", line("forward", "forward"), Unit.PLAIN, None),
        ("Box rate by expiry", rates, Unit.PERCENT, None),
        ("Implied carry by expiry", line("carry", "carry", _SHORTEST_BOX_DAYS), Unit.PERCENT, None),
        ("Volatility by expiry", line("atm_vol", "volatility"), Unit.PERCENT, None),
        ("Cover ratio by expiry", line("cover_ratio", "cover ratio"), Unit.PLAIN, 1.0),
        ("Implied correlation by expiry", line("implied_correlation", "mean"), Unit.PLAIN, None),
    )
    return [
        Picture(title, "days to expiry", series, y_unit=unit, limit=limit)
        for title, series, unit, limit in pictures
        if series
    ]
