"""A fund's holdings, from its issuer's file or any table of tickers with shares or weights."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.reference.document import Document
from arbwatch.ingest.reference.securities import Security, kind_of
from arbwatch.ingest.reference.table import (
    Columns,
    Line,
    Shape,
    Table,
    find_tables,
    first_date,
    match_columns,
)
from arbwatch.ingest.reference.tickers import TICKER_COLUMN, Ticker, read_ticker
from arbwatch.ingest.reference.titles import stated_date, stated_ticker, ticker_in_name
from arbwatch.market.records.reference import Holding, Holdings
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.text import listed, printable

_COLUMNS = {
    "symbol": (
        *TICKER_COLUMN,
        r"identifier|code|underlying|asset|stock|member|constituent",
        r"parentkey",
    ),
    "shares": (
        r"(?:(?:number|no|num)(?:of)?|index|basket|total)?(?:shares?|quantity|qty|units)"
        r"(?:held|owned|number|or|par|value|amount|contracts|quantity|principal|face|shares)*",
        r"nominal|position|holding",
    ),
    "weight": (
        r"(?:pct)?(?:index|fund|portfolio|etf|holdings?|market)?"
        r"(?:weight(?:ing)?s?|wgt|wt)(?:in)?(?:pct)?",
        r"pct(?:of)?(?:the)?(?:total)?(?:netassets?|assets|tna|nav|funds?|etf|portfolio|holdings?)",
        r"(?:holdings?|portfolio|fund|assets|netassets|allocation|mktval|marketvalue)pct",
        r"pct(?:of)?(?:marketvalue|total|index)|allocation|pct",
        r"weight.*|pctof.*(?:assets|nav)",
    ),
    "value": (r"(?:base)?(?:market|mkt)val(?:ue)?(?:usd?|base)?", r"value(?:usd)?"),
    "price": (r"(?:market|last|closing|close|share|base)?price(?:usd)?",),
    "name": (
        r"reportingname",
        r"(?:security|holdings?|company|issuer|long)?(?:name|description)",
        r"company|holdings?|security",
    ),
    "class": (
        r"(?:security|issue|asset|instrument|investment)type(?:name)?|assetclass|classofshares?",
        r"type",
    ),
    "currency": (r"(?:market|local|trading|traded)currency", r"currency(?:code)?|ccy"),
    "exchange": (r"(?:primary|listing)?exchange(?:name)?",),
    "fund": (
        r"(?:fund|etf|account|composite)(?:ticker|symbol)",
        r"fund|etf|account",
        r"parent(?:fund|etf)?(?:ticker|symbol)|parentfund",
    ),
    "date": (
        r"(?:parent)?(?:asof|effective|holdings?|trade|position)date|(?:parent)?asof",
        r"(?:parent)?date",
    ),
}
# Published weights add up to between 99.6% and 100.1%.
_LEAST_TOTAL, _MOST_STOCKS = 0.95, 1.05
_NOTABLE_WEIGHT = 0.01
_PERCENT_ABOVE = 5.0  # weights that add up to more than this are in percent


def _columns(names: Sequence[str]) -> Columns | None:
    found = match_columns(names, _COLUMNS)
    return found if "symbol" in found and found.keys() & {"shares", "weight"} else None


_NUMBERS = {"shares", "weight", "value", "price"}
SHAPE = Shape("a ticker, and shares or a weight", _columns, _NUMBERS.__contains__)


def read_holdings(document: Document, fund: str = "") -> Holdings:
    """Of a file that lists several funds, `fund` is read; of several days, the last."""
    table = next(find_tables(document, SHAPE))
    stated_fund, lines = _lines_of_fund(table, fund)
    as_of, lines = _lines_of_last_day(table, lines)
    holdings = list(_holdings(table, lines))
    members = _merged(table, [line for line in holdings if line.kind == "stock"])
    if not members:
        raise IngestError("none of its lines is a stock that is listed in the US")
    uncovered = [line for line in holdings if line.kind in ("foreign", "other") and line.weight]
    if (weight := sum(line.weight or 0.0 for line in uncovered)) > _NOTABLE_WEIGHT:
        names = listed([line.symbol for line in uncovered])
        table.warn(f"{weight:.1%} of the fund is neither US stocks nor cash: {names}")
    return Holdings(
        fund=stated_fund or stated_ticker(table) or ticker_in_name(document.name, any_case=False),
        as_of=as_of or stated_date(table),
        members=members,
        other=tuple(line for line in holdings if line.kind != "stock"),
        source=document.source,
    )


def shortfall(holdings: Holdings) -> str | None:
    """Why the lines cannot be a whole fund, if they cannot. Scaled up, they would misprice it."""
    weights = [line.weight for line in holdings.members if line.weight is not None]
    total = sum(weights) + sum(line.weight or 0.0 for line in holdings.other)
    if weights and total < _LEAST_TOTAL:
        return f"its weights add up to {total:.1%}, so it is cut short or lists only some holdings"
    if sum(weights) > _MOST_STOCKS:
        return (
            f"its stocks' weights add up to {sum(weights):.1%}; "
            'if they are numbers of shares, name the column "shares"'
        )
    return None


def _lines_of_fund(table: Table, wanted: str) -> tuple[str, list[Line]]:
    by_fund: dict[str, list[Line]] = {}
    for line in table.lines:
        by_fund.setdefault(read_ticker(line.text("fund")).symbol, []).append(line)
    funds = sorted(filter(None, by_fund))
    if len(funds) <= 1:
        return "".join(fund for fund in funds if fund.isalpha()), table.lines
    if wanted in funds:
        return wanted, by_fund[wanted]
    advice = f"but not {wanted}" if wanted else "so choose one with --underlying"
    raise IngestError(f"it lists the funds {printable(listed(funds))}, {advice}")


def _lines_of_last_day(table: Table, lines: list[Line]) -> tuple[date | None, list[Line]]:
    """A column that few lines fill, or in which no ticker has two days, dates only its lines."""
    dated = {(line.text("symbol"), line.text("date")) for line in lines}
    dated = {(symbol, day) for symbol, day in dated if day}
    written = {day for _, day in dated}
    if len(written) == 1 and 2 * len(dated) >= len({line.text("symbol") for line in lines}):
        return first_date(written, table.document.dialect.date_order), lines
    tickers = [symbol for symbol, _ in dated if symbol]
    if len(set(tickers)) == len(tickers):
        return None, lines
    last = max(filter(None, (line.day("date") for line in lines)), default=None)
    return last, [line for line in lines if line.day("date") in (last, None)]


def _holdings(table: Table, lines: list[Line]) -> Iterator[Holding]:
    tickers = [read_ticker(line.text("symbol")) for line in lines]
    with_digits = sum(cells.has_digit(ticker.symbol) for ticker in tickers)
    weights = _weights(table, lines)
    given = [name for name in ("shares", "weight") if any(line.number(name) for line in lines)]
    for line, ticker, weight in zip(lines, tickers, weights, strict=True):
        shares, security = line.number("shares"), _security(line, ticker)
        kind = kind_of(security, digits_are_usual=2 * with_digits > len(lines))
        for column in given if kind == "stock" else ():
            # With a dash, an issuer says that it holds none, or next to none.
            if line.number(column) is None and line.cell(column) not in ("-", "--", "---"):
                raise line.mistake(column, f"is missing for {ticker.symbol}")
        if kind == "stock" and ((weight or 0.0) if shares is None else shares) <= 0:
            kind = "other"  # sold short, or no longer held
        price = _price(security, kind, shares, _optional(line, "value"))
        label = ticker.symbol or line.text("name")[:64] or "-"
        yield Holding(printable(label), shares, weight, price, kind)


def _security(line: Line, ticker: Ticker) -> Security:
    texts = (line.text(column).lower() for column in ("name", "class", "exchange"))
    name, asset_class, exchange = texts
    price = _optional(line, "price")
    return Security(ticker, name, asset_class, exchange, line.is_in_usd(), price)


def _price(
    security: Security, kind: str, shares: float | None, value: float | None
) -> float | None:
    """What one of a line's shares is worth. iShares gives a dollar the price 100."""
    is_money = kind in ("cash", "money market")
    if shares and value and (is_money or not security.price):
        return round(value / shares, 6)
    if is_money:
        return 1.0 if security.is_in_usd else None
    return security.price or None


def _weights(table: Table, lines: list[Line]) -> list[float | None]:
    """Each line's fraction of the fund: as stated, or else by its market value."""
    written = [line.number("weight") for line in lines]
    if any(written):
        total = sum(filter(None, written))
        # A spreadsheet shows 0.05 as 5%, so a label with a percent sign does not settle it.
        is_fraction = total <= _PERCENT_ABOVE and not (
            table.stated_unit("weight") and not math.isclose(total, 1, abs_tol=0.05)
        )
        table.note(f"the weights are {'fractions' if is_fraction else 'in percent'}")
        return [weight if is_fraction else weight and round(weight / 100, 14) for weight in written]
    values = [_optional(line, "value") for line in lines]
    if (total := sum(filter(None, values))) <= 0:
        return [None] * len(lines)
    table.note("the weights are worked out from the market values")
    return [value and value / total for value in values]


def _optional(line: Line, column: str) -> float | None:
    with suppress(IngestError):
        return line.number(column)
    return None


def _merged(table: Table, stocks: list[Holding]) -> tuple[Holding, ...]:
    """One line for each stock: an issuer can list a lot that is on loan apart."""
    merged: dict[str, Holding] = {}
    for stock in stocks:
        key = plain_symbol(stock.symbol)
        if first := merged.get(key):
            table.warn(f"{stock.symbol} is listed twice; its lines are added up")
            stock = first._replace(
                shares=_sum(first.shares, stock.shares), weight=_sum(first.weight, stock.weight)
            )
        merged[key] = stock
    return tuple(merged.values())


def _sum(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first + second
