"""What `scan`, `repair`, `replay` and `read` say about the quotes that they did and did not use."""

from collections import Counter
from collections.abc import Sequence

from arbwatch.daemon.cli.console import note, say
from arbwatch.daemon.runs.coverage import tally
from arbwatch.market.records.quotes import Reason, SetAside

_MOST_BAD_ROWS = 10


def print_remarks(warning: str, remarks: Sequence[str], as_json: bool) -> None:
    """Before the result; beside it, if that is JSON."""
    write = note if as_json else say
    if warning:
        write(warning, "bold yellow")
    for remark in remarks:
        write(remark, "yellow")
    if (warning or remarks) and not as_json:
        say()


def print_set_aside(quotes: Sequence[SetAside]) -> None:
    """Count the quotes set aside, and name the rows that could not be read."""
    print_bad_rows(quotes)
    if counts := Counter(quote.reason for quote in quotes):
        say(f"Set aside: {tally(counts)}. --json lists them.")


def print_bad_rows(quotes: Sequence[SetAside]) -> None:
    for row in [quote for quote in quotes if quote.reason is Reason.BAD_ROW][:_MOST_BAD_ROWS]:
        say(f"{row.quote}: {row.detail}", "yellow")
