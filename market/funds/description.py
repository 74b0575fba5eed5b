"""How a basket is covered, in words and as indicators. These describe, and prove nothing."""

from collections.abc import Mapping, Sequence

import numpy as np

from arbwatch.market.funds.expiry import BasketExpiry
from arbwatch.market.funds.ladder import Rung
from arbwatch.market.records.results import MarketKey
from arbwatch.market.text import listed
from arbwatch.solver.arrays import Flags

# An implied correlation needs volatilities for this much of the basket: that day's, and any.
_OWN_EXPIRY, _ANY_EXPIRY = 0.5, 0.9


def cover_notes(expiry: BasketExpiry) -> dict[str, str]:
    """How much of the basket each kind of cover stands for, and what its weights rest on."""
    scope, value = expiry.scope, expiry.values
    together = expiry.members_in(scope.together)
    later = expiry.members_in(scope.later) & ~together
    bare = ~(together | later)
    notes = {
        "cover": f"Options of this expiry cover {value[together].sum():.1%} of {expiry.key.name}, "
        f"later American options {value[later].sum():.1%}, and shares and cash "
        f"{1 - value[~bare].sum():z.1%}.",
        "without options": _largest(expiry, bare, "The largest members without usable options:"),
        "other times": _largest(
            expiry,
            expiry.members_in(scope.stale),
            "Left out, as quoted more than `stale_after` apart from the basket: options on",
        ),
        "holdings": expiry.composition.note,
    }
    return {topic: words for topic, words in notes.items() if words}


def indicators_of(
    expiry: BasketExpiry, rungs: Sequence[Rung], vols: Mapping[MarketKey, float]
) -> dict[str, float]:
    """`vols` has the `atm_vol` of each chain that has one."""
    with_options = expiry.members_in(expiry.scope.together | expiry.scope.later)
    figures = {
        "cover_ratio": _cover_ratio(rungs, expiry.price),
        "implied_correlation": _implied_correlation(expiry, vols),
        "weight_covered": min(float(expiry.values[with_options].sum()), 1.0),
    }
    return {name: figure for name, figure in figures.items() if figure is not None}


def _largest(expiry: BasketExpiry, members: Flags, opening: str) -> str:
    value = expiry.values
    ranked = [at for at in np.argsort(-value, kind="stable").tolist() if members[at]]
    names = [expiry.listed.spelling.get(expiry.symbols[at], expiry.symbols[at]) for at in ranked]
    named = [f"{name} ({value[at]:.2%})" for name, at in zip(names, ranked, strict=True)]
    return f"{opening} {listed(named)}." if named else ""


def _cover_ratio(rungs: Sequence[Rung], price: float | None) -> float | None:
    """Of the nearest call and the nearest put that are not in the money, the larger."""
    if price is None:
        return None
    calls = [rung.ratio for rung in rungs if rung.type == "call" and rung.strike >= price]
    puts = [rung.ratio for rung in rungs if rung.type == "put" and rung.strike <= price]
    return max([*filter(None, calls)][:1] + [*filter(None, puts)][-1:], default=None)


def _implied_correlation(expiry: BasketExpiry, vols: Mapping[MarketKey, float]) -> float | None:
    """The one correlation between all members that gives the basket its variance.

    A member without a volatility at this expiry takes that of its next, or else the others' mean.
    """
    own = next((vols[key] for key in expiry.own_keys if key in vols), None)
    listed_quotes, scope, value = expiry.listed, expiry.scope, expiry.values
    if own is None or len(value) < 2:
        return None
    numbers = np.flatnonzero(scope.together | scope.later)
    nearest: dict[str, MarketKey] = {}
    for at in numbers[np.argsort(-listed_quotes.ends[numbers])].tolist():
        if (key := listed_quotes.chains[at].key) in vols:
            nearest[listed_quotes.symbols[at]] = key
    keys = [nearest.get(symbol) for symbol in expiry.symbols]
    vol = np.array([vols[key] if key else np.nan for key in keys])
    known = np.isfinite(vol)
    same_day = np.array([bool(key and key.expiry == expiry.key.expiry) for key in keys])
    if value[same_day].sum() < _OWN_EXPIRY or value[known].sum() < _ANY_EXPIRY:
        return None
    risk = value * np.where(known, vol, np.average(vol[known], weights=value[known]))
    return float((own**2 - risk @ risk) / (risk.sum() ** 2 - risk @ risk))
