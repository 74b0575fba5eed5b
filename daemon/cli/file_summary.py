"""What `arbwatch read` shows of a file: of quotes, holdings, rates, dividends or borrow fees."""

from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from arbwatch.daemon.cli.console import new_table, print_table, say
from arbwatch.daemon.runs.coverage import period
from arbwatch.ingest.contents import Contents
from arbwatch.ingest.reference.recognition import Recognised
from arbwatch.ingest.tables.account import Account
from arbwatch.market.records.reference import UNDATED, Holding, Reference
from arbwatch.market.text import counted, number, printable

_MOST_ROWS = 40


def quotes_document(file: Path, account: Account, contents: Contents) -> dict[str, Any]:
    from arbwatch.daemon.documents import set_aside_document  # slow to load
    from arbwatch.daemon.runs.quote_files import assumed_time

    first, last = contents.period or (None, None)
    notes = list(account.notes)
    if contents.assumed:
        notes.append(assumed_time(account, contents.assumed))
    return {
        "file": str(file),
        "layout": ", ".join(account.layouts),
        "format": ", ".join(account.containers),
        "columns": account.columns,
        "ignored_columns": account.ignored,
        "quotes_read": contents.quotes,
        "underlyings": [entry.document() for _, entry in sorted(contents.underlyings.items())],
        "times": {
            "stamps": contents.stamps,
            "first": first and first.isoformat(),
            "last": last and last.isoformat(),
            "date_only": contents.date_only,
            "assumed": contents.assumed and contents.assumed.isoformat(),
        },
        "missing": contents.missing,
        "notes": notes,
        "warnings": account.warnings,
        "rows_set_aside": contents.set_aside.total(),
        "set_aside": list(map(set_aside_document, contents.first_set_aside)),
    }


def print_quotes(document: dict[str, Any], contents: Contents) -> None:
    _print_layout(document)
    if document["ignored_columns"]:
        say(f"Not needed: {', '.join(document['ignored_columns'])}", "dim")
    headings = "Underlying", "Roots", ">Quotes", "Expiries", "Strikes", "Premiums in", "Size"
    _print_rows(headings, list(map(_underlying_row, document["underlyings"])))
    say()
    if contents.period:
        kind = "dates or times of download" if contents.date_only else "quote times"
        say(f"Quoted {period(contents.period)}; distinct {kind}: {contents.stamps:,}.")
    for remark in document["notes"]:
        say(f"Note: {remark}.")
    for field, consequence in document["missing"].items():
        say(f"No {field}: {consequence}.")


def reference_document(file: Path, recognised: Recognised) -> dict[str, Any]:
    """The figures are under the name of their kind. Weights and rates are fractions."""
    kind, figures, account = recognised
    return {
        "file": str(file),
        "layout": kind,
        "format": ", ".join(account.containers),
        "columns": account.columns,
        "notes": account.notes,
        "warnings": account.warnings,
        kind: _DOCUMENTS[kind](figures),
    }


def print_reference(document: dict[str, Any]) -> None:
    _print_layout(document)
    conclusion = _PRINTERS[document["layout"]](document[document["layout"]])
    say()
    for remark in document["notes"]:
        say(f"Note: {remark}.")
    say(conclusion, "bold")


def _print_layout(document: dict[str, Any]) -> None:
    say(f"Layout: {document['layout']} ({document['format']})", "bold")
    _print_rows(("Column", "Taken from"), list(document["columns"].items()))


def _underlying_row(entry: dict[str, Any]) -> tuple[str, ...]:
    days = entry["expiries"]
    return (
        entry["name"],
        ", ".join(entry["roots"]),
        f"{entry['quotes']:,}",
        f"{len(days)}, {days[0]} to {days[-1]}" if days[1:] else "".join(days),
        " to ".join(map(number, entry["strikes"])),
        entry["currency"] + ", struck in USD" * entry["inverse"],
        "× " + ", ".join(map(number, entry["multipliers"])),
    )


def _day(day: date | None) -> str | None:
    return None if day in (None, UNDATED) else str(day)


def _holdings(figures: Reference) -> dict[str, Any]:
    (held,) = figures.holdings.values()
    return {
        "fund": held.fund or None,
        "as_of": _day(held.as_of),
        "members": list(map(Holding._asdict, held.members)),
        "other": list(map(Holding._asdict, held.other)),
    }


def _rates(figures: Reference) -> dict[str, Any]:
    last = figures.curves[-1]
    return {
        "days": len(figures.curves),
        "first": _day(figures.curves[0].day),
        "as_of": _day(last.day),
        "curve": [{"years": years, "rate": last.rate(years)} for years in last.years],
    }


def _dividends(figures: Reference) -> list[dict[str, Any]]:
    return [
        {
            "symbol": symbol,
            "as_of": _day(dividends.as_of),
            "payments": [{"ex_date": str(day), "amount": paid} for day, paid in dividends.payments],
        }
        for symbol, dividends in sorted(figures.dividends.items())
    ]


def _borrow(figures: Reference) -> list[dict[str, Any]]:
    return [
        {"symbol": symbol, "as_of": _day(fee.as_of), "rate": fee.rate}
        for symbol, fee in sorted(figures.borrow.items())
    ]


def _print_holdings(holdings: dict[str, Any]) -> str:
    def figures(line: dict[str, Any]) -> tuple[str, str]:
        shares, weight = line["shares"], line["weight"]
        return "" if shares is None else number(shares), "" if weight is None else f"{weight:.3%}"

    members, other = holdings["members"], holdings["other"]
    largest_first = sorted(members, key=lambda line: -(line["weight"] or 0))
    rows = [(line["symbol"], *figures(line)) for line in largest_first]
    _print_rows(("Member", ">Shares", ">Weight"), rows)
    other_rows = [(line["symbol"], line["kind"], *figures(line)) for line in other]
    _print_rows(("Other line", "Taken as", ">Shares", ">Weight"), other_rows)
    weight = sum(line["weight"] or 0 for line in members)
    dated = f"as of {holdings['as_of']}" if holdings["as_of"] else "with no date"
    return (
        f"Holdings of {holdings['fund'] or 'a fund'} {dated}: {counted(len(members), 'member')}"
        + f", which are {weight:.2%} of it" * bool(weight)
        + f", and {counted(len(other), 'other line')}."
    )


def _print_rates(rates: dict[str, Any]) -> str:
    rows = [(number(point["years"], 3), f"{point['rate']:.3%}") for point in rates["curve"]]
    _print_rows((">Years", ">Zero rate, continuous"), rows)
    if rates["as_of"] is None:
        return "One curve with no date, which is used for quotes of any day."
    days = f"{counted(rates['days'], 'day')}, {rates['first']} to {rates['as_of']}"
    return f"Curves of {days}. The last is shown."


def _print_dividends(names: list[dict[str, Any]]) -> str:
    def row(name: dict[str, Any]) -> tuple[str, ...]:
        if not (payments := name["payments"]):
            return name["symbol"], "none", "", "", ""
        first, last = payments[0], payments[-1]
        days = first["ex_date"], last["ex_date"]
        return name["symbol"], f"{len(payments):,}", *days, number(last["amount"])

    _print_rows(("Name", ">Payments", "First", "Last", ">Last amount"), list(map(row, names)))
    return f"Dividends of {counted(len(names), 'name')}."


def _print_borrow(fees: list[dict[str, Any]]) -> str:
    rows = [(fee["symbol"], f"{fee['rate']:.3%}", fee["as_of"] or "") for fee in fees]
    _print_rows(("Name", ">Yearly fee", "As of"), rows)
    return f"Borrow fees of {counted(len(fees), 'name')}."


def _print_rows(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if not rows:
        return
    say()
    table = new_table(*headings)
    for row in rows[:_MOST_ROWS]:
        table.add_row(*map(printable, row))
    print_table(table)
    if len(rows) > _MOST_ROWS:
        say(f"And {len(rows) - _MOST_ROWS:,} more, which --json lists.")


_DOCUMENTS = {"holdings": _holdings, "rates": _rates, "dividends": _dividends, "borrow": _borrow}
_PRINTERS: dict[str, Callable[[Any], str]] = {
    "holdings": _print_holdings,
    "rates": _print_rates,
    "dividends": _print_dividends,
    "borrow": _print_borrow,
}
