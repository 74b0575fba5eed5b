from dataclasses import replace

from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.records.results import Grade, Outcome
from arbwatch.store import history, refusals
from tests.store.samples import KEY, add, minute, record, report, snapshot


def test_a_long_history_is_thinned_to_the_last_reading_of_each_step(database):
    other = KEY._replace(name="BBB")
    for number in range(1, 25):
        reading = {"indicators": {"spread_needed": number / 100}}
        record(database, report(number, Outcome.CLEAN, scan=reading))
    record(database, report(15, Grade.INDICATIVE, key=other, scan={"indicators": {"rate": 0.5}}))
    with database.reading() as connection:
        assert history.readings(connection, KEY, minute(3), minute(23), 2) == [
            (minute(number), {"spread_needed": number / 100}) for number in (3, 9, 19, 24)
        ]
        [first] = history.readings(connection, KEY, minute(3), minute(23), 0)
        assert first.quoted_at == minute(3)
        assert history.readings(connection, other, minute(16), minute(23), 2) == []
        assert history.names_with_findings(connection) == ["BBB"]


def test_refused_files_unreadable_rows_and_expired_options_make_one_list(database):
    bad = tuple(SetAside(f"feed line {line}", Reason.BAD_ROW, "no type") for line in (10, 9))
    for at in (1, 2):
        poll = replace(snapshot(f"poll {at}", at), origin="feed", set_aside=bad)
        add(database, poll, minute(at))
    expired = add(database, snapshot("old.csv", 3, source="drop"), minute(3))
    unused = (SetAside("AAA 90 call", Reason.EXPIRED), SetAside("AAA 95 call", Reason.CROSSED))
    record(database, report(expired, Outcome.SKIPPED, scan={"set_aside": unused}))
    record(database, report(2, Outcome.CLEAN, key=KEY._replace(name="BBB")))
    with database.writing() as connection:
        refusals.add(connection, refusals.Refusal("drop", "bad.csv", "no header"), minute(4))

    with database.reading() as connection:
        assert history.refusals(connection, None, 0, 10) == [
            ("drop", "bad.csv", "no header", 0, 1, minute(4), minute(4)),
            ("drop", "old.csv", "AAA 90 call: expired", 1, 1, minute(3), minute(3)),
            ("feed", "feed", "feed line 10: no type", 2, 2, minute(1), minute(2)),
        ]
        assert history.unread_beside(connection, KEY._replace(name="BBB")) == ("feed", "feed", 2)
        assert history.unread_beside(connection, KEY) is None
        assert history.count_refusals(connection, "drop") == 2
        assert history.refusal_counts(connection, minute(0)) == {"drop": (1, 1), "feed": (0, 2)}
        assert history.refusal_counts(connection, minute(4)) == {"drop": (1, 0)}
        rows = history.refused_rows(connection, "feed", "feed", 1, 2)
        assert [(it.row, it.stored_at) for it in rows] == [
            ("feed line 10", minute(2)),
            ("feed line 9", minute(1)),
        ]
        assert history.count_refused_rows(connection, None, None) == 5
