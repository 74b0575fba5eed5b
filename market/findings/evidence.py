"""What a finding keeps so that it can be proved again without any file."""

from dataclasses import asdict, replace
from datetime import date
from typing import Any

from arbwatch.market.conventions.assumptions import Assumptions, Root
from arbwatch.market.conventions.exercise import Strategy
from arbwatch.market.conventions.facts.record import Facts
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screened_chain import Bridge, ScreenedChain
from arbwatch.market.records.chain import row_to_json, rows_from_json
from arbwatch.market.records.results import Kind, MarketKey

Evidence = dict[str, Any]

FORMAT = 2
WITH_ASSUMPTIONS = 1  # the format that holds the whole configuration, and no facts
_UNLISTED_IN_FORMAT_ONE = ("MNX", "MXUSA", "MXACW", "MXWLD")
_OPTIONAL = ("spot", "forward", "cash", "tracking_stated")


def evidence_of(legs: OptionMarket, is_executable: bool) -> Evidence:
    """The legs' quotes as received, and their chains' facts with their origins."""
    rows: dict[int, set[int]] = {}
    for chain, row in zip(legs.owner.tolist(), legs.sides.row.tolist(), strict=True):
        rows.setdefault(chain, set()).add(row)
    # Chains without a leg set the market's day, and show where a basket's members stood.
    has_basket = any(chain.is_basket for chain in legs.chains)
    shown = {chain.underlying: at for at, chain in enumerate(legs.chains) if has_basket}
    shown |= {legs.chains[at].underlying: at for at in rows}
    listings = [
        _listing(chain, sorted(rows.get(at, ())), facts if at in rows else None)
        for at, (chain, facts) in enumerate(zip(legs.chains, legs.facts, strict=True))
        if at in rows or shown.get(chain.underlying) == at or not legs.is_later(chain)
    ]
    assumptions = legs.assumptions
    return {
        "format": FORMAT,
        "assumptions": {
            "settlement_days": assumptions.settlement_days,
            "min_profit": assumptions.min_profit,
        },
        "settles": _key_to_json(legs.settles),
        "listings": listings,
        "strategy": legs.strategy.value,
        "hostile": is_executable,  # its trades also earn with every default at its worst
    }


def market_of(evidence: Evidence) -> OptionMarket:
    """Raises `LookupError`, `TypeError` or `ValueError` if the evidence is damaged."""
    if evidence["format"] not in (WITH_ASSUMPTIONS, FORMAT):
        raise ValueError(f"format {evidence['format']} is from a later release")
    assumptions = Assumptions.model_validate(evidence["assumptions"])
    chains = [_chain(listing) for listing in evidence["listings"]]
    strategy = Strategy(evidence.get("strategy", Strategy.CARRY))
    if evidence["format"] == WITH_ASSUMPTIONS:
        chains = [_with_facts_of_format_one(chain, assumptions) for chain in chains]
        return OptionMarket(chains, assumptions, (), strategy)
    # A chain without a leg is on the terms of one that settles with the market.
    settles = _key_from_json(evidence["settles"])
    with_facts = [chain for chain in chains if chain.facts]
    usual = min(with_facts, key=lambda chain: chain.key.settles != settles.settles).facts
    chains = [replace(chain, facts=chain.facts or usual) for chain in chains]
    return OptionMarket(chains, assumptions, (), strategy, settles=settles).with_any_size()


def _listing(chain: ScreenedChain, rows: list[int], facts: Facts | None) -> dict[str, Any]:
    return {
        "key": _key_to_json(chain.key),
        "underlying": chain.underlying,
        "today": chain.today.isoformat(),
        "price": chain.price,
        "weights": chain.weights,
        "miss": chain.miss,
        "bridge": chain.bridge and asdict(chain.bridge),
        **{name: value for name in _OPTIONAL if (value := getattr(chain, name))},
        "facts": facts and facts.to_json(),
        "quotes": [row_to_json(chain.rows[row]) for row in rows],
    }


def _chain(listing: dict[str, Any]) -> ScreenedChain:
    return ScreenedChain(
        _key_from_json(listing["key"]),
        listing["underlying"],
        rows_from_json(listing["quotes"]),
        date.fromisoformat(listing["today"]),
        listing["price"],
        listing["weights"],
        listing["miss"],
        Bridge(**listing["bridge"]) if listing.get("bridge") else None,
        facts=Facts.from_json(listing["facts"]) if listing.get("facts") else None,
        **{name: listing[name] for name in _OPTIONAL if name in listing},
    )


def _with_facts_of_format_one(chain: ScreenedChain, assumptions: Assumptions) -> ScreenedChain:
    """There `rate` is the market's band, whatever its currency, and nothing is on a future."""
    roots = {name: Root(underlying=name) for name in _UNLISTED_IN_FORMAT_ONE} | {
        name: root.model_copy(update={"holdable": True}) for name, root in assumptions.roots.items()
    }
    stated = {"rates": {chain.key.currency: assumptions.rate}, "roots": roots}
    facts = chain.facts_under(assumptions.model_copy(update=stated))
    return replace(chain, facts=facts, spot=chain.price)


def _key_to_json(key: MarketKey) -> list[str]:
    return [key.name, key.kind, key.expiry.isoformat(), key.settlement, key.currency, key.venue]


def _key_from_json(stored: list[str]) -> MarketKey:
    name, kind, expiry, *terms = stored
    return MarketKey(name, Kind(kind), date.fromisoformat(expiry), *terms)
