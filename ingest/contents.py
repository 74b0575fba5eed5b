"""A summary of what a file holds, gathered batch by batch."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, cast

import numpy as np
import pandas as pd

from arbwatch.ingest import limits
from arbwatch.ingest.formats.rows import Parsed
from arbwatch.ingest.history import instant
from arbwatch.market.records.quotes import Reason, SetAside

_IF_MISSING = {
    "quoted_at": "findings will be indicative; --fill quoted_at=TIME or `scan --as-of` dates it",
    "bid_size": "findings will be indicative",
    "ask_size": "findings will be indicative",
    "currency": "USD is assumed, so a finding that depends on the rate or the fee is indicative; "
    "--fill currency=USD states it",
    "exercise": "it goes by the root, and an unknown root is American",
}


@dataclass
class Underlying:
    """One underlying's quotes in one currency."""

    name: str
    currency: str
    inverse: bool
    quotes: int = 0
    roots: set[str] = field(default_factory=set)
    expiries: set[str] = field(default_factory=set)
    strikes: set[float] = field(default_factory=set)
    multipliers: set[float] = field(default_factory=set)

    def document(self) -> dict[str, Any]:
        """As JSON, with only the lowest and the highest strike."""
        values = {
            key: sorted(held) if isinstance(held, set) else held for key, held in vars(self).items()
        }
        return values | {"strikes": [min(self.strikes), max(self.strikes)] if self.strikes else []}


class Contents:
    def __init__(self) -> None:
        self.quotes = 0
        self.underlyings: dict[tuple[str, str, bool], Underlying] = {}
        self.set_aside: Counter[Reason] = Counter()
        self.first_set_aside: list[SetAside] = []
        self.date_only = False
        self.assumed: datetime | None = None  # the time of the quotes that have none
        self.missing = dict(_IF_MISSING)  # columns in which no row has a value, and what follows
        self._times = np.zeros(0, np.int64)

    @property
    def stamps(self) -> int:
        """How many distinct quote times there are."""
        return len(self._times)

    @property
    def period(self) -> tuple[datetime, datetime] | None:
        return (instant(self._times[0]), instant(self._times[-1])) if self.stamps else None

    def add(self, part: Parsed) -> None:
        quotes = part.quotes
        self.quotes += len(quotes)
        self.set_aside.update(row.reason for row in part.set_aside)
        self.first_set_aside += part.set_aside[: limits.MAX_NAMED_ROWS - len(self.first_set_aside)]
        self.date_only |= bool(quotes["date_only"].any())
        times = quotes["quoted_at"].dropna().to_numpy("datetime64[us]").astype(np.int64)
        self._times = np.union1d(self._times, times)
        if not len(times) and len(quotes):
            self.assumed = part.written_at
        for column in list(self.missing):
            if part.is_surface or _has_values(quotes, column):
                del self.missing[column]
        groups = quotes.groupby(["underlying", "currency", "inverse"]).indices
        roots, expiries, strikes, multipliers = (
            quotes[name].to_numpy() for name in ("root", "expiry", "strike", "multiplier")
        )
        for key, rows in cast(dict[tuple[str, str, bool], Any], groups).items():
            held = self.underlyings.setdefault(key, Underlying(key[0], key[1], bool(key[2])))
            held.quotes += len(rows)
            held.roots.update(roots[rows])
            days = np.unique(expiries[rows])
            held.expiries.update(np.datetime_as_string(days[~np.isnat(days)], "D").tolist())
            held.strikes.update(strikes[rows][~np.isnan(strikes[rows])].tolist())
            held.multipliers.update(multipliers[rows].tolist())


def _has_values(quotes: pd.DataFrame, column: str) -> bool:
    if column == "currency":
        return not quotes["currency_assumed"].all()
    return bool((quotes[column] != "" if column == "exercise" else quotes[column].notna()).any())
