"""Which chains are scanned together: a basket, OTC quotes, twin contracts, or several venues."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.baskets import (
    TWINS,
    Basket,
    basket_at,
    holdings_of,
    may_deliver,
    members_of,
)
from arbwatch.market.conventions.otc import otc_payoff
from arbwatch.market.conventions.roots import ROOTS, STABLECOINS, coin_of, expires_at
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import times_of
from arbwatch.market.records.reference import Holdings, Reference
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.solver import MarketError


@dataclass(frozen=True)
class JointPlan:
    """A market of several chains. Its `kind` is "joint", whichever of the subclasses it is."""

    key: MarketKey
    chains: tuple[MarketKey, ...]  # all that it may need
    underlyings: frozenset[str]  # whose chains or shares it may need


@dataclass(frozen=True)
class OtcPlan(JointPlan):
    """One dealer's quotes, with other dealers' on the same assets and with the listed ones."""

    dealers: tuple[MarketKey, ...]  # the OTC chains among `chains`
    # For each asset without a listed chain that settles with it, the nearest that there are.
    nearest: dict[str, tuple[MarketKey, ...]]


@dataclass(frozen=True)
class BasketPlan(JointPlan):
    """One expiry of a basket, with every expiry of its members."""

    basket: Basket | None  # None if no entry is in force at this expiry
    holdings: Holdings | None = None
    otc: OtcPlan | None = None  # if there are OTC quotes under the basket's own name


@dataclass(frozen=True)
class TwinPlan(JointPlan):
    """Chains that settle on one price: XSP with SPXW, or two roots of one underlying."""


@dataclass(frozen=True)
class VenuesPlan(JointPlan):
    """One underlying's chains of one settlement time, with later American ones, across venues."""


def plan_joints(
    quotes: Quotes, baskets: Sequence[Basket], reference: Reference, assumptions: Assumptions
) -> list[JointPlan]:
    """Of plans with one key, a basket's comes before a dealer's, and that before any other."""
    catalogue = _Catalogue(quotes)
    otc = {plan.key: plan for plan in _plan_otc(catalogue)}
    plans: list[JointPlan] = [
        *_plan_roots(catalogue, assumptions),
        *_plan_venues(catalogue),
        *_plan_twins(catalogue),
        *otc.values(),
        *_plan_baskets(catalogue, baskets, reference, otc),
    ]
    by_key = {plan.key: plan for plan in plans}
    return [by_key[key] for key in sorted(by_key)]


class _Catalogue:
    """A batch's chains by ticker, in whichever spelling."""

    def __init__(self, quotes: Quotes) -> None:
        self.quotes = quotes
        self._spans = {plain_symbol(name): span for name, span in quotes.spans.items()}

    def listed(self, symbol: str) -> list[MarketKey]:
        span = self._spans.get(plain_symbol(symbol), range(0))
        return [key for key in self.quotes.keys[span.start : span.stop] if not key.is_otc]

    def underlying(self, key: MarketKey) -> str:
        return self.quotes.underlyings[self.quotes.index[key]]

    def rows(self, key: MarketKey) -> slice:
        at = self.quotes.index[key]
        return slice(*self.quotes.starts[at : at + 2].tolist())

    def may_be_american(self, key: MarketKey) -> bool:
        rows, root = self.rows(key), ROOTS.get(key.name)
        is_crypto = key.currency in STABLECOINS or self.quotes["inverse"][rows].any()
        if is_crypto or (root and root.exercise == "european"):
            return False
        is_option = np.isfinite(self.quotes["strike"][rows])
        return bool((is_option & (self.quotes["exercise"][rows] != "european")).any())

    def day(self, key: MarketKey) -> date:
        """When the chain was quoted."""
        newest = times_of(self.quotes.chain(self.quotes.index[key]).rows).max(initial=0.0)
        return datetime.fromtimestamp(newest, UTC).date()


def _plan_baskets(
    catalogue: _Catalogue,
    baskets: Sequence[Basket],
    reference: Reference,
    otc: dict[MarketKey, OtcPlan],
) -> Iterator[BasketPlan]:
    for symbol in dict.fromkeys(basket.symbol for basket in baskets):
        own, name = catalogue.listed(symbol), plain_symbol(symbol)
        today = catalogue.day(own[-1]) if own else date.max
        entries = [basket for basket in baskets if basket.symbol == symbol]
        named = {each for entry in entries for each in members_of(entry, reference, today)}
        names = frozenset(map(plain_symbol, {symbol, *named}))
        chains = tuple(key for each in sorted(names) for key in catalogue.listed(each))
        # A basket without quotes still gets one market, so that its absence is reported.
        anchors = own or sorted(chains, key=lambda key: (key.terms, key.venue))[-1:]
        keys = {key._replace(name=symbol, kind=Kind.JOINT) for key in anchors}
        dealt = {key._replace(name=symbol): key for key in otc if plain_symbol(key.name) == name}
        for key in sorted(keys | dealt.keys()):
            basket = basket_at(entries, symbol, key.expiry)
            if basket is None and key in dealt:
                continue
            holdings = holdings_of(basket, reference, today) if basket else None
            if key not in dealt:
                yield BasketPlan(key, chains, names, basket, holdings)
            else:
                dealer = otc[dealt[key]]
                both = tuple(dict.fromkeys((*chains, *dealer.chains)))
                yield BasketPlan(
                    dealer.key, both, names | dealer.underlyings, basket, holdings, dealer
                )


def _plan_otc(catalogue: _Catalogue) -> Iterator[OtcPlan]:
    quotes = catalogue.quotes
    assets = {
        key: _named_by(quotes["payoff"][catalogue.rows(key)]) for key in quotes.keys if key.is_otc
    }
    for key in assets:
        dealers, names = _connected(key, assets)
        listed = [
            each
            for name in sorted(names)
            for each in catalogue.listed(name)
            if each.currency == key.currency and each.expiry >= key.expiry
        ]
        nearest = {name: _nearest(catalogue.listed(name), key) for name in sorted(assets[key])}
        yield OtcPlan(
            key,
            (*listed, *dealers),
            frozenset(names | set(map(catalogue.underlying, dealers))),
            dealers,
            {name: keys for name, keys in nearest.items() if keys is not None},
        )


def _connected(
    key: MarketKey, assets: dict[MarketKey, set[str]]
) -> tuple[tuple[MarketKey, ...], set[str]]:
    """The OTC chains that settle with this one and are tied to it by assets, and those assets."""
    dealers, names = {key}, set(assets[key])
    peers = [each for each in assets if each.terms == key.terms]
    while tied := [each for each in peers if each not in dealers and assets[each] & names]:
        dealers.update(tied)
        names.update(*(assets[each] for each in tied))
    return tuple(sorted(dealers)), names


def _nearest(listed: list[MarketKey], market: MarketKey) -> tuple[MarketKey, ...] | None:
    """The last chain to settle before the market, and the first after. None if one is with it."""
    if any(key.terms == market.terms for key in listed):
        return None
    ordered, end = sorted(listed, key=expires_at), expires_at(market)
    before = [key for key in ordered if expires_at(key) <= end]
    return (*before[-1:], *ordered[len(before) :][:1])


def _named_by(payoffs: Iterable[str]) -> set[str]:
    names: set[str] = set()
    for text in set(payoffs):
        with suppress(MarketError):  # screening sets such a quote aside
            names.update(map(plain_symbol, otc_payoff(text).assets))
    return names


def _plan_twins(catalogue: _Catalogue) -> Iterator[TwinPlan]:
    for symbol, twin in TWINS.items():
        for key in catalogue.listed(symbol):
            that_day = [
                each
                for each in catalogue.listed(twin.of)
                if (each.expiry, each.currency) == (key.expiry, key.currency)
            ]
            together = [each for each in that_day if each.terms == key.terms]
            # Morning options expire on a month's third Friday, or the day before. On any other
            # day the file has left out the root, and the market is planned so as to say that.
            is_monthly = key.expiry.weekday() in (3, 4) and 14 <= key.expiry.day <= 21
            if others := together or ([] if is_monthly else that_day):
                joint = key._replace(name=symbol, kind=Kind.JOINT)
                yield TwinPlan(joint, (key, *others), frozenset({symbol, twin.of}))


def _plan_roots(catalogue: _Catalogue, assumptions: Assumptions) -> Iterator[TwinPlan]:
    """Two roots of one underlying that settle together, unless they are on two futures."""
    quotes, alike = catalogue.quotes, defaultdict(list)
    for series in quotes.series:
        key = series.key
        alike[series.underlying, key.kind, key.terms, key.venue].append(series)
    for (underlying, kind, terms, venue), group in alike.items():
        if len(group) < 2 or kind != Kind.SINGLE:
            continue
        on_future = defaultdict(list)
        for key, _, holdable in group:
            future = max(quotes["underlying_expiry"][catalogue.rows(key)].tolist(), default=0.0)
            if may_deliver(key.name, underlying, assumptions) and (holdable or future > 0):
                on_future[future if future > 0 else None].append(key)
        if len(keys := max(on_future.values(), key=len, default=[])) > 1:
            joint = MarketKey(underlying, Kind.JOINT, *terms, venue)
            yield TwinPlan(joint, tuple(keys), frozenset({underlying}))


def _plan_venues(catalogue: _Catalogue) -> Iterator[VenuesPlan]:
    """Quotes without a venue count as one more."""
    quotes = catalogue.quotes
    coins = {coin_of(series.underlying) for series in quotes.series if series.key.venue}
    groups: dict[tuple[str, str], list[MarketKey]] = defaultdict(list)
    for key, underlying, _ in quotes.series if coins else ():
        if not key.is_otc and (name := coin_of(underlying)) in coins:
            in_dollars = key.currency in STABLECOINS or quotes["inverse"][catalogue.rows(key)].any()
            groups[name, "USD" if in_dollars else key.currency].append(key)
    for (name, currency), keys in groups.items():
        if len({key.venue for key in keys}) < 2:
            continue
        american = [key for key in keys if catalogue.may_be_american(key)]
        for settles in {key.settles for key in keys}:
            together = {
                (key.venue, key.name): key for key in sorted(keys) if key.settles == settles
            }
            market = MarketKey(name, Kind.JOINT, *settles, currency)
            venues = {venue for venue, _ in together}
            later = [
                key
                for key in american
                if expires_at(key) > expires_at(market) and venues != {key.venue}
            ]
            if len(venues) > 1 or later:
                chains = (*together.values(), *later)
                yield VenuesPlan(market, chains, frozenset(map(catalogue.underlying, chains)))
