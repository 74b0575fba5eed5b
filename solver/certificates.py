"""The two proofs, a trade and a pricing measure, and the results that carry them."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from arbwatch.solver.arrays import Floats


class Verdict(StrEnum):
    ARBITRAGE = "arbitrage"
    CLEAN = "clean"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Trade:
    """Quantities by instrument id (positive is bought), and cash received at expiry."""

    cash: float
    legs: Mapping[str, float]

    def to_json(self) -> dict[str, Any]:
        legs = [{"id": name, "quantity": quantity} for name, quantity in self.legs.items()]
        return {"cash": self.cash, "legs": legs}


@dataclass(frozen=True, eq=False)
class Measure:
    """Prices a payoff g as Σ weight · g(point) + Σ g̃(ray), where g̃ is g's growth along a ray."""

    points: Floats  # points × assets
    weights: Floats
    rays: Floats  # rays × assets

    def to_json(self) -> dict[str, Any]:
        return {
            "points": self.points.tolist(),
            "weights": self.weights.tolist(),
            "rays": self.rays.tolist(),
        }


@dataclass(frozen=True)
class Effort:
    """How many linear and mixed-integer programmes were solved, the checkers' included."""

    lps: int = 0
    milps: int = 0


@dataclass(frozen=True)
class Detection:
    """A verdict. The best sure profit today lies between `at_least` and `at_most`."""

    verdict: Verdict
    at_least: float
    at_most: float | None
    trade: Trade | None  # proves `at_least`
    measure: Measure | None  # proves `at_most`
    tolerance: float
    seconds: float
    reason: str = ""  # why the search stopped short, if it did

    def to_json(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict.value,
            "profit": {"at_least": self.at_least, "at_most": self.at_most},
            "trade": self.trade and self.trade.to_json(),
            "measure": self.measure and self.measure.to_json(),
            "tolerance": self.tolerance,
            "seconds": self.seconds,
            "reason": self.reason or None,
        }


@dataclass(frozen=True)
class Bound:
    """One side of a payoff's model-free price.

    `trade` is the hedge to enter. On the upper side it costs `price` and covers a sold payoff;
    on the lower side it brings in `price` and is covered by a bought payoff. `measure` fits
    every quote and prices the payoff within `gap` of `price`.
    """

    price: float | None  # None: no hedge is known, or, if `unbounded`, none exists
    gap: float | None
    trade: Trade | None
    measure: Measure | None
    unbounded: bool = False  # then the measure is only rays, along which no hedge keeps up
    reason: str = ""  # why the gap is above the tolerance, if it is

    def to_json(self) -> dict[str, Any]:
        return {
            "price": self.price,
            "gap": self.gap,
            "trade": self.trade and self.trade.to_json(),
            "measure": self.measure and self.measure.to_json(),
            "unbounded": self.unbounded,
            "reason": self.reason or None,
        }


@dataclass(frozen=True)
class Bounds:
    lower: Bound
    upper: Bound
    seconds: float
    effort: Effort

    def to_json(self) -> dict[str, Any]:
        sides = {"lower": self.lower.to_json(), "upper": self.upper.to_json()}
        return {**sides, "seconds": self.seconds}
