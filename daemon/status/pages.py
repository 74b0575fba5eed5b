"""The status page's routes. The present comes from memory, so it shows during an outage too."""

import re
from collections.abc import Callable
from functools import partial
from http import HTTPStatus

from arbwatch.daemon.monitoring.server import Request, Response, Route
from arbwatch.daemon.monitoring.state import State
from arbwatch.daemon.pipeline.scanner import Pipeline
from arbwatch.daemon.status.finding_pages import finding_page, findings_page
from arbwatch.daemon.status.list_pages import front_page, markets_page
from arbwatch.daemon.status.market_page import MarketPage
from arbwatch.daemon.status.rendering import ASSETS, asset, runbook
from arbwatch.daemon.status.source_pages import refused_rows_page, sources_page
from arbwatch.daemon.status.visit import Visit
from arbwatch.store.database import Database, UnavailableError

_OR_JSON = r"(?P<json>\.json)?"


def status_routes(
    state: Callable[[], State], pipeline: Callable[[], Pipeline], database: Database
) -> dict[str, Route]:
    def answer(page: Callable[[Visit], Response], request: Request) -> Response:
        visit = Visit(request, state(), database)
        try:
            return page(visit)
        except UnavailableError:
            message = "This page needs the database, which is unavailable."
            return visit.refuse(message, HTTPStatus.SERVICE_UNAVAILABLE)

    pages: dict[str, Callable[[Visit], Response]] = {
        r"/|/(?P<json>index\.json)": front_page,
        f"/markets{_OR_JSON}": markets_page,
        f"/market{_OR_JSON}": MarketPage(pipeline),
        f"/findings{_OR_JSON}": findings_page,
        f"/findings/(?P<id>[0-9]{{1,19}}){_OR_JSON}": finding_page,
        f"/sources{_OR_JSON}": sources_page,
        f"/refused-rows{_OR_JSON}": refused_rows_page,
        "/runbook": lambda visit: visit.page("runbook.html", text=runbook()),
    }
    assets: dict[str, Route] = {f"/assets/(?P<name>{'|'.join(map(re.escape, ASSETS))})": asset}
    return {path: partial(answer, page) for path, page in pages.items()} | assets
