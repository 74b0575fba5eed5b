"""A made-up index and its members, into which arbitrage comes and goes.

Every price is a mean over one set of joint scenarios, with bids rounded down and asks up, so the
market is free of arbitrage until one is planted. Without interest, early exercise is worth nothing.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import count
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt

from arbwatch.ingest.formats.column import Floats
from arbwatch.ingest.reader import fingerprint
from arbwatch.ingest.source import Context, Source, SourceSettings
from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.records.quotes import Snapshot, quote_table
from arbwatch.market.settings import Duration

FUND = "DEMOIX"  # it holds one share of each member, so that one contract of each hedges one of it
_MEMBERS = ("DEMOA", "DEMOB", "DEMOC")
_AMERICAN = _MEMBERS[0]
_LEVELS = np.array([50.0, 80.0, 120.0])
_VOLATILITIES = np.array([0.30, 0.25, 0.20])
# With `fund`, it also holds some shares that have no options, and whose price stands still.
_UNLISTED, _UNLISTED_PRICE, _UNLISTED_HELD = "DEMOD", 25.0, 0.1
_FUND_SHARES = 1_000_000
_SHARES_QUOTED = 10_000
_CORRELATION = 0.5
_SCENARIOS = 4096
_STRIKE_STEPS = 7  # on each side of the middle
_STRIKES = 2 * _STRIKE_STEPS + 1
_HALF_SPREAD = 0.03

# What is true of this market, as a configuration states it. A finding pages only on stated facts.
TRACKING = 0.002
FACTS = {
    "rate": [0.0, 0.01],
    "fee_per_contract": 0.65,
    "dividends": {symbol: [] for symbol in (FUND, *_MEMBERS, _UNLISTED)},
    "borrow": dict.fromkeys((FUND, *_MEMBERS, _UNLISTED), 0.0),
}

# Which polls of each cycle hold which arbitrage.
CYCLE = 20
JOINT_POLLS = range(3, 11)
AMERICAN_POLLS = range(6, 11)
BUTTERFLY_POLLS = range(13, 18)
CALENDAR_POLLS = range(14, 18)
_PLANTED = {(_MEMBERS[-1], "call"): BUTTERFLY_POLLS, (_AMERICAN, "put"): AMERICAN_POLLS}
_INVERSION = 1.8  # by which the nearer expiry's volatility rises, so that it outprices the later
_RICH_VOLATILITY = 0.36  # members that moved as one would give the index under 0.24
_BUTTERFLY_EDGE = 0.15


class SimulatedSettings(SourceSettings):
    """`kind = "simulated"`."""

    kind: Literal["simulated"] = "simulated"
    every: Duration = timedelta(seconds=2)
    seed: NonNegativeInt = 0
    fund: bool = False  # the index is the fund of `holdings_file`, and shares are quoted too

    def open(self, context: Context) -> Source:
        return SimulatedSource(self)

    def basket(self) -> Basket:
        """The `[[baskets]]` entry that ties the index to its members."""
        weights = dict.fromkeys(_MEMBERS, 1.0) | ({_UNLISTED: _UNLISTED_HELD} if self.fund else {})
        return Basket(symbol=FUND, weights=weights, tracking=TRACKING)


def holdings_file() -> str:
    """The fund's holdings as of today, as an issuer would publish them."""
    held = [(name, 1.0, level) for name, level in zip(_MEMBERS, _LEVELS, strict=True)]
    held.append((_UNLISTED, _UNLISTED_HELD, _UNLISTED_PRICE))
    value = sum(shares * price for _, shares, price in held)
    lines = [
        f"Ticker Symbol:,{FUND}",
        f"Holdings:,As of {datetime.now(UTC).date()}",
        "Ticker,Shares,Price,Weight (%)",
        *(
            f"{name},{shares * _FUND_SHARES:.0f},{price:.2f},{100 * shares * price / value:.4f}"
            for name, shares, price in held
        ),
    ]
    return "\n".join(lines) + "\n"


class SimulatedSource(Source):
    """Moves the market one step at each poll."""

    def __init__(self, settings: SimulatedSettings) -> None:
        self._name = settings.name
        self._is_fund = settings.fund
        self._unlisted_value = _UNLISTED_HELD * _UNLISTED_PRICE * settings.fund
        self._random = np.random.default_rng(settings.seed)
        self._polls = count()
        self._drift = np.zeros(len(_MEMBERS))
        self._shocks = self._correlated(_SCENARIOS)

    def poll(self) -> Iterator[Snapshot]:
        yield self.step(datetime.now(UTC))

    def step(self, now: datetime) -> Snapshot:
        """The next poll's quotes. They depend only on the seed, the poll and the date."""
        poll = next(self._polls)
        # Pulled back, so that the fixed strikes stay around the money.
        self._drift = 0.95 * self._drift + 0.001 * self._correlated(1)[0]
        spots = np.round(_LEVELS * np.exp(self._drift), 2)
        near, far = _expiries(now.date())
        chains = [
            *self._chains(spots, near, now.date(), poll % CYCLE, is_near=True),
            *self._chains(spots, far, now.date(), poll % CYCLE, is_near=False),
        ]
        columns = {
            name: np.concatenate([np.broadcast_to(chain[name], _STRIKES) for chain in chains])
            for name in chains[0]
        }
        options = pd.DataFrame(columns | {"settlement": "pm"})
        table = pd.concat([options, _shares(spots)]) if self._is_fund else options
        table = table.assign(quoted_at=now, currency="USD")
        mark = fingerprint(f"{poll} {now.isoformat()}".encode())
        return Snapshot(self._name, "simulation", mark, now, quote_table(table))

    def _correlated(self, draws: int) -> Floats:
        common = self._random.standard_normal((draws, 1))
        own = self._random.standard_normal((draws, len(_MEMBERS)))
        return np.asarray(np.sqrt(_CORRELATION) * common + np.sqrt(1 - _CORRELATION) * own)

    def _chains(
        self, spots: Floats, expiry: date, today: date, phase: int, is_near: bool
    ) -> Iterator[dict[str, Any]]:
        """Columns for each name's calls and for its puts; a value can stand for a whole column."""
        years = (expiry - today).days / 365
        spreads = _VOLATILITIES * np.sqrt(years)
        members = _lognormal(spots, spreads, self._shocks)
        index = members.sum(axis=1) + self._unlisted_value
        if is_near and phase in CALENDAR_POLLS:
            members[:, 0] = _lognormal(spots[0], _INVERSION * spreads[0], self._shocks[:, 0])
        if not is_near and phase in JOINT_POLLS:
            spread = _RICH_VOLATILITY * np.sqrt(years)
            index = _lognormal(index.mean(), spread, self._shocks[:, 0])
        for name, level, spot, outcomes in zip(
            (*_MEMBERS, FUND),
            (*_LEVELS, _LEVELS.sum()),
            (*spots, round(spots.sum() + self._unlisted_value, 2)),
            (*members.T, index),
            strict=True,
        ):
            step = 5.0 if name == FUND else 2.5
            strikes = level + step * np.arange(-_STRIKE_STEPS, _STRIKE_STEPS + 1)
            for kind, sign in (("call", 1), ("put", -1)):
                fair = np.maximum(sign * (outcomes[:, None] - strikes), 0).mean(axis=0)
                bid = np.floor(100 * (fair - _HALF_SPREAD)) / 100
                ask = np.ceil(100 * (fair + _HALF_SPREAD)) / 100
                if is_near and phase in _PLANTED.get((name, kind), ()):
                    _plant_butterfly(bid, ask)
                bid_size, ask_size = self._random.integers(10, 60, (2, len(strikes)))
                yield {
                    "underlying": name,
                    "root": name,
                    "expiry": np.datetime64(expiry, "s"),
                    "type": kind,
                    "exercise": "american" if name == _AMERICAN else "european",
                    "strike": strikes,
                    "bid": np.where(bid > 0, bid, np.nan),
                    "ask": ask,
                    "bid_size": np.where(bid > 0, bid_size, 0),
                    "ask_size": ask_size,
                    "underlying_price": spot,
                }


def _shares(spots: Floats) -> pd.DataFrame:
    names, prices = (*_MEMBERS, _UNLISTED), np.append(spots, _UNLISTED_PRICE)
    return pd.DataFrame(
        {
            "underlying": names,
            "root": names,
            "type": "stock",
            "multiplier": 1.0,
            "bid": np.round(prices - 0.01, 2),
            "ask": np.round(prices + 0.01, 2),
            "bid_size": _SHARES_QUOTED,
            "ask_size": _SHARES_QUOTED,
            "underlying_price": prices,
        }
    )


def _lognormal(forward: Floats | float, spread: Floats | float, shocks: Floats) -> Floats:
    """Outcomes whose mean is exactly the forward."""
    growth = np.exp(spread * shocks)
    return np.asarray(forward * growth / growth.mean(axis=0))


def _plant_butterfly(bid: Floats, ask: Floats) -> None:
    """Bid the middle strike above the mean of its neighbours' asks."""
    middle = _STRIKE_STEPS
    bid[middle] = round((ask[middle - 1] + ask[middle + 1]) / 2 + _BUTTERFLY_EDGE, 2)
    ask[middle] = round(bid[middle] + 2 * _HALF_SPREAD, 2)


def _expiries(today: date) -> list[date]:
    """The first two third Fridays that are at least four weeks away."""
    days = (today + timedelta(days=ahead) for ahead in range(28, 110))
    return [day for day in days if day.weekday() == 4 and 15 <= day.day <= 21][:2]
