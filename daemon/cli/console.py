"""What every command shares: the consoles, tables, JSON output and the exit statuses."""

import json
import shlex
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table

from arbwatch.daemon.errors import BadInputError, CommandError
from arbwatch.daemon.redaction import redact
from arbwatch.market.text import printable

# Markup is off, because much of what is printed comes from feeds. Style with `rich.text.Text`.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

typed: ContextVar[tuple[str, ...]] = ContextVar("typed", default=())  # the command line

_UNLIMITED_WIDTH = 1000
_ITEMS_AT_ONCE = 1000
_MOST_ROWS_FITTED = 300  # Rich takes over a millisecond for a row


class _TextTable(Table):
    """A table in which text from a feed stays text."""

    def add_row(self, *cells: Any, **options: Any) -> None:
        safe = (printable(cell) if isinstance(cell, str) else cell for cell in cells)
        super().add_row(*safe, **options)


def new_table(*headers: str) -> Table:
    """A plain table. A header that starts with > is aligned to the right."""
    table = _TextTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        right = header.startswith(">")
        table.add_column(header.lstrip(">"), justify="right" if right else "left", overflow="fold")
    return table


def print_table(table: Table) -> None:
    """Fit a table to the terminal; in a pipe or a file, keep each row on one line."""
    if table.row_count > _MOST_ROWS_FITTED:
        _print_plainly(table)
    elif out.is_terminal:
        out.print(table)
    else:
        for line in out.render_lines(table, out.options.update_width(_UNLIMITED_WIDTH), pad=False):
            out.out("".join(segment.text for segment in line).rstrip())


def _print_plainly(table: Table) -> None:
    columns = []
    for column in table.columns:
        cells = [str(column.header).replace("\n", " "), *map(str, column.cells)]
        width, pad = max(map(len, cells)), str.rjust if column.justify == "right" else str.ljust
        columns.append([pad(cell, width) for cell in (cells[0], "─" * width, *cells[1:])])
    sys.stdout.writelines("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def say(text: str = "", style: str | None = None) -> None:
    """Print one line of the result. On a terminal it wraps between words, never inside a path."""
    text = printable(text)
    if out.is_terminal:
        hanging = " " * (len(text) - len(text.lstrip()) + 2)
        text = textwrap.fill(
            text,
            out.width,
            subsequent_indent=hanging,
            break_long_words=False,
            break_on_hyphens=False,
        )
    out.print(text, style=style, soft_wrap=True)


def note(text: str, style: str | None = "dim") -> None:
    """Print one line beside the result, on standard error."""
    err.print(printable(redact(text)), style=style, soft_wrap=True)


def print_json(document: Any, compact: bool = False) -> None:
    """Print the one document of a `--json` run; `compact` suits one that holds a large measure."""
    print(json.dumps(document, indent=None if compact else 2, allow_nan=False))


def print_json_lists(head: Mapping[str, Any], **lists: Iterable[Any]) -> None:
    """Print one object of `head` and these lists, holding only a few items at a time."""
    encode, write = json.JSONEncoder(allow_nan=False, check_circular=False).encode, sys.stdout.write
    write("{\n" + ",\n".join(f"  {encode(key)}: {encode(value)}" for key, value in head.items()))
    for key, items in lists.items():
        write(f",\n  {encode(key)}: [")
        rest, opening = iter(items), "\n    "
        while chunk := [*islice(rest, _ITEMS_AT_ONCE)]:
            # Nobody reads a list this long, and one call for all its items is much quicker.
            lines = [encode(chunk)[1:-1]] if len(chunk) == _ITEMS_AT_ONCE else map(encode, chunk)
            write(opening + ",\n    ".join(lines))
            opening = ",\n    "
        write("\n  ]" if opening.startswith(",") else "]")
    write("\n}\n")


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Turn an expected failure into one message and its exit status. Also a decorator."""
    try:
        yield
    except Exception as error:
        status = exit_status(error)
        if status is None:
            raise
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        first, *more = message.split("\n")
        note(f"error: {first}", "red")
        for line in more:
            note(f"  {line.strip()}", "red")
        if remedy := getattr(error, "remedy", ()):
            note(f"Try: {_command_with(remedy)}", None)
        raise typer.Exit(status) from None


def _command_with(options: tuple[str, ...]) -> str:
    """The command as it was typed, with more options."""
    words = typed.get()
    at = words.index("--") if "--" in words else len(words)
    return shlex.join(("arbwatch", *words[:at], *options, *words[at:]))


def exit_status(error: Exception) -> int | None:
    """The status for a failure that is expected, or None for a bug."""
    from arbwatch.ingest import IngestError
    from arbwatch.solver import MarketError
    from arbwatch.store.database import StoreError, UnusableError

    wrong_path = (
        FileNotFoundError,
        FileExistsError,
        IsADirectoryError,
        NotADirectoryError,
        PermissionError,
    )
    if isinstance(error, (BadInputError, IngestError, MarketError, UnusableError, *wrong_path)):
        return 2
    if isinstance(error, CommandError | StoreError | OSError):
        # Typer ends quietly when the reader of a pipe has had enough.
        return None if isinstance(error, BrokenPipeError) else 1
    return None


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total). It shows only on a terminal, and clears at the end."""
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
