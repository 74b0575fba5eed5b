"""Raw quotes: storing a snapshot once, and reading it back as it was."""

from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from arbwatch.market.records.quotes import (
    ARRAY_TYPES,
    COLUMNS,
    Reason,
    SetAside,
    Snapshot,
    table_of_arrays,
)
from arbwatch.store import bulk
from arbwatch.store.bulk import Column
from arbwatch.store.database import is_sqlite
from arbwatch.store.schema import Text, holding, quote, scan, set_aside, snapshot

_STORED = [name for name in COLUMNS if name not in ("file", "line")]
# Finer than the book's own grouping, so that a series never counts as replaced when it is not.
_SERIES = ["underlying", "root", "type", "settlement", "currency", "venue"]
_EXPIRIES = ["expiry", "underlying_expiry"]
_NEVER = np.datetime64(date.max)  # when shares expire
_RELEASE_REPLACED = """
    DELETE FROM aw_holding WHERE {row} IN (
        SELECT held.{row} FROM given CROSS JOIN aw_holding held
        WHERE held.series = given.series AND held.expiry = given.expiry
            AND held.quoted_at <= given.quoted_at)"""
_FIND = sa.select(snapshot.c.id).where(
    snapshot.c.source == sa.bindparam("source"),
    snapshot.c.fingerprint == sa.bindparam("fingerprint"),
)
_INSERT = snapshot.insert().returning(snapshot.c.id)


def find(connection: sa.Connection, source: str, fingerprint: str) -> int | None:
    """The id under which this source stored that fingerprint."""
    id_: int | None = connection.scalar(_FIND, {"source": source, "fingerprint": fingerprint})
    return id_


def add(connection: sa.Connection, new: Snapshot, now: datetime, *, from_file: bool) -> int:
    """Store a snapshot unless it is stored already, and return its id either way."""
    if (known := find(connection, new.source, new.fingerprint)) is not None:
        return known
    columns = {name: new.arrays[name] for name in _STORED}
    varying = {name: values for name, values in columns.items() if _varies(values)}
    held = _series(columns, varying, new.received_at)
    row = {
        "source": new.source,
        "origin": new.origin,
        "fingerprint": new.fingerprint,
        "received_at": new.received_at,
        "stored_at": now,
        "quotes": len(new.quotes),
        "partial": new.partial,
        "from_file": from_file,
        "pruned": False,
        "refused": len(new.set_aside),
        "first_series": _first(held),
        "varying": list(varying),
    }
    id_: int = connection.execute(_INSERT, row).scalar_one()
    own = {"snapshot_id": [id_]}
    shared = {name: values[:1] for name, values in columns.items() if name not in varying}
    if not is_sqlite(connection):
        # PostgreSQL's columns have the quote table's defaults, which it then need not parse.
        shared = {name: one for name, one in shared.items() if one.tolist() != [COLUMNS[name][1]]}
    numbered = {"position": np.arange(len(new.quotes)), **varying}
    bulk.load(connection, quote, numbered, {**own, **shared})
    refused = [(id_, None, None, row.quote, row.reason.value, row.detail) for row in new.set_aside]
    bulk.load_rows(connection, set_aside, refused)
    if not new.partial:
        release = _RELEASE_REPLACED.format(row="rowid" if is_sqlite(connection) else "ctid")
        bulk.execute(connection, holding, release, held)
    bulk.load(connection, holding, held, own)
    return id_


def load(connection: sa.Connection, id_: int) -> Snapshot | None:
    """A stored snapshot, or None if retention has removed its quotes."""
    head = connection.execute(snapshot.select().where(snapshot.c.id == id_)).one_or_none()
    if head is None or head.pruned:
        return None
    query = sa.select(*quote.c[*_STORED]).where(quote.c.snapshot_id == id_)
    first = _read(connection, query.where(quote.c.position == 0))
    table = {name: value.repeat(head.quotes) for name, value in first.items()}
    if varying := _STORED if head.varying is None else head.varying:
        table |= _read(connection, query.with_only_columns(*quote.c[*varying]))
    refused = set_aside.select().where(
        set_aside.c.snapshot_id == id_, set_aside.c.market_id.is_(None)
    )
    return Snapshot(
        source=head.source,
        origin=head.origin,
        fingerprint=head.fingerprint,
        received_at=head.received_at,
        quotes=table_of_arrays(table, head.quotes),
        set_aside=tuple(
            SetAside(row.quote, Reason(row.reason), row.detail)
            for row in connection.execute(refused)
        ),
        partial=head.partial,
    )


def current(connection: sa.Connection, sources: Collection[str] | None = None) -> list[int]:
    """The snapshots that, replayed in this order, rebuild the book."""
    return _ids(connection, sources, snapshot.c.id.in_(sa.select(holding.c.snapshot_id)))


def unfinished(connection: sa.Connection, source: str, limit: int) -> list[int]:
    """The last snapshot of a source that scanning had reached, and those stored after it."""
    reached = sa.exists().where(scan.c.snapshot_id == snapshot.c.id)
    newest = (
        sa.select(snapshot.c.id, reached)
        .where(snapshot.c.source == source, ~snapshot.c.pruned)
        .order_by(snapshot.c.id.desc())
        .limit(limit)
    )
    ids = []
    for id_, was_reached in connection.execute(newest).all():
        ids.append(id_)
        if was_reached:
            break
    return ids[::-1]


def history(
    connection: sa.Connection,
    sources: Collection[str] | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> list[int]:
    """The snapshots received in a period whose quotes are still stored, in the order stored."""
    conditions = [~snapshot.c.pruned]
    if since:
        conditions.append(snapshot.c.received_at >= since)
    if until:
        conditions.append(snapshot.c.received_at <= until)
    return _ids(connection, sources, *conditions)


def partial_ids(connection: sa.Connection) -> set[int]:
    """The snapshots that only update single contracts."""
    return set(_ids(connection, None, snapshot.c.partial, ~snapshot.c.pruned))


def _ids(
    connection: sa.Connection, sources: Collection[str] | None, *conditions: sa.ColumnElement[bool]
) -> list[int]:
    query = sa.select(snapshot.c.id).where(*conditions).order_by(snapshot.c.id)
    if sources is not None:
        query = query.where(snapshot.c.source.in_(sources))
    return list(connection.scalars(query))


def _read(connection: sa.Connection, query: sa.Select[Any]) -> dict[str, Column]:
    columns = bulk.read(connection, query.order_by(quote.c.position))
    return {name: np.require(columns[name], ARRAY_TYPES[name], ["WRITEABLE"]) for name in columns}


def _varies(values: Column) -> bool:
    # Compared by their bits, NaN and NaT equal themselves.
    plain = values.view(np.int64) if values.dtype.kind in "fM" else values
    return len(plain) > 1 and bool(plain[0] != plain[-1] or (plain != plain[:1]).any())


def _first(held: Mapping[str, Column]) -> str:
    """The first series by name, with its nearest expiry."""
    name = min(held["series"], default="")
    return f"{name} {min(held['expiry'][held['series'] == name], default='')}"


def _series(
    columns: Mapping[str, Column], varying: Collection[str], received_at: datetime
) -> dict[str, Column]:
    """The series that a snapshot quotes, each with its expiry and the time of its newest quote."""
    codes = np.zeros(len(columns["expiry"]), np.intp)
    for name in (name for name in (*_SERIES, *_EXPIRIES) if name in varying):
        is_text = isinstance(quote.c[name].type, Text)
        values = bulk.clean_text(columns[name]) if is_text else columns[name].view(np.int64)
        own, distinct = pd.factorize(values)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    example = np.zeros(codes.max(initial=-1) + 1, np.intp)  # one row of each series
    example[codes] = np.arange(len(codes))

    # As in the book, no quote counts as later than its receipt.
    receipt = np.datetime64(received_at.astimezone(UTC).replace(tzinfo=None), "us")
    times = np.fmin(columns["quoted_at"], receipt)
    newest = times[example]
    np.maximum.at(newest.view(np.int64), codes, times.view(np.int64))

    expiry, future = (columns[name][example].astype("datetime64[D]") for name in _EXPIRIES)
    futures = ["" if day is None else str(day) for day in future.tolist()]
    words = zip(*(columns[name][example].tolist() for name in _SERIES), futures, strict=True)
    return {
        "series": np.array([" ".join(each).rstrip() for each in words], object),
        "expiry": np.where(np.isnat(expiry), _NEVER, expiry),
        "quoted_at": newest,
    }
