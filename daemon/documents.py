"""Scans and findings as JSON and CSV. These keys and columns are public."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import date
from functools import lru_cache
from statistics import fmean
from typing import IO, Any

from arbwatch.daemon import explain
from arbwatch.ingest.formats.cells import FORMULA_STARTS
from arbwatch.market.faults.tally import Spoiler
from arbwatch.market.records.quotes import SetAside
from arbwatch.market.records.results import Leg, QuoteRange, Scan, Ticket
from arbwatch.store.records import FindingSummary, StoredFinding

FINDING_COLUMNS = (
    *("id", "market", "kind", "expiry", "settlement", "currency", "grade", "reason", "confirmed"),
    *("profit", "peak_profit", "first_seen", "last_seen", "quoted_at", "closed_at", "closed_by"),
    *("venue", "structure", "best_grade"),
)
LEG_COLUMNS = (
    *("finding_id", "leg", "side", "quantity", "contract", "symbol", "underlying", "type"),
    *("strike", "price", "multiplier", "fee", "size", "quoted_at", "expiry", "venue"),
    *("unit", "amount"),
)


def scan_document(scan: Scan) -> dict[str, Any]:
    key, repair = scan.key, scan.repair
    return {
        "name": key.name,
        "kind": key.kind,
        "expiry": _iso(key.expiry),
        "settlement": key.settlement,
        "verdict": scan.verdict,
        "reason": scan.reason or (scan.finding and scan.finding.reason) or None,
        "profit": {"at_least": _plain(scan.at_least), "at_most": _plain(scan.at_most)},
        "currency": key.currency,
        "quotes": scan.quotes,
        "repair": repair and {"total": repair.total, "changed": len(repair.moves)},
        "headroom": _plain(scan.headroom),
        "grade": scan.finding and scan.finding.grade,
        "venue": key.venue,
        "quoted_at": scan.quoted_at and _iso(scan.quoted_at),
        "unused": scan.unused,
        "trade": scan.finding and _ticket_document(scan.finding.trade),
        "simple_trade": scan.finding
        and scan.finding.simple
        and _ticket_document(scan.finding.simple),
        "indicators": {
            name: value for name, value in scan.indicators.items() if math.isfinite(value)
        },
        "notes": scan.notes,
        "ranges": [*map(range_document, scan.ranges)],
        "set_aside": Counter(quote.reason for quote in scan.set_aside) if scan.set_aside else {},
    }


def fault_document(spoiler: Spoiler) -> dict[str, Any]:
    fault = spoiler.fault
    return {
        "quote": fault.quote,
        "side": fault.side,
        "quoted": fault.quoted,
        "nearest": fault.nearest,
        "cause": fault.cause or None,
        "file": fault.file or None,
        "line": fault.line,
        "markets": [key._asdict() | {"expiry": key.expiry.isoformat()} for key in spoiler.markets],
    }


def range_document(quote: QuoteRange) -> dict[str, Any]:
    figures = {name: _plain(value) for name, value in asdict(quote).items()}
    return figures | {"position": position_in_range(quote), "standing": standing_in_range(quote)}


def position_in_range(quote: QuoteRange) -> float | None:
    """Where the quote's mid lies: 0 at the lower bound, and 1 at the upper."""
    sides = [side for side in (quote.bid, quote.ask) if side is not None]
    if not sides or quote.lower is None or quote.upper is None or quote.upper <= quote.lower:
        return None
    position: float | None = _plain((fmean(sides) - quote.lower) / (quote.upper - quote.lower))
    return position


def standing_in_range(quote: QuoteRange) -> str:
    """`above` if the bid is above the range, `below` if the ask is below it, or else `inside`."""
    if quote.bid is not None and quote.upper is not None and quote.bid > quote.upper:
        return "above"
    is_below = quote.ask is not None and quote.lower is not None and quote.ask < quote.lower
    return "below" if is_below else "inside"


def set_aside_document(quote: SetAside) -> dict[str, Any]:
    document: dict[str, Any] = {"quote": quote.quote, "reason": quote.reason}
    if quote.detail:
        document["detail"] = quote.detail
    if quote.line:
        document["file"], document["line"] = quote.file, quote.line
    return document


def summary_document(summary: FindingSummary) -> dict[str, Any]:
    values = {**asdict(summary), **summary.key._asdict(), "market": summary.key.name}
    return {column: _plain(values[column]) for column in FINDING_COLUMNS}


def finding_document(stored: StoredFinding) -> dict[str, Any]:
    found = stored.finding
    return {
        **summary_document(stored.summary),
        "trade": _ticket_document(found.trade),
        "simple_trade": found.simple and _ticket_document(found.simple),
        "assumptions": found.assumptions,
    }


def leg_documents(ticket: Ticket) -> list[dict[str, Any]]:
    return [*map(_leg_document, ticket.legs)]


def write_csv(stream: IO[str], columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    writer = csv.writer(stream)
    writer.writerow(columns)
    for row in rows:
        cells = (row[column] for column in columns)
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
            for cell in cells
        )


def _leg_document(leg: Leg) -> dict[str, Any]:
    return {
        "side": explain.side(leg),
        "quantity": leg.quantity,
        "contract": leg.contract,
        "symbol": leg.symbol,
        "underlying": leg.underlying,
        "type": leg.type,
        "strike": leg.strike,
        "price": leg.price,
        "multiplier": leg.multiplier,
        "fee": leg.fee,
        "size": _plain(leg.size),
        "quoted_at": leg.quoted_at and _iso(leg.quoted_at),
        "expiry": leg.expiry and leg.expiry.isoformat(),
        "venue": leg.venue,
        "unit": leg.unit,
        "amount": abs(leg.quantity) if leg.amount is None else leg.amount,
    }


def _ticket_document(ticket: Ticket) -> dict[str, Any]:
    return {
        "profit": ticket.profit,
        "cash": ticket.cash,
        "whole": ticket.whole,
        "legs": leg_documents(ticket),
        "structure": ticket.structure,
        "notes": ticket.notes,
    }


@lru_cache(maxsize=1024)
def _iso(day_or_utc_time: date) -> str:
    """A whole market repeats a few of these a hundred thousand times."""
    return day_or_utc_time.isoformat()


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value
