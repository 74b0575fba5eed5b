"""Repair a chain, leaving out the quotes that are too wrong to be prices."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.records.results import Move, Repair
from arbwatch.market.scans.leftovers import Leftovers
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.one_asset import Solved

_DIGITS = 9
_ROUNDING = 1e-11  # a smaller move, as a share of the highest strike, is no move
_SHARES_FIRST = 1.01  # between the shares and one option, the option is to blame
_NEGLECTED = 1e-4  # an outlier keeps this share of its weight, so that its distance can be told
_ONE_BY_ONE = 12  # beyond so many sides that are too far out, a third of the rest go in one round
# So many suspect quotes, and such a share of a chain, are no slip but another series.
_MANY, _MANY_SHARE = 4, 0.1


@dataclass(eq=False)
class ChainRepair:
    """What the repair found for each of a chain's rows."""

    money: Floats  # rows × (bid, ask): by how much one contract's price is widened
    distance: Floats  # of the row's worse side from any sound price, in quoted units
    outliers: dict[int, str] = field(default_factory=dict)  # by row, each with the reason
    doubt: str = ""

    @classmethod
    def of_nothing(cls, rows: int) -> "ChainRepair":
        return cls(np.zeros((rows, 2)), np.zeros(rows))

    def written_into(self, chain: ScreenedChain) -> ScreenedChain:
        """The chain, whose rows must be a copy of its own, with this repair in their columns."""
        rows = chain.rows
        rows["bid_repair"], rows["ask_repair"], rows["distance"] = *self.money.T, self.distance
        return replace(chain, doubt=self.doubt) if self.doubt and not chain.doubt else chain


class Scales(NamedTuple):
    """How the solver's prices relate to the quoted ones, with one entry for each side."""

    row: Ints  # within its chain
    column: Ints  # of `ChainRepair.money`
    units: Floats  # of the solver's in one contract
    quoted: Floats  # quoted units for each of the solver's; a future's count on one coin's worth
    weight: Floats  # of a move in the repair's total
    least: Floats  # the smallest move that counts

    @classmethod
    def of(cls, leftovers: Leftovers, terms: Terms) -> "Scales":
        sides, quotes, markets = leftovers.sides, terms.screening.quotes, leftovers.search.markets
        rows, units = sides.row, np.abs(sides.units)
        quoted = np.where(quotes.is_a("future")[rows], 1.0, units / quotes["multiplier"][rows])
        weight = quoted * np.where(quotes.is_a("stock")[rows], _SHARES_FIRST, 1.0)
        highest = np.zeros(len(markets))
        np.maximum.at(highest, markets.market, markets.strike)
        row, least = rows - quotes.starts[quotes.owner[rows]], _ROUNDING * highest[markets.market]
        return cls(row, sides.buy.astype(np.intp), units, quoted, weight, least)

    def within(self, span: slice) -> "Scales":
        return Scales._make([column[span] for column in self])


class Repairer:
    """Repairs the chains that hulls did not clear, on the programmes that found their trades."""

    def __init__(self, terms: Terms, leftovers: Leftovers) -> None:
        self._terms, self._leftovers, self._scales = terms, leftovers, Scales.of(leftovers, terms)
        self._discount = terms.discount(Strategy.CARRY)[0]

    def repair(self, chain: int, programmes: list[Solved], deadline: Deadline) -> ChainRepair:
        """While the largest move is above the outlier limit, drop that quote and repair again."""
        screening, leftovers = self._terms.screening, self._leftovers
        spans = map(leftovers.span, leftovers.markets_of[chain])
        problems = list(zip(programmes, map(self._scales.within, spans), strict=True))
        unit = 1.0 if screening.inverse[chain] else float(screening.price[chain])
        suspect = self._terms.assumptions.suspect * unit
        repair = self._without(chain, {}, problems, unit, deadline)
        if repair.distance.max() <= suspect:
            return repair
        if strays := self._strays(chain):
            repair = self._without(chain, strays, problems, unit, deadline)
        count = np.count_nonzero(repair.distance > suspect) - len(strays)
        if count >= max(_MANY, _MANY_SHARE * len(repair.distance)):
            repair.doubt = (
                f"{count} quotes of {screening.quotes.keys[chain].name} are far from any sound "
                "price, so two series may be mixed, such as strikes from before and after a split"
            )
        return repair

    def _without(
        self,
        chain: int,
        strays: dict[int, float],
        problems: list[tuple[Solved, Scales]],
        unit: float,
        deadline: Deadline,
    ) -> ChainRepair:
        """Widen for one strategy after another, with the strays left out from the start."""
        screening = self._terms.screening
        quotes = screening.quotes
        rows = slice(*quotes.starts[chain : chain + 2])
        repair = ChainRepair.of_nothing(rows.stop - rows.start)
        is_out = np.zeros(len(repair.distance), bool)
        for row, distance in strays.items():
            is_out[row], repair.distance[row] = True, distance
            repair.outliers[row] = "its strike's prices belong to another underlying price"
        # What one strategy widens for a quote that the next drops is undone by a second pass.
        for limit in (self._terms.assumptions.outlier * unit, math.inf):
            repair.money[:], needs_second_pass = 0.0, False
            for programme, scales in problems:
                before = repair.money[scales.row, scales.column] / scales.units
                moves, dropped = least_moves(programme, scales, before, is_out, limit, deadline)
                needs_second_pass |= bool(dropped and before.any())
                repair.money[scales.row, scales.column] += moves * scales.units
                for side, distance in dropped.items():
                    row, name = int(scales.row[side]), "ask" if scales.column[side] else "bid"
                    price, repair.distance[row] = quotes[name][rows.start + row], distance
                    why = f"its {name} of {price:g} is {distance:.4g} from any sound price"
                    repair.outliers[row] = why
            if not needs_second_pass:
                break
        repair.money[is_out] = 0.0
        widest = repair.money.max(axis=1) / quotes["multiplier"][rows]
        if screening.inverse[chain]:
            widest *= np.where(quotes["type"][rows] == "future", screening.price[chain], 1.0)
        repair.distance = np.maximum(repair.distance, widest)
        return repair

    def _strays(self, chain: int) -> dict[int, float]:
        """The rows at strikes that the underlying's price rules out, as after a split, and how far.

        The repair would side with them if they were the more numerous.
        """
        terms, screening = self._terms, self._terms.screening
        quotes, spot, low = screening.quotes, screening.spot[chain], self._discount[chain]
        if np.isnan(spot) or screening.inverse[chain] or not terms.holdable[chain]:
            return {}
        rows = slice(*quotes.starts[chain : chain + 2])
        strikes, is_put = quotes["strike"][rows], quotes["type"][rows] == "put"
        gaps = np.where(is_put, low * strikes - spot, low * spot - strikes) - quotes["ask"][rows]
        far = gaps > terms.assumptions.suspect * screening.price[chain]
        by_strike = dict(zip(strikes[far].tolist(), gaps[far].tolist(), strict=True))
        strays = {row: by_strike[k] for row, k in enumerate(strikes.tolist()) if k in by_strike}
        return strays if len(by_strike) > 1 and len(strays) < len(strikes) else {}


def least_moves(
    programme: Solved,
    scales: Scales,
    before: Floats,
    is_out: Flags,
    limit: float,
    deadline: Deadline,
) -> tuple[Floats, dict[int, float]]:
    """Each side's further move in the solver's units, and the distances of those that were dropped.

    The worst side is dropped while its move is above `limit`, and its row is marked in `is_out`.
    Dropping one can clear a few others, so only where many are that far out do several go at once.
    """
    counts = ~is_out[scales.row]
    weights, dropped = scales.weight * counts, dict[int, float]()
    while True:
        moves = programme.repair(before, weights, deadline)
        moves *= moves > scales.least
        distances = moves * scales.quoted
        (far,) = np.nonzero(distances * counts > limit)
        if not len(far):
            # Only now that no sound quote gives way for them are the outliers' distances known.
            return moves * counts, {side: max(dropped[side], distances[side]) for side in dropped}
        at_once = max(1, (len(far) - _ONE_BY_ONE) // 3)
        worst = far[(-distances[far]).argsort(kind="stable")[:at_once]]
        dropped |= zip(worst.tolist(), distances[worst].tolist(), strict=True)
        is_out[scales.row[worst]] = True
        weights[counts & is_out[scales.row]] *= _NEGLECTED
        counts = ~is_out[scales.row]


def reports_of(
    repairs: dict[int, ChainRepair], terms: Terms
) -> dict[int, tuple[Repair, tuple[SetAside, ...]]]:
    """Each chain's repair as prices would be quoted, and its outliers by name."""
    quotes = terms.screening.quotes
    money, sides = widening_of(repairs, terms)[0], terms.sides(Strategy.CARRY)
    sides = sides.take(money[sides.row, sides.buy.astype(np.intp)] > 0)
    rows, direction = sides.row, np.where(sides.buy, 1.0, -1.0)
    money, is_future = money[rows, sides.buy.astype(np.intp)], quotes.is_a("future")[rows]
    moves = money / np.where(is_future, np.abs(sides.units), quotes["multiplier"][rows])
    quoted = np.where(sides.buy, quotes["ask"][rows], quotes["bid"][rows])
    # A future has no premium: its price moves by the premium's value at expiry, at the worst.
    steps = (
        direction * moves / np.where(is_future, terms.discount(Strategy.CARRY)[0][sides.owner], 1)
    )
    price, in_coins = terms.screening.price[sides.owner], terms.screening.inverse[sides.owner]
    repaired = np.where(is_future & in_coins, price / (price / quoted - steps), quoted + steps)
    names = np.where(sides.buy, "ask", "bid").tolist()
    changes = [
        *map(Move, quotes.names(rows), names, quoted.tolist(), repaired.round(_DIGITS).tolist())
    ]
    totals = np.bincount(sides.owner, moves, len(quotes.series)).round(_DIGITS).tolist()
    starts = sides.owner.searchsorted(np.arange(len(totals) + 1)).tolist()
    reports = {}
    for chain, repair in repairs.items():
        wrong = quotes.starts[chain] + np.array([*repair.outliers], np.intp)
        named = zip(
            quotes.names(wrong) if len(wrong) else (), repair.outliers.values(), strict=True
        )
        reports[chain] = (
            Repair(float(totals[chain]), tuple(changes[starts[chain] : starts[chain + 1]])),
            tuple(SetAside(contract, Reason.OUTLIER, why) for contract, why in named),
        )
    return reports


def widening_of(repairs: dict[int, ChainRepair], terms: Terms) -> tuple[Floats, Flags]:
    """For all the batch's rows: `ChainRepair.money`, and whether each is an outlier."""
    quotes = terms.screening.quotes
    money, is_outlier = np.zeros((len(quotes), 2)), np.zeros(len(quotes), bool)
    for chain, repair in repairs.items():
        start = int(quotes.starts[chain])
        money[start : start + len(repair.money)] = repair.money
        if repair.outliers:
            is_outlier[[start + row for row in repair.outliers]] = True
    return money, is_outlier
