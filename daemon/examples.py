"""The made-up files of the manual's examples. They are dated, so every day gives one result.

The fund's monthly options are quoted at a higher volatility than any of its members'. Each chain
alone is free of arbitrage, but the members' options cover the fund's for less than it is bid.
"""

import math
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from importlib.resources import files
from typing import NamedTuple

import numpy as np

_DAY = date(2026, 6, 1)
_QUOTED_AT = f"{_DAY}T15:00:00-04:00"
_WEEKLY, _MONTHLY = date(2026, 6, 12), date(2026, 7, 17)
_RATE = 0.04
_TENORS = {"1 Mo": 4.02, "3 Mo": 4.05, "6 Mo": 4.03, "1 Yr": 3.98, "2 Yr": 3.95, "5 Yr": 4.10}
_FUND_SHARES = 1_000_000
_CASH = 0.10  # for each of the fund's shares
_STRIKES_A_SIDE = 6
_HALF_SPREAD = 0.03
_SIZE = 500
_TREE_STEPS = 200


class _Stock(NamedTuple):
    symbol: str
    price: float
    held: float  # for each of the fund's shares
    strike_step: float
    volatilities: dict[date, float]  # by expiry
    dividend: float = 0.0  # a quarter; none falls before the last expiry


_MEMBERS = (
    _Stock("AAA", 100.0, 0.4, 2.5, {_WEEKLY: 0.28, _MONTHLY: 0.28}, 0.25),
    _Stock("BBB", 60.0, 0.6, 2.5, {_MONTHLY: 0.30}, 0.12),
    _Stock("CCC", 40.0, 0.55, 1.0, {_MONTHLY: 0.32}),
    _Stock("DDD", 19.0, 0.1, 0.0, {}),
)
_FUND = _Stock("FUND", 100.0, 0.0, 2.5, {_WEEKLY: 0.22, _MONTHLY: 0.48}, 0.17)


def example_files() -> dict[str, str]:
    """Each file's name and text."""
    shipped = sorted((files("arbwatch.deploy") / "examples").iterdir(), key=lambda file: file.name)
    return {
        **{file.name: file.read_text("utf-8") for file in shipped if file.name.endswith(".csv")},
        "fund-quotes.csv": _csv(_quotes()),
        "fund-holdings.csv": _csv(_holdings()),
        "rates.csv": _csv(_rates()),
        "dividends.csv": _csv(_dividends()),
        "borrow.csv": _csv(_borrow()),
    }


def _csv(rows: Iterable[Iterable[object]]) -> str:
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def _quotes() -> Iterator[Iterable[object]]:
    contract = "underlying", "expiry", "type", "strike"
    sides = "bid", "ask", "bid_size", "ask_size"
    yield *contract, *sides, "exercise", "underlying_price", "currency", "quoted_at"
    for stock in (_FUND, *_MEMBERS):
        common = (stock.price, "USD", _QUOTED_AT)
        prices = (f"{stock.price - 0.01:.2f}", f"{stock.price + 0.01:.2f}")
        yield stock.symbol, "", "stock", "", *prices, 100 * _SIZE, 100 * _SIZE, "", *common
        steps = range(-_STRIKES_A_SIDE, _STRIKES_A_SIDE + 1)
        for expiry in stock.volatilities:
            for kind, sign in (("call", 1), ("put", -1)):
                for strike in (stock.price + step * stock.strike_step for step in steps):
                    fair = _american(stock, expiry, strike, sign)
                    bid = max(math.floor(100 * (fair - _HALF_SPREAD)), 0) / 100
                    ask = math.ceil(100 * (fair + _HALF_SPREAD)) / 100
                    quote = (f"{bid:.2f}", f"{ask:.2f}", _SIZE if bid else 0, _SIZE)
                    yield stock.symbol, expiry, kind, f"{strike:g}", *quote, "american", *common


def _american(stock: _Stock, expiry: date, strike: float, sign: int) -> float:
    """The price on a binomial tree (Cox, Ross and Rubinstein)."""
    step = (expiry - _DAY).days / 365 / _TREE_STEPS
    up, growth = math.exp(stock.volatilities[expiry] * math.sqrt(step)), math.exp(_RATE * step)
    chance = (growth - 1 / up) / (up - 1 / up)
    values = np.zeros(_TREE_STEPS + 2)
    for level in range(_TREE_STEPS, -1, -1):
        prices = stock.price * up ** np.arange(-level, level + 1, 2)
        held = (chance * values[1:] + (1 - chance) * values[:-1]) / growth
        values = np.maximum(held, sign * (prices - strike))
    return float(values[0])


def _holdings() -> Iterator[Iterable[object]]:
    yield "Ticker Symbol:", _FUND.symbol
    yield "Holdings:", f"As of {_DAY}"
    yield "Ticker", "Name", "Shares", "Price", "Weight (%)"
    for stock in _MEMBERS:
        weight = f"{100 * stock.held * stock.price / _FUND.price:.2f}"
        shares = round(stock.held * _FUND_SHARES)
        yield stock.symbol, f"{stock.symbol} Inc", shares, stock.price, weight
    yield "-", "US Dollar", round(_CASH * _FUND_SHARES), 1, f"{100 * _CASH / _FUND.price:.2f}"


def _rates() -> Iterator[Iterable[object]]:
    """In the layout of the Treasury's par yield curve."""
    yield "Date", *_TENORS
    for day in (_DAY, _DAY - timedelta(days=3)):
        yield f"{day:%m/%d/%Y}", *(f"{rate:.2f}" for rate in _TENORS.values())


def _dividends() -> Iterator[Iterable[object]]:
    yield "symbol", "ex_date", "amount"
    for stock in (_FUND, *_MEMBERS):
        if not stock.dividend:
            yield stock.symbol, "", 0
        for quarter in range(4, 0, -1) if stock.dividend else ():
            yield stock.symbol, _DAY + timedelta(weeks=11 - 13 * quarter), stock.dividend


def _borrow() -> Iterator[Iterable[object]]:
    yield "symbol", "date", "fee (%)"
    yield from ((stock.symbol, _DAY, 0.3) for stock in (_FUND, *_MEMBERS))
