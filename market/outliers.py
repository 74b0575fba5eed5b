"""Repair a chain, setting aside the quotes that are too wrong to be prices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arbwatch.market.board import Board
from arbwatch.market.quotes import Reason, SetAside
from arbwatch.market.results import Move, Repair
from arbwatch.solver import repair
from arbwatch.solver.arrays import Floats
from arbwatch.solver.deadline import Deadline

_DIGITS = 9


class Mended(NamedTuple):
    board: Board  # without the outliers
    widening: Floats  # for each side, in the solver's units
    repaired: Floats  # for each side, the price as it would be quoted
    repair: Repair
    outliers: tuple[SetAside, ...]


def mend(board: Board, deadline: Deadline, strict: bool = False) -> Mended:
    """While the largest repair is above the outlier limit, drop that quote and repair again."""
    (listing,), assumptions = board.listings, board.assumptions
    limit = assumptions.outlier * (1.0 if listing.inverse else listing.price)
    outliers = []
    while True:
        market, sides = board.market, board.sides
        is_future = board.column("type") == "future"
        # The solver's units for each quoted one. A future's move counts on one coin's worth.
        scale = np.where(is_future, 1.0, sides.units / board.column("multiplier"))
        widened = repair(market, weights=scale, strict=strict, time_limit=deadline.left).market
        widening = np.fmax(widened.ask - market.ask, market.bid - widened.bid)
        moves = widening * scale
        if moves.max(initial=0.0) <= limit:
            break
        worst = int(moves.argmax())
        side, row = "ask" if sides.buy[worst] else "bid", sides.row[worst]
        detail = f"its {side} of {board.quoted[worst]:g} is {moves[worst]:.4g} from any sound price"
        outliers.append(SetAside(listing.rows["contract"][row], Reason.OUTLIER, detail))
        listing = replace(listing, rows=np.delete(listing.rows, row))
        board = Board([listing], assumptions)

    direction = np.where(sides.buy, 1.0, -1.0)
    # A future has no premium: its price moves by the premium's value at expiry, at the worst.
    deferred = widening / market.discount[0]
    repaired = board.quoted + direction * np.where(is_future, deferred, moves)
    if listing.inverse:
        struck = listing.price / (listing.price / board.quoted - direction * deferred)
        repaired = np.where(is_future & (widening > 0), struck, repaired)
    contracts = board.column("contract")
    changes = tuple(
        Move(
            contracts[side],
            "ask" if sides.buy[side] else "bid",
            float(board.quoted[side]),
            round(float(repaired[side]), _DIGITS),
        )
        for side in np.flatnonzero(moves)
    )
    total = round(float(moves.sum()), _DIGITS)
    return Mended(board, widening, repaired, Repair(total, changes), tuple(outliers))
