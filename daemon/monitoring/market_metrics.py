"""The metrics of markets and their findings, in a bounded number of series."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from heapq import nsmallest
from typing import NamedTuple

from prometheus_client.core import Metric

from arbwatch.daemon.explain import market_name
from arbwatch.daemon.monitoring import messages
from arbwatch.daemon.monitoring.families import Sample, age, family
from arbwatch.daemon.monitoring.state import Freshness, Staleness, State
from arbwatch.market.records.results import Grade, Kind, MarketKey, Outcome, Scan
from arbwatch.store.records import FindingSummary

MOST_FINDINGS = 100  # that get series of their own, unless more than that are executable
MOST_NAMES = 200  # likewise, besides baskets
OTHERS = "(other)"  # the label of all the remaining names together
_LABELS = "market kind venue"
_STATES = ("confirmed", "unconfirmed", "suspect", "indicative")  # the most pressing first


class _Place(NamedTuple):
    """The labels under which a name's expiries are counted together."""

    market: str
    kind: Kind
    venue: str


def market_metrics(state: State, scans: Sequence[Scan], now: datetime) -> Iterator[Metric]:
    # Judged by the clock here as well, so that an alert ends even while the database is down.
    aged = (stored.summary.as_of(now) for stored in state.open_findings)
    still_open = [summary for summary in aged if summary.expires_at > now]
    heard = [summary for summary in still_open if summary.id not in state.ignored]
    foremost = _foremost(heard)
    pressing = {summary.key.name for summary in foremost}
    names = _named(scans, pressing, state.freshness)
    places = _by_place(scans, names)
    yield from _counts(heard, places, names | pressing)
    yield family(
        "ignored_findings",
        "Open findings that [[ignore]] silences. They are in no other metric of findings.",
        _LABELS,
        [(_place(summary.key, names), 1) for summary in still_open if summary.id in state.ignored],
    )
    yield from _trades(foremost, state, now)
    yield from _verdicts(places, now)
    yield from _quotes(places, state.freshness)


def _state_of(summary: FindingSummary) -> str:
    if summary.grade is Grade.EXECUTABLE:
        return "confirmed" if summary.confirmed else "unconfirmed"
    return "suspect" if summary.suspect else "indicative"


def _foremost(summaries: Sequence[FindingSummary]) -> list[FindingSummary]:
    """The most pressing findings. No name gets a second before every other has its first."""
    taken, ranks = Counter[object](), {}
    for summary in sorted(summaries, key=lambda summary: -summary.profit):
        group = (summary.key.name, summary.key.kind, summary.key.venue, state := _state_of(summary))
        ranks[summary.id] = (_STATES.index(state), taken[group], -summary.profit)
        taken[group] += 1
    executable = sum(summary.grade is Grade.EXECUTABLE for summary in summaries)
    return nsmallest(max(MOST_FINDINGS, executable), summaries, key=lambda each: ranks[each.id])


def _named(
    scans: Sequence[Scan], with_findings: set[str], freshness: Mapping[MarketKey, Freshness]
) -> set[str]:
    """The names that get series of their own.

    Those that an alert may be about come first, and then those with the most markets, which is
    an order that seldom changes between scrapes.
    """
    sizes = Counter(scan.key.name for scan in scans)
    troubled = {key.name for key, fresh in freshness.items() if fresh.staleness}
    troubled.update(scan.key.name for scan in scans if scan.verdict is Outcome.UNDECIDED)
    baskets = {
        scan.key.name
        for scan in scans
        if scan.key.kind is Kind.JOINT
        if scan.headroom is not None or "cover_ratio" in scan.indicators
    }
    chosen = nsmallest(
        MOST_NAMES,
        sizes.keys() | with_findings,
        key=lambda name: (name not in with_findings, name not in troubled, -sizes[name], name),
    )
    return baskets.union(chosen)


def _place(key: MarketKey, names: Collection[str]) -> _Place:
    if key.name in names:
        return _Place(key.name, key.kind, key.venue)
    return _Place(OTHERS, key.kind, "")


def _by_place(scans: Sequence[Scan], names: Collection[str]) -> Mapping[_Place, list[Scan]]:
    places, others = defaultdict(list), defaultdict(list)
    for scan in scans:
        if scan.key.name in names:
            places[_place(scan.key, names)].append(scan)
        else:
            others[scan.key.kind].append(scan)
    return places | {_place(each[0].key, names): each for each in others.values()}


def _counts(
    summaries: Sequence[FindingSummary], watched: Collection[_Place], names: Collection[str]
) -> Iterator[Metric]:
    placed = [(_place(summary.key, names), summary) for summary in summaries]
    yield family(
        "open_findings",
        "Findings that are open.",
        f"{_LABELS} grade",
        [
            *(((*place, grade), 0) for place in watched for grade in Grade),
            *Counter((*place, summary.grade) for place, summary in placed).items(),
        ],
    )
    confirmed = Counter(place for place, summary in placed if summary.confirmed)
    yield family(
        "confirmed_findings",
        "Open findings that were executable in two snapshots in a row, and still are.",
        _LABELS,
        [(place, confirmed[place]) for place in {*watched, *(place for place, _ in placed)}],
    )
    yield family(
        "suspect_findings",
        "Open findings that rest on a quote which is probably a data error.",
        _LABELS,
        Counter(place for place, summary in placed if summary.suspect).items(),
    )
    yield family(
        "best_profit",
        "The largest sure profit of an open finding, net of fees.",
        f"{_LABELS} grade currency",
        [((*place, each.grade, each.key.currency), each.profit) for place, each in placed],
        max,
    )


def _trades(summaries: Sequence[FindingSummary], state: State, now: datetime) -> Iterator[Metric]:
    """What an alert says about a finding."""
    profits: list[Sample] = []
    ages: list[Sample] = []
    findings = {stored.summary.id: stored.finding for stored in state.open_findings}
    for summary in summaries:
        key, ticket = summary.key, messages.shown_trade(findings[summary.id])
        place = (key.name, key.kind, key.venue, str(key.expiry), _state_of(summary))
        structure = ticket.structure or f"trade of {len(ticket.legs)} legs"
        title = messages.inert(f"{structure} in {market_name(key)}")
        link = messages.finding_url(state.url, summary)
        details = (str(summary.id), ticket.structure, messages.inert(key.currency), title, link)
        profits.append(((*place, *details), ticket.profit))
        ages.append((place, age(messages.oldest_quote(ticket, summary), now)))
    yield family(
        "finding_profit",
        f"Sure profit of the simplest trade of each executable finding, and of others up to "
        f"{MOST_FINDINGS} in all.",
        f"{_LABELS} expiry state finding structure currency title url",
        profits,
    )
    yield family(
        "finding_quote_age_seconds",
        "Age of the oldest quote in those trades.",
        f"{_LABELS} expiry state",
        ages,
        max,
    )


def _verdicts(places: Mapping[_Place, list[Scan]], now: datetime) -> Iterator[Metric]:
    verdicts: list[Sample] = []
    ages: list[Sample] = []
    distances: list[Sample] = []
    slacks: list[Sample] = []
    for place, scans in places.items():
        counts = Counter(scan.verdict for scan in scans)
        verdicts += [((*place, verdict), count) for verdict, count in counts.items()]
        newest = max((scan.quoted_at for scan in scans if scan.quoted_at), default=None)
        ages.append((place, age(newest, now)))
        if totals := [scan.repair.total for scan in scans if scan.repair]:
            distances.append(((place.market, place.venue), sum(totals)))
        if place.kind is Kind.JOINT:
            slacks += [((place.market, place.venue), scan.headroom) for scan in scans]
    yield family("markets", "Expiries by their latest verdict.", f"{_LABELS} verdict", verdicts)
    yield family(
        "quote_age_seconds", "Age of the newest quote in any expiry's latest scan.", _LABELS, ages
    )
    yield family(
        "repair_distance",
        "How far the latest repairs moved prices, over all expiries, in quoted price units.",
        "market venue",
        distances,
    )
    yield family(
        "basket_headroom",
        "Slack in a basket's tightest inequality over all expiries, in quoted price units.",
        "market venue",
        slacks,
        min,
    )


def _quotes(
    places: Mapping[_Place, list[Scan]], freshness: Mapping[MarketKey, Freshness]
) -> Iterator[Metric]:
    """Only of single chains: the other markets are made of the same quotes."""
    stale: list[Sample] = []
    used: list[Sample] = []
    unused: list[Sample] = []
    for place in (place for place in places if place.kind is Kind.SINGLE):
        alike = defaultdict(list)
        for scan in places[place]:
            fresh = freshness[scan.key]
            alike[fresh.source, fresh.staleness].append(scan)
        for (source, cause), scans in alike.items():
            labels = (place.market, place.venue, source)
            if cause:
                stale.append(((*labels, cause), len(scans)))
            if cause is not Staleness.MISSING:
                used.append((labels, sum(scan.quotes for scan in scans)))
                unused.append((labels, sum(scan.unused for scan in scans)))
    yield family(
        "stale_markets",
        "Expiries whose quotes are old, frozen, or missing from what their source sends.",
        "market venue source cause",
        stale,
    )
    yield family(
        "used_quotes", "Quotes that the latest verdicts rest on.", "market venue source", used
    )
    yield family(
        "unused_quotes",
        "Priced quotes that the latest verdicts do not rest on.",
        "market venue source",
        unused,
    )
