"""`arbwatch read`: how a file was understood."""

import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arbwatch.daemon.cli import options, remarks
from arbwatch.daemon.cli.console import note, print_json, progress_bar, say
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.runs.coverage import mostly_set_aside, tally

if TYPE_CHECKING:
    import pandas as pd

    from arbwatch.ingest import Dialect


@options.reads_files
def read(
    spelling: options.Spelling,
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Quotes, holdings, rates, dividends or borrow fees."),
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="OUT", help="Write every row as a quote table."),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Show how a file of quotes or of reference data is understood."""
    from arbwatch.ingest import IngestError

    dialect = options.parse_dialect(spelling)
    try:
        _read_quotes(file, dialect, output, as_json)
    except IngestError:
        if not _read_reference(file, dialect, output, as_json):
            raise


def _read_reference(file: Path, dialect: "Dialect", output: Path | None, as_json: bool) -> bool:
    """Show the file if it is reference data, and say whether it is."""
    from arbwatch.daemon.cli.file_summary import print_reference, reference_document
    from arbwatch.ingest.reference.document import LARGEST_FILE
    from arbwatch.ingest.reference.places import load_document
    from arbwatch.ingest.reference.recognition import recognise

    is_readable = os.access(file, os.R_OK) and file.is_file()
    if not is_readable or file.stat().st_size > LARGEST_FILE:
        return False
    if (recognised := recognise(load_document(file, dialect))) is None:
        return False
    if output:
        raise BadInputError(f"-o writes a quote table, but {file} holds {recognised.kind}")
    document = reference_document(file, recognised)
    for warning in document["warnings"]:
        note(f"Warning: {warning}.", "yellow")
    if as_json:
        print_json(document)
    else:
        print_reference(document)
    return True


def _read_quotes(file: Path, dialect: "Dialect", output: Path | None, as_json: bool) -> None:
    from arbwatch.daemon.cli.file_summary import print_quotes, quotes_document
    from arbwatch.ingest.contents import Contents
    from arbwatch.ingest.reader import dated, read_batches
    from arbwatch.ingest.tables.account import Account
    from arbwatch.ingest.writer import write_batches

    if output and output.exists() and file.exists() and output.samefile(file):
        raise BadInputError(f"{output} is the input; write the quote table to another file")
    account, contents = Account(), Contents()
    with progress_bar("Reading") as progress:

        def tables() -> Iterator["pd.DataFrame"]:
            for part in read_batches(file, dialect, account, progress):
                contents.add(part)
                stated = account.dated_by and part.written_at
                yield dated(part.quotes, stated) if stated else part.quotes

        if output:
            write_batches(tables(), output)
        else:
            deque(tables(), maxlen=0)

    document = quotes_document(file, account, contents)
    rows = contents.quotes + contents.set_aside.total()
    warning = mostly_set_aside(contents.set_aside, rows)
    remarks.print_remarks(warning, [f"Warning: {text}." for text in account.warnings], as_json)
    if as_json:
        print_json(document)
        return
    print_quotes(document, contents)
    remarks.print_bad_rows(contents.first_set_aside)
    if contents.set_aside:
        say(f"Set aside: {tally(contents.set_aside)}.")
    say(f"Quotes read: {contents.quotes:,}.", "bold")
    if output:
        say(f"Wrote {contents.quotes:,} quotes to {output}.")
