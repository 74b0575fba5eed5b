"""Sources and file formats. Each yields snapshots of quotes, and none knows the database."""

from typing import Annotated

from pydantic import Field

from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.reader import read_file
from arbwatch.ingest.source import Context, Failure, IngestError, Source, SourceSettings
from arbwatch.ingest.sources.deribit import DeribitSettings
from arbwatch.ingest.sources.files import FilesSettings
from arbwatch.ingest.sources.http import HttpSettings
from arbwatch.ingest.sources.simulated import SimulatedSettings
from arbwatch.ingest.sources.tradier import TradierSettings
from arbwatch.ingest.writer import write_quotes

# A new kind of source is a module in `sources` and one more member here.
AnySource = Annotated[
    FilesSettings | HttpSettings | DeribitSettings | TradierSettings | SimulatedSettings,
    Field(discriminator="kind"),
]

__all__ = [
    "AnySource",
    "Context",
    "DeribitSettings",
    "Dialect",
    "Failure",
    "FilesSettings",
    "HttpSettings",
    "IngestError",
    "SimulatedSettings",
    "Source",
    "SourceSettings",
    "TradierSettings",
    "read_file",
    "write_quotes",
]
