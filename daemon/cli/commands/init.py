"""`arbwatch init`: a configuration to start from, or the files of the manual's examples."""

import json
import re
import shlex
import tomllib
from enum import StrEnum
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from arbwatch.daemon.cli.console import say
from arbwatch.daemon.cli.options import DEFAULT_CONFIG
from arbwatch.daemon.errors import BadInputError

_EXAMPLES = files("arbwatch.deploy") / "examples"
_SECTOR_FUNDS = {"XLB", "XLC", "XLE", "XLF", "XLI", "XLK", "XLP", "XLRE", "XLU", "XLV", "XLY"}
_SSGA_FUNDS = {"SPY", "DIA", "MDY", "XBI", "XHB", "XME", "XOP", "XRT", "KBE", "KRE"} | _SECTOR_FUNDS
_SSGA_FILE = (
    "https://www.ssga.com/us/en/individual/library-content/products/fund-data/etfs/us/"
    "holdings-daily-us-en-{}.xlsx"
)


class Example(StrEnum):
    DROP = "drop"
    FUND = "fund"
    CRYPTO = "crypto"
    DERIBIT = "deribit"
    DOW = "dow"
    SPX = "spx"
    EXAMPLES = "examples"


def init(
    example: Annotated[
        Example,
        typer.Argument(
            case_sensitive=False,
            metavar="EXAMPLE",
            help="drop: a folder of quote files. fund: an ETF and its members, on Tradier. "
            "crypto: BTC and ETH on Deribit, OKX and Bybit. deribit: the same on Deribit alone. "
            "dow: DIA and its members, on Tradier. spx: SPXW with XSP. "
            "examples: the small files that the manual's examples use.",
        ),
    ] = Example.DROP,
    symbol: Annotated[
        str | None, typer.Argument(metavar="[SYMBOL]", help="For fund, its ticker, such as XLE.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            "-c",
            metavar="FILE",
            help=f"The file to write, by default {DEFAULT_CONFIG}. For examples, the folder.",
        ),
    ] = None,
    holdings: Annotated[
        str | None, typer.Option(metavar="FILE", help="For fund, its holdings file or URL.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a starting configuration, or example files."""
    if example is not Example.FUND and (symbol or holdings):
        raise BadInputError("a symbol and --holdings go with fund, as in: arbwatch init fund XLE")
    if example is Example.EXAMPLES:
        _write_examples(output or Path(), force)
        return
    output = output or DEFAULT_CONFIG
    text = (_EXAMPLES / f"{example}.toml").read_text(encoding="utf-8")
    if example is Example.FUND:
        text = _for_fund(text, symbol, holdings, output.parent)
    if output.exists() and not force:
        raise BadInputError(
            f"{output} exists; choose another name with -o, or replace it with --force"
        )
    _write(output, text)
    say(f"Wrote {output}.")
    _advise(text, output)


def _for_fund(template: str, symbol: str | None, holdings: str | None, folder: Path) -> str:
    from arbwatch.ingest.reference.places import check_place, is_url

    if not re.fullmatch(r"[A-Z][A-Z\d.]{0,9}", fund := (symbol or "").strip().upper()):
        raise BadInputError("name the fund by its ticker, as in: arbwatch init fund XLE")
    if holdings is None:
        holdings = _SSGA_FILE.format(fund.lower()) if fund in _SSGA_FUNDS else f"holdings/{fund}/"
    else:
        try:
            holdings = check_place(holdings)
        except ValueError as error:
            raise BadInputError(f"--holdings: {error}") from None
        if not is_url(holdings) and folder.resolve() != Path.cwd():
            holdings = str(Path(holdings).expanduser().absolute())
    quoted = json.dumps(holdings, ensure_ascii=False)  # JSON's strings are TOML's too
    return Template(template).substitute(FUND=fund, HOLDINGS=quoted)


def _advise(text: str, output: Path) -> None:
    """Make the folders that a new configuration names, and say what to do next."""
    document, name = tomllib.loads(text), shlex.quote(str(output))
    sources, check = document.get("sources", ()), "arbwatch check"
    if any(source["kind"] == "ccxt" for source in sources) and not find_spec("ccxt"):
        say('OKX and Bybit need the ccxt extra: pip install ".[ccxt]" in the clone.')
    wanted = {source.get("path", ""): "quote files" for source in sources}
    for basket in document.get("baskets", ()):
        if "://" in basket.get("holdings", ""):
            check += " --fetch"
        else:
            wanted[basket.get("holdings", "")] = (
                f"the issuer's holdings file for {basket['symbol']}"
            )
    for place, what in wanted.items():
        if place.endswith("/"):
            (output.parent / place).mkdir(parents=True, exist_ok=True)
            say(f"Put {what} in {output.parent / place}/.")
    say(f"Read it over, then: {check} -c {name} && arbwatch run -c {name}")


def _write_examples(folder: Path, force: bool) -> None:
    shipped = (file for file in _EXAMPLES.iterdir() if file.name.endswith(".csv"))
    examples = dict(sorted((folder / file.name, file.read_text("utf-8")) for file in shipped))
    for path, text in examples.items():
        if not force and path.exists() and path.read_bytes() != text.encode():
            raise BadInputError(
                f"{path} exists; choose another folder with -o, or replace it with --force"
            )
    for path, text in examples.items():
        _write(path, text)
    say(f"Wrote {', '.join(map(str, examples))}. All their prices are made up.")


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(errors="surrogateescape"))
