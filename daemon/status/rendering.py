"""Templates into responses, with everything that they print escaped."""

import math
import re
from datetime import UTC, datetime
from functools import cache
from http import HTTPStatus
from importlib.metadata import version
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

import jinja2
from markdown_it import MarkdownIt
from markupsafe import Markup, escape

from arbwatch.daemon import explain
from arbwatch.daemon.inspection.indicators import INDICATORS
from arbwatch.daemon.monitoring.server import Request, Response
from arbwatch.daemon.redaction import redact
from arbwatch.market.records.results import MarketKey
from arbwatch.market.text import counted, printable
from arbwatch.store.records import FindingSummary

ASSETS = {
    "status.css": "text/css; charset=utf-8",
    "status.js": "text/javascript; charset=utf-8",
    "icon.svg": "image/svg+xml",
}
# A second guard behind escaping: the browser loads and runs nothing but the assets.
_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_UNITS = ((86400, "d"), (3600, "h"), (60, "min"))
_CLOSINGS = {
    "clean": "a later scan proved the market clean",
    "withdrawn": "its quotes stopped coming, which proves nothing about the market",
    "retired": "its market was no longer watched",
    "expired": "its options expired",
}


def render(template: str, status: HTTPStatus, values: dict[str, Any]) -> Response:
    body = _environment().get_template(template).render(values).encode(errors="replace")
    return Response(body, "text/html; charset=utf-8", status, {"Content-Security-Policy": _POLICY})


def asset(request: Request) -> Response:
    name = request.parts["name"]
    return Response(_read(name).encode(), ASSETS[name])


@cache
def runbook() -> Markup:
    """docs/runbook.md, so that an alert's link needs nothing but the daemon."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    html = re.sub(
        r"<h2>(\w+)",
        lambda match: f'<h2 id="{match[1].lower()}">{match[1]}',
        parser.render(_read("runbook.md")),
    )
    # The rest of the manual is not here to link to.
    return Markup(re.sub(r'<a href="[^#][^"]*">(.*?)</a>', r"\1", html, flags=re.S))


def key_query(key: MarketKey) -> dict[str, str]:
    """How an address names a market. A name may hold anything, so it stays out of the path."""
    return {field: str(value) for field, value in key._asdict().items() if value}


def span(seconds: float) -> str:
    """Such as "0.5 s", "90 s" or "3 h"."""
    for size, unit in _UNITS:
        if seconds >= 2 * size:
            return f"{seconds // size:,.0f} {unit}"
    return f"{seconds:.3g} s"


def why_closed(summary: FindingSummary) -> str:
    return _CLOSINGS.get(summary.closed_by or "", "")


def seconds_open(summary: FindingSummary, now: datetime) -> int:
    return max(0, round(((summary.closed_at or now) - summary.first_seen).total_seconds()))


def _prose(text: str) -> Markup:
    """Escaped, with the configuration's keys, which come in backticks, set as code."""
    escaped = str(escape(printable(text)))  # as Markup, it would escape the tags put into it
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", escaped))


def _unbroken(text: str) -> Markup:
    """Escaped, with each date kept on one line."""
    escaped = str(escape(printable(text)))
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", escaped))


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"


def _ago(instant: datetime) -> str:
    seconds = int((datetime.now(UTC) - instant).total_seconds())
    return f"{span(seconds)} ago" if seconds >= 0 else f"in {span(-seconds)}"


def _dated(instant: datetime) -> str:
    """With its weekday, since that is how people remember a day."""
    return instant.strftime("%a %Y-%m-%d %H:%M:%SZ")


def _query(values: dict[str, Any]) -> str:
    return "?" + urlencode({key: value for key, value in values.items() if value}, errors="replace")


def _visible(value: object) -> object:
    # A direction override in a feed's text could otherwise reorder the numbers beside it.
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _read(name: str) -> str:
    return (files("arbwatch.daemon.status") / "templates" / name).read_text(encoding="utf-8")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_read),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(explain=explain, indicators=INDICATORS, version=version("arbwatch"))
    environment.filters.update(
        ago=_ago,
        brief_price=explain.brief_price,
        counted=counted,
        dated=_dated,
        key_query=key_query,
        known=math.isfinite,
        market_name=explain.market_name,
        moment=explain.moment,
        money=explain.money,
        number=explain.number,
        price=explain.price,
        prose=_prose,
        query=_query,
        redact=redact,
        seconds_open=seconds_open,
        size=_size,
        span=span,
        unbroken=_unbroken,
        why_closed=why_closed,
    )
    return environment
