"""Handing recurring tasks to the workers: in turns, light ones in shards, heavy ones apart."""

import logging
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Self

from arbwatch.daemon.workers.pool import Job, WorkerLostError, Workers
from arbwatch.daemon.workers.turns import Turns

log = logging.getLogger(__name__)

SLOW_SECONDS = 2.0
FIRST_RETRY_SECONDS = 5.0
LAST_RETRY_SECONDS = 600.0
# When several workers die together, the first rerun can go to the pool just before it breaks.
LOST_RERUNS = 2
# Light tasks share a job up to this weight, in quotes. Below the lower figure, sending a second
# job would cost more than a second worker saves.
SMALLEST_SHARD, LARGEST_SHARD = 4_000, 25_000
_WEIGHT_A_SECOND = 1_000  # a job's deadline allows for a worker that gets through no more
_SLICE_SECONDS = 0.05  # of dispatching, after which news is looked at
# With more tasks than this waiting for their inputs, they are asked only once a second while
# there is other work.
_FEW_PARKED = 100


class Task(ABC):
    """Work that is wanted again and again. However often it is wanted, it runs once more."""

    name: str
    time_limit: float  # what the solver is asked to keep to
    lane = ""  # lanes take turns
    family = ""  # heavy tasks of one family share a job
    last_run_was_slow = False
    failures = 0  # in a row
    refusals: tuple[type[Exception], ...] = ()  # errors that are answers, not faults

    @property
    def is_heavy(self) -> bool:
        """Whether it may well take its whole time limit."""
        return self.last_run_was_slow

    @property
    def is_urgent(self) -> bool:
        """Whether it goes first in its lane."""
        return False

    @property
    def weight(self) -> int:
        """How many quotes it works on."""
        return 0

    def grace(self, tasks: Sequence[Self]) -> float:
        """The seconds that a job of these tasks may take, beyond one market's time limit."""
        return sum(task.weight for task in tasks) // _WEIGHT_A_SECOND

    def is_ready(self, waited: float) -> bool:
        """Whether its inputs are there, now that it has been wanted for `waited` seconds."""
        return True

    @abstractmethod
    def start(self, tasks: Sequence[Self]) -> Job:
        """One job for these tasks, of which this is the first.

        The job returns a list of results, for all the tasks or for the first few.
        """

    @abstractmethod
    def finish(self, result: Any) -> None: ...

    @abstractmethod
    def fail(self, reason: str) -> None: ...


class Dispatcher:
    """An event loop. Only `post` may be called from another thread.

    Heavy tasks leave `spare` workers free, so that light ones never queue behind them. The
    workers are given little more than they can run, so that the order is decided here.
    """

    def __init__(self, workers: Workers, spare: int) -> None:
        self._spare = spare
        self.workers = workers
        self.failures: Counter[str] = Counter()
        self._events: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._wanted: dict[Task, float] = {}
        self._running: dict[Task, tuple[Future[Any], float]] = {}
        self._jobs: dict[Future[Any], Sequence[Task]] = {}
        # A wanted task that does not run is in a queue, or parked until its inputs are there.
        self._light, self._heavy = Turns[Task](), Turns[Task]()
        self._parked: dict[Task, None] = {}
        self._asked_parked = 0.0
        self._alone: set[Task] = set()  # their shard failed
        self._retries: dict[Task, float] = {}
        self._first_answer: float | None = None

    @property
    def load(self) -> int:
        """How many runs are wanted or under way."""
        return len(self._wanted) + len(self._running)

    def post(self, event: Callable[[], object]) -> None:
        self._events.put(event)

    def want(self, task: Task) -> None:
        self._retries.pop(task, None)
        self._wanted.setdefault(task, time.monotonic())
        self._queue(task)

    def waits(self) -> dict[str, float]:
        """How long each lane's longest wait for a worker has lasted. Any thread may ask."""
        now, waits = time.monotonic(), dict[str, float]()
        for task, since in self._wanted.copy().items():
            waits[task.lane] = max(now - since, waits.get(task.lane, 0.0))
        return waits

    def busy_for(self, task: Task) -> float | None:
        """For how many seconds a task has been wanted or running; None if it is neither.

        The time before any job has ended does not count: the workers may still have been loading.
        """
        since = self._running[task][1] if task in self._running else self._wanted.get(task)
        if since is None:
            return None
        if self._first_answer is None:
            return 0.0
        return time.monotonic() - max(since, self._first_answer)

    def forget(self, task: Task) -> None:
        for known in (self._wanted, self._retries, self._parked):
            known.pop(task, None)
        for held in (self._light, self._heavy, self._alone):
            held.discard(task)
        if task in self._running:
            future, _ = self._running.pop(task)
            if not any(self._runs_in(other, future) for other in self._jobs[future]):
                del self._jobs[future]
                future.cancel()

    def close(self) -> None:
        for task in [*self._wanted, *self._running]:
            self.forget(task)

    def handle_events(self, timeout: float) -> None:
        """Wait for an event, then handle all that have come."""
        try:
            self._events.get(timeout=timeout)()
        except Empty:
            return
        for _ in range(self._events.qsize()):
            self._events.get_nowait()()

    def retry_failed(self) -> None:
        """Want again the failed tasks whose pause is over."""
        now = time.monotonic()
        for task in [task for task, due in self._retries.items() if due <= now]:
            self.want(task)

    def dispatch(self) -> bool:
        """Start what can start. Return whether it stopped for lack of time rather than of room."""
        now, size = time.monotonic(), self.workers.size
        is_idle = not (self._jobs or self._light)
        if len(self._parked) <= _FEW_PARKED or is_idle or now - self._asked_parked > 1:
            self._asked_parked = now
            for task in list(self._parked):
                self._queue(task)
        heavy = sum(tasks[0].is_heavy for tasks in self._jobs.values())
        places = max(1, size - self._spare) - heavy
        while places > 0 and (first := self._heavy.take()):
            if self._is_ready(first):
                self._submit([first, *self._family_of(first)])
                places, heavy = places - 1, heavy + 1
        # Each worker that is left has a job, and one more waiting so that it never idles.
        share = 0
        while self._light and len(self._jobs) - heavy < 2 * max(1, size - heavy):
            if time.monotonic() - now > _SLICE_SECONDS:
                return True
            share = share or self._share(size)
            self._submit_shard(share)
        return False

    def _queue(self, task: Task) -> None:
        self._parked.pop(task, None)
        if task not in self._running and task not in self._light and task not in self._heavy:
            (self._heavy if task.is_heavy else self._light).put(task, task.lane, task.is_urgent)

    def _share(self, workers: int) -> int:
        """The weight of a shard that spreads the light tasks over the workers."""
        enough, total = 2 * workers * LARGEST_SHARD, 0
        for task in self._light:
            if (total := total + task.weight) >= enough:
                break
        return min(max(SMALLEST_SHARD, total // (2 * workers)), LARGEST_SHARD)

    def _submit_shard(self, share: int) -> None:
        """Give the lane whose turn it is one job."""
        shard, weight = [], 0
        for task in filter(self._is_ready, self._light.turn()):
            if self._runs_alone(task):
                self._submit([task])
                break
            shard.append(task)
            if (weight := weight + task.weight) >= share:
                break
        if shard:
            self._submit(shard)

    def _family_of(self, first: Task) -> list[Task]:
        """Take the waiting heavy tasks that can share this one's job."""
        if not first.family or self._runs_alone(first):
            return []
        kin = [
            task
            for task in self._heavy
            if task.family == first.family and not self._runs_alone(task)
        ]
        for task in kin:
            self._heavy.discard(task)
        return [*filter(self._is_ready, kin)]

    def _runs_alone(self, task: Task) -> bool:
        return bool(task.failures) or task.last_run_was_slow or task in self._alone

    def _is_ready(self, task: Task) -> bool:
        """Whether a task that has left its queue can start. If not, it is parked."""
        if not (ready := task.is_ready(time.monotonic() - self._wanted[task])):
            self._parked[task] = None
        return ready

    def _submit(self, tasks: list[Task]) -> None:
        first, future = tasks[0], Future[Any]()
        deadline = hard_deadline(first.time_limit) + first.grace(tasks)
        try:
            future = self.workers.submit(first.start(tasks), deadline)
        except Exception as error:
            future.set_exception(error)
        for task in tasks:
            del self._wanted[task]
        self._jobs[future] = tasks
        self._running.update(dict.fromkeys(tasks, (future, time.monotonic())))
        self._alone.difference_update(tasks)
        future.add_done_callback(lambda _: self.post(partial(self._done, future)))

    def _runs_in(self, task: Task, future: Future[Any]) -> bool:
        return task in self._running and self._running[task][0] is future

    def _done(self, future: Future[Any]) -> None:
        if (tasks := self._jobs.pop(future, None)) is None:
            return
        self._first_answer = self._first_answer or time.monotonic()
        error = future.exception()
        results = [] if error else future.result()
        if len(tasks) > 1 and isinstance(error, WorkerLostError):
            self.failures["lost"] += 1
        for index, task in enumerate(tasks):
            if not self._runs_in(task, future):
                continue
            _, since = self._running.pop(task)
            if index < len(results):
                self._finish(task, results[index])
            elif error and len(tasks) == 1:
                self._failed(task, error)
            else:  # its shard failed, which need not be its fault, or ended before reaching it
                self._wanted[task] = since
                if error:
                    self._alone.add(task)
            if task in self._wanted:
                self._queue(task)

    def _finish(self, task: Task, result: Any) -> None:
        task.failures = 0
        try:
            task.finish(result)
        except Exception as error:  # the rest of its shard must still be finished
            self._failed(task, error)

    def _failed(self, task: Task, error: BaseException) -> None:
        task.failures += 1
        reason = str(error) if isinstance(error, task.refusals) else self._note_fault(task, error)
        if isinstance(error, WorkerLostError) and task.failures <= LOST_RERUNS:
            self.want(task)
            return
        if task not in self._wanted:
            pause = FIRST_RETRY_SECONDS * 2 ** min(task.failures - 1, 10)
            self._retries[task] = time.monotonic() + min(pause, LAST_RETRY_SECONDS)
        task.fail(reason)

    def _note_fault(self, task: Task, error: BaseException) -> str:
        """Count and log what went wrong, and return it in words."""
        trace = None
        if isinstance(error, WorkerLostError):
            cause, reason = "lost", str(error)
        elif isinstance(error, TimeoutError):
            deadline = hard_deadline(task.time_limit) + task.grace([task])
            cause, reason = "deadline", f"killed after {deadline:g} s"
            task.last_run_was_slow = True
        else:
            cause, reason, trace = "error", f"{type(error).__name__}: {error}", error
        self.failures[cause] += 1
        log.warning("%s: %s", task.name, reason, exc_info=trace if task.failures == 1 else None)
        return reason


def hard_deadline(time_limit: float) -> float:
    """When a job is killed. The margin lets a solver that keeps to its limit say what it knows."""
    return 1.5 * time_limit + 1
