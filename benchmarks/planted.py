"""Plant textbook arbitrages at random in real chains, and report the smallest that are seen.

    python -m benchmarks.planted [--plants N] [--seed N]

A plant raises one bid until its structure earns a given edge over its fees, for each unit sold.
The smallest edge is found with the structure's legs alone, since in a whole chain a raised bid
soon breaks something else. Then plants from two ticks to 30% of the price go into whole chains.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from arbwatch.ingest import read_file
from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.book import Book
from arbwatch.market.conventions.screening import screen_all
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import Chain, Rows
from arbwatch.market.scans.engine import Rules, judge_underlyings
from benchmarks.harness import conclude, data_folder, print_table

FILES = {
    "American": ("cboe/spy-2025-09-25.csv", "cboe/aapl-2019-08-25.dat"),
    "European": ("cboe/spx-2025-10-01.csv", "cboe/rut-2025-06-24.json"),
    "Coin": ("deribit/full-book-2026-08-01.json.gz",),
}
DEFAULTS = Assumptions()
SHORT_DAYS, LONG_DAYS = 30, 90
SECONDS = 60.0


class Listed(NamedTuple):
    """A real chain's usable quotes, and the next expiry's."""

    near: Chain
    later: Chain
    price: float
    days: int

    @property
    def unit(self) -> float:
        """The underlying's price, as premiums are quoted."""
        return 1.0 if self.near.rows["inverse"].any() else self.price

    @property
    def tick(self) -> float:
        return 0.0001 if self.near.rows["inverse"].any() else 0.01


class Plant(NamedTuple):
    """The first leg is sold once, and its bid is the one that is raised."""

    legs: Sequence[tuple[Rows, float]]  # one row each, and the units bought
    owed: float = 0.0  # what the legs cost at expiry
    later: bool = False  # the last leg is of the next expiry


Planter = Callable[[Listed, np.random.Generator], Plant]


def _near_the_money(listed: Listed, rng: np.random.Generator, kind: str, count: int) -> list[Rows]:
    rows = listed.near.rows
    rows = rows[(rows["type"] == kind) & (rows["ask"] > 0) & (rows["bid"] > 0)]
    rows = rows[np.argsort(np.abs(rows["strike"] - listed.price))[:20]]
    return [
        rows[[at]] for at in sorted(rng.choice(len(rows), count, False), key=rows["strike"].item)
    ]


def _twin(rows: Rows, of: Rows, kind: str) -> Rows:
    """Raises `LookupError` if that contract has no two-sided quote."""
    same = (rows["type"] == kind) & (rows["strike"] == of["strike"]) & (rows["ask"] >= rows["bid"])
    return rows[[np.flatnonzero(same)[0]]]


def _kind(rng: np.random.Generator) -> str:
    return str(rng.choice(["call", "put"]))


def vertical(listed: Listed, rng: np.random.Generator) -> Plant:
    low, high = _near_the_money(listed, rng, kind := _kind(rng), 2)
    return Plant([(high, -1), (low, 1)] if kind == "call" else [(low, -1), (high, 1)])


def above_width(listed: Listed, rng: np.random.Generator) -> Plant:
    low, high = _near_the_money(listed, rng, kind := _kind(rng), 2)
    width = (high["strike"] - low["strike"]).item()
    return Plant([(low, -1), (high, 1)] if kind == "call" else [(high, -1), (low, 1)], width)


def butterfly(listed: Listed, rng: np.random.Generator) -> Plant:
    low, body, high = _near_the_money(listed, rng, _kind(rng), 3)
    share = ((high["strike"] - body["strike"]) / (high["strike"] - low["strike"])).item()
    return Plant([(body, -1), (low, share), (high, 1 - share)])


def calendar(kind: str) -> Planter:
    def plant(listed: Listed, rng: np.random.Generator) -> Plant:
        (sold,) = _near_the_money(listed, rng, kind, 1)
        return Plant([(sold, -1), (_twin(listed.later.rows, sold, kind), 1)], later=True)

    return plant


def box(direction: int) -> Planter:
    """A bought box must also beat interest, and a sold American one dividends."""

    def plant(listed: Listed, rng: np.random.Generator) -> Plant:
        bought, sold = _near_the_money(listed, rng, "call", 2)[::direction]
        puts = [_twin(listed.near.rows, call, "put") for call in (bought, sold)]
        owed = (bought["strike"] - sold["strike"]).item()
        return Plant([(sold, -1), (bought, 1), (puts[0], -1), (puts[1], 1)], owed)

    return plant


def _shares(listed: Listed, like: Rows) -> Rows:
    shares = like.copy()
    shares["type"], shares["contract"], shares["strike"] = "stock", "shares", np.nan
    shares["bid"] = shares["ask"] = listed.price
    shares["multiplier"], shares["bid_size"], shares["ask_size"] = 1.0, np.nan, np.nan
    shares["quoted_at"] = np.fmin(like["quoted_at"], like["received_at"])
    return shares


def conversion(listed: Listed, rng: np.random.Generator) -> Plant:
    (call,) = _near_the_money(listed, rng, "call", 1)
    legs = [(call, -1), (_twin(listed.near.rows, call, "put"), 1), (_shares(listed, call), 1)]
    return Plant(legs, -call["strike"].item())


def reversal(listed: Listed, rng: np.random.Generator) -> Plant:
    (put,) = _near_the_money(listed, rng, "put", 1)
    legs = [(put, -1), (_twin(listed.near.rows, put, "call"), 1), (_shares(listed, put), -1)]
    return Plant(legs, put["strike"].item())


def below_exercise_value(listed: Listed, rng: np.random.Generator) -> Plant:
    (call,) = _near_the_money(listed, rng, "call", 1)
    return Plant([(_shares(listed, call), -1), (call, 1)], call["strike"].item())


ALL, DOLLARS, AMERICAN = tuple(FILES), ("American", "European"), ("American",)
# Each kind, the chains that it is planted in, and those in which two ticks must be enough.
KINDS: dict[str, tuple[Planter, Sequence[str], Sequence[str]]] = {
    "Vertical for a credit": (vertical, ALL, ALL),
    "Vertical above its width": (above_width, DOLLARS, DOLLARS),
    "Butterfly": (butterfly, ALL, ALL),
    "Call calendar": (calendar("call"), ALL, AMERICAN),
    "Put calendar": (calendar("put"), ALL, AMERICAN),
    "Box, sold": (box(-1), DOLLARS, ()),
    "Box, bought": (box(1), DOLLARS, ()),
    "Below exercise value": (below_exercise_value, AMERICAN, AMERICAN),
    "Conversion": (conversion, AMERICAN, ()),
    "Reversal": (reversal, AMERICAN, ()),
}


def listings(files: Sequence[str]) -> Iterator[Listed]:
    for file in files:
        book = Book(DEFAULTS)
        book.update(read_file(data_folder() / file))
        screening = screen_all(book.quotes(), DEFAULTS, None)
        chains = map(screening.quotes.chain, range(len(screening.ends)))
        for at, (near, later) in enumerate(pairwise(chains)):
            is_calendar = near.underlying == later.underlying and near.key.expiry < later.key.expiry
            if is_calendar and min(len(near.rows), len(later.rows)) >= 20:
                days = (near.key.expiry - screening.today[at].item()).days
                yield Listed(near, later, float(screening.price[at]), days)


def _fees(row: Rows, unit: float) -> float:
    """For one unit of the underlying, at most."""
    if row["type"] == "stock":
        return 0.0
    trading = np.nan_to_num(row["fee"], nan=DEFAULTS.fee_per_contract) / row["multiplier"]
    return float((trading + np.nan_to_num(row["delivery_fee"]) * unit).item())


def is_seen(listed: Listed, plant: Plant, edge: float, alone: bool) -> bool:
    (sold, _), *others = plant.legs
    cost = sum(units * row["ask" if units > 0 else "bid"].item() for row, units in others)
    fees = sum(abs(units) * _fees(row, listed.unit) for row, units in plant.legs)
    sold = sold.copy()
    sold["bid"] = cost + plant.owed + fees + edge
    sold["ask"] = np.maximum(sold["ask"], sold["bid"])
    legs = [sold, *(row for row, _ in others)]
    parts = (
        {listed.near: legs[:-1], listed.later: legs[-1:]} if plant.later else {listed.near: legs}
    )
    chains = {}
    for chain, own in parts.items():
        rest = chain.rows[~np.isin(chain.rows["contract"], np.concatenate(own)["contract"])]
        chains[chain.key] = replace(chain, rows=np.concatenate(own if alone else [*own, rest]))
    rules = Rules(DEFAULTS, time_limit=SECONDS, faults=False)
    (verdicts,) = judge_underlyings(Quotes.of(chains.values()), rules, None)
    return any(judged.scan.finding for judged in verdicts)


def smallest_seen(listed: Listed, plant: Plant) -> float:
    """In ticks."""
    unseen, seen = 0, 1
    while not is_seen(listed, plant, seen * listed.tick, alone=True):
        unseen, seen = seen, 4 * seen
    while seen - unseen > max(1, seen // 20):
        middle = (unseen + seen) // 2
        found = is_seen(listed, plant, middle * listed.tick, alone=True)
        unseen, seen = (unseen, middle) if found else (middle, seen)
    return seen


def plants(
    planter: Planter, chains: Sequence[Listed], count: int, rng: np.random.Generator
) -> list[tuple[Listed, Plant]]:
    made: list[tuple[Listed, Plant]] = []
    while len(made) < count:
        listed = chains[int(rng.integers(len(chains)))]
        try:
            made.append((listed, planter(listed, rng)))
        except LookupError:
            continue
    return made


def _cell(made: Sequence[tuple[Listed, Plant]]) -> str:
    ticks = [smallest_seen(*each) for each in made]
    if max(ticks) <= 2:
        return f"{max(ticks)} tick{'s' * (max(ticks) > 1)}"
    shares = [
        count * chain.tick / chain.unit for count, (chain, _) in zip(ticks, made, strict=True)
    ]
    return f"{median(shares):.2%} ({max(shares):.2%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=10, help="of each kind, market and term")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    groups = {}
    for market, files in FILES.items():
        chains = list(listings(files))
        groups[market, "short"] = [chain for chain in chains if chain.days <= SHORT_DAYS]
        groups[market, "long"] = [chain for chain in chains if chain.days >= LONG_DAYS]
    rows, outcomes = [], []
    for name, (planter, markets, promised) in KINDS.items():
        cells = []
        for (market, _), chains in groups.items():
            made = plants(planter, chains, options.plants, rng) if market in markets else []
            cells.append(_cell(made) if made else "")
            for listed, plant in made if market in promised else ():
                large = float(np.exp(rng.uniform(np.log(0.001), np.log(0.3)))) * listed.unit
                outcomes.append(is_seen(listed, plant, 2 * listed.tick, alone=True))
                outcomes += [
                    is_seen(listed, plant, size, False) for size in (2 * listed.tick, large)
                ]
        rows.append((name, *cells))
    print_table(("Planted", *(f"{market}, {term}" for market, term in groups)), rows)
    claim = f"{sum(outcomes)} of {len(outcomes)} plants that need no band were seen"
    conclude({claim: all(outcomes)})


if __name__ == "__main__":
    main()
