"""The inequalities that tie a long-only basket to its members.

For any strikes with Σ wᵢ·kᵢ ≤ K, (Σ wᵢ·xᵢ − K)⁺ ≤ Σ wᵢ·(xᵢ − kᵢ)⁺, so C_basket(K) ≤ Σ wᵢ·Cᵢ(kᵢ).
The tightest strikes come from walking all the members' call curves, steepest segment first.
"""

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Floats
from arbwatch.solver.search.programme.grid import Grid, matrix


class Walk:
    """The comonotone call curve of Σ wᵢ·xᵢ: `caps` at `strikes`, linear in between."""

    def __init__(self, grid: Grid, weights: Floats, calls: Floats) -> None:
        self._grid, self._weights = grid, weights
        self._members = np.flatnonzero(weights)
        level = grid.knot_level[: grid.first[grid.width]]
        k = np.flatnonzero((level[1:] == level[:-1]) & (weights[level[1:]] > 0))
        width, drop = grid.knots[k + 1] - grid.knots[k], calls[k + 1] - calls[k]
        # Rounding must not let a member's later segment overtake an earlier one.
        apart = (2 + 2 * np.abs(drop / width).max(initial=0.0)) * level[k]
        slope = np.maximum.accumulate(drop / width + apart) - apart
        order = np.argsort(slope.round(10), kind="stable")
        self._segments, weight = k[order], weights[level[k[order]]]
        self.strikes: Floats = np.concatenate([[0.0], np.cumsum(weight * width[order])])
        start = weights @ calls[grid.first[: grid.width]]
        self.caps: Floats = start + np.concatenate([[0.0], np.cumsum(weight * drop[order])])

    def cap(self, strikes: Floats) -> Floats:
        return np.interp(strikes, self.strikes, self.caps)

    def covers(self, strikes: Floats) -> sparse.csr_array:
        """Strikes × prices: the members' calls that cover a call on the sum at each strike."""
        grid, members, total = self._grid, self._members, len(self._segments)
        walked = np.clip(np.searchsorted(self.strikes, strikes, "right") - 1, 0, total)
        ranks = np.sort(grid.knot_level[self._segments] * (total + 1) + np.arange(total))
        base = members * (total + 1)
        taken = np.searchsorted(ranks, base + walked[:, None]) - np.searchsorted(ranks, base)
        rows = np.repeat(np.arange(len(strikes)), len(members))
        columns = (grid.first[members] + taken).ravel()
        values = np.tile(self._weights[members], len(strikes))
        # One member stops part of the way along a segment: it holds the calls at both ends.
        (split,) = np.nonzero(walked < total)
        knot = self._segments[walked[split]]
        part = (strikes[split] - self.strikes[walked[split]]) / np.diff(grid.knots)[knot]
        return matrix(
            (len(strikes), grid.price_count),
            (rows, columns, values),
            (split, knot, -part),
            (split, knot + 1, part),
        )
