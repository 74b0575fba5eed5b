"""Notifications that wait to be sent. They are queued in the transaction of their finding."""

from dataclasses import asdict, dataclass
from datetime import datetime

import sqlalchemy as sa

from arbwatch.store import bulk
from arbwatch.store.schema import outbox


@dataclass(frozen=True, slots=True)
class Message:
    """A finding is announced once on a channel for each event."""

    finding_id: int
    channel: str
    event: str
    title: str
    body: str


@dataclass(frozen=True, slots=True)
class Waiting:
    """A message that has not been delivered."""

    id: int
    message: Message
    attempts: int
    due_at: datetime


def events(connection: sa.Connection, finding_id: int, channel: str) -> set[str]:
    """What this channel has been, or will be, told about a finding."""
    same = (outbox.c.finding_id == finding_id) & (outbox.c.channel == channel)
    return set(connection.scalars(sa.select(outbox.c.event).where(same)))


def add(connection: sa.Connection, message: Message, now: datetime) -> None:
    row = {**asdict(message), "created_at": now, "due_at": now, "attempts": 0}
    connection.execute(bulk.insert_new(connection, outbox), row)


def waiting(connection: sa.Connection, channel: str) -> list[Waiting]:
    """A channel's undelivered messages, oldest first."""
    unsent = outbox.select().where(outbox.c.channel == channel, outbox.c.sent_at.is_(None))
    return [
        Waiting(
            row.id,
            Message(row.finding_id, row.channel, row.event, row.title, row.body),
            row.attempts,
            row.due_at,
        )
        for row in connection.execute(unsent.order_by(outbox.c.id))
    ]


def attempt(connection: sa.Connection, id_: int, retry_at: datetime) -> None:
    """Note that a message is about to be sent, and when to try again if it does not arrive."""
    this = outbox.update().where(outbox.c.id == id_)
    connection.execute(this.values(attempts=outbox.c.attempts + 1, due_at=retry_at))


def mark_sent(connection: sa.Connection, id_: int, now: datetime) -> None:
    connection.execute(outbox.update().where(outbox.c.id == id_).values(sent_at=now))
