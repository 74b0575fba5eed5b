"""Verdicts: storing each once, and keeping every market's latest."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple

import sqlalchemy as sa

from arbwatch.market.conventions.roots import expires_at
from arbwatch.market.records.quotes import Reason
from arbwatch.market.records.results import MarketKey, Outcome
from arbwatch.store import bulk, lifecycle
from arbwatch.store.database import among
from arbwatch.store.records import MARKET_KEY, Change, Report, market_key, stored_key
from arbwatch.store.schema import INDICATORS, finding, indicator, market, repair, scan, set_aside

_PROVEN = (Outcome.CLEAN, Outcome.ARBITRAGE)
_MARKETS = (
    sa.select(*MARKET_KEY, *market.c["id", "quoted_at"], *scan.c["snapshot_id", "basis", "verdict"])
    .add_columns(finding.c.id)
    .outerjoin_from(market, scan, scan.c.id == market.c.scan_id)
    .outerjoin(finding, (finding.c.market_id == market.c.id) & finding.c.closed_at.is_(None))
    .where(among(market.c.name))
    .where(market.c.expiry.between(sa.bindparam("first"), sa.bindparam("last")))
)
_SCAN_TIMES = sa.select(*scan.c["market_id", "snapshot_id", "basis", "scanned_at"]).where(
    among(scan.c.snapshot_id), among(scan.c.market_id)
)


class _Market(NamedTuple):
    """A stored market, with what its latest verdict rests on if it has one."""

    id: int
    quoted_at: datetime | None = None
    snapshot_id: int | None = None
    basis: str | None = None
    verdict: str | None = None
    open_finding: int | None = None


class _Input(NamedTuple):
    """What a scan was a scan of."""

    market_id: int
    snapshot_id: int
    basis: str


def record(connection: sa.Connection, reports: Sequence[Report]) -> list[Change]:
    """Store verdicts in order, and return what they did to the findings.

    Recording the same reports again changes nothing, so a write of unknown fate can be repeated.
    """
    return [change for batch in _batches(reports) for change in _record(connection, batch)]


def last_moved(connection: sa.Connection) -> dict[MarketKey, datetime]:
    """When a price or a size of each chain last changed, as its latest verdict had it."""
    query = sa.select(*MARKET_KEY, market.c.moved_at).where(market.c.moved_at.is_not(None))
    return {market_key(row): row.moved_at for row in connection.execute(query)}


def _batches(reports: Sequence[Report]) -> Iterator[list[Report]]:
    """Runs in which no market comes twice, so that each can be written in bulk."""
    batch: dict[MarketKey, Report] = {}
    for report in reports:
        if report.scan.key in batch:
            yield list(batch.values())
            batch = {}
        batch[report.scan.key] = report
    if batch:
        yield list(batch.values())


def _record(connection: sa.Connection, reports: list[Report]) -> list[Change]:
    markets = _markets(connection, [report.scan.key for report in reports])
    verdicts, books = [], {}
    for report, state in zip(reports, markets, strict=True):
        if report.otc_book:
            books[state.id] = report
        else:
            verdicts.append((report, state, not (report.provisional or _is_older(report, state))))
    # A verdict that decides on a newer snapshot than its market's latest cannot be stored yet.
    familiar = {
        state.id: report.snapshot_id
        for report, state, decides in verdicts
        if not decides or report.snapshot_id <= (state.snapshot_id or 0)
    }
    earlier = _scan_times(connection, familiar)

    new: dict[int, Report] = {}
    deciding: dict[int, Report] = {}
    for report, state, decides in verdicts:
        times = earlier.get(_Input(state.id, report.snapshot_id, report.basis), ())
        if not decides and not times:
            new[state.id] = report
        elif decides and report.scanned_at not in times and not _repeats(report, state):
            new[state.id] = deciding[state.id] = report
    scan_ids = _insert(connection, new)
    _insert_indicators(connection, new)
    _note_books(connection, books)
    stored = {state.id: state for state in markets}
    latest: bulk.Columns = {
        "id": list(deciding),
        "scan_id": [scan_ids[id_] for id_ in deciding],
        "quoted_at": [
            _quote_time(report) or stored[id_].quoted_at for id_, report in deciding.items()
        ],
        "moved_at": [report.moved_at for report in deciding.values()],
    }
    bulk.update(connection, market, latest)
    open_ids = [stored[id_].open_finding for id_ in deciding]
    return lifecycle.apply(connection, deciding, [*filter(None, open_ids)])


def _markets(connection: sa.Connection, keys: list[MarketKey]) -> list[_Market]:
    """Each key's market, adding those that are new."""
    days, width = [key.expiry for key in keys], len(MarketKey._fields)
    wanted = {"names": {key.name for key in keys}, "first": min(days), "last": max(days)}
    known: dict[Sequence[Any], _Market] = {
        row[:width]: _Market(*row[width:]) for row in connection.execute(_MARKETS, wanted).all()
    }
    spelt = [key if key in known else stored_key(key) for key in keys]
    missing = [key for key in dict.fromkeys(spelt) if key not in known]
    if missing:
        ids = bulk.next_ids(connection, market, len(missing))
        columns = dict(zip(MarketKey._fields, zip(*missing, strict=True), strict=True))
        added = {"id": ids, "expires_at": [*map(expires_at, missing)], **columns}
        bulk.load(connection, market, added)
        known.update(zip(missing, map(_Market, ids), strict=True))
    return [known[key] for key in spelt]


def _scan_times(
    connection: sa.Connection, snapshot_ids: Mapping[int, int]
) -> Mapping[_Input, Collection[datetime]]:
    """When each of these markets was scanned on the snapshot that is given for it."""
    times = defaultdict(set)
    if snapshot_ids:
        wanted = {"snapshot_ids": {*snapshot_ids.values()}, "market_ids": snapshot_ids.keys()}
        for *scanned, moment in connection.execute(_SCAN_TIMES, wanted):
            times[_Input(*scanned)].add(moment)
    return times


def _quote_time(report: Report) -> datetime | None:
    # One quote stamped in the future must not make every later scan look old.
    quoted_at = report.scan.quoted_at
    return quoted_at and min(quoted_at, report.scanned_at)


def _is_older(report: Report, state: _Market) -> bool:
    """Whether the market has been judged on later quotes: by their time, or else by arrival."""
    new, held = report.scan.quoted_at, state.quoted_at
    # A time after the scan's own tells nothing: a feed's clock is wrong, or ours has stepped back.
    if new and held and new != held and max(new, held) <= report.scanned_at:
        return new < held
    return report.snapshot_id < (state.snapshot_id or 0)


def _repeats(report: Report, state: _Market) -> bool:
    """Whether these quotes were judged on this basis before, and nothing new is known.

    A proof stands: after a restart the same quotes may have gone stale, but that closes nothing.
    """
    same = (state.snapshot_id, state.basis) == (report.snapshot_id, report.basis)
    return same and state.verdict in (*_PROVEN, report.scan.verdict)


def _insert(connection: sa.Connection, reports: dict[int, Report]) -> dict[int, int]:
    """Add the scans with their repairs and what they set aside; return their ids by market."""
    ids = dict(zip(reports, bulk.next_ids(connection, scan, len(reports)), strict=True))
    own = {"id": list(ids.values()), "market_id": list(ids)}
    bulk.load(connection, scan, {**own, **_scan_columns(reports.values())})
    moved = [
        (ids[market_id], move.contract, move.side, move.quoted, move.repaired)
        for market_id, report in reports.items()
        if report.scan.repair
        for move in report.scan.repair.moves
    ]
    bulk.load_rows(connection, repair, moved)
    aside = [
        row
        for market_id, report in reports.items()
        if report.scan.set_aside
        for row in _set_aside_rows(market_id, ids[market_id], report)
    ]
    bulk.load_rows(connection, set_aside, aside)
    return ids


def _scan_columns(reports: Collection[Report]) -> bulk.Columns:
    results = [report.scan for report in reports]
    of_report = ("snapshot_id", "scanned_at", "basis", "provisional")
    of_scan = ("quoted_at", "verdict", "reason", "at_least", "at_most", "seconds", "headroom")
    return {
        **{name: [*map(attrgetter(name), reports)] for name in of_report},
        **{name: [*map(attrgetter(name), results)] for name in (*of_scan, "quotes", "unused")},
        "repair_total": [result.repair and result.repair.total for result in results],
        "repair_changed": [result.repair and len(result.repair.moves) for result in results],
        "grade": [result.finding and result.finding.grade for result in results],
        "notes": [result.notes or None for result in results],
    }


def _insert_indicators(connection: sa.Connection, reports: Mapping[int, Report]) -> None:
    """A later verdict on quotes of the same time replaces the indicators of the earlier."""
    described = {id_: report for id_, report in reports.items() if report.scan.indicators}
    values = [report.scan.indicators for report in described.values()]
    present = set[str]().union(*values)
    columns: bulk.Columns = {
        "market_id": list(described),
        "quoted_at": [_quote_time(report) or report.scanned_at for report in described.values()],
        "scanned": [int(report.scanned_at.timestamp()) for report in described.values()],
        **{name: [own.get(name) for own in values] for name in INDICATORS if name in present},
    }
    bulk.upsert(connection, indicator, columns)


def _set_aside_rows(market_id: int, scan_id: int | None, report: Report) -> list[tuple[Any, ...]]:
    return [
        (report.snapshot_id, market_id, scan_id, aside.quote, aside.reason, aside.detail)
        for aside in report.scan.set_aside
        if aside.reason is not Reason.NO_PRICE  # its row among the quotes says as much
    ]


def _note_books(connection: sa.Connection, reports: Mapping[int, Report]) -> None:
    """Store what was set aside of dealers' quotes, which have no verdict of their own."""
    for market_id, report in reports.items():
        connection.execute(
            set_aside.delete().where(
                set_aside.c.snapshot_id == report.snapshot_id,
                set_aside.c.market_id == market_id,
                set_aside.c.scan_id.is_(None),
            )
        )
    rows = [row for id_, report in reports.items() for row in _set_aside_rows(id_, None, report)]
    bulk.load_rows(connection, set_aside, rows)
