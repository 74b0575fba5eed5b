"""Whether a market's verdict still speaks for the present."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from arbwatch.daemon.monitoring.state import Freshness, Staleness
from arbwatch.daemon.pipeline.provenance import Provenance
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.results import Grade, MarketKey, Scan
from arbwatch.market.text import spoken


@dataclass
class FreshnessCheck:
    """Judges chains at one moment."""

    book: Book
    provenance: Mapping[MarketKey, Provenance]
    limits: Mapping[str, timedelta]  # by source: for how long its quotes may rest
    usual_limit: timedelta
    now: datetime
    _moves: dict[tuple[str, str], datetime] = field(default_factory=dict)
    _fresh: dict[str, Freshness] = field(default_factory=dict)

    def of_chain(self, key: MarketKey, quoted_at: datetime | None) -> Freshness:
        delivery, name = self.provenance[key].delivery, key.name
        source = delivery.source
        if delivery.followed_at:
            missed = spoken(max(delivery.missed_for(self.now), timedelta(0)))
            return Freshness(
                source, Staleness.MISSING, f"{source} has left {name} out for {missed}"
            )
        if quoted_at and self.now - quoted_at > self.limits.get(source, self.usual_limit):
            words = f"the newest quote of {name} is {spoken(self.now - quoted_at)} old"
            return Freshness(source, Staleness.OLD, words)
        if words := self._frozen(key):
            return Freshness(source, Staleness.FROZEN, words)
        return self._fresh.get(source) or self._fresh.setdefault(source, Freshness(source))

    def never_paging_if_frozen(self, scan: Scan, chains: Iterable[MarketKey]) -> Scan:
        """The scan, with its finding indicative if one of these chains, its legs', is frozen."""
        found = scan.finding
        if found is None or found.grade is not Grade.EXECUTABLE:
            return scan
        if words := next(filter(None, map(self._frozen, chains)), ""):
            reason = f"its feed looks frozen: {words}"
            found = replace(found, grade=Grade.INDICATIVE, reason=reason, fresh_until=None)
        return replace(scan, finding=found)

    def _frozen(self, key: MarketKey) -> str:
        """One expiry may well rest for half an hour, but all of a root's do not."""
        if (provenance := self.provenance.get(key)) is None:
            return ""
        limit = self.limits.get(provenance.delivery.source, self.usual_limit)
        if self.now - provenance.moved_at <= limit:
            return ""
        root = (key.name, key.venue)
        if root not in self._moves:
            siblings = self.book.keys_of(self.book.series[key].underlying)
            own = (
                self.provenance[sibling]
                for sibling in siblings
                if (sibling.name, sibling.venue) == root
            )
            self._moves[root] = max(chain.moved_at for chain in own)
        rest = self.now - self._moves[root]
        return f"no price or size of {key.name} has changed for {spoken(rest)}" * (rest > limit)


def worst(chains: Sequence[Freshness], source: str) -> Freshness:
    """That of a market of these chains, or of none from this source."""
    stale = (chain for chain in chains if chain.staleness)
    return next(stale, chains[0] if chains else Freshness(source))
