"""What the status page looks up: a market's indicators through time, and what was refused."""

from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from arbwatch.market.records.results import MarketKey
from arbwatch.store.records import MARKET_KEY, stored_key
from arbwatch.store.schema import (
    INDICATORS,
    finding,
    indicator,
    market,
    refusal,
    scan,
    set_aside,
    snapshot,
)

# A refused row is one that could not be read, or whose option had expired. The word is written
# out so that the partial index applies.
_EXPIRED = set_aside.c.reason == sa.literal_column("'expired'")
_REFUSED = set_aside.c.market_id.is_(None) | _EXPIRED
_IS_MARKET = sa.and_(*(column == sa.bindparam(column.name) for column in MARKET_KEY))
# Built once, because a list asks this for each of its rows.
_FIRST_READING = (
    indicator.select()
    .join(market, market.c.id == indicator.c.market_id)
    .where(_IS_MARKET, indicator.c.quoted_at >= sa.bindparam("since"))
    .order_by(indicator.c.quoted_at)
    .limit(1)
)


class Reading(NamedTuple):
    """A market's indicators at one time."""

    quoted_at: datetime
    values: dict[str, float]


class Refused(NamedTuple):
    """A file, a symbol or a whole poll that could not be read, or one with rows that could not."""

    source: str
    subject: str  # the file, address or symbol; empty for a whole poll
    message: str  # with refused rows, what was wrong with one of them
    rows: int  # the most that were refused at one time; 0 if it was refused whole
    times: int
    first_seen: datetime
    last_seen: datetime


class RefusedRow(NamedTuple):
    source: str
    origin: str
    stored_at: datetime
    row: str  # the file and line, or the contract
    reason: str
    detail: str


class RefusalCounts(NamedTuple):
    whole: int = 0  # files, symbols and polls
    rows: int = 0


class UnreadRows(NamedTuple):
    source: str
    origin: str
    rows: int


def names_with_findings(connection: sa.Connection) -> list[str]:
    had_one = sa.exists().where(finding.c.market_id == market.c.id)
    return list(connection.scalars(sa.select(market.c.name).where(had_one).distinct()))


def readings(
    connection: sa.Connection, key: MarketKey, since: datetime, until: datetime, count: int
) -> list[Reading]:
    """A market's first indicators from a time on, and then the last of each step, oldest first.

    It takes `count` steps to reach `until`. With none, there is only the first reading.
    """
    start = {"since": since, **stored_key(key)._asdict()}
    if (first := connection.execute(_FIRST_READING, start).first()) is None or not count:
        return [_reading(first)] if first else []
    own, step = indicator.c.market_id == first.market_id, (until - first.quoted_at) / count
    seconds = sa.cast(sa.extract("epoch", indicator.c.quoted_at), sa.BigInteger)
    last_of_step = (
        sa.select(sa.func.max(indicator.c.quoted_at))
        .where(own, indicator.c.quoted_at > first.quoted_at)
        .group_by(seconds // max(1, int(step.total_seconds())))
        .correlate(None)
    )
    query = indicator.select().where(own, indicator.c.quoted_at.in_(last_of_step))
    return [*map(_reading, (first, *connection.execute(query.order_by(indicator.c.quoted_at))))]


def refusals(connection: sa.Connection, source: str | None, skip: int, limit: int) -> list[Refused]:
    """The latest first. A feed that sends the same bad rows at every poll takes one line."""
    both = _refusals(source)
    page = sa.select(*both.c[*Refused._fields, "snapshot_id"])
    page = page.order_by(both.c.last_seen.desc(), both.c.subject).offset(skip).limit(limit)
    refused = [(Refused(*row), id_) for *row, id_ in connection.execute(page)]
    return [
        each if id_ is None else each._replace(message=_example(connection, id_))
        for each, id_ in refused
    ]


def count_refusals(connection: sa.Connection, source: str | None) -> int:
    query = sa.select(sa.func.count()).select_from(_refusals(source))
    return connection.execute(query).scalar_one()


def refusal_counts(connection: sa.Connection, since: datetime) -> dict[str, RefusalCounts]:
    """By source. Of a file or an address that came several times, the rows count once."""
    both = _refusals(None, since)
    whole, rows = sa.func.count().filter(both.c.rows == 0), sa.func.sum(both.c.rows)
    query = sa.select(both.c.source, whole, rows).group_by(both.c.source)
    return {row[0]: RefusalCounts(row[1], int(row[2])) for row in connection.execute(query)}


def unread_beside(connection: sa.Connection, key: MarketKey) -> UnreadRows | None:
    """The rows that could not be read in the snapshot behind a market's verdict, if any."""
    row = connection.execute(
        sa.select(*snapshot.c["source", "origin", "refused"])
        .join_from(market, scan, scan.c.id == market.c.scan_id)
        .join(snapshot, snapshot.c.id == scan.c.snapshot_id)
        .where(_IS_MARKET, snapshot.c.refused > 0),
        stored_key(key)._asdict(),
    ).first()
    return UnreadRows(*row) if row else None


def refused_rows(
    connection: sa.Connection, source: str | None, origin: str | None, skip: int, limit: int
) -> list[RefusedRow]:
    """Those of the latest snapshot first, and within a snapshot in the order of their lines."""
    rows = _refused_rows(source, origin)
    query = sa.select(rows).order_by(rows.c.id.desc(), sa.func.length(rows.c.quote), rows.c.quote)
    return [RefusedRow(*row[1:]) for row in connection.execute(query.offset(skip).limit(limit))]


def count_refused_rows(connection: sa.Connection, source: str | None, origin: str | None) -> int:
    query = sa.select(sa.func.count()).select_from(_refused_rows(source, origin))
    return connection.execute(query).scalar_one()


def _reading(row: sa.Row[Any]) -> Reading:
    known = {name: value for name in INDICATORS if (value := getattr(row, name)) is not None}
    return Reading(row.quoted_at, known)


def _refusals(source: str | None, since: datetime | None = None) -> sa.Subquery:
    """The columns of `Refused`, and for refused rows the latest snapshot that had any."""
    whole = sa.select(
        *refusal.c["source", "subject", "message", "times", "first_seen", "last_seen"],
        sa.literal(0).label("rows"),
        sa.cast(sa.null(), sa.BigInteger).label("snapshot_id"),
    )
    counted = _rows_by_snapshot(since)
    in_part = (
        sa.select(
            *snapshot.c["source", "origin"],
            sa.literal(""),
            sa.func.count(),
            sa.func.min(snapshot.c.stored_at),
            sa.func.max(snapshot.c.stored_at),
            sa.cast(sa.func.max(counted.c.rows), sa.Integer),
            sa.func.max(snapshot.c.id),
        )
        .join_from(counted, snapshot, snapshot.c.id == counted.c.id)
        .group_by(snapshot.c.source, snapshot.c.origin)
    )
    if source is not None:
        whole = whole.where(refusal.c.source == source)
        in_part = in_part.where(snapshot.c.source == source)
    if since is not None:
        whole = whole.where(refusal.c.last_seen >= since)
    return sa.union_all(whole, in_part).subquery()


def _rows_by_snapshot(since: datetime | None) -> sa.Subquery:
    """How many rows each snapshot lost, for those that lost any."""
    unread = sa.select(snapshot.c.id, snapshot.c.refused.label("rows")).where(
        snapshot.c.refused > 0
    )
    expired = (
        sa.select(set_aside.c.snapshot_id, sa.func.count(set_aside.c.quote.distinct()))
        .where(_EXPIRED, set_aside.c.market_id.is_not(None))
        .group_by(set_aside.c.snapshot_id)
    )
    if since is not None:
        # Naming both values of `pruned` lets its index find the recent snapshots.
        recent = snapshot.c.pruned.in_((False, True)) & (snapshot.c.stored_at >= since)
        unread = unread.where(recent)
        recent_ids = sa.select(snapshot.c.id).where(recent)
        expired = expired.where(set_aside.c.snapshot_id.in_(recent_ids))
    both = sa.union_all(unread, expired).subquery()
    return sa.select(both.c.id, sa.func.sum(both.c.rows).label("rows")).group_by("id").subquery()


def _example(connection: sa.Connection, snapshot_id: int) -> str:
    """Why one of a snapshot's rows was refused; empty once retention has removed them."""
    own = set_aside.select().where(set_aside.c.snapshot_id == snapshot_id, _REFUSED)
    row = connection.execute(own.limit(1)).first()
    return f"{row.quote}: {row.detail or row.reason}" if row else ""


def _refused_rows(source: str | None, origin: str | None) -> sa.Subquery:
    counted = _rows_by_snapshot(None)
    query = (
        sa.select(*snapshot.c["id", "source", "origin", "stored_at"])
        .add_columns(*set_aside.c["quote", "reason", "detail"])
        .join_from(counted, snapshot, snapshot.c.id == counted.c.id)
        .join(set_aside, set_aside.c.snapshot_id == snapshot.c.id)
        .where(_REFUSED)
        .distinct()
    )
    if source is not None:
        query = query.where(snapshot.c.source == source)
    if origin is not None:
        query = query.where(snapshot.c.origin == origin)
    return query.subquery()
