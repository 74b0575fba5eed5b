"""Deleting what is old, in short transactions so that scans are stored meanwhile."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta

import sqlalchemy as sa
from pydantic import field_validator

from arbwatch.market.settings import Duration, Settings
from arbwatch.store.database import Database
from arbwatch.store.schema import (
    finding,
    holding,
    market,
    quote,
    repair,
    scan,
    set_aside,
    snapshot,
    valuation,
)

_ROWS_AT_ONCE = 2000


class Retention(Settings):
    """How long each kind of history is kept: the `[retention]` section."""

    quotes: Duration = timedelta(days=3)
    scans: Duration = timedelta(days=30)
    findings: Duration = timedelta(days=365)

    @field_validator("*", mode="before")
    @classmethod
    def _has_unit(cls, given: object) -> object:
        # Elsewhere a bare number is seconds. Here, meant as days, it would delete the history.
        if isinstance(given, int | float):
            raise ValueError('give the unit too, such as "7d"')
        return given


def prune(
    database: Database, keep: Retention, now: datetime, stop: Callable[[], bool] = lambda: False
) -> Counter[str]:
    """Delete history past its time, and count what went.

    What stays at any age: the quotes in the book, each unexpired market's latest verdict, open
    findings, and the fingerprints of files. A finding carries its own evidence.
    """
    deleted: Counter[str] = Counter()
    with database.writing() as connection:
        # A date ends at different instants around the world; two days on, it has ended everywhere.
        connection.execute(holding.delete().where(holding.c.expiry <= now.date() - timedelta(2)))
        old = sa.select(snapshot.c.id).where(
            ~snapshot.c.pruned,
            snapshot.c.stored_at < now - keep.quotes,
            snapshot.c.id.not_in(sa.select(holding.c.snapshot_id)),
        )
        snapshot_ids = connection.scalars(old.order_by(snapshot.c.id)).all()
    for snapshot_id in snapshot_ids:
        if stop():
            return deleted
        with database.writing() as connection:
            deleted["quotes"] += _drop_quotes(connection, snapshot_id)

    horizon = now - keep.scans
    latest = sa.select(market.c.scan_id).where(
        market.c.scan_id.is_not(None), market.c.expires_at > horizon
    )
    unused = [~sa.exists().where(table.c.market_id == market.c.id) for table in (scan, finding)]
    for name, table, conditions in (
        ("findings", finding, [finding.c.closed_at < now - keep.findings]),
        ("scans", scan, [scan.c.scanned_at < horizon, scan.c.id.not_in(latest)]),
        ("valuations", valuation, [valuation.c.valued_at < horizon]),
        ("markets", market, [market.c.expires_at < horizon, *unused]),
        (
            "snapshots",
            snapshot,
            [snapshot.c.pruned, ~snapshot.c.from_file, snapshot.c.stored_at < horizon],
        ),
    ):
        some = sa.select(table.c.id).where(*conditions).limit(_ROWS_AT_ONCE).correlate(None)
        count = _ROWS_AT_ONCE
        while count == _ROWS_AT_ONCE and not stop():
            with database.writing() as connection:
                count = connection.execute(table.delete().where(table.c.id.in_(some))).rowcount
            deleted[name] += count
    return +deleted


def _drop_quotes(connection: sa.Connection, snapshot_id: int) -> int:
    """Delete a snapshot's quotes, and the notes about single quotes that came with them."""
    scans = sa.select(scan.c.id).where(scan.c.snapshot_id == snapshot_id)
    connection.execute(repair.delete().where(repair.c.scan_id.in_(scans)))
    connection.execute(set_aside.delete().where(set_aside.c.snapshot_id == snapshot_id))
    connection.execute(snapshot.update().where(snapshot.c.id == snapshot_id).values(pruned=True))
    return connection.execute(quote.delete().where(quote.c.snapshot_id == snapshot_id)).rowcount
