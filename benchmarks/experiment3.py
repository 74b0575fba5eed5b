"""Experiment 3: two rainbow options that are each fairly priced, but not together."""

from itertools import product

from arbwatch.solver import bounds, call_on_min, detect, put_on_min
from arbwatch.solver.detection import Method
from benchmarks.harness import conclude, interval, market_file, print_table

METHODS: tuple[Method, ...] = ("ecp", "accp")
VERDICTS = {"vanillas": "clean", "call-only": "clean", "put-only": "clean", "both": "arbitrage"}
AUTHORS = {(call_on_min, 1): (0.0, 0.858), (put_on_min, 4): (2.218, 3.221)}


def main() -> None:
    rows: list[tuple[str, ...]] = []
    checks = {}
    for (name, expected), method in product(VERDICTS.items(), METHODS):
        found = detect(market_file(f"rainbow/{name}"), best=True, method=method)
        rows.append((name, method, found.verdict, f"{found.at_least:.4f}", f"{found.seconds:.2f}"))
        checks[f"{name} by {method} is {expected}"] = found.verdict == expected
    print_table(("Market", "Method", "Verdict", "Profit", "Seconds"), rows)

    rows, market = [], market_file("rainbow/vanillas")
    for ((build, strike), (low, high)), method in product(AUTHORS.items(), METHODS):
        result = bounds(market, build(market.assets, strike), method=method)
        (lower, upper), name = interval(result), f"{build.__name__} at {strike}"
        ours = f"{lower:.4f} to {upper:.4f}"
        rows.append((name, method, ours, f"{low:.3f} to {high:.3f}", f"{result.seconds:.2f}"))
        checks[f"{name} by {method} is within 0.002"] = (
            max(abs(lower - low), abs(upper - high)) <= 0.002
        )
    print_table(("Payoff", "Method", "Ours", "The authors'", "Seconds"), rows)
    conclude(checks)


if __name__ == "__main__":
    main()
