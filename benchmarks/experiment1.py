"""Experiment 1: a call on the best of three assets, with ever more instruments quoted."""

import argparse
from itertools import combinations, pairwise

import numpy as np

from arbwatch.solver import Market, call, call_on_max, forward
from benchmarks import copula
from benchmarks.harness import TOLERANCE, Job, conclude, draw, interval, run_ladders

ASSETS = ("x1", "x2", "x3", "x4", "x5")
CASES = ("V", "V+B", "V+B+S", "V+B+S+R", "V+R")
_BASKETS = "12345 1234 1235 1245 1345 2345 123 234 345 23 24 34"
_RAINBOWS = "12345 1234 2345 23 24 34"


def market() -> Market:
    payoffs = {f"V {name}": forward(name) for name in ASSETS}
    for strike in range(1, 11):
        payoffs |= {f"V {name} {strike}": call(name, strike) for name in ASSETS}
        for group in _BASKETS.split():
            payoffs[f"B {group} {strike}"] = call({f"x{i}": 1 / len(group) for i in group}, strike)
    for strike in range(-5, 6):
        for pair in set(combinations(ASSETS, 2)) - {("x1", "x5")}:
            for long, short in (pair, pair[::-1]):
                payoffs[f"S {long}-{short} {strike}"] = call({long: 1, short: -1}, strike)
    for strike in range(11):
        for group in _RAINBOWS.split():
            payoffs[f"R {group} {strike}"] = call_on_max([f"x{i}" for i in group], strike)
    loadings = np.array([[0.8, 0.2], [0.5, 0.5], [0.7, -0.3], [0.2, 0.8], [-0.4, 0.6]])
    matrix, variances = copula.correlation(loadings, (2, 1)), np.array([0.2, 0.4, 0.2, 0.4, 0.2])
    models = copula.models(
        np.array([0.5, 1, 1, 0.5, 0.5]),
        [variances, 1.05 * variances],
        [(matrix, 3), (matrix, 4)],
        1,
    )
    return copula.quote(ASSETS, dict(sorted(payoffs.items())), models)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--step", type=float, default=0.2, help="between strikes (the paper's: 0.2)"
    )
    strikes = np.arange(0, 10.001, parser.parse_args().step).round(6).tolist()
    full, payoffs = market(), [call_on_max(ASSETS[1:4], strike) for strike in strikes]
    print(f"{len(full)} instruments, {len(strikes)} strikes\n")
    jobs = {
        f"{case} {method}": Job(copula.only(full, case), payoffs, method)
        for case in sorted(CASES, key=len, reverse=True)
        for method in ("accp", "ecp")
    }
    results = run_ladders(jobs, time_limit=600)
    found = {name: np.array([interval(r) for r in rungs]) for name, rungs in results.items()}
    draw("experiment1", "Call on max(x2, x3, x4)", strikes, {c: results[f"{c} ecp"] for c in CASES})

    apart = max(np.abs(found[f"{case} ecp"] - found[f"{case} accp"]).max() for case in CASES)
    steps = [*pairwise(CASES[:4]), ("V", "V+R"), ("V+R", "V+B+S+R")]
    widening = max(((found[f"{b} ecp"] - found[f"{a} ecp"]) * [-1, 1]).max() for a, b in steps)
    for case in CASES:
        print(f"{case}: mean gap {np.diff(found[f'{case} ecp']).mean():.4f}")
    conclude(
        {
            f"the methods differ by at most {apart:.5f}": apart <= TOLERANCE,
            f"more instruments widen a bound by at most {widening:.5f}": widening <= TOLERANCE,
        }
    )


if __name__ == "__main__":
    main()
