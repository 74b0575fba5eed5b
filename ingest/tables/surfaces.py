"""What is particular to tables of one price or of volatilities, and to times to expiry."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.cells import Cell
from arbwatch.ingest.formats.dates import years_in
from arbwatch.ingest.formats.draft import Draft
from arbwatch.ingest.formats.fields import could_hold
from arbwatch.ingest.grids.aliases import plain
from arbwatch.ingest.grids.header import QUOTES, SURFACES, Candidates, Header
from arbwatch.ingest.grids.layouts import GENERAL
from arbwatch.ingest.tables.columns import Sample, without_percent

_MIDDLE = ("mid", "middle", "midpoint")
_SIDES_OF_A_QUOTE = {"bid", "ask", "offer", *_MIDDLE}
_MOST_PERCENT = 200
_MOST_YEARS = 30
_MOST_WHOLE_YEARS = 5  # 1, 2, 5 are likely to be years, and 7, 14, 30 days


class Unit(NamedTuple):
    field: str  # years or days
    is_guess: bool = False


def prices_in(header: Header, sample: Sample) -> tuple[str, ...]:
    """Which fields hold the table's prices: `QUOTES`, or one of `SURFACES`."""
    found = header.candidates
    kinds = [prices for prices in SURFACES if found.keys() >= set(prices)]
    if not header.is_surface:
        # A quote table that was written from a surface has blanks under bid and ask.
        own = [kind for kind in kinds if header.names[found[kind[0]][0]] == plain(kind[0])]
        quoted = not own or any(sample.commonest(at) for side in QUOTES for at in found[side])
        kinds = [] if quoted or header.layout is not GENERAL else own
    for prices in kinds:
        if held := [at for at in found[prices[-1]] if _holds(prices[-1], at, sample)]:
            if header.names[held[0]] == "vol":
                _require_volatilities(held[0], sample)
            return prices
    return kinds[0] if header.is_surface else QUOTES


def _require_volatilities(column: int, sample: Sample) -> None:
    """Vol is also short for volume."""
    numbers = np.nan_to_num(sample.numbers(column))
    if not (numbers % 1).any() and (numbers.max() > _MOST_PERCENT or not numbers.all()):
        raise IngestError(
            f"{cells.shown(sample.header.labels[column])} looks like a volume, and no other column "
            "like a price: name the prices with --column, as bid and ask, or price, or iv",
            ("--column", "bid=NAME", "--column", "ask=NAME"),
        )


def _holds(field: str, column: int, sample: Sample) -> bool:
    return sample.fits(column, lambda cell: could_hold(field, without_percent(cell)))


def column_of_sides(sample: Sample, spare: Sequence[int]) -> int | None:
    """A column that says whether each row is a bid, an ask or a mid."""
    for at in spare:
        words = {cells.text(cell).lower() for cell, _ in sample.commonest(at)}
        if words and words <= _SIDES_OF_A_QUOTE:
            return at
    return None


def is_middle(cell: Cell) -> bool:
    return cells.text(cell).lower() in _MIDDLE


def time_to_expiry(found: Candidates, sample: Sample) -> tuple[int, Unit] | None:
    """The first column that holds times to expiry, and their unit."""
    years, days, expiries = (found.get(field, []) for field in ("years", "days", "expiry"))
    for at in (*years, *days, *expiries):
        if sample.fits(at, _is_span):
            named = "" if (at in years) == (at in days) else "years" if at in years else "days"
            unit = unit_of([row[at] for row in sample.rows], sample)
            # T is years by custom, unless its numbers are too large for that.
            overrules = unit == Unit("days") and "year" not in sample.header.names[at]
            return at, Unit(named) if named and not overrules else unit
    return None


def _is_span(cell: Cell) -> bool:
    return could_hold("years", cell) and not re.match(r"\d{5}", cells.text(cell))


def unit_of(spans: Sequence[Cell], sample: Sample) -> Unit:
    """The unit of times to expiry whose heading gives none."""
    if any(map(years_in, set(spans))):
        return Unit("years")
    numbers = np.nan_to_num(sample.as_numbers(spans))
    if numbers.max(initial=0) > _MOST_YEARS:
        return Unit("days")
    if (numbers % 1).any():
        return Unit("years")
    return Unit("years" if numbers.max(initial=0) <= _MOST_WHOLE_YEARS else "days", is_guess=True)


def derive_expiries(draft: Draft, today: date) -> None:
    """Date the rows that have only `years`, from their quote times or else from `today`."""
    if not len(rows := np.flatnonzero(np.isnat(draft["expiry"]) & (draft["years"] > 0))):
        return
    moment, years = draft.hashes("underlying", "quoted_at")[rows], draft["years"][rows]
    order = np.lexsort((years, moment))
    rows, moment, years = rows[order], moment[order], years[order]
    days = np.maximum(np.rint(years * 365), 1).astype(np.int64)
    # A chain is known by its expiry, so times that fall on one day are moved to a day each.
    is_first = np.append(True, moment[1:] != moment[:-1])
    rank = np.cumsum(is_first | np.append(True, years[1:] != years[:-1]))
    apart = np.cumsum(is_first) * (days.max() + len(rows))
    days = np.maximum.accumulate(days - rank + apart) + rank - apart
    quoted = draft["quoted_at"][rows]
    # A date alone is the first moment of that day, in a zone up to half a day from UTC.
    noon = quoted + np.timedelta64(12, "h") * draft["date_only"][rows]
    start = np.where(np.isnat(quoted), np.datetime64(today), noon.astype("datetime64[D]"))
    draft["expiry"][rows] = start + days


def derive_carry(draft: Draft, today: date) -> None:
    """Turn a table's rate into discounts, and with its dividend yield into forwards."""
    if "rate" not in draft:
        return
    quoted = np.where(np.isnat(draft["quoted_at"]), np.datetime64(today), draft["quoted_at"])
    by_date = (draft["expiry"] - quoted.astype("datetime64[D]")) / np.timedelta64(365, "D")
    years = np.where(np.isnan(draft["years"]), by_date, draft["years"])
    years[years <= 0] = np.nan  # the file is older than its time on disk
    discount = np.exp(-np.clip(draft["rate"], -1, 1) * years)
    draft["discount"] = np.where(np.isnan(draft["discount"]), discount, draft["discount"])
    if "dividend_yield" in draft:
        kept = np.exp(-np.clip(draft["dividend_yield"], -1, 1) * years)
        forward = draft["underlying_price"] * kept / discount
        draft["forward"] = np.where(np.isnan(draft["forward"]), forward, draft["forward"])


def day_of_quotes(draft: Draft) -> date | None:
    """The one day that lies `years` before every expiry, if there is such a day."""
    days = (draft["expiry"] - np.datetime64(0, "s")) / np.timedelta64(1, "D") - 365 * draft["years"]
    if not len(days := days[~np.isnan(days)]) or np.ptp(days) > 2:
        return None
    day: date = np.datetime64(round(float(days.max())), "D").item()
    return day
