"""A plan in words, for the account of how a file was understood."""

from itertools import chain

from arbwatch.ingest.formats import cells
from arbwatch.ingest.grids.layouts import GENERAL
from arbwatch.ingest.tables.account import Account
from arbwatch.ingest.tables.body import BANNER_TERMS
from arbwatch.ingest.tables.plan import OF_A_CONTRACT, Plan


def describe(plan: Plan, account: Account) -> None:
    header, layout = plan.header, plan.header.layout
    shape = "grid of strikes by expiries" if header.is_grid else "calls and puts side by side"
    account.add("layouts", shape if header.sides[1:] and layout is GENERAL else layout.name)
    account.add("containers", plan.grid.container)
    account.columns = _sources(plan) | account.columns
    unused = (label for at, label in enumerate(header.labels) if at not in plan.kept)
    account.add("ignored", *filter(None, unused))
    if plan.is_surface:
        held = "one price" if plan.prices == ("price",) else "volatilities"
        account.add("notes", f"it holds {held} in place of bids and asks, so it is a surface")
    account.add("notes", *plan.notes)
    for unit, divisor in (plan.dialect().divide or {}).items():
        if divisor != 1:
            plural = "volatilities" if unit == "iv" else f"{unit.replace('_', ' ')}s"
            account.add("notes", f"{plural} are divided by {divisor:g}")
    account.add("warnings", *plan.warnings)
    elsewhere = OF_A_CONTRACT[1:] if plan.coded else plan.titles.terms
    unneeded = {at for field in elsewhere for at in header.candidates.get(field, ())}
    for at, why in plan.sample.passed_over.items():
        if at not in plan.kept and at not in unneeded:
            label = cells.shown(header.labels[at])
            account.add("warnings", f"the column {label} is ignored: {why}")
    if layout is GENERAL and (dates := plan.spare_dates()) is not None:
        label = cells.shown(plan.label(dates))
        account.add(
            "warnings",
            f"the column {label} holds dates; if they are those of the quotes, "
            "name it with --column quoted_at=NAME",
        )


def _sources(plan: Plan) -> dict[str, str]:
    """For each field, in words, where it comes from."""
    usual = "as usual in this layout" if plan.header.layout is not GENERAL else "assumed"
    sources = {field: f"{cells.text(value)}, {usual}" for field, value in plan.usual.items()}
    sources |= {field: f"{value}, from the file's name" for field, value in plan.named.items()}
    sources |= dict.fromkeys(filter(plan.titles.terms.get, BANNER_TERMS), "a title or banner")
    sources |= {field: f"{cells.text(value)}, as given" for field, value in plan.given.items()}
    sources |= dict.fromkeys(plan.slots[0].terms, "the head of its column")
    if "type" in plan.slots[0].terms or plan.marked or plan.titles.sides:
        sources["type"] = "the strike" if plan.marked else "the side or section that it is in"
    if plan.coded:
        sources |= dict.fromkeys(OF_A_CONTRACT, "the symbol")
    for field in dict.fromkeys(chain.from_iterable(slot.columns for slot in plan.slots)):
        places = (slot.columns[field] for slot in plan.slots if field in slot.columns)
        sources[field] = ", ".join(dict.fromkeys(plan.header.labels[at] for at in places))
    sources.pop("series", None)
    return sources
