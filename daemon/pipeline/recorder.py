"""The daemon's writes: one thread does them in order, and waits out any outage."""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from threading import Condition, Event, Thread

import sqlalchemy as sa

from arbwatch.daemon.explain import market_name, money
from arbwatch.daemon.monitoring.announcer import Announcer
from arbwatch.daemon.pipeline.backlog import weight
from arbwatch.daemon.redaction import redact
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.records.results import Grade, MarketKey
from arbwatch.store import findings, lifecycle, refusals, scans, snapshots, valuations
from arbwatch.store.database import Database, StoreError, UnavailableError
from arbwatch.store.records import Change, FindingSummary, Report, StoredFinding

log = logging.getLogger(__name__)

HUNG_SECONDS = 60.0
MOST_WRITES = 10_000
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
_MOST_REPORTS = 20_000  # in one transaction, so that no write looks like a frozen server
_MOST_LOGGED = 50  # changes of one write that get a line each
_REST = 200  # after ageing the findings to no effect, so many times as long as that took
_LONGEST_REST = 30.0

# Says which of the open findings no scan will close, by id: `withdrawn` or `retired`.
Gone = Callable[[Collection[StoredFinding]], Mapping[int, str]]


class _OutOfDateError(Exception):
    """A write has just regained the lock, so the recorder must catch up before it goes on."""


@dataclass(eq=False)
class _Write:
    run: Callable[[], object]
    snapshot: Snapshot | None = None
    reports: list[Report] = field(default_factory=list)
    done: Event = field(default_factory=Event)


class Recorder:
    """A queue of work on the database.

    It stays bounded during an outage: a feed stops polling once `weight` is too high, and with no
    snapshot stored, no new scan starts.
    """

    def __init__(self, database: Database) -> None:
        self.announcer = Announcer()
        # Whole, by market, so that their pages and alerts need no database.
        self.findings: Mapping[MarketKey, StoredFinding] = {}
        self.refused = 0  # writes that could never succeed
        # Run in the recorder's turn after the lock was lost, since another daemon may have written.
        self.rebuild: Callable[[], None] = lambda: None
        self._database = database
        self._locks_regained = database.locks_regained  # when `findings` was last read whole
        self._missed_changes = False  # a write whose reply was lost shows none when it is repeated
        self._rested_at = 0.0
        self._outage = ""
        self._busy_since: float | None = None
        self._queue: deque[_Write] = deque()  # the first is the one under way
        self._changed = Condition()
        self._closed = Event()
        self._ageing: Event | None = None
        self.thread = Thread(target=self._work, name="recorder", daemon=True)

    def __len__(self) -> int:
        return len(self._queue)

    @property
    def outage(self) -> str:
        """Why the database is unavailable, while it is. A frozen server raises no error."""
        since = self._busy_since
        if not self._outage and since is not None and time.monotonic() - since > HUNG_SECONDS:
            return f"{self._database.name} has not answered for over {HUNG_SECONDS:g} s"
        return self._outage

    def load_findings(self) -> None:
        """Read the open findings. Once the thread has started, only it may."""
        held = {found.summary.id: found for found in self.findings.values()}
        with self._database.reading() as connection:
            summaries = findings.summaries(connection)
            still_open = {
                summary.key: held[summary.id] for summary in summaries if _is_held(summary, held)
            }
            others = [summary.id for summary in summaries if summary.key not in still_open]
            still_open |= {found.summary.key: found for found in findings.whole(connection, others)}
        self.findings = still_open

    def call(self, work: Callable[[], object]) -> Event:
        """Do `work` in its turn, and again for as long as the database is unavailable."""
        return self._append(_Write(work))

    def add_snapshot(
        self, snapshot: Snapshot, from_file: bool, stored: Callable[[int], object]
    ) -> Event:
        """Store a snapshot, then pass its id to `stored`."""

        def store() -> None:
            with self._database.writing() as connection:
                id_ = snapshots.add(connection, snapshot, datetime.now(UTC), from_file=from_file)
            stored(id_)

        return self._append(_Write(store, snapshot))

    def add_reports(self, reports: list[Report]) -> None:
        """Store verdicts. Those that come while a write is under way share the next one."""
        with self._changed:
            for start in range(0, len(reports), _MOST_REPORTS):
                some = reports[start : start + _MOST_REPORTS]
                last = self._queue[-1].reports if len(self._queue) > 1 else []
                if last and len(last) + len(some) <= _MOST_REPORTS:
                    last.extend(some)
                else:
                    self._append(self._recording(some))

    def add_appraisal(self, appraisal: valuations.Appraisal) -> None:
        """Store a payoff's bounds."""
        self._add_unless_full(partial(valuations.add, appraisal=appraisal))

    def add_refusal(self, source: str, subject: str, message: str) -> None:
        """Store that a file or a symbol could not be read; without a subject, a whole poll."""
        refused = refusals.Refusal(source, redact(subject), redact(message))
        self._add_unless_full(partial(refusals.add, refused=refused, now=datetime.now(UTC)))

    def _add_unless_full(self, write: Callable[[sa.Connection], None]) -> None:
        """For writes that come whether or not there is an outage, which would fill the memory."""

        def store() -> None:
            with self._database.writing() as connection:
                write(connection)

        if len(self) < MOST_WRITES:
            self.call(store)
        else:
            self.refused += 1

    def age(self, find_gone: Gone) -> None:
        """Demote and close the findings whose time has come. This also probes the database.

        With thousands of findings, most calls only probe, so that an idle daemon stays idle.
        """
        if self._ageing is not None and not self._ageing.is_set():
            return
        if time.monotonic() < self._rested_at:
            self._ageing = self.call(partial(self._change, lambda _: []))
            return
        locks_regained, started = self._locks_regained, time.thread_time()
        gone = find_gone(self.findings.values())
        searching = time.thread_time() - started

        def write(connection: sa.Connection) -> list[Change]:
            started = time.thread_time()
            # What was worked out before a rebuild knew nothing of another daemon's quotes.
            certain = gone if locks_regained == self._locks_regained else {}
            changes = lifecycle.age(connection, datetime.now(UTC), certain)
            work = searching + time.thread_time() - started
            self._rested_at = time.monotonic() + min(_REST * work, _LONGEST_REST) * (not changes)
            return changes

        self._ageing = self.call(partial(self._change, write))

    def waiting(self, source: str) -> list[Snapshot]:
        """A source's snapshots that are not stored yet."""
        with self._changed:
            held = [write.snapshot for write in self._queue]
        return [snapshot for snapshot in held if snapshot is not None and snapshot.source == source]

    def weight(self, source: str) -> int:
        return sum(map(weight, self.waiting(source)))

    def close(self, patience: float) -> None:
        """Finish the queue if the database allows it in time, and say what is left if not."""
        self.call(lambda: None).wait(patience)
        with self._changed:
            self._closed.set()
            self._changed.notify()
            left = list(self._queue)
        self.thread.join(timeout=1)
        if unstored := sum(write.snapshot is not None for write in left):
            log.error("stopping with %d snapshots not stored; files will be read again", unstored)
        if unstored := sum(len(write.reports) for write in left):
            log.warning("stopping with %d verdicts not stored; they will be redone", unstored)

    def _append(self, write: _Write) -> Event:
        with self._changed:
            self._queue.append(write)
            self._changed.notify()
        return write.done

    def _recording(self, reports: list[Report]) -> _Write:
        record = partial(scans.record, reports=reports)
        return _Write(partial(self._change, record), reports=reports)

    def _change(self, write: Callable[[sa.Connection], list[Change]]) -> None:
        with self._database.writing() as connection:
            if self._locks_regained != self._database.locks_regained:
                raise _OutOfDateError
            changes = write(connection)
            held = self.announcer.enqueue(connection, changes, datetime.now(UTC))
        self.announcer.held = held
        if changes:
            self._apply(changes)
            _log_changes(changes)

    def _apply(self, changes: Sequence[Change]) -> None:
        still_open = dict(self.findings)
        for change in changes:
            key, before = change.summary.key, still_open.get(change.summary.key)
            if change.summary.closed_at:
                still_open.pop(key, None)
            elif found := change.finding or (before and before.finding):
                still_open[key] = StoredFinding(change.summary, found)
        self.findings = still_open

    def _catch_up(self) -> None:
        """Take the database's word for whatever it may know better than this process."""
        locks_regained = self._database.locks_regained
        if locks_regained != self._locks_regained:
            log.info("the database's lock is regained; rebuilding the state from the database")
            self.announcer.held = {}
            try:
                self.rebuild()
            except UnavailableError:
                raise
            except Exception:  # or it would fail again before every write, and take each with it
                log.exception("the state could not be rebuilt; restart the daemon")
            self._missed_changes = True
        if self._missed_changes:
            self.load_findings()
            self._missed_changes = False
        self._locks_regained = locks_regained

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closed.is_set())
                if self._closed.is_set():
                    return
                write = self._queue[0]
            self._busy_since = time.monotonic()
            self._persist(write)
            self._busy_since = None
            with self._changed:
                self._queue.popleft()
            write.done.set()

    def _persist(self, write: _Write) -> None:
        pause = _FIRST_PAUSE
        while not self._closed.is_set():
            try:
                self._catch_up()
                write.run()
            except _OutOfDateError:
                continue
            except UnavailableError as error:
                self._missed_changes = True
                if not self._outage:
                    log.error("the database is unavailable, so writes wait: %s", error)
                self._outage = str(error)
                self._closed.wait(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
                continue
            except Exception as error:
                self._give_up(write, error)
            if self._outage:
                self._outage = ""
                log.info("the database is back")
            return

    def _give_up(self, write: _Write, error: Exception) -> None:
        if len(write.reports) > 1:
            # One verdict that cannot be stored must not take the rest of its batch with it.
            half = len(write.reports) // 2
            self._persist(self._recording(write.reports[:half]))
            self._persist(self._recording(write.reports[half:]))
            return
        self.refused += 1
        trace = None if isinstance(error, StoreError) else error
        log.error("a write was refused and is dropped: %s", error, exc_info=trace)


def _is_held(summary: FindingSummary, held: Mapping[int, StoredFinding]) -> bool:
    return summary.id in held and held[summary.id].summary == summary


def _log_changes(changes: Sequence[Change]) -> None:
    """Of very many changes, only those of findings that have been executable get a line each."""
    unlogged = Counter[str]()
    news = sum(change.event != "updated" for change in changes)
    for change in changes:
        summary = change.summary
        level = logging.DEBUG if change.event == "updated" else logging.INFO
        if news > _MOST_LOGGED and level == logging.INFO and summary.best_grade is Grade.INDICATIVE:
            level = logging.DEBUG
            unlogged[change.event] += 1
        if log.isEnabledFor(level):
            worth = money(summary.profit, summary.key.currency)
            outcome = summary.closed_by or f"{worth}, {summary.grade}"
            name = market_name(summary.key)
            log.log(level, "finding %d %s: %s, %s", summary.id, change.event, name, outcome)
    for event, count in unlogged.items():
        log.info("indicative findings %s: %d", event, count)
