"""What a coupling should aim for, given the laws of a basket and of its members."""

from collections.abc import Sequence

import numpy as np

from arbwatch.solver.arrays import Floats
from arbwatch.solver.search.coupling.rearrangement import Targets
from arbwatch.solver.search.programme.grid import Grid
from arbwatch.solver.search.programme.marginals import Law

# A split is tight when the aim is within this share of the way from comonotone to constant.
# The aims on its two sides then start this many times further apart.
_TIGHT, _JUMP = 0.005, 3.0


def basket_targets(grid: Grid, members: Sequence[Law], basket: Law) -> Targets:
    """A law with the basket's call prices whose mass lies between the strikes.

    A sum that misses such an aim by a little changes no price. Each atom is cut in two, and the
    parts that face each other across a gap merge at their mean. The cut is at the middle unless
    the members can only just reach the basket's price there: then it is where they part when
    they all rise together, for no other cut is attainable.
    """
    weights, knots = grid.levels.weights[grid.width], grid.knots[grid.span(grid.width)]
    masses, moments = _comonotone_sums(members, weights)
    below = np.append(0.0, np.cumsum(basket.masses))
    moment_below = np.append(0.0, np.cumsum(basket.masses * basket.values))

    def room(mass: Floats) -> Floats:
        """By how much the members' lowest outcomes can undercut the basket's."""
        return np.asarray(np.interp(mass, below, moment_below) - np.interp(mass, masses, moments))

    values = np.diff(moments) / np.maximum(np.diff(masses), 1e-300)
    parting = masses[np.searchsorted(np.maximum.accumulate(values), basket.values)]
    middle, parting = (below[1:] + below[:-1]) / 2, np.clip(parting, below[:-1], below[1:])
    cut = np.where(room(middle) >= room(parting) / 2, middle, parting)

    parts = np.concatenate([cut - below[:-1], below[1:] - cut])
    gaps = np.concatenate(
        [np.searchsorted(knots, basket.values, side) for side in ("left", "right")]
    )
    mass, moment = np.bincount(gaps, parts), np.bincount(gaps, parts * np.tile(basket.values, 2))
    kept = mass > 0
    means = moment[kept] / mass[kept]
    return targets_of(members, weights[None], means[None], mass[kept].astype(float))


def targets_of(members: Sequence[Law], sums: Floats, values: Floats, masses: Floats) -> Targets:
    """The scenarios, pushed apart from the start wherever the members can only just reach them."""
    push = np.zeros(values.shape)
    for row, (weights, aims) in enumerate(zip(sums, values, strict=True)):
        order = np.argsort(aims)
        below, moment = np.cumsum(masses[order]), np.cumsum((masses * aims)[order])
        least = np.interp(below, *_comonotone_sums(members, weights))
        most = below * moment[-1] / below[-1]
        tight = (moment - least < _TIGHT * (most - least))[:-1]
        push[row, order[1:]] = _JUMP * np.cumsum(tight * np.diff(aims[order]))
    return Targets(sums, values, masses, push)


def _comonotone_sums(members: Sequence[Law], weights: Floats) -> tuple[Floats, Floats]:
    """As the members rise together: the mass so far, and the first moment of their sum on it."""
    breaks = np.concatenate([law.masses[:-1].cumsum() for law in members])
    rises = np.concatenate([law.values[1:] - law.values[:-1] for law in members])
    steps = rises * weights.repeat([len(law.values) - 1 for law in members])
    order = np.argsort(breaks)
    masses = np.concatenate([[0.0], breaks[order], [members[0].masses.sum()]])
    values = weights @ [law.values[0] for law in members] + np.append(0.0, np.cumsum(steps[order]))
    return masses, np.append(0.0, np.cumsum(values * np.diff(masses)))
