"""Sums, extremes and medians of many chains' rows at once."""

from typing import NamedTuple, Self

import numpy as np

from arbwatch.solver.arrays import Flags, Floats, Ints


class Groups(NamedTuple):
    """Which group, such as a chain, each row is in. Each method gives one entry for each group."""

    owner: Ints
    size: int  # how many groups there are; some may have no rows

    def of(self, rows: Flags | Ints) -> Self:
        """The same groups, with only these rows."""
        return self._replace(owner=self.owner[rows])

    def total(self, flags: Flags | None = None) -> Ints:
        """How many rows there are, or how many of them are flagged."""
        return np.bincount(self.owner if flags is None else self.owner[flags], minlength=self.size)

    def any(self, flags: Flags) -> Flags:
        found = np.zeros(self.size, bool)
        found[self.owner[flags]] = True
        return found

    def max(self, values: Floats, initial: float = np.nan) -> Floats:
        """NaN is passed over."""
        largest = np.full(self.size, initial, float)
        np.fmax.at(largest, self.owner, np.ascontiguousarray(values))
        return largest

    def min(self, values: Floats, initial: float = np.nan) -> Floats:
        return -self.max(-values, -initial)

    def median(self, values: Floats) -> Floats:
        """NaN is passed over, and is the median of nothing."""
        medians = self.max(values)
        if not (values < medians[self.owner]).any():
            return medians
        varies = (self.min(values) < medians)[self.owner] & ~np.isnan(values)
        values, groups = values[varies], self.of(varies)
        values, counts = values[groups.order(values)], groups.total()
        starts, counts = (np.cumsum(counts) - counts)[counts > 0], counts[counts > 0]
        middle = values[starts + (counts - 1) // 2] / 2 + values[starts + counts // 2] / 2
        medians[groups.total() > 0] = middle
        return medians

    def order(self, values: Floats) -> Ints:
        """The rows by group and value, and otherwise as they are. NaN counts as infinite.

        NumPy orders complex numbers by their real parts first, and gains from rows in order.
        """
        places = np.empty(len(values), complex)
        places.real, places.imag = self.owner, np.fmin(values, np.inf)
        return places.argsort(kind="stable")

    def rank(self, values: Floats) -> Ints:
        """For each row, how many of its group's rows come before it in order of `values`."""
        order, counts = self.order(values), self.total()
        ranks = np.empty(len(order), np.intp)
        ranks[order] = np.arange(len(order)) - (np.cumsum(counts) - counts)[self.owner[order]]
        return ranks
