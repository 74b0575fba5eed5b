"""The two kinds of scan that the pipeline hands to workers, and what each last found.

A job takes a copy of its quotes when it starts, so its verdicts rest on one state of the book.
"""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import NamedTuple, Self

from arbwatch.daemon.explain import market_name
from arbwatch.daemon.pipeline.absence import Sighting, could_quote
from arbwatch.daemon.pipeline.provenance import Origin, Provenance, Version
from arbwatch.daemon.workers.dispatch import SLOW_SECONDS, Task
from arbwatch.daemon.workers.jobs import TURN_SECONDS, judge_family, judge_shard
from arbwatch.daemon.workers.pool import Job
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.results import Kind, Leg, MarketKey
from arbwatch.market.scans import engine
from arbwatch.market.scans.engine import Judged, Rules
from arbwatch.market.scans.joints.plans import JointPlan

# A joint market waits this long for its members' own verdicts, which spare it their repair.
_PATIENCE, _PATIENCE_A_MEMBER = 2.0, 0.1  # seconds


@dataclass
class Context:
    """What all the scans of one pipeline have in common."""

    book: Book
    provenance: Mapping[MarketKey, Provenance]
    rules: Rules
    now: Callable[[], datetime | None]  # None judges quotes at their own time
    has_finding: Callable[[MarketKey], bool]
    conclude: Callable[["ScanTask", list["Verdict"]], None]


@dataclass(frozen=True, slots=True)
class Run:
    """What a task was given when it started."""

    sighting: Sighting
    versions: Mapping[MarketKey, Version]
    reference: str  # the digest of the reference data

    def origins(self, chains: Sequence[MarketKey], legs: Sequence[Leg]) -> set[Origin]:
        """The full snapshots that these legs' quotes may have come from."""
        versions = {self.versions[key] for key in chains}
        every = {origin for version in versions for origin in version.origins.values()}
        if len(every) == 1:
            return every
        quotes, found = self.sighting.quotes, set[Origin]()
        for leg in legs:
            own = (
                key
                for key in chains
                if could_quote(key, quotes.underlyings[quotes.index[key]], leg)
            )
            exact = (self.versions[key].origins.get(leg.type) for key in own)
            found |= {*filter(None, exact)} or every
        return found


class Verdict(NamedTuple):
    """One market's result, with the chains that it is about."""

    judged: Judged
    chains: Sequence[MarketKey]
    snapshot_ids: frozenset[int]  # of those chains' versions
    run: Run
    is_market: bool = True  # a dealer's OTC quotes are none: they only ever join a joint market


class ScanTask(Task):
    """Markets that are scanned whenever their quotes change."""

    def __init__(self, name: str, context: Context) -> None:
        self.name = name
        self.time_limit = context.rules.time_limit
        self.context = context
        self.judged: dict[MarketKey, Judged] = {}  # the latest of each of its markets
        self.refining = False
        self._run: Run | None = None

    @property
    @abstractmethod
    def underlyings(self) -> Collection[str]: ...

    @abstractmethod
    def chains_of(self, market: MarketKey) -> Sequence[MarketKey]:
        """The chains that one of its markets may use."""

    @property
    def weight(self) -> int:
        return sum(map(self.context.book.size, self.underlyings))

    @property
    def is_urgent(self) -> bool:
        has_finding = self.context.has_finding
        return any(judged.scan.finding or has_finding(key) for key, judged in self.judged.items())

    def is_ready(self, waited: float) -> bool:
        return not self.refining

    def forget_report(self, market: MarketKey) -> None:
        """Have the next run report this market, whether or not its quotes have changed."""

    def _begin(self, tasks: Sequence[Self]) -> tuple[Quotes, Rules, datetime | None]:
        context = self.context
        quotes = context.book.quotes({name for task in tasks for name in task.underlyings})
        versions = {key: context.provenance[key].version for key in quotes.keys}
        now = context.now()
        sighting = Sighting(quotes, context.rules.assumptions, now)
        run = Run(sighting, versions, context.rules.reference.digest)
        for task in tasks:
            task._run = run
        return quotes, context.rules.for_quotes(quotes, now), now

    def _end(self) -> Run:
        """The run that has ended. Its quotes are let go with it."""
        if self._run is None:  # it failed before it could start
            self._begin([self])
        run, self._run = self._run, None
        assert run is not None
        return run

    def _conclude(self, verdicts: list[Verdict]) -> None:
        if not self.failures:
            self.last_run_was_slow = (
                sum(judged.scan.seconds for judged in self.judged.values()) > SLOW_SECONDS
            )
        self.context.conclude(self, verdicts)


class UnderlyingTask(ScanTask):
    """One underlying's chains and calendars. Many of these make one shard, which is one job."""

    def __init__(self, underlying: str, context: Context) -> None:
        super().__init__(underlying, context)
        self._reported: dict[MarketKey, frozenset[int]] = {}  # the snapshots behind each report
        self._reference = ""  # and the reference data behind them all

    @property
    def underlyings(self) -> Collection[str]:
        return (self.name,)

    def chains_of(self, market: MarketKey) -> Sequence[MarketKey]:
        return _chains_of(market, self.context.book.keys_of(self.name))

    def start(self, tasks: Sequence[Self]) -> Job:
        return partial(judge_shard, [task.name for task in tasks], *self._begin(tasks))

    def finish(self, result: list[Judged]) -> None:
        self._report(self._end(), result)

    def fail(self, reason: str) -> None:
        run = self._end()
        quotes, keys = run.sighting.quotes, self._keys(run)
        calendars = [key for key in self.judged if key.kind is Kind.CALENDAR]
        markets = ((key, _chains_of(key, keys)) for key in (*keys, *calendars))
        failed = [engine.unjudged(key, quotes, chains, reason) for key, chains in markets if chains]
        self._reported.clear()
        self._report(run, failed)
        self._reported.clear()

    def forget_report(self, market: MarketKey) -> None:
        self._reported.pop(market, None)

    def keep_only(self, chains: Sequence[MarketKey]) -> None:
        """Forget the markets of chains that have left the book, and calendars left with one."""
        self.judged = {
            key: judged
            for key, judged in self.judged.items()
            if key in chains or len(_chains_of(key, chains)) > 1
        }

    def _keys(self, run: Run) -> Sequence[MarketKey]:
        quotes = run.sighting.quotes
        span = quotes.spans.get(self.name, range(0))
        return quotes.keys[span.start : span.stop]

    def _report(self, run: Run, results: list[Judged]) -> None:
        """Pass on the verdicts of the markets whose quotes have changed since their last."""
        keys, earlier = self._keys(run), self.judged
        reported = self._reported if run.reference == self._reference else {}
        self._reference = run.reference
        ids = {key: frozenset([run.versions[key].snapshot_id]) for key in keys}
        alike = next(iter(ids.values()), None) if len({*ids.values()}) == 1 else None
        outliers = engine.outliers_of([judged.scan for judged in results if judged.scan.repair])
        latest, self._reported, verdicts = {}, {}, []
        for judged in results:
            key = judged.scan.key
            chains = _chains_of(key, keys)
            used = self._reported[key] = alike or frozenset().union(*map(ids.__getitem__, chains))
            if key in earlier and reported.get(key) == used:
                latest[key] = earlier[key]
                continue
            latest[key] = judged
            if outliers:
                judged = judged._replace(outliers=outliers)
            verdicts.append(Verdict(judged, chains, used, run, is_market=not key.is_otc))
        self.judged = latest
        if len(held := self.context.book.keys_of(self.name)) != len(keys):
            self.keep_only(held)
        self._conclude(verdicts)


class JointTask(ScanTask):
    """One market of several underlyings, dealers or venues.

    It takes over its members' own verdicts if they are up to date, and else repairs their chains.
    """

    def __init__(
        self,
        plan: JointPlan,
        underlyings: Collection[str],
        context: Context,
        idle_task: Callable[[str], UnderlyingTask | None],
    ) -> None:
        """`idle_task` gives an underlying's task, unless that has a run to come or under way."""
        super().__init__(market_name(plan.key), context)
        self.plan, self._underlyings, self._idle_task = plan, underlyings, idle_task
        self._started_plan = plan
        self.family = plan.key.name  # a fund's expiries share the repair of its members' chains

    @property
    def underlyings(self) -> Collection[str]:
        return self._underlyings

    def follow(self, plan: JointPlan, underlyings: Collection[str]) -> None:
        self.plan, self._underlyings = plan, underlyings

    @property
    def is_heavy(self) -> bool:
        return True

    def chains_of(self, market: MarketKey) -> Sequence[MarketKey]:
        return self.plan.chains

    def is_ready(self, waited: float) -> bool:
        names, size = self._underlyings, self.context.book.size
        is_overdue = waited > _PATIENCE + _PATIENCE_A_MEMBER * len(names)
        return super().is_ready(waited) and (
            is_overdue or all(self._idle_task(name) or not size(name) for name in names)
        )

    def start(self, tasks: Sequence[Self]) -> Job:
        members = map(self._idle_task, {name for task in tasks for name in task.underlyings})
        known = {
            key: judged.for_joints()
            for member in filter(None, members)
            for key, judged in member.judged.items()
            if key.kind is not Kind.CALENDAR
        }
        warm = {key: last.warm for task in tasks for key, last in task.judged.items() if last.warm}
        for task in tasks:
            task._started_plan = task.plan
        plans = [task.plan for task in tasks]
        return partial(judge_family, plans, *self._begin(tasks), warm, known)

    def grace(self, tasks: Sequence[Self]) -> float:
        return super().grace([self]) + TURN_SECONDS * (len(tasks) > 1)

    def finish(self, result: Judged) -> None:
        self._report(self._end(), result)

    def fail(self, reason: str) -> None:
        run, plan = self._end(), self._started_plan
        self._report(run, engine.unjudged(plan.key, run.sighting.quotes, plan.chains, reason))

    def _report(self, run: Run, judged: Judged) -> None:
        chains = [key for key in self._started_plan.chains if key in run.versions]
        self.judged = {self.plan.key: judged}
        used = frozenset(run.versions[key].snapshot_id for key in chains)
        self._conclude([Verdict(judged, chains, used, run)])


def _chains_of(market: MarketKey, keys: Sequence[MarketKey]) -> Sequence[MarketKey]:
    """A chain alone or, for its calendar, with those of its underlying's that may follow it."""
    if market.kind is not Kind.CALENDAR:
        return (market,)
    sold = MarketKey(market.name, Kind.SINGLE, *market[2:])
    return keys[keys.index(sold) :] if sold in keys else ()
