"""Reweigh scenarios, as little as possible, so that they price every instrument inside its quote.

    minimise  the relative entropy of the new weights w to the old  +  ‖(b − A·w)⁺‖² / 2ε

Then w = old·exp(Aᵀλ) with λ ≥ 0, and Newton's method finds λ while ε falls towards zero. Only the
quotes that bind take part, which makes this far quicker than a linear programme on the same
points. Where no weights fit, λ grows on the quotes that conflict: it is a portfolio that is cheaper
than what it pays in any of the scenarios.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.certificates import Measure
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.market import Market
from arbwatch.solver.search.programme.grid import Grid, Scenarios
from arbwatch.solver.search.programme.marginals import within_band

_STEPS = 60
_FIRST_EPSILON, _LAST_EPSILON, _SHRINK = 1e-3, 1e-13, 0.03
_MOST_ENTRIES = 20_000_000  # binding quotes × scenarios, held as one dense matrix
_MOST_ENTROPY = 1.0  # if the weights must change by more, no fit is near
_PIVOTS = 25
_SOFT_EPSILON = 0.1


class Reweighed(NamedTuple):
    measure: Measure
    fits: bool
    strain: Floats  # for each instrument, λ in standard deviations of its payoff


class Limits(NamedTuple):
    """Bids and asks as inequalities on the grid's prices: `pricing` @ prices ≥ `least`."""

    instrument: Ints
    is_ask: Flags
    pricing: sparse.csr_array
    least: Floats

    @classmethod
    def of(cls, market: Market, grid: Grid, chosen: Flags | bool = True) -> "Limits":
        sold, bought = (np.flatnonzero(chosen & can) for can in (market.can_sell, market.can_buy))
        return cls(
            np.concatenate([sold, bought]),
            np.repeat([False, True], [len(sold), len(bought)]),
            sparse.csr_array(sparse.vstack([grid.pricing[sold], -grid.pricing[bought]])),
            np.concatenate([market.bid[sold], -market.ask[bought]]),
        )


def reweigh(
    market: Market,
    grid: Grid,
    measure: Measure,
    allowed: float,
    deadline: Deadline,
    target: tuple[Floats, float] | None = None,
    soft: Flags | None = None,
) -> Reweighed:
    """Stop once Σ size × miss is within `allowed`, or when no fit is near.

    A `target` is one more payoff, as coefficients on the grid's prices, and its bid.
    `soft` instruments only draw the weights towards their quotes, and their misses do not count.
    """
    scenarios, discount = Scenarios(grid, measure), float(measure.weights.sum())
    owner, is_ask, constraints, limits = Limits.of(market, grid)
    sizes = np.where(is_ask, market.ask_size[owner], market.bid_size[owner])
    level = np.zeros(grid.count, np.intp)
    level[grid.owner] = grid.level
    group = 2 * level[owner] + is_ask
    if target is not None:
        claim = sparse.csr_array(target[0][None])
        constraints = sparse.csr_array(sparse.vstack([constraints, claim]))
        limits, sizes = np.append(limits, target[1]), np.append(sizes, 1.0)
        owner, group = np.append(owner, len(market)), np.append(group, -1)
    yielding = np.zeros(len(owner), bool) if soft is None else np.append(soft, False)[owner]

    count = len(measure.weights)
    first = weights = np.append(measure.weights, np.ones(len(measure.rays)))
    taken, rows = np.zeros(0, np.intp), np.zeros((0, len(weights)))
    multipliers, scale = np.zeros(0), np.zeros(0)
    epsilon, entropy, fits = _FIRST_EPSILON, 0.0, False
    for _ in range(_STEPS):
        short = limits - constraints @ scenarios.prices(weights)
        fits = bool((sizes * ~yielding) @ np.maximum(short, 0.0) <= allowed)
        fits &= soft is None or epsilon < _FIRST_EPSILON
        if fits or entropy > _MOST_ENTROPY or deadline.left <= 0:
            break
        kept = (multipliers > 0) | (short[taken] > -0.003 * scale)
        new = _worst_of_each(short, group, taken)
        if (kept.sum() + len(new)) * len(weights) > _MOST_ENTRIES:
            break
        fresh = scenarios.payoffs(constraints[new])
        fresh[:, :count] -= limits[new, None] / discount
        deviation = np.sqrt(fresh**2 @ first) + 1e-9 * (1 + np.abs(limits[new]))
        taken = np.append(taken[kept], new)
        rows = np.concatenate([rows[kept], fresh / deviation[:, None]])
        multipliers = np.append(multipliers[kept], np.zeros(len(new)))
        scale = np.append(scale[kept], deviation)

        ridge = np.where(yielding[taken], _SOFT_EPSILON, epsilon)
        slope = short[taken] / scale - ridge * multipliers
        weights, multipliers, rise, length = _ascend(
            rows, weights, count, discount, multipliers, slope, ridge
        )
        entropy += rise
        if length == 1 and rise < 0.05:
            if epsilon <= _LAST_EPSILON and rise < 1e-14:
                break
            epsilon = max(epsilon * _SHRINK, _LAST_EPSILON)
    masses = within_band(weights[:count], market.discount)
    rays = measure.rays * weights[count:, None]
    strain = np.bincount(owner[taken], multipliers, len(market) + 1).astype(float)[:-1]
    return Reweighed(Measure(measure.points, masses, rays), fits, strain)


def _worst_of_each(short: Floats, group: Ints, taken: Ints) -> Ints:
    """A few of the broken quotes on each side of each level: its neighbours often follow."""
    broken = np.setdiff1d(np.flatnonzero(short > 0), taken, assume_unique=True)
    broken = broken[np.lexsort((-short[broken], group[broken]))]
    first = np.searchsorted(group[broken], group[broken])
    count = np.searchsorted(group[broken], group[broken], "right") - first
    return np.asarray(broken[(np.arange(len(broken)) - first) % np.maximum(count // 3, 2) == 0])


def _ascend(
    rows: Floats,
    weights: Floats,
    points: int,
    discount: float,
    multipliers: Floats,
    slope: Floats,
    ridge: Floats,
) -> tuple[Floats, Floats, float, float]:
    """One step of Newton's method on the dual, halved until it gains enough.

    `rows` is quotes × scenarios, of which the first `points` keep a total weight of `discount`
    and the rest are rays. Return the new weights and multipliers, the gain, and the step's length.
    """
    scaled, means = rows * np.sqrt(weights), rows[:, :points] @ weights[:points]
    hessian = scaled @ scaled.T - np.outer(means, means) / discount
    hessian[np.diag_indices(len(rows))] += ridge + 1e-13 * (1 + hessian.diagonal())
    move = _newton_step(hessian, slope, multipliers)
    exponent = move @ rows
    for length in 0.5 ** np.arange(30):
        change = weights * np.expm1(np.clip(length * exponent, -30.0, 50.0))
        rise = -discount * np.log1p(change[:points].sum() / discount) - change[points:].sum()
        rise -= length * (ridge * move) @ (multipliers + length * move / 2)
        if rise >= 0.3 * length * (move @ slope) - 1e-14:
            break
    weights = weights + change
    weights[:points] *= discount / weights[:points].sum()
    return weights, np.maximum(multipliers + length * move, 0.0), rise, length


def _newton_step(hessian: Floats, slope: Floats, multipliers: Floats) -> Floats:
    """Maximise slope·d − d·H·d / 2 with multipliers + d ≥ 0, or come near, by an active set."""
    aim = slope + hessian @ multipliers
    point, free = multipliers, (multipliers > 0) | (slope > 0)
    for _ in range(_PIVOTS):
        (index,) = np.nonzero(free)
        block, start = hessian[index][:, index], point[index]
        solved = np.linalg.solve(block, aim[index])
        point = np.zeros(len(slope))
        if solved.min(initial=0.0) >= 0:
            point[index] = solved
            wanted = ~free & (aim - hessian @ point > 1e-6 * slope.max(initial=0.0))
            if not wanted.any():
                break
            free |= wanted
            continue
        falling = (solved < 0) & (start > 0)
        nearest = (start[falling] / (start - solved)[falling]).min(initial=1.0)
        lengths = np.append(nearest ** np.linspace(0.0, 1.0, 6), 0.0)
        trials = np.maximum(start + np.outer(lengths, solved - start), 0.0)
        trials[trials < 1e-12 * start] = 0.0
        point[index] = trials[((aim[index] - trials @ block / 2) * trials).sum(axis=1).argmax()]
        free[index] = (point[index] > 0) | (solved > 0)
    return np.asarray(point - multipliers)
