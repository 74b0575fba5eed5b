"""The quotes that `inspect` and `bounds` work on: those in files, or else the stored ones."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from arbwatch.daemon.config import Config
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.pipeline.stored_quotes import load_book
from arbwatch.daemon.reference import load_reference
from arbwatch.daemon.runs.quote_files import QuoteFile, read_latest
from arbwatch.ingest import Dialect, IngestError
from arbwatch.market.conventions.book import Book
from arbwatch.market.conventions.payoffs import PayoffSettings
from arbwatch.market.scans.engine import Rules
from arbwatch.market.scans.valuation import PayoffMarket, market_for


def book_of(
    files: Sequence[Path], dialect: Dialect, as_of: datetime | None, config: Config
) -> tuple[Book, list[QuoteFile]]:
    """The quotes in these files, with how each was read; without files, the stored quotes."""
    inputs = [_read(file, dialect, as_of) for file in files]
    book = Book(config.assumptions) if files else load_book(config)
    for given in inputs:
        book.update(given.snapshot)
    return book, inputs


def rules_of(config: Config) -> Rules:
    limit = config.scan.time_limit.total_seconds()
    return Rules(config.assumptions, config.baskets, load_reference(config), limit)


def payoff_market(
    book: Book,
    config: Config,
    spec: dict[str, Any],
    expiry: date | None,
    as_of: datetime | None,
    where: str,
) -> PayoffMarket:
    """The repaired market. The expiry may be left out if the payoff's assets have only one.

    `where` completes "no quotes are …".
    """
    payoff = PayoffSettings(name="bounds", payoff=spec, expiry=expiry or date.min)
    if not (days := [*payoff.expiries(book.series.values())]):
        names = ", ".join(sorted(payoff.assets)) or "a constant payoff"
        raise BadInputError(f"no quotes are {where} for {names}")
    if (expiry is None and len(days) > 1) or (expiry and expiry > days[-1]):
        raise BadInputError(f"choose --expiry from {', '.join(map(str, days))}")
    payoff = payoff.model_copy(update={"expiry": expiry or days[0]})
    rules = rules_of(config)
    quotes = book.quotes(payoff.underlyings(config.baskets, rules.reference))
    market = market_for(payoff, quotes, rules, as_of)
    if payoff.day(date.min) < market.quoted_at.date():
        raise BadInputError(f"--expiry: {expiry} is before the quotes")
    return market


def _read(file: Path, dialect: Dialect, as_of: datetime | None) -> QuoteFile:
    """`--expiry` picks one of a file's expiries, and stands in only for a file that has none."""
    try:
        return read_latest(file, dialect.model_copy(update={"expiry": None}), as_of)
    except IngestError:
        if dialect.expiry is None:
            raise
    return read_latest(file, dialect, as_of)
