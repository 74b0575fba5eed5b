"""`arbwatch scan` as one call that takes a DataFrame or a file, and returns DataFrames."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, date, datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from arbwatch.daemon import explain
from arbwatch.daemon.config import Config, GivenPlaces, load_config
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.runs.coverage import coverage, mostly_set_aside
from arbwatch.daemon.runs.cycle import Cycle
from arbwatch.daemon.runs.quote_files import at_one_time, remarks_on
from arbwatch.daemon.runs.repairs import annotated_rows, repaired_quotes
from arbwatch.daemon.runs.replay import Replay
from arbwatch.daemon.runs.verdict_rows import (
    FAULT_COLUMNS,
    INDICATOR_COLUMNS,
    INDICATORS,
    KEY_COLUMNS,
    RANGE_COLUMNS,
    VERDICT_COLUMNS,
    fault_rows,
    indicator_rows,
    key_row,
    range_rows,
    verdict_row,
)
from arbwatch.daemon.workers.pool import InProcess
from arbwatch.ingest import Dialect
from arbwatch.ingest.reader import Reading, own_rows, read_frame, read_path
from arbwatch.ingest.timeline import Timeline
from arbwatch.market.records.quotes import SetAside
from arbwatch.market.records.results import Kind, Leg, Scan

__all__ = ["Result", "scan"]

_LEG_NAMES = {"expiry": "leg_expiry", "venue": "leg_venue"}  # the market has these too
_LEG_FIELDS = [_LEG_NAMES.get(each.name, each.name) for each in fields(Leg)]
_TABLES: dict[str, tuple[str, ...]] = {
    "verdicts": VERDICT_COLUMNS,
    "legs": (*KEY_COLUMNS, "trade", "side", *_LEG_FIELDS),
    "indicators": INDICATOR_COLUMNS,
    "faults": FAULT_COLUMNS,
    "ranges": RANGE_COLUMNS,
}
_NUMBERS = {"profit", "profit_at_most", "repair", "strike", "size", "amount", "nearest"}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `scan` found."""

    verdicts: pd.DataFrame  # a row for each market
    legs: pd.DataFrame  # a row for each leg of each finding's main and simple trade
    set_aside: pd.DataFrame
    notes: tuple[str, ...]  # what `arbwatch scan` would say about the reading
    indicators: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row for each of a market's
    faults: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row for each quote at fault
    ranges: pd.DataFrame = field(default_factory=pd.DataFrame)  # a row for each OTC quote
    _repair: Callable[[], pd.DataFrame] = field(kw_only=True)
    _annotate: Callable[[], pd.DataFrame] = field(default=pd.DataFrame, kw_only=True)

    @cached_property
    def repaired(self) -> pd.DataFrame:
        """The quote table that `arbwatch repair` writes. It is worked out when first asked for."""
        return self._repair()

    @cached_property
    def annotated(self) -> pd.DataFrame:
        """The given rows and columns, with those that `arbwatch repair --annotate` adds."""
        return self._annotate()

    def __repr__(self) -> str:
        counts = self.verdicts["verdict"].value_counts().sort_index().items()
        tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts) or "none"
        lines = [*self.notes, f"Markets: {tally}. Set aside: {len(self.set_aside):,}."]
        if times := self.verdicts["quoted_at"].dropna().tolist():
            unused = self.verdicts["unused"][self.verdicts["kind"] == Kind.SINGLE].sum()
            lines.append(coverage(times, int(unused)))
        return "\n".join(lines)


def scan(
    quotes: pd.DataFrame | str | PathLike[str],
    assumptions: Mapping[str, Any] | None = None,
    baskets: Sequence[Mapping[str, Any]] | None = None,
    *,
    config: str | PathLike[str] | None = None,
    as_of: datetime | date | str | None = None,
    history: bool = False,
    frictionless: bool = False,
    rates: GivenPlaces = None,
    dividends: GivenPlaces = None,
    borrow: GivenPlaces = None,
    holdings: Mapping[str, str | PathLike[str]] | None = None,
    **dialect: Any,
) -> Result:
    """Judge each underlying's latest quotes or, with `history`, those of every time.

    `assumptions` and `baskets` have the keys of the configuration's sections, and go before those
    of a `config` file. Other keywords, such as `underlying` or `column`, are those of `Dialect`.
    Raise `IngestError` if the quotes cannot be read, and `ValueError` for a wrong argument.
    """
    stated = {**(assumptions or {}), **({"frictionless": True} if frictionless else {})}
    settings, moment = _settings(config, stated, baskets), _moment(as_of)
    try:
        settings = settings.with_reference(rates, dividends, borrow, holdings)
    except BadInputError as error:
        raise ValueError(str(error)) from None
    if history and moment:
        raise ValueError("give as_of or history, not both")
    source = quotes if isinstance(quotes, pd.DataFrame) else Path(quotes)
    spelling = Dialect(**dialect)
    reading = (
        read_path(source, spelling) if isinstance(source, Path) else read_frame(source, spelling)
    )
    tables = _Tables(timed=history)
    set_aside, notes = (
        _history(reading, settings, tables)
        if history
        else _latest(reading, settings, moment, tables)
    )
    return Result(
        **tables.frames(),
        set_aside=_set_aside(set_aside),
        notes=tuple(filter(None, notes)),
        _repair=lambda: repaired_quotes(reading, settings, moment, history).table,
        _annotate=lambda: (
            annotated_rows(own_rows(source, spelling), settings, moment, vols=True).table
        ),
    )


class _Tables:
    """The rows of a result's tables. In a history, each starts with its time."""

    def __init__(self, timed: bool) -> None:
        self._timed = timed
        self._rows: dict[str, list[dict[str, Any]]] = {name: [] for name in _TABLES}

    def add(self, time: datetime | None, scans: Sequence[Scan]) -> None:
        for name, rows in (
            ("verdicts", map(verdict_row, scans)),
            ("legs", (row for each in scans for row in _leg_rows(each))),
            ("indicators", (row for each in scans for row in indicator_rows(each))),
            ("faults", fault_rows(scans)),
            ("ranges", (row for each in scans for row in range_rows(each))),
        ):
            self._rows[name].extend({"time": time, **row} for row in rows)

    def frames(self) -> dict[str, Any]:
        first = ("time",) if self._timed else ()
        return {name: _frame(rows, first + _TABLES[name]) for name, rows in self._rows.items()}


def _latest(
    reading: Reading, settings: Config, moment: datetime | None, tables: _Tables
) -> tuple[list[SetAside], list[str]]:
    """Fill the tables. Return what was set aside, and what is to be said about the reading."""
    given = at_one_time(reading, moment)
    # In this process, since a new one would import the caller's script again.
    cycle = Cycle(settings, InProcess(), None, moment, dump=False)
    cycle.add(given.snapshot, from_file=True)
    cycle.finish(lambda done, total: None)
    tables.add(None, cycle.scans())
    set_aside = cycle.set_aside()
    warning = mostly_set_aside(set_aside, cycle.quotes_read + cycle.rows_refused)
    return set_aside, [warning, *given.remarks]


def _history(
    reading: Reading, settings: Config, tables: _Tables
) -> tuple[list[SetAside], list[str]]:
    """The same as `_latest`, for every time in the quotes."""
    set_aside = list(reading.snapshot.set_aside)

    def keep_set_aside(time: datetime, scans: Sequence[Scan]) -> None:
        chains = (each for each in scans if each.key.kind is Kind.SINGLE)
        set_aside.extend(quote for each in chains for quote in each.set_aside)

    replay = Replay(settings, InProcess(), None, [tables.add, keep_set_aside])
    with closing(Timeline()) as timeline:
        set_aside += timeline.add_quotes(reading.snapshot.quotes, reading.snapshot.received_at)
        for snapshot in timeline.snapshots():
            replay.step(snapshot)
    warning = mostly_set_aside(set_aside, replay.quotes + len(reading.snapshot.set_aside))
    return set_aside, [warning, *remarks_on(reading, None)]


def _settings(
    path: str | PathLike[str] | None,
    assumptions: Mapping[str, Any] | None,
    baskets: Sequence[Mapping[str, Any]] | None,
) -> Config:
    base = Config() if path is None else load_config(Path(path))
    # Only what was stated, since a stated figure grades a finding differently from its default.
    stated = {name: getattr(base.assumptions, name) for name in base.assumptions.model_fields_set}
    given = Config.model_validate(
        {
            "assumptions": {**stated, **(assumptions or {})},
            "baskets": base.baskets if baskets is None else baskets,
        }
    )
    return base.model_copy(update={"assumptions": given.assumptions, "baskets": given.baskets})


def _moment(given: datetime | date | str | None) -> datetime | None:
    """As on the command line, a time without a zone is UTC."""
    if given is None:
        return None
    moment = pd.Timestamp(given).floor("us").to_pydatetime()
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _leg_rows(scan: Scan) -> Iterable[dict[str, Any]]:
    tickets = {"main": scan.finding.trade, "simple": scan.finding.simple} if scan.finding else {}
    for name, ticket in tickets.items():
        for leg in ticket.legs if ticket else ():
            own = {_LEG_NAMES.get(key, key): value for key, value in asdict(leg).items()}
            yield key_row(scan.key) | {"trade": name, "side": explain.side(leg)} | own


def _frame(rows: Iterable[dict[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=list(columns))
    for name in columns:
        if name in ("time", "quoted_at"):
            frame[name] = pd.to_datetime(frame[name], utc=True)
        elif name.endswith("expiry"):
            frame[name] = pd.to_datetime(frame[name])
        elif name in _NUMBERS or name in INDICATORS:
            frame[name] = frame[name].astype(float)
    return frame


def _set_aside(quotes: Iterable[SetAside]) -> pd.DataFrame:
    rows = [(aside.quote, aside.reason.value, aside.detail) for aside in quotes]
    return pd.DataFrame(rows, columns=["quote", "reason", "detail"])
