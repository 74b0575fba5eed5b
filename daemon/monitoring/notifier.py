"""Sending the queued notifications to each target of a channel, until they arrive."""

import logging
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from arbwatch.daemon.config import NotifySettings
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.redaction import conceal
from arbwatch.ingest import IngestError
from arbwatch.ingest.credentials import read_secret
from arbwatch.store import outbox
from arbwatch.store.database import Database, UnavailableError

if TYPE_CHECKING:
    from arbwatch.daemon.monitoring.targets import Outcome, Target  # Apprise is optional

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 300
_LONGEST_ASKED_PAUSE = 3600
# A service may take less than Apprise knows, as one behind a webhook does.
_SHORTER = (900, 250)
_MOODS = {"closed": "success", "demoted": "info"}


class Channel:
    """One `[[notify]]` entry. Each of its targets has a courier, so none waits for another."""

    def __init__(self, settings: NotifySettings, folder: Path) -> None:
        try:
            from arbwatch.daemon.monitoring.targets import targets_of
        except ImportError:
            raise BadInputError(
                '[[notify]] needs the notify extra: pip install ".[notify]" in the clone'
            ) from None
        self.name = settings.name
        self.waiting = 0
        try:
            url = read_secret("url", settings.url_env, settings.url_file, folder).get_secret_value()
        except IngestError as error:
            raise BadInputError(f"notify {self.name}: {error}") from None
        conceal(url)
        targets = targets_of(url)
        if not targets:
            raise BadInputError(f"notify {self.name}: Apprise does not recognise its URL")
        self.target_ids = [target.id for target in targets]
        self.couriers = [Courier(self, target) for target in targets]

    @property
    def attempts(self) -> Counter[str]:
        """By result, over all the targets."""
        return sum((courier.attempts.copy() for courier in self.couriers), Counter[str]())


class Courier:
    """Delivers to one target. A finding's messages go in order, and never wait for another's."""

    def __init__(self, channel: Channel, target: "Target") -> None:
        self.name = f"notify {channel.name} {target.id}"
        self.attempts: Counter[str] = Counter()
        self._channel, self._target = channel, target
        self._label = f"notify {channel.name}"
        if len(ids := channel.target_ids) > 1:
            self._label += f", target {ids.index(target.id) + 1} ({target.service_name})"
        self._paused_until = 0.0
        # What has arrived but is not yet noted. Empty at first, to settle the messages that
        # waited only for a target that the URL no longer names.
        self._arrived: list[int] | None = []

    def deliver(self, database: Database) -> None:
        """Send what is due. A crash between sending and noting it sends a message twice."""
        tried: set[int] = set()
        try:
            while entry := self._next(database, tried):
                tried.add(entry.id)
                self._send(database, entry)
        except UnavailableError as error:
            log.debug("%s: %s", self._label, error)

    def _next(self, database: Database, tried: set[int]) -> outbox.Waiting | None:
        """Read anew each time, so that news need not wait while old failures are tried again."""
        channel, target, now = self._channel, self._target.id, datetime.now(UTC)
        if self._arrived is not None:
            with database.writing() as connection:
                outbox.mark_arrived(connection, self._arrived, target, now)
                outbox.settle(connection, channel.name, channel.target_ids, now)
            self._arrived = None
        with database.reading() as connection:
            channel.waiting = outbox.count_waiting(connection, channel.name)
            if not channel.waiting or time.monotonic() < self._paused_until:
                return None
            due = outbox.due(connection, channel.name, target, now, len(tried) + 1)
        return next((entry for entry in due if entry.id not in tried), None)

    def _send(self, database: Database, entry: outbox.Waiting) -> None:
        pause: float = min(2 ** min(entry.attempts + 1, 20), _LONGEST_PAUSE)
        # Noted beforehand, or a database that takes no writes would have it sent every second.
        with database.writing() as connection:
            outbox.attempt(connection, entry, self._target.id, *_pause_of(pause))
        outcome = self._try_lengths(entry)
        self.attempts["sent" if outcome.arrived else "failed"] += 1
        if outcome.arrived:
            self._arrived = [entry.id]
            return
        if outcome.asked_pause is not None:
            pause = min(outcome.asked_pause, _LONGEST_ASKED_PAUSE) or pause
            self._paused_until = time.monotonic() + pause
        cause = f" (HTTP {outcome.status})" if outcome.status else ""
        log.warning("%s: not delivered%s; trying again in %d s", self._label, cause, pause)
        with database.writing() as connection:
            outbox.postpone(connection, entry.id, self._target.id, *_pause_of(pause))

    def _try_lengths(self, entry: outbox.Waiting) -> "Outcome":
        """Send the body as the service takes it and, if that has failed before, shorter ones."""
        target, message = self._target, entry.message
        mood = _MOODS.get(message.event, "warning")
        body = target.fitted(message.title, message.body)
        outcome = target.send(message.title, body, mood)
        for limit in _SHORTER if entry.attempts else ():
            shorter = target.fitted(message.title, message.body, limit)
            if outcome.may_be_too_long and len(shorter) < len(body):
                body, outcome = shorter, target.send(message.title, shorter, mood)
        return outcome


def _pause_of(seconds: float) -> tuple[datetime, datetime]:
    """The start and the end of a pause that starts now."""
    now = datetime.now(UTC)
    return now, now + timedelta(seconds=seconds)
