"""A joint law with given marginals that comes near the quotes on several assets.

Each marginal is cut into slabs of equal mass, and a scenario holds one slab of every asset.
Swapping two scenarios' slabs of one asset changes no marginal, so only the multi-asset quotes are
left to fit. For one asset at a time the scenarios are paired at random, and the most helpful of
those swaps are made for as long as the squared miss falls.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.market import Market
from arbwatch.solver.search.coupling.reweighting import Limits
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.programme.marginals import Law

_CORRELATIONS = (0.15, 0.4, 0.7, 0.95)  # the first coupling is the best of these
_MARGIN = 0.012  # how far inside a quote to aim, in standard deviations of its payoff
_SWEEPS = 30
_PUSH, _LEAST_MARGIN = 0.3, 0.004
_STALLED = 0.9  # of the squared miss
# The swaps are ranked, and the miss is tried after the ones at these places.
_PREFIXES = np.unique(np.rint(1.4 ** np.arange(30)).astype(np.intp)) - 1


class _Reach(NamedTuple):
    """What a change in one asset touches."""

    weights: Floats  # levels × pieces: the asset's, negated in a minimum
    pieces: Ints  # levels × pieces, a short level's last one repeated
    side: Floats  # −1 for a minimum
    level: Ints  # of each price, among these levels
    strike: Floats  # of each price; −∞ for a forward
    quotes: Ints
    effect: Floats  # quotes × prices


class Swaps:
    def __init__(
        self, market: Market, grid: Grid, start: Measure, held: Flags, fixed: Ints, count: int
    ) -> None:
        """The marginals are those of `start`, whose rays and `held` points stay as they are.

        The `fixed` assets keep their joint law too.
        """
        self._grid, self._count = grid, count
        self._held = Measure(start.points[held], start.weights[held], start.rays)
        points, weights = start.points[~held], start.weights[~held]
        self._laws = laws = _laws(points, weights, fixed)
        self._rng = rng = np.random.default_rng(0)
        self._mass = float(laws[0].masses.sum())
        self._slabs = np.array([_slab_means(law, count) for law in laws])

        joint = np.isin(np.arange(len(market)), grid.owner[grid.level >= grid.width])
        self.instrument, _, pricing, limits = Limits.of(market, grid, joint)
        limits -= pricing @ grid.prices_of(self._held)

        common, own = rng.standard_normal(count), rng.standard_normal(self._slabs.shape)
        own[fixed] = common
        trials = [
            (np.sqrt(c) * common + np.sqrt(1 - c) * own).argsort().argsort() for c in _CORRELATIONS
        ]
        scale = self._deviations(trials[len(trials) // 2], pricing)
        self._pricing, self._limits = sparse.csr_array(pricing / scale[:, None]), limits / scale
        if not len(fixed):
            # The start's own coupling, from evenly spaced draws of it.
            draws = np.cumsum(weights).searchsorted((np.arange(count) + 0.5) * self._mass / count)
            trials.append(np.lexsort((own, points[draws].T)).argsort())
        self._ranks = min(trials, key=lambda ranks: _loss(self._shortfall(ranks) + _MARGIN))
        self._margin = np.full(len(limits), _MARGIN)
        self._short = self._shortfall(self._ranks)
        levels = grid.levels
        self._pieces = levels.weights @ self._prices(self._ranks) + levels.offsets[:, None]
        dense = np.asarray(self._pricing.toarray() * (self._mass / count), float)
        movable = np.setdiff1d(np.flatnonzero(levels.steepest[grid.width :].any(axis=0)), fixed)
        self._reach = {asset: _reach(grid, asset, dense) for asset in movable.tolist()}

    @property
    def misses(self) -> Floats:
        """For each side of `instrument`, in standard deviations of its payoff."""
        return np.maximum(self._short, 0.0)

    def improve(self, deadline: Deadline, patience: int = 1) -> None:
        """Swap until the quotes are met, or `patience` sweeps have gained little.

        A quote that stays out is aimed further inside, as by an augmented Lagrangian's multiplier.
        """
        misses = [_loss(self._short)]
        for _ in range(_SWEEPS * patience):
            if self._short.max(initial=-np.inf) < 0:
                break
            deadline.check()
            for asset, reach in self._reach.items():
                if self._short[reach.quotes].max(initial=-np.inf) > -_MARGIN / 2:
                    self._swap(asset, reach)
            misses.append(min(_loss(self._short), misses[-1]))
            if len(misses) > patience and misses[-1] >= _STALLED * misses[-1 - patience]:
                break
            self._margin = np.maximum(self._margin + _PUSH * self._short, _LEAST_MARGIN)

    def measure(self) -> Measure:
        """The scenarios, each split wherever one of its slabs straddles two atoms."""
        count, laws = self._count, self._laws
        breaks = [np.cumsum(law.masses)[:-1] * (count / law.masses.sum()) for law in laws]
        edges = [np.arange(count + 1.0)]
        for ranks, places in zip(self._ranks, breaks, strict=True):
            slab = np.minimum(places.astype(np.intp), count - 1)
            edges.append(ranks.argsort()[slab] + (places - slab))
        cuts = np.unique(np.concatenate(edges))
        row, within = np.divmod((cuts[1:] + cuts[:-1]) / 2, 1.0)
        rows = np.minimum(row.astype(np.intp), count - 1)
        columns = [
            law.values[np.searchsorted(places, ranks[rows] + within)]
            for law, ranks, places in zip(laws, self._ranks, breaks, strict=True)
        ]
        held, masses = self._held, np.diff(cuts) * (self._mass / count)
        points = np.concatenate([np.transpose(columns), held.points])
        return Measure(points, np.append(masses, held.weights), held.rays)

    def _swap(self, asset: int, reach: _Reach) -> None:
        half, ranks = self._count // 2, self._ranks[asset]
        order = self._rng.permutation(self._count)
        held = self._slabs[asset][ranks[order]]
        move = np.concatenate([held[half:], held[:half]]) - held
        pieces = self._pieces[reach.pieces][:, :, order] * reach.side[:, None, None]
        old, new = (
            np.maximum((each.max(axis=1) * reach.side[:, None])[reach.level], reach.strike[:, None])
            for each in (pieces, pieces + reach.weights[:, :, None] * move)
        )
        new -= old
        change = new[:, :half] + new[:, half:]
        margin = self._margin[reach.quotes]
        short = self._short[reach.quotes] + margin
        gain = (np.maximum(short, 0.0) @ reach.effect) @ change
        best = np.argsort(-gain)[: np.count_nonzero(gain > 0)]
        if not len(best):
            return
        ends = _PREFIXES[len(best) > _PREFIXES]
        shorts = short[:, None] - reach.effect @ change[:, best].cumsum(axis=1)[:, ends]
        losses = (np.maximum(shorts, 0.0) ** 2).sum(axis=0)
        if losses[pick := losses.argmin()] < _loss(short):
            pairs = best[: ends[pick] + 1]
            pairs = np.concatenate([pairs, pairs + half])
            rows = order[pairs]
            ranks[rows] = ranks[order[(pairs + half) % self._count]]
            self._pieces[:, rows] += np.outer(self._grid.levels.weights[:, asset], move[pairs])
            self._short[reach.quotes] = shorts[:, pick] - margin

    def _prices(self, ranks: Ints) -> Floats:
        return np.take_along_axis(self._slabs, ranks, axis=1)

    def _shortfall(self, ranks: Ints) -> Floats:
        points, masses = self._prices(ranks).T, np.full(self._count, self._mass / self._count)
        prices = self._grid.prices_of(Measure(points, masses, points[:0]))
        return np.asarray(self._limits - self._pricing @ prices)

    def _deviations(self, ranks: Ints, pricing: sparse.csr_array) -> Floats:
        """Each payoff's standard deviation, and a little of its levels', lest that be zero."""
        grid, points = self._grid, self._prices(ranks).T
        values = grid.levels.at(points)
        used = np.unique(pricing.indices).astype(np.intp)
        payoffs = pricing[:, used] @ grid.payoffs_at(values, np.ones(self._count), used)
        of_levels = np.append(values.std(axis=1), 0.0)[grid.price_level]
        return np.asarray(payoffs.std(axis=1) + 0.02 * (abs(pricing) @ of_levels) + 1e-12)


def _loss(short: Floats) -> float:
    return float((np.maximum(short, 0.0) ** 2).sum())


def _laws(points: Floats, weights: Floats, fixed: Ints) -> list[Law]:
    """Each asset's marginal. The `fixed` ones share one order of scenarios, so need not rise."""
    atoms = (np.unique(prices, return_inverse=True) for prices in points.T)
    laws = [Law(values, np.bincount(atom, weights).astype(float)) for values, atom in atoms]
    if len(fixed):
        scenarios, atom = np.unique(points[:, fixed], axis=0, return_inverse=True)
        order = np.argsort(scenarios.sum(axis=1))
        masses = np.bincount(atom, weights)[order].astype(float)
        for asset, values in zip(fixed.tolist(), scenarios[order].T, strict=True):
            laws[asset] = Law(values, masses)
    return laws


def _slab_means(law: Law, count: int) -> Floats:
    mass, moment = (np.append(0.0, np.cumsum(m)) for m in (law.masses, law.masses * law.values))
    edges = np.linspace(0.0, mass[-1], count + 1)
    return np.asarray(np.diff(np.interp(edges, mass, moment)) / np.diff(edges))


def _reach(grid: Grid, asset: int, pricing: Floats) -> _Reach:
    levels = grid.levels
    own = grid.width + np.flatnonzero(levels.steepest[grid.width :, asset])
    counts = np.diff(levels.starts)[own]
    pieces = levels.starts[own, None] + np.minimum(
        np.arange(counts.max(initial=1)), counts[:, None] - 1
    )
    side = np.where(levels.lowest[own], -1.0, 1.0)
    prices = np.flatnonzero(np.isin(grid.price_level, own))
    effect = pricing[:, prices]
    prices, quotes = prices[effect.any(axis=0)], np.flatnonzero(effect.any(axis=1))
    return _Reach(
        levels.weights[pieces, asset] * side[:, None],
        pieces,
        side,
        np.searchsorted(own, grid.price_level[prices]),
        np.append(grid.knots, np.full(len(levels), -np.inf))[prices],
        quotes,
        pricing[np.ix_(quotes, prices)],
    )
