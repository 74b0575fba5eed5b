"""Early exercise: which options allow it, and the ways in which a trade can be safe from it."""

from enum import StrEnum

import numpy as np

from arbwatch.market.conventions.assumptions import Assumptions
from arbwatch.market.conventions.facts.record import Assigned
from arbwatch.market.conventions.screened_chain import ScreenedChain
from arbwatch.market.records.chain import Table
from arbwatch.solver.arrays import Flags


class Strategy(StrEnum):
    """What a trade does about early exercise. Each sees the quotes as a market of its own."""

    CARRY = "carry"  # hold everything to expiry, with any shares that an assignment leaves
    CALL_COVER = "call cover"  # answer each assigned call by exercising the lowest strike held
    PUT_COVER = "put cover"  # and each put by exercising the highest
    BUY_WRITE = "buy-write"  # hold the shares that each sold call may have to deliver
    EXERCISE = "exercise"  # exercise at once


# Never calls and puts in one cover: a short box adds up, but is assigned on different days.
COVERS = {Strategy.CALL_COVER: "call", Strategy.PUT_COVER: "put"}
# In these, every option counts at its own strike.
AT_FACE = (*COVERS, Strategy.EXERCISE)


def american_rows(rows: Table, american: Flags | bool, overrides_rows: Flags | bool) -> Flags:
    """Which rows are American options, given those two of their chain's facts."""
    stated = np.where(american, rows["exercise"] != "european", rows["exercise"] == "american")
    return np.asarray(np.where(overrides_rows, american, stated) & np.isfinite(rows["strike"]))


def can_cover(screened: ScreenedChain, assumptions: Assumptions) -> bool:
    """Whether the chain has options that can be exercised, on any day, into the underlying."""
    facts = screened.facts_under(assumptions)
    american = american_rows(screened.rows, facts.american, facts.overrides_rows)
    return facts.assigned is not Assigned.CASH and bool(american.any())
