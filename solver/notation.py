"""The market file: JSON for markets and payoffs, read strictly and written back."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from arbwatch.solver import payoff as payoffs
from arbwatch.solver.errors import MarketError
from arbwatch.solver.market import Instrument, Market
from arbwatch.solver.payoff import Payoff, Piece, Shape
from arbwatch.solver.table import LARGEST

MOST_ASSETS = 2_000
MOST_INSTRUMENTS = 500_000


def _weights(on: object) -> object:
    if isinstance(on, str):
        return {on: 1.0}
    if not isinstance(on, Mapping):
        raise ValueError("write an asset's name, or an object of weights")
    return on


_Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
_Size = Annotated[_Number, Field(ge=0)]
_On = Annotated[dict[str, _Number], BeforeValidator(_weights)]
_Of = Annotated[list[_On], Field(min_length=1)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Forward(_Strict):
    type: Literal["forward"]
    on: _On
    strike: _Number = 0.0


class _Vanilla(_Strict):
    type: Literal["call", "put"]
    on: _On
    strike: _Number


class _Rainbow(_Strict):
    type: Literal["call_on_max", "call_on_min", "put_on_max", "put_on_min"]
    of: _Of
    strike: _Number


class _BestOfCalls(_Strict):
    type: Literal["best_of_calls"]
    of: _Of
    strikes: list[_Number]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.of) != len(self.strikes):
            raise ValueError("`of` and `strikes` must be equally long")
        return self


class _Piece(_Strict):
    on: _On | None = None
    plus: _Number = 0.0


class _Term(_Strict):
    sign: Literal[1, -1]
    pieces: list[_Piece] = Field(min_length=1)


class _Cpwa(_Strict):
    type: Literal["cpwa"]
    terms: list[_Term] = Field(min_length=1)


_Spec = Annotated[
    _Forward | _Vanilla | _Rainbow | _BestOfCalls | _Cpwa, Field(discriminator="type")
]
_SPEC: TypeAdapter[_Spec] = TypeAdapter(_Spec)


class _Instrument(_Strict):
    id: str
    payoff: _Spec
    bid: _Number | None = None
    ask: _Number | None = None
    bid_size: _Size | None = None
    ask_size: _Size | None = None


class _Market(_Strict):
    assets: list[str] = Field(min_length=1, max_length=MOST_ASSETS)
    upper: list[_Number] | None = None
    discount: tuple[_Number, _Number] | None = None
    instruments: list[_Instrument] = Field(max_length=MOST_INSTRUMENTS)


def payoff_from_json(document: object) -> Payoff:
    """Read a payoff such as `{"type": "call", "on": "A", "strike": 10}`."""
    try:
        return _build(_SPEC.validate_python(document))
    except ValidationError as error:
        raise MarketError(_explain(error, "payoff")) from None


def market_from_json(document: object) -> Market:
    """Read a parsed market file."""
    try:
        spec = _Market.model_validate(document)
    except ValidationError as error:
        raise MarketError(_explain(error, "")) from None
    instruments = [
        Instrument(
            each.id,
            _build(each.payoff),
            each.bid,
            each.ask,
            1.0 if each.bid_size is None else each.bid_size,
            1.0 if each.ask_size is None else each.ask_size,
        )
        for each in spec.instruments
    ]
    discount = spec.discount or (1.0, 1.0)
    return Market.of(instruments, assets=spec.assets, upper=spec.upper, discount=discount)


def market_to_json(market: Market) -> dict[str, Any]:
    """The market file that `market_from_json` reads back as the same market."""
    document: dict[str, Any] = {"assets": list(market.assets), "discount": list(market.discount)}
    if market.upper is not None:
        document["upper"] = market.upper.tolist()
    sides = (("bid", market.bid, market.bid_size), ("ask", market.ask, market.ask_size))
    document["instruments"] = []
    for row, (name, payoff) in enumerate(zip(market.ids, market.payoffs.payoffs(), strict=True)):
        instrument: dict[str, Any] = {"id": name, "payoff": _spell(payoff)}
        for side, price, size in sides:
            if not np.isnan(price[row]):
                instrument |= {side: float(price[row]), f"{side}_size": float(size[row])}
        document["instruments"].append(instrument)
    return document


def _build(spec: _Spec) -> Payoff:
    if isinstance(spec, _Cpwa):
        return payoffs.cpwa(
            [(term.sign, [(p.on or {}, p.plus) for p in term.pieces]) for term in spec.terms]
        )
    arguments = dict(spec.__dict__)
    constructor: Callable[..., Payoff] = getattr(payoffs, arguments.pop("type"))
    return constructor(**arguments)


def _spell(payoff: Payoff) -> dict[str, Any]:
    def on(piece: Piece) -> str | dict[str, float]:
        plain = len(piece.weights) == 1 and piece.weights[0][1] == 1
        return piece.weights[0][0] if plain else dict(piece.weights)

    shape, (pieces, lowest), strike, sign = payoff.parts[0]
    kind = shape.name.lower()
    if len(payoff.parts) == len(pieces) == sign == 1:
        return {"type": kind, "on": on(pieces[0]), "strike": strike}
    if shape == Shape.FORWARD:
        terms = [
            {
                "sign": int(part.sign),
                "pieces": [{"on": on(p), "plus": p.plus - part.strike} for p in part.level.pieces],
            }
            for part in payoff.parts
        ]
        return {"type": "cpwa", "terms": terms}
    of = [on(piece) for piece in pieces]
    if any(piece.plus for piece in pieces):
        return {"type": "best_of_calls", "of": of, "strikes": [-piece.plus for piece in pieces]}
    return {"type": f"{kind}_on_{'min' if lowest else 'max'}", "of": of, "strike": strike}


def _explain(error: ValidationError, root: str) -> str:
    first = error.errors(include_url=False)[0]
    steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"])
    message = {
        "extra_forbidden": "unknown key",
        "missing": "this key is required",
        "model_type": "expected a JSON object",
        "model_attributes_type": "expected a JSON object",
        "union_tag_not_found": "it needs a `type`",
    }.get(first["type"], first["msg"].removeprefix("Value error, "))
    more = f" (and {error.error_count() - 1} more)" if error.error_count() > 1 else ""
    return f"{(root + steps).lstrip('.') or 'the market'}: {message}{more}"
