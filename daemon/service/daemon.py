"""The daemon: its parts, how they start and stop, and how a new configuration takes over."""

import json
import logging
import re
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from http import HTTPStatus
from threading import Event, Thread

from arbwatch.daemon.config import Config
from arbwatch.daemon.monitoring.event_metrics import Metrics
from arbwatch.daemon.monitoring.notifier import Channel
from arbwatch.daemon.monitoring.server import Request, Response, Route, Server
from arbwatch.daemon.monitoring.state import ChannelState, Freshness, SourceState, State
from arbwatch.daemon.monitoring.state_metrics import StateMetrics
from arbwatch.daemon.pipeline.payoffs import PayoffTask
from arbwatch.daemon.pipeline.recorder import Recorder
from arbwatch.daemon.pipeline.scanner import Pipeline
from arbwatch.daemon.pipeline.stored_quotes import recall
from arbwatch.daemon.service.housekeeping import Housekeeper
from arbwatch.daemon.service.intake import Intake
from arbwatch.daemon.service.polling import Feed
from arbwatch.daemon.service.reference import ReferenceKeeper
from arbwatch.daemon.service.schedule import Chore, Schedule
from arbwatch.daemon.service.systemd import Supervisor
from arbwatch.daemon.service.throttle import Throttled
from arbwatch.daemon.status.pages import status_routes
from arbwatch.daemon.workers.cluster import ClusterWorkers, open_workers
from arbwatch.daemon.workers.pool import default_size
from arbwatch.market.records.results import MarketKey, Scan
from arbwatch.store import revisions
from arbwatch.store.database import Database
from arbwatch.store.lock import sole_writer
from arbwatch.store.records import Report

log = logging.getLogger(__name__)

STALLED_SECONDS = 30.0
_LOCK_WAIT_SECONDS = 2.0  # the server may not have noticed yet that a killed daemon is gone
_FLUSH_SECONDS = 10.0


class Daemon:
    """Sources → recorder → pipeline → recorder → metrics and notifications."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.database = Database(config.database_url())
        self.metrics = Metrics()
        self.recorder = Recorder(self.database)
        self.supervisor = Supervisor()
        self.intake = Intake(self.database, self.recorder, self.metrics, lambda: self.pipeline)
        self.keeper, self.feeds, self.channels = self._connect(config)
        self._workers = open_workers(config.scan, default_size())
        self.pipeline = self._new_pipeline()
        self.recorder.rebuild = self._rebuild
        self.payoffs: list[PayoffTask] = []
        self.url = ""
        self.refused_reload = ""  # why, until a reload succeeds
        self._fixed = _fixed_settings(config)
        self._needs_restart: list[str] = []
        self._markets = Throttled(_markets_of)
        self._schedule = Schedule()
        self._stopping = Event()
        self._housekeeper = Housekeeper(self.database, self.recorder, self._stopping)
        self._last_beat = time.monotonic()

    @property
    def external_url(self) -> str:
        """Where people reach the status page. An address that means "any" reaches nothing."""
        anywhere = r"(?<=//)(0\.0\.0\.0|\[::\])"
        return self.config.external_url or re.sub(anywhere, socket.gethostname(), self.url)

    def routes(self) -> dict[str, Route]:
        """What the server answers, by a pattern for the whole path."""
        probes = {"/metrics": self.metrics.respond, "/healthz": self._health}
        return probes | status_routes(self.state, lambda: self.pipeline, self.database)

    def state(self) -> State:
        recorder, pipeline, workers = self.recorder, self.pipeline, self._workers
        waits, config = pipeline.waits(), self.config
        markets, freshness = self._markets(pipeline)
        return State(
            url=self.external_url,
            problems=self.problems(),
            refused_reload=self.refused_reload,
            markets=markets,
            freshness=freshness,
            open_findings=list(recorder.findings.values()),
            payoffs=[task.latest for task in self.payoffs if task.latest],
            sources=[
                SourceState(feed.settings, feed.health, waits.get(feed.name, 0.0))
                for feed in self.feeds
            ],
            channels=[
                ChannelState(each.name, each.waiting, each.attempts) for each in self.channels
            ],
            outage=recorder.outage,
            database_size=self._housekeeper.size,
            max_size=config.retention.max_size,
            is_oversize=self._housekeeper.is_oversize,
            pending_writes=len(recorder),
            refused_writes=recorder.refused,
            pending_scans=pipeline.dispatcher.load,
            reused_scans=pipeline.unsolved,
            job_failures=pipeline.dispatcher.failures,
            workers=workers.size,
            cluster_up=workers.is_remote if isinstance(workers, ClusterWorkers) else None,
            needs_restart=self._needs_restart,
            references=self.keeper.states(),
            curve=pipeline.rules.reference.curve_on(datetime.now(UTC).date()),
            ignore=config.ignore,
        )

    @contextmanager
    def running(self) -> Iterator[None]:
        """Start everything, and at the end stop it in reverse order."""
        with ExitStack() as parts:
            parts.enter_context(closing(self.database))
            parts.enter_context(closing(self._workers))
            parts.enter_context(sole_writer(self.database, _LOCK_WAIT_SECONDS))
            server = parts.enter_context(closing(Server(self.config.listen, self.routes())))
            self.url = server.url
            self._workers.start()
            revisions.upgrade(self.database)
            self.recorder.load_findings()

            self.recorder.thread.start()
            parts.callback(self.recorder.close, _FLUSH_SECONDS)
            scanner = Thread(target=self._scan, name="pipeline", daemon=True)
            scanner.start()
            parts.callback(scanner.join, 5)
            parts.callback(self._stop_feeds)
            parts.enter_context(closing(self._schedule))
            self.keeper.load()
            self._take_over(self._new_pipeline())
            self.metrics.registry.register(StateMetrics(self.state))
            server.start()

            log.info("watching with %s at %s", self.database.name, self.url)
            self.supervisor.ready(self._status())
            try:
                yield
            finally:
                self.supervisor.stopping()
        log.info("stopped")

    def reload(self, config: Config) -> None:
        """Switch to a new configuration. If that raises, nothing has changed."""
        keeper, feeds, channels = self._connect(config)
        fixed = _fixed_settings(config)
        keeper.load(self.keeper)
        self.keeper.stop.set()
        self._needs_restart = [key for key in fixed if fixed[key] != self._fixed[key]]
        for key in self._needs_restart:
            log.warning("%s has changed, which takes a restart", key)
        health = {feed.name: feed.health for feed in self.feeds}
        for feed in self.feeds:
            feed.stop.set()
        for feed in feeds:
            feed.health = health.get(feed.name, feed.health)
        self.config, self.keeper, self.feeds, self.channels = config, keeper, feeds, channels
        self._take_over(self._new_pipeline())

    def problems(self) -> list[str]:
        """Why the daemon is not doing its job; empty if it is."""
        problems = []
        if (silence := time.monotonic() - self._last_beat) > STALLED_SECONDS:
            problems.append(f"the scheduler has made no progress for {silence:.0f} s")
        if self.recorder.outage:
            problems.append("the database is unavailable")
        return problems

    def _connect(self, config: Config) -> tuple[ReferenceKeeper, list[Feed], list[Channel]]:
        keeper = ReferenceKeeper(config, partial(self.recorder.add_refusal, "reference"))
        feeds = [
            Feed(source, config.folder, self.intake, keeper.members) for source in config.sources
        ]
        return keeper, feeds, [Channel(settings, config.folder) for settings in config.notify]

    def _new_pipeline(self) -> Pipeline:
        """One for the present configuration. It gets new reference data even before its turn."""
        refiners = {feed.name: feed.refine for feed in self.feeds if feed.refine}
        self._coming = Pipeline(
            self.config,
            self._workers,
            self._publish,
            reference=self.keeper.current,
            refiners=refiners,
            spare_workers=1,
            has_finding=lambda key: key in self.recorder.findings,
        )
        return self._coming

    def _take_over(self, pipeline: Pipeline) -> None:
        """Make a pipeline current, and schedule its configuration's work."""
        announcer = self.recorder.announcer
        announcer.channels, announcer.site = self.config.notify, self.external_url
        announcer.ignore = self.config.ignore
        self._plan_payoffs(pipeline)
        self.recorder.call(partial(self._switch_to, pipeline))
        self._schedule.replace(self._chores())

    def _switch_to(self, pipeline: Pipeline) -> None:
        """In the recorder's turn, so that each snapshot is either recalled or offered later."""
        if pipeline is not self._coming:  # a later one has been made, and has its own turn
            return
        pipeline.resume(*recall(self.database, [source.name for source in pipeline.config.sources]))
        previous, self.pipeline = self.pipeline, pipeline
        previous.dispatcher.post(lambda: None)  # wakes the thread that drives it

    def _rebuild(self) -> None:
        """Start again from the database, which another daemon may have written to meanwhile."""
        pipeline = self._new_pipeline()
        self._switch_to(pipeline)
        self._plan_payoffs(pipeline)

    def _plan_payoffs(self, pipeline: Pipeline) -> None:
        store = self.recorder.add_appraisal
        self.payoffs = [PayoffTask(payoff, pipeline, store) for payoff in self.config.payoffs]

    def _request_payoff(self, name: str) -> None:
        for payoff in self.payoffs:
            if payoff.name == name:
                payoff.request()

    def _chores(self) -> Iterator[Chore]:
        second = timedelta(seconds=1)
        pulse = timedelta(seconds=min(1.0, self.supervisor.watchdog_seconds / 4 or 1.0))
        yield Chore("heartbeat", lambda: self.pipeline.dispatcher.post(self._beat), pulse)
        yield Chore("retention", partial(self._housekeeper.tidy, self.config.retention), second)
        yield from self.keeper.chores(lambda reference: self._coming.set_reference(reference))
        for feed in self.feeds:
            yield Chore(f"source {feed.name}", feed.poll, feed.settings.every)
        for payoff in self.payoffs:
            yield Chore(
                payoff.name, partial(self._request_payoff, payoff.name), payoff.settings.every
            )
        # One for each target, so that a slow one holds up no other.
        for courier in (courier for channel in self.channels for courier in channel.couriers):
            yield Chore(courier.name, partial(courier.deliver, self.database), second)

    def _scan(self) -> None:
        """The pipeline's thread."""
        pipeline = self.pipeline
        while not self._stopping.is_set():
            if pipeline is not self.pipeline:
                pipeline.close()
                pipeline = self.pipeline
            try:
                pipeline.step(0.5)
            except Exception:
                log.exception("a step of the pipeline failed")
                self._stopping.wait(0.1)
        pipeline.close()

    def _publish(self, reports: list[Report]) -> None:
        self.metrics.count_reports(reports)
        self.recorder.add_reports(reports)

    def _beat(self) -> None:
        """Proof of life, since it takes the scheduler to send it and the pipeline to run it.

        A database outage does not stop it: a restart would only lose what is buffered.
        """
        pipeline, now = self.pipeline, datetime.now(UTC)
        pipeline.tick(now)
        self.recorder.age(lambda findings: self.pipeline.gone(findings, now))
        if self.recorder.thread.is_alive():
            self._last_beat = time.monotonic()
            self.supervisor.alive(self._status())

    def _stop_feeds(self) -> None:
        for feed in self.feeds:
            feed.stop.set()
        self.keeper.stop.set()
        self._stopping.set()
        self.pipeline.dispatcher.post(lambda: None)

    def _status(self) -> str:
        counts = f"open findings: {len(self.recorder.findings)}, sources: {len(self.feeds)}"
        return "; ".join([*self.problems(), counts])

    def _health(self, request: Request) -> Response:
        problems = self.problems()
        document = {"status": "unhealthy" if problems else "ok", "problems": problems}
        status = HTTPStatus.SERVICE_UNAVAILABLE if problems else HTTPStatus.OK
        return Response(f"{json.dumps(document)}\n".encode(), "application/json", status)


def _fixed_settings(config: Config) -> dict[str, object]:
    """Those that only a restart changes."""
    return {
        "database": config.database_url(),
        "listen": config.listen,
        "scan.workers": config.scan.workers,
        "scan.cluster": config.scan.cluster,
    }


def _markets_of(
    pipeline: Pipeline,
) -> tuple[dict[MarketKey, Scan | None], dict[MarketKey, Freshness]]:
    markets = pipeline.markets()
    return markets, pipeline.freshness(markets)
