"""Dividends by ex-date: a plain table, a data vendor's download, or Tradier's reply."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.reference.document import Document
from arbwatch.ingest.reference.table import Columns, Shape, Table, find_tables, match_columns
from arbwatch.ingest.reference.tickers import TICKER_COLUMN, key_of
from arbwatch.ingest.reference.titles import stated_date, stated_ticker, ticker_in_name
from arbwatch.market.records.reference import Dividends, Payment
from arbwatch.market.records.symbols import plain_symbol

_COLUMNS = {
    "symbol": (*TICKER_COLUMN, r"underlying|stock|code", r"parent(?:symbol|ticker|request|key)"),
    "date": (
        r"ex(?:div(?:idend)?|eff)?(?:date|dt|day)|exdiv(?:idend)?",
        r"date(?:time)?|timestamp",
    ),
    "amount": (
        r"(?:cash|gross)?(?:div(?:idend)?s?|distributions?)(?:cash|amount|amt|pershare)*(?:usd)?",
        r"(?:cash|gross)?(?:amount|amt)(?:pershare)?(?:usd)?|dps",
    ),
    "currency": (r"currency(?:id|code)?|ccy",),
}
_SHORTEST_HISTORY = 360  # days
# These are too vague to mean a dividend, unless they stand beside an ex-date.
_BESIDE_EX_DATE = {"amount": (r"rate|value|cash",)}


def _columns(names: Sequence[str]) -> Columns | None:
    found = match_columns(names, _COLUMNS)
    if "date" in found and names[found["date"]].startswith("ex"):
        found = match_columns(names, _BESIDE_EX_DATE) | found
    return found if {"date", "amount"} <= found.keys() else None


SHAPE = Shape("an ex-date and an amount", _columns, "amount".__eq__)


def read_dividends(document: Document) -> dict[str, Dividends]:
    """Each name's payments. A name whose only amount is 0 pays none."""
    return merge_dividends(map(_of_table, find_tables(document, SHAPE)))


def merge_dividends(parts: Iterable[Mapping[str, Dividends]]) -> dict[str, Dividends]:
    """Join lists that may overlap. Where two differ on a day, the larger amount holds."""
    merged: dict[str, Dividends] = {}
    for part in parts:
        for symbol, dividends in part.items():
            if merged.setdefault(symbol, dividends) is dividends:
                continue
            both = (dividends, merged[symbol])
            by_day = dict(sorted(payment for each in both for payment in each.payments))
            newer = max(both, key=lambda each: each.as_of or date.min)
            payments = tuple(Payment(*item) for item in by_day.items())
            merged[symbol] = Dividends(payments, newer.as_of, newer.source)
    return merged


def _of_table(table: Table) -> dict[str, Dividends]:
    only_name = "" if "symbol" in table.columns else _only_name(table)
    days = [line.day("date") for line in table.lines]
    # For each name, the amounts of each day. A row that is repeated counts once.
    amounts: dict[str, dict[date, set[float]]] = {}
    abroad, zeros = set(), defaultdict[str, set[date]](set)
    for line, day in zip(table.lines, days, strict=True):
        amount = line.number("amount")
        if not (symbol := only_name or key_of(line)):
            raise line.mistake("symbol", "is not a ticker")
        if amount is None or amount < 0 or line.text("amount").endswith("%"):
            raise line.mistake("amount", "is not an amount for one share; write 0 for none")
        if amount and day is None:
            raise line.mistake("date", "is missing")
        if not line.is_in_usd():
            abroad.add(symbol)
            continue
        by_day = amounts.setdefault(symbol, {})
        if amount and day:
            by_day.setdefault(day, set()).add(amount)
        elif day:
            zeros[symbol].add(day)
    # A history of prices has a zero on each day. A few weeks of those prove nothing.
    for symbol, span in zeros.items():
        if not amounts[symbol] and 0 < (max(span) - min(span)).days < _SHORTEST_HISTORY:
            del amounts[symbol]
            table.warn(f"{symbol} is left out, as its zeros span under a year")
    today = datetime.now(UTC).date()
    as_of = max((day for day in (stated_date(table), *days) if day and day <= today), default=None)
    for symbol in sorted(abroad - amounts.keys()):
        table.warn(f"{symbol} is left out, as its dividends are not in USD")
    return {
        symbol: Dividends(
            tuple(Payment(day, sum(paid)) for day, paid in sorted(by_day.items())),
            as_of,
            table.document.source,
        )
        for symbol, by_day in amounts.items()
    }


def _only_name(table: Table) -> str:
    document = table.document
    symbol = (
        document.dialect.underlying
        or stated_ticker(table)
        or ticker_in_name(table.sheet.name, any_case=False)
        or ticker_in_name(document.name, any_case=True)
    )
    if not symbol:
        raise IngestError(
            "it does not say whose dividends these are: add a column of tickers, "
            "or name the file after the ticker, such as XOM.csv"
        )
    table.note(f"no column has a ticker, so all rows are taken to be {symbol}'s")
    return plain_symbol(symbol)
