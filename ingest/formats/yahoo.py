"""A saved reply of Yahoo's option chain. It has neither sizes nor quote times."""

from dataclasses import replace
from typing import Any

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.dates import stated_time
from arbwatch.ingest.formats.fields import read_quotes
from arbwatch.ingest.formats.rows import Parsed, Rows, as_list, dig

_KEYS = {
    "symbol": "contractSymbol",
    "expiry": "expiration",
    "multiplier": "contractSize",
    **{
        key: key
        for key in ("underlying", "underlying_price", "type", "strike", "bid", "ask", "currency")
    },
}


def read_json(document: Any, origin: str) -> Parsed | None:
    """Read Yahoo's JSON, or return None if this is something else."""
    if error := dig(document, "optionChain", "error") or dig(document, "finance", "error"):
        said = cells.to_cell(dig(error, "description") or error)
        raise IngestError(f"it is an error from Yahoo: {cells.shown(said)}")
    if not isinstance(dig(document, "optionChain"), dict):
        return None
    results = as_list(dig(document, "optionChain", "result"))
    records = [
        {
            **(row if isinstance(row, dict) else {}),
            "type": kind,
            "underlying": dig(result, "underlyingSymbol"),
            "underlying_price": dig(result, "quote", "regularMarketPrice"),
        }
        for result in results
        for chain in as_list(dig(result, "options"))
        for kind in ("calls", "puts")
        for row in as_list(dig(chain, kind))
    ]
    times = (stated_time(dig(result, "quote", "regularMarketTime")) for result in results)
    parsed = read_quotes(Rows.from_records(records, _KEYS, origin))
    return replace(parsed, written_at=min(filter(None, times), default=None))
