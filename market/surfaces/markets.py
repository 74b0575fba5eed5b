"""Slices as markets: one expiry alone, or sold against the later ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from arbwatch.market.faults.curves import GIVEN, Limits, Prices
from arbwatch.market.findings.frictionless import FrictionlessMarket, Label, Offers
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import instant
from arbwatch.market.surfaces.slices import Slice
from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.batch import Markets
from arbwatch.solver.payoff import Shape

_CALL, _PUT, _FORWARD = Shape.CALL.value, Shape.PUT.value, Shape.FORWARD.value
_ARITHMETIC = 1e-10  # a profit of this share of a contract's underlying is none


@dataclass(frozen=True, eq=False)
class SliceMarket:
    """The offers of some slices, each tied to its row of the screened quotes."""

    slices: Sequence[Slice]  # the first is sold
    rows: Ints  # each offer's, or `GIVEN` for a forward
    terms: FrictionlessMarket

    @classmethod
    def of(cls, piece: Slice, quotes: Quotes) -> "SliceMarket":
        """Every bid and ask, and the forward at either end of its band."""
        count, forward = len(piece.rows), piece.carry.forward
        ends = (forward.low, forward.high) if forward else (np.nan, np.nan)
        multiplier = quotes["multiplier"][piece.rows]

        def column(options: np.ndarray, forwards: ArrayLike) -> np.ndarray:
            return np.concatenate([options, options, np.full(2, forwards)])

        price = np.concatenate([piece.bid, piece.ask, np.full(2, 0.0 if forward else np.nan)])
        offers = Offers(
            buy=np.repeat([False, True, False, True], [count, count, 1, 1]),
            shape=column(np.where(piece.is_put, _PUT, _CALL), _FORWARD),
            strike=column(piece.strike, ends),
            price=price,
            rounding=column(piece.rounding, 0.0),
            multiplier=column(multiplier, multiplier[0]),
            size=np.ones(len(price)),
            stretch=np.ones(len(price)),
        )
        key, underlying, _ = quotes.series[piece.chain]
        band = piece.carry.discount.low, piece.carry.discount.high
        terms = FrictionlessMarket(underlying, key.venue, offers, band, piece.level)
        return cls([piece], column(piece.rows, GIVEN), terms).where(~np.isnan(price))

    @property
    def chain(self) -> int:
        return self.slices[0].chain

    @property
    def tolerance(self) -> float:
        piece, multiplier = self.slices[0], self.terms.offers.multiplier.max(initial=1.0)
        return float(_ARITHMETIC * piece.level * piece.carry.discount.best * multiplier)

    def where(self, kept: Flags) -> "SliceMarket":
        terms = replace(self.terms, offers=self.terms.offers.take(kept))
        return SliceMarket(self.slices, self.rows[kept], terms)

    def widened(self, moves: Floats) -> "SliceMarket":
        """With each offer's price moved against the trade by this much more."""
        offers = self.terms.offers._replace(rounding=self.terms.offers.rounding + moves)
        return replace(self, terms=replace(self.terms, offers=offers))

    def against(self, later: Sequence["SliceMarket"]) -> "SliceMarket":
        """With the later expiries' asks, each as the least that it is worth at this one."""
        rows, parts = [self.rows], [self.terms.offers]
        for other in later:
            size, of_call, of_put = other.slices[0].carry.as_earlier(self.slices[0].carry)
            bought = other.terms.offers.buy & (other.rows != GIVEN)
            offers = other.terms.offers.take(bought)
            stretch = np.where(offers.shape == _PUT, of_put, of_call)
            rows.append(other.rows[bought])
            parts.append(offers._replace(size=size * offers.size, stretch=stretch))
        offers = Offers(*map(np.concatenate, zip(*parts, strict=True)))
        slices = [*self.slices, *(other.slices[0] for other in later)]
        return SliceMarket(slices, np.concatenate(rows), replace(self.terms, offers=offers))

    def labels(self, quotes: Quotes) -> list[Label]:
        def label(row: int) -> Label:
            key = quotes.keys[self.chain if row == GIVEN else quotes.owner[row]]
            if row == GIVEN:
                return Label(f"{key.name} {key.expiry} forward", "", key.expiry, None)
            (name,) = quotes.names(np.array([row]))
            return Label(name, quotes["symbol"][row], key.expiry, instant(quotes["quoted_at"][row]))

        return [*map(label, self.rows.tolist())]

    def for_search(self) -> Markets:
        terms = self.terms
        price, (low, high) = terms.in_units(terms.offers.with_rounding), terms.discount
        sides = (terms.offers.shape, terms.strikes, price, terms.offers.buy, terms.units)
        return Markets(np.zeros(len(price), np.intp), *sides, np.array([low]), np.array([high]))

    def prices(self) -> Prices:
        """With their rounding, for the search for faults."""
        offers = self.terms.offers
        return Prices(
            np.full(len(self.rows), self.chain),
            self.rows,
            offers.buy,
            offers.shape,
            offers.strike * offers.stretch,
            offers.with_rounding / offers.size,
            offers.multiplier * offers.size,
            offers.size,
        )


def limits_of(markets: Sequence[SliceMarket], chains: int) -> Limits:
    limits = Limits(*np.ones((3, chains)))
    for market in markets:
        limits.low[market.chain], limits.high[market.chain] = market.terms.discount
        limits.tolerance[market.chain] = market.tolerance
    return limits
