import json
from datetime import UTC, datetime

import pytest

from arbwatch.ingest import write_quotes
from tests.daemon import quotes
from tests.daemon.european import RATE, VOL, european

NOW = datetime(2026, 3, 2, 21, tzinfo=UTC)
DAYS = (30, 120, 240)
FREE = "[assumptions]\nfee_per_contract = 0\nrate = [0.0, 0.0]\n"
BASKET = '[[baskets]]\nsymbol = "IDX"\nweights = { AAA = 1, BBB = 1 }\ntracking = 0\n'


@pytest.fixture
def files(tmp_path):
    write_quotes(quotes.table(*(european(it, NOW) for it in DAYS)), tmp_path / "euro.csv")
    write_quotes(quotes.table(quotes.chain("AAA", planted=True)), tmp_path / "planted.csv")
    write_quotes(quotes.table(*quotes.basket()), tmp_path / "basket.csv")
    (tmp_path / "rates.csv").write_text("Date,1 Mo,1 Yr\n2026-03-02,4.0,4.0\n")
    (tmp_path / "free.toml").write_text(FREE + BASKET)


def document(arbwatch, *arguments):
    return json.loads(arbwatch("inspect", *arguments, "--json").stdout)


def test_it_recovers_what_made_the_quotes(arbwatch, files):
    found = document(arbwatch, "euro", "euro.csv", "--rates", "rates.csv")
    assert found["market"]["expiry"] == "2026-04-01"
    assert len(found["strikes"]) == 10
    for row in found["strikes"]:
        assert row["vol"] == pytest.approx(VOL, abs=2e-3)
        assert row["lower"] <= row["ask"]
        assert row["bid"] <= row["upper"]
    for days, expiry in zip(DAYS, found["expiries"], strict=True):
        assert expiry["days"] == pytest.approx(days, abs=0.1)
        assert expiry["indicators"]["rate"] == pytest.approx(RATE, abs=1e-3)
        assert expiry["curve_rate"] == pytest.approx(0.04, abs=1e-3)
    for words in (("EURO 2026-06-30",), ("EURO", "--expiry", "2026-06-30")):
        assert document(arbwatch, *words, "euro.csv")["market"]["quotes"] == 10


def test_a_quote_outside_its_range_is_marked(arbwatch, files):
    [row] = document(arbwatch, "AAA", "planted.csv", "-c", "free.toml", "--strike", 100)["strikes"]
    assert (row["bid"], row["upper"]) == (7.2, pytest.approx((12.05 + 1.55) / 2))
    lines = arbwatch("inspect", "AAA", "planted.csv", "-c", "free.toml").stdout.splitlines()
    [line] = (line.split() for line in lines if line.split()[:2] == ["call", "100"])
    assert (line[2:4], line[-2:]) == (["7.20", "7.30"], ["6.80", "!"])


def test_a_basket_shows_its_cover_and_the_hedge_for_a_strike(arbwatch, files):
    arguments = ("IDX", "basket.csv", "-c", "free.toml", "--strike", 200)
    found = document(arbwatch, *arguments)
    [row], [hedge] = found["strikes"], found["hedges"]
    assert (row["upper"], row["ratio"]) == pytest.approx((2 * 5.05, 9.75 / 10.1), abs=0.01)
    assert hedge["cost"] == pytest.approx(100 * row["upper"])
    held = {(leg["underlying"], leg["strike"]): leg["quantity"] for leg in hedge["legs"]}
    assert held == pytest.approx({("AAA", 100): 1, ("BBB", 100): 1})
    assert f"AAA {quotes.EXPIRY} 100 call" in arbwatch("inspect", *arguments).stdout
    assert document(arbwatch, "IDX single", *arguments[1:])["hedges"] == []


def test_the_database_gives_what_the_file_does(arbwatch, files):
    arbwatch("scan", "euro.csv", "--database", "kept.db")
    stored = document(arbwatch, "EURO", "--database", "kept.db")
    assert stored["strikes"] == document(arbwatch, "EURO", "euro.csv")["strikes"]
    assert "under the default" in arbwatch("inspect", "EURO", "--database", "kept.db").stdout


def test_a_chart_is_written_whole_or_not_at_all(arbwatch, files, tmp_path, monkeypatch):
    arguments = ("inspect", "EURO", "euro.csv", "--rates", "rates.csv", "--chart", "euro.svg")
    arbwatch(*arguments)
    drawn, before = (tmp_path / "euro.svg").read_text(), set(tmp_path.iterdir())
    assert all(words in drawn for words in ("from bid to ask", "Box rate", "reference curve"))

    def run_out_of_room(figure, file, **options):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", run_out_of_room)
    assert "No space left" in arbwatch(*arguments, status=2).stderr
    assert ((tmp_path / "euro.svg").read_text(), set(tmp_path.iterdir())) == (drawn, before)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("EUR", "euro.csv"), "try EURO"),
        (("EURO", "euro.csv", "--expiry", "2026-04-02"), "2026-04-01, 2026-06-30, 2026-10-28"),
        (("EURO", "euro.csv", "--strike", "101"), "the nearest strikes are 95, 100, 105 and 110"),
        (("EURO", "euro.csv", "--chart", "euro.bmp"), "--chart: end the name in"),
        (("euro.csv",), "name the market and then a quote file"),
        (("", "euro.csv"), "the quotes are of EURO"),
    ],
)
def test_a_mistake_is_answered_with_what_would_work(arbwatch, files, arguments, words):
    assert words in arbwatch("inspect", *arguments, status=2).stderr
