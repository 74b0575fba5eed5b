"""The facts of a whole batch of chains, and its quotes under the conventions."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.exercise import AT_FACE, Strategy
from arbwatch.market.conventions.facts.clues import Chains, facts_of
from arbwatch.market.conventions.facts.figures import Figures
from arbwatch.market.conventions.facts.record import Fact, Facts
from arbwatch.market.conventions.instruments import (
    Offers,
    Sides,
    discount_of,
    offers_of,
    sides_of,
    tolerance_of,
    usable_offers,
)
from arbwatch.market.conventions.later_expiry import LowerBound, lower_bounds
from arbwatch.market.conventions.roots import STABLECOINS
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.conventions.screening import Screening
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import Kind
from arbwatch.solver.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Terms:
    """Arrays have one entry for each chain of `screening.quotes`."""

    screening: Screening
    assumptions: Assumptions
    reference: Reference
    facts: list[Facts]
    figures: Figures
    _sides: dict[Strategy, Sides] = field(default_factory=dict)

    def chain(self, at: int) -> ScreenedChain:
        return self.screening.chain(at, self.facts[at])

    def applies(self, strategy: Strategy) -> Flags:
        """The listed chains that are clean only if they are clean under this strategy."""
        applies = (
            self._is_listed if strategy == Strategy.CARRY else self._is_listed & self.can_cover
        )
        if strategy == Strategy.BUY_WRITE:
            return applies & self._has_shares
        return applies

    def sides(self, strategy: Strategy) -> Sides:
        """The sides that the strategy may take, as each chain's own `OptionMarket` has them."""
        if strategy not in self._sides:
            offers = self.offers
            usable = usable_offers(offers, strategy) & self.applies(strategy)[offers.owner]
            if strategy in AT_FACE:
                self._sides[strategy] = self._at_face.take(usable)
            else:
                offers = offers if usable.all() else offers.take(usable)
                self._sides[strategy] = sides_of(offers, self.figures, strategy)
        return self._sides[strategy]

    def discount(self, strategy: Strategy) -> tuple[Floats, Floats]:
        """Today's bid and ask for one unit of a trade's cash."""
        return discount_of(self.figures, strategy)

    def later_asks(self, later: Ints, sold: Ints) -> Sides:
        """For each pair of chains, the later one's asks in the sold one's carried calendar.

        Their `owner` is the pair's position.
        """
        offers = self.offers
        (asks,) = np.nonzero(offers.buy & (offers.is_call | offers.is_put))
        starts = np.searchsorted(offers.owner[asks], np.arange(len(self.facts) + 1))
        counts = np.diff(starts)[later]
        pair = np.repeat(np.arange(len(later)), counts)
        place = np.arange(len(pair)) + (starts[later] - (np.cumsum(counts) - counts))[pair]
        offers = offers.take(asks[place])._replace(owner=pair)
        return sides_of(offers, self._across(later, sold), Strategy.CARRY)

    def lower_bounds(self, later: Ints, sold: Ints) -> tuple[LowerBound, LowerBound]:
        """For each pair, the bounds on the later chain's European calls and on its puts."""
        return lower_bounds(self._across(later, sold))

    @cached_property
    def offers(self) -> Offers:
        quotes = self.screening.quotes
        return offers_of(quotes, quotes.owner, self.figures)

    @cached_property
    def tolerance(self) -> Floats:
        return tolerance_of(self.figures, self.assumptions)

    @cached_property
    def can_cover(self) -> Flags:
        """Whether the chain has options that can be exercised, on any day, into the underlying."""
        return self._any(self.offers.exercisable)

    @cached_property
    def has_european(self) -> Flags:
        """Whether it has options that cannot, which a calendar must carry."""
        offers = self.offers
        return self._any((offers.is_call | offers.is_put) & ~offers.exercisable)

    @cached_property
    def one_underlying(self) -> Flags:
        """Whether more than their prices shows that its expiries are all on one asset."""
        known = [facts.holdable and not facts.is_default(Fact.UNDERLYING) for facts in self.facts]
        return np.array(known, bool)

    @cached_property
    def holdable(self) -> Flags:
        return np.array([facts.holdable for facts in self.facts], bool)

    @property
    def shift(self) -> Floats:
        """What is added to the chain's strikes, because its price can be below zero."""
        return self.figures.shift

    @cached_property
    def _is_listed(self) -> Flags:
        quotes = self.screening.quotes
        is_listed = np.array([key.kind == Kind.SINGLE for key in quotes.keys], bool)
        return np.asarray(is_listed & (np.diff(quotes.starts) > 0))

    @cached_property
    def _has_shares(self) -> Flags:
        return self._any(self.offers.is_share)

    @cached_property
    def _at_face(self) -> Sides:
        return sides_of(self.offers, self.figures, Strategy.EXERCISE)

    def _any(self, offers: Flags) -> Flags:
        return Groups(self.offers.owner, len(self.facts)).any(offers)

    def _across(self, later: Ints, sold: Ints) -> Figures:
        figures, today = self.figures, self.screening.today
        horizon = figures.days[sold] + (today[sold] - today[later]).astype(float)
        return figures.take(later)._replace(
            horizon=horizon, later=np.ones(len(later), bool), price=figures.price[sold]
        )


def terms_of(screening: Screening, assumptions: Assumptions, reference: Reference) -> Terms:
    quotes = screening.quotes
    today: list[date] = screening.today.tolist()
    chains = Chains(
        quotes.keys,
        quotes.underlyings,
        today,
        screening.time,
        screening.price,
        screening.spot,
        screening.forward,
        screening.inverse,
        screening.below_zero,
    )
    facts = facts_of(quotes, quotes.by_chain, chains, assumptions, reference)
    days = [max((key.expiry - day).days, 0) for key, day in zip(quotes.keys, today, strict=True)]
    pegged = np.array([key.currency in STABLECOINS for key in quotes.keys], bool)
    figures = Figures.of(
        facts,
        today,
        np.array(days, float),
        assumptions.settlement_days,
        screening.price,
        ~np.isnan(screening.spot),
        screening.inverse,
        screening.inverse | pegged,
    )
    return Terms(screening, assumptions, reference, facts, figures)
