"""The book with its markets: which tasks a change of quotes concerns, and when chains leave."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime

from arbwatch.daemon.pipeline.backlog import Arrival
from arbwatch.daemon.pipeline.provenance import (
    FORGET_AFTER,
    Delivery,
    Origin,
    Provenance,
    Version,
)
from arbwatch.daemon.pipeline.tasks import Context, JointTask, ScanTask, UnderlyingTask
from arbwatch.daemon.workers.dispatch import Dispatcher
from arbwatch.market.conventions.roots import expires_at, known_root
from arbwatch.market.records.batch import Listing
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans import engine

_NEVER = datetime.max.replace(tzinfo=UTC)
_ONLY_SHARES = frozenset({"stock"})


class Watchlist:
    """Keeps a task for every underlying and joint market, and wants it when its quotes change."""

    def __init__(
        self, context: Context, provenance: dict[MarketKey, Provenance], dispatcher: Dispatcher
    ) -> None:
        self.underlyings: dict[str, UnderlyingTask] = {}
        self.joints: dict[MarketKey, JointTask] = {}
        self.needs_plan = False
        self._context, self._book = context, context.book
        self._provenance, self._dispatcher = provenance, dispatcher
        self._joints_of: dict[str, list[JointTask]] = {}  # by `plain_symbol`
        self._next_departure = _NEVER  # no chain leaves the book before this

    def admit(self, arrival: Arrival, moved: Mapping[MarketKey, datetime], now: float) -> None:
        """Put a snapshot in the book. `moved` is when chains last moved before this process."""
        snapshot, book = arrival.snapshot, self._book
        delivery = Delivery(snapshot.source, snapshot.received_at)
        origin, versions = Origin(arrival.id, snapshot.source), dict[object, Version]()
        listings = len(book.listings)
        changes = book.update(snapshot, now)
        new = [key for key in changes if key not in self._provenance]
        for key in new:
            moved_at = min(moved.get(key, _NEVER), snapshot.received_at)
            self._provenance[key] = Provenance(delivery, moved_at, book.digests[key])
        for key, types in changes.items():
            provenance = self._provenance[key]
            step = (provenance.version, types)
            if step not in versions:
                versions[step] = provenance.version.after(origin, types)
            provenance.version = versions[step]
            if not types <= _ONLY_SHARES:  # live shares are no sign of life in the options
                provenance.deliver(delivery, book.digests[key])
        if new:
            ends = map(expires_at, {key.settles: key for key in new}.values())
            self._next_departure = min(self._next_departure, *ends)
            self._drop_unnamed_twins(new, changes.keys(), snapshot.source)
        self._next_departure = min(self._next_departure, snapshot.received_at + FORGET_AFTER)
        # Which underlyings a dealer's quotes name may change with each snapshot.
        otc = any(key.is_otc for key in changes)
        self.needs_plan |= bool(new) or otc or len(book.listings) > listings
        self._want({book.series[key].underlying for key in changes}, changes, snapshot.source)

    def plan(self) -> None:
        """Work out again which chains make a joint market, if that may have changed."""
        if not self.needs_plan:
            return
        self.needs_plan = False
        book = self._book
        plans = {plan.key: plan for plan in engine.plan(book.quotes(), self._context.rules)}
        for key in self.joints.keys() - plans.keys():
            self._dispatcher.forget(self.joints.pop(key))
        joints_of = defaultdict(list)
        for key, plan in plans.items():
            names = frozenset(map(book.spelling, plan.underlyings))
            if (joint := self.joints.get(key)) is None:
                joint = self.joints[key] = JointTask(plan, names, self._context, self._idle_task)
            changed = not joint.judged or joint.plan.chains != plan.chains
            joint.follow(plan, names)
            if changed:
                first = plan.chains[:1]
                joint.lane = "".join(self._provenance[chain].delivery.source for chain in first)
                self._dispatcher.want(joint)
            for name in names:
                joints_of[plain_symbol(name)].append(joint)
        self._joints_of = dict(joints_of)

    def want_all(self) -> None:
        """Judge every market afresh, though its quotes are the same."""
        self.needs_plan = True
        for each in self.tasks():
            self._dispatcher.want(each)

    def drop_departed(self, now: datetime, *, forgetting: bool) -> None:
        """Drop the chains that have settled and, if `forgetting`, those that no longer come."""
        if now < self._next_departure:
            return
        due, self._next_departure = [], _NEVER
        ends = {key.settles: key for key in self._provenance}
        settles_at = {settles: expires_at(key) for settles, key in ends.items()}
        for key, provenance in self._provenance.items():
            leaves, delivery = settles_at[key.settles], provenance.delivery
            if forgetting:
                leaves = min(leaves, (delivery.followed_at or now) + FORGET_AFTER)
            # A chain that arrives expired is still scanned once, which records why it was not used.
            if leaves <= now and not self.is_busy(self.underlyings[self._underlying(key)]):
                due.append(key)
            else:
                self._next_departure = min(self._next_departure, leaves)
        self._drop(due)

    def tasks(self) -> list[ScanTask]:
        return [*self.underlyings.copy().values(), *self.joints.copy().values()]

    def task_of(self, market: MarketKey) -> ScanTask | None:
        """The task that judges this market, or would if it were one."""
        if market.kind is Kind.JOINT:
            return self.joints.get(market)
        series = self._book.series.get(market._replace(kind=Kind.SINGLE))
        return self.underlyings.get(series.underlying) if series else None

    def concerned(self, names: Iterable[str]) -> Iterator[ScanTask]:
        """The tasks that use the quotes of these underlyings or roots."""
        for given in names:
            root = known_root(given, self._context.rules.assumptions)
            name = root.underlying if root else given
            if task := self.underlyings.get(self._book.spelling(name)):
                yield task
            yield from self._joints_of.get(plain_symbol(name), ())

    def is_joined(self, shares: Listing) -> bool:
        """Whether a joint market takes these shares."""
        joints = self._joints_of.get(shares.symbol, ())
        return any(joint.plan.key.currency == shares.currency for joint in joints)

    def is_busy(self, task: ScanTask) -> bool:
        return task.refining or self._dispatcher.busy_for(task) is not None

    def _idle_task(self, underlying: str) -> UnderlyingTask | None:
        task = self.underlyings.get(underlying)
        return task if task and self._dispatcher.busy_for(task) is None else None

    def _underlying(self, key: MarketKey) -> str:
        return self._book.series[key].underlying

    def _want(self, names: set[str], changes: Iterable[MarketKey], source: str) -> None:
        for name in sorted(names):
            if (task := self.underlyings.get(name)) is None:
                task = self.underlyings[name] = UnderlyingTask(name, self._context)
            task.lane = source
            self._dispatcher.want(task)
        changed, shares = {*changes}, {listing.symbol for listing in self._book.requoted}
        symbols = sorted({*map(plain_symbol, names), *shares} & self._joints_of.keys())
        for joint in dict.fromkeys(task for name in symbols for task in self._joints_of[name]):
            if shares or not changed.isdisjoint(joint.plan.chains):
                joint.lane = source
                self._dispatcher.want(joint)

    def _drop_unnamed_twins(
        self, new: Iterable[MarketKey], changed: Iterable[MarketKey], source: str
    ) -> None:
        """Drop a source's chains without a venue, now that the source has begun to name one."""
        twins = {key._replace(venue="") for key in new if key.venue}.difference(changed)
        known = twins & self._provenance.keys()
        self._drop([key for key in known if self._provenance[key].delivery.source == source])

    def _drop(self, keys: list[MarketKey]) -> None:
        names = {self._underlying(key) for key in keys}
        self._book.drop(keys)
        for key in keys:
            del self._provenance[key]
        for name in names:
            task, left = self.underlyings[name], self._book.keys_of(name)
            task.keep_only(left)
            if not left:
                self._dispatcher.forget(self.underlyings.pop(name))
        self.needs_plan |= bool(keys)
