"""Names and durations as people read them."""

from datetime import timedelta


def printable(text: str) -> str:
    """Spell out newlines and escape codes, so that text from a feed stays text on a terminal."""
    if text.isprintable():
        return text
    return "".join(it if it.isprintable() else ascii(it)[1:-1] for it in text)


def spoken(duration: timedelta) -> str:
    """A duration in the largest unit of which it holds two."""
    seconds = duration.total_seconds()
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.3g} seconds"
