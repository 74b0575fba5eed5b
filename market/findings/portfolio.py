"""A trade in contracts, and what it is sure to earn on any terms."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.instruments import Sides
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.records.results import Ticket
from arbwatch.solver import CertificateError, Trade, check_trade
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import Markets
from arbwatch.solver.check import check_trades
from arbwatch.solver.payoff import Shape

_FLAT = 1e-11  # a slope below this share of the units traded is rounding
_NEARLY_WHOLE = 1e-6  # of a lot

Discount = tuple[Floats | float, Floats | float]


class Portfolio(NamedTuple):
    """A trade that cannot lose in `legs`, the market of the sides that it takes."""

    legs: OptionMarket
    contracts: Floats  # of each side: bought if positive
    cash: float  # received at expiry

    @classmethod
    def of(cls, options: OptionMarket, contracts: Floats, cash: float) -> "Portfolio":
        """From contracts for every side of a market. No contract is both bought and sold."""
        (held,) = contracts.nonzero()
        rows = options.offers.row[held]
        if len(set(rows.tolist())) < len(rows):
            net = np.bincount(rows, contracts[held])[rows]
            contracts = contracts.copy()
            contracts[held] = net * (net * contracts[held] > 1e-9 * contracts[held] ** 2)
            held = np.flatnonzero(contracts)
        legs = options if len(held) == len(options) else options.take(held)
        return cls(legs, contracts[held], float(cash))

    @classmethod
    def of_trade(cls, options: OptionMarket, trade: Trade) -> "Portfolio":
        return cls.of(options, options.contracts_of(trade), trade.cash)

    @classmethod
    def with_least_cash(cls, options: OptionMarket, contracts: Floats) -> "Portfolio":
        """In a market of one asset. The cash is infinite if no amount makes the trade safe."""
        legs, contracts, _ = cls.of(options, contracts, 0.0)
        return cls(legs, contracts, float(least_cash(legs.sides, contracts)))

    @property
    def profit(self) -> float:
        """At the quotes as they were received."""
        sides, discount = self.legs.sides, self.legs.discount[int(self.cash > 0)]
        return -float((self.contracts * sides.units) @ sides.price) - self.cash * discount

    @property
    def is_whole(self) -> bool:
        lots = self.contracts / self.legs.lots
        return bool((np.abs(lots - np.rint(lots)) <= 1e-12 * np.abs(lots)).all())

    @property
    def trade(self) -> Trade:
        return self.legs.trade_of(self.contracts, self.cash)

    def ticket(self) -> Ticket:
        return self.legs.ticket_of(self.contracts, self.cash)

    def is_proved(self, time_limit: float | None = None) -> bool:
        """Whether the checker passes it, and it earns `min_profit`."""
        if not (profit := self.profit) >= self.legs.tolerance:
            return False
        if self.legs.is_one_asset:
            sides, quantities = self.legs.sides, self.contracts * self.legs.sides.units
            quoted = (1 + 1e-12) * sides.contracts * np.abs(sides.units)
            low, high = np.array(self.legs.discount)[:, None]
            first, bought = np.zeros(len(quoted), np.intp), sides.buy == (sides.units > 0)
            market = Markets(
                first, sides.shape, sides.strike, sides.price, bought, quoted, low, high
            )
            amounts = np.where(market.buy, quantities, -quantities)
            return bool(check_trades(market, amounts)[0][0] >= (1 - 1e-6) * profit)
        with suppress(CertificateError):
            return check_trade(self.legs.raw, self.trade, time_limit=time_limit) > 0
        return False

    def tidied(self, time_limit: float | None = None) -> "Portfolio":
        """Without a solver's rounding errors, such as 0.9999999999 contracts, if it holds so."""
        legs = self.legs
        lots = self.contracts / legs.lots
        errors = np.abs(lots - np.rint(lots))
        if not ((errors > 1e-12 * np.abs(lots)) & (errors <= _NEARLY_WHOLE)).any():
            return self
        contracts = np.where(errors <= _NEARLY_WHOLE, np.rint(lots) * legs.lots, self.contracts)
        if legs.is_one_asset:
            tidy = self.with_least_cash(legs, contracts)
        else:
            tidy = self.of(legs, contracts, self.cash)
        return tidy if tidy.is_proved(time_limit) else self

    def cash_on(self, sides: Sides) -> Floats:
        """The cash that keeps the same contracts safe on other terms, which may be many at once."""
        own = self.legs.sides
        if self.legs.is_one_asset:
            return least_cash(sides, self.contracts)
        # Cash makes up for every strike that moved against the trade, but not for a smaller size.
        rising = self.contracts * own.units * np.where(own.shape == Shape.PUT.value, -1, 1)
        more = np.maximum((sides.strike - own.strike) * rising, 0).sum(axis=-1)
        return np.where((sides.units != own.units).any(axis=-1), np.inf, self.cash + more)

    def profit_on(self, sides: Sides, discount: Discount) -> Floats:
        """Minus infinity on terms under which the trade can lose without limit."""
        with np.errstate(invalid="ignore"):
            profit = -_cost(sides, discount, self.contracts, self.cash_on(sides))
            barred = ~is_tradable(sides, self.legs.sides).all(axis=-1)
        return np.where(barred | np.isnan(profit), -np.inf, profit)


def is_tradable(sides: Sides, usual: Sides) -> Flags:
    """False for each side to which an unbounded figure leaves no worth, or a cost without end."""
    is_finite = np.isfinite(sides.strike) & np.isfinite(sides.price) & np.isfinite(sides.units)
    return np.asarray(is_finite & (sides.units * usual.units > 0))


def least_cash(sides: Sides, contracts: Floats) -> Floats:
    """The cash at expiry that just keeps calls, puts and forwards on one asset from losing.

    The sides are along the last axis, and either argument may have a leading one.
    """
    quantities, is_put = contracts * sides.units, sides.shape == Shape.PUT.value
    strike, is_forward = sides.strike[..., None, :], sides.shape == Shape.FORWARD.value
    kinks = np.concatenate([np.maximum(sides.strike, 0.0), 0.0 * sides.strike[..., :1]], axis=-1)
    values = (kinks[..., None] - strike) * (1.0 - 2.0 * is_put)
    values = np.maximum(values, np.where(is_forward, -np.inf, 0.0))
    lowest = (values @ quantities[..., None]).min(axis=(-2, -1), initial=np.inf)
    falls = quantities @ ~is_put < -_FLAT * np.abs(quantities).sum(axis=-1)
    return np.where(falls, np.inf, 0.0 - lowest)


def profits_of(options: OptionMarket, contracts: Floats) -> Floats:
    """What each row of contracts is sure to earn in a market of one asset."""
    cash = least_cash(options.sides, contracts)
    return -_cost(options.sides, options.discount, contracts, cash)


def spread_out(portfolio: Portfolio, options: OptionMarket) -> Floats:
    """The portfolio's contracts, for every side of a market that holds its legs."""
    contracts = np.zeros(len(options))
    contracts[places_in(options, portfolio.legs)] = portfolio.contracts
    return contracts


def places_in(options: OptionMarket, legs: OptionMarket) -> Ints:
    """Which of the market's sides the legs are, or -1 for one that it lacks."""
    own, theirs = (2 * market.offers.row + market.offers.buy for market in (options, legs))
    places = np.full(max(own.max(initial=0), theirs.max(initial=0)) + 1, -1)
    places[own] = np.arange(len(own))
    return np.asarray(places[theirs])


def _cost(sides: Sides, discount: Discount, contracts: Floats, cash: Floats | float) -> Floats:
    premiums = (contracts * sides.units * sides.price).sum(axis=-1)
    return np.asarray(premiums + cash * np.where(np.greater(cash, 0), discount[1], discount[0]))
