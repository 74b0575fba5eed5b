"""Payoffs at expiry.

Every payoff is a sum of calls, puts and forwards on *levels*. A level is the highest or the
lowest of some affine functions of the assets' prices: one asset, a basket, the best of five.
That spans the continuous piecewise-affine functions, so a new payoff type is one constructor.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

On = str | Mapping[str, float]


class Shape(IntEnum):
    """Of a level u and a strike K: u − K, (u − K)⁺ or (K − u)⁺."""

    FORWARD = 0
    CALL = 1
    PUT = 2


class Piece(NamedTuple):
    """A weighted sum of assets, plus a constant."""

    weights: tuple[tuple[str, float], ...]
    plus: float = 0.0


class Level(NamedTuple):
    pieces: tuple[Piece, ...]
    lowest: bool = False


class Part(NamedTuple):
    shape: Shape
    level: Level
    strike: float
    sign: float = 1.0


@dataclass(frozen=True, slots=True)
class Payoff:
    """What one unit of an instrument pays. Build it with the functions of this module."""

    parts: tuple[Part, ...]

    @property
    def assets(self) -> tuple[str, ...]:
        """The assets that it is written on, in order of appearance."""
        pieces = (piece for part in self.parts for piece in part.level.pieces)
        return tuple(dict.fromkeys(name for piece in pieces for name, _ in piece.weights))


def _piece(on: On, plus: float = 0.0) -> Piece:
    weights = ((on, 1.0),) if isinstance(on, str) else tuple(sorted(on.items()))
    return Piece(weights, plus)


def _option(shape: Shape, of: Sequence[On], strike: float, lowest: bool = False) -> Payoff:
    return Payoff((Part(shape, Level(tuple(map(_piece, of)), lowest), strike),))


def forward(on: On, strike: float = 0.0) -> Payoff:
    """x − K, where x is an asset's price or a weighted sum of prices."""
    return _option(Shape.FORWARD, [on], strike)


def call(on: On, strike: float) -> Payoff:
    """(x − K)⁺."""
    return _option(Shape.CALL, [on], strike)


def put(on: On, strike: float) -> Payoff:
    """(K − x)⁺."""
    return _option(Shape.PUT, [on], strike)


def call_on_max(of: Sequence[On], strike: float) -> Payoff:
    """(max xᵢ − K)⁺."""
    return _option(Shape.CALL, of, strike)


def call_on_min(of: Sequence[On], strike: float) -> Payoff:
    """(min xᵢ − K)⁺."""
    return _option(Shape.CALL, of, strike, lowest=True)


def put_on_max(of: Sequence[On], strike: float) -> Payoff:
    """(K − max xᵢ)⁺."""
    return _option(Shape.PUT, of, strike)


def put_on_min(of: Sequence[On], strike: float) -> Payoff:
    """(K − min xᵢ)⁺."""
    return _option(Shape.PUT, of, strike, lowest=True)


def best_of_calls(of: Sequence[On], strikes: Sequence[float]) -> Payoff:
    """max (xᵢ − Kᵢ)⁺."""
    pieces = tuple(_piece(on, -strike) for on, strike in zip(of, strikes, strict=True))
    return Payoff((Part(Shape.CALL, Level(pieces), 0.0),))


def cpwa(terms: Sequence[tuple[float, Sequence[tuple[On, float]]]]) -> Payoff:
    """Σ sign · max (x + plus), from `terms` given as (sign, [(on, plus), …])."""
    return Payoff(
        tuple(
            Part(Shape.FORWARD, Level(tuple(_piece(*piece) for piece in pieces)), 0.0, sign)
            for sign, pieces in terms
        )
    )
