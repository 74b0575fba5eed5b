"""What a header leaves open, settled by the prices in the first batch."""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import PurePosixPath

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.draft import Draft
from arbwatch.ingest.grids.header import QUOTES, column_options
from arbwatch.ingest.tables import checks
from arbwatch.ingest.tables.plan import Plan


class Incomplete(IngestError):
    """A table that does not say which contracts it quotes."""


def revise(plan: Plan, draft: Draft, chains: Sequence[checks.Sampled], origin: str) -> bool:
    """Change the plan by what was read under it, and return whether anything changed."""
    before = plan.prices, len(plan.lacking)
    if not plan.is_chosen(plan.prices[0]):
        _settle_prices(plan, chains)
    has_premiums = not plan.prices[0].endswith("iv")
    repeats = bool(plan.lacking) and checks.repeats(draft)
    kind = checks.type_by_slope(chains) if "type" in plan.lacking else None
    if plan.is_surface and not repeats:
        if "type" in plan.lacking and not has_premiums:
            _supply(plan, "type", "call", "its volatilities are taken for those of calls")
        elif kind:
            _supply(plan, "type", kind, f"going by its prices, it holds {kind}s")
        if "underlying" in plan.lacking:
            stem = PurePosixPath(origin).name.partition(".")[0].upper()
            name = re.sub(r"[^A-Z0-9]+", "-", stem)[:32].strip("-") or "SURFACE"
            why = f"it names no underlying, so that is called {name}"
            _supply(plan, "underlying", name, f"{why}; --underlying gives another name")
    if plan.lacking:
        raise _incomplete(plan, repeats, kind)
    swapped = plan.sides_assumed and has_premiums and _settle_sides(plan, chains)
    return swapped or before != (plan.prices, len(plan.lacking))


def _settle_prices(plan: Plan, chains: Sequence[checks.Sampled]) -> None:
    """Tell premiums from volatilities. In a table that is otherwise one of quotes, ask."""
    if plan.header.is_grid and plan.prices == ("iv",) and checks.hold_premiums(chains):
        why = "its cells look like premiums; if they are volatilities, give --column 'iv=*'"
        _read_as(plan, ("price",), why)
    if plan.is_surface or plan.header.layout.exchange or not checks.hold_volatilities(chains):
        return
    bid, ask = (plan.label(plan.fields[side]) for side in QUOTES)
    cause = f"{cells.shown(bid)} and {cells.shown(ask)} hold what look like volatilities"
    otherwise = f"--column bid={bid} reads them as premiums"
    if "type" not in plan.lacking and "forward" not in plan.stated:
        raise IngestError(
            f"{cause}: if so, name them with --column (column on the source); {otherwise}",
            column_options({"bid_iv": bid, "ask_iv": ask}),
        )
    _read_as(plan, ("bid_iv", "ask_iv"), f"{cause}; {otherwise}")


def _settle_sides(plan: Plan, chains: Sequence[checks.Sampled]) -> bool:
    """Swap the call and the put of each row if their prices say so, and return whether they do."""
    if (order := checks.side_order(chains)) == 0:
        raise IngestError(
            "it has two bids and asks a row, which by their prices are not a call's and a "
            "put's: choose one pair with --column",
            column_options({field: f"#{plan.fields[field] + 1}" for field in plan.prices}),
        )
    if order < 0:
        left, right = plan.slots
        left.terms, right.terms = right.terms, left.terms
        plan.notes.append(f"going by their prices, the {left.terms['type']}s are on the left")
    return order < 0


def _read_as(plan: Plan, prices: tuple[str, ...], why: str) -> None:
    for slot in plan.slots:
        for old, new in zip(plan.prices, prices, strict=True):
            slot.columns[new] = slot.columns.pop(old)
    plan.prices = prices
    plan.notes.append(why)


def _supply(plan: Plan, field: str, value: Cell, why: str) -> None:
    plan.lacking.remove(field)
    plan.usual[field] = value
    plan.notes.append(why)


def _incomplete(plan: Plan, repeats: bool, kind: str | None) -> Incomplete:
    """One value is advised for a whole column only if the prices allow it."""
    remedies = {
        "underlying": ("--underlying", "TICKER"),
        "expiry": ("--expiry", "YYYY-MM-DD"),
        "type": ("--fill", f"type={kind}") if kind else ("--column", "type=NAME"),
        "strike": ("--column", "strike=NAME"),
    }
    advice = {field: remedies[field] for field in plan.lacking}
    doubts = "".join(
        f"; {cells.shown(plan.header.labels[at])} will not do, as {why}"
        for at, why in plan.sample.passed_over.items()
        if at in plan.header.candidates.get("underlying", ())
    )
    if "strike" in plan.lacking and "symbol" in plan.fields | plan.header.candidates:
        doubts += "; its symbols are in no known notation"
    if repeats:
        doubts += "; its strikes come round again, so one value would not do for every row"
        varying = plan.lacking[-1]
        advice[varying] = "--column", f"{varying}=NAME"
    return Incomplete(
        f"it has no column for {', '.join(plan.lacking)}{doubts}: give "
        f"{', '.join(map(' '.join, advice.values()))}, "
        "or name the column with --column (a source has keys of the same names)",
        tuple(chain.from_iterable(advice.values())),
    )
