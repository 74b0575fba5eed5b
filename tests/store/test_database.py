import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from arbwatch.store import database as module
from arbwatch.store import revisions
from arbwatch.store.database import (
    Database,
    UnavailableError,
    UnusableError,
    describe,
    parse_url,
)
from tests.servers import free_port
from tests.store.samples import add, rows, snapshot


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("sqlite:///a.db", "/base/a.db"),
        ("sqlite:////elsewhere/a.db", "/elsewhere/a.db"),
        ("data/a 100%.db", "/base/data/a 100%.db"),
        ("postgres://me:hunter2@db:5433/arb", "postgresql://me@db:5433/arb"),
        ("postgresql://db/arb?password=hunter2", "postgresql://db/arb"),
    ],
)
def test_an_address_is_described_without_its_password(text, name):
    assert describe(parse_url(text, Path("/base"))) == name


@pytest.mark.parametrize(
    "text",
    [
        "sqlite://",
        "sqlite://a.db",
        "mysql://me:hunter2@db/arb",
        "postgresql://me:hunter2@db:port/arb",
        "postgresql://me:pa@hunter2@db/arb",
        "postgresql:me:hunter2",
    ],
)
def test_a_bad_address_is_refused_without_repeating_it(text):
    with pytest.raises(UnusableError) as refusal:
        parse_url(text, Path("/base"))
    assert "hunter2" not in str(refusal.value)


def test_a_server_that_is_down_is_unavailable(postgres, tmp_path):
    database = Database(parse_url(f"postgresql://me:hunter2@127.0.0.1:{free_port()}/a", tmp_path))
    with pytest.raises(UnavailableError, match="refused") as outage:
        rows(database, "SELECT 1")
    assert "hunter2" not in str(outage.value)


def test_a_file_of_another_kind_is_unusable_and_left_alone(tmp_path):
    (tmp_path / "a.db").write_text("underlying,expiry\n" * 100)
    with pytest.raises(UnusableError, match="not a database"):
        revisions.upgrade(Database(parse_url("a.db", tmp_path)))
    assert (tmp_path / "a.db").read_text() == "underlying,expiry\n" * 100


def test_a_locked_file_can_be_read_but_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "BUSY_SECONDS", 0.01)
    with closing(Database(parse_url("a.db", tmp_path))) as database:
        revisions.upgrade(database)
        with closing(sqlite3.connect(tmp_path / "a.db")) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(UnavailableError, match="locked"):
                add(database, snapshot("a"))
            assert rows(database, "SELECT count(*) FROM snapshots") == [(0,)]


def test_a_reader_sees_one_moment(database):
    with database.reading() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM snapshots").scalar() == 0
        add(database, snapshot("a"))
        assert connection.exec_driver_sql("SELECT count(*) FROM quotes").scalar() == 0
