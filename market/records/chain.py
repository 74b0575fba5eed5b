"""One root's quotes for one expiry, as a record array: far cheaper than a DataFrame to slice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from arbwatch.market.records.quotes import COLUMNS, quote_table
from arbwatch.market.records.results import MarketKey

if TYPE_CHECKING:
    import pandas as pd

Rows = NDArray[np.void]


class Table(Protocol):
    """The columns of one chain's `Rows`, or those of a batch of `Quotes`."""

    def __getitem__(self, name: str, /) -> NDArray[Any]: ...


# The quote table's columns that vary within a chain. Times are seconds since 1970.
TEXT = ("type", "exercise", "symbol", "payoff", "file")
NUMBERS = tuple(name for name, (dtype, _) in COLUMNS.items() if dtype == "float64")
FLAGS = tuple(name for name, (dtype, _) in COLUMNS.items() if dtype == "bool")
TIMES = ("quoted_at", "underlying_expiry")
# What the repair found: the money by which it widens one contract's bid and ask, and the distance
# of the worse side from any sound price, in quoted units.
REPAIR_COLUMNS = ("bid_repair", "ask_repair", "distance")
_OBJECTS = ("contract", *TEXT)  # `contract` is the name in messages and trades
_PLAIN = (*NUMBERS, *TIMES, "received_at", *FLAGS, *REPAIR_COLUMNS)
FIELDS = (*_OBJECTS, *_PLAIN)
# Short words are compared and copied far faster as NumPy's strings than as Python's.
_KINDS = dict.fromkeys(_OBJECTS, "O") | dict.fromkeys(FLAGS, "?") | {"type": "U6", "exercise": "U8"}
ROW = np.dtype([(name, _KINDS.get(name, "d")) for name in FIELDS])
_AS_QUOTED = [
    (name, at) for at, name in enumerate(FIELDS) if name not in (*REPAIR_COLUMNS, "file", "line")
]


class JoinedRows(dict[str, NDArray[Any]]):
    """Several chains' rows as one `Table`. Copying whole rows is slow, so each column waits."""

    def __init__(self, parts: Sequence[Rows]) -> None:
        self._parts = parts

    def __missing__(self, name: str) -> NDArray[Any]:
        self[name] = column = np.concatenate([rows[name] for rows in self._parts])
        return column


class PickledByColumn:
    """A record with `rows`. NumPy would pickle them value by value, which rivals a scan's cost."""

    rows: Rows

    def __getstate__(self) -> dict[str, Any]:
        texts = [self.rows[name].tolist() for name in _OBJECTS]
        numbers = np.array([self.rows[name] for name in _PLAIN], float)
        return {**vars(self), "rows": (texts, numbers)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        texts, numbers = state["rows"]
        rows = np.zeros(numbers.shape[1], ROW)
        for name, column in zip(FIELDS, (*texts, *numbers), strict=True):
            rows[name] = column
        vars(self).update(state, rows=rows)


@dataclass(frozen=True, eq=False)
class Chain(PickledByColumn):
    key: MarketKey
    underlying: str
    rows: Rows  # its options and futures, and the underlying's shares if they are quoted
    holdable: bool = True  # as in `Root`

    def table(self) -> "pd.DataFrame":
        """The chain as a quote table."""
        import pandas as pd

        key = self.key
        times = {name: pd.to_datetime(np.rint(self.rows[name] * 1e6), unit="us") for name in TIMES}
        table = quote_table(
            {name: self.rows[name] for name in (*TEXT, *NUMBERS, *FLAGS)}
            | {"underlying": self.underlying, "root": key.name, "expiry": pd.Timestamp(key.expiry)}
            | {"settlement": key.settlement, "currency": key.currency, "venue": key.venue}
            | times
        )
        if (shares := self.rows["type"] == "stock").any():
            table.loc[shares, "expiry"] = pd.NaT
            table.loc[shares, ["root", "settlement"]] = self.underlying, ""
        return table


def times_of(rows: Table) -> NDArray[np.float64]:
    """When each quote was made or, failing that, received."""
    return np.where(np.isnan(rows["quoted_at"]), rows["received_at"], rows["quoted_at"])


def instant(seconds: float) -> datetime | None:
    return None if math.isnan(seconds) else datetime.fromtimestamp(seconds, UTC)


def row_to_json(row: np.void) -> dict[str, Any]:
    """As it was quoted, less what is unknown, empty or false: `rows_from_json` restores that."""
    values = row.item()
    return {
        name: value
        for name, at in _AS_QUOTED
        if (value := values[at]) == value and value is not False and value != ""
    }


def rows_from_json(objects: list[dict[str, Any]]) -> Rows:
    absent: dict[str, Any] = {name: False if name in FLAGS else np.nan for name in FIELDS}
    absent |= dict.fromkeys(REPAIR_COLUMNS, 0.0) | dict.fromkeys(TEXT, "")
    return np.array([tuple(map((absent | row).get, FIELDS)) for row in objects], ROW)
