"""Reading a file or a reply so that whatever goes wrong has a name, and ends only that reading."""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Event

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.reader import read_bytes
from arbwatch.market.records.quotes import Snapshot

_STOP_CHECK = 0.1  # seconds


class ReaderFailed(IngestError):
    """The reader broke down, rather than found a fault. Waiting for the writer will not help."""


class ReaderKilled(ReaderFailed):
    """The process that was reading it died."""

    def __init__(self, origin: str) -> None:
        super().__init__(
            f"{origin}: the process that read it was killed, probably for lack of memory; "
            "it is passed over until it changes"
        )


@contextmanager
def naming(origin: str) -> Iterator[None]:
    """Turn any error into one that says what was being read."""
    try:
        yield
    except IngestError:
        raise
    except MemoryError:
        raise ReaderFailed(f"{origin}: there is not enough memory to read it") from None
    except Exception as error:
        # Its own words can quote the content, and a reply can echo a secret.
        kind = type(error).__name__
        raise ReaderFailed(f"{origin}: reading it failed unexpectedly ({kind})") from None


def read(data: bytes, source: str, origin: str, saved_at: datetime, dialect: Dialect) -> Snapshot:
    """The quotes in `data`. Only `IngestError` is raised."""
    with naming(origin):
        return read_bytes(data, source, origin, saved_at, dialect)


def read_apart(
    data: bytes, source: str, origin: str, saved_at: datetime, dialect: Dialect, stop: Event
) -> Snapshot | None:
    """`read` in a process of its own, which may die without harm. None if `stop` is set."""
    context = multiprocessing.get_context("spawn")
    with naming(origin):
        ours, theirs = context.Pipe()
        child = context.Process(target=_serve, args=(theirs,), daemon=True)
        with ours, theirs:
            child.start()
            theirs.close()
            try:
                ours.send((data, source, origin, saved_at, dialect))
                while not ours.poll(_STOP_CHECK):
                    if stop.is_set():
                        return None
                outcome: Snapshot | str = ours.recv()
            except (EOFError, OSError):
                # A signal to stop can reach the child first.
                if stop.wait(_STOP_CHECK):
                    return None
                raise ReaderKilled(origin) from None
            finally:
                child.kill()
                child.join()
    if isinstance(outcome, str):
        raise IngestError(outcome)
    return outcome


def _serve(parent: Connection) -> None:
    with suppress(OSError):  # if memory runs out, Linux is to end this process and no other
        Path("/proc/self/oom_score_adj").write_text("1000")
    with suppress(EOFError, OSError, KeyboardInterrupt):
        try:
            parent.send(read(*parent.recv()))
        except IngestError as error:
            parent.send(str(error))
