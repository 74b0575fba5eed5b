"""Experiment 4: calls on two variations of the Dow, from the quotes of 2021-04-05."""

import argparse
import csv

import numpy as np

from arbwatch.solver import Market, bounds, call
from benchmarks.harness import (
    Job,
    conclude,
    data_folder,
    draw,
    interval,
    market_file,
    print_table,
    run_ladders,
)

WEIGHT = 0.0657809526
PAPERS_GAPS = {("f1", 275): (10.22, 4.63), ("f2", 338): (12.33, 2.54)}


def baskets() -> dict[str, dict[str, float]]:
    """f1 leaves out the five largest members; f2 tilts the thirds by size."""
    with (data_folder() / "djia-2021" / "members.csv").open() as file:
        ranks = {row["symbol"]: int(row["market_cap_rank"]) for row in csv.DictReader(file)}
    return {
        "f1": {name: WEIGHT for name, rank in ranks.items() if rank > 5},
        "f2": {name: WEIGHT * (1.2, 1.0, 0.8)[(rank - 1) // 10] for name, rank in ranks.items()},
    }


def cases() -> dict[str, Market]:
    full = market_file("djia-2021/repaired")
    stocks = np.flatnonzero([not name.startswith("DIA") for name in full.ids])
    shuffled = np.random.default_rng(4).permutation(stocks)
    return {
        **{f"V({p}%)": full.take(shuffled[: len(stocks) * p // 100]) for p in (25, 50)},
        "V(100%)": full.take(stocks),
        "V(100%)+B": full,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--charts", action="store_true", help="also draw ladders for all four cases"
    )
    charts, markets, weights = parser.parse_args().charts, cases(), baskets()
    rows, checks = [], {}
    for (name, strike), gaps in PAPERS_GAPS.items():
        for case, papers in zip(("V(100%)", "V(100%)+B"), gaps, strict=True):
            result = bounds(markets[case], call(weights[name], strike), time_limit=120)
            (lower, upper), seconds = interval(result), result.seconds
            ours = (f"{lower:.3f} to {upper:.3f}", f"{upper - lower:.3f}")
            rows.append((f"{name} at {strike}", case, *ours, papers, f"{seconds:.1f}"))
            checks[f"{name}, {case}: the gap is within 0.02"] = abs(upper - lower - papers) <= 0.02
            closed = not (result.lower.reason or result.upper.reason)
            checks[f"{name}, {case}: within ε in 15 s"] = closed and seconds <= 15
    print_table(("Payoff", "Case", "Bounds", "Gap", "The paper's gap", "Seconds"), rows)
    for name, centre in PAPERS_GAPS if charts else ():
        strikes = [centre + 8.0 * step for step in range(-4, 5)]
        payoffs = [call(weights[name], strike) for strike in strikes]
        results = run_ladders({c: Job(m, payoffs) for c, m in reversed(markets.items())}, 40)
        draw(f"experiment4-{name}", f"Call on {name}", strikes, {c: results[c] for c in markets})
    conclude(checks)


if __name__ == "__main__":
    main()
