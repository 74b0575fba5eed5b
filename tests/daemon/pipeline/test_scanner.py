from concurrent.futures import Future
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from arbwatch.daemon.config import Config
from arbwatch.daemon.pipeline import scanner, tasks
from arbwatch.daemon.pipeline.backlog import Arrival
from arbwatch.daemon.pipeline.scanner import Pipeline
from arbwatch.daemon.workers import dispatch
from arbwatch.daemon.workers.pool import WorkerLostError
from arbwatch.market.conventions.baskets import Basket
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.market.scans import engine
from tests.daemon import quotes
from tests.daemon.harness import InlineWorkers
from tests.daemon.quotes import basket, chain, snapshot

CONFIG = Config(baskets=(Basket(symbol="IDX", weights={"AAA": 1, "BBB": 1}, tracking=0.002),))


@pytest.fixture(autouse=True)
def a_shard_for_each_underlying(monkeypatch):
    monkeypatch.setattr(dispatch, "SMALLEST_SHARD", 1)
    monkeypatch.setattr(dispatch, "LARGEST_SHARD", 1)
    monkeypatch.setattr(scanner, "GATHER_SECONDS", 0)


class Workers(InlineWorkers):
    """Keeps back the jobs of the names in `stuck`, for the test to end as it likes."""

    def __init__(self):
        self.stuck, self.kept, self.started, self.jobs = set(), [], [], []

    def submit(self, job, deadline):
        first = job.args[0][0]
        name = first if isinstance(first, str) else f"joint {first.key.name}"
        self.started.append(name)
        if name not in self.stuck:
            return super().submit(job, deadline)
        self.kept.append(Future())
        self.jobs.append(job)
        return self.kept[-1]

    def release(self):
        """Run the jobs that were kept back, on the quotes that they were given then."""
        self.stuck = set()
        while self.kept:
            self.kept.pop(0).set_result(self.jobs.pop(0)())


class Bench:
    def __init__(self, config=None, **options):
        self.workers, self.reports, self._ids = Workers(), [], count(1)
        self.pipeline = Pipeline(config or Config(), self.workers, self.reports.extend, **options)

    def offer(self, *chains, patience=0.0, **options):
        self.pipeline.offer(Arrival(next(self._ids), snapshot(*chains, **options), patience))

    def run(self):
        for _ in range(12):
            self.pipeline.step(0)

    def verdicts(self, name, kind="single"):
        scans = (report.scan for report in self.reports)
        return [scan.verdict for scan in scans if scan.key[:2] == (name, kind)]


def test_each_market_of_a_snapshot_is_scanned_once():
    bench = Bench(CONFIG)
    bench.offer(*basket(rich=True))
    bench.run()
    assert sorted((*it.scan.key[:2], it.scan.verdict) for it in bench.reports) == [
        ("AAA", "single", "clean"),
        ("BBB", "single", "clean"),
        ("IDX", "joint", "arbitrage"),
        ("IDX", "single", "clean"),
    ]


def test_underlyings_share_a_job(monkeypatch):
    monkeypatch.undo()
    bench = Bench()
    bench.offer(*(chain(f"N{number}X") for number in range(40)))
    bench.run()
    assert (len(bench.workers.started), len(bench.reports)) == (1, 40)


def test_only_the_markets_whose_quotes_came_again_are_reported_again():
    near, middle, far = (quotes.EXPIRY + timedelta(days) for days in (0, 7, 14))
    bench = Bench()
    bench.offer(*(chain("AAA", expiry=day) for day in (near, middle, far)))
    bench.run()
    bench.reports.clear()
    bench.offer(chain("AAA", expiry=middle))
    bench.run()
    assert {it.scan.key[1:3] for it in bench.reports} == {
        ("single", middle),
        ("calendar", near),
        ("calendar", middle),
    }


@pytest.mark.parametrize("stuck", ["AAA", "joint IDX"])
def test_no_market_mixes_two_snapshots_when_the_workers_fall_behind(stuck):
    """Each snapshot is fair, but any call is far dearer than every call of the one before."""
    bench = Bench(CONFIG)
    bench.workers.stuck = {stuck}
    for rich in (0, 3, 6):
        later = chain("AAA", rich=rich, expiry=quotes.EXPIRY + timedelta(28))
        members = [chain(name, rich=rich) for name in ("AAA", "BBB")]
        index = chain("IDX", scale=2, rich=2 * rich - 0.2)
        bench.offer(*(it.assign(exercise="american") for it in (later, *members, index)))
        bench.run()
    bench.workers.release()
    bench.run()
    assert {it.scan.key.kind for it in bench.reports} == {"single", "calendar", "joint"}
    assert {it.scan.verdict for it in bench.reports} == {"clean"}
    assert bench.reports[-1].snapshot_id == 3


def test_a_finding_on_a_frozen_feed_never_pages_even_after_a_restart():
    def grade(moved):
        bench = Bench()
        arrival = Arrival(1, snapshot(chain("AAA", planted=True)))
        key = MarketKey("AAA", Kind.SINGLE, quotes.EXPIRY, "pm", "USD")
        bench.pipeline.resume([arrival], {key: datetime.now(UTC) - moved})
        bench.run()
        (report,) = bench.reports
        shown = bench.pipeline.freshness(bench.pipeline.markets())[key]
        return report.scan.finding.grade, "frozen" in report.scan.finding.reason, shown.staleness

    assert grade(timedelta(minutes=5)) == ("executable", False, None)
    assert grade(timedelta(hours=1)) == ("indicative", True, "frozen")


@pytest.mark.parametrize(
    ("patience", "verdicts"), [(60, ["clean", "arbitrage", "clean"]), (0, ["clean"])]
)
def test_a_burst_gets_a_verdict_for_each_snapshot_while_patience_lasts(patience, verdicts):
    bench = Bench(CONFIG)
    for rich in (False, True, False):
        bench.offer(*basket(rich=rich), patience=patience)
    bench.run()
    assert bench.verdicts("IDX", "joint") == verdicts


@pytest.mark.parametrize(("loaded", "scanned"), [(False, [1, 2, 3]), (True, [2, 4])])
def test_a_slow_scan_lets_snapshots_pass_but_workers_that_are_loading_do_not(
    monkeypatch, loaded, scanned
):
    monkeypatch.setattr("arbwatch.daemon.pipeline.scanner.HOLD_SECONDS", 1e-9)
    bench = Bench()
    if loaded:
        bench.offer(chain("ZZZ"))
        bench.run()
    bench.workers.stuck = {"AAA"}
    for _ in range(3):
        bench.offer(chain("AAA", planted=True), patience=60)
        bench.run()
    monkeypatch.undo()
    bench.workers.stuck = set()
    bench.workers.kept[0].set_exception(ValueError())
    bench.run()
    assert [it.snapshot_id for it in bench.reports if it.scan.key.name == "AAA"] == scanned


def test_a_snapshot_offered_twice_is_scanned_once():
    bench = Bench()
    arrival = Arrival(1, snapshot(chain("AAA")))
    for _ in range(2):
        bench.pipeline.offer(arrival)
        bench.run()
    assert len(bench.reports) == 1


def test_slow_markets_leave_a_worker_for_the_others():
    bench = Bench(spare_workers=1)
    bench.workers.stuck = {"SLOW", "SLOWER"}
    bench.offer(chain("SLOW"), chain("SLOWER"))
    bench.run()
    for job in bench.workers.kept:
        job.set_exception(TimeoutError())
    bench.run()
    assert bench.verdicts("SLOW") == ["undecided"]

    bench.workers.started.clear()
    for planted in (True, False):
        bench.offer(chain("SLOW"), chain("SLOWER"), chain("ZZZ", planted=planted), patience=60)
    bench.run()
    assert bench.workers.started == ["SLOW", "ZZZ", "ZZZ"]
    assert bench.verdicts("ZZZ") == ["arbitrage", "clean"]


def test_joint_markets_leave_a_worker_for_the_others_before_they_prove_slow():
    names = ("ONE", "TWO")
    baskets = [Basket(symbol=name, weights={"AAA": 1}) for name in names]
    bench = Bench(Config(baskets=baskets), spare_workers=1)
    bench.workers.stuck = {f"joint {name}" for name in names}
    bench.offer(chain("AAA"))
    bench.run()
    bench.offer(chain("ZZZ"))
    bench.run()
    assert bench.workers.started == ["AAA", "joint ONE", "ZZZ"]


def test_a_lost_job_is_run_again_at_once_and_a_failed_one_later(monkeypatch):
    monkeypatch.setattr(dispatch, "FIRST_RETRY_SECONDS", 0)
    bench = Bench()
    bench.workers.stuck = {"AAA"}
    bench.offer(chain("AAA"))
    for attempt in range(3):
        bench.run()
        assert bench.verdicts("AAA") == []
        bench.workers.kept[attempt].set_exception(WorkerLostError("its worker process died"))
    bench.run()
    assert bench.verdicts("AAA") == ["undecided"]

    bench.workers.stuck = set()
    bench.pipeline.tick(datetime.now(UTC))
    bench.run()
    assert bench.verdicts("AAA") == ["undecided", "clean"]


def test_a_scan_that_raises_is_undecided_and_uses_none_of_its_quotes(monkeypatch):
    monkeypatch.setattr(engine, "terms_for", lambda *_: 1 / 0)
    bench = Bench(CONFIG)
    bench.offer(*basket())
    bench.run()
    assert {it.scan.verdict for it in bench.reports} == {"undecided"}
    assert sorted(it.scan.unused for it in bench.reports) == [3, 3, 3, 9]
    assert "ZeroDivisionError" in bench.reports[0].scan.reason


@pytest.fixture
def scanned(monkeypatch):
    """The underlyings whose chains were scanned, once for each time."""
    names, scan_chains = [], engine.scan_chains

    def counting(terms, *arguments, **options):
        names.extend(terms.screening.quotes.spans)
        return scan_chains(terms, *arguments, **options)

    monkeypatch.setattr(engine, "scan_chains", counting)
    return names


def test_a_joint_market_takes_over_the_verdicts_of_its_members(scanned):
    bench = Bench(CONFIG)
    for rich in (False, True):
        bench.offer(*basket(rich=rich))
        bench.run()
    assert bench.verdicts("IDX", "joint") == ["clean", "arbitrage"]
    assert sorted(scanned) == sorted(["AAA", "BBB", "IDX"] * 2)


def test_a_joint_market_does_not_wait_long_for_a_member_that_is_always_busy(monkeypatch, scanned):
    monkeypatch.setattr(tasks, "_PATIENCE", -1)
    bench = Bench(CONFIG)
    bench.offer(*basket())
    bench.run()
    scanned.clear()
    bench.workers.stuck = {"AAA"}
    bench.offer(chain("AAA").assign(bid=0.0, ask=0.01))
    bench.run()
    assert bench.verdicts("AAA") == ["clean"]
    assert bench.verdicts("IDX", "joint") == ["clean", "arbitrage"]
    assert scanned == ["AAA"]


def test_verdicts_are_published_together_unless_one_is_long_in_coming(monkeypatch):
    monkeypatch.setattr(scanner, "GATHER_SECONDS", 1000)
    bench, clock = Bench(CONFIG), scanner.time.monotonic
    bench.workers.stuck = {"joint IDX"}
    bench.offer(*basket())
    bench.run()
    assert bench.reports == []
    bench.workers.release()
    bench.run()
    assert len(bench.reports) == 4

    bench.workers.stuck = {"joint IDX"}
    bench.offer(*basket())
    bench.run()
    monkeypatch.setattr(scanner.time, "monotonic", lambda: clock() + 1000)
    bench.run()
    assert len(bench.reports) == 4 + 3


def test_closing_publishes_the_verdicts_that_were_waiting_for_others(monkeypatch):
    monkeypatch.setattr(scanner, "GATHER_SECONDS", 1000)
    bench = Bench(CONFIG)
    bench.workers.stuck = {"joint IDX"}
    bench.offer(*basket())
    bench.run()
    bench.pipeline.close()
    assert sorted(report.scan.key.name for report in bench.reports) == ["AAA", "BBB", "IDX"]


def test_many_joint_markets_start_as_soon_as_their_members_are_done(monkeypatch):
    monkeypatch.setattr(dispatch, "_FEW_PARKED", 0)
    bench = Bench(CONFIG)
    bench.offer(*basket())
    bench.run()
    assert bench.verdicts("IDX", "joint") == ["clean"]


def test_reference_data_that_comes_during_a_scan_is_not_lost():
    bench = Bench()
    bench.workers.stuck = {"AAA"}
    bench.offer(chain("AAA"))
    bench.run()
    bench.pipeline.set_reference(Reference(digest="new"))
    bench.run()
    bench.workers.release()
    bench.run()
    assert bench.verdicts("AAA") == ["clean", "clean"]


def test_legs_count_as_seen_again_only_when_all_were_quoted_again():
    bench = Bench(CONFIG)
    bench.offer(*basket(rich=True))
    bench.run()
    for member in basket(rich=True):
        bench.offer(member)
        bench.run()
    joints = [it for it in bench.reports if it.scan.key.kind == "joint"]
    assert [(it.snapshot_id, it.legs_since) for it in joints] == [(1, 1), (2, 1), (3, 1), (4, 2)]


def test_new_puts_are_no_second_sighting_of_calls():
    bench = Bench()
    bench.offer(chain("AAA", planted=True))
    bench.run()
    bench.offer(chain("AAA").assign(type="put", bid=0.01, ask=50.0))
    bench.run()
    assert [(it.snapshot_id, it.legs_since) for it in bench.reports] == [(1, 1), (2, 1)]


def test_older_calls_beside_new_puts_are_no_second_sighting():
    bench = Bench()
    bench.offer(chain("AAA", planted=True))
    bench.run()
    refused = chain("AAA", at=datetime.now(UTC) - timedelta(minutes=1))
    bench.offer(refused, chain("AAA").assign(type="put", bid=0.01, ask=50.0))
    bench.run()
    assert [(it.snapshot_id, it.legs_since) for it in bench.reports] == [(1, 1), (2, 1)]


def test_chains_that_share_a_root_get_a_verdict_for_each_snapshot():
    bench = Bench()
    for planted in (True, False):
        chains = (chain(name, planted=planted).assign(root="WEEKLY") for name in ("AAA", "BBB"))
        bench.offer(*chains, patience=60)
    bench.run()
    assert bench.verdicts("AAA:WEEKLY") == ["arbitrage", "clean"]


@pytest.mark.parametrize(("answers", "grade"), [(True, "executable"), (False, "indicative")])
def test_a_finding_without_sizes_is_held_until_its_source_has_been_asked(answers, grade):
    asked = []

    def refine(symbols):
        asked.append(symbols)
        if answers:
            bench.offer(chain("AAA", planted=True), partial=True)

    bench = Bench(refiners={"feed": refine})
    bench.offer(chain("AAA", planted=True, size=None))
    bench.pipeline.step(0)
    bench.pipeline.settle()
    assert asked == [["AAA-100", "AAA-110", "AAA-90"]]
    outcomes = [(it.provisional, it.scan.finding.grade, it.legs_since) for it in bench.reports]
    assert outcomes == [(True, "indicative", 1), (False, grade, 1)]


def test_a_source_that_never_gives_sizes_is_not_asked_for_ever():
    def refine(symbols):
        bench.offer(chain("AAA", planted=True, size=None), partial=True)

    bench = Bench(refiners={"feed": refine})
    bench.offer(chain("AAA", planted=True, size=None))
    bench.pipeline.step(0)
    bench.pipeline.settle()
    assert [it.provisional for it in bench.reports] == [True, True, True, False]


def test_expired_markets_are_dropped():
    bench = Bench(CONFIG)
    later = quotes.EXPIRY + timedelta(days=28)
    bench.offer(*basket(), chain("ZZZ", expiry=later))
    bench.run()
    bench.pipeline.tick(datetime.now(UTC) + timedelta(days=40))
    bench.run()
    assert [key.name for key in bench.pipeline.markets()] == ["ZZZ"]


@pytest.mark.parametrize(
    ("minutes", "absent"), [(0, []), (20, ["CCC shares was set aside (stale)"])]
)
def test_the_shares_of_a_member_without_options_are_a_leg_like_any_other(minutes, absent):
    members = {"AAA": 1, "BBB": 1, "CCC": 0.01}
    bench = Bench(Config(baskets=[Basket(symbol="IDX", weights=members, tracking=0)]))
    start = datetime.now(UTC) - timedelta(minutes=minutes)
    shares = chain("CCC", at=start).iloc[:1].assign(type="stock", strike=None, expiry=None)
    bench.offer(*basket(rich=True, at=start), shares.assign(bid=9.9, ask=10.1, ask_size=1e4))
    bench.run()
    bench.offer(*basket())
    bench.run()
    before, after = (it for it in bench.reports if it.scan.key[:2] == ("IDX", "joint"))
    legs = before.scan.finding.trade.legs
    assert "CCC shares" in [leg.contract for leg in legs]
    assert (after.scan.verdict, after.absent(legs)) == ("clean", absent)
