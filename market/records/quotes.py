"""The quote table that every source yields, and the snapshot that carries it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd  # these are slow to load, and `arbwatch --help` needs neither
    from numpy.typing import NDArray

_TEXT, _NUMBER, _FLAG = "object", "float64", "bool"
_DAY, _INSTANT = "datetime64[s]", "datetime64[us, UTC]"

# Each column's type, and its value when the feed does not say.
COLUMNS: dict[str, tuple[str, Any]] = {
    "underlying": (_TEXT, ""),  # upper case; for an OTC quote, the name of its book
    "root": (_TEXT, ""),  # upper case; empty means the underlying
    "expiry": (_DAY, None),  # the date at midnight, without a zone; none for shares
    "type": (_TEXT, ""),  # call, put, future, stock or otc
    "strike": (_NUMBER, nan),  # calls and puts only
    "bid": (_NUMBER, nan),  # NaN: the side is absent
    "ask": (_NUMBER, nan),
    "bid_size": (_NUMBER, nan),  # in contracts; NaN: unknown
    "ask_size": (_NUMBER, nan),
    "quoted_at": (_INSTANT, None),  # by the venue's clock, never the time of the fetch
    "exercise": (_TEXT, ""),  # european or american; empty: from the root
    "settlement": (_TEXT, ""),  # am, pm, or a UTC time such as 08:00; empty: from the root
    "multiplier": (_NUMBER, 100.0),  # units of the underlying a contract; USD for an inverse future
    "currency": (_TEXT, "USD"),  # of premiums, fees and payoffs: the coin, if inverse
    "underlying_price": (_NUMBER, nan),
    "inverse": (_FLAG, False),  # struck in USD but settled in coin
    "lot": (_NUMBER, 1.0),  # orders are multiples of this many contracts
    "fee": (_NUMBER, nan),  # for each contract, in `currency`; NaN: from the assumptions
    "symbol": (_TEXT, ""),  # the venue's name for the contract
    "payoff": (_TEXT, ""),  # OTC only: JSON in the market file's notation
    "venue": (_TEXT, ""),  # lower case; each venue's quotes make chains of their own
    "fee_cap": (_NUMBER, nan),  # `fee` is at most this share of the option's premium
    "delivery_fee": (_NUMBER, nan),  # a share of the underlying's value at settlement
    "date_only": (_FLAG, False),  # the feed gave a date, so the time in `quoted_at` is assumed
    "currency_assumed": (_FLAG, False),  # nothing said which currency, so `currency` is a guess
    "underlying_expiry": (_DAY, None),  # of the future that the option is on, if it is on one
    # A surface has these in place of `bid` and `ask`. Volatilities are yearly fractions.
    "price": (_NUMBER, nan),
    "iv": (_NUMBER, nan),
    "bid_iv": (_NUMBER, nan),
    "ask_iv": (_NUMBER, nan),
    "forward": (_NUMBER, nan),
    "discount": (_NUMBER, nan),  # today's value of one unit of money at expiry
    "years": (_NUMBER, nan),  # the time to expiry, where the table gives that and no date
    "file": (_TEXT, ""),  # where the row was read; neither this nor `line` is stored
    "line": (_NUMBER, nan),  # from 1, the header included
}
# The type of each column as a NumPy array, whose times are in UTC.
ARRAY_TYPES = {name: dtype.replace(", UTC", "") for name, (dtype, _) in COLUMNS.items()}


class Reason(StrEnum):
    """Why a quote was set aside. The set is small because it labels a metric."""

    BAD_ROW = "bad row"
    DUPLICATE = "duplicate"
    ADJUSTED = "adjusted"
    EXPIRED = "expired"
    NO_PRICE = "no price"
    NO_SIZE = "no size"
    CROSSED = "crossed"
    STALE = "stale"
    ILL_TIMED = "ill-timed"
    OUTLIER = "outlier"
    UNSUPPORTED = "unsupported"
    UNMATCHED = "unmatched"  # it met no other quote, as shares without options do


@dataclass(frozen=True, slots=True)
class SetAside:
    """A quote that no verdict rests on.

    `quote` names the contract, or the file and line of a row that could not be read.
    """

    quote: str
    reason: Reason
    detail: str = ""
    file: str = field(default="", compare=False)  # as in the quote table, and likewise not stored
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What one file or one poll held. It is stored whole or not at all."""

    source: str
    origin: str  # a file's name, or an address without its secrets
    fingerprint: str  # a source never stores the same fingerprint twice
    received_at: datetime  # stands in for missing quote times; for a file, when it was written
    quotes: "pd.DataFrame"  # from `quote_table`
    set_aside: tuple[SetAside, ...] = ()
    partial: bool = False  # it updates single contracts rather than replacing their chains

    @cached_property
    def arrays(self) -> "Mapping[str, NDArray[Any]]":
        """The columns as arrays of the `ARRAY_TYPES`, which the store and the book both read."""
        import numpy as np

        return {
            name: np.asarray(
                self.quotes[name].array, ARRAY_TYPES[name] if dtype == _INSTANT else None
            )
            for name, (dtype, _) in COLUMNS.items()
        }


def quote_table(columns: "Mapping[str, Any] | pd.DataFrame") -> "pd.DataFrame":
    """Return every column of `COLUMNS`, in order and typed, with defaults where values lack.

    A row without a currency gets the default one, and `currency_assumed`.
    """
    import numpy as np
    import pandas as pd

    given = pd.DataFrame(columns)
    typed = {}
    for name, (dtype, default) in COLUMNS.items():
        if name in given:
            column = given[name]
            if dtype == _INSTANT:
                column = pd.to_datetime(column, utc=True).dt.tz_localize(None)
            elif dtype != _DAY and column.hasnans:
                column = column.astype(object).where(column.notna(), default)
            typed[name] = column.astype(np.dtype(ARRAY_TYPES[name])).to_numpy(copy=True)
    unstated = np.ones(len(given), bool)
    if "currency" in given:
        unstated = given["currency"].isna().to_numpy() | (typed["currency"] == "")
        typed["currency"][unstated] = COLUMNS["currency"][1]
    typed["currency_assumed"] = unstated | typed.get("currency_assumed", False)
    return table_of_arrays(typed, len(given))


def table_of_arrays(arrays: "Mapping[str, NDArray[Any]]", count: int) -> "pd.DataFrame":
    """A quote table that takes over arrays of the `ARRAY_TYPES`, without checks or copies."""
    import numpy as np
    import pandas as pd

    index = pd.RangeIndex(count)

    def series(array: "NDArray[Any]", dtype: str) -> "pd.Series[Any]":
        values = pd.DatetimeIndex(array, tz="UTC").array if dtype == _INSTANT else array
        # With its type, or pandas would convert objects to its own type for strings.
        return pd.Series(values, index, dtype=values.dtype, copy=False)

    # From version 3, pandas copies a column before changing it, so equal defaults can be one array.
    may_share = int(pd.__version__.partition(".")[0]) >= 3
    table, defaults = {}, dict[tuple[str, Any], Any]()
    for name, (dtype, default) in COLUMNS.items():
        if name in arrays:
            table[name] = series(arrays[name], dtype)
            continue
        if not may_share or (dtype, default) not in defaults:
            array = np.empty(count, ARRAY_TYPES[name])
            array.fill(default)
            defaults[dtype, default] = series(array, dtype)
        table[name] = defaults[dtype, default]
    return pd.DataFrame(table, index, copy=False)
