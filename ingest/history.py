"""The times in a history: which rows of a file belong together.

Rows need not share a stamp to be one snapshot, as feeds time each quote apart. A new time begins
where an underlying's contracts come round again.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest.formats.dates import EPOCH, MICROSECOND, microseconds
from arbwatch.ingest.formats.draft import mixed
from arbwatch.market.conventions.roots import PAIRED_ROOTS, ROOTS
from arbwatch.market.records.quotes import Reason, SetAside, Snapshot

Records = NDArray[np.void]  # with the fields of `KEYS`, and whatever else the caller needs
Stamps = NDArray[np.intp]  # positions among a group's distinct quote times

KEYS = [
    ("time", "i8"),  # microseconds since 1970
    *((name, "u8") for name in ("group", "chain", "contract")),  # hashes
    ("whole", "?"),  # its time is that of a whole file or day
    ("vague", "?"),  # it could be of either of two series, such as SPX and SPXW
]
HOUR = timedelta(hours=1) // MICROSECOND
_NIGHT = 12 * HOUR
_CHAIN = ("expiry", "settlement", "currency", "underlying_expiry")
_CONTRACT = ("type", "strike", "payoff", "symbol")


def keys_of(quotes: pd.DataFrame, otherwise: datetime, more: list[tuple[str, str]]) -> Records:
    """A record for each quote, with room for `more` fields. `otherwise` dates the untimed."""
    records = np.zeros(len(quotes), KEYS + more)
    times = quotes["quoted_at"].to_numpy("datetime64[us]")
    records["time"] = np.where(np.isnat(times), microseconds(otherwise), times.astype(np.int64))
    records["whole"] = np.isnat(times) | quotes["date_only"].to_numpy()
    root = _hashes(quotes["root"])
    is_paired = np.isin(root, _hashes(pd.Series(list(PAIRED_ROOTS), dtype=object)))
    records["vague"] = is_paired & (quotes["symbol"].to_numpy() == "")
    records["group"] = mixed([_name_hashes(quotes[name]) for name in ("underlying", "venue")])
    records["chain"] = chain = mixed([root, *(_hashes(quotes[name]) for name in _CHAIN)])
    records["contract"] = mixed([chain, *(_hashes(quotes[name]) for name in _CONTRACT)])
    return records


def _hashes(column: "pd.Series[Any]") -> NDArray[np.int64]:
    """Equal for equal values, within one process."""
    values = column.to_numpy()
    if values.dtype == object:
        return np.fromiter(map(hash, values), np.int64, len(values))
    return (np.nan_to_num(values) + 0.0 if values.dtype == float else values).view(np.int64)


def _name_hashes(column: "pd.Series[Any]") -> NDArray[np.int64]:
    """The same in every process, since they decide the order of underlyings that share a time."""
    codes, names = pd.factorize(column.to_numpy())
    # Files without a column for it give the root, such as SPXW, as the underlying.
    plain = (ROOTS[name].underlying if name in ROOTS else name for name in names)
    digests = (hashlib.blake2b(ascii(name).encode(), digest_size=8).digest() for name in plain)
    return np.frombuffer(b"".join(digests), np.int64)[codes]


def instant(count: int) -> datetime:
    """The moment that many microseconds after 1970."""
    return EPOCH + int(count) * MICROSECOND


def groups_of(records: Records) -> Iterator[Records]:
    """Each underlying's records at each venue, in order of time and then of the file."""
    order = np.lexsort((records["time"], records["group"]))
    starts = np.flatnonzero(np.diff(records["group"][order])) + 1
    return (records[rows] for rows in np.split(order, starts) if len(rows))


def cut(records: Records) -> list[Records]:
    """Split one group's records, which are in order of time, into its times."""
    stamps, first_record, stamp_of = np.unique(
        records["time"], return_index=True, return_inverse=True
    )
    if len(stamps) == 1:
        return [records]
    pauses = np.diff(stamps, prepend=stamps[0])  # before each stamp
    after_a_break = (records["whole"][first_record] & (pauses > HOUR)) | (
        (pauses > _NIGHT) & ~_spanned(records["chain"], stamp_of, len(stamps))
    )
    # For each stamp, the latest earlier one that quoted any of its contracts, or −1.
    repeated_from = np.full(len(stamps), -1)
    earlier, later = _returns(records["contract"], stamp_of)
    np.maximum.at(repeated_from, later, earlier)

    starts = [0]  # the first stamp of each time
    for stamp in np.flatnonzero(after_a_break | (repeated_from >= 0)).tolist():
        if (previous := int(repeated_from[stamp])) >= starts[-1]:
            # One time cannot quote a contract twice, so a new one began between the two quotes:
            # after the longest pause, or after the last of several as long.
            pauses_backwards = pauses[stamp:previous:-1]
            starts.append(stamp - int(np.argmax(pauses_backwards)))
        if after_a_break[stamp] and starts[-1] != stamp:
            starts.append(stamp)
    return np.split(records, first_record[starts[1:]])


def _spanned(chains: NDArray[np.uint64], stamp_of: Stamps, count: int) -> NDArray[np.bool_]:
    """For each stamp, whether some chain is quoted both before it and at or after it."""
    earlier, later = _returns(chains, stamp_of)
    opened = np.bincount(earlier + 1, minlength=count + 1)
    closed = np.bincount(later + 1, minlength=count + 1)
    return np.cumsum(opened - closed)[:count] > 0


def _returns(names: NDArray[np.uint64], stamp_of: Stamps) -> tuple[Stamps, Stamps]:
    """Each pair of stamps at which one name is seen and then next seen."""
    order = np.lexsort((stamp_of, names))
    names, stamp_of = names[order], stamp_of[order]
    again = np.flatnonzero((names[1:] == names[:-1]) & (stamp_of[1:] != stamp_of[:-1]))
    return stamp_of[again], stamp_of[again + 1]


def advance(held: Records | None, new: Records) -> Records:
    """An underlying's quotes at a new time.

    A snapshot replaces them. After a tick, or an update of a few contracts, the others still stand.
    """
    if held is None or new["whole"].any():
        return new
    kept = ~np.isin(held["contract"], new["contract"])
    recent = held["time"] > new["time"][-1] - _NIGHT
    is_snapshot = new["time"][0] == new["time"][-1] and 2 * kept.sum() < len(held)
    if is_snapshot or not (kept & recent).any():
        return new
    if held["vague"].any():  # the scan is to see the repeat, which may be no update
        newest = len(held) - 1 - np.unique(held["contract"][::-1], return_index=True)[1]
        kept[newest] |= held["vague"][newest]
    kept &= recent
    return np.concatenate([held[kept], new])


@dataclass(frozen=True, eq=False)
class Latest:
    snapshot: Snapshot
    times: int = 1  # the most that one underlying has
    left_out: int = 0  # quotes of the other times


def latest(snapshot: Snapshot, until: datetime | None = None) -> Latest:
    """Each underlying's latest time, or its latest that is not after `until`."""
    quotes = snapshot.quotes
    untimed = quotes["quoted_at"].isna().to_numpy()
    if untimed.all() or (not untimed.any() and quotes["quoted_at"].nunique() == 1):
        return Latest(snapshot)
    records = keys_of(quotes, snapshot.received_at, [("row", "i8")])
    if not untimed.any() and _is_one_time(records):
        return Latest(snapshot)
    records["row"] = np.arange(len(quotes))
    chosen: list[NDArray[np.int64]] = []
    stray: list[NDArray[np.int64]] = []
    most = 1
    for group in groups_of(records):
        blank = untimed[group["row"]]
        if blank.all():
            chosen.append(group["row"])
            continue
        times = cut(group[~blank])
        held = None
        for new in _up_to(times, until, snapshot.received_at):
            held = advance(held, new)
        assert held is not None
        most = max(most, len(times))
        # A row without a time counts as of the file's, which would make a history's all stale.
        old = held["time"].max() < microseconds(snapshot.received_at) - 2 * _NIGHT
        misleads = len(times) > 1 or (old and 2 * blank.sum() < len(group))
        (stray if misleads else chosen).append(group["row"][blank])
        chosen.append(held["row"])
    rows = np.sort(np.concatenate(chosen))
    if len(rows) == len(quotes):
        return Latest(snapshot, most)
    aside = tuple(untimed_row(quotes, row) for part in stray for row in part.tolist())
    kept = replace(
        snapshot,
        quotes=quotes.iloc[rows].reset_index(drop=True),
        set_aside=snapshot.set_aside + aside,
        fingerprint=snapshot.fingerprint if until is None else _with_rows(snapshot, rows),
    )
    return Latest(kept, most, len(quotes) - len(rows) - len(aside))


def _is_one_time(records: Records) -> bool:
    """Whether `cut` can find nothing to split, which spares it a call for each underlying."""
    span = np.ptp(records["time"])
    has_repeats = not np.diff(np.sort(mixed([records["group"], records["contract"]]))).all()
    return bool(span <= (HOUR if records["whole"].any() else _NIGHT)) and not has_repeats


def untimed_row(quotes: pd.DataFrame, row: int) -> SetAside:
    root, expiry, strike, kind = (
        quotes[key].iat[row] for key in ("root", "expiry", "strike", "type")
    )
    name = f"{root} {str(expiry)[:10]} {strike:.10g} {kind}".replace(" nan", "")
    why = "it has no time, in a file whose other rows do"
    file, line = quotes["file"].to_numpy()[row], quotes["line"].to_numpy()[row]
    return SetAside(name, Reason.ILL_TIMED, why, file, int(line) if line > 0 else None)


def _up_to(times: list[Records], until: datetime | None, received_at: datetime) -> list[Records]:
    if until is None:
        # One row that is dated in the future by mistake must not pass for the latest time.
        limit = microseconds(received_at) + 2 * _NIGHT
        past = [records for records in times if records["time"][0] <= limit]
        is_stray = past and 2 * sum(map(len, times[len(past) :])) < len(past[-1])
        return past if is_stray else times
    day = until.astimezone(UTC).date()

    def has_come(records: Records) -> bool:
        if records["whole"][0] and records["time"][0] % (HOUR // 2) == 0:  # a date, in any zone
            return instant(records["time"][0] + _NIGHT).date() <= day
        return bool(records["time"][0] <= microseconds(until))

    return list(filter(has_come, times)) or times[:1]


def _with_rows(snapshot: Snapshot, rows: NDArray[np.int64]) -> str:
    """Another time of the same file is other content."""
    return hashlib.sha256(snapshot.fingerprint.encode() + rows.tobytes()).hexdigest()
