"""What a worker runs. It imports the engine, and nothing of databases or feeds."""

import math
import time
from collections.abc import Mapping, Sequence
from datetime import datetime

from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.results import MarketKey
from arbwatch.market.scans.engine import Judged, Rules, judge_joints, judge_underlyings
from arbwatch.market.scans.joints.plans import JointPlan
from arbwatch.market.scans.requote import Annotations, Requoted, annotate, requote
from arbwatch.market.scans.single import ChainScan
from arbwatch.solver import Measure

# Joint markets that share a job give up their worker after this long, and the rest run later.
TURN_SECONDS = 5.0


def judge_shard(
    names: Sequence[str], quotes: Quotes, rules: Rules, now: datetime | None
) -> list[list[Judged]]:
    """The verdicts of each of these underlyings."""
    results = dict(zip(quotes.spans, judge_underlyings(quotes, rules, now), strict=True))
    return [results.get(name, []) for name in names]


def judge_family(
    plans: Sequence[JointPlan],
    quotes: Quotes,
    rules: Rules,
    now: datetime | None,
    warm: Mapping[MarketKey, Measure],
    known: Mapping[MarketKey, ChainScan],
) -> list[Judged]:
    """The first plan's verdict, and those of the plans that are begun within a turn after it.

    The first pays for preparing the chains that they share, and so would each later job. A turn is
    therefore long beside that.
    """
    results: list[Judged] = []
    started, end = time.monotonic(), math.inf
    for judged in judge_joints(plans, quotes, rules, now, warm, known):
        if not results:
            shared = time.monotonic() - started - judged.scan.seconds
            end = time.monotonic() + max(TURN_SECONDS, 4 * shared)
        results.append(judged)
        if time.monotonic() > end:
            break
    return results


def repair_shard(
    quotes: Quotes, rules: Rules, annotated: bool
) -> list[tuple[Requoted, Annotations | None]]:
    """The one result of repairing these underlyings and, if asked, of annotating their rows."""
    requoted = requote(quotes, rules)
    return [(requoted, annotate(quotes, rules, requoted) if annotated else None)]
