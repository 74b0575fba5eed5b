"""One price for each contract, free of arbitrage across strikes and expiries, by the least change.

Divided by its discounted forward, a call's price c is a function of k = strike / forward. There is
no arbitrage if each expiry's c is convex, falls from c(0) = 1 no faster than 1 - k, and is nowhere
above a later expiry's. Among such prices a linear programme minimises Σ |c - mid|, having first
minimised how far they lie outside the spreads. Constraints between expiries are added only as
they are found to be broken.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from arbwatch.market.surfaces.carry import Band, Carry, Origin
from arbwatch.market.surfaces.slices import Slice
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.highs import Program
from arbwatch.solver.search.vanillas.hulls import hull_vertices

NO_CHANGE = 1e-10  # as a share of the forward
_ASSET, _CASH = 0, 1  # columns of the programme
_SCALE = 100.0  # the programme's tolerances are absolute
# The cost of a move outside the spread, for a sound quote and for a faulty one; inside, it is 1.
_OUTSIDE, _OUTSIDE_IF_FAULTY = 1e6, 1e3
_PULL = 1e-3  # towards the best guess at the forward and the discount, where the prices are silent


@dataclass(frozen=True, eq=False)
class Smile:
    """One expiry's prices at every strike: straight between these points, and flat beyond them."""

    forward: float
    discount: float
    moneyness: Floats  # strike / forward
    calls: Floats  # as a share of the discounted forward

    def time_values(self, strike: Floats) -> Floats:
        """What a call, or a put, is worth beyond its discounted intrinsic value."""
        moneyness = strike / self.forward
        calls = np.interp(moneyness, self.moneyness, self.calls)
        shares = np.maximum(calls - np.maximum(1 - moneyness, 0.0), 0.0)
        return np.asarray(shares * self.forward * self.discount)


class _Nodes(NamedTuple):
    """A slice's strikes, each once, in the units of one forward and discount."""

    piece: Slice
    faulty: Flags
    forward: float
    discount: float
    moneyness: Floats
    node: Ints  # of each option
    quoted: Floats  # three rows: each option's lowest price, its mid and its highest

    @classmethod
    def of(cls, piece: Slice, faulty: Flags, forward: float, discount: float) -> "_Nodes":
        moneyness, is_new = piece.strike / forward, np.ones(len(faulty), bool)
        is_new[1:] = moneyness[1:] > moneyness[:-1]
        intrinsic = np.maximum(np.where(piece.is_put, moneyness - 1, 1 - moneyness), 0.0)
        low, high = piece.bid / (forward * discount), piece.ask / (forward * discount)
        low = np.where(np.isnan(low), np.minimum(intrinsic, high), low)
        quoted = np.array([low, np.fmax(low, (low + high) / 2), np.fmin(high, np.inf)])
        return cls(piece, faulty, forward, discount, moneyness[is_new], is_new.cumsum() - 1, quoted)

    @property
    def cost_outside(self) -> Floats:
        """Of moving each option beyond its spread. In a slice without spreads, all cost alike."""
        if not (self.quoted[0] < self.quoted[2]).any():
            return np.ones(len(self.faulty))
        return np.where(self.faulty, _OUTSIDE_IF_FAULTY, _OUTSIDE)

    def agreed_calls(self) -> Floats | None:
        """The mids as calls, if each strike's call and put agree and none is below intrinsic."""
        calls = self.quoted[1] + self.piece.is_put * (1 - self.moneyness[self.node])
        agreed = np.zeros(len(self.moneyness))
        agreed[self.node] = calls
        is_agreed = np.abs(agreed[self.node] - calls).max() <= NO_CHANGE
        is_above = (agreed >= np.maximum(1 - self.moneyness, 0.0) - NO_CHANGE).all()
        return agreed if is_agreed and is_above else None


def fit_smiles(slices: Sequence[Slice], faulty: Flags, deadline: Deadline) -> list[Smile]:
    """The slices are one underlying's, in order. Raises `SolverError`.

    `faulty` marks the rows that leave their spreads before any other does.
    """
    settled: list[tuple[_Nodes, Floats | None]] = []
    for piece in slices:
        earlier = [nodes for nodes, _ in settled if nodes.piece.carry.forward]
        carry = _carry_after(piece, earlier)
        settled.append(_with_carry(piece, faulty[piece.rows], carry, deadline))
    joined = [at for at, piece in enumerate(slices) if piece.carry.forward]
    smiles: dict[int, Smile] = {}
    for group in [joined, *([at] for at in range(len(slices)) if at not in joined)]:
        fitted = _fit_together([settled[at] for at in group], deadline) if group else []
        smiles |= dict(zip(group, fitted, strict=True))
    return [smiles[at] for at in range(len(slices))]


def _carry_after(piece: Slice, earlier: Sequence[_Nodes]) -> Carry:
    """The table's own figures count as exact. Guessed ones must go with the earlier expiries'."""
    discount, forward, prepaid = piece.carry.discount, piece.carry.forward, piece.carry.prepaid
    if forward is None:
        gains = np.where(piece.is_put, -1, 1) * np.fmax(piece.bid, piece.ask) / discount.best
        deepest = np.abs(gains).argmax()
        guess = max(float(piece.strike[deepest] + gains[deepest]), piece.strike[0] / 2)
        forward = Band(guess / 100, guess, guess * 100, Origin.PARITY)
    else:
        # Only the last that rests on the same guess matters, as it goes with those before it.
        for nodes in {each.piece.carry.discount.origin: each for each in earlier}.values():
            discount = discount.after(nodes.piece.carry.discount, nodes.discount)
        before = next((each for each in reversed(earlier) if each.piece.carry.prepaid), None)
        if prepaid and before and (carry := before.piece.carry).forward and carry.prepaid:
            forward = forward.after(carry.forward, before.forward)
            prepaid = prepaid.after(carry.prepaid, before.forward * before.discount)
    discount, forward = (
        band.exact() if band.origin == Origin.TABLE else band for band in (discount, forward)
    )
    return Carry(discount, forward, prepaid)


def _with_carry(
    piece: Slice, faulty: Flags, carry: Carry, deadline: Deadline
) -> tuple[_Nodes, Floats | None]:
    """Choose the forward and discount that suit a slice best. Also its calls, if known."""
    forward, discount = carry.forward, carry.discount
    assert forward is not None
    nodes = _Nodes.of(piece, faulty, forward.best, discount.best)
    if forward.low == forward.high and discount.low == discount.high:
        return nodes, nodes.agreed_calls()
    programme = _Programme(carry)
    columns = programme.add([nodes])
    values = programme.solve(deadline)
    asset, cash = values[_ASSET], values[_CASH]
    best = forward.best * asset / cash, discount.best * cash
    return _Nodes.of(piece, faulty, *best), values[columns] / asset


def _fit_together(
    settled: Sequence[tuple[_Nodes, Floats | None]], deadline: Deadline
) -> list[Smile]:
    """A slice enters the programme only once its own best prices break a constraint."""
    slices = [nodes for nodes, _ in settled]
    # Point 0 is the one that every expiry shares: a call struck at zero.
    moneyness = np.concatenate([[0.0], *(nodes.moneyness for nodes in slices)])
    counts = [len(nodes.moneyness) for nodes in slices]
    owner = np.repeat(np.arange(-1, len(slices)), [1, *counts])
    # Calls that are not known yet hold any figure until the programme has given them.
    guesses = (nodes.moneyness if own is None else own for nodes, own in settled)
    calls = np.concatenate([[1.0], *guesses])
    envelopes, programme = _Envelopes(owner, moneyness), _Programme(None)
    column, known = np.where(owner < 0, _ASSET, -1), set[tuple[int, ...]]()
    wanted = [at for at, (_, own) in enumerate(settled) if own is None]
    cuts = np.zeros((0, 3), np.intp)
    while True:
        if wanted:
            column[np.isin(owner, wanted)] = programme.add([slices[at] for at in wanted])
        if len(cuts):
            programme.keep_below(column[cuts], moneyness[cuts])
        if wanted or len(cuts):
            calls[column >= 0] = programme.solve(deadline)[column[column >= 0]]
        expiry, corners, cuts = envelopes.under(calls)
        cuts = cuts[np.array([cut not in known for cut in map(tuple, cuts.tolist())], bool)]
        if not len(cuts):
            hulls = (corners[expiry == at] for at in range(len(slices)))
            return [
                Smile(nodes.forward, nodes.discount, moneyness[hull], calls[hull])
                for nodes, hull in zip(slices, hulls, strict=True)
            ]
        known.update(map(tuple, cuts.tolist()))
        wanted = sorted(set(owner[cuts[column[cuts] < 0]].tolist()))


class _Envelopes:
    """For each expiry, the highest convex curve under its own points and all the later ones."""

    def __init__(self, owner: Ints, moneyness: Floats) -> None:
        order = np.argsort(moneyness, kind="stable")
        is_under = (owner[order] >= np.arange(owner[-1] + 1)[:, None]) | (owner[order] < 0)
        self._expiry, places = np.nonzero(is_under)
        self._point, self._moneyness = order[places], moneyness
        self._own = np.flatnonzero(owner[self._point] == self._expiry)

    def under(self, calls: Floats) -> tuple[Ints, Ints, Ints]:
        """Each corner's expiry and point; and (left, above, right) for each point above its curve.

        Beyond the last corner, `right` repeats `left`.
        """
        expiry, point, moneyness = self._expiry, self._point, self._moneyness
        # No point is below 1 - k but by rounding, which must not displace the point at zero.
        corners = hull_vertices(expiry, moneyness[point], calls[point], np.full(len(point), 2.0))
        after = np.searchsorted(corners, self._own, "right")
        left, right = corners[after - 1], corners[np.minimum(after, len(corners) - 1)]
        right = np.where(expiry[right] == expiry[left], right, left)
        cuts = point[np.stack([left, self._own, right], axis=1)]
        is_above = (_chord_weights(moneyness[cuts]) * calls[cuts]).sum(axis=1) > NO_CHANGE
        return expiry[corners], point[corners], cuts[is_above]


def _chord_weights(strikes: Floats) -> Floats:
    """For each three strikes, the weights that give the middle price's excess over the chord."""
    width, weights = strikes[:, 2] - strikes[:, 0], np.ones(strikes.shape)
    share = (strikes[:, 1] - strikes[:, 0]) / np.where(width > 0, width, np.inf)
    weights[:, 0], weights[:, 2] = share - 1, -share
    return weights


class _Programme:
    """Its first two columns are the prices of the asset and of cash."""

    def __init__(self, free: Carry | None) -> None:
        """Those two are 1, unless `free` gives them bands around its best guesses."""
        self._program = program = Program()
        if free is None or free.forward is None:
            program.add_columns([0.0, 0.0], _SCALE, _SCALE)
            return
        forward, discount, prepaid = free.forward, free.discount, free.prepaid
        bands = [
            (prepaid.low, prepaid.high) if prepaid else (0, np.inf),
            (discount.low, discount.high),
        ]
        low, high = _SCALE * np.transpose(bands) / [forward.best * discount.best, discount.best]
        columns = program.add_columns([0.0, 0.0], low, high)
        program.add_row(columns, [1.0, -forward.low / forward.best], lower=0.0)
        program.add_row(columns, [1.0, -forward.high / forward.best], upper=0.0)
        for column in columns:
            moves = program.add_columns([_PULL, _PULL])
            program.add_row([column, *moves], [1.0, -1.0, 1.0], _SCALE, _SCALE)

    def solve(self, deadline: Deadline) -> Floats:
        return self._program.solve(deadline).values / _SCALE

    def add(self, slices: Sequence[_Nodes]) -> Ints:
        """Add some slices, and return the columns of their calls."""
        counts = np.array([len(nodes.moneyness) for nodes in slices])
        firsts = counts.cumsum() - counts
        moneyness = np.concatenate([nodes.moneyness for nodes in slices])
        calls = self._program.add_columns(np.zeros(len(moneyness)))
        node = np.concatenate([nodes.node + at for nodes, at in zip(slices, firsts, strict=True)])
        self._add_quotes(slices, calls[node], moneyness[node])

        # Each call is under the chord of its neighbours, and the last is under the one before.
        triples = np.arange(len(calls))[:, None] + np.arange(3)
        triples[firsts, 0] = 0
        triples[firsts + counts - 1, 2] = triples[firsts + counts - 1, 0]
        self.keep_below(np.append(_ASSET, calls)[triples], np.append(0.0, moneyness)[triples])
        for first in firsts.tolist():
            weights = [1.0, -1.0, moneyness[first]]
            self._program.add_row([calls[first], _ASSET, _CASH], weights, lower=0.0)
        return calls

    def keep_below(self, columns: Ints, strikes: Floats) -> None:
        """Keep the middle of each three prices on or under the line through the other two."""
        self._add_rows(columns, _chord_weights(strikes), -np.inf, 0.0)

    def _add_quotes(self, slices: Sequence[_Nodes], calls: Ints, moneyness: Floats) -> None:
        """Each option's price is its mid, moved up or down inside its spread and then beyond."""
        low, mid, high = np.concatenate([nodes.quoted for nodes in slices], axis=1)
        outside = np.concatenate([nodes.cost_outside for nodes in slices])
        ones = np.ones(len(mid))
        room = _SCALE * np.concatenate([high - mid, mid - low, np.inf * ones, np.inf * ones])
        moves = self._program.add_columns(np.concatenate([ones, ones, outside, outside]), 0, room)
        puts = np.concatenate([nodes.piece.is_put for nodes in slices]) * 1.0
        columns = [calls, 0 * calls + _ASSET, 0 * calls + _CASH, *moves.reshape(4, -1)]
        weights = [ones, -puts, puts * moneyness, -ones, ones, -ones, ones]
        self._add_rows(np.transpose(columns), np.transpose(weights), _SCALE * mid, _SCALE * mid)

    def _add_rows(
        self, columns: Ints, weights: Floats, lower: Floats | float, upper: Floats | float
    ) -> None:
        """Each row is the sum of its weights × the values of its columns."""
        used = weights != 0
        entries = (weights[used], columns[used], np.append(0, used.sum(axis=1).cumsum()))
        shape = (len(columns), self._program.width)
        self._program.add_rows(sparse.csr_array(entries, shape), lower, upper)
