"""One GET, bounded in time and size. Its errors never quote an address or a header."""

import logging
import queue
import threading
import time
from collections.abc import Mapping
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.remote import Reply, Unreachable

_THREAD = "arbwatch-fetch"
_REDIRECTS = (301, 302, 303, 307, 308)
_MAX_REDIRECTS = 5
_CHUNK = 65536
_STOP_CHECK = 0.05  # seconds

# urllib3 logs whole addresses, and an address can be a secret.
for _name in ("urllib3.connection", "urllib3.connectionpool"):
    logging.getLogger(_name).addFilter(lambda record: record.threadName != _THREAD)


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Leave redirects to us: requests reads their bodies without limit, followed or not."""


class Transport:
    """Keeps connections alive between requests."""

    def __init__(self, timeout: float, max_bytes: int, stop: threading.Event) -> None:
        self._timeout = timeout
        self._max_bytes = max_bytes
        self._stop = stop
        self._session = _Session()
        self._session.headers["User-Agent"] = "arbwatch"

    def get(self, url: str, headers: Mapping[str, str]) -> Reply:
        """Fetch `url`. Only its own scheme, host and port ever see `headers`.

        A socket's time-out covers one read, and no name look-up. So the work is done on a thread
        that we can walk away from, at the deadline or at shutdown.
        """
        deadline = time.monotonic() + self._timeout
        outcome: queue.SimpleQueue[Reply | Exception] = queue.SimpleQueue()

        def work() -> None:
            try:
                outcome.put(self._follow(url, headers, deadline))
            except Exception as error:
                outcome.put(error)

        threading.Thread(target=work, name=_THREAD, daemon=True).start()
        while True:
            try:
                result = outcome.get(timeout=_STOP_CHECK)
            except queue.Empty:
                self._check(deadline)
                continue
            if isinstance(result, Reply):
                return result
            raise self._explain(result) from None

    def _follow(self, url: str, headers: Mapping[str, str], deadline: float) -> Reply:
        home = _site(url)

        def sign(request: requests.PreparedRequest) -> requests.PreparedRequest:
            request.headers.update(headers)
            return request

        for _ in range(_MAX_REDIRECTS + 1):
            # As `auth`, the headers also keep an entry in ~/.netrc from replacing the token.
            auth = sign if headers and _site(url) == home else None
            with self._session.get(url, auth=auth, stream=True, timeout=self._timeout) as response:
                if response.status_code not in _REDIRECTS or "Location" not in response.headers:
                    body = self._read(response, deadline)
                    return Reply(response.status_code, response.headers, body)
                url = urljoin(url, response.headers["Location"])
            if urlsplit(url).scheme not in ("https", home[0]):
                raise IngestError("it redirects to an address that is not https")
        raise IngestError(f"it redirects more than {_MAX_REDIRECTS} times")

    def _read(self, response: requests.Response, deadline: float) -> bytes:
        chunks, size = [], 0
        while chunk := response.raw.read1(_CHUNK, decode_content=True):
            size += len(chunk)
            if size > self._max_bytes:
                raise IngestError(
                    f"the reply is larger than max_reply_mb, {self._max_bytes / 2**20:g}"
                )
            chunks.append(chunk)
            self._check(deadline)
        return b"".join(chunks)

    def _check(self, deadline: float) -> None:
        if self._stop.is_set():
            raise IngestError("stopped before the reply came")
        if time.monotonic() > deadline:
            raise self._explain(requests.Timeout())

    def _explain(self, error: Exception) -> Exception:
        """Our own words for a library's error, whose message would quote the address."""
        faults = urllib3.exceptions
        match error:
            case IngestError():
                return error
            case requests.Timeout() | faults.TimeoutError():
                return Unreachable(f"no whole reply within {self._timeout:g}s")
            case requests.exceptions.SSLError():
                return Unreachable("the TLS handshake or the certificate check failed")
            case requests.exceptions.ProxyError():
                return Unreachable("the proxy could not be reached, or refused")
            case requests.ConnectionError():
                return Unreachable("the connection failed: no such host, refused, or dropped")
            case faults.HTTPError() if not isinstance(error, ValueError):
                return Unreachable("the reply was cut short or damaged")
        return IngestError(f"the request failed ({type(error).__name__})")


def _site(url: str) -> tuple[str, str | None, int | None]:
    # urllib3's reading of the address, since that is where the request will go.
    parts = urllib3.util.parse_url(url)
    return parts.scheme or "", parts.host, parts.port
