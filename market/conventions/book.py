"""The latest quotes of every chain, whichever sources they came from."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.roots import STABLECOINS
from arbwatch.market.conventions.series import Spellings, sort_into_chains
from arbwatch.market.records.batch import TYPES, Listing, Quotes, Series, columns_of
from arbwatch.market.records.chain import ROW, Chain, Rows, times_of
from arbwatch.market.records.groups import Groups
from arbwatch.market.records.quotes import Snapshot
from arbwatch.market.records.results import Kind, MarketKey
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.solver.arrays import Floats, Ints

Changes = dict[MarketKey, frozenset[str]]  # each chain that changed, with the types replaced

_REFRESHED = ("bid", "ask", "bid_size", "ask_size", "quoted_at", "received_at")
_MOVING = ("strike", "bid", "ask", "bid_size", "ask_size", "price", "iv", "bid_iv", "ask_iv")
_MIXER = np.uint64(0x9E3779B97F4A7C15)
# One contract's own quote may be stamped this many seconds before the chain's that it follows.
_TICKER_LAG = 10.0
# Quotes are held in blocks of about this many, so that a small snapshot rewrites only a few.
_BLOCK = 25_000


class Book:
    def __init__(self, assumptions: Assumptions) -> None:
        self._assumptions = assumptions
        self.spelling, self._root_spelling = Spellings(), Spellings()
        self.series: dict[MarketKey, Series] = {}
        self.chains: Mapping[MarketKey, Chain] = _Chains(self)
        self._blocks: dict[str, Quotes] = {}  # by underlying
        self.listings: dict[Listing, dict[str, Rows]] = {}  # shares: one row for each venue
        self.requoted: set[Listing] = set()  # by the last update
        self.digests: dict[MarketKey, int] = {}  # of each chain's prices, at its last full update

    def update(self, snapshot: Snapshot, now: float = np.inf) -> Changes:
        """Take in a snapshot. A live book is told the time, in seconds since 1970.

        Calls, puts and futures are replaced separately, because some feeds deliver them apart,
        and never by older quotes. A partial snapshot only refreshes contracts already held.
        """
        new, shares = sort_into_chains(
            snapshot, self._assumptions, self.spelling, self._root_spelling
        )
        requoted = self._take_shares(shares, now)
        self.drop([chain.key for chain in new.series if self.series.get(chain.key, chain) != chain])
        held = Quotes.join(self._blocks_of({*new.spans, *requoted}))
        merged, changes = _refreshed(held, new) if snapshot.partial else _replaced(held, new, now)
        if not snapshot.partial:
            digests = zip(merged.keys, _digests(merged), strict=True)
            self.digests.update((key, digest) for key, digest in digests if key in changes)
        if self.listings:
            # Shares that come with options belong to their moment. Alone, they join every chain.
            alone = requoted - {merged.underlyings[merged.index[key]] for key in changes}
            due = [
                chain
                for chain in merged.series
                if chain.key in changes or chain.underlying in alone
            ]
            merged, joined = self._with_shares(merged, due)
            for key in (series.key for series in joined if series.underlying in requoted):
                changes[key] = changes.get(key, frozenset()) | {"stock"}
        self._keep(merged)
        return changes

    def quotes(self, underlyings: Collection[str] | None = None) -> Quotes:
        """The chains and the shares of these underlyings, or of all, as they stand now."""
        names = self._blocks.keys() if underlyings is None else {*map(self.spelling, underlyings)}
        parts = [
            block.take([at for name, span in block.spans.items() if name in names for at in span])
            for block in self._blocks_of(names)
        ]
        symbols = None if underlyings is None else {*map(plain_symbol, names)}
        shares = {
            listing: np.concatenate([*venues.values()])
            for listing, venues in self.listings.items()
            if symbols is None or listing.symbol in symbols
        }
        return replace(Quotes.join(parts), shares=shares)

    def keys_of(self, underlying: str) -> list[MarketKey]:
        """An underlying's chains, in the order of a batch."""
        if (block := self._blocks.get(underlying)) is None:
            return []
        span = block.spans[underlying]
        return block.keys[span.start : span.stop]

    def lone_shares(self, listings: Iterable[Listing]) -> dict[Listing, list[str]]:
        """The names of those of these listings' quotes that are in no chain."""
        lone = {}
        for listing in listings:
            own = (self.series[key] for key in self.keys_of(self.spelling(listing.symbol)))
            held = (chain for chain in own if chain.key.currency == listing.currency)
            joined = {rows["contract"][0] for chain in held for rows in self._shares_of(chain)}
            names = {rows["contract"][0] for rows in self.listings[listing].values()}
            if names - joined:
                lone[listing] = sorted(names - joined)
        return lone

    def size(self, underlying: str) -> int:
        """How many quotes an underlying's chains hold."""
        if (block := self._blocks.get(underlying)) is None:
            return 0
        span = block.spans[underlying]
        return int(block.starts[span.stop] - block.starts[span.start])

    def drop(self, keys: Collection[MarketKey]) -> None:
        gone = {key: self.series.pop(key).underlying for key in keys if key in self.series}
        for key in gone:
            self.digests.pop(key, None)
        for block in self._blocks_of({*gone.values()}):
            left = block.take([at for at, key in enumerate(block.keys) if key not in gone])
            self._keep(left)
            for name in block.spans.keys() - left.spans.keys():
                del self._blocks[name]

    def _blocks_of(self, underlyings: Iterable[str]) -> list[Quotes]:
        held = (self._blocks[name] for name in sorted(underlyings) if name in self._blocks)
        return [*dict.fromkeys(held)]

    def _keep(self, quotes: Quotes) -> None:
        self.series.update(zip(quotes.keys, quotes.series, strict=True))
        for block in quotes.shards(_BLOCK):
            self._blocks.update(dict.fromkeys(block.spans, block))

    def _take_shares(self, shares: Quotes, now: float) -> set[str]:
        """Keep each venue's latest quote, and return the underlyings that have a new one."""
        requoted, self.requoted = set(), set()
        for chain in map(shares.chain, range(len(shares.series))):
            key, times = chain.key, _credible_times(chain.rows)
            listing = Listing(plain_symbol(chain.underlying), key.currency)
            venues = self.listings.setdefault(listing, {})
            new = chain.rows[np.argsort(times, kind="stable")[-1:]]
            if not times.max() < _credible_times(venues.get(key.venue, new))[0] <= now:
                at = f" at {key.venue}" if key.venue else ""
                new["contract"], new["multiplier"] = f"{chain.underlying} shares{at}", 1.0
                venues[key.venue] = new
                requoted.add(chain.underlying)
                self.requoted.add(listing)
        return requoted

    def _with_shares(self, quotes: Quotes, due: list[Series]) -> tuple[Quotes, list[Series]]:
        """Give these chains the latest share quotes. Also return those for which there are any."""
        found = {series: rows for series in due if (rows := self._shares_of(series))}
        if not found:
            return quotes, []
        owner = np.repeat(np.arange(len(found)), [*map(len, found.values())])
        table = np.array([row.item() for each in found.values() for row in each], ROW)
        renewed = np.zeros(len(quotes.series), bool)
        renewed[[quotes.index[series.key] for series in found]] = True
        others = quotes.where(~(quotes.is_a("stock") & renewed[quotes.owner]))
        return Quotes.join([others, Quotes.grouped([*found], owner, columns_of(table))]), [*found]

    def _shares_of(self, series: Series) -> list[Rows]:
        key = series.key
        if key.kind != Kind.SINGLE or not series.holdable:
            return []
        venues = self.listings.get(Listing(plain_symbol(series.underlying), key.currency), {})
        if key.currency in STABLECOINS:
            # A coin on another exchange is not what this one's index follows.
            return [rows for venue, rows in venues.items() if venue in ("", key.venue)]
        return [*venues.values()]


class _Chains(Mapping[MarketKey, Chain]):
    """A book's chains, each put together when it is asked for."""

    def __init__(self, book: Book) -> None:
        self._book = book

    def __getitem__(self, key: MarketKey) -> Chain:
        block = self._book._blocks[self._book.series[key].underlying]
        return block.chain(block.index[key])

    def __contains__(self, key: object) -> bool:
        return key in self._book.series

    def __iter__(self) -> Iterator[MarketKey]:
        return iter(sorted(self._book.series))

    def __len__(self) -> int:
        return len(self._book.series)


def _credible_times(rows: Rows | Quotes) -> Floats:
    # A quote dated in the future must not lock out all that follow it.
    return np.asarray(np.fmin(rows["quoted_at"], rows["received_at"]))


def _replaced(held: Quotes, new: Quotes, now: float) -> tuple[Quotes, Changes]:
    """Each chain's quotes of each type give way to new ones that are no older."""
    count = len(new.series)
    # A held chain without new quotes gets a spare place, after the others.
    places = np.array([new.index.get(key, count) for key in held.keys], np.intp)

    def by_type(quotes: Quotes, chains: Ints) -> Groups:
        return Groups(chains * len(TYPES) + quotes.type_codes, (count + 1) * len(TYPES))

    # A time that is still to come shows that the clock has stepped back, and holds nothing up.
    held_times = _credible_times(held)
    held_times = np.where(held_times > now, -np.inf, held_times)
    before, after = by_type(held, places[held.owner]), by_type(new, new.owner)
    taken = after.max(_credible_times(new)) >= before.max(held_times, -np.inf)
    masks = taken.reshape(-1, len(TYPES))[:count] @ (1 << np.arange(len(TYPES)))
    changes = {
        key: _types(mask) for key, mask in zip(new.keys, masks.tolist(), strict=True) if mask
    }
    left, new = held.where(~taken[before.owner]), new.where(taken[after.owner])
    left = left.take(np.flatnonzero(np.diff(left.starts)))
    return Quotes.join([left, new] if len(left) else [new]), changes


def _digests(quotes: Quotes) -> list[int]:
    """For each chain, a number that changes whenever a price or a size does, shares apart."""
    mixed = np.zeros(len(quotes), np.uint64)
    for name in _MOVING:
        mixed = (mixed ^ mixed >> np.uint64(29)) * _MIXER + quotes[name].view(np.uint64)
    sums = np.zeros(len(quotes.series), np.uint64)
    np.add.at(sums, quotes.owner, (mixed ^ mixed >> np.uint64(29)) * ~quotes.is_a("stock"))
    return [*sums.tolist()]


@cache
def _types(mask: int) -> frozenset[str]:
    return frozenset(kind for bit, kind in enumerate(TYPES) if mask >> bit & 1)


def _refreshed(held: Quotes, new: Quotes) -> tuple[Quotes, Changes]:
    """Held contracts take the prices and sizes of new quotes that are not much older."""
    named = np.array([key in new.index for key in held.keys], bool)
    rows = np.flatnonzero(named[held.owner])
    place = dict(zip(_contracts(held, rows), rows.tolist(), strict=True))
    targets = np.array(
        [place.get(contract, -1) for contract in _contracts(new, np.arange(len(new)))], np.intp
    )
    sources = np.flatnonzero(targets >= 0)
    sources = sources[times_of(new)[sources] >= times_of(held)[targets[sources]] - _TICKER_LAG]
    columns = {name: held[name].copy() for name in _REFRESHED}
    for name, column in columns.items():
        column[targets[sources]] = new[name][sources]
    changed = (new.keys[at] for at in new.owner[sources].tolist())
    return held.with_columns(**columns), dict.fromkeys(changed, frozenset())


def _contracts(quotes: Quotes, rows: Ints) -> Iterator[tuple[MarketKey, str]]:
    keys = (quotes.keys[at] for at in quotes.owner[rows].tolist())
    return zip(keys, quotes.names(rows), strict=True)
