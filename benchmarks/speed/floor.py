"""The unit of every speed figure, and a row of the results."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from arbwatch.solver import Market
from arbwatch.solver.payoff import Shape
from arbwatch.solver.table import PayoffTable
from benchmarks import dow
from benchmarks.harness import timed
from benchmarks.process import Cost
from benchmarks.speed.references import plain_repair

_SAMPLE = 2000  # chains


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None

    @classmethod
    def in_floors(
        cls, work: str, floors: float, seconds: float, most: float | None, also: bool = True
    ) -> "Row":
        measured = f"{floors:.2f} × floor ({seconds:.3g} s)"
        if most is None:
            return cls(work, measured)
        return cls(work, measured, f"≤ {most:g} × floor", floors <= most and also)

    def and_also(self, measured: str, target: str, met: bool) -> "Row":
        return Row(
            self.work, f"{self.measured}, {measured}", f"{self.target}, {target}", self.met and met
        )


class Floor:
    """The CPU time of one plain repair for each chain: by default, for each of the Dow's.

    A shared machine's speed drifts, so a row takes the mean of the floors before and after it.
    """

    def __init__(self, chains: Sequence[Market] = (), scale: float = 1.0) -> None:
        """The chains may be a sample, in which each stands for `scale` chains."""
        self._chains, self._scale = chains or dow.chains(dow.repaired()), scale
        self.measure()

    @classmethod
    def of_table(cls, quotes: pd.DataFrame, copies: float = 1.0) -> "Floor":
        """That of so many copies of a table, from an even sample of its chains."""
        chains = [*quotes.groupby(["underlying", "expiry"]).indices.values()]
        sample = chains[:: len(chains) // _SAMPLE + 1]
        return cls(
            [_market(quotes.iloc[rows]) for rows in sample], copies * len(chains) / len(sample)
        )

    def measure(self, repeats: int = 9) -> None:
        repeats = repeats if self._scale == 1 else 3
        seconds = timed(lambda: [plain_repair(chain) for chain in self._chains], repeats)[0]
        self.seconds = seconds * self._scale

    def row(self, work: str, seconds: float, most: float | None = None, also: bool = True) -> Row:
        """Its target is met if the work takes `most` floors at most, and `also` holds."""
        before = self.seconds
        self.measure()
        return Row.in_floors(work, 2 * seconds / (before + self.seconds), seconds, most, also)

    def paired(self, work: Callable[[], Cost], repeats: int) -> tuple[float, Cost]:
        """The median of several runs in floors, each against those beside it, and that run."""
        runs = []
        for _ in range(repeats):
            before, cost = self.seconds, work()
            self.measure()
            runs.append((2 * cost.seconds / (before + self.seconds), cost))
        return sorted(runs)[repeats // 2]


def _market(chain: pd.DataFrame) -> Market:
    shape = np.where(chain["type"] == "put", Shape.PUT.value, Shape.CALL.value)
    strike, bid, ask = (chain[name].to_numpy(float) for name in ("strike", "bid", "ask"))
    payoffs = PayoffTable.vanillas(["x"], np.eye(1), 0 * shape, shape, strike)
    ask, ones = np.where((ask > 0) & (ask >= bid), ask, np.nan), np.ones(len(shape))
    return Market((), payoffs, bid, ask, ones, ones)
