"""Funds against their members: later options, shares and cash, holdings files, and tickets."""

import math
from datetime import timedelta

import pytest

from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.findings.verification import verify
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.reference import Holding, Reference
from arbwatch.market.scans import engine
from arbwatch.market.scans.joints import cover_search
from arbwatch.market.scans.joints.baskets import cover_ladder
from arbwatch.market.scans.joints.joint import scan_joints
from tests.market.funds.funds import LATER, from_file, held, joints
from tests.market.markets import (
    EXPIRY,
    NOW,
    TODAY,
    ago,
    american,
    black,
    chains_of,
    fair_chain,
    plain,
    quote,
    shares,
)

TYPED = [Basket(symbol="FUND", weights={"AAA": 1, "BBB": 1}, tracking=0)]
ASKS = {100: 7.0, 105: 3.5, 110: 1.0}
HALVES = held(("AAA", 1000, 0.5), ("BBB", 1000, 0.5))


def member(name, kind="call", strike=100, ask=4.0, **terms):
    return american(kind, strike, None, ask, underlying=name, **{"underlying_price": 100} | terms)


def fund(bid, kind="call", strike=200, **terms):
    return quote(kind, strike, bid, None, **{"underlying": "FUND", "underlying_price": 200} | terms)


def only(rows, baskets=TYPED, assumptions=None, **more):
    (scan,) = joints(rows, baskets, assumptions, **more)
    if scan.finding:
        assert verify(scan.finding.evidence, scan.finding.trade).holds
    return scan


def orders(scan):
    return [(leg.underlying, leg.type, leg.quantity) for leg in scan.finding.trade.legs]


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("baskets", [TYPED, from_file()], ids=["typed", "file"])
def test_a_later_american_option_covers_a_member(kind, baskets):
    members = [member("AAA", kind), member("BBB", kind, ask=5.0, expiry=LATER)]
    calm, rich = (only([*members, fund(bid, kind)], baskets, reference=HALVES) for bid in (8.9, 10))
    assert (calm.verdict, calm.headroom) == ("clean", pytest.approx(0.1))
    assert (rich.finding.grade, rich.finding.trade.profit) == ("executable", pytest.approx(1000))
    assert orders(rich) == [("FUND", kind, -10), ("AAA", kind, 10), ("BBB", kind, 10)]
    assert "this expiry cover 50.0% of FUND, later American options 50.0%" in rich.notes["cover"]


@pytest.mark.parametrize(
    "terms", [{"expiry": LATER, "exercise": "european"}, {"expiry": EXPIRY - timedelta(1)}]
)
def test_a_later_european_or_an_earlier_option_covers_nothing(terms):
    scan = only([member("AAA"), member("BBB", **terms), fund(20)])
    assert scan.verdict == "clean"
    assert (scan.quotes, scan.unused) == (2, 0)
    assert "BBB (50.00%)" in scan.notes["without options"]


def test_a_morning_index_meets_the_options_that_settle_that_afternoon():
    finding = only([member("AAA"), member("BBB"), fund(9, settlement="am")]).finding
    assert (finding.grade, finding.trade.profit) == ("executable", pytest.approx(1000))
    assert "At 2030-03-21 13:30 UTC, trade the underlying" in " ".join(finding.trade.notes.values())


def test_shares_cover_a_call_and_page_only_if_they_are_quoted():
    rows = [member("AAA", strike=190, ask=0.1), fund(101.1, strike=190)]
    quoted = only([*rows, shares(99.9, 100, underlying="BBB")])
    assert (quoted.finding.grade, quoted.finding.trade.profit) == (
        "executable",
        pytest.approx(1000),
    )
    assert ("BBB", "stock", 1000) in orders(quoted)
    priced = only([*rows, member("BBB", expiry=EXPIRY - timedelta(7))])
    assert priced.finding.grade == "indicative"
    assert "which is no quote" in priced.finding.reason
    assert priced.indicators["weight_covered"] == pytest.approx(0.5)


def test_cash_covers_a_put():
    rows = [member("AAA", "put"), member("BBB"), fund(0, "put", strike=110)]
    calm, rich = (only([*rows[:2], rows[2] | {"bid": bid}]) for bid in (13.9, 15))
    assert calm.verdict == "clean"
    assert (rich.finding.trade.cash, rich.finding.trade.profit) == pytest.approx((10_000, 1000))


@pytest.mark.parametrize(("kind", "cover"), [("call", 8 + 2), ("put", 8 * 0.99)])
def test_the_funds_cash_moves_its_strikes(kind, cover):
    """On the members alone, both are struck at 198."""
    reference = held(
        ("AAA", 1000, 100 / 202),
        ("BBB", 1000, 100 / 202),
        other=[Holding("-", None, 2 / 202, None, "cash")],
    )
    rows = [member("AAA", kind), member("BBB", kind), fund(7, kind, underlying_price=202)]
    scan = only(rows, from_file(), reference=reference)
    assert scan.headroom == pytest.approx(cover - 7)


def test_every_expiry_gets_a_verdict_and_the_ticker_may_be_spelled_otherwise():
    days = [EXPIRY - timedelta(7), EXPIRY, LATER, LATER + timedelta(300)]
    rows = [member("BRK/B"), member("BBB", expiry=LATER), *(fund(7, expiry=day) for day in days)]
    scans = joints(rows, from_file(), reference=held(("BRK.B", 10, 0.5), ("BBB", 10, 0.5)))
    assert [scan.verdict for scan in scans] == ["clean"] * 4
    assert [scan.indicators["weight_covered"] for scan in scans] == [1, 1, 0.5, 0]


def test_a_members_options_count_on_every_venue():
    rows = [member("AAA", venue="north", ask=6.0), member("AAA", venue="south"), member("BBB")]
    scans = joints([*rows, fund(9)], TYPED)
    (finding,) = (scan.finding for scan in scans if scan.key.name == "FUND")
    assert [leg.venue for leg in finding.trade.legs] == ["", "south", ""]


def test_a_root_from_a_merger_is_no_cover():
    scan = only([member("AAA"), member("AAA", root="OLD", ask=1.0), member("BBB"), fund(7)])
    assert scan.verdict == "clean"
    assert "OLD" in scan.notes["other roots"]


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        (held(("AAA", 10, 0.5), ("BBB", 10, 0.5), as_of=TODAY - timedelta(30)), "30 days older"),
        (held(("AAA", 10, None), ("BBB", 10, None), as_of=None), "add a date"),
        *(
            (held(("AAA", 5e3, 0.5), ("BBB", 5e3, 0.5), other=[line]), "X may be a large position")
            for line in (
                Holding("X", 20, 0.0, 6000, "future"),
                Holding("X", 20, 0.0, None, "future"),
                Holding("X", -500, None, 100, "other"),
            )
        ),
        (held(("AAA", 10, 0.48), ("BBB", 10, 0.48)), "add up to only 96.0%"),
        (held(("AAA", 10, 0.5), ("BBB", 10, 0.5), fund="XLE"), "holdings of XLE, not of FUND"),
        (
            held(("AAA", 10, 0.2), ("BBB", 5, 0.4), ("CCC", 5, 0.4)),
            "weight of AAA (× 4) has jumped",
        ),
        (held(("AAA", 10, None, 25), ("BBB", 5, None, 100), ("CCC", 5, None, 100)), "AAA (× 4)"),
        (held(("AAA", 10, 0.5), ("BBB", 10, 0.4999), ("ZZZ", 1, 0.0001)), "no quote matches ZZZ"),
    ],
)
def test_a_stale_or_wrong_file_lowers_the_grade_and_hides_nothing(reference, words):
    rows = [*(member(name, "put") for name in ("AAA", "BBB", "CCC")), fund(9, "put")]
    scan = only(rows, from_file(), reference=reference)
    assert scan.finding.grade == "indicative"
    assert words in scan.finding.reason
    assert words in scan.notes["holdings"]


@pytest.mark.parametrize(
    "lines",
    [
        [("AAA", 300, None), ("BBB", 100, None)],
        [("AAA", None, 0.75), ("BBB", None, 0.25)],
        [("AAA", None, 0.73, 90), ("BBB", None, 0.73 / 2.7, 100)],
    ],
    ids=["shares", "weights", "weights at the file's prices"],
)
def test_a_finding_keeps_the_weights_that_it_used(lines):
    finding = only(
        [member("AAA"), member("BBB"), fund(9)], from_file(), reference=held(*lines)
    ).finding
    assert finding.evidence["listings"][0]["weights"] == pytest.approx({"AAA": 1.5, "BBB": 0.5})
    assert f"fund.csv of {TODAY}" in finding.assumptions["holdings"]
    assert finding.grade == "executable"


def test_a_fund_pages_only_once_its_tracking_is_stated():
    baskets = [Basket(symbol="FUND", holdings="fund.csv")]
    finding = only([member("AAA"), member("BBB"), fund(9)], baskets, reference=HALVES).finding
    assert finding.grade == "indicative"
    assert "`tracking`" in finding.reason


@pytest.mark.parametrize(
    ("rows", "reference", "reason"),
    [
        ([fund(9)], HALVES, "no member in fund.csv has quotes"),
        ([member("AAA"), fund(9)], Reference(digest="none"), "have not been read"),
        (
            [member("AAA"), fund(9, underlying_price=None)],
            HALVES,
            "no quote gives the price of FUND",
        ),
        ([member("AAA"), fund(9)], held(("AAA", 1, None), ("ZZZ", 1, None)), "ZZZ has no quote"),
        ([member("AAA", quoted_at=ago(hours=2)), member("BBB"), fund(9)], HALVES, "2 hours older"),
    ],
)
def test_a_fund_that_cannot_be_looked_at_is_skipped(rows, reference, reason):
    scan = only(rows, from_file(), reference=reference)
    assert scan.verdict == "skipped"
    assert reason in scan.reason


@pytest.mark.parametrize(("weight", "verdict"), [(0.05, "clean"), (0.5, "skipped")])
def test_only_a_small_members_failed_scan_leaves_the_fund_its_verdict(weight, verdict):
    baskets = [Basket(symbol="FUND", weights={"AAA": 2 - 2 * weight, "BBB": 2 * weight})]
    rows = [member("AAA"), member("BBB"), member("BBB", expiry=LATER), fund(7)]
    quotes, rules = Quotes.of(chains_of(rows).values()), engine.Rules(plain(), baskets)
    scans = {each.scan.key: each for each in engine.chain_scans(quotes, rules, NOW)}
    del scans[quotes.keys[1]]
    scan = next(scan_joints(engine.plan(quotes, rules), scans, plain(), NOW, 60)).scan
    assert scan.verdict == verdict
    assert "BBB" in (scan.reason or scan.notes["unfinished"])


@pytest.mark.parametrize("most_offers", [0, 100])
def test_the_members_can_be_one_wing_of_the_funds_butterfly(monkeypatch, most_offers):
    monkeypatch.setattr(cover_search, "_MOST_OFFERS", most_offers)
    rows = [member(name, strike=k, ask=ask) for name in ("AAA", "BBB") for k, ask in ASKS.items()]
    rows += [fund(9.5), fund(None, strike=180) | {"ask": 20}]
    assert only(rows).verdict == "clean"
    rows[-2] |= {"bid": 11.5}
    assert only(rows).at_least == pytest.approx(500)


@pytest.mark.parametrize(("least", "verdict"), [(15, "arbitrage"), (25, "clean")])
def test_two_small_edges_count_together_within_the_members_sizes(least, verdict):
    rows = [member("AAA", size=2), member("BBB", size=2, expiry=LATER)]
    rows += [fund(8.1, size=1), fund(8.1, strike=201, size=1), fund(8.1, strike=202, size=1)]
    assert only(rows, assumptions=plain(min_profit=least)).verdict == verdict


def test_a_basket_that_moved_after_its_members_were_quoted_does_not_page():
    members = [member(name, quoted_at=ago(seconds=40)) for name in ("AAA", "BBB")]
    still, moved = (only([*members, fund(9, underlying_price=it)]).finding for it in (200, 203))
    assert (still.grade, moved.grade) == ("executable", "indicative")
    assert "may have moved" in moved.reason


def test_the_main_trade_sells_every_option_that_earns_and_the_simple_one_the_best():
    rows = [member(name, kind, size=15) for name in ("AAA", "BBB") for kind in ("call", "put")]
    scan = only([*rows, fund(10), fund(9.5, strike=201), fund(9, "put")])
    main, simple = scan.finding.trade, scan.finding.simple
    assert (scan.finding.grade, simple.profit) == ("executable", pytest.approx(2000))
    assert (main.profit, scan.at_least) == pytest.approx((2000 + 750 + 1000,) * 2)
    assert verify(scan.finding.evidence, simple).holds


def rounded(weights, rows, bid, size):
    baskets = [Basket(symbol="FUND", weights=weights, tracking=0)]
    price = 100 * sum(weights.values())
    return only([*rows, fund(bid, strike=price, size=size, underlying_price=price)], baskets)


def test_a_ticket_rounds_each_member_up():
    scan = rounded({"AAA": 0.37, "BBB": 0.63}, [member("AAA"), member("BBB")], 6, size=10)
    assert orders(scan) == [("FUND", "call", -10), ("AAA", "call", 4), ("BBB", "call", 7)]
    assert (scan.finding.grade, scan.finding.trade.profit) == ("executable", pytest.approx(1600))


def test_a_few_shares_top_up_a_member_where_a_contract_would_cost_more():
    rows = [member("AAA"), member("BBB"), shares(99.9, 100, underlying="AAA")]
    scan = rounded({"AAA": 0.302, "BBB": 0.7}, rows, 6, size=10)
    assert orders(scan)[1:3] == [("AAA", "stock", 2), ("AAA", "call", 3)]
    assert scan.finding.trade.profit == pytest.approx(6000 - 4000 - 200)


def test_an_edge_that_rounding_eats_is_only_indicative():
    scan = rounded({"AAA": 0.37, "BBB": 0.63}, [member("AAA"), member("BBB")], 4.2, size=1)
    assert (scan.finding.grade, scan.at_least) == ("indicative", pytest.approx(20))
    assert not scan.finding.trade.whole


def test_without_sizes_the_ticket_is_the_smallest_that_keeps_half_of_the_edge():
    rows = [member("AAA", size=None), member("BBB", size=None)]
    scan = rounded({"AAA": 0.25, "BBB": 0.75}, rows, 4.5, size=None)
    assert [leg.quantity for leg in scan.finding.simple.legs] == [-4, 1, 3]
    assert (scan.finding.grade, scan.finding.trade.profit) == ("indicative", pytest.approx(50))
    assert verify(scan.finding.evidence, scan.finding.simple).holds


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (
            [member("AAA", strike=80, ask=2.0, expiry=LATER), member("BBB"), fund(7)],
            "the ask of 2 for AAA 2030-04-18 80 call is below its exercise value",
        ),
        (
            [
                member("AAA") | {"bid": 3.9},
                member("AAA", ask=1.0, expiry=LATER),
                member("BBB"),
                fund(7),
            ],
            "the ask of 1 for AAA 2030-04-18 100 call is below the bid of 3.9",
        ),
        (
            [
                *(member(name, strike=50, ask=50.1) for name in ("AAA", "BBB")),
                fund(103, strike=100),
                quote("put", 100, None, 0.1, underlying="FUND", underlying_price=200),
            ],
            "the bid of 103 for FUND 2030-03-21 100 call is above what put-call parity allows",
        ),
    ],
)
def test_a_trade_that_needs_a_faulty_quote_says_so(rows, fault):
    finding = only(rows).finding
    assert (finding.grade, finding.suspect) == ("indicative", True)
    assert fault in finding.reason


def test_a_faulty_quote_does_not_hide_a_trade_on_sound_ones():
    stale = member("AAA", strike=80, ask=2.0, expiry=LATER)
    finding = only([stale, member("AAA"), member("BBB"), fund(9)]).finding
    assert (finding.grade, finding.trade.profit) == ("executable", pytest.approx(1000))


def test_a_quote_that_its_own_chain_refutes_makes_no_joint_finding():
    rows = [*fair_chain("AAA"), *fair_chain("BBB"), *fair_chain("FUND", 200, 0.08)]
    rows[2] |= {"bid": None, "ask": 0.01}
    scan = only(rows)
    assert scan.verdict == "clean"
    assert "AAA 2030-03-21 100 call" in scan.notes["faulty quotes"]


@pytest.mark.parametrize("correlation", [0.2, 0.6, 0.95])
def test_the_indicators_recover_what_made_the_quotes(correlation):
    deviation = math.sqrt(0.05**2 + 0.075**2 + 2 * correlation * 0.05 * 0.075)
    rows = [
        *fair_chain("AAA"),
        *fair_chain("BBB", deviation=0.15),
        *fair_chain("FUND", 200, deviation),
    ]
    prices = {"AAA": 100, "BBB": 100, "FUND": 200}
    scan = only([row | {"underlying_price": prices[row["underlying"]]} for row in rows])
    cover = black("call", 100, 100, 0.1) + black("call", 100, 100, 0.15) + 0.04
    ratio = (black("call", 200, 200, deviation) - 0.04) / cover
    expected = {"cover_ratio": ratio, "implied_correlation": correlation, "weight_covered": 1}
    assert scan.indicators == pytest.approx(expected, abs=0.005)


def test_the_ladder_gives_each_strikes_cover_and_its_hedge():
    rows = [member("AAA"), member("AAA", strike=110, ask=1.0), member("BBB", expiry=LATER)]
    rows += [fund(7), fund(None, strike=205) | {"ask": 6}]
    quotes, rules = Quotes.of(chains_of(rows).values()), engine.Rules(plain(), TYPED)
    scans = {each.scan.key: each for each in engine.chain_scans(quotes, rules, NOW)}
    ladder = cover_ladder(engine.plan(quotes, rules)[0], scans, plain())
    assert ladder.rungs == (("call", 200, 7, None, 8), ("call", 205, None, 6, 6.5))
    hedge = ladder.hedge("call", 205)
    assert [(leg.strike, leg.quantity) for leg in hedge.legs] == [(100, 0.5), (110, 0.5), (100, 1)]
    assert (hedge.cost, ladder.hedge("put", 205)) == (pytest.approx(650), None)


@pytest.mark.parametrize(("bid", "verdict"), [(103.6, "clean"), (104.3, "arbitrage")])
def test_european_members_cover_an_american_fund_when_carried(bid, verdict):
    """AAA's shares at 100 and BBB's 100 call at 4 cover the fund's 100 call."""
    calls = [
        quote("call", 150, 0.01, 0.05, underlying="AAA"),
        quote("call", 100, 3.9, 4, underlying="BBB"),
    ]
    held = [shares(99.9, 100, underlying=name) for name in ("AAA", "BBB")]
    sold = american("call", 100, bid, bid + 1, underlying="FUND", underlying_price=200.0)
    scan = only([*calls, *held, sold], assumptions=plain(unknown_dividend=0))
    assert (scan.verdict, scan.headroom) == (verdict, pytest.approx(104 - bid))
