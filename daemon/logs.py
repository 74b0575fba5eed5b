"""Logging to standard error: one line an event, with the journal's priorities under systemd."""

import logging
import os
import sys
import time
from typing import TextIO

from arbwatch.daemon.redaction import redact
from arbwatch.market.text import printable

_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class LineFormatter(logging.Formatter):
    """For the journal, which keeps the time itself, each line starts with its priority."""

    def __init__(self, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        if self._journal:
            prefix = f"<{_PRIORITIES.get(record.levelno, 2)}>"
        else:
            stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
            prefix = f"{stamp} {record.levelname:<7} "
        lines = [record.getMessage()]
        if record.exc_info:
            lines += [f"  {line}" for line in self.formatException(record.exc_info).splitlines()]
        return "\n".join(prefix + printable(redact(line)) for line in lines)


class _StderrHandler(logging.StreamHandler[TextIO]):
    """Follows `sys.stderr`, which a progress bar replaces to keep other lines clear of itself."""

    def emit(self, record: logging.LogRecord) -> None:
        self.stream = sys.stderr
        super().emit(record)


def configure(level: str = "info") -> None:
    """Log arbwatch's own events from `level` up, and only the errors of its libraries."""
    handler = _StderrHandler()
    handler.setFormatter(LineFormatter(journal=_stderr_is_journal()))
    logging.basicConfig(level=logging.ERROR, handlers=[handler], force=True)
    logging.getLogger("arbwatch").setLevel(level.upper())
    # Apprise quotes parts of its URLs, and those hold tokens.
    logging.getLogger("apprise").disabled = True


def _stderr_is_journal() -> bool:
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
