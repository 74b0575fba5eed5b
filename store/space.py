"""How much room the database takes, and getting room back."""

import shutil
from pathlib import Path

import sqlalchemy as sa

from arbwatch.store.database import Database
from arbwatch.store.reserve import file_size
from arbwatch.store.schema import metadata, quote, snapshot

_PAGES_AT_ONCE = 200  # each page that moves passes through the write-ahead log
# What PostgreSQL spends on a row besides its values: its pointer and padding, and an index entry.
_ROW_BYTES, _INDEX_BYTES = 8, 32


def size(database: Database) -> int:
    """Bytes on disk: SQLite's file and its log, or PostgreSQL's tables and their indexes."""
    if database.file:
        return file_size(database.file) + file_size(Path(f"{database.file}-wal"))
    with database.reading() as connection:
        sizes = map(sa.func.pg_total_relation_size, map(sa.func.to_regclass, metadata.tables))
        return sum(filter(None, connection.execute(sa.select(*sizes)).one()))


def used(database: Database) -> int:
    """Bytes that hold rows, without the room that deleted ones have left for new ones.

    PostgreSQL cannot tell without reading every page, so there it is estimated from samples.
    """
    with database.reading() as connection:
        if database.file:
            pages = _pragma(connection, "page_count") - _pragma(connection, "freelist_count")
            return pages * _pragma(connection, "page_size")
        return sum(_estimate(connection, table) for table in metadata.tables.values())


def give_back(database: Database) -> None:
    """Return the room of deleted rows: to the disk, or in PostgreSQL to later rows."""
    if not database.file:
        database.maintain(f"VACUUM (SKIP_LOCKED) {', '.join(metadata.tables)}")
        return
    before = None
    while (free := _free_pages(database)) not in (0, before):
        before = free  # a file of the first release gives nothing back until it is compacted
        database.maintain(f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE}); PRAGMA wal_checkpoint")
    empty_log(database)


def empty_log(database: Database) -> None:
    database.maintain("PRAGMA wal_checkpoint(TRUNCATE)")


def compact(database: Database) -> None:
    """Rewrite a SQLite file that cannot shrink, if much of it is free, as one that can."""
    if not database.file:
        return
    with database.reading() as connection:
        pages, shrinks = _pragma(connection, "page_count"), _pragma(connection, "auto_vacuum")
    # The rewrite passes through a temporary copy and the log.
    fits = shutil.disk_usage(database.file.parent).free > 2.2 * used(database)
    if fits and not shrinks and 4 * _free_pages(database) > pages:
        database.maintain("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
        empty_log(database)


def _estimate(connection: sa.Connection, table: sa.Table) -> int:
    counting = sa.select(sa.func.count()).select_from(table)
    if table is quote:  # far quicker than counting them
        counting = sa.select(sa.func.sum(snapshot.c.quotes)).where(~snapshot.c.pruned)
    width = sa.func.pg_column_size(sa.literal_column(table.name)).label("width")
    sample = sa.select(width).select_from(table).limit(500).subquery()
    mean = float(connection.scalar(sa.select(sa.func.avg(sample.c.width))) or 0)
    indexes = len(table.indexes) + bool(table.primary_key)
    return int((connection.scalar(counting) or 0) * (mean + _ROW_BYTES + indexes * _INDEX_BYTES))


def _free_pages(database: Database) -> int:
    with database.reading() as connection:
        return _pragma(connection, "freelist_count")


def _pragma(connection: sa.Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())
