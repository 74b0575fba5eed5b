"""Find a chain's facts: in the configuration, then reference data, listed roots and defaults."""

from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, partial
from typing import NamedTuple, TypeVar

from arbwatch.market.conventions.assumptions import Assumptions, Root, is_stated
from arbwatch.market.conventions.facts.interest import Interest, interest_of
from arbwatch.market.conventions.facts.record import (
    DEFAULT,
    Assigned,
    Band,
    Fact,
    Facts,
    Origin,
    Payouts,
    Source,
)
from arbwatch.market.conventions.facts.shares import (
    DividendSchedule,
    borrow_from_file,
    payouts_until,
    schedule_from_history,
    typed_schedule,
)
from arbwatch.market.conventions.roots import ROOTS, STABLECOINS, coin_of, known_root
from arbwatch.market.conventions.venue_fees import BY_VENUE
from arbwatch.market.records.reference import Payment, Reference
from arbwatch.market.records.symbols import plain_symbol

DEFAULT_YIELD: Band = (0.0, 0.04)
DEFAULT_BASIS: Band = (-0.1, 0.3)

_QUOTES, _LISTED = Origin(Source.QUOTES), Origin(Source.LISTED_ROOT)
_Value = TypeVar("_Value")


class Clues(NamedTuple):
    """What a chain's own quotes say about its facts."""

    currency: str
    venue: str
    today: date
    expiry: date
    otc: bool
    inverse: bool
    has_shares: bool  # with a size, which an index's level lacks
    currency_assumed: bool
    occ_symbols: bool  # its contracts are listed in the US, so they are on no future
    on_future: bool  # its rows name the future that they are on
    like_futures: bool  # by its multiplier, a future among its rows, or its expiries' prices
    may_go_negative: bool
    spot_confirmed: bool  # a much nearer expiry agrees on the underlying's price
    odd_root: bool = False


class Lookup:
    """Chains about which the same is known share one answer, so a whole market is quick."""

    def __init__(self, assumptions: Assumptions, reference: Reference) -> None:
        self._assumptions, self._reference = assumptions, reference
        self._dividends = _by_plain_symbol(assumptions.dividends)
        self._borrow = _by_plain_symbol(assumptions.borrow)
        self._yields = _by_plain_symbol(assumptions.yields)
        self._named = {
            *(*self._dividends, *self._borrow, *self._yields, *reference.stocks),
            *(*reference.dividends, *reference.borrow, *reference.holdings),
            *(*assumptions.basis, *assumptions.links),
        }
        self._names = cache(self._names_that_matter)
        self._facts = cache(self._look_up)
        self._schedule = cache(self._dividend_schedule)
        self._interest: Callable[[str, bool, date, date], Interest] = cache(
            partial(interest_of, assumptions=assumptions, reference=reference)
        )

    def facts(self, root: str, underlying: str, clues: Clues) -> Facts:
        root, name, is_odd_root = self._names(root, underlying)
        if is_odd_root:  # as after a merger: nothing says what it delivers
            clues = clues._replace(odd_root=True)
        return self._facts(root, name, clues)

    def _names_that_matter(self, root: str, underlying: str) -> tuple[str, str, bool]:
        """The two names, each left empty if nothing is known under it.

        Also whether the root is unknown, and is not the underlying's own.
        """
        name, is_known = plain_symbol(underlying), bool(known_root(root, self._assumptions))
        is_named = name in self._named or coin_of(name) in self._named
        return root * is_known, name * is_named, not is_known and plain_symbol(root) != name

    def _look_up(self, root_name: str, name: str, clues: Clues) -> Facts:
        assumptions = self._assumptions
        root = None if clues.otc else known_root(root_name, assumptions)
        is_coin = clues.inverse or clues.currency in STABLECOINS
        origins = self._money_origins(root_name, name, clues, is_coin)
        origins |= self._contract_origins(root_name, root, name, clues, is_coin, origins)
        assigned = _assigned(root, clues)
        rate, forward_rates, origins[Fact.RATE] = self._interest(
            clues.currency, is_coin or clues.venue in BY_VENUE, clues.today, clues.expiry
        )
        if origins[Fact.RATE] == _typed("rate"):  # which holds for whichever currency it is
            origins.setdefault(Fact.CURRENCY, origins[Fact.RATE])
        payouts, origins[Fact.DIVIDENDS], is_itemised = payouts_until(
            self._schedule(name, clues.today), clues.today, clues.expiry, assumptions
        )
        borrow, origins[Fact.BORROW] = self._borrow_fee(name, clues.today, is_itemised)
        if assigned is Assigned.FUTURE and not payouts.listed:
            # A future pays no dividend, and nothing is borrowed to sell one.
            payouts = Payouts()
            origins[Fact.DIVIDENDS] = origins[Fact.BORROW] = origins[Fact.ASSIGNMENT]
        yields, origins[Fact.YIELD] = self._yield(name, is_coin, is_itemised)
        if yields is None:
            origins[Fact.YIELD] = origins[Fact.DIVIDENDS]
        is_european = clues.otc or clues.inverse or assumptions.exercise == "european"
        by_root = root is None or root.exercise == "american"
        return Facts(
            american=not is_european and (by_root or assumptions.exercise == "american"),
            overrides_rows=is_european or assumptions.exercise == "american",
            assigned=assigned,
            holdable=root is None or root.holdable,
            rate=rate,
            forward_rates=forward_rates,
            payouts=payouts,
            borrow=borrow,
            yields=yields,
            fee=assumptions.fee_per_contract,
            delivery_fee=assumptions.delivery_fees.get(clues.venue),
            lowest_price=0.0,
            origins={fact: origin for fact, origin in origins.items() if origin != DEFAULT},
        )

    def _money_origins(
        self, root_name: str, name: str, clues: Clues, is_coin: bool
    ) -> dict[Fact, Origin]:
        assumptions, origins = self._assumptions, {}
        if not clues.currency_assumed or clues.occ_symbols or is_coin:
            origins[Fact.CURRENCY] = _QUOTES
        elif root_name in ROOTS:
            origins[Fact.CURRENCY] = _LISTED
        if is_stated(assumptions, "fee_per_contract"):
            origins[Fact.FEE] = _typed("fee_per_contract")
        if clues.venue in assumptions.delivery_fees:
            origins[Fact.DELIVERY_FEE] = _typed(f"delivery_fees.{clues.venue}")
        if (link := assumptions.links.get(coin_of(name))) and clues.venue in link.venues:
            origins[Fact.LINK] = _typed(f"links.{coin_of(name)}")
        if clues.spot_confirmed:
            origins[Fact.SPOT] = _QUOTES
        return origins

    def _contract_origins(
        self,
        root_name: str,
        root: Root | None,
        name: str,
        clues: Clues,
        is_coin: bool,
        money: Mapping[Fact, Origin],
    ) -> dict[Fact, Origin]:
        """The style, what assignment delivers, whether expiries share an asset, and its sign."""

        def by_root(*keys: str) -> Origin | None:
            if root is None or root is ROOTS.get(root_name):
                return _LISTED if root else None
            stated = root.model_fields_set.intersection(keys)
            return _typed(f"roots.{root_name}") if stated else None

        in_files, in_quotes = self._share_in_files(name), self._share_in_quotes(name, clues)
        # A future's ticker, such as CL or ES, is often a stock's too.
        may_be_future = clues.on_future or (clues.like_futures and not clues.occ_symbols)
        is_unsure = may_be_future or clues.odd_root
        share = None if is_unsure else in_files or in_quotes
        lent = None if is_unsure else self._lent(name, clues)
        # Outside the US, options on shares are often European.
        in_dollars = clues.currency == "USD" and (in_files or Fact.CURRENCY in money)
        no_future = share or (_QUOTES if clues.occ_symbols and not clues.odd_root else lent)
        by_contract = _QUOTES if clues.otc or clues.inverse else None
        by_setting = None if self._assumptions.exercise == "auto" else _typed("exercise")
        found = {
            Fact.STYLE: by_contract or by_setting or by_root("exercise"),
            Fact.ASSIGNMENT: by_root("assigned", "holdable") or no_future,
            Fact.UNDERLYING: _QUOTES if is_coin else by_root("holdable") or share or lent,
            Fact.POSITIVE: by_root(*Root.model_fields) or _QUOTES,
        }
        if in_dollars:
            found[Fact.STYLE] = found[Fact.STYLE] or share
        if clues.on_future:
            found |= {Fact.ASSIGNMENT: _QUOTES, Fact.UNDERLYING: None}
        if clues.may_go_negative:
            found[Fact.POSITIVE] = None if root or clues.on_future else no_future
        return {fact: origin for fact, origin in found.items() if origin}

    def _share_in_files(self, name: str) -> Origin | None:
        """What shows, in the reference data, that the name is a US stock or fund."""
        reference = self._reference
        history = reference.dividends.get(name)
        shown_by = history if history and history.payments else reference.holdings.get(name)
        source = shown_by.source if shown_by else reference.stocks.get(name)
        return None if source is None else Origin(Source.REFERENCE, source)

    def _share_in_quotes(self, name: str, clues: Clues) -> Origin | None:
        """What else shows that the name is a share, of whichever country."""
        if clues.has_shares:
            return Origin(Source.QUOTES, "a share quote")
        return _typed(f"dividends.{name}") if self._dividends.get(name) else None

    def _lent(self, name: str, clues: Clues) -> Origin | None:
        """A fee for borrowing it shows that it is no future, but not that it is a stock."""
        if fee := self._reference.borrow.get(name):
            return Origin(Source.REFERENCE, fee.source)
        # A fee of zero is also what one would write for a future, which has no OCC symbol.
        is_lent = self._borrow.get(name) or (name in self._borrow and clues.occ_symbols)
        return _typed(f"borrow.{name}") if is_lent else None

    def _dividend_schedule(self, name: str, today: date) -> DividendSchedule:
        if (typed := self._dividends.get(name)) is not None:
            return typed_schedule(
                [Payment(paid.ex_date, paid.amount) for paid in typed], today, name
            )
        if history := self._reference.dividends.get(name):
            return schedule_from_history(history, today)
        return DividendSchedule((), date.min, DEFAULT)

    def _borrow_fee(self, name: str, today: date, is_itemised: bool) -> tuple[float, Origin]:
        if name in self._borrow:
            return self._borrow[name], _typed(f"borrow.{name}")
        if fee := self._reference.borrow.get(name):
            return borrow_from_file(fee, today)
        in_allowance = is_stated(self._assumptions, "unknown_dividend") and not is_itemised
        return 0.0, _typed("unknown_dividend") if in_allowance else DEFAULT

    def _yield(self, name: str, is_coin: bool, is_itemised: bool) -> tuple[Band | None, Origin]:
        if is_coin:
            basis = self._assumptions.basis.get(coin_of(name))
            return (basis, _typed(f"basis.{coin_of(name)}")) if basis else (DEFAULT_BASIS, DEFAULT)
        if name in self._yields:
            return self._yields[name], _typed(f"yields.{name}")
        return None if is_itemised else DEFAULT_YIELD, DEFAULT


def _assigned(root: Root | None, clues: Clues) -> Assigned:
    if root and root.assigned == "cash":
        return Assigned.CASH
    return Assigned.FUTURE if clues.on_future or (root and not root.holdable) else Assigned.SHARES


def _typed(key: str) -> Origin:
    return Origin(Source.CONFIGURATION, f"`{key}`")


def _by_plain_symbol(typed: Mapping[str, _Value]) -> dict[str, _Value]:
    return {plain_symbol(name): value for name, value in typed.items()}
