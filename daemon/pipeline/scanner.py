"""The one driver: from snapshots to reports, for the daemon and for every command."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from threading import RLock

from arbwatch.daemon.config import Config
from arbwatch.daemon.monitoring.state import Freshness
from arbwatch.daemon.pipeline.absence import could_quote
from arbwatch.daemon.pipeline.backlog import Arrival, Backlog
from arbwatch.daemon.pipeline.freshness import FreshnessCheck, worst
from arbwatch.daemon.pipeline.missing_sizes import Refiner, Refining
from arbwatch.daemon.pipeline.provenance import Provenance
from arbwatch.daemon.pipeline.reports import lone_shares_report, report_of
from arbwatch.daemon.pipeline.tasks import Context, ScanTask, UnderlyingTask, Verdict
from arbwatch.daemon.pipeline.watchlist import Watchlist
from arbwatch.daemon.workers.dispatch import Dispatcher
from arbwatch.daemon.workers.pool import Workers
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.batch import Listing, Quotes
from arbwatch.market.records.reference import Reference
from arbwatch.market.records.results import Grade, Kind, MarketKey, Scan
from arbwatch.market.scans.engine import Judged, Rules
from arbwatch.store.records import Report, StoredFinding, stored_key

log = logging.getLogger(__name__)

# A scan that has been at work for longer no longer keeps the next snapshot waiting. A large
# snapshot waits a second more for each so many quotes, since its predecessor needs the time.
HOLD_SECONDS = 5.0
_QUOTES_A_SECOND = 25_000
# While other scans are under way, a verdict waits this long for theirs, to be stored with them.
GATHER_SECONDS = 0.1


class Pipeline:
    """Scans under one configuration. One thread drives it; others may `offer` and look.

    Without `now` it is live: it goes by the clock, and watches its feeds for silence.
    """

    def __init__(
        self,
        config: Config,
        workers: Workers,
        publish: Callable[[list[Report]], None],
        *,
        reference: Reference | None = None,
        now: Callable[[], datetime | None] | None = None,
        refiners: Mapping[str, Refiner] | None = None,
        dump: bool = False,
        ranges: bool = False,
        spare_workers: int = 0,
        has_finding: Callable[[MarketKey], bool] = lambda key: False,
    ) -> None:
        self.config = config
        self.book = Book(config.assumptions)
        self.dispatcher = Dispatcher(workers, spare_workers)
        self.backlog = Backlog()
        self.unsolved = 0  # verdicts that were proved without a solver
        self._is_live = now is None
        self._digest = config.digest()
        self._provenance: dict[MarketKey, Provenance] = {}
        limit = config.scan.time_limit.total_seconds()
        rules = Rules(
            config.assumptions,
            config.baskets,
            reference or Reference(),
            limit,
            dump=dump,
            ranges=ranges,
            faults=not self._is_live,  # only the commands show them
        )
        clock = now or partial(datetime.now, UTC)
        self._context = Context(
            self.book, self._provenance, rules, clock, has_finding, self._conclude
        )
        self.watchlist = Watchlist(self._context, self._provenance, self.dispatcher)
        self._lock = RLock()  # held while the book changes, and by other threads that read it
        self._publish = publish
        self._reports: list[Report] = []  # not yet published
        self._publish_at = 0.0
        self._refining = Refining(
            {} if refiners is None else refiners, self.dispatcher, self._gather
        )
        self._watchers: list[Callable[[], object]] = []
        self._new_shares: dict[Listing, Arrival] = {}
        self._moved: Mapping[MarketKey, datetime] = {}
        self._resumed_to: int | None = None  # the last snapshot that came from the store

    @property
    def rules(self) -> Rules:
        return self._context.rules

    def offer(self, *arrivals: Arrival) -> None:
        """Queue snapshots for the book. No scan starts between those offered together."""
        self.dispatcher.post(partial(self._receive, arrivals))

    def resume(self, arrivals: Sequence[Arrival], moved: Mapping[MarketKey, datetime]) -> None:
        """Offer the stored snapshots to carry on from, with when each chain's prices last moved."""

        def receive() -> None:
            self._moved = moved
            self._receive(arrivals)
            self._moved, self._resumed_to = {}, max((arrival.id for arrival in arrivals), default=0)

        self.dispatcher.post(receive)

    def set_reference(self, reference: Reference) -> None:
        """Judge every market again with new reference data. Any thread may ask."""

        def switch() -> None:
            if reference.digest != self.rules.reference.digest:
                self._context.rules = replace(self.rules, reference=reference)
                self.watchlist.want_all()

        self.dispatcher.post(switch)

    def admit(self, arrival: Arrival) -> None:
        """Put a snapshot in the book now, and want a scan of every market that it changes."""
        with self._lock:
            self.watchlist.admit(arrival, self._moved, time.time() if self._is_live else math.inf)
        self._new_shares.update(dict.fromkeys(self.book.requoted, arrival))

    def step(self, timeout: float) -> None:
        """Start what can start, wait up to `timeout` for news, and publish the new verdicts."""
        self._admit_waiting()
        self.watchlist.plan()
        self._note_lone_shares()
        unfinished = self.dispatcher.dispatch()
        gathering = max(0.0, self._publish_at - time.monotonic()) if self._reports else timeout
        is_hurried = unfinished or (self._reports and not self.dispatcher.load)
        self.dispatcher.handle_events(0 if is_hurried else min(timeout, gathering))
        self._publish_gathered()
        while self._watchers and self._is_settled():
            self._watchers.pop()()

    def settle(self, progress: Callable[[int, int], None] = lambda done, total: None) -> None:
        """Run until every market has its verdict. A scan that fails is not tried again."""
        while not self._is_settled():
            self.step(0.2)
            self.dispatcher.workers.supervise()
            total = len(self.watchlist.underlyings) + len(self.watchlist.joints)
            progress(max(0, total - self.dispatcher.load), total)

    def close(self) -> None:
        """Give up the scans that are under way, and publish the verdicts that have come."""
        self.dispatcher.close()
        self._publish_gathered()

    def when_settled(self, watcher: Callable[[], object]) -> None:
        """Call `watcher` once all that has been offered has its verdicts. Any thread may ask."""
        self.dispatcher.post(partial(self._watchers.append, watcher))

    def tick(self, now: datetime) -> None:
        """Do what the passing of time calls for: retry failed scans and drop expired markets."""
        self.dispatcher.workers.supervise()
        self.dispatcher.retry_failed()
        self.drop_expired(now)

    def drop_expired(self, now: datetime) -> None:
        with self._lock:
            self.watchlist.drop_departed(now, forgetting=self._is_live)

    def judged(self) -> dict[MarketKey, Judged | None]:
        """Each market's latest result, in order; None until its first. Any thread may ask."""
        with self._lock:
            markets = dict.fromkeys(key for key in self.book.series if not key.is_otc)
            for task in self.watchlist.underlyings.values():
                markets.update(
                    (key, judged) for key, judged in task.judged.items() if not key.is_otc
                )
        for key, joint in self.watchlist.joints.copy().items():
            markets[key] = joint.judged.get(key)
        return dict(sorted(markets.items(), key=lambda item: item[0]))

    def markets(self) -> dict[MarketKey, Scan | None]:
        return {key: judged and judged.scan for key, judged in self.judged().items()}

    def freshness(self, markets: Mapping[MarketKey, Scan | None]) -> dict[MarketKey, Freshness]:
        """Each market's source, and what is wrong with its quotes. Any thread may ask."""
        with self._lock:
            check = self._freshness_check()
            chains = {
                key: check.of_chain(key, scan.quoted_at if (scan := markets.get(key)) else None)
                for key in self._provenance
            }
            stale = {
                self.book.series[key].underlying for key, chain in chains.items() if chain.staleness
            }
            known = {}
            for key in markets:
                if key.kind is Kind.SINGLE and key in chains:
                    known[key] = chains[key]
                elif (task := self.watchlist.task_of(key)) is None:
                    known[key] = Freshness("")
                else:
                    own = () if stale.isdisjoint(task.underlyings) else task.chains_of(key)
                    known[key] = worst(
                        [chains[chain] for chain in own if chain in chains], task.lane
                    )
        return known

    def members(self, market: MarketKey) -> list[MarketKey]:
        """The chains that a market may use. Any thread may ask."""
        with self._lock:
            task = self.watchlist.task_of(market)
            return [*task.chains_of(market)] if task else []

    def quotes_for(self, market: MarketKey) -> Quotes | None:
        """All the quotes of the underlyings that a market uses. Any thread may ask."""
        with self._lock:
            task = self.watchlist.task_of(market)
            return self.book.quotes(task.underlyings) if task else None

    def gone(self, findings: Iterable[StoredFinding], now: datetime) -> dict[int, str]:
        """Those of the open findings that no scan will close, by id, with how they end."""
        if self._resumed_to is None or self.backlog.holds_any_up_to(self._resumed_to):
            return {}
        with self._lock:
            if self.watchlist.needs_plan:
                return {}
            spelled: dict[MarketKey, MarketKey] = {}
            ends = {}
            for found in findings:
                key = found.summary.key
                if self.watchlist.task_of(key) is None:
                    # The database cannot hold every character that a name may have.
                    spelled = spelled or {stored_key(market): market for market in self.judged()}
                    key = spelled.get(key, key)
                if end := self._end_of(found, key, now):
                    ends[found.summary.id] = end
        return ends

    def waits(self) -> dict[str, float]:
        """For how many seconds each source's quotes have waited for a scan. Any thread may ask."""
        queued, wanted = self.backlog.waits(), self.dispatcher.waits()
        return {
            source: max(queued.get(source, 0.0), wanted.get(source, 0.0))
            for source in queued | wanted
        }

    def _end_of(self, found: StoredFinding, key: MarketKey, now: datetime) -> str:
        task = self.watchlist.task_of(key)
        if task is None:
            return "retired"
        if key not in task.judged and task.judged and not self.watchlist.is_busy(task):
            return "" if task.failures else "retired"  # a calendar without a later expiry
        series = self.book.series
        legs = [leg for leg in found.finding.trade.legs if leg.type != "stock"]
        chains = [chain for chain in task.chains_of(key) if chain in series]
        if not found.summary.withdraw_at and not any(
            self._provenance[chain].delivery.followed_at for chain in chains
        ):
            return ""
        homes = [
            [chain for chain in chains if could_quote(chain, series[chain].underlying, leg)]
            for leg in legs
        ]
        if found.summary.withdraw_at and not all(homes):
            return "retired"  # the market is left, but not one of its sources
        missed = (
            min(self._provenance[chain].delivery.missed_for(now) for chain in home)
            for home in homes
            if home
        )
        limit = self.config.assumptions.stale_after
        return "withdrawn" if any(time > limit for time in missed) else ""

    def _is_settled(self) -> bool:
        waiting = self.backlog or self.watchlist.needs_plan or self._new_shares
        return not (self.dispatcher.load or self._refining or waiting)

    def _gather(self, report: Report) -> None:
        if not self._reports:
            self._publish_at = time.monotonic() + GATHER_SECONDS
        self._reports.append(report)

    def _publish_gathered(self) -> None:
        if self._reports and (not self.dispatcher.load or time.monotonic() >= self._publish_at):
            reports, self._reports = self._reports, []
            self._publish(reports)

    def _receive(self, arrivals: Iterable[Arrival]) -> None:
        for arrival in arrivals:
            self.backlog.put(arrival)
            # At once: sizes must be in the book before the market that asked for them is released.
            self._admit_waiting()

    def _admit_waiting(self) -> None:
        for arrival in self.backlog.take(self._must_wait):
            try:
                self.admit(arrival)
            except Exception:
                # It comes back at every restart, and must not take the others with it each time.
                log.exception("snapshot %d could not be put in the book", arrival.id)

    def _must_wait(self, arrival: Arrival) -> bool:
        """Whether a snapshot would replace quotes that are about to get their verdict."""
        self.watchlist.plan()
        hold = HOLD_SECONDS + len(arrival.snapshot.quotes) // _QUOTES_A_SECOND
        for task in self.watchlist.concerned(arrival.names):
            seconds = None if task.last_run_was_slow else self.dispatcher.busy_for(task)
            if task.refining or (seconds is not None and seconds < hold):
                return True
        return False

    def _note_lone_shares(self) -> None:
        """Say which new share quotes no market uses."""
        if not self._new_shares:
            return
        new, self._new_shares = self._new_shares, {}
        for listing, names in self.book.lone_shares(new).items():
            if not self.watchlist.is_joined(listing):
                self._gather(lone_shares_report(listing, names, new[listing]))

    def _freshness_check(self) -> FreshnessCheck:
        usual = self.config.assumptions.stale_after
        limits = {
            source.name: max(usual, 3 * source.data_interval) for source in self.config.sources
        }
        return FreshnessCheck(self.book, self._provenance, limits, usual, datetime.now(UTC))

    def _conclude(self, task: ScanTask, verdicts: list[Verdict]) -> None:
        now, digest = datetime.now(UTC), self._digest + self.rules.reference.digest
        reviews = []
        for verdict in verdicts:
            scan = verdict.judged.scan
            if self._is_live and scan.finding and scan.finding.grade is Grade.EXECUTABLE:
                verdict = self._checked_for_frozen_feeds(task, verdict)
            own = self._provenance.get(scan.key) if isinstance(task, UnderlyingTask) else None
            reviews.append(
                (verdict, report_of(verdict, digest, now, own.moved_at if own else None))
            )
            self.unsolved += verdict.judged.by_hull
        self._refining.review(task, reviews)

    def _checked_for_frozen_feeds(self, task: ScanTask, verdict: Verdict) -> Verdict:
        scan, quotes = verdict.judged.scan, verdict.run.sighting.quotes
        legs = scan.finding.trade.legs if scan.finding else ()
        names = {key: quotes.underlyings[quotes.index[key]] for key in verdict.chains}
        homes = (
            key for key, name in names.items() if any(could_quote(key, name, leg) for leg in legs)
        )
        scan = self._freshness_check().never_paging_if_frozen(scan, homes)
        judged = task.judged[scan.key] = verdict.judged._replace(scan=scan)
        return verdict._replace(judged=judged)
