"""Image files, and pictures drawn as one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from arbwatch.daemon.inspection.pictures import Picture, Series, Style, Unit
from arbwatch.ingest.writer import replacing
from arbwatch.market.text import printable

_COLOURS = {"blue": "#2456d6", "green": "#13733f", "red": "#c0262d", "amber": "#c77c00"}


@contextmanager
def image(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure to draw on, in inches. Its file appears whole or not at all."""
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    yield figure
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def draw(path: Path, title: str, pictures: Sequence[Picture]) -> None:
    """Two to a row. Each must have something to draw."""
    columns, rows = min(2, len(pictures)), math.ceil(len(pictures) / 2)
    with image(path, 6 * columns, 3.4 * rows + 0.4) as figure:
        figure.suptitle(printable(title), parse_math=False)
        for place, picture in enumerate(pictures, 1):
            _draw_picture(figure.add_subplot(rows, columns, place), picture)


def _draw_picture(axes: Axes, picture: Picture) -> None:
    extent = picture.extent()
    assert extent is not None
    _, (low, high) = extent
    for series in picture.series:
        if len(series.xs):
            _draw_series(axes, series, low, high)
    if picture.limit is not None:
        axes.axhline(picture.limit, color=_COLOURS["red"], ls="--", lw=1, label="arbitrage")
    if picture.y_unit is Unit.PERCENT:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=picture.x_label, ylim=(low, high))
    axes.set_title(picture.title, loc="left", fontsize=10)
    axes.grid(alpha=0.25)
    if len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(fontsize=8, framealpha=0.8, edgecolor="none")


def _draw_series(axes: Axes, series: Series, low: float, high: float) -> None:
    colour, label = _COLOURS[series.colour], series.label
    xs, ys, tops = np.array([series.xs, series.ys, series.tops or series.ys], float)
    if series.style is Style.BAND:
        ys, tops = np.clip(np.fmax(ys, low), low, high), np.clip(np.fmin(tops, high), low, high)
        axes.fill_between(xs, ys, tops, color=colour, alpha=0.16, lw=0, label=label)
    elif not (known := np.isfinite(ys + tops)).any():
        return
    elif series.style is Style.BARS:
        axes.vlines(xs, ys, tops, colour, lw=2, capstyle="round", label=label)
    else:
        marks = "-" if series.style is Style.LINE else "o"
        axes.plot(xs[known], ys[known], marks, color=colour, lw=1.2, ms=3.5, label=label)
