"""One request to the status page, and its answer as a page or as JSON."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any, TypeVar

import sqlalchemy as sa

from arbwatch.daemon.monitoring.server import Request, Response
from arbwatch.daemon.monitoring.state import State
from arbwatch.daemon.status.filters import Filters
from arbwatch.daemon.status.rendering import render
from arbwatch.ingest import SimulatedSettings
from arbwatch.store.database import Database, UnavailableError

_Answer = TypeVar("_Answer")


class Visit:
    """A request, and the one moment of the daemon that its answer shows."""

    def __init__(self, request: Request, state: State, database: Database) -> None:
        self.request = request
        self.state = state
        self.now = datetime.now(UTC)
        self.filters = Filters(request.query, self.now.date())
        self._database = database

    @property
    def wants_json(self) -> bool:
        accepted = self.request.headers.get("accept", "")
        return bool(self.request.parts.get("json")) or accepted.startswith("application/json")

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A page does not wait for a database that is known to be away."""
        if self.state.outage:
            raise UnavailableError(self.state.outage)
        with self._database.reading() as connection:
            yield connection

    def ask(self, query: Callable[..., _Answer], *arguments: Any) -> _Answer | None:
        """What a query of the store returns, or None while the database is away."""
        with suppress(UnavailableError), self.reading() as connection:
            return query(connection, *arguments)
        return None

    def answer(
        self, template: str, document: Callable[[], dict[str, Any]], **values: Any
    ) -> Response:
        """A page says which filters it passed over. A program is refused, as it would not look."""
        if not self.wants_json:
            return self.page(template, complaints=self.filters.complaints, **values)
        if complaints := self.filters.complaints:
            return self.refuse("; ".join(complaints), HTTPStatus.BAD_REQUEST)
        return _json({"as_of": self.now} | document(), HTTPStatus.OK)

    def refuse(self, message: str, status: HTTPStatus = HTTPStatus.NOT_FOUND) -> Response:
        if self.wants_json:
            return _json({"error": message}, status)
        return self.page("missing.html", status, message=message)

    def page(self, template: str, status: HTTPStatus = HTTPStatus.OK, **values: Any) -> Response:
        sources, path = [source.settings for source in self.state.sources], self.request.path
        frame = {
            # Relative, so that a proxy may serve the page under any path.
            "root": "../" * (path.count("/") - 1) or "./",
            "section": path.split("/")[1],
            "asked": self.request.query,
            "complaints": [],
            "now": self.now,
            "state": self.state,
            "simulated": [
                source.name for source in sources if isinstance(source, SimulatedSettings)
            ],
        }
        return render(template, status, frame | values)


def _json(document: dict[str, Any], status: HTTPStatus) -> Response:
    text = json.dumps(document, default=lambda moment: moment.isoformat(), allow_nan=False)
    return Response(f"{text}\n".encode(), "application/json", status)
