"""`arbwatch run` and `arbwatch demo`: the daemon."""

import logging
import shlex
import sys
from enum import StrEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from arbwatch.daemon import logs
from arbwatch.daemon.cli.console import note
from arbwatch.daemon.cli.options import ConfigOption, DatabaseOption, required, resolve_config
from arbwatch.daemon.cli.signals import Signals
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.workers.startup import loading_libraries

if TYPE_CHECKING:
    from arbwatch.daemon.config import Config

log = logging.getLogger(__name__)


class Level(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


ListenOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Where to serve the page and the metrics.")
]
LevelOption = Annotated[
    Level, typer.Option(case_sensitive=False, help="The least important events to log.")
]


def run(
    config: ConfigOption = None,
    database: DatabaseOption = None,
    listen: ListenOption = None,
    log_level: LevelOption = Level.INFO,
) -> None:
    """Run the daemon. SIGHUP reloads its configuration; SIGTERM stops it."""
    signals = Signals()
    logs.configure(log_level)
    path = required(config).absolute()
    with loading_libraries():
        from arbwatch.daemon.service.daemon import Daemon

    def read() -> "Config":
        return _listening(resolve_config(path, database), listen)

    daemon = Daemon(read())
    if not daemon.feeds:
        log.warning("%s has no [[sources]], so there is nothing to watch", path)
    with daemon.running():
        signals.serve(daemon, read)


def demo(
    database: DatabaseOption = None,
    listen: ListenOption = None,
    log_level: LevelOption = Level.INFO,
) -> None:
    """Run the daemon on a simulated market, with no configuration."""
    signals = Signals()
    logs.configure(log_level)
    with loading_libraries():
        from arbwatch.daemon.demo import demo_config
        from arbwatch.daemon.service.daemon import Daemon

    with TemporaryDirectory(prefix="arbwatch-demo-") as folder:
        config = demo_config(Path(folder))
        config = config.with_database(database or str(Path(folder, "demo.db")))
        daemon = Daemon(_listening(config, listen))
        note("This market is simulated: no quote in it is real.", "bold")
        note("A joint and a single-chain arbitrage come and go within a minute.", None)
        with daemon.running():
            note(f"Open {daemon.url}/, or in another terminal try:", None)
            show = [*_program(), "show", "1", "--database", daemon.database.name]
            note(f"  {shlex.join(show)}", None)
            note("With verify in place of show, it proves the finding again.", None)
            note("Press Ctrl-C to stop.", None)
            signals.serve(daemon, None)


def _program() -> list[str]:
    """How to start this installation from a terminal that does not have it on its PATH."""
    script = Path(sys.argv[0]).absolute()
    return [str(script)] if script.name == "arbwatch" else [sys.executable, "-m", "arbwatch.daemon"]


def _listening(config: "Config", listen: str | None) -> "Config":
    from arbwatch.daemon.config import parse_address

    if listen is None:
        return config
    try:
        parse_address(listen)
    except ValueError as error:
        raise BadInputError(f"--listen: {error}") from None
    return config.model_copy(update={"listen": listen})
