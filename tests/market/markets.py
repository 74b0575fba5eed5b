"""Made-up quotes, and one pass of the scans over them."""

import json
import math
from datetime import UTC, date, datetime, timedelta

import pandas as pd
from scipy.special import ndtr

from arbwatch.daemon.config import Config
from arbwatch.daemon.pipeline.backlog import Arrival
from arbwatch.daemon.runs.one_off import OneOff
from arbwatch.daemon.runs.repairs import repaired_quotes
from arbwatch.daemon.workers.pool import InProcess
from arbwatch.ingest.reader import Reading
from arbwatch.ingest.tables.account import Account
from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.quotes import Snapshot, quote_table

NOW = datetime(2030, 1, 7, 15, tzinfo=UTC)
TODAY = NOW.date()
EXPIRY = date(2030, 3, 21)  # 73 days on: a fifth of a year
DEFAULTS = Assumptions()
SECONDS = 60.0
COIN = {"underlying": "BTC", "currency": "BTC", "inverse": True, "settlement": "08:00", "fee": 0.0}


def plain(**changes):
    """No interest and no fees, so that a profit can be worked out by hand."""
    free = {"rate": (0, 0), "fee_per_contract": 0, "settlement_days": 0, "min_profit": 0.01}
    return Assumptions(**free | changes)


def ago(**duration):
    return NOW - timedelta(**duration)


def quote(kind, strike, bid, ask, size=10, **terms):
    row = {"underlying": "AAA", "expiry": EXPIRY, "quoted_at": NOW, "exercise": "european"}
    row |= {"currency": "USD", "type": kind, "strike": strike, "bid": bid, "ask": ask}
    return row | {"bid_size": size, "ask_size": size} | terms


def american(*terms, **more):
    return quote(*terms, **{"exercise": "american"} | more)


def shares(bid, ask, size=1000, **terms):
    return quote("stock", None, bid, ask, size, expiry=None, exercise="", **terms)


def otc(payoff, bid, ask, book="DESK", **terms):
    return quote("otc", None, bid, ask, underlying=book, payoff=json.dumps(payoff), **terms)


def butterfly(edge=0.2, size=10, **terms):
    """Buying the wings and selling the body twice brings in `edge` a share."""
    return [
        quote("call", 90, 11.9, 12.0, size, **terms),
        quote("call", 100, 7 + edge / 2, 7.1 + edge / 2, size and 2 * size, **terms),
        quote("call", 110, 1.9, 2.0, size, **terms),
    ]


def black(kind, forward, strike, deviation):
    """Black's undiscounted price, where `deviation` is volatility × √years."""
    high = math.log(forward / strike) / deviation + deviation / 2
    call = float(forward * ndtr(high) - strike * ndtr(high - deviation))
    return call if kind == "call" else call - forward + strike


def fair_chain(name="AAA", forward=100.0, deviation=0.1, **terms):
    """Calls and puts at five strikes, quoted 0.02% of the forward either side of Black's price."""
    half, rows = 2e-4 * forward, []
    for kind in ("call", "put"):
        for strike in (round(forward * share, 2) for share in (0.9, 0.95, 1, 1.05, 1.1)):
            mid = black(kind, forward, strike, deviation)
            rows.append(quote(kind, strike, mid - half, mid + half, underlying=name, **terms))
    return rows


def snapshot(rows, received_at=NOW, partial=False):
    table = rows if isinstance(rows, pd.DataFrame) else quote_table(pd.DataFrame(rows))
    return Snapshot("test", "test", "test", received_at, table, partial=partial)


def chains_of(rows, assumptions=DEFAULTS):
    book = Book(assumptions)
    book.update(rows if isinstance(rows, Snapshot) else snapshot(rows))
    return book.chains


def chain_of(rows, assumptions=DEFAULTS):
    (chain,) = chains_of(rows, assumptions).values()
    return chain


def judged(rows, assumptions=DEFAULTS, baskets=(), now=NOW, reference=None, **options):
    """The pipeline that every command uses, once it has judged these quotes."""
    config = Config(scan={"time_limit": SECONDS})
    config = config.model_copy(update={"assumptions": assumptions, "baskets": tuple(baskets)})
    pipeline = OneOff(config, _Raising(), now, reference=reference, **options)
    pipeline.admit(Arrival(1, rows if isinstance(rows, Snapshot) else snapshot(rows)))
    pipeline.reports = pipeline.run()
    if errors := pipeline.dispatcher.workers.errors:
        raise errors[0]
    return pipeline


class _Raising(InProcess):
    """Keeps the errors that the pipeline would turn into undecided verdicts."""

    def __init__(self):
        self.errors = []

    def submit(self, job, deadline):
        future = super().submit(job, deadline)
        self.errors += filter(None, [future.exception()])
        return future


def scan(rows, assumptions=DEFAULTS, now=NOW, reference=None):
    """The verdict on quotes that make one chain."""
    pipeline = judged(rows, assumptions, (), now, reference)
    (key,) = pipeline.book.series
    return pipeline.watchlist.underlyings[pipeline.book.series[key].underlying].judged[key].scan


def scan_all(rows, assumptions=DEFAULTS, baskets=(), now=NOW, reference=None):
    """The verdicts on the listed chains, and those on the calendars and the joint markets."""
    scans = judged(rows, assumptions, baskets, now, reference).markets().values()
    singles = [each for each in scans if each.key.kind == "single"]
    return singles, [each for each in scans if each.key.kind != "single"]


def joint(rows, assumptions=DEFAULTS, baskets=(), now=NOW, reference=None):
    """The verdict on the one joint market, whose chains must have no arbitrage of their own."""
    singles, (result,) = scan_all(rows, assumptions, baskets, now, reference)
    assert not any(each.finding for each in singles)
    return result


def repair_chain(chain, assumptions):
    result = repaired_quotes(
        Reading(snapshot(chain.table()), Account()), Config(assumptions=assumptions)
    )
    return result.table, result.repairs[0][1], tuple(result.set_aside)


def orders(ticket):
    return {(leg.type, leg.strike): leg.quantity for leg in ticket.legs}


def reasons(result):
    return [each.reason for each in result.set_aside]
