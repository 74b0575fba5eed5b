"""Files of history in order of time, however long they are and however their rows are sorted.

Each batch is sorted and written to a temporary file. The batches are then merged, one window of
time after another, so memory holds a window and 16 bytes for each distinct time of a batch.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest import limits
from arbwatch.ingest.formats.dates import MICROSECOND, microseconds
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.history import (
    HOUR,
    KEYS,
    Records,
    advance,
    cut,
    groups_of,
    instant,
    keys_of,
    untimed_row,
)
from arbwatch.ingest.reader import read_batches
from arbwatch.ingest.tables.account import Account
from arbwatch.market.records.quotes import COLUMNS, Reason, SetAside, Snapshot, table_of_arrays

_STORED = {"object": "i4", "float64": "f8", "bool": "?", "datetime64[s]": "M8[s]"}
_FIELDS = [(name, _STORED.get(dtype, "M8[us]")) for name, (dtype, _) in COLUMNS.items()]
_RECORD = np.dtype(KEYS + _FIELDS)
_TEXT = [name for name, (dtype, _) in COLUMNS.items() if dtype == "object"]
_MINUTE = HOUR // 60


@dataclass(frozen=True, slots=True)
class _Run:
    """One batch in the temporary file."""

    offset: int
    times: NDArray[np.int64]  # distinct, in order
    starts: NDArray[np.intp]  # the first record of each, and then the number of records


class Timeline:
    """Add files, then go through their times. Close it to free the temporary file."""

    def __init__(self) -> None:
        self.quotes = 0
        self.done = 0  # of those, how many have been gone through
        self.set_aside: Counter[Reason] = Counter()
        self.first_set_aside: list[SetAside] = []
        self._file = TemporaryFile()  # noqa: SIM115
        self._runs: list[_Run] = []
        self._codes: dict[str, int] = {}
        self._words: NDArray[Any] = np.zeros(0, object)

    def close(self) -> None:
        self._file.close()

    def add(
        self, path: Path, dialect: Dialect, progress: Callable[[int, int], None]
    ) -> tuple[Account, datetime | None]:
        """Read a file. Return how it was understood, and the time assumed if it has none."""
        account, assumed = Account(), None
        for part in read_batches(path, dialect, account, progress):
            assert part.written_at is not None
            aside = [*part.set_aside, *self.add_quotes(part.quotes, part.written_at)]
            if 2 * part.quotes["quoted_at"].isna().sum() > len(part.quotes):
                assumed = part.written_at
            self.set_aside.update(row.reason for row in aside)
            self.first_set_aside += aside[: limits.MAX_NAMED_ROWS - len(self.first_set_aside)]
        return account, assumed

    def add_quotes(self, quotes: pd.DataFrame, otherwise: datetime) -> list[SetAside]:
        """Take in a quote table. If most rows have no time, `otherwise` is theirs.

        If only a few have none, they belong to no time, and are returned.
        """
        untimed = quotes["quoted_at"].isna().to_numpy()
        untimed = untimed & (2 * untimed.sum() <= len(quotes))
        if not untimed.all():
            self._write(quotes[~untimed], otherwise)
        return [untimed_row(quotes, row) for row in np.flatnonzero(untimed).tolist()]

    def _write(self, quotes: pd.DataFrame, otherwise: datetime) -> None:
        records = keys_of(quotes, otherwise, _FIELDS)
        for name, dtype in _FIELDS:
            if name in _TEXT:
                codes, words = pd.factorize(quotes[name])
                known = [self._codes.setdefault(word, len(self._codes)) for word in words]
                records[name] = np.array(known)[codes]
            else:
                records[name] = quotes[name].to_numpy(dtype)
        records = records[np.argsort(records["time"], kind="stable")]
        times, starts = np.unique(records["time"], return_index=True)
        self._runs.append(_Run(self._file.seek(0, 2), times, np.append(starts, len(records))))
        self._file.write(records.tobytes())
        self.quotes += len(records)

    def snapshots(
        self,
        since: datetime | None = None,
        until: datetime | None = None,
        every: timedelta | None = None,
    ) -> Iterator[Snapshot]:
        """For each time, the chains that it changed. `received_at` is that time.

        With `every`, only the last state in each period of that length.
        """
        self._words = np.array(list(self._codes), object)
        period = every // MICROSECOND if every else None
        held: dict[int, Records] = {}
        changed: defaultdict[int, list[Records]] = defaultdict(list)
        last = 0
        for new in self._times():
            begin, end, group = int(new["time"][0]), int(new["time"][-1]), int(new["group"][0])
            if until and end > microseconds(until):
                break
            if period:
                together = end // period == last // period
            else:  # underlyings that were taken at once, though each quote has its own time
                together = group not in changed and begin <= last and end - last <= _MINUTE
            if changed and not together:
                yield self._snapshot(held, changed, last)
                changed.clear()
            held[group] = advance(held.get(group), new)
            self.done += len(new)
            if not since or end >= microseconds(since):
                changed[group].append(np.unique(new["chain"]))
                last = end
        if changed:
            yield self._snapshot(held, changed, last)

    def _snapshot(
        self, held: dict[int, Records], changed: dict[int, list[Records]], time: int
    ) -> Snapshot:
        records = np.concatenate(
            [
                held[group][np.isin(held[group]["chain"], np.concatenate(chains))]
                for group, chains in changed.items()
            ]
        )
        columns = {
            name: self._words[records[name]] if name in _TEXT else records[name].copy()
            for name in COLUMNS
        }
        quotes = table_of_arrays(columns, len(records))
        return Snapshot("file", "history", str(time), instant(time), quotes)

    def _times(self) -> Iterator[Records]:
        """Each underlying's times, all in the order in which they end."""
        waiting = np.zeros(0, _RECORD)
        for window, is_last in self._windows():
            times = [cut(group) for group in groups_of(np.concatenate([waiting, window]))]
            # An underlying's last time may go on in the next window, and none may overtake it.
            edge = window["time"].max() - HOUR
            ends = [_end(group[-1]) for group in times]
            horizon = np.inf if is_last else min(end for end in ends if end > edge)
            ordered = sorted(chain.from_iterable(times), key=_end)
            finished = bisect_left(ordered, horizon, key=_end)
            yield from ordered[:finished]
            waiting = np.concatenate([waiting[:0], *ordered[finished:]])

    def _windows(self) -> Iterator[tuple[Records, bool]]:
        if not self._runs:
            return
        times = np.concatenate([run.times for run in self._runs])
        order = np.argsort(times, kind="stable")
        passed = np.cumsum(np.concatenate([np.diff(run.starts) for run in self._runs])[order])
        full = np.searchsorted(
            passed, np.arange(limits.BATCH_QUOTES, passed[-1], limits.BATCH_QUOTES)
        )
        ends = np.unique(np.append(times[order[full]], times.max())).tolist()
        del times, order, passed
        for begin, end in zip([np.iinfo(np.int64).min, *ends], ends, strict=False):
            pieces = []
            for run in self._runs:
                first, last = run.starts[np.searchsorted(run.times, [begin, end], "right")].tolist()
                self._file.seek(run.offset + first * _RECORD.itemsize)
                data = self._file.read((last - first) * _RECORD.itemsize)
                pieces.append(np.frombuffer(data, _RECORD))
            yield np.concatenate(pieces), end == ends[-1]


def _end(records: Records) -> int:
    return int(records["time"][-1])
