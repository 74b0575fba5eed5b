"""Dividends from Tradier's fundamentals, for the symbols whose quotes a source fetches."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from threading import Event
from urllib.parse import urlencode

from arbwatch.ingest.client import body, document
from arbwatch.ingest.credentials import redact
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.reference.dividends import read_dividends
from arbwatch.ingest.reference.document import Document
from arbwatch.ingest.reference.table import NoTable
from arbwatch.ingest.remote import Reply
from arbwatch.ingest.sources.tradier import TradierSettings, spelled_for_tradier
from arbwatch.market.records.reference import Dividends

_SYMBOLS_AT_ONCE = 25  # each can have decades of payments
_SHARE_OF_RATE = 1 / 11  # what the default of 110 requests a minute leaves of Tradier's 120


def fetch_dividends(
    settings: TradierSettings, symbols: Sequence[str], folder: Path, stop: Event
) -> dict[str, Dividends]:
    """A symbol with no payments is left out: Tradier says the same of one that it does not know."""
    rate = max(1.0, settings.requests_per_minute * _SHARE_OF_RATE)
    client, token = settings.model_copy(update={"requests_per_minute": rate}).sign_in(folder, stop)
    root = settings.url.rstrip("/").removesuffix("/v1")
    found: dict[str, Dividends] = {}
    try:
        for start in range(0, len(symbols), _SYMBOLS_AT_ONCE):
            batch = map(spelled_for_tradier, symbols[start : start + _SYMBOLS_AT_ONCE])
            query = urlencode({"symbols": ",".join(batch)})
            found |= client.get(f"{root}/beta/markets/fundamentals/dividends?{query}", _read)
    except IngestError as error:
        raise IngestError(redact(f"Tradier: {error}", [token.get_secret_value()])) from None
    today = datetime.now(UTC).date()
    return {symbol: replace(dividends, as_of=today) for symbol, dividends in found.items()}


def _read(reply: Reply) -> dict[str, Dividends]:
    if not isinstance(document(reply), list):
        raise IngestError("the reply is not a list of symbols' dividends")
    try:
        return read_dividends(Document("", "Tradier", body(reply), Dialect()))
    except NoTable:
        return {}
