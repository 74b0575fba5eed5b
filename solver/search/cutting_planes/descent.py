"""Cheap searches for prices at which a portfolio pays little."""

from collections.abc import Iterator

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.search.cutting_planes.surface import Surface

_BINS = 1500


def descend(surface: Surface, starts: Floats, rng: np.random.Generator, sweeps: int = 3) -> Floats:
    """Coordinate descent from many points at once, with an exact search along each asset."""
    levels, points = surface.levels, starts.copy()
    lines = [_Line(surface, asset) for asset in range(len(surface.box))]
    moving = np.arange(len(points))
    for _ in range(sweeps):
        prices = points[moving]
        pieces = prices @ levels.weights.T + levels.offsets
        for asset in rng.permutation(len(lines)).tolist():
            (held,) = np.nonzero(levels.weights[:, asset])
            pieces[:, held] -= np.outer(prices[:, asset], levels.weights[held, asset])
            prices[:, asset] = lines[asset].lowest(pieces, prices[:, asset])
            pieces[:, held] += np.outer(prices[:, asset], levels.weights[held, asset])
        moved = (prices != points[moving]).any(axis=1)
        points[moving], moving = prices, moving[moved]
        if not len(moving):
            break
    return points


class _Line:
    """The payoff as one asset moves: up to a constant, slope·t + Σ jump·(t − kink)⁺.

    Where the kinks lie depends on the other prices, but the jumps do not, so one sort finds the
    lowest point. That holds for each level in which the asset moves one piece; any other level is
    *tangled*, and is evaluated at every kink.
    """

    def __init__(self, surface: Surface, asset: int) -> None:
        levels = surface.levels
        self._surface, self._asset, self._top = surface, asset, surface.box[asset]
        self._slope, self._tangled, self._rivals = 0.0, [], []
        knots, jumps, pieces = [np.array([0.0, self._top])], [np.zeros(2)], [np.full(2, asset)]
        size = 2
        for level in (asset, *surface.active):
            if not levels.steepest[level, asset] or len((curve := surface.curves[level])[0]) < 2:
                continue
            own = np.arange(levels.starts[level], levels.starts[level + 1])
            moves = levels.weights[own, asset] != 0
            if moves.sum() > 1:
                self._tangled.append(level)
                continue
            slopes, piece = np.diff(curve[1]) / np.diff(curve[0]), own[moves][0]
            corners, bends, slope = curve[0][1:-1], np.diff(slopes), slopes[0]
            if len(own) > 1:
                # The level is flat once a rival piece takes over, so it bends there as well.
                lowest = bool(levels.lowest[level])
                corners = np.append(corners, np.inf if lowest else -np.inf)
                bends = np.append(bends, -slopes[-1] if lowest else slope)
                slope *= lowest
                self._rivals.append((slice(size, size + len(corners)), own[~moves], lowest))
            weight = levels.weights[piece, asset]
            self._slope += weight * (slope + bends.sum() * (weight < 0))
            knots.append(corners)
            jumps.append(bends * abs(weight))
            pieces.append(np.full(len(corners), piece))
            size += len(corners)
        self._knots, self._jumps, self._pieces = map(np.concatenate, (knots, jumps, pieces))
        self._weights = levels.weights[self._pieces, asset]

    def lowest(self, rest: Floats, now: Floats) -> Floats:
        """The asset's best price at each point. `rest` is points × pieces, without the asset."""
        kinks = np.tile(self._knots, (len(now), 1))
        for span, rivals, lowest in self._rivals:
            extreme: np.ufunc = np.minimum if lowest else np.maximum
            rival = extreme.reduce(rest[:, rivals], axis=1)
            kinks[:, span] = extreme(kinks[:, span], rival[:, None])
        kinks = (kinks - rest[:, self._pieces]) / self._weights
        kinks = np.column_stack([kinks, *self._tangled_kinks(rest), now]).clip(0.0, self._top)
        order = kinks.argsort(axis=1)
        kinks = np.take_along_axis(kinks, order, axis=1)
        jumps = np.append(self._jumps, np.zeros(kinks.shape[1] - len(self._jumps)))[order]
        total, rates = np.zeros(kinks.shape), self._slope + jumps[:, :-1].cumsum(axis=1)
        total[:, 1:] = (rates * np.diff(kinks)).cumsum(axis=1)
        for level in self._tangled:
            heights, slopes, extreme = self._pieces_of(level, rest)
            values = extreme.reduce(heights[:, None] + slopes * kinks[:, :, None], axis=2)
            total += np.interp(values, *self._surface.curves[level])
        rows, best = np.arange(len(now)), total.argmin(axis=1)
        current = total[rows, order.argmax(axis=1)]
        gains = total[rows, best] < current - 1e-12 * (1 + np.abs(current))
        return np.where(gains, kinks[rows, best], now)

    def _pieces_of(self, level: int, rest: Floats) -> tuple[Floats, Floats, np.ufunc]:
        levels = self._surface.levels
        span, extreme = levels.pieces(level), np.minimum if levels.lowest[level] else np.maximum
        return rest[:, span], levels.weights[span, self._asset], extreme

    def _tangled_kinks(self, rest: Floats) -> Iterator[Floats]:
        for level in self._tangled:
            heights, slopes, extreme = self._pieces_of(level, rest)
            corners = np.tile(self._surface.curves[level][0][1:-1], (len(rest), 1))
            if not slopes.all():
                flat = extreme.reduce(heights[:, slopes == 0], axis=1)
                corners = np.column_stack([corners, flat])
            for piece in np.flatnonzero(slopes).tolist():
                yield (corners - heights[:, piece, None]) / slopes[piece]
                steeper = (slopes > slopes[piece]) & (slopes != 0)
                lead = heights[:, piece, None] - heights[:, steeper]
                yield lead / (slopes[steeper] - slopes[piece])


def level_moves(surface: Surface, starts: Floats) -> Floats:
    """Points that shift a whole maximum or minimum, which no move of one asset can do."""
    levels, moved = surface.levels, [starts[:0]]
    for level in surface.active:
        span = levels.pieces(level)
        weights, offsets = levels.weights[span], levels.offsets[span]
        if levels.is_linear[level] or (np.count_nonzero(weights, axis=1) != 1).any():
            continue
        assets = np.abs(weights).argmax(axis=1)
        scales = weights[np.arange(len(assets)), assets]
        corners = surface.curves[level][0]
        for corner in np.union1d(corners[1:-1], surface.curves[assets[0]][0][1:-1]).tolist():
            points = starts.copy()
            pieces = points[:, assets] * scales + offsets
            pieces = (np.maximum if levels.lowest[level] else np.minimum)(pieces, corner)
            points[:, assets] = (pieces - offsets) / scales
            moved.append(np.clip(points, 0.0, surface.box))
    return np.concatenate(moved)


def by_basket_level(surface: Surface, level: int, reach: Floats) -> Floats:
    """For each level of a long-only basket, the members' corners that pay least.

    A dynamic programme over the basket's level, in bins up to that of the prices `reach`.
    """
    weights = surface.levels.weights[surface.levels.starts[level]]
    step = float(weights @ reach) / _BINS
    best = np.zeros(1)
    choices = []
    for weight, top, (x, y) in zip(weights, reach, surface.curves, strict=False):
        corners = np.append(x[x < top], top)
        values = np.interp(corners, x, y)
        shifts = np.rint(weight * corners / step).astype(np.intp)
        totals = np.full((len(corners), len(best) + shifts[-1]), np.inf)
        for row, shift in enumerate(shifts.tolist()):
            totals[row, shift : shift + len(best)] = best + values[row]
        choice = totals.argmin(axis=0)
        bins = np.arange(len(choice))
        best = totals[choice, bins]
        choices.append((corners, shifts, choice))
    bins = np.flatnonzero(np.isfinite(best))
    points = np.empty((len(bins), len(weights)))
    for asset, (corners, shifts, choice) in reversed(list(enumerate(choices))):
        points[:, asset] = corners[choice[bins]]
        bins = bins - shifts[choice[bins]]
    return points
