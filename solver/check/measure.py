"""Price a market with a measure, and bound the profit that it leaves."""

from itertools import pairwise

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.certificates import Measure
from arbwatch.solver.check.levels import largest_weights, level_values
from arbwatch.solver.errors import CertificateError
from arbwatch.solver.market import Market
from arbwatch.solver.payoff import Shape
from arbwatch.solver.table import PayoffTable

_ROUNDING = 1e-12  # how far a sum of weights may stray from the discount band
_FIT = 1e-7  # and a price from its quote, where no size limits what that could be worth
_AT_ONCE = 32_000  # so many levels' values are priced together, which stay in the cache


def check_measure(market: Market, measure: Measure) -> float:
    """Return the most that any trade within the quoted sizes can earn for sure.

    That is Σ size × (distance of the measure's price outside the quote): a trade that never
    pays less than zero has a price of at least zero under any measure, so its profit is no more
    than what it gains from quotes that differ from the measure's prices.

    Raises `CertificateError` if `measure` is not a pricing measure for this market.
    """
    above_ask, below_bid = check_misses(market, measure)
    return float(above_ask @ market.ask_size + below_bid @ market.bid_size)


def check_misses(market: Market, measure: Measure) -> tuple[Floats, Floats]:
    """Return how far the measure prices each instrument above its ask, and below its bid.

    Raises `CertificateError` if `measure` is not a pricing measure for this market.
    """
    _require_valid(market, measure)
    return _misses(market, _finite_prices(market.payoffs, measure))


def check_price(market: Market, payoffs: PayoffTable, measure: Measure) -> float:
    """Return the price of the payoff that follows the market's own in `payoffs`.

    Raises `CertificateError` unless the measure prices every instrument within its quote.
    """
    _require_valid(market, measure)
    price = _finite_prices(payoffs, measure)
    if (np.maximum(*_misses(market, price[:-1])) > _FIT * (1 + np.abs(price[:-1]))).any():
        raise CertificateError("the measure prices an instrument outside its quote")
    return float(price[-1])


def is_free_growth(market: Market, payoffs: PayoffTable, rays: Floats) -> bool:
    """Whether the last of `payoffs` grows along these rays while no portfolio does.

    If so, nothing can hedge it.
    """
    growth = prices(payoffs, Measure(rays[:0], np.zeros(0), rays))
    # Each payoff has its own yardstick: one that grows slowly still hedges, in a large amount.
    reach = largest_weights(payoffs.levels) @ rays.sum(axis=0)
    most = np.bincount(payoffs.owner, reach[payoffs.level], len(payoffs))
    best = np.maximum(growth[:-1] * market.can_buy, -growth[:-1] * market.can_sell)
    return bool(growth[-1] > 1e-9 * most[-1] and (best <= 1e-11 * most[:-1]).all())


def _misses(market: Market, price: Floats) -> tuple[Floats, Floats]:
    """How far each price lies above its ask, and below its bid, on sides that can be traded."""
    return (
        np.where(market.can_buy, np.maximum(price - market.ask, 0.0), 0.0),
        np.where(market.can_sell, np.maximum(market.bid - price, 0.0), 0.0),
    )


def _require_valid(market: Market, measure: Measure) -> None:
    points, weights, rays = measure.points, measure.weights, measure.rays
    width = len(market.assets)
    if weights.ndim != 1 or points.shape != (len(weights), width) or rays.shape[1:] != (width,):
        raise CertificateError("the measure's shape does not fit the market")
    for array in (points, weights, rays):
        if array.size and not (array.min() >= 0 and array.max() < np.inf):
            raise CertificateError("the measure holds a negative or undefined number")
    if market.upper is not None and (rays.any() or (points > market.upper).any()):
        raise CertificateError("the measure reaches beyond the assets' upper bounds")
    low, high = market.discount
    if not low * (1 - _ROUNDING) <= weights.sum() <= high * (1 + _ROUNDING):
        raise CertificateError("the measure's weights add up to a value outside the discount band")


def prices(payoffs: PayoffTable, measure: Measure) -> Floats:
    """Each payoff's price under the measure."""
    values = level_values(payoffs.levels, measure.points)
    parts = _expected(payoffs, values, measure.weights, payoffs.strike)
    if len(measure.rays):
        growth = level_values(payoffs.levels, measure.rays, along_rays=True)
        parts += _expected(payoffs, growth, np.ones(len(measure.rays)), np.zeros(len(parts)))
    return np.bincount(payoffs.owner, parts * payoffs.sign, len(payoffs)).astype(float)


def _finite_prices(payoffs: PayoffTable, measure: Measure) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        price = prices(payoffs, measure)
    if not np.isfinite(price).all():
        raise CertificateError("the measure's numbers are too large to price with")
    return price


def _expected(payoffs: PayoffTable, levels: Floats, weights: Floats, strike: Floats) -> Floats:
    """Σ weight × shape(level, strike) for each part, from running sums over the sorted levels."""
    calls, puts = np.zeros(len(strike)), np.zeros(len(strike))
    by_level, count = np.argsort(payoffs.level, kind="stable"), len(weights)
    edges = np.searchsorted(payoffs.level[by_level], np.arange(len(levels) + 1))
    step = max(1, _AT_ONCE // (count + 1))
    for first in range(0, len(levels), step):
        block, ends = levels[first : first + step], edges[first : first + step + 1]
        order = block.argsort(axis=1)
        ranked = np.take_along_axis(block, order, axis=1)
        # Each side is summed from its own end, so that a far point cannot swamp the other side.
        # Mass and value travel as one complex number, so that one pass sums both.
        terms, (below, above) = (
            np.empty(block.shape, complex),
            np.zeros((2, len(block), count + 1), complex),
        )
        terms.real = masses = weights.take(order)
        terms.imag = masses * ranked
        terms.cumsum(axis=1, out=below[:, 1:])
        terms[:, ::-1].cumsum(axis=1, out=above[:, 1:])
        parts = by_level[ends[0] : ends[-1]]
        strikes, level = strike[parts], payoffs.level[parts] - first
        spans = zip(ranked, pairwise((ends - ends[0]).tolist()), strict=True)
        passed = np.concatenate(
            [row.searchsorted(strikes[start:end]) for row, (start, end) in spans]
        )
        under, over = below[level, passed], above[level, count - passed]
        puts[parts] = strikes * under.real - under.imag
        calls[parts] = over.imag - strikes * over.real
    options = np.where(payoffs.shape == Shape.CALL, calls, puts)
    return np.where(payoffs.shape == Shape.FORWARD, calls - puts, options)
