from contextlib import closing

import pandas as pd
import pytest

from arbwatch.daemon.config import Config
from arbwatch.daemon.runs import repair_shards
from arbwatch.daemon.runs.repairs import repaired_quotes
from arbwatch.daemon.workers import jobs
from arbwatch.daemon.workers.pool import LocalWorkers
from arbwatch.ingest.reader import Reading
from arbwatch.ingest.tables.account import Account
from arbwatch.solver import SolverError
from tests.daemon.quotes import chain, snapshot

NAMES = ("AAA", "BBB", "CCC")
READING = Reading(snapshot(*(chain(name, planted=name != "BBB") for name in NAMES)), Account())


def test_shards_on_workers_give_the_repair_of_one_batch(monkeypatch):
    whole, steps = repaired_quotes(READING, Config()), set()
    monkeypatch.setattr(repair_shards, "LARGEST_SHARD", 1)
    with closing(LocalWorkers(1)) as workers:
        parts = repaired_quotes(
            READING, Config(), progress=lambda *step: steps.add(step), workers=workers
        )
    assert steps == {(0, 3), (1, 3), (2, 3)}
    # The butterfly's 2 × 7.20 − 12.05 − 1.55 is cheapest to remove from the bid that counts twice.
    assert [repair.total for _, repair in parts.repairs] == pytest.approx([0.4, 0, 0.4])
    pd.testing.assert_frame_equal(parts.table, whole.table)


def test_a_shard_that_fails_fails_the_repair(monkeypatch):
    def refuse(quotes, rules):
        raise SolverError("HiGHS gave up")

    monkeypatch.setattr(jobs, "requote", refuse)
    with pytest.raises(SolverError, match="HiGHS gave up"):
        repaired_quotes(READING, Config())
