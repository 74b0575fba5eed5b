"""The configuration file: its sections, and readable reports of its mistakes."""

import codecs
import difflib
import hashlib
import os
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import sqlalchemy as sa
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)

from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.ignore import IgnoreSettings
from arbwatch.daemon.redaction import conceal
from arbwatch.ingest import AnySource
from arbwatch.ingest.credentials import read_secret
from arbwatch.ingest.formats.dialect import DateOrder, DecimalMark
from arbwatch.ingest.paths import on_disk, path_of
from arbwatch.ingest.reference.places import check_place, is_url
from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.conventions.payoffs import PayoffSettings
from arbwatch.market.records.reference import Reference
from arbwatch.market.settings import Duration, Settings
from arbwatch.store.database import parse_url, sqlite_file
from arbwatch.store.retention import Retention

LARGEST_FILE = 2**20
_WIDEST_MARGIN = 0.25
_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})")
_SITE = re.compile(r"(?i:https?)://(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:\d{1,5})?(/[\w.~%+/-]*)?")


class ScanSettings(Settings):
    """Where scans run, and for how long: the `[scan]` section."""

    workers: int | None = Field(default=None, ge=1, le=256)
    time_limit: Duration = timedelta(seconds=30)
    cluster: str | None = None

    @field_validator("cluster")
    @classmethod
    def _is_scheduler(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(rf"(tcp|tls)://({_ADDRESS.pattern})", address):
            raise ValueError("write tcp://HOST:PORT or tls://HOST:PORT, the scheduler's address")
        return address


class NotifySettings(Settings):
    """One `[[notify]]` entry: an Apprise URL, and which findings it hears of."""

    name: str = Field(min_length=1, max_length=64)
    url_env: str | None = Field(default=None, min_length=1, repr=False)
    url_file: Path | None = None
    findings: Literal["confirmed", "all"] = "confirmed"
    min_profit: NonNegativeFloat = 0.0
    cool_off: Duration | None = None

    @field_validator("cool_off", mode="wrap")
    @classmethod
    def _may_be_zero(cls, given: object, parse: Callable[[object], timedelta]) -> timedelta:
        is_zero = re.fullmatch(r"0+(\.0+)?\s*(ms|s|m|h|d)?", str(given).strip().lower())
        return timedelta(0) if is_zero else parse(given)

    @model_validator(mode="before")
    @classmethod
    def _url_kept_elsewhere(cls, given: Any) -> Any:
        if isinstance(given, dict) and len({"url", "url_env", "url_file"} & {*given}) != 1:
            raise ValueError("give either url_env or url_file")
        if isinstance(given, dict) and "url" in given:
            raise ValueError("an Apprise URL is a secret: give url_env or url_file, not url")
        return given


Places = Annotated[
    tuple[Annotated[str, AfterValidator(check_place)], ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]
GivenPlaces = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None


class ReferenceSettings(Settings):
    """The `[reference]` section. A place is a file, a folder or a URL, which can hold a secret."""

    rates: Places = Field(default=(), repr=False)
    dividends: Places = Field(default=(), repr=False)
    borrow: Places = Field(default=(), repr=False)
    rate_margin: tuple[float, float] = Reference().rate_margin
    every: Duration = timedelta(hours=1)  # how often the daemon fetches a URL
    copies: Path | None = None  # the folder for the daemon's last good copies
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None

    @field_validator("rate_margin")
    @classmethod
    def _is_band(cls, margin: tuple[float, float]) -> tuple[float, float]:
        if not -_WIDEST_MARGIN <= margin[0] <= margin[1] <= _WIDEST_MARGIN:
            raise ValueError("write two yearly fractions, the lower first, such as [-0.005, 0.015]")
        return margin


class Config(Settings):
    """A whole configuration."""

    database: str = Field(default="sqlite:///arbwatch.db", repr=False)
    database_password_env: str | None = Field(default=None, min_length=1, repr=False)
    database_password_file: Path | None = None
    listen: str = "127.0.0.1:9464"
    external_url: str | None = None
    assumptions: Assumptions = Assumptions()
    reference: ReferenceSettings = ReferenceSettings()
    sources: tuple[AnySource, ...] = ()
    baskets: tuple[Basket, ...] = ()
    payoffs: tuple[PayoffSettings, ...] = ()
    notify: tuple[NotifySettings, ...] = ()
    ignore: tuple[IgnoreSettings, ...] = ()
    scan: ScanSettings = ScanSettings()
    retention: Retention = Retention()

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @field_validator("database")
    @classmethod
    def _in_any_locale(cls, address: str) -> str:
        return address if address.startswith("postgres") else on_disk(address)

    @field_validator("listen", mode="before")
    @classmethod
    def _is_address(cls, listen: object) -> object:
        parse_address(str(listen))  # a bare port gets the same advice as a quoted one
        return listen

    @field_validator("external_url")
    @classmethod
    def _is_site(cls, url: str | None) -> str | None:
        if url is not None and not _SITE.fullmatch(url := url.strip()):
            raise ValueError(
                'write the page\'s address, such as "https://ops.example.com/arbwatch", '
                "without a password or a query"
            )
        return url and url.rstrip("/")

    @field_validator("baskets")
    @classmethod
    def _holdings_are_places(cls, baskets: tuple[Basket, ...]) -> tuple[Basket, ...]:
        for basket in baskets:
            try:
                check_place(basket.holdings or ".")
            except ValueError as error:
                raise ValueError(f"the holdings of {basket.symbol}: {error}") from None
        return baskets

    @model_validator(mode="after")
    def _unambiguous(self) -> Self:
        if self.database_password_env and self.database_password_file:
            raise ValueError("give database_password_env or database_password_file, not both")
        dated = (
            f"{each.symbol} since {each.since}" if each.since else each.symbol
            for each in self.baskets
        )
        for section, names in (
            ("sources", [source.name for source in self.sources]),
            ("payoffs", [payoff.name for payoff in self.payoffs]),
            ("notify", [channel.name for channel in self.notify]),
            ("baskets", list(dated)),
        ):
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"{section}: {name} comes twice")
        known = {basket.symbol for basket in self.baskets}
        for source in self.sources:
            for symbol in sorted({*(source.baskets if source.kind == "tradier" else ())} - known):
                raise ValueError(
                    f"source {source.name}: no [[baskets]] entry has the symbol {symbol}"
                )
        return self

    @property
    def folder(self) -> Path:
        """Where relative paths start."""
        return self._folder

    def database_url(self) -> sa.URL:
        """The database's address, with its password."""
        url = parse_url(self.database, self.folder)
        places = (self.database_password_env, self.database_password_file)
        if any(places) and not sqlite_file(url):
            secret = read_secret("database_password", *places, self.folder)
            url = url.set(password=secret.get_secret_value())
        conceal(url.password)
        return url

    def with_database(self, address: str) -> Self:
        """This configuration with `--database`, whose path starts at the working folder."""
        file = sqlite_file(parse_url(address, Path.cwd()))
        return self.model_copy(update={"database": str(file or address)})

    def with_reference(
        self,
        rates: GivenPlaces = None,
        dividends: GivenPlaces = None,
        borrow: GivenPlaces = None,
        holdings: Mapping[str, str | os.PathLike[str]] | None = None,
    ) -> Self:
        """This configuration with these in place of its own. Paths start at the working folder.

        A basket that is given holdings keeps its `tracking`.
        """
        given = {"rates": rates, "dividends": dividends, "borrow": borrow}
        places = {key: _absolute(key, value) for key, value in given.items() if value}
        baskets = list(self.baskets)
        for written, place in (holdings or {}).items():
            if not (symbol := written.strip().upper()):
                raise BadInputError("holdings: name the fund, as in XLE=holdings.xlsx")
            own = [basket for basket in baskets if basket.symbol == symbol]
            kept = own[-1].model_dump(include={"tracking"}, exclude_unset=True) if own else {}
            baskets = [basket for basket in baskets if basket.symbol != symbol]
            baskets.append(Basket(symbol=symbol, holdings=_absolute("holdings", place)[0], **kept))
        reference = self.reference.model_copy(update=places)
        return self.model_copy(update={"reference": reference, "baskets": tuple(baskets)})

    def digest(self) -> str:
        """Changes whenever the same quotes could get another verdict."""
        sections = {"assumptions", "baskets"}
        rules = self.model_dump_json(include=sections)
        # A figure that is written down grades a finding differently from the same default.
        stated = self.model_dump_json(include=sections, exclude_unset=True)
        return hashlib.sha256(f"{rules}{stated}".encode()).hexdigest()[:16]


def _absolute(key: str, given: GivenPlaces) -> tuple[str, ...]:
    places = [given] if isinstance(given, str | os.PathLike) else given or ()
    try:
        checked = [check_place(os.fspath(place)) for place in places]
    except ValueError as error:
        raise BadInputError(f"{key}: {error}") from None
    return tuple(place if is_url(place) else str(path_of(place, Path.cwd())) for place in checked)


def parse_address(listen: str) -> tuple[str, int]:
    """The host and the port of a `listen` address."""
    match = _ADDRESS.fullmatch(listen)
    if match is None or int(match["port"]) > 65535:
        raise ValueError('write HOST:PORT, such as "127.0.0.1:9464"')
    return match["ipv6"] or match["host"], int(match["port"])


def load_config(path: Path) -> Config:
    """Read and validate a file, or raise `BadInputError` with every mistake in it."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
        if len(raw) > LARGEST_FILE:
            raise BadInputError(f"{path}: a configuration is at most 1 MiB")
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig")
        document = tomllib.loads(re.sub(r"\r\n?", "\n", text))
        config = Config.model_validate(document)
    except OSError as error:
        raise BadInputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise BadInputError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except ValidationError as error:
        # Without the values, since one of them could be a misplaced secret.
        mistakes = [_mistake(details, document) for details in error.errors(include_input=False)]
        joint = " " if len(mistakes) == 1 else "\n"
        raise BadInputError(f"{path}:{joint}" + "\n".join(mistakes)) from None
    except (ValueError, RecursionError) as error:
        raise BadInputError(f"{path} is not valid TOML: {error}") from None
    config._folder = path.absolute().parent
    return config


def _mistake(details: Mapping[str, Any], document: Any) -> str:
    """Say where a mistake is in the file's own terms, such as `sources[2].every`."""
    place, kind = "", details["type"]
    for step in details["loc"]:
        if isinstance(step, int) and isinstance(document, list) and step < len(document):
            place, document = f"{place}[{step + 1}]", document[step]
        elif isinstance(document, dict) and step in document:
            place, document = f"{place}.{step}", document[step]
        elif kind == "missing" and isinstance(step, str) and step == details["loc"][-1]:
            place = f"{place}.{step}"
    message = str(details["msg"]).removeprefix("Value error, ").replace("Input should", "must")
    if kind == "extra_forbidden":
        key = str(details["loc"][-1]).lower()
        section = Config.model_fields.get(details["loc"][0])
        own = type(section.default) if section else Config
        close = _alike(key, list(own.model_fields) if issubclass(own, Settings) else [])
        close = [key] if key in _keys() else close or _alike(key, _keys())
        message = "unknown key"
        if close == [details["loc"][-1]]:
            message += "; it belongs in another section"
        elif close:
            message += f"; did you mean {close[0]}?"
    elif kind == "missing":
        message = "a value is missing"
    elif kind.startswith("date_"):
        message = "write a date such as 2027-03-19"
    elif kind == "union_tag_not_found":
        place, message = f"{place}.kind", "a value is missing"
    elif kind == "union_tag_invalid":
        place, message = f"{place}.kind", f"must be one of {details['ctx']['expected_tags']}"
    elif kind == "tuple_type" and isinstance(document, dict):
        message = f"write each entry under [[{place.lstrip('.')}]], with double brackets"
    elif kind == "tuple_type":
        message = "must be a list in square brackets"
    return f"{place.lstrip('.')}: {message}" if place else message


def _alike(key: str, keys: list[str]) -> list[str]:
    close = difflib.get_close_matches(key, keys, n=1)
    return close or [known for known in keys if key in known.split("_")][:1]


def _keys(model: type[Settings] = Settings) -> list[str]:
    """The keys of every section."""
    others = (key for section in model.__subclasses__() for key in _keys(section))
    return [*model.model_fields, *others]
