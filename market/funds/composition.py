"""What one unit of a basket is made of, from typed weights or from a holdings file."""

from collections.abc import Mapping
from datetime import date
from statistics import median
from typing import NamedTuple

from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.conventions.roots import ROOTS
from arbwatch.market.funds.prices import Price
from arbwatch.market.records.reference import Holding, Holdings
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.text import counted, listed

_WEIGHTS_MISS = 0.02
_FRESH_DAYS = 5  # Thursday's file is the latest on the Tuesday after a long weekend
_JUMP = 1.3  # a split of four for three moves a weight by more
_WHOLE = 0.99  # issuers' weights add up to 99.6% or more
_MOST_LEFT_OUT = 0.02  # of the fund's value
_FUTURE_MULTIPLIER = 100.0  # at the high end of those on stock indices
_CASH = ("cash", "money market")


class CannotWeigh(Exception):
    """The basket's weights are unknown, or do not fit the prices. The message says why."""


class Composition(NamedTuple):
    """A unit of the basket is Σ weight × member + cash. Members are keyed by `plain_symbol`."""

    weights: dict[str, float]
    prices: dict[str, float]  # today's; for a member that nothing quotes, the holdings file's
    cash: float = 0.0
    source: str = ""  # the holdings file and its date
    note: str = ""  # all that there is to say about that file
    doubt: str = ""  # why no trade on these weights is executable

    def shares_of_value(self) -> dict[str, float]:
        values = {name: weight * self.prices[name] for name, weight in self.weights.items()}
        total = sum(values.values()) + self.cash
        return {name: value / total for name, value in values.items()}


def from_weights(basket: Basket, prices: Mapping[str, Price], today: date) -> Composition:
    """`prices` must hold the basket's and every member's."""
    given = basket.weights or dict.fromkeys(basket.members, 1 / _divisor(basket, prices, today))
    weights = {plain_symbol(name): weight for name, weight in given.items()}
    own = prices[plain_symbol(basket.symbol)]
    least = sum(weight * prices[name].low for name, weight in weights.items())
    most = sum(weight * prices[name].high for name, weight in weights.items())
    if least > own.high * (1 + _WEIGHTS_MISS) or most < own.low * (1 - _WEIGHTS_MISS):
        members, level = (least, own.high) if least > own.high else (most, own.low)
        raise CannotWeigh(
            f"the weights put {basket.symbol} at {members:.6g}, but its quotes imply "
            f"{level:.6g}: a stale divisor, or a split?"
        )
    return Composition(weights, {name: prices[name].rough for name in weights})


def from_holdings(
    symbol: str, holdings: Holdings, prices: Mapping[str, Price], today: date
) -> Composition:
    """The file's lines, scaled so that they are worth the basket's price today.

    Shares outstanding would give the scale too, but files seldom have them for the same day.
    """
    own = prices[plain_symbol(symbol)]
    if own.known is None:
        raise CannotWeigh(f"no quote gives the price of {symbol}: add an `underlying_price`")
    known = {name: price.low for name, price in prices.items() if price.known is not None}
    quoted = [line for line in holdings.members if plain_symbol(line.symbol) in known]
    if not quoted:
        raise CannotWeigh(f"no member in {holdings.source} has quotes that give its price")
    is_index = symbol in ROOTS  # which holds none of the cash of a fund that tracks it
    lines = [*holdings.members, *(() if is_index else holdings.other)]
    size = _fund_size(quoted, known)
    units, today_prices = _positions(lines, known, size)
    cash = sum((_cash_in(line, size) for line in lines if line.kind in _CASH), 0.0)
    scale = own.low / (sum(count * today_prices[name] for name, count in units.items()) + cash)
    source = holdings.source + (f" of {holdings.as_of}" if holdings.as_of else "")
    faults = [
        _other_fund(symbol, holdings, is_index),
        _age(holdings, today),
        _cut_short(holdings),
        _derivatives(lines, size, cash),
        _unverifiable(holdings),
        _jumps(quoted, known, size),
        _unmatched(holdings, prices),
    ]
    doubt = "; ".join(filter(None, faults))
    remarks = [f"The weights are from {source}", doubt, *_blind_spots(holdings)]
    return Composition(
        {name: count * scale for name, count in units.items()},
        today_prices,
        cash * scale,
        source,
        "; ".join(filter(None, remarks)) + ".",
        doubt and f"{holdings.source} may be stale or wrong: {doubt}",
    )


def _divisor(basket: Basket, prices: Mapping[str, Price], today: date) -> float:
    if isinstance(basket.divisor, float):
        return basket.divisor
    if basket.since and basket.since > today:
        raise CannotWeigh(f"today's prices cannot give the divisor that holds from {basket.since}")
    spots = {name: prices[plain_symbol(name)] for name in (basket.symbol, *basket.members)}
    if missing := [name for name, price in spots.items() if not price.is_spot]:
        raise CannotWeigh(
            f"no underlying price for {listed(missing, ', ')}, so no divisor can be derived"
        )
    return sum(spots[name].low for name in basket.members) / spots[basket.symbol].low


def _file_value(line: Holding) -> float | None:
    return line.shares * line.price if line.shares and line.price else None


def _fund_size(quoted: list[Holding], known: Mapping[str, float]) -> float:
    """The fund's value at today's prices: what turns the file's weights into money."""
    sizes = [size for line in quoted if (size := _size_by(line, known))]
    if sizes:
        return median(sizes)
    return sum((line.shares or 0.0) * known[plain_symbol(line.symbol)] for line in quoted) or 1.0


def _size_by(line: Holding, known: Mapping[str, float]) -> float | None:
    """The fund's value today, had every member moved as this one has since the file's day."""
    price = known[plain_symbol(line.symbol)]
    if line.shares and line.weight:
        return line.shares * price / line.weight
    return price / line.price if line.price and not line.shares else None


def _cash_in(line: Holding, size: float) -> float:
    if line.weight is not None:
        return line.weight * size
    return _file_value(line) or line.shares or 0.0


def _positions(
    lines: list[Holding], known: Mapping[str, float], size: float
) -> tuple[dict[str, float], dict[str, float]]:
    """The shares held of each member, and its price today."""
    units, prices = dict[str, float](), dict[str, float]()
    for line in lines:
        if line.kind in (*_CASH, "future"):  # a future is worth nothing: its cash is in the fund
            continue
        # A foreign ticker may be spelled like a US one.
        name = plain_symbol(line.symbol) if line.kind == "stock" else f"{line.symbol} ({line.kind})"
        count, price = _position(line, known.get(name), size)
        if count > 0:
            units[name] = units.get(name, 0.0) + count
            prices.setdefault(name, price)
    return units, prices


def _position(line: Holding, price: float | None, size: float) -> tuple[float, float]:
    """The shares held and today's price. A line that nothing prices is counted in dollars."""
    value = None if line.weight is None else line.weight * size
    if line.shares:
        if price := price or line.price or (value and value / line.shares):
            return line.shares, price
        if line.weight is not None:
            return 0.0, 0.0
        raise CannotWeigh(
            f"{line.symbol} has no quote, and the holdings give neither its price nor its weight"
        )
    if line.price and line.weight:
        # A file with prices but no shares is a fund of one dollar on its own day.
        return line.weight / line.price, price or line.price
    return (value or 0.0) / (price or 1.0), price or 1.0


def _other_fund(symbol: str, holdings: Holdings, is_index: bool) -> str:
    if is_index or plain_symbol(holdings.fund) in ("", plain_symbol(symbol)):
        return ""
    return f"it lists the holdings of {holdings.fund}, not of {symbol}"


def _age(holdings: Holdings, today: date) -> str:
    days = (today - holdings.as_of).days if holdings.as_of else 0
    if abs(days) <= _FRESH_DAYS:
        return ""
    return f"it is {counted(abs(days), 'day')} {'older' if days > 0 else 'newer'} than the quotes"


def _cut_short(holdings: Holdings) -> str:
    """Scaling would hide the lines that a broken download lacks."""
    total = sum(line.weight or 0.0 for line in (*holdings.members, *holdings.other))
    is_weighted = all(line.weight is not None for line in holdings.members)
    return f"its weights add up to only {total:.1%}" if is_weighted and total < _WHOLE else ""


def _derivatives(lines: list[Holding], size: float, cash: float) -> str:
    """Futures, swaps and short positions are left out, so they must be small."""
    large = []
    for line in lines:
        is_long = (line.weight or line.shares or 0.0) > 0 and line.weight != 0
        if line.kind in ("stock", *_CASH) or (line.kind != "future" and is_long):
            continue
        # Files seldom give a future's multiplier. Without a price, it invests the fund's cash.
        times = _FUTURE_MULTIPLIER if line.kind == "future" and not line.weight else 1.0
        exposure = abs(_file_value(line) or 0.0) * times
        if line.kind == "future" and not exposure:
            exposure = cash if cash > 0 else size
        if max(exposure / size, abs(line.weight or 0.0)) > _MOST_LEFT_OUT:
            large.append(line.symbol)
    return f"{listed(large)} may be a large position, which is left out" if large else ""


def _unverifiable(holdings: Holdings) -> str:
    """Without a date, only two figures for each member can show that a file is stale."""
    has_weights = any(line.weight for line in holdings.members)
    has_shares = any(line.shares for line in holdings.members)
    has_prices = any(line.price for line in holdings.members)
    if holdings.as_of or (has_weights and has_shares) or has_prices:
        return ""
    return "nothing in it could show that it is stale, so add a date"


def _jumps(quoted: list[Holding], known: Mapping[str, float], size: float) -> str:
    """Members that have moved against the rest since the file's day, as a split makes them."""
    moves = {line.symbol: own / size for line in quoted if (own := _size_by(line, known))}
    if not moves:  # without weights, the file's prices tell
        then = {line.symbol: line.price for line in quoted if line.price}
        moves = {name: known[plain_symbol(name)] / price for name, price in then.items()}
        usual = median(moves.values()) if moves else 1.0
        moves = {name: move / usual for name, move in moves.items()}
    weights = {line.symbol: line.weight or 0.0 for line in quoted}
    # A weight that is printed to a hundredth of a per cent may be far off if it is tiny.
    jumped = [
        name
        for name, move in moves.items()
        if max(move, 1 / move) > _JUMP * (1 + 5e-5 / (weights[name] or 1.0))
    ]
    if not jumped:
        return ""
    jumped.sort(key=lambda name: -abs(moves[name] - 1) * (weights[name] or 1.0))
    named = listed([f"{name} (× {moves[name]:.2g})" for name in jumped])
    return f"at today's prices the weight of {named} has jumped, as after a split"


def _unmatched(holdings: Holdings, prices: Mapping[str, Price]) -> str:
    absent = [line for line in holdings.members if plain_symbol(line.symbol) not in prices]
    absent.sort(key=lambda line: -(line.weight or _file_value(line) or 0.0))
    return f"no quote matches {listed([line.symbol for line in absent])}" if absent else ""


def _blind_spots(holdings: Holdings) -> list[str]:
    """What the file leaves out, so that it could be stale without showing it."""
    spots = [] if holdings.as_of else ["it has no date, so its age is unknown"]
    if not any(line.shares or line.price for line in holdings.members):
        spots.append("it has neither shares nor prices, so its weights are taken to hold today")
    elif not any(line.weight or line.price for line in holdings.members):
        spots.append("it has neither weights nor prices, so a split would not show")
    return spots
