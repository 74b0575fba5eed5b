"""A whole market's worth of rows, and the limits that a database puts on one statement."""

import random
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from arbwatch.market.records.quotes import COLUMNS, quote_table
from arbwatch.market.records.results import Grade, Outcome
from arbwatch.store import bulk, findings, lifecycle, retention, snapshots
from arbwatch.store.database import StoreError, UnavailableError
from tests.store.samples import (
    KEY,
    START,
    add,
    all_findings,
    minute,
    record,
    report,
    rows,
    snapshot,
)

TEXTS = ["", "NULL", "\\.", 'a "b", c', "{x}\\", "line\r\nbreak", "%s ? :x", "ü€", " "]
OUTCOMES = [Grade.EXECUTABLE, Grade.EXECUTABLE, Grade.INDICATIVE, Outcome.CLEAN, Outcome.UNDECIDED]


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(findings, "_WHOLE_AT_ONCE", 7)
    monkeypatch.setattr(bulk, "_SQLITE_ROWS", (12, 5))
    monkeypatch.setattr(bulk, "_ROWS_AT_ONCE", 31)
    monkeypatch.setattr(bulk, "_COPIED_AT_ONCE", 9)


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_columns_comes_back_exactly(database, seed, monkeypatch):
    monkeypatch.setattr(bulk, "_FEW_ROWS", 60 * seed)  # times are spelt by Arrow, then by Python
    dice, count = np.random.default_rng(seed), 100
    days = pd.to_datetime(["2030-06-21", None, "2199-12-31"])
    moments = pd.to_datetime(["2030-01-07 09:30:00.000001Z", None, "1999-12-31 23:59:59.500000Z"])
    pools = {
        "object": np.array(TEXTS, object),
        "float64": np.array([np.nan, 0.1 + 0.2, 5e-324, 1e300, -7.0, np.inf, *dice.random(9)]),
        "bool": np.array([True, False]),
        "datetime64[s]": days,
    }
    columns = {}
    for name, (dtype, _) in COLUMNS.items():
        pool, shape = pools.get(dtype, moments), dice.integers(3)
        if shape and name not in ("file", "line"):  # absent, the same in every row, or varied
            columns[name] = pool[
                np.resize(dice.integers(len(pool), size=count ** (shape - 1)), count)
            ]
    original = replace(snapshot("a"), quotes=quote_table(columns))
    id_ = add(database, original)
    with database.reading() as connection:
        again = snapshots.load(connection, id_)
    pd.testing.assert_frame_equal(again.quotes, original.quotes, check_exact=True)


@pytest.mark.usefixtures("small_parts")
def test_verdicts_stored_together_do_what_they_do_one_at_a_time(database):
    dice = random.Random(2)
    stories = [[dice.choice(OUTCOMES) for _ in range(4)] for _ in range(12)]

    def step(number, prefix):
        return [
            report(number + 1, story[number], key=KEY._replace(name=f"{prefix}{at}{TEXTS[at % 9]}"))
            for at, story in enumerate(stories)
        ]

    for number in range(4):
        singly = [event for it in step(number, "A") for event in record(database, it)]
        assert sorted(record(database, *step(number, "B"))) == sorted(singly)
    with database.reading() as connection:
        stored = list(findings.whole(connection, [it.id for it in all_findings(database)]))
    lives = {prefix: [] for prefix in "AB"}
    for it in stored:
        name = it.summary.key.name
        lives[name[0]].append((name[1:], replace(it.summary, id=0, key=None), it.finding))
    assert lives["A"] == lives["B"]
    assert {it.summary.confirmed for it in stored} == {True, False}


@pytest.mark.parametrize("count", [900, pytest.param(85_000, marks=pytest.mark.slow)])
def test_a_whole_markets_verdicts_and_findings(database, count):
    keys = [KEY._replace(name=f"N{number}") for number in range(count)]
    details = {"indicators": {"forward": 100.0}}
    for number, event in ((1, "opened"), (2, "confirmed")):
        alike = report(number, Grade.EXECUTABLE, scan=details)
        reports = (alike._replace(scan=replace(alike.scan, key=key)) for key in keys)
        assert record(database, *reports) == [event] * count
    for view, expected in (("markets", count), ("indicators", 2 * count), ("scans", 2 * count)):
        assert rows(database, f"SELECT count(*) FROM {view}") == [(expected,)]
    with database.writing() as connection:
        gone = dict.fromkeys(range(1, count + 1), "retired")
        assert len(lifecycle.age(connection, minute(3), gone)) == count
    deleted = retention.prune(database, retention.Retention(), START + timedelta(days=400))
    assert deleted["markets"] == count


def test_a_statement_past_a_limit_is_refused_for_good_rather_than_awaited(database):
    marks = ", ".join(["?" if database.file else "%s"] * 66_000)
    if database.file:
        marks = "?300000"  # some builds take 250,000 parameters
    with pytest.raises(StoreError) as refusal, database.writing() as connection:
        connection.exec_driver_sql(f"SELECT 1 WHERE 1 IN ({marks})", (1,) * 66_000)
    assert not isinstance(refusal.value, UnavailableError)
    assert record(database, report(1, Grade.EXECUTABLE)) == ["opened"]


def test_a_connection_that_is_cut_in_the_middle_of_a_copy_is_an_outage(database, monkeypatch):
    if database.file:
        pytest.skip("SQLite has no connection to cut")
    load = bulk.load

    def cut_off(connection, *arguments):
        pid = connection.scalar(sa.text("SELECT pg_backend_pid()"))
        rows(database, f"SELECT pg_terminate_backend({pid}, 5000)")
        load(connection, *arguments)

    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(bulk, "load", cut_off)
        add(database, snapshot("a"))
    add(database, snapshot("a"))
    assert rows(database, "SELECT count(*) FROM quotes") == [(1,)]
