"""Connections and transactions, on SQLite and on PostgreSQL."""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from threading import RLock
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

from arbwatch.store import reserve
from arbwatch.store.schema import storable

BUSY_SECONDS = 5

# Without these, a server that vanishes would block a write for a quarter of an hour.
_POSTGRESQL_DEFAULTS = {
    "application_name": "arbwatch",
    "client_encoding": "UTF8",
    "connect_timeout": 5,
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}
# SQLSTATEs that pass: no privilege yet, or a primary that has become a read-only standby.
_PASSING_STATES = ("42501", "25006")
# The drivers call these operational, but the same statement would always fail. They are, by the
# start of their SQLSTATE, a limit of the program and a message that the protocol cannot carry;
# and SQLite's code for a statement that it cannot compile, as with too many parameters.
_LASTING_STATES = ("54", "08P01")
_LASTING_CODE = sqlite3.SQLITE_ERROR
# A disk that is full when the log's index must grow gives the second.
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE, sqlite3.SQLITE_IOERR_WRITE)


class StoreError(Exception):
    """The database refused. The message names the cause and holds no password."""


class UnavailableError(StoreError):
    """The database is down, locked or full, so the same work may succeed later."""


class FullError(UnavailableError):
    """SQLite found no room on its disk."""


class UnusableError(StoreError):
    """The address, or what lies there, is not a database that this release can use."""


def parse_url(text: str, folder: Path) -> sa.URL:
    """Read a database's URL, or a bare path to a SQLite file, which starts at `folder`."""
    try:
        is_url = "://" in text or text.startswith(("sqlite:", "postgres:", "postgresql:"))
        url = sa.make_url(text) if is_url else sa.URL.create("sqlite", database=text)
    except (sa.exc.ArgumentError, ValueError):
        raise UnusableError(
            "the database must be sqlite:///FILE or postgresql://USER@HOST:PORT/NAME"
        ) from None
    backend = url.get_backend_name()
    if backend == "sqlite":
        if url.host or url.database in (None, "", ":memory:"):
            raise UnusableError("name the SQLite file after three slashes: sqlite:///arbwatch.db")
        path = folder / Path(str(url.database)).expanduser()
        return sa.URL.create("sqlite", database=str(path.resolve()))
    if backend not in ("postgresql", "postgres"):
        raise UnusableError(f"the database must be sqlite or postgresql, not {backend}")
    if "@" in (url.host or ""):
        raise UnusableError("write an @ in the database's user or password as %40")
    return url.set(drivername="postgresql+psycopg")


def sqlite_file(url: sa.URL) -> Path | None:
    """The file that the URL names, or None for a server."""
    return Path(str(url.database)) if url.get_backend_name() == "sqlite" else None


def describe(url: sa.URL) -> str:
    """The address, fit for a log."""
    if path := sqlite_file(url):
        return str(path)
    return str(sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database))


def is_sqlite(connection: sa.Connection) -> bool:
    return connection.dialect.name == "sqlite"


def among(column: sa.ColumnElement[Any], values: Collection[Any] = ()) -> sa.ColumnElement[bool]:
    """`IN`, for any number of ids or texts: they are one parameter, so the statement is reused.

    A statement that is built once gets them when it runs, by the column's name in the plural.
    """
    return _Among(column, sa.bindparam(f"{column.key}s", values, _List()))


class _List(sa.types.UserDefinedType[Collection[Any]]):
    """An array in PostgreSQL, and JSON in SQLite."""

    cache_ok = True

    def bind_processor(self, dialect: sa.Dialect) -> Callable[[Any], Any]:
        def process(values: Collection[Any]) -> object:
            items = [storable(value) if isinstance(value, str) else value for value in values]
            return json.dumps(items, ensure_ascii=False) if dialect.name == "sqlite" else items

        return process


class _Among(sa.FunctionElement[bool]):
    inherit_cache = True


@compiles(_Among)
def _compile_among(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = element.clauses
    left, right = compiler.process(column, **options), compiler.process(values, **options)
    if compiler.dialect.name == "sqlite":
        return f"{left} IN (SELECT value FROM json_each({right}))"
    return f"{left} = ANY(CAST({right} AS {column.type.compile(compiler.dialect)}[]))"


class Database:
    """A pool of connections that turns the drivers' errors into `StoreError`."""

    def __init__(self, url: sa.URL) -> None:
        self.url = url
        self.name = describe(url)
        self.file = sqlite_file(url)
        self.engine = _sqlite(url) if self.file else _postgresql(url)
        self.before_write: Callable[[], None] = lambda: None
        self.locks_regained = 0  # each time, another process may have written meanwhile
        # Threads queue here rather than poll SQLite's busy handler, which can starve one.
        self.writer = RLock()

    def reading(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that sees one moment of the database and blocks no writer."""
        if self.file:
            return self._transaction()
        return self._transaction(isolation_level="REPEATABLE READ")

    @contextmanager
    def writing(self, migrating: bool = False) -> Iterator[sa.Connection]:
        """A transaction that is stored whole or not at all.

        While `migrating`, SQLite may rebuild a table without deleting the rows that refer to it.
        """
        with self.writer:
            self.before_write()
            with self._transaction(writing=True, migrating=migrating) as connection:
                before = _sqlite_size(connection) if self.file else 0
                yield connection
                grown = self.file and (after := _sqlite_size(connection)) > before
                if self.file and grown and not reserve.cover(self.file, after):
                    raise FullError(f"{self.name}: the disk is full")

    def maintain(self, script: str) -> None:
        """Run what cannot run in a transaction, such as a vacuum."""
        with self.translating(), self.engine.connect() as connection:
            if self.file:
                driver: Any = connection.connection.driver_connection
                with self.writer:
                    driver.executescript(script)
            else:
                connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql(script)

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def translating(self, is_connected: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """Raise what goes wrong inside as a `StoreError`."""
        driver = self.engine.dialect.loaded_dbapi
        try:
            yield
        except sa.exc.TimeoutError as error:
            raise UnavailableError(f"{self.name}: every connection is busy") from error
        except (sa.exc.DBAPIError, driver.Error) as error:
            cause = getattr(error, "orig", error)
            message = f"{self.name}: {str(cause).strip().splitlines()[0]}"
            code, state = (getattr(cause, name, None) for name in ("sqlite_errorcode", "sqlstate"))
            if code == sqlite3.SQLITE_NOTADB:
                raise UnusableError(message) from error
            if code in _NO_ROOM:
                raise FullError(message) from error
            # With neither a code nor a broken connection, the driver itself refused the statement.
            lasting = state.startswith(_LASTING_STATES) if state else not code and is_connected()
            passing = not (lasting or code == _LASTING_CODE) and (
                isinstance(cause, driver.OperationalError | driver.InterfaceError)
                or getattr(error, "connection_invalidated", False)
                or state in _PASSING_STATES
            )
            raise (UnavailableError if passing else StoreError)(message) from error

    @contextmanager
    def _transaction(self, **options: Any) -> Iterator[sa.Connection]:
        with self.translating(), self.engine.connect() as connection:
            link: Any = connection.connection.driver_connection
            connection.execution_options(**options)
            with self.translating(lambda: not (self.file or link.closed)), connection.begin():
                yield connection


def _sqlite_size(connection: sa.Connection) -> int:
    """The size that the file will have once its log has been folded in."""
    driver: Any = connection.connection.driver_connection
    query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    return int(driver.execute(query).fetchone()[0])


def _sqlite(url: sa.URL) -> sa.Engine:
    # The driver's own transactions leave out DDL and take the write lock late, so begin by hand.
    engine = sa.create_engine(url, connect_args={"timeout": BUSY_SECONDS, "isolation_level": None})

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: object) -> None:
        if not connection.execute("PRAGMA page_count").fetchone()[0]:
            connection.execute("PRAGMA auto_vacuum = INCREMENTAL")  # only a new file takes it
        connection.execute("PRAGMA journal_mode = WAL")
        # Some builds overwrite deleted pages, so that deleting would take as much room as adding.
        connection.execute("PRAGMA secure_delete = FAST")
        connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        options = connection.get_execution_options()
        writing, checks = options.get("writing"), not options.get("migrating")
        # Only on a change, since setting it has every statement compiled again.
        if writing and connection.info.get("foreign_keys") != checks:
            connection.exec_driver_sql(f"PRAGMA foreign_keys = {checks}")
            connection.info["foreign_keys"] = checks
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def _postgresql(url: sa.URL) -> sa.Engine:
    defaults = {key: value for key, value in _POSTGRESQL_DEFAULTS.items() if key not in url.query}
    try:
        # A prepared statement would keep a plan made for a few rows when there are millions.
        arguments = {**defaults, "prepare_threshold": None}
        engine = sa.create_engine(url, connect_args=arguments, pool_pre_ping=True)
    except ImportError:
        raise UnusableError(
            'PostgreSQL needs the postgres extra: pip install ".[postgres]" in the clone'
        ) from None

    @sa.event.listens_for(engine, "connect", insert=True)
    def require_utf8(connection: Any, _record: object) -> None:
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise UnusableError(
                f"{describe(url)} has the encoding {encoding}, but arbwatch needs UTF-8: make one "
                "with `createdb --encoding UTF8 --locale C --template template0`, and restore "
                "any pg_dump of this one into it"
            )

    return engine
