"""`arbwatch inspect`: one market by strike, and its name by expiry."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.console import note, print_json
from arbwatch.daemon.cli.remarks import print_bad_rows, print_remarks
from arbwatch.daemon.errors import BadInputError


@options.reads_files
@options.takes_reference
def inspect(
    spelling: options.Spelling,
    reference: options.Group,
    market: Annotated[
        str,
        typer.Argument(
            metavar="MARKET", help='A name such as SPX, or as scan prints it: "SPX 2027-03-19 am".'
        ),
    ],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="QUOTE_FILE", help="Quotes to use instead of the database's."),
    ] = None,
    config: options.ConfigOption = None,
    database: options.DatabaseOption = None,
    as_json: options.JsonOption = False,
    as_of: options.AsOfOption = None,
    strike: Annotated[
        float | None,
        typer.Option(metavar="PRICE", help="Show only this strike and, for a basket, its hedges."),
    ] = None,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")
    ] = None,
    frictionless: options.FrictionlessOption = False,
) -> None:
    """Show one market by strike, and its forwards and rates by expiry.

    Each quote comes with its volatility and the range that the other quotes leave it. For a
    basket, that is the cost of covering it with the members. --expiry chooses the expiry; without
    it, the one nearest to 30 days is shown.
    """
    from arbwatch.daemon.cli.given_quotes import book_of, rules_of
    from arbwatch.daemon.cli.inspection_output import View
    from arbwatch.daemon.inspection.lookup import inspect_market

    moment, dialect = options.parse_time("--as-of", as_of), options.parse_dialect(spelling)
    options.require_writable(None, chart, files or ())
    if files and database:
        raise BadInputError("name quote files or --database, not both")
    if not files:
        if unused := sorted(spelling.keys() - {"expiry"}):
            raise BadInputError(f"--{unused[0].replace('_', '-')} is for quote files")
        config = options.nearby(config)
        if config is None and database is None:
            raise BadInputError(
                "name the market and then a quote file, or the database with -c or --database"
            )
    settings = options.resolve_config(config, database, reference, frictionless)
    rules = rules_of(settings)
    book, inputs = book_of(files or (), dialect, moment, settings)
    inspection = inspect_market(market, dialect.expiry, book, rules, moment)
    view = View.of(inspection, strike)
    if chart:
        view.draw(chart)

    remarks = [remark for each in inputs for remark in each.remarks]
    print_remarks("", remarks if files else [_judged_again(config, moment)], as_json)
    if as_json:
        print_json(view.document())
    else:
        print_bad_rows([row for each in inputs for row in each.snapshot.set_aside])
        view.print()
    if chart:
        note(f"Wrote {chart}.")


def _judged_again(config: Path | None, moment: datetime | None) -> str:
    """The stored verdict may differ, and a reader would take this one for it."""
    when = "that time" if moment else "their own time"
    terms = f"{config}" if config else "the default assumptions (give -c for your own)"
    return (
        f"The stored quotes are judged again, at {when} and under {terms}; "
        "`arbwatch findings` lists what was found when they came."
    )
