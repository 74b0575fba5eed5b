"""Batches and their reductions, against the same work done one chain at a time."""

import pickle
import random
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from arbwatch.market.conventions import book as book_module
from arbwatch.market.conventions.book import Book
from arbwatch.market.conventions.screening import screen_all
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.chain import row_to_json
from arbwatch.market.records.groups import Groups
from tests.market.markets import DEFAULTS, EXPIRY, NOW, ago, quote, snapshot


def test_reductions_agree_with_pandas():
    dice = np.random.default_rng(1)
    owner, values = dice.integers(0, 40, 200), dice.integers(0, 5, 200).astype(float)
    values[dice.random(200) < 0.3] = np.nan
    groups, theirs = Groups(owner, 45), pd.Series(values).groupby(owner)
    for name in ("max", "min", "median"):
        expected = getattr(theirs, name)().reindex(range(45))
        np.testing.assert_array_equal(getattr(groups, name)(values), expected)
    known = ~np.isnan(values)
    assert (groups.rank(values)[known] == theirs.rank(method="first")[known] - 1).all()


def some_rows(dice, count):
    return [
        quote(
            dice.choice(("call", "put")),
            dice.choice((90, 95, 100, 105)),
            dice.choice((0, 1, 2, 9)),
            dice.choice((None, 3, 4)),
            underlying=dice.choice("ABCDEF"),
            expiry=EXPIRY + timedelta(dice.choice((0, 7))),
            quoted_at=ago(minutes=dice.choice((0, 1, 2, 50))),
        )
        for _ in range(count)
    ]


def contents(quotes):
    return {key: [*map(row_to_json, quotes.chain(at).rows)] for key, at in quotes.index.items()}


@pytest.mark.parametrize("seed", range(5))
def test_the_book_holds_each_types_newest_delivery_whatever_its_blocks(seed, monkeypatch):
    monkeypatch.setattr(book_module, "_BLOCK", 7)
    dice, book, expected = random.Random(seed), Book(DEFAULTS), {}
    for _ in range(12):
        rows, delivered = some_rows(dice, dice.randint(1, 20)), {}
        book.update(snapshot(rows))
        for row in rows:
            delivered.setdefault((row["underlying"], row["expiry"], row["type"]), []).append(row)
        for place, new in delivered.items():
            times = [
                max(it["quoted_at"] for it in each) for each in (expected.get(place, new), new)
            ]
            expected[place] = new if times[0] <= times[1] else expected[place]
    held = [
        (key.name, key.expiry, row["type"], row["strike"], row["bid"])
        for key, rows in contents(book.quotes()).items()
        for row in rows
    ]
    wanted = [(*place, it["strike"], it["bid"]) for place, rows in expected.items() for it in rows]
    assert sorted(held) == sorted(wanted)
    assert {*book.quotes(["A", "Z"]).underlyings} == {"A"}


def test_a_batch_survives_pickling_and_sharding():
    book = Book(DEFAULTS)
    book.update(snapshot(some_rows(random.Random(0), 200)))
    quotes = book.quotes()
    shards = [pickle.loads(pickle.dumps(shard)) for shard in quotes.shards(60)]
    assert 1 < len(shards) < 6
    assert sum(len(shard.spans) for shard in shards) == 6
    assert contents(Quotes.join(shards)) == contents(quotes)


def test_a_chain_is_screened_alike_alone_and_among_others():
    book = Book(DEFAULTS)
    book.update(snapshot(some_rows(random.Random(3), 150)))
    quotes = book.quotes()
    together = screen_all(quotes, DEFAULTS, NOW)
    for at in range(len(quotes.keys)):
        alone = screen_all(quotes.take([at]), DEFAULTS, NOW)
        assert alone.set_aside[0] == together.set_aside[at] != ()
        assert contents(alone.quotes)[quotes.keys[at]] == contents(together.quotes)[quotes.keys[at]]
        for name in ("forward", "price", "time", "unused", "doubts"):
            np.testing.assert_equal(getattr(alone, name)[0], getattr(together, name)[at])
