"""`arbwatch bounds`: the model-free price bounds of a payoff."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.commands.detect import DEFAULT_SECONDS, Method, MethodOption
from arbwatch.daemon.cli.console import progress_bar
from arbwatch.daemon.cli.remarks import print_remarks
from arbwatch.daemon.errors import BadInputError

if TYPE_CHECKING:
    from arbwatch.market.scans.valuation import PayoffMarket
    from arbwatch.solver import Bounds, Market

_MOST_STRIKES = 1000
_NOTIONAL, _MOST_NOTIONAL = 100.0, 1e12  # by default, what one contract delivers
_TOLERANCE, _RETURNS_TOLERANCE = 1e-3, 1e-5
_EXAMPLE = """'{"type": "call", "on": {"A": 1, "B": -1}, "strike": 5}'"""


@options.reads_files
@options.takes_reference
def bounds(
    spelling: options.Spelling,
    reference: options.Group,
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
) -> None:
    """Find a payoff's range of prices that leave no arbitrage.

    With quotes, --expiry is the payoff's. It is needed if they have several.
    """
    from arbwatch.daemon.cli import strike_ladder
    from arbwatch.daemon.cli.solver_output import BoundsReport
    from arbwatch.solver import ArbitrageError, Market, ladder, payoff_from_json

    specs, files = _ladder(_parse_payoff(payoff), strikes), files or []
    if chart and strikes is None:
        raise BadInputError("--chart draws a ladder: give --strikes too")
    options.require_writable(csv, chart, files)
    if notional is not None and not 0 < notional <= _MOST_NOTIONAL:
        raise BadInputError(f"--notional: write a number above zero, up to {_MOST_NOTIONAL:g}")
    given = _Source(files, spelling, reference, config, database, as_of, as_json).read(specs[0])
    if not isinstance(given, Market):
        quoted, market, payoffs = given, given.options.market, [*map(given.payoff, specs)]
    elif database or notional or as_of or reference or spelling.keys() - {"encoding"}:
        raise BadInputError(
            "--expiry, --database, --notional and the reference data are for stored quotes and "
            "quote files, not for a market file"
        )
    else:
        quoted, market, payoffs = None, given, [*map(payoff_from_json, specs)]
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
    report = BoundsReport(market, quoted, specs[0], notional or _NOTIONAL)
    if strikes is None:
        report.print_bounds(results[0], as_json)
    else:
        report.print_ladder(rungs, as_json)
    if csv:
        strike_ladder.write_csv(csv, rungs)
    if chart:
        strike_ladder.draw(chart, {"bounds": rungs}, specs[0]["type"].replace("_", " "))


class _Source(NamedTuple):
    """Where the command line says that the quotes are."""

    files: list[Path]
    spelling: options.Spelling
    reference: options.Group
    config: Path | None
    database: str | None
    as_of: str | None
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
        from arbwatch.daemon.cli.given_quotes import book_of, payoff_market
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
        config = options.resolve_config(path, self.database, self.reference)
        book, inputs = book_of(self.files, dialect, moment, config)
        print_remarks("", [remark for given in inputs for remark in given.remarks], self.as_json)
        where = "in the files" if self.files else "stored"
        return payoff_market(book, config, spec, dialect.expiry, moment, where)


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
