"""A joint law with given option prices on each asset, whose weighted sums follow given aims.

Weighted rearrangement: for one asset at a time, sort the points by the price that each wishes
that asset had, and deal out the asset's quantiles in that order, splitting points at the breaks.
The assets' own option prices stay exact throughout; only the sums are approximate.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from arbwatch.solver.arrays import Floats, Ints
from arbwatch.solver.certificates import Measure
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.programme.marginals import Law, intervals_of

# Sums fall short of wide aims, so each scenario's aim is pushed by its mean miss, as multipliers
# are in an augmented Lagrangian. Scenarios lighter than `_LIGHT` would oscillate, and get less.
_PUSH, _LIGHT = 0.6, 0.03


class Targets(NamedTuple):
    """Scenarios for some weighted sums of the assets. No asset is in two of the sums."""

    sums: Floats  # sums × assets; each row adds up to one
    values: Floats  # sums × scenarios
    masses: Floats
    push: Floats  # sums × scenarios: by how much to exaggerate each aim at first


class Coupling(NamedTuple):
    measure: Measure
    lacking: Floats  # sums × points: the aim less the sum


def couplings(grid: Grid, laws: Sequence[Law], aims: Targets, quick: bool) -> Iterator[Coupling]:
    """Ever closer couplings, one for each sweep. A `quick` first sweep keeps the laws' atoms."""
    group, weights, masses = aims.sums.argmax(axis=0), aims.sums.max(axis=0), aims.masses
    means = np.array([law.values @ law.masses / law.masses.sum() for law in laws])
    spreads = [law.masses @ np.abs(law.values - m) for law, m in zip(laws, means, strict=True)]
    # The widest assets go first, so that narrower ones can trim what they leave.
    order = np.argsort(-weights * spreads, kind="stable").tolist()
    prices = means[:, None]
    lacking, push = aims.values - (aims.sums @ means)[:, None], aims.push.copy()
    scenario, rays, cells = np.arange(len(masses)), rays_of(laws), None
    for sweep in count():
        if sweep == int(quick):
            cells = [intervals_of(law, grid.knots[grid.span(i)]) for i, law in enumerate(laws)]
        origin, deals = np.arange(len(masses)), []
        for asset in order:
            row, weight = group[asset], weights[asset]
            held = prices[asset].take(origin) if sweep else means[asset]
            lacking[row] += weight * held
            wishes = lacking[row] + push[row].take(scenario)
            wishes = wishes / weight if weight else np.broadcast_to(held, wishes.shape)
            ranked = wishes.argsort()
            breaks = (cells or laws)[asset].masses[:-1].cumsum()
            place, atom, masses = overlay(masses.take(ranked).cumsum(), breaks)
            parent = ranked.take(place)
            if cells is None:
                dealt = laws[asset].values.take(atom)
            else:
                dealt = cells[asset].place(wishes.take(parent), masses, atom)
            scenario, lacking = scenario.take(parent), lacking.take(parent, 1)
            lacking[row] -= weight * dealt
            if sweep:
                origin = origin.take(parent)
                missed = np.bincount(scenario, masses * lacking[row], len(aims.masses))
                push[row] += _PUSH * missed / (aims.masses + _LIGHT)
            deals.append((asset, parent, dealt))
        # Trace each point's ancestry once a sweep, rather than copy every price at each deal.
        prices, lineage = np.empty((len(laws), len(masses))), np.arange(len(masses))
        for asset, parent, dealt in reversed(deals):
            prices[asset], lineage = dealt.take(lineage), parent.take(lineage)
        yield Coupling(Measure(prices.T, masses, rays), lacking.copy())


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


def overlay(tops: Floats, breaks: Floats) -> tuple[Ints, Ints, Floats]:
    """Cut the intervals that end at `tops` at the `breaks`: each piece's interval, atom, length."""
    breaks = breaks[: breaks.searchsorted(tops[-1])]
    cuts = tops.searchsorted(breaks) + np.arange(len(breaks))
    # This is `np.insert`, whose own overhead counts in a small coupling.
    lengths, is_top = np.empty(len(tops) + len(breaks)), np.ones(len(tops) + len(breaks), bool)
    lengths[cuts], is_top[cuts] = breaks, False
    lengths[is_top] = tops
    lengths[1:] -= lengths[:-1].copy()
    ends = np.concatenate([[-1], cuts, [len(lengths) - 1]])
    atom = np.arange(len(ends) - 1).repeat(ends[1:] - ends[:-1])
    if lengths.min() > 0:
        return np.arange(len(atom)) - atom, atom, lengths
    (kept,) = np.nonzero(lengths > 0)
    return kept - atom[kept], atom[kept], lengths[kept]
