"""`arbwatch findings`: list or export them."""

import sys
from datetime import datetime, timedelta
from typing import Annotated

import typer

from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.console import print_json, print_table, say
from arbwatch.daemon.errors import BadInputError
from arbwatch.market.records.results import Grade
from arbwatch.market.records.symbols import plain_symbol

_SEE_CLOSED = "--all includes closed ones."


def findings(
    config: options.ConfigOption = None,
    database: options.DatabaseOption = None,
    closed: Annotated[bool, typer.Option("--all", help="Include closed findings.")] = False,
    market: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only the root or basket of exactly this name."),
    ] = None,
    grade: Annotated[
        Grade | None,
        typer.Option(case_sensitive=False, help="Only this grade; for closed ones, their best."),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only those seen since this date or time.")
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Only those seen by this time, or on this date (UTC)."),
    ] = None,
    expiry: Annotated[
        datetime | None,
        typer.Option(metavar="DATE", formats=["%Y-%m-%d"], help="Only this expiry."),
    ] = None,
    limit: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10**9, help="Only the newest N.")
    ] = None,
    as_json: options.JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, a row a finding.")] = False,
    legs: Annotated[bool, typer.Option("--legs", help="With --csv: a row a leg.")] = False,
) -> None:
    """List the open findings, or export them as JSON or CSV."""
    from arbwatch.daemon import documents
    from arbwatch.daemon.cli.tables import findings_table
    from arbwatch.store import findings as stored

    if as_json and as_csv:
        raise BadInputError("choose --json or --csv")
    if legs and not as_csv:
        raise BadInputError("--legs goes with --csv; --json and `show` always give the legs")
    start, end = options.parse_time("--since", since), _end_of(until)
    if start and end and end < start:
        raise BadInputError("--until is before --since")
    selection = stored.Selection(
        closed=None if closed else False,
        names=_spellings(market) if market else None,
        expiry=expiry and expiry.date(),
        grade=grade,
        since=start,
        until=end,
    )
    settings = options.resolve_config(options.nearby(config), database)
    with options.existing_database(settings) as store, store.reading() as connection:
        summaries = stored.select(connection, selection, limit)[::-1]
        whole = stored.whole(connection, [summary.id for summary in summaries])
        if as_json:
            print_json(list(map(documents.finding_document, whole)))
        elif legs:
            rows = (
                {"finding_id": each.summary.id, "leg": number, **leg}
                for each in whole
                for number, leg in enumerate(documents.leg_documents(each.finding.trade), 1)
            )
            documents.write_csv(sys.stdout, documents.LEG_COLUMNS, rows)
        elif as_csv:
            columns = documents.FINDING_COLUMNS
            documents.write_csv(sys.stdout, columns, map(documents.summary_document, summaries))
        elif summaries:
            print_table(findings_table(summaries))
        else:
            which = " match" if selection != stored.Selection(selection.closed) else ""
            say(f"No findings{which}." if closed else f"No open findings{which}. {_SEE_CLOSED}")


def _end_of(until: str | None) -> datetime | None:
    """The last instant that `--until` includes: a date alone lasts to its end."""
    end = options.parse_time("--until", until)
    is_date = until is not None and len(until.strip()) <= len("2026-04-06")
    return end + timedelta(days=1, microseconds=-1) if end and is_date else end


def _spellings(market: str) -> set[str]:
    """A name as it was typed and in upper case, and each way to write a share class."""
    typed, upper = market.strip(), market.strip().upper()
    plain = plain_symbol(upper)
    classes = (f"{plain[:-1]}{mark}{plain[-1:]}" for mark in "./- ")
    return {typed, upper, plain, *(name for name in classes if plain_symbol(name) == plain)}
