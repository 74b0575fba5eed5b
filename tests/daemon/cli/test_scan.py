import json
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from arbwatch.ingest import write_quotes
from tests.daemon.harness import COMMAND, DROP
from tests.daemon.quotes import BASKET, BUTTERFLY_PROFIT, EXPIRY, basket, chain, table
from tests.servers import free_port

COUNTS = "SELECT " + ", ".join(
    f"(SELECT count(*) FROM {view})" for view in ("snapshots", "scans", "findings")
)


def verdicts(result):
    return {(it["name"], it["kind"]): it["verdict"] for it in json.loads(result.stdout)["markets"]}


def test_the_papers_five_chains_and_its_clean_joint_market(data, tmp_path):
    command = [*COMMAND, "scan", "-c", data / "djia-2021" / "paper.toml", "--json"]
    done = subprocess.run(command, capture_output=True, cwd=tmp_path, check=True)
    report = json.loads(done.stdout)
    found = [it for it in report["markets"] if it["verdict"] != "clean"]
    totals = {"CVX": 0.06, "IBM": 1.99, "MMM": 0.19, "VZ": 0.3675, "WMT": 0.18}
    assert {it["name"]: it["repair"]["total"] for it in found} == pytest.approx(totals, abs=1e-4)
    profits = {it["name"]: it["profit"]["at_least"] / 100 for it in found}
    assert profits.pop("CVX") > totals.pop("CVX")  # its outliers are a far larger arbitrage
    assert profits == pytest.approx(totals, abs=1e-4)
    assert [it["name"] for it in report["markets"] if it["kind"] == "joint"] == ["DIA"]
    assert (report["quotes_read"], len(report["markets"])) == (2166, 32)
    assert (done.stderr, list(tmp_path.iterdir())) == (b"", [])


def test_without_a_database_a_scan_leaves_nothing_behind(arbwatch, tmp_path):
    write_quotes(table(chain("AAA", planted=True)), tmp_path / "q.csv")
    result = arbwatch("scan", "q.csv", "--trades")
    assert f"{BUTTERFLY_PROFIT:.2f} USD" in result.stdout
    assert f"AAA {EXPIRY} 100 call" in result.stdout
    assert "not stored" not in result.stderr
    (tmp_path / "a.toml").touch()
    assert "not stored" in arbwatch("scan", "q.csv", "-c", "a.toml").stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.toml", "q.csv"]


def test_a_repeated_scan_prints_the_same_and_stores_nothing_twice(arbwatch, site):
    site.configure(BASKET)
    site.drop(*basket(rich=True), chain("ZZZ", planted=True))
    for flags in ([], ["--json"]):
        first, second = (arbwatch("scan", "-c", site.config, *flags).stdout for _ in range(2))
        assert first == second
    assert site.rows(COUNTS) == [(1, 5, 2)]
    assert site.rows("SELECT count(confirmed_at) FROM findings") == [(0,)]


def test_scanning_an_older_file_reports_on_it_but_closes_nothing(arbwatch, site):
    old = site.drop(chain("AAA", at=datetime.now(UTC) - timedelta(hours=1)))
    arbwatch("scan", "-c", site.config, site.drop(chain("AAA", planted=True)))
    result = arbwatch("scan", "-c", site.config, old, "--json")
    assert verdicts(result) == {("AAA", "single"): "clean"}
    assert site.rows("SELECT closed_at FROM findings") == [(None,)]


def test_a_scan_beside_a_running_daemon_only_prints(arbwatch, site, tmp_path):
    site.drop(chain("AAA", planted=True))
    with site.daemon():
        site.wait_for_rows(COUNTS, [(1, 1, 1)])
        write_quotes(table(chain("AAA")), tmp_path / "q.csv")
        result = arbwatch("scan", "-c", site.config, "q.csv", "--json")
    assert verdicts(result) == {("AAA", "single"): "clean"}
    assert "not stored: another arbwatch process" in result.stderr
    assert site.rows(COUNTS) == [(1, 1, 1)]


def test_as_of_moves_the_clock(arbwatch, site):
    file = site.drop(chain("AAA", planted=True))
    result = arbwatch("scan", file, "--json", "--as-of", EXPIRY + timedelta(days=1))
    assert verdicts(result) == {("AAA", "single"): "skipped"}
    assert "--as-of: write a time" in arbwatch("scan", file, "--as-of", "noon", status=2).stderr


def test_dumps_are_named_by_as_much_as_tells_them_apart(arbwatch, site, tmp_path):
    site.configure(BASKET)
    later = EXPIRY + timedelta(days=7)
    site.drop(*basket(), chain("A/B", planted=True), chain("A/B", planted=True, expiry=later))
    arbwatch("scan", "-c", site.config, "--dump", "out")
    results = {
        path.name.removesuffix(".result.json"): json.loads(path.read_text())["verdict"]
        for path in (tmp_path / "out").glob("*.result.json")
    }
    assert results == {"IDX": "clean", f"A_B-{EXPIRY}": "arbitrage", f"A_B-{later}": "arbitrage"}
    assert json.loads((tmp_path / "out" / "IDX.market.json").read_text())["instruments"]


def test_a_bad_row_is_named_and_a_bad_file_stores_nothing(arbwatch, site, tmp_path):
    good = site.drop(chain("AAA"))
    good.write_text(good.read_text().replace("110", "[red]\x1b[2J", 1))
    (tmp_path / "bad.csv").write_text("")
    refusal = arbwatch("scan", "-c", site.config, good, "bad.csv", status=2)
    assert (refusal.stdout, refusal.stderr) == ("", "error: bad.csv: it is empty\n")
    assert not (tmp_path / "arbwatch.db").exists()
    printed = arbwatch("scan", good).stdout
    assert "0001.csv line 4" in printed
    assert "[red]" in printed
    assert "\x1b" not in printed


def test_a_failing_source_fails_the_scan_only_if_there_is_no_other(arbwatch, site):
    url = f"http://127.0.0.1:{free_port()}/"
    down = f'[[sources]]\nname = "web"\nkind = "http"\nurl = "{url}"\nretries = 0\n'
    site.drop(chain("AAA"))
    site.configure(sources=down)
    assert "error: source web" in arbwatch("scan", "-c", site.config, status=1).stderr
    site.configure(sources=down + DROP)
    report = json.loads(arbwatch("scan", "-c", site.config, "--json").stdout)
    assert ([it["source"] for it in report["failures"]], len(report["markets"])) == (["web"], 1)


@pytest.mark.parametrize("database", ["nowhere/a.db", "mysql://db/a", "drop", "drop/0001.csv"])
def test_a_bad_database_is_bad_input(arbwatch, site, database):
    file = site.drop(chain("AAA"))
    assert arbwatch("scan", file, "--database", database, status=2).stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("row", "option", "value"),
    [
        ("AAA;05.03.2099;call;100;1;2", "--date-order", "day-first"),
        ("AAA;2099-03-05;call;1.250;1;2", "--decimal", ","),
        ("MÜV;2099-03-05;call;100;1;2", "--encoding", "cp1252"),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(arbwatch, tmp_path, row, option, value):
    text = f"underlying;expiry;type;strike;bid;ask\n{row}\n"
    (tmp_path / "q.csv").write_text(text, encoding="cp1252")
    assert option in arbwatch("scan", "q.csv", status=2).stderr
    assert "Quotes read: 1" in arbwatch("scan", "q.csv", option, value).stdout
