"""Scan each expiry of a basket against its members."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.conventions.exercise import COVERS, Strategy
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.roots import expires_at, known_root
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.composition import CannotWeigh, Composition, from_holdings, from_weights
from arbwatch.market.funds.description import cover_notes, indicators_of
from arbwatch.market.funds.expiry import BasketExpiry
from arbwatch.market.funds.ladder import CoverLadder
from arbwatch.market.funds.listed import Listed
from arbwatch.market.funds.tickets import FEW_MEMBERS
from arbwatch.market.records.chain import instant
from arbwatch.market.records.quotes import Reason
from arbwatch.market.records.results import Grade, MarketKey, Scan
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans.joints import otc
from arbwatch.market.scans.joints.assembly import (
    CannotJoin,
    JointScan,
    Request,
    Shares,
    conclude,
    finished,
    held,
    listed_in,
    require_together,
    search_own,
    unfinished,
)
from arbwatch.market.scans.joints.cover_search import search_covers
from arbwatch.market.scans.joints.plans import BasketPlan
from arbwatch.market.scans.single import ChainScan
from arbwatch.market.scans.verdict import Search
from arbwatch.market.text import counted, listed
from arbwatch.solver import Verdict

_MOST_STALE, _MOST_UNFINISHED = 0.5, 0.1  # of the basket's value
_MOST_FAULTS_NAMED = 2
_ONLY_COVERS = (
    "Some members have neither options of this expiry nor quoted shares, so only trades that buy "
    "the members' calls, or their puts, were searched."
)


class _Attempt(NamedTuple):
    searches: list[Search]
    headroom: float | None
    left_out: list[str]

    @property
    def trades(self) -> list[Search]:
        return [each for each in self.searches if each.detection.verdict == Verdict.ARBITRAGE]


class BasketScanner:
    """The work that the expiries of one basket share."""

    def __init__(
        self,
        plan: BasketPlan,
        scans: Mapping[MarketKey, ChainScan],
        shares: Shares,
        assumptions: Assumptions,
    ) -> None:
        self.keys, self.currency = plan.chains, plan.key.currency
        self._scans, self._assumptions, self._shares = scans, assumptions, shares
        self._weighed: list[tuple[Basket, Composition]] = []
        present = (scans[key] for key in plan.chains if key in scans)
        self.listed = listed_in(present, shares, self.currency, assumptions)
        self._underlyings = {  # by root
            chain.key.name: symbol
            for chain, symbol in zip(self.listed.chains, self.listed.symbols, strict=True)
        }

    def serves(self, plan: BasketPlan) -> bool:
        return (plan.chains, plan.key.currency) == (self.keys, self.currency)

    def scan(self, plan: BasketPlan, request: Request) -> JointScan:
        """A trade on sound quotes comes first. One that needs a faulty quote is only a suspect."""
        keys, dealers = self._in_scope(plan), None
        finished([key for key in keys if key.is_otc or self._is_own(key, plan)], self._scans)
        if plan.otc and plain_symbol(plan.key.name) not in self.listed.prices:
            return otc.scan_otc(plan.otc, self._scans, self._shares, request)
        if plan.otc and self._scans[plan.key].screened:
            dealers = otc.dealers_of(plan.otc, self._scans, self.listed)
        expiry = self.expiry(plan, dealers.time if dealers else None)
        failed = self._tolerated(unfinished(keys, self._scans), expiry)
        european = self.listed.cannot_cover(plan.key)
        offered = [self._scans[key] for key in keys if key in self._scans and key not in european]
        market = _BasketSearch(plan, expiry, dealers, request)
        attempt = market.attempt(sound=False)
        if faults := _faults_behind(attempt.trades, self.listed):
            sound = market.attempt(sound=True)
            if sound.trades:
                attempt, faults = sound._replace(headroom=attempt.headroom), []
        result = conclude(
            plan.key,
            attempt.searches,
            offered,
            market.joined,
            request,
            self.listed.lone_shares(expiry.scope),
        )
        notes = self._notes(expiry, offered, has_dealers=bool(dealers))
        if failed:
            notes["unfinished"] = f"Left out, as their own scans did not finish: {listed(failed)}."
        rungs = CoverLadder(expiry, notes).rungs if expiry.own_keys else ()
        indicators = indicators_of(expiry, rungs, self._vols)
        if len(expiry.symbols) == 1:  # such a basket is always nearly worth its cover
            indicators.pop("cover_ratio", None)
        scan = replace(result.scan, headroom=attempt.headroom, notes=notes, indicators=indicators)
        if scan.finding and not faults:  # grading may have turned to other quotes
            tickets = filter(None, (scan.finding.trade, scan.finding.simple))
            legs = (leg for ticket in tickets for leg in ticket.legs)
            faults = self.listed.faults((leg.venue, leg.contract, leg.quantity) for leg in legs)
        result = replace(result, scan=_as_suspect(scan, faults) if faults else scan)
        if plan.otc and market.with_dealers:
            terms = (market.with_dealers, market.unmatched, attempt.left_out, request)
            return otc.with_otc_details(result, plan.otc, *terms)
        return result

    def expiry(self, plan: BasketPlan, otc_time: float | None = None) -> BasketExpiry:
        """Raises `CannotJoin`."""
        key, quotes = plan.key, self.listed
        if plan.basket is None:
            raise CannotJoin(f"no weights for {key.name} are in force at this expiry")
        symbol = plain_symbol(key.name)
        own = [
            at
            for at in np.flatnonzero(quotes.underlying == quotes.numbers.get(symbol, -1)).tolist()
            if quotes.chains[at].key.terms == key.terms
            and (otc_time or quotes.chains[at].key.venue == key.venue)
        ]
        if otc_time:
            limit = self._assumptions.stale_after.total_seconds()
            own = [at for at in own if abs(quotes.times[at] - otc_time) <= limit]
        elif not own:
            mine = (self._scans[chain].screened for chain in self.keys if chain.terms == key.terms)
            if any(chain and chain.inverse for chain in mine):
                raise CannotJoin("coin-settled options join no basket and no OTC quotes")
            raise CannotJoin(f"no usable quotes for {key.name} at this expiry and settlement")
        time = otc_time or float(quotes.times[own].max())
        composition = self._composition(plan, plan.basket, time)
        expiry = BasketExpiry(key, plan.basket, composition, quotes, own, time)
        _require_members(expiry)
        return expiry

    def _notes(
        self, expiry: BasketExpiry, offered: Sequence[ChainScan], has_dealers: bool = False
    ) -> dict[str, str]:
        notes = cover_notes(expiry)
        if not (expiry.is_complete or has_dealers):
            notes["trades searched"] = _ONLY_COVERS
        own = set(expiry.own_keys)
        ranked = sorted(offered, key=lambda each: each.scan.key not in own)
        if faulty := [name for each in ranked for name in self._repaired.get(each.scan.key, ())]:
            notes["faulty quotes"] = (
                f"{counted(len(faulty), 'quote')} with arbitrage in the quote's own chain, such as "
                f"{faulty[0]}, counted only as repaired or not at all. See those chains' findings."
            )
        if roots := sorted({key.name for key in self._foreign if key.expiry >= expiry.key.expiry}):
            notes["other roots"] = (
                f"Left out, as not known to deliver plain shares: {listed(roots)}. List under "
                "`roots` any that does."
            )
        return notes

    def _in_scope(self, plan: BasketPlan) -> list[MarketKey]:
        """The chains that could bear on this expiry: not the basket's own later ones."""
        key, end = plan.key, expires_at(plan.key)
        return [
            each
            for each in plan.chains
            if each.currency == key.currency
            and each.expiry >= key.expiry
            and (
                each.terms == key.terms or (expires_at(each) > end and not self._is_own(each, plan))
            )
        ]

    def _is_own(self, key: MarketKey, plan: BasketPlan) -> bool:
        return self._underlying(key) == plain_symbol(plan.key.name)

    def _underlying(self, key: MarketKey) -> str:
        if key.name not in self._underlyings:
            root = known_root(key.name, self._assumptions)
            self._underlyings[key.name] = plain_symbol(root.underlying if root else key.name)
        return self._underlyings[key.name]

    def _tolerated(self, failed: Sequence[MarketKey], expiry: BasketExpiry) -> list[str]:
        """One small member's failure must not blind a fund of hundreds. Raises `CannotJoin`."""
        if not failed:
            return []
        values = expiry.composition.shares_of_value()
        symbols = set(map(self._underlying, failed))
        if sum(values.get(symbol, 1.0) for symbol in symbols) > _MOST_UNFINISHED:
            finished(failed, self._scans)
        return [f"{key.name} {key.expiry}" for key in failed]

    def _composition(self, plan: BasketPlan, basket: Basket, time: float) -> Composition:
        for known, composition in self._weighed:
            if known is basket:
                return composition
        prices, moment = self.listed.prices, instant(time)
        assert moment is not None
        if basket.holdings and plan.holdings is None:
            raise CannotJoin(f"the holdings of {basket.symbol} have not been read")
        if missing := [name for name in basket.symbols if plain_symbol(name) not in prices]:
            raise CannotJoin(f"no usable quotes for {listed(missing, ', ')}, nor a price")
        try:
            if plan.holdings:
                composition = from_holdings(basket.symbol, plan.holdings, prices, moment.date())
            else:
                composition = from_weights(basket, prices, moment.date())
        except CannotWeigh as error:
            raise CannotJoin(str(error)) from None
        self._weighed.append((basket, composition))
        return composition

    @cached_property
    def _present(self) -> list[Scan]:
        return [self._scans[key].scan for key in self.keys if key in self._scans]

    @cached_property
    def _vols(self) -> dict[MarketKey, float]:
        return {
            scan.key: scan.indicators["atm_vol"]
            for scan in self._present
            if "atm_vol" in scan.indicators
        }

    @cached_property
    def _repaired(self) -> dict[MarketKey, list[str]]:
        """The quotes of each chain that its own repair left out or moved."""
        return {
            scan.key: [
                *(each.quote for each in scan.set_aside if each.reason is Reason.OUTLIER),
                *dict.fromkeys(move.contract for move in scan.repair.moves),
            ]
            for scan in self._present
            if scan.repair
        }

    @cached_property
    def _foreign(self) -> list[MarketKey]:
        taken = {chain.key for chain in self.listed.chains}
        return [
            key
            for key in self.keys
            if key not in taken
            and key.currency == self.currency
            and not key.is_otc
            and key in self._scans
            and self._scans[key].screened
        ]


def cover_ladder(
    plan: BasketPlan,
    scans: Mapping[MarketKey, ChainScan],
    assumptions: Assumptions,
    shares: Shares | None = None,
) -> CoverLadder:
    """The basket's options by strike, with their covers. Raises `CannotJoin`."""
    expiry = BasketScanner(plan, scans, shares or {}, assumptions).expiry(plan)
    return CoverLadder(expiry, cover_notes(expiry))


class _BasketSearch:
    """The covers, which need no solver; then, where members can be sold too, the whole market."""

    def __init__(
        self, plan: BasketPlan, expiry: BasketExpiry, dealers: otc.Dealers | None, request: Request
    ) -> None:
        self._plan, self._expiry, self._dealers, self._request = plan, expiry, dealers, request
        scope = expiry.scope
        self.joined = {*expiry.own_keys, *expiry.listed.keys(scope.together | scope.later)}
        self.with_dealers: OptionMarket | None = None
        self.unmatched = dealers.set_aside if dealers else ()

    def attempt(self, sound: bool) -> _Attempt:
        expiry, request = self._expiry, self._request
        searches, headroom = search_covers(expiry, sound, request)
        attempt = _Attempt(searches, headroom if len(expiry.symbols) > 1 else None, [])
        if not (expiry.is_complete or self._dealers):
            return attempt
        is_found = any(each.options.strategy == Strategy.CARRY for each in attempt.trades)
        if is_found and not self._dealers and len(expiry.symbols) > FEW_MEMBERS:
            # A trade that also sells the members' options could earn more, but is harder to enter.
            unbounded = [
                Search(options, replace(found, at_most=None)) for options, found in searches
            ]
            return attempt._replace(searches=unbounded)
        chains = self._whole_market(sound)
        # One member's options cover the basket's, and the other way round too.
        both_ways = [
            strategy
            for strategy in expiry.strategies
            if strategy in COVERS and len(expiry.symbols) == 1
        ]
        whole = [
            search_own(chains, expiry.key, request, strategy)
            for strategy in (Strategy.CARRY, *both_ways)
        ]
        if self._dealers:
            self.with_dealers = whole[0].search.options
        return attempt._replace(
            searches=[*(each.search for each in whole), *searches], left_out=whole[0].left_out
        )

    def _whole_market(self, sound: bool) -> list[ScreenedChain]:
        expiry, dealers, plan = self._expiry, self._dealers, self._plan
        quotes, own = expiry.listed, expiry.own_chains(sound)
        if not (dealers and plan.otc):
            return [*own, *quotes.whole_chains(expiry.scope, sound)]
        names = {*expiry.symbols, *map(plain_symbol, plan.otc.underlyings)}
        scope = quotes.scope(plan.key, expiry.time, names - {plain_symbol(plan.key.name)})
        chains = [*own, *quotes.whole_chains(scope, sound), *quotes.later_chains(scope)]
        on_members = dealers._replace(own=expiry.on_members(dealers.own))
        mine, unmatched = otc.matched(plan.otc, on_members, chains, quotes, scope)
        self.unmatched = (*dealers.set_aside, *unmatched)
        dealt = otc.in_order(mine, dealers.others)
        self.joined |= {*quotes.keys(scope.together | scope.later), *(each.key for each in dealt)}
        return [*otc.on_one_index(chains, plan.key), *dealt]


def _require_members(expiry: BasketExpiry) -> None:
    """A basket that meets none of its members, or few of its own time, has not been looked at."""
    scope, quotes = expiry.scope, expiry.listed
    recent = expiry.members_in(scope.together | scope.later)
    if expiry.values[expiry.members_in(scope.stale) & ~recent].sum() >= _MOST_STALE:
        at = max(
            np.flatnonzero(scope.stale).tolist(),
            key=lambda chain: abs(quotes.times[chain] - expiry.time),
        )
        timed = [(expiry.key, expiry.time), (quotes.chains[at].key, float(quotes.times[at]))]
        require_together(timed, quotes.assumptions)
    if not (recent.any() or expiry.has_shares):
        raise CannotJoin(
            f"no usable quotes for {listed(expiry.symbols, ', ')} at this expiry and settlement"
        )


def _faults_behind(trades: Sequence[Search], quotes: Listed) -> list[str]:
    """What is wrong with the legs of these trades."""
    legs = []
    for options, detection in trades:
        units = held(options, detection.trade) if detection.trade else np.zeros(0)
        venues, contracts = (
            [chain.key.venue for chain in options.chains],
            options.column("contract"),
        )
        sides = np.flatnonzero(units).tolist()
        legs += [(venues[options.owner[at]], contracts[at], units[at]) for at in sides]
    return quotes.faults(legs) if legs else []


def _as_suspect(scan: Scan, faults: Sequence[str]) -> Scan:
    if scan.finding is None:
        return scan
    more = len(faults) - _MOST_FAULTS_NAMED
    named = "; ".join(faults[:_MOST_FAULTS_NAMED]) + f"; and {more} more" * (more > 0)
    reason = f"it rests on a faulty quote, and is no joint arbitrage of its own: {named}"
    finding = replace(
        scan.finding,
        grade=Grade.INDICATIVE,
        reason=reason,
        simple=None,
        fresh_until=None,
        suspect=True,
    )
    return replace(scan, finding=finding, unsized=())
