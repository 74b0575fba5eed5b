from arbwatch.daemon.status.chain_table import ladder_of
from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.batch import Quotes
from arbwatch.market.scans.engine import Rules, judge_underlyings
from tests.daemon import quotes


def chain_of(*frames):
    book = Book(Assumptions())
    [key] = book.update(quotes.snapshot(*frames))
    return book.chains[key]


def test_a_mark_goes_only_on_the_price_that_earned_it():
    planted = chain_of(quotes.chain("AAA", planted=True))
    [[(scan, *_)]] = judge_underlyings(Quotes.of([planted]), Rules(Assumptions()), None)
    before = ladder_of(planted, scan).rungs[1][0].bid
    assert before.traded
    assert before.repaired < before.quoted
    after = ladder_of(chain_of(quotes.chain("AAA")), scan).rungs[1][0].bid
    assert (after.quoted, after.repaired, after.traded) == (4.95, None, False)


def test_every_quote_has_a_place():
    calls = quotes.chain("AAA")
    put, future = calls[:1].assign(type="put", bid=None), calls[:1].assign(type="future")
    ladder = ladder_of(chain_of(calls, calls[:1], put, future), None)
    shape = [(bool(call), strike, bool(put)) for call, strike, put in ladder.rungs]
    assert shape == [(True, 90, True), (True, 90, False), (True, 100, False), (True, 110, False)]
    assert ladder.rungs[0][2].bid.quoted is None
    assert [it.contract for it in ladder.others] == [f"AAA {quotes.EXPIRY} future"]
