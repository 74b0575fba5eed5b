"""The tables. They are private: users query the views that the migrations put over them."""

import json
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa


def storable(text: str) -> str:
    """Replace what a database refuses in text: NUL, and the surrogates of undecodable names."""
    return text.encode(errors="replace").decode().replace("\0", "\ufffd")


class Text(sa.TypeDecorator[str]):
    """Text from a feed or a user, which must never make a write fail."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else storable(value)


class Json(sa.TypeDecorator[Any]):
    """JSON kept as text, because PostgreSQL's own type refuses NaN and infinity."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> str | None:
        return None if value is None else json.dumps(value)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Any:
        return None if value is None else json.loads(value)


class Instant(sa.TypeDecorator[datetime]):
    """A time in UTC. SQLite keeps no zone, so it is put back on reading."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return None if value is None else value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


Id = sa.BigInteger().with_variant(sa.Integer, "sqlite")

metadata = sa.MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_name)s_uq",
        "ix": "%(table_name)s_%(column_0_name)s_ix",
    }
)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _owner(table: str, **options: Any) -> sa.Column[int]:
    """A reference to the row with which this one is deleted."""
    reference = sa.ForeignKey(f"aw_{table}.id", ondelete="CASCADE")
    return sa.Column(f"{table}_id", Id, reference, **{"nullable": False, **options})


def _loose_owner(table: str) -> sa.ForeignKeyConstraint:
    """A reference that only SQLite checks: in PostgreSQL the check costs more than the row."""
    reference = sa.ForeignKeyConstraint([f"{table}_id"], [f"aw_{table}.id"], ondelete="CASCADE")
    reference.info["only_in"] = "sqlite"
    return reference


def _numbered(name: str, *items: sa.schema.SchemaItem) -> sa.Table:
    """A table whose ids only grow, even after retention has deleted the newest row."""
    key = sa.Column("id", Id, primary_key=True)
    return sa.Table(name, metadata, key, *items, sqlite_autoincrement=True)


snapshot = _numbered(
    "aw_snapshot",
    *_required(Text, "source", "origin", "fingerprint"),
    *_required(Instant, "received_at", "stored_at"),
    *_required(sa.Integer, "quotes"),
    # A file's row outlives its quotes, or the file would be ingested again.
    *_required(sa.Boolean, "partial", "from_file", "pruned"),
    *_optional(sa.Integer, "refused"),  # rows that never became quotes
    *_optional(Text, "first_series"),  # tells apart the snapshots of a source's several symbols
    *_optional(Json, "varying"),  # the columns in which its quotes differ; null if unknown
    sa.UniqueConstraint("source", "fingerprint"),
    sa.Index(None, "pruned", "stored_at"),
)

quote = sa.Table(
    "aw_quote",
    metadata,
    sa.Column("snapshot_id", Id, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    *_required(Text, "underlying", "root", "type", "exercise", "settlement", "currency"),
    *_required(Text, "symbol", "payoff", "venue"),
    *_optional(sa.Date, "expiry"),
    *_optional(sa.Double, "strike", "bid", "ask", "bid_size", "ask_size"),
    *_optional(sa.Double, "multiplier", "underlying_price", "lot", "fee"),
    *_optional(sa.Double, "fee_cap", "delivery_fee"),
    *_optional(Instant, "quoted_at"),
    *_required(sa.Boolean, "inverse", "date_only", "currency_assumed"),
    *_optional(sa.Date, "underlying_expiry"),
    *_optional(sa.Double, "price", "iv", "bid_iv", "ask_iv", "forward", "discount", "years"),
    _loose_owner("snapshot"),
    sqlite_with_rowid=False,
)

# The snapshots that a rebuilt book needs: one row for each series that nothing has replaced.
holding = sa.Table(
    "aw_holding",
    metadata,
    sa.Column("snapshot_id", Id, nullable=False, index=True),
    *_required(Text, "series"),
    *_required(sa.Date, "expiry"),
    *_required(Instant, "quoted_at"),
    sa.Index(None, "series", "expiry"),
    _loose_owner("snapshot"),
)

market = _numbered(
    "aw_market",
    *_required(Text, "name", "kind", "settlement", "currency", "venue"),
    *_required(sa.Date, "expiry"),
    *_required(Instant, "expires_at"),
    *_optional(Id, "scan_id"),  # the scan that speaks for the market now
    *_optional(Instant, "quoted_at"),  # a scan of older quotes than these changes nothing
    *_optional(Instant, "moved_at"),  # when a price or a size of its chain last changed
    sa.UniqueConstraint("name", "kind", "expiry", "settlement", "currency", "venue"),
)

scan = _numbered(
    "aw_scan",
    sa.Column("market_id", Id, nullable=False, index=True),
    _loose_owner("market"),
    *_required(Id, "snapshot_id"),  # not a foreign key: a verdict outlives its quotes
    *_required(Instant, "scanned_at"),
    *_optional(Instant, "quoted_at"),
    *_required(Text, "verdict", "reason", "basis"),
    *_required(sa.Double, "at_least", "seconds"),
    *_optional(sa.Double, "at_most", "repair_total", "headroom"),
    *_required(sa.Integer, "quotes"),
    *_optional(sa.Integer, "repair_changed", "unused"),
    *_optional(Text, "grade"),
    *_required(sa.Boolean, "provisional"),
    *_optional(Json, "notes"),
    sa.Index(None, "snapshot_id", "market_id"),
    sa.Index(None, "scanned_at"),
)

_OF_CHAINS = ("spread_needed", "forward", "atm_vol", "rate", "lend_rate", "borrow_rate", "carry")
INDICATORS = (*_OF_CHAINS, "cover_ratio", "implied_correlation", "weight_covered")

# One row holds all of a verdict's indicators: a row for each would take five times the room.
indicator = sa.Table(
    "aw_indicator",
    metadata,
    sa.Column("market_id", Id, primary_key=True),
    sa.Column("quoted_at", Instant, primary_key=True),
    *_required(sa.BigInteger, "scanned"),  # seconds since 1970, by which retention goes
    *_optional(sa.Double, *INDICATORS),
    sqlite_with_rowid=False,
)

refusal = _numbered(
    "aw_refusal",
    *_required(Text, "source", "subject", "message"),
    *_required(Instant, "first_seen", "last_seen"),
    *_required(sa.Integer, "times"),
    *_required(Text, "digest"),  # of the three texts, which may be too long for an index
    sa.UniqueConstraint("digest"),
    sa.Index(None, "last_seen"),
)

repair = sa.Table(
    "aw_repair",
    metadata,
    _owner("scan", index=True),
    *_required(Text, "contract", "side"),
    *_required(sa.Double, "quoted", "repaired"),
)

# Rows that a reader refused have only a snapshot; an OTC book's have a market but no scan.
set_aside = sa.Table(
    "aw_set_aside",
    metadata,
    *_required(Id, "snapshot_id"),
    _owner("market", nullable=True, index=True),
    _owner("scan", nullable=True, index=True),
    *_required(Text, "quote", "reason", "detail"),
    sa.Index(None, "snapshot_id"),
    sa.Index(
        "aw_set_aside_expired",
        "snapshot_id",
        sqlite_where=sa.text("reason = 'expired'"),
        postgresql_where=sa.text("reason = 'expired'"),
    ),
)

finding = _numbered(
    "aw_finding",
    _owner("market", index=True),
    *_required(Text, "grade", "best_grade", "reason", "structure"),
    *_required(sa.Double, "profit", "peak_profit", "cash"),
    *_required(sa.Boolean, "whole", "confirmed", "suspect"),
    *_optional(sa.Double, "simple_profit", "simple_cash"),
    *_optional(sa.Boolean, "simple_whole"),
    *_required(Instant, "first_seen", "last_seen"),
    *_optional(Instant, "quoted_at", "fresh_until", "confirmed_at", "closed_at"),
    *_optional(Text, "closed_by"),
    *_optional(Id, "executable_since"),  # the snapshot that began the run of executable scans
    *_optional(Json, "sighting"),  # when each leg had been quoted then
    *_optional(Instant, "withdraw_at"),  # set while a leg is away
    *_optional(sa.Integer, "absences"),  # snapshots in a row without that leg
    *_required(Json, "assumptions", "evidence"),
    *_optional(Json, "tickets"),  # the structure and notes of the trade, then of the simple one
    sa.Index(None, "closed_at"),
    sa.Index(
        "aw_finding_one_open",
        "market_id",
        unique=True,
        sqlite_where=sa.text("closed_at IS NULL"),
        postgresql_where=sa.text("closed_at IS NULL"),
    ),
)

leg = sa.Table(
    "aw_leg",
    metadata,
    _owner("finding", primary_key=True),
    sa.Column("simple", sa.Boolean, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    *_required(Text, "contract", "symbol", "underlying", "type", "venue", "unit"),
    *_optional(sa.Date, "expiry"),
    *_required(sa.Double, "quantity", "price", "multiplier", "fee"),
    *_optional(sa.Double, "strike", "size", "amount"),
    *_optional(Instant, "quoted_at"),
)

outbox = _numbered(
    "aw_outbox",
    _owner("finding", index=True),
    *_required(Text, "channel", "event", "title", "body"),
    *_required(Instant, "created_at", "due_at"),
    *_required(sa.Integer, "attempts"),
    *_optional(Instant, "sent_at"),
    sa.Index(None, "sent_at"),
)

# A channel's URL may name several targets. A message is sent once each of them has it.
delivery = sa.Table(
    "aw_delivery",
    metadata,
    _owner("outbox", primary_key=True),
    sa.Column("target", Text, primary_key=True),
    *_required(sa.Integer, "attempts"),
    *_required(Instant, "tried_at", "due_at"),
    *_optional(Instant, "sent_at"),
)

valuation = _numbered(
    "aw_valuation",
    *_required(Text, "name", "reason"),
    *_required(Json, "payoff"),
    *_required(sa.Date, "expiry"),
    *_required(Instant, "valued_at"),
    *_optional(Instant, "quoted_at"),
    *_optional(sa.Double, "lower", "upper", "gap", "seconds"),
    *_optional(Text, "currency"),
    sa.UniqueConstraint("valued_at", "name"),
)
