"""Scan the chains of one underlying on several venues together, in one currency."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median

from arbwatch.market.conventions.assumptions import Assumptions, Link
from arbwatch.market.conventions.exercise import can_cover
from arbwatch.market.conventions.screened_chain import Bridge, ScreenedChain
from arbwatch.market.records.results import MarketKey
from arbwatch.market.scans.joints.assembly import (
    CannotJoin,
    JointScan,
    Request,
    finished,
    require_together,
    usable,
)
from arbwatch.market.scans.joints.plans import VenuesPlan
from arbwatch.market.scans.joints.twins import scan_on_one_price
from arbwatch.market.scans.single import ChainScan
from arbwatch.market.text import number


def scan_venues(
    plan: VenuesPlan, scans: Mapping[MarketKey, ChainScan], request: Request
) -> JointScan:
    offered, assumptions = finished(plan.chains, scans), request.assumptions
    timed = usable(offered)
    # One frozen venue must not hide what the others show.
    time = max((time for chain, time in timed if chain.key.settles == plan.key.settles), default=0)
    limit = assumptions.stale_after.total_seconds()
    recent = [chain for chain, quoted in timed if abs(quoted - time) <= limit]
    together = [chain for chain in recent if chain.key.settles == plan.key.settles]
    later = [chain for chain in recent if chain not in together and can_cover(chain, assumptions)]
    if len({chain.key.venue for chain in (*together, *later)}) < 2:
        require_together(((chain.key, quoted) for chain, quoted in timed), assumptions)
        raise CannotJoin("fewer than two venues have usable quotes")
    chains = _bridged(plan.key, [*together, *later], assumptions)
    return scan_on_one_price(plan.key, chains, offered, request)


def _bridged(
    key: MarketKey, chains: Sequence[ScreenedChain], assumptions: Assumptions
) -> list[ScreenedChain]:
    """The chains on a common price."""
    spots = sorted(chain.spot for chain in chains if chain.spot)
    if not spots and any(chain.inverse for chain in chains):
        raise CannotJoin("no quote gives the underlying's price, at which coins are converted")
    link = assumptions.links.get(key.name) or Link.model_construct(venues=())
    # Other options are cleared in one place, wherever they trade.
    has_indices = any(chain.is_crypto for chain in chains) or "index" in link.model_fields_set
    margins, bridged = (link.index * has_indices, link.conversion, link.peg), []
    for chain in chains:
        spot = (chain.spot or median(spots)) if chain.inverse else 1.0
        joined = chain.across_venues(Bridge(key.currency, spot, *margins), assumptions)
        if chain.inverse and spots[-1] / spots[0] - 1 > sum(margins):
            joined = joined.with_doubt(
                f"the venues put {key.name} at {number(spots[0], 2)} and at "
                f"{number(spots[-1], 2)}, so coins cannot be converted at a known price: is an "
                "`underlying_price` a forward?"
            )
        bridged.append(replace(joined, weights={key.name: 1.0}))
    return bridged
