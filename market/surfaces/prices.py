"""One arbitrage-free price for each row of a batch, and its volatility."""

from typing import NamedTuple

import numpy as np

from arbwatch.market.indicators.black import implied_vol
from arbwatch.market.surfaces.fit import NO_CHANGE, fit_smiles
from arbwatch.market.surfaces.slices import Surfaces
from arbwatch.solver import SolverError
from arbwatch.solver.arrays import Flags, Floats
from arbwatch.solver.deadline import Deadline

_DIGITS = 11  # counted from the first of the underlying's price
_VOL_PLACES = 12
_NOISE = 2 * NO_CHANGE


class OnePrice(NamedTuple):
    """An entry for each row. NaN for those that are no option, have no price, or have no slice."""

    price: Floats
    vol: Floats  # also NaN where nothing gives the forward; zero at intrinsic value
    forward: Floats
    discount: Floats
    bid: Floats  # the row's own, as prices, whatever the table holds
    ask: Floats


def one_price(surfaces: Surfaces, faulty: Flags, with_vols: bool = True) -> OnePrice:
    """`faulty` marks rows of the batch as it was before screening. Raises `SolverError`.

    A row that screening set aside, such as a crossed one, is priced between its neighbours.
    """
    raw, source, faulty = surfaces.raw, surfaces.source, faulty[surfaces.source]
    bid, ask, time_value = np.full((3, len(raw)), np.nan)
    forwards, discounts, years = np.full((3, len(raw.series)), np.nan)
    for slices in surfaces.calendars():
        try:
            smiles = fit_smiles(slices, faulty, Deadline())
        except SolverError as error:
            raise SolverError(f"{raw.underlyings[slices[0].chain]}: {error}") from None
        for piece, smile in zip(slices, smiles, strict=True):
            rows = slice(*raw.starts[piece.chain : piece.chain + 2])
            bid[source[piece.rows]], ask[source[piece.rows]] = piece.bid, piece.ask
            time_value[rows] = smile.time_values(raw["strike"][rows])
            forwards[piece.chain], discounts[piece.chain] = smile.forward, smile.discount
            years[piece.chain] = piece.years if piece.carry.forward else np.nan
    is_put, strike = raw.is_a("put"), raw["strike"]
    is_priced = (raw.is_a("call") | is_put) & (strike > 0) & ((raw["bid"] > 0) | (raw["ask"] > 0))
    forward, discount = np.where(is_priced, [forwards[raw.owner], discounts[raw.owner]], np.nan)
    intrinsic = discount * np.maximum(np.where(is_put, strike - forward, forward - strike), 0.0)
    price = _written(intrinsic + time_value, bid, ask, forward * discount)

    is_known, vol = np.isfinite(years[raw.owner] * price), np.full(len(raw), np.nan)
    forward, discount = np.where(is_known, [forward, discount], np.nan)
    if with_vols:
        # The option that is out of the money keeps more digits.
        terms = forward, strike, years[raw.owner], strike >= forward, discount
        vol = implied_vol(time_value, *terms).round(_VOL_PLACES)
        vol[time_value <= _NOISE * forward * discount] = 0.0
        in_vols = np.array([bids.endswith("iv") for bids, _ in surfaces.columns])[raw.owner]
        for own, quoted in ((bid, raw["bid"]), (ask, raw["ask"])):
            vol = np.where(in_vols & (np.abs(price - own) <= _NOISE * forward), quoted, vol)
    return OnePrice(price, vol, forward, discount, bid, ask)


def _written(prices: Floats, bid: Floats, ask: Floats, unit: Floats) -> Floats:
    """Arithmetic must not show as a change, nor take a price out of its spread by a hair."""
    scale = 10.0 ** (_DIGITS - np.ceil(np.log10(unit)))
    written = np.maximum(np.rint(prices * scale), 1) / scale  # zero would read as no price
    for own in (bid, ask):
        written = np.where((np.abs(prices - own) <= _NOISE * unit) & (own > 0), own, written)
    return np.asarray(written)
