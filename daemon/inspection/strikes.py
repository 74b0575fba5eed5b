"""A market by strike: each quote, its volatility, and the range that the other quotes leave it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from arbwatch.daemon.inspection.pictures import Picture, Series, Style, Unit
from arbwatch.market.funds.ladder import CoverLadder
from arbwatch.market.indicators.strikes import StrikeRow, by_strike
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans import engine
from arbwatch.market.scans.joints.assembly import CannotJoin
from arbwatch.market.scans.joints.baskets import cover_ladder
from arbwatch.market.scans.joints.plans import BasketPlan
from arbwatch.market.scans.single import ChainScan
from arbwatch.market.surfaces.descriptions import vols_of
from arbwatch.market.surfaces.slices import is_surface, surfaces_of

Members = Mapping[MarketKey, ChainScan]

_COLOURS = {"call": "blue", "put": "amber"}
_FEWEST_DRAWN = 6
_DEVIATIONS_DRAWN = 3  # of the logarithm of the price, on each side of the forward


@dataclass(frozen=True)
class Strikes:
    """For a basket, `upper` is the cost of the members' cover, and there is no `lower`."""

    rows: Sequence[StrikeRow] = ()
    chain: MarketKey | None = None  # whose quotes these are
    cover: CoverLadder | None = None  # baskets only
    remark: str = ""  # why there are no ranges

    def documents(self) -> list[dict[str, Any]]:
        def document(row: StrikeRow) -> dict[str, Any]:
            values = row._asdict() | ({"ratio": ratio_of(row)} if self.cover else {})
            return {name: value if value == value else None for name, value in values.items()}

        return list(map(document, self.rows))


def ratio_of(row: StrikeRow) -> float:
    """The bid over the cost of its cover; NaN without either."""
    return row.bid / row.upper if row.upper > 0 else math.nan


def is_outside(row: StrikeRow) -> bool:
    return row.bid > row.upper or row.ask < row.lower


def strikes_of(
    key: MarketKey,
    quotes: Quotes,
    rules: engine.Rules,
    now: datetime | None,
    members: Members | None = None,
) -> Strikes:
    """`quotes` holds every underlying that the market uses. `members` saves scanning them again.

    A calendar shows the chain that it sells. Of joint markets, only a basket has strikes.
    """
    if key.kind is not Kind.JOINT:
        return _of_chain(key._replace(kind=Kind.SINGLE), quotes, rules, now)
    plan = next((plan for plan in engine.plan(quotes, rules) if plan.key == key), None)
    if not isinstance(plan, BasketPlan):
        return Strikes()
    return _of_basket(plan, quotes, rules, now, members or member_scans(quotes, rules, now))


def member_scans(quotes: Quotes, rules: engine.Rules, now: datetime | None) -> Members:
    return {each.scan.key: each for each in engine.chain_scans(quotes, rules, now)}


def strike_pictures(strikes: Strikes, indicators: dict[str, float], years: float) -> list[Picture]:
    """Of the strikes near enough to the forward to have a market. `indicators` are the chain's."""
    forward = indicators.get("forward")
    rows = _near(strikes.rows, forward, indicators.get("atm_vol", math.inf) * math.sqrt(years))
    # An option in the money says little that its twin out of the money does not say better.
    if forward and len({row.type for row in rows}) > 1:
        rows = [row for row in rows if (row.type == "call") == (row.strike >= forward)] or rows
    pictures = [Picture("Volatility, from bid to ask", "strike", _smile(rows), y_unit=Unit.PERCENT)]
    if strikes.cover:
        ratios = [_dots(kind, own, list(map(ratio_of, own))) for kind, own in _by_type(rows)]
        pictures.insert(0, Picture("Bid over the members' cover", "strike", ratios, limit=1.0))
    elif not strikes.remark:
        title = "Each quote in the range that the others leave it, less its mid"
        pictures.append(Picture(title, "strike", _ranges(rows)))
    return pictures


def _of_chain(key: MarketKey, quotes: Quotes, rules: engine.Rules, now: datetime | None) -> Strikes:
    if key not in quotes.index:
        return Strikes()
    own = quotes.take(quotes.spans[quotes.underlyings[quotes.index[key]]])
    chain = own.index[key]
    if is_surface(own, rules.assumptions)[chain]:
        remark = "a surface has no ranges here; `arbwatch scan` gives the nearest price for a fault"
        return Strikes(_of_surface(own, chain, rules, now), key, remark=remark)
    terms = engine.terms_for(own, rules, now)
    return Strikes(by_strike(terms, terms.screening.quotes.index[key]), key)


def _of_surface(
    quotes: Quotes, chain: int, rules: engine.Rules, now: datetime | None
) -> list[StrikeRow]:
    surfaces = surfaces_of(quotes, rules.assumptions, rules.reference, now)
    if (piece := surfaces.slices.get(chain)) is None:
        return []
    prices = np.array([piece.bid, piece.ask, (piece.bid + piece.ask) / 2])
    forward = piece.carry.forward.best if piece.carry.forward else math.nan
    vols = vols_of(piece, prices, np.arange(len(piece.rows)), forward, piece.carry.discount.best)
    numbers = np.array([piece.strike, piece.bid, piece.ask, *vols]).T.tolist()
    names = surfaces.screening.quotes.names(piece.rows)
    return [
        StrikeRow._make((name, "put" if is_put else "call", *values, math.nan, math.nan))
        for name, is_put, values in zip(names, piece.is_put, numbers, strict=True)
    ]


def _of_basket(
    plan: BasketPlan, quotes: Quotes, rules: engine.Rules, now: datetime | None, members: Members
) -> Strikes:
    name = plain_symbol(plan.key.name)
    own = (
        key
        for key in plan.chains
        if not key.is_otc and key.terms == plan.key.terms
        if name in map(plain_symbol, (key.name, quotes.underlyings[quotes.index[key]]))
    )
    chain = next(own, None)
    alone = _of_chain(chain, quotes, rules, now) if chain else Strikes()
    try:
        ladder = cover_ladder(plan, members, rules.assumptions, quotes.shares)
    except CannotJoin as error:
        rows = [row._replace(lower=math.nan, upper=math.nan) for row in alone.rows]
        return Strikes(rows, chain, remark=f"the members give no cover: {error}")
    costs = {(rung.type, rung.strike): rung.cover for rung in ladder.rungs}
    rows = [
        row._replace(lower=math.nan, upper=math.nan if cost is None else cost)
        for row in alone.rows
        for cost in [costs.get((row.type, row.strike))]
    ]
    return Strikes(rows, chain, ladder)


def _near(rows: Sequence[StrikeRow], forward: float | None, deviation: float) -> list[StrikeRow]:
    near = [
        row
        for row in rows
        if forward and min(row.strike, forward) > 0
        if abs(math.log(row.strike / forward)) <= _DEVIATIONS_DRAWN * deviation
    ]
    return near if len(near) >= _FEWEST_DRAWN else list(rows)


def _by_type(rows: Sequence[StrikeRow]) -> Iterator[tuple[str, list[StrikeRow]]]:
    for kind in ("put", "call"):
        if own := [row for row in rows if row.type == kind]:
            yield kind, own


def _dots(kind: str, rows: Sequence[StrikeRow], values: Sequence[float]) -> Series:
    return Series(f"{kind}s", Style.DOTS, _COLOURS[kind], [row.strike for row in rows], values)


def _smile(rows: Sequence[StrikeRow]) -> list[Series]:
    series = []
    for kind, own in _by_type(rows):
        strikes, mids = [row.strike for row in own], [row.vol for row in own]
        sides = [row.bid_vol for row in own], [row.ask_vol for row in own]
        series.append(Series("", Style.LINE, _COLOURS[kind], strikes, mids))
        series.append(Series(f"{kind}s", Style.BARS, _COLOURS[kind], strikes, *sides))
    return series


def _ranges(rows: Sequence[StrikeRow]) -> list[Series]:
    def less_mid(some: Sequence[StrikeRow], *fields: str) -> list[list[float]]:
        values = ([getattr(row, name) - (row.bid + row.ask) / 2 for row in some] for name in fields)
        return [[row.strike for row in some], *values]

    rows = [row for row in rows if math.isfinite(row.bid + row.ask)]
    outside = [row for row in rows if is_outside(row)]
    return [
        Series("range left by the others", Style.BAND, "green", *less_mid(rows, "lower", "upper")),
        *(
            Series(f"{kind}s", Style.BARS, _COLOURS[kind], *less_mid(own, "bid", "ask"))
            for kind, own in _by_type(rows)
        ),
        Series("outside it", Style.BARS, "red", *less_mid(outside, "bid", "ask")),
    ]
