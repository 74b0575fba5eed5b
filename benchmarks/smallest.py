"""The smallest box, conversion and reversal that are seen, with and without reference data.

    python -m benchmarks.smallest

Each structure is quoted on SPX or SPY at their prices of 2025-09-25, at its fair value by that
day's Treasury curve. One bid is then raised until there is a finding, which gives the least that
the structure must earn over its fees to be seen.
"""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from arbwatch.daemon.config import Config
from arbwatch.daemon.reference import load_reference
from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.quotes import Snapshot, quote_table
from arbwatch.market.scans.engine import Rules, judge_underlyings
from benchmarks.harness import data_folder, print_table

NOW = datetime(2025, 9, 25, 19, tzinfo=UTC)
PRICES = {"SPX": 6600.0, "SPY": 660.0}
DAYS = (30, 365)
EDGE = 0.3  # of the price: more than any allowance
BORROW = 0.0025


class Structure(NamedTuple):
    """The first leg is the sold option whose bid is raised. Strikes are shares of the price."""

    name: str
    underlying: str
    legs: tuple[tuple[str, float, int], ...]  # the type, the strike and the units bought
    pays: float  # at expiry, as a share of the price


STRUCTURES = (
    Structure(
        "Box, bought",
        "SPX",
        (("call", 1.05, -1), ("call", 0.95, 1), ("put", 1.05, 1), ("put", 0.95, -1)),
        0.1,
    ),
    Structure(
        "Box, sold",
        "SPX",
        (("call", 0.95, -1), ("call", 1.05, 1), ("put", 1.05, -1), ("put", 0.95, 1)),
        -0.1,
    ),
    Structure("Conversion", "SPY", (("call", 1, -1), ("put", 1, 1), ("stock", 0, 1)), 1),
    Structure("Reversal", "SPY", (("put", 1, -1), ("call", 1, 1), ("stock", 0, -1)), -1),
)


def smallest(structure: Structure, days: int, discount: float, rules: Rules) -> float:
    """For each unit of the underlying, over the value of the structure's sure payoff."""
    price, expiry = PRICES[structure.underlying], NOW.date() + timedelta(days)
    strikes = np.array([strike * price or price for _, strike, _ in structure.legs])
    signs = np.array([-1 if kind == "put" else 1 for kind, _, _ in structure.legs])
    # Any prices will do at which no part of the structure earns without the rest.
    premiums = np.maximum(signs * (price - strikes), 0) + 0.15 * price
    quoted = [
        price if leg[0] == "stock" else float(at)
        for leg, at in zip(structure.legs, premiums, strict=True)
    ]
    cost = sum(
        each * units for each, (_, _, units) in zip(quoted[1:], structure.legs[1:], strict=True)
    )
    fair = cost - structure.pays * price * discount

    def profit(edge: float) -> float:
        rows = [
            {"underlying": structure.underlying, "type": kind, "currency": "USD", "fee": 0.0}
            | {"ask" if units > 0 else "bid": at, "quoted_at": NOW, "underlying_price": price}
            | ({} if kind == "stock" else {"strike": strike * price, "expiry": expiry})
            for (kind, strike, units), at in zip(
                structure.legs, [fair + edge, *quoted[1:]], strict=True
            )
        ]
        book = Book(rules.assumptions)
        book.update(Snapshot("", "", "", NOW, quote_table(pd.DataFrame(rows))))
        (verdicts,) = judge_underlyings(book.quotes(), rules, NOW)
        return max(judged.scan.at_least for judged in verdicts)

    unseen, seen = 0.0, EDGE * price
    while seen - unseen > 0.002:
        middle = (unseen + seen) / 2
        unseen, seen = (unseen, middle) if profit(middle) > 0.01 else (middle, seen)
    return seen


def main() -> None:
    folder = data_folder() / "reference"
    rates, paid = "treasury_par_2025_as_served.csv", "homemade_SPY_GOOGL_BITO.csv"
    reference = load_reference(Config().with_reference(str(folder / rates), str(folder / paid)))
    curve = reference.curve_on(NOW.date())
    assert curve is not None
    told = Assumptions(min_profit=0.01, borrow={"SPY": BORROW})
    both = (
        Rules(
            Assumptions(min_profit=0.01),
        ),
        Rules(told, reference=reference),
    )
    rows = []
    for structure in STRUCTURES:
        cells = [
            smallest(structure, days, curve.discount(NOW.date() + timedelta(days)), rules)
            for days in DAYS
            for rules in both
        ]
        price = PRICES[structure.underlying]
        name = f"{structure.name}, on {structure.underlying}"
        rows.append((name, *(f"{edge:.2f} ({edge / price:.3%})" for edge in cells)))
    heads = (f"{days} days, {told}" for days in DAYS for told in ("defaults", "reference data"))
    print_table(("Structure", *heads), rows)


if __name__ == "__main__":
    main()
