"""Stored snapshots that wait their turn, so that a burst of them gets a verdict each."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from arbwatch.market.records.quotes import Snapshot

# Past this wait a snapshot replaces its predecessor unscanned: being current matters more.
# Files often arrive as a batch of history, so they wait longer than a feed's polls.
FEED_PATIENCE_SECONDS = 10.0
FILE_PATIENCE_SECONDS = 60.0


def weight(snapshot: Snapshot) -> int:
    """What a snapshot counts against a buffer's bound: its quotes, or more if it is small."""
    return max(len(snapshot.quotes), 500)


@dataclass(eq=False)
class Arrival:
    """A snapshot and its id in the store."""

    id: int
    snapshot: Snapshot
    patience: float = 0.0
    since: float = field(default_factory=time.monotonic)

    @cached_property
    def names(self) -> set[str]:
        """The underlyings and the roots that it quotes."""
        quotes = self.snapshot.arrays
        return {*quotes["underlying"].tolist(), *quotes["root"].tolist()}


class Backlog:
    """One queue a source, so that no source waits for another."""

    def __init__(self) -> None:
        self._queues: dict[str, deque[Arrival]] = {}
        self._last_ids: dict[str, int] = {}

    def __bool__(self) -> bool:
        return any(self._queues.values())

    def put(self, arrival: Arrival) -> None:
        """Queue a snapshot, unless its source has delivered it before."""
        source = arrival.snapshot.source
        if arrival.id > self._last_ids.get(source, 0):
            self._last_ids[source] = arrival.id
            self._queues.setdefault(source, deque()).append(arrival)

    def weight(self, source: str) -> int:
        """How much a source has waiting. Any thread may ask."""
        return sum(weight(arrival.snapshot) for arrival in list(self._queues.get(source, ())))

    def holds_any_up_to(self, id_: int) -> bool:
        return any(queue and queue[0].id <= id_ for queue in self._queues.values())

    def waits(self) -> dict[str, float]:
        """For how many seconds each source's oldest snapshot has waited. Any thread may ask."""
        now, queues = time.monotonic(), self._queues.copy()
        return {
            source: now - first.since for source in queues for first in list(queues[source])[:1]
        }

    def take(self, must_wait: Callable[[Arrival], bool]) -> Iterator[Arrival]:
        """Yield the snapshots whose turn has come."""
        for queue in self._queues.values():
            while queue:
                head = queue[0]
                # A market is waiting for a partial snapshot, which must not overtake a full one.
                hurried = any(arrival.snapshot.partial for arrival in queue)
                patient = time.monotonic() - head.since < head.patience
                if patient and not hurried and must_wait(head):
                    break
                yield queue.popleft()
