"""One expiry's instruments with their quotes: the solver's input."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from arbwatch.solver.arrays import Flags, Floats, Ints
from arbwatch.solver.errors import MarketError
from arbwatch.solver.payoff import Payoff, call, forward, put
from arbwatch.solver.table import LARGEST, PayoffTable

if TYPE_CHECKING:
    import pandas as pd

_VANILLAS = {"call": call, "put": put, "forward": forward}


@dataclass(frozen=True, slots=True)
class Instrument:
    """A payoff and its quote. A side that is None cannot be traded; 0 is a price."""

    id: str
    payoff: Payoff
    bid: float | None = None
    ask: float | None = None
    bid_size: float = 1.0
    ask_size: float = 1.0


@dataclass(frozen=True, eq=False)
class Market:
    """Build one with `Market.of` or `Market.from_frame`. An absent side is NaN."""

    ids: Sequence[str]
    payoffs: PayoffTable
    bid: Floats
    ask: Floats
    bid_size: Floats
    ask_size: Floats
    upper: Floats | None = None
    discount: tuple[float, float] = (1.0, 1.0)

    @classmethod
    def of(
        cls,
        instruments: Sequence[Instrument],
        *,
        assets: Sequence[str] | None = None,
        upper: Sequence[float] | None = None,
        discount: tuple[float, float] = (1.0, 1.0),
    ) -> Self:
        """Check and tabulate instruments.

        `assets` defaults to those that the payoffs name, `upper` bounds their prices, and
        `discount` is today's bid and ask for one unit of cash at expiry.
        """
        if assets is None:
            assets = list(dict.fromkeys(a for each in instruments for a in each.payoff.assets))
        quotes = [(each.bid, each.ask, each.bid_size, each.ask_size) for each in instruments]
        bid, ask, bid_size, ask_size = np.array(quotes, dtype=float).reshape(-1, 4).T
        market = cls(
            [each.id for each in instruments],
            PayoffTable.of(assets, [each.payoff for each in instruments]),
            bid,
            ask,
            bid_size,
            ask_size,
            None if upper is None else np.array(upper, dtype=float),
            (float(discount[0]), float(discount[1])),
        )
        market._validate()
        return market

    @classmethod
    def from_frame(
        cls, quotes: "pd.DataFrame", *, discount: tuple[float, float] = (1.0, 1.0)
    ) -> Self:
        """Calls, puts and forwards of one expiry, a row each.

        The columns are `type`, `strike`, `bid` and `ask`, and optionally `underlying` (a name or
        a dict of weights), `id`, `bid_size` and `ask_size`.
        """
        if missing := sorted({"type", "strike", "bid", "ask"} - set(quotes.columns)):
            raise MarketError(f"the table has no column named {', '.join(missing)}")
        if "expiry" in quotes and quotes["expiry"].nunique() > 1:
            raise MarketError("the table holds several expiries; a market is one expiry")
        instruments = []
        for row in quotes.astype(object).where(quotes.notna(), None).to_dict("records"):
            kind, on = str(row["type"]).lower(), row.get("underlying") or "underlying"
            if kind not in _VANILLAS:
                raise MarketError(f"type {row['type']!r} is not call, put or forward")
            strike = (row["strike"] or 0.0) if kind == "forward" else row["strike"]
            try:
                name = row.get("id") or f"{on} {strike:.10g} {kind}"
                sizes = (row.get("bid_size"), row.get("ask_size"))
                bid_size, ask_size = (1.0 if size is None else float(size) for size in sizes)
                bid, ask = (None if row[s] is None else float(row[s]) for s in ("bid", "ask"))
            except (TypeError, ValueError):
                raise MarketError(f"a strike, price or size is not a number in {row}") from None
            payoff = _VANILLAS[kind](on, strike)
            instruments.append(Instrument(str(name), payoff, bid, ask, bid_size, ask_size))
        return cls.of(instruments, discount=discount)

    @property
    def assets(self) -> tuple[str, ...]:
        return self.payoffs.assets

    @property
    def can_buy(self) -> Flags:
        return ~np.isnan(self.ask) & (self.ask_size > 0)

    @property
    def can_sell(self) -> Flags:
        return ~np.isnan(self.bid) & (self.bid_size > 0)

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and the most of each instrument that a trade can hold."""
        return -self.bid_size * self.can_sell, self.ask_size * self.can_buy

    def __len__(self) -> int:
        return len(self.payoffs)

    def sized(self, size: float | Floats) -> Self:
        """The market with this size on every side that can be traded."""
        bid_size, ask_size = (np.where(side, size, 0.0) for side in (self.can_sell, self.can_buy))
        return replace(self, bid_size=bid_size, ask_size=ask_size)

    def take(self, rows: Ints) -> Self:
        """The market of the instruments at these positions."""
        return replace(
            self,
            ids=[self.ids[row] for row in rows.tolist()],
            payoffs=self.payoffs.take(rows),
            bid=self.bid[rows],
            ask=self.ask[rows],
            bid_size=self.bid_size[rows],
            ask_size=self.ask_size[rows],
        )

    def _validate(self) -> None:
        if not self.assets:
            raise MarketError("a market needs at least one asset")
        for what, names in (("asset", self.assets), ("instrument id", self.ids)):
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise MarketError(f"the {what} {repeated[0]!r} appears twice")
        if not 0 < self.discount[0] <= self.discount[1] <= LARGEST:
            raise MarketError("discount is [bid, ask], with 0 < bid ≤ ask")
        if self.upper is not None and not (
            self.upper.shape == (len(self.assets),)
            and np.all((self.upper > 0) & (self.upper <= LARGEST))
        ):
            raise MarketError("upper needs one positive number for each asset")
        sizes = np.stack([self.bid_size, self.ask_size])
        wrong = ~((sizes >= 0) & (sizes <= LARGEST)).all(axis=0)
        wrong |= (np.abs(self.bid) > LARGEST) | (np.abs(self.ask) > LARGEST)
        if wrong.any():
            raise MarketError(
                f"instrument {self.ids[int(wrong.argmax())]!r}: sizes cannot be negative, "
                f"and every number must lie within ±{LARGEST:g}"
            )
        if (crossed := self.can_buy & self.can_sell & (self.bid > self.ask)).any():
            # A trade holds one net quantity of each instrument, so it could not show this one.
            raise MarketError(
                f"instrument {self.ids[int(crossed.argmax())]!r}: the bid is above the ask; "
                "if both can really be traded, list each as an instrument of its own"
            )
        self.payoffs.require_finite()
