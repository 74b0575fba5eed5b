"""One chain's usable quotes, as a solver's market is built from them."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from statistics import median
from typing import Self

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.facts.clues import Chains, facts_of
from arbwatch.market.conventions.facts.interest import interest_of
from arbwatch.market.conventions.facts.record import Fact, Facts
from arbwatch.market.conventions.roots import STABLECOINS
from arbwatch.market.records.chain import PickledByColumn, Rows
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import MarketKey

YEARLY_CARRY = 0.1  # by which a forward can differ from the spot price in a year, as a rule
_NEAREST = 3  # strikes to the money


@dataclass(frozen=True)
class Bridge:
    """How one venue's chain enters a market across venues. The margins are those of `Link`."""

    currency: str  # of that market
    spot: float  # what one unit of the chain's currency is worth in it today
    index: float
    conversion: float
    peg: float


@dataclass(frozen=True, eq=False)
class ScreenedChain(PickledByColumn):
    """Everything about a chain that its instruments depend on."""

    key: MarketKey
    underlying: str
    rows: Rows  # a side that cannot be traded is NaN
    today: date
    price: float  # of the underlying, roughly: it sizes allowances and is never traded
    weights: dict[str, float]  # the underlying, in the market's assets
    miss: float = 0.0  # how far the underlying may end from that weighted sum
    bridge: Bridge | None = None
    doubt: str = ""  # why none of its quotes can be trusted, such as mixed series
    below_zero: bool = False  # the underlying's price may go negative
    spot: float | None = None  # the underlying's price, if the quotes give it
    forward: float | None = None  # the one that they imply
    facts: Facts | None = None  # None: whatever the assumptions and its own rows show
    cash: float = 0.0  # that one unit of a basket holds beside its members
    tracking_stated: bool = False  # `miss` is stated, or exact by contract, and not a default
    doubted: Mapping[str, str] = field(default_factory=dict)  # why, by contract
    notes: Mapping[str, str] = field(default_factory=dict)  # what a finding rests on, by topic

    def with_doubt(self, reason: str, contracts: Collection[str] | None = None) -> Self:
        """No trade that uses these contracts, or without them any of its quotes, is executable."""
        if contracts is None:
            return replace(self, doubt="; ".join(filter(None, (self.doubt, reason))))
        return replace(self, doubted={**self.doubted, **dict.fromkeys(contracts, reason)})

    def with_note(self, topic: str, words: str) -> Self:
        """Every finding of its market lists the words among what it rests on."""
        return replace(self, notes={**self.notes, topic: words})

    def across_venues(self, bridge: Bridge, assumptions: Assumptions) -> Self:
        """The chain in a market of several venues, which counts a coin's options in dollars."""
        facts = self.facts_under(assumptions)
        if self.is_crypto and facts.yields:
            dates = (self.today, self.key.expiry)
            rate, _, origin = interest_of(bridge.currency, False, *dates, assumptions, Reference())
            # A box of coin-settled options lends dollars at the futures' basis.
            band = min(*rate, *facts.yields), max(*rate, *facts.yields)
            origins = {**facts.origins, Fact.RATE: origin}
            facts = facts._replace(rate=band, forward_rates=band, origins=origins)
        return replace(self, bridge=bridge, facts=facts)

    def facts_under(self, assumptions: Assumptions) -> Facts:
        """Its own facts or, if it has none, those that need no reference data."""
        if self.facts is not None:
            return self.facts
        numbers = np.array([[0.0], [self.price], [self.spot], [self.forward]], float)
        flags = np.array([[self.inverse], [self.below_zero]])
        chains = Chains([self.key], [self.underlying], [self.today], *numbers, *flags)
        all_rows = Groups(np.zeros(len(self.rows), np.intp), 1)
        return facts_of(self.rows, all_rows, chains, assumptions, Reference())[0]

    @cached_property
    def inverse(self) -> bool:
        return bool(self.rows["inverse"].any())

    @cached_property
    def has_options(self) -> bool:
        return bool(np.isfinite(self.rows["strike"]).any())

    @cached_property
    def forwards_by_time(self) -> dict[float, tuple[float, float]]:
        """For each quote time with a few whole strikes, their forward and how far off it may be."""
        rows, pairs = self.rows, defaultdict(list)
        bids = np.nan_to_num(rows["bid"])
        mids, spreads = (rows["ask"] + bids) / 2, (rows["ask"] - bids) / 2
        columns = (rows["type"], rows["quoted_at"], rows["strike"], mids, spreads)
        quotes = [*zip(*(column[mids > 0].tolist() for column in columns), strict=True)]
        puts = {(time, strike): rest for kind, time, strike, *rest in quotes if kind == "put"}
        for kind, time, strike, mid, spread in quotes:
            if kind == "call" and (put := puts.get((time, strike))):
                pairs[time].append((abs(mid - put[0]), strike + mid - put[0], spread + put[1]))
        # Away from the money, the interest that parity leaves out adds to the error.
        interest = YEARLY_CARRY * (self.key.expiry - self.today).days / 365
        forwards = {}
        for time, strikes in pairs.items():
            if len(strikes) > 1 and not self.inverse:
                gaps, levels, spreads_there = zip(*sorted(strikes)[:_NEAREST], strict=True)
                # One wrong quote cannot move a median of three, but it can be either of two.
                error = abs(levels[0] - levels[1]) if len(levels) == 2 else 0.0
                forwards[time] = (
                    median(levels),
                    error + median(spreads_there) + interest * max(gaps),
                )
        return forwards

    @property
    def in_coins(self) -> bool:
        """Whether its market counts in coins, and has the inverse of the price as its asset."""
        return self.bridge is None and self.inverse

    @property
    def is_crypto(self) -> bool:
        return self.key.currency in STABLECOINS or self.inverse

    @property
    def is_basket(self) -> bool:
        """Whether it is written on other assets than its own underlying."""
        return not (self.bridge or self.inverse) and [*self.weights] != [self.underlying]
