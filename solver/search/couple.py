"""A joint law with given marginals whose weighted sum follows a given law.

Weighted rearrangement: for one asset at a time, sort the points by how far the rest of the sum
is from its aim, and deal out that asset's quantiles in the opposite order, splitting points at
the breaks. The marginals stay exact throughout; only the sum is approximate.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.certificates import Measure
from arbwatch.solver.search.laws import Law


def rearrange(
    laws: Sequence[Law], weights: Floats, aims: Floats, masses: Floats
) -> Iterator[tuple[Floats, Floats, Ints]]:
    """After each sweep, yield assets × points, their masses, and the aim that each serves."""
    means = np.array([law.values @ law.masses / law.masses.sum() for law in laws])
    spreads = [law.masses @ np.abs(law.values - m) for law, m in zip(laws, means, strict=True)]
    # The widest assets go first, so that narrower ones can trim what they leave.
    order = np.argsort(-weights * spreads, kind="stable").tolist()
    breaks = [np.cumsum(law.masses)[:-1] for law in laws]
    prices = np.broadcast_to(means[:, None], (len(laws), len(aims)))
    excess, served = weights @ means - aims, np.arange(len(aims))
    while True:
        origin, deals = np.arange(len(masses)), []
        for asset in order:
            excess = excess - weights[asset] * prices[asset, origin]
            ranked = np.argsort(-excess)
            place, atom, masses = _overlay(np.cumsum(masses[ranked]), breaks[asset])
            parent = ranked[place]
            origin = origin[parent]
            excess = excess[parent] + weights[asset] * laws[asset].values[atom]
            deals.append((asset, parent.astype(np.int32), atom.astype(np.int32)))
        # Trace each point's ancestry once a sweep, rather than copy every price at each deal.
        prices, lineage = np.empty((len(laws), len(masses))), np.arange(len(masses))
        for asset, parents, atoms in reversed(deals):
            prices[asset] = laws[asset].values[atoms[lineage]]
            lineage = parents[lineage].astype(np.intp)
        served = served[origin]
        yield prices, masses, served


def couplings(laws: Sequence[Law], weights: Floats, basket: Law) -> Iterator[Measure]:
    """Ever closer measures, one for each sweep."""
    rays = rays_of(laws)
    for prices, masses, _ in rearrange(laws, weights, basket.values, basket.masses):
        yield Measure(prices.T, masses, rays)


def comonotone(laws: Sequence[Law]) -> Measure:
    """The joint law in which all assets rise together."""
    if len(laws) == 1:
        return Measure(laws[0].values[:, None], laws[0].masses, rays_of(laws))
    tops = [np.cumsum(law.masses) for law in laws]
    edges = np.unique(np.concatenate([[0.0, tops[0][-1]], *(top[:-1] for top in tops)]))
    columns = [
        law.values[np.searchsorted(top[:-1], edges[:-1], "right")]
        for law, top in zip(laws, tops, strict=True)
    ]
    return Measure(np.array(columns).T, np.diff(edges), rays_of(laws))


def rays_of(laws: Sequence[Law]) -> Floats:
    tails = np.array([law.ray for law in laws])
    return np.asarray(np.diag(tails)[tails > 0])


def _overlay(tops: Floats, breaks: Floats) -> tuple[Ints, Ints, Floats]:
    """Cut the intervals that end at `tops` at the `breaks`: each piece's interval, atom, length."""
    breaks = breaks[breaks < tops[-1]]
    is_break = np.zeros(len(tops) + len(breaks), bool)
    is_break[np.searchsorted(tops, breaks) + np.arange(len(breaks))] = True
    ends = np.empty(len(is_break))
    ends[is_break], ends[~is_break] = breaks, tops
    atom = np.cumsum(is_break) - is_break
    lengths = np.diff(ends, prepend=0.0)
    (kept,) = np.nonzero(lengths > 0)
    return kept - atom[kept], atom[kept], lengths[kept]
