"""Clear the calendars of European options in time linear in the quotes.

At an earlier expiry, a later option is worth at least `size` options struck at
`scale` × K + `plus`, and those three figures differ for every pair of expiries. So each expiry gets
one such map onto a common frame, chosen so that going by way of the frame never values a later
option below its true bound. In the frame all later asks have one hull, and a calendar that is clean
against that hull is clean against them. One that is not is written out in full.
"""

from dataclasses import replace

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.instruments import Sides
from arbwatch.market.conventions.later_expiry import LowerBound
from arbwatch.market.conventions.one_asset import markets_of
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.scans.calendars.plans import CalendarPlans
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import Markets
from arbwatch.solver.one_asset import bound_profits, later_ceilings
from arbwatch.solver.payoff import Shape

_ANY_SIZE = 1e15  # of a ceiling, which stands for many asks: any miss spoils the bound


def carried_bounds(terms: Terms, sides: Sides, plans: CalendarPlans, chosen: Flags) -> Floats:
    """The most that each chosen calendar can earn when carried; infinite where this does not tell.

    `sides` are the chains' own, as carried and repaired.
    """
    count, groups = len(chosen), plans.by_calendar
    # These options enter a calendar by other rules than the three figures.
    is_unusual = terms.screening.inverse | terms.can_cover | (terms.shift != 0)
    chosen = chosen & ~is_unusual & ~groups.any(is_unusual[plans.later] & plans.is_joined)
    if not chosen.any():
        return np.full(count, np.inf)
    pairs = chosen[plans.sold] & plans.is_joined
    sold, later = plans.sold[pairs], plans.later[pairs]
    calls, puts = terms.lower_bounds(later, sold)
    frames = _frame(calls, 1.0, sold, later, count), _frame(puts, -1.0, sold, later, count)
    for frame, bound, sign in zip(frames, (calls, puts), (1.0, -1.0), strict=True):
        chosen[sold[~_is_generous(frame, bound, sign, sold, later)]] = False
    size, scale, plus = map(np.concatenate, zip(*frames, strict=True))  # of calls, then of puts

    own = markets_of(sides, sides.owner, *terms.discount(Strategy.CARRY))
    is_asked = own.buy & (np.bincount(later, minlength=count) > 0)[own.market]
    asks = Markets.stack(
        [own.where(is_asked & (own.shape == shape)) for shape in (Shape.CALL, Shape.PUT)]
    )
    # No measure of an expiry has more mass than this, as the frame sees it.
    mass = np.full(2 * count, (asks.high / (size * scale)).max())
    strike, price = (
        scale[asks.market] * asks.strike + plus[asks.market],
        asks.price / size[asks.market],
    )
    asks = replace(asks, strike=strike, price=price, low=mass, high=mass)
    of_puts = np.arange(2 * count) >= count
    holds, market, strike, call, put = later_ceilings(asks, np.tile(plans.has_later, 2), of_puts)

    is_put = of_puts[market]
    ceilings = Markets(
        market % count,
        np.where(is_put, Shape.PUT.value, Shape.CALL.value),
        (strike - plus[market]) / scale[market],
        np.where(is_put, put, call) * size[market],
        np.ones(len(market), bool),
        np.full(len(market), _ANY_SIZE),
        own.low,
        own.high,
    )
    both = replace(Markets.stack([own, ceilings]), low=own.low, high=own.high)
    both = replace(both, market=both.market % count)
    (kept,) = np.nonzero(chosen[both.market])
    bounds = bound_profits(both.where(kept[both.market[kept].argsort(kind="stable")])).at_most
    return np.where(chosen & holds[:count] & holds[count:], bounds, np.inf)


def _is_generous(
    frame: LowerBound, bound: LowerBound, sign: float, sold: Ints, later: Ints
) -> Flags:
    """For each pair, whether the frame values the later options at or above their true bound."""
    size, scale, plus = frame
    is_larger = size[later] >= size[sold] * bound.size
    is_larger &= sign * scale[later] <= sign * scale[sold] * bound.scale
    return np.asarray(
        is_larger & (sign * plus[later] <= sign * (plus[sold] + scale[sold] * bound.plus))
    )


def _frame(bound: LowerBound, sign: float, sold: Ints, later: Ints, count: int) -> LowerBound:
    """Each chain's map onto the frame, given each pair's bound. `sign` is −1 for puts.

    A chain takes the best of the ways that lead to the frame through an earlier chain: the largest
    size, and for calls the lowest strike.
    """
    frame = LowerBound(np.ones(count), np.ones(count), np.zeros(count))
    order = later.argsort(kind="stable")
    chains, starts = np.unique(later[order], return_index=True)
    for chain, pairs in zip(chains.tolist(), np.split(order, starts[1:]), strict=True):
        size, scale, plus = (column[sold[pairs]] for column in frame)
        frame.size[chain] = (size * bound.size[pairs]).max()
        frame.scale[chain] = sign * (sign * scale * bound.scale[pairs]).min()
        frame.plus[chain] = sign * (sign * (plus + scale * bound.plus[pairs])).min()
    return frame
