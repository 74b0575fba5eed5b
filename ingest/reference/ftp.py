"""One file from an FTP server, which is how Interactive Brokers publishes its borrow fees."""

import ftplib
import time
from contextlib import closing
from threading import Event
from urllib.parse import unquote, urlsplit

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.reference.document import LARGEST_FILE


def download(url: str, timeout: float, stop: Event) -> bytes:
    """Its errors never quote the address or the server's words, which can hold a password."""
    parts, data, deadline = urlsplit(url), bytearray(), time.monotonic() + timeout

    def take(chunk: bytes) -> None:
        data.extend(chunk)
        limits.check_size(len(data), LARGEST_FILE)
        if stop.is_set() or time.monotonic() > deadline:
            raise TimeoutError

    try:
        with closing(ftplib.FTP(timeout=timeout)) as server:
            server.connect(parts.hostname or "", parts.port or ftplib.FTP_PORT)
            server.login(unquote(parts.username or ""), unquote(parts.password or ""))
            server.retrbinary(f"RETR {unquote(parts.path.lstrip('/'))}", take)
    except TimeoutError:
        raise IngestError(f"no whole file within {timeout:g}s") from None
    except ftplib.error_perm:
        raise IngestError("the FTP server refused the user, or has no such file") from None
    except (ftplib.Error, OSError, EOFError, ValueError):
        raise IngestError("the FTP connection failed: no such host, refused, or dropped") from None
    return bytes(data)
