"""Cboe's delayed quotes: its JSON, and the title lines of its CSV."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dates import NEW_YORK, stated_time
from arbwatch.ingest.formats.fields import read_quotes
from arbwatch.ingest.formats.rows import Parsed, Rows, dig

_KEYS = {"symbol": "option", **{key: key for key in ("bid", "ask", "bid_size", "ask_size")}}
_STAMP = re.compile(r"[A-Z]{3,9} \d\d?,? +\d{4} (?:at|@) \d\d?:\d\d(?: [AP]M)?(?: E[SD]?T)?", re.I)
_TICKER = re.compile(r"([\^_$]?[A-Z.]{1,6}) \(.*\)")


@dataclass(frozen=True)
class Title:
    """What the lines above the header say."""

    constants: dict[str, Cell] = field(default_factory=dict)
    written_at: datetime | None = None  # the download, which can be days after the quotes


def read_title(lines: Sequence[Sequence[Cell]]) -> Title:
    """Read `NAME,Last: 1.0,…` (since 2021) or `TICKER (NAME),1.0,…`, and the time below it."""
    constants: dict[str, Cell] = {}
    written_at = None
    for line in lines:
        texts = [cells.text(cell) for cell in line]
        if stamp := _STAMP.search(", ".join(texts)):
            written_at = stated_time(stamp[0], NEW_YORK)
        last: list[Cell] = [text[5:] for text in texts if text.lower().startswith("last:")]
        if len(line) > 1 and not last and (ticker := _TICKER.fullmatch(texts[0])):
            constants["underlying"] = ticker[1]
            last = [line[1]]
        if last:
            with suppress(ValueError, IngestError):  # the quotes stand without it
                constants["underlying_price"] = cells.number(last[0], cells.decimal_mark(last, "."))
    return Title(constants, written_at)


def read_json(document: Any, origin: str) -> Parsed | None:
    """Read Cboe's JSON, or return None if this is something else."""
    data = dig(document, "data")
    if not isinstance(records := dig(data, "options"), list):
        return None
    # `timestamp` is only when the file was built; the underlying's last trade dates the quotes.
    rows = Rows.from_records(
        records,
        _KEYS,
        origin,
        underlying=data.get("symbol") or document.get("symbol"),
        underlying_price=data.get("current_price"),
        quoted_at=stated_time(data.get("last_trade_time"), NEW_YORK),
    )
    return replace(read_quotes(rows), written_at=stated_time(document.get("timestamp")))
