"""From a file to its bytes, to UTF-8 text, and from there to JSON."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError, NoQuotes, accessing, located

ZIP, PARQUET = (b"PK\x03\x04", b"PK\x05\x06"), b"PAR1"  # how such files start
_OLE = b"\xd0\xcf\x11\xe0"
_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE = 65536
_PIECE = 2**22
_PACKINGS = {
    "gzip": (re.compile(rb"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(rb"BZh\d1AY&SY"), bz2.open),
    "xz": (re.compile(rb"\xfd7zXZ\x00"), lzma.open),
}
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


@dataclass(frozen=True, slots=True)
class Text:
    """A file's text, kept as UTF-8 because Python's strings can take four times the room."""

    utf8: bytes
    guessed: bool  # the code page is a guess, so letters outside ASCII may be wrong
    encoding: str = "utf-8"  # of the file


def load(path: Path, limit: int | None = None) -> tuple[bytes, datetime]:
    """A file's bytes, and when it was last written. `limit` is as for `limits.check_size`."""
    with accessing(path), located(path), path.open("rb") as file:
        status = os.fstat(file.fileno())
        limits.check_size(status.st_size, limit)
        # A pipe has no size.
        data = file.read(status.st_size + 1 if status.st_size else limits.MAX_BYTES + 1)
        limits.check_size(len(data), limit)
    return data, modified_at(status)


def modified_at(status: os.stat_result) -> datetime:
    return min(datetime.fromtimestamp(status.st_mtime, UTC), datetime.now(UTC))


def unpack(data: bytes) -> bytes:
    """Undo gzip, bzip2 or xz, if that is what `data` is."""
    if not any(mark.match(data) for mark, _ in _PACKINGS.values()):
        return data
    with unpacked(io.BytesIO(data)) as stream:
        return read_whole(stream)


@contextmanager
def unpacked(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """A stream that can be rewound, without its compression. Damage becomes an `IngestError`."""
    start = stream.read(16)
    stream.seek(0)
    packing = next((name for name, (mark, _) in _PACKINGS.items() if mark.match(start)), None)
    try:
        yield stream if packing is None else cast(Any, _PACKINGS[packing][1])(stream)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        cause = f"the {packing or 'zip'} data is damaged or cut short"
        raise IngestError(getattr(error, "strerror", None) or cause) from None


def refuse_old_workbook(start: bytes) -> None:
    if start.startswith(_OLE):
        raise NoQuotes("it is an old or password-protected workbook; save it as xlsx or CSV")


def read_whole(stream: IO[bytes]) -> bytes:
    """All of a stream, within the limit on size."""
    data = stream.read(limits.MAX_BYTES + 1)
    limits.check_size(len(data))
    return data


def decode(data: bytes, encoding: str | None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else by a guess."""
    known = _marked_encoding(data) or encoding
    guessed = False
    if known in (None, "utf-8") and _is_utf8(data):
        utf8 = data
        while utf8.startswith(codecs.BOM_UTF8):
            utf8 = utf8.removeprefix(codecs.BOM_UTF8)
    else:
        guessed, known = not known, known or _guess_code_page(data)
        try:
            text = data.decode(known, errors="replace" if guessed else "strict")
        except UnicodeError:
            raise IngestError(f"it is not valid {known} text, or is cut short") from None
        utf8 = text.lstrip("\ufeff").encode(errors="replace")
    utf8 = utf8.rstrip(b"\x1a\x00")  # DOS tools end a file with Ctrl-Z, and some writers pad it
    if len(_BINARY.findall(utf8, 0, _SAMPLE)) > min(len(utf8), _SAMPLE) / 100:
        raise NoQuotes("it is not text, an xlsx workbook, Parquet or an archive")
    return Text(utf8, guessed, known or "utf-8")


def decode_start(start: bytes, encoding: str | None) -> Text:
    """Like `decode`, for the first part of a file, which may stop inside a letter."""
    for cut in range(3):
        try:
            if not (text := decode(start[: len(start) - cut], encoding)).guessed:
                return text
        except IngestError:
            continue
    return decode(start[:-3], encoding)


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE):
            decoder.decode(data[start : start + _PIECE], final=start + _PIECE >= len(data))
    except UnicodeError:
        return False
    return True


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


def check_json(utf8: bytes) -> None:
    """Refuse JSON that would take too much memory or stack to parse."""
    if utf8.count(b"{") + utf8.count(b"[") > limits.MAX_JSON_OBJECTS:
        raise IngestError(
            f"the JSON holds more than the limit of {limits.MAX_JSON_OBJECTS:,} objects and lists"
        )
    if utf8.count(b",") > limits.MAX_JSON_VALUES:
        raise IngestError(
            f"the JSON holds more than the limit of {limits.MAX_JSON_VALUES:,} values"
        )
    if _nesting(utf8) > limits.MAX_NESTING:
        raise IngestError(f"the JSON is nested deeper than the limit of {limits.MAX_NESTING}")


def load_json(utf8: bytes) -> Any:
    """Parse JSON within the limits. Every number comes back as a float."""
    check_json(utf8)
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
    opens, closes = opens[opens | closes], closes[opens | closes]
    return int(np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32).max(initial=0))


def unknown_code_page(holder: str) -> IngestError:
    return IngestError(
        f"it is not UTF-8, and {holder} letters that depend on the code page: save it as UTF-8, "
        'or set encoding on the source or give --encoding, such as "cp1252"',
        ("--encoding", "cp1252"),
    )
