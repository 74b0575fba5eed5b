"""The general reader: from a grid, under whichever layout, to batches of quotes."""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError, NoQuotes
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dates import Clock, date_order, zone_of
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.formats.draft import Draft
from arbwatch.ingest.formats.fields import Spelling, read_draft
from arbwatch.ingest.formats.rows import Parsed, Rows, Written
from arbwatch.ingest.grids.delimited import Delimited
from arbwatch.ingest.grids.grid import Grid
from arbwatch.ingest.grids.layouts import GENERAL
from arbwatch.ingest.tables import checks, coins, surfaces
from arbwatch.ingest.tables.account import LATEST_TRADE, Account
from arbwatch.ingest.tables.body import Batch, Body
from arbwatch.ingest.tables.description import describe
from arbwatch.ingest.tables.plan import Plan
from arbwatch.ingest.tables.revision import Incomplete, revise
from arbwatch.ingest.tables.translation import translate
from arbwatch.market.conventions.roots import PAIRED_ROOTS
from arbwatch.market.records.quotes import Reason, SetAside

log = logging.getLogger(__name__)

ZONE_WARNING = (
    "Quote times without a zone are read as New York time; "
    "write their offset, set timezone on the source, or give --timezone"
)
_TABLES_COMPARED = 20  # of those before, for contracts in common
_ROWS_COMPARED = 100  # with the last
_INDIAN_INDICES = ("NIFTY", "BANKNIFTY", "FINNIFTY", "MIDCPNIFTY", "SENSEX")


@dataclass(frozen=True)
class Request:
    """One file that is being read, and how."""

    origin: str
    saved_at: datetime
    dialect: Dialect
    account: Account
    whole: bool  # each table in one piece, within the limits; otherwise in batches
    keeps_rows: bool = False  # as they were written


@dataclass(frozen=True, eq=False)
class _Reading:
    """One batch under a plan."""

    draft: Draft
    rows: Rows
    lines: NDArray[np.int64]  # of each of `rows`
    spelling: Spelling
    chains: list[checks.Sampled]


def read_tables(grids: Iterable[Grid], request: Request) -> Iterator[Parsed]:
    """A table that lacks a term of its contracts is passed over if another can be read."""
    incomplete: list[tuple[Grid, Incomplete]] = []
    found = False
    for first in grids:
        grid: Grid | None = first
        titles = None
        while grid is not None:
            body = Body(grid, request.dialect, titles)
            table = _Table(grid, body, request)
            batches = table.batches()
            try:
                for batch in batches:
                    parsed, found = table.read(batch), True
                    yield parsed
            except Incomplete as error:
                incomplete.append((grid, error))
                for _ in batches:
                    pass  # as far as the next header
            grid, titles = body.following, body.titles
    if not found:
        raise incomplete[0][1] if incomplete else NoQuotes("it has a header but no quotes")
    for grid, fault in incomplete:
        place = grid.place.rpartition(" ")[0]
        request.account.add("warnings", f"a table in {place} is left out: {fault}")


class _Table:
    """Reads one table's batches alike: what the first proves of its spelling holds for the rest."""

    def __init__(self, grid: Grid, body: Body, request: Request) -> None:
        self._grid, self._body, self._request, self._account = grid, body, request, request.account
        self._plan = Plan(grid, body, request.origin, request.dialect)
        self._dialect = self._plan.dialect()
        self._first = True
        self._securities: set[str] = set()

    def batches(self) -> Iterator[Batch]:
        request = self._request
        size = None if request.whole else limits.BATCH_QUOTES // len(self._grid.header.sides)
        columns = range(self._body.width) if request.keeps_rows else self._plan.kept
        return self._body.batches(columns, size)

    def read(self, batch: Batch) -> Parsed:
        reading, plan = self._parse(batch), self._plan
        if self._first and revise(plan, reading.draft, reading.chains, self._request.origin):
            self._dialect = plan.dialect()
            reading = self._parse(batch)
        draft, spelling = reading.draft, reading.spelling
        if not plan.units_settled:
            checks.check_units(draft, reading.chains)
        written_at = self._written_at(reading.rows, draft)
        if self._first:
            self._check_times(draft)
            describe(plan, self._account)
            if written_at is None and np.isnat(draft["quoted_at"]).all():
                self._check_other_tables(draft)
        if spelling.clock.used_zone and not self._dialect.timezone:
            if ZONE_WARNING not in self._account.notes:
                log.warning(ZONE_WARNING)
            self._account.add("notes", ZONE_WARNING)
        self._check_last_line(batch)
        self._first = False
        self._dialect = self._dialect.model_copy(
            update={"decimal": spelling.mark, "date_order": spelling.clock.order}
        )
        lines = reading.lines[reading.rows.good]
        draft.put("file", slice(None), self._grid.file)
        if self._grid.has_lines:
            draft["line"] = lines.astype(float)
        return Parsed(
            draft.table(),
            self._set_aside(batch, reading),
            written_at,
            is_surface=plan.is_surface,
            written=self._as_written(batch, lines, spelling) if self._request.keeps_rows else None,
        )

    def _parse(self, batch: Batch) -> _Reading:
        plan = self._plan
        rows, lines = translate(plan, batch)
        self._require_one_security(rows)
        draft, spelling = read_draft(rows, self._dialect, self._grid.usual_mark)
        today = self._request.saved_at.date()
        if "years" in draft:
            surfaces.derive_expiries(draft, today)
        surfaces.derive_carry(draft, today)
        if not plan.lacking:
            coins.apply_terms(draft, plan.header.layout.exchange, plan.stated, self._account)
        self._complete(draft)
        return _Reading(draft, rows, lines, spelling, checks.sample_chains(draft, plan.prices))

    def _require_one_security(self, rows: Rows) -> None:
        """One given ticker would merge the chains that only the vendor's numbers tell apart."""
        plan = self._plan
        if plan.coded or "underlying" in plan.fields or "security" not in plan.fields:
            return
        self._securities.update(cells.filled(rows.distinct("security")))
        if len(self._securities) > 1:
            label = plan.label(plan.fields["security"])
            raise IngestError(
                f"going by {cells.shown(label)} it holds several underlyings, and has no tickers: "
                "name them by that column with --column (column on the source)",
                ("--column", f"underlying={label}"),
            )

    def _complete(self, draft: Draft) -> None:
        """Put right what can be seen only once the cells are read."""
        layout, stated = self._grid.header.layout, self._plan.stated
        if layout.snapshots:
            draft["date_only"] = ~np.isnat(draft["quoted_at"])
        if layout.single_precision:
            for side in ("bid", "ask"):
                draft[side] = _shortest(draft[side])
        if layout is not GENERAL and not stated & {"root", "settlement"} and not self._plan.coded:
            # Only an index's monthly series, of the third Friday, settles on the opening prices.
            expiry = pd.DatetimeIndex(draft["expiry"])
            monthly = (expiry.day >= 14) & (expiry.day <= 22) & (expiry.day_of_week >= 3)
            draft.put("settlement", draft.among("root", PAIRED_ROOTS) & ~monthly, "pm")
        if layout.sized_in_units and "lot" not in stated:
            # Every size is a multiple of the lot, so their greatest common divisor is one too.
            sizes = np.nan_to_num([draft["bid_size"], draft["ask_size"]]).astype(int)
            divisors = np.zeros(len(draft.words), int)
            np.gcd.at(divisors, draft["underlying"], np.gcd(*sizes))
            draft["lot"] = np.maximum(divisors[draft["underlying"]], 1.0)
        if "currency" not in stated:
            draft.state_currency(draft.among("underlying", _INDIAN_INDICES), "INR")
            if self._plan.in_coin:
                draft.state_currency(slice(None), draft["underlying"])
        if (given := self._dialect.underlying) and "underlying" not in stated:
            name = given.lstrip("^_$")
            roots = [root for root in draft.distinct("root") if root.startswith(name)]
            draft.put("underlying", draft.among("root", roots), name)

    def _check_times(self, draft: Draft) -> None:
        """Many prices for one contract at one time are a history whose dates were not found."""
        if not checks.repeats(draft):
            return
        if (dates := self._plan.spare_dates()) is not None:
            column = self._plan.label(dates)
            raise IngestError(
                f"it quotes its contracts again and again, and {cells.shown(column)} seems to "
                "date them: name the column of quote times with --column (column on the source)",
                ("--column", f"quoted_at={column}"),
            )
        self._account.add(
            "warnings",
            "many contracts have several prices at one time; if a column tells them apart, "
            "name it with --column as quoted_at, root, underlying or venue",
        )

    def _check_other_tables(self, draft: Draft) -> None:
        """Sheets or archived files may differ by a day or an expiry that only their names give."""
        contracts, earlier = checks.contracts(draft), self._account.undated
        if earlier and np.isin(contracts, np.concatenate(earlier)).mean() > checks.MANY_REPEATS:
            self._account.add(
                "warnings",
                "several of its tables quote the same contracts without a time, so only the last "
                "counts; if they are of other days or expiries, give each a column that says so",
            )
        self._account.undated = [*earlier[-_TABLES_COMPARED:], contracts]

    def _check_last_line(self, batch: Batch) -> None:
        """Text that stops without a line break may stop in the middle of a number."""
        records = self._grid.records
        if not isinstance(records, Delimited) or not (line := records.lines.unfinished):
            return
        last = self._body.width - 1
        is_cut = line in batch.misfits
        if line in batch.lines[-1:] and last in self._plan.kept:
            *above, final = batch.columns[last].take(slice(-_ROWS_COMPARED, None)).by_row()
            is_cut = _last_places(final) < max(map(_last_places, above), default=(False, 0))
        if is_cut:
            self._account.add(
                "warnings",
                f"its last line, {line}, has no line break and is shorter than others, "
                "so the file may be cut short",
            )

    def _written_at(self, rows: Rows, draft: Draft) -> datetime | None:
        """When the file says that it was made. Only quotes without times need that."""
        if not np.isnat(draft["quoted_at"]).all() or np.isnat(draft["expiry"]).all():
            return None
        dialect, zone = self._dialect, zone_of(self._dialect)
        days = pd.unique(draft["expiry"]).astype("datetime64[D]").tolist()
        expiries = set(days) - {None}
        clock, month_first = Clock(dialect.date_order, zone), self._grid.header.layout.month_first
        if stated := self._body.titles.written_at(clock, expiries, month_first):
            self._account.dated_by = "the time in its title or footer"
            return stated
        if self._plan.stated >= {"expiry", "years"} and (day := surfaces.day_of_quotes(draft)):
            self._account.dated_by = "the day from which its years to expiry count"
            return datetime.combine(day, time(), zone)
        # A table that was copied after its options expired is older than its time on disk.
        if min(expiries) >= self._request.saved_at.date():
            return None
        trades = rows.distinct("last_trade")
        clock = Clock(date_order(trades) or dialect.date_order, zone)
        moments = (cells.tried(clock.instant, trade) for trade in trades)
        if latest := max(filter(None, moments), default=None):
            self._account.dated_by = LATEST_TRADE
        return latest

    def _set_aside(self, batch: Batch, reading: _Reading) -> tuple[SetAside, ...]:
        faults = {(line, Reason.BAD_ROW, misfit.why) for line, misfit in batch.misfits.items()}
        lines = reading.lines[list(reading.rows.faults)].tolist()
        # A line with a call and a put can fail twice for one reason.
        faults.update(
            (line, *fault) for line, fault in zip(lines, reading.rows.faults.values(), strict=True)
        )
        place, file, has_lines = self._grid.place, self._grid.file, self._grid.has_lines
        return tuple(
            SetAside(f"{place} {line}", reason, why, file, line if has_lines else None)
            for line, reason, why in sorted(faults)
        )

    def _as_written(self, batch: Batch, quoting: NDArray[np.int64], spelling: Spelling) -> Written:
        """The batch with all its cells. What banners said of its rows becomes columns."""
        labels, width = self._grid.header.labels, self._body.width
        names = [*labels, *[""] * (width - len(labels))]
        columns = [batch.columns[at].by_row() for at in range(width)]
        while len(columns) > len(labels) and not any(columns[-1]):
            del names[-1], columns[-1]
        banners = {} if self._plan.coded else batch.from_banners(but_for=self._plan.stated)
        names += banners
        columns += [column.by_row() for column in banners.values()]
        misfits = np.full((len(batch.misfits), len(names)), "", object)
        for row, misfit in zip(misfits, batch.misfits.values(), strict=True):
            held = misfit.cells[: len(labels)]
            row[: len(held)] = held
        lines = np.append(batch.lines, np.fromiter(batch.misfits, np.int64))
        order = np.argsort(lines)
        table = np.vstack([np.column_stack(columns), misfits])[order]
        records = self._grid.records
        return Written(
            pd.DataFrame(table, columns=names, dtype=object),
            np.searchsorted(lines[order], quoting),
            records.separator if isinstance(records, Delimited) else ",",
            spelling.mark,
        )


def _last_places(cell: Cell) -> tuple[bool, int]:
    """Whether a cell has a decimal mark, and its length after that or else in all."""
    *before, after = re.split("[.,]", cells.text(cell))
    return bool(before), len(after)


def _shortest(prices: NDArray[np.float64]) -> NDArray[np.float64]:
    """117.400009155 was 117.4."""
    found = prices
    for places in range(6, -1, -1):
        rounded = prices.round(places)
        found = np.where(np.abs(rounded - prices) <= 3e-7 * prices, rounded, found)
    return found
