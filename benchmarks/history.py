"""`arbwatch replay` on a year of daily SPX, and the refusal of large JSON that is not quotes.

python -m benchmarks.history [DAYS]
"""

import json
import sys
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.special import ndtr

from benchmarks.harness import conclude, print_table
from benchmarks.process import run

DAYS, EXPIRIES, STRIKES = 252, 50, 200
RATE, VOLATILITY = 0.04, 0.2
MOST_REPLAY_MB, MOST_REFUSAL_MB, MOST_REFUSAL_SECONDS = 1500, 1000, 10
JUNK_BYTES = 250 * 2**20
JUNK = {
    "empty objects": b"{}",
    "numbers": b"0",
    "strings": b'"' + b"x" * 30 + b'"',
    "other records": json.dumps({f"key{n}": "value" * 2 for n in range(12)}).encode(),
    "prices of no contract": json.dumps({"bid": 1, "ask": 2, "note": "x" * 300}).encode(),
}


def main() -> None:
    days = int(sys.argv[1]) if sys.argv[1:] else DAYS
    checks, rows, rates = {}, [], []
    with TemporaryDirectory() as folder:
        file = Path(folder, "spx.csv")
        for length in (max(days // 10, 1), days):
            count = write_history(file, length)
            cost = run("replay", file, "--json", "--csv", Path(folder, "verdicts.csv"))
            report = json.loads(cost.output)
            rates.append(cost.seconds / count)
            size = f"{file.stat().st_size / 1e6:.0f}"
            rows.append(
                (length, f"{count:,}", size, f"{cost.seconds:.0f}", f"{cost.megabytes:.0f}")
            )
            checks[f"each of {length} days is judged, and is clean"] = report[
                "snapshots"
            ] == length and report["verdicts"].keys() == {"clean"}
        print_table(("Days", "Rows", "File, MB", "CPU, s", "Memory, MB"), rows)
        checks[f"the replay needs under {MOST_REPLAY_MB} MB"] = cost.megabytes < MOST_REPLAY_MB
        checks["ten times the rows take no more for each"] = rates[1] < 1.2 * rates[0]

        refusals = []
        for name, item in JUNK.items():
            file.write_bytes(b"[" + (item + b",") * (JUNK_BYTES // (len(item) + 1)) + item + b"]")
            cost = run("scan", file)
            refusals.append((name, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}"))
            checks[f"250 MiB of {name} is refused within the limits"] = (
                cost.status == 2
                and cost.seconds < MOST_REFUSAL_SECONDS
                and cost.megabytes < MOST_REFUSAL_MB
            )
        print_table(("250 MiB of JSON", "CPU, s", "Memory, MB"), refusals)
    conclude(checks)


def write_history(path: Path, days: int) -> int:
    """Black-Scholes prices in HistoricalOptionData's layout. Return the number of rows."""
    spots = 5000 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, days)))
    with path.open("w") as file:
        for number, day in enumerate(pd.bdate_range("2024-01-02", periods=days).date):
            table = _day(day, round(float(spots[number]), 2))
            table.to_csv(file, header=number == 0, index=False, lineterminator="\n")
    return days * len(table)


def _day(day: date, spot: float) -> pd.DataFrame:
    friday = day + timedelta(days=(4 - day.weekday()) % 7)
    levels = 25 * (round(spot / 25) + np.arange(STRIKES) - STRIKES // 2)
    weeks, strike, sign = (grid.ravel() for grid in np.meshgrid(range(EXPIRIES), levels, (1, -1)))
    expiries = [friday + timedelta(weeks=week) for week in range(EXPIRIES)]
    years = ((friday - day).days + 7 * weeks + 0.25) / 365
    deviation, present = VOLATILITY * np.sqrt(years), strike * np.exp(-RATE * years)
    d1 = np.log(spot / present) / deviation + deviation / 2
    price = sign * (spot * ndtr(sign * d1) - present * ndtr(sign * (d1 - deviation)))
    codes = np.array([f"SPXW{expiry:%y%m%d}" for expiry in expiries])[weeks]
    terms = zip(codes, sign, strike, strict=True)
    symbols = [f"{code}{'C' if side > 0 else 'P'}{1000 * level:08}" for code, side, level in terms]
    return pd.DataFrame(
        {
            "underlying": "SPXW",
            "underlying_last": spot,
            "optionroot": symbols,
            "type": np.where(sign > 0, "call", "put"),
            "expiration": np.array([f"{expiry:%m/%d/%Y}" for expiry in expiries])[weeks],
            "quotedate": f"{day:%m/%d/%Y}",
            "strike": strike,
            "last": price.round(2),
            "bid": np.maximum(price * 0.995 - 0.1, 0).round(2),
            "ask": (price * 1.005 + 0.1).round(2),
            "volume": 0,
            "impliedvol": VOLATILITY,
            "delta": (sign * ndtr(sign * d1)).round(4),
            "optionalias": symbols,
        }
    )


if __name__ == "__main__":
    main()
