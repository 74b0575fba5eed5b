"""The list of findings, and one finding's page."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from itertools import groupby
from typing import Any

from arbwatch.daemon.documents import finding_document, summary_document
from arbwatch.daemon.monitoring.server import Response
from arbwatch.daemon.status.chart import payoff_chart
from arbwatch.daemon.status.filters import Filters, Names
from arbwatch.daemon.status.rendering import seconds_open, why_closed
from arbwatch.daemon.status.visit import Visit
from arbwatch.market.findings.verification import payoff_profile
from arbwatch.market.records.results import Grade, Leg
from arbwatch.store import findings, history
from arbwatch.store.database import UnavailableError
from arbwatch.store.records import FindingSummary


@dataclass(frozen=True)
class Wanted:
    """Which findings a list shows."""

    names: Names
    first_day: date | None = None  # open at some time in these days, in UTC
    last_day: date | None = None
    expiry: date | None = None
    grade: Grade | None = None  # the best that it had

    @property
    def since(self) -> datetime | None:
        return datetime.combine(self.first_day, time.min, UTC) if self.first_day else None

    @property
    def until(self) -> datetime | None:
        return datetime.combine(self.last_day, time.max, UTC) if self.last_day else None

    def closed(self, known_names: list[str]) -> findings.Selection:
        names = self.names.among(known_names) if self.names.typed else None
        return findings.Selection(
            closed=True,
            names=names,
            expiry=self.expiry,
            grade=self.grade,
            open_since=self.since,
            until=self.until,
        )


def open_findings(visit: Visit, wanted: Wanted) -> list[FindingSummary]:
    """From memory, with those most worth a look first."""
    state, since, until = visit.state, wanted.since, wanted.until
    names = wanted.names.among(stored.summary.key.name for stored in state.open_findings)
    summaries = [
        summary.as_of(visit.now)
        for stored in state.open_findings
        if (summary := stored.summary).key.name in names
        and wanted.expiry in (None, summary.key.expiry)
        and wanted.grade in (None, summary.best_grade)
        and (since is None or since <= visit.now)
        and (until is None or summary.first_seen <= until)
    ]
    summaries.sort(key=lambda summary: (not summary.confirmed, summary.grade, -summary.profit))
    return sorted(summaries, key=lambda summary: summary.id in state.ignored)


def latest_findings(visit: Visit, wanted: Wanted, most_closed: int) -> list[FindingSummary]:
    """The open findings, and then the last few that closed if the database can be asked."""
    still_open, closed = open_findings(visit, wanted), list[FindingSummary]()
    with suppress(UnavailableError), visit.reading() as connection:
        names = history.names_with_findings(connection) if wanted.names.typed else []
        closed = findings.select(connection, wanted.closed(names), most_closed)
    return still_open + _without(closed, still_open)


def findings_page(visit: Visit) -> Response:
    """One list, the open findings before the closed, cut into pages."""
    wanted = _wanted(visit.filters)
    shown = visit.filters.choice("state", ("open", "closed"))
    still_open = [] if shown == "closed" else open_findings(visit, wanted)
    names = [stored.summary.key.name for stored in visit.state.open_findings]
    page = visit.filters.page(len(still_open))
    closed: list[FindingSummary] | None = [] if shown == "open" else None
    if closed is None:
        with suppress(UnavailableError), visit.reading() as connection:
            names += history.names_with_findings(connection) if wanted.names.typed else []
            selection = wanted.closed(names)
            page = visit.filters.page(len(still_open) + findings.count(connection, selection))
            start, end = (max(0, at - len(still_open)) for at in (page.rows.start, page.rows.stop))
            closed = findings.select(connection, selection, end - start, start)
            closed = _without(closed, still_open)

    def document() -> dict[str, Any]:
        if closed is None:
            raise UnavailableError("the closed findings are in the database")
        listed = [*still_open[page.rows], *closed]
        return page.document() | {"findings": [_document(visit, summary) for summary in listed]}

    return visit.answer(
        "findings.html",
        document,
        wanted=wanted,
        shown=shown,
        similar=wanted.names.similar(names),
        open_count=len(still_open),
        open_findings=still_open[page.rows],
        closed=closed,
        page=page,
    )


def finding_page(visit: Visit) -> Response:
    id_, state = int(visit.request.parts["id"]), visit.state
    stored = next((each for each in state.open_findings if each.summary.id == id_), None)
    closing = None
    if stored is None:
        with visit.reading() as connection:
            stored = findings.get(connection, id_)
            closing = stored and findings.closing_scan(connection, id_)
    if stored is None:
        return visit.refuse(f"There is no finding {id_}.")
    found, summary = stored.finding, stored.summary.as_of(visit.now)
    trades = [
        (
            title,
            ticket,
            _by_member(ticket.legs),
            payoff_chart(payoff_profile(found.evidence, ticket), ticket.profit),
        )
        for title, ticket in (("Simple trade", found.simple), ("Main trade", found.trade))
        if ticket is not None
    ]
    return visit.answer(
        "finding.html",
        lambda: finding_document(stored) | _document(visit, summary),
        summary=summary,
        closing=closing,
        assumptions=found.assumptions,
        trades=trades,
        is_watched=summary.key in state.markets,
    )


def _by_member(legs: Sequence[Leg]) -> list[list[Leg]]:
    """Runs of legs on one underlying. The order stays, since a ticket's notes refer to it."""
    return [list(run) for _, run in groupby(legs, key=lambda leg: leg.underlying)]


def _wanted(filters: Filters) -> Wanted:
    names, days = filters.search(most_days=2)
    first, last = filters.day("from"), filters.day("to")
    if days:
        first, last = days[0], days[-1]
    if first and last and first > last:
        first, last = last, first
    grade = filters.choice("grade", list(Grade))
    return Wanted(names, first, last, filters.day("expiry"), Grade(grade) if grade else None)


def _document(visit: Visit, summary: FindingSummary) -> dict[str, Any]:
    ignored = visit.state.ignored.get(summary.id)
    return summary_document(summary) | {
        "best_grade": summary.best_grade,
        "confirmed_at": summary.confirmed_at,
        "simple_profit": summary.simple_profit,
        "seconds_open": seconds_open(summary, visit.now),
        "why_closed": why_closed(summary) or None,
        "ignored": ignored and {"why": ignored.why, "until": ignored.until},
    }


def _without(closed: list[FindingSummary], shown: list[FindingSummary]) -> list[FindingSummary]:
    """A finding that has only just closed may still be open in memory."""
    ids = {summary.id for summary in shown}
    return [summary for summary in closed if summary.id not in ids]
