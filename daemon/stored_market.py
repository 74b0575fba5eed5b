"""The latest stored quotes as a market on which to bound a payoff."""

from datetime import date
from typing import Any

from arbwatch.daemon.config import Config
from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.history import load_book
from arbwatch.market.single import scan_chain
from arbwatch.market.valuation import PayoffSettings, chains_needed, market_for
from arbwatch.solver import Market


def stored_market(
    config: Config, spec: dict[str, Any], expiry: date | None
) -> tuple[Market, dict[str, str]]:
    """The repaired market, judged at its own quote time, and which quotes it holds.

    The expiry may be left out if only one is stored for the payoff's assets.
    """
    chains = load_book(config).chains
    payoff = PayoffSettings(name="bounds", payoff=spec, expiry=expiry or date.min)
    assets = payoff.parsed.assets
    stored = sorted({key.expiry for key, chain in chains.items() if chain.underlying in assets})
    if not stored:
        raise BadInputError(f"no quotes are stored for {', '.join(assets) or 'a constant payoff'}")
    if expiry is None and len(stored) == 1:
        expiry = stored[0]
    if expiry not in stored:
        raise BadInputError(f"choose --expiry from {', '.join(map(str, stored))}")
    payoff = payoff.model_copy(update={"expiry": expiry})
    limit = config.scan.time_limit.total_seconds()
    keys = chains_needed(payoff, chains, config.baskets)
    scans = [scan_chain(chains[key], config.assumptions, None, limit) for key in keys]
    board, market, quoted_at = market_for(payoff, scans, config.baskets, config.assumptions)
    currency = board.listings[0].key.currency
    return market, {"expiry": str(expiry), "quoted_at": quoted_at.isoformat(), "currency": currency}
