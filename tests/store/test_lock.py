from contextlib import closing

import pytest

from arbwatch.store import revisions
from arbwatch.store.database import Database, UnavailableError, parse_url
from arbwatch.store.lock import InUseError, sole_writer
from tests.servers import wait_for
from tests.store.samples import add, rows, snapshot


def test_a_database_has_one_writer_at_a_time(empty_database):
    with closing(Database(empty_database.url)) as other:
        with sole_writer(empty_database), pytest.raises(InUseError), sole_writer(other):
            pass
        with sole_writer(other, wait=30):
            revisions.upgrade(other)


def test_a_lock_lost_with_its_session_stops_writes_until_it_is_taken_again(postgres, tmp_path):
    url = parse_url(postgres.new_database(), tmp_path)
    with closing(Database(url)) as first, closing(Database(url)) as second, sole_writer(first):
        revisions.upgrade(first)
        postgres.stop()
        with pytest.raises(UnavailableError):
            add(first, snapshot("during the outage"))
        postgres.start()
        with sole_writer(second), pytest.raises(InUseError):
            add(first, snapshot("behind the other's back"))
        wait_for(lambda: not rows(second, "SELECT 1 FROM pg_locks WHERE locktype = 'advisory'"))
        add(first, snapshot("afterwards"))
        with pytest.raises(InUseError), sole_writer(second):
            pass
        assert rows(first, "SELECT origin FROM snapshots") == [("afterwards",)]
