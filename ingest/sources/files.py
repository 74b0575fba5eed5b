"""A file, a folder or a glob that someone else writes quotes to."""

import glob
import logging
import os
import re
import signal
import stat
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Literal

from pydantic import Field

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.content import load
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.hours import HoursSettings, SourceWithHours
from arbwatch.ingest.paths import path_of
from arbwatch.ingest.reader import fingerprint
from arbwatch.ingest.source import Context, Failure, Source
from arbwatch.ingest.sources import reading
from arbwatch.ingest.sources.attempts import Attempts, state_folder
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.settings import Duration
from arbwatch.market.text import printable

log = logging.getLogger(__name__)

_SKIPPED = re.compile(
    r"^[.~#]|(?:~|\.(?:te?mp|part|partial|filepart|(?:cr)?download|swp|toml|md|log|lock)"
    # Closing any descriptor of the daemon's own database would drop SQLite's locks on it.
    r"|\.(?:db|sqlite3?)|-(?:wal|shm|journal))\Z",
    re.IGNORECASE,
)
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"PAR1")  # gzip, zip and Parquet
# How long a file must have been still, in multiples of `settle`.
_WHEN_CUT = 5  # it stops in mid-line, or cannot be read
_WHEN_HELD = 30  # its writer still has it open
_RESTLESS = 300  # a file that has not settled by then is reported
# The first death may have had another cause. After it a child does the reading, and only a limit
# that ends the child and the daemon together brings more.
_MOST_DEATHS = 3

_Stamp = tuple[int, int, int, int]


class FilesSettings(Dialect, HoursSettings):
    """`kind = "files"`."""

    kind: Literal["files"] = "files"
    path: Path = Field(description="a file, a folder or a glob")
    settle: Duration = timedelta(seconds=2)

    def open(self, context: Context) -> Source:
        return FilesSource(self, context)


@dataclass
class _Version:
    """One state of one file, and how far it got."""

    stamp: _Stamp
    key: str  # unlike the stamp, it outlasts a new mount
    modified: float
    waiting_since: float  # on the monotonic clock; it carries over from versions never read
    noticed: float = field(default_factory=time.monotonic)
    fingerprint: str | None = None
    cut: bool = False  # it looked unfinished when it was read
    done: bool = False  # stored, or reported as unreadable
    reported: bool = False

    @property
    def still_for(self) -> float:
        # A file server's clock can be ahead of ours, so what we saw ourselves counts too.
        return max(time.time() - self.modified, time.monotonic() - self.noticed)


class FilesSource(SourceWithHours[FilesSettings]):
    """Offers each file's content once it has stopped changing, until it is stored."""

    def __init__(self, settings: FilesSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settle = settings.settle.total_seconds()
        self._versions: dict[Path, _Version] = {}
        self._attempts = Attempts(
            None if context.once else state_folder(context.folder),
            f"{settings.name} {context.folder / settings.path}",
        )

    def poll(self) -> Iterator[Snapshot | Failure]:
        self._await_settling()
        self._attempts.keep_only(
            version.key
            for version in self._versions.values()
            if not version.done or self._attempts.is_given_up(version.key)
        )
        for path, version in sorted(self._versions.items(), key=lambda v: (v[1].modified, v[0])):
            if self._stop.is_set():
                return
            if version.fingerprint and not version.done:
                version.done = self._context.seen(version.fingerprint)
            if not version.done and (outcome := self._take(path, version)):
                yield outcome

    def _await_settling(self) -> None:
        """Wait for fresh files, or a writer on the same period as ours would always be missed."""
        if self._context.once:
            patience = _WHEN_CUT * self._settle
        else:
            patience = min(1.1 * self._settle, self._settings.every.total_seconds() / 2)
        self._look()
        deadline = time.monotonic() + patience
        while True:
            wait = max((self._wait_for(*item) for item in self._versions.items()), default=0)
            if not 0 < wait <= deadline - time.monotonic() or self._stop.wait(wait):
                return
            self._look()

    def _wait_for(self, path: Path, version: _Version) -> float:
        still = version.still_for / self._settle
        if self._context.once and 1 <= still < _WHEN_HELD and _is_held(path):
            return self._settle / 10
        return (1 - still) * self._settle

    def _look(self) -> None:
        """Note what is there now. Files that are gone are forgotten."""
        versions = {}
        for path in self._paths():
            if (status := _status(path)) is None or not stat.S_ISREG(status.st_mode):
                continue
            version = self._versions.get(path)
            if version is None or version.stamp != _stamp(status):
                old, key = version, f"{path} {status.st_size} {status.st_mtime_ns}"
                version = _Version(_stamp(status), key, status.st_mtime, time.monotonic())
                if old and not old.done and not old.fingerprint:
                    version.waiting_since, version.reported = old.waiting_since, old.reported
            versions[path] = version
        self._versions = versions

    def _paths(self) -> list[Path]:
        written = path_of(self._settings.path, Path())
        path = self._context.folder / written
        try:
            if path.is_dir():
                found = list(path.iterdir())
            elif path.exists():
                return [path]
            elif glob.has_magic(str(written)):
                fixed = next(part for part in written.parents if not glob.has_magic(str(part)))
                base = self._context.folder / fixed
                base.stat()  # a folder that is missing is an error, unlike one with no match
                found = list(base.glob(str(written.relative_to(fixed))))
            else:
                raise IngestError(f"{printable(str(path))}: no such file or folder")
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise IngestError(f"{printable(str(path))}: {cause}") from None
        return [file for file in found if not _SKIPPED.search(file.name)]

    def _take(self, path: Path, version: _Version) -> Snapshot | Failure | None:
        name = printable(path.name)
        still = version.still_for / self._settle
        patient = not self._context.once and still < _WHEN_CUT
        if still < 1 or (patient and version.cut) or (still < _WHEN_HELD and _is_held(path)):
            return self._unsettled(name, version)
        if self._attempts.is_given_up(version.key):
            version.done = True
            return None
        try:
            if self._attempts.unfinished(version.key) >= _MOST_DEATHS:
                raise reading.ReaderKilled(name)
            apart = self._attempts.unfinished(version.key) > 0
            with self._attempts.noted(version.key):
                return self._read(path, name, version, patient, apart)
        except reading.ReaderFailed as error:
            if isinstance(error, reading.ReaderKilled):
                self._attempts.give_up(version.key)
            version.done = True
            return Failure(name, str(error))
        except IngestError as error:
            version.cut, version.done = True, not patient
            return None if patient else Failure(name, str(error))

    def _read(
        self, path: Path, name: str, version: _Version, patient: bool, apart: bool
    ) -> Snapshot | Failure | None:
        with reading.naming(name):
            try:
                data, saved_at = load(path, limits.MAX_TABLE_BYTES)
            except IngestError as error:  # the disk's trouble may pass, so the file is tried again
                return None if _status(path) is None else _report(version, name, str(error))
        if (status := _status(path)) is None or _stamp(status) != version.stamp:
            return self._unsettled(name, version)
        if patient and _stops_in_mid_line(data):
            version.cut = True
            return None
        if self._context.seen(mark := fingerprint(data)):
            version.done = True
            return None
        content = data, self._settings.name, name, saved_at, self._settings
        if apart:
            log.info("the last run ended while reading %s; a child process reads it now", name)
            snapshot = reading.read_apart(*content, self._stop)
        else:
            snapshot = reading.read(*content)
        version.fingerprint = mark
        return snapshot

    def _unsettled(self, name: str, version: _Version) -> Failure | None:
        waited = time.monotonic() - version.waiting_since
        if not self._context.once and waited < _RESTLESS * self._settle:
            return None
        advice = "write it under a .tmp name and rename it, or shorten settle"
        return _report(version, name, f"{name}: it is still being written; {advice}")


def _report(version: _Version, name: str, message: str) -> Failure | None:
    first, version.reported = not version.reported, True
    return Failure(name, message) if first else None


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:
        return None


def _stamp(status: os.stat_result) -> _Stamp:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _stops_in_mid_line(data: bytes) -> bool:
    """Packed files and JSON show a cut by failing to parse; a table's last number does not."""
    if data.startswith(_PACKED) or data[:64].lstrip().startswith((b"{", b"[")):
        return False
    return not data[-4:].rstrip(b"\0").endswith((b"\n", b"\r"))


def _is_held(path: Path) -> bool:
    """Whether a process has the file open for writing, as far as we may know.

    Linux then refuses a read lease. It tells only the file's owner, and only on a local disk.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            # A writer that arrives during the lease signals us, and the default, SIGIO, is fatal.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
