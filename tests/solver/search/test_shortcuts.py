"""The shortcuts for large markets, on small ones where brute force knows the answer."""

import numpy as np
import pytest

from arbwatch.market.indicators.black import black_price
from arbwatch.solver import (
    Instrument,
    Market,
    bounds,
    call,
    call_on_min,
    detect,
    detection,
    forward,
    highs,
    market_from_json,
    put,
)
from arbwatch.solver.search.cutting_planes import blocks, layout
from benchmarks import dow
from tests.solver import test_detection, test_pricing
from tests.solver.markets import load, random_market, seeds


@pytest.fixture
def block_solves(monkeypatch):
    """Let blocks in for three assets, and count their solves."""
    solves, solve = [], blocks.BlockMaster.solve
    monkeypatch.setattr(layout, "_LEAST_ASSETS", 2)
    monkeypatch.setattr(blocks.BlockMaster, "solve", lambda *a: solves.append(1) or solve(*a))
    return solves


def star(seed, noise=None):
    document = random_market(seed, "star", noise)
    return document | {"upper": [20.0] * len(document["assets"])}


@pytest.mark.parametrize("seed", seeds(6, 12))
def test_detection_by_blocks(seed, block_solves):
    test_detection.assert_agrees(star(seed))
    assert block_solves


@pytest.mark.parametrize("seed", seeds(6, 12))
def test_bounds_by_blocks(seed, block_solves):
    document = star(seed, noise=0.0)
    payoff = {"type": "call_on_min", "of": document["assets"][:2], "strike": 3.0}
    test_pricing.assert_agrees(document, payoff)
    assert block_solves


@pytest.mark.parametrize("seed", seeds(4, 8))
def test_bounds_on_one_of_several_assets(seed):
    payoff = {"type": ("call", "put")[seed % 2], "on": "B", "strike": 6.5}
    test_pricing.assert_agrees(
        random_market(seed, "baskets" if seed < 2 else "basket", 0.0), payoff
    )


def test_a_spread_on_two_dow_members_has_the_bounds_of_their_own_options(data):
    market = market_from_json(load(data, "djia-2021/repaired"))
    own = market.take(np.flatnonzero([name.split()[0] in ("AAPL", "MSFT") for name in market.ids]))
    payoff = call({"AAPL": 1, "MSFT": -0.5}, 0)
    whole, part = bounds(market, payoff), bounds(own, payoff)
    for side, expected in ((whole.lower, part.lower), (whole.upper, part.upper)):
        assert side.price == pytest.approx(expected.price, abs=2e-3)
        assert side.gap <= 1e-3


def test_the_real_dow_is_proven_clean_without_a_solver(data):
    with highs.counting() as solves:
        assert detect(market_from_json(load(data, "djia-2021/repaired"))).verdict == "clean"
    assert not solves


def test_the_verdict_turns_once_as_the_index_gets_dearer(data):
    verdicts = [detect(dow.requoted(0.25 + step / 500, 1)).verdict for step in range(6)]
    assert verdicts == sorted(verdicts, reverse=True)
    assert set(verdicts) == {"clean", "arbitrage"}


def test_a_minimum_of_many_assets_is_bounded_by_its_cheapest_call():
    assets = [f"x{i}" for i in range(15)]
    instruments = [
        {"id": name, "payoff": {"type": "call", "on": name, "strike": 1}, "ask": 0.3 + i / 100}
        for i, name in enumerate(assets)
    ]
    market = market_from_json({"assets": assets, "upper": [9] * 15, "instruments": instruments})
    result = bounds(market, call_on_min(assets, 1))
    assert (result.lower.price, result.upper.price) == pytest.approx((0, 0.3), abs=1e-3)


def test_an_asset_with_no_weight_is_not_among_the_few():
    payoff = {"type": "call", "on": {"A": 0.0, "B": 1.0}, "strike": 6.5}
    test_pricing.assert_agrees(random_market(0, "baskets", 0.0), payoff)


@pytest.mark.parametrize(("basket_vol", "verdict"), [(0.15, "clean"), (0.9, "arbitrage")])
def test_a_member_with_only_a_share_quote_needs_no_cutting_planes(monkeypatch, basket_vol, verdict):
    monkeypatch.delattr(detection, "Master")
    basket = {"A": 1, "B": 1, "C": 0.1}
    instruments = [Instrument("C", forward("C"), 24.99, 25.01)]
    for on, price, vol in (("A", 100, 0.25), ("B", 50, 0.25), (basket, 152.5, basket_vol)):
        for strike in price * np.linspace(0.7, 1.3, 9):
            for payoff, is_call in ((call, True), (put, False)):
                mid = float(black_price(price, strike, 0.2, vol, is_call))
                name = f"{price} {strike} {is_call}"
                instruments.append(Instrument(name, payoff(on, strike), mid - 0.05, mid + 0.05))
    assert detect(Market.of(instruments)).verdict == verdict


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ask", [-1, -200])
def test_a_call_offered_far_below_zero_spoils_no_other_assets_curve(ask):
    quotes = [
        Instrument("a", call("A", 100), None, ask),
        Instrument("b", call("B", 100), 4, 5),
        Instrument("both", call({"A": 1, "B": 1}, 200), 8, 9),
    ]
    assert detect(Market.of(quotes)).at_least >= -ask
