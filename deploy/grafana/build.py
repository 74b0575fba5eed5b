"""The source of dashboards/*.json. After a change: python -m deploy.grafana.build"""

import json
from pathlib import Path

from grafana_foundation_sdk.builders import stat, table, timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import GraphDrawStyle
from grafana_foundation_sdk.models.dashboard import VariableOption

from arbwatch.daemon.inspection.indicators import INDICATORS
from deploy.grafana import panels
from deploy.grafana.panels import figure, graph, listing, sql_graph, sql_table, state

FOLDER = Path(__file__).parent / "dashboards"

_DAEMON = 'job="arbwatch", instance=~"$instance"'
_MARKET = f'{_DAEMON}, market=~"$market"'
# With no market to choose the list is empty, which an array may be and IN (...) may not.
_CHOSEN = "market = ANY (ARRAY[${market:sqlstring}]::text[])"
_PLACE = "{{market}} {{venue}}"  # a legend
_FAR_BEYOND = 1.5  # a nearness above this is from a bad quote, and would flatten a chart
_ALIVE = "first_seen <= $__timeTo() AND (closed_at IS NULL OR closed_at >= $__timeFrom())"


def _now(metric: str) -> str:
    return f"arbwatch_{metric}{{{_DAEMON}}}"


def _chosen(metric: str) -> str:
    """The series of the markets that the dashboard's drop-down has chosen."""
    return f"arbwatch_{metric}{{{_MARKET}}}"


def findings() -> Dashboard:
    def count(title: str, metric: str, only: str, colour: str) -> stat.Panel:
        # A verdict that no market has is no series: zero, but only while the daemon answers.
        query = f"sum(arbwatch_{metric}{{{_MARKET}{only}}}) or 0 * max(up{{{_DAEMON}}} == 1)"
        return figure(title, query, (None, "text"), (1, colour))

    def by_expiry(metric: str) -> str:
        return f"max by (market, venue, expiry) ({_chosen(metric)})"

    def highest(metric: str) -> str:
        return f"topk(10, max by (market, venue) ({by_expiry(metric)} < {_FAR_BEYOND}))"

    def nearest(title: str, metric: str) -> table.Panel:
        query = f"sort_desc(topk(20, {by_expiry(metric)} <= 1))"
        return listing(title, query, INDICATORS[metric].label).decimals(2).span(8)

    def course(title: str, metric: str) -> timeseries.Panel:
        panel = graph(title, "none", {_PLACE: highest(metric)})
        return panels.with_limit(panel, 1).description(f"{INDICATORS[metric].meaning}.").span(16)

    # A box's rate is noisy at a near expiry, so the panels over time follow the median expiry.
    def typical(series: str) -> str:
        return f"quantile by (market, venue) (0.5, {series})"

    rate, curve = by_expiry("rate"), by_expiry("curve_rate")
    box_rates = {
        "lends at": by_expiry("lend_rate"),
        "box rate": rate,
        "borrows at": by_expiry("borrow_rate"),
        "curve": curve,
    }
    foremost = "finding, title, state, currency, url"
    ages = f"max by (market, kind, venue) ({_chosen('quote_age_seconds')})"
    profit = f"max by (market, kind, venue, grade, currency) ({_chosen('best_profit')})"
    board = panels.board("findings", "markets and findings", "6h")
    board.with_variable(panels.label_choice("instance", 'up{job="arbwatch"}'))
    board.with_variable(panels.label_choice("market", _now("open_findings")))
    for panel in (
        nearest("Baskets nearest to arbitrage", "cover_ratio"),
        course("Cover ratio, the highest of each basket's expiries", "cover_ratio"),
        nearest("Chains nearest to arbitrage", "spread_needed"),
        course("Spread needed, the highest of each name's expiries", "spread_needed"),
        panels.comparison("Box rates against the curve", box_rates)
        .unit("percentunit")
        .decimals(2)
        .description("European chains only. The curve is `rates` in [reference]."),
        graph(
            "Box rate and curve, at the median expiry",
            "percentunit",
            {
                _PLACE: typical(rate),
                "{{market}} {{venue}}, curve": typical(curve),
            },
        ).no_value("no European chains"),
        graph(
            "Implied carry, at the median expiry",
            "percentunit",
            {_PLACE: f"topk(10, {typical(by_expiry('carry'))})"},
        ).description(f"{INDICATORS['carry'].meaning}. A jump may mean a stock is hard to borrow."),
        graph(
            "Implied correlation, at the median expiry",
            "none",
            {_PLACE: typical(by_expiry("implied_correlation"))},
        ).no_value("no baskets"),
        count("Confirmed findings", "confirmed_findings", "", "red"),
        count("Executable findings", "open_findings", ', grade="executable"', "red"),
        count("Indicative findings", "open_findings", ', grade="indicative"', "orange"),
        count("Clean markets", "markets", ', verdict="clean"', "green"),
        count("Undecided markets", "markets", ', verdict="undecided"', "orange"),
        count("Skipped markets", "markets", ', verdict="skipped"', "orange"),
        count("Stale markets", "stale_markets", "", "orange")
        .description("Expiries whose quotes are old, frozen or missing, whatever their verdict.")
        .span(6),
        figure("Oldest quotes", f"max({ages})").unit("s").span(6),
        count("Unused quotes", "unused_quotes", "", "text")
        .description("Priced quotes that no verdict rests on.")
        .span(6),
        count("Suspect findings", "suspect_findings", "", "orange").span(6),
        listing(
            "Open findings",
            f"max by ({foremost}) ({_chosen('finding_profit')})",
            "sure profit",
        ).description("The simplest trade of each of the 100 most pressing findings."),
        graph("Basket headroom", "none", {_PLACE: _chosen("basket_headroom")}).description(
            "The slack in a basket's tightest inequality, in quoted price units. "
            "The nearer to zero, the nearer to arbitrage."
        ),
        graph(
            "Open findings by grade",
            "short",
            {"{{grade}} {{kind}}": f"sum by (grade, kind) ({_chosen('open_findings')})"},
        ).decimals(0),
        graph(
            "Best sure profit",
            "none",
            {"{{market}} {{venue}} {{kind}}, {{grade}} ({{currency}})": profit},
        ).no_value("no findings"),
        graph(
            "Markets by verdict",
            "short",
            {"{{verdict}}": f"sum by (verdict) ({_chosen('markets')})"},
        ).decimals(0),
        graph(
            "Largest repairs", "none", {_PLACE: f"topk(10, {_chosen('repair_distance')})"}
        ).description("How far prices had to move to leave no arbitrage, in quoted price units."),
        graph(
            "Payoff bounds", "none", {"{{payoff}}, {{side}} ({{currency}})": _now("payoff_bound")}
        )
        .description("The model-free price range of one unit of each [[payoffs]] entry.")
        .no_value("no bounds"),
        graph(
            "Age of the payoffs' quotes", "s", {"{{payoff}}": _now("payoff_quote_age_seconds")}
        ).no_value("no bounds"),
        graph("Payoffs that have bounds", "bool_yes_no", {"{{payoff}}": _now("payoff_up")})
        .description("If one has none, the payoff_bounds view gives the reason.")
        .no_value("no [[payoffs]]"),
    ):
        board.with_panel(panel)
    return board


def health() -> Dashboard:
    def each_minute(metric: str, labels: str = "") -> str:
        return f"60 * sum by ({labels}) (rate({_now(metric)}[$__rate_interval]))"

    def scan_time(share: float) -> str:
        buckets = f"rate({_now('scan_duration_seconds_bucket')}[$__rate_interval])"
        return f"histogram_quantile({share}, sum by (le, kind) ({buckets}))"

    unused = f"{_now('unused_quotes')} / ({_now('unused_quotes')} + {_now('used_quotes')})"
    stale = f"sum by (market, venue, source, cause) ({_now('stale_markets')})"
    last_success = f"time() - ({_now('source_last_success_timestamp_seconds')} > 0)"
    firing = 'ALERTS{alertname=~"Arbwatch.*", alertstate="firing"}'
    board = panels.board("health", "service health", "6h")
    board.with_variable(panels.label_choice("instance", 'up{job="arbwatch"}'))
    for panel in (
        state("Daemon", f"min(up{{{_DAEMON}}})", "down", "up"),
        state("Database", f"min({_now('database_up')})", "unavailable", "up"),
        state("Sources", f"min({_now('source_up')})", "failing", "up"),
        state(
            "Configuration", f"min({_now('config_last_reload_successful')})", "refused", "loaded"
        ),
        figure("Workers", f"sum({_now('workers')})"),
        figure("Uptime", f"min(time() - process_start_time_seconds{{{_DAEMON}}})").unit("s"),
        listing(
            "Firing alerts", f"max by (alertname, severity, market, venue, source) ({firing})", None
        ),
        listing("Old, frozen and missing quotes", stale, "expiries"),
        graph("Share of priced quotes unused", "percentunit", {_PLACE: f"topk(10, {unused})"}),
        graph("Age of the reference data", "s", {"{{data}}": _now("reference_age_seconds")})
        .description("Rates, dividends, borrow costs and each fund's holdings, by their own dates.")
        .no_value("no reference data"),
        graph("Time since a poll succeeded", "s", {"{{source}}": last_success}),
        graph(
            "Polls a minute",
            "short",
            {"{{source}} {{result}}": each_minute("source_polls_total", "source, result")},
        ),
        graph("Poll time", "s", {"{{source}}": _now("source_poll_duration_seconds")}),
        graph(
            "Oldest quotes",
            "s",
            {"{{market}} {{venue}} {{kind}}": f"topk(10, {_now('quote_age_seconds')})"},
        ),
        graph(
            "Quotes a minute",
            "short",
            {
                "from {{source}}": each_minute("source_quotes_total", "source"),
                "prices repaired": each_minute("repaired_prices_total"),
            },
        ),
        graph(
            "Scans a minute",
            "short",
            {"{{kind}} {{verdict}}": each_minute("scans_total", "kind, verdict")},
        ),
        graph(
            "Scan time", "s", {"{{kind}}, median": scan_time(0.5), "{{kind}}, 99%": scan_time(0.99)}
        ),
        graph(
            "Quotes set aside a minute",
            "short",
            {"{{reason}}": each_minute("quotes_set_aside_total", "reason")},
        ),
        graph(
            "Failures a minute",
            "short",
            {
                "scan: {{cause}}": each_minute("job_failures_total", "cause"),
                "unreadable from {{source}}": each_minute("source_failures_total", "source"),
                "write refused": each_minute("refused_writes_total"),
            },
        ),
        graph(
            "Backlog",
            "short",
            {
                "scans": _now("pending_scans"),
                "writes": _now("pending_writes"),
                "notifications to {{channel}}": _now("pending_notifications"),
            },
        ),
        graph("Wait for a scan", "s", {"{{source}}": _now("source_backlog_seconds")}),
        graph(
            "Database size",
            "decbytes",
            {
                "{{instance}}": _now("database_size_bytes"),
                "max_size": _now("database_max_size_bytes"),
            },
        ),
        graph(
            "Workers' load",
            "percentunit",
            {
                "{{instance}}": "sum without (kind) "
                f"(rate({_now('scan_duration_seconds_sum')}[$__rate_interval])) / {_now('workers')}"
            },
        ).description("The share of their time that the workers spend scanning."),
        graph(
            "Memory, without the workers",
            "bytes",
            {"{{instance}}": f"process_resident_memory_bytes{{{_DAEMON}}}"},
        ),
        graph("Open files", "short", {"{{instance}}": f"process_open_fds{{{_DAEMON}}}"}),
    ):
        board.with_panel(panel)
    return board


def history() -> Dashboard:
    def legs(title: str, view: str) -> table.Panel:
        return sql_table(
            title,
            f"""
            SELECT side, abs(coalesce(amount, quantity)) AS amount, unit, contract, price, size,
              fee, symbol, venue, quoted_at
            FROM {view} WHERE finding_id = {chosen} ORDER BY leg""",
        )

    def nearness(name: str, kind: str) -> timeseries.Panel:
        only = f"name = '{name}' AND kind = '{kind}' AND {_CHOSEN} AND $__timeFilter(quoted_at)"
        panel = sql_graph(
            f"{INDICATORS[name].label.capitalize()}, for the ten names that came nearest",
            f"""
            WITH highest AS (
              SELECT $__timeGroupAlias(quoted_at, $__interval), market, max(value) AS value
              FROM indicators WHERE {only}
                AND value < {_FAR_BEYOND}
              GROUP BY 1, 2)
            SELECT "time", market AS metric, value FROM highest WHERE market IN (
              SELECT market FROM highest GROUP BY 1 ORDER BY max(value) DESC LIMIT 10)
            ORDER BY 1""",
        )
        return panels.with_limit(panel, 1).description(f"{INDICATORS[name].meaning}.")

    # With no finding to choose, the variable is empty.
    chosen = "NULLIF((ARRAY[${finding:sqlstring}]::text[])[1], '')::bigint"
    markets = panels.row_choice(
        "market", "SELECT market FROM markets UNION SELECT market FROM findings ORDER BY 1"
    )
    markets.multi(True).include_all(True).current(VariableOption(True, "All", "$__all"))
    finding = f"""
        SELECT id::text AS __value, concat_ws(' ', '#' || id, market, venue, expiry, kind)
          AS __text
        FROM findings WHERE {_CHOSEN} AND {_ALIVE} ORDER BY id DESC LIMIT 1000"""
    board = panels.board("history", "history", "7d").refresh("1m")
    board.with_variable(markets).with_variable(panels.row_choice("finding", finding))
    for panel in (
        nearness("cover_ratio", "joint"),
        nearness("spread_needed", "single"),
        sql_table(
            "Findings",
            f"""
            SELECT id::text, market, venue, kind, expiry::text, structure, grade, best_grade,
              confirmed, profit, peak_profit, currency, first_seen, last_seen, closed_by, reason
            FROM findings WHERE {_CHOSEN} AND {_ALIVE} ORDER BY findings.id DESC LIMIT 1000""",
        ).span(24),
        sql_graph(
            "Findings opened",
            f"""
            SELECT $__timeGroupAlias(first_seen, $__interval), kind AS metric, count(*) AS findings
            FROM findings WHERE {_CHOSEN} AND $__timeFilter(first_seen)
            GROUP BY 1, 2 ORDER BY 1""",
        )
        .draw_style(GraphDrawStyle.BARS)
        .fill_opacity(80)
        .max_data_points(100),
        sql_table(
            "By market",
            f"""
            SELECT market, venue, kind, count(*) AS findings, count(confirmed_at) AS confirmed,
              max(peak_profit) AS best_profit, currency,
              round(avg(extract(epoch FROM last_seen - first_seen))) AS mean_seconds_seen
            FROM findings WHERE {_CHOSEN} AND {_ALIVE}
            GROUP BY market, venue, kind, currency ORDER BY 4 DESC""",
        ).height(8),
        legs("Finding $finding: main trade", "finding_legs"),
        legs("Finding $finding: simple trade, if it has one", "finding_simple_legs"),
        sql_graph(
            "Finding $finding: sure profit at each scan",
            f"""
            SELECT s.scanned_at AS "time", s.profit_at_least AS profit
            FROM scans s JOIN findings f USING (market, kind, expiry, settlement, currency, venue)
            WHERE f.id = {chosen} AND s.scanned_at BETWEEN f.first_seen AND f.last_seen
              AND $__timeFilter(s.scanned_at)
            ORDER BY 1""",
        ),
        sql_table(
            "Finding $finding: assumptions",
            f"""
            SELECT key AS topic, value AS assumption
            FROM findings, json_each_text(assumptions::json) WHERE id = {chosen}""",
        ).height(8),
    ):
        board.with_panel(panel)
    return board


def documents() -> dict[str, str]:
    """Each dashboard's JSON, by the name of its file."""
    texts = {}
    for make in (findings, health, history):
        board = json.loads(JSONEncoder().encode(make().build()))
        del board["links"][0]["placement"]  # the SDK's default hides the links in a menu
        for number, panel in enumerate(board["panels"], 1):
            panel["id"] = number
        texts[f"{make.__name__}.json"] = json.dumps(board, indent=1, sort_keys=True) + "\n"
    return texts


if __name__ == "__main__":
    for name, text in documents().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
