"""From a proven arbitrage to a finding: whole contracts, a simple trade, and a grade."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.facts.record import Fact
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screening import CLOCK_SLACK
from arbwatch.market.findings.doubts import OutOfLine, doubts, out_of_line, suspect_sides
from arbwatch.market.findings.evidence import evidence_of
from arbwatch.market.findings.grounds import grounds_of
from arbwatch.market.findings.hostile import hostile_market, survives
from arbwatch.market.findings.notes import annotated
from arbwatch.market.findings.portfolio import Portfolio, places_in, spread_out
from arbwatch.market.findings.reasons import failures_of
from arbwatch.market.findings.simple import simplest
from arbwatch.market.findings.whole_lots import best_fractional, best_whole, rounded
from arbwatch.market.funds.tickets import FEW_MEMBERS, whole_covers
from arbwatch.market.records.results import Finding, Grade
from arbwatch.market.text import number, spoken
from arbwatch.solver import Trade
from arbwatch.solver.arrays import Flags
from arbwatch.solver.deadline import Deadline

_MOST_VETOES = 3
_NO_LOTS = "no trade in whole contracts was found that earns min_profit"
# What can make the calls and puts of a whole chain look far out of line with each other.
_COSTS_OF_CARRY = frozenset({Fact.DIVIDENDS, Fact.BORROW, Fact.RATE, Fact.CURRENCY})


class _Trades(NamedTuple):
    main: Portfolio
    simple: Portfolio | None  # shorter than the main one, or whole where that is not

    @classmethod
    def of(cls, main: Portfolio, simple: Portfolio | None) -> "_Trades":
        if simple is None or simple is main:
            return cls(main, None)
        adds = len(simple.legs) < len(main.legs) or (simple.is_whole and not main.is_whole)
        return cls(main, simple if adds else None)

    @property
    def lead(self) -> Portfolio:
        """The one that is shown first."""
        return self.simple or self.main


def make_finding(
    found: Sequence[tuple[OptionMarket, Trade]], now: float, deadline: Deadline
) -> Finding:
    """The best executable trade under any strategy, or else the first trade, as indicative."""
    firm = [trades for each in found if (trades := _executable(*each, now, deadline))]
    if firm:
        trades = max(firm, key=lambda each: each.main.profit)
        legs = trades.main.legs
        oldest = min(each.legs.column("quoted_at").min() for each in filter(None, trades))
        fresh_until = datetime.fromtimestamp(oldest, UTC) + legs.assumptions.max_quote_age
        return _finding(found, trades, Grade.EXECUTABLE, "", fresh_until)
    options, trade = found[0]
    main = Portfolio.of_trade(options, trade).tidied(max(deadline.left, 0.0))
    if covers := _whole_covers(options):
        # Whole lots of legs without a size may be far more than the market holds.
        is_sized = np.isfinite(covers.main.legs.sizes).all()
        trades = covers if is_sized else _Trades.of(main, covers.main)
        return _finding(found, trades, Grade.INDICATIVE, _obstacles(covers.lead, now) or _NO_LOTS)
    simple = simplest(main, deadline)
    suspect = simple if options.repaired else main
    blamed = out_of_line(suspect)
    is_carried = all(each.strategy == Strategy.CARRY for each, _ in found)
    is_suspect = blamed.is_suspect and not (
        is_carried and failures_of(simple, exact=False).facts & _COSTS_OF_CARRY
    )
    trades = _Trades.of(main, _in_whole_lots(options, main, simple, is_suspect, deadline))
    if is_suspect:
        return _finding(found, trades, Grade.INDICATIVE, _suspicion(suspect, blamed), suspect=True)
    reason = _obstacles(trades.lead, now) or _obstacles(main, now) or _NO_LOTS
    return _finding(found, trades, Grade.INDICATIVE, reason)


def _finding(
    found: Sequence[tuple[OptionMarket, Trade]],
    trades: _Trades,
    grade: Grade,
    reason: str,
    fresh_until: datetime | None = None,
    suspect: bool = False,
) -> Finding:
    main, simple = trades
    legs = main.legs
    if simple and not {*simple.legs.ids} <= {*legs.ids}:
        options = next(each for each, _ in found if each.strategy == legs.strategy)
        legs = options.take(np.union1d(places_in(options, legs), places_in(options, simple.legs)))
    # Beside a simple trade, a main one on suspect or unsized quotes only shows the total.
    is_for_entry = not (simple and (suspect or np.isnan(legs.sizes).any()))
    return Finding(
        grade,
        reason,
        annotated(main, is_for_entry),
        simple and annotated(simple),
        fresh_until,
        assumptions=grounds_of(legs),
        evidence=evidence_of(legs, is_executable=grade == Grade.EXECUTABLE),
        suspect=suspect,
    )


def _whole_covers(options: OptionMarket) -> _Trades | None:
    """Whole contracts of a basket's options, against its members' rounded up."""
    if (found := whole_covers(options)) is None:
        return None
    main, simple = (Portfolio.of_trade(options.with_any_size(), each.trade) for each in found)
    return _Trades.of(main, simple)


def _executable(
    options: OptionMarket, trade: Trade, now: float, deadline: Deadline
) -> _Trades | None:
    """The best trade in whole lots, on firm quotes of one moment, that survives every default."""
    if not (firm := _firm_sides(options, now)).any():
        return None
    best = Portfolio.of_trade(options, trade)
    for usable, anchor in _moments(options, firm, best):
        for _ in range(_MOST_VETOES):
            (sides,) = np.nonzero(usable)
            harsh = hostile_market(options.take(sides), int(usable[:anchor].sum()))
            if (trades := _whole_trades(options, harsh, best, deadline)) is None:
                break
            # Across chains, only a trade as a whole shows that one of its quotes is suspect.
            blamed = out_of_line(trades.lead)
            if not blamed.is_suspect:
                return trades
            vetoed = places_in(options, trades.lead.legs)[blamed.leg]
            if vetoed == anchor:
                anchor = int(sides[sides != vetoed].max(initial=0))
            usable[vetoed] = False
    return None


def _firm_sides(options: OptionMarket, now: float) -> Flags:
    """Those with a size and a recent time, on which there is no doubt."""
    firm = options.sizes >= options.lots
    if firm.any():
        age = now - options.column("quoted_at")
        firm &= (age <= options.assumptions.max_quote_age.total_seconds()) & (age >= -CLOCK_SLACK)
    if firm.any():
        unsure = [suspect_sides(options), *(sides for sides, _ in doubts(options))]
        firm &= ~np.logical_or.reduce(unsure)
    return np.asarray(firm)


def _moments(options: OptionMarket, firm: Flags, best: Portfolio) -> Iterator[tuple[Flags, int]]:
    """The firm sides that are close in time to one side, with that side.

    That is first the best trade's newest leg, and then the newest of all.
    """
    times, skew = options.column("quoted_at"), options.assumptions.max_skew.total_seconds()
    prices, tried = np.nan_to_num(options.column("underlying_price")), set()
    for among in (firm & (spread_out(best, options) != 0), firm):
        anchor = int(np.where(among, times, -np.inf).argmax())
        moment = times[anchor], prices[anchor]
        if among.any() and moment not in tried:
            tried.add(moment)
            yield firm & (times <= times[anchor]) & (times >= times[anchor] - skew), anchor


def _whole_trades(
    options: OptionMarket, harsh: OptionMarket, best: Portfolio, deadline: Deadline
) -> _Trades | None:
    """A main and a simple trade that earn in the hostile market, restated in the usual one."""
    if not len(harsh):
        return None
    covers = _whole_covers(harsh)
    covers = covers and _surviving(options, covers, deadline)
    if covers and len(harsh.market.assets) > FEW_MEMBERS:
        return covers
    known = _moved_to(harsh, best)
    if not harsh.is_one_asset:
        known = known or best_fractional(harsh, deadline)
    main = known if known and known.is_whole else best_whole(harsh, known, deadline)
    # The simple trade is shown first, so it must be as executable as the main one.
    source, simple = main if harsh.is_one_asset else known, None
    if source and (short := simplest(source, deadline)) is not source:
        simple = rounded(short) or best_whole(short.legs, short, deadline, is_thorough=False)
    trades = _surviving(options, (main, simple), deadline)
    if covers and trades and trades.main.profit > covers.main.profit + options.tolerance:
        return _Trades.of(trades.main, covers.lead)
    return covers or trades


def _surviving(
    options: OptionMarket, trades: Iterable[Portfolio | None], deadline: Deadline
) -> _Trades | None:
    """Of a main and a simple trade of the hostile market, those that are proved again."""
    limit = max(deadline.left, 1.0)
    proved = [
        usual for each in filter(None, trades) if survives(usual := _restated(options, each), limit)
    ]
    if not proved:
        return None
    return _Trades.of(max(proved, key=lambda each: each.profit), proved[-1])


def _moved_to(harsh: OptionMarket, portfolio: Portfolio) -> Portfolio | None:
    """The same contracts in the hostile market, if they are there and still earn."""
    if ((places := places_in(harsh, portfolio.legs)) < 0).any():
        return None
    legs = harsh.take(places)
    moved = Portfolio(legs, portfolio.contracts, float(portfolio.cash_on(legs.sides)))
    return moved if moved.profit >= harsh.tolerance else None


def _restated(options: OptionMarket, portfolio: Portfolio) -> Portfolio:
    """The same contracts on the usual terms, without the cash that only hostile ones need."""
    contracts = spread_out(portfolio, options)
    if options.is_one_asset:
        return Portfolio.with_least_cash(options, contracts)
    return Portfolio.of(options, contracts, portfolio.cash)


def _in_whole_lots(
    options: OptionMarket, main: Portfolio, simple: Portfolio, is_suspect: bool, deadline: Deadline
) -> Portfolio:
    """The trade that an indicative finding leads with: whole if any near the mispricing is."""
    whole = rounded(simple)
    if whole is None and not is_suspect and not np.isnan(simple.legs.sizes).all():
        whole = main if main.is_whole else best_whole(options, simple, deadline, is_thorough=False)
        whole = whole and (rounded(simplest(whole, deadline)) or whole)
    for each in filter(None, (whole, simple)):
        if each is main or each.is_proved(max(deadline.left, 1.0)):
            return each
    return main


def _suspicion(portfolio: Portfolio, blamed: OutOfLine) -> str:
    legs = portfolio.legs
    return (
        f"the {'ask' if legs.offers.buy[blamed.leg] else 'bid'} of "
        f"{legs.column('contract')[blamed.leg]} is {number(blamed.by, 4)} from any sound price, "
        f"over {legs.assumptions.suspect:.0%} of the underlying's: a data error, or a corporate "
        "action? To trust it, raise `suspect`"
    )


def _obstacles(portfolio: Portfolio, now: float) -> str:
    """Why the trade is not executable."""
    legs = portfolio.legs
    ages, count = now - legs.column("quoted_at"), len(legs)
    lacks = []
    if unsized := int(np.isnan(legs.sizes).sum()):
        lacks.append(f"{unsized} of {count} legs have no quoted size")
    oldest, newest = float(ages.max()), float(ages.min())
    if undated := int(np.isnan(ages).sum()):
        lacks.append(f"{undated} of {count} legs have no quote time")
    elif oldest > legs.assumptions.max_quote_age.total_seconds():
        lacks.append(f"a leg's quote is {spoken(timedelta(seconds=oldest))} old")
    elif newest < -CLOCK_SLACK:
        lacks.append("a leg's quote is dated in the future")
    elif oldest - newest > legs.assumptions.max_skew.total_seconds():
        lacks.append(f"the legs were quoted {spoken(timedelta(seconds=oldest - newest))} apart")
    doubted = dict.fromkeys(reason for sides, reason in doubts(legs) if sides.any())
    return "; ".join([*failures_of(portfolio, exact=not lacks).reasons, *doubted, *lacks])
