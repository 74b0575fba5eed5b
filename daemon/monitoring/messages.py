"""What a notification says, and how it is cut to the length that a service takes.

A body is paragraphs: the trade, then its notes, then a last line that leads to the finding.
"""

import re
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from arbwatch.daemon import explain
from arbwatch.market.records.results import Finding, Leg, Scan, Ticket
from arbwatch.market.text import printable, spoken
from arbwatch.store.records import FindingSummary

MOST_LEGS = 40
_CUT = "Cut short: do not trade on this alone."
_ENDINGS = {
    "clean": "Its legs were quoted again, and its market was clean",
    "withdrawn": "Its quotes stayed away, so it was closed",
    "retired": "Its market is no longer watched, so it was closed",
    "expired": "Its market expired",
}
# Chat services read mentions and markup even in plain text, each with escapes of its own, so
# those characters give way to ones that look alike. An underscore inside a word is left, since
# venues' symbols have them and no service reads it as emphasis.
_ALIKE = str.maketrans("@<>*`~|#_&(:.", "＠‹›∗'∼¦＃＿＆（∶․")
_ACTIVE = re.compile(
    r"[@<>*`~|#]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|(?<=\])\(|:(?=//|[a-z]\w*:)|(?<=www)\.", re.I
)


def inert(text: str) -> str:
    """One line that pings nobody and becomes no markup, whatever a feed put in it."""
    return _ACTIVE.sub(lambda match: match[0].translate(_ALIKE), printable(text))


def shown_trade(finding: Finding) -> Ticket:
    """The trade that an alert speaks of: the one that is quickest to enter."""
    return finding.simple or finding.trade


def oldest_quote(ticket: Ticket, summary: FindingSummary) -> datetime | None:
    return min((leg.quoted_at for leg in ticket.legs if leg.quoted_at), default=summary.quoted_at)


def finding_url(site: str, summary: FindingSummary) -> str:
    return f"{site}/findings/{summary.id}"


def announcement(
    summary: FindingSummary, finding: Finding, site: str, now: datetime
) -> tuple[str, str]:
    """A title and a body. The title's profit is that of the trade in the body."""
    ticket, currency = shown_trade(finding), summary.key.currency
    profit = explain.money(ticket.profit, currency)
    worth = f"{ticket.structure}, {profit}" if ticket.structure else profit
    trade = [f"Only indicative: {summary.reason}."] if summary.reason else []
    trade += map(_order, ticket.legs[:MOST_LEGS])
    if len(ticket.legs) > MOST_LEGS:
        trade.append(f"and {len(ticket.legs) - MOST_LEGS} more legs, without which it can lose")
    if cash := explain.financing(ticket, currency):
        trade.append(cash)
    if not ticket.whole:
        trade.append(explain.FRACTIONS)
    trade.append(f"Sure profit, net of fees: {profit}")
    if oldest := oldest_quote(ticket, summary):
        seconds = max(0, round((now - oldest).total_seconds()))
        age = f", {spoken(timedelta(seconds=seconds))} before this message"
        trade.append(f"Quoted at {explain.moment(oldest)}{age}.")
    notes = list(ticket.notes.values())
    if finding.trade.profit > ticket.profit:
        best = explain.money(finding.trade.profit, currency)
        notes.append(f"Another trade, of {len(finding.trade.legs)} legs, earns {best}.")
    title = _title(summary, f"{worth}, {explain.standing(summary)}")
    return title, _body(summary, site, trade, notes)


def retraction(summary: FindingSummary, scan: Scan | None, site: str) -> tuple[str, str]:
    """A title and a body for a finding that has closed, or dropped to indicative."""
    if summary.closed_by:
        state = explain.standing(summary)
        line = f"{_ENDINGS[summary.closed_by]} at {explain.moment(summary.closed_at)}."
        if scan and summary.closed_by == "clean":
            quoted = explain.moment(scan.quoted_at)
            line += f" Quoted at {quoted}. Priced quotes unused: {scan.unused:,}."
    else:
        state, line = "no longer executable", f"Only indicative now: {summary.reason}."
    return _title(summary, state), _body(summary, site, [line])


def fit(body: str, room: int, length: Callable[[str], int] = len) -> str:
    """As much of a body as fits. Its last line stays, and a trade that is cut says so."""
    if length(body) <= room:
        return body
    *lines, last = body.splitlines()
    trade = lines.index("") if "" in lines else len(lines)
    for count in range(len(lines), -1, -1):
        kept = "\n".join([*lines[:count], *([_CUT] if count < trade else [])]).strip()
        if length(shorter := f"{kept}\n{last}") <= room:
            return shorter
    return last


def _title(summary: FindingSummary, state: str) -> str:
    return inert(f"arbwatch finding {summary.id}: {explain.market_name(summary.key)}: {state}")


def _body(summary: FindingSummary, site: str, *paragraphs: Iterable[str]) -> str:
    texts = ("\n".join(map(inert, lines)) for lines in paragraphs)
    last = f"{finding_url(site, summary)} or arbwatch show {summary.id}"
    return "\n\n".join([*filter(None, texts), last])


def _order(leg: Leg) -> str:
    when = f"{leg.quoted_at:%H:%M:%S}Z" if leg.quoted_at else ""
    details = ", ".join(filter(None, (leg.symbol, when)))
    return explain.order(leg) + (f" ({details})" if details else "")
