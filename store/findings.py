"""Reading findings."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from arbwatch.market.records.results import Finding, Grade, Leg, MarketKey, Ticket
from arbwatch.store.database import among
from arbwatch.store.records import MARKET_KEY, FindingSummary, StoredFinding, market_key
from arbwatch.store.schema import finding, leg, market, scan

_LARGEST_ID = 2**63 - 1
_WHOLE_AT_ONCE = 5000
_SUMMARY_FIELDS = [field.name for field in fields(FindingSummary) if field.name != "key"]
_SUMMARIES = sa.select(
    *MARKET_KEY,
    *(finding.c[name] if name in finding.c else market.c[name] for name in _SUMMARY_FIELDS),
).join_from(finding, market)
_SUMMARIES_BY_ID = _SUMMARIES.where(among(finding.c.id)).order_by(finding.c.id)
_WHOLE_BY_ID = _SUMMARIES_BY_ID.add_columns(
    *finding.c["cash", "whole", "simple_cash", "simple_whole", "assumptions", "evidence", "tickets"]
)
_LEGS = (
    sa.select(leg.c.finding_id, leg.c.simple, *(leg.c[field.name] for field in fields(Leg)))
    .where(among(leg.c.finding_id))
    .order_by(leg.c.position)
)


class Legs(NamedTuple):
    """The orders of a finding's two trades."""

    main: list[Leg]
    simple: list[Leg]


@dataclass(frozen=True, slots=True)
class Selection:
    """Which findings to read. None is no condition."""

    closed: bool | None = False
    names: Collection[str] | None = None  # of markets, exactly
    expiry: date | None = None
    grade: Grade | None = None  # an open finding's present grade, and a closed one's best
    since: datetime | None = None  # it was last seen then or later
    open_since: datetime | None = None  # it is open, or closed then or later
    until: datetime | None = None  # it was first seen then or earlier

    def conditions(self) -> Iterator[sa.ColumnElement[bool]]:
        is_open = finding.c.closed_at.is_(None)
        if self.closed is not None:
            yield ~is_open if self.closed else is_open
        if self.names is not None:
            yield among(market.c.name, self.names)
        if self.expiry:
            yield market.c.expiry == self.expiry
        if self.grade:
            yield sa.case((is_open, finding.c.grade), else_=finding.c.best_grade) == self.grade
        if self.since:
            yield finding.c.last_seen >= self.since
        if self.open_since:
            yield is_open | (finding.c.closed_at >= self.open_since)
        if self.until:
            yield finding.c.first_seen <= self.until


def select(
    connection: sa.Connection, selection: Selection, limit: int | None = None, skip: int = 0
) -> list[FindingSummary]:
    """The selected findings, newest first."""
    query = _SUMMARIES.where(*selection.conditions()).order_by(finding.c.id.desc())
    return list(map(_summary, connection.execute(query.limit(limit).offset(skip or None))))


def count(connection: sa.Connection, selection: Selection) -> int:
    query = _SUMMARIES.with_only_columns(sa.func.count()).where(*selection.conditions())
    return connection.execute(query).scalar_one()


def summaries(connection: sa.Connection, *, closed: bool = False) -> list[FindingSummary]:
    """The open findings, or with `closed` all of them, oldest first."""
    return select(connection, Selection(closed=None if closed else False))[::-1]


def summaries_of(connection: sa.Connection, ids: Collection[int]) -> list[FindingSummary]:
    """The findings with these ids, oldest first."""
    rows = connection.execute(_SUMMARIES_BY_ID, {"ids": ids}).all() if ids else ()
    return list(map(_summary, rows))


def closing_scan(connection: sa.Connection, id_: int) -> tuple[datetime | None, int | None] | None:
    """The quotes' time and the unused quotes of the scan that closed a finding, if it is kept."""
    same = (scan.c.market_id == finding.c.market_id) & (scan.c.scanned_at == finding.c.closed_at)
    row = connection.execute(
        sa.select(scan.c.quoted_at, scan.c.unused).where(finding.c.id == id_, same)
    ).first()
    return (row.quoted_at, row.unused) if row else None


def legs(connection: sa.Connection, ids: Collection[int]) -> Mapping[int, Legs]:
    """The orders of these findings, by id."""
    found: dict[int, Legs] = defaultdict(lambda: Legs([], []))
    for id_, is_simple, *order in connection.execute(_LEGS, {"finding_ids": ids}) if ids else ():
        (found[id_].simple if is_simple else found[id_].main).append(Leg(*order))
    return found


def whole(connection: sa.Connection, ids: Collection[int]) -> Iterator[StoredFinding]:
    """These findings with their trades and their evidence, oldest first."""
    in_order = sorted(ids)
    for start in range(0, len(in_order), _WHOLE_AT_ONCE):
        some = in_order[start : start + _WHOLE_AT_ONCE]
        orders = legs(connection, some)
        for row in connection.execute(_WHOLE_BY_ID, {"ids": some}).all():
            yield _stored(row, orders[row.id])


def get(connection: sa.Connection, id_: int) -> StoredFinding | None:
    """One finding with its trades and its evidence."""
    return next(whole(connection, [id_]), None) if 0 < id_ <= _LARGEST_ID else None


def _stored(row: sa.Row[Any], orders: Legs) -> StoredFinding:
    simple, (main_words, simple_words) = None, row.tickets or ({}, {})
    if row.simple_profit is not None:
        simple = Ticket(
            tuple(orders.simple),
            row.simple_cash,
            row.simple_profit,
            row.simple_whole,
            **simple_words,
        )
    found = Finding(
        grade=Grade(row.grade),
        reason=row.reason,
        trade=Ticket(tuple(orders.main), row.cash, row.profit, row.whole, **main_words),
        simple=simple,
        fresh_until=row.fresh_until,
        assumptions=row.assumptions,
        evidence=row.evidence,
        suspect=row.suspect,
    )
    return StoredFinding(_summary(row), found)


def _summary(row: sa.Row[Any]) -> FindingSummary:
    values = dict(zip(_SUMMARY_FIELDS, row[len(MarketKey._fields) :], strict=False))
    values.update(grade=Grade(values["grade"]), best_grade=Grade(values["best_grade"]))
    return FindingSummary(key=market_key(row), **values)
