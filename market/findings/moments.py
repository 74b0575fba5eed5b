"""Whether a market's quotes come from one moment, and how far its underlying moved between them."""

import math
from collections import Counter

import numpy as np

from arbwatch.market.conventions.facts.clues import SAME_PRICE
from arbwatch.market.conventions.option_market import OptionMarket
from arbwatch.market.conventions.screened_chain import YEARLY_CARRY, ScreenedChain
from arbwatch.market.records.results import Kind
from arbwatch.solver.arrays import Flags, Floats, Ints

_POLL = 4  # so many rows of a chain with one time were taken together, apart from its others
_OTC_MOVE = 0.01  # an OTC quote shows no price of its underlyings, so this much is allowed for


def moves_between(options: OptionMarket, anchor: int | None = None) -> Floats | None:
    """For each side, how far the underlying may have moved, as a share of its price.

    That is between its quote and the side `anchor`, which is the newest unless given. It is
    infinite after a real move, or where nothing tells. None is zero for all.
    """
    quoted, received = options.column("quoted_at"), options.column("received_at")
    levels = options.column("underlying_price")
    if len(options) < 2:
        return None
    at_one_time = not _varies(quoted)
    if at_one_time and not _varies(received) and not _varies(levels):
        return None
    times = np.fmin(quoted, received)
    anchor = int(times.argmax()) if anchor is None else anchor
    # Each side is compared with the anchor or, on another asset, with that asset's newest side.
    assets: dict[str, int] = {"": 0}
    asset = options.each_side(lambda chain: assets.setdefault(_asset_of(chain), len(assets)))
    order, anchors = (
        np.argsort(-np.nan_to_num(times), kind="stable"),
        np.zeros(len(assets), np.intp),
    )
    present, first = np.unique(asset[order], return_index=True)
    anchors[present], anchors[asset[anchor]] = order[first], anchor
    moves = np.where(asset > 0, _moves_within_assets(options, anchors[asset]), 0.0)
    if not at_one_time:
        moves[(asset > 0) & _parity_disagrees(options, anchors[asset])] = np.inf
    if not (are_together := bool(_together(options, anchor).all())) or not at_one_time:
        _add_moves_across_assets(options, moves, are_together)
    return moves if moves.any() else None


def _varies(values: Floats) -> bool:
    return bool(np.fmin.reduce(values) < np.fmax.reduce(values))


def _asset_of(screened: ScreenedChain) -> str:
    """Nothing for OTC quotes."""
    if screened.key.is_otc:
        return ""
    return next(iter(screened.weights)) if screened.bridge else screened.underlying


def _together(options: OptionMarket, anchor: int | Ints) -> Flags:
    """The sides that came in the anchor's snapshot, or carry its quote time."""
    quoted, received = options.column("quoted_at"), options.column("received_at")
    return np.asarray((quoted == quoted[anchor]) | (received == received[anchor]))


def _moves_within_assets(options: OptionMarket, anchor: Ints) -> Floats:
    """`anchor` has the side with which each one is compared."""
    is_share, owner, figures = options.offers.is_share, options.owner, options.figures
    mids = np.nanmean([options.column("bid"), options.column("ask")], axis=0)
    stated = np.where(is_share, mids, options.column("underlying_price"))
    # Without a stated price, a chain's forward stands in, which is as far off as carry allows.
    forwards = options.each_side(lambda chain: chain.forward or math.nan)
    years = np.where(np.isnan(stated), figures.days[owner] / 365, 0.0)
    levels = np.where(np.isnan(stated), forwards, stated)
    carry = YEARLY_CARRY * np.abs(years - years[anchor])
    gaps = np.abs(levels / np.where(levels[anchor], levels[anchor], np.nan) - 1)
    slack = np.where(owner == owner[anchor], 0.0, figures.index_gap[owner])
    # The last price of a share may be anywhere within its quote.
    within = np.where(is_share, np.abs(options.quoted / mids - 1), 0.0)
    gaps = np.maximum(gaps - slack - within - within[anchor], 0.0)
    moves = np.where(gaps <= SAME_PRICE + carry, gaps + carry, np.inf)

    are_stated = ~np.isnan(stated) & ~np.isnan(stated[anchor])
    in_chain, options_only = owner == owner[anchor], ~is_share & ~is_share[anchor]
    # One forward for a whole chain cannot show that its calls and its puts came apart.
    moves[in_chain & options_only & ~are_stated] = np.inf
    # At one time, expiries may state their own forwards. One chain has but one price.
    quoted = options.column("quoted_at")
    must_agree = are_stated & ((in_chain & options_only) | (quoted != quoted[anchor]))
    return np.where(_together(options, anchor) & ~must_agree, 0.0, moves)


def _parity_disagrees(options: OptionMarket, anchor: Ints) -> Flags:
    """The sides at whose time the calls and puts imply another price than at their anchor's.

    That shows a move within one snapshot, and one that a lagging `underlying_price` hides. Two
    polls of one chain that show no price at all may hide one too.
    """
    quoted, owner, figures = options.column("quoted_at"), options.owner, options.figures
    unknown = math.nan, math.nan
    forward, error = np.array(
        [
            options.chains[at].forwards_by_time.get(time, unknown)
            for at, time in zip(owner.tolist(), quoted.tolist(), strict=True)
        ]
    ).T
    days, paid = figures.days[owner], (figures.unlisted + figures.amounts.sum(axis=0))[owner]
    apart, price = days - days[anchor], figures.price[owner]
    share = SAME_PRICE + figures.index_gap[owner] + YEARLY_CARRY * np.abs(apart) / 365
    # Dividends between two expiries can only lower the later forward.
    falls = (forward - forward[anchor]) * apart < 0
    allowed = error + error[anchor] + share * price + falls * np.maximum(paid, paid[anchor])
    gap = np.abs(forward - forward[anchor])
    is_blind = np.isnan(gap) & np.isnan(options.column("underlying_price"))
    if (is_blind := is_blind & (owner == owner[anchor])).any():
        is_poll = _rows_at_its_time(options) >= _POLL
        is_blind &= is_poll & is_poll[anchor]
    return np.asarray(((gap > allowed) | is_blind) & (quoted != quoted[anchor]))


def _rows_at_its_time(options: OptionMarket) -> Ints:
    """For each side, how many rows of its chain carry its quote time."""
    owner = options.owner.tolist()
    counts = {at: Counter(options.chains[at].rows["quoted_at"].tolist()) for at in set(owner)}
    times = options.column("quoted_at").tolist()
    return np.array([counts[at][time] for at, time in zip(owner, times, strict=True)])


def _add_moves_across_assets(options: OptionMarket, moves: Floats, are_together: bool) -> None:
    """A basket's price must agree with its members', and an OTC quote pays for a likely move.

    Sides that `are_together` came in one snapshot, so only prices that disagree count against them.
    """
    listed = {
        chain.underlying: chain
        for chain in reversed(options.chains)
        if chain.key.kind == Kind.SINGLE
    }
    highest = max((chain.price for chain in listed.values()), default=0.0)
    for at, chain in enumerate(options.chains):
        if chain.key.is_otc:
            moves[options.owner == at] += (not are_together) * _OTC_MOVE * highest / chain.price
        elif chain.is_basket:
            gap = _gap_to_members(chain, listed)
            gap = 0.0 if are_together and math.isnan(gap) else gap
            moves[options.owner == at] += gap if gap <= SAME_PRICE else np.inf


def _gap_to_members(basket: ScreenedChain, listed: dict[str, ScreenedChain]) -> float:
    """Beyond its tracking error, as a share of its price. NaN if a price is missing."""
    chains = [basket, *(listed.get(name) for name in basket.weights)]
    levels = np.array([chain and chain.spot for chain in chains], float)
    if np.isnan(levels).any():
        levels = np.array([chain and (chain.forward or chain.spot) for chain in chains], float)
    members = levels[1:] @ [*basket.weights.values()] + basket.cash
    return float(np.maximum(abs(levels[0] - members) - basket.miss, 0.0) / basket.price)
