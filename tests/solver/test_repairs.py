from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from arbwatch.solver import Instrument, Market, MarketError, call, detect, market_to_json, repair
from tests.solver import brute


def noisy_chain(seed):
    rng = np.random.default_rng(seed)
    prices, strikes = rng.lognormal(np.log(100), 0.2, 400), np.arange(60.0, 145, 5)
    rows = []
    for kind, sign in (("call", 1), ("put", -1)):
        for strike in strikes:
            mid = np.maximum(sign * (prices - strike), 0).mean() + rng.normal(0, 0.15)
            bid = mid - 0.05 if mid > 0.05 else None
            rows.append({"type": kind, "strike": strike, "bid": bid, "ask": abs(mid) + 0.05})
    return Market.from_frame(pd.DataFrame(rows), discount=(0.99, 1.0))


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_the_total_is_the_best_profit_and_leaves_none(seed, strict):
    market = noisy_chain(seed)
    repaired = repair(market, strict=strict)
    assert repaired.total == pytest.approx(brute.best_profit(market_to_json(market)), abs=1e-4)
    assert brute.best_profit(market_to_json(repaired.market)) < 1e-7
    assert not (repaired.market.bid > market.bid).any()
    assert not (repaired.market.ask < market.ask).any()


def test_a_strict_repair_leaves_no_free_butterfly():
    flat = Market.of(
        [Instrument(f"{k}", call("A", k), p, p) for k, p in ((9, 3.0), (10, 2.5), (11, 2.0))]
    )
    assert repair(flat, strict=False).changed == 0
    strict = repair(flat)
    assert {0, 9, 10, 11} < set(strict.measure.points[strict.measure.weights > 0, 0])
    assert 0 < strict.market.ask[0] - 2 * strict.market.bid[1] + strict.market.ask[2] < 1e-6


def test_sizes_do_not_weigh_a_repair():
    market = noisy_chain(0)
    sized = replace(market, bid_size=np.arange(1.0, len(market) + 1))
    assert repair(sized).total == pytest.approx(repair(market).total)
    assert detect(repair(sized).market).verdict == "clean"


def test_baskets_are_refused():
    with pytest.raises(MarketError, match="single assets"):
        repair(Market.of([Instrument("b", call({"A": 1, "B": 1}, 5), 1, 2)]))
