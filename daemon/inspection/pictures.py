"""What a chart shows, apart from how it is drawn: the status page and a file draw the same."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

# Both are shares of the range of y.
_BAND_REACH = 1.5
_MARGIN = 0.06


class Style(StrEnum):
    LINE = "line"
    DOTS = "dots"
    BARS = "bars"  # an upright stroke from `ys` to `tops` at each x
    BAND = "band"  # the area between `ys` and `tops`


class Unit(StrEnum):
    PLAIN = "plain"
    PERCENT = "percent"  # the values are fractions
    TIME = "time"  # the values are seconds since 1970


@dataclass(frozen=True, slots=True)
class Series:
    """Points with a value that is not finite are left out; a band then reaches the edge."""

    label: str
    style: Style
    colour: str  # blue, green, red or amber
    xs: Sequence[float]
    ys: Sequence[float]
    tops: Sequence[float] = ()


@dataclass(frozen=True, slots=True)
class Picture:
    title: str
    x_label: str
    series: Sequence[Series]
    x_unit: Unit = Unit.PLAIN
    y_unit: Unit = Unit.PLAIN
    limit: float | None = None  # the level above which there is arbitrage

    def extent(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The ranges of x and of y to draw, or None if there is nothing to draw.

        A band widens the range of y only so far, since a wide one would flatten all else.
        """
        points = [
            (x, y)
            for series in self.series
            if series.style is not Style.BAND
            for values in (series.ys, series.tops)
            for x, y in zip(series.xs, values, strict=False)
            if math.isfinite(y)
        ]
        if not points:
            return None
        xs, ys = zip(*points, strict=True)
        levels = ys if self.limit is None else (*ys, 0.0, self.limit)
        low, high = min(levels), max(levels)
        bands = ((*band.ys, *band.tops) for band in self.series if band.style is Style.BAND)
        reach = _BAND_REACH * (high - low)
        edges = [y for band in bands for y in band if low - reach <= y <= high + reach]
        low, high = min([low, *edges]), max([high, *edges])
        if high - low <= 1e-9 * abs(high):
            low, high = around(low, abs(low) / 20)
        margin = _MARGIN * (high - low)
        return (min(xs), max(xs)), (low if low == 0 else low - margin, high + margin)


def around(value: float, reach: float) -> tuple[float, float]:
    """A range for an axis on which all points have one value."""
    return value - (reach or 0.01), value + (reach or 0.01)
