"""Names, amounts and durations as people read them."""

from collections.abc import Sequence
from datetime import timedelta

_IN_CENTS = {"USD", "USDC", "USDT", "EUR", "GBP", "CHF", "CAD", "AUD", "BRL", "INR"}
_MOST_NAMED = 6


def printable(text: str) -> str:
    """Spell out newlines and escape codes, so that text from a feed stays text on a terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def spoken(duration: timedelta) -> str:
    """A duration in the largest unit of which it holds two."""
    seconds = duration.total_seconds()
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.3g} seconds"


def counted(count: int, noun: str) -> str:
    """Such as "1 leg" or "1,200 legs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], last: str = " and ") -> str:
    """Such as "A, B and C", or the first few of many."""
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"
    return last.join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def number(value: float, places: int = 6) -> str:
    """A price or a quantity, without trailing zeros or an exponent."""
    if 0 < abs(value) < 1e-3:
        places += 4
    text = f"{round(value, places) + 0.0:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def money(amount: float, currency: str) -> str:
    """To the cent; a coin needs more places."""
    if currency in _IN_CENTS:
        return f"{round(amount, 2) + 0.0:,.2f} {currency}"
    return f"{number(amount, 8)} {currency}"
