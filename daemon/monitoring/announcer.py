"""Which channel is told what. A message is queued in the transaction of its finding."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import sqlalchemy as sa

from arbwatch.daemon.config import NotifySettings
from arbwatch.daemon.ignore import IgnoreSettings, ignored_by
from arbwatch.daemon.monitoring import messages
from arbwatch.store import outbox
from arbwatch.store.records import Change

# Without a `cool_off`, a market may come back once in this time before it counts as flapping.
FLAPPING_WINDOW = timedelta(minutes=10)

Held = dict[tuple[int, str], tuple[datetime, Change]]  # by finding and channel: until when


@dataclass
class Announcer:
    """Announcements wait out a cool-off. Retractions never do, but go only where one went."""

    channels: Sequence[NotifySettings] = ()
    site: str = ""  # where people reach the status page
    ignore: Sequence[IgnoreSettings] = ()
    held: Held = field(default_factory=dict)

    def enqueue(self, connection: sa.Connection, changes: Sequence[Change], now: datetime) -> Held:
        """Queue what is due. Returns what `held` is to be once the transaction is stored."""
        held = self.held.copy()
        for channel in self.channels:
            waiting = {id_: wait for (id_, name), wait in held.items() if name == channel.name}
            for change in changes:
                waiting.pop(change.summary.id, None)
            released = [
                change
                for until, change in waiting.values()
                if until <= now and not change.summary.is_stale(now)
            ]
            due = [*changes, *released]
            ids = {change.summary.id for change in due}
            heard = outbox.last_events(connection, ids, channel.name)
            for change in due:
                id_ = change.summary.id
                held.pop((id_, channel.name), None)
                event = _news(change, channel, heard.get(id_))
                if text := self._text(connection, change, channel, event, now, held):
                    outbox.add(connection, outbox.Message(id_, channel.name, event, *text), now)
                    heard[id_] = event
        names = {channel.name for channel in self.channels}
        return {place: wait for place, wait in held.items() if place[1] in names}

    def _text(
        self,
        connection: sa.Connection,
        change: Change,
        channel: NotifySettings,
        event: str,
        now: datetime,
        held: Held,
    ) -> tuple[str, str] | None:
        """The title and the body to send now, if any. What must wait is added to `held`."""
        summary, finding = change.summary, change.finding
        if event in ("closed", "demoted"):
            scan = change.report.scan if change.report else None
            return messages.retraction(summary, scan, self.site)
        if not event or not finding or _worth(change) < channel.min_profit:
            return None
        if ignored_by(self.ignore, summary.key, finding, now):
            return None
        window = FLAPPING_WINDOW if channel.cool_off is None else channel.cool_off
        allowed = 2 if channel.cool_off is None else 1
        earlier = outbox.repeats(connection, summary.id, channel.name, event, now - window)
        earlier = [time for time in earlier if time <= now]  # in case the clock has stepped back
        if len(earlier) >= allowed:
            held[summary.id, channel.name] = (earlier[allowed - 1] + window, change)
            return None
        return messages.announcement(summary, finding, self.site, now)


def _worth(change: Change) -> float:
    """The main trade's profit, in USD if it is paid in a coin."""
    return change.summary.profit * (change.report.coin_price if change.report else 1.0)


def _news(change: Change, channel: NotifySettings, heard: str | None) -> str:
    """The event that makes what a channel last heard untrue; empty if it still holds."""
    summary = change.summary
    if summary.closed_at:
        return "closed" if heard not in (None, "closed") else ""
    if summary.confirmed:
        return "confirmed" if heard != "confirmed" else ""
    if heard == "confirmed" or (heard == "opened" and change.event == "demoted"):
        return "demoted"
    return "opened" if heard is None and channel.findings == "all" else ""
