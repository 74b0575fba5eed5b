"""Recognise a file by its content, and yield its quotes in one piece or in batches."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, Any

from arbwatch.ingest import limits
from arbwatch.ingest.errors import IngestError, NoQuotes
from arbwatch.ingest.formats import cboe, content, deribit, tradier, yahoo
from arbwatch.ingest.formats.rows import Parsed
from arbwatch.ingest.grids.delimited import Lines
from arbwatch.ingest.grids.documents import json_grid, price_words
from arbwatch.ingest.grids.frames import parquet_grid
from arbwatch.ingest.grids.grid import text_grid
from arbwatch.ingest.grids.workbook import workbook_grids
from arbwatch.ingest.tables.account import Account
from arbwatch.ingest.tables.table import Request, read_tables
from arbwatch.market.text import printable

# Each returns None for a document that is not its own.
_REPLIES: dict[str, Callable[[Any, str], Parsed | None]] = {
    "Cboe": cboe.read_json,
    "Yahoo": yahoo.read_json,
    "Tradier": tradier.read_json,
    "Deribit": deribit.read_json,
}
_EASILY_MISTAKEN = ("Cboe", "Deribit")  # other rows in a wrapper can look like their replies

_JSON = re.compile(
    rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{\]]|(?:-?[\d.]+|"[^"]*"|null|true)\s*,)|[\[{]\s*$)'
)
_NEXT_OBJECT = re.compile(rb"\}\s*[\r\n]\s*(?=\{)")
_BID_IN_HEADER = re.compile(rb'bid[^"]{0,20}+"\s*[,\]]')
_BID_COLUMN = re.compile(
    rb'bid[^"]{0,20}+"\s*:\s*(?:\[|\{\s*"\d+"\s*:)\s*(?:"?[-$.\d]|"[^"]{0,4}"|null|nan)'
)
_MARKUP = re.compile(rb"\s*<(?:!doctype|html|head|body|\?xml|h1|title|!--)", re.IGNORECASE)
_START = 2**22  # bytes by which a long file is judged
_OVERLAP = 256  # of its pieces, so that no key is cut in two
_NOT_QUOTES = "it is JSON, but not from a known feed, and holds no rows with a bid and an ask"


@dataclass(frozen=True)
class Opened(Request):
    """A file to be read by its content. In batches, text and Parquet may be of any length."""

    def parts(self, stream: IO[bytes], archived: bool = False) -> Iterator[Parsed]:
        """The file's quotes, table by table. Every error's message starts with its name."""
        try:
            with content.unpacked(stream) as plain:
                yield from self._unpacked(plain, archived)
        except IngestError as error:
            error.remedy = self.dialect.still_to_give(error.remedy)
            is_located = str(error).startswith((f"{self.origin} ", f"{self.origin}/"))
            raise error if is_located else error.at(self.origin) from None

    def _unpacked(self, stream: IO[bytes], archived: bool) -> Iterator[Parsed]:
        start = stream.read(_START)
        content.refuse_old_workbook(start)
        if start.startswith(content.ZIP):
            return self._zip(stream, archived)
        if start.startswith(content.PARQUET):
            return read_tables([parquet_grid(stream, self.origin, self.dialect, self.whole)], self)
        if len(start) == _START:
            text = content.decode_start(start, self.dialect.encoding)
            stream.seek(0)
            if not _JSON.match(text.utf8) and not _MARKUP.match(text.utf8):
                limit = limits.MAX_TABLE_BYTES if self.whole else None
                return self._delimited(Lines(stream, text.encoding, limit), text.guessed)
            start = content.read_whole(stream)
        text = content.decode(start, self.dialect.encoding)
        if not text.utf8 or text.utf8.isspace():
            raise NoQuotes("it is empty")
        if _MARKUP.match(text.utf8):
            raise NoQuotes("it is an HTML or XML page, not quotes")
        if _JSON.match(text.utf8):
            return (_require_plain_names(part, text.guessed) for part in self._json(text.utf8))
        return self._delimited(Lines(io.BytesIO(text.utf8)), text.guessed)

    def _delimited(self, lines: Lines, guessed: bool) -> Iterator[Parsed]:
        for parsed in read_tables([text_grid(lines, self.origin, self.dialect)], self):
            if guessed or not lines.is_ascii:
                _require_plain_names(parsed, guessed)
            yield parsed

    def _zip(self, stream: IO[bytes], archived: bool) -> Iterator[Parsed]:
        try:
            archive = zipfile.ZipFile(stream)
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise IngestError("the workbook or archive is damaged or cut short") from None
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            stream.seek(0)
            data = content.read_whole(stream)
            yield from read_tables(workbook_grids(data, self.origin, self.dialect), self)
            return
        if archived or "mimetype" in names or "[Content_Types].xml" in names:
            raise NoQuotes("it is a nested archive, or a document that is not xlsx; convert it")
        members = list(filter(_is_visible_file, archive.infolist()))
        size = sum(member.file_size for member in members)
        limits.check_archive(len(members), size)
        if self.whole:
            limits.check_size(size, limits.MAX_TABLE_BYTES)
        self.account.add("containers", "zip")
        yield from self._members(archive, sorted(members, key=lambda member: member.filename))

    def _members(
        self, archive: zipfile.ZipFile, members: list[zipfile.ZipInfo]
    ) -> Iterator[Parsed]:
        """Archives come with notes and licences, but a file of quotes is not to be left out.

        Surfaces count only in an archive without quotes, of which they would be another view.
        """

        def read(member: zipfile.ZipInfo) -> Iterator[Parsed]:
            inner = replace(self, origin=f"{self.origin}/{printable(member.filename)}")
            return inner.parts(_open(archive, member, inner.origin), archived=True)

        failures: list[IngestError] = []
        surfaces, found = [], False
        for member in members:
            begun, before = False, self.account.copy()
            try:
                for parsed in read(member):
                    if parsed.is_surface and not begun:
                        surfaces.append(member)
                        self.account.go_back_to(before)
                        break
                    begun = found = True
                    yield parsed
            except IngestError as error:
                if begun or not isinstance(error, NoQuotes):
                    raise
                failures.append(error)
                if len(failures) > limits.MAX_UNREADABLE_FILES:
                    limit = limits.MAX_UNREADABLE_FILES
                    raise IngestError(
                        f"more than the limit of {limit} of its files hold no quotes: {failures[0]}"
                    ) from None
        if not found and not surfaces:
            raise failures[0] if failures else IngestError("the archive is empty")
        left_out = [*map(str, failures)]
        for member in surfaces:
            if found:
                left_out.append(f"{printable(member.filename)}, which has no bids and asks")
            else:
                yield from read(member)
        self.account.add("warnings", *(f"left out: {why}" for why in left_out))

    def _json(self, utf8: bytes) -> Iterator[Parsed]:
        document = self._load(utf8)
        feed, reply = (None, None) if self.dialect.column else self._reply(document)
        parts: list[Parsed] = []
        if reply is None or (reply.quotes.empty and feed in _EASILY_MISTAKEN):
            try:
                grid = json_grid(document, self.origin, self.dialect)
                parts = list(read_tables([grid], self)) if grid else []
            except IngestError:
                if reply is None:
                    raise
        if parts and (reply is None or not all(part.quotes.empty for part in parts)):
            yield from parts
        elif feed and reply:
            self.account.add("layouts", feed)
            self.account.add("containers", "JSON")
            if reply.written_at:
                self.account.dated_by = "the time that it states"
            yield reply
        elif isinstance(document, dict) and {"assets", "instruments"} <= document.keys():
            raise NoQuotes("it is a market file, not quotes; give it to `arbwatch detect`")
        else:
            raise NoQuotes(f"{_NOT_QUOTES}; if they have other keys, name them with --column")

    def _reply(self, document: Any) -> tuple[str, Parsed] | tuple[None, None]:
        for feed, read in _REPLIES.items():
            if (parsed := read(document, self.origin)) is not None:
                return feed, parsed
        return None, None

    def _load(self, utf8: bytes) -> Any:
        """Parse JSON, or JSON Lines. A large file must first show that it may be quotes."""
        if len(utf8) > 2 * _START:
            self._require_prices(utf8)
        if _NEXT_OBJECT.search(utf8, 0, _START):
            content.check_json(utf8)
            utf8 = b"[%b]" % _NEXT_OBJECT.sub(b"},\n", utf8)
        return content.load_json(utf8)

    def _require_prices(self, utf8: bytes) -> None:
        """Parsed, JSON takes up to 30 times its size, so it is judged by counts and its start."""
        from pydantic_core import from_json

        words = price_words(self.dialect)
        counts, in_header, in_columns = [], False, False
        for at in range(0, len(utf8), _START):
            piece = utf8[at : at + _START + _OVERLAP].lower()
            counts.append(sum(map(piece.count, words)))
            if counts[-1]:
                in_header = in_header or bool(_BID_IN_HEADER.search(piece))
                in_columns = in_columns or bool(_BID_COLUMN.search(piece))
        if not (in_header or in_columns) and 2000 * sum(counts) < len(utf8) / 4:
            raise NoQuotes(_NOT_QUOTES)
        content.check_json(utf8)
        if counts[0] > 1000 and not in_columns:
            try:
                start = from_json(utf8[: _START // 8], allow_partial=True)
            except ValueError:
                return  # the parser proper will say what is wrong, unless it is JSON Lines
            trial = replace(self, account=Account())
            if self._reply(start)[1] is None:
                if (grid := json_grid(start, self.origin, self.dialect)) is not None:
                    next(read_tables([grid], trial)).check_readable()
                elif any(word in utf8[: _START // 16].lower() for word in words):
                    raise NoQuotes(_NOT_QUOTES)


def _open(archive: zipfile.ZipFile, member: zipfile.ZipInfo, origin: str) -> IO[bytes]:
    try:
        return archive.open(member)
    except (RuntimeError, NotImplementedError):
        raise IngestError(
            f"{origin}: it is damaged, has a password or is packed in an unknown way; unpack it"
        ) from None


def _is_visible_file(member: zipfile.ZipInfo) -> bool:
    steps = PurePosixPath(member.filename).parts
    return not member.is_dir() and not any(step.startswith((".", "__MACOSX")) for step in steps)


def _require_plain_names(parsed: Parsed, guessed: bool) -> Parsed:
    """Refuse names that a wrong code page would garble."""
    for column in ("underlying", "root", "symbol", "payoff"):
        names = "".join(parsed.quotes[column].to_numpy())
        if (guessed and not names.isascii()) or "\ufffd" in names:
            raise content.unknown_code_page(f"its {column} column has")
    return parsed
