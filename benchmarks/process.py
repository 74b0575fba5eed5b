"""What a whole `arbwatch` command costs, with all the processes that it starts."""

import subprocess
import sys
import time
from contextlib import suppress
from statistics import median
from tempfile import TemporaryFile
from typing import NamedTuple

import psutil

_SAMPLE_SECONDS = 0.05


class Cost(NamedTuple):
    status: int
    output: str
    seconds: float  # of CPU, in all its processes
    megabytes: float  # the peak of their resident memory, summed
    elapsed: float  # seconds by the clock


class Family:
    """A process and its descendants. One that has ended counts with its last sample."""

    def __init__(self, head: psutil.Process) -> None:
        self._head, self._seconds = head, dict[int, float]()
        self.megabytes = self.peak_megabytes = 0.0

    @property
    def cpu_seconds(self) -> float:
        return sum(self._seconds.values())

    def sample(self) -> None:
        with suppress(psutil.Error):
            members = [self._head, *self._head.children(recursive=True)]
            self._seconds |= {process.pid: cpu_seconds(process) for process in members}
            self.megabytes = sum(process.memory_info().rss for process in members) / 1e6
            self.peak_megabytes = max(self.peak_megabytes, self.megabytes)


def cpu_seconds(process: psutil.Process) -> float:
    """Of all its threads. The usual count goes in steps of 10 ms, but Linux has an exact clock."""
    with suppress(OSError):
        if sys.platform == "linux":
            return time.clock_gettime(~process.pid << 3 | 2)  # as `clock_getcpuclockid` has it
    return sum(process.cpu_times()[:2])


def run(*arguments: object) -> Cost:
    command = [sys.executable, "-m", "arbwatch.daemon", *map(str, arguments)]
    with TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        family = Family(process)
        while process.poll() is None:
            family.sample()
            time.sleep(_SAMPLE_SECONDS)
        elapsed = time.perf_counter() - started
        output.seek(0)
        return Cost(
            process.returncode, output.read(), family.cpu_seconds, family.peak_megabytes, elapsed
        )


def median_run(repeats: int, *arguments: object) -> Cost:
    """The median of each figure over several runs, with the last one's output."""
    figures = []
    for _ in range(repeats):
        cost = run(*arguments)
        figures.append((cost.seconds, cost.megabytes, cost.elapsed))
    seconds, megabytes, elapsed = map(median, zip(*figures, strict=True))
    return Cost(cost.status, cost.output, seconds, megabytes, elapsed)
