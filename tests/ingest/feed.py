"""A loopback server that answers as it is told, and the ways in which it can misbehave."""

import gzip
import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

# Settings under which a test does not wait for pacing or backoff.
BRISK = {"backoff": "1ms", "requests_per_minute": 600_000}


@dataclass
class Request:
    path: str
    query: dict
    headers: dict
    at: float
    port: int


class Feed(ThreadingHTTPServer):
    """`answer(request)` returns a behaviour: a function of the handler, such as `reply(...)`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.closing = threading.Event()
        self.answer = None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def play(self, *behaviours):
        """Answer with each in turn, and with the last for ever."""
        queue = list(behaviours)
        self.answer = lambda _: queue.pop(0) if len(queue) > 1 else queue[0]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        query = dict(parse_qsl(parts.query))
        request = Request(
            parts.path, query, dict(self.headers), time.monotonic(), self.client_address[1]
        )
        self.server.requests.append(request)
        with suppress(ConnectionError):
            self.server.answer(request)(self)

    def log_message(self, *_):
        pass

    def begin(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()


def reply(body="", status=200, headers=None):
    if isinstance(body, dict | list):
        body = json.dumps(body)
    data = body.encode() if isinstance(body, str) else body

    def behave(handler):
        handler.begin(status, {"Content-Length": len(data), **(headers or {})})
        handler.wfile.write(data)

    return behave


def chunked(data, whole=True):
    """As real feeds answer: HTTP/1.1, gzipped, in chunks, on a connection that stays open."""

    def behave(handler):
        handler.protocol_version = "HTTP/1.1"
        handler.begin(200, {"Transfer-Encoding": "chunked", "Content-Encoding": "gzip"})
        packed = gzip.compress(data)
        pieces = [packed[at : at + 7] for at in range(0, len(packed), 7)]
        for piece in [*pieces, b""] if whole else pieces[:-2]:
            handler.wfile.write(b"%x\r\n%b\r\n" % (len(piece), piece))
        handler.close_connection = not whole

    return behave


def endless(status=200, headers=None):
    def behave(handler):
        handler.begin(status, headers or {})
        while not handler.server.closing.is_set():
            handler.wfile.write(b"0" * 65536)

    return behave


def hang(handler):
    handler.server.closing.wait()


def drop(handler):
    handler.connection.close()


def trickle(handler):
    """Never silent for long enough to trip a socket's time-out, and never done."""
    handler.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: ")
    while not handler.server.closing.wait(0.02):
        handler.wfile.write(b"z")


page = reply("<!DOCTYPE html><html><body>Back soon</body></html>")
cut = reply('{"result": [', headers={"Content-Length": 5000})

# Each with what its message must say, under a time-out of 0.3 s and a cap of 1 MiB.
FAULTS = {
    "429": (reply(status=429), "429"),
    "500": (reply(status=500), "500"),
    "page": (page, "HTML"),
    "cut": (cut, "cut short"),
    "endless": (endless(), "larger than|no whole reply"),
    "hang": (hang, "no whole reply"),
}
TIGHT = {**BRISK, "retries": 0, "timeout": "300ms", "max_reply_mb": 1}
