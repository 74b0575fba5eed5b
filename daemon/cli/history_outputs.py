"""What a replay writes as it goes: a database, a row for every verdict, and a chart."""

import csv
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date, datetime
from heapq import nlargest
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.inspection.indicators import NEARNESS
from arbwatch.daemon.runs.replay import Listener
from arbwatch.daemon.runs.verdict_rows import VERDICT_COLUMNS, verdict_row
from arbwatch.ingest.formats.cells import FORMULA_STARTS
from arbwatch.ingest.writer import drafted
from arbwatch.market.records.results import Scan
from arbwatch.market.text import printable
from arbwatch.store import revisions
from arbwatch.store.database import Database, parse_url
from arbwatch.store.lock import sole_writer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {
    "executable": "#c62828",
    "indicative": "#ef8f00",
    "undecided": "#6a4fb3",
    "clean": "#3f9b57",
    "skipped": "#c4c4c4",
}
_Lines = defaultdict[str, dict[int, float]]  # each line's values, by the number of their time
_MOST_BARS = 400
_MOST_LINES = 6
_MOST_TICKS = 6


@contextmanager
def new_database(kept: Path | None) -> Iterator[Database]:
    """A new SQLite file, which becomes `kept` only once it is whole and closed."""
    if kept and not kept.parent.is_dir():
        raise BadInputError(f"cannot write {kept}: its folder is missing")
    # In a hidden folder, with the lock and the journal that SQLite keeps beside it.
    with TemporaryDirectory(prefix=".replay-", dir=kept and kept.parent) as folder:
        file = Path(folder, "replay.db")
        with closing(Database(parse_url(str(file), Path.cwd()))) as database, sole_writer(database):
            revisions.upgrade(database)
            yield database
        if kept:
            file.replace(kept)


@contextmanager
def verdict_writer(path: Path) -> Iterator[Listener]:
    """A listener that writes a CSV file, which appears whole or not at all."""
    with drafted(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("time", *VERDICT_COLUMNS))
        yield lambda time, scans: writer.writerows(
            map(_cell, (time, *verdict_row(scan).values())) for scan in scans
        )


class Chart:
    """Verdicts, nearness to arbitrage, profit and repair through time: a few numbers for each."""

    def __init__(self) -> None:
        self._times: list[datetime] = []
        self._verdicts: list[Counter[str]] = []
        self._profits: _Lines = defaultdict(dict)
        self._nearness: _Lines = defaultdict(dict)
        self._repairs: _Lines = defaultdict(dict)

    def __call__(self, time: datetime, scans: Sequence[Scan]) -> None:
        at = len(self._times)
        self._times.append(time)
        self._verdicts.append(
            Counter(scan.finding.grade if scan.finding else scan.verdict for scan in scans)
        )
        for scan in scans:
            if scan.verdict != "skipped":
                best = self._profits[scan.key.currency]
                best[at] = max(best.get(at, 0), scan.finding.trade.profit if scan.finding else 0)
            for indicator in scan.indicators.keys() & NEARNESS:
                line = self._nearness[f"{scan.key.name} {indicator}"]
                line[at] = max(line.get(at, 0), scan.indicators[indicator])
            if scan.repair:
                total = self._repairs[scan.key.name]
                total[at] = total.get(at, 0) + scan.repair.total

    def draw(self, path: Path) -> None:
        """Times are evenly spaced, so that nights, weekends and stray dates leave no gaps."""
        from arbwatch.daemon.inspection.drawing import image  # matplotlib is slow to load

        with image(path, 9, 9) as figure:
            verdicts, nearness, profits, repairs = figure.subplots(4, sharex=True)
            self._draw_verdicts(verdicts)
            nearness.axhline(1, color=_COLOURS["executable"], lw=0.8, ls="--")
            title = "Nearness to arbitrage, which begins at 1, at each name's tightest expiry"
            _draw_lines(nearness, self._nearness, title)
            _draw_lines(profits, self._profits, "Largest sure profit")
            _draw_lines(repairs, self._repairs, "Repair, in price units")
            last = len(self._times) - 1
            ticks = sorted({round(tick * last / (_MOST_TICKS - 1)) for tick in range(_MOST_TICKS)})
            daily = len({time.date() for time in self._times}) == len(self._times)
            pattern = "%Y-%m-%d" if daily else "%Y-%m-%d\n%H:%M:%SZ"
            repairs.set_xticks(ticks, [f"{self._times[at]:{pattern}}" for at in ticks])

    def _draw_verdicts(self, axes: "Axes") -> None:
        """Stacked bars. Of very many times, each bar is the mean of several."""
        span = math.ceil(len(self._times) / _MOST_BARS)
        starts = np.arange(0, len(self._times), span)
        bars = [self._verdicts[at : at + span] for at in starts]
        width, below = span * (0.85 if len(bars) < 100 else 1), np.zeros(len(bars))
        for name, colour in _COLOURS.items():
            heights = [fmean(counts[name] for counts in bar) for bar in bars]
            if any(heights):
                axes.bar(starts + (span - 1) / 2, heights, width, below, color=colour, label=name)
                below = below + heights
        axes.locator_params("y", integer=True, nbins=10, steps=None)
        _label(axes, "Markets")


def _draw_lines(axes: "Axes", lines: _Lines, title: str) -> None:
    """Those that reach highest."""
    peaks = {name: max(values.values()) for name, values in lines.items()}
    for name in nlargest(_MOST_LINES, peaks, key=peaks.__getitem__):
        label = " " + printable(name).replace("$", r"\$")
        axes.plot([*lines[name]], [*lines[name].values()], ".-", lw=1, ms=4, label=label)
    axes.set_ylim(bottom=0, top=None if any(peaks.values()) else 1)
    _label(axes, title)


def _label(axes: "Axes", title: str) -> None:
    axes.set_title(title, loc="left", fontsize=10)
    axes.grid(axis="y", alpha=0.25)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _cell(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return round(value, 9) + 0.0
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
