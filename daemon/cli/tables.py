"""Scans, findings and trades as tables for the terminal."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from rich.table import Table as Table
from rich.text import Text

from arbwatch.daemon import explain
from arbwatch.daemon.cli.console import new_table, print_table, say
from arbwatch.daemon.documents import position_in_range, standing_in_range
from arbwatch.daemon.inspection.indicators import INDICATORS
from arbwatch.market.faults.tally import Spoiler
from arbwatch.market.findings.verification import Profile
from arbwatch.market.records.results import (
    Finding,
    Kind,
    MarketKey,
    Outcome,
    QuoteRange,
    Scan,
    Ticket,
)
from arbwatch.market.text import counted, printable
from arbwatch.store.records import FindingSummary

_STYLES = {
    Outcome.CLEAN: "green",
    Outcome.ARBITRAGE: "bold red",
    Outcome.UNDECIDED: "yellow",
    Outcome.SKIPPED: "dim",
}
_MOST_LEVELS = 13
_BAR_WIDTH = 30
_AXIS_WIDTH = 26


def scans_table(scans: Sequence[Scan], finding_ids: Mapping[MarketKey, int]) -> Table:
    """Dates are left out of the quote times if all are of one day, which the header then gives."""
    days = {scan.quoted_at.date() for scan in scans if scan.quoted_at}
    when, spelling = ("Quoted, UTC", "%Y-%m-%d %H:%M")
    if len(days) == 1:
        when, spelling = f"{days.pop()}\nUTC", "%H:%M:%S"
    headers = ["Market", "Verdict", when, ">Quotes", ">Unused", ">Repair"]
    if any(scan.finding for scan in scans):
        headers += [">Sure profit", "Grade", *([">Finding"] if finding_ids else [])]
    table = new_table(*headers)
    for scan in scans:
        found, repair = scan.finding, scan.repair
        cells = (
            explain.market_name(scan.key),
            Text(scan.verdict, _STYLES[scan.verdict]),
            scan.quoted_at.strftime(spelling) if scan.quoted_at else "",
            f"{scan.quotes:,}",
            f"{scan.unused:,}",
            explain.number(repair.total, 4) if repair and repair.moves else "",
            _profit(found.trade, scan.key.currency) if found else "",
            found.grade if found else "",
            str(finding_ids.get(scan.key, "")),
        )
        table.add_row(*cells[: len(headers)])
    return table


def verdicts_table(scans: Sequence[Scan]) -> Table:
    """How many markets of each kind have each verdict."""
    counts = Counter((scan.key.kind, scan.verdict) for scan in scans)
    table = new_table("Markets", *(f">{verdict.capitalize()}" for verdict in Outcome))
    for kind in Kind:
        if any(counts[kind, verdict] for verdict in Outcome):
            table.add_row(kind, *(f"{counts[kind, verdict]:,}" for verdict in Outcome))
    return table


def faults_table(spoilers: Sequence[Spoiler]) -> Table:
    """The file is named in the header if there is only one."""
    files = {each.fault.file for each in spoilers}
    is_one = len(files) == 1
    place = f">{printable(min(files))}\nline" if is_one else "Where"
    table = new_table(place, "Quote", "Side", ">Quoted", ">Nearest", "Likely cause", ">Markets")
    for fault, markets in spoilers:
        where = ("" if is_one else fault.file, str(fault.line or ""))
        table.add_row(
            ":".join(filter(None, where)),
            fault.quote,
            fault.side,
            explain.price(fault.quoted),
            _price(fault.nearest),
            fault.cause,
            f"{len(markets):,}",
        )
    return table


def ranges_table(ranges: Sequence[QuoteRange]) -> Table:
    table = new_table("Quote", ">Bid", ">Ask", ">Lower bound", ">Upper bound", "It lies")
    for quote in ranges:
        standing, position = standing_in_range(quote), position_in_range(quote)
        if standing == "inside" and position is not None:
            standing += f", its mid {position:.0%} of the way up"
        bounds = (_price(bound, 4) or "none" for bound in (quote.lower, quote.upper))
        sides = map(_price, (quote.bid, quote.ask))
        table.add_row(quote.quote, *sides, *bounds, standing)
    return table


def indicators_table(scans: Sequence[Scan]) -> Table:
    columns = indicator_columns(scans, INDICATORS)
    table = new_table("Market", *(f">{label}" for label in columns))
    for scan, *cells in zip(scans, *columns.values(), strict=True):
        table.add_row(explain.market_name(scan.key), *cells)
    return table


def indicator_columns(scans: Sequence[Scan], names: Iterable[str]) -> dict[str, list[str]]:
    """Under its label, the cells of each of these indicators that any of the markets has."""
    columns = {}
    for name in names:
        values, indicator = [scan.indicators.get(name) for scan in scans], INDICATORS[name]
        cells = ["" if value is None else indicator.written(value) for value in values]
        if any(cells):
            columns[indicator.label.capitalize()] = cells
    return columns


def findings_table(summaries: Sequence[FindingSummary]) -> Table:
    headers = (">ID", "Market", ">Sure profit", "State", "Best grade", "First seen", "Last seen")
    table = new_table(*headers)
    for summary in summaries:
        table.add_row(
            str(summary.id),
            explain.market_name(summary.key),
            explain.money(summary.profit, summary.key.currency),
            explain.standing(summary),
            summary.best_grade,
            explain.moment(summary.first_seen),
            explain.moment(summary.last_seen),
        )
    return table


def print_trades(finding: Finding, currency: str) -> None:
    """The simple trade if there is one, and then the main trade, which can run to pages."""
    for title, ticket in (("Simple trade", finding.simple), ("Main trade", finding.trade)):
        if ticket is not None:
            profit = _profit(ticket, currency)
            say()
            what = ", ".join(filter(None, (ticket.structure, counted(len(ticket.legs), "leg"))))
            say(f"{title}, {what}: sure profit {profit} today", "bold")
            _print_ticket(ticket, currency)


def _price(value: float | None, places: int = 6) -> str:
    return "" if value is None else explain.price(value, places)


def _profit(ticket: Ticket, currency: str) -> str:
    """A surface's may be less than a cent."""
    if explain.money(ticket.profit, currency) == explain.money(0, currency):
        return f"{ticket.profit:.2g} {currency}"
    return explain.money(ticket.profit, currency)


def _print_ticket(ticket: Ticket, currency: str) -> None:
    legs = ticket.legs
    extras = {
        "Order size": ["" if leg.unit == "contracts" else explain.amount(leg) for leg in legs],
        "Venue": [leg.venue for leg in legs],
        "Symbol": [leg.symbol for leg in legs],
        "Quoted": [leg.quoted_at.strftime("%H:%M:%SZ") if leg.quoted_at else "" for leg in legs],
    }
    extras = {header: cells for header, cells in extras.items() if any(cells)}
    table = new_table("Side", ">Quantity", "Contract", ">Price", ">Size", ">Fee", *extras)
    is_dispersion = len({leg.underlying for leg in legs}) > 2
    for row, leg in enumerate(legs):
        if is_dispersion and row and leg.underlying != legs[row - 1].underlying:
            table.add_section()
        table.add_row(
            Text(explain.side(leg), "green" if leg.quantity > 0 else "red"),
            explain.number(abs(leg.quantity)),
            leg.contract,
            explain.price(leg.price),
            "unknown" if leg.size is None else explain.number(leg.size),
            explain.price(leg.fee, 4),
            *(cells[row] for cells in extras.values()),
        )
    print_table(table)
    if cash := explain.financing(ticket, currency):
        say(f"Cash: {cash}.")
    if not ticket.whole:
        say(explain.FRACTIONS)
    for note in ticket.notes.values():
        say(note)


def print_payoff(profile: Profile, currency: str) -> None:
    """A spread of the profile's levels, with a bar for each."""
    highest = max(profile.payoffs)
    if explain.money(highest, currency) == explain.money(0, currency):
        say("At expiry the main trade's legs and cash cancel: its profit is all that is sure.")
        return
    say("What the main trade pays at expiry, on top of its profit", "bold")
    # A joint market's axis has a long name, which on one line would leave the bars no room.
    axis = textwrap.fill(printable(profile.axis), _AXIS_WIDTH)
    table = new_table(f">{axis}", ">Pays at least", "")
    spacing = (len(profile.levels) - 1) / (_MOST_LEVELS - 1)
    spread = {round(step * spacing) for step in range(_MOST_LEVELS)} | {1, len(profile.levels) - 2}
    for index in sorted({*spread, profile.payoffs.index(highest)}):
        payoff = profile.payoffs[index]
        bar = "█" * round(_BAR_WIDTH * payoff / highest)
        table.add_row(
            explain.number(profile.levels[index], 2), explain.money(payoff, currency), bar
        )
    print_table(table)
    last, before = (explain.money(payoff, currency) for payoff in profile.payoffs[:-3:-1])
    trend = "rises" if profile.payoffs[-1] > profile.payoffs[-2] else "falls, but never below zero,"
    trend = "stays the same" if last == before else f"{trend} with the price"
    say(f"Beyond the last row it {trend}.")
