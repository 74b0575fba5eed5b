"""The markets as lists: one row for each name, or ranked one by one."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from datetime import date
from operator import itemgetter
from typing import Any, NamedTuple

from arbwatch.daemon.inspection.indicators import INDICATORS, nearness
from arbwatch.daemon.monitoring.state import State
from arbwatch.daemon.status.filters import Names
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan

PENDING = "pending"  # a market whose first scan has not ended
STALE = "stale"  # it was clean, but on quotes that no longer speak for the present
VERDICTS = (Outcome.ARBITRAGE, Outcome.UNDECIDED, STALE, Outcome.SKIPPED, PENDING, Outcome.CLEAN)
_TROUBLE = {verdict: place for place, verdict in enumerate(VERDICTS)}
_KINDS = {Kind.JOINT: 0, Kind.SINGLE: 1, Kind.CALENDAR: 2}


class Market(NamedTuple):
    key: MarketKey
    scan: Scan | None
    verdict: str  # one of VERDICTS

    @property
    def indicators(self) -> dict[str, float]:
        return self.scan.indicators if self.scan else {}

    @property
    def nearness(self) -> float | None:
        return nearness(self.indicators)


class Ordering(NamedTuple):
    value: Callable[[Market], Any]  # None goes last, whichever way the list runs
    descending: bool  # unless the address says otherwise


def _by_indicator(name: str) -> Ordering:
    return Ordering(lambda market: market.indicators.get(name), True)


ORDERINGS = {
    "nearness": Ordering(lambda market: market.nearness, True),
    "name": Ordering(lambda market: market.key, False),
    "expiry": Ordering(lambda market: market.key.expiry, False),
    "verdict": Ordering(lambda market: _TROUBLE[market.verdict], False),
    "unused": Ordering(lambda market: market.scan and market.scan.unused, True),
    "quoted": Ordering(lambda market: market.scan and market.scan.quoted_at, False),
    **{name: _by_indicator(name) for name in INDICATORS},
}


class Row:
    """The expiries of one name, of one kind, at one venue."""

    def __init__(self, markets: list[Market]) -> None:
        scans = [market.scan for market in markets if market.scan]
        self.markets = sorted(markets, key=lambda market: market.key)
        self.key = markets[0].key
        self.quotes = sum(scan.quotes for scan in scans)
        self.unused = sum(scan.unused for scan in scans)
        # Each of these is that of the expiry where it is worst.
        self.quoted_at = min(_known(scan.quoted_at for scan in scans), default=None)
        self.headroom = min(_known(scan.headroom for scan in scans), default=None)
        self.nearness = max(_known(market.nearness for market in markets), default=None)


def market_of(state: State, key: MarketKey) -> Market:
    return _market(state, key, state.markets[key])


def markets_of(
    state: State, names: Names, expiry: date | None = None, kind: str = ""
) -> list[Market]:
    wanted = names.among(key.name for key in state.markets) if names.typed else None
    return [
        _market(state, key, scan)
        for key, scan in state.markets.items()
        if (wanted is None or key.name in wanted)
        and (expiry is None or key.expiry == expiry)
        and (not kind or key.kind == kind)
    ]


def tally(markets: Iterable[Market]) -> dict[str, int]:
    counts = Counter(market.verdict for market in markets)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def ranked(markets: list[Market], by: str, descending: bool) -> list[Market]:
    value = ORDERINGS[by].value
    known = [market for market in markets if value(market) is not None]
    unknown = [market for market in markets if value(market) is None]
    return sorted(known, key=value, reverse=descending) + unknown


def nearest(markets: Iterable[Market], indicator: str, count: int) -> list[Market]:
    """The clean markets that are nearest to arbitrage, one for each name, with stale ones last."""
    best: dict[str, tuple[tuple[bool, float], Market]] = {}
    for market in markets:
        key, scan, verdict = market
        if scan and indicator in scan.indicators and scan.verdict is Outcome.CLEAN:
            rank = verdict != STALE, scan.indicators[indicator]
            if key.name not in best or rank > best[key.name][0]:
                best[key.name] = rank, market
    return [market for _, market in heapq.nlargest(count, best.values(), key=itemgetter(0))]


def by_name(markets: Iterable[Market]) -> list[list[Market]]:
    """Each name's expiries, with those that need attention first and baskets before chains."""
    groups: dict[tuple[str, Kind, str], list[Market]] = defaultdict(list)
    for market in markets:
        key = market.key
        groups[key.name, key.kind, key.venue].append(market)

    def place(group: list[Market]) -> tuple[int, int, str]:
        key = group[0].key
        return min([_TROUBLE[market.verdict] for market in group]), _KINDS[key.kind], key.name

    return sorted(groups.values(), key=place)


def _known(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if value is not None]


def _market(state: State, key: MarketKey, scan: Scan | None) -> Market:
    if scan is None:
        return Market(key, None, PENDING)
    is_stale = scan.verdict is Outcome.CLEAN and state.freshness[key].staleness
    return Market(key, scan, STALE if is_stale else scan.verdict)
