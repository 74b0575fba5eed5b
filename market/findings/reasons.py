"""Why a trade fails at the hostile settings: which fact, its break-even, and how to state it."""

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arbwatch.market.conventions.exercise import COVERS
from arbwatch.market.conventions.facts.figures import Figures
from arbwatch.market.conventions.facts.record import Fact
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.roots import coin_of
from arbwatch.market.findings.hostile import (
    Setting,
    Unit,
    hostile_settings,
    is_lowered,
    terms_under,
    worsened,
)
from arbwatch.market.findings.portfolio import Portfolio, is_tradable
from arbwatch.market.text import listed, money
from arbwatch.solver.arrays import Floats

# The values of a figure that are tried at once. A break-even lies on a line between two of them.
_LADDER = np.concatenate([[0.0], np.geomspace(1e-5, 100.0, 95)])
_RUNGS = np.linspace(0.0, 1.0, 16)
_MOST_NUMBERS = 2_000_000  # that one evaluation of a long trade may hold


class _Words(NamedTuple):
    """With {names} for the underlyings, {name} and {root} for the first, and {keys}."""

    problem: str
    remedy: str
    key: str = ""  # for each underlying
    break_even: str = "at {}"


_WORDS = {
    Fact.STYLE: _Words(
        "{root} is only taken to be American, and European options could fairly have these prices",
        "give the quotes an `exercise` column, or set `exercise` in `roots.{root}`",
    ),
    Fact.ASSIGNMENT: _Words(
        "{root} is only taken to deliver {name} shares, and options on futures or on another "
        "asset could fairly have these prices",
        "set `holdable` in `roots.{root}`",
        break_even="if it ends {} from the shares",
    ),
    Fact.UNDERLYING: _Words(
        "the expiries of {root} may be on different futures",
        "give the quotes one `underlying_price`, or set `holdable` in `roots.{root}`",
        break_even="if they are {} apart",
    ),
    Fact.CURRENCY: _Words(
        "the currency is only taken to be USD",
        "give the quotes a `currency` column, or `--fill currency=USD`",
        break_even="at an interest rate of {}",
    ),
    Fact.RATE: _Words("the interest rate of {currency} is a guess", "set `rates.{currency}`"),
    Fact.FEE: _Words(
        "the fee is a guess",
        "give the quotes a `fee` column, or set `fee_per_contract`{in_dollars}",
    ),
    Fact.DELIVERY_FEE: _Words(
        "the delivery fee is not quoted",
        "set {keys}",
        "delivery_fees.{venue}",
        "at {} of the settlement price",
    ),
    Fact.DIVIDENDS: _Words(
        "the dividends of {names} are a guess",
        "give a file with `--dividends`, or set {keys}",
        "dividends.{name}",
        "at {} a share",
    ),
    Fact.BORROW: _Words(
        "the borrow cost of {names} is a guess",
        "give a file with `--borrow`, or set {keys}",
        "borrow.{name}",
    ),
    Fact.YIELD: _Words("the dividend yield of {names} is a guess", "set {keys}", "yields.{name}"),
    Fact.POSITIVE: _Words(
        "the price of {root} may go below zero, as a future's can",
        "if it cannot, set `roots.{root}` without `below_zero`",
    ),
    Fact.TRACKING: _Words(
        "how closely {name} tracks its members is a guess",
        "set `tracking` in its entry of `[[baskets]]`",
        break_even="if it ends {} away",
    ),
    Fact.LINK: _Words(
        "the link between {venues} is a guess",
        "set `links.{coin}`",
        break_even="if their indices settle {} apart",
    ),
    Fact.SPOT: _Words(
        "the `underlying_price` at which coins are converted may be a forward",
        "give the venue's index as `underlying_price`, with a nearer expiry to confirm it",
        break_even="if the spot price is {} away",
    ),
    Fact.MOMENT: _Words(
        "the price of {names} may have moved between the legs' quotes",
        "quote the legs in one snapshot, with one `underlying_price`",
        break_even="after a move of {}",
    ),
}
_BASIS = _Words("the futures' basis of {coin} is a guess", "set `basis.{coin}`")


class Failures(NamedTuple):
    facts: frozenset[Fact]
    reasons: list[str]


class _Profits(NamedTuple):
    """What a trade is sure to earn with some of the settings at their worst."""

    usual: float  # with none
    worst: float  # with all
    alone: list[float]  # with each by itself
    without: list[float]  # with all but each

    @classmethod
    def of(cls, portfolio: Portfolio, figures: Figures, settings: Sequence[Setting]) -> "_Profits":
        count, each = len(settings), np.eye(len(settings), dtype=bool)
        chosen = np.vstack([np.zeros(count, bool), np.ones(count, bool), each, ~each])
        for setting, is_chosen in zip(settings, chosen.T, strict=True):
            figures = worsened(
                figures, setting, np.where(is_chosen[:, None], setting.worst, np.nan)
            )
        usual, worst, *rest = np.broadcast_to(_profits(portfolio, figures), len(chosen)).tolist()
        return cls(usual, worst, rest[:count], rest[count:])


def failures_of(portfolio: Portfolio, exact: bool) -> Failures:
    """The defaults that the trade rests on. Unless `exact`, break-evens have about two digits."""
    legs = portfolio.legs
    settings = hostile_settings(legs)
    if not settings and legs.strategy not in COVERS:
        return Failures(frozenset(), [])
    figures = _without_allowance(legs, settings)
    profits = _Profits.of(portfolio, figures, settings)
    places, least, reasons = range(len(settings)), legs.tolerance, []
    is_night_too_dear = profits.usual < least
    if is_night_too_dear:
        cost = money(portfolio.profit - profits.usual, legs.currency)
        reasons.append(f"an assignment is learned a night late, which can cost {cost}")
        least = -sys.float_info.max  # so that only a loss without limit is blamed as well
    blamed = [at for at in places if profits.alone[at] < least]
    if only_together := profits.worst < least and not blamed:
        blamed = [at for at in places if profits.without[at] >= least]
        blamed = blamed or [at for at in places if profits.without[at] > profits.worst]
    culprits = {settings[at].fact: settings[at] for at in reversed(blamed)}
    for setting in reversed(culprits.values()):
        start = figures
        for other in settings if only_together else ():
            start = start if other is setting else worsened(start, other, other.worst)
        level = None if is_night_too_dear else _break_even(portfolio, start, setting, exact)
        reasons.append(_reason(legs, setting, level))
    return Failures(frozenset(culprits), reasons)


def _without_allowance(legs: OptionMarket, settings: Sequence[Setting]) -> Figures:
    """The figures for each leg, with no unknown dividend in the night, which is blamed apart."""
    figures = legs.figures.take(legs.owner)
    for setting in settings:
        if setting.fact is Fact.DIVIDENDS:
            figures = figures._replace(unlisted_night=figures.unlisted_night * ~setting.sides)
    return figures


def _profits(portfolio: Portfolio, figures: Figures) -> Floats:
    """A leg that the figures make smaller is bought in a larger size, as the search would."""
    sides, discount = terms_under(portfolio.legs, figures)
    units = portfolio.legs.sides.units
    with np.errstate(invalid="ignore"):
        resized = np.where(is_tradable(sides, portfolio.legs.sides), units, np.nan)
    return portfolio.profit_on(sides._replace(units=resized), discount)


def _break_even(
    portfolio: Portfolio, figures: Figures, setting: Setting, exact: bool
) -> float | None:
    """The value of the setting's figure at which the profit is gone, if it has one."""
    legs = portfolio.legs
    size = len(legs) ** (2 if legs.is_one_asset else 1)
    if setting.unit is Unit.NONE or size * len(_LADDER) > _MOST_NUMBERS:
        return None
    scale = float(figures.price[setting.sides].max()) if setting.unit is Unit.PRICE else 1.0
    levels = _LADDER * (-scale if is_lowered(setting) else scale)
    if setting.unit is Unit.FEE:
        levels = levels * 100
    elif setting.unit is Unit.YEARLY:  # whose band may end on either side of zero
        levels = levels - math.copysign(1e-3, levels[-1])
    for _ in range(1 + exact):
        tried = worsened(figures, setting, levels[:, None])
        profits = np.broadcast_to(_profits(portfolio, tried), len(levels))
        if not (gone := int((profits <= 0).argmax())):
            return None
        (start, end), (left, lost) = levels[gone - 1 : gone + 1], profits[gone - 1 : gone + 1]
        levels = start + (end - start) * _RUNGS
    return float(start + (end - start) * left / (left - lost))


def _reason(legs: OptionMarket, setting: Setting, level: float | None) -> str:
    owners = sorted(set(legs.owner[setting.sides].tolist()))
    chains, first = [legs.chains[at] for at in owners], legs.chains[owners[0]]
    words = _BASIS if setting.fact is Fact.YIELD and first.is_crypto else _WORDS[setting.fact]
    keys = (words.key.format(name=chain.underlying, venue=chain.key.venue) for chain in chains)
    values = {
        "names": listed([*dict.fromkeys(chain.underlying for chain in chains)]),
        "name": first.underlying,
        "root": first.key.name,
        "coin": coin_of(first.underlying),
        "currency": legs.currency,
        "venues": listed(sorted({chain.key.venue for chain in chains})),
        "keys": listed([f"`{key}`" for key in dict.fromkeys(keys)]),
        "in_dollars": ", which is in dollars" * first.inverse,
    }
    problem = words.problem.format(**values)
    if detail := legs.facts[owners[0]].origin(setting.fact).detail:
        problem += f" ({detail})"
    if level is not None and (legs.is_one_asset or setting.fact is not Fact.POSITIVE):
        level = -level if setting.fact is Fact.POSITIVE else level
        amount = {
            Unit.YEARLY: f"{level:.1%} a year",
            Unit.SHARE: f"{100 * level:.3g}%",
            Unit.PRICE: f"{float(f'{level:.3g}'):g}",
            Unit.FEE: f"{level:.3g} {'USD' if first.inverse else first.key.currency} a contract",
        }[setting.unit]
        problem += f", and the trade breaks even {words.break_even.format(amount)}"
    return f"{problem}: {words.remedy.format(**values)}"
