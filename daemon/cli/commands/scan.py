"""`arbwatch scan`: one cycle, printed."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.console import note, print_json_lists, progress_bar, say
from arbwatch.daemon.cli.fail_on import FAILED, Tally, conditions_met, parse_conditions
from arbwatch.daemon.cli.remarks import print_remarks, print_set_aside
from arbwatch.daemon.cli.selection import Selection
from arbwatch.daemon.errors import BadInputError, CommandError
from arbwatch.daemon.runs.coverage import coverage, mostly_set_aside, without_spreads
from arbwatch.daemon.workers.startup import SELDOM, loading_libraries
from arbwatch.market.faults.tally import Spoiler, spoilers
from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.records.results import Grade

if TYPE_CHECKING:
    from arbwatch.daemon.config import Config
    from arbwatch.daemon.runs.cycle import Cycle
    from arbwatch.market.records.results import MarketKey, Scan

_IN_MEMORY = ("sqlite://", "sqlite:///:memory:", ":memory:")


@options.reads_files
@options.takes_reference
def scan(
    spelling: options.Spelling,
    reference: options.Group,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="QUOTE_FILE", help="Quotes to scan instead of the configuration's sources."
        ),
    ] = None,
    config: options.ConfigOption = None,
    database: options.DatabaseOption = None,
    as_json: options.JsonOption = False,
    as_of: options.AsOfOption = None,
    dump: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each joint market and finding as a market file."),
    ] = None,
    trades: Annotated[bool, typer.Option("--trades", help="Print each finding's legs.")] = False,
    frictionless: options.FrictionlessOption = False,
    fail_on: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            help="Exit with status 3 on any of: arbitrage, executable, unjudged, faults.",
        ),
    ] = None,
    market: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show only this root, underlying or basket. Repeatable."),
    ] = None,
    expiring: Annotated[
        list[str] | None,
        typer.Option(metavar="DATE", help="Show only this expiry, month or year. Repeatable."),
    ] = None,
    grade: Annotated[
        Grade | None, typer.Option(case_sensitive=False, help="Show only findings of this grade.")
    ] = None,
    show_all: Annotated[
        bool, typer.Option("--all", help="List every market and fault, however many there are.")
    ] = False,
) -> None:
    """Scan files or sources once, and print faults and verdicts.

    The results are stored if a database is named, by --database or by the configuration.
    """
    moment = options.parse_time("--as-of", as_of)
    conditions = parse_conditions(fail_on or ())
    selection = Selection(market or (), expiring or (), grade)
    with ExitStack() as stack:
        choose_workers = stack.enter_context(options.early_workers())
        with loading_libraries(collecting=SELDOM):
            from arbwatch.daemon.runs.cycle import Cycle, scan_database
            from arbwatch.daemon.runs.quote_files import read_latest

        dialect = options.parse_dialect(spelling)
        if not files and spelling:
            raise BadInputError(f"for a source, set {', '.join(spelling)} on it")
        path = config if files else options.nearby(config)
        address = None if database in _IN_MEMORY else database
        settings = options.resolve_config(path, address, reference, frictionless)
        if not files and not settings.sources:
            raise BadInputError("name a quote file, or with -c a configuration with [[sources]]")
        workers = choose_workers(settings)
        progress = stack.enter_context(progress_bar("Scanning"))
        # All are read first, so that a bad one leaves nothing stored.
        inputs = [read_latest(file, dialect, moment) for file in files or ()]
        if dump is not None:
            dump.mkdir(parents=True, exist_ok=True)
        store, unstored = None, "name a database with --database to keep them"
        if database not in _IN_MEMORY and _has_database(settings, configured=path is not None):
            store, unstored = stack.enter_context(scan_database(settings))
        cycle = Cycle(settings, workers, store, moment, dump is not None)
        for each in inputs:
            cycle.add(each.snapshot, from_file=True)
        for source in () if files else settings.sources:
            cycle.poll(source)
        _require_quotes(cycle)
        cycle.finish(progress)

    for failure in cycle.failures:
        note(f"warning: source {failure.source}: {failure.message}", "yellow")
    set_aside = cycle.set_aside()
    remarks = [remark for each in inputs for remark in each.remarks]
    if not settings.assumptions.frictionless:
        remarks += filter(None, (without_spreads(each.snapshot) for each in inputs))
    warning = mostly_set_aside(set_aside, cycle.quotes_read + cycle.rows_refused)
    print_remarks(warning, remarks, as_json)
    scans, faults = cycle.scans(), spoilers(cycle.scans())
    unread = sum(row.reason is not Reason.NO_PRICE for row in set_aside[: cycle.rows_refused])
    tally = Tally(len(faults), cycle.unused + unread, len(cycle.failures))
    failed = conditions_met(conditions, scans, tally)
    if selection:
        scans = [*selection.of(scans, settings.assumptions)]
        keys = {each.key for each in scans}
        faults = [each for each in faults if keys.intersection(each.markets)]
    if dump is not None:
        _write_dumps(dump, cycle.dumps(scans if selection else ()))
    if as_json:
        _print_document(cycle, scans, faults, set_aside, [*filter(None, [warning]), *remarks])
    else:
        from arbwatch.daemon.cli.scan_report import Report

        report = Report(scans, faults, cycle.finding_ids, show_all, in_detail=bool(market))
        report.print_markets()
        print_set_aside(set_aside)
        _print_totals(cycle, tally, len(scans) if selection else None, report.is_summary)
        if trades:
            report.print_trades()
    # Whoever names only a file does not expect a database.
    if unstored and ((path and not as_json) or "database" in settings.model_fields_set):
        note(f"The results were not stored: {unstored}.")
    elif cycle.finding_ids and not as_json:
        note("`arbwatch show ID`, with the same -c or --database, explains a finding.")
    for condition, reason in failed.items():
        note(f"failed on {condition}: {reason}", "red")
    if failed:
        raise typer.Exit(FAILED)


def _has_database(config: "Config", configured: bool) -> bool:
    """A one-off scan makes no file unasked, but does use one that the daemon has made."""
    from arbwatch.store.database import sqlite_file

    if "database" in config.model_fields_set:
        return True
    default = sqlite_file(config.database_url())
    return configured and default is not None and default.exists()


def _require_quotes(cycle: "Cycle") -> None:
    if cycle.is_empty and cycle.failures:
        message = "\n".join(
            f"source {failure.source}: {failure.message}" for failure in cycle.failures
        )
        bad_files = all(failure.from_file for failure in cycle.failures)
        raise BadInputError(message) if bad_files else CommandError(message)


def _print_document(
    cycle: "Cycle",
    scans: "Sequence[Scan]",
    faults: Sequence[Spoiler],
    set_aside: Sequence[SetAside],
    notes: Sequence[str],
) -> None:
    from arbwatch.daemon.documents import fault_document, scan_document, set_aside_document

    print_json_lists(
        {"quotes_read": cycle.quotes_read},
        notes=notes,
        failures=(
            {"source": failure.source, "message": failure.message} for failure in cycle.failures
        ),
        faults=map(fault_document, faults),
        markets=map(scan_document, scans),
        set_aside=map(set_aside_document, set_aside),
    )


def _print_totals(cycle: "Cycle", tally: Tally, selected: int | None, is_summary: bool) -> None:
    """Of the whole scan, whichever markets were shown."""
    scans = cycle.scans()
    verdicts = sorted(Counter(each.verdict for each in scans).items())
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts) or "none"
    say(f"Quotes read: {cycle.quotes_read:,}. Markets: {counts}.", "bold")
    if looked_at := coverage([each.quoted_at for each in scans], tally.unused):
        say(looked_at)
    if selected is not None:
        say(f"The filters chose {selected:,} of those markets.", None if selected else "yellow")
    if is_summary:
        say("For the rest, give --market NAME, --expiring DATE, --grade GRADE, --all or --json.")


def _write_dumps(folder: Path, dumps: "Mapping[MarketKey, Sequence[Any]]") -> None:
    """Name each pair of files after its market, with as much of the key as tells it apart."""
    from arbwatch.ingest.writer import replacing

    def names(key: "MarketKey") -> list[str]:
        parts = (key.name, str(key.expiry), key.kind, key.venue, key.settlement, key.currency)
        joined = ("-".join(filter(None, parts[:length])) for length in (1, 2, 3, 4, 6))
        return [re.sub(r"[^\w-]", "_", name) for name in dict.fromkeys(joined)]

    uses = Counter(name.lower() for key in dumps for name in names(key))
    for number, (key, documents) in enumerate(dumps.items(), 1):
        unique = (name for name in names(key) if uses[name.lower()] == 1)
        name = next(unique, f"{names(key)[-1]}-{number}")
        for role, document in zip(("market", "result"), documents, strict=True):
            with replacing(folder / f"{name}.{role}.json") as file:
                file.write(f"{json.dumps(document)}\n".encode())
