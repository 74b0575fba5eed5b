"""From a name as a user types it to one market, judged together with its other expiries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from difflib import get_close_matches

from arbwatch.daemon.errors import BadInputError
from arbwatch.daemon.explain import market_name
from arbwatch.daemon.inspection.expiries import Expiry, expiry_pictures, term_structure
from arbwatch.daemon.inspection.indicators import NEARNESS
from arbwatch.daemon.inspection.pictures import Picture
from arbwatch.daemon.inspection.strikes import Strikes, member_scans, strike_pictures, strikes_of
from arbwatch.market.conventions.book import Book
from arbwatch.market.records.results import Kind, MarketKey, Outcome, Scan
from arbwatch.market.records.symbols import plain_symbol
from arbwatch.market.scans import engine
from arbwatch.market.scans.joints.joint import scan_joints
from arbwatch.market.scans.joints.plans import BasketPlan
from arbwatch.market.text import listed

_USUAL_DAYS = 30  # the expiry nearest to this is shown, unless one is asked for


@dataclass(frozen=True)
class Inspection:
    scan: Scan
    strikes: Strikes
    expiries: list[Expiry]  # a basket's have the indicators of its own chains too
    alike: list[MarketKey]  # other markets that fit what was asked, at the same expiry

    @property
    def expiry(self) -> Expiry:
        return next(expiry for expiry in self.expiries if expiry.scan.key == self.scan.key)

    def pictures(self) -> list[Picture]:
        expiry = self.expiry
        by_strike = strike_pictures(self.strikes, expiry.scan.indicators, expiry.years)
        return [*by_strike, *expiry_pictures(self.expiries)]


def inspect_market(
    asked: str, expiry: date | None, book: Book, rules: engine.Rules, now: datetime | None
) -> Inspection:
    """`asked` is a name, followed by any of the words that `scan` prints after it."""
    everything = book.quotes()
    plans = engine.plan(everything, rules)
    names = {*everything.spans, *(key.name for key in everything.keys)}
    name, words = _name_and_words(asked, names | {plan.key.name for plan in plans})
    plans = [plan for plan in plans if plan.key.name == name]
    underlyings = {
        series.underlying
        for series in everything.series
        if name in (series.key.name, series.underlying)
    }
    quotes = book.quotes(underlyings.union(*(plan.underlyings for plan in plans)))
    own = engine.judge_underlyings(book.quotes(underlyings), rules, now) if underlyings else []
    scans = [judged.scan for each in own for judged in each if not judged.scan.key.is_otc]
    if any(scan.key.name == name for scan in scans):
        scans = [scan for scan in scans if scan.key.name == name]
    members = member_scans(quotes, rules, now) if plans else {}
    terms = (rules.assumptions, now, rules.time_limit)
    joints = scan_joints(plans, members, *terms, ranges=True, shares=quotes.shares)
    scans += [joint.scan for joint in joints]

    fitting = _fitting(scans, [*words, str(expiry)] if expiry else words, asked)
    baskets = {plan.key for plan in plans if isinstance(plan, BasketPlan)}
    scan = min(fitting, key=lambda scan: _preference(scan, scan.key in baskets))
    key = scan.key
    chains = {each.key.terms: each.indicators for each in scans if each.key.kind is Kind.SINGLE}
    family = [
        each if key.kind is Kind.SINGLE else _with_indicators(each, chains.get(each.key.terms, {}))
        for each in scans
        if each.key._replace(expiry=key.expiry, settlement=key.settlement) == key
    ]
    day = now or scan.quoted_at
    return Inspection(
        scan,
        strikes_of(key, quotes, rules, now, members),
        term_structure(family, rules.reference.curve_on(day.date()) if day else None),
        [each.key for each in fitting if each.key.expiry == key.expiry and each.key != key],
    )


def _name_and_words(asked: str, names: set[str]) -> tuple[str, list[str]]:
    """The longest run of leading words that is a name, since a name may hold a space."""
    words, spelt = asked.split(), {plain_symbol(name.upper()): name for name in sorted(names)}
    for count in range(len(words), 0, -1):
        if name := spelt.get(plain_symbol(" ".join(words[:count]).upper())):
            return name, [word.lower() for word in words[count:] if word.lower() != "at"]
    if not names:
        raise BadInputError("there are no quotes to inspect")
    close = get_close_matches(" ".join(words[:1]).upper(), names, n=4)
    hint = f"try {listed(close, ' or ')}" if close else f"the quotes are of {listed(sorted(names))}"
    raise BadInputError(f"there is no market {asked!r}: {hint}")


def _fitting(scans: Sequence[Scan], words: Sequence[str], asked: str) -> list[Scan]:
    """The markets of which each word is the expiry, kind, settlement, currency or venue."""
    fitting = list(scans)
    for word in words:
        left = [each for each in fitting if word in (str(part).lower() for part in each.key)]
        if not left:
            others = sorted({market_name(scan.key) for scan in fitting})
            if word[0].isdigit():
                others = sorted({str(scan.key.expiry) for scan in fitting})
            choices = ", ".join(others) if word[0].isdigit() else listed(others)
            raise BadInputError(
                f"no market of {asked.split()[0]} fits {word!r}; there are {choices}"
            )
        fitting = left
    if not fitting:
        raise BadInputError(f"{asked} has no options")
    return fitting


def _preference(scan: Scan, is_basket: bool) -> tuple[object, ...]:
    """A basket before its own chain, a verdict before none, and then about a month to expiry."""
    key = scan.key
    days = (key.expiry - scan.quoted_at.date()).days if scan.quoted_at else 0
    kind = [Kind.SINGLE, Kind.JOINT, Kind.CALENDAR].index(key.kind)
    is_skipped = scan.verdict is Outcome.SKIPPED
    return not is_basket, kind, is_skipped, abs(days - _USUAL_DAYS), -scan.quotes, key


def _with_indicators(scan: Scan, indicators: dict[str, float]) -> Scan:
    """With what a chain implies, but not its nearness, which belongs to its own verdict."""
    implied = {name: value for name, value in indicators.items() if name not in NEARNESS}
    return replace(scan, indicators=implied | scan.indicators)
