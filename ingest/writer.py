"""Write a quote table that reads back the same."""

import gzip
import os
import pickle
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any
from uuid import uuid4

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest.errors import IngestError, accessing
from arbwatch.ingest.formats.cells import FORMULA_STARTS
from arbwatch.market.records.quotes import COLUMNS, quote_table
from arbwatch.market.text import printable

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_ALWAYS = {"underlying", "expiry", "type", "strike"}
_NEVER = {"currency_assumed", "file", "line"}  # an assumed currency is left blank
_OF_A_SURFACE = {"price", "iv", "bid_iv", "ask_iv"}
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def write_quotes(table: pd.DataFrame, path: str | Path) -> None:
    """Write CSV or TSV, gzipped or not, as the name says. The file appears whole or not at all."""
    write_batches([table], Path(path))


def write_batches(tables: Iterable[pd.DataFrame], path: Path) -> None:
    """`write_quotes` for any number of tables, of which one is in memory at a time."""
    name = path.name.lower()
    separator = _SEPARATORS.get(Path(name.removesuffix(".gz")).suffix)
    if separator is None:
        raise IngestError(f"{printable(str(path))}: end the name in .csv, .tsv, .csv.gz or .tsv.gz")
    with replacing(path) as file, TemporaryFile() as waiting, ExitStack() as stack:
        # Which columns say something is known only after the last table.
        needed, count, states_currency = set(_ALWAYS), 0, False
        for given in tables:
            table = quote_table(given)
            table.loc[table["root"] == table["underlying"], "root"] = ""
            for column, (_, default) in COLUMNS.items():
                if not (table[column].isna() | (table[column] == default)).all():
                    needed.add(column)
            table.loc[table["currency_assumed"], "currency"] = ""
            states_currency |= not table["currency_assumed"].all()
            pickle.dump(table, waiting)
            count += 1
        waiting.seek(0)
        if needed.isdisjoint(_OF_A_SURFACE) or needed & {"bid", "ask"}:
            needed.update(("bid", "ask"))
        if needed & {"bid_iv", "ask_iv"}:
            needed.update(("bid_iv", "ask_iv"))
        columns = [column for column in COLUMNS if column in needed - _NEVER]
        if states_currency and "currency" not in needed:
            columns.append("currency")  # last, since scripts may know the others by position
        packed = name.endswith(".gz")
        out = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0)) if packed else file
        out.write(f"{separator.join(columns)}\n".encode())
        for _ in range(count):
            table = pickle.load(waiting)
            cells = pd.DataFrame({column: _cells(table[column], column) for column in columns})
            text = cells.to_csv(index=False, header=False, sep=separator, lineterminator="\n")
            out.write(text.encode())


def _cells(column: "pd.Series[Any]", name: str) -> NDArray[Any]:
    """A column as it is to be written. Each distinct value is spelled once."""
    spell = _SPELLINGS.get(name) or _SPELLINGS[COLUMNS[name][0]]
    codes, distinct = pd.factorize(column)
    return np.array([*map(spell, distinct), ""], object)[codes]


def _number(value: float) -> str:
    """The shortest exact spelling, except that 1.125 gets a zero: it could be read as 1125."""
    written = repr(float(value)).removesuffix(".0")
    return written + "0" if _LIKE_THOUSANDS.fullmatch(written) else written


_SPELLINGS: dict[str, Callable[[Any], str]] = {
    "expiry": lambda day: f"{day:%Y-%m-%d}",
    "underlying_expiry": lambda day: f"{day:%Y-%m-%d}",
    "quoted_at": pd.Timestamp.isoformat,
    "float64": _number,
    "bool": str,
    "object": lambda text: "'" * text.startswith(FORMULA_STARTS) + text,
}


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file to write, which takes the place of `path` whole, or not at all if the block fails."""
    with drafted(path) as draft, draft.open("xb") as file:
        yield file


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Like `replacing`, for a writer that wants a name. No file has that name yet."""
    draft = path.with_name(f".{uuid4().hex}.tmp")  # hidden, so that a `files` source passes it by
    with accessing(path):
        try:
            yield draft
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
