"""`arbwatch repair`: the nearest quotes and prices that hold no arbitrage."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arbwatch.daemon import explain
from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.console import new_table, print_json_lists, print_table, progress_bar, say
from arbwatch.daemon.cli.remarks import print_remarks, print_set_aside
from arbwatch.daemon.errors import BadInputError, CommandError
from arbwatch.daemon.runs.coverage import coverage, mostly_set_aside
from arbwatch.market.text import counted

if TYPE_CHECKING:
    from arbwatch.daemon.runs.repairs import Repaired

_MOST_CHAINS = 40


@options.reads_files
@options.takes_reference
def repair(
    spelling: options.Spelling,
    reference: options.Group,
    file: Annotated[Path, typer.Argument(metavar="QUOTE_FILE", help="The quotes to repair.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help="A .csv or .tsv file to write.")
    ],
    config: options.ConfigOption = None,
    as_json: options.JsonOption = False,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The time in a history, or of a file that has none."),
    ] = None,
    annotate: Annotated[
        bool,
        typer.Option(
            "--annotate", help="Write the file's own rows, with repaired prices and faults added."
        ),
    ] = False,
    vols: Annotated[
        bool, typer.Option("--vols", help="Annotate, and add each repaired price's volatility.")
    ] = False,
    history: Annotated[
        bool, typer.Option("--history", help="Repair every time in the file, as --annotate does.")
    ] = False,
    frictionless: options.FrictionlessOption = False,
) -> None:
    """Write the nearest quotes or prices that hold no arbitrage."""
    from arbwatch.daemon.cli.own_table import separator_for, write_own_table
    from arbwatch.daemon.runs.repairs import annotated_rows, repaired_quotes
    from arbwatch.daemon.workers.cluster import open_workers
    from arbwatch.ingest import write_quotes
    from arbwatch.ingest.reader import own_rows, read_path
    from arbwatch.solver.errors import SolverError

    settings = options.resolve_config(config, None, reference, frictionless)
    dialect, moment = options.parse_dialect(spelling), options.parse_time("--as-of", as_of)
    if history and moment:
        raise BadInputError("give --as-of or --history, not both")
    if output.exists() and file.exists() and output.samefile(file):
        raise BadInputError(f"{output} is the input; write the repaired quotes to another file")
    separator_for(output)  # a wrong name is refused before the work
    with closing(open_workers(settings.scan, 2)) as workers, progress_bar("Repairing") as progress:
        try:
            if annotate or vols:
                own = own_rows(file, dialect)
                result = annotated_rows(own, settings, moment, vols, progress, workers)
                separator = separator_for(output, own.separator)
                write_own_table(result.table, output, separator, own.decimal)
            else:
                reading = read_path(file, dialect)
                result = repaired_quotes(reading, settings, moment, history, progress, workers)
                write_quotes(result.table, output)
        except SolverError as error:
            raise CommandError(str(error)) from None
    warning = mostly_set_aside(result.set_aside, result.quotes_read + result.rows_refused)
    print_remarks(warning, result.remarks, as_json)
    if as_json:
        _print_document(result, annotate or vols)
    else:
        _print_report(result, output, annotate or vols)


def _print_document(result: "Repaired", is_annotated: bool) -> None:
    from arbwatch.daemon.documents import set_aside_document

    head: dict[str, float] = {
        "quotes_read": result.quotes_read,
        "quotes_written": result.quotes_written,
    }
    if is_annotated:
        head |= {"faults": result.faults, "price_change": result.price_change}
    moves = (
        {"quote": one.contract, "side": one.side, "quoted": one.quoted, "repaired": one.repaired}
        for _, chain in result.repairs
        for one in chain.moves
    )
    print_json_lists(head, set_aside=map(set_aside_document, result.set_aside), moves=moves)


def _print_report(result: "Repaired", output: Path, is_annotated: bool) -> None:
    changed = sorted((pair for pair in result.repairs if pair[1].moves), key=lambda pair: pair[0])
    if changed:
        if len(shown := changed) > _MOST_CHAINS:
            say(f"The {_MOST_CHAINS} largest repairs; --json lists every move", "bold")
            shown = sorted(changed, key=lambda pair: -pair[1].total)[:_MOST_CHAINS]
        table = new_table("Chain", ">Prices moved", ">By, in all")
        for key, chain in shown:
            moves, total = str(len(chain.moves)), explain.number(chain.total, 4)
            table.add_row(explain.market_name(key), moves, total)
        print_table(table)
        say()
    print_set_aside(result.set_aside)
    say(f"Repaired {len(changed):,} of {len(result.repairs):,} chains.", "bold")
    if is_annotated:
        change = explain.number(result.price_change, 4)
        say(
            f"{counted(result.faults, 'quote')} at fault. Prices are {change} from the mids in all."
        )
        say(f"Wrote {counted(len(result.table), 'row')} to {output}.")
    else:
        say(f"Wrote {result.quotes_written:,} quotes to {output}.")
        if result.quotes_written:
            say(coverage(result.times, result.unused))
