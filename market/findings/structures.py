"""What traders call a combination of legs."""

from collections.abc import Sequence

from arbwatch.market.records.results import Leg

# A few more may be bought than sold, to meet a fee or a band that grows with the price.
_RATIO_SLACK = 0.3


def structure_of(legs: Sequence[Leg], some_settle_later: bool = False) -> str:
    """The name, or nothing if it has none. Legs of one day may still settle at two times."""
    kinds, names = {leg.type for leg in legs}, {leg.underlying for leg in legs}
    if "otc" in kinds:
        return ""
    if len({leg.venue for leg in legs}) > 1:
        return "cross-venue spread"
    if len(names) > 1:
        return "dispersion" if len(names) > 2 else ""
    options = sorted(
        (leg for leg in legs if leg.strike is not None), key=lambda leg: leg.strike or 0.0
    )
    if len(options) < len(legs):
        return _with_underlying(options, [leg for leg in legs if leg.strike is None])
    kind = f"{legs[0].type} " if len(kinds) == 1 else ""
    strikes = {leg.strike for leg in legs}
    if some_settle_later or len({leg.expiry for leg in legs}) > 1:
        return kind + ("diagonal" if len(legs) == 2 and len(strikes) == 2 else "calendar")
    signs = "".join("+" if leg.quantity > 0 else "-" for leg in options)
    if kind and signs in ("+-", "-+"):
        return kind + ("vertical" if _are_even(legs) else "ratio spread")
    if kind and signs == "+-+":
        return kind + "butterfly"
    if not kind and signs == "++":
        return "guts"
    return "box" if not kind and len(legs) == 4 and len(strikes) == 2 else ""


def _with_underlying(options: Sequence[Leg], underlying: Sequence[Leg]) -> str:
    if len(underlying) != 1:
        return ""
    held = sorted((leg.type, leg.quantity > 0) for leg in options)
    if held == [("call", False), ("put", True)]:
        return "conversion" if options[0].strike == options[1].strike else "collar"
    if held == [("call", True), ("put", False)]:
        return "reversal" if options[0].strike == options[1].strike else "reverse collar"
    if held == [("call", False)]:
        return "covered call"
    return f"{held[0][0]} below its exercise value" if len(held) == 1 and held[0][1] else ""


def _are_even(legs: Sequence[Leg]) -> bool:
    units = [abs(leg.quantity) * leg.multiplier for leg in legs]
    return max(units) <= (1 + _RATIO_SLACK) * min(units)
