"""What `arbwatch detect` and `arbwatch bounds` print."""

from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from arbwatch.daemon import explain
from arbwatch.daemon.cli.console import new_table, print_json, print_table, say
from arbwatch.daemon.cli.strike_ladder import Rungs
from arbwatch.market.text import counted, money, number
from arbwatch.solver import Bound, Bounds, Detection, Market, Proven, Trade

if TYPE_CHECKING:  # a market file needs none of the engine
    from arbwatch.market.scans.valuation import Hedge, PayoffMarket

_MOST_LEGS_SHOWN = 80
_CENT, _CASH_DUST = 0.01, 1e-5  # less cash is the solver's margin for rounding


def print_detection(market: Market, result: Detection, simple: Proven | None) -> None:
    most = "" if result.at_most is None else f"{result.at_most:.6g}"
    took = f"{len(market):,} instruments on {len(market.assets):,} assets, {result.seconds:.2f} s"
    if result.verdict == "clean":
        assert result.measure is not None
        say(f"clean: no trade earns more than {result.tolerance:g} for sure ({took})", "bold green")
        say(
            f"The proof is a pricing measure on {len(result.measure.weights):,} points; see --json."
        )
    elif result.verdict == "undecided":
        say(f"undecided: {result.reason} ({took})", "bold yellow")
        say(
            f"The best sure profit is at least {result.at_least:.6g}{most and f', at most {most}'}."
        )
    else:
        assert result.trade is not None
        say(f"arbitrage: a sure profit of {result.at_least:.6g} today ({took})", "bold red")
        say(f"No trade earns more than {most}." if most else "--best looks for the most there is.")
        if result.reason:
            say(f"The search for the best profit stopped early: {result.reason}.", "yellow")
        _print_trade("The trade", market, result.trade)
        if simple and len(simple.trade.legs) < len(result.trade.legs):
            _print_trade(f"A simpler trade, which earns {simple.profit:.6g}", market, simple.trade)


def _print_trade(title: str, market: Market, trade: Trade) -> None:
    say()
    if len(trade.legs) > _MOST_LEGS_SHOWN:
        say(f"{title} has {len(trade.legs)} legs; --json lists them.")
        return
    say(title, "bold")
    rows = {name: row for row, name in enumerate(market.ids)}
    table = new_table("Side", ">Quantity", "Instrument", ">Price")
    for name, quantity in trade.legs.items():
        side, prices = ("buy", market.ask) if quantity > 0 else ("sell", market.bid)
        table.add_row(side, f"{abs(quantity):.6g}", name, f"{prices[rows[name]]:.10g}")
    if trade.legs:
        print_table(table)
    if cash := round(trade.cash, 6):
        verb = "Lend so as to receive" if cash > 0 else "Borrow so as to repay"
        say(f"{verb} {abs(cash):.6g} at expiry.")
    elif not trade.legs:
        say("Nothing needs to be traded.")


class BoundsReport(NamedTuple):
    market: Market
    quoted: "PayoffMarket | None"  # None for a market file
    spec: dict[str, Any]
    notional: float

    def print_bounds(self, result: Bounds, as_json: bool) -> None:
        if as_json:
            print_json(self._document(result) | self._about(), compact=True)
            return
        self._print_about()
        for name, side in (("lower", result.lower), ("upper", result.upper)):
            near = "" if side.gap is None else f", within {side.gap:.2g} of the best"
            say(f"{name} bound: {_price(side)}{near}{side.reason and f' ({side.reason})'}", "bold")
        say(f"That took {result.seconds:.2f} s.")
        for verb, trade in (("bought", result.lower.trade), ("sold", result.upper.trade)):
            title = f"The hedge of a {verb} payoff"
            if trade is not None and self.quoted is None:
                _print_trade(title, self.market, trade)
            elif trade is not None and self.quoted:
                say()
                say(f"{title}, for a notional of {number(self.notional)}", "bold")
                _print_hedge(self.quoted.hedge(trade, self.notional), self.quoted.options.currency)

    def print_ladder(self, rungs: Rungs, as_json: bool) -> None:
        if as_json:
            rows = [{"strike": strike, **self._document(result)} for strike, result in rungs]
            seconds = sum(result.seconds for _, result in rungs)
            print_json({"ladder": rows, "seconds": seconds} | self._about(), compact=True)
            return
        self._print_about()
        table = new_table(">Strike", ">Lower", ">Upper", ">Seconds", "Note")
        for strike, result in rungs:
            sides = (result.lower, result.upper)
            note = next((side.reason for side in sides if side.reason and not side.unbounded), "")
            table.add_row(f"{strike:.10g}", *map(_price, sides), f"{result.seconds:.2f}", note)
        print_table(table)

    def _about(self) -> dict[str, Any]:
        """Which quotes the bounds are from."""
        if self.quoted is None:
            return {}
        starts = self.quoted.filled_in(self.spec).get("returns")
        return {
            "expiry": str(self.quoted.options.settles.expiry),
            "quoted_at": self.quoted.quoted_at.isoformat(),
            "currency": self.quoted.options.currency,
            "notional": self.notional,
        } | ({"returns": starts} if starts else {})

    def _print_about(self) -> None:
        if about := self._about():
            say(f"From the quotes of {about['quoted_at']} for {about['expiry']}, repaired.")
        if starts := about.get("returns"):
            prices = ", ".join(f"{name} at {price:g}" for name, price in starts.items())
            say(f"Returns are measured from {prices}.")

    def _document(self, result: Bounds) -> dict[str, Any]:
        document = result.to_json()
        if self.quoted:
            for name, side in (("lower", result.lower), ("upper", result.upper)):
                hedge = side.trade and self.quoted.hedge(side.trade, self.notional)
                document[name]["hedge"] = hedge and _hedge_document(hedge)
        return document


def _price(side: Bound) -> str:
    if side.price is None:
        return "unbounded" if side.unbounded else "unknown"
    return f"{round(side.price, 6) + 0.0:.6f}"


def _hedge_document(hedge: "Hedge") -> dict[str, Any]:
    def plain(value: object) -> object:
        return value.isoformat() if isinstance(value, date) else value

    legs = [{name: plain(value) for name, value in asdict(leg).items()} for leg in hedge.legs]
    return hedge._asdict() | {"legs": legs, "cost": hedge.cost}


def _print_hedge(hedge: "Hedge", currency: str) -> None:
    def flow(amount: float) -> str:
        return f"{'receive' if amount < 0 else 'pay'} {money(abs(amount), currency)}"

    has_cash = abs(hedge.cash) > max(_CENT, _CASH_DUST * abs(hedge.premiums))
    if not hedge.legs and not has_cash:
        say("Nothing needs to be traded.")
        return
    table = new_table("Side", ">Quantity", "Contract", ">Price", ">Fee")
    for leg in hedge.legs:
        cells = (number(abs(leg.quantity), 2), leg.contract, number(leg.price))
        table.add_row(explain.side(leg), *cells, number(leg.fee, 2))
    if hedge.legs:
        print_table(table)
    say(f"Premiums: {flow(hedge.premiums)}. Fees: {money(hedge.fees, currency)}.")
    if has_cash:
        say(f"Cash: {flow(hedge.cash_today)} today, and {flow(-hedge.cash)} at expiry.")
    say(f"In all, {flow(hedge.cost)} today.")
    if large := sum(leg.size is not None and abs(leg.quantity) > leg.size for leg in hedge.legs):
        say(f"The quoted size is too small for {counted(large, 'leg')}.", "yellow")
