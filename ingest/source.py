"""What the daemon asks of a source of quotes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from threading import Event
from typing import Self

from pydantic import Field

from arbwatch.ingest.errors import IngestError, located
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.settings import Duration, Settings


@dataclass(frozen=True, slots=True)
class Failure:
    """One file or symbol that a poll could not read, while the rest went on."""

    subject: str
    message: str

    @classmethod
    def of(cls, subject: str, cause: object) -> Self:
        return cls(subject, f"{subject}: {cause}")


@dataclass(frozen=True)
class Context:
    """What a source needs from whoever runs it."""

    folder: Path  # relative paths start here
    seen: Callable[[str], bool]  # has this source stored a snapshot with that fingerprint?
    once: bool = False  # one poll only: wait for files to settle rather than leave them for later
    stop: Event = field(default_factory=Event)  # set at shutdown; every wait ends early
    members: Callable[[str], Sequence[str]] = lambda basket: ()  # as they are at each call


class Source(ABC):
    """A feed. One thread polls it; another may call `refine` meanwhile."""

    @abstractmethod
    def poll(self) -> Iterator[Snapshot | Failure]:
        """Yield what is new, oldest first. Raise `IngestError` if the whole poll failed.

        A snapshot that the caller fails to store is offered again, where the feed still has it.
        """

    def refine(self, symbols: Sequence[str]) -> Snapshot | None:
        """Fetch sizes for a finding's legs as a partial snapshot, if the feed needs that."""
        return None

    def is_open(self) -> bool:
        """Whether the venue trades now. A closed source is not polled, and is not silent."""
        return True


class SourceSettings(Settings, ABC):
    """One `[[sources]]` entry. Each kind adds a literal `kind` and its own keys."""

    name: str = Field(min_length=1, max_length=64)
    every: Duration = timedelta(seconds=60)
    expect_every: Duration | None = None

    @property
    def data_interval(self) -> timedelta:
        """How often new quotes should come: at each poll, unless `expect_every` says less often."""
        return max(self.every, self.expect_every or self.every)

    @abstractmethod
    def open(self, context: Context) -> Source:
        """Build the source without touching the network. Raise `IngestError` for a lost secret."""


def poll_each(
    subjects: Sequence[str], poll: Callable[[str], Iterator[Snapshot | Failure]], stop: Event
) -> Iterator[Snapshot | Failure]:
    """Poll the parts of a feed in turn. The whole poll fails only if every part does."""
    failures = []
    for subject in subjects:
        try:
            yield from poll(subject)
        except IngestError as error:
            failures.append(Failure.of(subject, error))
        if stop.is_set():
            return
    if len(failures) == len(subjects):
        raise IngestError("; ".join(failure.message for failure in failures))
    yield from failures


def open_source(settings: SourceSettings, context: Context) -> Source:
    """Open a source, with its name in any complaint."""
    with located(f"source {settings.name}"):
        return settings.open(context)
