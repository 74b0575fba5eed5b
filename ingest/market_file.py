"""Read a market file, however it was saved."""

from pathlib import Path

from arbwatch.ingest.errors import IngestError, located
from arbwatch.ingest.formats.content import decode, load, load_json, unknown_code_page, unpack
from arbwatch.solver import Market, MarketError, market_from_json

_LARGE = 2**23  # bytes; more is not parsed just to say what is wrong with it


def read_market(path: str | Path, encoding: str | None = None) -> Market:
    """Raise `IngestError`, which names the file and the mistake, if it is not a valid market."""
    data, _ = load(Path(path))
    with located(path):
        decoded = decode(unpack(data), encoding)
        text = decoded.utf8
        if not text.lstrip().startswith(b"{"):
            raise IngestError("a market file is a JSON object; for quotes, use `arbwatch scan`")
        if decoded.guessed:
            raise unknown_code_page("it has")
        if len(text) > _LARGE and b'"instruments"' not in text:
            raise IngestError("it is JSON, but not a market file: it has no instruments")
        try:
            return market_from_json(load_json(text))
        except MarketError as error:
            raise IngestError(str(error)) from None
