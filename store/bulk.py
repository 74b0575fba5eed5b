"""Writing and reading many rows at once, as columns, in statements of a bounded size."""

import io
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import UTC, date, datetime
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa
from numpy.typing import NDArray
from pyarrow import csv
from sqlalchemy.dialects import postgresql, sqlite

from arbwatch.store.database import is_sqlite
from arbwatch.store.schema import Instant, Json, Text, storable

Column = NDArray[Any]
Columns = Mapping[str, Sequence[Any] | Column]  # None, NaN and NaT are NULL

# SQLite compiles a statement for each number of rows, so only a short remainder gets one of its
# own. The largest stays under its limit of 32,766 parameters with 40 columns.
_SQLITE_ROWS = (800, 100)
_ROWS_AT_ONCE = 50_000
_COPIED_AT_ONCE = 1000
_FEW_ROWS = 200  # Python spells so many times sooner than Arrow gets started
_DAY, _INSTANT = "datetime64[D]", "datetime64[us]"


def load(
    connection: sa.Connection, table: sa.Table, columns: Columns, shared: Columns | None = None
) -> None:
    """Insert equally long columns. Each column of `shared` has the one value of all the rows."""
    if not _length(columns):
        return
    varying, constant = (
        _encode(connection, table, columns),
        _encode(connection, table, shared or {}),
    )
    # What is NULL in every row is left out, since binding it costs as much as binding a value.
    varying = {name: values for name, values in varying.items() if not _is_null(values)}
    constant = {name: values for name, values in constant.items() if not _is_null(values)}
    into = f"{table.name} ({_quoted([*constant, *varying])})"
    if is_sqlite(connection):
        statement = f"INSERT INTO {into} SELECT {'?, ' * len(constant)} * FROM {{rows}}"
        _over_values(connection, statement, varying, [one.item(0) for one in constant.values()])
        return
    with _cursor(connection) as cursor:
        for part in _parts(varying):
            repeated = [pa.repeat(one.item(0), len(part[0])) for one in constant.values()]
            arrays = [*repeated, *(pa.array(values, from_pandas=True) for values in part)]
            with cursor.copy(f"COPY {into} FROM STDIN (FORMAT csv)") as copy:
                # In pieces, so that the server reads one while the next is written.
                for piece in pa.table(arrays, [*constant, *varying]).to_batches(_COPIED_AT_ONCE):
                    text = pa.BufferOutputStream()
                    csv.write_csv(piece, text, csv.WriteOptions(include_header=False))
                    copy.write(memoryview(text.getvalue()))


def load_rows(connection: sa.Connection, table: sa.Table, rows: Sequence[Sequence[Any]]) -> None:
    """Insert rows that give every column of the table, in its order."""
    if rows:
        load(connection, table, dict(zip(table.c.keys(), zip(*rows, strict=True), strict=True)))


def transposed(rows: Sequence[Mapping[str, Any]]) -> Columns:
    """The columns of rows that all have the same keys."""
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}


def update(connection: sa.Connection, table: sa.Table, columns: Columns) -> None:
    """Set these columns in the rows that the column `id` names."""
    settings = ", ".join(f'"{name}" = given."{name}"' for name in columns if name != "id")
    statement = f"UPDATE {table.name} SET {settings} FROM given WHERE {table.name}.id = given.id"
    execute(connection, table, statement, columns)


def upsert(connection: sa.Connection, table: sa.Table, columns: Columns) -> None:
    """Insert rows, each in place of any that has its primary key."""
    key = table.primary_key.columns.keys()
    others = (column.name for column in table.c if not column.primary_key)
    settings = ", ".join(f'"{name}" = excluded."{name}"' for name in others)
    statement = (
        f"INSERT INTO {table.name} ({_quoted([*columns])}) SELECT * FROM given WHERE true "
        f"ON CONFLICT ({_quoted(key)}) DO UPDATE SET {settings}"
    )
    execute(connection, table, statement, columns)


def execute(connection: sa.Connection, table: sa.Table, statement: str, columns: Columns) -> None:
    """Run a statement on a part of the rows at a time, which it knows as the table `given`.

    The columns have the types of those of `table` with the same names.
    """
    if not _length(columns):
        return
    encoded = _encode(connection, table, columns)
    statement = f"WITH given ({_quoted([*encoded])}) AS (SELECT * FROM {{rows}}) {statement}"
    if is_sqlite(connection):
        _over_values(connection, statement, encoded, [])
        return
    types = (table.c[name].type.compile(connection.dialect) for name in encoded)
    arrays = ", ".join(f"CAST(%s AS {kind}[])" for kind in types)
    with _cursor(connection) as cursor:
        for part in _parts(encoded):
            cursor.execute(statement.format(rows=f"unnest({arrays})"), [*map(_array_text, part)])


def next_ids(connection: sa.Connection, table: sa.Table, count: int) -> Sequence[int]:
    """Ids for rows that the same transaction is about to `load`."""
    if not count:
        return []
    if is_sqlite(connection):
        query = f"SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = '{table.name}'"
        last = connection.exec_driver_sql(query).scalar_one()
        return range(last + 1, last + 1 + count)
    sequence = f"(SELECT CAST(pg_get_serial_sequence('{table.name}', 'id') AS regclass))"
    query = f"SELECT array_agg(nextval({sequence})) FROM generate_series(1, {count:d})"
    ids: list[int] = connection.exec_driver_sql(query).scalar_one()
    return ids


def insert_new(connection: sa.Connection, table: sa.Table) -> sa.Insert:
    """An insert that passes over rows which are there already."""
    dialect_insert = sqlite.insert(table) if is_sqlite(connection) else postgresql.insert(table)
    return dialect_insert.on_conflict_do_nothing()


def read(connection: sa.Connection, query: sa.Select[Any]) -> dict[str, Column]:
    """The result of a query of texts, numbers, flags, dates and instants, as columns.

    Instants are in UTC, without a zone. The query's parameters must be integers.
    """
    text = str(query.compile(connection, compile_kwargs={"literal_binds": True}))
    types = {column.name: _arrow_type(column.type) for column in query.selected_columns}
    with _cursor(connection) as cursor:
        fetch = _fetch if is_sqlite(connection) else _copy_out
        table = fetch(cursor, text, types)
    return {name: _numpy(table[name]) for name in types}


def clean_text(values: Column) -> Column:
    """A column of text with `storable` applied, which costs little if it changes nothing."""
    whole = "".join(filter(None, {*values.tolist()}))
    if storable(whole) == whole:
        return values
    return _by_distinct(values.tolist(), storable)


def _cursor(connection: sa.Connection) -> closing[Any]:
    return closing(connection.connection.cursor())


def _length(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _parts(columns: Mapping[str, Column]) -> Iterator[list[Column]]:
    for start in range(0, _length(columns), _ROWS_AT_ONCE):
        yield [values[start : start + _ROWS_AT_ONCE] for values in columns.values()]


def _is_null(values: Column) -> bool:
    if values.dtype == object:
        return values[0] is None and all(value is None for value in values)
    return values.dtype.kind == "f" and math.isnan(values[0]) and bool(np.isnan(values).all())


def _over_values(
    connection: sa.Connection, statement: str, columns: Mapping[str, Column], leading: list[Any]
) -> None:
    """Run a SQLite statement with `{rows}` as lists of values. SQLite binds NaN as NULL.

    A statement for each row would also wait for Python's global lock after each row.
    """
    row = f"({', '.join('?' * len(columns))})"
    with _cursor(connection) as cursor:
        for part in _parts(columns):
            left = np.array(part, object).T
            while count := len(left):
                size = next((size for size in _SQLITE_ROWS if size <= count), count)
                whole, left = left[: count - count % size], left[count - count % size :]
                text = statement.format(rows=f"(VALUES {', '.join([row] * size)})")
                groups = whole.reshape(-1, size * len(columns))
                cursor.executemany(text, (leading + group.tolist() for group in groups))


def _array_text(values: Column) -> str:
    """A PostgreSQL array in its text form, which the driver would build value by value."""
    texts = pa.array(values, from_pandas=True).cast(pa.string())
    if values.dtype == object:
        escaped = pc.replace_substring(pc.replace_substring(texts, "\\", "\\\\"), '"', '\\"')
        texts = pc.binary_join_element_wise('"', escaped, '"', "")
    whole = pa.ListArray.from_arrays([0, len(texts)], texts.fill_null("NULL"))
    return f"{{{pc.binary_join(whole, ',')[0].as_py()}}}"


def _encode(connection: sa.Connection, table: sa.Table, columns: Columns) -> dict[str, Column]:
    """Do the work of SQLAlchemy's types, a column at a time."""
    zone = "" if is_sqlite(connection) else "+00"
    return {name: _encoded(values, table.c[name].type, zone) for name, values in columns.items()}


def _encoded(values: Sequence[Any] | Column, kind: object, zone: str) -> Column:
    if isinstance(kind, sa.Double):
        return np.asarray(values, float)
    if isinstance(kind, Json):
        return np.array([None if value is None else json.dumps(value) for value in values], object)
    if isinstance(kind, Text):
        return clean_text(np.asarray(values, object))
    if not isinstance(kind, Instant | sa.Date):
        numbers = np.asarray(values)
        return numbers.astype(int) if numbers.dtype == bool else numbers
    is_day = isinstance(kind, sa.Date)
    if isinstance(values, np.ndarray):
        values = values.astype(_DAY if is_day else _INSTANT)
        if len(values) > _FEW_ROWS:
            coded = pa.array(values).dictionary_encode()
            texts = coded.dictionary.cast(pa.string())
            texts = pc.binary_join_element_wise(texts, "" if is_day else zone, "")
            return _spread(texts, coded.indices)
        values = values.tolist()
    return _by_distinct(values, date.isoformat if is_day else lambda time: _utc_text(time) + zone)


def _by_distinct(values: Sequence[Any], encode: Callable[[Any], str]) -> Column:
    encoded = {value: None if value is None else encode(value) for value in set(values)}
    return np.fromiter(map(encoded.__getitem__, values), object, len(values))


def _utc_text(moment: datetime) -> str:
    """A time without a zone comes from an array, and is in UTC already."""
    utc = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    return utc.isoformat(" ", "microseconds")


def _spread(distinct: pa.Array, codes: pa.Array) -> Column:
    """Text by its codes, as a column in which equal texts are one object."""
    texts = np.append(distinct.to_numpy(zero_copy_only=False), np.array([None]))
    return np.asarray(texts[codes.fill_null(len(distinct)).to_numpy()])


def _arrow_type(kind: object) -> pa.DataType:
    types = {sa.Double: pa.float64(), sa.Boolean: pa.bool_(), sa.Date: pa.date32()}
    types |= {Instant: pa.timestamp("us"), Text: pa.string()}
    return types[type(kind)]


def _fetch(cursor: Any, query: str, types: Mapping[str, pa.DataType]) -> pa.Table:
    schema, batches = pa.schema(types), []
    cells = chain.from_iterable(cursor.execute(query))
    while len(part := np.fromiter(islice(cells, _ROWS_AT_ONCE * len(types)), object)):
        columns = part.reshape(-1, len(types)).T
        arrays = [
            pa.array(column).cast(kind) for column, kind in zip(columns, schema.types, strict=True)
        ]
        batches.append(pa.record_batch(arrays, schema))
    return pa.Table.from_batches(batches, schema)


def _copy_out(cursor: Any, query: str, types: Mapping[str, pa.DataType]) -> pa.Table:
    # Whatever the server's settings, dates must be ISO, and numbers keep every digit.
    cursor.execute(
        "SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = UTC; SET LOCAL extra_float_digits = 3"
    )
    text = io.BytesIO()
    with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER, NULL 'NULL')") as copy:
        text.writelines(copy)
    zoned = {name: pa.timestamp("us", "UTC") for name in types if types[name] == pa.timestamp("us")}
    return csv.read_csv(
        pa.py_buffer(text.getbuffer()),
        csv.ReadOptions(use_threads=False, block_size=2**24),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types={**types, **zoned},
            null_values=["NULL"],
            true_values=["t"],
            false_values=["f"],
        ),
    )


def _numpy(column: pa.ChunkedArray) -> Column:
    if column.type == pa.string():
        coded = column.combine_chunks().dictionary_encode()
        return _spread(coded.dictionary, coded.indices)
    return np.asarray(column.to_numpy())
