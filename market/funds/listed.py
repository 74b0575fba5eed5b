"""The listed quotes of some underlyings, at every expiry, as one table of sides."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.facts.clues import SAME_PRICE
from arbwatch.market.conventions.facts.record import Assigned, Fact
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.roots import expires_at
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.covers import Offers, cheapest
from arbwatch.market.funds.faulty import Contradictions, ListedSides
from arbwatch.market.funds.prices import Price, prices_of
from arbwatch.market.records.chain import Rows
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.solver.arrays import Flags, Ints
from arbwatch.solver.payoff import Shape

_OTHER_ASSET = (
    "nothing shows that the later options are on the asset itself, and not on a future: give them "
    "an `underlying_price`, a quote of the shares, or an entry in `roots`"
)


class Scope(NamedTuple):
    """The chains that bear on one market, each as a flag."""

    key: MarketKey
    together: Flags  # they settle with it
    later: Flags  # they settle after it, and can be exercised when it does
    stale: Flags  # they would be one or the other, but were quoted at another time
    shares: dict[str, ScreenedChain]  # the shares' quotes of that time, by `plain_symbol`


def with_shares_once(chains: Sequence[ScreenedChain]) -> list[ScreenedChain]:
    """Every chain repeats its underlying's share quotes, but a market can trade them only once."""
    if len({chain.underlying for chain in chains}) == len(chains):
        return [*chains]
    seen, result = set(), []
    for chain in chains:
        is_share = chain.rows["type"] == "stock"
        is_repeat = chain.underlying in seen and is_share.any()
        result.append(replace(chain, rows=chain.rows[~is_share]) if is_repeat else chain)
        if is_share.any():
            seen.add(chain.underlying)
    return result


def _is_on_future(chain: ScreenedChain) -> bool:
    facts = chain.facts
    by_root = facts is not None and (not facts.holdable or facts.assigned is Assigned.FUTURE)
    return by_root or bool(np.isfinite(chain.rows["underlying_expiry"]).any())


def _doubting_futures(chain: ScreenedChain) -> ScreenedChain:
    """A basket or a payoff names an asset, which is not a future that outlives the options."""
    if not (chain.rows["underlying_expiry"] > expires_at(chain.key).timestamp()).any():
        return chain
    return chain.with_doubt(f"{chain.key.name} is on a later future, and not on the asset itself")


class Listed:
    """The options and shares that joint markets of one currency can draw on.

    `chains` are screened and repaired, each with the time of its quotes. `shares` are as received.
    """

    def __init__(
        self,
        chains: Sequence[ScreenedChain],
        times: Sequence[float],
        shares: Mapping[str, Rows],
        assumptions: Assumptions,
    ) -> None:
        self.chains, self.assumptions = [*map(_doubting_futures, chains)], assumptions
        self.times = np.array(times, float)
        self.symbols = [plain_symbol(chain.underlying) for chain in chains]
        self.spelling = dict(zip(self.symbols, (each.underlying for each in chains), strict=True))
        self.numbers = {symbol: number for number, symbol in enumerate(self.spelling)}
        self.underlying = np.array([self.numbers[symbol] for symbol in self.symbols], np.intp)
        self.ends = np.array([expires_at(chain.key).timestamp() for chain in chains])
        self.prices: dict[str, Price] = prices_of(chains, times, shares)
        self.spots = {name: price.low for name, price in self.prices.items() if price.is_spot}
        self._shares = shares

    def keys(self, chains: Flags) -> list[MarketKey]:
        return [self.chains[at].key for at in np.flatnonzero(chains).tolist()]

    def scope(self, key: MarketKey, time: float, symbols: Iterable[str]) -> Scope:
        """What these underlyings offer to a market whose own quotes are of that time."""
        symbols = set(map(plain_symbol, symbols))
        named = np.isin(self.underlying, [self.numbers.get(symbol, -1) for symbol in symbols])
        end = expires_at(key).timestamp()
        together = named & (self.ends == end)
        for at in np.flatnonzero(together).tolist():
            together[at] = self.chains[at].key.settles == key.settles
        later = named & (self.ends > end) & self._is_exercisable
        recent = np.abs(self.times - time) <= self.assumptions.stale_after.total_seconds()
        shares = {
            symbol: self.shares_chain(symbol, rows, key, time)
            for symbol in sorted(symbols & self._shares.keys())
            if len(rows := self._usable_shares(symbol, time))
        }
        return Scope(key, together & recent, later & recent, (together | later) & ~recent, shares)

    def asks(self, scope: Scope, is_put: bool, only_american: bool, sound: bool) -> Offers:
        """The options of one type that a market can buy, by their underlyings' `numbers`."""
        sides, at = self.sides, self._asks_of_type[is_put]
        chain = sides.chain[at]
        usable = (scope.together | scope.later)[chain] & sides.exercisable[at]
        if not only_american:
            usable |= scope.together[chain]
        if sound:
            usable &= self.contradictions.by[at] == 0
        at = at[usable]
        level = -sides.strike[at] if is_put else sides.strike[at]
        return Offers(sides.underlying[at], level, sides.price[at], sides.size[at], at)

    def with_only(self, asks: Ints, key: MarketKey) -> list[ScreenedChain]:
        """The chains of these asks, with no other quote, for the market of that key."""
        asks = asks[np.lexsort((self.sides.row[asks], self.sides.chain[asks]))]
        owner, chains = self.sides.chain[asks], []
        for start, end in pairwise([*np.flatnonzero(np.diff(owner, prepend=-1)), len(asks)]):
            chain = self.chains[owner[start]]
            rows = chain.rows[self.sides.row[asks[start:end]]]
            rows["bid"] = np.nan
            chain = replace(chain, rows=rows)
            is_guess = chain.key.settles != key.settles and not self._is_one_asset(chain)
            chains.append(chain.with_doubt(_OTHER_ASSET) if is_guess else chain)
        return chains

    def both_sides(self, numbers: Iterable[int], sound: bool) -> list[ScreenedChain]:
        """These chains, for one market. If `sound`, without the quotes that are contradicted."""
        return with_shares_once(
            [self.contradictions.sound_part(at) if sound else self.chains[at] for at in numbers]
        )

    def whole_chains(self, scope: Scope, sound: bool) -> list[ScreenedChain]:
        """The chains that settle with the market, with both sides, and all the quoted shares."""
        chains = self.both_sides(np.flatnonzero(scope.together).tolist(), sound)
        if not scope.shares:
            return chains
        quoted = {plain_symbol(each.underlying) for each in chains if "stock" in each.rows["type"]}
        return [*chains, *(each for symbol, each in scope.shares.items() if symbol not in quoted)]

    def cannot_cover(self, key: MarketKey) -> set[MarketKey]:
        """The chains that settle after this market, and cannot be exercised when it does."""
        return set(self.keys((self.ends > expires_at(key).timestamp()) & ~self._is_exercisable))

    def lone_shares(self, scope: Scope) -> int:
        """How many of the market's share quotes are in none of its chains."""
        chains = np.flatnonzero(scope.together | scope.later).tolist()
        symbols = scope.shares.keys() - {self.symbols[at] for at in chains}
        return sum(len(scope.shares[symbol].rows) for symbol in symbols)

    def later_chains(self, scope: Scope) -> list[ScreenedChain]:
        """The later American asks that no mix of others undercuts, among all or among the firm."""
        later, useful = scope._replace(together=np.zeros_like(scope.together)), []
        for is_put in (False, True):
            asks = self.asks(later, is_put, only_american=True, sound=True)
            firm = asks.take(self.sides.is_firm[asks.side])
            # Cash that costs twice its face undercuts nothing that any real price of it leaves.
            useful += [each.side[cheapest(each, 2.0)] for each in (asks, firm)]
        return self.with_only(np.unique(np.concatenate(useful)), scope.key)

    def faults(self, legs: Iterable[tuple[str, str, float]]) -> list[str]:
        """What is wrong with these legs, as `Contradictions.in_legs` takes them."""
        return self.contradictions.in_legs(legs)

    def shares_chain(self, symbol: str, rows: Rows, key: MarketKey, time: float) -> ScreenedChain:
        """Shares as a chain of their own, which settles with the market of that key."""
        name, price = self.spelling.get(symbol, symbol), float(np.fmax(rows["bid"], rows["ask"])[0])
        own = MarketKey(name, Kind.SINGLE, *key.terms)
        today = datetime.fromtimestamp(time, UTC).date()
        return ScreenedChain(own, name, rows, today, price, {name: 1.0})

    @cached_property
    def sides(self) -> ListedSides:
        """Every bid and ask of a call or a put."""
        together: dict[tuple[object, ...], list[int]] = defaultdict(list)
        for at, chain in enumerate(self.chains):
            together[chain.key.settles].append(at)
        empty = ListedSides._make(np.zeros(0, dtype) for dtype in "lll??ddd??d")
        parts = map(self._sides_of, together.values())
        return ListedSides._make(map(np.concatenate, zip(empty, *parts, strict=True)))

    @cached_property
    def contradictions(self) -> Contradictions:
        dividend = self.assumptions.unknown_dividend
        return Contradictions(self.sides, self.chains, self.times, self.ends, dividend)

    def _is_one_asset(self, chain: ScreenedChain) -> bool:
        """Whether anything shows a later chain to be on the asset itself: a fact, or its price."""
        is_known = not chain.facts_under(self.assumptions).is_default(Fact.UNDERLYING)
        price = self.spots.get(plain_symbol(chain.underlying))
        return is_known or bool(chain.spot and price and abs(chain.spot / price - 1) <= SAME_PRICE)

    @cached_property
    def _is_exercisable(self) -> Flags:
        """Which chains can be exercised early into the underlying itself, and not a future."""
        american = Groups(self.sides.chain, len(self.chains)).any(self.sides.exercisable)
        return np.asarray(american & ~np.array([*map(_is_on_future, self.chains)], bool))

    @cached_property
    def _asks_of_type(self) -> dict[bool, Ints]:
        """By underlying and level, which is the order that hulls need."""
        sides = self.sides
        level = np.where(sides.is_put, -sides.strike, sides.strike)
        (asks,) = np.nonzero(sides.buy)
        asks = asks[Groups(sides.underlying[asks], len(self.numbers)).order(level[asks])]
        return {is_put: asks[sides.is_put[asks] == is_put] for is_put in (False, True)}

    def _sides_of(self, numbers: list[int]) -> ListedSides:
        options = OptionMarket([self.chains[at] for at in numbers], self.assumptions)
        sides, chain = options.sides, np.array(numbers, np.intp)[options.owner]
        table = ListedSides(
            chain,
            sides.row,
            self.underlying[chain],
            sides.buy,
            sides.shape == Shape.PUT,
            np.where(sides.buy, sides.strike, options.offers.strike),
            sides.price + np.where(sides.buy, sides.repair, -sides.repair),
            sides.contracts * sides.units,
            sides.exercisable,
            np.isfinite(options.sizes) & np.isfinite(options.column("quoted_at")),
            np.full(len(sides.row), options.discount[0]),
        )
        is_option = sides.shape != Shape.FORWARD.value
        return table if is_option.all() else ListedSides._make(each[is_option] for each in table)

    def _usable_shares(self, symbol: str, time: float) -> Rows:
        """Screened as a chain's shares are: with a price, a size, and a time near the market's."""
        rows = self._shares[symbol].copy()
        for side in ("bid", "ask"):
            rows[side][(rows[side] <= 0) | (rows[f"{side}_size"] <= 0)] = np.nan
        age, oldest = np.abs(rows["quoted_at"] - time), self.assumptions.max_quote_age
        is_priced = np.isfinite(np.fmax(rows["bid"], rows["ask"])) & ~(rows["bid"] > rows["ask"])
        return np.asarray(rows[is_priced & (age <= oldest.total_seconds())])
