"""Indicators as metrics: all of the baskets', and those of a bounded number of chains."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice

from prometheus_client.core import Metric

from arbwatch.daemon.monitoring.families import family
from arbwatch.daemon.monitoring.state import State
from arbwatch.market.conventions.roots import expires_at
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan

MOST_CHAINS = 200  # for each indicator
_LABELS = "market venue expiry settlement currency"
_YEAR = timedelta(days=365)
_OF_BASKETS = {
    "cover_ratio": "A basket's bid over the cost of covering it with its members; arbitrage at 1.",
    "implied_correlation": "The average correlation that a basket's volatility implies.",
    "weight_covered": "The share of a basket's value that its members' options cover.",
}
_OF_CHAINS = {
    "spread_needed": "The least share of the quoted spreads that leaves no arbitrage.",
    "forward": "The forward that a chain's quotes imply.",
    "atm_vol": "Black's volatility at that forward.",
    "rate": "The yearly rate that a European chain's mids imply.",
    "lend_rate": "The best yearly rate that a box earns, after fees.",
    "borrow_rate": "The lowest yearly rate that a box costs, after fees.",
    "carry": "The implied yearly yield of dividends and borrow cost together.",
}


def indicator_metrics(state: State, scans: Sequence[Scan], now: datetime) -> Iterator[Metric]:
    """A stale market has none, so that no warning rests on last night's quotes."""
    fresh = [scan for scan in scans if scan.indicators and not state.freshness[scan.key].staleness]
    baskets = [scan for scan in fresh if scan.key.kind is Kind.JOINT]
    chains = [scan for scan in fresh if scan.key.kind is Kind.SINGLE]
    largest, nearest = sorted(chains, key=lambda scan: -scan.quotes), sorted(chains, key=_distance)
    shown = {name: [scan for scan in baskets if name in scan.indicators] for name in _OF_BASKETS}
    for name in _OF_CHAINS:
        order = nearest if name == "spread_needed" else largest
        shown[name] = [*islice((scan for scan in order if name in scan.indicators), MOST_CHAINS)]
    for name, text in (_OF_BASKETS | _OF_CHAINS).items():
        samples = [(_labels(scan.key), scan.indicators[name]) for scan in shown[name]]
        yield family(name, text, _LABELS, samples, max)
    yield family(
        "curve_rate",
        "The reference curve's yearly rate to the expiry of each USD series of arbwatch_rate.",
        _LABELS,
        [
            (_labels(scan.key), state.curve.rate((expires_at(scan.key) - now) / _YEAR))
            for scan in shown["rate"]
            if state.curve and scan.key.currency == "USD"
        ],
        max,
    )


def _distance(scan: Scan) -> tuple[bool, float]:
    """A chain that has arbitrage is a finding, so it goes after those that are only near it."""
    return scan.verdict is Outcome.ARBITRAGE, -scan.indicators.get("spread_needed", 0.0)


def _labels(key: MarketKey) -> tuple[str, ...]:
    return key.name, key.venue, str(key.expiry), key.settlement, key.currency
