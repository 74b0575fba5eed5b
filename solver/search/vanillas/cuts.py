"""Search every market's forward, discount and share of the spreads together, by cutting planes.

A *cut* is a column (c, f, d, s) that stands for c + f·forward + d·discount + s·share ≤ 0. Each
market keeps its tightest lower and upper cut on the forward. Where those two cross, their sum is a
cut without the forward, on the discount; and where the discount's two cross, their sum is a lower
bound on the share. So the search is three nested bisections, whose steps are Newton's.
"""

from dataclasses import dataclass

import numpy as np

from arbwatch.solver.arrays import Flags, Floats, Ints

FORWARD, DISCOUNT, SHARE = 1, 2, 3  # the rows of a cut, and of a trial point, after the constant
ROUNDING = 1e-13  # of a market's scale
_NO_WEIGHT = 1e-10  # a smaller coefficient is what rounding left of zero


@dataclass(eq=False)
class Bisection:
    """One column for each market. A pair of cuts has the shape 4 × 2 (lower, upper) × markets."""

    trial: Floats  # (1, forward, discount, share)
    forward_cuts: Floats
    discount_cuts: Floats
    band: Floats  # the cuts that hold the discount within its quotes
    scale: Floats  # no price or strike is larger
    least_share: Floats  # what the cuts have shown to be needed; infinite if none is enough
    margin: float  # by how much the share that is tried exceeds that

    @classmethod
    def start(
        cls, low: Floats, high: Floats, scale: Floats, share: Floats, margin: float
    ) -> "Bisection":
        forward_cuts, band = np.zeros((2, 4, 2, len(low)))
        forward_cuts[FORWARD] = band[DISCOUNT] = [[-1.0], [1.0]]
        forward_cuts[0, 1], band[0] = -scale * (1 + high), (low, -high)
        # Wider spreads can raise the asks, and so the forward, past any fixed bound.
        forward_cuts[SHARE, 1] = -scale * (margin > 0)
        trial = np.array([np.ones(len(low)), scale, (low + high) / 2, share + margin])
        return cls(trial, forward_cuts, band.copy(), band, scale, share.copy(), margin)

    def take(self, kept: Ints) -> "Bisection":
        arrays = (self.trial, self.forward_cuts, self.discount_cuts, self.band, self.scale)
        trial, forward_cuts, discount_cuts, band, scale = (array.take(kept, -1) for array in arrays)
        least = self.least_share[kept]
        return Bisection(trial, forward_cuts, discount_cuts, band, scale, least, self.margin)

    def place_forward(self, bounds: Floats, lean: Floats) -> None:
        """Take in a pair of cuts for each market, and try the forward `lean` of the way up.

        It never passes the upper cut, even where the lower one is above that.
        """
        self.trial[FORWARD] = 0.0
        is_tighter = self._values(bounds) > self._values(self.forward_cuts)
        self.forward_cuts = np.where(is_tighter, bounds, self.forward_cuts)
        lowest, highest = self._values(self.forward_cuts) * [[1.0], [-1.0]]
        self.trial[FORWARD] = np.minimum(lowest + lean * (highest - lowest), highest)

    def tighten(self, pairs: Floats, row: int, cuts: Floats, market: Ints) -> None:
        """Keep, in `pairs`, each market's tightest bounds on the variable of that row."""
        side, cuts = (cuts[row] > 0).astype(np.intp), cuts / np.abs(cuts[row])
        value, tightest = (cuts * self.trial[:, market]).sum(axis=0), self._values(pairs)
        slot, tightest = side * len(self.scale) + market, tightest.ravel()
        np.maximum.at(tightest, slot, value)
        (wins,) = np.nonzero(value >= tightest[slot])
        pairs[:, side[wins], market[wins]] = cuts[:, wins]

    def learn(self, cuts: Floats, market: Ints) -> Flags:
        """Take in the cuts that the trial points break, and move those. Returns which moved."""
        has_moved = np.zeros(len(self.scale), bool)
        has_moved[market] = True
        cuts, market = self._eliminate(self.forward_cuts, FORWARD, cuts, market)
        if not len(market):
            return has_moved
        has_moved[market] = True
        keeps_discount = np.bincount(market, minlength=len(has_moved)) == 0
        cuts, market = self._eliminate(self.discount_cuts, DISCOUNT, cuts, market)
        needed = np.full(len(market), np.inf)
        relief = -cuts[SHARE]
        np.divide(cuts[0], relief, out=needed, where=relief > _NO_WEIGHT * np.abs(cuts[0]))
        np.maximum.at(self.least_share, market, needed)
        is_finite = np.isfinite(self.least_share)
        self.trial[SHARE] = np.where(is_finite, self.least_share + self.margin, 0.0)
        # A larger share loosens the cuts, but never the band.
        is_tighter = self._values(self.band) > self._values(self.discount_cuts)
        self.discount_cuts = np.where(is_tighter, self.band, self.discount_cuts)
        too_low, too_high = self._values(self.discount_cuts)
        discount = self.trial[DISCOUNT] + np.where(keeps_discount, 0.0, (too_low - too_high) / 2)
        self.trial[DISCOUNT] = np.minimum(np.maximum(discount, self.band[0, 0]), -self.band[0, 1])
        return has_moved

    def _eliminate(
        self, pairs: Floats, row: int, cuts: Floats, market: Ints
    ) -> tuple[Floats, Ints]:
        """Bound one variable by the cuts that hold it. Returns the broken cuts that do not."""
        unit = self.scale if row == FORWARD else np.ones(len(self.scale))
        holds = np.abs(cuts[row]) > _NO_WEIGHT * (self.scale / unit)[market]
        if holds.any():
            self.tighten(pairs, row, cuts[:, holds], market[holds])
        sums = pairs[:, 0] + pairs[:, 1]
        (crossed,) = np.nonzero((sums * self.trial).sum(axis=0) > ROUNDING * unit)
        return (
            np.concatenate([cuts[:, ~holds], sums[:, crossed]], axis=1),
            np.concatenate([market[~holds], crossed]),
        )

    def _values(self, pairs: Floats) -> Floats:
        """By how much the trial points break each cut."""
        return np.asarray((pairs * self.trial[:, None]).sum(axis=0))
