"""Which of its candidate columns holds each field, going by the cells in them.

A name alone misleads: `underlying` may hold a price, `settlement` too, and `symbol` a ticker or a
contract's name. A column whose cells do not fit is passed over, so it never refuses a file.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from datetime import date
from functools import partial
from operator import itemgetter

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Column, Floats
from arbwatch.ingest.formats.contracts import contract_type
from arbwatch.ingest.formats.dates import ORDERS, Clock
from arbwatch.ingest.formats.dialect import DecimalMark
from arbwatch.ingest.formats.fields import could_hold, decimal_mark, read_numbers
from arbwatch.ingest.formats.rows import Rows
from arbwatch.ingest.formats.symbols import is_contract
from arbwatch.ingest.grids.blocks import Row
from arbwatch.ingest.grids.header import Candidates, Header

SIZES = re.compile(r"(.+?) ?[x*×] ?(.+)", re.I)  # 12 x 30
MARKED_STRIKE = re.compile(r"(.*\d) ?([CP])")  # 19.50C
TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?[a-z]{1,4})?", re.I)
IN_PERCENT = ("iv", "bid_iv", "ask_iv", "rate", "dividend_yield")  # perhaps

_ALWAYS_NEEDED = ("bid", "ask", "strike", "payoff")
_BY_ROLE = ("underlying", "root", "symbol", "name", "quoted_at", "fetched_at", "time_of_day")
_TIMES = ("fetched_at", "last_trade")
_PRICE = re.compile(r"\d[\d,.]*[.,]\d*[1-9]\d*")
_TICKER = re.compile(r"[$^_.]?[A-Z][A-Z0-9&./-]{0,14}")
_MOST_CELLS_TRIED = 30
_MOST_DAYS_APART = 4  # a quote and the trading day that it counts towards, over a long weekend


class Sample:
    """The first rows of a table, by which its columns are judged."""

    def __init__(self, header: Header, rows: Sequence[Row], mark: DecimalMark | None) -> None:
        """`mark` is the decimal mark, if the user has given it."""
        self.header, self._mark = header, mark
        width = len(header.names)
        self.rows = [row for row in rows if len(row) >= width]
        self.passed_over: dict[int, str] = {}  # a column that was named like a field, and why
        self._commonest: dict[int, list[tuple[Cell, int]]] = {}

    def texts(self, column: int) -> list[str]:
        return [cells.text(row[column]) for row in self.rows]

    def numbers(self, *columns: int) -> Floats:
        """Those columns, one after another."""
        return self.as_numbers([row[at] for at in columns for row in self.rows])

    def as_numbers(self, written: Sequence[Cell]) -> Floats:
        """NaN stands for what cannot be read, and a sign for percent is overlooked."""
        column = Column.of(written).changed(without_percent)
        try:
            mark = self._mark or decimal_mark([column], ".")
        except IngestError:
            mark = ","
        return read_numbers(Rows({"": column}, len(written), str), mark, "")

    def commonest(self, column: int) -> list[tuple[Cell, int]]:
        """Some cells that are not blank, each with its count."""
        if column not in self._commonest:
            counts = Counter(map(itemgetter(column), self.rows)).most_common(_MOST_CELLS_TRIED)
            self._commonest[column] = [pair for pair in counts if not cells.is_blank(pair[0])]
        return self._commonest[column]

    def share(self, column: int, test: Callable[[Cell], object]) -> float | None:
        """How many of a column's cells pass, out of those that are not blank."""
        counts = self.commonest(column)
        passed = sum(count for cell, count in counts if test(cell))
        return passed / sum(count for _, count in counts) if counts else None

    def types_in(self, column: int) -> set[str]:
        """Which of calls and puts a column holds, if it holds hardly anything but types."""
        is_typed = self.fits(column, partial(could_hold, "type"), 0.9)
        return {"call", "put"} & self.kinds_in(column) if is_typed else set()

    def kinds_in(self, column: int) -> set[str | None]:
        """The types of contract that its cells name, shares and futures included."""
        return {cells.tried(contract_type, cell) for cell, _ in self.commonest(column)} - {None}

    def fits(self, column: int, test: Callable[[Cell], object], least: float = 0.5) -> bool:
        return (self.share(column, test) or 0) >= least

    def holds_contracts(self, column: int) -> bool:
        """Whether it holds contracts' names in a known notation."""
        return (self.share(column, is_contract) or 0) > 0.2

    def holds_dates(self, column: int) -> bool:
        """Whether it holds what can only be dates, which a number of five digits need not be."""
        return self.fits(column, _is_date)


def without_percent(cell: Cell) -> Cell:
    return cells.text(cell).removesuffix("%").rstrip() if isinstance(cell, str) else cell


def choose(found: Candidates, sample: Sample, words: Collection[str]) -> dict[str, int]:
    """The column of each field. `words` are the fields in which the layout has its own codes."""
    names = sample.header.names
    chosen = {field: columns[0] for field, columns in found.items() if "=" in names[columns[0]]}
    for field, columns in found.items():
        if field not in chosen and field not in _BY_ROLE:
            test = cells.text if field in words else partial(_fits, field)
            if (column := _best(field, columns, sample, test)) is not None:
                chosen[field] = column
    chosen = _names(found, sample, chosen) | _times(found, sample, chosen) | chosen
    # A bid and an ask with a column called Size on either side.
    flanking = [at for at in found.get("sizes", ()) if names[at] == "size"]
    inside = chosen.get("bid", 0), chosen.get("ask", 0)
    if len(flanking) == 2 and flanking[0] < inside[0] < inside[1] < flanking[1]:
        chosen = {"bid_size": flanking[0], "ask_size": flanking[1]} | chosen
    return chosen


def column_of_types(sample: Sample, chosen: dict[str, int]) -> int | None:
    """A column of calls and puts under any name, if the one chosen for types holds neither.

    A lone letter proves nothing, since C and P also stand for exchanges and conditions.
    """
    names, named = sample.header.names, chosen.get("type")
    if named is not None and ("=" in names[named] or sample.types_in(named)):
        return None
    for at in range(len(names)):
        start = [row[at] for row in sample.rows[:5]]
        if at not in chosen.values() and any(could_hold("type", cell) for cell in start):
            kinds, words = sample.types_in(at), sample.commonest(at)
            if len(kinds) == 2 or (kinds and len(cells.text(words[0][0])) > 1):
                return at
    return None


def column_of_tickers(sample: Sample, columns: Sequence[int], strike: int | None) -> int | None:
    """The first of those columns that holds what look like tickers."""
    for at in columns:
        if sample.fits(at, _is_ticker, 0.9) and not _names_contracts(at, strike, sample):
            return at
    return None


def _is_ticker(cell: Cell) -> bool:
    return bool(_TICKER.fullmatch(cells.text(cell))) and not could_hold("type", cell)


def _fits(field: str, cell: Cell) -> bool:
    if field == "sizes":
        return bool(SIZES.fullmatch(cells.text(cell)))
    if field == "strike" and MARKED_STRIKE.fullmatch(cells.text(cell)):
        return True
    cell = without_percent(cell) if field in IN_PERCENT else cell
    return could_hold("quoted_at" if field in _TIMES else field, cell)


def _best(
    field: str, columns: Sequence[int], sample: Sample, test: Callable[[Cell], object]
) -> int | None:
    if len(columns) == 1 and field in _ALWAYS_NEEDED:
        return columns[0]
    shares = {column: sample.share(column, test) for column in columns}
    fitting = [column for column, share in shares.items() if share is not None and share >= 0.5]
    blank = [column for column, share in shares.items() if share is None]
    best = next(iter(fitting or blank), None)
    if best is None:
        if field in _ALWAYS_NEEDED:
            return columns[0]  # each row will say what is wrong with it
        if field not in ("sizes", "last_trade"):
            sample.passed_over.setdefault(columns[0], f"it does not hold the {field}")
        return None
    names = sample.header.names
    for twin in fitting:
        if twin != best and names[twin] == names[best] and sample.texts(twin) != sample.texts(best):
            if field in (*_ALWAYS_NEEDED, "expiry", "type"):
                raise IngestError(
                    f"the header has two columns for {field}; remove one, or choose with --column",
                    ("--column", f"{field}=#{best + 1}"),
                )
            sample.passed_over[best] = "another column has the same name"
            return None
    return best


def _names(found: Candidates, sample: Sample, chosen: dict[str, int]) -> dict[str, int]:
    """Tell tickers from contracts' names and from prices."""
    naming = ("symbol", "name", "root", "underlying")
    coded = [at for field in naming for at in found.get(field, ()) if sample.holds_contracts(at)]
    names = {"symbol": coded[0]} if coded else {}
    for field in ("root", "underlying"):
        for at in found.get(field, ()):
            if at in coded or at in chosen.values() or not any(sample.texts(at)):
                continue
            if sample.fits(at, lambda cell: _PRICE.fullmatch(cells.text(cell))):
                if field == "underlying":
                    names.setdefault("underlying_price", at)
            elif _names_contracts(at, chosen.get("strike"), sample):
                sample.passed_over[at] = "it names each contract, in no known notation"
            else:
                names.setdefault(field, at)
    # A name in no known notation is still the one to trade by.
    spare = [at for at in found.get("symbol", ()) if at not in names.values()]
    if spare:
        names.setdefault("symbol", spare[0])
    return names


def _names_contracts(column: int, strike: int | None, sample: Sample) -> bool:
    """Whether taking the column for the ticker would make a chain of each strike."""
    if strike is None or not sample.share(column, lambda cell: cells.has_digit(cells.text(cell))):
        return False
    strikes = defaultdict(set)
    for name, level in zip(sample.texts(column), sample.texts(strike), strict=True):
        strikes[name].add(level)
    lone = {
        level
        for name, (level, *others) in strikes.items()
        if not others
        and cells.has_digit(name)
        and (len(name) >= 7 or re.split(r"[.,]", level)[0] in name or name.isdigit())
    }
    several = sum(len(levels) > 1 for levels in strikes.values())
    return len(lone) >= 3 and several <= len(strikes) / 10


def _times(found: Candidates, sample: Sample, chosen: dict[str, int]) -> dict[str, int]:
    """The best column of quote times: a trading day gives way to a time on or near that day."""
    free = {
        field: [at for at in found.get(field, ()) if at not in chosen.values()]
        for field in ("quoted_at", "fetched_at", "time_of_day")
    }
    clocks = [at for at in free["time_of_day"] if sample.fits(at, _is_time_of_day)]
    times = {"time_of_day": clocks[0]} if clocks else {}
    for field in ("quoted_at", "fetched_at"):
        dated = [at for at in free[field] if sample.fits(at, partial(could_hold, "quoted_at"))]
        if dated:
            first = dated[0]
            if not sample.fits(first, _is_midnight):
                return {field: first}
            for at in dated[1:]:
                if not sample.fits(at, _is_midnight) and _on_near_days(first, at, sample):
                    return {field: at}
            return {field: first, **times}
        for at in free[field]:
            if at not in clocks and sample.share(at, cells.text):
                sample.passed_over[at] = "it holds no dates that can be read"
        if "bid_time" in chosen or "ask_time" in chosen:
            break
    # A column that starts out blank may have times further down.
    blank = [at for at in free["quoted_at"] if sample.share(at, cells.text) is None]
    return {"quoted_at": blank[0]} if blank else {}


def _is_date(cell: Cell) -> bool:
    return len(cells.text(cell)) > 5 and could_hold("expiry", cell)


def _is_time_of_day(cell: Cell) -> bool:
    return bool(TIME_OF_DAY.fullmatch(cells.text(cell)))


def _is_midnight(cell: Cell) -> bool:
    return any(cells.tried(Clock(order).is_midnight, cell) for order in ORDERS)


def _on_near_days(first: int, second: int, sample: Sample) -> bool:
    def days(cell: Cell) -> list[date]:
        return [day for order in ORDERS if (day := cells.tried(Clock(order).day, cell))]

    def are_near(one: Cell, other: Cell) -> bool:
        return any(abs((a - b).days) <= _MOST_DAYS_APART for a in days(one) for b in days(other))

    pairs = list({(row[first], row[second]): None for row in sample.rows})[:_MOST_CELLS_TRIED]
    return sum(are_near(*pair) for pair in pairs) >= 0.9 * len(pairs)
