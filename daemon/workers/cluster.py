"""Running the same jobs on a Dask cluster, and on this machine while the cluster is away."""

import importlib.util
import logging
from concurrent.futures import Future
from functools import partial
from threading import Event, Thread
from typing import Any

from arbwatch.daemon.config import ScanSettings
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.workers.pool import (
    Job,
    LocalWorkers,
    WorkerLostError,
    Workers,
    run_guarded,
    settle,
)

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 5
_CHECK_SECONDS = 1.0


def open_workers(settings: ScanSettings, default: int) -> Workers:
    """The workers that `[scan]` asks for, not yet started. `default` is their usual number."""
    local = LocalWorkers(settings.workers or default)
    if settings.cluster is None:
        return local
    if importlib.util.find_spec("distributed") is None:
        raise BadInputError(
            'scan.cluster needs the cluster extra: pip install ".[cluster]" in the clone'
        )
    return ClusterWorkers(settings.cluster, local)


class ClusterWorkers:
    """A Dask client that a thread keeps connected. Dask itself reruns a dead worker's jobs."""

    def __init__(self, address: str, fallback: LocalWorkers) -> None:
        self._address = address
        self._fallback = fallback
        self._client: Any = None
        self._threads: int | None = None  # on the cluster; 0 while it is away
        self._running: dict[Future[Any], Any] = {}
        self._closed = Event()
        self._watcher = Thread(target=self._watch, name="cluster", daemon=True)

    @property
    def size(self) -> int:
        return self._threads or self._fallback.size

    @property
    def is_remote(self) -> bool:
        return bool(self._threads)

    def start(self) -> None:
        if not self._watcher.is_alive():
            self._check()
            self._watcher.start()

    def submit(self, job: Job, deadline: float) -> Future[Any]:
        client = self._client
        if not self._threads or client is None:
            return self._fallback.submit(job, deadline)
        future: Future[Any] = Future()
        try:
            # Wrapped, so that Dask does not search the job's arguments for tasks of its own.
            remote = client.submit(partial(run_guarded, job, deadline), pure=False)
        except Exception as error:  # Dask has no one type for a closed connection
            settle(future, error=WorkerLostError(f"the cluster refused the job: {error}"))
            return future
        self._running[future] = remote
        # Dask drops a job once nothing refers to it.
        future.add_done_callback(lambda _: self._running.pop(future, None))
        remote.add_done_callback(partial(_collect, future))
        return future

    def supervise(self) -> None:
        self._fallback.supervise()

    def close(self) -> None:
        self._closed.set()
        if self._watcher.is_alive():
            self._watcher.join(_TIMEOUT_SECONDS)
        self._disconnect()
        self._fallback.close()

    def _watch(self) -> None:
        while not self._closed.wait(_CHECK_SECONDS):
            self._check()

    def _check(self) -> None:
        from distributed import Client

        try:
            if self._client is None:
                self._client = Client(  # type: ignore[no-untyped-call]
                    self._address, timeout=_TIMEOUT_SECONDS, set_as_default=False
                )
            counts = self._client.nthreads(callback_timeout=_TIMEOUT_SECONDS)
            threads, problem = sum(counts.values()), "has no workers"
        except Exception as error:
            threads, problem = 0, f"cannot be reached ({type(error).__name__})"
            self._disconnect()
        if threads and not self._threads:
            log.info("scanning on the cluster at %s", self._address)
        elif not threads and self._threads != 0:
            log.warning("the cluster at %s %s; scanning on this machine", self._address, problem)
        self._threads = threads
        if not threads:
            for future in list(self._running):
                settle(future, error=WorkerLostError(f"the cluster {problem}"))

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            try:
                client.close(timeout=2)
            except Exception as error:
                log.debug("closing the cluster's client: %s", error)


def _collect(future: Future[Any], remote: Any) -> None:
    try:
        result, error = remote.result(timeout=6 * _TIMEOUT_SECONDS)
    except BaseException as lost:  # Dask's CancelledError may not be an Exception
        result, error = None, WorkerLostError(f"the cluster lost the job ({type(lost).__name__})")
    settle(future, result, error)
