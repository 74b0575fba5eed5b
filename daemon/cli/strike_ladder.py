"""Strike ladders of price bounds, as CSV and as charts."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from arbwatch.solver import Bounds

Rungs = Sequence[tuple[float, Bounds]]


def write_csv(path: Path, rungs: Rungs) -> None:
    """A side without a hedge has an empty cell."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["strike", "lower", "upper", "lower_gap", "upper_gap", "seconds"])
        for strike, result in rungs:
            lower, upper = result.lower, result.upper
            cells = (lower.price, upper.price, lower.gap, upper.gap, result.seconds)
            writer.writerow([strike, *("" if x is None else round(x, 9) + 0.0 for x in cells)])


def draw(path: Path, ladders: Mapping[str, Rungs], title: str) -> None:
    """One band for each ladder, from its lower to its upper bound."""
    from arbwatch.daemon.inspection.drawing import image  # matplotlib is slow to load

    with image(path, 7, 4) as figure:
        axes = figure.subplots()
        for number, (name, rungs) in enumerate(ladders.items()):
            strikes, results = zip(*sorted(rungs, key=lambda rung: rung[0]), strict=True)
            prices = [(result.lower.price, result.upper.price) for result in results]
            lower, upper = np.array(prices, float).T  # None becomes NaN, which is not drawn
            colour = f"C{number}"
            axes.fill_between(strikes, lower, upper, color=colour, alpha=0.12, linewidth=0)
            axes.plot(strikes, upper, color=colour, marker=".", markersize=3, label=name)
            axes.plot(strikes, lower, color=colour, marker=".", markersize=3, linestyle="--")
        axes.set(title=title, xlabel="Strike", ylabel="Upper (solid) and lower (dashed) bound")
        axes.grid(alpha=0.25)
        if len(ladders) > 1:
            axes.legend(frameon=False)
