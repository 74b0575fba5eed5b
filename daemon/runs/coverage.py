"""In words, which quotes a set of verdicts did and did not rest on."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from arbwatch.market.records.quotes import Reason, SetAside, Snapshot


def mostly_set_aside(quotes: Iterable[SetAside] | Mapping[Reason, int], rows: int) -> str:
    """A warning if the verdicts rest on under half of the rows, or else nothing."""
    counts = Counter(quotes if isinstance(quotes, Mapping) else (quote.reason for quote in quotes))
    del counts[Reason.OUTLIER]  # a chain's verdict still rests on those
    if 2 * counts.total() <= rows:
        return ""
    return f"{min(counts.total(), rows):,} of {rows:,} rows were set aside: {tally(counts)}."


def without_spreads(snapshot: Snapshot) -> str:
    """A warning if what are judged as quotes look like mids or a model's prices, or nothing."""
    quotes = snapshot.quotes
    is_priced = quotes["ask"] > 0
    if not is_priced.any() or (is_priced & (quotes["bid"] != quotes["ask"])).any():
        return ""
    if quotes["forward"].notna().any() or quotes["ask_size"].notna().any():
        return ""
    return (
        f"{snapshot.origin}: each bid equals its ask. Fees and bands can hide arbitrage in mids or "
        "a model's prices, so judge those with --frictionless."
    )


def tally(counts: Counter[Reason]) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.most_common())


def coverage(times: Iterable[datetime | None], unused: int) -> str:
    """What a verdict of clean is about: the quotes of when, and all but how many."""
    known = list(filter(None, times))
    return f"Quoted {period(known)}. Priced quotes unused: {unused:,}." if known else ""


def period(times: Sequence[datetime]) -> str:
    from arbwatch.daemon import explain  # it loads SQLAlchemy, which --help can do without

    first, last = explain.moment(min(times)), explain.moment(max(times))
    return f"at {first}" if first == last else f"from {first} to {last}"
