"""What a valid configuration will do, and what in it is likely to be a mistake."""

import glob
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from threading import Event

from arbwatch.daemon.config import Config
from arbwatch.daemon.reference import Input, combine, date_of, inputs_of, members_in
from arbwatch.daemon.status.attention import days_until_old
from arbwatch.ingest import FilesSettings, TradierSettings
from arbwatch.ingest.paths import path_of
from arbwatch.market.conventions.baskets import members_of
from arbwatch.market.records.reference import Reference
from arbwatch.market.text import counted, spoken
from arbwatch.store.database import parse_url, sqlite_file

# Retention shorter than this is likelier to be a wrong unit, such as "3m" for months.
_SHORT_RETENTION = {"quotes": timedelta(hours=1), "quotes_every": timedelta(0)}
_USUALLY_SHORT = timedelta(days=1)
_TYPICAL_MEMBERS = 100


class Checkup:
    """Building one reads the reference files, and raises `IngestError` for a bad one.

    What is at a URL is taken from `copies`, by the input's name, unless `fetch` is set.
    """

    def __init__(self, config: Config, copies: Mapping[str, Reference], fetch: bool) -> None:
        self._config = config
        self._today = datetime.now(UTC).date()
        self._figures: dict[str, Reference] = {}
        self._inputs = inputs_of(config, self._members)
        for entry in self._inputs:
            if (entry.is_local or fetch) and not _is_awaited(entry):
                self._figures[entry.name] = entry.read(Event())
            elif not entry.is_local and entry.name in copies:
                self._figures[entry.name] = copies[entry.name]

    def warnings(self) -> Iterator[str]:
        yield from self._about_database()
        yield from self._about_sources()
        yield from self._about_reference()
        for key, kept in self._config.retention:
            if isinstance(kept, timedelta) and kept < _SHORT_RETENTION.get(key, _USUALLY_SHORT):
                yield f'retention.{key} keeps only {spoken(kept)}; "m" is minutes, and "d" is days'
        for payoff in self._config.payoffs:
            if isinstance(payoff.expiry, date) and payoff.expiry < self._today:
                yield f'payoff {payoff.name} expired on {payoff.expiry}; expiry = "30d" rolls'
        for entry in self._config.ignore:
            if entry.has_ended(datetime.now(UTC)):
                yield f"the [[ignore]] entry for {entry.market} has ended, and can be removed"

    def summary(self) -> Iterator[str]:
        config = self._config
        yield f"listen: {config.listen}"
        if config.external_url:
            yield f"links lead to: {config.external_url}"
        for source in config.sources:
            yield f"source {source.name}: {source.kind}, every {source.every.total_seconds():g} s"
            if isinstance(source, TradierSettings):
                yield f"  {self._round(source)}"
        for entry in self._inputs:
            yield f"{entry.name}: {entry.source}, {self._state_of(entry)}"
        for basket in config.baskets:
            since = f", since {basket.since}" if basket.since else ""
            members = len(members_of(basket, self._reference(), self._today))
            known = counted(members, "member") if members else "members not known yet"
            yield f"basket {basket.symbol}: {known}{since}"
        for payoff in config.payoffs:
            yield f"payoff {payoff.name}: expires {payoff.expiry}"
        for channel in config.notify:
            least = f" of {channel.min_profit:,g} or more" if channel.min_profit else ""
            yield f"notify {channel.name}: {channel.findings} findings{least}"

    def _reference(self) -> Reference:
        return combine(list(self._figures.values()), self._config)

    def _members(self, symbol: str) -> tuple[str, ...]:
        return members_in(self._config, self._reference(), symbol)

    def _state_of(self, entry: Input) -> str:
        if entry.name not in self._figures:
            return "not there yet" if _is_awaited(entry) else "not fetched; --fetch tries it"
        day = date_of(self._figures[entry.name])
        return f"as of {day}" if day else "with no date"

    def _round(self, source: TradierSettings) -> str:
        """How long one poll takes within the rate limit."""
        symbols = len(source.all_symbols(self._members))
        supposing = ""
        if unknown := sum(not self._members(basket) for basket in source.baskets):
            symbols += unknown * _TYPICAL_MEMBERS
            supposing = f"if there are {unknown * _TYPICAL_MEMBERS} members, "
        cost = source.round_of(symbols)
        return (
            f"{supposing}a round of polling takes up to {cost.seconds:.0f} s: "
            f"{counted(cost.requests, 'request')} for {counted(symbols, 'symbol')}, "
            f"at {source.requests_per_minute:g} a minute; listing their expiries takes "
            f"{cost.seconds_to_list:.0f} s more once an hour"
        )

    def _about_database(self) -> Iterator[str]:
        written = parse_url(self._config.database, self._config.folder)
        if written.password or "password" in written.query:
            yield "the database's password is in the file; use database_password_env or _file"
        if (file := sqlite_file(written)) and not file.parent.is_dir():
            yield f"the database's folder {file.parent} does not exist"

    def _about_sources(self) -> Iterator[str]:
        if not self._config.sources:
            yield "there are no [[sources]], so there is nothing to watch"
        for source in self._config.sources:
            if isinstance(source, FilesSettings) and not glob.has_magic(str(source.path)):
                if not (place := path_of(source.path, self._config.folder)).exists():
                    yield f"source {source.name}: {place} does not exist"
            elif isinstance(source, TradierSettings):
                yield from self._about_pace(source)

    def _about_pace(self, source: TradierSettings) -> Iterator[str]:
        symbols = source.all_symbols(self._members)
        cost, max_skew = source.round_of(len(symbols)), self._config.assumptions.max_skew
        if cost.seconds > source.every.total_seconds():
            yield (
                f"source {source.name}: a round of polling takes up to {cost.seconds:.0f} s, "
                "which is longer than every; raise every, or lower expiries"
            )
        has_basket = any(basket.symbol in symbols for basket in self._config.baskets)
        if has_basket and cost.seconds_an_expiry > max_skew.total_seconds():
            yield (
                f"source {source.name}: one expiry takes up to {cost.seconds_an_expiry:.0f} s to "
                f"fetch, so a basket's quotes are further apart than max_skew, {spoken(max_skew)}"
            )

    def _about_reference(self) -> Iterator[str]:
        for entry in self._inputs:
            day = date_of(self._figures.get(entry.name, Reference()))
            if _is_awaited(entry):
                yield f"{entry.name}: there is no file at {entry.source} yet"
            elif day and (age := self._today - day).days > days_until_old(entry.name):
                yield f"{entry.name}: its date is {day}, which is {spoken(age)} ago"


def _is_awaited(entry: Input) -> bool:
    """Whether one of its paths is missing or an empty folder, which the daemon would wait for."""
    return any(
        not path.exists() or (path.is_dir() and not any(path.iterdir())) for path in entry.paths
    )
