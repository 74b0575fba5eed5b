"""The front page, and the list that ranks every market."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time
from typing import Any

from arbwatch.daemon.documents import scan_document
from arbwatch.daemon.inspection.indicators import NEARNESS, nearness
from arbwatch.daemon.monitoring.server import Response
from arbwatch.daemon.monitoring.state import State
from arbwatch.daemon.status import overview
from arbwatch.daemon.status.attention import warnings_of
from arbwatch.daemon.status.finding_pages import Wanted, latest_findings
from arbwatch.daemon.status.overview import Market
from arbwatch.daemon.status.plots import sparkline
from arbwatch.daemon.status.source_pages import reference_rows, source_rows
from arbwatch.daemon.status.visit import Visit
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.store import history
from arbwatch.store.database import UnavailableError

_FRONT_FINDINGS = 8
_FRONT_CLOSED = 3
_FRONT_NEAREST = 5
_SPARK_POINTS = 48


@dataclass(frozen=True, slots=True)
class Move:
    """How a market's nearness to arbitrage has moved on the day of its newest quote."""

    change: float
    since: datetime  # the day's first reading
    path: str = ""  # a sparkline


def front_page(visit: Visit) -> Response:
    state, filters = visit.state, visit.filters
    names, days = filters.search(most_days=1)
    expiry = days[0] if days else None
    verdict = filters.choice("verdict", overview.VERDICTS)
    markets = overview.markets_of(state, names, expiry)
    groups = overview.by_name(market for market in markets if verdict in ("", market.verdict))
    page, counts = filters.page(len(groups)), overview.tally(markets)
    nearest = {name: overview.nearest(markets, name, _FRONT_NEAREST) for name in NEARNESS}
    moves = _moves(
        visit, [market for some in nearest.values() for market in some], steps=_SPARK_POINTS
    )
    findings = latest_findings(visit, Wanted(names, expiry=expiry), _FRONT_CLOSED)
    open_count = sum(summary.closed_at is None for summary in findings)
    sources = source_rows(visit)
    warnings = [f"Source {row.source.name} is {row.condition}" for row in sources if row.is_dead]
    warnings += warnings_of(state, visit.now)

    def document() -> dict[str, Any]:
        return {
            "problems": state.problems,
            "warnings": warnings,
            "needs_restart": list(state.needs_restart),
            "verdicts": counts,
            "open_findings": open_count,
            "nearest": {name: _documents(state, some, moves) for name, some in nearest.items()},
        }

    return visit.answer(
        "overview.html",
        document,
        names=names,
        expiry=expiry,
        similar=names.similar({key.name for key in state.markets}) if names.typed else [],
        verdict=verdict,
        warnings=warnings,
        counts=counts,
        nearest=nearest,
        moves=moves,
        open_count=open_count,
        findings=findings[:_FRONT_FINDINGS],
        sources=sources,
        references=reference_rows(visit),
        rows=list(map(overview.Row, groups[page.rows])),
        page=page,
    )


def markets_page(visit: Visit) -> Response:
    state, filters = visit.state, visit.filters
    names, days = filters.search(most_days=1)
    expiry = filters.day("expiry") or (days[0] if days else None)
    kind, verdict = filters.choice("kind", list(Kind)), filters.choice("verdict", overview.VERDICTS)
    by = filters.choice("sort", overview.ORDERINGS, "nearness")
    usual = "desc" if overview.ORDERINGS[by].descending else "asc"
    order = filters.choice("order", ("asc", "desc"), usual)
    markets = overview.markets_of(state, names, expiry, kind)
    if verdict:
        markets = [market for market in markets if market.verdict == verdict]
    page = filters.page(len(markets))
    shown = overview.ranked(markets, by, order == "desc")[page.rows]
    moves = _moves(visit, shown, steps=0)
    return visit.answer(
        "markets.html",
        lambda: page.document() | {"markets": _documents(state, shown, moves)},
        names=names,
        expiry=expiry,
        similar=names.similar({key.name for key in state.markets}) if names.typed else [],
        kind=kind,
        verdict=verdict,
        verdicts=overview.VERDICTS,
        by=by,
        order=order,
        markets=shown,
        moves=moves,
        page=page,
    )


def market_document(state: State, market: Market) -> dict[str, Any]:
    """As `scan --json` gives it, but for the trades, which are in the market's finding."""
    fresh = state.freshness[market.key]
    scanned = scan_document(market.scan) if market.scan else market.key._asdict()
    scanned.pop("trade", None)
    scanned.pop("simple_trade", None)
    return scanned | {
        "verdict": market.scan and market.scan.verdict,
        "state": market.verdict,
        "source": fresh.source,
        "stale": fresh.words or None,
        "indicators": market.indicators,
    }


def start_of_day(moment: datetime) -> datetime:
    return datetime.combine(moment.date(), time.min, UTC)


def _documents(
    state: State, markets: list[Market], moves: dict[MarketKey, Move]
) -> list[dict[str, Any]]:
    changes = {key: move.change for key, move in moves.items()}
    return [
        market_document(state, market) | {"change": changes.get(market.key)} for market in markets
    ]


def _moves(visit: Visit, markets: Iterable[Market], steps: int) -> dict[MarketKey, Move]:
    """For the markets that have an earlier reading that day. Without the database, none has.

    A sparkline has so many `steps`.
    """
    moves = {}
    with suppress(UnavailableError), visit.reading() as connection:
        for market in markets:
            key, latest = market.key, market.nearness
            if latest is None or not (quoted_at := market.scan and market.scan.quoted_at):
                continue
            readings = history.readings(connection, key, start_of_day(quoted_at), quoted_at, steps)
            values = {reading.quoted_at: nearness(reading.values) for reading in readings}
            first, before = next(iter(values.items()), (quoted_at, None))
            if before is not None and first < quoted_at:
                points = {
                    at.timestamp(): value for at, value in values.items() if value is not None
                }
                moves[key] = Move(latest - before, first, sparkline([*points], [*points.values()]))
    return moves
