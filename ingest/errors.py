"""The failure that every reader and source raises."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arbwatch.market.text import printable


class IngestError(Exception):
    """A file or a feed could not be read. The message names the cause and holds no secret.

    `remedy` holds the options of the command line that would settle it, if there are any.
    """

    def __init__(self, message: str = "", remedy: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.remedy = remedy

    def at(self, place: str) -> "IngestError":
        """The same failure, with the name of a file or a row in front."""
        kind = type(self) if isinstance(self, TooLarge | NoQuotes) else IngestError
        return kind(f"{place}: {self}", self.remedy)


class TooLarge(IngestError):
    """Too much to hold at once, though it may be read in batches."""


class NoQuotes(IngestError):
    """A file that is about something else, as a licence in an archive is."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the name of a file or a source in front of any `IngestError` that the block raises."""
    try:
        yield
    except IngestError as error:
        raise error.at(printable(str(place))) from None


@contextmanager
def accessing(path: Path) -> Iterator[None]:
    """Turn the system's complaint about a file into an `IngestError` that names it."""
    try:
        yield
    except OSError as error:
        raise IngestError(f"{printable(str(path))}: {error.strerror}") from None
