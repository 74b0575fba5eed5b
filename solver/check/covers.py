"""Bound the profit among a basket's calls, or its puts, and its members' asks of that type."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.errors import CertificateError

_OF_MASS, _OF_PRICE = 1e-10, 1e-11  # the rounding that is forgiven


class OptionQuotes(NamedTuple):
    """Calls, or puts, on numbered assets. Each is bought at its price if `buy`, or else sold."""

    asset: Ints
    strike: Floats
    price: Floats
    buy: Flags
    size: Floats


class AssetLaws(NamedTuple):
    """A pricing measure for each asset: points with weights, and what every call gets besides."""

    asset: Ints
    point: Floats
    weight: Floats
    growth: Floats  # one entry for each asset


def check_cover(
    basket: OptionQuotes,
    basket_law: AssetLaws,
    members: OptionQuotes,
    member_laws: AssetLaws,
    weights: Floats,
    cash: float,
    is_put: bool,
) -> float:
    """The most that any trade in these options can earn. `cash` is the price of one unit of it.

    The basket is asset 0 of its own options and law, and equals Σ weights[i] × member i. Let its
    options be no dearer under its law than if the members all rose and fell together. By
    Strassen's theorem the basket then has that law under some measure on the members, and by
    Jensen's inequality that measure prices no member's option above its own law's price. A trade
    that cannot lose earns no more than the quotes differ from those prices.

    Raises `CertificateError` if the laws prove nothing.
    """
    if not (members.buy.all() and (weights > 0).all()):
        raise CertificateError("a member's option can be sold, or its weight is not positive")
    _require_measures(basket_law, 1, cash)
    _require_measures(member_laws, len(weights), cash)
    together = _moving_together(member_laws, weights, cash)
    strikes = np.concatenate([basket_law.point, together.point])
    # The basket's law prices those strikes and its own options' in one pass.
    first = np.zeros(len(strikes), np.intp)
    asked = np.concatenate([first, basket.asset]), np.concatenate([strikes, basket.strike])
    priced, wide = _prices(basket_law, *asked, is_put), _prices(together, first, strikes, is_put)
    if not (priced[: len(strikes)] - wide).max() <= _OF_PRICE * max(strikes.max(), wide.max()):
        raise CertificateError("the basket's law is wider than its members allow")
    profit = _gain(basket, priced[len(strikes) :])
    profit += _gain(members, _prices(member_laws, members.asset, members.strike, is_put))
    if not profit < np.inf:
        raise CertificateError("the measure's numbers are too large to price with")
    return profit


def _require_measures(laws: AssetLaws, count: int, cash: float) -> None:
    if not np.concatenate([laws.point, laws.weight, laws.growth]).min(initial=0.0) >= 0:
        raise CertificateError("a measure holds a negative or undefined number")
    masses = np.bincount(laws.asset, laws.weight, count)
    if not len(masses) == len(laws.growth) == count:
        raise CertificateError("the measures do not fit the assets")
    if not np.abs(masses - cash).max() <= _OF_MASS * cash:
        raise CertificateError("a measure's weights do not add up to the price of cash")


def _gain(options: OptionQuotes, prices: Floats) -> float:
    above = prices - options.price
    return float(np.maximum(np.where(options.buy, above, -above), 0.0) @ options.size)


def _prices(laws: AssetLaws, asset: Ints, strike: Floats, is_put: bool) -> Floats:
    """Σ weight × payoff over each asset's points, from running sums."""
    sign = -1.0 if is_put else 1.0
    # NumPy orders complex numbers by their real parts first: here, by asset.
    places = laws.asset + 1j * (sign * laws.point)
    order = places.argsort(kind="stable")
    places, weight = places[order], laws.weight[order].astype(np.longdouble)
    mass, moment = _sums_before(weight), _sums_before(weight * places.imag)
    first = places.searchsorted(asset + 1j * (sign * strike))
    end = np.bincount(laws.asset, minlength=len(laws.growth)).cumsum()[asset]
    paid = moment[end] - moment[first] - sign * strike * (mass[end] - mass[first])
    return np.asarray(paid.astype(float) + (0.0 if is_put else laws.growth[asset]))


def _moving_together(laws: AssetLaws, weights: Floats, cash: float) -> AssetLaws:
    """The law of the weighted sum when every member is at the same quantile of its own."""
    order = (laws.asset + 1j * laws.point).argsort(kind="stable")
    asset, value = laws.asset[order], (weights[laws.asset] * laws.point)[order]
    is_lowest = np.append(True, asset[1:] != asset[:-1])
    before = _sums_before(laws.weight[order].astype(np.longdouble))[:-1]
    # The quantile at which a member steps up to each of its other points.
    quantile = (before - before[is_lowest][asset]).astype(float)[~is_lowest]
    steps = (value[1:] - value[:-1])[~is_lowest[1:]]
    rising = np.argsort(quantile, kind="stable")
    point = value[is_lowest].sum() + _sums_before(steps[rising])
    weight = np.diff(np.concatenate([[0.0], np.minimum(quantile[rising], cash), [cash]]))
    return AssetLaws(
        np.zeros(len(point), np.intp), point, weight, np.array([weights @ laws.growth])
    )


def _sums_before(terms: NDArray[np.floating]) -> NDArray[np.floating]:
    """The sum of the terms before each, and then that of all, in the terms' own precision."""
    sums = np.zeros(len(terms) + 1, terms.dtype)
    terms.cumsum(out=sums[1:])
    return sums
