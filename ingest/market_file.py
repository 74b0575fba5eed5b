"""Read a market file, however it was saved."""

from pathlib import Path

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.content import decode, load, load_json, unpack
from arbwatch.market.text import printable
from arbwatch.solver import Market, MarketError, market_from_json


def read_market(path: str | Path) -> Market:
    """Raise `IngestError`, which names the file and the mistake, if it is not a valid market."""
    data, _ = load(Path(path))
    try:
        text = decode(unpack(data), None).utf8
        if not text.lstrip().startswith(b"{"):
            raise IngestError("a market file is a JSON object; for quotes, use `arbwatch scan`")
        return market_from_json(load_json(text))
    except (IngestError, MarketError) as error:
        raise IngestError(f"{printable(str(path))}: {error}") from None
