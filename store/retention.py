"""Deleting what is old or takes too much room, in short transactions that hold up no scan."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

import sqlalchemy as sa
from pydantic import ByteSize, field_validator

from arbwatch.market.settings import Duration, Settings
from arbwatch.store import reserve, snapshots, space
from arbwatch.store.database import Database, FullError, among
from arbwatch.store.schema import (
    finding,
    holding,
    indicator,
    market,
    quote,
    refusal,
    repair,
    scan,
    set_aside,
    snapshot,
    valuation,
)

_ROWS_AT_ONCE = 5000
_MOST_REFUSALS = 100_000  # a feed's errors may each be worded differently
_MOST_UNSCANNED = 1000
_LEAST_SIZE = 10**5
_TRIM_TO = 0.8  # of `max_size`, which leaves room for the log and for what comes next
_TRIM_STEPS = 20


class Retention(Settings):
    """How long each kind of history is kept: the `[retention]` section."""

    quotes: Duration = timedelta(days=3)
    quotes_every: Duration | None = None
    scans: Duration = timedelta(days=30)
    indicators: Duration = timedelta(days=90)
    findings: Duration = timedelta(days=365)
    max_size: ByteSize | None = None

    @field_validator("max_size", mode="wrap")
    @classmethod
    def _is_size(cls, given: object, parse: Callable[[object], ByteSize]) -> ByteSize | None:
        if given is None or isinstance(given, ByteSize):
            return given
        # As with durations, a unit that was left out would delete the history.
        if isinstance(given, str) and re.fullmatch(r"[\d.]+ ?[kmgt]i?b", given.strip(), re.I):
            with suppress(ValueError, OverflowError):
                if (size := parse(given.strip())) >= _LEAST_SIZE:
                    return size
        raise ValueError('write a size of at least 100kB with its unit, such as "20GB"')

    @field_validator("quotes", "quotes_every", "scans", "indicators", "findings", mode="before")
    @classmethod
    def _has_unit(cls, given: object) -> object:
        # Elsewhere a bare number is seconds. Here, meant as days, it would delete the history.
        if isinstance(given, int | float):
            raise ValueError('give the unit too, such as "7d"')
        return given

    @property
    def shortest(self) -> timedelta:
        """The soonest that anything stored may be due for deletion."""
        periods = (self.quotes, self.quotes_every, self.scans, self.indicators, self.findings)
        return min(filter(None, periods))


def prune(
    database: Database, keep: Retention, now: datetime, stop: Callable[[], bool] = lambda: False
) -> Counter[str]:
    """Delete history past its time, then the oldest beyond `max_size`, and count what went.

    What stays at any age: the quotes in the book, each unexpired market's latest verdict, open
    findings, and the fingerprints of files. A finding carries its own evidence.
    """
    pruning = _Pruning(database, keep, now, stop)
    try:
        pruning.run()
    except FullError:
        # No other write may have the reserve's room before the deleting does.
        with database.writer:
            if database.file:
                reserve.release(database.file)
            with suppress(FullError):
                space.empty_log(database)
            pruning.run()
    return +pruning.deleted


def is_oversize(database: Database, keep: Retention) -> bool:
    """Whether the rows take more than `max_size`."""
    limit = keep.max_size
    return limit is not None and space.size(database) > limit and space.used(database) > limit


class _Pruning:
    def __init__(
        self, database: Database, keep: Retention, now: datetime, stop: Callable[[], bool]
    ) -> None:
        self.deleted: Counter[str] = Counter()
        self._database, self._keep, self._now, self._stop = database, keep, now, stop

    def run(self) -> None:
        database, keep, now = self._database, self._keep, self._now
        # A date ends at different instants around the world; two days on, it has ended everywhere.
        with database.writing() as connection:
            ended = holding.c.expiry <= now.date() - timedelta(2)
            connection.execute(holding.delete().where(ended))
        self._quotes(self._replaced(now - keep.quotes))
        self._refused_rows(now - keep.quotes)
        if keep.quotes_every:
            self._quotes(self._surplus(keep.quotes_every))
        self._rows("findings", finding, finding.c.closed_at < now - keep.findings)
        self._indicators(now - keep.indicators)
        self._verdicts(now - keep.scans)
        crowded = keep.max_size is not None and space.size(database) > keep.max_size
        if keep.max_size and crowded:
            self._trim(_TRIM_TO * keep.max_size)
        # Otherwise new rows fill what the old have left, and PostgreSQL vacuums by itself.
        if file := database.file:
            spacious = space.used(database) < 0.75 * reserve.file_size(file)
            if crowded or spacious or (+self.deleted and reserve.is_low(file)):
                space.give_back(database)
        elif crowded and +self.deleted:
            space.give_back(database)

    def _trim(self, target: float) -> None:
        """Delete the oldest quotes, and if need be the oldest verdicts and indicators."""

        def is_done() -> bool:
            return self._stop() or space.used(self._database) <= target

        ids = self._replaced(self._now)
        step = len(ids) // _TRIM_STEPS + 1
        for start in range(0, len(ids), step):
            if is_done():
                return
            self._quotes(ids[start : start + step])
        self._refused_rows(self._now)
        with self._database.reading() as connection:
            first = connection.scalar(sa.select(sa.func.min(scan.c.scanned_at))) or self._now
            if seconds := connection.scalar(sa.select(sa.func.min(indicator.c.scanned))):
                first = min(first, datetime.fromtimestamp(seconds, UTC))
        for share in range(1, _TRIM_STEPS + 1):
            if is_done():
                return
            horizon = first + (self._now - first) * share / _TRIM_STEPS
            self._indicators(horizon)
            self._verdicts(horizon)

    def _replaced(self, horizon: datetime) -> Sequence[int]:
        """The snapshots stored before then that the book no longer needs, oldest first."""
        old = sa.select(snapshot.c.id).where(
            ~snapshot.c.pruned,
            snapshot.c.stored_at < horizon,
            snapshot.c.id.not_in(sa.select(holding.c.snapshot_id)),
        )
        with self._database.reading() as connection:
            return connection.scalars(old.order_by(snapshot.c.id)).all()

    def _surplus(self, period: timedelta) -> list[int]:
        """The replaced snapshots, older than a period, that are not the first of their own period.

        A source that sends its symbols apart keeps one snapshot of each.
        """
        stored = sa.select(*snapshot.c["id", "source", "first_series", "received_at", "partial"])
        stored = stored.where(~snapshot.c.pruned, snapshot.c.received_at < self._now - period)
        spare = set(self._replaced(self._now))
        with self._database.reading() as connection:
            rows = connection.execute(stored.order_by(snapshot.c.id.desc())).all()
            for source in {row.source for row in rows}:
                spare -= {*snapshots.unfinished(connection, source, _MOST_UNSCANNED)}
        seconds = period.total_seconds()
        firsts = {
            (row.source, row.first_series, row.received_at.timestamp() // seconds): row.id
            for row in rows
            if not row.partial
        }
        return sorted(spare & {row.id for row in rows} - {*firsts.values()})

    def _refused_rows(self, horizon: datetime) -> None:
        """Delete the rows that a reader refused, which outlast quotes that were thinned out."""
        old = sa.select(snapshot.c.id).where(snapshot.c.pruned, snapshot.c.stored_at < horizon)
        self._run("refused rows", set_aside.delete().where(set_aside.c.snapshot_id.in_(old)))

    def _indicators(self, horizon: datetime) -> None:
        """Go market by market, along the primary key, so that the table needs no other index."""
        old = indicator.delete().where(
            indicator.c.quoted_at < horizon, indicator.c.scanned < horizon.timestamp()
        )
        with self._database.reading() as connection:
            market_ids = connection.scalars(sa.select(market.c.id)).all()
        for start in range(0, len(market_ids), _ROWS_AT_ONCE):
            if not self._stop():
                some = market_ids[start : start + _ROWS_AT_ONCE]
                self._run("indicators", old.where(among(indicator.c.market_id, some)))

    def _quotes(self, snapshot_ids: Sequence[int]) -> None:
        for snapshot_id in snapshot_ids:
            if self._stop():
                return
            self._delete("quotes", partial(_drop_quotes, snapshot_id=snapshot_id))

    def _verdicts(self, horizon: datetime) -> None:
        is_latest = sa.exists().where(
            market.c.id == scan.c.market_id,
            market.c.scan_id == scan.c.id,
            market.c.expires_at > horizon,
        )
        users = (scan, finding, indicator)
        unused = [~sa.exists().where(user.c.market_id == market.c.id) for user in users]
        newest_first = sa.select(refusal.c.id).order_by(refusal.c.last_seen.desc())
        surplus = refusal.c.id.in_(newest_first.offset(_MOST_REFUSALS).correlate(None))
        polled = snapshot.c.pruned & ~snapshot.c.from_file
        self._rows("scans", scan, scan.c.scanned_at < horizon, ~is_latest)
        self._rows("refusals", refusal, refusal.c.last_seen < horizon)
        self._rows("refusals", refusal, surplus)
        self._rows("valuations", valuation, valuation.c.valued_at < horizon)
        self._rows("markets", market, market.c.expires_at < horizon, *unused)
        self._rows("snapshots", snapshot, polled, snapshot.c.stored_at < horizon)

    def _rows(self, name: str, table: sa.Table, *conditions: sa.ColumnElement[bool]) -> None:
        some = sa.select(table.c.id).where(*conditions).limit(_ROWS_AT_ONCE).correlate(None)
        delete = table.delete().where(table.c.id.in_(some))
        count = _ROWS_AT_ONCE
        while count == _ROWS_AT_ONCE and not self._stop():
            count = self._run(name, delete)

    def _run(self, name: str, delete: sa.Delete) -> int:
        return self._delete(name, lambda connection: connection.execute(delete).rowcount)

    def _delete(self, name: str, delete: Callable[[sa.Connection], int]) -> int:
        def attempt() -> int:
            with self._database.writing() as connection:
                return delete(connection)

        try:
            count = attempt()
        except FullError:
            # The log has taken the last of the disk, and what was deleted so far can pay for it.
            with self._database.writer:
                space.empty_log(self._database)
                space.give_back(self._database)
                count = attempt()
        self.deleted[name] += count
        return count


def _drop_quotes(connection: sa.Connection, snapshot_id: int) -> int:
    """Delete a snapshot's quotes, and the notes about single quotes that came with them."""
    scans = sa.select(scan.c.id).where(scan.c.snapshot_id == snapshot_id)
    connection.execute(repair.delete().where(repair.c.scan_id.in_(scans)))
    by_scans = (set_aside.c.snapshot_id == snapshot_id) & set_aside.c.market_id.is_not(None)
    connection.execute(set_aside.delete().where(by_scans))
    connection.execute(snapshot.update().where(snapshot.c.id == snapshot_id).values(pruned=True))
    return connection.execute(quote.delete().where(quote.c.snapshot_id == snapshot_id)).rowcount
