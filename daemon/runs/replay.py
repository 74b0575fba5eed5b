"""Scanning history, from a database or from files, into another database."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime

import pandas as pd

from arbwatch.daemon.config import Config
from arbwatch.daemon.pipeline.backlog import Arrival
from arbwatch.daemon.runs.one_off import OneOff, own_scans
from arbwatch.daemon.workers.pool import Workers
from arbwatch.market.records.quotes import Reason, Snapshot
from arbwatch.market.records.results import Outcome, Scan
from arbwatch.store import lifecycle, scans, snapshots
from arbwatch.store.database import Database

Listener = Callable[[datetime, Sequence[Scan]], None]


class Replay:
    """Puts snapshots through the daemon's own pipeline, and counts what comes of them.

    In `target`, findings open and close by the clock of the quotes. Each listener is told every
    time, with the verdicts of the markets that changed then.
    """

    def __init__(
        self,
        config: Config,
        workers: Workers,
        target: Database | None,
        listeners: Iterable[Listener] = (),
    ) -> None:
        self.snapshots = 0
        self.quotes = 0
        self.verdicts: Counter[Outcome] = Counter()
        self.set_aside: Counter[Reason] = Counter()
        self.unused = 0
        self.first: datetime | None = None
        self.last = self._moment = datetime.min.replace(tzinfo=UTC)
        self._target, self._listeners = target, listeners
        self._pipeline = OneOff(config, workers)

    def stored(
        self, live: Database, ids: Sequence[int], progress: Callable[[int, int], None]
    ) -> None:
        """Replay a database's snapshots. It is only read."""
        with live.reading() as connection:
            partial = snapshots.partial_ids(connection)
        for index, id_ in enumerate(ids):
            progress(index, len(ids))
            # A transaction for each, since a long one would keep the database from tidying up.
            with live.reading() as connection:
                snapshot = snapshots.load(connection, id_)
            if snapshot is None:  # pruned meanwhile
                continue
            self._admit(id_, snapshot, _quote_time(snapshot))
            # The daemon held its verdict until the sizes came, so these belong together.
            if index + 1 == len(ids) or ids[index + 1] not in partial:
                self._judge()

    def step(self, snapshot: Snapshot) -> None:
        """Replay the next time of a file's history, which is the snapshot's `received_at`."""
        self._admit(self.snapshots + 1, snapshot, snapshot.received_at)
        self._judge()

    def _admit(self, id_: int, snapshot: Snapshot, moment: datetime) -> None:
        self.snapshots += 1
        self.quotes += len(snapshot.quotes)
        self._moment = self._pipeline.now = moment
        self.first, self.last = min(self.first or moment, moment), max(self.last, moment)
        self._pipeline.drop_expired(moment)
        self._pipeline.admit(Arrival(id_, snapshot))

    def _judge(self) -> None:
        reports = self._pipeline.run()
        if self._target is not None:
            with self._target.writing() as connection:
                lifecycle.age(connection, self.last)
                scans.record(
                    connection, [report._replace(scanned_at=self.last) for report in reports]
                )
        judged = list(
            {report.scan.key: report.scan for report in reports if not report.otc_book}.values()
        )
        self.verdicts.update(scan.verdict for scan in judged)
        for scan in own_scans(reports):
            self.unused += scan.unused
            self.set_aside.update(quote.reason for quote in scan.set_aside)
        for listener in self._listeners:
            listener(self._moment, judged)


def _quote_time(snapshot: Snapshot) -> datetime:
    """The time of the newest quote. As in the book, none counts as later than its receipt."""
    newest: pd.Timestamp = snapshot.quotes["quoted_at"].max()
    if pd.isna(newest):
        return snapshot.received_at
    return min(newest.to_pydatetime(), snapshot.received_at)
