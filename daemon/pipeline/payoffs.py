"""Bounding the configured payoffs, from the quotes in the pipeline's book."""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Self

from arbwatch.daemon.pipeline.scanner import Pipeline
from arbwatch.daemon.workers.dispatch import Task
from arbwatch.daemon.workers.pool import Job
from arbwatch.market.conventions.payoffs import PayoffSettings
from arbwatch.market.records.batch import Quotes
from arbwatch.market.records.results import Valuation
from arbwatch.market.scans.engine import Rules
from arbwatch.market.scans.valuation import ValuationError, value_payoff
from arbwatch.store.valuations import Appraisal

log = logging.getLogger(__name__)

_FIRST_QUOTES_SECONDS = 10.0  # at the start, a payoff's first turn comes before any quotes do


class PayoffTask(Task):
    """One `[[payoffs]]` entry. It runs on its schedule rather than at every snapshot."""

    refusals = (ValuationError,)

    def __init__(
        self, settings: PayoffSettings, pipeline: Pipeline, publish: Callable[[Appraisal], object]
    ) -> None:
        self.settings = self._dated = settings
        self.name = f"payoff {settings.name}"
        self.time_limit = settings.time_limit.total_seconds()
        self.latest: Appraisal | None = None
        self._pipeline = pipeline
        self._publish = publish

    def request(self) -> None:
        """Have the payoff bounded soon. Any thread may ask."""
        dispatcher = self._pipeline.dispatcher
        dispatcher.post(partial(dispatcher.want, self))

    @property
    def is_heavy(self) -> bool:
        return True

    def is_ready(self, waited: float) -> bool:
        return waited > _FIRST_QUOTES_SECONDS or bool(self._underlyings())

    def start(self, tasks: Sequence[Self]) -> Job:
        quotes, now = self._pipeline.book.quotes(self._underlyings()), datetime.now(UTC)
        self._dated = self.settings.dated(quotes.series, now.date())
        return partial(
            _value, self._dated, quotes, self._pipeline.rules.for_quotes(quotes, now), now
        )

    def finish(self, result: Valuation) -> None:
        self._conclude(result, "")

    def fail(self, reason: str) -> None:
        # Retries would otherwise store the same reason again and again.
        if self.latest is None or self.latest.reason != reason:
            log.warning("%s has no bounds: %s", self.name, reason)
            self._conclude(None, reason)

    def _underlyings(self) -> set[str]:
        book, rules = self._pipeline.book, self._pipeline.rules
        names = map(book.spelling, self.settings.underlyings(rules.baskets, rules.reference))
        return {name for name in names if book.size(name)}

    def _conclude(self, bounds: Valuation | None, reason: str) -> None:
        payoff, now = self._dated, datetime.now(UTC)
        self.latest = Appraisal(
            payoff.name, payoff.payoff, payoff.day(now.date()), now, bounds, reason
        )
        self._publish(self.latest)


def _value(
    settings: PayoffSettings, quotes: Quotes, rules: Rules, now: datetime
) -> list[Valuation]:
    return [value_payoff(settings, quotes, rules, now)]
