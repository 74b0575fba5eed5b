"""The quotes of many chains, as columns. A single chain is a batch of one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from operator import add
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from arbwatch.market.records.chain import FIELDS, ROW, Chain, Rows
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.results import MarketKey
from arbwatch.solver.arrays import Flags, Ints

Column = NDArray[Any]

TYPES = ("call", "put", "future", "stock", "otc")
_BELLS_IN_UTC = {"am": "13:30", "pm": "20:00"}


class Listing(NamedTuple):
    """Shares that can stand in for each other, on whichever venue they are quoted."""

    symbol: str  # from `plain_symbol`
    currency: str


class Series(NamedTuple):
    """What a batch knows about a chain, besides its rows."""

    key: MarketKey
    underlying: str
    holdable: bool = True  # as in `Root`

    @property
    def place(self) -> tuple[object, ...]:
        """Chains are kept in this order, which puts those of a calendar side by side."""
        key = self.key
        bell = _BELLS_IN_UTC.get(key.settlement, key.settlement)
        return self.underlying, key.currency, key.venue, key.expiry, bell, key.kind, key.name


@dataclass(frozen=True, eq=False)
class Quotes:
    """`quotes["bid"]` is a column over all chains' rows, with the names of `ROW`.

    No column may be written to. One that holds a single value takes no memory.
    """

    series: Sequence[Series]
    starts: Ints  # chain i has the rows from starts[i] up to starts[i + 1]
    columns: Mapping[str, Column]  # `contract` is empty where `names` can work it out
    # The latest share quotes, also of names without options. A chain has its own among its rows.
    shares: Mapping[Listing, Rows] = field(default_factory=dict)

    @classmethod
    def of(cls, chains: Iterable[Chain]) -> "Quotes":
        parts = [
            cls(
                [Series(chain.key, chain.underlying, chain.holdable)],
                np.array([0, len(chain.rows)]),
                columns_of(chain.rows),
            )
            for chain in chains
        ]
        return cls.join(parts)

    @classmethod
    def join(cls, parts: Sequence["Quotes"]) -> "Quotes":
        """All the parts' chains, in order. Rows of one key become one chain."""
        if len(parts) == 1:
            return parts[0]
        known = {series.key: series for part in parts for series in part.series}
        place = {key: at for at, key in enumerate(known)}
        owners = [
            np.array([place[key] for key in part.keys], np.intp)[part.owner] for part in parts
        ]
        columns = {
            name: _joined([part.columns[name] for part in parts], ROW[name]) for name in FIELDS
        }
        whole = cls.grouped([*known.values()], _joined(owners, np.dtype(np.intp)), columns)
        return replace(whole, shares={k: v for part in parts for k, v in part.shares.items()})

    @classmethod
    def grouped(
        cls, series: Sequence[Series], owner: Ints, columns: Mapping[str, Column]
    ) -> "Quotes":
        """Rows in any order, each with its place in `series`."""
        ranked = sorted(range(len(series)), key=[each.place for each in series].__getitem__)
        owner = np.argsort(np.array(ranked, np.intp))[owner]
        if (owner[1:] < owner[:-1]).any():
            order = np.argsort(owner, kind="stable")
            columns = {name: _taken(column, order) for name, column in columns.items()}
        counts = np.bincount(owner, minlength=len(series))
        return cls([series[at] for at in ranked], _offsets(counts), columns)

    def __len__(self) -> int:
        """How many rows there are."""
        return int(self.starts[-1])

    def __getitem__(self, name: str) -> Column:
        return self._contracts if name == "contract" else self.columns[name]

    @cached_property
    def keys(self) -> list[MarketKey]:
        return [series.key for series in self.series]

    @cached_property
    def underlyings(self) -> list[str]:
        return [series.underlying for series in self.series]

    @cached_property
    def index(self) -> dict[MarketKey, int]:
        """Each chain's number."""
        return {key: at for at, key in enumerate(self.keys)}

    @cached_property
    def spans(self) -> dict[str, range]:
        """The numbers of each underlying's chains."""
        ends = {name: at + 1 for at, name in enumerate(self.underlyings)}
        return dict(zip(ends, map(range, [0, *ends.values()], ends.values()), strict=False))

    @cached_property
    def owner(self) -> Ints:
        """Each row's chain."""
        return np.repeat(np.arange(len(self.series)), np.diff(self.starts))

    @property
    def by_chain(self) -> Groups:
        return Groups(self.owner, len(self.series))

    @cached_property
    def type_codes(self) -> NDArray[np.int8]:
        """Each row's place in `TYPES`."""
        codes = np.zeros(len(self), np.int8)
        for code, kind in enumerate(TYPES[1:], 1):
            codes[self["type"] == kind] = code
        return codes

    def is_a(self, kind: str) -> Flags:
        """Which rows are of one of the `TYPES`."""
        return np.asarray(self.type_codes == TYPES.index(kind))

    def names(self, rows: Ints) -> list[str]:
        """What these rows' contracts are called, such as "IBM 2021-05-21 130 call"."""
        prefixes = [*map(self._prefixes.__getitem__, self.owner[rows].tolist())]
        terms = map(_contract, self.type_codes[rows].tolist(), self["strike"][rows].tolist())
        names = [*map(add, prefixes, terms)]
        for at in self._has_own_name[rows].nonzero()[0].tolist():
            own, symbol, payoff = (
                self.columns[name][rows[at]] for name in ("contract", "symbol", "payoff")
            )
            names[at] = own or prefixes[at] + (symbol or payoff or "otc")
        return names

    def chain(self, at: int) -> Chain:
        return self.chains(range(at, at + 1))[0]

    def chains(self, numbers: range) -> list[Chain]:
        """Neighbouring chains, each with a copy of its rows. Together they take less time."""
        starts = self.starts[numbers.start : numbers.stop + 1].tolist()
        first, last = starts[0], starts[-1]
        rows = np.zeros(last - first, ROW)
        for name, column in self.columns.items():
            rows[name] = column[first:last]
        rows["contract"] = np.fromiter(self.names(np.arange(first, last)), object, len(rows))
        parts = (rows[start - first : end - first] for start, end in pairwise(starts))
        return [
            Chain(key, underlying, own, holdable)
            for (key, underlying, holdable), own in zip(
                self.series[numbers.start : numbers.stop], parts, strict=True
            )
        ]

    def take(self, chains: Sequence[int] | Ints) -> Self:
        """These chains, whose numbers must rise."""
        if len(chains) == len(self.series):
            return self
        chosen = np.asarray(chains, np.intp)
        counts = np.diff(self.starts)[chosen]
        starts = _offsets(counts)
        rows = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], counts)
        columns = {name: _taken(column, rows) for name, column in self.columns.items()}
        series = [self.series[at] for at in chosen.tolist()]
        return replace(self, series=series, starts=starts, columns=columns)

    def where(self, kept: Flags) -> Self:
        """These rows. Every chain stays, though it may have none left."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        columns = {name: _taken(column, rows) for name, column in self.columns.items()}
        return replace(self, starts=_offsets(self.by_chain.total(kept)), columns=columns)

    def with_columns(self, **columns: Column) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def shards(self, rows: int) -> Iterator[Self]:
        """The batch in parts of whole underlyings, each of about this many rows or fewer."""
        firsts = np.array([span.start for span in self.spans.values()], np.intp)
        cuts = firsts[np.unique(self.starts[firsts] // rows, return_index=True)[1]]
        for first, end in pairwise([*cuts.tolist(), len(self.series)]):
            yield self.take(range(first, end))

    def __reduce__(self) -> tuple[Any, ...]:
        # NumPy would write out every entry of a column that holds a single value.
        varying = {
            name: column for name, column in self.columns.items() if not _is_constant(column)
        }
        shared = {name: self.columns[name].item(0) for name in self.columns.keys() - varying.keys()}
        return _unpickled, (self.series, self.starts, varying, shared, self.shares)

    @cached_property
    def _contracts(self) -> Column:
        return np.array(self.names(np.arange(len(self))), object)

    @cached_property
    def _prefixes(self) -> list[str]:
        days = {day: str(day) for day in {key.expiry for key in self.keys}}
        return [f"{key.name} {days[key.expiry]} " for key in self.keys]

    @cached_property
    def _has_own_name(self) -> Flags:
        given = self.columns["contract"]
        return np.asarray(self.is_a("otc") | ((given[:1] if _is_constant(given) else given) != ""))


def columns_of(rows: Rows) -> dict[str, Column]:
    return {name: rows[name].copy() for name in FIELDS}


def constant(value: object, rows: int, dtype: np.dtype[Any]) -> Column:
    """A column with one value, which takes no memory."""
    if dtype.hasobject:
        return np.broadcast_to(np.array(value, dtype), rows)
    return np.ndarray(rows, dtype, np.array(value, dtype).tobytes(), strides=(0,))  # far quicker


@lru_cache(maxsize=8192)
def _contract(type_code: int, strike: float) -> str:
    kind = TYPES[type_code]
    return f"{strike:.10g} {kind}" if kind in ("call", "put") else kind


def _is_constant(column: Column) -> bool:
    return column.strides == (0,) and len(column) > 0


def _taken(column: Column, rows: Ints) -> Column:
    if _is_constant(column) and len(rows) <= len(column):
        return column[: len(rows)]
    return column[rows]


def _joined(parts: Sequence[Column], dtype: np.dtype[Any]) -> Column:
    parts = [part for part in parts if len(part)]
    if parts and all(map(_is_constant, parts)) and len({repr(part[0]) for part in parts}) == 1:
        return constant(parts[0][0], sum(map(len, parts)), dtype)
    return np.concatenate([np.zeros(0, dtype), *parts])


def _offsets(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.intp)


def _unpickled(
    series: Sequence[Series],
    starts: Ints,
    varying: Mapping[str, Column],
    shared: Mapping[str, object],
    shares: Mapping[Listing, Rows],
) -> Quotes:
    columns = {name: constant(value, int(starts[-1]), ROW[name]) for name, value in shared.items()}
    return Quotes(series, starts, {**columns, **varying}, shares)
