"""Where each field of one table comes from: a column, a banner, the file's name or the user."""

import re
from dataclasses import dataclass
from itertools import chain

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.formats.fields import could_hold
from arbwatch.ingest.formats.symbols import read_symbol
from arbwatch.ingest.grids.aliases import UNDISCOUNTED, plain_names
from arbwatch.ingest.grids.grid import Grid, absent_choice
from arbwatch.ingest.grids.header import QUOTES, SURFACE_FIELDS, Side, column_options
from arbwatch.ingest.grids.titles import terms_in_name
from arbwatch.ingest.tables import columns, surfaces, units
from arbwatch.ingest.tables.body import Body
from arbwatch.ingest.tables.columns import MARKED_STRIKE, Sample

OF_A_CONTRACT = ("underlying", "expiry", "type", "strike")
SPANS = ("years", "days")

_IN_COIN: dict[str, Cell] = {"multiplier": 1.0, "exercise": "european", "settlement": "08:00"}
_NOT_A_QUOTE_DATE = re.compile(
    r"trade|last|exp|end|matur|settle|div|earn|list|pay|deliver|issue|id$"
)
_DATE_WORD = re.compile(r"date|day|datum|fecha|stamp")
_TIMED = {"quoted_at", "fetched_at", "bid_time"}
_CARRY = ("rate", "dividend_yield")


@dataclass
class Slot:
    """One of the quotes that each row holds."""

    columns: dict[str, int]  # by field
    terms: dict[str, Cell]  # what its place in the row says, such as the type


class Plan:
    """Made from the header and the first rows. `revision` may change it once prices are read."""

    def __init__(self, grid: Grid, body: Body, name: str, dialect: Dialect) -> None:
        header = grid.header
        if absent := absent_choice(header, dialect):
            raise absent
        self.grid, self.header, self.titles, self.asked = grid, header, body.titles, dialect
        self.sample = sample = Sample(header, body.sample, dialect.decimal)
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.given = _given(dialect)  # the user's values for whole columns
        self.prices = surfaces.prices_in(header, sample)
        self.slots = [self._slot(side) for side in header.sides]
        self.fields = fields = self.slots[0].columns  # the first slot stands for all
        self.coded = "symbol" in fields and sample.holds_contracts(fields["symbol"])
        self.marked = "strike" in fields and sample.fits(fields["strike"], _is_marked_strike)

        # Values for whole columns: the file name's and the layout's.
        self.named: dict[str, Cell] = {**terms_in_name(name, header.layout)}
        self.in_coin = cells.text(self.given.get("inverse", "")).lower() in ("true", "yes", "1")
        self.usual: dict[str, Cell] = {**(_IN_COIN if self.in_coin else {}), **header.layout.terms}
        self.usual |= units.multiplier(fields, sample)
        self._supplied = {*self.given, *self.named, *body.titles.terms, *body.banners.terms}

        self.sides_assumed = False  # only custom says that the calls are on the left
        self._find_types()
        self._find_tickers()
        self._find_time_to_expiry()
        self.lacking = self._lacking(body)
        self._adopt_date()
        self._find_sides()
        self.stated = {*fields, *self.given}
        if self.coded:
            self.stated -= {"underlying"} - fields.keys()
        self.kept = sorted(self._taken())

    @property
    def is_surface(self) -> bool:
        return self.prices != QUOTES

    @property
    def units_settled(self) -> bool:
        return bool({*(self.asked.divide or ())} - {"iv"}) or "inverse" in self.given

    def is_chosen(self, field: str) -> bool:
        """Whether the user said which column holds it."""
        return field in (self.asked.column or ())

    def label(self, column: int) -> str:
        return self.header.labels[column] or f"#{column + 1}"

    def dialect(self) -> Dialect:
        """The user's, with the zone and the units that the table shows."""
        timed = self.fields.get("quoted_at", self.fields.get("fetched_at"))
        in_utc = timed is not None and self.header.names[timed].endswith("utc")
        zone = self.asked.timezone or ("UTC" if in_utc else self.header.layout.timezone)
        found = units.divisors([slot.columns for slot in self.slots], self.sample)
        divide = dict(chain(found.items(), (self.asked.divide or {}).items())) or None
        return self.asked.model_copy(update={"timezone": zone, "divide": divide})

    def spare_dates(self) -> int | None:
        """An unused column of dates, in a table without quote times."""
        if _TIMED.intersection((*self.fields, *self.given, *(self.asked.column or ()))):
            return None
        names = self.header.names
        plausible = (at for at in self._spare() if not _NOT_A_QUOTE_DATE.search(names[at]))
        return next(filter(self.sample.holds_dates, plausible), None)

    def _slot(self, side: Side) -> Slot:
        unwanted = {*QUOTES, *SURFACE_FIELDS, *SPANS} - {*self.prices}
        unwanted.update(() if self.is_surface else _CARRY)
        found = {field: at for field, at in side.candidates.items() if field not in unwanted}
        chosen = columns.choose(found, self.sample, self.header.layout.words)
        for field in self.prices:  # each row will say what is wrong with its cell
            chosen.setdefault(field, found[field][0])
        terms = {**side.terms, **({"type": side.type} if side.type else {})}
        if self.header.names[chosen[self.prices[0]]].endswith(tuple(plain_names(UNDISCOUNTED))):
            terms["discount"] = 1.0
        return Slot(chosen, terms)

    def _taken(self) -> set[int]:
        return {at for slot in self.slots for at in slot.columns.values()}

    def _spare(self) -> list[int]:
        taken, ignored = self._taken(), plain_names(self.header.layout.ignored)
        names = enumerate(self.header.names)
        return [at for at, name in names if at not in taken and name not in ignored]

    def _share(self, field: str, column: int) -> None:
        for slot in self.slots:
            slot.columns[field] = column

    def _find_types(self) -> None:
        """What the cells say, in a column of types or in symbols, beats what names suggest."""
        first, last = self.slots[0], self.slots[-1]
        is_paired = len(self.slots) == 2 and not self.header.is_grid
        is_open = not (self.coded or is_paired)
        if is_open and (found := columns.column_of_types(self.sample, first.columns)) is not None:
            self._share("type", found)
        column = first.columns.get("type")
        kinds = set() if column is None else self.sample.types_in(column)
        if not is_paired:
            if kinds or self.coded:
                first.terms.pop("type", None)
            return
        if column == last.columns.get("type") and column is not None:
            if kinds:
                raise IngestError(
                    f"{cells.shown(self.label(column))} gives each row one type, but the names of "
                    "its prices suggest a call and a put: choose the prices with --column",
                    column_options(dict.fromkeys(self.prices, "NAME")),
                )
            del first.columns["type"], last.columns["type"]
        own_symbols = self.coded and first.columns["symbol"] != last.columns.get("symbol")
        if not ("type" in first.terms or "type" in first.columns or own_symbols):
            self.sides_assumed = True
            headed = self.titles.sides
            first.terms["type"], last.terms["type"] = headed if headed[1:] else ("call", "put")

    def _find_tickers(self) -> None:
        """Tickers under a name as vague as `name` count if nothing else tells the rows apart."""
        if (
            self.coded
            or {"underlying", "root"} & self.fields.keys()
            or self.is_chosen("underlying")
        ):
            return
        vague = [at for at in self.header.candidates.get("name", ()) if at in self._spare()]
        at = columns.column_of_tickers(self.sample, vague, self.fields.get("strike"))
        is_known = "underlying" in self._supplied
        if at is not None and (not is_known or len(self.sample.commonest(at)) > 1):
            self._share("underlying", at)

    def _find_time_to_expiry(self) -> None:
        """It stands in for a date. Beside one, it is what a surface's volatilities go with."""
        heads = [slot.terms["expiry"] for slot in self.slots if "expiry" in slot.terms]
        if heads and not could_hold("expiry", heads[0]):
            unit = surfaces.unit_of(heads, self.sample)
            for slot in self.slots:
                slot.terms[unit.field] = slot.terms.pop("expiry")
            if unit.is_guess:
                self.warnings.append(
                    f"its columns are taken to be headed by {unit.field} to expiry; "
                    "write 7D or 7Y to say which"
                )
            return
        is_dated = self.coded or "expiry" in self.fields or bool(heads)
        is_asked = self.is_chosen("years") or self.is_chosen("days")
        may_be_surface = self.is_surface or "forward" in self.fields
        if not (may_be_surface or is_asked) and (is_dated or "expiry" in self._supplied):
            return
        if found := surfaces.time_to_expiry(self.header.candidates, self.sample):
            at, unit = found
            if is_asked or not is_dated or unit == surfaces.Unit("years"):
                self._share(unit.field, at)
                if unit.is_guess:
                    self.warnings.append(
                        f"{cells.shown(self.label(at))} is taken for {unit.field} to expiry; "
                        "say which with --column years=NAME or --column days=NAME"
                    )

    def _find_sides(self) -> None:
        """In a surface with a row for each of the bid, the mid and the ask, the mids count."""
        at = surfaces.column_of_sides(self.sample, self._spare()) if self.is_surface else None
        if at is None or len(words := self.sample.commonest(at)) == 1:
            return
        label = cells.shown(self.label(at))
        if not any(surfaces.is_middle(word) for word, _ in words):
            raise IngestError(
                f"going by {label}, its bids and asks are in rows of their own: give each a column"
            )
        self._share("side", at)
        self.notes.append(f"only the rows in which {label} says mid are read")

    def _lacking(self, body: Body) -> list[str]:
        """The terms of a contract that nothing gives."""
        first, candidates = self.fields, self.header.candidates
        if self.coded:
            return []
        if not self.sample.rows:  # only so that each bad row can say what is wrong with it
            first |= {term: candidates[term][0] for term in OF_A_CONTRACT if term in candidates}
            return []
        known = {*first, *self.slots[0].terms, *self._supplied}
        if "root" in known:
            known.add("underlying")
        if known.intersection(SPANS):
            known.add("expiry")
        if self.marked or len(body.titles.sides or body.banners.sides) == 1:
            known.add("type")
        if "type" in first:  # shares and futures have fewer terms
            kinds = self.sample.kinds_in(first["type"])
            known |= {"strike"} if kinds <= {"stock", "future"} else set()
            known |= {"expiry"} if kinds == {"stock"} else set()
        if "payoff" in known:
            known |= {"type", "strike"}
        for field in ("expiry", "type"):
            if field not in known and field in candidates:  # each row will say what is wrong
                for slot, side in zip(self.slots, self.header.sides, strict=True):
                    slot.columns[field] = side.candidates[field][0]
                known.add(field)
        return [field for field in OF_A_CONTRACT if field not in known]

    def _adopt_date(self) -> None:
        """One date all the way down a column that is named like a date is the day of the quotes."""
        first = self.fields
        at, expiry = self.spare_dates(), first.get("expiry")
        if self.coded and expiry is not None and self.header.names[expiry] == "parentdate":
            # JSON that is keyed by date may be so by expiry, or by the day of the quotes.
            keys = zip(self.sample.texts(expiry), self.sample.texts(first["symbol"]), strict=True)
            if not all(key == _expiry_in(name) for key, name in keys) and not _TIMED & first.keys():
                first["fetched_at"] = first.pop("expiry")
            return
        if at is None or expiry is None or not _DATE_WORD.search(self.header.names[at]):
            return
        dates = set(self.sample.texts(at))
        if len(dates) == 1 and dates != set(self.sample.texts(expiry)):
            self._share("fetched_at", at)
            label = cells.shown(self.header.labels[at])
            self.notes.append(f"the column {label} is taken for the date of the quotes")


def _given(dialect: Dialect) -> dict[str, Cell]:
    values = {"underlying": dialect.underlying, "expiry": dialect.expiry, **(dialect.fill or {})}
    given = {field: cells.to_cell(value) for field, value in values.items() if value is not None}
    for field, value in given.items():
        if not could_hold(field, value):
            raise IngestError(f"{cells.shown(value)} cannot fill the column {field}")
    return given


def _expiry_in(name: str) -> str:
    contract = cells.tried(read_symbol, name)
    return contract.expiry.isoformat() if contract else ""


def _is_marked_strike(cell: Cell) -> bool:
    return bool(MARKED_STRIKE.fullmatch(cells.text(cell)))
