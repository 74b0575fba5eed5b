"""What `arbwatch inspect` prints and draws."""

import math
import shlex
from dataclasses import dataclass, replace
from heapq import nsmallest
from pathlib import Path
from typing import Any, Self

from rich.table import Table
from rich.text import Text

from arbwatch.daemon import explain
from arbwatch.daemon.cli.console import new_table, print_table, say
from arbwatch.daemon.cli.tables import indicator_columns, ranges_table
from arbwatch.daemon.documents import leg_documents, scan_document
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.explain import brief_price
from arbwatch.daemon.inspection.indicators import INDICATORS
from arbwatch.daemon.inspection.lookup import Inspection
from arbwatch.daemon.inspection.strikes import Strikes, is_outside, ratio_of
from arbwatch.market.funds.ladder import Hedge
from arbwatch.market.indicators.strikes import StrikeRow
from arbwatch.market.records.results import MarketKey, Ticket
from arbwatch.market.text import counted, listed

_IMPLIED = ("forward", "atm_vol", "lend_rate", "rate", "borrow_rate", "carry")
_BY_EXPIRY = (*_IMPLIED, "spread_needed", "cover_ratio", "implied_correlation")


@dataclass(frozen=True)
class View:
    """An inspection, narrowed to one strike if one was asked for."""

    inspection: Inspection
    strikes: Strikes
    hedges: list[tuple[StrikeRow, Hedge | None]]

    @classmethod
    def of(cls, inspection: Inspection, strike: float | None) -> Self:
        strikes = inspection.strikes
        if strike is None:
            return cls(inspection, strikes, [])
        rows = [row for row in strikes.rows if math.isclose(row.strike, strike)]
        if not rows:
            others = {row.strike for row in strikes.rows}
            near = sorted(nsmallest(4, others, key=lambda other: abs(other - strike)))
            hint = listed([*map(explain.number, near)])
            raise BadInputError(
                f"--strike: {explain.market_name(inspection.scan.key)} has no usable quote at "
                f"{strike:g}{f'; the nearest strikes are {hint}' if near else ''}"
            )
        cover = strikes.cover
        hedges = [(row, cover.hedge(row.type, row.strike)) for row in rows] if cover else []
        return cls(inspection, replace(strikes, rows=rows), hedges)

    def document(self) -> dict[str, Any]:
        return {
            "market": scan_document(self.inspection.scan),
            "strikes": self.strikes.documents(),
            "remark": self.strikes.remark or None,
            "hedges": [_hedge_document(row, hedge) for row, hedge in self.hedges if hedge],
            "expiries": [
                {
                    "expiry": scan.key.expiry.isoformat(),
                    "settlement": scan.key.settlement,
                    "days": days,
                    "verdict": scan.verdict,
                    "indicators": scan.indicators,
                    "curve_rate": curve_rate,
                }
                for scan, days, curve_rate in self.inspection.expiries
            ],
        }

    def draw(self, path: Path) -> None:
        from arbwatch.daemon.inspection.drawing import draw  # matplotlib is slow to load

        name = explain.market_name(self.inspection.scan.key)
        pictures = [picture for picture in self.inspection.pictures() if picture.extent()]
        if not pictures:
            raise BadInputError(f"--chart: {name} has no usable quotes by strike to draw")
        draw(path, name, pictures)

    def print(self) -> None:
        self._print_verdict()
        if self.inspection.scan.ranges:
            say()
            print_table(ranges_table(self.inspection.scan.ranges))
        if self.strikes.rows:
            say()
            print_table(self._strikes_table())
            say(self._key_to_strikes(), "dim")
        for row, hedge in self.hedges:
            say()
            _print_hedge(row, hedge, self.inspection.scan.key.currency)
        say()
        self._print_expiries()
        if alike := self.inspection.alike:
            own = self.inspection.scan.key
            names = [shlex.quote(_told_apart(key, own)) for key in alike]
            say(f"Other markets at this expiry: {listed(names)}.", "dim")

    def _print_verdict(self) -> None:
        scan = self.inspection.scan
        verdict = str(scan.verdict)
        if scan.finding:
            profit = explain.money(scan.finding.trade.profit, scan.key.currency)
            verdict += f", {scan.finding.grade}, with a sure profit of {profit}"
        say(f"{explain.market_name(scan.key)}: {verdict}", "bold")
        if reason := scan.reason or (scan.finding and scan.finding.reason):
            say(f"Reason: {reason}.")
        if scan.quoted_at:
            used = f"{counted(scan.quotes, 'quote')} used and {scan.unused:,} unused"
            say(f"Quoted at {explain.moment(scan.quoted_at)}, with {used}.")
        values = self.inspection.expiry.scan.indicators
        present = {name: INDICATORS[name] for name in INDICATORS if name in values}
        words = [f"{each.label} {each.written(values[name])}" for name, each in present.items()]
        if words:
            say(f"Indicators, which are no proofs: {', '.join(words)}.")
        for topic, text in scan.notes.items():
            say(f"  {topic}: {text}")

    def _strikes_table(self) -> Table:
        """The calls and then the puts."""
        limits = [">Cover", ">Ratio"] if self.strikes.cover else [">Lower", ">Upper"]
        limits = [] if self.strikes.remark else limits
        table = new_table("Type", ">Strike", ">Bid", ">Ask", ">Vol", *limits, "")
        for row in sorted(self.strikes.rows, key=lambda row: (row.type, row.strike)):
            cells = (brief_price(row.lower), brief_price(row.upper))
            if self.strikes.cover:
                cells = (brief_price(row.upper), _written(ratio_of(row), ".2f"))
            quote = (explain.number(row.strike), brief_price(row.bid), brief_price(row.ask))
            mark = Text("!" if is_outside(row) else "", "bold red")
            table.add_row(row.type, *quote, _written(row.vol, ".1%"), *cells[: len(limits)], mark)
        return table

    def _key_to_strikes(self) -> str:
        if self.strikes.remark:
            return f"Note: {self.strikes.remark}."
        if self.strikes.cover:
            return (
                "Cover is the least that the members' options, shares and cash cost to pay what "
                "the option can, and Ratio is the bid over it; ! marks one above 1. "
                "--strike shows what a cover is made of."
            )
        return (
            "An ask below Lower or a bid above Upper is arbitrage against the other quotes, "
            "after fees but whatever their sizes; ! marks one. Vol is that of the mid."
        )

    def _print_expiries(self) -> None:
        expiries = self.inspection.expiries
        columns = indicator_columns([expiry.scan for expiry in expiries], _BY_EXPIRY)
        if any(expiry.curve_rate is not None for expiry in expiries):
            columns["Curve"] = [_written(expiry.curve_rate, ".2%") for expiry in expiries]
        headers = (">" + label.replace(" ", "\n") for label in columns)
        table = new_table("Expiry", ">Days", "Verdict", *headers)
        for (scan, days, _), *cells in zip(expiries, *columns.values(), strict=True):
            expiry = f"{scan.key.expiry}{' am' if scan.key.settlement == 'am' else ''}"
            style = "bold" if scan.key == self.inspection.scan.key else None
            table.add_row(expiry, _written(days, ".0f"), scan.verdict, *cells, style=style)
        print_table(table)
        names = {name for expiry in expiries for name in expiry.scan.indicators}
        if "forward" in names and "rate" not in names:
            say("There is no box rate. Early exercise biases an American chain's forward.", "dim")
        elif "rate" in names and "Curve" not in columns:
            say("--rates FILE puts the reference curve beside the box rates.", "dim")


def _told_apart(key: MarketKey, other: MarketKey) -> str:
    """What to type for one market rather than another of its name and expiry."""
    differing = [str(own) for own, theirs in zip(key, other, strict=True) if own != theirs]
    return " ".join([key.name, str(key.expiry), *differing])


def _print_hedge(row: StrikeRow, hedge: Hedge | None, currency: str) -> None:
    if hedge is None:
        say(f"Nothing that is quoted covers {row.contract}.", "bold")
        return
    say(f"One sold {row.contract} is covered for {explain.money(hedge.cost, currency)} by", "bold")
    table = new_table("Member", ">Buy", "Contract", ">Price")
    for leg in hedge.legs:
        amount = explain.amount(replace(leg, amount=round(leg.amount or abs(leg.quantity), 4)))
        table.add_row(leg.underlying, amount, leg.contract, brief_price(leg.price))
    print_table(table)
    if cash := explain.financing(_ticket(hedge), currency):
        say(f"Cash: {cash}.")


def _hedge_document(row: StrikeRow, hedge: Hedge) -> dict[str, Any]:
    option = {"contract": row.contract, "type": row.type, "strike": row.strike}
    return option | {"cost": hedge.cost, "cash": hedge.cash, "legs": leg_documents(_ticket(hedge))}


def _ticket(hedge: Hedge) -> Ticket:
    return Ticket(hedge.legs, hedge.cash, -hedge.cost, whole=False)


def _written(value: float | None, spelling: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, spelling)
