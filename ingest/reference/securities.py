"""What a line of a holdings file is: a stock, cash, a money-market fund, a future, or else.

The issuer's own class for the line goes first. Many files have none, so the ticker and the name
must tell, although CASH and USD are real tickers and Dollar General is a stock.
"""

import re
from typing import NamedTuple

from arbwatch.ingest.reference.tickers import Ticker

_BY_CLASS = {
    "money market": r"money ?m|mmf|short.?term|sweep|liquidity|stif",
    "future": r"futur|^fut\b",
    "other": r"bond|fixed|swap|option|warrant|right|forward|fx|treasur|bill|note|debt|preferred",
    "cash": r"cash|currenc|collateral|margin",
}
_STOCK_CLASS = re.compile(r"equit|stock|share|reit|adr|receipt|common")
_MONEY_MARKET = re.compile(
    r"money m(?:ar)?k|\bmm(?:kt|f)\b|institutional liq|liquidity fund|\bcsh fnd\b|\bstif\b"
    r"|(?:trsy|treas\w*|gov\w*) (?:oblig|sl\b|portfolio|fund|& agency|cash)"
    r"|cash (?:mgmt|management|reserves?|central|fund)|prime (?:fund|portfolio)"
)
_CASH_WORD = re.compile(
    r"cash|dollars?|usd|currency|collateral|margin|liabilities|receivables?|payables?|assets"
    r"|dividends|euro|yen|sterling|franc"
)
_FILLER = re.compile(
    r"u|s|us|united|states|and|or|others?|net|less|pending|equivalents?|balance|component|offset"
    r"|in|of|excess|canadian|australian|japanese|pound|swiss|eur|gbp|cad|jpy"
)
_CASH_TICKER = re.compile(r"(?:.*[^A-Z])?(?:CASH|USD|USDOLLAR|CASHUSD)(?:[^A-Z].*)?")
_FUTURE_TICKER = re.compile(r"[A-Z]{1,4}[FGHJKMNQUVXZ]\d\d?(?: INDEX| COMDTY)?")
_FUTURE_NAME = re.compile(
    r"\be-?mini\b|\bfut(?:r|ures?)?\b.*\d\d|\b(?:mar|jun|sep|dec) ?(?:20)?\d\d$"
)
_DERIVATIVE_NAME = re.compile(r"\b(?:swap|trs|cvr|warrants?|rights|escrow|treasury bill)\b")
_STOCK_TICKER = re.compile(r"[A-Z]{1,10}\d{0,3}(?:\.[A-Z])?")
_US_EXCHANGE = re.compile(r"nasdaq|nyse|new york|cboe|bats|amex|arca|iex|otc|united states")
_LONGEST_CODE = 4  # of an exchange; the US has too many such codes to tell a foreign one by


class Security(NamedTuple):
    """What a file says of one line. Each text is in lower case, and empty if it is not given."""

    ticker: Ticker
    name: str
    asset_class: str
    exchange: str
    is_in_usd: bool
    price: float | None


def kind_of(security: Security, digits_are_usual: bool) -> str:
    """A `Holding.kind`. Where most tickers have digits, a digit does not mark a future."""
    for kind, pattern in _BY_CLASS.items():
        if re.search(pattern, security.asset_class):
            return kind
    symbol, name = security.ticker.symbol, security.name
    is_stock_ticker = bool(_STOCK_TICKER.fullmatch(symbol))
    if re.fullmatch(r"[A-Z]{3}XX", symbol) or _MONEY_MARKET.search(name):
        return "money market"
    if not (is_stock_ticker and _STOCK_CLASS.search(security.asset_class)):
        if _is_cash(security, is_stock_ticker):
            return "cash"
        if _DERIVATIVE_NAME.search(name):
            return "other"
        is_future_ticker = _FUTURE_TICKER.fullmatch(symbol) and not digits_are_usual
        if _FUTURE_NAME.search(name) or (is_future_ticker and security.is_in_usd):
            return "future"
    if "no market" in security.exchange or "unlisted" in security.exchange:
        return "other"
    if symbol and _is_foreign(security):
        return "foreign"
    return "stock" if is_stock_ticker else "other"


def _is_cash(security: Security, is_stock_ticker: bool) -> bool:
    words = set(re.findall(r"[a-z]+", security.name))
    telling = [word for word in words if not _FILLER.fullmatch(word)]
    if telling and all(map(_CASH_WORD.fullmatch, telling)):
        return True
    is_cash_ticker = bool(_CASH_TICKER.fullmatch(security.ticker.symbol))
    if not is_stock_ticker:
        return is_cash_ticker or "cash" in words
    names_a_company = bool(words) and "cash" not in words
    is_priced_as_stock = security.price not in (None, 1.0, 100.0)
    return is_cash_ticker and not (names_a_company or is_priced_as_stock)


def _is_foreign(security: Security) -> bool:
    """By where the line trades. A foreign company's US listing is a stock like any other."""
    is_named = len(security.exchange) > _LONGEST_CODE
    return (
        security.ticker.is_foreign
        or not security.is_in_usd
        or (is_named and not _US_EXCHANGE.search(security.exchange))
    )
