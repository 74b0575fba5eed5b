"""`arbwatch bounds`: the model-free price bounds of a payoff."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.commands.detect import DEFAULT_SECONDS, Method, MethodOption, print_trade
from arbwatch.daemon.cli.console import new_table, print_json, print_table, progress_bar, say
from arbwatch.daemon.errors import BadInputError
from arbwatch.market.text import number, printable

if TYPE_CHECKING:
    from arbwatch.market.scans.valuation import PayoffMarket
    from arbwatch.solver import Bound, Bounds, Market

_MOST_STRIKES = 1000
_NOTIONAL, _MOST_NOTIONAL = 100.0, 1e12  # by default, what one contract delivers
_TOLERANCE, _RETURNS_TOLERANCE = 1e-3, 1e-5
_EXAMPLE = """'{"type": "call", "on": {"A": 1, "B": -1}, "strike": 5}'"""


@options.reads_files
def bounds(
    spelling: options.Spelling,
    payoff: Annotated[str, typer.Option(metavar="JSON", help="In the market file's notation.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="Quote files or a market file; without any, the stored quotes.",
        ),
    ] = None,
    as_json: options.JsonOption = False,
    notional: Annotated[
        float | None,
        typer.Option(metavar="UNITS", help="Hedge this many times the payoff. The default is 100."),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="PRICE", help="How near each bound is to the best: 0.001 by default."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each strike; the bounds stay valid.")
    ] = DEFAULT_SECONDS,
    method: MethodOption = Method.ECP,
    strikes: Annotated[
        str | None, typer.Option(metavar="LIST", help="A ladder: 90,95,100 or FIRST:LAST:STEP.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the bounds here.")] = None,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the ladder: .png, .svg or .pdf.")
    ] = None,
    config: options.ConfigOption = None,
    database: options.DatabaseOption = None,
    as_of: options.AsOfOption = None,
    rates: options.RatesOption = None,
    dividends: options.DividendsOption = None,
    borrow: options.BorrowOption = None,
    holdings: options.HoldingsOption = None,
) -> None:
    """Find a payoff's range of prices that leave no arbitrage.

    With quotes, --expiry is the payoff's. It is needed if they have several.
    """
    from arbwatch.daemon.cli import strike_ladder
    from arbwatch.solver import ArbitrageError, ladder, payoff_from_json

    specs, files = _ladder(_parse_payoff(payoff), strikes), files or []
    strike_ladder.require_writable(csv, chart, files, is_ladder=strikes is not None)
    if notional is not None and not 0 < notional <= _MOST_NOTIONAL:
        raise BadInputError(f"--notional: write a number above zero, up to {_MOST_NOTIONAL:g}")
    reference = (rates, dividends, borrow, holdings)
    source = _Source(files, spelling, config, database, as_of, reference, as_json)
    if isinstance(given := source.read(specs[0]), tuple):
        quoted, market = given, given.options.market
        payoffs = [given.payoff(spec) for spec in specs]
    elif database or notional or as_of or any(reference) or spelling.keys() - {"encoding"}:
        raise BadInputError(
            "--expiry, --database, --notional and the reference data are for stored quotes and "
            "quote files, not for a market file"
        )
    else:
        quoted, market, payoffs = None, given, [payoff_from_json(spec) for spec in specs]
    if tolerance is None:
        tolerance = _RETURNS_TOLERANCE if specs[0].get("returns") else _TOLERANCE

    results: list[Bounds] = []
    with progress_bar("Bounding") as progress:
        progress(0, len(payoffs))
        try:
            for result in ladder(
                market, payoffs, tolerance=tolerance, time_limit=time_limit, method=method.value
            ):
                results.append(result)
                progress(len(results), len(payoffs))
        except ArbitrageError:
            # The solver's advice is for a market file. Chains are repaired already.
            if quoted:
                raise BadInputError(
                    "the chains have a joint arbitrage, which `repair` cannot mend, so no price "
                    f"fits them; see `arbwatch {'scan' if files else 'findings'}`, or leave out "
                    "their basket"
                ) from None
            raise
    levels = [spec.get("strike", spec.get("strikes", [None])[0]) for spec in specs]
    rungs = list(zip(levels, results, strict=True))
    report = _Report(market, quoted, specs[0], notional or _NOTIONAL)
    if as_json and strikes is None:
        print_json(report.document(results[0]) | report.about(), compact=True)
    elif as_json:
        rows = [{"strike": strike, **report.document(result)} for strike, result in rungs]
        seconds = sum(result.seconds for result in results)
        print_json({"ladder": rows, "seconds": seconds} | report.about(), compact=True)
    else:
        report.print_quotes()
        report.print_bounds(results[0]) if strikes is None else _print_ladder(rungs)
    if csv:
        strike_ladder.write_csv(csv, rungs)
    if chart:
        strike_ladder.draw(chart, {"bounds": rungs}, specs[0]["type"].replace("_", " "))


class _Source(NamedTuple):
    """Where the command line says that the quotes are."""

    files: list[Path]
    spelling: options.Spelling
    config: Path | None
    database: str | None
    as_of: str | None
    reference: tuple[list[str] | None, list[str] | None, list[str] | None, list[str] | None]
    as_json: bool

    def read(self, spec: dict[str, Any]) -> "Market | PayoffMarket":
        from arbwatch.ingest.errors import IngestError
        from arbwatch.ingest.market_file import read_market

        if len(self.files) != 1:
            return self._quotes(spec)
        encoding = options.parse_encoding(self.spelling.get("encoding"))
        try:
            return read_market(self.files[0], encoding)
        except IngestError as as_market:
            try:
                return self._quotes(spec)
            except IngestError as as_quotes:
                if ".json" not in self.files[0].suffixes or str(as_market) == str(as_quotes):
                    raise
                raise IngestError(
                    f"{as_market}\nNor can it be read as quotes: {as_quotes}"
                ) from None

    def _quotes(self, spec: dict[str, Any]) -> "PayoffMarket":
        from arbwatch.daemon.cli.payoff_quotes import book_of, payoff_market
        from arbwatch.market.conventions.otc import written_payoff

        written_payoff(spec)
        dialect = options.parse_dialect(self.spelling)
        moment = options.parse_time("--as-of", self.as_of)
        path = self.config if self.files else options.nearby(self.config)
        if self.files and self.database:
            raise BadInputError("give quote files or --database, not both")
        if not (self.files or path or self.database):
            raise BadInputError(
                "name a market file or a quote file, or -c FILE to use the stored quotes"
            )
        config = options.resolve_config(path, self.database)
        if self.files:
            book = book_of(self.files, dialect, moment, config, self.as_json)
        else:
            from arbwatch.daemon.pipeline.stored_quotes import load_book

            book = load_book(config)
        config = options.with_reference(config, *self.reference)
        where = "in the files" if self.files else "stored"
        return payoff_market(book, config, spec, dialect.expiry, moment, where)


class _Report(NamedTuple):
    market: "Market"
    quoted: "PayoffMarket | None"  # None for a market file
    spec: dict[str, Any]
    notional: float

    def about(self) -> dict[str, Any]:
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

    def document(self, result: "Bounds") -> dict[str, Any]:
        document = result.to_json()
        if self.quoted:
            from arbwatch.daemon.cli.payoff_quotes import hedge_document

            for name, side in (("lower", result.lower), ("upper", result.upper)):
                hedge = side.trade and self.quoted.hedge(side.trade, self.notional)
                document[name]["hedge"] = hedge and hedge_document(hedge)
        return document

    def print_quotes(self) -> None:
        if about := self.about():
            say(f"From the quotes of {about['quoted_at']} for {about['expiry']}, repaired.")
        if starts := about.get("returns"):
            prices = ", ".join(f"{printable(name)} at {it:g}" for name, it in starts.items())
            say(f"Returns are measured from {prices}.")

    def print_bounds(self, result: "Bounds") -> None:
        for name, side in (("lower", result.lower), ("upper", result.upper)):
            near = "" if side.gap is None else f", within {side.gap:.2g} of the best"
            say(f"{name} bound: {_price(side)}{near}{side.reason and f' ({side.reason})'}", "bold")
        say(f"That took {result.seconds:.2f} s.")
        for title, side in (("bought", result.lower), ("sold", result.upper)):
            if side.trade is not None and self.quoted is None:
                print_trade(f"The hedge of a {title} payoff", self.market, side.trade)
            elif side.trade is not None and self.quoted:
                from arbwatch.daemon.cli.payoff_quotes import print_hedge

                print_hedge(
                    f"The hedge of a {title} payoff, for a notional of {number(self.notional)}",
                    self.quoted.hedge(side.trade, self.notional),
                    self.quoted.options.currency,
                )


def _parse_payoff(text: str) -> dict[str, Any]:
    try:
        spec = json.loads(text)
    except (ValueError, RecursionError):
        spec = None
    if not isinstance(spec, dict):
        raise BadInputError(f"--payoff must be a JSON object, such as {_EXAMPLE}")
    return spec


def _ladder(spec: dict[str, Any], text: str | None) -> list[dict[str, Any]]:
    """The payoff at each strike. For best_of_calls, every one of its strikes is set."""
    if text is None:
        return [spec]
    if spec.get("type") == "cpwa":
        raise BadInputError("--strikes: a cpwa payoff has no strike")
    try:
        strikes = [float(part) for part in text.split(":" if ":" in text else ",")]
        if ":" in text:
            first, last, step = strikes
            count = min(math.floor((last - first) / step + 1e-9), _MOST_STRIKES) + 1
            strikes = [round(first + rung * step, 10) for rung in range(count)]
    except (ValueError, ArithmeticError):
        strikes = []
    if not 0 < len(strikes) <= _MOST_STRIKES or not all(map(math.isfinite, strikes)):
        raise BadInputError(
            f"--strikes: write 90,95,100 or 90:100:5, up to {_MOST_STRIKES} strikes"
        )
    if spec.get("type") == "best_of_calls" and isinstance(spec.get("of"), list):
        return [spec | {"strikes": [strike] * len(spec["of"])} for strike in strikes]
    return [spec | {"strike": strike} for strike in strikes]


def _print_ladder(rungs: "list[tuple[float, Bounds]]") -> None:
    table = new_table(">Strike", ">Lower", ">Upper", ">Seconds", "Note")
    for strike, result in rungs:
        sides = (result.lower, result.upper)
        note = next((side.reason for side in sides if side.reason and not side.unbounded), "")
        table.add_row(f"{strike:.10g}", *map(_price, sides), f"{result.seconds:.2f}", note)
    print_table(table)


def _price(side: "Bound") -> str:
    if side.price is None:
        return "unbounded" if side.unbounded else "unknown"
    return f"{round(side.price, 6) + 0.0:.6f}"
