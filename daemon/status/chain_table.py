"""A chain as traders lay it out: calls and puts beside their strike, with what the scan did."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from arbwatch.market.indicators.strikes import StrikeRow
from arbwatch.market.records.chain import Chain
from arbwatch.market.records.results import Scan


@dataclass(frozen=True, slots=True)
class Price:
    """One side of a quote."""

    quoted: float | None
    size: float | None
    repaired: float | None  # None unless the repair moved it
    traded: bool  # by the market's finding


@dataclass(frozen=True, slots=True)
class Quote:
    contract: str
    bid: Price
    ask: Price
    set_aside: str  # the reason, or empty
    implied: StrikeRow | None  # its volatility and range


@dataclass(frozen=True, slots=True)
class Ladder:
    rungs: list[tuple[Quote | None, float, Quote | None]]  # call, strike, put
    others: list[Quote]  # futures and OTC payoffs


def ladder_of(chain: Chain, scan: Scan | None, studied: Sequence[StrikeRow] = ()) -> Ladder:
    """The quotes may be newer than the scan, so a mark goes only on the price that earned it."""
    moves = scan.repair.moves if scan and scan.repair else ()
    legs = scan.finding.trade.legs if scan and scan.finding else ()
    repaired = {(move.contract, move.side, move.quoted): move.repaired for move in moves}
    traded = {(leg.contract, "ask" if leg.quantity > 0 else "bid", leg.price) for leg in legs}
    implied = {row.contract: row for row in studied}
    aside = {quote.quote: str(quote.reason) for quote in scan.set_aside} if scan else {}

    def price(contract: str, side: str, quoted: float, size: float) -> Price:
        mark = (contract, side, quoted)
        return Price(_known(quoted), _known(size), repaired.get(mark), mark in traded)

    # Lists, because a feed may quote one contract twice.
    strikes: dict[float, dict[str, list[Quote]]] = defaultdict(lambda: {"call": [], "put": []})
    others: list[Quote] = []
    rows = chain.rows[["contract", "type", "strike", "bid", "bid_size", "ask", "ask_size"]]
    for contract, type_, strike, bid, bid_size, ask, ask_size in rows.tolist():
        sides = price(contract, "bid", bid, bid_size), price(contract, "ask", ask, ask_size)
        place = strikes[strike][type_] if type_ in ("call", "put") else others
        place.append(Quote(contract, *sides, aside.get(contract, ""), implied.get(contract)))
    rungs = [
        (call, strike, put)
        for strike in sorted(strikes)
        for call, put in zip_longest(strikes[strike]["call"], strikes[strike]["put"])
    ]
    return Ladder(rungs, others)


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
