"""Scan each expiry's bids against the asks of all the later ones.

The search runs on repaired quotes. Repair only widens, so a trade holds at the raw ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.records.chain import instant
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan
from arbwatch.market.scans.calendars.markets import CalendarMarkets
from arbwatch.market.scans.calendars.plans import CalendarPlans, Standing, plan_calendars
from arbwatch.market.scans.leftovers import Leftovers, Wanted
from arbwatch.market.scans.single import ChainScan
from arbwatch.market.scans.verdict import SEARCH_SHARE, Dump, unjudged
from arbwatch.solver import SolverError
from arbwatch.solver.arrays import Flags, Floats
from arbwatch.solver.deadline import Deadline

_NONE = frozenset[MarketKey]()


class CalendarScan(NamedTuple):
    scan: Scan
    sold: int  # the number of the chain that it sells
    plans: CalendarPlans  # which say what it joins
    # The later chains that it did not join; None if the scan of one of its chains did not finish.
    left_out: frozenset[MarketKey] | None = _NONE
    dump: Dump | None = None
    by_hull: bool = False  # it was proved clean without a solver

    @property
    def chains(self) -> list[int]:
        """The numbers of those that its verdict rests on, the sold one first."""
        return [self.sold, *self.plans.joined(self.sold)]


def scan_calendars(
    terms: Terms,
    chain_scans: Sequence[ChainScan],
    now: datetime | None,
    time_limit: float,
    dump: bool = False,
) -> list[CalendarScan]:
    """A verdict for each chain that has a later expiry, in order. `time_limit` is for each."""
    if len(chain_scans) == len(terms.screening.quotes.spans):  # no underlying has two
        return []
    calendars = _Calendars(terms, chain_scans, now, time_limit, Wanted(True, dump))
    plans = plan_calendars(terms, calendars.has_options)
    scans = calendars.scan(plans, plans.by_calendar.total() > 0)
    # A trade against what may be another future must not hide one against the same underlying.
    again = plans.by_calendar.any(plans.standing == Standing.DOUBTFUL)
    again &= plans.by_calendar.any(plans.standing == Standing.JOINED)
    for sold in np.flatnonzero(again).tolist():
        again[sold] = scans[sold].scan.finding is not None
    if again.any():
        surer = calendars.scan(plans.without_doubtful(), again)
        scans |= {sold: result for sold, result in surer.items() if result.scan.finding}
    return [*scans.values()]


class _Calendars:
    """The calendars of one batch, whose chains have been scanned."""

    def __init__(
        self,
        terms: Terms,
        chains: Sequence[ChainScan],
        now: datetime | None,
        time_limit: float,
        wanted: Wanted,
    ) -> None:
        self._terms, self._chains, self._now = terms, chains, now
        self._time_limit, self._wanted = time_limit, wanted
        repairs = {at: chain.repair for at, chain in enumerate(chains) if chain.repair}
        self._markets, quotes = CalendarMarkets(terms, repairs), terms.screening.quotes
        is_sound, by_chain = ~self._markets.is_outlier, quotes.by_chain
        self.has_options = self._markets.has_options
        self._sound = by_chain.total(is_sound) * by_chain.any(is_sound & ~quotes.is_a("stock"))
        self._priced = np.diff(quotes.starts) + terms.screening.unused
        self._failed = np.array([chain.scan.verdict is Outcome.UNDECIDED for chain in chains], bool)

    def scan(self, plans: CalendarPlans, chosen: Flags) -> dict[int, CalendarScan]:
        """The verdicts on the chosen calendars, by number."""
        clock, groups, terms = Deadline(), plans.by_calendar, self._terms
        is_unfinished = self._failed | groups.any(self._failed[plans.later])
        can_join = chosen & ~is_unfinished & (self._sound > 0) & groups.any(plans.is_joined)
        bounds, batches = self._markets.clear_by_hulls(plans, can_join, terms.tolerance)
        scans = self._as_if_clean(plans, chosen, bounds, clock.elapsed / max(chosen.sum(), 1))
        for sold in np.flatnonzero(chosen & (groups.any(~plans.is_joined) | ~can_join)).tolist():
            scans[sold] = self._with_omissions(scans[sold])
        for parts in batches:
            self._settle(scans, Leftovers(parts, terms.screening.quotes), plans)
        return scans

    def _as_if_clean(
        self, plans: CalendarPlans, chosen: Flags, bounds: Floats, seconds: float
    ) -> dict[int, CalendarScan]:
        screening, count, moment = self._terms.screening, len(chosen), cache(instant)
        joined, later = plans.by_calendar.of(plans.is_joined), plans.later[plans.is_joined]
        used = self._sound + np.bincount(joined.owner, self._sound[later], count).astype(np.intp)
        priced = self._priced + np.bincount(plans.sold, self._priced[plans.later], count).astype(
            np.intp
        )
        newest = np.fmax(screening.time, joined.max(screening.time[later]))
        columns = (np.arange(count), bounds, used, priced - used, newest)
        scans, keys = {}, screening.quotes.keys
        for sold, bound, quotes, unused, time in zip(
            *(column[chosen].tolist() for column in columns), strict=True
        ):
            name, _, *settles = keys[sold]
            key = MarketKey(name, Kind.CALENDAR, *settles)
            scan = Scan(
                key, Outcome.CLEAN, "", 0.0, bound, quotes, moment(time), seconds, unused=unused
            )
            scans[sold] = CalendarScan(scan, sold, plans, by_hull=True)
        return scans

    def _with_omissions(self, clean: CalendarScan) -> CalendarScan:
        """Say which later expiries are left out, or skip a calendar that cannot be judged."""
        sold, scan, plans = clean.sold, clean.scan, clean.plans
        keys = self._terms.screening.quotes.keys
        pairs = slice(*plans.starts[sold : sold + 2])
        later, is_joined = plans.later[pairs].tolist(), plans.is_joined[pairs].tolist()
        left_out = frozenset(
            keys[at] for at, joined in zip(later, is_joined, strict=True) if not joined
        )
        if failed := dict.fromkeys(keys[at].name for at in (sold, *later) if self._failed[at]):
            # Without that chain the calendar could be clean, and close a finding wrongly.
            reason = f"the scan of {', '.join(failed)} did not finish"
            return CalendarScan(unjudged(scan, Outcome.SKIPPED, reason), sold, plans, left_out=None)
        if not self._sound[sold]:
            scan = unjudged(scan, Outcome.SKIPPED, "no usable quotes at this expiry")
        elif not any(is_joined):
            scan = unjudged(scan, Outcome.SKIPPED, plans.why_skipped(sold))
        elif remark := plans.left_out(sold):
            scan = replace(scan, notes={"left out": remark})
        return CalendarScan(scan, sold, plans, left_out, by_hull=scan.verdict is Outcome.CLEAN)

    def _settle(
        self, scans: dict[int, CalendarScan], leftovers: Leftovers, plans: CalendarPlans
    ) -> None:
        """Replace the scans of the calendars that hulls did not clear."""
        spent = {}
        for sold in leftovers.markets_of:
            deadline = Deadline(SEARCH_SHARE * self._time_limit)
            try:
                leftovers.solve(sold, deadline)
                spent[sold] = deadline.elapsed
            except SolverError as error:
                scan = unjudged(scans[sold].scan, Outcome.UNDECIDED, str(error), deadline.elapsed)
                scans[sold] = scans[sold]._replace(scan=scan, by_hull=False)
        for sold, seconds in spent.items():
            options_for = partial(self._options, sold, plans, leftovers)
            tolerance, deadline = self._terms.tolerance[sold], Deadline(self._time_limit - seconds)
            scan, dump = leftovers.conclude(
                sold, scans[sold].scan, tolerance, options_for, self._now, deadline, self._wanted
            )
            scan = replace(scan, seconds=scan.seconds + seconds + deadline.elapsed)
            scans[sold] = scans[sold]._replace(scan=scan, dump=dump, by_hull=False)

    def _options(
        self, sold: int, plans: CalendarPlans, leftovers: Leftovers, strategy: Strategy
    ) -> OptionMarket:
        """The calendar for grading. Only whole lots or a dump need more than the trade's chains."""
        later = plans.joined(sold)
        if not (self._wanted.dump or leftovers.needs_all_quotes(sold, self._terms.tolerance[sold])):
            traded = set(self._terms.screening.quotes.owner[leftovers.traded_rows(sold)].tolist())
            later = [chain for chain in later if chain in traded]
        first, *others = filter(None, (self._chains[at].screened for at in (sold, *later)))
        others = [replace(chain, price=first.price, weights=first.weights) for chain in others]
        return OptionMarket([first, *others], self._terms.assumptions, (), strategy, repaired=True)
