"""`arbwatch bounds`, on market files and on stored quotes."""

import csv
import json
import re
import shlex
import subprocess
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from arbwatch.daemon.config import Config
from arbwatch.store import revisions, snapshots
from arbwatch.store.database import Database
from tests.daemon.cli.markets import call, calls, cost, pays, price, saved
from tests.market.markets import NOW, butterfly, quote, snapshot

# A call struck at 95 costs at most the mean of its neighbours' asks, (12 + 5.5) / 2, and at least
# 1.5 × the bid at 100 less 0.5 × the ask at 110, or the bid at 90 less 5.
PAYOFF, LOWER, UPPER = json.dumps(call(95)), 6.5, 8.75


@pytest.fixture
def bounds(arbwatch):
    def run(*options, payoff=PAYOFF, market=None, status=0):
        file = saved(market or calls())
        return arbwatch("bounds", file, "--payoff", payoff, *options, status=status)

    return run


def prices(result):
    return result["lower"]["price"], result["upper"]["price"]


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize("method", ["ecp", "accp"])
def test_each_bound_has_its_hedge_and_its_measure(bounds, method):
    market, levels = calls(upper=[200]), np.arange(201.0)
    result = json.loads(bounds("--json", "--method", method, market=market).stdout)
    assert result.keys() == {"lower", "upper", "seconds"}
    assert prices(result) == pytest.approx((LOWER, UPPER), abs=1e-3)
    for name, sign in (("lower", -1), ("upper", 1)):
        side = result[name]
        assert 0 <= side["gap"] <= 1e-3
        assert (
            pays(market, side["trade"], levels) >= sign * np.maximum(levels - 95, 0) - 1e-7
        ).all()
        assert sign * cost(market, side["trade"]) == pytest.approx(side["price"])
        assert price(side["measure"], 95) == pytest.approx(side["price"], abs=1.1e-3)


def test_the_report_gives_both_bounds_and_their_hedges(bounds):
    printed = " ".join(bounds().stdout.split())
    assert "lower bound: 6.500000" in printed
    assert "upper bound: 8.750000" in printed
    assert "buy 0.5 A 90 call 12 buy 0.5 A 100 call 5.5" in printed


def test_sizes_do_not_limit_a_hedge(bounds):
    result = json.loads(bounds("--json", payoff=json.dumps(call(9500, {"A": 100}))).stdout)
    assert prices(result) == pytest.approx((100 * LOWER, 100 * UPPER), abs=1e-3)


def test_a_payoff_that_cannot_be_hedged_is_unbounded(bounds):
    options = {"market": calls(assets=["A", "B"]), "payoff": json.dumps(call(5, "B"))}
    result = json.loads(bounds("--json", "--csv", "out.csv", **options).stdout)
    assert (prices(result), result["upper"]["unbounded"]) == ((0, None), True)
    assert table("out.csv")[0]["upper"] == ""
    assert "upper bound: unbounded" in bounds(**options).stdout


def test_running_out_of_time_is_not_an_error(bounds):
    upper = json.loads(bounds("--json", "--time-limit", 0).stdout)["upper"]
    assert upper["price"] is None or upper["price"] >= UPPER
    assert (upper["unbounded"], upper["reason"]) == (False, "time ran out")


@pytest.mark.parametrize("strikes", ["90:100:5", "90, 95,100"])
def test_a_ladder_as_json_and_csv(bounds, strikes):
    expected = np.array([(90, 11.5, 12), (95, LOWER, UPPER), (100, 5, 5.5)])
    result = json.loads(bounds("--strikes", strikes, "--json", "--csv", "out.csv").stdout)
    rungs = [(rung["strike"], *prices(rung)) for rung in result["ladder"]]
    rows = [[float(row[name]) for name in ("strike", "lower", "upper")] for row in table("out.csv")]
    assert np.array(rungs) == pytest.approx(expected, abs=1e-3)
    assert np.array(rows) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml")])
def test_a_ladder_as_a_table_and_a_chart(bounds, name, start):
    printed = bounds("--strikes", "95,100", "--chart", name).stdout
    assert ["95", "6.500000", "8.750000"] in [line.split()[:3] for line in printed.splitlines()]
    assert Path(name).read_bytes().startswith(start)


def test_a_ladder_sets_every_strike_of_a_best_of(bounds):
    payoff = json.dumps({"type": "best_of_calls", "of": ["A", {"A": 0.5}]})
    (rung,) = json.loads(bounds("--strikes", "95", "--json", payoff=payoff).stdout)["ladder"]
    assert (rung["strike"], *prices(rung)) == pytest.approx((95, LOWER, UPPER), abs=1e-3)


def test_a_market_with_arbitrage_is_refused(bounds):
    assert "arbwatch repair" in bounds("--json", market=calls(7.25), status=2).stderr


@pytest.mark.parametrize(
    ("payoff", "options", "message"),
    [
        ("call", [], "--payoff must be a JSON object"),
        ('{"type": "call", "on": "A"}', [], "strike: this key is required"),
        (json.dumps(call(5, "Z")), [], "'Z'"),
        ('{"type": "cpwa"}', ["--strikes", "1,2"], "has no strike"),
        *(
            (PAYOFF, ["--strikes", strikes], "--strikes: write")
            for strikes in ("", "a", "1:2", "1:2:0", "2:1:1", "0:1e9:1", "0:inf:1", "nan", "1,inf")
        ),
        (PAYOFF, ["--chart", "a.png"], "give --strikes too"),
        (PAYOFF, ["--strikes", "1", "--chart", "a.doc"], "end the name in"),
        (PAYOFF, ["--csv", "absent/a.csv"], "cannot write"),
        (PAYOFF, ["--csv", "./market.json"], "would overwrite"),
        (PAYOFF, ["--strikes", "1,2", "--csv", "a.svg", "--chart", "a.svg"], "would overwrite"),
        (PAYOFF, ["--method", "accp"], "needs bounded prices"),
        (PAYOFF, ["--tolerance", "-1"], "tolerance"),
        (PAYOFF, ["--expiry", "2030-03-21"], "for stored quotes"),
    ],
)
def test_bad_input(bounds, payoff, options, message):
    assert message in bounds(*options, payoff=payoff, status=2).stderr
    assert json.loads(Path("market.json").read_text()) == calls()


@pytest.fixture
def stored(arbwatch, tmp_path):
    """Run `bounds` on a database with a mispriced butterfly in AAA, and two expiries of BBB."""
    Path("desk.toml").write_text("[assumptions]\nrate = [0, 0]\nfee_per_contract = 0\n")
    later = quote("call", 100, 8, 9, underlying="BBB", expiry=date(2030, 6, 21))
    rows = [*butterfly(), quote("call", 100, 4, 5, underlying="BBB"), later]
    config = Config(database=f"sqlite:///{tmp_path / 'arbwatch.db'}")
    with closing(Database(config.database_url())) as database:
        revisions.upgrade(database)
        with database.writing() as connection:
            snapshots.add(connection, snapshot(rows), NOW, from_file=False)

    def run(on, *options, status=0):
        payoff = json.dumps(call(100, on))
        return arbwatch("bounds", "-c", "desk.toml", "--payoff", payoff, *options, status=status)

    return run


def test_stored_quotes_are_repaired_and_dated(stored):
    result = json.loads(stored("aaa", "--json").stdout)
    assert prices(result) == pytest.approx((7, 7), abs=1e-3)
    assert (result["expiry"], result["currency"]) == ("2030-03-21", "USD")
    assert result["quoted_at"] == NOW.isoformat()
    assert "for 2030-03-21, repaired" in stored("AAA").stdout


def test_one_of_several_stored_expiries_must_be_chosen(stored):
    assert "--expiry from 2030-03-21, 2030-06-21" in stored("BBB", status=2).stderr
    result = json.loads(stored("BBB", "--expiry", "2030-06-21", "--json").stdout)
    assert prices(result) == pytest.approx((8, 9), abs=1e-3)


def test_stored_quotes_must_cover_the_payoff(stored):
    assert "no quotes are stored for ZZZ" in stored("ZZZ", status=2).stderr
    assert "no usable quotes for ZZZ" in stored({"AAA": 1, "ZZZ": 1}, status=2).stderr


def test_without_a_market_or_a_database_nothing_is_created(arbwatch, tmp_path):
    assert "name a market file" in arbwatch("bounds", "--payoff", PAYOFF, status=2).stderr
    error = arbwatch("bounds", "--payoff", PAYOFF, "--database", "absent.db", status=2).stderr
    assert "absent.db" in error
    assert not list(tmp_path.iterdir())


def test_the_manuals_examples_run_on_the_manuals_market(arbwatch):
    page = (Path(__file__).parents[3] / "docs" / "solver.md").read_text(encoding="utf-8")
    Path("market.json").write_text(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
    subprocess.run(re.search(r"^sed .*", page, re.MULTILINE)[0], shell=True, check=True)
    for arguments in re.findall(r"^arbwatch (bounds \w+\.json .*)", page, re.MULTILINE):
        arbwatch(*shlex.split(arguments))
    assert len(table("out.csv")) == 9


WORST_OF = {"type": "put_on_min", "of": ["AAA", "BBB"], "strike": 1, "returns": True}
PUTS = """underlying,expiry,type,strike,bid,ask,ask_size,underlying_price,quoted_at,exercise
AAA,2030-03-21,put,100,3.9,4,50,100,2030-01-07T15:00Z,european
BBB,2030-03-21,put,50,2.9,3,500,50,2030-01-07T15:00Z,european
"""


@pytest.fixture
def quoted(arbwatch):
    def run(*options, payoff=WORST_OF, table=PUTS, status=0):
        Path("quotes.csv").write_text(table)
        return arbwatch(
            "bounds", "quotes.csv", "--payoff", json.dumps(payoff), *options, status=status
        )

    return run


def test_a_quote_file_gives_hedges_in_contracts_with_the_fees_apart(quoted):
    result = json.loads(quoted("--notional", 1e6, "--json").stdout)
    hedge = result["upper"]["hedge"]
    legs = [(leg["underlying"], leg["quantity"], leg["price"]) for leg in hedge["legs"]]
    assert legs == [("AAA", pytest.approx(100), 4), ("BBB", pytest.approx(200), 3)]
    assert (hedge["premiums"], hedge["fees"]) == pytest.approx((100_000, 195), abs=0.1)
    assert hedge["cost"] == pytest.approx(1e6 * result["upper"]["price"])
    assert result["lower"]["price"] == pytest.approx((2.9 - 0.0065) / 50, abs=1e-4)
    assert (result["returns"], result["notional"]) == ({"AAA": 100, "BBB": 50}, 1e6)
    printed = " ".join(quoted("--notional", 1e6).stdout.split())
    assert "buy 200 BBB 2030-03-21 50 put 3 130" in printed
    assert "Premiums: pay 100,000.00 USD. Fees: 195.00 USD." in printed
    assert "too small for 1 leg" in printed


def test_a_quote_file_without_expiries_takes_the_payoffs(quoted):
    table = PUTS.replace("expiry,", "").replace("2030-03-21,", "")
    result = json.loads(quoted("--expiry", "2030-03-21", "--json", table=table).stdout)
    assert result["expiry"] == "2030-03-21"


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        (["--notional", "0"], {}, "--notional"),
        (["--notional", "nan"], {}, "--notional"),
        (["--expiry", "2031-01-01"], {}, "choose --expiry from 2030-03-21"),
        (["--csv", "quotes.csv"], {}, "would overwrite"),
        (["--rates", "absent.csv"], {}, "absent.csv"),
        ([], {"payoff": WORST_OF | {"returns": {"AAA": 100}}}, "BBB has no starting price"),
        ([], {"payoff": WORST_OF | {"returns": {"AAA": 0, "BBB": 1}}}, "write true, or"),
        ([], {"payoff": call(5, "ZZZ")}, "no quotes are in the files for ZZZ"),
        ([], {"table": PUTS.replace(",50,2030", ",,2030")}, "no quote gives the price of BBB"),
        ([], {"table": "nothing,here\n1,2\n"}, "quotes.csv"),
    ],
)
def test_bad_input_with_a_quote_file(quoted, options, changes, message):
    assert message in quoted(*options, **changes, status=2).stderr
