"""Opening a configured source, for the daemon or for a one-off scan."""

import logging
from collections.abc import Callable, Sequence

from arbwatch.ingest import Context, IngestError, Source, SourceSettings
from arbwatch.market.quotes import Snapshot

log = logging.getLogger(__name__)


def open_source(settings: SourceSettings, context: Context) -> Source:
    """Open a source, with its name in any complaint."""
    try:
        return settings.open(context)
    except IngestError as error:
        raise IngestError(f"source {settings.name}: {error}") from None


def refiner(
    source: Source, deliver: Callable[[Snapshot], object]
) -> Callable[[Sequence[str]], None] | None:
    """A function that fetches sizes and delivers them, or None if the source has none to add."""
    if type(source).refine is Source.refine:
        return None

    def refine(symbols: Sequence[str]) -> None:
        try:
            snapshot = source.refine(symbols)
        except IngestError as error:
            log.warning("sizes could not be fetched: %s", error)
            return
        if snapshot is not None:
            deliver(snapshot)

    return refine
