"""Repair a snapshot shard by shard, through the book and the dispatcher that scans use."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Self

from arbwatch.daemon.config import Config
from arbwatch.daemon.reference import load_reference
from arbwatch.daemon.workers.dispatch import LARGEST_SHARD, Dispatcher, Task
from arbwatch.daemon.workers.jobs import repair_shard
from arbwatch.daemon.workers.pool import InProcess, Job, Workers
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.scans.engine import Rules
from arbwatch.market.scans.requote import Annotations, Requoted
from arbwatch.solver import SolverError

Progress = Callable[[int, int], None]


class Shard(NamedTuple):
    quotes: Quotes
    requoted: Requoted
    annotations: Annotations | None


class Repairer:
    """Without `workers`, and for a snapshot of one shard, the work is done in this process."""

    def __init__(self, config: Config, workers: Workers | None, progress: Progress) -> None:
        limit = config.scan.time_limit.total_seconds()
        self._rules = Rules(config.assumptions, (), load_reference(config), limit)
        self._workers, self._progress = workers, progress

    def repair(self, snapshot: Snapshot, annotated: bool) -> list[Shard]:
        """Raises `SolverError`."""
        book = Book(self._rules.assumptions)
        book.update(snapshot)
        shards = book.quotes().shards(LARGEST_SHARD)
        tasks = [_RepairTask(quotes, self._rules, annotated) for quotes in shards]
        workers = self._workers if self._workers and len(tasks) > 1 else InProcess()
        workers.start()
        dispatcher = Dispatcher(workers, spare=0)
        for task in tasks:
            dispatcher.want(task)
        while dispatcher.load:
            self._progress(len(tasks) - dispatcher.load, len(tasks))
            dispatcher.dispatch()
            dispatcher.handle_events(0.2)
            workers.supervise()
        return [task.result for task in tasks]


class _RepairTask(Task):
    name, refusals = "repair", (SolverError,)
    time_limit = 3600.0  # a repair has no undecided outcome, so it is given all the time it needs
    result: Shard

    def __init__(self, quotes: Quotes, rules: Rules, annotated: bool) -> None:
        self._quotes = quotes
        self._job = partial(repair_shard, quotes, rules.for_quotes(quotes, None), annotated)

    @property
    def is_heavy(self) -> bool:
        return True

    def start(self, tasks: Sequence[Self]) -> Job:
        return self._job

    def finish(self, result: tuple[Requoted, Annotations | None]) -> None:
        self.result = Shard(self._quotes, *result)

    def fail(self, reason: str) -> None:
        raise SolverError(reason)
