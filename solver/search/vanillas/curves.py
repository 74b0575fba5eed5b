"""Fit a call curve between the bids and the asks of many markets at once, without a solver.

Given the asset's price today (the *forward*) and that of cash (the *discount*), parity makes a
put's ask one for a call. The highest call curve under the asks is then their lower convex hull, and
a market is free of arbitrage if that hull clears its bids. A bid that it misses, with the two asks
that hold the hull down there, is a cut on the forward and the discount.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import Laws, Markets
from arbwatch.solver.payoff import Shape
from arbwatch.solver.search.vanillas.cuts import DISCOUNT, FORWARD, ROUNDING, SHARE, Bisection
from arbwatch.solver.search.vanillas.hulls import Hulls, laws_of, lower_hulls

_MOST_ROUNDS = 40
_SHARE_PRECISION = 1e-3


class Spreads(NamedTuple):
    """At a share of one the prices are as given. At zero, each has moved to its mid."""

    half: Floats  # for each side
    least_share: Floats  # for each market: the search starts here


class Fit(NamedTuple):
    laws: Laws  # for the markets where a curve was found
    shares: Floats  # of each market's spreads; infinite if no share leaves room for a curve


def fit_laws(markets: Markets, spreads: Spreads | None = None) -> Fit:
    """Look in each market for a measure that prices every side within its quote.

    With `spreads`, look for one within the least share of the spreads instead. That share falls
    short of the true figure by 0.001 at most. Of two asks for one payoff, only the lower counts.
    """
    count, margin = len(markets), _SHARE_PRECISION if spreads else 0.0
    curves = _Curves.of(markets, spreads.half if spreads else np.zeros(len(markets.price)))
    shares, growth = spreads.least_share.copy() if spreads else np.zeros(count), np.zeros(count)
    search = Bisection.start(markets.low, markets.high, curves.scale, shares, margin)
    numbers, found = np.arange(count), [(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))]
    for _ in range(_MOST_ROUNDS if count else 0):
        hulls, cuts, market = curves.attempt(search)
        fits = ~search.learn(cuts, market)
        shares[numbers] = search.least_share
        if fits.any():
            laws = laws_of(hulls, search.trial[DISCOUNT])
            kept = np.flatnonzero(fits[laws.market] & (laws.weight > 0))
            found.append((numbers[laws.market[kept]], laws.point[kept], laws.weight[kept]))
            growth[numbers[fits]] = laws.growth[fits]
        goes_on = ~fits & np.isfinite(search.least_share)
        if not goes_on.any():
            break
        if not goes_on.all():
            kept = np.flatnonzero(goes_on)
            numbers, curves, search = numbers[kept], curves.take(goes_on), search.take(kept)
    market, point, weight = map(np.concatenate, zip(*found, strict=True))
    return Fit(Laws(market, point, weight, growth), shares)


@dataclass(frozen=True, eq=False)
class _Table:
    """Columns of equal length, in order of market."""

    market: Ints
    strike: Floats

    def take(self, rows: Ints, numbers: Ints) -> Self:
        """These rows, with their markets numbered anew."""
        columns = (getattr(self, field.name)[rows] for field in fields(self)[1:])
        return type(self)(numbers[self.market[rows]], *columns)


@dataclass(frozen=True, eq=False)
class _Knots(_Table):
    """Each strike that has an ask, after a strike of zero and before one beyond all the others.

    A price is `mid + share × width`, and is infinite where nothing is offered. The put struck at
    zero is free, which makes the call there worth the forward.
    """

    call_mid: Floats
    call_width: Floats
    put_mid: Floats
    put_width: Floats


@dataclass(frozen=True, eq=False)
class _Bids(_Table):
    """A price is `mid − share × width`."""

    mid: Floats
    width: Floats
    is_put: Flags
    knot: Ints  # the last one at or below the strike


@dataclass(frozen=True, eq=False)
class _Curves:
    knots: _Knots
    bids: _Bids
    linear_cuts: Floats  # one for each side of a forward
    linear_market: Ints
    lean: Floats  # where between its bounds a market's forward is best tried
    scale: Floats

    @classmethod
    def of(cls, markets: Markets, width: Floats) -> "_Curves":
        count, market, strike, buy = len(markets), markets.market, markets.strike, markets.buy
        scale = np.full(count, 1e-6)
        np.maximum.at(scale, market, 2 * (np.abs(strike) + np.abs(markets.price)))
        is_put = markets.shape == Shape.PUT.value
        is_curved = (markets.shape != Shape.FORWARD.value) & (strike > 0)

        asks, every = np.flatnonzero(is_curved & buy), np.arange(count)
        places = np.concatenate([market[asks] + 1j * strike[asks], every, every + 1j * scale])
        order = places.argsort(kind="stable")
        places = places[order]
        is_new = np.concatenate([[True], places[1:] != places[:-1]])[: len(places)]
        places, knot = places[is_new], np.empty(len(order), np.intp)
        knot[order] = is_new.cumsum() - 1
        slot = knot[: len(asks)] + len(places) * is_put[asks]
        best, widths = np.full(2 * len(places), np.inf), np.zeros(2 * len(places))
        price = np.maximum(markets.price[asks], 0.0)
        np.minimum.at(best, slot, price)
        best[len(places) + knot[len(asks) : len(asks) + count]] = 0.0
        if width.any():
            is_best = price == best[slot]
            widths[slot[is_best]] = np.minimum(width[asks], price)[is_best]
        mids, halves = (best - widths).reshape(2, -1), widths.reshape(2, -1)
        owner, strikes = places.real.astype(np.intp), places.imag.copy()
        knots = _Knots(owner, strikes, mids[0], halves[0], mids[1], halves[1])

        sold = np.flatnonzero((is_curved | is_put) & ~buy)
        bid_market, bid_strike, bid_width = market[sold], np.maximum(strike[sold], 0), width[sold]
        below = places.searchsorted(bid_market + 1j * bid_strike, "right") - 1
        mid = markets.price[sold] + bid_width
        bids = _Bids(bid_market, bid_strike, mid, bid_width, is_put[sold], below)

        # A call struck at or below zero is a forward.
        linear = np.flatnonzero(~(is_curved | is_put))
        sign = np.where(buy[linear], 1.0, -1.0)
        constant = width[linear] - sign * markets.price[linear]
        cuts = np.array([constant, sign, -sign * strike[linear], -width[linear]])

        # A higher forward helps the calls' bids and harms the puts'.
        puts = np.bincount(bid_market, bids.is_put, count)
        calls = np.bincount(bid_market, minlength=count) - puts
        lean = np.where(calls == 0, 0.0, np.where(puts == 0, 1.0, 0.5))
        return cls(knots, bids, cuts, market[linear], lean, scale)

    def take(self, kept: Flags) -> "_Curves":
        numbers, stays = kept.cumsum() - 1, kept[self.knots.market]
        bids = self.bids.take(np.flatnonzero(kept[self.bids.market]), numbers)
        bids.knot[:] = stays.cumsum()[bids.knot] - 1
        linear = kept[self.linear_market]
        return _Curves(
            self.knots.take(np.flatnonzero(stays), numbers),
            bids,
            self.linear_cuts[:, linear],
            numbers[self.linear_market[linear]],
            self.lean[kept],
            self.scale[kept],
        )

    def attempt(self, search: Bisection) -> tuple[Hulls, Floats, Ints]:
        """Choose the forwards. Returns the hulls, and a cut for each bid that they miss."""
        knots, bids, trial = self.knots, self.bids, search.trial
        starts = knots.market.searchsorted(np.arange(len(self.scale) + 1))
        calls, puts, sold = knots.call_mid, knots.put_mid, bids.mid
        if search.margin:
            share = trial[SHARE][knots.market]
            calls, puts = calls + share * knots.call_width, puts + share * knots.put_width
            sold = sold - trial[SHARE][bids.market] * bids.width
        cash = knots.strike * trial[DISCOUNT][knots.market]
        puts = puts - cash

        # No option may be offered below what it would pay on the forward.
        put, call = self._lowest(puts, starts), self._lowest(calls + cash, starts)
        ones = np.ones(len(put))
        bounds = [
            (-knots.put_mid[put], -knots.call_mid[call]),
            (-ones, ones),
            (knots.strike[put], -knots.strike[call]),
            (-knots.put_width[put], -knots.call_width[call]),
        ]
        if len(self.linear_market):
            search.tighten(search.forward_cuts, FORWARD, self.linear_cuts, self.linear_market)
        search.place_forward(np.array(bounds), self.lean)

        puts += trial[FORWARD][knots.market]
        prices = np.minimum(calls, puts)
        # Beyond its cheapest ask a curve is flat: the last knot repeats that ask.
        cheapest, last = self._lowest(prices, starts), starts[1:] - 1
        prices[last] = prices[cheapest]
        hulls = lower_hulls(knots.market, knots.strike, prices, trial[DISCOUNT].max())

        lengths = np.append(hulls.corner[1:], len(prices)) - hulls.corner
        segment = np.repeat(np.arange(len(lengths)), lengths)[bids.knot]
        curve = hulls.price[segment] + hulls.slope[segment] * (bids.strike - hulls.strike[segment])
        parity = trial[FORWARD][bids.market] - bids.strike * trial[DISCOUNT][bids.market]
        miss = sold + bids.is_put * parity - curve
        (missed,) = np.nonzero(miss > (ROUNDING * self.scale)[bids.market])
        market, strike, is_put = bids.market[missed], bids.strike[missed], bids.is_put[missed]
        cuts = np.array([bids.mid[missed], is_put, -strike * is_put, -bids.width[missed]])
        left, right = hulls.corner[segment[missed]], hulls.corner[segment[missed] + 1]
        toward = (strike - knots.strike[left]) / (knots.strike[right] - knots.strike[left])
        right = np.where(right == last[market], cheapest[market], right)
        for knot, weight in ((left, 1 - toward), (right, toward)):
            cuts -= weight * self._as_calls(knot, puts[knot] < calls[knot])
        return hulls, cuts, market

    def _lowest(self, values: Floats, starts: Ints) -> Ints:
        """Each market's knot with the lowest of these values."""
        market = self.knots.market
        (ties,) = np.nonzero(values == np.minimum.reduceat(values, starts[:-1])[market])
        return ties[ties.searchsorted(starts[:-1])]

    def _as_calls(self, knot: Ints, is_put: Flags) -> Floats:
        """The asks at these knots as prices of calls, each with the four rows of a cut."""
        knots = self.knots
        mid = np.where(is_put, knots.put_mid[knot], knots.call_mid[knot])
        width = np.where(is_put, knots.put_width[knot], knots.call_width[knot])
        return np.array([mid, is_put, -knots.strike[knot] * is_put, width])
