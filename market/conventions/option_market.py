"""Screened chains side by side as one market for the solver, and the way back to contracts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.exercise import COVERS, Strategy
from arbwatch.market.conventions.facts.figures import Figures
from arbwatch.market.conventions.instruments import (
    MOST_CONTRACTS,
    Offers,
    Sides,
    discount_of,
    offers_of,
    sides_of,
    tolerance_of,
    usable_offers,
)
from arbwatch.market.conventions.otc import on_members, otc_payoff
from arbwatch.market.conventions.roots import coin_of
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.records.chain import JoinedRows, Table, instant
from arbwatch.market.records.results import Kind, Leg, MarketKey, Ticket
from arbwatch.solver import Market, Payoff, Trade
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.table import PayoffTable

_SIDE_NAMES = (" bid", " ask")
_SIZED_IN_CONTRACTS = {"okx"}  # other coin venues take an order's size in coins or in dollars
_OF_SIDES = ("sides", "raw", "market")
_OF_OFFERS = ("ids", "sizes", "lots", "ticket_order")
_LEG_COLUMNS = ("contract", "symbol", "type", "strike", "quoted_at")


class OptionMarket:
    """The market's instruments are the chains' sides, in order. Its profits are money."""

    def __init__(
        self,
        chains: Sequence[ScreenedChain],
        assumptions: Assumptions,
        assets: Sequence[str] = (),
        strategy: Strategy = Strategy.CARRY,
        *,
        repaired: bool = False,
        settles: MarketKey | None = None,
    ) -> None:
        """The market settles with the key `settles`, or else with the first chain.

        The assets are those given, then any that the chains name. If `repaired`, the market is
        searched at the repaired quotes, so that no chain has arbitrage of its own.
        """
        first = chains[0]
        self.chains, self.assumptions, self.strategy = chains, assumptions, strategy
        self.repaired, self.settles = repaired, settles or first.key
        self.currency = first.bridge.currency if first.bridge else first.key.currency
        self.facts = [chain.facts_under(assumptions) for chain in chains]
        self.is_one_asset = all(
            chain.key.kind == Kind.SINGLE and not chain.is_basket and chain.weights == first.weights
            for chain in chains
        ) and not set(assets).difference(first.weights)
        self.figures = self._figures()
        self._assets = assets
        self._rows: Table = (
            JoinedRows([chain.rows for chain in chains]) if chains[1:] else first.rows
        )
        counts = [len(chain.rows) for chain in chains]
        self._starts = np.cumsum([0, *counts])
        self._all_offers = offers_of(
            self._rows, np.arange(len(chains)).repeat(counts), self.figures
        )
        self.offers = self._usable(strategy)

    def for_strategy(self, strategy: Strategy) -> "OptionMarket":
        """The same chains under another strategy."""
        if strategy == self.strategy:
            return self
        other = self._with(strategy=strategy, offers=self._usable(strategy))
        del other.discount
        return other

    def take(self, sides: Ints) -> "OptionMarket":
        """The market of only these sides. It keeps all the chains."""
        return self._with(offers=self.offers.take(sides), sides=self.sides.take(sides))

    def with_sides(self, sides: Sides, discount: tuple[float, float]) -> "OptionMarket":
        """The same offers on other terms."""
        return self._with(sides=sides, discount=discount)

    def with_any_size(self) -> "OptionMarket":
        """The market in which a side without a quoted size has as much as is wanted."""
        contracts = np.where(np.isnan(self.sizes), MOST_CONTRACTS, self.sides.contracts)
        return self._with(sides=self.sides._replace(contracts=contracts))

    def __len__(self) -> int:
        return len(self.offers.row)

    def is_later(self, screened: ScreenedChain) -> bool:
        """Whether the chain settles after the market, as in a calendar."""
        return screened.key.settles != self.settles.settles

    @property
    def owner(self) -> Ints:
        """Each side's chain."""
        return self.offers.owner

    @property
    def american(self) -> Flags:
        return self.offers.american

    @property
    def quoted(self) -> Floats:
        return self.offers.quoted

    @cached_property
    def sides(self) -> Sides:
        """Their rows are numbered within each chain."""
        sides = sides_of(self.offers, self.figures, self.strategy)
        if self.chains[1:]:
            sides = sides._replace(row=sides.row - self._starts[self.owner])
        return sides

    @cached_property
    def discount(self) -> tuple[float, float]:
        """Today's bid and ask for one unit of cash, by the chains that settle with the market."""
        figures, settling = self.figures, ~self.figures.later
        if self.chains[1:] or figures.later.any():
            settling = settling if settling.any() else ~settling
            figures = figures._replace(days=figures.days * 0 + figures.horizon[settling].max())
        low, high = discount_of(figures, self.strategy)
        return float(low[settling].min()), float(high[settling].max())

    @cached_property
    def tolerance(self) -> float:
        return float(tolerance_of(self.figures, self.assumptions)[0])

    @cached_property
    def ids(self) -> list[str]:
        """The names of the solver's instruments."""
        venues = (self._at_venue(chain.key.venue) for chain in self.chains)
        endings = np.array([[venue + side for side in _SIDE_NAMES] for venue in venues], object)
        return [*(self.column("contract") + endings[self.owner, self.offers.buy * 1]).tolist()]

    @cached_property
    def raw(self) -> Market:
        """At the quotes as they were received."""
        sides = self.sides
        bought, size = sides.buy == (sides.units > 0), sides.contracts * np.abs(sides.units)
        return Market(
            self.ids,
            self._payoffs(),
            np.where(bought, np.nan, sides.price),
            np.where(bought, sides.price, np.nan),
            size,
            size,
            discount=self.discount,
        )

    @cached_property
    def market(self) -> Market:
        """What is searched. Repair only widens, so its trades hold at the raw quotes too."""
        raw, moves = self.raw, self.sides.repair
        return replace(raw, bid=raw.bid - moves, ask=raw.ask + moves) if self.repaired else raw

    def column(self, name: str) -> np.ndarray:
        """A column of the quotes, with one entry for each side."""
        return self._rows[name][self.offers.row]

    def each_side(self, of_chain: Callable[[ScreenedChain], object]) -> np.ndarray:
        """A property of each chain, with one entry for each side."""
        return np.asarray(np.array([of_chain(chain) for chain in self.chains])[self.owner])

    @cached_property
    def sizes(self) -> Floats:
        """In contracts; NaN where the feed gave none."""
        return np.where(self.offers.buy, self.column("ask_size"), self.column("bid_size"))

    @cached_property
    def lots(self) -> Floats:
        """In contracts. Shares that an exercise must settle come in whole contracts' worth."""
        lots, offers = self.column("lot"), self.offers
        if self.strategy != Strategy.EXERCISE:
            return lots
        return np.where(offers.is_share, np.maximum(lots, offers.multiplier.max(initial=1.0)), lots)

    @cached_property
    def ticket_order(self) -> Ints:
        """The sides as a ticket lists them: a basket first, and then by underlying and strike."""
        places = [(not chain.is_basket, chain.underlying) for chain in self.chains]
        strikes, names = (
            (self.offers.strike * ~self.offers.is_future).tolist(),
            self.column("contract"),
        )
        keys = [*zip(map(places.__getitem__, self.owner.tolist()), strikes, names, strict=True)]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.intp)

    def contracts_of(self, trade: Trade) -> Floats:
        """How many contracts of each side the trade buys, or sells if negative."""
        quantities: Floats = np.array([trade.legs.get(name, 0.0) for name in self.ids], float)
        return quantities / self.sides.units

    def trade_of(self, contracts: Floats, cash: float) -> Trade:
        """The inverse of `contracts_of`."""
        quantities = (contracts * self.sides.units).tolist()
        return Trade(
            cash, {name: held for name, held in zip(self.ids, quantities, strict=True) if held}
        )

    def ticket(self, trade: Trade) -> Ticket:
        """The trade in contracts, with its profit at the quoted prices."""
        contracts = self.contracts_of(trade)
        held = np.flatnonzero(contracts)
        return self.take(held).ticket_of(contracts[held], trade.cash)

    def ticket_of(self, contracts: Floats, cash: float) -> Ticket:
        """The same for a trade that holds some of every side."""
        lots = np.rint(contracts / self.lots)
        is_whole = np.abs(contracts / self.lots - lots) <= 1e-12 * np.abs(lots)
        contracts = np.where(is_whole, (lots * self.lots).round(12), contracts)
        sides, offers = self.sides, self.offers
        cost = (contracts * sides.units) @ sides.price + cash * self.discount[int(cash > 0)]
        columns = [self.owner, contracts, offers.quoted, offers.multiplier, sides.fee, self.sizes]
        columns += map(self.column, _LEG_COLUMNS)
        legs = map(self._leg, *(column[self.ticket_order].tolist() for column in columns))
        return Ticket(tuple(legs), cash, -float(cost), bool(is_whole.all()))

    def trade(self, ticket: Ticket) -> Trade:
        """The inverse of `ticket`. A leg that is not quoted keeps its name."""
        units = dict(zip(self.ids, self.sides.units.tolist(), strict=True))
        legs: dict[str, float] = {}
        for leg in ticket.legs:
            name = leg.contract + self._at_venue(leg.venue) + _SIDE_NAMES[leg.quantity > 0]
            legs[name] = legs.get(name, 0.0) + leg.quantity * units.get(name, 1.0)
        return Trade(ticket.cash, legs)

    @cached_property
    def _spans_venues(self) -> bool:
        first = self.chains[0]
        return bool(first.bridge) or any(
            chain.key.venue != first.key.venue for chain in self.chains
        )

    def _at_venue(self, venue: str) -> str:
        return f" at {venue}" if venue and self._spans_venues else ""

    def _with(self, **changes: Any) -> "OptionMarket":
        """A copy with these attributes, which works out afresh whatever depends on the sides."""
        other = object.__new__(OptionMarket)
        vars(other).update(vars(self), discount=self.discount, tolerance=self.tolerance)
        for name in (*_OF_SIDES, *_OF_OFFERS) if "offers" in changes else _OF_SIDES:
            vars(other).pop(name, None)
        vars(other).update(changes)
        return other

    def _usable(self, strategy: Strategy) -> Offers:
        offers = self._all_offers
        if strategy == Strategy.CARRY:
            return offers
        usable = usable_offers(offers, strategy)
        if strategy in COVERS and any(baskets := [len(chain.weights) > 1 for chain in self.chains]):
            # A basket's option is covered by its members', but not theirs by it.
            usable = usable & (offers.buy | np.array(baskets)[offers.owner])
        return offers.take(usable)

    def _figures(self) -> Figures:
        chains, end = self.chains, self.settles.expiry
        days = np.array([(chain.key.expiry - chain.today).days for chain in chains], float)
        horizon = np.array([(end - chain.today).days for chain in chains], float)
        price, miss, cash = np.array([(chain.price, chain.miss, chain.cash) for chain in chains]).T
        later, *flags = np.array(
            [
                (self.is_later(chain), chain.spot is not None, chain.inverse, chain.is_crypto)
                for chain in chains
            ]
        ).T
        today, lag = [chain.today for chain in chains], self.assumptions.settlement_days
        figures = Figures.of(self.facts, today, np.maximum(days, 0), lag, price, *flags)
        # Only an asset that nothing else is written on can be moved to keep it above zero.
        shift = (figures.shift.max() if self.is_one_asset else 0.0) - cash
        figures = figures._replace(
            horizon=np.maximum(horizon, 0), later=later, miss=miss, shift=shift
        )
        if not chains[0].bridge:
            return figures
        spot, index, exchange = np.array([_bridge_figures(chain) for chain in chains]).T
        return figures._replace(bridged=spot > 0, spot=spot, index_gap=index, exchange=exchange)

    def _leg(
        self,
        chain: int,
        contracts: float,
        price: float,
        multiplier: float,
        fee: float,
        size: float,
        contract: str,
        symbol: str,
        kind: str,
        strike: float,
        quoted_at: float,
    ) -> Leg:
        screened = self.chains[chain]
        unit, per_contract = _order_unit(screened, kind, multiplier)
        return Leg(
            contract=contract,
            symbol=symbol,
            underlying=screened.underlying,
            type=kind,
            strike=strike if kind in ("call", "put") else None,
            quantity=contracts,
            price=price,
            multiplier=multiplier,
            fee=abs(contracts) * fee,
            size=size if size == size else None,
            quoted_at=instant(quoted_at),
            expiry=None if kind == "stock" else screened.key.expiry,
            venue=screened.key.venue,
            unit=unit,
            amount=abs(contracts)
            if per_contract == 1
            else round(abs(contracts) * per_contract, 10),
        )

    def _otc_payoff(self, side: int) -> Payoff:
        dealer = self.chains[self.owner[side]]
        payoff = otc_payoff(dealer.rows["payoff"][self.sides.row[side]])
        if dealer.underlying in dealer.weights or dealer.underlying not in payoff.assets:
            return payoff
        worse = -dealer.miss if self.sides.buy[side] else dealer.miss
        return on_members(payoff, dealer.underlying, dealer.weights, worse)

    def _payoffs(self) -> PayoffTable:
        sides, first = self.sides, self.chains[0]
        if self.is_one_asset:
            weights = np.array([[*first.weights.values()]])
            level = np.zeros(len(self), np.intp)
            return PayoffTable.vanillas([*first.weights], weights, level, sides.shape, sides.strike)
        is_listed = np.array([chain.key.kind == Kind.SINGLE for chain in self.chains])
        listed = [chain for chain in self.chains if chain.key.kind == Kind.SINGLE]
        vanilla = is_listed[self.owner]
        otc = [self._otc_payoff(side) for side in np.flatnonzero(~vanilla).tolist()]
        named = [*(chain.weights for chain in listed), *(payoff.assets for payoff in otc)]
        assets = list(dict.fromkeys([*self._assets, *(name for names in named for name in names)]))
        column = {name: at for at, name in enumerate(assets)}
        weights = np.zeros((len(listed), len(assets)))
        for at, chain in enumerate(listed):
            weights[at, [column[name] for name in chain.weights]] = [*chain.weights.values()]
        level = (np.cumsum(is_listed) - 1)[self.owner[vanilla]]
        table = PayoffTable.vanillas(
            assets, weights, level, sides.shape[vanilla], sides.strike[vanilla]
        )
        if not otc:
            return table
        order = np.argsort(np.argsort(~vanilla, kind="stable"))
        return table.join(PayoffTable.of(assets, otc)).take(order)


def _bridge_figures(screened: ScreenedChain) -> tuple[float, float, float]:
    """`spot`, `index_gap` and `exchange`, as in `Figures`."""
    bridge = screened.bridge
    assert bridge is not None
    if screened.inverse:
        # Its coins are counted at the venue's index, and sold at the market's price.
        return bridge.spot, bridge.index, bridge.conversion + bridge.index / 2
    return bridge.spot, bridge.index, bridge.peg * (screened.key.currency != bridge.currency)


def _order_unit(screened: ScreenedChain, kind: str, multiplier: float) -> tuple[str, float]:
    """The unit in which the venue takes an order's size, and how many make one contract."""
    if kind == "stock":
        return "shares", 1.0
    if not screened.is_crypto or screened.key.venue in _SIZED_IN_CONTRACTS:
        return "contracts", 1.0
    if screened.inverse and kind == "future":
        return "USD", multiplier
    return coin_of(screened.underlying), multiplier
