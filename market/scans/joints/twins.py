"""Scan chains that settle on one price by contract: XSP with SPXW, or two roots of one stock."""

from collections.abc import Mapping
from dataclasses import replace

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.baskets import TWINS
from arbwatch.market.conventions.exercise import COVERS, Strategy, can_cover
from arbwatch.market.conventions.roots import known_root
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.funds.listed import with_shares_once
from arbwatch.market.records.results import MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans.joints.assembly import (
    CannotJoin,
    JointScan,
    Request,
    conclude,
    finished,
    require_together,
    search_own,
    usable,
)
from arbwatch.market.scans.joints.plans import TwinPlan
from arbwatch.market.scans.single import ChainScan
from arbwatch.market.text import listed, number

_PRICES_APART = 0.02


def scan_twins(plan: TwinPlan, scans: Mapping[MarketKey, ChainScan], request: Request) -> JointScan:
    if others := [key.name for key in plan.chains if key.terms != plan.key.terms]:
        raise CannotJoin(
            f"{others[0]} is taken to settle in the morning, which on that day is unlikely: give "
            "the quotes a `root` column, or the contracts' symbols"
        )
    offered, assumptions = finished(plan.chains, scans), request.assumptions
    timed = usable(offered)
    present = {chain.key.name for chain, _ in timed}
    if len(present) < 2 or (len(plan.underlyings) > 1 and plan.chains[0].name not in present):
        absent = [key.name for key in plan.chains if key.name not in present]
        raise CannotJoin(f"no usable quotes for {listed(absent)} at this expiry and settlement")
    require_together(((chain.key, time) for chain, time in timed), assumptions)
    is_index = len(plan.underlyings) > 1
    chains = [_on_twin(chain) if is_index else _as_root(chain, assumptions) for chain, _ in timed]
    levels = {each.key.name: each.spot / sum(each.weights.values()) for each in chains if each.spot}
    if levels and max(levels.values()) > min(levels.values()) * (1 + _PRICES_APART):
        shown = listed([f"{name} at {number(level, 2)}" for name, level in levels.items()])
        raise CannotJoin(f"the roots disagree on the underlying's price: {shown}")
    return scan_on_one_price(plan.key, with_shares_once(chains), offered, request)


def scan_on_one_price(
    key: MarketKey, chains: list[ScreenedChain], offered: list[ChainScan], request: Request
) -> JointScan:
    """Search chains of one asset as carried and, if they can cover each other, by covers too."""
    covers = COVERS if all(can_cover(chain, request.assumptions) for chain in chains) else ()
    searches = [search_own(chains, key, request, each).search for each in (Strategy.CARRY, *covers)]
    return conclude(key, searches, offered, {chain.key for chain in chains}, request)


def _on_twin(chain: ScreenedChain) -> ScreenedChain:
    if (twin := TWINS.get(chain.underlying)) is None:
        return chain
    return replace(chain, weights={twin.of: twin.fraction}, tracking_stated=True)


def _as_root(chain: ScreenedChain, assumptions: Assumptions) -> ScreenedChain:
    root = chain.key.name
    if plain_symbol(root) == plain_symbol(chain.underlying) or known_root(root, assumptions):
        return chain
    return chain.with_doubt(
        f"{root} is not known to deliver plain {chain.underlying}: list it under `roots`"
    )
