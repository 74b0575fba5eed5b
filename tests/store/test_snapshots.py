import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.quotes import Reason, SetAside, quote_table
from arbwatch.market.records.results import Outcome
from arbwatch.store import snapshots
from tests.store.samples import add, minute, record, report, rows, snapshot

AWKWARD = "Rob'); DROP TABLE aw_quote;--\t\\N\n%s :x ü"


def load(database, id_):
    with database.reading() as connection:
        return snapshots.load(connection, id_)


def current(database, sources=None):
    with database.reading() as connection:
        return snapshots.current(connection, sources)


def test_a_snapshot_comes_back_as_it_went_in(database):
    quotes = {
        "underlying": ["BTC", AWKWARD],
        "expiry": pd.to_datetime(["2030-06-21", "2031-01-03"]),
        "type": ["call", "future"],
        "strike": [0.1 + 0.2, np.nan],
        "bid": [1e-9, np.nan],
        "ask": [1.5, 1e15],
        "quoted_at": [pd.Timestamp("2030-01-07 09:30:00.123456-05:00"), None],
        "inverse": [True, False],
        "payoff": ["", '{"type": "call"}'],
    }
    refused = (SetAside("a.csv line 3", Reason.BAD_ROW, AWKWARD),)
    original = replace(snapshot(AWKWARD), quotes=quote_table(quotes), set_aside=refused)
    again = load(database, add(database, original))
    pd.testing.assert_frame_equal(again.quotes, original.quotes, check_exact=True)
    assert vars(replace(again, quotes=None)) == vars(replace(original, quotes=None))


def test_a_snapshot_may_be_empty(database):
    empty = replace(snapshot("a"), quotes=snapshot("a").quotes.iloc[:0])
    assert load(database, add(database, empty)).quotes.empty


def test_text_that_no_database_takes_is_stored_anyway(database):
    stored = load(database, add(database, snapshot("a\0\udc80", roots=["B\0"])))
    assert (stored.origin, stored.quotes["underlying"][0]) == ("a\ufffd?", "B\ufffd")


def test_a_source_stores_a_fingerprint_once(database):
    ids = [add(database, snapshot("a", source=source)) for source in ("one", "one", "two")]
    assert ids[0] == ids[1] != ids[2]
    assert rows(database, "SELECT count(*) FROM quotes") == [(2,)]


def test_a_snapshot_is_stored_whole_or_not_at_all(database):
    broken = replace(snapshot("a"), set_aside=(SetAside("row", Reason.BAD_ROW, None),))
    with pytest.raises(Exception, match=r"(?i)not.null"):
        add(database, broken)
    assert rows(database, "SELECT count(*) FROM snapshots") == [(0,)]
    assert rows(database, "SELECT count(*) FROM aw_quote") == [(0,)]


def test_only_snapshots_that_nothing_has_replaced_are_current(database):
    add(database, snapshot("replaced", 0))
    both = add(database, snapshot("both", 1, roots=["AAA", "BBB"]))
    puts = add(database, snapshot("puts", 1, type="put", source="other"))
    add(database, snapshot("early sizes", 2, partial=True))
    newest = add(database, snapshot("newest", 3))
    sizes = add(database, snapshot("sizes", 4, partial=True))
    assert current(database) == [both, puts, newest, sizes]
    assert current(database, ["other"]) == [puts]


def test_the_current_snapshots_rebuild_the_book_whatever_the_order_of_arrival(database):
    dice, book = random.Random(1), Book(Assumptions())
    for number in range(40):
        new = snapshot(
            str(number),
            number // 2 + dice.randint(-4, 4),
            roots=dice.sample(["AAA", "BBB", "CCC"], dice.randint(1, 2)),
            type=dice.choice(["call", "put"]),
        )
        new.quotes["bid"] = number
        book.update(new)
        add(database, new)
    rebuilt = Book(Assumptions())
    for id_ in current(database):
        rebuilt.update(load(database, id_))

    def bids(book):
        return {key: sorted(chain.table()["bid"]) for key, chain in book.chains.items()}

    assert bids(rebuilt) == bids(book)
    assert len(current(database)) < 20


def test_unfinished_snapshots_start_with_the_last_that_was_scanned(database):
    ids = [add(database, snapshot(str(number), number)) for number in range(4)]
    record(database, report(ids[0], Outcome.CLEAN), report(ids[1], Outcome.CLEAN))
    with database.reading() as connection:
        assert snapshots.unfinished(connection, "feed", 10) == ids[1:]
        assert snapshots.unfinished(connection, "feed", 2) == ids[2:]
        assert snapshots.history(connection, None, minute(1), minute(2)) == ids[1:3]
