"""Tell which kind of reference data a file holds, for a reader who was not told."""

import re
from contextlib import suppress
from typing import NamedTuple

from arbwatch.ingest.errors import IngestError, located
from arbwatch.ingest.reference import borrow, dividends, holdings, rates
from arbwatch.ingest.reference.document import Document
from arbwatch.ingest.reference.table import column_name, find_headers
from arbwatch.ingest.tables.account import Account
from arbwatch.market.records.reference import Reference

_SHAPES = {
    "holdings": holdings.SHAPE,
    "dividends": dividends.SHAPE,
    "borrow": borrow.SHAPE,
    "rates": rates.SHAPE,
}
_OF_QUOTES = re.compile(r"(?:best|call|put)?(?:bid|ask)(?:price|px|size|iv)?|strike")


class Recognised(NamedTuple):
    kind: str  # holdings, dividends, borrow or rates
    figures: Reference
    account: Account


def recognise(document: Document) -> Recognised | None:
    """None if it is no kind of reference data. Raise `IngestError` if it is one, but is bad."""
    if (kind := _kind_of(document)) is None:
        return None
    with located(document.source):
        return Recognised(kind, _read(kind, document), document.account)


def _kind_of(document: Document) -> str | None:
    for kind, shape in _SHAPES.items():
        with suppress(IngestError):
            names = map(column_name, find_headers(document, shape)[0].labels)
            return None if any(map(_OF_QUOTES.fullmatch, names)) else kind
    return None


def _read(kind: str, document: Document) -> Reference:
    if kind == "dividends":
        return Reference(dividends=dividends.read_dividends(document))
    if kind == "borrow":
        return Reference(borrow=borrow.read_borrow(document))
    if kind == "rates":
        return Reference(curves=rates.curves_of([rates.read_rates(document)]))
    held = holdings.read_holdings(document, document.dialect.underlying or "")
    if reason := holdings.shortfall(held):
        document.account.warnings.append(f"a scan would refuse this file: {reason}")
    return Reference(holdings={held.fund: held})
