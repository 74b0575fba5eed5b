"""The indicators as people read them: a label, a meaning and a way to write each."""

from collections.abc import Mapping
from typing import NamedTuple

from arbwatch.daemon.explain import brief_price


class Indicator(NamedTuple):
    label: str
    meaning: str
    spelling: str  # a format specification; empty for a price

    def written(self, value: float) -> str:
        return format(value, self.spelling) if self.spelling else brief_price(value)


INDICATORS = {
    "cover_ratio": Indicator(
        "cover ratio",
        "A bid near the money over the cost of covering it with the members. At 1 it is arbitrage",
        ".2f",
    ),
    "spread_needed": Indicator(
        "spread needed",
        "The least share of the quoted spreads that leaves no arbitrage. Above 1 there is some",
        ".2f",
    ),
    "forward": Indicator("forward", "The forward price that the quotes imply", ""),
    "atm_vol": Indicator("volatility", "Black's volatility at the forward", ".1%"),
    "rate": Indicator("box rate", "The yearly interest rate that the mids imply", ".2%"),
    "lend_rate": Indicator("lends at", "The best rate that a box earns, after fees", ".2%"),
    "borrow_rate": Indicator("borrows at", "The best rate that a box costs, after fees", ".2%"),
    "carry": Indicator("carry", "The implied yield of dividends and borrow cost together", ".2%"),
    "implied_correlation": Indicator(
        "correlation", "The average correlation that the members' volatilities imply", ".2f"
    ),
    "weight_covered": Indicator(
        "weight covered", "The share of the basket's value that members' options cover", ".0%"
    ),
}
# These say how near a market is to arbitrage, which begins at 1. A market has one at most.
NEARNESS = ("cover_ratio", "spread_needed")


def nearness(indicators: Mapping[str, float]) -> float | None:
    return indicators.get("cover_ratio", indicators.get("spread_needed"))
