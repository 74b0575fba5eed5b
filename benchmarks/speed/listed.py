"""The rows for listed options: the solver on the Dow, the daemon, and whole commands."""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from arbwatch.market.records.quotes import Snapshot
from arbwatch.solver import Detection, Market, detect, repair
from benchmarks import dow
from benchmarks.harness import market_file, timed
from benchmarks.speed.cycle import time_daemon
from benchmarks.speed.floor import Floor, Row
from benchmarks.speed.references import algorithm_one
from benchmarks.speed.rival import arbitragerepair_seconds
from benchmarks.speed.scans import judge
from benchmarks.speed.spx import scan_cost

_BASELINE_SECONDS = 20.0
_NUMERICAL = ("numpy", "scipy", "pandas", "highspy")


def clean(floor: Floor) -> Iterator[Row]:
    vols = (0.12, 0.16, 0.2, 0.23)
    markets = [dow.repaired(), *(dow.requoted(vol, seed) for seed, vol in enumerate(vols))]
    results = [_detected(market, 5) for market in markets]
    seconds, right = _worst(results), all(r.verdict == "clean" for r in results)
    yield floor.row(f"Dow proven clean, cold; worst of {len(markets)}", seconds, 2, right)


def baseline(floor: Floor) -> Iterator[Row]:
    seconds = _detected(dow.repaired(), 5).seconds
    done, took, rounds, bound = algorithm_one(dow.repaired(), _BASELINE_SECONDS)
    state = "finished" if done else f"stopped after {rounds} rounds, its bound at {bound:.2f}"
    faster = f"{'' if done else 'over '}{took / seconds:,.0f} × faster ({took:.0f} s, {state})"
    yield Row("Dow proven clean, against the baseline", faster, "> 1,000 ×", took / seconds > 1000)


def arbitrage(floor: Floor) -> Iterator[Row]:
    markets = [dow.requoted(vol, seed) for seed, vol in enumerate((0.27, 0.28, 0.3, 0.35))]
    results = [_detected(market, 3) for market in [market_file("djia-2021/planted"), *markets]]
    right = all(result.verdict == "arbitrage" for result in results)
    yield floor.row(
        f"Joint arbitrage, proven trade; worst of {len(results)}", _worst(results), 5, right
    )


def boundary(floor: Floor) -> Iterator[Row]:
    results = [_detected(market_file("djia-2021/edge"), 1)]
    for seed in (None, 1):
        results += [_detected(dow.requoted(0.25 + step / 1000, seed), 1) for step in range(11)]
    # Then home in on the boundary itself, where both proofs are hardest.
    low, high = 0.25, 0.26
    for _ in range(8):
        results.append(_detected(dow.requoted(middle := (low + high) / 2), 1))
        low, high = (middle, high) if results[-1].verdict == "clean" else (low, middle)
    decided = sum(result.verdict != "undecided" for result in results)
    work = f"DIA at 25% to 26%, {decided} of {len(results)} decided"
    yield floor.row(f"{work}; worst", _worst(results), 30, decided == len(results))
    yield floor.row(f"{work}; median", median(result.seconds for result in results))


def best(floor: Floor) -> Iterator[Row]:
    planted = market_file("djia-2021/planted")
    seconds, result = timed(partial(detect, planted, best=True, time_limit=120), 1)
    gap = (result.at_most or float("inf")) / result.at_least - 1
    work = f"`--best` on `planted`: {result.at_least:.3f}, bracket {gap:.4%}"
    yield floor.row(work, seconds, 300, gap <= 1e-3)


def next_snapshot(floor: Floor) -> Iterator[Row]:
    """The floor is measured again before each snapshot, since a shared machine's speed drifts."""
    config, snapshots, floors = dow.default_config(), dow.snapshots(1, 60, 0.05), list[float]()

    def each_after_a_floor() -> Iterator[Snapshot]:
        for snapshot in snapshots:
            floor.measure(repeats=3)
            floors.append(floor.seconds)
            yield snapshot

    laps = time_daemon(each_after_a_floor(), config)
    work = "The Dow's next snapshot, 5% of quotes moved, stored and judged by the daemon"
    for label, times in (
        (work, [lap.cpu_seconds for lap in laps]),
        (f"{work}, by the clock", [lap.seconds for lap in laps]),
    ):
        ratio = median(time / unit for time, unit in zip(times, floors, strict=True))
        yield Row.in_floors(label, ratio, median(times), 2)
    times = [timed(partial(judge, snapshot, config), 1)[0] for snapshot in snapshots[:12]]
    yield floor.row("The same, judged by a command, with its faults", median(times))


def cycle(floor: Floor) -> Iterator[Row]:
    laps = time_daemon(dow.snapshots(10, 8, 0.3), dow.default_config())
    seconds = median(lap.seconds for lap in laps)
    yield floor.row("The Dow with 10 expiries: a daemon's snapshot, by the clock", seconds, 45)


def scale(floor: Floor) -> Iterator[Row]:
    for verdict, volatility in (("clean", 0.18), ("arbitrage", 0.3)):
        sizes = {}
        for copies in (1, 10, 17):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                sizes[copies] = pool.submit(_at_scale, volatility, copies).result()
        (small, _), (large, megabytes), (largest, _) = sizes.values()
        ratio, right = large.seconds / small.seconds, large.verdict == verdict
        measured = f"{ratio:.1f} × the time of 30 ({large.seconds:.2f} s), {megabytes:.0f} MB"
        met = right and ratio <= 20 and megabytes < 1000
        yield Row(f"300 assets, {verdict}", measured, "≤ 20 ×, < 1 GB", met)
        met = largest.verdict == verdict and largest.seconds <= 60
        yield Row(f"510 assets, {verdict}", f"{largest.seconds:.1f} s", "≤ 60 s", met)


def spx(floor: Floor) -> Iterator[Row]:
    (seconds, megabytes), (longer, more) = scan_cost(20_000), scan_cost(200_000)
    measured, met = f"{seconds:.1f} s, {megabytes:.0f} MB", seconds < 5 and megabytes < 500
    yield Row("`scan` of 20,000 SPX quotes, by the clock", measured, "< 5 s, < 500 MB", met)
    measured = f"{longer / seconds:.1f} × the time, {more / megabytes:.1f} × the memory"
    met = max(longer / seconds, more / megabytes) <= 12
    yield Row("Ten times the quotes", measured, "≤ 12 ×", met)


def repairs(floor: Floor) -> Iterator[Row]:
    chains = dow.chains(dow.repaired())
    seconds = timed(lambda: [repair(each) for each in chains], 5)[0]
    yield floor.row("`repair` of the 31 chains", seconds)
    if (rival := arbitragerepair_seconds(chains)) is not None:
        yield floor.row("`arbitragerepair` on their calls alone", rival)


def imports(floor: Floor) -> Iterator[Row]:
    program = "from arbwatch.daemon.cli.app import main; main()"
    command = [sys.executable, "-X", "importtime", "-c", program, "--help"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    found = [name for name in _NUMERICAL if name in imported]
    yield Row(
        "`arbwatch --help` imports",
        ", ".join(found) or "no numerical library",
        "none",
        not found,
    )


def _detected(market: Market, repeats: int) -> Detection:
    seconds, result = timed(partial(detect, market, time_limit=120), repeats)
    return replace(result, seconds=seconds)


def _worst(results: list[Detection]) -> float:
    return max(result.seconds for result in results)


def _at_scale(volatility: float, copies: int) -> tuple[Detection, float]:
    result = _detected(dow.requoted(volatility, 0, copies), 5)
    slim = Detection(result.verdict, result.at_least, result.at_most, None, None, 0, result.seconds)
    # Not getrusage, whose peak includes that of the process which started this one.
    status = Path("/proc/self/status").read_text()
    return slim, int(status.partition("VmHWM:")[2].split()[0]) / 1024
