"""Put scanned chains together as one market, or say why that would be unsound."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.baskets import may_deliver
from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.listed import Listed
from arbwatch.market.records.batch import Listing
from arbwatch.market.records.chain import Rows
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan
from arbwatch.market.scans.single import ChainScan
from arbwatch.market.scans.verdict import (
    SEARCH_SHARE,
    Dump,
    Search,
    dump_of,
    record,
    search_one_asset,
)
from arbwatch.market.text import listed, spoken
from arbwatch.solver import Detection, Measure, Trade, Verdict
from arbwatch.solver.arrays import Flags, Floats
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.detection import Detector

Shares = Mapping[Listing, Rows]

_MOST_ROUNDS = 25
# A measure seldom survives a tick. One that was found this quickly is not worth keeping and trying.
_QUICK_SECONDS = 0.1


class CannotJoin(Exception):
    """The chains do not make a sound joint market. The message says why."""


@dataclass(frozen=True, eq=False)
class JointScan:
    scan: Scan
    warm: Measure | None = None  # to try first on the next snapshot
    dump: Dump | None = None
    joined: frozenset[MarketKey] = frozenset()  # the chains that the verdict rests on


class Request(NamedTuple):
    """What is asked of one market's scan."""

    assumptions: Assumptions
    now: datetime | None
    deadline: Deadline
    warm: Measure | None = None
    dump: bool = False
    ranges: bool = False


class OwnSearch(NamedTuple):
    search: Search
    left_out: list[str]  # quotes that make an arbitrage of another market


def unfinished(keys: Iterable[MarketKey], scans: Mapping[MarketKey, ChainScan]) -> list[MarketKey]:
    """The chains whose scans did not get as far as saying which quotes they use."""
    found = ((key, scans.get(key)) for key in keys)
    return [
        key
        for key, each in found
        if each is None or (each.scan.verdict is Outcome.UNDECIDED and not each.screened)
    ]


def finished(keys: Collection[MarketKey], scans: Mapping[MarketKey, ChainScan]) -> list[ChainScan]:
    """A market without a chain whose scan failed could be clean, and close a finding wrongly."""
    if failed := [*dict.fromkeys(key.name for key in unfinished(keys, scans))]:
        raise CannotJoin(f"the scan of {listed(failed, ', ')} did not finish")
    return [scans[key] for key in keys]


def usable(scans: Iterable[ChainScan]) -> list[tuple[ScreenedChain, float]]:
    """The chains that have quotes left, each with their time."""
    pairs = ((each.screened, each.scan.quoted_at) for each in scans)
    return [(chain, time.timestamp()) for chain, time in pairs if chain and time]


def require_together(chains: Iterable[tuple[MarketKey, float]], assumptions: Assumptions) -> None:
    """Raise `CannotJoin` if one chain is more than `stale_after` older than another."""
    times = sorted((time, key) for key, time in chains)
    if times and (apart := timedelta(seconds=times[-1][0] - times[0][0])) > assumptions.stale_after:
        older, newer = (_name(key) for _, key in (times[0], times[-1]))
        raise CannotJoin(f"the quotes of {older} are {spoken(apart)} older than those of {newer}")


def listed_in(
    scans: Iterable[ChainScan], shares: Shares, currency: str, assumptions: Assumptions
) -> Listed:
    """The usable listed quotes in one currency."""
    chains = [
        (chain, time)
        for chain, time in usable(scans)
        if chain.key.currency == currency and not (chain.key.is_otc or chain.inverse)
    ]
    doubtful = {
        chain.key
        for chain, _ in chains
        if not may_deliver(chain.key.name, chain.underlying, assumptions)
    }
    sure = {chain.underlying for chain, _ in chains if chain.key not in doubtful}
    chains = [
        pair for pair in chains if pair[0].key not in doubtful or pair[0].underlying not in sure
    ]
    rows = {
        listing.symbol: quoted for listing, quoted in shares.items() if listing.currency == currency
    }
    return Listed([chain for chain, _ in chains], [time for _, time in chains], rows, assumptions)


def search_own(
    chains: Sequence[ScreenedChain], key: MarketKey, request: Request, strategy: Strategy
) -> OwnSearch:
    """Search the chains for arbitrage that is this market's to report.

    A trade among one underlying's listed options may belong to their calendar or to their market
    across venues. One between dealers belongs to the dealer to whom it sells most. Its quotes are
    left out, and the search goes on.
    """
    left_out: list[str] = []
    warm = request.warm if strategy == Strategy.CARRY else None
    for _ in range(_MOST_ROUNDS):
        options = OptionMarket(
            chains, request.assumptions, (), strategy, repaired=True, settles=key
        )
        if not len(options):
            return OwnSearch(clean_search(options, 0.0), left_out)
        detection = _search(options, request.deadline, warm)
        if detection.verdict != Verdict.ARBITRAGE or detection.trade is None:
            return OwnSearch(Search(options, detection), left_out)
        if not (others := _of_another_market(options, detection.trade, key)).any():
            return OwnSearch(Search(options, detection), left_out)
        left_out += options.column("contract")[others].tolist()
        chains = _without(options, others)
    reason = "its listed quotes, or other dealers', hold too much arbitrage of their own"
    stopped = Detection(Verdict.UNDECIDED, 0.0, None, None, None, options.tolerance, 0.0, reason)
    return OwnSearch(Search(options, stopped), left_out)


def clean_search(options: OptionMarket, at_most: float) -> Search:
    return Search(
        options, Detection(Verdict.CLEAN, 0.0, at_most, None, None, options.tolerance, 0.0)
    )


def held(options: OptionMarket, trade: Trade) -> Floats:
    """The trade's quantity of each side."""
    return np.array([trade.legs.get(name, 0.0) for name in options.ids])


def conclude(
    key: MarketKey,
    searches: Sequence[Search],
    offered: Collection[ChainScan],
    joined: Collection[MarketKey],
    request: Request,
    shares: int = 0,
) -> JointScan:
    """The verdict. `offered` are the chains that bear on the market, and it rests on `joined`.

    It also rests on so many quotes of `shares` that are in none of those.
    """
    used = [each for each in offered if each.scan.key in joined]
    time = max(each.scan.quoted_at for each in used if each.scan.quoted_at).timestamp()
    now = request.now.timestamp() if request.now else time
    scan = record(key, searches, time, now, request.deadline)
    quotes = sum(len(each.used(Kind.JOINT)) for each in used)
    priced = sum(each.scan.unused + len(each.used(Kind.SINGLE)) for each in offered)
    carried = (found.measure for options, found in searches if options.strategy == Strategy.CARRY)
    warm = next(filter(None, carried), request.warm)
    return JointScan(
        replace(scan, quotes=quotes + shares, unused=priced - quotes),
        warm if warm is request.warm or scan.seconds > _QUICK_SECONDS else None,
        dump_of(searches) if request.dump else None,
        frozenset(each.scan.key for each in used),
    )


def skipped(key: MarketKey, reason: str) -> JointScan:
    return JointScan(Scan(key, Outcome.SKIPPED, reason=reason))


def _search(options: OptionMarket, deadline: Deadline, warm: Measure | None) -> Detection:
    """On one asset the best trade is cheap to find. On several, the search stops at the verdict."""
    if options.is_one_asset:
        return search_one_asset(options, deadline).detection
    is_listed = not any(chain.key.is_otc for chain in options.chains)
    best = is_listed and len(options.market.assets) == 1
    share = deadline.share(SEARCH_SHARE)
    return Detector(options.market).run(options.tolerance, share, best, warm=warm)


def _name(key: MarketKey) -> str:
    return f"{key.name} at {key.venue}" if key.venue else key.name


def _of_another_market(options: OptionMarket, trade: Trade, key: MarketKey) -> Flags:
    """The sides to leave out because the trade is another market's. None, if it is this one's."""
    quantities = held(options, trade)
    traded = quantities != 0
    if (dealt := traded & options.each_side(lambda chain: chain.key.is_otc)).any():
        most = np.flatnonzero(dealt)[quantities[dealt].argmin()]
        is_other = options.chains[options.owner[most]].key != key
        return np.asarray(dealt & (options.owner == options.owner[most]) & is_other)
    chains = [options.chains[at] for at in set(options.owner[traded].tolist())]
    later = traded & options.each_side(options.is_later)
    if chains[0].bridge:
        return np.asarray(later & (len({chain.key.venue for chain in chains}) == 1))
    is_roots = all(
        chain.underlying == key.name and not chain.key.is_otc for chain in options.chains
    )
    if is_roots or any(chain.is_basket for chain in chains):
        return np.zeros(len(traded), bool)
    choices: tuple[Flags, ...] = (later, traded & options.offers.buy, traded)
    return next(sides for sides in choices if sides.any())


def _without(options: OptionMarket, sides: Flags) -> list[ScreenedChain]:
    chains = [*options.chains]
    for side in np.flatnonzero(sides).tolist():
        at, name = options.owner[side], "ask" if options.sides.buy[side] else "bid"
        rows = chains[at].rows.copy()
        rows[name][options.sides.row[side]] = np.nan
        chains[at] = replace(chains[at], rows=rows)
    return chains
