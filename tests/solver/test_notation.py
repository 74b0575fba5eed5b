import numpy as np
import pandas as pd
import pytest

from arbwatch.solver import Market, MarketError, market_from_json, market_to_json
from tests.solver import brute
from tests.solver.markets import random_market

CALL = {"type": "call", "on": "A", "strike": 1}


@pytest.mark.parametrize("seed", range(20))
def test_a_market_written_back_has_the_same_payoffs_and_quotes(seed):
    document = random_market(seed)
    written = market_to_json(market_from_json(document))
    points = np.random.default_rng(seed).uniform(0, 20, (50, len(document["assets"]) + 1))
    assert written.get("upper") == document.get("upper")
    for before, after in zip(document["instruments"], written["instruments"], strict=True):
        pays = [
            brute.pays(each.pop("payoff"), document["assets"], points) for each in (before, after)
        ]
        assert pays[0] == pytest.approx(pays[1])
        assert before == after


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"assets": ["A", "A"]}, "asset 'A' appears twice"),
        ({"assets": ["B"]}, "'A', which is not among the assets"),
        ({"upper": [1, 2]}, "one positive number for each asset"),
        ({"discount": [1.0, 0.9]}, "0 < bid ≤ ask"),
        ({"instruments": [{"id": "a", "payoff": CALL, "bid": 2, "ask": 1}]}, "above the ask"),
        ({"discont": [1, 1]}, "discont: unknown key"),
        ({"instruments": [{"id": "a", "payoff": CALL}] * 2}, "id 'a' appears twice"),
        ({"instruments": [{"id": "a", "payoff": CALL, "bid": "1"}]}, r"instruments\[0\].bid"),
        ({"instruments": [{"id": "a", "payoff": CALL, "ask": float("nan")}]}, "finite"),
        ({"instruments": [{"id": "a", "payoff": CALL, "ask_size": -1}]}, "ask_size"),
        ({"instruments": [{"id": "a", "payoff": {"type": "digital"}}]}, "digital"),
        ({"instruments": [{"id": "a", "payoff": {"type": "call", "on": "A"}}]}, "strike: this key"),
        ({"instruments": [{"id": "a", "payoff": CALL | {"on": 3}}]}, "an asset's name"),
    ],
)
def test_a_mistake_is_named(change, complaint):
    with pytest.raises(MarketError, match=complaint):
        market_from_json({"assets": ["A"], "instruments": [{"id": "a", "payoff": CALL}]} | change)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"type": "swap"}, "swap"),
        ({"bid": "n/a"}, "not a number"),
        ({"expiry": [1, 2]}, "expiries"),
    ],
)
def test_a_mistake_in_a_frame_is_named(change, complaint):
    with pytest.raises(MarketError, match=complaint):
        Market.from_frame(
            pd.DataFrame({"type": "call", "strike": [1, 2], "bid": 1, "ask": 2} | change)
        )
