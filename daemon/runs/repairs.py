"""Repair a user's table, at one time or at every time: as a quote table, or as their own rows."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
import pandas as pd

from arbwatch.daemon.config import Config
from arbwatch.daemon.runs.quote_files import at_one_time, remarks_on
from arbwatch.daemon.runs.repair_shards import Progress, Repairer, Shard
from arbwatch.daemon.workers.pool import Workers
from arbwatch.ingest import IngestError
from arbwatch.ingest.history import latest
from arbwatch.ingest.reader import OwnRows, Reading
from arbwatch.ingest.timeline import Timeline
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.quotes import SetAside, Snapshot, quote_table
from arbwatch.market.records.results import Fault, MarketKey, Repair
from arbwatch.market.scans.requote import FIGURES
from arbwatch.solver.arrays import Floats, Ints

_PRICES = ("repaired_bid", "repaired_ask", "repaired_price")
_VOLS = ("repaired_iv", "repaired_forward", "repaired_discount")


@dataclass
class Repaired:
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    repairs: list[tuple[MarketKey, Repair]] = field(default_factory=list)  # of each time's chains
    set_aside: list[SetAside] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    quotes_read: int = 0
    rows_refused: int = 0  # which never became quotes
    quotes_written: int = 0
    faults: int = 0  # known only of annotated rows
    price_change: float = 0.0  # likewise: Σ |repaired_price − mid|, where there is a mid
    times: list[datetime] = field(default_factory=list)  # the first and the last of each snapshot
    unused: int = 0  # priced quotes that were not repaired


def repaired_quotes(
    reading: Reading,
    config: Config,
    as_of: datetime | None = None,
    history: bool = False,
    progress: Progress = lambda done, total: None,
    workers: Workers | None = None,
) -> Repaired:
    """The usable quotes as a quote table: each underlying's latest, or those of every time.

    Raises `SolverError`.
    """
    result, repairer, tables = Repaired(), Repairer(config, workers, progress), [quote_table({})]
    for snapshot in _snapshots(reading, as_of, history, result):
        tables.append(_requoted(snapshot, repairer, result))
    result.table = pd.concat(tables, ignore_index=True)
    if not history:
        result.table = at_one_time(reading, as_of).with_its_date(result.table)
    result.quotes_written = len(result.table)
    return result


def annotated_rows(
    own: OwnRows,
    config: Config,
    as_of: datetime | None = None,
    vols: bool = False,
    progress: Progress = lambda done, total: None,
    workers: Workers | None = None,
) -> Repaired:
    """The user's rows and columns, with the repair's added, for every time unless `as_of` is given.

    A row that holds several quotes comes once for each. Raises `SolverError` and `IngestError`.
    """
    result, repairer, quotes = (
        Repaired(),
        Repairer(config, workers, progress),
        own.reading.snapshot.quotes,
    )
    figures = np.full((len(_PRICES + _VOLS), len(quotes)), np.nan)
    changes, faults = np.zeros(len(quotes)), np.full(len(quotes), "", object)
    # The line tells which quote a row was, whichever way the times and the book sort them.
    numbered = replace(
        own.reading.snapshot, quotes=quotes.assign(line=np.arange(len(quotes)) * 1.0)
    )
    history = as_of is None and latest(numbered).times > 1
    for snapshot in _snapshots(replace(own.reading, snapshot=numbered), as_of, history, result):
        for shard, _, notes in _shards(snapshot, repairer, result, annotated=True):
            # A row lasts in a history until it is replaced, and its last time counts.
            assert notes is not None
            places, prices = _places(shard), notes.prices
            figures[:2, places] = notes.bid, notes.ask
            figures[2:, places] = prices.price, prices.vol, prices.forward, prices.discount
            _widest_shares(figures[0], figures[1], shard, notes.bid, notes.ask)
            changes[places] = np.abs(prices.price - (prices.bid + prices.ask) / 2)
            faults[places] = ""
            for row, fault in notes.faults.items():
                faults[places[row]] = _in_words(fault)

    added = pd.DataFrame(dict(zip(_PRICES + _VOLS, figures, strict=True)))
    added.insert(len(_PRICES), "fault", faults.tolist())
    if not vols:
        in_vols = quotes[["iv", "bid_iv", "ask_iv"]].notna().any(axis=None)
        added = added.drop(columns=[*_VOLS[1 if in_vols else 0 :]])
    result.table, result.faults = _beside(own, added), int((faults != "").sum())
    result.price_change = float(np.nansum(changes))
    result.quotes_written = len(quotes)
    return result


def _snapshots(
    reading: Reading, as_of: datetime | None, history: bool, result: Repaired
) -> Iterator[Snapshot]:
    """Each time to repair. What was assumed or left out on the way goes into the result."""
    result.rows_refused = len(reading.snapshot.set_aside)
    if not history:
        given = at_one_time(reading, as_of)
        result.remarks, result.quotes_read = given.remarks, len(given.snapshot.quotes)
        result.set_aside += given.snapshot.set_aside
        yield given.snapshot
        return
    whole = reading.snapshot
    result.remarks, result.quotes_read = remarks_on(reading, None), len(whole.quotes)
    with closing(Timeline()) as timeline:
        result.set_aside += [
            *whole.set_aside,
            *timeline.add_quotes(whole.quotes, whole.received_at),
        ]
        yield from timeline.snapshots()


def _shards(
    snapshot: Snapshot, repairer: Repairer, result: Repaired, annotated: bool = False
) -> Iterator[Shard]:
    kept = [np.zeros(0, np.intp)]
    for shard in repairer.repair(snapshot, annotated):
        result.repairs += shard.requoted.repairs.items()
        result.set_aside += dict.fromkeys(shard.requoted.set_aside)
        kept.append(_places(shard.quotes)[shard.requoted.kept])
        yield shard
    priced = int((snapshot.quotes[[*FIGURES]] > 0).any(axis=1).sum())
    result.unused += max(priced - len(np.unique(np.concatenate(kept))), 0)
    if len(times := snapshot.quotes["quoted_at"].fillna(snapshot.received_at)):
        result.times += [times.min(), times.max()]


def _requoted(snapshot: Snapshot, repairer: Repairer, result: Repaired) -> pd.DataFrame:
    table = snapshot.quotes
    numbered = replace(snapshot, quotes=table.assign(line=np.arange(len(table)) * 1.0))
    figures = {name: table[name].to_numpy(copy=True) for name in FIGURES}
    kept = np.zeros(len(table), bool)
    for shard, requoted, _ in _shards(numbered, repairer, result):
        places = _places(shard)
        kept[places[requoted.kept]] = True
        for name, column in requoted.figures.items():
            figures[name][places] = column
        sides = requoted.figures["bid"], requoted.figures["ask"]
        _widest_shares(figures["bid"], figures["ask"], shard, *sides)
    return table.assign(**figures)[kept]


def _widest_shares(bids: Floats, asks: Floats, shard: Quotes, bid: Floats, ask: Floats) -> None:
    """Each chain has a copy of the shares, which its own repair may have widened."""
    shares = shard.is_a("stock")
    np.fmin.at(bids, _places(shard)[shares], bid[shares])
    np.fmax.at(asks, _places(shard)[shares], ask[shares])


def _places(shard: Quotes) -> Ints:
    return shard["line"].astype(np.intp)


def _in_words(fault: Fault) -> str:
    if fault.cause or fault.nearest is None:
        return f"{fault.side}: {fault.cause or 'out of line'}"
    return f"{fault.side}: too {'high' if fault.quoted > fault.nearest else 'low'}"


def _beside(own: OwnRows, added: pd.DataFrame) -> pd.DataFrame:
    """The user's table with the quotes' new columns. Rows that hold no quote get empty cells."""
    if len(np.unique(own.row)) < len(own.row):
        added.insert(0, "repaired_quote", _names(own.reading.snapshot.quotes))
    if taken := [name for name in added.columns if name in own.table.columns]:
        origin = own.reading.snapshot.origin
        raise IngestError(f"{origin}: it has a column named {taken[0]} already; rename or drop it")
    without = np.setdiff1d(np.arange(len(own.table)), own.row)
    rows = np.concatenate([own.row, without])
    order = np.argsort(rows, kind="stable")
    table, added = own.table.iloc[rows[order]].copy(), added.reindex(order)
    for name in added.columns:
        column = added[name]
        table[name] = (column if column.dtype == float else column.fillna("")).to_numpy()
    return table


def _names(quotes: pd.DataFrame) -> Sequence[str]:
    columns: Iterable[pd.Series] = (quotes[name] for name in ("expiry", "strike", "type"))
    return [
        kind if pd.isna(strike) else f"{expiry:%Y-%m-%d} {strike:.10g} {kind}"
        for expiry, strike, kind in zip(*columns, strict=True)
    ]
