"""Lower convex hulls of many call curves at once, and the pricing measures that they stand for."""

from typing import NamedTuple

import numpy as np

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import Laws


class Hulls(NamedTuple):
    """The corners of every curve's hull, curve after curve, in order of strike."""

    corner: Ints  # each one's position among the points that were given
    curve: Ints
    strike: Floats
    price: Floats
    slope: Floats  # up to the next corner; zero at a curve's last


def lower_hulls(curve: Ints, strike: Floats, price: Floats, steepest: float) -> Hulls:
    """The highest convex function under each curve's points, which are as `hull_corners` needs."""
    corner = hull_corners(curve, strike, price, steepest)
    curve, strike, price = curve[corner], strike[corner], price[corner]
    slope = np.zeros(len(corner))
    inner = curve[1:] == curve[:-1]
    np.divide(price[1:] - price[:-1], strike[1:] - strike[:-1], out=slope[:-1], where=inner)
    return Hulls(corner, curve, strike, price, slope)


def hull_corners(curve: Ints, strike: Floats, price: Floats, steepest: float) -> Ints:
    """The positions of the points at which each curve's lower convex hull bends or ends.

    The points come in order of `curve`, and within a curve their strikes rise strictly. Each hull's
    slopes must lie between −`steepest` and zero, which holds if a curve's last point is its lowest
    and no point is below the line of that slope through its first.

    The slopes of a hull are the isotonic regression of the points' slopes, weighted by the gaps
    between them (Barlow, Bartholomew, Bremner and Brunk, 1972). Lifting each curve's slopes above
    those of the curve before keeps the curves apart, so that one regression gives every hull.
    """
    from scipy.optimize import isotonic_regression  # slow to load, and most processes never solve

    gaps, is_join = strike[1:] - strike[:-1], curve[1:] != curve[:-1]
    gaps[is_join] = 1.0
    slopes = (price[1:] - price[:-1]) / gaps
    slopes[is_join] = 0.5
    slopes += (steepest + 1) * curve[:-1]
    return isotonic_regression(slopes, weights=gaps).blocks if len(gaps) else np.arange(len(curve))


def hull_vertices(curve: Ints, strike: Floats, price: Floats, steepest: Floats) -> Ints:
    """Of points in order of curve and strike, those on the highest curves under them.

    A point matters only if it is below all those to its left, and is not undercut from its right.
    """
    asks = np.flatnonzero(_is_new_low(-curve, price))[::-1]
    asks = asks[_is_new_low(curve[asks], (price + steepest * strike)[asks])][::-1]
    if len(asks) < 2:
        return asks
    numbers, curve = np.zeros(len(asks), np.intp), curve[asks]
    (curve[1:] != curve[:-1]).cumsum(out=numbers[1:])
    return asks[hull_corners(numbers, strike[asks], (price / steepest)[asks], 1.0)]


def _is_new_low(falling_group: Ints, values: Floats) -> Flags:
    """Which values are below all the earlier ones of their group."""
    pairs = falling_group + 1j * values  # complex numbers are ordered by their real part first
    is_new = np.ones(len(values), bool)
    is_new[1:] = pairs[1:] < np.minimum.accumulate(pairs)[:-1]
    return is_new


def laws_of(hulls: Hulls, discount: Floats) -> Laws:
    """The measures whose call prices are these hulls, each of which starts at a strike of zero.

    A corner's weight is the rise in the slope there, from −`discount` before the first.
    """
    curve, count = hulls.curve, len(discount)
    is_first = np.concatenate([[True], curve[1:] != curve[:-1]])
    before = np.concatenate([[0.0], hulls.slope[:-1]])
    before[is_first] = -discount[curve[is_first]]
    weight = np.maximum(hulls.slope - before, 0.0)
    weight *= discount[curve] / np.bincount(curve, weight, count)[curve]
    growth, is_last = np.zeros(count), np.concatenate([is_first[1:], [True]])
    growth[curve[is_last]] = np.maximum(hulls.price[is_last], 0.0)
    return Laws(curve, hulls.strike, weight, growth)
