"""From a batch of quotes to the verdicts on all its markets.

These are pure functions, so they run alike in this process, in a worker and on a cluster. Each
takes whole underlyings from one state of the book, and never mixes two snapshots of a chain.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screening import Screening, screen_all
from arbwatch.market.conventions.terms import Terms, terms_of
from arbwatch.market.faults.naming import faults_of
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import instant, times_of
from arbwatch.market.records.quotes import Reason
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan
from arbwatch.market.scans.calendars import CalendarScan, scan_calendars
from arbwatch.market.scans.joints.joint import JointScan, scan_joints
from arbwatch.market.scans.joints.plans import JointPlan, plan_joints
from arbwatch.market.scans.single import ChainScan, scan_chains
from arbwatch.market.scans.verdict import Dump, dump_of, search_in_general
from arbwatch.market.surfaces.judge import judge_surfaces
from arbwatch.market.surfaces.slices import is_surface
from arbwatch.solver import Measure
from arbwatch.solver.deadline import Deadline

_NONE = frozenset[MarketKey]()


@dataclass(frozen=True)
class Rules:
    """All that a verdict depends on, besides the quotes and the time."""

    assumptions: Assumptions
    baskets: Sequence[Basket] = ()
    reference: Reference = field(default_factory=Reference)
    time_limit: float = 30.0  # for each market, in seconds
    dump: bool = False  # keep the solver's markets
    ranges: bool = False  # work out the range that the other quotes leave each OTC quote
    indicators: bool = True

    def for_quotes(self, quotes: Quotes, now: datetime | None) -> Self:
        """With only the reference data that these quotes can need, to be sent to a worker."""
        if not len(quotes) or not self.reference.digest:
            return self
        times = times_of(quotes)
        days = [it.date() for it in (instant(times.min()), instant(times.max()), now) if it]
        names = {*quotes.spans, *(listing.symbol for listing in quotes.shares)}
        return replace(self, reference=self.reference.narrowed(names, min(days), max(days)))


class Judged(NamedTuple):
    """A verdict, with what the driver needs to follow its market from one snapshot to the next."""

    scan: Scan
    # The chains that the market could have used and did not; None if that is not known.
    left_out: frozenset[MarketKey] | None = _NONE
    outliers: frozenset[tuple[str, str]] = frozenset()  # a joint market's, by venue and contract
    dump: Dump | None = None
    warm: Measure | None = None  # to try first on the next snapshot
    by_hull: bool = False  # it was proved clean without a solver


def judge(quotes: Quotes, rules: Rules, now: datetime | None) -> list[Scan]:
    """Every market's verdict, in this process. Without `now`, at the quotes' own time."""
    own = (judged for each in judge_underlyings(quotes, rules, now) for judged in each)
    joints = judge_joints(plan(quotes, rules), quotes, rules, now, {})
    markets = [it.scan for it in own if not it.scan.key.is_otc] + [it.scan for it in joints]
    return sorted(markets, key=lambda scan: scan.key)


def judge_underlyings(quotes: Quotes, rules: Rules, now: datetime | None) -> list[list[Judged]]:
    """For each underlying in order, the verdicts on its chains and then on its calendars.

    A dealer's OTC quotes are only screened here. Their verdict is that of a joint market.
    """
    judged: dict[str, list[Judged]] = {name: [] for name in quotes.spans}
    frictionless = is_surface(quotes, rules.assumptions)
    if frictionless.any():
        surfaces = quotes.take(np.flatnonzero(frictionless))
        for scan in judge_surfaces(
            surfaces, rules.assumptions, rules.reference, now, rules.time_limit
        ):
            judged[_underlying(surfaces, scan.key)].append(Judged(scan, left_out=None))
    if not frictionless.all():
        for name, each in _judge_traded(quotes.take(np.flatnonzero(~frictionless)), rules, now):
            judged[name].append(each)
    return [*judged.values()]


def plan(quotes: Quotes, rules: Rules) -> list[JointPlan]:
    """The markets that join several underlyings, dealers or venues."""
    return plan_joints(_traded(quotes, rules), rules.baskets, rules.reference, rules.assumptions)


def judge_joints(
    plans: Sequence[JointPlan],
    quotes: Quotes,
    rules: Rules,
    now: datetime | None,
    warm: Mapping[MarketKey, Measure],
) -> Iterator[Judged]:
    """The verdict on each plan in turn. `quotes` has all the underlyings that they name."""
    by_key = {it.scan.key: it for it in chain_scans(quotes, rules, now)} if plans else {}
    terms = (rules.assumptions, now, rules.time_limit, warm, rules.dump, rules.ranges)
    results = scan_joints(plans, by_key, *terms, quotes.shares)
    for each, result in zip(plans, results, strict=True):
        members = [by_key[key] for key in each.chains]
        yield _joint(result, members)._replace(outliers=outliers_of([it.scan for it in members]))


def chain_scans(quotes: Quotes, rules: Rules, now: datetime | None) -> list[ChainScan]:
    """Each chain's verdict and repair, ungraded, from which markets of several chains are built."""
    terms = terms_for(quotes, rules, now)
    return scan_chains(terms, now, rules.time_limit, findings=False, indicators=rules.indicators)


def terms_for(quotes: Quotes, rules: Rules, now: datetime | None) -> Terms:
    """The usable bids and asks, with each chain's facts."""
    screening = screen_all(_traded(quotes, rules), rules.assumptions, now)
    return terms_of(screening, rules.assumptions, rules.reference)


def dump_chain(key: MarketKey, quotes: Quotes, rules: Rules, now: datetime | None) -> Dump:
    """A chain as a market file, held to expiry, with the solver's answer and so its measure."""
    terms = terms_for(quotes, rules, now)
    market = OptionMarket([terms.chain(terms.screening.quotes.index[key])], rules.assumptions)
    return dump_of([search_in_general(market, Deadline(rules.time_limit))])


def outliers_of(scans: Sequence[Scan]) -> frozenset[tuple[str, str]]:
    """The quotes, by venue and contract, that these chains' repairs left out."""
    return frozenset(
        (scan.key.venue, quote.quote)
        for scan in scans
        for quote in scan.set_aside
        if quote.reason is Reason.OUTLIER
    )


def unjudged(key: MarketKey, quotes: Quotes, chains: Sequence[MarketKey], reason: str) -> Judged:
    """The verdict on a market of these chains whose scan failed: none of its quotes was used."""
    own = quotes.take(sorted(quotes.index[it] for it in chains if it in quotes.index))
    priced = int(np.count_nonzero((own["bid"] > 0) | (own["ask"] > 0)))
    return Judged(Scan(key, Outcome.UNDECIDED, f"the scan failed: {reason}", unused=priced), None)


def _judge_traded(quotes: Quotes, rules: Rules, now: datetime | None) -> list[tuple[str, Judged]]:
    """The verdicts on chains of bids and asks and on their calendars, each with its underlying."""
    terms, limit, names = terms_for(quotes, rules, now), rules.time_limit, quotes.underlyings
    chains = scan_chains(terms, now, limit, rules.dump, indicators=rules.indicators)
    calendars = scan_calendars(terms, chains, now, limit, rules.dump)
    judged = [
        (name, Judged(it.scan, _NONE if _is_whole(it) else None, dump=it.dump, by_hull=it.by_hull))
        for name, it in zip(names, chains, strict=True)
    ] + [
        (names[it.sold], Judged(it.scan, it.left_out, dump=it.dump, by_hull=it.by_hull))
        for it in calendars
    ]
    # A clean calendar is clean without its chains' outliers, which may hide another fault.
    dirty = {name for name, it in zip(names, chains, strict=True) if it.scan.finding}
    joined = {
        it.scan.key: _joined_by(it, terms.screening)
        for it in calendars
        if it.scan.finding or (it.scan.verdict is Outcome.CLEAN and names[it.sold] in dirty)
    }
    if faults := faults_of(quotes, terms, [it.scan for _, it in judged], joined):
        for at, (name, each) in enumerate(judged):
            if own := faults.get(each.scan.key):
                judged[at] = name, each._replace(scan=replace(each.scan, faults=own))
    return judged


def _joined_by(calendar: CalendarScan, screening: Screening) -> list[MarketKey]:
    """The chains that a calendar's verdict rests on, the sold one first."""
    quotes, sold = screening.quotes, calendar.sold
    first, left_out = quotes.keys[sold], calendar.left_out or ()
    after = range(sold + 1, quotes.spans[quotes.underlyings[sold]].stop)
    later = (quotes.keys[at] for at in after if screening.ends[at] > screening.ends[sold])
    alike = (
        key
        for key in later
        if (key.kind, key.currency, key.venue) == (first.kind, first.currency, first.venue)
    )
    return [first, *(key for key in alike if key not in left_out)]


def _traded(quotes: Quotes, rules: Rules) -> Quotes:
    """The chains of bids and asks. A surface is judged by itself, and joins no other market."""
    return quotes.take(np.flatnonzero(~is_surface(quotes, rules.assumptions)))


def _underlying(quotes: Quotes, market: MarketKey) -> str:
    """That of a chain or of a calendar."""
    is_calendar = market.kind is Kind.CALENDAR
    return quotes.underlyings[
        quotes.index[market._replace(kind=Kind.SINGLE) if is_calendar else market]
    ]


def _joint(result: JointScan, members: Sequence[ChainScan]) -> Judged:
    left_out = frozenset(it.scan.key for it in members) - result.joined if result.joined else ()
    whole = all(map(_is_whole, members))
    return Judged(
        result.scan, frozenset(left_out) if whole else None, dump=result.dump, warm=result.warm
    )


def _is_whole(result: ChainScan) -> bool:
    """Whether the scan got as far as saying which quotes it uses."""
    return result.scan.verdict is not Outcome.UNDECIDED or result.load is not None
