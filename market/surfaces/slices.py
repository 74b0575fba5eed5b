"""A batch of quotes as slices of surfaces: each option's price and the range that it stands for."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from statistics import median

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions, is_stated
from arbwatch.market.conventions.roots import known_root
from arbwatch.market.conventions.screening import Screening, screen_all
from arbwatch.market.indicators.black import black_price, black_vega
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.records.reference import Reference
from arbwatch.market.surfaces.carry import (
    Band,
    Carry,
    Origin,
    Pairs,
    background_of,
    carry_in_coins,
    carry_of,
)
from arbwatch.market.surfaces.digits import rounding_of, rounding_of_terms
from arbwatch.solver.arrays import Flags, Floats, Ints

# The columns that may hold a chain's bids and asks. The first pair that has a figure counts.
FORMS = (("bid", "ask"), ("bid_iv", "ask_iv"), ("price", "price"), ("iv", "iv"))
_DAY, _YEAR = 86400.0, 365 * 86400.0
_NO_FORWARD = (
    "volatilities need a `forward` or an `underlying_price`: give the column, or such as "
    "--fill underlying_price=100"
)
_NO_OPTION = "without frictions, only calls and puts with a strike above zero are judged"
_ARITHMETIC = 1e-9  # no price is trusted beyond this share of the underlying's


@dataclass(frozen=True, eq=False)
class Slice:
    """One expiry's options, by strike. An absent side is NaN."""

    chain: int
    rows: Ints  # of the screened quotes
    strike: Floats
    is_put: Flags
    bid: Floats  # as prices, whatever the table holds
    ask: Floats
    rounding: Floats  # how far each may be out, by its digits
    written_to: Floats  # the same, in the table's own terms
    years: float
    level: float  # the underlying's price, roughly
    carry: Carry
    columns: tuple[str, str]  # where the bids and the asks came from

    @property
    def in_vols(self) -> bool:
        return self.columns[0].endswith("iv")


@dataclass(frozen=True, eq=False)
class Surfaces:
    raw: Quotes  # with each row's two figures as `bid` and `ask`, be they prices or volatilities
    screening: Screening
    source: Ints  # for each screened row, its place in `raw`
    slices: dict[int, Slice]  # by chain
    skipped: dict[int, str]  # why a chain that has quotes has no slice
    is_option: Flags  # for each screened row: it is a call or a put, with a strike above zero
    columns: list[tuple[str, str]]  # for each chain, one of `FORMS`

    def unjudged(self, chain: int) -> tuple[SetAside, ...]:
        """The quotes, other than the shares', that screening kept and no slice holds."""
        quotes = self.screening.quotes
        rows = np.arange(*quotes.starts[chain : chain + 2])
        rows = rows if chain in self.skipped else rows[~self.is_option[rows]]
        names = quotes.names(rows[quotes["type"][rows] != "stock"]) if len(rows) else ()
        why = self.skipped.get(chain, _NO_OPTION)
        return tuple(SetAside(name, Reason.UNSUPPORTED, why) for name in names)

    def calendars(self) -> list[list[Slice]]:
        """The slices of each underlying that can be held from one expiry to the next, in order."""
        quotes, families = self.screening.quotes, defaultdict(list)
        for piece in self.slices.values():
            key, underlying, holdable = quotes.series[piece.chain]
            future = np.nan_to_num(quotes["underlying_expiry"][piece.rows[0]])
            families[underlying, key.currency, key.venue, future, holdable or key].append(piece)
        return [*families.values()]


def is_surface(quotes: Quotes, assumptions: Assumptions) -> Flags:
    """Which chains are judged without frictions."""
    if assumptions.frictionless:
        return np.ones(len(quotes.series), bool)
    if is_stated(assumptions, "frictionless"):
        return np.asarray(_forms(quotes) > 0)
    return np.asarray((_forms(quotes) > 0) | _are_model_prices(quotes))


def surfaces_of(
    quotes: Quotes, assumptions: Assumptions, reference: Reference, now: datetime | None
) -> Surfaces:
    """Screen the quotes as any others, but for their sizes, and price what is left."""
    forms = _forms(quotes)
    bid = np.choose(forms[quotes.owner], [quotes[bids] for bids, _ in FORMS])
    ask = np.choose(forms[quotes.owner], [quotes[asks] for _, asks in FORMS])
    shares = quotes.is_a("stock") & (quotes["ask"] > 0)
    bid, ask = np.where(shares, quotes["bid"], bid), np.where(shares, quotes["ask"], ask)
    # Screening takes a price below zero for none, but a surface that holds one is at fault.
    is_negative = (forms[quotes.owner] == FORMS.index(("price", "price"))) & (bid < 0)
    bid, ask = (np.where(is_negative, -side, side) for side in (bid, ask))
    unknown = np.broadcast_to(np.nan, len(quotes))
    raw = quotes.with_columns(bid=bid, ask=ask, bid_size=unknown, ask_size=unknown)
    screening, source = screen_numbered(raw, assumptions, now)
    kept = screening.quotes
    is_option = (kept.is_a("call") | kept.is_a("put")) & (kept["strike"] > 0)
    surfaces = Surfaces(raw, screening, source, {}, {}, is_option, [FORMS[at] for at in forms])
    for span in kept.spans.values():
        table = _Table(surfaces, span, assumptions, reference)
        for chain in span:
            if isinstance(piece := table.slice(chain), Slice):
                surfaces.slices[chain] = piece
            elif piece:
                surfaces.skipped[chain] = piece
    return surfaces


def screen_numbered(
    quotes: Quotes, assumptions: Assumptions, now: datetime | None
) -> tuple[Screening, Ints]:
    """Screen a batch, and say where in it each of the kept rows was."""
    screening = screen_all(quotes.with_columns(line=np.arange(len(quotes))), assumptions, now)
    source = screening.quotes["line"]
    kept = screening.quotes.with_columns(line=quotes["line"][source])
    return replace(screening, quotes=kept), source


def _are_model_prices(quotes: Quotes) -> Flags:
    """The chains of underlyings whose every option has a forward, no size and bid = ask."""
    bid, ask, chains = quotes["bid"], quotes["ask"], quotes.by_chain
    if not (is_modelled := (quotes["forward"] > 0) & (bid == ask)).any():
        return np.zeros(chains.size, bool)
    is_modelled &= np.isnan(quotes["bid_size"]) & np.isnan(quotes["ask_size"])
    is_quote = ((bid > 0) | (ask > 0)) & ~is_modelled & ~quotes.is_a("stock")
    firsts, counts = np.transpose([(span.start, len(span)) for span in quotes.spans.values()])
    prices = np.logical_or.reduceat(chains.any(is_modelled), firsts)
    return np.repeat(prices & ~np.logical_or.reduceat(chains.any(is_quote), firsts), counts)


def _forms(quotes: Quotes) -> Ints:
    """For each chain, the place in `FORMS` of the columns that hold its options' figures."""
    forms = np.zeros(len(quotes.series), np.intp)
    if all(np.isnan(quotes[name]).all() for form in FORMS[1:] for name in set(form)):
        return forms
    is_option = quotes.is_a("call") | quotes.is_a("put")
    for at, (bid, ask) in reversed([*enumerate(FORMS)]):
        forms[quotes.by_chain.any(is_option & ((quotes[bid] > 0) | (quotes[ask] > 0)))] = at
    return forms


class _Table:
    """One underlying's rows, whose columns each have one precision."""

    def __init__(
        self, surfaces: Surfaces, span: range, assumptions: Assumptions, reference: Reference
    ) -> None:
        self._surfaces, self._assumptions, self._reference = surfaces, assumptions, reference
        self._quotes = quotes = surfaces.screening.quotes
        self._first = int(quotes.starts[span.start])
        rows, columns = slice(self._first, int(quotes.starts[span.stop])), surfaces.columns
        figures = np.array([quotes["bid"][rows], quotes["ask"][rows]])
        figures[:, ~surfaces.is_option[rows]] = np.nan
        self._rounding = np.zeros(figures.shape[1])
        for form in {columns[chain] for chain in span}:
            own = np.isin(quotes.owner[rows], [chain for chain in span if columns[chain] == form])
            rounding = rounding_of(figures[:, own].ravel(), 4 if form[0].endswith("iv") else 2)
            self._rounding[own] = rounding.reshape(2, -1).max(axis=0, initial=0.0)
        self._errors = {
            "forward": rounding_of_terms(quotes["forward"][rows], 1),
            "discount": rounding_of_terms(quotes["discount"][rows], 2),
        }

    def slice(self, chain: int) -> Slice | str:
        """Or why there is none, which is empty if the chain has no options left."""
        quotes, columns = self._quotes, self._surfaces.columns[chain]
        if quotes.keys[chain].is_otc:
            return "OTC quotes are not judged without frictions"
        if (root := known_root(quotes.keys[chain].name, self._assumptions)) and root.below_zero:
            return "a surface needs a price that stays above zero"
        start, end = quotes.starts[chain : chain + 2]
        if not len(rows := start + np.flatnonzero(self._surfaces.is_option[start:end])):
            return ""
        rows = rows[np.lexsort((quotes["type"][rows] == "put", quotes["strike"][rows]))]
        strike, is_put = quotes["strike"][rows], quotes["type"][rows] == "put"
        # Only the `price` column has kept its sign through screening.
        bid, ask = (quotes[name][rows] for name in (columns if "price" in columns else FORMS[0]))
        years, written_to = self._years(chain, rows), self._rounding[rows - self._first]
        if columns[0].endswith("iv"):
            # The prices are made with this forward and discount, so for them those are exact.
            carry = self._carry(chain, rows, years, lambda: Pairs(*np.zeros((3, 0)))).exact()
            if carry.forward is None:
                return _NO_FORWARD
            forward, discount, vol = carry.forward.best, carry.discount.best, np.fmax(bid, ask)
            vega = black_vega(forward, strike, years, [vol, vol + written_to], discount).max(axis=0)
            bid, ask = black_price(forward, strike, years, [bid, ask], ~is_put, discount)
            rounding = written_to * vega
        else:
            carry = self._carry(chain, rows, years, partial(_pairs, strike, bid, ask, written_to))
            rounding = written_to
        level = carry.forward.best if carry.forward else float(strike[-1])
        rounding = rounding + _ARITHMETIC * level * carry.discount.best
        return Slice(
            chain,
            rows,
            strike,
            is_put,
            bid,
            ask,
            rounding,
            written_to,
            years,
            level,
            carry,
            columns,
        )

    def _years(self, chain: int, rows: Ints) -> float:
        """The table's own figure; or whole days, if its quotes have a date but no time."""
        quotes, screening = self._quotes, self._surfaces.screening
        if given := [each for each in quotes["years"][rows].tolist() if each > 0]:
            return float(median(given))
        days = (quotes.keys[chain].expiry - screening.today[chain].item()).days
        is_timed = (np.isfinite(quotes["quoted_at"][rows]) & ~quotes["date_only"][rows]).any()
        if days > 0 and not is_timed:
            return float(days * _DAY / _YEAR)
        return max(float(screening.ends[chain] - screening.time[chain]), 60.0) / _YEAR

    def _carry(self, chain: int, rows: Ints, years: float, pairs: Callable[[], Pairs]) -> Carry:
        forward, discount = (self._given(name, rows) for name in ("forward", "discount"))
        screening, (key, underlying, _) = self._surfaces.screening, self._quotes.series[chain]
        spot, today = float(screening.spot[chain]), screening.today[chain].item()
        if screening.inverse[chain]:
            return carry_in_coins(forward, pairs(), spot)
        if forward and discount:
            return Carry(discount, forward)
        background = background_of(
            key, underlying, today, years, self._assumptions, self._reference
        )
        return carry_of(forward, discount, pairs(), spot, background)

    def _given(self, name: str, rows: Ints) -> Band | None:
        """A column's figure for one expiry. Rows that differ widen its band."""
        if not (values := [each for each in self._quotes[name][rows].tolist() if each > 0]):
            return None
        best, rounding = median(values), self._errors[name][rows - self._first].max()
        error = rounding + median([abs(each - best) for each in values])
        return Band.around(best, float(error), Origin.TABLE)


def _pairs(strike: Floats, bid: Floats, ask: Floats, rounding: Floats) -> Pairs:
    bid = np.nan_to_num(bid)
    mid, error = (bid + ask) / 2, (ask - bid) / 2 + rounding
    calls = np.flatnonzero((strike[:-1] == strike[1:]) & np.isfinite(ask[:-1] + ask[1:]))
    return Pairs(strike[calls], mid[calls] - mid[calls + 1], error[calls] + error[calls + 1])
