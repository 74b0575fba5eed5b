"""One expiry of a basket, and what its members offer to cover it with."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.conventions.exercise import COVERS, Strategy, can_cover
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.roots import USUAL_MULTIPLIER, known_root
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.composition import Composition
from arbwatch.market.funds.covers import CoverCurve, CoverMarket, Offers, offers_of
from arbwatch.market.funds.listed import Listed
from arbwatch.market.records.chain import rows_from_json
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.results import MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.solver.arrays import Flags, Floats, Ints

_NO_QUOTE = (
    "members without options are bought as shares at their `underlying_price`, or at the holdings "
    "file's price, which is no quote: add their share quotes"
)


class BasketExpiry:
    """`own` numbers the basket's chains among the listed ones. `time` is when they were quoted.

    `symbols` are the members, and `values` their shares of the basket's value. An offer's `side`
    is its place in the listed sides or, beyond those, among the shares'.
    """

    def __init__(
        self,
        key: MarketKey,
        basket: Basket,
        composition: Composition,
        listed: Listed,
        own: Sequence[int],
        time: float,
    ) -> None:
        self.key, self.composition, self.listed, self.time = key, composition, listed, time
        self._basket, self._own = basket, own
        self.own_keys = [listed.chains[at].key for at in own]
        self.price = listed.prices[plain_symbol(basket.symbol)].known
        self.symbols = [*composition.weights]
        self.scope = listed.scope(key, time, self.symbols)
        self._weights = np.array([*composition.weights.values()])
        self.values: Floats = np.array([*composition.shares_of_value().values()])
        self._numbers = {symbol: number for number, symbol in enumerate(self.symbols)}
        self._member = np.array([self._numbers.get(name, -1) for name in listed.numbers], np.intp)
        self._curves: dict[tuple[bool, bool, float, bool], CoverCurve | None] = {}
        self._markets: dict[bool, dict[Strategy, OptionMarket]] = {False: {}, True: {}}

    def members_in(self, chains: Flags) -> Flags:
        """Which members have any of these chains."""
        members = Groups(self._member[self.listed.underlying[chains]], len(self.symbols))
        return np.asarray(members.total() > 0)

    @property
    def is_complete(self) -> bool:
        """Whether every member can be sold as well as bought, at this expiry."""
        has_shares = [symbol in self.scope.shares for symbol in self.symbols]
        return bool((self.members_in(self.scope.together) | has_shares).all())

    @property
    def has_shares(self) -> bool:
        """Whether any member is covered by its shares, quoted or not."""
        return bool(self.scope.shares or self._unquoted)

    @cached_property
    def strategies(self) -> list[Strategy]:
        assumptions = self.listed.assumptions
        covers = any(can_cover(self.listed.chains[at], assumptions) for at in self._own)
        return [*(COVERS if covers else ()), Strategy.CARRY] if self._own else []

    def on_members(self, chain: ScreenedChain) -> ScreenedChain:
        """A chain of the basket, listed or OTC, written on its members."""
        basket, composition, spelling = self._basket, self.composition, self.listed.spelling
        is_stated = "tracking" in basket.model_fields_set
        tracking = 0.0 if basket.is_twin and not is_stated else basket.tracking
        price = self.listed.prices[plain_symbol(basket.symbol)].rough
        weights = {spelling.get(name, name): weight for name, weight in composition.weights.items()}
        # An OTC payoff has no one strike to move by the cash, so that counts as a miss.
        cash, unplaced = (0.0, composition.cash) if chain.key.is_otc else (composition.cash, 0.0)
        chain = replace(
            chain,
            weights=weights,
            cash=cash,
            miss=tracking * (price if chain.key.is_otc else chain.price) + abs(unplaced),
            tracking_stated=is_stated or basket.is_twin,
        )
        if composition.note:
            chain = chain.with_note("holdings", composition.note)
        return chain.with_doubt(composition.doubt) if composition.doubt else chain

    def own_chains(self, sound: bool) -> list[ScreenedChain]:
        """The basket's. Wherever `sound` is set, the contradicted quotes are left out."""
        return [*map(self.on_members, self.listed.both_sides(self._own, sound))]

    def market(self, chains: Sequence[ScreenedChain], strategy: Strategy) -> OptionMarket:
        assumptions = self.listed.assumptions
        return OptionMarket(chains, assumptions, (), strategy, repaired=True, settles=self.key)

    def own_market(self, strategy: Strategy, sound: bool) -> OptionMarket:
        """The basket's quotes alone. Its strategies and its ladder share the work."""
        if not (known := self._markets[sound]):
            known[strategy] = self.market(self.own_chains(sound), strategy)
        elif strategy not in known:
            known[strategy] = next(iter(known.values())).for_strategy(strategy)
        return known[strategy]

    def curve(self, own: OptionMarket, is_put: bool, sound: bool) -> CoverCurve | None:
        """The members' cover for the basket's market `own`. None if no call can have one."""
        only_american = own.strategy in COVERS and self._has_european
        mass = own.discount[1]
        if (terms := (is_put, only_american, mass, sound)) not in self._curves:
            asks = self._asks(is_put, only_american, sound)
            asks = asks if is_put else asks.joined(self._shares)
            self._curves[terms] = CoverCurve.of(asks, self._weights, mass, is_put)
        return self._curves[terms]

    def cover_market(self, own: OptionMarket, is_put: bool, sound: bool) -> CoverMarket | None:
        """The basket's options of one type against that cover."""
        if (curve := self.curve(own, is_put, sound)) is None:
            return None
        first, buy = np.zeros(len(own.owner), np.intp), own.sides.buy
        bids, asks = (offers_of(own, side, first, is_put) for side in (~buy, buy))
        return CoverMarket(bids, asks, curve)

    def member_chains(self, sides: Ints) -> list[ScreenedChain]:
        """The chains of these offers, and all quoted shares, with which a ticket is topped up."""
        count = len(self.listed.sides.chain)
        bought = self._shares.member[sides[sides >= count] - count].tolist()
        return [
            *self.listed.with_only(sides[(sides >= 0) & (sides < count)], self.key),
            *map(_without_bids, self.scope.shares.values()),
            *(self._unquoted_shares(self.symbols[at]) for at in bought if at in self._unquoted),
        ]

    def is_firm(self, offers: Offers) -> Flags:
        """Which offers have a size and a time, or are at least quoted shares."""
        is_quoted = ~np.isin(self._shares.member, [*self._unquoted])
        return np.asarray(np.append(self.listed.sides.is_firm, is_quoted)[offers.side])

    def _asks(self, is_put: bool, only_american: bool, sound: bool) -> Offers:
        asks = self.listed.asks(self.scope, is_put, only_american, sound)
        return asks._replace(member=self._member[asks.member])

    @cached_property
    def _has_european(self) -> bool:
        sides = self.listed.sides
        return bool(self.scope.together[sides.chain[~sides.exercisable]].any())

    @cached_property
    def _unquoted(self) -> dict[int, float]:
        """Today's price of each member that has no call and no share on offer, but can be held."""
        listed, prices = self.listed, {}
        offered = Groups(self._asks(False, False, False).member, len(self.symbols)).total() > 0
        for at in np.flatnonzero(~offered).tolist():
            symbol = self.symbols[at]
            root, price = known_root(symbol, listed.assumptions), listed.prices.get(symbol)
            is_index = root is not None and (root.exercise == "european" or root.assigned == "cash")
            quoted = self.scope.shares.get(symbol)
            has_ask = quoted is not None and np.isfinite(quoted.rows["ask"]).any()
            if not (is_index or has_ask or (price and price.known is None)):
                prices[at] = self.composition.prices[symbol]
        return prices

    @cached_property
    def _shares(self) -> Offers:
        """The members' shares, as calls struck at zero: those that are quoted, then the others."""
        asks = [
            (self._numbers[symbol], ask + (fee if fee > 0 else 0.0), size)
            for symbol, chain in self.scope.shares.items()
            for ask, fee, size in chain.rows[["ask", "fee", "ask_size"]].tolist()
            if ask > 0
        ]
        asks += [(at, price, np.nan) for at, price in self._unquoted.items()]
        member, price, size = np.array(asks, float).reshape(-1, 3).T
        sides = len(self.listed.sides.chain) + np.arange(len(asks))
        size = np.nan_to_num(size, nan=USUAL_MULTIPLIER)
        return Offers(member.astype(np.intp), np.zeros(len(asks)), price, size, sides)

    def _unquoted_shares(self, symbol: str) -> ScreenedChain:
        name, price = self.listed.spelling.get(symbol, symbol), self.composition.prices[symbol]
        row = dict.fromkeys(("exercise", "symbol", "payoff", "file"), "") | {
            "contract": f"{name} shares, not quoted",
            "type": "stock",
            "ask": price,
        }
        rows = rows_from_json([row | {"multiplier": 1.0, "lot": 1.0, "received_at": self.time}])
        return self.listed.shares_chain(symbol, rows, self.key, self.time).with_doubt(_NO_QUOTE)


def _without_bids(chain: ScreenedChain) -> ScreenedChain:
    rows = chain.rows.copy()
    rows["bid"] = np.nan
    return replace(chain, rows=rows)
