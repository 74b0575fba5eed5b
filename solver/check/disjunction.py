"""The checker's mixed-integer programme for the lowest payoff.

Each curve's argument is a convex combination of its corners. The corners fall into runs on
which the curve is convex, and one binary at each break says on which side the weight lies. The
search fills segments instead, so a slip in one formulation does not hide in the other.
"""

import numpy as np

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.check.position import Curve, Position, lower_hull
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.highs import Program

# HiGHS takes a slope under 10⁻⁹ for flat, which over a wide box is real money. So prices are
# counted in a unit large enough that no column runs beyond this.
_WIDEST = 1e4


class Disjunction:
    """Minimise a position over prices in `box`.

    With `convexify`, each asset's own curve gives way to its convex envelope: a weaker bound
    with far fewer binaries. With `above`, prices are z/t for (z/box, t) in the unit simplex,
    and the objective is t·(payoff − above).
    """

    def __init__(
        self, position: Position, box: Floats, convexify: bool = False, above: float | None = None
    ) -> None:
        self.position, self._box = position, box
        self._program = program = Program()
        self._homogeneous = above is not None
        self._unit = unit = max(float(box.max()) / _WIDEST, 1.0)
        self._prices = program.add_columns(np.zeros(len(box)), 0.0, box / unit)
        self._t = int(program.add_columns([-(above or 0.0)], float(above is None), 1.0)[0])
        if self._homogeneous:
            program.add_row([*self._prices, self._t], [*(unit / box), 1.0], 1.0, 1.0)
        for column, curve, top in zip(self._prices, position.singles, box, strict=True):
            self._add_curve(curve, column, 0.0, top, convexify)
        for level, curve in position.joints.items():
            self._add_curve(curve, *self._add_level(level, curve))

    def minimise(self, gap: float, deadline: Deadline) -> tuple[float, Floats | None, float]:
        """The dual bound, and the best solution's prices and t."""
        outcome = self._program.branch(deadline, gap)
        if not outcome.solutions:
            return outcome.bound, None, 1.0
        best = outcome.solutions[-1]
        prices = np.clip(self._unit * best[self._prices], 0.0, self._box)
        return outcome.bound, prices, float(best[self._t])

    def _add_level(self, level: int, curve: Curve) -> tuple[int, float, float]:
        """A column equal to the level (in units), with the range that the level can take."""
        program, levels = self._program, self.position.levels
        weights, offsets = (a[levels.pieces(level)] for a in (levels.weights, levels.offsets))
        if self._homogeneous:
            vertices = np.column_stack([weights * self._box, offsets])
            lows, highs = vertices.min(axis=1), vertices.max(axis=1)
        else:
            lows = np.minimum(weights, 0.0) @ self._box + offsets
            highs = np.maximum(weights, 0.0) @ self._box + offsets
        side, extreme = (-1.0, np.min) if levels.lowest[level] else (1.0, np.max)
        low, high = float(extreme(lows)), float(extreme(highs))
        column = int(program.add_columns([0.0], low / self._unit, high / self._unit)[0])
        # A payoff that never falls as a maximum rises will hold the maximum down by itself.
        slopes = curve.slope + np.concatenate([[0.0], np.cumsum(curve.jumps)])
        choose = len(offsets) > 1 and bool((side * slopes < 0).any())
        chosen = program.add_binaries(len(offsets) if choose else 0)
        if choose:
            program.add_row(chosen, 1.0, 1.0, 1.0)
        for piece, (row, offset) in enumerate(zip(weights, offsets, strict=True)):
            used = np.flatnonzero(row)
            columns = [column, self._t, *self._prices[used]]
            excess = side * np.array([1.0, -offset / self._unit, *-row[used]])
            program.add_row(columns, excess, 0.0, 0.0 if len(offsets) == 1 else np.inf)
            if choose:
                room = (highs[piece] - low if side < 0 else high - lows[piece]) / self._unit
                program.add_row([*columns, chosen[piece]], [*excess, room], upper=room)
        return column, low, high

    def _add_curve(
        self, curve: Curve, column: int, low: float, high: float, convexify: bool = False
    ) -> None:
        program = self._program
        x = np.union1d(curve.kinks, [0.0]) if self._homogeneous else curve.corners(low, high)
        y = curve.at(x)
        if convexify:
            x, y = lower_hull(x, y)
        slopes = np.diff(y) / np.diff(x)
        finite = np.ones(len(x))
        if self._homogeneous:
            # Two more "corners" at infinity, far enough out that their weight is at most one.
            reach = max(abs(low), abs(high)) + np.abs(x).max()
            x = np.concatenate([[-reach], x, [reach]])
            y = np.concatenate([[-reach * curve.slope], y, [reach * curve.last_slope]])
            finite = np.concatenate([[0.0], finite, [0.0]])
            slopes = np.concatenate([[curve.slope], slopes, [curve.last_slope]])
        breaks = 1 + np.flatnonzero(np.diff(slopes) < -1e-13 * np.abs(slopes).max(initial=0.0))
        # A corner at a break belongs to the runs on both sides of it, so it appears twice.
        corner: Ints = np.sort(np.concatenate([np.arange(len(x)), breaks]))
        shares = program.add_columns(y[corner], 0.0, 1.0)
        program.add_row([*shares, self._t], [*finite[corner], -1.0], 0.0, 0.0)
        program.add_row([*shares, column], [*(x[corner] / self._unit), -1.0], 0.0, 0.0)
        most = 2.0 if self._homogeneous else 1.0
        cuts = breaks + 1 + np.arange(len(breaks))
        for cut, beyond in zip(cuts, program.add_binaries(len(breaks)), strict=True):
            after, before = shares[cut:], shares[:cut]
            program.add_row([*after, beyond], [*np.ones(len(after)), -most], upper=0.0)
            program.add_row([*before, beyond], [*np.ones(len(before)), most], upper=most)
