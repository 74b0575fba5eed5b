"""`arbwatch replay`: what was there to find in a history, or under other assumptions?"""

from contextlib import ExitStack, closing
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arbwatch.daemon.cli import options, remarks
from arbwatch.daemon.cli.console import note, print_json, print_table, progress_bar, say
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.runs.coverage import coverage, mostly_set_aside, tally

if TYPE_CHECKING:
    from arbwatch.daemon.runs.replay import Listener, Replay
    from arbwatch.ingest.timeline import Timeline
    from arbwatch.store.database import Database


@options.reads_files
@options.takes_reference
def replay(
    spelling: options.Spelling,
    reference: options.Group,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="QUOTE_FILE", help="History to replay instead of the database's."),
    ] = None,
    config: options.ConfigOption = None,
    database: options.DatabaseOption = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start with the snapshots of that time.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="End with the snapshots of that time.")
    ] = None,
    every: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="Of files: judge once a period, such as 5m or 1d."),
    ] = None,
    source: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this source; may be repeated.")
    ] = None,
    into: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the results in a new SQLite file, for `show`."),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a row for each market at each time.")
    ] = None,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the history: .png, .svg or .pdf.")
    ] = None,
    frictionless: options.FrictionlessOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Scan every time in files of history, or the stored quotes again.

    The database is only read, so its own findings stay as they are.
    """
    from arbwatch.daemon.cli import history_outputs
    from arbwatch.daemon.runs.replay import Replay
    from arbwatch.ingest.timeline import Timeline
    from arbwatch.store import snapshots
    from arbwatch.store.database import sqlite_file

    if files and (source or database):
        raise BadInputError("--source and --database are for stored quotes; see --into for files")
    if not files and (spelling or every):
        raise BadInputError(f"--{next(iter(spelling), 'every').replace('_', '-')} is for files")
    period = options.parse_time("--since", since), options.parse_time("--until", until)
    pace = _parse_period(every)
    path = config if files else options.nearby(config)
    settings = options.resolve_config(path, database, reference, frictionless)
    if into is not None and into.exists():
        raise BadInputError(f"{into} exists; --into needs a new file")
    others = [*(files or ()), None if files else sqlite_file(settings.database_url()), into, config]
    options.require_writable(csv, chart, others)
    with ExitStack() as stack:
        timeline, notes = stack.enter_context(closing(Timeline())), []
        if files:
            notes = _read(files, spelling, timeline)
        else:
            live = stack.enter_context(options.existing_database(settings))
            with live.reading() as connection:
                ids = snapshots.history(connection, source or None, *period)
            if not ids:
                raise BadInputError(f"{live.name} holds no quotes for that source and period")
        times = timeline.snapshots(*period, pace)
        snapshot = next(times, None)
        if files and snapshot is None:
            raise BadInputError("the files hold no quotes" + " in that period" * any(period))

        target = stack.enter_context(history_outputs.new_database(into))
        picture = history_outputs.Chart()
        listeners: list[Listener] = [picture] if chart else []
        if csv:
            listeners.append(stack.enter_context(history_outputs.verdict_writer(csv)))
        with options.early_workers() as choose_workers, progress_bar("Replaying") as progress:
            run = Replay(settings, choose_workers(settings), target, listeners)
            if not files:
                run.stored(live, ids, progress)
            while snapshot is not None:
                run.step(snapshot)
                progress(timeline.done, timeline.quotes)
                snapshot = next(times, None)
        if chart and run.snapshots:
            picture.draw(chart)
        _report(run, timeline, target, notes, as_json)
    if written := [str(output) for output in (csv, chart, into) if output]:
        note(f"Wrote {', '.join(written)}.")


def _parse_period(text: str | None) -> timedelta | None:
    from pydantic import TypeAdapter, ValidationError

    from arbwatch.market.settings import Duration

    try:
        period = None if text is None else TypeAdapter(Duration).validate_python(text)
    except ValidationError:
        period = timedelta()
    if period is not None and not period:
        raise BadInputError("--every: write a period such as 30s, 5m, 1h or 1d")
    return period


def _read(files: list[Path], spelling: options.Spelling, timeline: "Timeline") -> list[str]:
    """Put the files in the timeline, and return what is to be said of them, each thing once."""
    from arbwatch.daemon.runs.quote_files import assumed_time

    def show(before: int, done: int, _: int) -> None:
        progress((before + done) // 1000, sum(sizes) // 1000)

    dialect, files = options.parse_dialect(spelling), list(dict.fromkeys(files))
    sizes = [file.stat().st_size for file in files]
    said: dict[str, list[str]] = {}
    with progress_bar("Reading, kB") as progress:
        for number, file in enumerate(files):
            account, assumed = timeline.add(file, dialect, partial(show, sum(sizes[:number])))
            found = [*account.warnings, *account.notes]
            if assumed and len(files) == 1:
                found.append(f"{assumed_time(account, assumed)}; --fill quoted_at=TIME dates it")
            elif assumed:
                found.append(
                    f"no quote times, so dated by {account.dated_by or 'its time on disk'}"
                )
            for remark in found:
                said.setdefault(remark, []).append(file.name)
    return [
        f"{names[0]}{f' and {len(names) - 1:,} more' if names[1:] else ''}: {remark}."
        for remark, names in said.items()
    ]


def _report(
    run: "Replay", timeline: "Timeline", target: "Database", notes: list[str], as_json: bool
) -> None:
    from arbwatch.daemon.cli.tables import findings_table
    from arbwatch.daemon.documents import finding_document
    from arbwatch.store import findings

    verdicts, set_aside = dict(sorted(run.verdicts.items())), timeline.set_aside + run.set_aside
    rows = run.quotes + timeline.set_aside.total()
    warning = mostly_set_aside(set_aside, rows)
    remarks.print_remarks(warning, notes, as_json)
    with target.reading() as connection:
        summaries = findings.summaries(connection, closed=True)
        if as_json:
            whole = findings.whole(connection, [summary.id for summary in summaries])
            document = {
                "snapshots": run.snapshots,
                "first": run.first and run.first.isoformat(),
                "last": run.first and run.last.isoformat(),
                "verdicts": verdicts,
                "unused": run.unused,
                "set_aside": set_aside,
                "notes": [*filter(None, [warning]), *notes],
                "findings": list(map(finding_document, whole)),
            }
            print_json(document)
            return
    if summaries:
        print_table(findings_table(summaries))
        say()
    remarks.print_bad_rows(timeline.first_set_aside)
    if set_aside:
        say(f"Set aside: {tally(set_aside)}.")
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.items()) or "none"
    say(f"Snapshots: {run.snapshots:,}. Scans: {counts}. Findings: {len(summaries):,}.", "bold")
    if run.first:
        say(coverage([run.first, run.last], run.unused))
