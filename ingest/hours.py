"""Trading hours: a source with a calendar rests while its exchange is closed."""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any, Generic, TypeVar

from pydantic import field_validator

from arbwatch.ingest.source import Context, Source, SourceSettings

_MARGIN = timedelta(days=30)  # longer than any holiday, so that the span always holds a session
# These name the calendar of Cboe's futures, which has the options' hours but not all their half
# days. Options trade on New York's days, and those on indices and funds for a little longer.
_US_OPTIONS = ("XCBF", "CFE")
_AFTER_THE_BELL = timedelta(minutes=15)


class HoursSettings(SourceSettings):
    """The `calendar` key: the name of an exchange in exchange_calendars."""

    calendar: str | None = None

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, name: str | None) -> str | None:
        if name is not None:
            import exchange_calendars

            if name not in exchange_calendars.get_calendar_names():
                raise ValueError('name an exchange calendar, such as "XCBF" for US options')
        return name


S = TypeVar("S", bound=HoursSettings)


class SourceWithHours(Source, Generic[S]):
    """A source that is open during its calendar's regular sessions, or always if it has none."""

    def __init__(self, settings: S, context: Context) -> None:
        self._settings, self._context, self._stop = settings, context, context.stop

    def is_open(self) -> bool:
        calendar = self._settings.calendar
        return calendar is None or trades_at(calendar, datetime.now(UTC))


def trades_at(calendar: str, moment: datetime) -> bool:
    """Whether the exchange is in a regular session."""
    if calendar in _US_OPTIONS:
        return trades_at("XNYS", moment) or trades_at("XNYS", moment - _AFTER_THE_BELL)
    return bool(_around(calendar, moment.date()).is_open_on_minute(moment))


@lru_cache(maxsize=16)
def _around(calendar: str, day: date) -> Any:
    """A calendar has an end, so a daemon that runs for years needs a new one now and then."""
    import exchange_calendars

    start, end = (day - _MARGIN).isoformat(), (day + _MARGIN).isoformat()
    return exchange_calendars.get_calendar(calendar, start=start, end=end)
