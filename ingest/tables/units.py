"""The units of a table's numbers, where its first rows show them."""

from collections.abc import Mapping, Sequence

import numpy as np

from arbwatch.ingest.formats import cells
from arbwatch.ingest.formats.symbols import read_symbol
from arbwatch.ingest.tables.columns import IN_PERCENT, Sample

Fields = Mapping[str, int]  # the column of each

_DEAR = 0.03  # of a strike in thousandths, this premium would be 30 times the strike
_HIGHEST_VOLATILITY = 2.5  # as a fraction, of a quarter of a table; more is a percentage
_HIGHEST_RATE = 0.25  # likewise, of all of it


def divisors(slots: Sequence[Fields], sample: Sample) -> dict[str, float]:
    """What strikes, volatilities and rates are to be divided by. A row holds a quote a slot."""
    found: dict[str, float] = {}
    if sample.header.layout.thousandths and _is_in_thousandths(slots[0], sample):
        found["strike"] = 1000
    for field in IN_PERCENT:
        places = sorted({slot[field] for slot in slots if field in slot})
        if places and field != "bid_iv" and _is_in_percent(field, places, sample):
            found[field.removeprefix("ask_")] = 100
    return found


def multiplier(fields: Fields, sample: Sample) -> dict[str, float]:
    """Barchart gives a futures option's last price, and what one contract costs at it."""
    if not {"last", "premium"} <= fields.keys():
        return {}
    cost, price = (sample.numbers(fields[name]) for name in ("premium", "last"))
    if not (both := (cost > 0) & (price > 0)).any():
        return {}
    return {"multiplier": float(f"{np.median(cost[both] / price[both]):.4g}")}


def _is_in_thousandths(fields: Fields, sample: Sample) -> bool:
    """Whether the strikes are as the vendor gives them, or someone has divided them since."""
    if "strike" in fields:
        levels = sample.numbers(fields["strike"])
    else:
        symbols = sample.texts(fields["symbol"]) if "symbol" in fields else ()
        named = (cells.tried(read_symbol, symbol) for symbol in symbols)
        levels = np.array([contract.strike for contract in named if contract])
    if not len(strikes := np.unique(levels[levels > 0])):
        return False
    prices = sample.numbers(*(fields[name] for name in ("ask", "price") if name in fields))
    share = prices[prices > 0].max(initial=0) / np.median(strikes)
    # Listed strikes go in steps of 0.25 or more, and adjusted ones in cents.
    if np.mean(strikes % 250 == 0) > 0.5:
        return bool(share < _DEAR)
    return bool(share < _DEAR / 10 and (strikes % 10 == 0).all())


def _is_in_percent(field: str, columns: Sequence[int], sample: Sample) -> bool:
    """Whether volatilities or rates are percentages, going by a sign or else by their size."""
    written = [cell for at in columns for cell, _ in sample.commonest(at)]
    if any("%" in str(cell) for cell in (*written, *(sample.header.labels[at] for at in columns))):
        return True
    sizes = np.abs(sample.numbers(*columns))
    if not len(sizes := sizes[sizes > 0]):
        return False
    if field.endswith("iv"):
        return bool(np.quantile(sizes, 0.25) > _HIGHEST_VOLATILITY)
    return bool(sizes.max() > _HIGHEST_RATE)
