"""Scan one chain: screen it, repair it, and look for arbitrage in its raw quotes."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from hashlib import blake2b
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from arbwatch.market.assumptions import Assumptions
from arbwatch.market.board import Board
from arbwatch.market.carry import discount_band
from arbwatch.market.chain import Chain, instant
from arbwatch.market.judgement import SEARCH_SHARE, Dump, dump_of, record
from arbwatch.market.listing import (
    Listing,
    Sides,
    implied_forward,
    least_profit,
    rough_price,
    sides_of,
)
from arbwatch.market.outliers import mend
from arbwatch.market.quotes import Reason, SetAside
from arbwatch.market.results import Kind, Outcome, Repair, Scan
from arbwatch.market.screening import screen
from arbwatch.solver import Detection, SolverError, detect
from arbwatch.solver.arrays import Floats
from arbwatch.solver.deadline import Deadline

if TYPE_CHECKING:
    import pandas as pd

_NO_REPAIR = Repair(0.0, ())
_EXACT = 1e-6  # a measure that misses by less than this share of the tolerance needs no repair
_PLACES = 1e6  # repaired prices are written to six decimals, rounded outwards


@dataclass(frozen=True, eq=False)
class ChainScan:
    """A chain's verdict, and what a joint scan needs from it."""

    scan: Scan
    listing: Listing | None = None  # without outliers; None if it cannot join a market
    widening: Floats | None = None  # the repair of each side; None if there is none
    forward: float | None = None
    quoted: bytes = b""  # a digest of the chain's raw prices: a quick way to tell that it moved
    digest: bytes = b""  # of the market that was judged, before outliers were set aside
    dump: Dump | None = None


class _Prepared(NamedTuple):
    listing: Listing
    forward: float | None
    set_aside: tuple[SetAside, ...]
    time: float


def scan_chain(
    chain: Chain,
    assumptions: Assumptions,
    now: datetime | None,
    time_limit: float,
    previous: ChainScan | None = None,
    dump: bool = False,
) -> ChainScan:
    """Without `now`, judge the chain at its own quote time. An OTC book is only screened."""
    if previous is not None and (again := reuse(previous, chain, assumptions, now)):
        return again
    deadline, key = Deadline(time_limit), chain.key
    listing, forward, set_aside, time = _prepare(chain, assumptions, now)
    unjudged = Scan(key, Outcome.SKIPPED, quoted_at=instant(time), set_aside=set_aside)
    if not len(listing.rows):
        return _unusable(unjudged, set_aside)
    if key.kind == Kind.JOINT:
        return ChainScan(replace(unjudged, reason="OTC quotes are scanned jointly"), listing)
    board = Board([listing], assumptions)
    digest = _digest(listing, board.sides, assumptions)
    detection, widening, repair = _detect(board, deadline), None, _NO_REPAIR
    if detection.at_most is None or detection.at_most > _EXACT * board.tolerance:
        try:
            board, widening, _, repair, outliers = mend(board, deadline.share(SEARCH_SHARE))
        except SolverError as error:
            reason = f"the repair failed: {error}"
            return ChainScan(replace(unjudged, verdict=Outcome.UNDECIDED, reason=reason))
        if not len(board.market):
            return _unusable(unjudged, set_aside + outliers)
        if outliers:
            set_aside, detection = set_aside + outliers, _detect(board, deadline)
    clock = now.timestamp() if now else time
    scan = record(key, board, board.market, detection, time, clock, deadline)
    return ChainScan(
        replace(scan, set_aside=set_aside, repair=repair),
        board.listings[0],
        widening,
        forward,
        _quoted(chain),
        digest,
        dump_of(board.market, detection) if dump and scan.finding else None,
    )


def reuse(
    previous: ChainScan, chain: Chain, assumptions: Assumptions, now: datetime | None
) -> ChainScan | None:
    """The chain's scan without solving, if it was clean and its market has not changed."""
    if previous.scan.verdict != Outcome.CLEAN or previous.quoted != _quoted(chain):
        return None
    listing, forward, set_aside, time = _prepare(chain, assumptions, now)
    if previous.digest != _digest(listing, sides_of(listing, assumptions), assumptions):
        return None
    assert previous.listing is not None
    if len(previous.listing.rows) < len(listing.rows):
        usable = set(previous.listing.rows["contract"].tolist())
        kept = np.array([name in usable for name in listing.rows["contract"].tolist()])
        dropped = set(listing.rows["contract"][~kept])
        listing = replace(listing, rows=listing.rows[kept])
        set_aside += tuple(
            each
            for each in previous.scan.set_aside
            if each.reason == Reason.OUTLIER and each.quote in dropped
        )
    scan = replace(previous.scan, quoted_at=instant(time), seconds=0.0, set_aside=set_aside)
    return replace(previous, scan=scan, listing=listing, forward=forward)


def repair_chain(
    chain: Chain, assumptions: Assumptions
) -> tuple["pd.DataFrame", Repair, tuple[SetAside, ...]]:
    """The chain's usable quotes, widened until they are strictly free of arbitrage before fees."""
    listing, _, set_aside, _ = _prepare(chain, assumptions, None)
    if chain.key.kind == Kind.JOINT or not len(listing.rows):
        return replace(chain, rows=listing.rows).table(), _NO_REPAIR, set_aside
    free = listing.rows.copy()
    free["fee"] = 0.0
    mended = mend(Board([replace(listing, rows=free)], assumptions), Deadline(), strict=True)
    sides, rows = mended.board.sides, mended.board.listings[0].rows.copy()
    rows["fee"] = listing.rows["fee"][np.isin(listing.rows["contract"], rows["contract"])]
    for name, side, outwards in (("bid", ~sides.buy, np.floor), ("ask", sides.buy, np.ceil)):
        moved = side & (mended.widening > 0)
        prices = outwards(mended.repaired[moved] * _PLACES) / _PLACES
        rows[name][sides.row[moved]] = np.where(prices > 0, prices, np.nan)
    return replace(chain, rows=rows).table(), mended.repair, set_aside + mended.outliers


def _prepare(chain: Chain, assumptions: Assumptions, now: datetime | None) -> _Prepared:
    rows, set_aside, time = screen(chain, assumptions, now)
    today = datetime.fromtimestamp(min(time, now.timestamp()) if now else time, UTC).date()
    forward = implied_forward(rows)
    price = rough_price(rows, forward)
    asset = f"{price:g}/{chain.underlying}" if rows["inverse"].any() else chain.underlying
    listing = Listing(chain.key, chain.underlying, rows, today, price, {asset: 1.0})
    return _Prepared(listing, forward, set_aside, time)


def _unusable(skipped: Scan, set_aside: tuple[SetAside, ...]) -> ChainScan:
    counts = Counter(each.reason for each in set_aside).most_common()
    reason = "no usable quotes: " + ", ".join(f"{count} {why}" for why, count in counts)
    return ChainScan(replace(skipped, reason=reason, set_aside=set_aside))


def _detect(board: Board, deadline: Deadline) -> Detection:
    limit = max(deadline.left * SEARCH_SHARE, 0.0)
    return detect(board.market, tolerance=board.tolerance, time_limit=limit, best=True)


def _quoted(chain: Chain) -> bytes:
    return blake2b(chain.rows["bid"].tobytes() + chain.rows["ask"].tobytes()).digest()


def _digest(listing: Listing, sides: Sides, assumptions: Assumptions) -> bytes:
    discount = discount_band(listing.today, listing.key.expiry, assumptions)
    settings = (*discount, least_profit(listing, assumptions), assumptions.outlier)
    return blake2b(np.concatenate([*sides, settings]).tobytes()).digest()
