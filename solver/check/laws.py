"""Price many one-asset markets under their measures, and bound the profit that each has left."""

from typing import NamedTuple

import numpy as np

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import Laws, Markets
from arbwatch.solver.payoff import Shape

_OF_MASS = 1e-12  # how far a sum of weights may stray from the discount band
_OF_PRICE = 1e-13  # a miss below this share of a side's strike and price is rounding
_LARGEST = 1e15  # larger numbers would swamp those of the next market in the running sums


def check_laws(markets: Markets, laws: Laws) -> Floats:
    """For each market, the most that any trade within the quoted sizes can earn for sure.

    This is `check_measure` for a batch. The bound is infinite where a market has no measure, or
    what it has is not a pricing measure.
    """
    pricer = _Pricer(markets, laws)
    return pricer.bounds(markets, pricer.gains(markets))


def check_calendars(markets: Markets, laws: Laws, has_later: Flags) -> Floats:
    """As `check_laws`, but each market may also buy the options of all its later markets.

    Market i + 1 is the next expiry of market i wherever `has_later[i]`. The bound is infinite
    unless the market's measure is shown to price all those options at or under their asks.
    """
    pricer = _Pricer(markets, laws)
    gains = pricer.gains(markets)
    holds = _is_under_later_asks(markets, pricer, gains, has_later)
    return np.where(holds, pricer.bounds(markets, gains), np.inf)


class Ceilings(NamedTuple):
    """A few prices that stand for all the later asks of each market for which `holds` is set."""

    holds: Flags
    market: Ints  # the rest have an entry for each strike, in order of market
    strike: Floats
    call: Floats
    put: Floats


def check_ceilings(markets: Markets, laws: Laws, has_later: Flags) -> Ceilings:
    """The prices of options under the next expiry's measure, at that measure's points.

    Take any measure whose mass is no more than the next market's `low`. If it prices calls at or
    under these prices, then it prices every later call at or under its ask; and likewise for puts.
    """
    pricer = _Pricer(markets, laws)
    holds = _is_under_later_asks(markets, pricer, pricer.gains(markets), has_later)
    (points,) = np.nonzero(np.roll(has_later, 1)[pricer.market])
    points = points[pricer.market[points].argsort(kind="stable")]
    later, strike = pricer.market[points], pricer.point[points]
    puts, forwards = pricer.at(later, strike)
    return Ceilings(holds, later - 1, strike, puts + forwards, puts)


def _is_under_later_asks(
    markets: Markets, pricer: "_Pricer", gains: Floats, has_later: Flags
) -> Flags:
    """Whether each market's measure prices its later markets' options at or under their asks.

    It does if every later measure does so for its own market, and prices no option lower than the
    measure before it.
    """
    count, (lasts,) = len(markets), np.nonzero(~has_later)
    last = lasts[lasts.searchsorted(np.arange(count))]

    def any_from(flags: Flags) -> Flags:
        """Whether the flag is set for this market or a later one."""
        passed = np.concatenate([[0], flags.cumsum()])
        return np.asarray(passed[last + 1] > passed[:-1])

    def any_of(market: Ints) -> Flags:
        return np.bincount(market, minlength=count) > 0

    is_call, is_put = (
        markets.buy & (markets.shape == shape.value) for shape in (Shape.CALL, Shape.PUT)
    )
    has_calls, has_puts = (any_from(any_of(markets.market[flags])) for flags in (is_call, is_put))
    # An option's price is convex in the strike, and under the later measure it is linear between
    # that measure's points. With no more mass than the later one, those points are enough.
    (points,) = np.nonzero(np.roll(has_later, 1)[pricer.market])
    later, strike = pricer.market[points], pricer.point[points]
    own_puts, own_forwards = pricer.at(later, strike)
    puts, forwards = pricer.at(later - 1, strike)
    slack = _OF_PRICE * (strike + np.abs(own_forwards))
    is_dearer = has_puts[later] & ~(puts <= own_puts + slack)
    is_dearer |= has_calls[later] & ~(puts + forwards <= own_puts + own_forwards + slack)
    fails = any_of(later[is_dearer]) | any_of(markets.market[(is_call | is_put) & ~(gains <= 0)])
    fails |= ~pricer.is_valid | (np.roll(pricer.mass, 1) > pricer.mass * (1 + _OF_MASS))
    return ~(has_later & np.roll(any_from(fails), -1))


class _Pricer:
    """Running sums over each market's points, from the lowest up."""

    def __init__(self, markets: Markets, laws: Laws) -> None:
        count, (market, point, weight, growth) = len(markets), laws
        is_sound = (point >= 0) & (point <= _LARGEST) & (weight >= 0) & (weight <= _LARGEST)
        self.mass = np.bincount(market[is_sound], weight[is_sound], count)
        self.is_valid = np.bincount(market[~is_sound], minlength=count) == 0
        self.is_valid &= (growth >= 0) & (growth <= _LARGEST)
        self.is_valid &= self.mass >= markets.low * (1 - _OF_MASS)
        self.is_valid &= self.mass <= markets.high * (1 + _OF_MASS)
        kept = self.is_valid[market]
        self.market, self.point, weight = market[kept], point[kept], weight[kept]
        moment = np.bincount(self.market, weight * self.point, count)
        self._forward = moment + np.where(self.is_valid, growth, 0.0)

        # Mass and value travel as one complex number. Each market opens with an entry that takes
        # back the totals of the one before, so the sums stay as small as one market's.
        totals = self.mass * self.is_valid + 1j * moment
        openings = np.empty(count, complex)
        openings.real, openings.imag = np.arange(count), -np.inf
        places = np.concatenate([openings, self.market + 1j * self.point])
        terms = np.concatenate([-np.roll(totals, 1), weight + 1j * (weight * self.point)])
        terms[:1] = 0.0
        order = places.argsort(kind="stable")
        self._places, sums = places[order], terms[order].cumsum()
        sums -= sums[order < count][self._places.real.astype(np.intp)]
        self._mass_below, self._value_below = sums.real.copy(), sums.imag.copy()

    def at(self, market: Ints, strike: Floats) -> tuple[Floats, Floats]:
        """The prices of puts and of forwards with these strikes. A call is their sum."""
        below = self._places.searchsorted(market + 1j * strike) - 1
        puts = strike * self._mass_below[below] - self._value_below[below]
        return puts, self._forward[market] - strike * self.mass[market]

    def gains(self, markets: Markets) -> Floats:
        """What one unit of each side earns, if the measure's prices are the true ones."""
        shape, strike, price = markets.shape, markets.strike, markets.price
        puts, forwards = self.at(markets.market, strike)
        gains = (
            puts * (shape != Shape.FORWARD.value) + forwards * (shape != Shape.PUT.value) - price
        )
        gains = np.where(markets.buy, gains, -gains)
        gains[gains <= _OF_PRICE * (np.abs(strike) + np.abs(price))] = 0.0
        return np.asarray(gains)

    def bounds(self, markets: Markets, gains: Floats) -> Floats:
        profit = np.bincount(markets.market, gains * markets.size, len(markets))
        return np.where(self.is_valid & (profit >= 0), profit, np.inf)
