"""Search a market under each strategy, and put the verdicts together as one scan record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.one_asset import markets_of
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.findings.grading import make_finding
from arbwatch.market.records.chain import instant
from arbwatch.market.records.results import Finding, Grade, Leg, MarketKey, Outcome, Scan
from arbwatch.solver import Detection, SolverError, Trade, Verdict, detect, market_to_json
from arbwatch.solver.deadline import Deadline
from arbwatch.solver.one_asset import best_trades, bound_profits

Dump = tuple[dict[str, Any], dict[str, Any]]  # a market file, and its `detect --json`

SEARCH_SHARE = 0.7  # of a scan's time; the rest is for grading


class Search(NamedTuple):
    options: OptionMarket
    detection: Detection


def search_one_asset(options: OptionMarket, deadline: Deadline) -> Search:
    """The verdict and the best trade of a market of calls, puts and forwards on one asset."""
    sides, tolerance = options.sides, options.tolerance
    if not options.repaired:
        sides = sides._replace(repair=np.zeros(len(sides.row)))
    low, high = np.array(options.discount)[:, None]
    markets = markets_of(sides, np.zeros(len(sides.row), np.intp), low, high)
    (at_most,), laws = bound_profits(markets)
    at_least, trade = 0.0, None
    if at_most > tolerance:
        try:
            (at_least,), (at_most,), amounts, (cash,), laws = best_trades(
                markets, deadline.share(SEARCH_SHARE)
            )
        except SolverError:
            return search_in_general(options, deadline)
        if not (at_most <= tolerance or tolerance < at_least <= at_most + tolerance < np.inf):
            return search_in_general(options, deadline)
        held = np.where(markets.buy, amounts, -amounts).tolist()
        legs = {name: amount for name, amount in zip(options.ids, held, strict=True) if amount}
        trade = Trade(float(cash), legs) if at_least > 0 else None
    verdict = Verdict.ARBITRAGE if at_least > tolerance else Verdict.CLEAN
    bounds = float(at_least), float(max(at_least, at_most))
    return Search(options, Detection(verdict, *bounds, trade, laws.measure(0), tolerance, 0.0))


def search_in_general(options: OptionMarket, deadline: Deadline) -> Search:
    """The same by the solver for any market, which is slower but mends more rounding."""
    limit = max(deadline.left * SEARCH_SHARE, 0.0)
    found = detect(options.market, tolerance=options.tolerance, time_limit=limit, best=True)
    return Search(options, found)


def unjudged(scan: Scan, verdict: Outcome, reason: str, seconds: float = 0.0) -> Scan:
    """The scan of a market that got no verdict. None of its priced quotes counts as used."""
    return Scan(
        scan.key,
        verdict,
        reason,
        quoted_at=scan.quoted_at,
        seconds=scan.seconds + seconds,
        set_aside=scan.set_aside,
        unused=scan.unused + scan.quotes,
    )


def record(
    key: MarketKey, searches: Sequence[Search], quoted_at: float, now: float, deadline: Deadline
) -> Scan:
    """Clean only if every search was. Times are seconds since 1970."""
    found = [
        (options, detection.trade)
        for options, detection in _by_profit(searches)
        if detection.verdict == Verdict.ARBITRAGE and detection.trade
    ]
    stopped = [result.reason for _, result in searches if result.verdict == Verdict.UNDECIDED]
    bounds = [result.at_most for _, result in searches if result.at_most is not None]
    finding = make_finding(found, now, deadline) if found else None
    at_least = max(result.at_least for _, result in searches)
    at_most = max(bounds) if len(bounds) == len(searches) else None
    if finding and at_most is not None and finding.trade.profit > at_most * (1 + 1e-6):
        # The bound was on the repaired quotes, and the trade is entered at the raw ones.
        at_least, at_most = finding.trade.profit, None
    return Scan(
        key,
        Outcome.ARBITRAGE if found else Outcome.UNDECIDED if stopped else Outcome.CLEAN,
        reason=stopped[0] if stopped and not found else "",
        at_least=at_least,
        at_most=at_most,
        quotes=sum(len(screened.rows) for screened in searches[0].options.chains),
        quoted_at=instant(quoted_at),
        seconds=deadline.elapsed,
        finding=finding,
        unsized=_unsized(finding, *found[0]) if finding else (),
    )


def _unsized(finding: Finding, options: OptionMarket, best: Trade) -> tuple[Leg, ...]:
    """An executable finding may be a small trade beside a better one that lacks sizes."""
    better = options.ticket(best) if finding.grade == Grade.EXECUTABLE else None
    tickets = filter(None, (finding.simple, finding.trade, better))
    legs = {
        (leg.venue, leg.contract): leg
        for ticket in tickets
        for leg in ticket.legs
        if leg.size is None
    }
    return tuple(legs.values())


def dump_of(searches: Sequence[Search]) -> Dump:
    """The market of the most profitable strategy, or the carried one if none earns."""
    options, detection = _by_profit(searches)[0]
    return market_to_json(options.market), detection.to_json()


def _by_profit(searches: Sequence[Search]) -> list[Search]:
    """Of equal profits a cover's comes first, since it rests on less. Of none, the carried."""

    def rank(search: Search) -> tuple[float, bool]:
        profit = round(search.detection.at_least / search.options.tolerance, 3)
        return -profit, (search.options.strategy == Strategy.CARRY) == (profit > 0)

    return sorted(searches, key=rank)
