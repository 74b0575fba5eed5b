"""Model-free bounds on a payoff, from the repaired quotes of the listed options."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from arbwatch.market.conventions.baskets import basket_at, holdings_of, members_of
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.otc import resolved, written_payoff
from arbwatch.market.conventions.payoffs import PayoffSettings
from arbwatch.market.conventions.roots import expires_at
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.expiry import BasketExpiry
from arbwatch.market.funds.listed import Listed
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import instant
from arbwatch.market.records.results import Kind, Leg, MarketKey, Valuation
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans.engine import Rules, chain_scans
from arbwatch.market.scans.joints.assembly import (
    CannotJoin,
    listed_in,
    require_together,
    usable,
)
from arbwatch.market.scans.joints.baskets import BasketScanner
from arbwatch.market.scans.joints.plans import BasketPlan
from arbwatch.market.text import listed
from arbwatch.solver import ArbitrageError, MarketError, Payoff, Trade, bounds

_DUST = 1e-9  # of a hedge's largest leg


class ValuationError(MarketError):
    """The quotes at hand cannot bound the payoff. The message says why."""


class Hedge(NamedTuple):
    """A hedge as it is entered. Amounts are money, paid today if positive."""

    legs: tuple[Leg, ...]  # in contracts, at the quoted prices
    premiums: float
    fees: float
    cash: float  # received at expiry; negative is repaid
    cash_today: float  # what that costs today

    @property
    def cost(self) -> float:
        return self.premiums + self.fees + self.cash_today


class PayoffMarket(NamedTuple):
    """The repaired quotes against which a payoff is bounded."""

    options: OptionMarket
    quoted_at: datetime
    spelling: Mapping[str, str]
    spots: Mapping[str, float]

    def filled_in(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        """A payoff with this market's tickers, and today's prices where it starts from them."""
        return resolved(spec, self.spelling, self.spots)

    def payoff(self, spec: Mapping[str, Any]) -> Payoff:
        return written_payoff(self.filled_in(spec))

    def hedge(self, trade: Trade, notional: float) -> Hedge:
        """A bound's hedge, for so many units of the payoff."""
        least = _DUST * max(map(abs, trade.legs.values()), default=0.0)
        legs = {name: notional * held for name, held in trade.legs.items() if abs(held) > least}
        ticket = self.options.ticket(Trade(notional * trade.cash, legs))
        paid = (leg for leg in ticket.legs if leg.type != "future")
        return Hedge(
            ticket.legs,
            sum((leg.quantity * leg.multiplier * leg.price for leg in paid), 0.0),
            sum((leg.fee for leg in ticket.legs), 0.0),
            ticket.cash,
            ticket.cash * self.options.discount[int(ticket.cash > 0)],
        )


def chains_needed(payoff: PayoffSettings, quotes: Quotes, rules: Rules) -> list[MarketKey]:
    """Those that expire with a `dated` payoff, and for an asset that has none, all later ones."""
    assets, day = payoff.assets, payoff.day(date.min)
    names = payoff.underlyings(rules.baskets, rules.reference)
    symbols = {
        key: symbol
        for key, underlying, _ in quotes.series
        if key.kind == Kind.SINGLE and (symbol := plain_symbol(underlying)) in names
    }
    own = [key for key, symbol in symbols.items() if symbol in assets]
    if (market := _market_key(payoff, own)) is None:
        return []
    together = [key for key in symbols if key.terms == market.terms]
    lacking = assets - {symbols[key] for key in together}
    later = (key for key in own if symbols[key] in lacking and key.expiry >= day)
    return sorted({*together, *(key for key in later if key.currency == market.currency)})


def market_for(
    payoff: PayoffSettings, quotes: Quotes, rules: Rules, now: datetime | None
) -> PayoffMarket:
    """The `chains_needed`, repaired, as one market. A basket that cannot join is left out."""
    assets, day, assumptions = payoff.assets, payoff.day(date.min), rules.assumptions
    needed = sorted(quotes.index[key] for key in chains_needed(payoff, quotes, rules))
    scans = chain_scans(quotes.take(needed), rules, now)
    own = [pair for pair in usable(scans) if plain_symbol(pair[0].underlying) in assets]
    if any(chain.inverse for chain, _ in own):
        raise ValuationError("coin-settled options cannot bound a payoff")
    if (key := _market_key(payoff, [chain.key for chain, _ in own])) is None:
        raise ValuationError(f"no usable quotes for {listed(sorted(assets), ', ')} expiring {day}")
    try:
        require_together(((chain.key, time) for chain, time in own), assumptions)
    except CannotJoin as error:
        raise ValuationError(str(error)) from None
    offered = listed_in(scans, quotes.shares, key.currency, assumptions)
    time = max(time for _, time in own)
    scope = offered.scope(key, time, assets)
    chains = [*offered.whole_chains(scope, sound=False), *offered.later_chains(scope)]
    if missing := assets - {plain_symbol(chain.underlying) for chain in chains}:
        raise ValuationError(f"no usable quotes for {listed(sorted(missing), ', ')} expiring {day}")
    by_key = {each.scan.key: each for each in scans}
    for plan in _basket_plans(payoff, key, offered, rules):
        with suppress(CannotJoin):
            expiry = BasketScanner(plan, by_key, quotes.shares, assumptions).expiry(plan)
            if expiry.is_complete and not expiry.composition.doubt:
                chains = _with_basket(expiry, chains)
                break
    names = [offered.spelling.get(symbol, symbol) for symbol in sorted(assets)]
    options = OptionMarket(_on_one_index(chains), assumptions, names, repaired=True, settles=key)
    quoted_at = instant(time)
    assert quoted_at is not None
    return PayoffMarket(options, quoted_at, offered.spelling, offered.spots)


def value_payoff(
    payoff: PayoffSettings, quotes: Quotes, rules: Rules, now: datetime | None
) -> Valuation:
    """For one unit of the payoff, with hedges that pay the fees and survive early assignment."""
    market = market_for(payoff, quotes, rules, now)
    options, limit = market.options, payoff.time_limit.total_seconds()
    try:
        written = market.payoff(payoff.payoff)
        result = bounds(options.market, written, tolerance=payoff.tolerance, time_limit=limit)
    except ArbitrageError:
        raise ValuationError("the chains have a joint arbitrage, so no price fits them") from None
    except MarketError as error:
        raise ValuationError(str(error)) from None
    sides = (result.lower, result.upper)
    if stopped := [side.reason for side in sides if side.price is None and not side.unbounded]:
        raise ValuationError(f"no hedge was found: {stopped[0]}")
    gaps = [side.gap for side in sides if not side.unbounded]
    gap = None if None in gaps else max(filter(None, gaps), default=0.0)
    lower, upper = (side.price for side in sides)
    return Valuation(lower, upper, gap, options.currency, market.quoted_at, result.seconds)


def _market_key(payoff: PayoffSettings, keys: Iterable[MarketKey]) -> MarketKey | None:
    """When and in what the payoff settles: by default, with the last of that day's chains."""
    day = payoff.day(date.min)
    later = [key for key in keys if key.expiry >= day]
    settling = (key for key in later if payoff.settlement in (None, key.settlement))
    if that_day := [key for key in settling if key.expiry == day]:
        last = max(that_day, key=lambda key: (expires_at(key), key.terms))
        return MarketKey(payoff.name, Kind.JOINT, *last.terms)
    if later:
        currency = min(later, key=expires_at).currency
        return MarketKey(payoff.name, Kind.JOINT, day, payoff.settlement or "pm", currency)
    return None


def _basket_plans(
    payoff: PayoffSettings, key: MarketKey, quotes: Listed, rules: Rules
) -> list[BasketPlan]:
    """The baskets that say how the payoff's assets move together: first, the one with most."""
    assets, ranked = payoff.assets, []
    keys = tuple(chain.key for chain in quotes.chains)
    together = quotes.scope(key, quotes.times.max(), quotes.numbers).together
    for at in np.flatnonzero(together).tolist():
        chain = quotes.chains[at]
        basket = basket_at(rules.baskets, chain.underlying, key.expiry)
        if basket is None or quotes.symbols[at] in assets:
            continue
        members = set(map(plain_symbol, members_of(basket, rules.reference, chain.today)))
        if payoff.is_tied_by(members):
            own = chain.key._replace(name=basket.symbol, kind=Kind.JOINT)
            holdings = holdings_of(basket, rules.reference, chain.today)
            plan = BasketPlan(own, keys, frozenset(members), basket, holdings)
            ranked.append((len(assets & members), plan))
    return [plan for _, plan in sorted(ranked, key=lambda pair: -pair[0])]


def _with_basket(expiry: BasketExpiry, chains: Sequence[ScreenedChain]) -> list[ScreenedChain]:
    members = expiry.listed.whole_chains(expiry.scope, sound=False)
    joined = {chain.key for chain in members}
    others = (chain for chain in chains if chain.key not in joined)
    return [*expiry.own_chains(sound=False), *members, *others]


def _on_one_index(chains: Sequence[ScreenedChain]) -> list[ScreenedChain]:
    """Each crypto venue settles on an index of its own, so only one of them can hedge."""
    first = min((chain.key.venue for chain in chains if chain.is_crypto), default="")
    return [chain for chain in chains if not chain.is_crypto or chain.key.venue == first]
