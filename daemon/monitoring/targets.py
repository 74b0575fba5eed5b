"""The recipients that an Apprise URL names, and one attempt to reach one of them."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache, wraps
from http import HTTPStatus
from typing import Any

import apprise
import requests
from apprise.conversion import convert_between

from arbwatch.daemon.monitoring.messages import fit

# Apprise gives up after 4 s, and a message that arrives after that would be sent again.
READ_SECONDS = 45.0
_MARGIN = 32  # for what Apprise puts between a title and its body
# The attributes in which Apprise's services keep several recipients.
_RECIPIENTS = ("targets", "channels", "topics", "rooms", "users", "groups", "devices")
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)


@dataclass
class Outcome:
    """What came of one attempt."""

    arrived: bool = False
    status: int | None = None  # of the last reply; None if none came, or the service is not HTTP
    asked_pause: float | None = None  # seconds, if the service asked to be left alone

    @property
    def may_be_too_long(self) -> bool:
        """Whether the service itself refused the message, rather than being busy or away."""
        refused = self.status is not None and self.status <= HTTPStatus.INTERNAL_SERVER_ERROR
        return refused and not self.arrived and self.asked_pause is None


_watched: ContextVar[Outcome | None] = ContextVar("outcome", default=None)


class Target:
    """One recipient at one service."""

    def __init__(self, service: Any, recipient: object = None) -> None:
        address = f"{service.url()} {recipient!r}".encode(errors="replace")
        # It is stored, so it is too short and too slow to guess a password from.
        self.id = hashlib.pbkdf2_hmac("sha256", address, b"arbwatch", 10_000, 4).hex()
        self.service_name = str(service.service_name)
        _watch_replies()
        self._service = service
        self._apprise = apprise.Apprise(service)
        if service.overflow_mode == "upstream":  # for a title that is too long
            service.overflow_mode = apprise.OverflowMode.TRUNCATE

    def fitted(self, title: str, body: str, limit: int | None = None) -> str:
        """The body, cut so that the message is within `limit` bytes, or the service's limit."""
        if limit is None and self._service.overflow_mode == "split":
            return body
        room = (limit or self._service.body_maxlen) - self._length(title) - _MARGIN
        return fit(body, room, self._length)

    def send(self, title: str, body: str, mood: str) -> Outcome:
        token = _watched.set(outcome := Outcome())
        try:
            arrived = self._apprise.notify(body, title, notify_type=mood, body_format="text")
        finally:
            _watched.reset(token)
        outcome.arrived = bool(arrived)
        return outcome

    def _length(self, text: str) -> int:
        """The most that a text can count as, once Apprise has escaped it for the service."""
        formats = self._service.notify_format
        forms = [formats] if isinstance(formats, str) else formats
        form = "text" if "text" in forms else forms[0]
        return len(convert_between("text", form, text).encode())  # type: ignore[no-untyped-call]


def targets_of(url: str) -> list[Target]:
    """Each recipient of each service in a URL; none if Apprise does not recognise all of it."""
    return list({target.id: target for target in _targets(url)}.values())


def _targets(url: str) -> Iterator[Target]:
    for place, service in enumerate(_services(url)):
        # Its length is the number of its requests, so one that sends to all at once stays whole.
        lists = (name for name in _RECIPIENTS if isinstance(getattr(service, name, None), list))
        apart = (name for name in lists if 1 < len(getattr(service, name)) == len(service))
        attribute = next(apart, None)
        if attribute is None:
            yield Target(service)
            continue
        for recipient in getattr(service, attribute):
            alone = _services(url)[place]
            setattr(alone, attribute, [recipient])
            yield Target(alone, recipient)


def _services(url: str) -> list[Any]:
    services = apprise.Apprise()
    if not services.add(url):
        return []
    for service in services:
        if service.socket_read_timeout == type(service).socket_read_timeout:  # no `rto` is given
            service.socket_read_timeout = READ_SECONDS
    return list(services)


@cache
def _watch_replies() -> None:
    """Have `requests` note its replies during `Target.send`: Apprise tells only yes or no."""
    send = requests.Session.send

    @wraps(send)
    def watched(session: requests.Session, request: Any, **options: Any) -> requests.Response:
        if (outcome := _watched.get()) is None:
            return send(session, request, **options)
        outcome.status = None
        if outcome.asked_pause is None:
            reply = send(session, request, **options)
            outcome.status, outcome.asked_pause = reply.status_code, _asked_pause(reply)
            if outcome.asked_pause is None:
                return reply
        # Or some services would sleep and try again by themselves, out of the outbox's sight.
        raise requests.RequestException("the service asked for a pause")

    requests.Session.send = watched  # type: ignore[method-assign,assignment]


def _asked_pause(reply: requests.Response) -> float | None:
    """Status 429 asks for a pause even without saying how long."""
    seconds = _retry_after(reply.headers) if reply.status_code in _BUSY else None
    if seconds is None and reply.status_code == HTTPStatus.TOO_MANY_REQUESTS:
        return 0.0
    return seconds


def _retry_after(headers: Mapping[str, str]) -> float | None:
    """The header holds seconds, or a time by the server's own clock."""
    text = headers.get("Retry-After", "").strip()
    with suppress(ValueError, TypeError, OverflowError):
        if text.replace(".", "", 1).isdecimal():
            return float(text)
        now = parsedate_to_datetime(headers["Date"]) if "Date" in headers else datetime.now(UTC)
        return max(0.0, parsedate_to_datetime(text).timestamp() - now.timestamp())
    return None
