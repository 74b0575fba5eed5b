"""Payoffs that users write, in terms of a market's assets."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from arbwatch.market.records.symbols import plain_symbol
from arbwatch.solver import MarketError, Payoff, payoff_from_json
from arbwatch.solver.payoff import Level, Part, Piece, Shape

_RETURNS = 'payoff.returns: write true, or each starting price, such as {"AAA": 98.5, "BBB": 41}'

_Substitution = Callable[[str], Mapping[str, float]]  # an asset as a weighted sum of others


def otc_payoff(text: str) -> Payoff:
    """The payoff of an OTC quote, as `written_payoff` reads it. Raises `MarketError`."""
    try:
        return written_payoff(json.loads(text))
    except (json.JSONDecodeError, RecursionError):
        raise MarketError("the payoff is not JSON") from None


def written_payoff(spec: object) -> Payoff:
    """A payoff in the market file's notation, on tickers in upper case. Raises `MarketError`.

    With `returns`, each asset stands for its price over its starting price. Where that is today's
    price, `resolved` must fill it in before the payoff is valued.
    """
    returns = spec.get("returns", False) if isinstance(spec, dict) else False
    if isinstance(spec, dict):
        spec = {key: value for key, value in spec.items() if key != "returns"}
    payoff = _rewritten(payoff_from_json(spec), lambda name: {name.strip().upper(): 1.0})
    if isinstance(returns, bool):
        return payoff
    if not isinstance(returns, dict) or not all(map(_is_price, returns.values())):
        raise MarketError(_RETURNS)
    starts = {plain_symbol(name.strip().upper()): price for name, price in returns.items()}
    if missing := [name for name in payoff.assets if plain_symbol(name) not in starts]:
        raise MarketError(f"payoff.returns: {missing[0]} has no starting price")
    return _rewritten(payoff, lambda name: {name: 1 / starts[plain_symbol(name)]})


def starts_today(spec: Mapping[str, Any]) -> bool:
    """Whether the payoff is on returns from today's prices."""
    return spec.get("returns") is True


def resolved(
    spec: Mapping[str, Any], spelling: Mapping[str, str], spots: Mapping[str, float]
) -> dict[str, Any]:
    """A valid payoff with its tickers spelled as the quotes spell them, and its starting prices.

    Both mappings are keyed by `plain_symbol`. Raises `MarketError` if a price is lacking.
    """

    def spelled(name: str) -> str:
        plain = plain_symbol(name.strip().upper())
        return spelling.get(plain, plain)

    def on(value: Any) -> Any:
        if isinstance(value, str):
            return spelled(value)
        return value and _substituted(value.items(), lambda name: {spelled(name): 1.0})

    new = dict(spec)
    if "on" in new:
        new["on"] = on(new["on"])
    if "of" in new:
        new["of"] = [on(each) for each in new["of"]]
    if "terms" in new:
        new["terms"] = [
            term | {"pieces": [piece | {"on": on(piece.get("on"))} for piece in term["pieces"]]}
            for term in new["terms"]
        ]
    if starts_today(spec):
        assets = written_payoff(new).assets
        if missing := [name for name in assets if plain_symbol(name) not in spots]:
            raise MarketError(
                f"no quote gives the price of {missing[0]}, from which its return is measured: "
                "add an `underlying_price`, or give `returns` the starting prices"
            )
        new["returns"] = {name: spots[plain_symbol(name)] for name in assets}
    return new


def on_members(payoff: Payoff, basket: str, members: Mapping[str, float], miss: float) -> Payoff:
    """The payoff with a basket replaced by its members' weighted sum.

    While the basket ends within |miss| of that sum, the result pays at least as much as the
    payoff if `miss` is positive, and at most as much if it is negative.
    """

    def shifted(part: Part) -> Part:
        shape, (pieces, lowest), strike, sign = part
        # A part moves one way with its level, so the worst case is a shift of the whole level.
        exposure = max(abs(dict(piece.weights).get(basket, 0.0)) for piece in pieces)
        shift = miss * exposure * sign * (-1 if shape == Shape.PUT else 1)
        # The market file spells an offset as a strike or as constants, never as both.
        offset = shift if any(piece.plus for piece in pieces) else 0.0
        pieces = tuple(Piece(weights, plus + offset) for weights, plus in pieces)
        return Part(shape, Level(pieces, lowest), strike - (shift - offset), sign)

    payoff = Payoff(tuple(map(shifted, payoff.parts)))
    return _rewritten(payoff, lambda name: members if name == basket else {name: 1.0})


def _is_price(value: object) -> bool:
    return (
        isinstance(value, int | float) and not isinstance(value, bool) and 1e-9 < value < math.inf
    )


def _rewritten(payoff: Payoff, stands_for: _Substitution) -> Payoff:
    def piece(old: Piece) -> Piece:
        return Piece(tuple(_substituted(old.weights, stands_for).items()), old.plus)

    def part(old: Part) -> Part:
        return old._replace(level=Level(tuple(map(piece, old.level.pieces)), old.level.lowest))

    return Payoff(tuple(map(part, payoff.parts)))


def _substituted(
    weights: Iterable[tuple[str, float]], stands_for: _Substitution
) -> dict[str, float]:
    """A weighted sum of assets in terms of those that each stands for, in order of name."""
    new: dict[str, float] = defaultdict(float)
    for name, weight in weights:
        for other, times in stands_for(name).items():
            new[other] += times * weight
    return dict(sorted(new.items()))
