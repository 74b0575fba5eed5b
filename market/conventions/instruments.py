"""Quotes as one-sided European instruments that err against the trade, for one chain or many."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions import carry
from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.exercise import AT_FACE, COVERS, Strategy, american_rows
from arbwatch.market.conventions.facts.figures import Figures
from arbwatch.market.conventions.later_expiry import as_earlier_options
from arbwatch.market.conventions.roots import USUAL_MULTIPLIER
from arbwatch.market.records.chain import Table
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.payoff import Shape

# Larger sizes add nothing that anyone could trade, and cost the solver precision.
MOST_CONTRACTS = 1e6


class Offers(NamedTuple):
    """One entry for each bid and each ask, as it was quoted. Each chain's bids come first."""

    row: Ints
    owner: Ints  # its chain
    buy: Flags  # it is an ask
    is_call: Flags
    is_put: Flags
    is_future: Flags
    is_share: Flags
    american: Flags
    exercisable: Flags  # on any day, into the underlying
    quoted: Floats
    strike: Floats  # a future's is its price; a share's and an OTC quote's are zero
    multiplier: Floats
    contracts: Floats  # one lot where the size is unknown
    fee: Floats  # NaN where the row has none
    fee_cap: Floats
    delivery_fee: Floats
    repair: Floats  # in money for each contract

    def take(self, chosen: Flags | Ints) -> "Offers":
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Offers._make([column[at] for column in self])


class Sides(NamedTuple):
    """The offers as the solver sees them. Its quantity is contracts × `units`."""

    row: Ints
    owner: Ints
    buy: Flags
    shape: Ints
    strike: Floats
    price: Floats  # for one of the solver's units, with the fee
    units: Floats  # negative where buying the contract sells the solver's instrument
    contracts: Floats
    fee: Floats  # for each contract, in the market's currency
    repair: Floats  # by how much the chain's repair moves `price` against the trade
    exercisable: Flags

    def take(self, chosen: Flags | Ints) -> "Sides":
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Sides._make([column[at] for column in self])


class _Payoffs(NamedTuple):
    """Each side pays `units` × that of a call, a put or a forward with this strike."""

    strike: Floats
    units: Floats


def offers_of(rows: Table, chain: Ints, figures: Figures) -> Offers:
    """Every bid and ask that the chains bring. `chain` is each row's, and must not fall.

    A chain that settles after its market brings only its options' asks, and one on another venue
    only its options.
    """
    is_call, is_put, is_future, is_share = (
        rows["type"] == kind for kind in ("call", "put", "future", "stock")
    )
    has_bid, has_ask = ~np.isnan(rows["bid"]), ~np.isnan(rows["ask"])
    if (options_only := figures.later | figures.bridged).any():
        has_ask &= is_call | is_put | ~options_only[chain]
        has_bid &= (is_call | is_put | ~options_only[chain]) & ~figures.later[chain]
    bids, asks = np.flatnonzero(has_bid), np.flatnonzero(has_ask)
    row = np.concatenate([bids, asks])
    order = np.argsort(chain[row], kind="stable")
    row, buy = row[order], order >= len(bids)
    owner, is_future, is_share = chain[row], is_future[row], is_share[row]

    def of_side(bid_column: str, ask_column: str) -> Floats:
        return np.asarray(np.where(buy, rows[ask_column][row], rows[bid_column][row]))

    quoted, size = of_side("bid", "ask"), of_side("bid_size", "ask_size")
    american = american_rows(rows, figures.american[chain], figures.overrides_rows[chain])[row]
    is_call, is_put = is_call[row], is_put[row]
    unsized = np.maximum(rows["lot"][row], np.where(is_share, USUAL_MULTIPLIER, 1.0))
    return Offers(
        row,
        owner,
        buy,
        is_call,
        is_put,
        is_future,
        is_share,
        american,
        exercisable=american & ~figures.in_cash[owner],
        quoted=quoted,
        strike=np.where(is_call | is_put, rows["strike"][row], quoted * is_future),
        multiplier=rows["multiplier"][row],
        contracts=np.minimum(np.where(np.isnan(size), unsized, size), MOST_CONTRACTS),
        fee=rows["fee"][row],
        fee_cap=rows["fee_cap"][row],
        delivery_fee=rows["delivery_fee"][row],
        repair=of_side("bid_repair", "ask_repair"),
    )


def usable_offers(offers: Offers, strategy: Strategy) -> Flags:
    """Those that a trade of this strategy may take."""
    buy, shares = offers.buy, offers.is_share
    if strategy == Strategy.CARRY:
        return np.ones(len(buy), bool)
    if strategy == Strategy.BUY_WRITE:
        # Without bought calls or futures, only shares can meet the sold calls as the price rises.
        return np.asarray(offers.is_put | np.where(buy, shares, offers.is_call))
    if strategy == Strategy.EXERCISE:
        return shares | (offers.exercisable & buy)
    if strategy == Strategy.PUT_COVER:
        return offers.exercisable & offers.is_put
    # A bought share is a call struck at zero.
    return (shares & buy) | (offers.exercisable & offers.is_call)


def sides_of(
    offers: Offers, figures: Figures, strategy: Strategy, overnight: bool = False
) -> Sides:
    """With `overnight`, a cover pays for the night between an assignment and its answer.

    A leading axis of the figures carries over to the sides.
    """
    owner, is_option = offers.owner, offers.is_call | offers.is_put

    def of_chain(figure: np.ndarray) -> np.ndarray:
        return figure.take(owner, axis=-1)

    direction = np.where(offers.buy, 1.0, -1.0)
    payoffs = _Payoffs(_assignable(offers, figures, strategy, overnight), offers.multiplier)
    payoffs = _at_settlement(payoffs, offers, direction, figures, of_chain)
    if figures.later.any():
        payoffs = _at_horizon(payoffs, offers, figures, strategy)
    strike, units = payoffs
    shape = offers.is_call * Shape.CALL.value + offers.is_put * Shape.PUT.value
    if figures.shift.any():
        strike = strike + of_chain(figures.shift)
    if figures.in_coins.any():
        # The asset is y = price / S. A call pays (K / price)·(price / K − y)⁺ coins: a put on y.
        # A future on N dollars pays (N / price)·(price / K − y): a short forward on y.
        in_coins, price = of_chain(figures.in_coins), of_chain(figures.price)
        units = units * np.where(in_coins, np.where(is_option, strike, -1.0) / price, 1.0)
        strike = np.where(in_coins, price / np.where(in_coins, strike, 1.0), strike)
        mirrored = offers.is_put * Shape.CALL.value + offers.is_call * Shape.PUT.value
        shape = np.where(in_coins, mirrored, shape)

    premium, repair = offers.quoted * offers.multiplier * ~offers.is_future, offers.repair
    default_fee = of_chain(figures.fee / np.where(figures.inverse, figures.price, 1.0))
    fee = np.where(np.isnan(offers.fee), np.where(offers.is_share, 0.0, default_fee), offers.fee)
    fee = np.fmin(fee, np.where(is_option, offers.fee_cap * premium, np.nan))
    if figures.bridged.any():
        margin, spot = of_chain(figures.exchange), of_chain(figures.spot)
        units = units * (1 - direction * margin)
        margin = margin + of_chain(figures.spot_error)
        premium = premium * spot * (1 + direction * margin)
        fee, repair = fee * spot * (1 + margin), repair * spot * (1 + margin)
    price = (premium + direction * fee) / units
    if figures.moved.any():
        move = figures.moved * np.where(figures.in_coins, 1.0, figures.price)
        price = price + direction * np.sign(units) * of_chain(move)
    return Sides(
        offers.row,
        owner,
        offers.buy,
        shape,
        strike,
        price,
        units,
        offers.contracts,
        fee,
        repair=repair / np.abs(units),
        exercisable=offers.exercisable,
    )


def discount_of(figures: Figures, strategy: Strategy) -> tuple[Floats, Floats]:
    """For each chain, today's bid and ask for one unit of a trade's cash.

    A cover's cash may be needed on any day, and earns nothing. None is ever borrowed, since at
    some price options of one type are all worthless.
    """
    days, lag = figures.days, figures.lag
    if strategy == Strategy.EXERCISE:
        return (np.ones(len(days)),) * 2
    if strategy in COVERS:
        return (1 / carry.kept_share(figures.forward_low, days, lag),) * 2
    return carry.discount_band(figures.rate_low, figures.rate_high, days, lag)


def tolerance_of(figures: Figures, assumptions: Assumptions) -> Floats:
    """`min_profit`, in the currency of each chain's market."""
    # A hair less, so that rounding does not decide about a trade that earns exactly that.
    return (1 - 1e-6) * assumptions.min_profit / np.where(figures.in_coins, figures.price, 1.0)


def _assignable(offers: Offers, figures: Figures, strategy: Strategy, overnight: bool) -> Floats:
    """The strikes, moved by what assignment can cost an American option or sold shares."""
    strike, owner, is_put = offers.strike, offers.owner, offers.is_put
    if strategy == Strategy.EXERCISE and figures.unexercisable.any():
        return np.where(figures.unexercisable.take(owner, axis=-1), np.inf, strike)
    early = offers.american | offers.is_share
    if (strategy in AT_FACE and not (overnight and strategy in COVERS)) or not early.any():
        return strike
    if strategy == Strategy.CARRY:
        # A sold share is a call struck at zero that has already been assigned.
        calls = carry.short_call_strikes(strike, owner, figures)
    else:
        # A strike that is received is held as cash.
        low = figures.night_low if strategy in COVERS else figures.forward_low
        calls = strike * carry.kept_share(low, figures.horizon, figures.lag).take(owner, axis=-1)
    if strategy not in COVERS:
        sold = np.where(is_put, carry.short_put_strikes(strike, owner, figures), calls)
        return np.where(early & ~offers.buy, sold, strike)
    if strategy == Strategy.PUT_COVER:
        interest = np.abs(strike) * (carry.overnight_growth(figures).take(owner, axis=-1) - 1)
        return np.where(offers.buy, np.minimum(calls, strike), strike + interest)
    return np.where(offers.buy, strike, calls - carry.overnight_cost(figures).take(owner, axis=-1))


def _at_settlement(
    payoffs: _Payoffs,
    offers: Offers,
    direction: Floats,
    figures: Figures,
    of_chain: Callable[[np.ndarray], np.ndarray],
) -> _Payoffs:
    """Let the price on which each side settles stray against the trade.

    A fee that is a share of the settlement price, and the gap to another venue's index, scale that
    price. A basket's tracking error shifts it.
    """
    strike, units = payoffs
    is_scaled = (offers.delivery_fee > 0).any() or (figures.delivery_fee > 0).any()
    if not (is_scaled or figures.miss.any() or figures.index_gap.any()):
        return payoffs
    rising = np.where(offers.is_put, -direction, direction)  # whether it gains as the price rises
    strike = strike + of_chain(figures.miss) * rising
    stated, is_option = of_chain(figures.delivery_fee), offers.is_call | offers.is_put
    share = np.where(is_option & ~np.isnan(stated), stated, offers.delivery_fee)
    share = np.fmax(share, 0.0) + of_chain(figures.index_gap) / 2
    scale = 1 - share * rising
    # A future on N dollars pays N/F − N/S coins, and its fee is that share of N/S.
    in_coins, more = of_chain(figures.inverse) & ~is_option, 1 + share * direction
    return _Payoffs(
        np.where(in_coins, strike * more, strike / scale), units * np.where(in_coins, more, scale)
    )


def _at_horizon(
    payoffs: _Payoffs, offers: Offers, figures: Figures, strategy: Strategy
) -> _Payoffs:
    """An option of a later expiry counts at its exercise value or, if European, its lower bound."""
    strike, units = payoffs
    owner, is_put = offers.owner, offers.is_put
    held = ~offers.exercisable | figures.unexercisable.take(owner, axis=-1)
    if not (held := held & figures.later[owner]).any():
        return payoffs
    bound, size = as_earlier_options(strike, is_put, owner, figures)
    if strategy != Strategy.CARRY:
        # If it is American after all, it must still answer an assignment.
        bound = np.where(is_put, np.minimum(bound, strike), np.maximum(bound, strike))
        size = np.minimum(size, 1.0)
    return _Payoffs(np.where(held, bound, strike), np.where(held, units * size, units))
