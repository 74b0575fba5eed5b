"""How long the daemon takes over a snapshot, from its arrival to its last stored verdict."""

import os
import time
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import NamedTuple

import psutil

from arbwatch.daemon.config import Config
from arbwatch.daemon.service.daemon import Daemon
from arbwatch.market.records.quotes import Snapshot
from benchmarks.process import cpu_seconds

_WORKERS = 3  # one for each of two cores, and the daemon's usual spare


class Lap(NamedTuple):
    seconds: float  # by the clock
    cpu_seconds: float  # in the daemon and its workers
    megabytes: float  # of their resident memory at its end


def time_daemon(snapshots: Iterable[Snapshot], config: Config, database: str = "") -> list[Lap]:
    """Give each snapshot in turn to a real daemon, by default on a new SQLite file.

    The daemon judges by the clock, so the contracts must not have expired, and it takes a
    fingerprint once, so each must be new.
    """
    scan = config.scan.model_copy(update={"workers": _WORKERS, "cluster": None})
    alone = {"sources": (), "payoffs": (), "notify": (), "listen": "127.0.0.1:0", "scan": scan}
    with TemporaryDirectory() as folder:
        database = database or str(Path(folder, "arbwatch.db"))
        daemon = Daemon(config.model_copy(update=alone).with_database(database))
        with daemon.running():
            _warm_up(daemon)
            return [_lap(daemon, snapshot) for snapshot in snapshots]


def _warm_up(daemon: Daemon) -> None:
    """Wait until every worker has loaded the solver, which it does before it takes a job."""
    pool, answered = daemon.pipeline.dispatcher.workers, set[int]()
    while len(answered) < pool.size:
        jobs = [pool.submit(os.getpid, 60) for _ in range(4 * pool.size)]
        answered.update(job.result() for job in jobs)
        time.sleep(0.05)


def _lap(daemon: Daemon, snapshot: Snapshot) -> Lap:
    family, settled = [psutil.Process(), *psutil.Process().children(recursive=True)], Event()
    before, started = sum(map(cpu_seconds, family)), time.perf_counter()
    daemon.intake.accept(snapshot, from_file=False).wait()
    daemon.pipeline.when_settled(settled.set)
    settled.wait()
    daemon.recorder.call(lambda: None).wait()
    seconds, after = time.perf_counter() - started, sum(map(cpu_seconds, family))
    return Lap(seconds, after - before, sum(each.memory_info().rss for each in family) / 1e6)
