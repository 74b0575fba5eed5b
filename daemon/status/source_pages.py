"""The sources and the reference data, with every file and row that was refused."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from arbwatch.daemon.monitoring.server import Response
from arbwatch.daemon.monitoring.state import ReferenceState, SourceState
from arbwatch.daemon.redaction import redact
from arbwatch.daemon.status.attention import days_old, is_old
from arbwatch.daemon.status.filters import ROWS_A_PAGE
from arbwatch.daemon.status.visit import Visit
from arbwatch.store import history
from arbwatch.store.database import UnavailableError

LATELY = timedelta(days=1)  # how far back a source's refusals are counted
_RECENT_FAILURE = timedelta(minutes=15)  # as in the alert rules


@dataclass(frozen=True, slots=True)
class SourceRow:
    source: SourceState
    condition: str  # up, starting, venue closed, down, frozen, partly failing or no markets
    refused: history.RefusalCounts | None  # None while the database is away

    @property
    def is_dead(self) -> bool:
        return self.condition in ("down", "frozen")


class ReferenceRow(NamedTuple):
    reference: ReferenceState
    days_old: int | None
    condition: str  # current, out of date, unreadable or starting


def reference_rows(visit: Visit) -> list[ReferenceRow]:
    def condition(reference: ReferenceState) -> str:
        if reference.last_error:
            return "unreadable"
        if reference.last_success is None:
            return "starting"
        return "out of date" if is_old(reference, visit.now) else "current"

    return [
        ReferenceRow(data, days_old(data, visit.now), condition(data))
        for data in visit.state.references
    ]


def source_rows(visit: Visit) -> list[SourceRow]:
    counts = visit.ask(history.refusal_counts, visit.now - LATELY)
    markets = Counter(fresh.source for fresh in visit.state.freshness.values())
    return [
        SourceRow(
            source,
            _condition(visit, source, markets[source.name]),
            None if counts is None else counts.get(source.name, history.RefusalCounts()),
        )
        for source in visit.state.sources
    ]


def sources_page(visit: Visit) -> Response:
    only, rows = visit.filters.text("source") or None, source_rows(visit)
    page, refusals, references = visit.filters.page(0), None, reference_rows(visit)
    with suppress(UnavailableError), visit.reading() as connection:
        page = visit.filters.page(history.count_refusals(connection, only))
        refusals = history.refusals(connection, only, page.rows.start, ROWS_A_PAGE)

    def document() -> dict[str, Any]:
        return page.document() | {
            "sources": list(map(_source_document, rows)),
            "reference": list(map(_reference_document, references)),
            "refusals": None if refusals is None else list(map(_refusal_document, refusals)),
        }

    return visit.answer(
        "sources.html",
        document,
        sources=rows,
        references=references,
        only=only,
        refusals=refusals,
        page=page,
    )


def refused_rows_page(visit: Visit) -> Response:
    source, origin = visit.filters.text("source") or None, visit.filters.text("origin") or None
    with visit.reading() as connection:
        page = visit.filters.page(history.count_refused_rows(connection, source, origin))
        rows = history.refused_rows(connection, source, origin, page.rows.start, ROWS_A_PAGE)
    return visit.answer(
        "refused_rows.html",
        lambda: page.document() | {"rows": [row._asdict() for row in rows]},
        origin=origin,
        rows=rows,
        page=page,
    )


def _condition(visit: Visit, source: SourceState, markets: int) -> str:
    health = source.health
    if not health.is_open:
        return "venue closed"
    if not health.is_up:
        return "starting" if health.is_up is None else "down"
    if source.name in visit.state.frozen_sources:
        return "frozen"
    if failed_at := health.last_error_at:
        is_last_word = health.last_snapshot is None or health.last_snapshot < failed_at
        if is_last_word or visit.now - failed_at < _RECENT_FAILURE:
            return "partly failing"
    return "up" if markets else "no markets"


def _source_document(row: SourceRow) -> dict[str, Any]:
    source, health = row.source, row.source.health
    return {
        "name": source.name,
        "kind": source.settings.model_dump(include={"kind"})["kind"],
        "state": row.condition,
        "last_success": health.last_success,
        "last_snapshot": health.last_snapshot,
        "last_error": redact(health.last_error) or None,
        "last_error_at": health.last_error_at,
        "snapshots": health.snapshots,
        "failures": health.failures,
        "refused_in_a_day": row.refused and row.refused._asdict(),
        "backlog_seconds": source.backlog_seconds,
    }


def _refusal_document(refusal: history.Refused) -> dict[str, Any]:
    return refusal._asdict() | {
        "subject": redact(refusal.subject),
        "message": redact(refusal.message),
    }


def _reference_document(row: ReferenceRow) -> dict[str, Any]:
    reference = row.reference
    return {
        "name": reference.name,
        "state": row.condition,
        "days_old": row.days_old,
        "origin": redact(reference.origin),
        "as_of": reference.as_of,
        "last_success": reference.last_success,
        "last_error": redact(reference.last_error) or None,
        "failures": reference.failures,
    }
