"""Each fact that is only a default, and the setting of it that is worst for a trade.

A trade is executable only if it is proved again with all of them at once.
"""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import COVERS, Strategy
from arbwatch.market.conventions.facts.clues import DEEPEST_FALL, SAME_PRICE
from arbwatch.market.conventions.facts.figures import Figures
from arbwatch.market.conventions.facts.record import Fact, Facts
from arbwatch.market.conventions.instruments import Sides, discount_of, sides_of
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.conventions.venue_fees import BY_VENUE
from arbwatch.market.findings.moments import moves_between
from arbwatch.market.findings.portfolio import Portfolio, is_tradable
from arbwatch.solver.arrays import Flags, Floats

LOWEST_RATE, HIGHEST_RATE = -0.05, 1.0
# For a fee in a currency that is not known, or from a schedule that changes without notice.
FEE_MARGIN = 2.0
# A night's borrowing where none is stated: over four days, as much as one day at 100% a year.
NIGHT_BORROW = 0.25


class Unit(Enum):
    """What a hostile setting is measured in."""

    NONE = "none"  # it is true or false
    YEARLY = "yearly"
    SHARE = "share"  # of a price
    PRICE = "price"
    FEE = "fee"


class Setting(NamedTuple):
    """How far one default may be wrong."""

    fact: Fact
    figures: tuple[str, ...]  # the columns of `Figures` that it moves
    sides: Flags  # on which it is a default
    worst: Floats | float  # the figures are raised to this, or lowered if it is negative
    unit: Unit


def hostile_settings(options: OptionMarket, anchor: int | None = None) -> list[Setting]:
    """Those that can touch the market's sides. `anchor` is as in `moves_between`."""
    settings = _Settings(options)
    settings.add_money()
    settings.add_shares()
    settings.add_contracts()
    if options.figures.later.any():
        settings.add_later_expiries()
    if options.chains[0].bridge:
        settings.add_venues()
    if (moves := moves_between(options, anchor)) is not None:
        settings.found.append(Setting(Fact.MOMENT, ("moved",), moves > 0, moves, Unit.SHARE))
    return settings.found


def worsened(figures: Figures, setting: Setting, level: Floats | float) -> Figures:
    """Figures for each side, with the setting's at this level. NaN leaves one as it is."""
    level = np.where(setting.sides, level, np.nan)
    if setting.unit is Unit.NONE:
        changed = {name: getattr(figures, name) | (level > 0) for name in setting.figures}
    else:
        worse = np.fmin if is_lowered(setting) else np.fmax
        changed = {name: worse(getattr(figures, name), level) for name in setting.figures}
    return figures._replace(**changed)


def is_lowered(setting: Setting) -> bool:
    return isinstance(setting.worst, float) and setting.worst < 0


def terms_under(options: OptionMarket, figures: Figures) -> tuple[Sides, tuple[Floats, Floats]]:
    """The market's sides and discount, through an assignment's night, at figures for each side."""
    offers, discount = options.offers._replace(owner=np.arange(len(options))), options.discount
    with np.errstate(all="ignore"):  # an unbounded figure leaves its sides without a number
        sides = sides_of(offers, figures, options.strategy, overnight=True)
        low, high = discount_of(figures, options.strategy)
    low = np.where(figures.later, discount[0], low).min(axis=-1, initial=discount[0])
    high = np.where(figures.later, discount[1], high).max(axis=-1, initial=discount[1])
    usual = options.sides
    return sides._replace(row=usual.row, owner=usual.owner, contracts=usual.contracts), (low, high)


def at_worst(options: OptionMarket, settings: Sequence[Setting]) -> Figures:
    figures = options.figures.take(options.owner)
    for setting in settings:
        figures = worsened(figures, setting, setting.worst)
    return figures


def hostile_market(options: OptionMarket, anchor: int | None = None) -> OptionMarket:
    """The market in which an executable trade must earn, without the sides that it bars."""
    settings = hostile_settings(options, anchor)
    if not settings and options.strategy not in COVERS:
        return options
    sides, (low, high) = terms_under(options, at_worst(options, settings))
    with np.errstate(invalid="ignore"):
        tradable = is_tradable(sides, options.sides)
    return options.with_sides(sides, (float(low), float(high))).take(np.flatnonzero(tradable))


def survives(portfolio: Portfolio, time_limit: float | None = None) -> bool:
    """Whether the checker passes the trade in the hostile market of its own legs."""
    legs, contracts, cash = portfolio
    harsh = hostile_market(legs)
    if len(harsh) < len(legs):
        return False
    if not legs.is_one_asset and Portfolio(harsh, contracts, cash).is_proved(time_limit):
        return True
    return Portfolio(harsh, contracts, float(portfolio.cash_on(harsh.sides))).is_proved(time_limit)


def night_terms(options: OptionMarket) -> tuple[Sides, tuple[Floats, Floats]]:
    """A cover's terms through the night, with the facts as they stand and borrowing allowed for."""
    settings = _Settings(options)
    settings.add_night_borrow()
    return terms_under(options, at_worst(options, settings.found))


class _Settings:
    def __init__(self, options: OptionMarket) -> None:
        self._options, self._offers = options, options.offers
        self._chains = [*zip(options.chains, options.facts, strict=True)]
        self.found: list[Setting] = []

    def add_money(self) -> None:
        options, offers = self._options, self._offers
        # The default band is a fact about dollars.
        # On a coin's venue, a box in dollars pays the futures' basis instead.
        first = options.chains[0]
        in_dollars = options.currency == "USD" and (first.bridge or first.key.venue not in BY_VENUE)
        if options.strategy != Strategy.EXERCISE:
            fact = Fact.CURRENCY if in_dollars else Fact.RATE
            # No night's interest can make fair prices look wrong, so dollars' stands in for it.
            ends = ("rate", "forward") if in_dollars else ("rate", "forward", "night")
            high, low = (tuple(f"{name}_{end}" for name in ends) for end in ("high", "low"))
            self._add(fact, high, HIGHEST_RATE, Unit.YEARLY)
            self._add(fact, low, LOWEST_RATE, Unit.YEARLY)

        def unstated_fee() -> Flags:
            return np.isnan(offers.fee) & ~offers.is_share

        def in_unknown_currency(_: ScreenedChain, facts: Facts) -> bool:
            return facts.is_default(Fact.CURRENCY)

        fee = FEE_MARGIN * options.facts[0].fee
        self._add(Fact.FEE, ("fee",), fee, Unit.FEE, unstated_fee, in_unknown_currency)
        self._add(
            Fact.FEE, ("fee",), math.inf, Unit.FEE, unstated_fee, lambda chain, _: chain.is_crypto
        )
        if any(chain.key.venue for chain in options.chains):
            self._add(
                Fact.DELIVERY_FEE,
                ("delivery_fee",),
                FEE_MARGIN * offers.delivery_fee,
                Unit.SHARE,
                lambda: (offers.delivery_fee > 0) & ~offers.is_future,
                lambda chain, _: bool(chain.key.venue),
            )

    def add_shares(self) -> None:
        strategy = self._options.strategy
        if strategy == Strategy.CARRY:
            self._add(Fact.DIVIDENDS, ("unlisted",), math.inf, Unit.PRICE, self._short_of_shares)
            self._add(Fact.BORROW, ("borrow",), math.inf, Unit.YEARLY, self._short_of_shares)
            self._add(Fact.ASSIGNMENT, ("on_future",), 1.0, Unit.NONE, self._short_of_shares)
        elif strategy == Strategy.CALL_COVER:
            self._add(
                Fact.DIVIDENDS, ("unlisted_night",), math.inf, Unit.PRICE, self._short_of_shares
            )
            self.add_night_borrow()

    def add_night_borrow(self) -> None:
        if self._options.strategy == Strategy.CALL_COVER:
            self._add(Fact.BORROW, ("borrow",), NIGHT_BORROW, Unit.YEARLY, self._short_of_shares)

    def add_contracts(self) -> None:
        options, offers = self._options, self._offers
        # Within one expiry a cover holds for either style, and carried options need no exercise.
        self._add(
            Fact.STYLE,
            ("unexercisable",),
            1.0,
            Unit.NONE,
            lambda: offers.exercisable & (options.column("exercise") == ""),
            lambda chain, _: options.strategy == Strategy.EXERCISE or options.is_later(chain),
        )
        # If the options are on a future, the shares beside them are another asset.
        self._add(
            Fact.ASSIGNMENT,
            ("miss",),
            math.inf,
            Unit.PRICE,
            lambda: offers.is_share,
            lambda chain, _: chain.has_options,
        )
        self._add(
            Fact.TRACKING,
            ("miss",),
            math.inf,
            Unit.PRICE,
            chains=lambda chain, _: chain.is_basket and not chain.tracking_stated,
        )
        if not any(facts.is_default(Fact.POSITIVE) for facts in options.facts):
            return
        if not options.is_one_asset:
            self._add(Fact.POSITIVE, ("miss",), math.inf, Unit.PRICE, self._loses_below_zero)
        elif not options.figures.shift.any():
            fall = DEEPEST_FALL * max(chain.price for chain in options.chains)
            everywhere = np.ones(len(options), bool)
            self.found.append(Setting(Fact.POSITIVE, ("shift",), everywhere, fall, Unit.PRICE))

    def add_later_expiries(self) -> None:
        options, offers = self._options, self._offers

        def later(chain: ScreenedChain, _: Facts) -> bool:
            return options.is_later(chain)

        def on_coins(chain: ScreenedChain, _: Facts) -> bool:
            return options.is_later(chain) and chain.is_crypto

        def yielding() -> Flags:
            """What an asset pays its holders lowers its calls, and what a future adds, its puts."""
            return np.asarray(offers.is_call != options.figures.crypto[offers.owner])

        self._add(Fact.UNDERLYING, ("miss",), math.inf, Unit.PRICE, self._on_another_asset, later)
        self._add(Fact.YIELD, ("yield_high",), math.inf, Unit.YEARLY, yielding, later)
        self._add(
            Fact.YIELD, ("yield_low",), -math.inf, Unit.YEARLY, lambda: offers.is_call, on_coins
        )
        self._add(Fact.BORROW, ("borrow",), math.inf, Unit.YEARLY, lambda: offers.is_call, later)

    def add_venues(self) -> None:
        figures, owner = self._options.figures, self._offers.owner
        self._add(Fact.LINK, ("index_gap",), math.inf, Unit.SHARE)
        # If the price is a forward, the coin is worth less or more today by the futures' basis.
        basis = np.where(self._offers.buy, -figures.yield_low[owner], figures.yield_high[owner])
        error = np.expm1(np.maximum(basis, 0.0) * (figures.days[owner] + 1) / 365)
        self._add(
            Fact.SPOT, ("spot_error",), error, Unit.SHARE, chains=lambda chain, _: chain.inverse
        )

    def _add(
        self,
        fact: Fact,
        figures: tuple[str, ...],
        worst: Floats | float,
        unit: Unit,
        sides: Callable[[], Flags] | None = None,
        chains: Callable[[ScreenedChain, Facts], bool] | None = None,
    ) -> None:
        """Add a setting for the chosen sides of the chosen chains, where the fact is a default."""
        defaults = [
            facts.is_default(fact) and (chains is None or chains(chain, facts))
            for chain, facts in self._chains
        ]
        if any(defaults):
            chosen = np.array(defaults)[self._offers.owner] & (sides() if sides else True)
            if chosen.any():
                self.found.append(Setting(fact, figures, chosen, worst, unit))

    def _short_of_shares(self) -> Flags:
        offers = self._offers
        return ~offers.buy & ((offers.american & offers.is_call) | offers.is_share)

    def _loses_below_zero(self) -> Flags:
        offers = self._offers
        return np.where(offers.buy, offers.is_future, offers.is_put)

    def _on_another_asset(self) -> Flags:
        """The later sides that nothing in their own rows ties to the market's expiry."""
        options = self._options
        earlier = {
            chain.underlying: chain for chain in options.chains if not options.is_later(chain)
        }

        def first_of(chain: ScreenedChain) -> ScreenedChain:
            return earlier.get(chain.underlying, chain)

        def future_of(chain: ScreenedChain) -> float:
            return float(np.fmax.reduce(first_of(chain).rows["underlying_expiry"], initial=np.nan))

        spots = options.each_side(lambda chain: first_of(chain).spot or math.nan)
        agrees = np.abs(options.column("underlying_price") / spots - 1) <= SAME_PRICE
        # A basket or a payoff names the asset of a member that has no options at its expiry.
        agrees |= options.each_side(lambda chain: first_of(chain) is chain)
        # Futures of neighbouring months are often that close.
        like_futures = np.array([facts.is_default(Fact.POSITIVE) for facts in options.facts])
        future, own_future = options.each_side(future_of), options.column("underlying_expiry")
        unnamed = np.isnan(future) & np.isnan(own_future)
        agrees &= ~like_futures[options.owner]
        return np.asarray(~np.where(unnamed, agrees, future == own_future))
