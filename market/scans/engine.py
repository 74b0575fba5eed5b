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
from arbwatch.market.conventions.screening import screen_all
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
from arbwatch.market.scans.repair import ChainRepair
from arbwatch.market.scans.single import ChainScan, recall_chains, scan_chains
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
    faults: bool = True  # name the quotes that are to blame

    def for_quotes(self, quotes: Quotes, now: datetime | None) -> Self:
        """With only the reference data that these quotes can need, to be sent to a worker."""
        if not len(quotes) or not self.reference.digest:
            return self
        times = times_of(quotes)
        days = [time.date() for time in (instant(times.min()), instant(times.max()), now) if time]
        names = {*quotes.spans, *(listing.symbol for listing in quotes.shares)}
        return replace(self, reference=self.reference.narrowed(names, min(days), max(days)))


class Judged(NamedTuple):
    """A verdict, with what the driver needs to follow its market from one snapshot to the next."""

    scan: Scan
    # The chains that the market could have used and did not. None if there is no telling which
    # bids and asks it used: a scan did not finish, or the prices are a surface's.
    left_out: frozenset[MarketKey] | None = _NONE
    outliers: frozenset[tuple[str, str]] = frozenset()  # a joint market's, by venue and contract
    dump: Dump | None = None
    warm: Measure | None = None  # to try first on the next snapshot
    by_hull: bool = False  # it was proved clean without a solver
    repair: ChainRepair | None = None  # a chain's, if it needed one

    def for_joints(self) -> ChainScan:
        """What a joint market needs of a chain's verdict, to be spared scanning it again."""
        scan = self.scan
        scan = replace(scan, finding=None, faults=(), unsized=()) if scan.finding else scan
        return ChainScan(scan, None, self.repair)


def judge_underlyings(quotes: Quotes, rules: Rules, now: datetime | None) -> list[list[Judged]]:
    """For each underlying in order, the verdicts on its chains and then on its calendars.

    Without `now`, they are judged at their own time. A dealer's OTC quotes are only screened here.
    Their verdict is that of a joint market.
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
    known: Mapping[MarketKey, ChainScan] | None = None,
) -> Iterator[Judged]:
    """The verdict on each plan in turn. `quotes` has all the underlyings that they name."""
    if not plans:
        return
    by_key = {chain.scan.key: chain for chain in chain_scans(quotes, rules, now, known)}
    terms = (rules.assumptions, now, rules.time_limit, warm, rules.dump, rules.ranges)
    results = scan_joints(plans, by_key, *terms, quotes.shares)
    for each, result in zip(plans, results, strict=True):
        yield _joint(result, [by_key[key] for key in each.chains])


def chain_scans(
    quotes: Quotes,
    rules: Rules,
    now: datetime | None,
    known: Mapping[MarketKey, ChainScan] | None = None,
) -> list[ChainScan]:
    """Each chain's verdict and repair, ungraded, from which markets of several chains are built.

    `known` has any that were found for the same quotes under the same rules, by `for_joints`.
    """
    terms = terms_for(quotes, rules, now)
    recalled = recall_chains(terms, known) if known else []
    if done := {terms.screening.quotes.underlyings[at] for at, _ in recalled}:
        rest = [at for at, name in enumerate(quotes.underlyings) if name not in done]
        others = chain_scans(quotes.take(rest), rules, now) if rest else []
        return [*(chain for _, chain in recalled), *others]
    return scan_chains(terms, now, rules.time_limit, findings=False, indicators=rules.indicators)


def terms_for(quotes: Quotes, rules: Rules, now: datetime | None) -> Terms:
    """The usable bids and asks, with each chain's facts."""
    screening = screen_all(_traded(quotes, rules), rules.assumptions, now)
    return terms_of(screening, rules.assumptions, rules.reference)


def dump_chain(key: MarketKey, quotes: Quotes, rules: Rules, now: datetime | None) -> Dump | None:
    """A chain as a market file, held to expiry, with the solver's answer and so its measure.

    None for a surface's.
    """
    terms = terms_for(quotes, rules, now)
    if (chain := terms.screening.quotes.index.get(key)) is None:
        return None
    market = OptionMarket([terms.chain(chain)], rules.assumptions)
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
    own = quotes.take(sorted(quotes.index[chain] for chain in chains if chain in quotes.index))
    priced = int(np.count_nonzero((own["bid"] > 0) | (own["ask"] > 0)))
    return Judged(Scan(key, Outcome.UNDECIDED, f"the scan failed: {reason}", unused=priced), None)


def _judge_traded(quotes: Quotes, rules: Rules, now: datetime | None) -> list[tuple[str, Judged]]:
    """The verdicts on chains of bids and asks and on their calendars, each with its underlying."""
    terms, limit, names = terms_for(quotes, rules, now), rules.time_limit, quotes.underlyings
    chains = scan_chains(terms, now, limit, rules.dump, indicators=rules.indicators)
    calendars = scan_calendars(terms, chains, now, limit, rules.dump)
    judged = [*zip(names, map(_single, chains), strict=True)]
    judged += [(names[calendar.sold], _calendar(calendar)) for calendar in calendars]
    if not rules.faults:
        return judged
    # A clean calendar is clean without its chains' outliers, which may hide another fault.
    dirty = {name for name, chain in zip(names, chains, strict=True) if chain.scan.finding}
    joined = {
        calendar.scan.key: calendar.chains
        for calendar in calendars
        if calendar.scan.finding
        or (calendar.scan.verdict is Outcome.CLEAN and names[calendar.sold] in dirty)
    }
    if faults := faults_of(quotes, terms, [each.scan for _, each in judged], joined):
        for at, (name, each) in enumerate(judged):
            if own := faults.get(each.scan.key):
                judged[at] = name, each._replace(scan=replace(each.scan, faults=own))
    return judged


def _traded(quotes: Quotes, rules: Rules) -> Quotes:
    """The chains of bids and asks. A surface is judged by itself, and joins no other market."""
    return quotes.take(np.flatnonzero(~is_surface(quotes, rules.assumptions)))


def _underlying(quotes: Quotes, market: MarketKey) -> str:
    """That of a chain or of a calendar."""
    chain = market._replace(kind=Kind.SINGLE) if market.kind is Kind.CALENDAR else market
    return quotes.underlyings[quotes.index[chain]]


def _single(chain: ChainScan) -> Judged:
    left_out = _NONE if _is_whole(chain) else None
    return Judged(chain.scan, left_out, dump=chain.dump, by_hull=chain.by_hull, repair=chain.repair)


def _calendar(calendar: CalendarScan) -> Judged:
    return Judged(calendar.scan, calendar.left_out, dump=calendar.dump, by_hull=calendar.by_hull)


def _joint(result: JointScan, members: Sequence[ChainScan]) -> Judged:
    scans = [member.scan for member in members]
    unjoined = frozenset(scan.key for scan in scans) - result.joined if result.joined else _NONE
    left_out = unjoined if all(map(_is_whole, members)) else None
    return Judged(result.scan, left_out, outliers_of(scans), result.dump, result.warm)


def _is_whole(result: ChainScan) -> bool:
    """Whether the scan got as far as saying which quotes it uses."""
    return result.scan.verdict is not Outcome.UNDECIDED or result.load is not None
