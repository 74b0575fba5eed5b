"""Starting a process quickly. This module imports no numerical library until it is asked to."""

import gc
import importlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar

T = TypeVar("T")

# New records between two collections of garbage: as a rule, and in a worker or a single scan,
# which keep nearly all their records to the end.
_OFTEN, SELDOM = 50_000, 1_000_000
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def prepare_worker() -> None:
    """Tie the worker's life to its parent's, limit it to one core, and load the solver."""
    Thread(target=_exit_with_parent, daemon=True).start()
    # A Python handler would not run until the solver returned, which a hung one never does.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # Standard output is the parent's result, perhaps one JSON document.
    os.dup2(2, 1)
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    with loading_libraries(collecting=SELDOM):
        for module in ("arbwatch.daemon.workers.jobs", "scipy.optimize"):
            importlib.import_module(module)


def run_and_tidy(job: Callable[[], T]) -> T:
    """Run a job in a worker, and free its arrays at once, even those that a cycle holds."""
    try:
        return job()
    finally:
        gc.collect()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


@contextmanager
def loading_libraries(collecting: int = _OFTEN) -> Iterator[None]:
    """Keep the garbage collector off what is imported inside, then and for good.

    Otherwise it walks those objects again and again: while they load, in the middle of scans,
    and at exit. From then on it also runs less often: a whole market makes a million small records,
    and walking those would take a third of the time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(collecting)
        gc.enable()
