"""From the names in a row to the columns that could hold each field, for one side or for two."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType
from typing import NamedTuple

from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.fields import could_hold
from arbwatch.ingest.grids.aliases import ALIASES, plain, plain_names
from arbwatch.ingest.grids.blocks import Row
from arbwatch.ingest.grids.layouts import GENERAL, LAYOUTS, Layout, recognise

Candidates = dict[str, list[int]]  # for each field, the columns that it could be in, best first
_Index = Mapping[str, Sequence[tuple[str, int]]]  # a name's fields, and its rank in each

QUOTES = ("bid", "ask")
SURFACES = (("bid_iv", "ask_iv"), ("price",), ("iv",))  # a surface has one of these, best first
SURFACE_FIELDS = {field for prices in SURFACES for field in prices}
EVERY_CELL = "*"  # in place of a column's name: the cells of a grid of strikes by expiries

_SIDES = {"call": ("calls", "call", "ce", "c"), "put": ("puts", "put", "pe", "p")}
_OF_A_PRICE = ("bid", "ask", "price", "bid_size", "ask_size", "sizes", "bid_time", "ask_time")
_OF_ONE_SIDE = (*_OF_A_PRICE, "symbol", "name")
_OTHER_THING = re.compile(r"size|qty|iv|vol|time|date|exch|ch(?:an)?g|prev|under|stock|spread|pct")
_TO_EXPIRY = ("expiry", "years", "days")
_CORNER = re.compile(r" ?[\\/|] ?| vs?\.? | by ")  # as in Strike \ Expiry
_SECOND_COPY = re.compile(r"\.1$|_[xy]$")  # as pandas renames a column that it has twice
_DESCRIBED = re.compile(r" \(([a-z]\w+)\)$")  # Expiration Date of the Option (exdate)
_NSE_SIDE = re.compile(r"^(?:ce|pe|calls|puts)")


class Side(NamedTuple):
    """The columns of one quote in a row."""

    candidates: Candidates
    type: str = ""  # call or put, if the columns' names say it
    terms: Mapping[str, Cell] = MappingProxyType({})  # in a grid, what heads its column
    is_guessed: bool = False  # no name says what the first column of the grid holds


@dataclass(frozen=True, slots=True)
class Header:
    width: int
    labels: tuple[str, ...]  # as written, without the empty ones at the end
    names: tuple[str, ...]  # as compared
    layout: Layout
    sides: tuple[Side, ...]  # two for a call and a put side by side; in a grid, one for each column

    @property
    def candidates(self) -> Candidates:
        """Those of its first side, which stands for all."""
        return self.sides[0].candidates

    @property
    def is_surface(self) -> bool:
        """Whether it has one price or volatilities, and nothing like a bid or an ask."""
        fields = self.candidates.keys()
        if not fields.isdisjoint(QUOTES) or not any(fields >= set(kind) for kind in SURFACES):
            return False
        # Bids and asks under unknown names must not be passed over for a last price.
        is_chosen = any(name.endswith(("=price", "iv")) and "=" in name for name in self.names)
        return is_chosen or not all(self.named_like(side) for side in QUOTES)

    def named_like(self, field: str) -> list[str]:
        """The labels that hold a field's name, and do not show that they are of something else."""
        pairs = zip(self.labels, self.names, strict=True)
        return [label for label, name in pairs if field in name and not _OTHER_THING.search(name)]

    @property
    def is_grid(self) -> bool:
        return bool(self.sides[0].terms)

    @property
    def price_column(self) -> int:
        """One that has a number in most rows of quotes."""
        fields = filter(self.candidates.__contains__, ("ask", "ask_iv", "price", "iv"))
        return self.candidates[next(fields)][0]

    @property
    def missing(self) -> list[str]:
        """What a row must name to be a header at all. The rest may come from elsewhere."""
        present = {*self.candidates, *self.sides[0].terms}
        named = present & {"strike", "symbol", "name", "payoff"}
        if self.is_surface:
            return [] if named else ["strike"]
        contract = [] if named or present >= {"underlying", "type"} else ["strike"]
        return [field for field in (*contract, *QUOTES) if field not in present]


def read_header(row: Row, chosen: Mapping[str, str] | None = None) -> Header:
    """Read a row as if it were the header. `chosen` has the user's column for some fields."""
    labels = [cells.text(cell) for cell in row]
    while labels and not plain(labels[-1]):
        labels.pop()
    names = _names(labels)
    layout = recognise({*names, *(_NSE_SIDE.sub("", name) for name in names)})
    index: _Index = _index(LAYOUTS.index(layout) if layout is not GENERAL else None)
    if chosen:
        index = _with_choices(index, chosen, labels, names)
    shared = _candidates(enumerate(names), index)
    sides = _by_prefix(names, index, shared, QUOTES) or _by_repeats(names, shared, QUOTES)
    if not sides and shared.keys().isdisjoint(QUOTES):
        sides = _across(labels, index, shared)
        for prices in SURFACES:
            sides = sides or _by_prefix(names, index, shared, prices)
            sides = sides or _by_repeats(names, shared, prices)
            if shared.keys() >= set(prices):
                break
    return Header(len(row), tuple(labels), tuple(names), layout, sides or (Side(shared),))


def columns_called(theirs: str, labels: Sequence[str]) -> list[int]:
    """The columns that the user means by a name, or by a position such as #5."""
    if re.fullmatch(r"#[1-9]\d{0,3}", theirs):
        return [int(theirs[1:]) - 1][: int(theirs[1:]) <= len(labels)]
    exact = [at for at, label in enumerate(labels) if label == theirs]
    return exact or [at for at, label in enumerate(labels) if plain(label) == plain(theirs) != ""]


def column_options(columns: Mapping[str, str]) -> tuple[str, ...]:
    """The remedy that names those fields' columns on the command line."""
    return tuple(word for pair in columns.items() for word in ("--column", "=".join(pair)))


def _names(labels: Sequence[str]) -> list[str]:
    short = {label: match[1] for label in labels if (match := _DESCRIBED.search(label))}
    if 2 * len(set(short.values())) > len(labels):
        labels = [short.get(label, label) for label in labels]
    names = [plain(_SECOND_COPY.sub("", label)) for label in labels]
    return [name if names.count(name) > 1 else plain(labels[at]) for at, name in enumerate(names)]


@cache
def _index(number: int | None) -> _Index:
    layout = GENERAL if number is None else LAYOUTS[number]
    index, ignored = defaultdict(list), plain_names(layout.ignored)
    for field in {**ALIASES, **layout.columns}:
        names = plain_names(f"{layout.columns.get(field, '')} {ALIASES.get(field, '')}")
        for rank, name in enumerate(names):
            if name not in ignored:
                index[name].append((field, rank))
    return dict(index)


def _with_choices(
    index: _Index, chosen: Mapping[str, str], labels: Sequence[str], names: list[str]
) -> _Index:
    """Leave each chosen field no other column, and rename the chosen columns so that they match."""
    dropped = {*chosen, *(["fetched_at", "time_of_day"] if "quoted_at" in chosen else [])}
    for prices in SURFACES:  # to name a surface's column is to ask for that surface
        if any(ours.removeprefix("call_").removeprefix("put_") in prices for ours in chosen):
            others = {*QUOTES, *SURFACE_FIELDS} - {*prices}
            dropped |= others if chosen.keys().isdisjoint(QUOTES) else set()
    index = {name: [use for use in uses if use[0] not in dropped] for name, uses in index.items()}
    for ours, theirs in chosen.items():
        side, _, field = ours.partition("_")
        side, field = (side, field) if side in _SIDES else ("", ours)
        index[f"={field}"] = [(field, -1)]
        for at in columns_called(theirs, labels) if theirs else ():
            names[at] = f"{side}={field}"
    return index


def _candidates(names: Iterable[tuple[int, str]], index: _Index) -> Candidates:
    found: Candidates = {}
    uses = ((rank, at, field) for at, name in names for field, rank in index.get(name, ()))
    for _, at, field in sorted(uses):
        found.setdefault(field, []).append(at)
    return found


def _across(labels: Sequence[str], index: _Index, shared: Candidates) -> tuple[Side, ...]:
    """A side for each column of a grid: strikes down and expiries across, or the reverse."""
    named = {at for columns in shared.values() for at in columns}
    heads = [at for at, label in enumerate(labels) if at not in named and cells.has_digit(label)]
    valued = [at for prices in SURFACES for at in shared.get(prices[0], ())]
    if not heads or not heads[0] or any(valued):  # the first cell may say what the others hold
        return ()
    numbers = all(could_hold("strike", labels[at]) for at in heads)
    dates = all(could_hold("expiry", labels[at]) for at in heads)
    spans = all(could_hold("years", labels[at]) for at in heads)
    if not (dates or spans) or len({labels[at] for at in heads}) < len(heads):
        return ()
    corner, *rest = (plain(part) for part in _CORNER.split(labels[0]))
    down = _candidates([(0, corner)], index) | shared
    if is_guessed := bool(valued or not (corner or shared)) and heads[0] == 1:
        down = {"expiry" if numbers and not dates else "strike": [0]}
    if "strike" in down and down.keys().isdisjoint(_TO_EXPIRY):
        units = [unit for unit in _TO_EXPIRY if unit in _candidates(enumerate(rest), index)]
        term = units[0] if len(units) == 1 else "expiry"
    elif numbers and "strike" not in down and not down.keys().isdisjoint(_TO_EXPIRY):
        term = "strike"
    else:
        return ()
    value = "price" if "=price" in index or "price" in shared else "iv"
    down = {field: columns for field, columns in down.items() if field not in SURFACE_FIELDS}
    return tuple(Side(down | {value: [at]}, "", {term: labels[at]}, is_guessed) for at in heads)


def _by_prefix(
    names: Sequence[str], index: _Index, shared: Candidates, prices: tuple[str, ...]
) -> tuple[Side, ...]:
    """Sides that the names tell apart, as C_BID and P_BID do, or bid_call and bid_put."""
    named = {}
    for kind, marks in _SIDES.items():
        stripped = [
            (at, rest or "price")  # a column that is called just Call
            for at, name in enumerate(names)
            if name and name not in index
            for mark in marks
            for rest in (name.removeprefix(mark), name.removesuffix(mark))
        ]
        if (own := _candidates(stripped, index)).keys() >= set(prices):
            named[kind] = own
    if len(named) == 2:
        shared = {field: at for field, at in shared.items() if field not in _OF_ONE_SIDE}
    elif prices[0] in shared:
        return ()
    return tuple(
        Side({field: own.get(field, []) + shared.get(field, []) for field in own | shared}, kind)
        for kind, own in named.items()
    )


def _by_repeats(
    names: Sequence[str], found: Candidates, prices: tuple[str, ...]
) -> tuple[Side, ...]:
    """Sides under the same names, once on the left and once on the right."""
    twice = all(field in found and names.count(names[found[field][0]]) == 2 for field in prices)
    if not twice or len(found.get("type", ())) == 1:
        return ()
    # Cboe heads the columns of symbols Calls and Puts.
    headed = sorted((names.index(f"{kind}s"), kind) for kind in _SIDES if f"{kind}s" in names)
    sides = []
    for half in range(2):
        own: Candidates = {}
        for field, columns in found.items():
            for at in columns:
                copies = [other for other in columns if names[other] == names[at]]
                if at == copies[half] if len(copies) == 2 else field not in _OF_ONE_SIDE:
                    own.setdefault(field, []).append(at)
        kind = ""
        if len(headed) == 2:
            at, kind = headed[half]
            own["symbol"] = [at, *own.get("symbol", [])]
        sides.append(Side(own, kind))
    return tuple(sorted(sides, key=lambda side: side.type))
