"""Measure each part, and print its rows beside their targets as they come."""

import argparse
import os
import platform
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from string import Template

from arbwatch.daemon.workers.startup import loading_libraries
from benchmarks.harness import ROOT, print_table
from benchmarks.speed import fund, listed, otc, whole_market
from benchmarks.speed.floor import Floor, Row

_PARTS = (
    whole_market.real_day, whole_market.clean_million, whole_market.four_times,
    whole_market.daemon_sqlite, whole_market.daemon_postgresql, whole_market.noarb, fund.spy,
    listed.next_snapshot, listed.cycle, otc.default_scans, listed.spx, listed.imports,
    listed.clean, listed.baseline, listed.arbitrage, listed.boundary, listed.best, listed.scale,
    listed.repairs, otc.clean_books, otc.planted_books, otc.book_bounds,
)  # fmt: skip
_MET = {None: "", True: "yes", False: "**no**"}


def _rows(parts: Sequence[Callable[[Floor], Iterator[Row]]]) -> Iterator[Row]:
    with loading_libraries():  # the garbage collector then runs as it does in every command
        floor = Floor()
    yield Row("The floor of the Dow's 31 chains", f"{floor.seconds:.3f} s")
    for part in parts:
        floor.measure()
        yield from part(floor)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.machine()
    software = f"Python {platform.python_version()} and HiGHS {version('highspy')}"
    return f"{os.cpu_count()} cores ({processor}) with {software}"


def _write_page(rows: Sequence[Row]) -> None:
    cells = [("Work", "Measured"), ("---", "---"), *(row[:2] for row in rows)]
    table = "\n".join(f"| {work} | {measured} |" for work, measured in cells)
    page = Template(Path(__file__).with_name("page.md").read_text("utf-8"))
    text = page.substitute(table=table, machine=_machine())
    (ROOT / "docs" / "performance.md").write_text(text, "utf-8")


def main() -> None:
    parts = {part.__name__: part for part in _PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    choice.add_argument("--write", action="store_true", help="also write docs/performance.md")
    options, rows = parser.parse_args(), []

    def shown() -> Iterator[tuple[str, ...]]:
        for row in _rows([parts[name] for name in options.only]):
            rows.append(row)
            yield row.work, row.measured, row.target, _MET[row.met]

    print_table(("Work", "Measured", "Target", "Met"), shown())
    if options.write:
        _write_page(rows)
    sys.exit(any(row.met is False for row in rows))


if __name__ == "__main__":
    main()
