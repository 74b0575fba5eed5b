"""The rows for a whole market: one real day of US options, and its clean underlyings, copied."""

import json
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from importlib import import_module
from itertools import islice, product
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from string import ascii_uppercase
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from arbwatch.daemon.config import Config
from arbwatch.ingest import read_file
from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.roots import ROOTS
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.scans.engine import Rules, judge_underlyings
from benchmarks.harness import data_folder, timed
from benchmarks.process import Cost, run
from benchmarks.speed.cycle import Lap, time_daemon
from benchmarks.speed.floor import Floor, Row
from benchmarks.speed.rival import noarb_seconds
from benchmarks.speed.scans import as_snapshot, batch_of

_CLOSE = datetime.fromisoformat("2026-07-10T16:00:00-04:00")
_MILLION, _SNAPSHOTS, _SHARD = 1_000_000, 4, 25_000
_TERMS = slice(-15, None)  # of an OCC symbol: what follows the root
_FLAT = 1.15  # the most that memory may grow by from the second snapshot to the last


def real_day(_: Floor) -> Iterator[Row]:
    floor = Floor.of_table(_day())
    yield Row("The floor of one real day: 1,014,332 quotes", f"{floor.seconds:.1f} s")
    floors, cost = _scan(_day(), floor, 3)
    memory = f"{cost.megabytes / 1000:.2f} GB", "≤ 2.5 GB", cost.megabytes <= 2500
    yield Row.in_floors("`scan --json` of the real day", floors, cost.seconds, 4).and_also(*memory)
    found = pd.DataFrame(json.loads(cost.output)["markets"])
    found = found.rename(columns={"name": "market"})[
        ["market", "kind", "expiry", "settlement", "verdict"]
    ]
    both = _verdicts().merge(found, "left", ["market", "kind", "expiry", "settlement"])
    same = (both["verdict_x"] == both["verdict_y"]).groupby(both["kind"]).mean()
    yield Row(
        "Its verdicts that equal the recorded ones",
        f"{same['single']:.2%} of chains, {same['calendar']:.2%} of calendars",
        "≥ 99.8%, ≥ 98%",
        bool(same["single"] >= 0.998 and same["calendar"] >= 0.98),
    )


def clean_million(_: Floor) -> Iterator[Row]:
    floor = _clean_floor()
    yield Row("The floor of a million clean quotes", f"{floor.seconds:.1f} s")
    floors, cost = _clean_scan(1)
    row = Row.in_floors("`scan --json` of the clean million", floors, cost.seconds, 0.4)
    yield row._replace(measured=f"{row.measured}, {cost.megabytes / 1000:.2f} GB")
    added = _indicators_seconds() * _MILLION / len(_clean())
    share = added / (cost.seconds - added)
    yield Row("What its indicators add", f"{share:.0%} ({added:.2f} s)", "≤ 25%", share <= 0.25)


def four_times(_: Floor) -> Iterator[Row]:
    one, four = _clean_scan(1)[1], _clean_scan(4)[1]
    time, memory = four.seconds / one.seconds, four.megabytes / one.megabytes
    measured = f"{time:.1f} × the time, {memory:.1f} × the memory"
    yield Row("Four million clean quotes, in one run", measured, "≤ 5 ×", max(time, memory) <= 5)


def daemon_sqlite(_: Floor) -> Iterator[Row]:
    yield _daemon_row("SQLite", "")


def daemon_postgresql(_: Floor) -> Iterator[Row]:
    """On the empty database that ARBWATCH_BENCHMARK_DATABASE names, or the tests' own server."""
    with ExitStack() as stack:
        if not (url := os.environ.get("ARBWATCH_BENCHMARK_DATABASE", "")):
            servers = import_module("tests.servers")
            try:
                url = stack.enter_context(servers.Postgres()).new_database()
            except servers.pytest.skip.Exception as error:
                print(f"PostgreSQL could not be timed: {error}", file=sys.stderr)
                return
        yield _daemon_row("PostgreSQL", url)


def noarb(_: Floor) -> Iterator[Row]:
    folder, rules = data_folder() / "spx-spy-2026-08-21", Rules(Assumptions())
    # After the close SPX's sizes are zero, which would leave nothing to judge.
    snapshots = [read_file(folder / name) for name in ("spx.csv.gz", "spy.csv.gz")]
    tables = [snapshot.quotes.assign(bid_size=np.nan, ask_size=np.nan) for snapshot in snapshots]
    batch = batch_of(replace(snapshots[0], quotes=pd.concat(tables, ignore_index=True)))
    rival = noarb_seconds(tables)
    seconds, judged = timed(partial(judge_underlyings, batch, rules, None), 7)
    verdicts = {market.scan.verdict.value for each in judged for market in each}
    work = f"Judging the real SPX and SPY: {len(batch):,} quotes, with calendars and indicators"
    measured = f"{1e6 * seconds / len(batch):.1f} µs a quote"
    if rival is None:
        yield Row(work, measured)
        return
    measured += f"; {seconds / rival:.2f} × the time of `noarb`'s checks"
    yield Row(work, measured, "< 1 ×", seconds < rival and verdicts == {"clean", "skipped"})


@cache
def _day() -> pd.DataFrame:
    file = data_folder() / "us-market-2026-07-10" / "quotes.csv.xz"
    return pd.read_csv(file, keep_default_na=False, na_values=[""])


def _verdicts() -> pd.DataFrame:
    return pd.read_csv(data_folder() / "us-market-2026-07-10" / "verdicts.csv.xz", na_filter=False)


@cache
def _clean() -> pd.DataFrame:
    """The underlyings without a finding, but for those whose terms depend on their names."""
    day, verdicts = _day(), _verdicts()
    roots = day["symbol"].str[: _TERMS.start]
    is_odd = (roots != day["underlying"]) | roots.isin([*ROOTS])
    is_odd |= roots.isin(verdicts["market"][verdicts["verdict"] == "arbitrage"])
    return day[~day["underlying"].isin(day["underlying"][is_odd])].reset_index(drop=True)


def _copied(count: int) -> pd.DataFrame:
    """So many clean quotes, each copy of an underlying under a name of its own."""
    clean = _clean()
    number, names = pd.factorize(clean["underlying"])
    copy, row = np.divmod(np.arange(count), len(clean))
    letters = islice(product(ascii_uppercase, repeat=4), len(names) * (int(copy[-1]) + 1))
    renamed = np.array(["Q" + "".join(name) for name in letters], object)[
        number[row] + copy * len(names)
    ]
    terms = clean["symbol"].str[_TERMS].to_numpy(object)[row]
    return clean.iloc[row].assign(underlying=renamed, symbol=renamed + terms)


def _clean_floor() -> Floor:
    return Floor.of_table(_clean(), _MILLION / len(_clean()))


@cache
def _clean_scan(millions: int) -> tuple[float, Cost]:
    floors, cost = _scan(_copied(millions * _MILLION), _clean_floor(), 5 if millions == 1 else 1)
    assert '"verdict": "clean"' in cost.output and '"verdict": "arbitrage"' not in cost.output
    return floors, cost._replace(output="")


def _scan(table: pd.DataFrame, floor: Floor, runs: int) -> tuple[float, Cost]:
    with TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder, "quotes.csv"), index=False)
        return floor.paired(
            partial(run, "scan", "--json", "--as-of", _CLOSE.isoformat(), file), runs
        )


def _indicators_seconds() -> float:
    """What they add to judging one copy of the clean underlyings: the median over paired runs."""
    batch = batch_of(as_snapshot(_clean().assign(quoted_at=_CLOSE.isoformat())))
    shards = [*batch.shards(_SHARD)]

    def seconds(rules: Rules) -> float:
        return timed(lambda: [judge_underlyings(shard, rules, _CLOSE) for shard in shards], 1)[0]

    with_them, without = Rules(Assumptions()), Rules(Assumptions(), indicators=False)
    return median(seconds(with_them) - seconds(without) for _ in range(5))


def _daemon_row(name: str, url: str) -> Row:
    floor = _clean_floor()
    # In a process of its own, whose memory is all the daemon's.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        laps = pool.submit(_daemon_laps, _copied(_MILLION), url).result()
    work = f"The clean million, stored and judged by the daemon on {name}, by the clock"
    row = floor.row(work, median(lap.seconds for lap in laps), 1)
    first, last = laps[1].megabytes / 1000, laps[-1].megabytes / 1000
    memory = f"{first:.2f} GB after 2 snapshots and {last:.2f} GB after {len(laps)}"
    is_met = last <= _FLAT * first and max(lap.seconds for lap in laps) <= floor.seconds
    return row.and_also(memory, "each time, with flat memory", is_met)


def _daemon_laps(table: pd.DataFrame, url: str) -> list[Lap]:
    """The quotes are dated now, and in each snapshot a third of the asks are a cent higher."""
    weeks = timedelta(weeks=(datetime.now(UTC) - _CLOSE).days // 7 + 1)
    quotes, rng = as_snapshot(table).quotes, np.random.default_rng(0)
    quotes["expiry"] += weeks

    def snapshots() -> Iterator[Snapshot]:
        for number in range(_SNAPSHOTS):
            now, is_moved = (
                datetime.now(UTC),
                (rng.random(len(quotes)) < 1 / 3) & (quotes["ask"] > 0),
            )
            moved = quotes.assign(ask=quotes["ask"] + 0.01 * is_moved, quoted_at=pd.Timestamp(now))
            yield Snapshot("benchmark", "market", str(number), now, moved)

    return time_daemon(snapshots(), Config(), url)
