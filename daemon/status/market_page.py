"""One market's page: its verdict, its history, and its quotes by strike."""

import time
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from threading import Lock
from typing import Any, NamedTuple

from arbwatch.daemon.inspection.expiries import expiry_pictures, term_structure
from arbwatch.daemon.inspection.indicators import INDICATORS, NEARNESS
from arbwatch.daemon.inspection.pictures import Picture, Series, Style, Unit
from arbwatch.daemon.inspection.strikes import Strikes, strike_pictures, strikes_of
from arbwatch.daemon.monitoring.server import Response
from arbwatch.daemon.pipeline.scanner import Pipeline
from arbwatch.daemon.status import overview
from arbwatch.daemon.status.chain_table import ladder_of
from arbwatch.daemon.status.filters import Names
from arbwatch.daemon.status.finding_pages import Wanted, latest_findings
from arbwatch.daemon.status.list_pages import market_document, start_of_day
from arbwatch.daemon.status.plots import Plot, plot_of
from arbwatch.daemon.status.rendering import key_query
from arbwatch.daemon.status.visit import Visit
from arbwatch.market.records.chain import Chain
from arbwatch.market.records.results import Kind, MarketKey, Scan
from arbwatch.store import history

PERIODS = {"day": 0, "week": 6, "month": 30}  # days before that of the newest quote
_HISTORY_POINTS = 240
_MOST_CLOSED = 5
_MOST_STUDIES = 8
_QUICK_SECONDS, _REST_PER_WORK = 0.2, 20
_OVER_TIME = (*NEARNESS, "implied_correlation", "atm_vol", "rate", "carry")


class _Study(NamedTuple):
    """A market's quotes by strike, which take a solver to work out."""

    scan: Scan | None  # the market's latest at the time
    strikes: Strikes
    chain: Chain | None
    at: datetime
    rests_until: float  # on the monotonic clock


class MarketPage:
    def __init__(self, pipeline: Callable[[], Pipeline]) -> None:
        self._pipeline = pipeline
        self._studies: dict[MarketKey, _Study] = {}  # the newest last
        self._lock = Lock()

    def __call__(self, visit: Visit) -> Response:
        state, pipeline = visit.state, self._pipeline()
        asked = {name: value for name in MarketKey._fields if (value := visit.filters.text(name))}
        key = _named(state.markets, asked)
        if key is None:
            return visit.refuse("This market is not being watched. It may have expired.")
        market = overview.market_of(state, key)
        period = visit.filters.choice("history", PERIODS, "day")
        newest = (market.scan and market.scan.quoted_at) or visit.now
        since = start_of_day(newest) - timedelta(PERIODS[period])
        readings = visit.ask(history.readings, key, since, newest, _HISTORY_POINTS)
        expiries = [
            overview.market_of(state, other)
            for other in sorted(other for other in state.markets if other.name == key.name)
            if (other.kind, other.venue) == (key.kind, key.venue)
        ]
        scans = (each.scan for each in expiries if each.scan and each.key.currency == key.currency)
        chains = [each for each in pipeline.members(key) if each != key and each in state.markets]
        studied = self._study(key, market.scan)
        findings = latest_findings(visit, Wanted(Names(key.name), expiry=key.expiry), _MOST_CLOSED)

        def document() -> dict[str, Any]:
            past = [{"quoted_at": at, **values} for at, values in readings or ()]
            return market_document(state, market) | {
                "strikes": studied.strikes.documents(),
                "history": None if readings is None else past,
            }

        return visit.answer(
            "market.html",
            document,
            market=market,
            expiries=expiries,
            members=[overview.market_of(state, chain) for chain in _members(key, chains)],
            findings=[summary for summary in findings if summary.key == key],
            unread=visit.ask(history.unread_beside, key),
            period=period,
            periods=PERIODS,
            history=None if readings is None else _plots(_history_pictures(readings)),
            by_expiry=_plots(expiry_pictures(term_structure(scans, state.curve))),
            **_by_strike(visit, studied, market.scan),
        )

    def _study(self, key: MarketKey, scan: Scan | None) -> _Study:
        """One at a time, and seldom if it is slow, so that open pages cannot hold up the scans."""
        if last := self._standing_study(key, scan):
            return last
        with self._lock:
            if last := self._standing_study(key, scan):
                return last
            started = time.monotonic()
            strikes, chain = _strikes_and_chain(self._pipeline(), key)
            rest = _REST_PER_WORK * max(0.0, time.monotonic() - started - _QUICK_SECONDS)
            study = _Study(scan, strikes, chain, datetime.now(UTC), time.monotonic() + rest)
            others = [each for each in self._studies.items() if each[0] != key]
            self._studies = dict([*others, (key, study)][-_MOST_STUDIES:])
            return study

    def _standing_study(self, key: MarketKey, scan: Scan | None) -> _Study | None:
        last = self._studies.get(key)
        return last if last and (last.scan is scan or time.monotonic() < last.rests_until) else None


def _by_strike(visit: Visit, studied: _Study, scan: Scan | None) -> dict[str, Any]:
    """The template's values for the quotes, their pictures, and the covers of a chosen strike."""
    strikes, chosen = studied.strikes, visit.filters.number("strike")
    own = visit.state.markets.get(strikes.chain) if strikes.chain else None
    years = term_structure([own], None)[0].years if own else 0.0
    return {
        "strikes": strikes,
        "studied_at": None if studied.scan is scan else studied.at,
        "ladder": studied.chain and ladder_of(studied.chain, scan, strikes.rows),
        "by_strike": _plots(strike_pictures(strikes, own.indicators if own else {}, years)),
        "hedges": [
            (row, strikes.cover.hedge(row.type, row.strike))
            for row in strikes.rows
            if strikes.cover and row.strike == chosen
        ],
    }


def _strikes_and_chain(pipeline: Pipeline, key: MarketKey) -> tuple[Strikes, Chain | None]:
    """At the quotes' own time, so that a stale market still shows how it last stood."""
    if (quotes := pipeline.quotes_for(key)) is None:
        return Strikes(), None
    strikes = strikes_of(key, quotes, pipeline.rules, None)
    dealers = (chain for chain in pipeline.members(key) if chain.is_otc and chain.name == key.name)
    shown = strikes.chain or next(dealers, None)
    return strikes, quotes.chain(quotes.index[shown]) if shown in quotes.index else None


def _named(keys: Iterable[MarketKey], asked: Mapping[str, str]) -> MarketKey | None:
    """The market that an address names. One without a venue outlives its source's naming one."""
    alike = [key for key in keys if key.name.strip() == asked.get("name")]
    exact = (key for key in alike if key_query(key) == asked)
    anywhere = (key for key in alike if key_query(key._replace(venue="")) == asked)
    return next(exact, None) or next(anywhere, None)


def _members(key: MarketKey, chains: list[MarketKey]) -> list[MarketKey]:
    """A joint market may use any later expiry of a member. The first stands for them all."""
    if key.kind is not Kind.JOINT:
        return chains
    first: dict[tuple[str, str], MarketKey] = {}
    for chain in sorted(chain for chain in chains if chain.expiry >= key.expiry):
        first.setdefault((chain.name, chain.venue), chain)
    return list(first.values())


def _history_pictures(readings: list[history.Reading]) -> Iterable[Picture]:
    for name in _OVER_TIME:
        points = {at.timestamp(): values[name] for at, values in readings if name in values}
        if len(points) > 1:
            indicator = INDICATORS[name]
            yield Picture(
                f"{indicator.label.capitalize()} over time",
                "quote time, UTC",
                [Series(indicator.label, Style.LINE, "blue", [*points], [*points.values()])],
                x_unit=Unit.TIME,
                y_unit=Unit.PERCENT if indicator.spelling.endswith("%") else Unit.PLAIN,
                limit=1.0 if name in NEARNESS else None,
            )


def _plots(pictures: Iterable[Picture]) -> list[Plot]:
    return [plot for picture in pictures if (plot := plot_of(picture))]
