import numpy as np
import pytest

from arbwatch.solver import (
    Instrument,
    Market,
    MarketError,
    SolverError,
    call,
    detect,
    forward,
    highs,
    market_from_json,
    put,
)
from tests.solver import brute
from tests.solver.markets import load, random_market, seeds


def assert_proven(document, result):
    """Check a result's JSON with the brute-force code alone."""
    answer = result.to_json()
    if answer["trade"]:
        assert brute.worst_payoff(document, answer["trade"]) > -1e-7
        assert brute.proceeds(document, answer["trade"]) == pytest.approx(result.at_least)
    if answer["measure"]:
        assert brute.misfit(document, answer["measure"]) == pytest.approx(result.at_most, abs=1e-8)
    assert answer["trade" if result.verdict == "arbitrage" else "measure"]


def assert_agrees(document, **options):
    expected, market = brute.best_profit(document), market_from_json(document)
    quick, best = detect(market, **options), detect(market, best=True, **options)
    assert quick.verdict == best.verdict == ("arbitrage" if expected > 1e-4 else "clean")
    assert quick.at_least <= expected + 1e-7
    assert best.at_least == pytest.approx(expected, abs=1.1e-4)
    assert best.at_most == pytest.approx(expected, abs=1.1e-4)
    assert_proven(document, quick)
    assert_proven(document, best)


@pytest.mark.parametrize("seed", seeds(27, 40))
def test_every_payoff_type_agrees_with_vertex_enumeration(seed):
    assert_agrees(random_market(seed))


@pytest.mark.parametrize("shortcuts", [True, False])
@pytest.mark.parametrize("seed", seeds(12, 20))
def test_one_basket_agrees_with_vertex_enumeration(seed, shortcuts):
    assert_agrees(random_market(seed, "basket"), shortcuts=shortcuts)


@pytest.mark.parametrize("seed", range(6))
def test_two_baskets_agree_with_vertex_enumeration(seed):
    assert_agrees(random_market(seed, "baskets"))


@pytest.mark.parametrize("seed", range(100, 112))
def test_accp_agrees_with_vertex_enumeration(seed):
    document = random_market(seed)
    assert_agrees(document | {"upper": [20.0] * len(document["assets"])}, method="accp")


def test_accp_refuses_unbounded_prices():
    with pytest.raises(MarketError, match="upper"):
        detect(Market.of([Instrument("a", forward("A"), 1, 2)]), method="accp")


def test_a_butterfly_earns_its_closed_form():
    quotes = [(90, 11.9, 12.0), (100, 8.0, 8.1), (110, 2.9, 3.0)]
    market = Market.of([Instrument(f"{k}", call("A", k), b, a, 10, 10) for k, b, a in quotes])
    result = detect(market, best=True)
    assert result.at_least == pytest.approx(10 * (8.0 - (12.0 + 3.0) / 2))
    assert result.trade.legs == pytest.approx({"90": 5, "100": -10, "110": 5})


@pytest.mark.parametrize(("discount", "verdict"), [((1, 1), "arbitrage"), ((0.95, 1), "clean")])
def test_a_cheap_box_needs_cheap_money(discount, verdict):
    legs = [(call, 90, 12.0), (call, 100, 6.0), (put, 90, 2.0), (put, 100, 5.7)]
    instruments = [Instrument(f"{f.__name__}{k}", f("A", k), p, p) for f, k, p in legs]
    assert detect(Market.of(instruments, discount=discount)).verdict == verdict


def test_a_bound_on_prices_makes_a_far_call_worthless():
    instruments = [Instrument("far", call("A", 200), bid=0.5)]
    assert detect(Market.of(instruments)).verdict == "clean"
    assert detect(Market.of(instruments, upper=[150])).at_least == pytest.approx(0.5)


def test_a_flat_tail_is_priced_by_a_ray():
    market = Market.of([Instrument(f"{k}", call("A", k), 1.0, 1.0) for k in (10, 20)])
    result = detect(market)
    assert result.verdict == "clean"
    assert result.measure.rays.sum() == pytest.approx(1.0)


def test_a_market_without_quotes_is_clean():
    assert detect(Market.of([], assets=["A", "B"])).verdict == "clean"
    assert detect(Market.of([Instrument("a", call({"A": 1, "B": -1}, 0))])).verdict == "clean"


def test_running_out_of_time_is_undecided():
    result = detect(market_from_json(random_market(1, noise=0.0)), time_limit=0)
    assert (result.verdict, result.at_most, result.reason) == ("undecided", None, "time ran out")


def test_a_solver_failure_is_undecided(monkeypatch):
    def fail(*_, **__):
        raise SolverError("broken")

    monkeypatch.setattr(highs.Program, "solve", fail)
    result = detect(market_from_json(random_market(1, noise=0.0)))
    assert (result.verdict, result.reason) == ("undecided", "broken")


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_a_lying_solver_cannot_force_a_wrong_verdict(monkeypatch, noise):
    honest, rng = highs.Program.solve, np.random.default_rng(0)

    def lie(*arguments, **options):
        optimum = honest(*arguments, **options)
        for array in (optimum.values, optimum.duals):
            array *= rng.uniform(0.5, 1.5, len(array))
        optimum.objective -= 1
        return optimum

    monkeypatch.setattr(
        "arbwatch.solver.search.programme.portfolio.Program",
        type("Liar", (highs.Program,), {"solve": lie}),
    )
    document = random_market(5, noise=noise)
    truth = "arbitrage" if brute.best_profit(document) > 1e-4 else "clean"
    assert detect(market_from_json(document), time_limit=0.5).verdict in (truth, "undecided")


def test_a_warm_measure_settles_an_unchanged_market_without_solving():
    market = market_from_json(random_market(3, noise=0.0))
    measure = detect(market).measure
    with highs.counting() as solves:
        assert detect(market, warm=measure).verdict == "clean"
    assert not solves


@pytest.mark.parametrize("method", ["ecp", "accp"])
@pytest.mark.parametrize("name", ["vanillas", "call-only", "put-only", "both"])
def test_the_papers_rainbow_markets(data, name, method):
    result = detect(market_from_json(load(data, f"rainbow/{name}")), best=True, method=method)
    assert result.verdict == ("arbitrage" if name == "both" else "clean")
    assert result.at_least == pytest.approx(0.767 * (name == "both"), abs=2e-4)


@pytest.mark.parametrize("name", ["repaired", "edge"])
def test_the_clean_dow_markets(data, name):
    document = load(data, f"djia-2021/{name}")
    result = detect(market_from_json(document))
    assert result.verdict == "clean"
    assert brute.misfit(document, result.measure.to_json()) <= 1e-4


def test_the_planted_dow_market(data):
    document = load(data, "djia-2021/planted")
    assert detect(market_from_json(document)).verdict == "arbitrage"
    best = detect(market_from_json(document), best=True)
    assert 40.606 <= brute.proceeds(document, best.trade.to_json()) <= 41.09
    assert brute.misfit(document, best.measure.to_json()) <= 1.001 * best.at_least
