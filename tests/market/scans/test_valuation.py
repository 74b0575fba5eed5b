"""Bounds on a payoff from listed quotes, against hedges worked out by hand."""

from datetime import timedelta

import pytest

from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.conventions.payoffs import PayoffSettings
from arbwatch.market.records.batch import Quotes
from arbwatch.market.scans.engine import Rules
from arbwatch.market.scans.valuation import ValuationError, chains_needed, value_payoff
from tests.market.markets import (
    COIN,
    EXPIRY,
    NOW,
    TODAY,
    ago,
    butterfly,
    chains_of,
    plain,
    quote,
)

INDEX = [Basket(symbol="IDX", weights={"AAA": 1, "BBB": 1}, tracking=0)]
ON_SUM = {"type": "call", "on": {"AAA": 1, "BBB": 1}, "strike": 200}
CALLS = [quote("call", 90, 11.9, 12), quote("call", 110, 1.9, 2)]
MEMBERS = [quote("call", 100, 3.9, 4, underlying=name) for name in ("AAA", "BBB")]


def settings(payoff, **changes):
    return PayoffSettings(name="test", payoff=payoff, expiry=EXPIRY, **changes)


def value(payoff, rows, assumptions=None, baskets=()):
    quotes, rules = Quotes.of(chains_of(rows).values()), Rules(assumptions or plain(), baskets)
    return value_payoff(settings(payoff), quotes, rules, NOW)


def call(strike, on="aaa"):
    return {"type": "call", "on": on, "strike": strike}


def test_a_call_between_two_strikes():
    result = value(call(100), CALLS)
    assert (result.lower, result.upper) == pytest.approx((1.9, 7), abs=1e-3)
    assert (result.currency, result.quoted_at) == ("USD", NOW)
    assert result.gap <= 1e-3


def test_hedges_pay_the_fees():
    result = value(call(100), CALLS, plain(fee_per_contract=10))
    assert (result.lower, result.upper) == pytest.approx((1.8, 7.1), abs=1e-3)


def test_a_sold_american_hedge_must_survive_a_dividend():
    rows = [quote("call", 100, 5, 5.1, exercise="american", underlying_price=100)]
    result = value(call(100), rows)
    assert (result.lower, result.upper) == pytest.approx((3, 5.1), abs=1e-3)


def test_a_payoff_that_nothing_covers_has_no_upper_bound():
    assert value(call(100), [quote("put", 100, 4, 5)]).upper is None


def test_a_chain_with_arbitrage_is_repaired_first():
    result = value(call(100), butterfly())
    assert (result.lower, result.upper) == pytest.approx((7, 7), abs=1e-3)


def test_a_basket_tightens_the_bounds_unless_it_cannot_join():
    index = quote("call", 200, 6, 6.5, underlying="IDX")
    joined = value(ON_SUM, [*MEMBERS, index], baskets=INDEX)
    assert (joined.lower, joined.upper) == pytest.approx((6, 6.5), abs=1e-3)
    alone = value(ON_SUM, [*MEMBERS, index | {"quoted_at": ago(hours=2)}], baskets=INDEX)
    assert (alone.lower, alone.upper) == pytest.approx((0, 8), abs=1e-3)


@pytest.mark.parametrize(
    ("payoff", "rows", "message"),
    [
        (ON_SUM, CALLS, "no usable quotes for BBB"),
        (ON_SUM, [*MEMBERS, quote("call", 200, 9, 10, underlying="IDX")], "joint arbitrage"),
        (call(1, "BTC"), [quote("call", 100, 0.1, 0.2, **COIN)], "coin-settled"),
    ],
)
def test_quotes_that_cannot_bound_a_payoff_say_why(payoff, rows, message):
    with pytest.raises(ValuationError, match=message):
        value(payoff, rows, baskets=INDEX)


@pytest.mark.parametrize(
    ("listed", "asked", "used"),
    [(["am", "pm"], None, "pm"), (["am", "pm"], "am", "am"), (["am", "18:00"], None, "18:00")],
)
def test_the_days_last_settlement_is_the_default(listed, asked, used):
    chains = chains_of([quote("call", 100, 4, 5, settlement=each) for each in listed])
    payoff = settings(call(100), settlement=asked)
    keys = chains_needed(payoff, Quotes.of(chains.values()), Rules(plain()))
    assert [key.settlement for key in keys] == [used]


def test_a_later_american_option_bounds_a_payoff_of_a_day_that_is_not_listed():
    later = quote("call", 100, 4, 5, exercise="american", expiry=EXPIRY + timedelta(3))
    result = value(call(100), [later])
    assert (result.lower, result.upper) == pytest.approx((0, 5), abs=1e-3)


def test_a_rolling_expiry_is_the_first_far_enough_off_that_all_assets_have():
    days = {"AAA": (29, 31, 38), "BBB": (29, 38, 45)}
    chains = chains_of(
        [
            quote("call", 100, 4, 5, underlying=name, expiry=TODAY + timedelta(day))
            for name in days
            for day in days[name]
        ]
    )

    def rolled(payoff, expiry, waited=0):
        rolling = PayoffSettings(name="test", payoff=payoff, expiry=expiry)
        series = Quotes.of(chains.values()).series
        return (rolling.dated(series, TODAY + timedelta(waited)).expiry - TODAY).days

    assert [rolled(call(100), "30d"), rolled(call(100), "30 D", 2)] == [31, 38]
    assert [rolled(ON_SUM, "30d"), rolled(ON_SUM, "40d"), rolled(ON_SUM, "99d")] == [38, 45, 99]


@pytest.mark.parametrize("expiry", ["soon", "30", "-3d", "30h", 30, "2030-02-30"])
def test_an_expiry_is_a_date_or_so_many_days(expiry):
    with pytest.raises(ValueError, match="write a date"):
        PayoffSettings(name="test", payoff=call(100), expiry=expiry)
