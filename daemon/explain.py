"""Findings in a trader's words, for the terminal, the log and notifications alike."""

import math
from datetime import datetime
from typing import TYPE_CHECKING

from arbwatch.market.records.results import Kind, Leg, MarketKey, Ticket
from arbwatch.market.text import money as money
from arbwatch.market.text import number as number

if TYPE_CHECKING:  # it loads SQLAlchemy, which --help can do without
    from arbwatch.store.records import FindingSummary

FRACTIONS = "Some quantities are fractions of a lot: rounding them voids the proof."


def market_name(key: MarketKey) -> str:
    """Such as "IBM 2021-05-21", "SPX 2021-05-21 am calendar" or "BTC 2021-05-21 at deribit"."""
    words = [key.name, str(key.expiry), "am" if key.settlement == "am" else ""]
    words += ["" if key.kind == Kind.SINGLE else key.kind, key.venue and f"at {key.venue}"]
    return " ".join(filter(None, words))


def price(value: float, places: int = 6) -> str:
    """With two decimals at least, so that a column of them lines up."""
    whole, _, decimals = number(value, places).partition(".")
    return f"{whole}.{decimals:0<2}"


def brief_price(value: float) -> str:
    """To the cent, or to four places if it is small; nothing for NaN."""
    return "" if math.isnan(value) else price(value, 2 if abs(value) >= 1 else 4)


def moment(instant: datetime | None) -> str:
    """A time in UTC, to the second."""
    return instant.strftime("%Y-%m-%d %H:%M:%SZ") if instant else ""


def side(leg: Leg) -> str:
    return "buy" if leg.quantity > 0 else "sell"


def order(leg: Leg) -> str:
    """Such as "sell 2 × IBM 2021-05-21 130 call at 4.1"."""
    venue = f" on {leg.venue}" if leg.venue else ""
    words = (
        f"{side(leg)} {number(abs(leg.quantity))} × {leg.contract} at {number(leg.price)}{venue}"
    )
    if leg.amount is None or leg.unit in ("contracts", "shares"):
        return words
    return f"{words}, an order for {amount(leg)}"


def amount(leg: Leg) -> str:
    """The order's size as its venue takes it, such as "2 contracts" or "80,030 USD"."""
    size = abs(leg.quantity) if leg.amount is None else leg.amount
    is_one = size == 1 and leg.unit in ("contracts", "shares")
    return f"{number(size)} {leg.unit.removesuffix('s') if is_one else leg.unit}"


def financing(ticket: Ticket, currency: str) -> str:
    """The cash side of a trade, or nothing if it has none or its notes tell it."""
    amount = money(abs(ticket.cash), currency)
    if amount == money(0, currency) or "cash" in ticket.notes:
        return ""
    if ticket.cash > 0:
        return f"lend today, to receive {amount} at expiry"
    return f"borrow today, to repay {amount} at expiry"


def standing(summary: "FindingSummary") -> str:
    """Such as "executable, confirmed" or "closed (expired)"."""
    if summary.closed_at:
        return f"closed ({summary.closed_by})"
    return f"{summary.grade}, confirmed" if summary.confirmed else str(summary.grade)


def headline(summary: "FindingSummary") -> str:
    """One line that says which finding this is and what it is worth."""
    profit = money(summary.profit, summary.key.currency)
    return f"{market_name(summary.key)}: {profit}, {standing(summary)}"
