"""Keeping the database within its retention and its size, and its disk from staying full."""

import logging
import time
from datetime import UTC, datetime
from threading import Event

from arbwatch.daemon.pipeline.recorder import Recorder
from arbwatch.store import retention, space
from arbwatch.store.database import Database, UnavailableError
from arbwatch.store.retention import Retention

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 600.0
_REST = 20  # after a pruning that its time did not call for, so many times as long as it took


class Housekeeper:
    def __init__(self, database: Database, recorder: Recorder, stopping: Event) -> None:
        self.size: int | None = None  # bytes on disk
        self.is_oversize = False  # what may not be deleted takes more than `max_size`
        self._database = database
        self._recorder = recorder
        self._stopping = stopping
        self._keep: Retention | None = None
        self._due = self._rested = 0.0

    def tidy(self, keep: Retention) -> None:
        """Measure the database, and prune it if it is time, or it is too large, or full."""
        try:
            self.size, now = space.size(self._database), time.monotonic()
            crowded = self.size > (keep.max_size or self.size)
            self.is_oversize &= crowded
            pressed = (crowded or self._recorder.outage) and now >= self._rested
            if pressed or now >= self._due or keep != self._keep:
                self._prune(keep, now)
        except UnavailableError as error:
            log.debug("retention waits for the database: %s", error)

    def _prune(self, keep: Retention, started: float) -> None:
        database = self._database
        deleted = retention.prune(database, keep, datetime.now(UTC), self._stopping.is_set)
        if deleted:
            counts = ", ".join(f"{count} {name}" for name, count in deleted.items())
            log.debug("retention deleted %s", counts)
        self.size = space.size(database)
        oversize = retention.is_oversize(database, keep)
        if oversize and not self.is_oversize:
            log.warning("the database is above retention.max_size, with nothing left to delete")
        self._due = started + min(_LONGEST_PAUSE, keep.shortest.total_seconds() / 4)
        self._rested = started + min(_LONGEST_PAUSE, _REST * (time.monotonic() - started))
        self._keep, self.is_oversize = keep, oversize
