"""Where reference data is kept: a file, a folder or a URL."""

import os
import stat
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from threading import Event
from urllib.parse import unquote, urlsplit

from arbwatch.ingest import limits
from arbwatch.ingest.client import Client, body
from arbwatch.ingest.errors import IngestError, accessing, located
from arbwatch.ingest.formats import content
from arbwatch.ingest.formats.dates import NEW_YORK
from arbwatch.ingest.formats.dialect import Dialect
from arbwatch.ingest.reference.document import LARGEST_FILE, Document
from arbwatch.ingest.remote import RequestSettings, check_url, public_part, secrets_in
from arbwatch.market.text import printable

# Editors' and downloads' leftovers, and notes that people keep beside their data.
_SKIPPED_STARTS = (".", "~$", "readme", "license", "licence", "index.")
_SKIPPED_ENDS = ("~", ".tmp", ".part", ".crdownload", ".bak", ".md", ".md5", ".pdf")
_SHORTEST_KEY = 16  # characters; a shorter step in a path is likelier to be a word
_FTP = "ftp://"
_REQUESTS = RequestSettings(timeout=timedelta(seconds=60), max_reply_mb=LARGEST_FILE / 2**20)


def is_url(place: str) -> bool:
    return "://" in place


def check_place(place: str) -> str:
    """Refuse what is neither a path nor a web address. The message does not quote it."""
    if not place.strip() or "\0" in place:
        raise ValueError("name a file, a folder or a URL")
    if is_url(place := place.strip()):
        check_url(place.replace(_FTP, "http://", 1))
    return place


def place_name(place: str) -> str:
    """What a place is called in messages. A URL's path and query can hold a secret."""
    return printable(public_part(place, with_path=False) if is_url(place) else place)


def files_at(path: Path) -> list[Path]:
    """The file itself, or those in the folder."""
    with accessing(path):
        if not stat.S_ISDIR(path.stat().st_mode):
            return [path]
        files = sorted(file for file in path.iterdir() if _is_data(file))
    if not 0 < len(files) <= limits.MAX_ARCHIVED_FILES:
        many = f"more than the limit of {limits.MAX_ARCHIVED_FILES:,}" if files else "no"
        raise IngestError(f"{printable(str(path))}: the folder holds {many} files")
    return files


def version_of(paths: Iterable[Path]) -> Hashable:
    """A value that changes whenever a file at these paths is written, added or removed."""
    return tuple((file, now.st_ino, now.st_size, now.st_ctime_ns) for file, now in _statuses(paths))


def written_on(paths: Iterable[Path]) -> date | None:
    """The day on which the newest file at these paths was written."""
    return max((content.modified_at(status).date() for _, status in _statuses(paths)), default=None)


def _statuses(paths: Iterable[Path]) -> Iterator[tuple[Path, os.stat_result]]:
    for path in paths:
        with suppress(IngestError, OSError):  # reading it will say what is wrong
            yield from ((file, file.stat()) for file in files_at(path))


def load_document(path: Path, dialect: Dialect) -> Document:
    name = printable(path.name)
    with located(name):
        limits.check_size(path.stat().st_size if path.is_file() else 0, LARGEST_FILE)
    return Document(path.name, name, content.load(path)[0], dialect)


def fetch_document(url: str, dialect: Dialect, stop: Event) -> Document:
    """`{year}` in the address is this year, since the Treasury serves one file for each."""
    url = url.replace("{year}", str(datetime.now(NEW_YORK).year))
    with located(place_name(url)):
        if url.startswith(_FTP):
            from arbwatch.ingest.reference.ftp import download

            data = download(url, _REQUESTS.timeout.total_seconds(), stop)
        else:
            data = Client(_REQUESTS, stop).get(url, body)
    steps = unquote(urlsplit(url).path).split("/")
    keys = [step for step in steps if len(step) >= _SHORTEST_KEY and step.isalnum()]
    return Document(steps[-1], place_name(url), data, dialect, (*secrets_in(url), *keys))


def _is_data(file: Path) -> bool:
    name = file.name.lower()
    return file.is_file() and not (name.startswith(_SKIPPED_STARTS) or name.endswith(_SKIPPED_ENDS))
