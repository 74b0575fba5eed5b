"""Which later expiries each chain's calendar joins, and why it leaves out the others."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from arbwatch.market.conventions.facts.clues import SAME_PRICE
from arbwatch.market.conventions.terms import Terms
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.results import Kind
from arbwatch.market.text import spoken
from arbwatch.solver.arrays import Flags, Ints
from arbwatch.solver.batch import spans

# Two expiries are on different futures if their underlying prices differ by more than this share,
_OTHER_PRICE = 0.005
# or, without those, if their forwards differ by more than this, and so much for each year between.
_LUMPY_CARRY, _YEARLY_CARRY = 0.05, 0.2
_YEAR = 365 * 86400.0


class Standing(IntEnum):
    """How a later expiry stands to a calendar. The first two are joined."""

    JOINED = 0
    DOUBTFUL = 1  # its underlying price is a little off, which the grade of a trade allows for
    STALE = 2
    SAME_NAME = 3
    OTHER_FUTURE = 4
    EMPTY = 5


@dataclass(frozen=True, eq=False)
class CalendarPlans:
    """A calendar has the number of the chain that it sells. The arrays list (sold, later) pairs."""

    terms: Terms
    sold: Ints  # never falls
    later: Ints
    standing: Ints
    has_later: Flags  # for each chain: whether the next is on the same underlying and venue

    @cached_property
    def is_joined(self) -> Flags:
        return np.asarray(self.standing <= Standing.DOUBTFUL)

    @cached_property
    def starts(self) -> Ints:
        """Chain i's calendar has the pairs from `starts[i]` up to `starts[i + 1]`."""
        return self.sold.searchsorted(np.arange(len(self.has_later) + 1))

    @property
    def by_calendar(self) -> Groups:
        return Groups(self.sold, len(self.has_later))

    def joined(self, sold: int) -> list[int]:
        """The later chains that one calendar joins."""
        pairs = slice(*self.starts[sold : sold + 2])
        return [*self.later[pairs][self.is_joined[pairs]].tolist()]

    def joined_pairs(self, calendars: Ints) -> tuple[Ints, Ints]:
        """Each pair that these calendars join: its calendar's place among them, and its chain."""
        pairs = spans(self.starts[calendars], self.starts[calendars + 1])
        pairs = pairs[self.is_joined[pairs]]
        return calendars.searchsorted(self.sold[pairs]), self.later[pairs]

    def without_doubtful(self) -> "CalendarPlans":
        is_doubtful = self.standing == Standing.DOUBTFUL
        return replace(self, standing=np.where(is_doubtful, Standing.OTHER_FUTURE, self.standing))

    def why_skipped(self, sold: int) -> str:
        """For a calendar that joins nothing: the obstacle that its best later expiry met."""
        best = Standing(self.standing[self.starts[sold] : self.starts[sold + 1]].min())
        if best is Standing.EMPTY:
            return "no usable options at a later expiry"
        if best is Standing.STALE:
            limit = spoken(self.terms.assumptions.stale_after)
            return f"no later expiry was quoted within {limit} of this one"
        return f"its later expiries {self._obstacle(sold, best)}"

    def left_out(self, sold: int) -> str:
        """The later expiries that have usable options and were not joined, with the reasons."""
        pairs, keys = slice(*self.starts[sold : sold + 2]), self.terms.screening.quotes.keys
        remarks = []
        for standing in (Standing.OTHER_FUTURE, Standing.SAME_NAME, Standing.STALE):
            if chains := self.later[pairs][self.standing[pairs] == standing].tolist():
                names = ", ".join(f"{keys[at].name} {keys[at].expiry}" for at in chains)
                remarks.append(f"the quotes of {names} {self._obstacle(sold, standing)}")
        return "; ".join(remarks)

    def _obstacle(self, sold: int, standing: Standing) -> str:
        if standing is Standing.STALE:
            return f"were not made within {spoken(self.terms.assumptions.stale_after)} of these"
        if standing is Standing.SAME_NAME:
            return "share their root and day with another expiry: give each a `root` of its own"
        return (
            "show other underlying prices, as if on other futures; if they are not, "
            f"set `roots.{self.terms.screening.quotes.keys[sold].name}` with `holdable = true`"
        )


def plan_calendars(terms: Terms, has_options: Flags) -> CalendarPlans:
    """Pair each chain with all the later ones on its underlying, under whichever root."""
    screening, quotes = terms.screening, terms.screening.quotes
    series = [(chain.underlying, chain.key.currency, chain.key.venue) for chain in quotes.series]
    has_later = np.zeros(len(series), bool)
    has_later[:-1] = [this == following for this, following in pairwise(series)]
    # Files keep series that had settled before they were quoted.
    is_eligible = np.array(
        [chain.holdable and chain.key.kind is Kind.SINGLE for chain in quotes.series], bool
    )
    (chains,) = np.nonzero(is_eligible & (screening.ends > screening.time))
    family = np.flatnonzero(~has_later).searchsorted(chains)
    firsts, ends = np.arange(1, len(chains) + 1), family.searchsorted(family, "right")
    sold, later = np.repeat(chains, ends - firsts), chains[spans(firsts, ends)]
    # The order of the batch puts a morning before an evening, but only the times can confirm it.
    is_later = screening.ends[later] > screening.ends[sold]
    sold, later = sold[is_later], later[is_later]

    apart = np.abs(screening.time[later] - screening.time[sold])
    is_other, is_doubtful = _on_other_futures(terms, sold, later)
    obstacles = {
        Standing.EMPTY: ~has_options[later],
        Standing.OTHER_FUTURE: is_other,
        Standing.SAME_NAME: _share_a_name(terms, sold, later),
        Standing.STALE: apart > terms.assumptions.stale_after.total_seconds(),
        Standing.DOUBTFUL: is_doubtful,
    }
    standing = np.select([*obstacles.values()], [*map(int, obstacles)], int(Standing.JOINED))
    return CalendarPlans(terms, sold, later, standing, has_later)


def _on_other_futures(terms: Terms, sold: Ints, later: Ints) -> tuple[Flags, Flags]:
    """Which pairs are plainly on different futures, and which may be."""
    screening, quotes = terms.screening, terms.screening.quotes
    future = quotes.by_chain.max(quotes["underlying_expiry"])
    is_named_apart = np.abs(future[later] - future[sold]) > 0
    is_named_apart |= screening.inverse[later] != screening.inverse[sold]
    is_guessed = ~terms.one_underlying[sold] & np.isnan(future[later] + future[sold])
    spots, forwards = (
        np.abs(np.log(prices[later] / prices[sold]))
        for prices in (screening.spot, screening.forward)
    )
    years = (screening.ends[later] - screening.ends[sold]) / _YEAR
    is_far = np.where(
        np.isnan(spots), forwards > _LUMPY_CARRY + _YEARLY_CARRY * years, spots > _OTHER_PRICE
    )
    return is_named_apart | (is_guessed & is_far), is_guessed & (spots > SAME_PRICE)


def _share_a_name(terms: Terms, sold: Ints, later: Ints) -> Flags:
    """Contracts are named by their root and day, so a market can hold one chain for each of those.

    Of a morning's and an evening's, it keeps the one that it sells, or else the evening's.
    """
    names = [(key.name, key.expiry, key.currency, key.venue) for key in terms.screening.quotes.keys]
    last = {name: chain for chain, name in enumerate(names)}
    namesake = np.array([last[name] for name in names], np.intp)
    return np.asarray((namesake[later] != later) | (namesake[sold] == later))
