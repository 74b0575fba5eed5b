"""The cheapest cover of a basket's option by its members' options, shares and cash.

For any strikes with Σ wᵢ·kᵢ ≤ K, a call on the basket pays no more than its members' calls:
(Σ wᵢ·xᵢ − K)⁺ ≤ Σ wᵢ·(xᵢ − kᵢ)⁺. The cheapest strikes come from merging the segments of the
members' lower convex hulls, steepest first, until they add up to K (Hobson, Laurence and Wang,
2005). A put is handled as a call on the negated price, so its `level` is its negated strike.
"""

from typing import NamedTuple, Self

import numpy as np

from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.solver import CertificateError
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.check import AssetLaws, OptionQuotes, check_cover
from arbwatch.solver.payoff import Shape
from arbwatch.solver.search.vanillas.hulls import hull_vertices

NO_SIDE = -1


class Offers(NamedTuple):
    """Calls, or puts, at one side of their quotes. A share is a call struck at zero."""

    member: Ints
    level: Floats
    price: Floats  # for one unit, with the fee, as repaired
    size: Floats  # in units
    side: Ints  # where the caller keeps it; `NO_SIDE` for what is not one quote

    def take(self, chosen: Flags | Ints) -> "Offers":
        return Offers._make(column[chosen] for column in self)

    def joined(self, other: "Offers") -> "Offers":
        return Offers._make(map(np.concatenate, zip(self, other, strict=True)))


class Mix(NamedTuple):
    """What is bought to cover one unit."""

    offers: Offers
    units: Floats
    cash: float  # at expiry

    @property
    def most(self) -> float:
        """How many units the quoted sizes cover."""
        return float((self.offers.size / self.units).min(initial=np.inf))


class CoverCurve:
    """The cost of the cheapest cover at each level: `costs` at `levels`, and linear in between.

    `mass` is the price of one unit of cash at expiry. For calls, every member needs an offer.
    """

    def __init__(self, asks: Offers, weights: Floats, mass: float, is_put: bool) -> None:
        self.asks, self.weights, self.mass, self.is_put = asks, weights, mass, is_put
        if is_put:  # a put struck at zero is free, which leaves that member to cash
            asks = asks.joined(_unquoted(np.arange(len(weights)), *np.zeros((2, len(weights)))))
        self.vertices, self._left, self._right = _hulls(asks, mass)
        member, level, price = self.vertices[:3]
        self._firsts = np.flatnonzero(np.diff(member, prepend=-1))
        (starts,) = np.nonzero(member[1:] == member[:-1])
        self._segments = starts[np.argsort(self._right[starts], kind="stable")]
        levels, costs = (
            weights @ values[self._firsts]
            + np.append(0.0, np.cumsum((weights[member[1:]] * np.diff(values))[self._segments]))
            for values in (level, price)
        )
        # Rounding must not carry the sums past zero.
        self.levels, self.costs = np.minimum(levels, 0.0) if is_put else levels, costs.clip(0.0)

    @classmethod
    def of(cls, asks: Offers, weights: Floats, mass: float, is_put: bool) -> Self | None:
        """None if nothing on offer rises with some member, so that no call can be covered."""
        is_covered = is_put or np.bincount(asks.member, minlength=len(weights)).all()
        return cls(asks, weights, mass, is_put) if is_covered else None

    def cost(self, level: Floats) -> Floats:
        cash = np.maximum(self.levels[0] - level, 0.0)
        return np.asarray(np.interp(level, self.levels, self.costs) + self.mass * cash)

    def mix(self, level: float) -> Mix:
        """One strike of each member; but one member may hold two, to reach the level exactly."""
        passed = max(int(np.searchsorted(self.levels, level, "right")) - 1, 0)
        member, count = self.vertices.member, len(self.weights)
        units = np.zeros(len(member))
        steps = np.bincount(member[self._segments[:passed]], minlength=count)
        units[self._firsts + steps] = self.weights
        if passed < len(self._segments) and level > self.levels[passed]:
            start = self._segments[passed]
            share = (level - self.levels[passed]) / (self.levels[passed + 1] - self.levels[passed])
            units[start : start + 2] = units[start] * np.array([1 - share, share])
        held = units > 0
        return Mix(self.vertices.take(held), units[held], max(float(self.levels[0] - level), 0.0))

    def laws(self) -> AssetLaws:
        """For each member, the measure under which its options cost what its hull says."""
        member, level, price = self.vertices[:3]
        lasts = np.append(self._firsts[1:], len(member)) - 1
        return AssetLaws(member, np.abs(level), self._right - self._left, price[lasts])


class CoverMarket:
    """A basket's bids of one type, against its members' cover and its own asks."""

    def __init__(self, bids: Offers, asks: Offers, members: CoverCurve) -> None:
        self.bids, self._asks, self.members = bids, asks, members
        # Bought together, the members' options are more asks for the basket's.
        together = _unquoted(np.zeros(len(members.levels), np.intp), members.levels, members.costs)
        struck = asks.level <= 0 if members.is_put else asks.level >= 0
        offers = together.joined(asks.take(struck))
        self.curve = CoverCurve(offers, np.ones(1), members.mass, members.is_put)
        self.edges: Floats = bids.price - self.curve.cost(bids.level)

    def profit_bound(self) -> float | None:
        """The most that any trade can earn, by the checker. None if it refuses the measures."""
        members, sign = self.members, -1.0 if self.members.is_put else 1.0

        def options(offers: Offers, buy: Flags) -> OptionQuotes:
            return OptionQuotes(offers.member, sign * offers.level, offers.price, buy, offers.size)

        own = self.bids.joined(self._asks)
        try:
            return check_cover(
                options(own, np.arange(len(own.side)) >= len(self.bids.side)),
                self.curve.laws(),
                options(members.asks, np.ones(len(members.asks.side), bool)),
                members.laws(),
                members.weights,
                members.mass,
                members.is_put,
            )
        except CertificateError:
            return None

    def member_levels(self, bid: int) -> list[float]:
        """Where that bid's cheapest cover uses the members: not at its own level, beside an ask."""
        offers = self.curve.mix(float(self.bids.level[bid])).offers
        return [*offers.level[offers.side == NO_SIDE].tolist()]

    def mix(self, bid: int) -> Mix:
        """The cheapest cover of one unit of that bid."""
        offers, units, cash = self.curve.mix(float(self.bids.level[bid]))
        by_members = offers.side == NO_SIDE
        for level, share in zip(offers.level[by_members], units[by_members], strict=True):
            part = self.members.mix(level)
            offers, units = offers.joined(part.offers), np.append(units, share * part.units)
            cash += share * part.cash
        sides, first, where = np.unique(offers.side, return_index=True, return_inverse=True)
        quoted = sides != NO_SIDE
        return Mix(offers.take(first[quoted]), np.bincount(where, units)[quoted], cash)


def offers_of(options: OptionMarket, chosen: Flags, member: Ints, is_put: bool) -> Offers:
    """The chosen sides that are of this type. `member` numbers the underlying of every side."""
    sides = options.sides
    is_share = sides.buy & options.offers.is_share
    of_type = sides.shape == Shape.PUT if is_put else (sides.shape == Shape.CALL) | is_share
    (at,) = np.nonzero(chosen & of_type)
    price = sides.price + np.where(sides.buy, sides.repair, -sides.repair)
    level = -sides.strike if is_put else sides.strike
    return Offers(member[at], level[at], price[at], (sides.contracts * sides.units)[at], at)


def cheapest(asks: Offers, mass: float) -> Ints:
    """The asks that no mix of cash and the same member's other asks undercuts, in order."""
    order = np.argsort(asks.member + 1j * asks.level, kind="stable")
    member, level, price = asks.member[order], asks.level[order], asks.price[order]
    return order[hull_vertices(member, level, price, np.full(len(order), mass))]


def _unquoted(member: Ints, level: Floats, price: Floats) -> Offers:
    return Offers(member, level, price, np.full(len(member), np.inf), np.full(len(member), NO_SIDE))


def _hulls(asks: Offers, mass: float) -> tuple[Offers, Floats, Floats]:
    """Each member's highest convex curve under its asks, with slopes from −`mass` to zero.

    Return the vertices by member and level, and the slopes to the left and the right of each.
    """
    kept = cheapest(asks, mass)
    while True:  # until rounding has left no point that is not strictly convex
        member, level, price = asks.member[kept], asks.level[kept], asks.price[kept]
        same = member[1:] == member[:-1]
        slopes = np.diff(price) / np.where(same, np.diff(level), 1.0)
        left = np.append(-mass, np.where(same, slopes, -mass))
        right = np.append(np.where(same, slopes, 0.0), 0.0)
        if (is_convex := left < right).all():
            return asks.take(kept), left, right
        kept = kept[is_convex]
