"""The first schema: private tables, and the public views over them."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")
INSTANT = sa.DateTime(timezone=True)

MARKET = "m.name AS market, m.kind, m.expiry, m.settlement, m.currency"
LEGS = """
    SELECT finding_id, position AS leg, CASE WHEN quantity > 0 THEN 'buy' ELSE 'sell' END AS side,
        quantity, contract, symbol, underlying, type, strike, price, multiplier, fee, size,
        quoted_at
    FROM aw_leg"""
VERDICT = """s.scanned_at, s.quoted_at, s.verdict, s.reason, s.grade,
    s.at_least AS profit_at_least, s.at_most AS profit_at_most, s.quotes, s.seconds,
    s.repair_total, s.repair_changed, s.headroom, s.snapshot_id"""

VIEWS = {
    "findings": f"""
        SELECT f.id, {MARKET}, f.grade, f.reason, f.confirmed, f.profit, f.peak_profit, f.cash,
            f.simple_profit, f.simple_cash, f.first_seen, f.last_seen, f.quoted_at, f.fresh_until,
            f.confirmed_at, f.closed_at, f.closed_by, f.assumptions
        FROM aw_finding f JOIN aw_market m ON m.id = f.market_id""",
    "finding_legs": f"{LEGS} WHERE NOT simple",
    "finding_simple_legs": f"{LEGS} WHERE simple",
    "markets": f"""
        SELECT {MARKET}, m.expires_at, s.id AS scan_id, {VERDICT}
        FROM aw_market m JOIN aw_scan s ON s.id = m.scan_id""",
    "scans": f"""
        SELECT s.id, {MARKET}, {VERDICT}, s.provisional
        FROM aw_scan s JOIN aw_market m ON m.id = s.market_id""",
    "snapshots": """
        SELECT id, source, origin, received_at, stored_at, quotes, partial, pruned
        FROM aw_snapshot""",
    "quotes": """
        SELECT q.snapshot_id, n.source, n.received_at, q.underlying,
            COALESCE(NULLIF(q.root, ''), q.underlying) AS root, q.expiry, q.type, q.strike,
            q.bid, q.ask, q.bid_size, q.ask_size, q.quoted_at, q.exercise, q.settlement,
            q.multiplier, q.currency, q.underlying_price, q.inverse, q.lot, q.fee, q.symbol,
            q.payoff
        FROM aw_quote q JOIN aw_snapshot n ON n.id = q.snapshot_id""",
    "repairs": """
        SELECT r.scan_id, m.name AS market, m.expiry, s.scanned_at, r.contract, r.side, r.quoted,
            r.repaired
        FROM aw_repair r
        JOIN aw_scan s ON s.id = r.scan_id
        JOIN aw_market m ON m.id = s.market_id""",
    "set_aside": """
        SELECT a.snapshot_id, a.scan_id, m.name AS market, m.expiry, a.quote, a.reason, a.detail
        FROM aw_set_aside a LEFT JOIN aw_market m ON m.id = a.market_id""",
    "payoff_bounds": """
        SELECT id, name, payoff, expiry, valued_at, quoted_at, lower AS lower_bound,
            upper AS upper_bound, gap, currency, seconds, reason
        FROM aw_valuation""",
    "notifications": """
        SELECT id, finding_id, channel, event, title, body, created_at, attempts, sent_at
        FROM aw_outbox""",
}


def upgrade() -> None:
    op.create_table(
        "aw_market",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("settlement", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("expiry", sa.Date, nullable=False),
        sa.Column("expires_at", INSTANT, nullable=False),
        sa.Column("scan_id", ID),
        sa.Column("quoted_at", INSTANT),
        sa.PrimaryKeyConstraint("id", name="aw_market_pk"),
        sa.UniqueConstraint(
            "name", "kind", "expiry", "settlement", "currency", name="aw_market_name_uq"
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "aw_snapshot",
        sa.Column("id", ID, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("received_at", INSTANT, nullable=False),
        sa.Column("stored_at", INSTANT, nullable=False),
        sa.Column("quotes", sa.Integer, nullable=False),
        sa.Column("partial", sa.Boolean, nullable=False),
        sa.Column("from_file", sa.Boolean, nullable=False),
        sa.Column("pruned", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("id", name="aw_snapshot_pk"),
        sa.UniqueConstraint("source", "fingerprint", name="aw_snapshot_source_uq"),
        sqlite_autoincrement=True,
    )
    op.create_index("aw_snapshot_pruned_ix", "aw_snapshot", ["pruned", "stored_at"])
    op.create_table(
        "aw_valuation",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("payoff", sa.Text, nullable=False),
        sa.Column("expiry", sa.Date, nullable=False),
        sa.Column("valued_at", INSTANT, nullable=False),
        sa.Column("quoted_at", INSTANT),
        sa.Column("lower", sa.Double),
        sa.Column("upper", sa.Double),
        sa.Column("gap", sa.Double),
        sa.Column("seconds", sa.Double),
        sa.Column("currency", sa.Text),
        sa.PrimaryKeyConstraint("id", name="aw_valuation_pk"),
        sa.UniqueConstraint("valued_at", "name", name="aw_valuation_valued_at_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "aw_finding",
        sa.Column("id", ID, nullable=False),
        sa.Column("market_id", ID, nullable=False),
        sa.Column("grade", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("profit", sa.Double, nullable=False),
        sa.Column("peak_profit", sa.Double, nullable=False),
        sa.Column("cash", sa.Double, nullable=False),
        sa.Column("whole", sa.Boolean, nullable=False),
        sa.Column("confirmed", sa.Boolean, nullable=False),
        sa.Column("simple_profit", sa.Double),
        sa.Column("simple_cash", sa.Double),
        sa.Column("simple_whole", sa.Boolean),
        sa.Column("first_seen", INSTANT, nullable=False),
        sa.Column("last_seen", INSTANT, nullable=False),
        sa.Column("quoted_at", INSTANT),
        sa.Column("fresh_until", INSTANT),
        sa.Column("confirmed_at", INSTANT),
        sa.Column("closed_at", INSTANT),
        sa.Column("closed_by", sa.Text),
        sa.Column("executable_since", ID),
        sa.Column("assumptions", sa.Text, nullable=False),
        sa.Column("evidence", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["market_id"], ["aw_market.id"], name="aw_finding_market_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="aw_finding_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("aw_finding_closed_at_ix", "aw_finding", ["closed_at"])
    op.create_index("aw_finding_market_id_ix", "aw_finding", ["market_id"])
    op.create_index(
        "aw_finding_one_open",
        "aw_finding",
        ["market_id"],
        unique=True,
        sqlite_where=sa.text("closed_at IS NULL"),
        postgresql_where=sa.text("closed_at IS NULL"),
    )
    op.create_table(
        "aw_holding",
        sa.Column("snapshot_id", ID, nullable=False),
        sa.Column("series", sa.Text, nullable=False),
        sa.Column("expiry", sa.Date, nullable=False),
        sa.Column("quoted_at", INSTANT, nullable=False),
        sa.ForeignKeyConstraint(
            ["snapshot_id"],
            ["aw_snapshot.id"],
            name="aw_holding_snapshot_id_fk",
            ondelete="CASCADE",
        ),
    )
    op.create_index("aw_holding_series_ix", "aw_holding", ["series", "expiry"])
    op.create_index("aw_holding_snapshot_id_ix", "aw_holding", ["snapshot_id"])
    op.create_table(
        "aw_quote",
        sa.Column("snapshot_id", ID, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("underlying", sa.Text, nullable=False),
        sa.Column("root", sa.Text, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("exercise", sa.Text, nullable=False),
        sa.Column("settlement", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("symbol", sa.Text, nullable=False),
        sa.Column("payoff", sa.Text, nullable=False),
        sa.Column("expiry", sa.Date),
        sa.Column("strike", sa.Double),
        sa.Column("bid", sa.Double),
        sa.Column("ask", sa.Double),
        sa.Column("bid_size", sa.Double),
        sa.Column("ask_size", sa.Double),
        sa.Column("multiplier", sa.Double),
        sa.Column("underlying_price", sa.Double),
        sa.Column("lot", sa.Double),
        sa.Column("fee", sa.Double),
        sa.Column("quoted_at", INSTANT),
        sa.Column("inverse", sa.Boolean, nullable=False),
        sa.ForeignKeyConstraint(
            ["snapshot_id"], ["aw_snapshot.id"], name="aw_quote_snapshot_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("snapshot_id", "position", name="aw_quote_pk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "aw_scan",
        sa.Column("id", ID, nullable=False),
        sa.Column("market_id", ID, nullable=False),
        sa.Column("snapshot_id", ID, nullable=False),
        sa.Column("scanned_at", INSTANT, nullable=False),
        sa.Column("quoted_at", INSTANT),
        sa.Column("verdict", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("at_least", sa.Double, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("at_most", sa.Double),
        sa.Column("repair_total", sa.Double),
        sa.Column("headroom", sa.Double),
        sa.Column("quotes", sa.Integer, nullable=False),
        sa.Column("repair_changed", sa.Integer),
        sa.Column("grade", sa.Text),
        sa.Column("provisional", sa.Boolean, nullable=False),
        sa.ForeignKeyConstraint(
            ["market_id"], ["aw_market.id"], name="aw_scan_market_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="aw_scan_pk"),
        sqlite_autoincrement=True,
    )
    op.create_index("aw_scan_market_id_ix", "aw_scan", ["market_id"])
    op.create_index("aw_scan_scanned_at_ix", "aw_scan", ["scanned_at"])
    op.create_index("aw_scan_snapshot_id_ix", "aw_scan", ["snapshot_id"])
    op.create_table(
        "aw_leg",
        sa.Column("finding_id", ID, nullable=False),
        sa.Column("simple", sa.Boolean, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("contract", sa.Text, nullable=False),
        sa.Column("symbol", sa.Text, nullable=False),
        sa.Column("underlying", sa.Text, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("quantity", sa.Double, nullable=False),
        sa.Column("price", sa.Double, nullable=False),
        sa.Column("multiplier", sa.Double, nullable=False),
        sa.Column("fee", sa.Double, nullable=False),
        sa.Column("strike", sa.Double),
        sa.Column("size", sa.Double),
        sa.Column("quoted_at", INSTANT),
        sa.ForeignKeyConstraint(
            ["finding_id"], ["aw_finding.id"], name="aw_leg_finding_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("finding_id", "simple", "position", name="aw_leg_pk"),
    )
    op.create_table(
        "aw_outbox",
        sa.Column("id", ID, nullable=False),
        sa.Column("finding_id", ID, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("event", sa.Text, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("due_at", INSTANT, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("sent_at", INSTANT),
        sa.ForeignKeyConstraint(
            ["finding_id"], ["aw_finding.id"], name="aw_outbox_finding_id_fk", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="aw_outbox_pk"),
        sa.UniqueConstraint("finding_id", "channel", "event", name="aw_outbox_finding_id_uq"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "aw_repair",
        sa.Column("scan_id", ID, nullable=False),
        sa.Column("contract", sa.Text, nullable=False),
        sa.Column("side", sa.Text, nullable=False),
        sa.Column("quoted", sa.Double, nullable=False),
        sa.Column("repaired", sa.Double, nullable=False),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["aw_scan.id"], name="aw_repair_scan_id_fk", ondelete="CASCADE"
        ),
    )
    op.create_index("aw_repair_scan_id_ix", "aw_repair", ["scan_id"])
    op.create_table(
        "aw_set_aside",
        sa.Column("snapshot_id", ID, nullable=False),
        sa.Column("market_id", ID),
        sa.Column("scan_id", ID),
        sa.Column("quote", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["market_id"], ["aw_market.id"], name="aw_set_aside_market_id_fk", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["scan_id"], ["aw_scan.id"], name="aw_set_aside_scan_id_fk", ondelete="CASCADE"
        ),
    )
    op.create_index("aw_set_aside_market_id_ix", "aw_set_aside", ["market_id"])
    op.create_index("aw_set_aside_scan_id_ix", "aw_set_aside", ["scan_id"])
    op.create_index("aw_set_aside_snapshot_id_ix", "aw_set_aside", ["snapshot_id"])
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
