"""What was understood, checked against the prices themselves.

A wrong quote is an arbitrage to report. A whole chain that is wrong by one factor is a misreading.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arbwatch.ingest.errors import IngestError
from arbwatch.ingest.formats.column import Floats
from arbwatch.ingest.formats.draft import PUT, Draft
from arbwatch.ingest.tables.coins import looks_like_coin

MANY_REPEATS = 0.25  # of a table's rows

_COINS = ("BTC", "XBT", "ETH")
_CONTRACT = ("root", "expiry", "type", "strike", "settlement", "venue", "payoff")
_MOST_CHAINS = 5  # of each underlying, the largest
_MOST_UNDERLYINGS = 40
_FLAT, _STEEP = 0.15, 7.0  # call less put falls by about 1 for each 1 of strike
_AGREEMENT = 0.8
_FEWEST_STRIKES = 6  # to judge by one side alone
_FAR = 20  # times the underlying's price
_WIDEST_SMILE = 10  # the highest volatility of an expiry, over its lowest


class _Chain(NamedTuple):
    """Strikes in order, with the bid and ask of the call and of the put; NaN where absent."""

    strikes: Floats
    calls: Floats
    puts: Floats
    forward: float  # or the underlying's price, or NaN
    expiry: np.datetime64


class Sampled(NamedTuple):
    """An underlying's largest chains, each on one day."""

    name: str
    chains: list[_Chain]
    of_premiums: bool


def sample_chains(draft: Draft, prices: Sequence[str]) -> list[Sampled]:
    """The chains by which a table is judged. `prices` are the fields of its bids and asks."""
    bid, ask, strike = draft[prices[0]], draft[prices[-1]], draft["strike"]
    options = np.flatnonzero((strike > 0) & (ask > 0) & ~draft.peek("inverse"))
    keys: list[str | NDArray[np.datetime64]] = ["underlying", "root", "expiry", "currency", "venue"]
    if "quoted_at" in draft:
        keys.append(draft["quoted_at"].astype("datetime64[D]"))
    chain, hashes = pd.factorize(draft.hashes(*keys)[options])
    owner = np.zeros(len(hashes), int)
    owner[chain] = draft["underlying"][options]
    by_size = np.argsort(-np.bincount(chain), kind="stable")
    owner = owner[by_size]
    largest = {
        code: by_size[owner == code][:_MOST_CHAINS] for code in pd.unique(owner)[:_MOST_UNDERLYINGS]
    }
    is_chosen = np.zeros(len(hashes), bool)
    for own in largest.values():
        is_chosen[own] = True
    options, chain = options[is_chosen[chain]], chain[is_chosen[chain]]

    forwards, spots = draft.peek("forward"), draft.peek("underlying_price")

    def laid_out(rows: NDArray[np.intp]) -> _Chain:
        strikes = np.unique(strike[rows])
        quotes = np.full((2, len(strikes), 2), np.nan)
        place = (draft["type"][rows] == PUT).astype(int), strikes.searchsorted(strike[rows])
        quotes[(*place, 0)], quotes[(*place, 1)] = np.fmax(bid[rows], 0), ask[rows]
        forward = forwards[rows[0]] if forwards[rows[0]] > 0 else spots[rows[0]]
        return _Chain(strikes, quotes[0], quotes[1], forward, draft["expiry"][rows[0]])

    of_premiums = not prices[0].endswith("iv")
    return [
        Sampled(draft.words[code], [laid_out(options[chain == at]) for at in own], of_premiums)
        for code, own in largest.items()
    ]


def check_units(draft: Draft, sampled: Sequence[Sampled]) -> None:
    """Refuse strikes and premiums that cannot be in the same unit."""
    names = [word for word in draft.words if word.startswith(_COINS)]
    rows = np.flatnonzero(draft.among("underlying", names))
    ask, price, inverse = (draft.peek(name)[rows] for name in ("ask", "price", "inverse"))
    rows = rows[((ask > 0) | (price > 0)) & ~inverse & (draft["strike"][rows] > 0)]
    for code in np.unique(draft["underlying"][rows]):
        own = rows[draft["underlying"][rows] == code]
        if np.median(draft["strike"][own]) > 300 and looks_like_coin(draft, own):
            raise _in_coin(draft.words[code])
    for name, chains, of_premiums in sampled:
        lines = [line for chain in chains if of_premiums and (line := _parity(chain))]
        wrong = [line for line in lines if line.slope != 1]
        if 2 * len(wrong) > len(lines):
            slope, at_zero = wrong[0]
            if slope < 1 and 0.7 < at_zero < 1.3:  # in coin, call less put is 1 − K/F
                raise _in_coin(name)
            raise _out_of_scale(name, slope, "put-call parity")
        if not lines:
            _check_one_side(name, chains[0], of_premiums)


def hold_volatilities(sampled: Sequence[Sampled]) -> bool:
    """Whether most chains cannot be premiums in any unit, and can be volatilities."""
    chains = [chain for chain in _all(sampled) if len(chain.strikes) >= 4]
    return 2 * sum(map(_is_a_smile, chains)) > len(chains)


def hold_premiums(sampled: Sequence[Sampled]) -> bool:
    """Whether a grid's cells move one way with the strike, far, and rise with time."""
    if type_by_slope(sampled) is None:
        return False
    chains = sorted(sampled[0].chains, key=lambda chain: chain.expiry)
    quotes = [np.fmax(chain.calls[:, 1], chain.puts[:, 1]) for chain in chains]
    cheapest = [float(prices.min()) for prices in quotes]
    widest = max(prices.max() / prices.min() for prices in quotes)
    grows = len(chains) > 1 and bool((np.diff(cheapest) > 0).all())
    return bool(widest > (3 if grows else _WIDEST_SMILE))


def type_by_slope(sampled: Sequence[Sampled]) -> str | None:
    """What chains that were read as calls hold, if nearly all their prices move one way."""
    steps = [step for chain in _all(sampled) for step in _steps(np.fmax(chain.calls, chain.puts))]
    trend = np.mean(steps) if steps else 0
    return "call" if trend < -0.7 else "put" if trend > 0.7 else None


def side_order(sampled: Sequence[Sampled]) -> int:
    """1 if calls fall with the strike and puts rise, -1 if the reverse, 0 if both do the same."""
    calls = [step for chain in _all(sampled) for step in _steps(chain.calls)]
    puts = [step for chain in _all(sampled) for step in _steps(chain.puts)]
    if min(len(calls), len(puts)) < 2:
        return 1
    call_trend, put_trend = np.mean(calls), np.mean(puts)
    if call_trend > 0.5 and put_trend < -0.5:
        return -1
    alike = call_trend * put_trend > 0.5 and min(len(calls), len(puts)) >= _FEWEST_STRIKES
    return 0 if alike else 1


def repeats(draft: Draft) -> bool:
    """Whether many rows give another price for a contract already quoted at that time."""
    contract = (*_CONTRACT, "underlying_expiry", "quoted_at")
    if (distinct := _count(draft.hashes(*contract))) == len(draft):
        return False
    prices = _count(draft.hashes(*contract, "bid", "ask", "price", "iv", "ask_iv"))
    return 1 - distinct / prices >= MANY_REPEATS


def contracts(draft: Draft) -> NDArray[np.uint64]:
    """A hash for each row's contract."""
    return draft.hashes(*_CONTRACT)


def _count(hashes: NDArray[np.uint64]) -> int:
    return int(np.count_nonzero(np.diff(np.sort(hashes)))) + bool(len(hashes))


def _all(sampled: Sequence[Sampled]) -> Iterator[_Chain]:
    return (chain for underlying in sampled for chain in underlying.chains)


def _is_a_smile(chain: _Chain) -> bool:
    calls, puts, strikes = _middle(chain.calls), _middle(chain.puts), chain.strikes
    lowest, highest = np.fmin(calls, puts).min(), np.fmax(calls, puts).max()
    if not 0.01 < lowest < highest < min(_WIDEST_SMILE * lowest, 1000):
        return False
    if (both := (calls > 0) & (puts > 0)).sum() >= 3:  # they share a volatility, but not a price
        gaps, strikes = (calls - puts)[both], strikes[both]
        is_level = np.ptp(gaps) < _FLAT * np.ptp(strikes) and strikes[-1] > 1.1 * strikes[0]
        return bool(is_level and np.mean(np.abs(gaps) < 0.15 * calls[both]) >= _AGREEMENT)
    # Each side from the deepest in the money, along which a premium can only fall.
    sides = (
        (strikes, chain.calls, chain.forward),
        (-strikes[::-1], chain.puts[::-1], -chain.forward),
    )
    return any(_cannot_be_premiums(*side) for side in sides)


def _middle(quotes: Floats) -> Floats:
    """Between the bid and the ask, or the ask if there is no bid."""
    return np.where(quotes[:, 0] > 0, (quotes[:, 0] + quotes[:, 1]) / 2, quotes[:, 1])


def _cannot_be_premiums(strikes: Floats, quotes: Floats, forward: float) -> bool:
    two_sided = quotes[:, 0] > quotes[:, 1] / 3
    strikes, asks = strikes[two_sided], quotes[two_sided, 1]
    if len(asks) < 4:
        return False
    steps, inside = np.diff(asks), np.flatnonzero(strikes < forward)
    if 2 <= len(inside) < len(asks):  # under what exercise pays, and far too level to reach it
        slope = (asks[0] - asks[inside[-1]]) / (strikes[inside[-1]] - strikes[0])
        if asks[0] < 0.95 * (forward - strikes[0]) and slope < 0.35:
            return True
        # Across the money, a premium falls by nearly half as much as the strike rises.
        near = np.flatnonzero(np.abs(strikes - forward) < 0.15 * abs(forward))
        if len(near) > 2 and strikes[near[0]] < forward < strikes[near[-1]]:
            fall = (asks[near[0]] - asks[near[-1]]) / (strikes[near[-1]] - strikes[near[0]])
            if 0 <= fall < 0.3 * (1 - asks[near].mean() / abs(forward)):
                return True
    is_curved = np.ptp(steps) > 0.2 * np.abs(steps).max()
    rising = 2 if (np.diff(steps) > 0).all() else 3  # steps at the end; fewer if it is smooth
    if len(asks) > 4 and is_curved and (steps[-rising:] > 0).all():
        return bool(asks.max() < 4 * asks.min())  # a wing that turns up
    is_wide = np.ptp(strikes) > 0.2 * np.abs(strikes).min()
    is_small = asks.max() < min(3, 3 * asks.min(), 0.02 * np.abs(strikes).min())
    return bool(is_wide and is_small and is_curved and steps.all())


class _Line(NamedTuple):
    slope: float  # how fast call less put falls with the strike; exactly 1 if that is plausible
    at_zero: float


def _parity(chain: _Chain) -> _Line | None:
    """None if the chain has too few pairs, or they lie on no line."""
    low = chain.calls[:, 0] - chain.puts[:, 1]
    high = chain.calls[:, 1] - chain.puts[:, 0]
    paired = ~np.isnan(low + high)
    strikes, low, high = chain.strikes[paired], low[paired], high[paired]
    if len(strikes) < 3:
        return None
    step = len(strikes) // 2
    widths, middle = strikes[step:] - strikes[:-step], (low + high) / 2
    slopes = (middle[:-step] - middle[step:]) / widths
    slope = float(np.sort(slopes)[len(slopes) // 2])
    agreeing = np.count_nonzero((slopes > slope / 2) & (slopes < slope * 2))
    if slope <= 0 or agreeing < _AGREEMENT * len(slopes):
        return None
    if _FLAT < slope < _STEEP:
        return _Line(1, np.nan)
    # The spreads must not be able to explain it.
    flat = np.mean((high[:-step] - low[step:]) / widths < _FLAT) >= _AGREEMENT
    steep = np.mean((low[:-step] - high[step:]) / widths > _STEEP) >= _AGREEMENT
    return _Line(slope if flat or steep else 1, float(np.median(middle + slope * strikes)))


def _check_one_side(name: str, chain: _Chain, of_premiums: bool) -> None:
    strikes, spot = chain.strikes, chain.forward
    if len(strikes) < _FEWEST_STRIKES:
        return
    if strikes[0] > _FAR * spot or strikes[-1] < spot / _FAR:
        if 0.5 < np.median(strikes) < 2:
            raise IngestError(
                f"the strikes of {name} look like shares of the underlying's price: "
                "give them in its currency, or --divide strike=1 to read them as they stand"
            )
        raise _out_of_scale(name, spot / float(np.median(strikes)), "the underlying's price")
    for prices in (chain.calls, chain.puts) if of_premiums else ():
        quoted = prices[:, 0] > 0
        middle = prices[quoted].mean(axis=1)
        if len(middle) < _FEWEST_STRIKES:
            continue
        slopes = np.abs(np.diff(middle) / np.diff(strikes[quoted]))
        # In the money, a price moves by up to 1 for each 1 of strike, and levels off there.
        steepest = float(np.quantile(slopes, 0.8))
        thousandths = strikes[0] >= 1000 and np.mean(strikes % 250 == 0) > 0.9
        if thousandths and 3e-4 < steepest < 1.2e-3 and middle.max() > 1:
            raise _out_of_scale(name, 1e-3, "the premiums")
        if np.median(slopes) > _STEEP:
            raise _out_of_scale(name, 10 ** math.ceil(math.log10(steepest) - 0.1), "the premiums")


def _steps(quotes: Floats) -> list[float]:
    """The sign of each change in the ask from one strike to the next."""
    steps = np.sign(np.diff(quotes[~np.isnan(quotes[:, 1]), 1]))
    return [float(step) for step in steps if step]


def _in_coin(name: str) -> IngestError:
    return IngestError(
        f"the premiums of {name} look like amounts of coin, though its strikes are in dollars: "
        "if so, add a column inverse, or give --fill inverse=true (fill on the source); "
        "--fill inverse=false reads them as they stand",
        ("--fill", "inverse=true"),
    )


def _out_of_scale(name: str, slope: float, witness: str) -> IngestError:
    factor = f"{10.0 ** abs(round(math.log10(slope))):.0f}"
    if slope < 1:
        unit, cause = "strike", f"the strikes of {name} are about {factor} times too high"
    else:
        unit = "premium"
        cause = f"the premiums of {name} are about {factor} times too high for its strikes"
    remedy = f"{unit}={factor}"
    if slope >= 1 and factor == "1000":  # nobody quotes so; more likely, 1.250 was misread
        remedy = "strike=0.001"
    return IngestError(
        f"going by {witness}, {cause}: give --divide {remedy} (divide on the source), "
        f"or --divide {unit}=1 to read them as they stand",
        ("--divide", remedy),
    )
