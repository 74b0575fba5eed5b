"""The options that several commands take, and what they resolve to."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial, wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from arbwatch.daemon.errors import BadInputError

if TYPE_CHECKING:
    from arbwatch.daemon.config import Config
    from arbwatch.daemon.workers.pool import Workers
    from arbwatch.ingest import Dialect
    from arbwatch.store.database import Database

DEFAULT_CONFIG = Path("arbwatch.toml")

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "-c", "--config", metavar="FILE", envvar="ARBWATCH_CONFIG", help="The configuration."
    ),
]
DatabaseOption = Annotated[
    str | None,
    typer.Option(
        "--database",
        metavar="URL",
        help="A database's URL or a SQLite file, in place of the configuration's.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
AsOfOption = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Judge the quotes at this time, not at their own."),
]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The text encoding, such as cp1252.")
]
FrictionlessOption = Annotated[
    bool,
    typer.Option(
        "--frictionless", help="European exercise, no fees, and a tolerance by the digits given."
    ),
]

Group = dict[str, Any]  # those of a group of options that were given, as they were typed
Spelling = Group  # the options that make a `Dialect`
_Command = Callable[..., None]

_PICTURES = (".png", ".svg", ".pdf")
# Each group's options, with their type, metavar and help.
_ONE, _MANY = str | None, list[str] | None
_SPELLING = {
    "underlying": (_ONE, "TICKER", "The underlying, for a file that does not name it."),
    "expiry": (_ONE, "DATE", "The expiry, for a file that does not give it."),
    "column": (_MANY, "OURS=THEIRS", "Which column is which, such as bid=Geld. Repeatable."),
    "fill": (_MANY, "OURS=VALUE", "A value that the file lacks, such as type=call. Repeatable."),
    "divide": (_MANY, "WHAT=BY", "Rescale, such as strike=1000 or premium=100. Repeatable."),
    "timezone": (_ONE, "ZONE", "The zone of quote times that give none."),
    "date_order": (_ONE, "ORDER", "day-first or month-first, for dates like 03/04/2026."),
    "decimal": (_ONE, "MARK", 'The decimal mark: "." or ",".'),
    "encoding": (_ONE, "NAME", "The text encoding, such as cp1252."),
}
_REFERENCE = {
    "rates": (_MANY, "FILE", "Interest rates: a file, a folder or a URL. Repeatable."),
    "dividends": (_MANY, "FILE", "Dividends: a file, a folder or a URL. Repeatable."),
    "borrow": (_MANY, "FILE", "Fees for borrowing shares: a file, a folder or a URL."),
    "holdings": (_MANY, "SYMBOL=FILE", "A fund and its holdings file or URL. Repeatable."),
}


def _with_group(argument: str, group: Mapping[str, Any], command: _Command) -> _Command:
    """Give a command a group of options, which it gets together as one argument."""

    @wraps(command)
    def run(**given: Any) -> None:
        typed = {name: value for name in group if (value := given.pop(name)) is not None}
        command(**given, **{argument: typed})

    own = [value for name, value in signature(command).parameters.items() if name != argument]
    for name, (kind, metavar, text) in group.items():
        option = Annotated[kind, typer.Option(metavar=metavar, help=text)]  # type: ignore[valid-type]
        own.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=option))
    run.__signature__ = Signature(own)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
    return run


reads_files = partial(_with_group, "spelling", _SPELLING)
takes_reference = partial(_with_group, "reference", _REFERENCE)


def resolve_config(
    path: Path | None,
    database: str | None = None,
    reference: Group | None = None,
    frictionless: bool = False,
) -> "Config":
    """The file given, or the defaults, with the options that override it."""
    from arbwatch.daemon.config import Config, load_config

    config = Config() if path is None else load_config(path)
    if database is not None:
        config = config.with_database(database)
    if reference:
        places: Group = reference | {"holdings": _funds(reference.get("holdings", ()))}
        config = config.with_reference(**places)
    if frictionless:
        assumptions = config.assumptions.model_copy(update={"frictionless": True})
        config = config.model_copy(update={"assumptions": assumptions})
    return config


def _funds(pairs: Sequence[str]) -> dict[str, str]:
    funds: dict[str, str] = {}
    for pair in pairs:
        written, _, place = pair.partition("=")
        if not place or not (symbol := written.strip().upper()) or "://" in symbol:
            raise BadInputError("--holdings: write SYMBOL=FILE, such as XLE=holdings.xlsx")
        if funds.setdefault(symbol, place) != place:
            raise BadInputError(f"--holdings: {symbol} comes twice")
    return funds


def nearby(path: Path | None) -> Path | None:
    """The configuration given, or else the working folder's own, if it has one."""
    return DEFAULT_CONFIG if path is None and DEFAULT_CONFIG.is_file() else path


def required(path: Path | None) -> Path:
    """Like `nearby`, for a command that cannot do without a configuration."""
    if (found := nearby(path)) is None:
        raise BadInputError("name a configuration with -c FILE; `arbwatch init` writes one")
    return found


@contextmanager
def existing_database(config: "Config") -> Iterator["Database"]:
    """The configuration's database, which must be there and up to date."""
    from arbwatch.store import revisions
    from arbwatch.store.database import Database

    with closing(Database(config.database_url())) as database:
        revisions.require_current(database)
        yield database


def require_writable(table: Path | None, chart: Path | None, others: Iterable[Path | None]) -> None:
    """Refuse a `--csv` or a `--chart` now, rather than after long work."""
    if chart and chart.suffix.lower() not in _PICTURES:
        raise BadInputError(f"--chart: end the name in {', '.join(_PICTURES)}")
    taken = {path.resolve() for path in others if path}
    for path in filter(None, (table, chart)):
        if path.is_dir() or not path.parent.is_dir():
            raise BadInputError(f"cannot write {path}: it is a folder, or its folder is missing")
        if path.resolve() in taken:
            raise BadInputError(f"writing {path} would overwrite another file of this command")
        taken.add(path.resolve())


@contextmanager
def early_workers() -> Iterator[Callable[["Config"], "Workers"]]:
    """Start a one-off command's workers now, so that they load while this process does.

    Yields a function that hands them over, or others if the configuration asks for others.
    """
    from arbwatch.daemon.workers.pool import LocalWorkers

    with ExitStack() as stack:
        # More processes would take longer to start than most one-off scans take to finish.
        usual = stack.enter_context(closing(LocalWorkers(2)))
        usual.start()

        def choose(config: "Config") -> "Workers":
            from arbwatch.daemon.workers.cluster import open_workers

            if config.scan.cluster is None and config.scan.workers in (None, usual.size):
                return usual
            usual.close()
            others = stack.enter_context(closing(open_workers(config.scan, usual.size)))
            others.start()
            return others

        yield choose


def parse_time(option: str, text: str | None) -> datetime | None:
    """An ISO 8601 time. Without a zone it is UTC."""
    if text is None:
        return None
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = None
    if moment is None or not 1970 <= moment.year <= 2200:
        raise BadInputError(f"{option}: write a time such as 2026-04-06T16:00:00-04:00")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def parse_encoding(name: str | None) -> str | None:
    return name and parse_dialect({"encoding": name}).encoding


def parse_dialect(spelling: Spelling) -> "Dialect":
    """How the files on the command line spell things, and what they lack."""
    from pydantic import ValidationError

    from arbwatch.ingest import Dialect, IngestError
    from arbwatch.ingest.formats.dates import Clock

    given = dict(spelling)
    for name, pairs in spelling.items():
        if isinstance(pairs, list):
            if not all("=" in pair for pair in pairs):
                raise BadInputError(f"--{name}: write {_SPELLING[name][1]}")
            halves = (pair.split("=", 1) for pair in pairs)
            given[name] = {ours.strip(): value.strip() for ours, value in halves}
    try:
        dialect = Dialect.model_validate(given | {"expiry": None})
        if "expiry" not in given:
            return dialect
        with suppress(ValueError, IngestError):
            if day := Clock(dialect.date_order).day(given["expiry"]):
                return dialect.model_copy(update={"expiry": day})
        raise BadInputError("--expiry: write a date such as 2026-04-17")
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-")
        raise BadInputError(f"--{option}: {first['msg'].removeprefix('Value error, ')}") from None
