"""For `bounds`: from quotes to a payoff's market, and back to hedges in contracts."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import Any

from arbwatch.daemon.cli.console import new_table, print_table, say
from arbwatch.daemon.cli.remarks import print_remarks
from arbwatch.daemon.config import Config
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.reference import load_reference
from arbwatch.daemon.runs.quote_files import read_latest
from arbwatch.ingest import Dialect, IngestError
from arbwatch.market.conventions.book import Book
from arbwatch.market.conventions.payoffs import PayoffSettings
from arbwatch.market.scans.engine import Rules
from arbwatch.market.scans.valuation import Hedge, PayoffMarket, market_for
from arbwatch.market.text import counted, money, number, printable

_CENT, _CASH_DUST = 0.01, 1e-5  # less cash is the solver's margin for rounding


def book_of(
    files: Sequence[Path], dialect: Dialect, as_of: datetime | None, config: Config, quiet: bool
) -> Book:
    """`--expiry` picks one of a file's expiries, and stands in only for a file that has none."""
    book = Book(config.assumptions)
    for file in files:
        try:
            given = read_latest(file, dialect.model_copy(update={"expiry": None}), as_of)
        except IngestError:
            if dialect.expiry is None:
                raise
            given = read_latest(file, dialect, as_of)
        print_remarks("", given.remarks, quiet)
        book.update(given.snapshot)
    return book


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
    reference, limit = load_reference(config), config.scan.time_limit.total_seconds()
    quotes = book.quotes(payoff.underlyings(config.baskets, reference))
    rules = Rules(config.assumptions, config.baskets, reference, limit)
    market = market_for(payoff, quotes, rules, as_of)
    if payoff.day(date.min) < market.quoted_at.date():
        raise BadInputError(f"--expiry: {expiry} is before the quotes")
    return market


def hedge_document(hedge: Hedge) -> dict[str, Any]:
    legs = [
        {name: it.isoformat() if isinstance(it, date) else it for name, it in asdict(leg).items()}
        for leg in hedge.legs
    ]
    return hedge._asdict() | {"legs": legs, "cost": hedge.cost}


def print_hedge(title: str, hedge: Hedge, currency: str) -> None:
    def flow(amount: float) -> str:
        return f"{'receive' if amount < 0 else 'pay'} {money(abs(amount), currency)}"

    has_cash = abs(hedge.cash) > max(_CENT, _CASH_DUST * abs(hedge.premiums))
    say()
    say(title, "bold")
    if not hedge.legs and not has_cash:
        say("Nothing needs to be traded.")
        return
    table = new_table("Side", ">Quantity", "Contract", ">Price", ">Fee")
    for leg in hedge.legs:
        cells = (number(abs(leg.quantity), 2), printable(leg.contract), number(leg.price))
        table.add_row("buy" if leg.quantity > 0 else "sell", *cells, number(leg.fee, 2))
    if hedge.legs:
        print_table(table)
    say(f"Premiums: {flow(hedge.premiums)}. Fees: {money(hedge.fees, currency)}.")
    if has_cash:
        say(f"Cash: {flow(hedge.cash_today)} today, and {flow(-hedge.cash)} at expiry.")
    say(f"In all, {flow(hedge.cost)} today.")
    if large := sum(leg.size is not None and abs(leg.quantity) > leg.size for leg in hedge.legs):
        say(f"The quoted size is too small for {counted(large, 'leg')}.", "yellow")
