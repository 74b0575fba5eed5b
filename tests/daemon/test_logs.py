import logging
import sys

from arbwatch.daemon.logs import LineFormatter
from arbwatch.daemon.redaction import conceal


def line(message, *, journal, exc_info=None):
    record = logging.LogRecord("arbwatch", logging.WARNING, "", 0, "%s", (message,), exc_info)
    record.created = 0
    return LineFormatter(journal).format(record)


def test_text_from_a_feed_cannot_forge_a_line_or_colour_the_terminal():
    assert line("a\n<0>b\x1b[31m", journal=True) == r"<4>a\n<0>b\x1b[31m"
    assert line("é", journal=False) == "1970-01-01T00:00:00Z WARNING é"


def test_secrets_are_masked_in_messages_and_tracebacks():
    conceal("a-token-of-ours")
    try:
        raise ValueError("a-token-of-ours")
    except ValueError:
        text = line("postgresql://me:p@ss@db/arb", journal=True, exc_info=sys.exc_info())
    assert text.startswith("<4>postgresql://me:***@db/arb\n")
    assert "a-token-of-ours" not in text
    assert all(each.startswith("<4>") for each in text.splitlines())
