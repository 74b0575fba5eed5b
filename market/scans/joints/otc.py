"""Scan a dealer's OTC quotes with other dealers', with shares, and with listed options."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.otc import otc_payoff, resolved, starts_today
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.listed import Listed, Scope
from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.records.results import MarketKey, Outcome, QuoteRange, Scan
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans.joints.assembly import (
    CannotJoin,
    JointScan,
    Request,
    Shares,
    conclude,
    finished,
    listed_in,
    require_together,
    search_own,
    usable,
)
from arbwatch.market.scans.joints.plans import OtcPlan
from arbwatch.market.scans.single import ChainScan
from arbwatch.market.text import counted, listed
from arbwatch.solver import ArbitrageError, MarketError, bounds
from arbwatch.solver.deadline import Deadline

_RANGES_SECONDS = 20.0  # for all of one dealer's quotes
_RANGE_TOLERANCE = 1e-3  # of the quote's price
_TODAYS_PRICES = (
    "its returns are measured from today's `underlying_price`, which is no agreed fixing: give "
    "`returns` the starting prices"
)


class Dealers(NamedTuple):
    """The OTC chains of one market, with tickers and starting prices filled in."""

    own: ScreenedChain
    others: list[ScreenedChain]
    time: float  # of its own quotes
    set_aside: tuple[SetAside, ...]  # those of its own that cannot be valued


def scan_otc(
    plan: OtcPlan, scans: Mapping[MarketKey, ChainScan], shares: Shares, request: Request
) -> JointScan:
    offered = finished(plan.chains, scans)
    quotes = listed_in(offered, shares, plan.key.currency, request.assumptions)
    dealers = dealers_of(plan, scans, quotes)
    scope = quotes.scope(plan.key, dealers.time, plan.underlyings)
    chains = [*quotes.whole_chains(scope, sound=False), *quotes.later_chains(scope)]
    own, unmatched = matched(plan, dealers, chains, quotes, scope)
    set_aside = (*dealers.set_aside, *unmatched)
    if not len(own.rows):
        return _met_nothing(plan, scans[plan.key].scan, set_aside)
    everything = [*on_one_index(chains, plan.key), *in_order(own, dealers.others)]
    search, left_out = search_own(everything, plan.key, request, Strategy.CARRY)
    joined = {*quotes.keys(scope.together | scope.later), *(each.key for each in everything)}
    european = quotes.cannot_cover(plan.key)
    offered = [each for each in offered if each.scan.key not in european]
    result = conclude(plan.key, [search], offered, joined, request, quotes.lone_shares(scope))
    return with_otc_details(result, plan, search.options, set_aside, left_out, request)


def dealers_of(plan: OtcPlan, scans: Mapping[MarketKey, ChainScan], quotes: Listed) -> Dealers:
    """Another dealer's quotes of another time are left out."""
    timed = usable(scans[key] for key in plan.dealers)
    own = next(((chain, time) for chain, time in timed if chain.key == plan.key), None)
    if own is None:
        raise CannotJoin("no usable OTC quotes")
    if own[0].inverse:
        raise CannotJoin("coin-settled options join no basket and no OTC quotes")
    limit = quotes.assumptions.stale_after.total_seconds()
    others = [
        _resolved(chain, quotes)[0]
        for chain, time in timed
        if chain.key != plan.key and abs(time - own[1]) <= limit and not chain.inverse
    ]
    chain, set_aside = _resolved(own[0], quotes)
    return Dealers(chain, others, own[1], set_aside)


def in_order(own: ScreenedChain, others: Sequence[ScreenedChain]) -> list[ScreenedChain]:
    """Every dealer's scan must search the same market, to agree on whose a trade is."""
    return sorted([own, *others], key=lambda chain: chain.key)


def matched(
    plan: OtcPlan, dealers: Dealers, chains: Sequence[ScreenedChain], quotes: Listed, scope: Scope
) -> tuple[ScreenedChain, tuple[SetAside, ...]]:
    """The dealer's quotes that share an asset with some other quote, and those that do not."""
    quoted = {name for chain in chains for name in (chain.underlying, *chain.weights)}
    assets = [_assets(chain) for chain in (dealers.own, *dealers.others)]
    if quoted & dealers.own.weights.keys():  # a basket meets its members' quotes
        quoted.add(dealers.own.underlying)
    mentions = Counter(name for rows in assets for names in rows for name in names)
    met = [any(name in quoted or mentions[name] > 1 for name in names) for names in assets[0]]
    if not any(met) and scope.stale.any():
        stale = np.flatnonzero(scope.stale)[0]
        timed = [(plan.key, dealers.time), (quotes.chains[stale].key, float(quotes.times[stale]))]
        require_together(timed, quotes.assumptions)
    contracts = dealers.own.rows["contract"]
    unmatched = (
        SetAside(contract, Reason.UNMATCHED, f"it met no other quote: {_lacking(plan, names)}")
        for contract, names, has_met in zip(contracts, assets[0], met, strict=True)
        if not has_met
    )
    return replace(dealers.own, rows=dealers.own.rows[np.array(met, bool)]), tuple(unmatched)


def on_one_index(chains: Sequence[ScreenedChain], key: MarketKey) -> list[ScreenedChain]:
    """Listed shares' options are cleared in one place, but each crypto venue has its own index."""
    venues = {chain.key.venue for chain in chains if chain.is_crypto}
    first = min(venues, key=lambda venue: (venue != key.venue, venue), default="")
    return [
        chain.with_doubt(f"{chain.key.venue} settles on another index than {first} does")
        if chain.is_crypto and chain.key.venue != first
        else chain
        for chain in chains
    ]


def with_otc_details(
    result: JointScan,
    plan: OtcPlan,
    options: OptionMarket,
    set_aside: tuple[SetAside, ...],
    left_out: Sequence[str],
    request: Request,
) -> JointScan:
    """The result with its unmatched quotes, what it lacked, and each quote's range."""
    scan, notes = result.scan, dict(result.scan.notes)
    own = next(chain for chain in options.chains if chain.key == plan.key)
    together = {
        plain_symbol(chain.underlying)
        for chain in options.chains
        if chain.has_options and not (chain.key.is_otc or options.is_later(chain))
    }
    named = sorted({name for names in _assets(own) for name in names})
    if lacking := [name for name in named if plain_symbol(name) not in together]:
        words = _lacking(plan, lacking)
        notes["listed options"] = f"{words[0].upper()}{words[1:]}."
    if left_out:
        notes["other markets"] = (
            f"Left out, as part of an arbitrage that another market reports: {listed(left_out)}."
        )
    ranges: tuple[QuoteRange, ...] = ()
    if request.ranges:
        ranges = _ranges(own, options, request)
        if missing := len(own.rows) - len(ranges):
            notes["ranges"] = (
                f"No range was found for {counted(missing, 'quote')}: time ran out, or the listed "
                "quotes hold arbitrage of their own. Try `arbwatch bounds`."
            )
    count = len(set_aside)
    scan = replace(scan, quotes=scan.quotes - count, unused=scan.unused + count)
    return replace(result, scan=replace(scan, set_aside=set_aside, notes=notes, ranges=ranges))


def _resolved(chain: ScreenedChain, quotes: Listed) -> tuple[ScreenedChain, tuple[SetAside, ...]]:
    rows, kept, set_aside, floating = chain.rows.copy(), [], [], []
    for at, (contract, text) in enumerate(rows[["contract", "payoff"]].tolist()):
        spec = json.loads(text)
        try:
            new = resolved(spec, quotes.spelling, quotes.spots)
        except MarketError as error:
            set_aside.append(SetAside(contract, Reason.UNMATCHED, str(error)))
            continue
        if starts_today(spec) or otc_payoff(json.dumps(new)) != otc_payoff(text):
            rows["payoff"][at] = json.dumps(new)
        kept.append(at)
        if starts_today(spec):
            floating.append(contract)
    chain = replace(chain, rows=rows[kept])
    return chain.with_doubt(_TODAYS_PRICES, floating) if floating else chain, tuple(set_aside)


def _assets(chain: ScreenedChain) -> list[tuple[str, ...]]:
    return [otc_payoff(text).assets for text in chain.rows["payoff"].tolist()]


def _lacking(plan: OtcPlan, names: Sequence[str]) -> str:
    """Which listed expiries there are, of assets that have no usable options at this one."""

    def when(key: MarketKey) -> str:
        currency = "" if key.currency == plan.key.currency else f" in {key.currency}"
        return f"{key.expiry} {key.settlement}{currency}"

    if not names:
        return "its payoff names no asset"
    parts = []
    for name in names:
        if (nearest := plan.nearest.get(plain_symbol(name))) is None:
            why = "its listed quotes of this expiry are unusable, or of another time"
        elif nearest:
            why = f"nearest listed: {listed([*map(when, nearest)])}"
        else:
            why = "none at all: check the spelling"
        parts.append(f"{name} ({why})")
    return f"no listed options settle on {when(plan.key)} for {listed(parts)}"


def _met_nothing(plan: OtcPlan, screened: Scan, set_aside: tuple[SetAside, ...]) -> JointScan:
    reasons = [*dict.fromkeys(each.detail for each in set_aside)]
    more = f"; and likewise for {len(reasons) - 1} more" if reasons[1:] else ""
    scan = Scan(
        plan.key,
        Outcome.SKIPPED,
        reasons[0] + more,
        quoted_at=screened.quoted_at,
        set_aside=set_aside,
        unused=screened.unused + len(set_aside),
    )
    return JointScan(scan)


def _ranges(own: ScreenedChain, options: OptionMarket, request: Request) -> tuple[QuoteRange, ...]:
    """Each quote's model-free bounds, from the listed quotes of the assets that it names."""
    deadline, ranges = Deadline(_RANGES_SECONDS), []
    chains = [_on_own_price(chain) for chain in options.chains if not chain.key.is_otc]
    unquoted = replace(own, rows=own.rows[:0])
    for at, names in enumerate(_assets(own)):
        if deadline.left <= 0:
            break
        row, named = own.rows[at], [chain for chain in chains if chain.underlying in names]
        market = OptionMarket(
            [*named, unquoted], request.assumptions, names, repaired=True, settles=own.key
        ).market
        bid, ask = (None if np.isnan(row[side]) else float(row[side]) for side in ("bid", "ask"))
        tolerance = _RANGE_TOLERANCE * (max(abs(bid or 0.0), abs(ask or 0.0)) or 1.0)
        limit = max(deadline.left / min(len(own.rows) - at, 4), 0.0)
        try:
            found = bounds(market, otc_payoff(row["payoff"]), tolerance=tolerance, time_limit=limit)
        except ArbitrageError:
            continue
        sides = found.lower, found.upper
        if all(side.price is not None or side.unbounded for side in sides):
            ends = (side.price and round(side.price, 8) + 0.0 for side in sides)
            ranges.append(QuoteRange(row["contract"], bid, ask, *ends))
    return tuple(ranges)


def _on_own_price(chain: ScreenedChain) -> ScreenedChain:
    """A basket's own options bound a payoff on it without the members' help."""
    if not chain.is_basket:
        return chain
    return replace(chain, weights={chain.underlying: 1.0}, miss=0.0, cash=0.0)
