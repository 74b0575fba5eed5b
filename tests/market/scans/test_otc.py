"""Every OTC quote meets what it could trade against, or says that it met nothing."""

from datetime import timedelta

import pytest

from arbwatch.market.findings.verification import verify
from tests.market.funds.funds import LATER, joints
from tests.market.markets import (
    EXPIRY,
    ago,
    american,
    judged,
    otc,
    plain,
    quote,
    shares,
)

CALL = {"type": "call", "on": "AAA", "strike": 100}
SPREAD = {"type": "call", "on": {"AAA": 1, "BBB": -1}, "strike": 0}
WORST_OF = {"type": "put_on_min", "of": ["AAA", "BBB"], "strike": 1}


def by_name(rows):
    scans = {scan.key.name: scan for scan in joints(rows, [])}
    for finding in filter(None, (scan.finding for scan in scans.values())):
        assert verify(finding.evidence, finding.trade).holds
    return scans


@pytest.mark.parametrize(
    ("cover", "profit"),
    [
        (american("call", 100, 3, 4, expiry=LATER, underlying_price=100), 5000),
        (american("call", 100, 3, 4, underlying_price=100, settlement="pm", venue="north"), 5000),
        (shares(7.9, 8), 1000),
    ],
    ids=["a later option", "another venue", "shares"],
)
def test_an_otc_call_is_covered_by(cover, profit):
    dearer = american("call", 100, 3, 20, venue="east", underlying_price=100)
    rows = [otc(CALL, 9, 10), cover, *([dearer] if cover.get("venue") else [])]
    assert by_name(rows)["DESK"].finding.trade.profit == pytest.approx(profit)


@pytest.mark.parametrize(
    ("terms", "outcome"),
    [
        ({"expiry": LATER, "underlying_price": 100}, "executable"),
        ({"expiry": LATER}, "indicative"),
        ({"underlying_expiry": LATER, "underlying_price": 100}, "indicative"),
        ({"expiry": LATER, "underlying_expiry": LATER, "underlying_price": 100}, "skipped"),
    ],
)
def test_an_option_that_may_be_on_a_future_never_pages_against_the_asset(terms, outcome):
    scan = by_name([otc(CALL, 9, 10), american("call", 100, 3, 4, **terms)])["DESK"]
    assert (scan.finding.grade if scan.finding else scan.verdict) == outcome


def test_tickers_match_in_any_spelling():
    rows = [otc(CALL | {"on": "brk-b"}, 9, 10), quote("call", 100, 3, 4, underlying="BRK.B")]
    assert by_name(rows)["DESK"].finding.trade.profit == pytest.approx(5000)


def test_two_dealers_that_cross_make_one_finding_under_the_one_that_is_sold_to():
    scans = by_name([otc(SPREAD, 2, 2.2, book="LOW"), otc(SPREAD, 4, 4.2, book="HIGH")])
    assert scans["HIGH"].finding.trade.profit == pytest.approx(1800)
    assert scans["LOW"].verdict == "clean"
    assert "HIGH" in scans["LOW"].notes["other markets"]


def test_a_trade_that_sells_to_two_dealers_is_found():
    straddle = {
        "type": "cpwa",
        "terms": [
            {"sign": 1, "pieces": [{"on": "AAA", "plus": -100}, {"on": {"AAA": -1}, "plus": 100}]}
        ],
    }
    rows = [otc(CALL, 5, None, book="A"), otc(CALL | {"type": "put"}, 5, None, book="B")]
    scans = by_name([*rows, otc(straddle, None, 9, book="C")])
    (finding,) = filter(None, (scan.finding for scan in scans.values()))
    assert finding.trade.profit == pytest.approx(1000)


def test_arbitrage_among_the_listed_options_is_not_the_dealers():
    crossed = [quote("call", 100, 3, 4, venue="north"), quote("call", 100, 5, 6, venue="south")]
    scans = by_name([*crossed, otc(CALL | {"type": "put"}, 1, 9)])
    assert (scans["AAA"].verdict, scans["DESK"].verdict) == ("arbitrage", "clean")


@pytest.mark.parametrize(
    ("listed", "words"),
    [
        ([quote("call", 100, 3, 4, settlement="am")], "AAA (nearest listed: 2030-03-21 am)"),
        (
            [quote("call", 100, 3, 4, expiry=EXPIRY + timedelta(days)) for days in (-9, -7, 7, 9)],
            "2030-03-14 pm and 2030-03-28 pm",
        ),
        ([quote("call", 100, 3, 4, currency="EUR")], "2030-03-21 pm in EUR"),
        ([quote("call", 100, 3, 4, underlying="AAB")], "check the spelling"),
        ([quote("call", 100, 3, 4, quoted_at=ago(hours=2))], "2 hours older"),
    ],
)
def test_a_quote_that_met_nothing_is_skipped_with_the_reason(listed, words):
    scan = by_name([*listed, otc(CALL, 500, 510)])["DESK"]
    assert scan.verdict == "skipped"
    assert words in scan.reason


def test_one_quote_of_several_that_met_nothing_is_set_aside():
    rows = [quote("call", 100, 3, 4), otc(CALL, 3, 4), otc(CALL | {"on": "ZZZ"}, 3, 4, symbol="Z")]
    scan = by_name(rows)["DESK"]
    assert (scan.verdict, scan.quotes, scan.unused) == ("clean", 2, 1)
    assert [(each.quote, each.reason) for each in scan.set_aside] == [
        ("DESK 2030-03-21 Z", "unmatched")
    ]


@pytest.mark.parametrize(
    ("returns", "grade"), [({"AAA": 100, "bbb": 50}, "executable"), (True, "indicative")]
)
def test_a_worst_of_on_returns_is_covered_by_both_puts(returns, grade):
    puts = [
        quote("put", 100, None, 4, 1000, underlying_price=100),
        quote("put", 50, None, 3, 1000, underlying="BBB", underlying_price=50),
    ]
    row = otc(WORST_OF | {"returns": returns}, 0.11, None, size=1, multiplier=1e6)
    finding = by_name([*puts, row])["DESK"].finding
    assert (finding.grade, finding.trade.profit) == (grade, pytest.approx(10_000, abs=0.1))
    assert sorted(leg.quantity for leg in finding.trade.legs) == [-1, 100, 200]


def test_returns_need_their_starting_prices():
    scan = by_name([quote("put", 100, None, 4), otc(WORST_OF | {"returns": True}, 0.1, 0.2)])[
        "DESK"
    ]
    assert scan.verdict == "skipped"
    assert "no quote gives the price of AAA" in scan.reason


def test_each_quote_gets_the_range_that_the_listed_ones_leave_it():
    rows = [quote("call", 90, 11.9, 12), quote("call", 110, 1.9, 2), otc(CALL, 5, 8, symbol="A")]
    rows.append(otc(SPREAD | {"on": {"BBB": 1, "AAA": -1}}, 1, None, symbol="B"))
    scans = judged(rows, plain(), ranges=True).markets().values()
    first, second = next(scan.ranges for scan in scans if scan.key.name == "DESK")
    assert (first.bid, first.ask, first.lower, first.upper) == pytest.approx(
        (5, 8, 1.9, 7), abs=0.01
    )
    assert (second.quote, second.lower, second.upper) == ("DESK 2030-03-21 B", 0, None)
