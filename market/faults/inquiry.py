"""Find the faulty quotes of a batch: first within each chain, and then across its expiries."""

from typing import NamedTuple

import numpy as np

from arbwatch.market.faults.blame import Breaches, Suspects, blame, distances
from arbwatch.market.faults.curves import Curves, Limits, Prices, curves_by_type
from arbwatch.market.faults.neighbours import oddness_of
from arbwatch.market.faults.parity import below_exercise, parity_curves
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.groups import Groups
from arbwatch.solver.arrays import Flags, Floats, Ints

# Where no one trade earns the tolerance but several together do, this share of it is asked for.
_CLOSER = 0.01
_MOST_APPEALS = 3
_NONE = Breaches(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))


class Evidence(NamedTuple):
    """Markets that hold arbitrage, each numbered as the chain that it sells."""

    by_type: Prices  # as calls meet calls, and puts meet puts
    by_type_limits: Limits
    carried: Prices  # as calls meet puts and forwards
    carried_limits: Limits
    precision: Floats  # to which each market's price of cash matters
    doubted: Ints  # rows without which the markets are known to be clean
    exercised: Prices | None = None  # what can be exercised at once, and the shares


class Verdict(NamedTuple):
    """The rows at fault, in order."""

    rows: Ints
    moves: Floats  # to the nearest sound price: up for an ask, down for a bid
    chains: Breaches
    calendars: Breaches

    def without_repeats_in(self, calendars: Flags) -> "Verdict":
        """Let these calendars keep only the faults that no other market has."""
        is_minor = calendars[self.calendars.market]
        elsewhere = np.concatenate([self.chains.row, self.calendars.row[~is_minor]])
        kept = ~(is_minor & np.isin(self.calendars.row, elsewhere))
        return self._replace(calendars=Breaches._make([column[kept] for column in self.calendars]))


class _Exhibit(NamedTuple):
    """Curves that have been searched, and how."""

    curves: Curves
    suspects: Suspects
    only_doubted: bool
    is_calendar: bool
    convicts: Flags  # the rows that stay faulty if they are out of line with these curves

    def holding(self, rows: Flags) -> Flags:
        """The points of the curves that have any of these rows."""
        return self.curves.where_any(rows[self.curves.row])


class Inquiry:
    """A row that is blamed once is left out of every later market, so it is one fault."""

    def __init__(self, quotes: Quotes, examined: Flags) -> None:
        """`examined` marks the chains whose quotes any evidence will hold."""
        self._quotes = quotes
        self._oddness = np.append(oddness_of(quotes, examined[quotes.owner]), 0.0)
        self._faulty = np.zeros(len(quotes) + 1, bool)
        self._exhibits: list[_Exhibit] = []
        self._exercised = _NONE

    @property
    def faulty(self) -> Flags:
        return self._faulty[:-1]

    def examine_chains(self, evidence: Evidence) -> None:
        self._examine(evidence, self._quotes.owner, is_calendar=False)

    def examine_calendars(self, evidence: Evidence) -> None:
        spans = self._quotes.spans.values()
        underlying = np.repeat(np.arange(len(spans)), [len(span) for span in spans])
        self._examine(evidence, underlying[self._quotes.owner], is_calendar=True)

    def verdict(self) -> Verdict:
        outside = [distances(exhibit.curves, self._faulty) for exhibit in self._exhibits]
        for _ in range(_MOST_APPEALS):
            if not self._acquit(outside):
                break
        parts: dict[bool, list[Breaches]] = {False: [self._exercised], True: [_NONE]}
        for exhibit, distance in zip(self._exhibits, outside, strict=True):
            parts[exhibit.is_calendar].append(Breaches.of(exhibit.curves, distance))
        chains, calendars = _joined(parts[False]), _joined(parts[True])
        both = _joined([chains, calendars])
        order = np.argsort(-np.abs(both.move))
        rows, largest = np.unique(both.row[order], return_index=True)
        return Verdict(rows, both.move[order][largest], chains, calendars)

    def _acquit(self, outside: list[Floats]) -> bool:
        """Take back the rows that later blame has left room for, and bring `outside` up to date."""
        before, needed = self._faulty, np.zeros(len(self._faulty), bool)
        needed[self._exercised.row] = True
        for exhibit, distance in zip(self._exhibits, outside, strict=True):
            rows = exhibit.curves.row[distance > 0]
            needed[rows[exhibit.convicts[rows]]] = True
        if not (acquitted := before & ~needed).any():
            return False
        self._faulty = needed
        for exhibit in self._exhibits:  # two that come back may be at odds with each other
            curves = exhibit.curves.take(exhibit.holding(acquitted))
            self._faulty = blame(curves, self._faulty, exhibit.suspects, exhibit.only_doubted)
        for exhibit, distance in zip(self._exhibits, outside, strict=True):
            changed = exhibit.holding(self._faulty != before)
            distance[changed] = distances(exhibit.curves.take(changed), self._faulty)
        return True

    def _examine(self, evidence: Evidence, group: Ints, is_calendar: bool) -> None:
        doubted = np.zeros(len(self._faulty), bool)
        doubted[evidence.doubted] = True
        suspects = Suspects(self._oddness, doubted, np.append(group, 0))
        by_type = curves_by_type(evidence.by_type, evidence.by_type_limits)
        apart = suspects._replace(group=np.append(2 * group + self._quotes.is_a("put"), 0))
        self._faulty = blame(by_type, self._faulty, apart)
        limits, exercised = evidence.carried_limits, evidence.exercised
        if exercised is not None:
            self._faulty, self._exercised = below_exercise(
                exercised, limits, self._faulty, suspects
            )
        carried, before = evidence.carried, self._faulty
        mixed = parity_curves(carried, limits, before, evidence.precision)
        self._faulty = blame(mixed, before, suspects, only_doubted=True)
        by_parity = self._faulty & ~before

        # The quotes that parity has just blamed took part in its estimates.
        markets = Groups(carried.market, len(limits.low))
        is_biased = markets.any(by_parity[carried.row])
        parts = [(by_type, False), (mixed.take(~is_biased[mixed.market]), True)]
        if is_biased.any():
            carried = carried.take(is_biased[carried.market])
            parts.append((parity_curves(carried, limits, self._faulty, evidence.precision), True))
        sides = evidence.by_type
        is_explained = Groups(sides.market, len(limits.low)).any(self._faulty[sides.row])
        for curves, is_estimate in parts:
            rest = curves.take(~is_explained[curves.market])
            rest = rest._replace(tolerance=_CLOSER * rest.tolerance)
            self._faulty = blame(rest, self._faulty, suspects, only_doubted=True)
            # An estimate may be too rough for a sound quote, so it cannot keep one out by itself.
            convicts = doubted | by_parity | (not is_estimate)
            self._exhibits.append(_Exhibit(curves, suspects, is_estimate, is_calendar, convicts))


def _joined(parts: list[Breaches]) -> Breaches:
    return Breaches(*map(np.concatenate, zip(*parts, strict=True)))
