"""`arbwatch detect`: arbitrage in one market file."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from arbwatch.daemon.cli import options
from arbwatch.daemon.cli.console import print_json, progress_bar
from arbwatch.daemon.workers.startup import loading_libraries

DEFAULT_SECONDS = 120.0
_SIMPLE_SECONDS = 10.0


class Method(StrEnum):
    ECP = "ecp"
    ACCP = "accp"


MethodOption = Annotated[
    Method,
    typer.Option(
        case_sensitive=False, help="Exterior or central cutting planes; accp needs bounded prices."
    ),
]


def detect(
    file: Annotated[Path, typer.Argument(metavar="MARKET", help="A market file (JSON).")],
    as_json: options.JsonOption = False,
    tolerance: Annotated[
        float, typer.Option(metavar="PROFIT", help="A sure profit up to this is no arbitrage.")
    ] = 1e-4,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="After this the verdict is undecided.")
    ] = DEFAULT_SECONDS,
    best: Annotated[
        bool, typer.Option("--best", help="Go on after the verdict, to the best profit.")
    ] = False,
    method: MethodOption = Method.ECP,
    encoding: options.EncodingOption = None,
) -> None:
    """Prove that a market file holds an arbitrage, or is clean."""
    with loading_libraries():
        from arbwatch import solver
        from arbwatch.daemon.cli.solver_output import print_detection
        from arbwatch.ingest.market_file import read_market

    market, simple = read_market(file, options.parse_encoding(encoding)), None
    with progress_bar("Searching"):
        result = solver.detect(
            market, tolerance=tolerance, time_limit=time_limit, best=best, method=method.value
        )
        if result.verdict == solver.Verdict.ARBITRAGE and result.trade is not None:
            seconds = min(time_limit - result.seconds, _SIMPLE_SECONDS)
            simple = solver.simple_trade(
                market, result.trade, at_least=tolerance, time_limit=seconds
            )
    if as_json:
        short = simple and {"profit": simple.profit, **simple.trade.to_json()}
        print_json(result.to_json() | {"simple_trade": short}, compact=True)
    else:
        print_detection(market, result, simple)
