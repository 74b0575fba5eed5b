"""The freedom that a law has once its call prices at the strikes are fixed.

Between two neighbouring strikes every quoted payoff is linear, so mass can move freely inside
such a cell as long as the cell keeps its mass and its mean.
"""

from typing import NamedTuple

import numpy as np

from arbwatch.solver.arrays import Floats, Ints

_BISECTIONS = 14


class Cells(NamedTuple):
    """In rising order."""

    lows: Floats
    highs: Floats
    means: Floats
    masses: Floats

    def place(self, wishes: Floats, masses: Floats, cell: Ints) -> Floats:
        """The prices nearest to the wishes that keep each cell's mean. All come sorted by wish.

        They are the wishes, shifted by one amount for each cell and clipped to it.
        """
        edges = np.searchsorted(cell, np.arange(len(self.means) + 1))
        start, end = edges[:-1], edges[1:]
        mass_to, moment_to = (np.append(0.0, np.cumsum(each)) for each in (masses, masses * wishes))
        wanted = (mass_to[end] - mass_to[start]) * self.means
        last = len(wishes) - 1
        least = self.means - wishes[np.clip(end - 1, 0, last)]
        most = self.means - wishes[np.minimum(start, last)]
        for _ in range(_BISECTIONS):
            shift = (least + most) / 2
            free = np.searchsorted(wishes, [self.lows - shift, self.highs - shift])
            first, stop = np.minimum(np.maximum(free, start), end)
            moment = (
                self.lows * (mass_to[first] - mass_to[start])
                + moment_to[stop] - moment_to[first] + shift * (mass_to[stop] - mass_to[first])
                + self.highs * (mass_to[end] - mass_to[stop])
            )  # fmt: skip
            short = moment < wanted
            least, most = np.where(short, shift, least), np.where(short, most, shift)
        # The mean is too low at one end of the bracket and too high at the other: blend the two.
        lows, highs = self.lows[cell], self.highs[cell]
        under, over = (np.clip(wishes + shift[cell], lows, highs) for shift in (least, most))
        gaps = np.bincount(cell, masses * (over - under), len(self.means))
        lacking = np.bincount(cell, masses * (self.means[cell] - under), len(self.means))
        share = np.clip(lacking / np.where(gaps > 0, gaps, np.inf), 0.0, 1.0)
        return np.minimum(under + share[cell] * (over - under), highs)
