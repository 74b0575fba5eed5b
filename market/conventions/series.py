"""Sort a snapshot's rows into chains, by what their roots and spellings say."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.roots import USUAL_MULTIPLIER, known_root
from arbwatch.market.conventions.venue_fees import BY_VENUE
from arbwatch.market.records.batch import Column, Quotes, Series, constant
from arbwatch.market.records.chain import FLAGS, NUMBERS, REPAIR_COLUMNS, ROW, TEXT, TIMES
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.solver.arrays import Ints

_NAMES = ("underlying", "root", "settlement", "currency", "venue")
_NO_EXPIRY = date.max


class _Label(NamedTuple):
    """What a row says about the chain that it is in."""

    underlying: str
    root: str
    settlement: str
    currency: str
    venue: str
    expiry: date | None
    future: date | None  # the expiry of the future that it is on
    type: str  # stock, otc, or empty for any other


class Spellings:
    """One spelling for each ticker, such as BRK.B for BRK/B too: the first that was met."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._known: dict[str, str] = {}

    def learn(self, symbols: Iterable[str]) -> None:
        for symbol in sorted({*symbols} - self._known.keys()):
            self._known[symbol] = self._first.setdefault(plain_symbol(symbol), symbol)

    def __call__(self, symbol: str) -> str:
        return self._known.get(symbol) or self._first.get(plain_symbol(symbol), symbol)


def sort_into_chains(
    snapshot: Snapshot, assumptions: Assumptions, spelling: Spellings, root_spelling: Spellings
) -> tuple[Quotes, Quotes]:
    """The chains of options, futures and OTC quotes; and the shares, a chain for each venue."""
    columns = _columns(snapshot)
    labels, label_of_row = _labels(snapshot.arrays, columns["type"])
    options = [label for label in labels if label.type != "stock"]
    spelling.learn(label.underlying for label in options)
    root_spelling.learn(label.root or label.underlying for label in options)
    labels = [
        label._replace(
            underlying=spelling(label.underlying),
            root=root_spelling(label.root or label.underlying),
        )
        for label in labels
    ]
    series = _series(labels, assumptions)
    distinct = {each.key: each for each in series}
    place = {key: at for at, key in enumerate(distinct)}
    owner = np.array([place[each.key] for each in series], np.intp)[label_of_row]
    _apply_contract_terms(columns, labels, label_of_row, assumptions)
    quotes = Quotes.grouped([*distinct.values()], owner, columns)
    is_shares = np.array([key.expiry is _NO_EXPIRY for key in quotes.keys], bool)
    return quotes.take(np.flatnonzero(~is_shares)), quotes.take(np.flatnonzero(is_shares))


def _series(labels: list[_Label], assumptions: Assumptions) -> list[Series]:
    options = [label for label in labels if label.type != "stock"]
    claims = Counter(root for root, _ in {(label.root, label.underlying) for label in options})
    futures = Counter(
        chain[:2]
        for chain in {(label.root, label.expiry, label.future) for label in options if label.future}
    )
    series = []
    for underlying, root, settlement, currency, venue, expiry, future, kind in labels:
        if kind == "stock" or expiry is None:
            key = MarketKey(underlying, Kind.SINGLE, _NO_EXPIRY, "", currency, venue)
            series.append(Series(key, underlying))
            continue
        # A dealer's name is not a root, even if it is spelled like one.
        known, name = None if kind == "otc" else known_root(root, assumptions), root
        if known is None and claims[root] > 1 and plain_symbol(root) != plain_symbol(underlying):
            # A `root` column that says "WEEKLY" must not put two stocks in one chain.
            name = f"{underlying}:{root}"
        if future and futures[root, expiry] > 1:
            name = f"{name} ({future} future)"
        settlement = settlement or (known.settlement if known else "pm")
        market = Kind.JOINT if kind == "otc" else Kind.SINGLE
        key = MarketKey(name, market, expiry, settlement, currency, venue)
        series.append(
            Series(key, known.underlying, known.holdable) if known else Series(key, underlying)
        )
    return series


def _apply_contract_terms(
    columns: dict[str, Column], labels: list[_Label], label_of_row: Ints, assumptions: Assumptions
) -> None:
    """Fill in the multipliers that roots have, and the delivery fees that venues charge."""
    roots = {root: known_root(root, assumptions) for root in {label.root for label in labels}}
    if multipliers := {
        name: root.multiplier for name, root in roots.items() if root and root.multiplier
    }:
        listed = [np.nan if label.type else multipliers.get(label.root, np.nan) for label in labels]
        stated = np.array(listed)[label_of_row]
        # A quote table cannot tell a multiplier of 100 from none.
        usual = (columns["multiplier"] == USUAL_MULTIPLIER) & ~np.isnan(stated)
        columns["multiplier"] = np.where(usual, stated, columns["multiplier"])
    if any(label.venue in BY_VENUE for label in labels):
        fees = [
            BY_VENUE[label.venue].delivery if label.venue in BY_VENUE else np.nan
            for label in labels
        ]
        unstated = np.isnan(columns["delivery_fee"]) & ~np.isnan(columns["strike"])
        charged = np.array(fees)[label_of_row]
        columns["delivery_fee"] = np.where(unstated, charged, columns["delivery_fee"])


def _labels(table: Mapping[str, Column], types: Column) -> tuple[list[_Label], Ints]:
    """The distinct labels, and each row's among them."""
    import pandas as pd

    kinds = np.array(["", "stock", "otc"], object)[(types == "stock") + 2 * (types == "otc")]
    days = [table[name].astype("datetime64[D]") for name in ("expiry", "underlying_expiry")]
    fields = [*(np.asarray(table[name], object) for name in _NAMES), *days, kinds]
    # A chain's rows mostly come together, so only the first of each run is looked up.
    starts_run = np.arange(len(types)) == 0
    for values in fields:
        plain = values if values.dtype == object else values.view(np.int64)
        starts_run[1:] |= plain[1:] != plain[:-1]
    firsts = zip(*(values[starts_run].tolist() for values in fields), strict=True)
    codes, distinct = pd.factorize(np.fromiter(firsts, object))
    return [*map(_Label._make, distinct)], codes[np.cumsum(starts_run) - 1]


def _columns(snapshot: Snapshot) -> dict[str, Column]:
    table, rows = snapshot.arrays, len(snapshot.quotes)
    columns = {name: table[name] for name in (*TEXT, *NUMBERS, *FLAGS)}
    for name in TIMES:
        times = table[name].astype("datetime64[us]")
        columns[name] = np.where(np.isnat(times), np.nan, times.view(np.int64) / 1e6)
    columns = {name: _compact(values, ROW[name]) for name, values in columns.items()}
    alike = dict.fromkeys(REPAIR_COLUMNS, 0.0) | {"received_at": snapshot.received_at.timestamp()}
    return columns | {k: constant(v, rows, ROW[k]) for k, v in (*alike.items(), ("contract", ""))}


def _compact(values: Column, dtype: np.dtype[Any]) -> Column:
    """A copy in this type, which takes no memory if all its values are the same."""
    bits = values.view(np.int64) if values.dtype == np.float64 else values
    if len(values) and bits[0] == bits[-1] and (bits == bits[0]).all():
        return constant(values[0], len(values), dtype)
    return values.astype(dtype)
