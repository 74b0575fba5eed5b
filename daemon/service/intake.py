"""The way from the feeds, through the database, to whichever pipeline is current."""

from collections.abc import Callable
from threading import Event

from arbwatch.daemon.monitoring.event_metrics import Metrics
from arbwatch.daemon.pipeline.backlog import FEED_PATIENCE_SECONDS, FILE_PATIENCE_SECONDS, Arrival
from arbwatch.daemon.pipeline.recorder import Recorder
from arbwatch.daemon.pipeline.scanner import Pipeline
from arbwatch.market.records.quotes import Snapshot
from arbwatch.store import snapshots
from arbwatch.store.database import Database, UnavailableError


class Intake:
    """A snapshot is scanned only once it is stored, so that a crash can always be made good."""

    def __init__(
        self,
        database: Database,
        recorder: Recorder,
        metrics: Metrics,
        pipeline: Callable[[], Pipeline],
    ) -> None:
        self._database = database
        self._recorder = recorder
        self._metrics = metrics
        self._pipeline = pipeline

    def seen(self, source: str, fingerprint: str) -> bool:
        """Whether it is stored or waits to be. Raises `UnavailableError` if that is unknown."""
        if any(held.fingerprint == fingerprint for held in self._recorder.waiting(source)):
            return True
        if self._recorder.outage:
            raise UnavailableError(self._recorder.outage)
        with self._database.reading() as connection:
            return snapshots.find(connection, source, fingerprint) is not None

    def accept(self, snapshot: Snapshot, from_file: bool) -> Event:
        """Take a snapshot. The event is set once it is stored and on its way to the book."""
        self._metrics.count_set_aside(snapshot.set_aside)
        patience = FILE_PATIENCE_SECONDS if from_file else FEED_PATIENCE_SECONDS
        return self._recorder.add_snapshot(
            snapshot,
            from_file,
            lambda id_: self._pipeline().offer(Arrival(id_, snapshot, patience)),
        )

    def refuse(self, source: str, subject: str, message: str) -> None:
        """Record that a file or a symbol could not be read; without a subject, a whole poll."""
        self._recorder.add_refusal(source, subject, message)

    def backlog(self, source: str) -> int:
        """How many of a source's quotes wait to be stored or scanned."""
        return self._recorder.weight(source) + self._pipeline().backlog.weight(source)
