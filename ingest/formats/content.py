"""From a file to its bytes, to UTF-8 text, and from there to JSON."""

import codecs
import gzip
import io
import json
import os
import re
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError
from arbwatch.market.text import printable

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE = 65536
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


@dataclass(frozen=True, slots=True)
class Text:
    """A file's text, kept as UTF-8 because Python's strings can take four times the room."""

    utf8: bytes
    guessed: bool  # the code page is a guess, so letters outside ASCII may be wrong


def load(path: Path) -> tuple[bytes, datetime]:
    """A file's bytes, and when it was last written."""
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            limits.check_size(status.st_size)
            # A pipe has no size.
            data = file.read(status.st_size + 1 if status.st_size else limits.MAX_BYTES + 1)
        limits.check_size(len(data))
    except (OSError, IngestError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise IngestError(f"{printable(str(path))}: {cause}") from None
    return data, min(datetime.fromtimestamp(status.st_mtime, UTC), datetime.now(UTC))


def unpack(data: bytes) -> bytes:
    """Undo gzip, if that is what `data` is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            unpacked = packed.read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise IngestError("the gzip data is damaged or cut short") from None
    limits.check_size(len(unpacked))
    return unpacked


def decode(data: bytes, encoding: str | None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else by a guess."""
    known = _marked_encoding(data) or encoding
    utf8, guessed = data, False
    if known or not data.isascii():
        try:
            text = data.decode(known or "utf-8")
        except UnicodeError:
            if known:
                raise IngestError(f"it is not valid {known} text, or is cut short") from None
            text, guessed = data.decode(_guess_code_page(data), errors="replace"), True
        utf8 = text.lstrip("\ufeff").encode(errors="replace")
    utf8 = utf8.rstrip(b"\x1a\x00")  # DOS tools end a file with Ctrl-Z, and some writers pad it
    if len(_BINARY.findall(utf8, 0, _SAMPLE)) > min(len(utf8), _SAMPLE) / 100:
        raise IngestError("it is not text, an xlsx workbook or gzip")
    return Text(utf8, guessed)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if abs(odd - even) > min(len(data), _SAMPLE) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Every name and number that counts is ASCII, so the guess only has to leave that intact.
    sample = b"\n".join(line for line in data[: 16 * _SAMPLE].splitlines() if not line.isascii())
    matches = from_bytes(sample[:_SAMPLE], cp_isolation=["cp1252", "cp932", "gbk", "cp949", "big5"])
    fitting = [name for match in matches for name in match.could_be_from_charset]
    return "cp1252" if "cp1252" in fitting or not fitting else fitting[0]


def load_json(utf8: bytes) -> Any:
    """Parse JSON within the limit on nesting. Every number comes back as a float."""
    if _nesting(utf8) > limits.MAX_NESTING:
        raise IngestError(f"the JSON is nested deeper than the limit of {limits.MAX_NESTING}")
    try:
        return json.loads(utf8.decode(errors="replace").removeprefix("\ufeff"), parse_int=float)
    except json.JSONDecodeError as error:
        raise IngestError(
            f"the JSON is invalid or cut short at line {error.lineno}, column {error.colno}"
        ) from None


def _nesting(utf8: bytes) -> int:
    unescaped = utf8.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"'))]
    opens = (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    return int(np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32).max(initial=0))
