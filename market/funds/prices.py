"""Today's price of each underlying, as its chains or its shares give it. It is never a quote."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.conventions.underlying_price import price_range
from arbwatch.market.records.chain import Rows
from arbwatch.market.records.symbols import plain_symbol


class Price(NamedTuple):
    """One figure or, where no quote pins it, the range that the asks leave."""

    low: float
    high: float
    rough: float
    is_spot: bool = False  # otherwise it is from the options

    @property
    def known(self) -> float | None:
        return self.low if self.low == self.high else None


def prices_of(
    chains: Sequence[ScreenedChain], times: Sequence[float], shares: Mapping[str, Rows]
) -> dict[str, Price]:
    """By `plain_symbol`: the latest spot price, or else the forward of the first expiry."""

    def preference(at: int) -> tuple[bool, bool, float, int]:
        chain = chains[at]
        latest = times[at] if chain.spot else 0.0
        return bool(chain.spot), bool(chain.forward), latest, -chain.key.expiry.toordinal()

    ranked = (chains[at] for at in sorted(range(len(chains)), key=preference))
    best = {plain_symbol(chain.underlying): chain for chain in ranked}
    prices = {symbol: _price_in(chain) for symbol, chain in best.items()}
    for symbol, rows in shares.items():
        quoted = [price for price in rows["bid"].tolist() + rows["ask"].tolist() if price > 0]
        if quoted and not (symbol in prices and prices[symbol].is_spot):
            spot = median(quoted)
            prices[symbol] = Price(spot, spot, spot, is_spot=True)
    return prices


def _price_in(chain: ScreenedChain) -> Price:
    if level := chain.spot or chain.forward:
        return Price(level, level, level, is_spot=bool(chain.spot))
    return Price(*price_range(chain.rows), chain.price)
