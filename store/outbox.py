"""Notifications that wait to be sent. They are queued in the transaction of their finding."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from datetime import datetime

import sqlalchemy as sa

from arbwatch.store import bulk
from arbwatch.store.database import among
from arbwatch.store.schema import delivery, finding, outbox


@dataclass(frozen=True, slots=True)
class Message:
    """What a channel is told of one event in a finding's life."""

    finding_id: int
    channel: str
    event: str
    title: str
    body: str


@dataclass(frozen=True, slots=True)
class Waiting:
    """A message that a target has yet to get."""

    id: int
    message: Message
    attempts: int  # at this target


def last_events(
    connection: sa.Connection, finding_ids: Collection[int], channel: str
) -> dict[int, str]:
    """The last thing that this channel has been, or will be, told about each of the findings."""
    told = sa.select(outbox.c.finding_id, outbox.c.event).where(outbox.c.channel == channel)
    told = told.where(among(outbox.c.finding_id, finding_ids)).order_by(outbox.c.id)
    return {row.finding_id: row.event for row in connection.execute(told)} if finding_ids else {}


def repeats(
    connection: sa.Connection, finding_id: int, channel: str, event: str, since: datetime
) -> list[datetime]:
    """When a channel was told of this event in a finding's market, newest first."""
    market_id = sa.select(finding.c.market_id).where(finding.c.id == finding_id).correlate(None)
    query = (
        sa.select(outbox.c.created_at)
        .join_from(outbox, finding)
        .where(finding.c.market_id == market_id.scalar_subquery())
        .where(outbox.c.channel == channel, outbox.c.event == event, outbox.c.created_at > since)
    )
    return list(connection.scalars(query.order_by(outbox.c.id.desc())))


def add(connection: sa.Connection, message: Message, now: datetime) -> None:
    row = {**asdict(message), "created_at": now, "due_at": now, "attempts": 0}
    connection.execute(outbox.insert(), row)


def count_waiting(connection: sa.Connection, channel: str) -> int:
    return connection.execute(sa.select(sa.func.count()).where(*_unsent(channel))).scalar_one()


def due(
    connection: sa.Connection, channel: str, target: str, now: datetime, limit: int
) -> list[Waiting]:
    """Each finding's oldest message that a target lacks, if it is due; the least tried first."""
    own = (delivery.c.outbox_id == outbox.c.id) & (delivery.c.target == target)
    messages = outbox.outerjoin(delivery, own)
    oldest = sa.select(sa.func.min(outbox.c.id)).select_from(messages)
    oldest = oldest.where(*_unsent(channel), delivery.c.sent_at.is_(None))
    heads = outbox.c.id.in_(oldest.group_by(outbox.c.finding_id).correlate(None))
    # A last attempt that lies ahead means that the clock has stepped back.
    is_due = delivery.c.due_at.is_(None) | (delivery.c.due_at <= now) | (delivery.c.tried_at > now)
    tries = sa.func.coalesce(delivery.c.attempts, 0).label("tries")
    query = sa.select(outbox, tries).select_from(messages).where(heads, is_due)
    return [
        Waiting(
            row.id, Message(row.finding_id, row.channel, row.event, row.title, row.body), row.tries
        )
        for row in connection.execute(query.order_by(tries, outbox.c.id).limit(limit))
    ]


def attempt(
    connection: sa.Connection, entry: Waiting, target: str, now: datetime, retry_at: datetime
) -> None:
    """Note that a message is about to be sent, and when to try again if it does not arrive."""
    this = outbox.update().where(outbox.c.id == entry.id)
    connection.execute(this.values(attempts=outbox.c.attempts + 1))
    row = {"outbox_id": entry.id, "target": target, "attempts": entry.attempts + 1}
    times = {"tried_at": now, "due_at": retry_at}
    bulk.upsert(connection, delivery, bulk.transposed([row | times]))


def postpone(
    connection: sa.Connection, id_: int, target: str, now: datetime, retry_at: datetime
) -> None:
    connection.execute(_deliveries([id_], target).values(tried_at=now, due_at=retry_at))


def mark_arrived(
    connection: sa.Connection, ids: Collection[int], target: str, now: datetime
) -> None:
    connection.execute(_deliveries(ids, target).values(sent_at=now))


def settle(
    connection: sa.Connection, channel: str, targets: Collection[str], now: datetime
) -> None:
    """Mark as sent the messages that have arrived at every one of a channel's targets."""
    arrivals = sa.select(sa.func.count(delivery.c.sent_at)).where(
        delivery.c.outbox_id == outbox.c.id, delivery.c.target.in_(targets)
    )
    everywhere = arrivals.scalar_subquery() == len(targets)
    connection.execute(outbox.update().where(*_unsent(channel), everywhere).values(sent_at=now))


def _deliveries(ids: Collection[int], target: str) -> sa.Update:
    return delivery.update().where(delivery.c.outbox_id.in_(ids), delivery.c.target == target)


def _unsent(channel: str) -> tuple[sa.ColumnElement[bool], ...]:
    return outbox.c.channel == channel, outbox.c.sent_at.is_(None)
