"""What a finding rests on, in words."""

from collections.abc import Sequence

from arbwatch.market.board import Board
from arbwatch.market.carry import unknown_dividends
from arbwatch.market.listing import Listing, is_american
from arbwatch.market.results import Kind, Ticket
from arbwatch.market.terms import expires_at


def premises(board: Board, tickets: Sequence[Ticket]) -> dict[str, str]:
    assumptions, key = board.assumptions, board.listings[0].key
    legs = [leg for ticket in tickets for leg in ticket.legs]
    sold = {leg.contract for leg in legs if leg.quantity < 0}
    low, high = assumptions.rate
    fees = sorted({f"{leg.fee / abs(leg.quantity):.4g}" for leg in legs}, key=float)
    fee = fees[0] if len(fees) == 1 else f"{fees[0]} to {fees[-1]}"
    words = {
        "interest": f"{key.currency} is lent at {low:.2%} a year or more and borrowed at "
        f"{high:.2%} or less, with up to {assumptions.settlement_days} days to settle",
        "fees": f"{fee} {key.currency} a contract; none for margin, exercise or assignment",
        "settlement": f"every leg is held to {expires_at(key):%Y-%m-%d %H:%M} UTC "
        "and settles on the same prices",
        "exercise": "no sold option can be exercised early",
    }
    if any(leg.type == "future" for leg in legs):
        words["futures"] = "a future's gain or loss is paid at expiry, with no interest on margin"
    for listing in board.listings:
        american = listing.rows[is_american(listing, assumptions)]
        if assignable := [row["type"] for row in american if row["contract"] in sold]:
            words["exercise"] = (
                "a sold option may be assigned at any time; the shares are then carried to expiry"
            )
        if "call" in assignable:
            words[f"carry of {listing.underlying}"] = _carry(board, listing)
        if listing.inverse:
            words["coin"] = f"profit is in {key.currency}"
        elif listing.key.kind == Kind.SINGLE and list(listing.weights) != [listing.underlying]:
            words["basket"] = (
                f"{listing.underlying} ends within {listing.miss:.4g} of {_sum(listing.weights)}"
            )
    return words


def _carry(board: Board, listing: Listing) -> str:
    assumptions, name, expiry = board.assumptions, listing.underlying, listing.key.expiry
    parts = [
        f"a dividend of at most {dividend.amount:g} on {dividend.ex_date}"
        for dividend in assumptions.dividends.get(name, ())
        if listing.today <= dividend.ex_date <= expiry
    ]
    if allowance := unknown_dividends(name, listing.price, listing.today, expiry, assumptions):
        parts.append(f"unlisted dividends and borrow cost of at most {allowance:.4g} a share")
    if name in assumptions.borrow:
        parts.append(
            f"borrow cost of at most {assumptions.borrow[name]:.2%} of {listing.price:g} a year"
        )
    elif parts and not allowance:
        parts.append("no borrow cost")
    return "; ".join(parts) or "no dividend and no borrow cost"


def _sum(weights: dict[str, float]) -> str:
    if len(weights) > 1 and len(set(weights.values())) == 1:
        members, divisor = " + ".join(weights), 1 / next(iter(weights.values()))
        return members if divisor == 1 else f"({members}) / {divisor:.10g}"
    return " + ".join(f"{weight:.10g} × {name}" for name, weight in weights.items())
