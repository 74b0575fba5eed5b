"""Where each field of one table comes from: a column, a banner, the file's name or the user."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import chain
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Column, Flags
from arbwatch.ingest.formats.contracts import contract_type
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.formats.fields import could_hold
from arbwatch.ingest.formats.rows import Rows
from arbwatch.ingest.formats.symbols import is_contract, read_symbol
from arbwatch.ingest.grids.aliases import UNDISCOUNTED, plain_names
from arbwatch.ingest.grids.grid import Grid, absent_choice
from arbwatch.ingest.grids.header import QUOTES, SURFACES, Side
from arbwatch.ingest.grids.layouts import GENERAL
from arbwatch.ingest.grids.titles import terms_in_name
from arbwatch.ingest.tables import columns, surfaces, units
from arbwatch.ingest.tables.account import Account
from arbwatch.ingest.tables.body import Batch, Body
from arbwatch.ingest.tables.columns import MARKED_STRIKE, SIZES, Sample
from arbwatch.market.conventions.roots import PAIRED_ROOTS
from arbwatch.market.records.quotes import Reason

BANNER_TERMS = ("underlying", "expiry", "type", "multiplier", "underlying_price")

# A table that lacks one of these is read with a stand-in, so that its prices can shape the advice.
_STAND_INS: dict[str, Cell] = {"underlying": "?", "expiry": "2199-01-01", "type": "call"}
_OF_A_CONTRACT = (*_STAND_INS, "strike")
_IN_COIN: dict[str, Cell] = {"multiplier": 1.0, "exercise": "european", "settlement": "08:00"}
_MIDNIGHT = re.compile(r"[T ]00:00(?::00(?:\.0+)?)?$")
_NOT_A_QUOTE_DATE = re.compile(
    r"trade|last|exp|end|matur|settle|div|earn|list|pay|deliver|issue|id$"
)
_DATE_WORD = re.compile(r"date|day|datum|fecha|stamp")
_TIMED = {"quoted_at", "fetched_at", "bid_time"}
_SPANS = ("years", "days")
_CARRY = ("rate", "dividend_yield")


@dataclass
class _Slot:
    """One of the quotes that each row holds."""

    columns: dict[str, int]  # by field
    terms: dict[str, Cell]  # what its place in the row says, such as the type


class Plan:
    def __init__(self, grid: Grid, body: Body, name: str, dialect: Dialect) -> None:
        header = grid.header
        if absent := absent_choice(header, dialect):
            raise absent
        self._grid, self._header, self._titles, self._name = grid, header, body.titles, name
        self._sample = sample = Sample(header, body.sample, dialect.decimal)
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._securities: set[str] = set()
        self._asked, self._given = dialect, _given(dialect)
        self._named: dict[str, Cell] = {**terms_in_name(name, header.layout)}
        self.prices = surfaces.prices_in(header, sample)
        self._slots = [self._slot(side) for side in header.sides]
        self._first = first = self._slots[0].columns
        self.coded = "symbol" in first and (sample.share(first["symbol"], is_contract) or 0) > 0.2
        self._marked = "strike" in first and sample.fits(first["strike"], _marked_strike)
        self.in_coin = cells.text(self._given.get("inverse", "")).lower() in ("true", "yes", "1")
        self._usual: dict[str, Cell] = {**(_IN_COIN if self.in_coin else {}), **header.layout.terms}
        self._usual |= units.multiplier(first, sample)

        self.sides_assumed = False
        self._find_types()
        self._find_tickers(body)
        self._find_time_to_expiry(body)
        self.lacking = self._lacking(body)
        self._adopt_date()
        self._find_sides()
        self.stated = {*first, *self._given}
        if self.coded:
            self.stated -= {"underlying"} - first.keys()
        self.kept = sorted(self._taken())

    @property
    def is_surface(self) -> bool:
        return self.prices != QUOTES

    @property
    def units_settled(self) -> bool:
        return bool({*(self._asked.divide or ())} - {"iv"}) or "inverse" in self._given

    def is_chosen(self, field: str) -> bool:
        """Whether the user said which column holds it."""
        return field in (self._asked.column or ())

    def label(self, field: str) -> str:
        return self._label(self._first[field])

    def dialect(self) -> Dialect:
        """The user's, with the zone and the units that the table shows."""
        zone = self._asked.timezone or self._zone()
        return self._asked.model_copy(update={"timezone": zone, "divide": self._divisors()})

    def rows(self, batch: Batch) -> tuple[Rows, NDArray[np.intp]]:
        """One row for each quote, under our names, and the row of the batch that each is from."""
        count, slots = len(batch.lines), len(self._slots)
        parts = [self._columns(slot, batch) for slot in self._slots]
        wanted = np.column_stack([self._holds_a_quote(slot, batch) for slot in self._slots])
        source, slot = np.nonzero(wanted)
        fields = parts[0]
        if slots > 1 or not wanted.all():
            blank, order = Column.constant("", count), slot * count + source
            fields = {
                field: Column.joined([part.get(field, blank) for part in parts]).take(order)
                for field in dict.fromkeys(chain.from_iterable(parts))
            }
        place = self._grid.place
        rows = Rows(fields, len(source), lambda row: f"{place} {batch.lines[source[row]]}")
        self._translate(rows)
        self._require_one_security(rows)
        return rows, source

    def swap_sides(self) -> None:
        left, right = self._slots
        left.terms, right.terms = right.terms, left.terms
        self._notes.append(f"going by their prices, the {left.terms['type']}s are on the left")

    def read_as(self, prices: tuple[str, ...], why: str) -> None:
        """Take the columns of prices for those of other fields."""
        for slot in self._slots:
            for old, new in zip(self.prices, prices, strict=True):
                slot.columns[new] = slot.columns.pop(old)
        self.prices = prices
        self._notes.append(why)

    def supply(self, field: str, value: Cell, why: str) -> None:
        """Give a value to a field that is lacking."""
        self.lacking.remove(field)
        self._usual[field] = value
        self._notes.append(why)

    def name_after_file(self) -> None:
        stem = PurePosixPath(self._name).name.partition(".")[0].upper()
        name = re.sub(r"[^A-Z0-9]+", "-", stem)[:32].strip("-") or "SURFACE"
        why = f"it names no underlying, so that is called {name}; --underlying gives another name"
        self.supply("underlying", name, why)

    def first_side_alone(self) -> tuple[str, ...]:
        choices = (("--column", f"{it}=#{self._first[it] + 1}") for it in self.prices)
        return tuple(chain.from_iterable(choices))

    def column_that_dates(self) -> str | None:
        """An unused column of dates, in a table without quote times."""
        at = self._spare_dates()
        return None if at is None else self._label(at)

    def doubts(self) -> str:
        """Why columns that look as if they hold what is lacking do not."""
        candidates = self._header.sides[0].candidates
        doubts = [
            f"; {cells.shown(self._header.labels[at])} will not do, as {why}"
            for at, why in self._sample.passed_over.items()
            if at in candidates.get("underlying", ())
        ]
        if "strike" in self.lacking and "symbol" in self._first | candidates:
            doubts.append("; its symbols are in no known notation")
        return "".join(doubts)

    def describe(self, account: Account) -> None:
        header, layout = self._header, self._header.layout
        shape = "grid of strikes by expiries" if header.is_grid else "calls and puts side by side"
        account.add("layouts", shape if header.sides[1:] and layout is GENERAL else layout.name)
        account.add("containers", self._grid.container)
        account.columns = self._sources() | account.columns
        unused = (label for at, label in enumerate(header.labels) if at not in self.kept)
        account.add("ignored", *filter(None, unused))
        if self.is_surface:
            held = "one price" if self.prices == ("price",) else "volatilities"
            account.add("notes", f"it holds {held} in place of bids and asks, so it is a surface")
        account.add("notes", *self._notes)
        for unit, divisor in (self._divisors() or {}).items():
            if divisor != 1:
                plural = "volatilities" if unit == "iv" else f"{unit.replace('_', ' ')}s"
                account.add("notes", f"{plural} are divided by {divisor:g}")
        account.add("warnings", *self._warnings)
        elsewhere = _OF_A_CONTRACT[1:] if self.coded else self._titles.terms
        unneeded = {at for field in elsewhere for at in header.sides[0].candidates.get(field, ())}
        for at, why in self._sample.passed_over.items():
            if at not in self.kept and at not in unneeded:
                account.add(
                    "warnings", f"the column {cells.shown(header.labels[at])} is ignored: {why}"
                )
        if layout is GENERAL and (column := self.column_that_dates()):
            account.add(
                "warnings",
                f"the column {cells.shown(column)} holds dates; if they are those of the quotes, "
                "name it with --column quoted_at=NAME",
            )

    def _sources(self) -> dict[str, str]:
        """For each field, in words, where it comes from."""
        usual = "as usual in this layout" if self._header.layout is not GENERAL else "assumed"
        sources = {field: f"{cells.text(value)}, {usual}" for field, value in self._usual.items()}
        sources |= {it: f"{value}, from the file's name" for it, value in self._named.items()}
        sources |= {it: "a title or banner" for it in BANNER_TERMS if self._titles.terms.get(it)}
        sources |= {it: f"{cells.text(value)}, as given" for it, value in self._given.items()}
        sources |= dict.fromkeys(self._slots[0].terms, "the head of its column")
        if "type" in self._slots[0].terms or self._marked or self._titles.sides:
            sources["type"] = "the strike" if self._marked else "the side or section that it is in"
        if self.coded:
            sources |= dict.fromkeys(_OF_A_CONTRACT, "the symbol")
        for field in dict.fromkeys(chain.from_iterable(slot.columns for slot in self._slots)):
            places = (slot.columns[field] for slot in self._slots if field in slot.columns)
            sources[field] = ", ".join(dict.fromkeys(self._header.labels[at] for at in places))
        sources.pop("series", None)
        return sources

    # Choosing the columns

    def _slot(self, side: Side) -> _Slot:
        unwanted = {*QUOTES, *chain(*SURFACES), *_SPANS} - {*self.prices}
        unwanted.update(() if self.is_surface else _CARRY)
        found = {field: at for field, at in side.candidates.items() if field not in unwanted}
        chosen = columns.choose(found, self._sample, self._header.layout.words)
        for field in self.prices:  # each row will say what is wrong with its cell
            chosen.setdefault(field, found[field][0])
        terms = {**side.terms, **({"type": side.type} if side.type else {})}
        if self._header.names[chosen[self.prices[0]]].endswith(tuple(plain_names(UNDISCOUNTED))):
            terms["discount"] = 1.0
        return _Slot(chosen, terms)

    def _taken(self) -> set[int]:
        return {at for slot in self._slots for at in slot.columns.values()}

    def _spare(self) -> list[int]:
        taken, ignored = self._taken(), plain_names(self._header.layout.ignored)
        names = enumerate(self._header.names)
        return [at for at, name in names if at not in taken and name not in ignored]

    def _share(self, field: str, column: int) -> None:
        for slot in self._slots:
            slot.columns[field] = column

    def _label(self, column: int) -> str:
        return self._header.labels[column] or f"#{column + 1}"

    def _find_types(self) -> None:
        """What the cells say, in a column of types or in symbols, beats what names suggest."""
        first, last = self._slots[0], self._slots[-1]
        is_paired = len(self._slots) == 2 and not self._header.is_grid
        is_open = not (self.coded or is_paired)
        if is_open and (found := columns.column_of_types(self._sample, first.columns)) is not None:
            self._share("type", found)
        column = first.columns.get("type")
        kinds = set() if column is None else self._sample.types_in(column)
        if not is_paired:
            if kinds or self.coded:
                first.terms.pop("type", None)
            return
        if column == last.columns.get("type") and column is not None:
            if kinds:
                raise IngestError(
                    f"{cells.shown(self._label(column))} gives each row one type, but the names of "
                    "its prices suggest a call and a put: choose the prices with --column",
                    tuple(chain.from_iterable(("--column", f"{it}=NAME") for it in self.prices)),
                )
            del first.columns["type"], last.columns["type"]
        own_symbols = self.coded and first.columns["symbol"] != last.columns.get("symbol")
        if not ("type" in first.terms or "type" in first.columns or own_symbols):
            self.sides_assumed = True
            headed = self._titles.sides
            first.terms["type"], last.terms["type"] = headed if headed[1:] else ("call", "put")

    def _find_tickers(self, body: Body) -> None:
        """Tickers under a name as vague as `name` count if nothing else tells the rows apart."""
        if (
            self.coded
            or self._first.keys() & {"underlying", "root"}
            or self.is_chosen("underlying")
        ):
            return
        vague = [
            at for at in self._header.sides[0].candidates.get("name", ()) if at in self._spare()
        ]
        at = columns.column_of_tickers(self._sample, vague, self._first.get("strike"))
        if at is not None:
            is_known = "underlying" in self._supplied(body)
            if not is_known or len(self._sample.commonest(at)) > 1:
                self._share("underlying", at)

    def _find_time_to_expiry(self, body: Body) -> None:
        """It stands in for a date. Beside one, it is what a surface's volatilities go with."""
        heads = [slot.terms["expiry"] for slot in self._slots if "expiry" in slot.terms]
        if heads and not could_hold("expiry", heads[0]):
            unit = surfaces.unit_of(heads, self._sample)
            for slot in self._slots:
                slot.terms[unit.field] = slot.terms.pop("expiry")
            if unit.is_guess:
                self._warnings.append(
                    f"its columns are taken to be headed by {unit.field} to expiry; "
                    "write 7D or 7Y to say which"
                )
            return
        is_dated = self.coded or "expiry" in self._first or bool(heads)
        is_asked = self.is_chosen("years") or self.is_chosen("days")
        may_be_surface = self.is_surface or "forward" in self._first
        if not (may_be_surface or is_asked) and (is_dated or "expiry" in self._supplied(body)):
            return
        if found := surfaces.time_to_expiry(self._header.sides[0].candidates, self._sample):
            at, unit = found
            if is_asked or not is_dated or unit == surfaces.Unit("years"):
                self._share(unit.field, at)
                if unit.is_guess:
                    self._warnings.append(
                        f"{cells.shown(self._label(at))} is taken for {unit.field} to expiry; "
                        "say which with --column years=NAME or --column days=NAME"
                    )

    def _find_sides(self) -> None:
        """In a surface with a row for each of the bid, the mid and the ask, the mids count."""
        at = surfaces.column_of_sides(self._sample, self._spare()) if self.is_surface else None
        if at is None or len(words := self._sample.commonest(at)) == 1:
            return
        label = cells.shown(self._label(at))
        if not any(surfaces.is_middle(word) for word, _ in words):
            raise IngestError(
                f"going by {label}, its bids and asks are in rows of their own: give each a column"
            )
        self._share("side", at)
        self._notes.append(f"only the rows in which {label} says mid are read")

    def _supplied(self, body: Body) -> set[str]:
        """The fields that come from outside the columns."""
        return {*self._given, *self._named, *body.titles.terms, *body.banners.terms}

    def _lacking(self, body: Body) -> list[str]:
        """The terms of a contract that nothing gives."""
        first, candidates = self._first, self._header.sides[0].candidates
        if self.coded:
            return []
        if not self._sample.rows:  # only so that each bad row can say what is wrong with it
            first.update({it: candidates[it][0] for it in _OF_A_CONTRACT if it in candidates})
            return []
        known = {*first, *self._slots[0].terms, *self._supplied(body)}
        if "root" in known:
            known.add("underlying")
        if known.intersection(_SPANS):
            known.add("expiry")
        if self._marked or len(body.titles.sides or body.banners.sides) == 1:
            known.add("type")
        if "type" in first:  # shares and futures have fewer terms
            written = (cell for cell, _ in self._sample.commonest(first["type"]))
            kinds = {contract_type(cell) for cell in written if could_hold("type", cell)}
            known |= {"strike"} if kinds <= {"stock", "future"} else set()
            known |= {"expiry"} if kinds == {"stock"} else set()
        if "payoff" in known:
            known |= {"type", "strike"}
        for field in ("expiry", "type"):
            if field not in known and field in candidates:  # each row will say what is wrong
                for slot, side in zip(self._slots, self._header.sides, strict=True):
                    slot.columns[field] = side.candidates[field][0]
                known.add(field)
        return [field for field in _OF_A_CONTRACT if field not in known]

    def _spare_dates(self) -> int | None:
        if _TIMED.intersection((*self._first, *self._given, *(self._asked.column or ()))):
            return None
        for at in self._spare():
            if not _NOT_A_QUOTE_DATE.search(self._header.names[at]) and self._sample.holds_dates(
                at
            ):
                return at
        return None

    def _adopt_date(self) -> None:
        """One date all the way down a column that is named like a date is the day of the quotes."""
        first = self._first
        at, expiry = self._spare_dates(), first.get("expiry")
        if self.coded and expiry is not None and self._header.names[expiry] == "parentdate":
            # JSON that is keyed by date may be so by expiry, or by the day of the quotes.
            keys = zip(self._sample.texts(expiry), self._sample.texts(first["symbol"]), strict=True)
            if not all(key == _expiry_in(name) for key, name in keys) and not _TIMED & first.keys():
                first["fetched_at"] = first.pop("expiry")
            return
        if at is None or expiry is None or not _DATE_WORD.search(self._header.names[at]):
            return
        dates = set(self._sample.texts(at))
        if len(dates) == 1 and dates != set(self._sample.texts(expiry)):
            self._share("fetched_at", at)
            label = cells.shown(self._header.labels[at])
            self._notes.append(f"the column {label} is taken for the date of the quotes")

    # Reading a batch

    def _columns(self, slot: _Slot, batch: Batch) -> dict[str, Column]:
        """A slot's fields, from its own columns, else its place in the row, else the banners."""
        count = len(batch.lines)
        own = {field: batch.columns[at] for field, at in slot.columns.items()}
        placed = {field: Column.constant(value, count) for field, value in slot.terms.items()}
        return _with_quote_times(dict(self._from_banners(batch)) | placed | own)

    def _from_banners(self, batch: Batch) -> Iterator[tuple[str, Column]]:
        """The fields that titles and banners give, unless the user or the symbols do."""
        settled = {*self._given, *(("expiry", "type", "root") if self.coded else ())}
        for field in BANNER_TERMS:
            values = [terms.get(field, "") for terms in batch.terms]
            if field not in settled and any(values):
                yield field, batch.of_section(values)
        # An index's weekly series has a root of its own, such as SPXW.
        ticker = (self._titles.terms | self._named | self._given).get("underlying", "")
        weekly = PAIRED_ROOTS.get(cells.text(ticker).upper().lstrip("^_$"))
        if weekly and "root" not in settled and "underlying" not in self._first:
            series = (terms.get("series") or self._named.get("series") for terms in batch.terms)
            roots = [weekly if name in ("weekly", "quarterly", "pm") else "" for name in series]
            yield "root", batch.of_section(roots)

    def _holds_a_quote(self, slot: _Slot, batch: Batch) -> Flags:
        """A slot is empty if it lacks a price and the name or strike that it should have."""

        def where(test: Callable[[Cell], bool], column: int) -> Flags:
            held = batch.columns[column]
            return np.array(list(map(test, held.cells)), bool)[held.codes]

        if "side" in slot.columns:
            return where(surfaces.is_middle, slot.columns["side"])
        other = self._slots[-1 if slot is self._slots[0] else 0].columns
        terms = ("symbol", "strike") if self.coded else ("strike",)
        own = [it for it in terms if it in slot.columns and slot.columns[it] != other.get(it)]
        if not own and not self._header.is_grid:
            return np.ones(len(batch.lines), bool)
        blank = [where(cells.is_blank, slot.columns[field]) for field in (*own, *self.prices)]
        return np.asarray(~np.all(blank, axis=0))

    def _translate(self, rows: Rows) -> None:
        for field, words in self._header.layout.words.items():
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
        if self._marked:
            if "type" not in rows:
                rows.rewrite("strike", partial(_part, MARKED_STRIKE, 2, ""), into="type")
            rows.rewrite("strike", partial(_part, MARKED_STRIKE, 1, None))
        stand_ins = {field: _STAND_INS[field] for field in self.lacking if field in _STAND_INS}
        for field, value in (stand_ins | self._usual | self._named | self._given).items():
            from_symbol = self.coded and field in _STAND_INS
            from_years = field == "expiry" and any(span in rows for span in _SPANS)
            if not (from_symbol or from_years):
                rows.fill(field, value)

    def _require_one_security(self, rows: Rows) -> None:
        """One given ticker would merge the chains that only the vendor's numbers tell apart."""
        first = self._first
        if self.coded or "underlying" in first or "security" not in first:
            return
        self._securities.update(map(cells.text, rows.distinct("security")))
        if len(self._securities - {""}) > 1:
            label = self.label("security")
            raise IngestError(
                f"going by {cells.shown(label)} it holds several underlyings, and has no tickers: "
                "name them by that column with --column (column on the source)",
                ("--column", f"underlying={label}"),
            )

    def _zone(self) -> str | None:
        timed = self._first.get("quoted_at", self._first.get("fetched_at"))
        in_utc = timed is not None and self._header.names[timed].endswith("utc")
        return "UTC" if in_utc else self._header.layout.timezone

    def _divisors(self) -> dict[Any, float] | None:
        found = units.divisors([slot.columns for slot in self._slots], self._sample)
        return {**found, **(self._asked.divide or {})} or None


def _given(dialect: Dialect) -> dict[str, Cell]:
    values = {"underlying": dialect.underlying, "expiry": dialect.expiry, **(dialect.fill or {})}
    given = {field: cells.to_cell(value) for field, value in values.items() if value is not None}
    for field, value in given.items():
        if not could_hold(field, value):
            raise IngestError(f"{cells.shown(value)} cannot fill the column {field}")
    return given


def _with_quote_times(fields: dict[str, Column]) -> dict[str, Column]:
    """Make `quoted_at` from the time of a download, or from a date and a time of day."""
    if (fetched := fields.pop("fetched_at", None)) is not None:
        fields |= {"quoted_at": fetched, "date_only": Column.constant("true", len(fetched.codes))}
    for field, spell in (("time_of_day", cells.text), ("ms_of_day", _time_of_day)):
        if field in fields and "quoted_at" in fields:
            join = partial(_date_and_time, spell=spell)
            fields["quoted_at"] = fields["quoted_at"].combined(fields.pop(field), join)
    return fields


def _expiry_in(name: str) -> str:
    contract = cells.tried(read_symbol, name)
    return contract.expiry.isoformat() if contract else ""


def _marked_strike(cell: Cell) -> bool:
    return bool(MARKED_STRIKE.fullmatch(cells.text(cell)))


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
