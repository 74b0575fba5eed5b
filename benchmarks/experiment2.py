"""Experiment 2: a call on the worst of 50 assets, in a market of 60."""

import argparse
import time

import numpy as np

from arbwatch.solver import Market, call, call_on_min, forward
from benchmarks import copula
from benchmarks.harness import Job, conclude, draw, interval, print_table, run_ladders

ASSETS = tuple(f"x{i}" for i in range(1, 61))
PAPERS_MILPS = {"V+B+S": 1461, "V+B+S+R": 1574}


def market() -> Market:
    payoffs = {f"V {name}": forward(name) for name in ASSETS}
    for strike in (0.5, 1.0, 1.5):
        payoffs |= {f"V {name} {strike}": call(name, strike) for name in ASSETS}
        payoffs[f"B {strike}"] = call(dict.fromkeys(ASSETS, 1 / 60), strike)
    for strike in (-1, 0, 1):
        payoffs |= {
            f"S {name} {strike}": call({"x1": 1, name: -1}, strike) for name in ASSETS[1:50]
        }
    for strike in (0.0, 0.2, 0.4, 0.6, 0.8):
        payoffs[f"R all {strike}"] = call_on_min(ASSETS, strike)
        payoffs[f"R 11-50 {strike}"] = call_on_min(ASSETS[10:50], strike)
    rng = np.random.default_rng(2)
    means, variances = rng.uniform(-0.3, 0.1, 60), rng.uniform(0.2, 0.8, 60)
    # The paper gives three factors but not their loadings.
    loadings = rng.uniform([0.5, -0.5, -0.5], [1.0, 0.5, 0.5], (60, 3))
    nearby = loadings + rng.uniform(-0.05, 0.05, loadings.shape)
    copulas = [(copula.correlation(a, (3, 2, 1)), nu) for a, nu in ((loadings, 3), (nearby, 20))]
    models = copula.models(means, [variances, variances + rng.uniform(0, 0.1, 60)], copulas, 2)
    return copula.quote(ASSETS, payoffs, models)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=("ecp", "accp"), default="ecp")
    method, started = parser.parse_args().method, time.perf_counter()
    strikes = [tenths / 10 for tenths in range(11)]
    full, payoffs = market(), [call_on_min(ASSETS[:50], strike) for strike in strikes]
    print(f"{len(full)} instruments, {len(strikes)} strikes\n")
    jobs = {case: Job(copula.only(full, case), payoffs, method) for case in PAPERS_MILPS}
    results = run_ladders(jobs, time_limit=400)
    minutes = (time.perf_counter() - started) / 60
    draw("experiment2", "Call on min(x1, …, x50)", strikes, results)
    cells = [["{:.4f} to {:.4f}".format(*interval(r)) for r in rungs] for rungs in results.values()]
    print_table(("Strike", *results), zip(strikes, *cells, strict=True))

    checks = {f"it took {minutes:.1f} minutes, of 20": minutes <= 20}
    for case, rungs in results.items():
        milps, papers = sum(r.effort.milps for r in rungs), PAPERS_MILPS[case]
        checks[f"{case}: {milps} MILPs, against the paper's {papers}"] = milps < papers
        closed = not any(r.lower.reason or r.upper.reason for r in rungs)
        checks[f"{case}: every bound is within ε"] = closed
    conclude(checks)


if __name__ == "__main__":
    main()
