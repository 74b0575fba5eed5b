"""Any known format, from an address that the user is entitled to poll."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit
from uuid import uuid4

from pydantic import Field, model_validator

from arbwatch.ingest.client import Client, body
from arbwatch.ingest.credentials import read_secret, redact
from arbwatch.ingest.errors import IngestError, located
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.hours import SourceWithHours
from arbwatch.ingest.reader import fingerprint
from arbwatch.ingest.remote import RemoteSettings, Reply, Url, check_url, public_part, secrets_in
from arbwatch.ingest.source import Context, Source
from arbwatch.ingest.sources.reading import read
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.text import printable


class HttpSettings(Dialect, RemoteSettings):
    """`kind = "http"`."""

    kind: Literal["http"] = "http"
    url: Url | None = Field(default=None, repr=False)
    url_env: str | None = Field(default=None, min_length=1, repr=False)
    url_file: Path | None = None
    token_env: str | None = Field(default=None, min_length=1, repr=False)
    token_file: Path | None = None
    token_header: str | None = Field(default=None, pattern=r"^[A-Za-z0-9_-]+$")

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if sum(key is not None for key in (self.url, self.url_env, self.url_file)) != 1:
            raise ValueError("give one of url, url_env and url_file")
        if self.token_env and self.token_file:
            raise ValueError("give token_env or token_file, not both")
        if self.token_header and not (self.token_env or self.token_file):
            raise ValueError("token_header needs token_env or token_file")
        return self

    def open(self, context: Context) -> Source:
        return HttpSource(self, context)


class HttpSource(SourceWithHours[HttpSettings]):
    """Fetches one address at each poll, and offers the reply unless it is stored already."""

    def __init__(self, settings: HttpSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._url = settings.url or _secret_url(settings, context.folder)
        self._origin = printable(public_part(self._url, with_path=settings.url is not None))
        self._secrets = secrets_in(self._url)
        if settings.url is None:
            self._secrets += urlsplit(self._url).path.split("/")
        headers = {}
        if settings.token_env or settings.token_file:
            secret = read_secret("token", settings.token_env, settings.token_file, context.folder)
            token = secret.get_secret_value()
            self._secrets.append(token)
            header = settings.token_header
            headers = {header: token} if header else {"Authorization": f"Bearer {token}"}
        self._client = Client(settings, context.stop, headers)
        self._last_body = self._mark = ""  # fingerprints: of the last reply, and of its snapshot

    def poll(self) -> Iterator[Snapshot]:
        with located(self._origin):
            data, saved_at = self._client.get(self._url, _content)
        content = fingerprint(data)
        if content != self._last_body:
            # Prices that return to earlier ones are news, though the bytes are not.
            returned = bool(self._last_body) and self._context.seen(content)
            self._last_body, self._mark = content, uuid4().hex if returned else content
        if self._context.seen(self._mark):
            return
        # A server can echo the request, and messages quote what could not be read.
        try:
            snapshot = read(data, self._settings.name, self._origin, saved_at, self._settings)
        except IngestError as error:
            raise IngestError(redact(str(error), self._secrets)) from None
        if self._mark != content and snapshot.quotes["quoted_at"].notna().any():
            # With the same times it is a cache's old copy, and no second sighting of a finding.
            self._mark = content
            return
        set_aside = (
            replace(row, detail=redact(row.detail, self._secrets)) for row in snapshot.set_aside
        )
        yield replace(snapshot, fingerprint=self._mark, set_aside=tuple(set_aside))


def _secret_url(settings: HttpSettings, folder: Path) -> str:
    secret = read_secret("url", settings.url_env, settings.url_file, folder)
    try:
        return check_url(secret.get_secret_value())
    except ValueError as error:
        raise IngestError(f"the secret url is not valid: {error}") from None


def _content(reply: Reply) -> tuple[bytes, datetime]:
    """The body, and when it was written: an old file on a server is not fresh for being fetched."""
    saved_at = datetime.now(UTC)
    with suppress(KeyError, ValueError, TypeError, OverflowError):
        saved_at = min(saved_at, parsedate_to_datetime(reply.headers["Last-Modified"]))
    return body(reply), saved_at
