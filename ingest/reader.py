"""Read a file or a DataFrame into a snapshot, or a long history into batches."""

import hashlib
import io
import json
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest import limits
from arbwatch.ingest.containers import Opened
from arbwatch.ingest.errors import accessing, located
from arbwatch.ingest.formats.content import modified_at, read_whole
from arbwatch.ingest.formats.dialect import DecimalMark, Dialect
from arbwatch.ingest.formats.rows import Parsed, Written
from arbwatch.ingest.grids.frames import frame_grid
from arbwatch.ingest.history import latest
from arbwatch.ingest.tables.account import Account
from arbwatch.ingest.tables.table import read_tables
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.text import printable

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Reading:
    """All that a file holds, and how it was understood."""

    snapshot: Snapshot
    account: Account
    written: Sequence[Written] = ()  # each table's rows as they were written, if asked for


@dataclass(frozen=True, eq=False)
class OwnRows:
    """A reading, with the user's own rows and columns, so that more columns can be added."""

    reading: Reading
    table: pd.DataFrame  # cells as written, unreadable rows included; no titles, banners or blanks
    row: NDArray[np.intp]  # for each quote, its position in `table`; several may share one
    separator: str
    decimal: DecimalMark


def read_file(path: str | Path, source: str = "file", dialect: Dialect | None = None) -> Snapshot:
    """Read a file of quotes in any known format. Raise `IngestError` if that cannot be done."""
    reading = read_path(Path(path), dialect or Dialect(), source)
    _log_warnings(reading)
    return reading.snapshot


def read_path(
    path: Path, dialect: Dialect, source: str = "file", keeps_rows: bool = False
) -> Reading:
    with _open(path) as (stream, status):
        origin = printable(path.name)
        with located(origin):
            limits.check_size(status.st_size, limits.MAX_TABLE_BYTES)
        opened = Opened(origin, modified_at(status), dialect, Account(), True, keeps_rows)
        reading = _joined(opened.parts(stream), opened, source, "")
        stream.seek(0)  # only now, so that a long file of something else is refused at once
        mark = hashlib.file_digest(cast(io.BufferedReader, stream), "sha256").hexdigest()
        return replace(reading, snapshot=replace(reading.snapshot, fingerprint=mark))


def own_rows(source: Path | pd.DataFrame, dialect: Dialect) -> OwnRows:
    """Read a file or a DataFrame, and keep its rows as they were written."""
    if isinstance(source, pd.DataFrame):
        reading = read_frame(source, dialect, keeps_rows=True)
    else:
        reading = read_path(source, dialect, keeps_rows=True)
    written = reading.written
    starts = np.cumsum([0, *(len(part.table) for part in written)])
    row = np.concatenate([part.row + start for part, start in zip(written, starts, strict=False)])
    table = _stacked([part.table for part in written])
    if isinstance(source, pd.DataFrame) and len(source) == len(table):
        table = source  # with its types and its index
    return OwnRows(reading, table, row, written[0].separator, written[0].decimal)


def read_bytes(
    data: bytes, source: str, origin: str, saved_at: datetime, dialect: Dialect
) -> Snapshot:
    """Read a source's file or reply: of a history, each underlying's latest time.

    Every error's message starts with `origin`.
    """
    opened = Opened(origin, saved_at, dialect, Account(), whole=True)
    reading = _joined(opened.parts(io.BytesIO(data)), opened, source, fingerprint(data))
    _log_warnings(reading)
    newest = latest(reading.snapshot)
    if newest.times > 1:
        log.warning(
            "%s holds %d times; only each underlying's latest is used", origin, newest.times
        )
    return newest.snapshot


def read_frame(frame: pd.DataFrame, dialect: Dialect, keeps_rows: bool = False) -> Reading:
    """Read a DataFrame as if it were a file saved now."""
    opened = Opened("DataFrame", datetime.now(UTC), dialect, Account(), False, keeps_rows)
    parts = read_tables([frame_grid(frame, opened.origin, dialect)], opened)
    return _joined(parts, opened, "frame", fingerprint(os.urandom(16)))


def snapshot_of(parsed: Parsed, source: str, origin: str, records: object) -> Snapshot:
    """What a feed has just sent. `records` is the JSON that it was read from."""
    parsed.check_readable()
    mark, now = fingerprint(json.dumps(records).encode()), datetime.now(UTC)
    return Snapshot(source, origin, mark, now, parsed.quotes, parsed.set_aside)


def read_batches(
    path: Path,
    dialect: Dialect,
    account: Account,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Iterator[Parsed]:
    """Read a file of any length. Each batch has `written_at`; progress is counted in bytes."""
    with _open(path) as (stream, status):
        opened = Opened(printable(path.name), modified_at(status), dialect, account, whole=False)
        unread, found = None, False
        for part in opened.parts(stream):
            found |= not part.quotes.empty
            unread = unread or part
            if not found and len(part.set_aside) >= limits.BATCH_QUOTES // 2:
                part.check_readable()
            progress(min(stream.tell(), status.st_size), status.st_size)
            yield replace(part, written_at=_written_at([part], opened.saved_at))
        if unread and not found:
            unread.check_readable()


def dated(quotes: pd.DataFrame, moment: datetime) -> pd.DataFrame:
    """The quotes, with those that have no time dated by `moment` and marked as not timed."""
    untimed = quotes["quoted_at"].isna()
    times = quotes["quoted_at"].fillna(pd.Timestamp(moment).tz_convert("UTC").as_unit("us"))
    return quotes.assign(quoted_at=times, date_only=quotes["date_only"] | untimed)


def fingerprint(*parts: bytes) -> str:
    """The same for the same bytes."""
    return hashlib.sha256(b"".join(parts)).hexdigest()


@contextmanager
def _open(path: Path) -> Iterator[tuple[IO[bytes], os.stat_result]]:
    """A stream that can be rewound, even if the file is a pipe."""
    with accessing(path):
        file = path.open("rb")
    with file:
        yield file if file.seekable() else io.BytesIO(read_whole(file)), os.fstat(file.fileno())


def _joined(found: Iterable[Parsed], opened: Opened, source: str, mark: str) -> Reading:
    parts, count = [], 0
    for part in found:
        parts.append(part)
        count += len(part.quotes)
        if opened.whole:
            with located(opened.origin):
                limits.check_count(count)
    tables = [part.quotes for part in parts]
    if len({part.written_at for part in parts} - {None}) > 1:  # an archive of several days
        tables = [
            dated(part.quotes, part.written_at) if part.written_at else part.quotes
            for part in parts
        ]
    quotes = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    set_aside = tuple(row for part in parts for row in part.set_aside)
    Parsed(quotes, set_aside).check_readable()
    received_at, partial = _written_at(parts, opened.saved_at), all(part.partial for part in parts)
    snapshot = Snapshot(source, opened.origin, mark, received_at, quotes, set_aside, partial)
    written = [part.written or _as_its_own(part.quotes) for part in parts if opened.keeps_rows]
    return Reading(snapshot, opened.account, written)


def _as_its_own(quotes: pd.DataFrame) -> Written:
    """A feed's reply has no rows and columns but those of its quote table."""
    return Written(quotes.drop(columns=["file", "line"]), np.arange(len(quotes)))


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Tables one under another. A name that a table has twice stays two columns."""
    if len(tables) == 1:
        return tables[0]
    keyed = []
    for table in tables:
        names = list(table.columns)
        keys = [f"{names[:at].count(name)} {name}" for at, name in enumerate(names)]
        keyed.append(table.set_axis(keys, axis=1))
    whole = pd.concat(keyed, ignore_index=True).astype(object).fillna("")
    return whole.set_axis([key.partition(" ")[2] for key in whole.columns], axis=1)


def _written_at(parts: Iterable[Parsed], saved_at: datetime) -> datetime:
    stated = max((part.written_at for part in parts if part.written_at), default=saved_at)
    return min(stated, saved_at).astimezone(UTC)


def _log_warnings(reading: Reading) -> None:
    for warning in reading.account.warnings:
        log.warning("%s: %s", reading.snapshot.origin, warning)
