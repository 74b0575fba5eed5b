"""What can go wrong in the solver. Bad data and a failed solve are different things."""


class MarketError(ValueError):
    """A market or a payoff is malformed, or the request does not apply to it."""


class ArbitrageError(MarketError):
    """Price bounds were asked of a market that has arbitrage."""


class CertificateError(Exception):
    """A trade or a measure does not prove what it claims."""


class SolverError(Exception):
    """HiGHS failed. The public functions report this as an undecided result."""


class OutOfTime(SolverError):
    """The time limit was reached."""
