"""How a finding opens, persists, is confirmed, is demoted and closes."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple

import sqlalchemy as sa

from arbwatch.market.records.results import Finding, Grade, Leg, Outcome
from arbwatch.store import bulk, findings
from arbwatch.store.database import among
from arbwatch.store.records import STALE, Change, Report
from arbwatch.store.schema import finding, leg, market

MOST_ABSENCES = 10  # a leg that this many snapshots in a row lack has been withdrawn
_UNJUDGED = "its legs are quoted again, but its market has no verdict"
_MOST_NAMED = 3
_STATES = sa.select(
    *finding.c["id", "market_id", "grade", "best_grade", "peak_profit", "confirmed"],
    *finding.c["confirmed_at", "executable_since", "sighting", "withdraw_at", "absences"],
).where(among(finding.c.id))
_DELETE_LEGS = leg.delete().where(among(leg.c.finding_id))
_LEG_DETAILS = attrgetter(*(column.name for column in leg.c if not column.primary_key))


class _Step(NamedTuple):
    """What happens to one finding."""

    event: str  # as in `Change`; empty if it is of no interest to others
    values: dict[str, Any]  # the columns that change
    report: Report | None = None


def apply(
    connection: sa.Connection, reports: Mapping[int, Report], open_ids: Collection[int]
) -> list[Change]:
    """Bring the findings into line with new verdicts, given by market id.

    `open_ids` are those of the findings that are open in these markets.
    """
    rows = connection.execute(_STATES, {"ids": open_ids}) if open_ids else ()
    still_open = {row.market_id: row for row in rows}
    gone = [row.id for id_, row in still_open.items() if reports[id_].scan.finding is None]
    old_legs = findings.legs(connection, gone)
    steps, opened = {}, []
    for market_id, report in reports.items():
        before, found = still_open.get(market_id), report.scan.finding
        if before is not None and found is not None:
            steps[before.id] = _seen_again(before, report, found)
        elif before is not None:
            orders = old_legs[before.id]
            steps[before.id] = _not_seen(before, report, [*orders.simple, *orders.main])
        elif found is not None:
            opened.append(_opened(market_id, report, found))
    _update(connection, steps)
    ids = bulk.next_ids(connection, finding, len(opened))
    bulk.load(connection, finding, {"id": ids, **bulk.transposed([step.values for step in opened])})
    steps.update(zip(ids, opened, strict=True))
    _replace_legs(connection, steps)
    return _changes(connection, steps)


def age(
    connection: sa.Connection, now: datetime, gone: Mapping[int, str] | None = None
) -> list[Change]:
    """Close the findings whose time has come, and demote those whose quotes have gone stale.

    `gone` has, by id, those whose market no longer gets quotes: `withdrawn` or `retired`.
    """
    is_stale = (finding.c.grade == Grade.EXECUTABLE) & (finding.c.fresh_until <= now)
    is_due = is_stale | (market.c.expires_at <= now) | (finding.c.withdraw_at <= now)
    gone = gone or {}
    query: sa.Select[Any] = (
        sa.select(*finding.c["id", "last_seen", "withdraw_at"], market.c.expires_at)
        .join_from(finding, market)
        .where(finding.c.closed_at.is_(None), is_due | among(finding.c.id, gone.keys()))
    )
    steps = {row.id: _aged(row, now, gone.get(row.id)) for row in connection.execute(query)}
    _update(connection, steps)
    # A retired market is judged afresh, should the same quotes be watched again.
    retired = [id_ for id_, step in steps.items() if step.values.get("closed_by") == "retired"]
    if retired:
        own = market.c.id.in_(sa.select(finding.c.market_id).where(among(finding.c.id, retired)))
        connection.execute(market.update().where(own).values(scan_id=None, quoted_at=None))
    return _changes(connection, steps)


def _aged(before: sa.Row[Any], now: datetime, gone: str | None) -> _Step:
    if before.expires_at <= min(now, before.withdraw_at or now):
        return _Step("closed", _closed(max(before.expires_at, before.last_seen), "expired"))
    if gone:
        return _Step("closed", _closed(now, gone))
    if before.withdraw_at and before.withdraw_at <= now:
        return _Step("closed", _closed(before.withdraw_at, "withdrawn"))
    return _Step("demoted", _demoted(STALE))


def _not_seen(before: sa.Row[Any], report: Report, legs: Sequence[Leg]) -> _Step:
    """What a scan without arbitrage does to an open finding."""
    if absent := report.absent(legs) if report.absent else []:
        absences = (before.absences or 0) + 1
        more = len(absent) - _MOST_NAMED
        reason = "; ".join(absent[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
        deadline = before.withdraw_at or report.scanned_at + report.patience
        values = _demoted(reason, withdraw_at=deadline, absences=absences, executable_since=None)
        if absences >= MOST_ABSENCES or deadline <= report.scanned_at:
            return _Step("closed", values | _closed(report.scanned_at, "withdrawn"), report)
        return _Step("demoted" if before.grade == Grade.EXECUTABLE else "updated", values, report)
    if report.scan.verdict is Outcome.CLEAN:
        return _Step("closed", _closed(report.scanned_at, "clean"), report)
    if before.withdraw_at and report.absent:
        return _Step("updated", _demoted(_UNJUDGED, withdraw_at=None, absences=None), report)
    if report.snapshot_id > (before.executable_since or 0):
        # No proof either way: it stays open, but its sightings are no longer in a row.
        return _Step("", {"executable_since": None})
    return _Step("", {})


def _opened(market_id: int, report: Report, found: Finding) -> _Step:
    values = _trade_values(report, found) | _sighting(report, found)
    values.update(market_id=market_id, first_seen=report.scanned_at, confirmed=False)
    values.update(peak_profit=found.trade.profit, best_grade=found.grade)
    return _Step("opened", values, report)


def _seen_again(before: sa.Row[Any], report: Report, found: Finding) -> _Step:
    executable = found.grade == Grade.EXECUTABLE
    confirmed = executable and _is_confirmed(before, report, _quote_times(found))
    values = _trade_values(report, found) | {
        "confirmed": confirmed,
        "confirmed_at": before.confirmed_at or (report.scanned_at if confirmed else None),
        "peak_profit": max(before.peak_profit, found.trade.profit),
        "best_grade": found.grade if executable else before.best_grade,
        "withdraw_at": None,
        "absences": None,
    }
    if not executable or before.executable_since is None or not before.sighting:
        values |= _sighting(report, found)
    if before.grade == Grade.EXECUTABLE and not executable:
        return _Step("demoted", values, report)
    return _Step("confirmed" if confirmed and not before.confirmed else "updated", values, report)


def _sighting(report: Report, found: Finding) -> dict[str, Any]:
    """The columns that begin a run of executable scans or, for an indicative one, end it."""
    if found.grade == Grade.EXECUTABLE:
        return {"executable_since": report.snapshot_id, "sighting": _quote_times(found)}
    return {"executable_since": None, "sighting": None}


def _quote_times(found: Finding) -> dict[str, float]:
    legs = found.trade.legs
    return {
        f"{order.venue} {order.contract}": order.quoted_at.timestamp()
        for order in legs
        if order.quoted_at
    }


def _is_confirmed(before: sa.Row[Any], report: Report, times: Mapping[str, float]) -> bool:
    """Whether it was executable before every leg came again, and with a later time."""
    if before.confirmed:
        return True
    # Sizes fetched for the same snapshot, or a rescan of it, leave `legs_since` where it was.
    since, first = before.executable_since, before.sighting
    if since is None or not first or report.legs_since <= since:
        return False
    newest = max(first.values())
    return all(time > first.get(name, newest) for name, time in times.items())


def _trade_values(report: Report, found: Finding) -> dict[str, Any]:
    return {
        "grade": found.grade.value,
        "reason": found.reason,
        "profit": found.trade.profit,
        "cash": found.trade.cash,
        "whole": found.trade.whole,
        "simple_profit": found.simple and found.simple.profit,
        "simple_cash": found.simple and found.simple.cash,
        "simple_whole": found.simple and found.simple.whole,
        "last_seen": report.scanned_at,
        "quoted_at": report.scan.quoted_at,
        "fresh_until": found.fresh_until,
        "assumptions": found.assumptions,
        "evidence": found.evidence,
        "structure": found.structure,
        "suspect": found.suspect,
        "tickets": [
            ticket and {"structure": ticket.structure, "notes": ticket.notes}
            for ticket in (found.trade, found.simple)
        ],
    }


def _demoted(reason: str, **values: Any) -> dict[str, Any]:
    return {"grade": Grade.INDICATIVE, "reason": reason, "confirmed": False, **values}


def _closed(moment: datetime, cause: str) -> dict[str, Any]:
    return {"closed_at": moment, "closed_by": cause, "confirmed": False, "withdraw_at": None}


def _update(connection: sa.Connection, steps: Mapping[int, _Step]) -> None:
    """Findings of which the same columns change share their statements."""
    alike = defaultdict(list)
    for id_, step in steps.items():
        if step.values:
            alike[tuple(step.values)].append({"id": id_, **step.values})
    for rows in alike.values():
        bulk.update(connection, finding, bulk.transposed(rows))


def _replace_legs(connection: sa.Connection, steps: Mapping[int, _Step]) -> None:
    seen = {
        id_: step.report.scan.finding
        for id_, step in steps.items()
        if step.report and step.report.scan.finding
    }
    if seen:
        connection.execute(_DELETE_LEGS, {"finding_ids": seen.keys()})
    rows = [
        (id_, is_simple, position, *_LEG_DETAILS(order))
        for id_, found in seen.items()
        for is_simple, ticket in ((False, found.trade), (True, found.simple))
        if ticket is not None
        for position, order in enumerate(ticket.legs, 1)
    ]
    bulk.load_rows(connection, leg, rows)


def _changes(connection: sa.Connection, steps: Mapping[int, _Step]) -> list[Change]:
    after = findings.summaries_of(connection, [id_ for id_, step in steps.items() if step.event])
    return [Change(steps[summary.id].event, summary, steps[summary.id].report) for summary in after]
