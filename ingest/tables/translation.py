"""From a batch in the file's own columns to one row for each quote, under our names."""

import re
from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Column, Flags
from arbwatch.ingest.formats.fields import could_hold
from arbwatch.ingest.formats.rows import Rows
from arbwatch.ingest.tables import columns, surfaces
from arbwatch.ingest.tables.body import Batch
from arbwatch.ingest.tables.columns import MARKED_STRIKE, SIZES
from arbwatch.ingest.tables.plan import SPANS, Plan, Slot
from arbwatch.market.conventions.roots import PAIRED_ROOTS
from arbwatch.market.records.quotes import Reason

# A table that lacks one of these is read with a stand-in, so that its prices can shape the advice.
_STAND_INS: dict[str, Cell] = {"underlying": "?", "expiry": "2199-01-01", "type": "call"}
_MIDNIGHT = re.compile(r"[T ]00:00(?::00(?:\.0+)?)?$")


def translate(plan: Plan, batch: Batch) -> tuple[Rows, NDArray[np.int64]]:
    """The quotes' rows, and the line of the file that each is from."""
    count = len(batch.lines)
    parts = [_columns(plan, slot, batch) for slot in plan.slots]
    wanted = np.column_stack([_holds_a_quote(plan, slot, batch) for slot in plan.slots])
    fields, lines = parts[0], batch.lines
    if len(parts) > 1 or not wanted.all():
        source, slot = np.nonzero(wanted)
        blank, order, lines = Column.constant("", count), slot * count + source, lines[source]
        fields = {
            field: Column.joined([part.get(field, blank) for part in parts]).take(order)
            for field in dict.fromkeys(chain.from_iterable(parts))
        }
    rows = Rows(fields, len(lines), lambda row: f"{plan.grid.place} {lines[row]}")
    _respell(plan, rows)
    _fill(plan, rows)
    return rows, lines


def _columns(plan: Plan, slot: Slot, batch: Batch) -> dict[str, Column]:
    """A slot's fields, from its own columns, else its place in the row, else the banners."""
    count = len(batch.lines)
    own = {field: batch.columns[at] for field, at in slot.columns.items()}
    placed = {field: Column.constant(value, count) for field, value in slot.terms.items()}
    return _with_quote_times(_from_banners(plan, batch) | placed | own)


def _from_banners(plan: Plan, batch: Batch) -> dict[str, Column]:
    """The fields that titles and banners give, unless the user or the symbols do."""
    settled = {*plan.given, *(("expiry", "type", "root") if plan.coded else ())}
    fields = batch.from_banners(but_for=settled)
    # An index's weekly series has a root of its own, such as SPXW.
    ticker = (plan.titles.terms | plan.named | plan.given).get("underlying", "")
    weekly = PAIRED_ROOTS.get(cells.text(ticker).upper().lstrip("^_$"))
    if weekly and "root" not in settled and "underlying" not in plan.fields:
        series = (terms.get("series") or plan.named.get("series") for terms in batch.terms)
        roots = [weekly if name in ("weekly", "quarterly", "pm") else "" for name in series]
        fields["root"] = batch.of_section(roots)
    return fields


def _holds_a_quote(plan: Plan, slot: Slot, batch: Batch) -> Flags:
    """A slot is empty if it lacks a price and the name or strike that it should have."""

    def where(test: Callable[[Cell], bool], column: int) -> Flags:
        held = batch.columns[column]
        return np.array(list(map(test, held.cells)), bool)[held.codes]

    if "side" in slot.columns:
        return where(surfaces.is_middle, slot.columns["side"])
    other = plan.slots[-1 if slot is plan.slots[0] else 0].columns
    terms = ("symbol", "strike") if plan.coded else ("strike",)
    own = [term for term in terms if slot.columns.get(term) not in (None, other.get(term))]
    if not own and not plan.header.is_grid:
        return np.ones(len(batch.lines), bool)
    blank = [where(cells.is_blank, slot.columns[field]) for field in (*own, *plan.prices)]
    return np.asarray(~np.all(blank, axis=0))


def _respell(plan: Plan, rows: Rows) -> None:
    """Undo a vendor's codes, signs for percent, and cells that hold two fields."""
    for field, words in plan.header.layout.words.items():
        rows.rewrite(field, partial(_translated, words))
    if "nonstandard" in rows:
        odd = rows.read("nonstandard", lambda cell: cell == "nonstandard", bool)
        rows.reject(odd, "it does not deliver the usual shares", Reason.ADJUSTED)
    for group, field in enumerate(("bid_size", "ask_size"), 1):
        if field not in rows:
            rows.rewrite("sizes", partial(_part, SIZES, group, ""), into=field)
    for field in filter(rows.__contains__, columns.IN_PERCENT):
        if len(rows[field].texts) and rows[field].matches("%").any():
            rows.rewrite(field, columns.without_percent)
    if plan.marked:
        if "type" not in rows:
            rows.rewrite("strike", partial(_part, MARKED_STRIKE, 2, ""), into="type")
        rows.rewrite("strike", partial(_part, MARKED_STRIKE, 1, None))


def _fill(plan: Plan, rows: Rows) -> None:
    """Supply the values that hold for whole columns."""
    stand_ins = {field: _STAND_INS[field] for field in plan.lacking if field in _STAND_INS}
    for field, value in (stand_ins | plan.usual | plan.named | plan.given).items():
        from_symbol = plan.coded and field in _STAND_INS
        from_years = field == "expiry" and any(span in rows for span in SPANS)
        if not (from_symbol or from_years):
            rows.fill(field, value)


def _with_quote_times(fields: dict[str, Column]) -> dict[str, Column]:
    """Make `quoted_at` from the time of a download, or from a date and a time of day."""
    if (fetched := fields.pop("fetched_at", None)) is not None:
        fields |= {"quoted_at": fetched, "date_only": Column.constant("true", len(fetched.codes))}
    for field, spell in (("time_of_day", cells.text), ("ms_of_day", _time_of_day)):
        if field in fields and "quoted_at" in fields:
            join = partial(_date_and_time, spell=spell)
            fields["quoted_at"] = fields["quoted_at"].combined(fields.pop(field), join)
    return fields


def _translated(words: Mapping[str, str], cell: Cell) -> Cell:
    return words.get(cells.text(cell).lower(), cell)


def _part(pattern: re.Pattern[str], group: int, otherwise: Cell | None, cell: Cell) -> Cell:
    match = pattern.fullmatch(cells.text(cell))
    return match[group] if match else cell if otherwise is None else otherwise


def _time_of_day(milliseconds: Cell) -> str:
    count = cells.positive(milliseconds, 0)
    return str(timedelta(milliseconds=count)) if count else ""


def _date_and_time(day: Cell, clock: Cell, spell: Callable[[Cell], str]) -> Cell:
    time = spell(clock)
    joined = f"{_MIDNIGHT.sub('', cells.text(day))} {time}"
    return joined if time and could_hold("quoted_at", joined) else day
