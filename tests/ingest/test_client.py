import gzip
import threading
import time
from email.utils import formatdate

import pytest

from arbwatch.ingest import HttpSettings, IngestError
from arbwatch.ingest.client import Client, document
from tests.ingest.feed import (
    BRISK,
    FAULTS,
    TIGHT,
    chunked,
    cut,
    drop,
    endless,
    hang,
    page,
    reply,
    trickle,
)

OK = reply({"fine": True})


@pytest.fixture
def get(feed, context):
    def get(headers=None, **keys):
        client = Client(HttpSettings(name="h", url=feed.url, **BRISK | keys), context.stop, headers)
        return lambda: client.get(feed.url, document)

    return get


def span(feed):
    return feed.requests[-1].at - feed.requests[0].at


MORE_FAULTS = {
    "trickle": (trickle, "no whole reply within 0.3s"),
    "cut chunks": (chunked(b"[1, 2, 3]", whole=False), "cut short"),
    "drop": (drop, "connection failed"),
    "bomb": (reply(gzip.compress(bytes(2**23)), headers={"Content-Encoding": "gzip"}), "larger"),
    "bad gzip": (reply("plain", headers={"Content-Encoding": "gzip"}), "damaged"),
    "loop": (endless(302, {"Location": "/"}), "redirects more than 5"),
}


@pytest.mark.parametrize("fault", FAULTS | MORE_FAULTS)
def test_a_fault_ends_in_a_message(feed, get, fault):
    behaviour, message = (FAULTS | MORE_FAULTS)[fault]
    feed.play(behaviour)
    with pytest.raises(IngestError, match=message):
        get(**TIGHT)()


def test_chunked_replies_arrive_whole_on_one_connection(feed, get):
    numbers = list(range(300))
    feed.play(chunked(str(numbers).encode()))
    fetch = get()
    assert fetch() == fetch() == numbers
    assert feed.requests[0].port == feed.requests[1].port


def test_passing_faults_are_retried(feed, get):
    feed.play(reply(status=429), reply(status=503), page, cut, drop, reply('{"fi'), OK)
    assert get(retries=6)() == {"fine": True}


def test_retries_are_bounded_and_back_off(feed, get):
    feed.play(reply(status=500))
    with pytest.raises(IngestError, match=r"HTTP 500 .*\(4 tries\)"):
        get(retries=3, backoff="20ms")()
    assert len(feed.requests) == 4
    assert span(feed) >= 0.02 + 0.04 + 0.08


@pytest.mark.parametrize("status", [401, 403, 404])
def test_a_refusal_is_not_retried(feed, get, status):
    feed.play(reply(status=status))
    with pytest.raises(IngestError, match=str(status)):
        get()()
    assert len(feed.requests) == 1


def test_retry_after_is_waited_for(feed, get):
    feed.play(reply(status=429, headers={"Retry-After": "0.2"}), OK)
    assert get()() == {"fine": True}
    assert span(feed) >= 0.2


@pytest.mark.parametrize("after", ["600", formatdate(time.time() + 3000, usegmt=True)], ids="sd")
def test_a_long_retry_after_fails_polls_without_asking_again(feed, get, after):
    feed.play(reply(status=429, headers={"Retry-After": after}), OK)
    fetch = get()
    for _ in range(2):
        with pytest.raises(IngestError, match="asks for a pause"):
            fetch()
    assert len(feed.requests) == 1


def test_a_spent_allowance_is_waited_for(feed, get):
    renewal = time.time() + 0.3
    headers = {"X-Ratelimit-Available": 0, "X-Ratelimit-Expiry": int(renewal * 1000) + 1}
    feed.play(reply({}, headers=headers), OK)
    fetch = get()
    assert (fetch(), fetch()) == ({}, {"fine": True})
    assert time.time() >= renewal


def test_requests_are_paced(feed, get):
    feed.play(OK)
    fetch, start = get(requests_per_minute=1200), time.monotonic()
    for _ in range(4):
        fetch()
    assert feed.requests[-1].at - start >= 0.15


@pytest.mark.parametrize("behaviour", [hang, reply(status=500)])
def test_shutdown_ends_every_wait(feed, get, context, behaviour):
    feed.play(behaviour)
    threading.Timer(0.05, context.stop.set).start()
    with pytest.raises(IngestError, match="stopped"):
        get(timeout="1h", backoff="1m")()


def test_a_secret_header_does_not_follow_a_redirect_elsewhere(feed, other_feed, get):
    feed.play(*(reply(status=302, headers={"Location": to}) for to in ("/near", other_feed.url)))
    other_feed.play(OK)
    assert get({"X-Key": "sesame"})() == {"fine": True}
    sent = [request.headers.get("X-Key") for request in feed.requests + other_feed.requests]
    assert sent == ["sesame", "sesame", None]
