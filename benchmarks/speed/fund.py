"""The row for a large fund: every expiry of SPY against its 500 members, on the real day."""

from collections.abc import Iterator
from datetime import datetime

import pandas as pd

from arbwatch.daemon.config import Config
from arbwatch.daemon.reference import load_reference
from arbwatch.market.conventions.baskets import members_of
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans import engine
from benchmarks.harness import data_folder, timed
from benchmarks.speed.floor import Floor, Row
from benchmarks.speed.scans import as_snapshot, batch_of

_CLOSE = datetime.fromisoformat("2026-07-10T16:00:00-04:00")


def spy(_: Floor) -> Iterator[Row]:
    file = data_folder() / "us-market-2026-07-10" / "quotes.csv.xz"
    day = pd.read_csv(file, keep_default_na=False, na_values=[""])
    holdings = data_folder() / "holdings" / "ssga_SPY_2023-01-10.xlsx"
    config = Config().with_reference(None, None, None, {"SPY": str(holdings)})
    rules = engine.Rules(config.assumptions, config.baskets, load_reference(config))
    names = {"SPY", *map(plain_symbol, members_of(config.baskets[0], rules.reference))}
    table, floor = day[day["underlying"].map(plain_symbol).isin(names)], Floor.of_table(day)
    quotes = batch_of(as_snapshot(table.assign(quoted_at=_CLOSE.isoformat())))

    def judge() -> list[str]:
        plans = [plan for plan in engine.plan(quotes, rules) if plan.key.name == "SPY"]
        return [
            judged.scan.verdict for judged in engine.judge_joints(plans, quotes, rules, _CLOSE, {})
        ]

    seconds, verdicts = timed(judge, 1)
    work = (
        f"SPY's {len(verdicts)} expiries against its {len(names) - 1} members, with the repair of "
        f"their {len(quotes):,} quotes, in one run and in the real day's floors"
    )
    yield floor.row(work, seconds, 3, also=set(verdicts) <= {"clean", "arbitrage"})
