"""The paper's synthetic markets: truncated log-normal assets joined by t-copulas."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
from scipy import special

from arbwatch.solver import Instrument, Market, Measure, Payoff
from arbwatch.solver.arrays import Floats
from arbwatch.solver.check.measure import prices
from arbwatch.solver.table import PayoffTable

UPPER = 100.0
DRAWS = 200_000


def correlation(loadings: Floats, variances: Sequence[float]) -> Floats:
    covariance = loadings * variances @ loadings.T + np.eye(len(loadings))
    scale = np.sqrt(covariance.diagonal())
    return np.asarray(covariance / np.outer(scale, scale))


def models(
    means: Floats, variances: Sequence[Floats], copulas: Sequence[tuple[Floats, int]], seed: int
) -> Iterator[Measure]:
    """A measure for each set of log-variances with each (correlation, degrees of freedom).

    Each asset takes its law's quantiles in the order of the copula's draws, so only the
    dependence carries sampling error.
    """
    rng, ranks = np.random.default_rng(seed), []
    for matrix, freedom in copulas:
        normal = rng.standard_normal((DRAWS, len(means))) @ np.linalg.cholesky(matrix).T
        draws = normal / np.sqrt(rng.chisquare(freedom, (DRAWS, 1)))
        ranks.append((draws.argsort(axis=0).argsort(axis=0) + 0.5) / DRAWS)
    for variance, uniform in product(variances, ranks):
        deviation = np.sqrt(variance)
        below = special.ndtr((np.log(UPPER) - means) / deviation)
        points = np.exp(means + deviation * special.ndtri(uniform * below))
        yield Measure(points, np.full(DRAWS, 1 / DRAWS), points[:0])


def quote(
    assets: Sequence[str], payoffs: Mapping[str, Payoff], measures: Iterator[Measure]
) -> Market:
    """Each bid is the lowest of the models' prices and each ask the highest, rounded outwards."""
    table = PayoffTable.of(assets, list(payoffs.values()))
    values = np.array([prices(table, measure) for measure in measures]) * 1e4
    sides = zip(np.floor(values.min(axis=0)) / 1e4, np.ceil(values.max(axis=0)) / 1e4, strict=True)
    instruments = [
        Instrument(name, payoff, bid, ask)
        for (name, payoff), (bid, ask) in zip(payoffs.items(), sides, strict=True)
    ]
    return Market.of(instruments, assets=assets, upper=[UPPER] * len(assets))


def only(market: Market, case: str) -> Market:
    """The instruments of a case such as "V+B". An id starts with its kind's letter."""
    return market.take(np.flatnonzero([name[0] in case for name in market.ids]))
