"""The search's mixed-integer programme for the lowest point of a surface.

Each curve is filled segment by segment. Between two concave kinks the slopes rise, so the
segments fill in order by themselves; only a concave kink needs a binary. Maxima and minima pick
their piece with big-M constraints.
"""

import numpy as np

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.highs import Program
from arbwatch.solver.search.cutting_planes.surface import Curve, Surface
from arbwatch.solver.search.programme.grid import matrix
from arbwatch.solver.search.programme.levels import piece_ranges


def lowest_points(
    surface: Surface, deadline: Deadline, gap: float, target: float, nodes: int
) -> Floats:
    """The ever lower points that branch and bound meets on its way."""
    program, width = Program(), len(surface.box)
    prices = program.add_columns(np.zeros(width), 0.0, surface.box)
    base = sum(float(y[0]) for _, y in surface.curves)
    program.add_columns([base], 1.0, 1.0)
    for column, curve in zip(prices.tolist(), surface.curves, strict=False):
        _fill(program, curve, column)
    for level in surface.active:
        _fill(program, surface.curves[level], _level(program, surface, level, prices))
    outcome = program.branch(deadline, gap, target=target, nodes=nodes)
    points = np.array([solution[:width] for solution in outcome.solutions]).reshape(-1, width)
    return np.asarray(np.clip(points, 0.0, surface.box))


def _fill(program: Program, curve: Curve, column: int) -> None:
    x, y = curve
    if len(x) < 2:
        return
    lengths = np.diff(x)
    slopes = np.diff(y) / lengths
    filled = program.add_columns(slopes, 0.0, lengths)
    program.add_row([column, *filled], [1.0, *-np.ones(len(filled))], x[0], x[0])
    run = np.concatenate([[0], np.cumsum(np.diff(slopes) < 0)])
    passed = program.add_binaries(int(run[-1]))
    # A run's segments are full if the kink after it is passed, and empty unless the one before is.
    for segments, kink, bounds in (
        (np.flatnonzero(run < run[-1]), 0, (0.0, np.inf)),
        (np.flatnonzero(run > 0), -1, (-np.inf, 0.0)),
    ):
        if count := len(segments):
            rows, binaries = np.arange(count), passed[run[segments] + kink]
            entries = (rows, filled[segments], 1.0), (rows, binaries, -lengths[segments])
            program.add_rows(matrix((count, program.width), *entries), *bounds)


def _level(program: Program, surface: Surface, level: int, prices: Ints) -> int:
    """A column that equals the level wherever that matters to the minimum."""
    levels, span = surface.levels, surface.levels.pieces(level)
    x, y = surface.curves[level]
    column = int(program.add_columns([0.0], x[0], x[-1])[0])
    side = -1.0 if levels.lowest[level] else 1.0
    linear = bool(levels.is_linear[level])
    pushed_away = not linear and bool((side * np.diff(y) < 0).any())
    picks = program.add_binaries((span.stop - span.start) * pushed_away)
    lows, highs = (end[span] for end in piece_ranges(levels, surface.box))
    pieces = zip(levels.weights[span], levels.offsets[span], strict=True)
    for piece, (weights, offset) in enumerate(pieces):
        used = np.flatnonzero(weights)
        columns, values = [column, *prices[used]], side * np.append(1.0, -weights[used])
        program.add_row(columns, values, side * offset, side * offset if linear else np.inf)
        if pushed_away:
            big = x[-1] - lows[piece] if side > 0 else highs[piece] - x[0]
            program.add_row([*columns, picks[piece]], [*values, big], upper=side * offset + big)
    if pushed_away:
        program.add_row(picks, 1.0, 1.0, 1.0)
    return column
