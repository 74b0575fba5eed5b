"""Building blocks for the strict, frozen models that a configuration file fills."""

import re
from datetime import timedelta
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainSerializer

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
_DURATION = re.compile(r"(\d+(?:\.\d+)?)\s*(ms|s|m|h|d)")
_LONGEST = timedelta(days=36500)


class Settings(BaseModel):
    """A section of the configuration: unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _duration(value: object) -> timedelta:
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, int | float) and not isinstance(value, bool):
        seconds = value
    elif isinstance(value, str) and (match := _DURATION.fullmatch(value.strip().lower())):
        seconds = float(match[1]) * _UNIT_SECONDS[match[2]]
    else:
        raise ValueError('write a duration such as "500ms", "30s", "5m", "2h" or "7d"')
    if not 0 < seconds <= _LONGEST.total_seconds():
        raise ValueError("a duration must be above zero and at most 100 years")
    return timedelta(seconds=seconds)


def _ticker(value: str) -> str:
    if not value.strip():
        raise ValueError("a symbol cannot be empty")
    return value.strip().upper()


Duration = Annotated[
    timedelta,
    BeforeValidator(_duration),
    PlainSerializer(timedelta.total_seconds, when_used="json"),
]
Ticker = Annotated[str, AfterValidator(_ticker)]
