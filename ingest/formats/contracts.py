"""Which contract each row quotes: from its own columns, from its name, or from both."""

import re
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.column import Flags, Floats, Known
from arbwatch.ingest.formats.content import load_json
from arbwatch.ingest.formats.dates import ORDERS, Clock
from arbwatch.ingest.formats.dialect import DateOrder
from arbwatch.ingest.formats.draft import BLANK, CALL, OTC, PUT, STOCK, Draft
from arbwatch.ingest.formats.rows import Rows
from arbwatch.ingest.formats.symbols import (
    COIN_NOTATIONS,
    CURRENCIES,
    read_occ,
    read_symbol,
    unwrapped,
)

# What a symbol says. `ticker` is the symbol itself, if it is in no notation.
_NAMED = np.dtype(
    [("expiry", "i8"), ("strike", "f8")]
    + [(word, "i4") for word in ("root", "type", "notation", "currency", "ticker")]
)
_NO_DAY = int(np.iinfo(np.int64).min)  # NaT, as a count of days
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_CENTURY = 36525  # days
_SATURDAY = 2  # in days since 1970, modulo 7
_TYPES = {
    "": "",
    "otc": "otc",
    **dict.fromkeys(("call", "calls", "c", "ce", "call option"), "call"),
    **dict.fromkeys(("put", "puts", "p", "pe", "put option"), "put"),
    **dict.fromkeys(("future", "futures", "fut"), "future"),
    **dict.fromkeys(("stock", "share", "shares", "equity"), "stock"),
}
_ADJUSTMENT = re.compile(r"(?<=[A-Z])\d$")  # as in AAPL1


def read_contracts(rows: Rows, draft: Draft, clock: Clock, strike: Floats, divisor: float) -> None:
    """Set the columns that identify a contract. A row that contradicts its symbol is rejected.

    The draft also gets each symbol's `notation` and `named_currency`, or blanks.
    """
    symbol, named = _read_symbols(rows, draft)
    coded = named["root"] != BLANK
    kind = _read_types(rows, draft)
    stock = kind == STOCK

    expiry = _expiries(rows, clock, named["expiry"])
    expiry, named["expiry"] = _reconcile_expiries(expiry, named["expiry"])
    if "strike" not in rows:
        named["strike"] /= divisor
    strike, named["strike"] = _reconcile_strikes(strike / divisor, named["strike"])
    root = draft.read_words(rows, "root", _ticker)
    underlying = draft.read_words(rows, "underlying", _ticker)
    underlying = np.where(
        stock & (underlying == BLANK) & (root == BLANK), named["ticker"], underlying
    )
    symbol[~coded & (named["ticker"] == underlying)] = ""

    draft["notation"] = named["notation"].copy()
    has_root = (root != BLANK) & ~draft.among("notation", COIN_NOTATIONS)  # those name the coin
    for name, differs in (
        ("type", (kind != BLANK) & (kind != named["type"])),
        ("expiry", (expiry != _NO_DAY) & (expiry != named["expiry"])),
        ("strike", np.abs(strike - named["strike"]) > 1e-3),
        ("root", has_root & (root != named["root"])),
    ):
        rows.reject(coded & differs, f"the {name} differs from the one in the symbol")
    draft["type"] = kind = np.where(coded, named["type"], kind)
    expiry = np.where(coded, named["expiry"], expiry)
    strike = np.where(coded & np.isnan(strike), named["strike"], strike)
    root = np.where(root != BLANK, root, np.where(coded, named["root"], underlying))
    slipped = draft.renamed(underlying, lambda name: name.removesuffix(".")) == root
    underlying = np.where(slipped, root, underlying)
    if (unnamed := underlying == BLANK).any():
        underlying[unnamed] = draft.renamed(root[unnamed], partial(_ADJUSTMENT.sub, ""))

    rows.reject(stock & (strike > 0), "shares have no strike")
    expiry[stock] = _NO_DAY
    draft["underlying"], draft["root"] = underlying, root
    draft["expiry"] = expiry.view("datetime64[D]").astype("datetime64[s]")
    draft["strike"] = np.where((kind == CALL) | (kind == PUT), strike, np.nan)
    draft["symbol"], draft["named_currency"] = symbol, named["currency"].copy()
    _require_terms(rows, draft)


def _read_types(rows: Rows, draft: Draft) -> NDArray[np.int32]:
    """Each row's type, which is otc if it has a payoff. The draft gets the payoffs."""
    payoff = draft.read_words(rows, "payoff", _payoff)
    kind = draft.read_words(rows, "type", contract_type)
    kind[(kind == BLANK) & (payoff != BLANK)] = OTC
    rows.reject((kind == OTC) & (payoff == BLANK), "an OTC quote needs a payoff")
    rows.reject((kind != OTC) & (payoff != BLANK), "a row with a payoff must have the type otc")
    if "payoff" in rows:
        draft["payoff"] = payoff
    return kind


def _require_terms(rows: Rows, draft: Draft) -> None:
    kind, undated = draft["type"], np.isnat(draft["expiry"]) & np.isnan(draft.peek("years"))
    unknown = "the symbol is not an OCC symbol, nor in another known notation"
    for name, missing in (
        ("underlying", draft["underlying"] == BLANK),
        ("expiry", undated & (kind != STOCK)),
        ("type", kind == BLANK),
        ("strike", ((kind == CALL) | (kind == PUT)) & np.isnan(draft["strike"])),
    ):
        if missing.any():
            rows.reject(missing & (draft["symbol"] != ""), f"no {name}, and {unknown}")
            rows.reject(missing, f"no {name}")


def _read_symbols(
    rows: Rows, draft: Draft, skip: Flags | None = None
) -> tuple[NDArray[np.object_], dict[str, NDArray[Any]]]:
    """Each row's symbol, and the fields of `_NAMED` that it gives."""
    known_symbols = known_terms = None
    if "symbol" in rows and len(texts := rows["symbol"].texts):
        occ = read_occ(texts)
        terms = np.zeros(len(occ.positions), _NAMED)
        terms["root"] = np.array(list(map(draft.code, occ.roots)))[occ.root]
        terms["type"] = np.array([draft.code(each.type) for each in occ.series])[occ.of_series]
        terms["expiry"] = np.array([_days(each.expiry) for each in occ.series])[occ.of_series]
        terms["strike"] = occ.strike
        terms["notation"], terms["currency"] = draft.code("OCC"), draft.code(CURRENCIES["OCC"])
        known_terms = Known(occ.positions, terms)
        texts = texts if len(occ.positions) == len(texts) else texts.take(occ.positions)
        symbols = texts.to_numpy(zero_copy_only=False)
        known_symbols = Known(occ.positions, symbols)
    symbol = rows.read("symbol", _symbol, object, skip, known_symbols)
    named = rows.read("symbol", partial(_named, draft), _NAMED, skip, known_terms)
    return symbol, {field: named[field] for field in _NAMED.names or ()}


def contract_type(cell: Cell) -> str:
    return cells.keyword(cell, _TYPES, "call or put")


def order_of_expiries(rows: Rows) -> DateOrder | None:
    """The order of day and month, if the symbols bear out one reading of the expiries only."""
    if not any(_is_ambiguous(cell) for cell in rows.distinct("expiry")):
        return None
    everywhere = np.ones(len(rows.good), bool)
    named = _read_symbols(rows, Draft(0), everywhere)[1]["expiry"]
    first, second = (_read_as(rows, order, everywhere) == named for order in ORDERS)
    proven = [(first & ~second).any(), (second & ~first).any()]
    return ORDERS[proven.index(True)] if sum(proven) == 1 else None


def _is_ambiguous(cell: Cell) -> bool:
    try:
        Clock().day(cell)
    except (ValueError, IngestError) as error:
        return isinstance(error, IngestError)
    return False


def _read_as(rows: Rows, order: DateOrder, skip: NDArray[np.bool_]) -> NDArray[np.int64]:
    return rows.read("expiry", lambda cell: _days(Clock(order).day(cell)), np.int64, skip=skip)


def _expiries(rows: Rows, clock: Clock, from_symbol: NDArray[np.int64]) -> NDArray[np.int64]:
    """Days since 1970. Where a row's symbol holds the date, that settles an ambiguous one."""
    coded = from_symbol != _NO_DAY
    expiry = rows.read("expiry", lambda cell: _days(clock.day(cell)), np.int64, skip=coded)
    unsettled = coded & (expiry == _NO_DAY)
    if unsettled.any():
        for order in ORDERS:
            other = _read_as(rows, order, coded)
            expiry = np.where(unsettled & (expiry != from_symbol), other, expiry)
    return expiry


def _reconcile_expiries(
    stated: NDArray[np.int64], named: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Make the column and the symbol agree where they differ by a vendor's convention.

    Monthly options once expired on Saturdays, and vendors shift one date or the other by a day.
    It is a convention if most rows of that expiry share it; one such row alone is a mistake.
    """
    both = (stated != _NO_DAY) & (named != _NO_DAY)
    named = np.where(both & (named - stated == _CENTURY), stated, named)
    stated = stated.copy()
    for day in np.unique(named[both & (stated != named)]).tolist():
        series = both & (named == day)
        saturday = day % 7 == _SATURDAY
        for shift in (1, -1, -2) if saturday else (1, -1):
            shifted = series & (stated == day + shift)
            if 2 * shifted.sum() > series.sum():
                stated[shifted] = named[shifted] = day + min(shift, 0) * saturday
    return stated, named


def _reconcile_strikes(
    stated: NDArray[np.float64], named: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Where the column or the symbol counts in thousandths throughout, the other is right."""
    if np.array_equal(stated, named):
        return stated, named
    compared = np.count_nonzero(np.isfinite(stated) & np.isfinite(named))
    for large, small in ((stated, named), (named, stated)):
        scaled = np.abs(large - 1000 * small) < 0.5
        if 2 * scaled.sum() > compared:
            return np.where(scaled, small, stated), np.where(scaled, small, named)
    return stated, named


def _days(day: date | None) -> int:
    return _NO_DAY if day is None else day.toordinal() - _EPOCH_DAY


def _ticker(cell: Cell) -> str:
    # Vendors mark an index as ^SPX, _SPX or $SPX.
    return cells.name(cell).upper().lstrip("^_$ ")


def _symbol(cell: Cell) -> str:
    return cells.name(unwrapped(cell))


def _named(draft: Draft, cell: Cell) -> tuple[float, ...]:
    if (contract := read_symbol(cell)) is None:
        return _NO_DAY, np.nan, BLANK, BLANK, BLANK, BLANK, draft.code(_ticker(unwrapped(cell)))
    currency = contract.currency or CURRENCIES.get(contract.notation, "")
    words = contract.root, contract.type, contract.notation, currency, ""
    return _days(contract.expiry), contract.strike, *map(draft.code, words)


def _payoff(cell: Cell) -> str:
    if cells.is_blank(cell):
        return ""
    written = str(cell).strip()
    if len(written) > limits.MAX_PAYOFF:
        raise ValueError(f"is longer than {limits.MAX_PAYOFF:,} characters")
    try:
        payoff = load_json(written.encode())
    except IngestError as error:
        raise ValueError(f"cannot be read: {error}") from None
    if not isinstance(payoff, dict):
        raise ValueError("is not a JSON object")
    return written
