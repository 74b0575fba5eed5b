"""Run the daemon for many cycles, and fail unless its use of every resource levels off.

    python -m benchmarks.soak [--cycles 2000] [--keep 20] [--quotes 240] [--database sqlite]

In a cycle the daemon fetches one snapshot of the simulated market from a server on loopback,
stores it, scans its markets and notifies of its findings, and then its pages are fetched. The first
fifth of the run warms up, the second is the baseline, and the last is held against the baseline.
"""

import argparse
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from socket import create_server
from statistics import median
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any
from urllib.parse import urlencode

import psutil
import requests
from prometheus_client.parser import text_string_to_metric_families
from rich.progress import track

from arbwatch.daemon.cli.console import err, new_table, print_table, say
from arbwatch.ingest import SimulatedSettings, write_quotes
from arbwatch.ingest.sources.simulated import CYCLE, TRACKING, SimulatedSource
from arbwatch.store import space
from arbwatch.store.database import Database, parse_url
from arbwatch.store.schema import metadata

MARKETS = 14  # in the simulation: four chains and a basket in two expiries, and four calendars
QUOTES = 240
# A larger snapshot adds copies of a name that never has arbitrage: two chains and a calendar each.
_COPIED, _COPY_QUOTES, _COPY_MARKETS = b"DEMOB", 60, 3
_STRIDE = 2  # steps of the simulation in a cycle, which still shows each arbitrage twice in a row
PERIOD = CYCLE // _STRIDE
_PATIENCE_SECONDS = 120
_MOST_PACE = 1.5  # so that a table which is never pruned, and ends 2.5 times as large, must fail
_CONFIG = """
database = "{database}"
listen = "127.0.0.1:{port}"
scan = {{ workers = 2 }}
notify = [{{ name = "soak", url_file = "notify-url", cool_off = 0 }}]

[[sources]]
name = "soak"
kind = "http"
url = "http://{feed}/quotes.csv"
every = "50ms"
timeout = "5m"  # each poll is held for a whole cycle

[retention]
quotes = "{keep}s"
scans = "{keep}s"
indicators = "{keep}s"
findings = "{keep}s"

[assumptions]
rate = [0.0, 0.01]
dividends = {{ DEMOA = [], DEMOB = [], DEMOC = [], DEMOIX = [] }}
borrow = {{ DEMOA = 0, DEMOB = 0, DEMOC = 0, DEMOIX = 0 }}

[[baskets]]
symbol = "DEMOIX"
weights = {{ DEMOA = 1, DEMOB = 1, DEMOC = 1 }}
tracking = {tracking}
"""


class SoakError(Exception):
    """The daemon did not do its work, so what it used says nothing."""


@dataclass(frozen=True)
class Sample:
    figures: dict[str, float]
    retained: int  # cycles recent enough to be in the database


@dataclass(frozen=True)
class Check:
    name: str
    baseline: float
    end: float
    limit: float

    @property
    def holds(self) -> bool:
        return self.end <= self.limit


def judge(samples: Sequence[Sample]) -> list[Check]:
    """Hold each figure in the last fifth of the samples against the second fifth."""
    fifth = len(samples) // 5
    early, late = samples[fifth : 2 * fifth], samples[-fifth:]
    # Retention is by age, so a run that speeds up rightly keeps more.
    pace = max(sample.retained for sample in samples) / max(sample.retained for sample in early)
    pace = min(pace, _MOST_PACE)

    def check(name: str, summary: Callable[..., float], factor: float, slack: float) -> Check:
        baseline, end = (
            summary([sample.figures[name] for sample in part]) for part in (early, late)
        )
        return Check(name, baseline, end, factor * baseline + slack)

    stored = [name for name in samples[0].figures if name.startswith("rows in")]
    return [
        check("daemon memory, MB", median, 1.03, 0),
        check("workers' memory, MB", median, 1.03, 0),
        check("file handles", median, 1, 2),
        check("threads", median, 1, 2),
        check("metric series", max, 1, 0),
        check("database files, MB", max, 1.25 * pace, 0),
        *(check(name, max, 1.25 * pace, 5) for name in stored),
    ]


class _Venue(ThreadingHTTPServer):
    """Holds each poll until the next snapshot is due, and counts notifications."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.snapshots: SimpleQueue[bytes] = SimpleQueue()
        self.notifications = 0


class _Handler(BaseHTTPRequestHandler):
    server: _Venue

    def do_GET(self) -> None:
        self._reply(self.server.snapshots.get())

    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        self.server.notifications += 1
        self._reply(b"")

    def log_message(self, format: str, *args: Any) -> None:
        """Silent."""

    def _reply(self, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class _Subject:
    """The daemon's process, seen from outside."""

    def __init__(self, process: psutil.Popen, folder: Path, port: int, store: Database) -> None:
        self._store = store
        self._process, self._folder, self._url = process, folder, f"http://127.0.0.1:{port}"
        self._session = requests.Session()
        self._session.trust_env = False

    def get(self, path: str) -> str:
        reply = self._session.get(self._url + path, timeout=_PATIENCE_SECONDS)
        if not reply.ok:
            raise SoakError(f"{path} answered {reply.status_code}")
        return reply.text

    def series(self) -> list[tuple[str, float]]:
        families = text_string_to_metric_families(self.get("/metrics"))
        return [(sample.name, sample.value) for family in families for sample in family.samples]

    def total(self, metric: str) -> float:
        return sum(value for name, value in self.series() if name == f"arbwatch_{metric}")

    def await_scans(self, count: int) -> None:
        """Ask the database, since scraping a large market this often would slow the daemon."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(requests.ConnectionError):
                self.get("/healthz")
                if (self.query("SELECT max(id) FROM aw_scan")[0][0] or 0) >= count:
                    return
            time.sleep(0.05)
        log = (self._folder / "log").read_text()
        raise SoakError(f"the daemon did not reach {count} scans. Its log ends:\n{log[-2000:]}")

    def query(self, statement: str) -> list[Any]:
        with self._store.reading() as connection:
            return list(connection.exec_driver_sql(statement))

    def browse(self) -> None:
        fields = ("name", "kind", "expiry", "settlement", "currency")
        chain = self.query(f"SELECT market, {', '.join(fields[1:])} FROM markets LIMIT 1")[0]
        paths = ["/", "/healthz", f"/market?{urlencode(dict(zip(fields, chain, strict=True)))}"]
        still_open = self.query("SELECT id FROM findings WHERE closed_at IS NULL")
        for path in (*paths, *(f"/findings/{id_}" for (id_,) in still_open)):
            self.get(path)

    def figures(self) -> dict[str, float]:
        workers = self._process.children(recursive=True)
        everyone = [self._process, *workers]
        return {
            "daemon memory, MB": self._process.memory_info().rss / 1e6,
            "workers' memory, MB": sum(worker.memory_info().rss for worker in workers) / 1e6,
            "file handles": sum(process.num_fds() for process in everyone),
            "threads": sum(process.num_threads() for process in everyone),
            "metric series": len(self.series()),
            "database files, MB": space.size(self._store) / 1e6,
            **{
                f"rows in {name}": self.query(f"SELECT count(*) FROM {name}")[0][0]
                for name in sorted(metadata.tables)
            },
        }


@contextmanager
def _running(folder: Path, keep: float, database: str) -> Iterator[tuple[_Venue, _Subject]]:
    with create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    store = Database(parse_url(database, folder))
    with closing(store), _Venue() as venue, (folder / "log").open("wb") as log:
        Thread(target=venue.serve_forever, daemon=True).start()
        feed, config = f"127.0.0.1:{venue.server_port}", folder / "arbwatch.toml"
        places = {"database": database, "port": port, "feed": feed}
        config.write_text(_CONFIG.format(keep=keep, tracking=TRACKING, **places))
        (folder / "notify-url").write_text(f"json://{feed}/")
        command = [sys.executable, "-m", "arbwatch.daemon", "run", "-c", str(config)]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        try:
            yield venue, _Subject(process, folder, port, store)
        finally:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
            process.wait()
            venue.shutdown()


@contextmanager
def _postgresql(keep: float) -> Iterator[str]:
    """The address of a database on a server of its own, which vacuums as briskly as we prune."""
    with import_module("tests.servers").Postgres() as server:
        server.execute(f"ALTER SYSTEM SET autovacuum_naptime = {max(1, int(keep / 4))}")
        server.execute("SELECT pg_reload_conf()")
        yield server.new_database()


def _snapshots(file: Path, copies: int) -> Iterator[bytes]:
    market = SimulatedSource(SimulatedSettings(name="soak"))
    while True:
        *_, snapshot = (market.step(datetime.now(UTC)) for _ in range(_STRIDE))
        write_quotes(snapshot.quotes, file)
        text = file.read_bytes()
        rows = b"".join(line for line in text.splitlines(keepends=True) if _COPIED in line)
        yield text + b"".join(
            rows.replace(_COPIED, b"COPY%dX" % number) for number in range(copies)
        )


def soak(
    folder: Path, cycles: int, keep: float, quotes: int = QUOTES, database: str = "arbwatch.db"
) -> list[Sample]:
    """Each cycle starts when the last is stored, so no backlog passes for a leak."""
    copies = max(0, math.ceil((quotes - QUOTES) / _COPY_QUOTES))
    snapshots, markets = _snapshots(folder / "quotes.csv", copies), MARKETS + _COPY_MARKETS * copies
    samples, times = [], []
    with _running(folder, keep, database) as (venue, daemon):
        daemon.await_scans(0)
        for cycle in track(range(1, cycles + 1), "Cycles", console=err, transient=True):
            venue.snapshots.put(next(snapshots))
            daemon.await_scans(markets * cycle)
            daemon.browse()
            times.append(time.monotonic())
            retained = sum(time >= times[-1] - keep for time in times)
            samples.append(Sample(daemon.figures(), retained))
        # A worker that is replaced starts with fresh memory, which would hide a leak.
        if failures := daemon.total("job_failures_total") + daemon.total("refused_writes_total"):
            raise SoakError(f"{failures:.0f} scans or writes failed")
        # Each period of the simulation has four findings, each confirmed and then closed.
        if venue.notifications < 8 * (cycles // PERIOD - 1):
            raise SoakError(f"only {venue.notifications} notifications arrived")
        scans, notifications = daemon.total("scans_total"), venue.notifications
    seconds = times[-1] - times[0]
    say(f"{cycles:,} cycles, {scans:,.0f} scans, {notifications} notifications, {seconds:.0f} s")
    return samples


def report(checks: Sequence[Check]) -> int:
    """Print the checks, and return the exit status."""
    table = new_table("Figure", ">Baseline", ">End", ">Limit", "")
    for check in checks:
        numbers = (
            f"{value:,.1f}".removesuffix(".0") for value in (check.baseline, check.end, check.limit)
        )
        table.add_row(check.name, *numbers, "ok" if check.holds else "GROWS")
    print_table(table)
    return 0 if all(check.holds for check in checks) else 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=2000)
    parser.add_argument("--keep", type=float, default=20, help="retention, in seconds")
    parser.add_argument("--quotes", type=int, default=QUOTES, help="in each snapshot")
    parser.add_argument("--database", choices=("sqlite", "postgresql"), default="sqlite")
    options = parser.parse_args()
    if options.cycles < (fewest := 5 * PERIOD):
        parser.error(f"it takes {fewest} cycles for each fifth to sample every phase")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="arbwatch-soak-")))
        database = "arbwatch.db"
        if options.database == "postgresql":
            database = stack.enter_context(_postgresql(options.keep))
        try:
            samples = soak(folder, options.cycles, options.keep, options.quotes, database)
            return report(judge(samples))
        except SoakError as error:
            print(error, file=sys.stderr)
            return 1


if __name__ == "__main__":
    sys.exit(main())
