"""A `Picture` as the coordinates of an SVG drawing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import ClassVar, NamedTuple

import numpy as np

from arbwatch.daemon.inspection.pictures import Picture, Series, Style, Unit, around
from arbwatch.market.text import number

Scale = Callable[[float], float]

_STEPS = 5
_DAY = 86400
_TIME_STEPS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


class Tick(NamedTuple):
    position: float
    label: str


class Stroke(NamedTuple):
    series: Series
    path: str  # SVG path data


@dataclass(frozen=True, slots=True)
class Frame:
    """Where the axes lie, in the drawing's units, with y pointing down."""

    width: ClassVar = 520
    height: ClassVar = 270
    left: ClassVar = 66
    right: ClassVar = 500
    top: ClassVar = 14
    bottom: ClassVar = 220

    axis: str
    x_ticks: tuple[Tick, ...]
    y_ticks: tuple[Tick, ...]


@dataclass(frozen=True, slots=True)
class Plot(Frame):
    title: str
    strokes: tuple[Stroke, ...]
    limit: float | None


def plot_of(picture: Picture) -> Plot | None:
    """None if the picture has no point to draw."""
    if (extent := picture.extent()) is None:
        return None
    (first, last), (low, high) = extent
    if first == last:
        first, last = around(first, 60 if picture.x_unit is Unit.TIME else abs(first) / 20)
    x, y = scale(first, last, Frame.left, Frame.right), scale(low, high, Frame.bottom, Frame.top)
    return Plot(
        axis=picture.x_label,
        x_ticks=ticks(first, last, x, picture.x_unit),
        y_ticks=ticks(low, high, y, picture.y_unit),
        title=picture.title,
        strokes=tuple(
            Stroke(series, path) for series in picture.series if (path := _path(series, x, y))
        ),
        limit=None if picture.limit is None else y(picture.limit),
    )


def sparkline(times: Sequence[float], values: Sequence[float]) -> str:
    """Path data in a box of 100 by 24. A move of under 0.1 does not fill the box."""
    if len(times) < 2:
        return ""
    middle, reach = (max(values) + min(values)) / 2, max((max(values) - min(values)) / 2, 0.05)
    x, y = scale(times[0], times[-1], 1, 99), scale(middle - reach, middle + reach, 22, 2)
    return _path(Series("", Style.LINE, "", times, values), x, y)


def scale(first: float, last: float, start: float, end: float) -> Scale:
    """Maps values to positions. A value beyond the range stays at its edge."""
    return lambda value: round(float(np.interp(value, (first, last), (start, end))), 1)


def ticks(first: float, last: float, place: Scale, unit: Unit = Unit.PLAIN) -> tuple[Tick, ...]:
    step = round_step(last - first)
    if unit is Unit.TIME:
        least = (last - first) / _STEPS
        step = next((size for size in _TIME_STEPS if size >= least), _DAY * math.ceil(least / _DAY))
    counts = range(math.ceil(first / step - 1e-9), math.floor(last / step + 1e-9) + 1)
    return tuple(Tick(place(count * step), _label(count * step, step, unit)) for count in counts)


def round_step(span: float) -> float:
    """The least round number that covers a span in a few steps."""
    power = 10.0 ** math.floor(math.log10(span / _STEPS))
    steps = (factor * power for factor in (1, 2, 2.5, 5, 10))
    return next(step for step in steps if step * _STEPS >= span * 0.999)


def _label(value: float, step: float, unit: Unit) -> str:
    if unit is Unit.TIME:
        spelling = "%H:%M:%S" if step < 60 else "%H:%M" if value % _DAY else "%b %d"
        return datetime.fromtimestamp(value, UTC).strftime(spelling)
    return f"{number(100 * value)}%" if unit is Unit.PERCENT else number(value)


def _path(series: Series, x: Scale, y: Scale) -> str:
    tops = series.tops or series.ys
    points = list(zip(series.xs, series.ys, tops, strict=True))
    if series.style is Style.BAND:
        above = [(x(at), y(top if math.isfinite(top) else math.inf)) for at, _, top in points]
        below = [(x(at), y(low if math.isfinite(low) else -math.inf)) for at, low, _ in points]
        edge = above + below[::-1]
        return "M" + "L".join(f"{across},{down}" for across, down in edge) + "Z" if edge else ""
    known = [(x(at), y(low), y(top)) for at, low, top in points if math.isfinite(low + top)]
    if series.style is Style.LINE and len(known) > 1:
        return "M" + "L".join(f"{across},{down}" for across, down, _ in known)
    # With round ends, a stroke of no length is a dot.
    return "".join(f"M{across},{low}V{top}" for across, low, top in known)
