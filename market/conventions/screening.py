"""Set aside the quotes that no verdict should rest on, each with its reason."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.facts.record import Facts
from arbwatch.market.conventions.otc import otc_payoff
from arbwatch.market.conventions.roots import (
    BINARY_ROOTS,
    PAIRED_ROOTS,
    STABLECOINS,
    USUAL_MULTIPLIER,
    expires_at,
    is_adjusted,
    known_root,
    settlement_times,
)
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.conventions.underlying_price import implied_forwards, rough_prices, spot_prices
from arbwatch.market.records.batch import TYPES, Quotes
from arbwatch.market.records.chain import Chain, instant, times_of
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.text import counted, spoken
from arbwatch.solver import MarketError
from arbwatch.solver.arrays import Flags, Floats, Ints

CLOCK_SLACK = 60.0  # seconds by which a venue's clock may run ahead of ours
_DAY = 86400.0
_LARGEST = 1e9
_MOST_YEARS = 50  # a later expiry, such as 9999-12-31, is a placeholder


@dataclass(frozen=True, eq=False)
class Screening:
    """A batch's usable quotes. Every other field has one entry for each chain."""

    quotes: Quotes  # a side that cannot be traded is NaN; a chain may have no rows left
    time: Floats  # of the newest option or future that was not ill-timed, in seconds since 1970
    ends: Floats  # when it settles, likewise
    today: NDArray[np.datetime64]  # the day on which it is judged
    price: Floats  # of the underlying, roughly: it sizes allowances and is never traded
    spot: Floats  # the underlying's price; NaN unless the quotes give it
    forward: Floats  # the one that they imply, or NaN
    below_zero: Flags  # the underlying's price may go negative
    inverse: Flags
    doubts: list[str]  # why none of its quotes can be trusted, such as mixed series
    set_aside: list[tuple[SetAside, ...]]
    unused: Ints  # how many of those have a price

    def chain(
        self, at: int, facts: Facts | None = None, chain: Chain | None = None
    ) -> ScreenedChain:
        """`chain` is that of `quotes`, if it is at hand."""
        chain, price = chain or self.quotes.chain(at), float(self.price[at])
        spot, forward = float(self.spot[at]), float(self.forward[at])
        asset = f"{price:g}/{chain.underlying}" if self.inverse[at] else chain.underlying
        today: date = self.today[at].item()
        return ScreenedChain(
            chain.key,
            chain.underlying,
            chain.rows,
            today,
            price,
            {asset: 1.0},
            doubt=self.doubts[at],
            below_zero=bool(self.below_zero[at]),
            spot=None if math.isnan(spot) else spot,
            forward=None if math.isnan(forward) else forward,
            facts=facts,
        )


class _Sieve:
    """The rows that are left, and why each of the others went."""

    def __init__(self, quotes: Quotes) -> None:
        self.kept = np.ones(len(quotes), bool)
        self._quotes = quotes
        self._set_aside: dict[int, list[SetAside]] = {}

    def drop(self, rows: Flags, reason: Reason, detail: str | Callable[[int], str]) -> None:
        """`detail` may depend on the chain's number."""
        if not len(dropped := np.flatnonzero(rows & self.kept)):
            return
        self.kept[dropped] = False
        chains = self._quotes.owner[dropped].tolist()
        details = {at: detail if isinstance(detail, str) else detail(at) for at in set(chains)}
        for at, name in zip(chains, self._quotes.names(dropped), strict=True):
            self._set_aside.setdefault(at, []).append(SetAside(name, reason, details[at]))

    def drop_chains(
        self, chains: Flags | list[bool], reason: Reason, detail: str | Callable[[int], str]
    ) -> None:
        if np.any(chains):
            self.drop(np.asarray(chains)[self._quotes.owner], reason, detail)

    def set_aside(self) -> list[tuple[SetAside, ...]]:
        return [tuple(self._set_aside.get(at, ())) for at in range(len(self._quotes.series))]


def screen_all(quotes: Quotes, assumptions: Assumptions, now: datetime | None) -> Screening:
    """Without `now`, each chain is judged at its own quote time."""
    sieve, chains, owner = _Sieve(quotes), quotes.by_chain, quotes.owner
    times, shares = times_of(quotes), quotes.is_a("stock")
    priced = (quotes["bid"] > 0) | (quotes["ask"] > 0)
    own = np.where(shares, np.nan, times)
    horizon = now.timestamp() + CLOCK_SLACK if now else chains.median(own)[owner] + _DAY
    # A whole chain ahead of the clock is a wrong clock or zone, which only lowers the grade.
    ahead = (
        (times > horizon) & np.isfinite(quotes["quoted_at"]) & (chains.min(own)[owner] <= horizon)
    )
    newest = chains.max(np.where(ahead, np.nan, own))
    ends = settlement_times(quotes.keys)

    _drop_unsupported_roots(sieve, quotes, assumptions)
    _drop_by_expiry(sieve, quotes, ends, newest, now)
    sieve.drop(ahead, Reason.ILL_TIMED, "dated in the future, unlike the rest of its chain")
    # Before the prices are looked at: a later row without a price withdraws the earlier one.
    doubts = _drop_repeats(sieve, quotes, times, priced)
    if shares.any():
        _drop_ill_timed_shares(sieve, quotes, np.abs(times - newest[owner]), assumptions)
    bid, ask = _usable_prices(sieve, quotes)
    limit = assumptions.stale_after
    sieve.drop(
        times < newest[owner] - limit.total_seconds(),
        Reason.STALE,
        lambda at: f"over {spoken(limit)} older than its chain, of {spoken_time(newest[at])}",
    )
    _drop_unsupported_contracts(sieve, quotes)
    _drop_impossible_strikes(sieve, quotes, assumptions)
    if shares.any():
        alone = ~chains.any(sieve.kept & ~shares)
        sieve.drop_chains(alone, Reason.UNMATCHED, "no option of that chain is usable")
    kept = sieve.kept

    usable = quotes.with_columns(bid=bid, ask=ask).where(kept)
    spot, forward = spot_prices(usable), implied_forwards(usable)
    moment = np.minimum(newest, now.timestamp()) if now else newest
    return Screening(
        quotes=usable,
        time=newest,
        ends=ends,
        today=(moment // _DAY).astype(np.int64).astype("datetime64[D]"),
        price=rough_prices(usable, np.fmax(spot, forward)),
        spot=spot,
        forward=forward,
        below_zero=_may_go_negative(quotes, assumptions),
        inverse=chains.any(kept & quotes["inverse"]),
        doubts=doubts,
        set_aside=sieve.set_aside(),
        unused=chains.total(priced & ~kept),
    )


def spoken_time(seconds: float) -> str:
    return f"{instant(seconds):%Y-%m-%d %H:%M:%S} UTC"


def _drop_unsupported_roots(sieve: _Sieve, quotes: Quotes, assumptions: Assumptions) -> None:
    roots, names = [key.name for key in quotes.keys], quotes.underlyings
    pairs = [*zip(roots, names, strict=True)]
    sieve.drop_chains(
        [root != name and is_adjusted(root, name, assumptions) for root, name in pairs],
        Reason.ADJUSTED,
        lambda at: f"{roots[at]} does not deliver plain {names[at]} shares",
    )
    sieve.drop_chains(
        [root != name and root in BINARY_ROOTS for root, name in pairs],
        Reason.UNSUPPORTED,
        lambda at: f"{roots[at]} options are binary",
    )


def _drop_by_expiry(
    sieve: _Sieve, quotes: Quotes, ends: Floats, newest: Floats, now: datetime | None
) -> None:
    def settled(at: int) -> str:
        times = quotes["quoted_at"][quotes.starts[at] : quotes.starts[at + 1]]
        undated = now is None and np.isnan(times).all()
        hint = "; these quotes carry no time, so give --as-of" if undated else ""
        return f"settled at {expires_at(quotes.keys[at]):%Y-%m-%d %H:%M} UTC{hint}"

    sieve.drop_chains(ends <= (now.timestamp() if now else newest), Reason.EXPIRED, settled)
    distant = ends > newest + _MOST_YEARS * 365 * _DAY
    sieve.drop_chains(distant, Reason.UNSUPPORTED, f"it expires in over {_MOST_YEARS} years")


def _drop_repeats(sieve: _Sieve, quotes: Quotes, times: Floats, priced: Flags) -> list[str]:
    """Keep each contract's latest row. Return each chain's doubt, if its repeats raise one."""
    rows, doubts = np.flatnonzero(sieve.kept), [""] * len(quotes.series)
    kinds = Groups(
        quotes.owner[rows] * len(TYPES) + quotes.type_codes[rows], len(doubts) * len(TYPES)
    )
    numbers, by_time = _contract_numbers(quotes, rows), times[rows].argsort(kind="stable")
    order = by_time[kinds.of(by_time).order(numbers[by_time])]
    is_last = np.arange(len(rows)) == len(rows) - 1
    for column in (kinds.owner[order], numbers[order]):
        is_last[:-1] |= column[1:] != column[:-1]
    if is_last.all():
        return doubts
    rows = rows[order]
    repeats, lasts = rows[~is_last], rows[is_last][np.cumsum(is_last)[~is_last]]
    dropped = np.zeros(len(quotes), bool)
    dropped[repeats] = True
    sieve.drop(dropped, Reason.DUPLICATE, "a later row quotes the same contract")

    # A repeat that is no update of the same contract shows that two series share a name.
    bid, ask, symbol = quotes["bid"], quotes["ask"], quotes["symbol"]
    requoted = (np.abs(bid[repeats] - bid[lasts]) > 0) | (np.abs(ask[repeats] - ask[lasts]) > 0)
    paired = np.array([key.name in PAIRED_ROOTS for key in quotes.keys])[quotes.owner[repeats]]
    other = (times[repeats] == times[lasts]) | (symbol[repeats] != symbol[lasts])
    other |= paired & (symbol[repeats] == "")
    counts = quotes.by_chain.of(repeats).total(priced[repeats] & requoted & other)
    for at in np.flatnonzero(counts).tolist():
        doubts[at] = _mixed_series(quotes.keys[at].name, int(counts[at]))
    return doubts


def _contract_numbers(quotes: Quotes, rows: Ints) -> Floats:
    """Numbers that are equal where the names of contracts of one chain and type are."""
    strikes = quotes["strike"][rows]
    with np.errstate(all="ignore"):
        scale = 10.0 ** (9 - np.floor(np.log10(np.abs(strikes))))  # a name has ten digits
        numbers = np.where(np.isfinite(scale), np.rint(strikes * scale) / scale, strikes)
    if len(others := np.flatnonzero(~(quotes.is_a("call") | quotes.is_a("put"))[rows])):
        numbers[others] = np.unique(quotes.names(rows[others]), return_inverse=True)[1]
    return np.asarray(np.where(np.isnan(numbers), np.inf, numbers))


def _mixed_series(root: str, count: int) -> str:
    such = f", such as {root} and {PAIRED_ROOTS[root]}" if root in PAIRED_ROOTS else ""
    return (
        f"{counted(count, 'contract')} of {root} came twice at different prices, so two "
        f"series may be mixed{such}: add a `root` column, or the contracts' symbols"
    )


def _drop_ill_timed_shares(
    sieve: _Sieve, quotes: Quotes, seconds_apart: Floats, assumptions: Assumptions
) -> None:
    shares, limit = quotes.is_a("stock"), assumptions.max_quote_age
    has_times = quotes.by_chain.any(~quotes["date_only"])[quotes.owner]
    timeless = np.isnan(quotes["quoted_at"]) | (quotes["date_only"] & has_times)
    sieve.drop(shares & timeless, Reason.ILL_TIMED, "a share quote needs a time of its own")
    apart = seconds_apart > limit.total_seconds()
    sieve.drop(shares & apart, Reason.STALE, f"quoted over {spoken(limit)} from the options")


def _usable_prices(sieve: _Sieve, quotes: Quotes) -> tuple[Floats, Floats]:
    """The bids and the asks, with NaN for a side that cannot be traded."""
    listed = ~quotes.is_a("otc")  # an OTC payoff may be worth less than nothing
    bid, ask = (
        np.where(listed & (quotes[side] <= 0), np.nan, quotes[side]) for side in ("bid", "ask")
    )
    sieve.drop(np.isnan(bid) & np.isnan(ask), Reason.NO_PRICE, "neither a bid nor an ask")
    bid[quotes["bid_size"] <= 0], ask[quotes["ask_size"] <= 0] = np.nan, np.nan
    sieve.drop(np.isnan(bid) & np.isnan(ask), Reason.NO_SIZE, "each price has a size of zero")
    sieve.drop(bid > ask, Reason.CROSSED, "the bid is above the ask")
    absurd = (np.abs(bid) > _LARGEST) | (np.abs(ask) > _LARGEST) | (quotes["strike"] > _LARGEST)
    sieve.drop(absurd, Reason.OUTLIER, f"a price or strike is above {_LARGEST:g}")
    return bid, ask


def _drop_unsupported_contracts(sieve: _Sieve, quotes: Quotes) -> None:
    if (inverse := quotes["inverse"]).any():
        in_coin = quotes.by_chain.any(inverse)[quotes.owner]
        linear, unstruck = in_coin & ~inverse, in_coin & (quotes["strike"] <= 0)
        sieve.drop(linear, Reason.UNSUPPORTED, "a linear contract among coin-settled ones")
        sieve.drop(unstruck, Reason.UNSUPPORTED, "a coin-settled option needs a strike")
    if (otc := quotes.is_a("otc")).any():
        american = otc & (quotes["exercise"] == "american")
        sieve.drop(american, Reason.UNSUPPORTED, "OTC options must be European")
        for payoff in dict.fromkeys(quotes["payoff"][otc & sieve.kept].tolist()):
            try:
                otc_payoff(payoff)
            except MarketError as error:
                sieve.drop(otc & (quotes["payoff"] == payoff), Reason.BAD_ROW, str(error))


def _drop_impossible_strikes(sieve: _Sieve, quotes: Quotes, assumptions: Assumptions) -> None:
    if (unstruck := quotes["strike"] <= 0).any():
        roots = (known_root(key.name, assumptions) for key in quotes.keys)
        allowed = np.array([bool(root and root.below_zero) for root in roots])
        advice = "if the underlying's price can be negative, set `below_zero` on its root"
        detail = f"the strike is not above zero; {advice}"
        sieve.drop(unstruck & ~allowed[quotes.owner], Reason.BAD_ROW, detail)


def _may_go_negative(quotes: Quotes, assumptions: Assumptions) -> Flags:
    """Unless its root is known, whatever does not look like a share option may be on a future."""
    chains = quotes.by_chain
    odd = chains.any((quotes["multiplier"] != USUAL_MULTIPLIER) | quotes.is_a("future"))
    may = odd & ~chains.any(quotes.is_a("stock"))
    roots = {name: known_root(name, assumptions) for name in {key.name for key in quotes.keys}}
    for at, key in enumerate(quotes.keys):
        if key.is_otc or key.currency in STABLECOINS:
            may[at] = False
        elif root := roots[key.name]:
            may[at] = root.below_zero
    return may & ~chains.any(quotes["inverse"])
