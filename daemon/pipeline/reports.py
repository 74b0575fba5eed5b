"""A market's verdict as the store takes it: with the snapshots and the rules that it rests on."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache, partial

from arbwatch.daemon.pipeline.backlog import Arrival
from arbwatch.daemon.pipeline.tasks import Verdict
from arbwatch.market.records.batch import Listing
from arbwatch.market.records.quotes import Reason, SetAside
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan
from arbwatch.store.records import Report


def report_of(verdict: Verdict, digest: str, now: datetime, moved_at: datetime | None) -> Report:
    """`digest` stands for the configuration and the reference data."""
    judged, chains, run = verdict.judged, verdict.chains, verdict.run
    snapshot_id, basis = _basis(digest, verdict.snapshot_ids)
    legs_since, coin_price = 0, 1.0
    if finding := judged.scan.finding:
        origins = run.origins(chains, finding.trade.legs)
        legs_since = min((origin.snapshot_id for origin in origins), default=0)
        coin_price = _coin_price(verdict)
    can_tell = judged.left_out is not None
    return Report(
        judged.scan,
        now,
        snapshot_id,
        legs_since,
        basis,
        otc_book=not verdict.is_market,
        absent=partial(run.sighting.absent_legs, judged, chains) if can_tell else None,
        patience=run.sighting.assumptions.max_quote_age,
        coin_price=coin_price,
        moved_at=moved_at,
    )


def lone_shares_report(listing: Listing, names: Sequence[str], arrival: Arrival) -> Report:
    """Share quotes that no market uses are no market, but are counted as set aside."""
    detail = f"no option or basket on {listing.symbol} is quoted in {listing.currency}"
    day = arrival.snapshot.received_at.date()
    scan = Scan(
        MarketKey(names[0], Kind.JOINT, day, "pm", listing.currency),
        Outcome.SKIPPED,
        set_aside=tuple(SetAside(name, Reason.UNMATCHED, detail) for name in names),
        unused=len(names),
    )
    return Report(scan, datetime.now(UTC), arrival.id, 0, "", otc_book=True)


@lru_cache(maxsize=256)
def _basis(digest: str, snapshot_ids: frozenset[int]) -> tuple[int, str]:
    """The newest of the snapshots, and a digest of them all with the rules."""
    text = f"{digest}{sorted(snapshot_ids)}"
    return max(snapshot_ids, default=0), hashlib.sha256(text.encode()).hexdigest()[:16]


def _coin_price(verdict: Verdict) -> float:
    """In USD, if the market counts in a coin."""
    sighting, currency = verdict.run.sighting, verdict.judged.scan.key.currency
    quotes = sighting.quotes
    for at in (quotes.index[key] for key in verdict.chains if key.currency == currency):
        if quotes["inverse"][quotes.starts[at] : quotes.starts[at + 1]].any():
            return float(sighting.screening.price[at])
    return 1.0
