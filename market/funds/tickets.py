"""Trades that sell a basket's options and buy their covers: exactly, or in whole lots."""

from collections.abc import Callable, Iterator
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.covers import CoverCurve, CoverMarket, Mix, Offers, offers_of
from arbwatch.solver import CertificateError, Proven, Trade, check_trade
from arbwatch.solver.arrays import Flags, Floats, Ints

FEW_MEMBERS = 6  # with so few, the solver soon finds a better trade than one option after another

_MOST_BIDS = 4  # of those furthest above their cover
_COUNTS = 16  # of the basket's contracts, for each bid
_KEPT = 0.5  # of the edge: rounding may take the rest before a larger ticket is preferred
_MOST_UNSIZED = 1000  # contracts of the basket, in a ticket that has a leg without a size
_FRACTIONAL_ROUNDS, _WHOLE_ROUNDS = 30, 6  # each round adds one more of the basket's options
_MANY_MEMBERS = 100  # with more, each further option adds hundreds of legs
_HAIR = 1e-9


class _Candidate(NamedTuple):
    profit: float
    sides: Ints
    units: Floats  # negative for what is sold
    cash: float


class WholeCovers(NamedTuple):
    main: Proven  # every option that earns
    simple: Proven  # the best one alone, which may be the same trade


class _Rounded(NamedTuple):
    candidate: _Candidate
    spare: float  # by how much the members' strikes could rise, for each unit sold


def _is_fund(chain: ScreenedChain) -> bool:
    return chain.is_basket and not chain.key.is_otc


def best_cover(options: OptionMarket) -> Proven | None:
    """Each option that is bid above its cover, within the sizes, in fractions of lots."""

    def best(markets: list[CoverMarket]) -> _Candidate | None:
        candidates = []
        for market in markets:
            for bid in richest(market):
                mix = market.mix(bid)
                sold = min(mix.most, float(market.bids.size[bid]))
                sides = np.append(mix.offers.side, market.bids.side[bid])
                units, profit = sold * np.append(mix.units, -1.0), sold * market.edges[bid]
                candidates.append(_Candidate(profit, sides, units, sold * mix.cash))
        return max(candidates, key=lambda each: each.profit, default=None)

    least = _HAIR * options.sides.contracts * options.sides.units
    found = _greedily(options, least, best)
    return _proven(options, [*islice(found, _rounds(options, _FRACTIONAL_ROUNDS))])


def whole_covers(options: OptionMarket) -> WholeCovers | None:
    """The same in whole lots: each member's contracts rounded up, or topped up with shares.

    Each option's ticket is the most profitable that the sizes left allow. Where a leg has no size,
    nothing says how much is there, so there is one ticket: the smallest in which rounding leaves
    half of the edge.
    """
    if options.is_one_asset or len(options.market.assets) < 2:
        return None
    options = options.with_any_size()
    lots = options.lots * np.abs(options.sides.units)
    is_share, is_unsized = options.offers.is_share, np.isnan(options.sizes)

    def best(markets: list[CoverMarket]) -> _Candidate | None:
        ranked: list[tuple[tuple[float, float], _Candidate]] = []
        for market in markets:
            rounding = _Rounding(market, lots, is_share, is_unsized)
            for bid in richest(market):
                for sold, candidate in rounding.candidates(bid):
                    if candidate.profit < options.tolerance:
                        continue
                    if not is_unsized[candidate.sides].any():
                        ranked.append(((0, -candidate.profit), candidate))
                    elif candidate.profit >= _KEPT * sold * market.edges[bid]:
                        ranked.append(((1, sold / market.edges[bid]), candidate))
                    else:
                        ranked.append(((2, -candidate.profit / sold), candidate))
        return min(ranked, key=lambda pair: pair[0])[1] if ranked else None

    def is_sized(candidate: _Candidate) -> bool:
        return not is_unsized[candidate.sides].any()

    found = _greedily(options, lots * (1 - _HAIR), best)
    if (first := next(found, None)) is None or (simple := _proven(options, [first])) is None:
        return None
    rounds = _rounds(options, _WHOLE_ROUNDS) if is_sized(first) else 0
    more = [*takewhile(is_sized, islice(found, rounds))]
    main = _proven(options, [first, *more]) if more else None
    return WholeCovers(main or simple, simple)


def richest(market: CoverMarket) -> list[int]:
    """The bids above their cover that earn most: for each unit, and at their own size."""
    (above,) = np.nonzero(market.edges > 0)
    rankings = (market.edges[above], market.edges[above] * market.bids.size[above])
    best = (above[np.argsort(-each)[: _MOST_BIDS // 2]] for each in rankings)
    return [int(bid) for bid in np.union1d(*best)]


def _rounds(options: OptionMarket, usual: int) -> int:
    return usual if len(options.market.assets) <= _MANY_MEMBERS else min(usual, 2)


def _greedily(
    options: OptionMarket, least: Floats, best: Callable[[list[CoverMarket]], _Candidate | None]
) -> Iterator[_Candidate]:
    """The `best` trade again and again, on the sizes left. A side needs `least` units to count."""
    weights = next((chain.weights for chain in options.chains if _is_fund(chain)), {})
    numbers = {name: number for number, name in enumerate(weights)}
    member = options.each_side(
        lambda chain: -1 if chain.key.is_otc else numbers.get(chain.underlying, -1)
    )
    own, buy, mass = options.each_side(_is_fund), options.sides.buy, options.discount[1]
    left, shares = options.sides.contracts * options.sides.units, np.array([*weights.values()])

    def offered(chosen: Flags, numbered: Ints, is_put: bool) -> Offers:
        offers = offers_of(options, chosen & (left >= least), numbered, is_put)
        return offers._replace(size=left[offers.side])

    while True:
        markets = []
        for is_put in (False, True):
            bids, asks = (offered(own & side, 0 * member, is_put) for side in (~buy, buy))
            members = offered(buy & (member >= 0), member, is_put)
            if len(bids.side) and (curve := CoverCurve.of(members, shares, mass, is_put)):
                markets.append(CoverMarket(bids, asks, curve))
        if (candidate := best(markets)) is None:
            return
        yield candidate
        np.subtract.at(left, candidate.sides, np.abs(candidate.units))


def _proven(options: OptionMarket, parts: list[_Candidate]) -> Proven | None:
    """The parts as one trade, if the checker passes it."""
    units = np.zeros(len(options))
    for part in parts:
        np.add.at(units, part.sides, part.units)
    legs = {options.ids[side]: float(units[side]) for side in np.flatnonzero(units).tolist()}
    trade = Trade(sum((part.cash for part in parts), 0.0), legs)
    try:
        return Proven(trade, check_trade(options.market, trade)) if legs else None
    except CertificateError:
        return None


class _Rounding:
    """Whole lots for the covers of one market. `lots` is each side's lot, in units."""

    def __init__(
        self, market: CoverMarket, lots: Floats, is_share: Flags, is_unsized: Flags
    ) -> None:
        self._market, self._lots, self._members = market, lots, market.members
        self._is_unsized, asks = is_unsized, market.members.asks
        self._shares = self._cheapest_shares(asks.take(is_share[asks.side]))

    def candidates(self, bid: int) -> Iterator[tuple[float, _Candidate]]:
        """Tickets for several whole numbers of that bid's contracts, each with the units sold."""
        level = float(self._market.bids.level[bid])
        mix = self._mix(level)
        for sold in self._sizes(bid, mix).tolist():
            if (first := self._rounded(bid, mix, sold)) is None:
                continue
            yield sold, first.candidate
            # Shares have no strike, so topping up with them lets the calls' strikes rise.
            again = first.spare > 0 and self._rounded(bid, self._mix(level + first.spare), sold)
            if again and again.candidate.profit > first.candidate.profit:
                yield sold, again.candidate

    def _mix(self, level: float) -> Mix:
        offers, units, cash = self._members.mix(level)
        return Mix(offers.take(offers.side >= 0), units[offers.side >= 0], cash)

    def _sizes(self, bid: int, mix: Mix) -> Floats:
        """The amounts of the basket that are worth trying, in units."""
        bids, offers = self._market.bids, mix.offers
        lot, quoted = float(self._lots[bids.side[bid]]), float(bids.size[bid])
        if self._is_unsized[np.append(offers.side, bids.side[bid])].any():
            quoted = min(quoted, _MOST_UNSIZED * lot)
        covered = (self._floor(offers.size, offers.side) / mix.units).min(initial=quoted)
        most = np.floor(covered / lot + _HAIR)
        # The largest count that one lot of a member covers wastes least of that lot.
        fills = np.floor(self._lots[offers.side] / mix.units / lot + _HAIR)
        counts = [
            np.rint(np.geomspace(1, max(most, 1), _COUNTS)),
            most - np.arange(_COUNTS // 2),
            np.quantile(fills, [0, 0.5, 1], method="nearest") if len(fills) else np.zeros(0),
            [np.floor(quoted / lot + _HAIR)],
        ]
        sizes = lot * np.unique(np.concatenate(counts))
        return np.asarray(sizes[(sizes > 0) & (sizes <= quoted * (1 + _HAIR))])

    def _rounded(self, bid: int, mix: Mix, sold: float) -> _Rounded | None:
        """Round each leg up or, if that costs less, down: shares top up a call, and cash a put."""
        bids, members, offers = self._market.bids, self._members, mix.offers
        level = float(bids.level[bid])
        wanted = sold * mix.units
        down = self._floor(wanted, offers.side)
        # Of a member's two strikes, the first covers all that the second does.
        (pair,) = np.nonzero(offers.member[1:] == offers.member[:-1])
        down[pair] += self._lots[offers.side[pair]] * (wanted[pair] - down[pair] > _HAIR)
        wanted[pair + 1] = np.maximum(wanted[pair + 1] + wanted[pair] - down[pair], 0.0)
        wanted[pair] = down[pair]
        down = self._floor(wanted, offers.side)
        gap = np.where(wanted - down > _HAIR * (1 + wanted), wanted - down, 0.0)
        up = down + self._lots[offers.side] * (gap > 0)
        shares = self._shares.take(offers.member)
        topped = np.where(shares.side >= 0, self._ceil(gap, shares.side), 0.0)
        if members.is_put:
            by_topping = members.mass * gap * -offers.level
        else:
            can_top = (topped <= shares.size) & (shares.side != offers.side)
            by_topping = np.where(can_top, topped * shares.price, np.inf)
        by_rounding = np.where(up <= offers.size * (1 + _HAIR), (up - down) * offers.price, np.inf)
        tops = (gap > 0) & (by_topping < by_rounding)
        units = np.where(tops, down, up)
        if (units > offers.size * (1 + _HAIR)).any():
            return None
        bought, units = offers.joined(shares.take(tops)), np.append(units, topped[tops])
        bought, units = bought.take(units > 0), units[units > 0]
        spare = sold * level - _struck(bought, units, sold * members.weights)
        cash = max(-spare, 0.0)
        profit = sold * bids.price[bid] - units @ bought.price - members.mass * cash
        sides = np.append(bought.side, bids.side[bid])
        candidate = _Candidate(float(profit), sides, np.append(units, -sold), cash)
        return _Rounded(candidate, spare / sold if tops.any() else 0.0)

    def _cheapest_shares(self, shares: Offers) -> Offers:
        """One entry for each member, with no size where its shares are not on offer."""
        count = len(self._members.weights)
        level, price, size = np.zeros((3, count))
        table = Offers(np.arange(count), level, price, size, np.full(count, -1))
        dearest_first = shares.take(np.argsort(-shares.price))
        for column, values in zip(table, dearest_first, strict=True):
            column[dearest_first.member] = values
        return table._replace(size=np.where(table.side >= 0, table.size, -1.0))

    def _floor(self, units: Floats, sides: Ints) -> Floats:
        return np.asarray(np.floor(units / self._lots[sides] + _HAIR) * self._lots[sides])

    def _ceil(self, units: Floats, sides: Ints) -> Floats:
        return np.asarray(np.ceil(units / self._lots[sides] - _HAIR) * self._lots[sides])


def _struck(bought: Offers, units: Floats, needed: Floats) -> float:
    """Σ units × level over the legs that cover `needed` units of each member.

    Each member's best strikes count first, and what rounding added beyond its need does not count.
    """
    order = np.lexsort((bought.level, bought.member))
    member, units = bought.member[order], units[order]
    before = np.cumsum(units) - units
    before -= before[np.searchsorted(member, member)]
    return float(np.clip(needed[member] - before, 0.0, units) @ bought.level[order])
