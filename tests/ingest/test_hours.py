from datetime import datetime

import pytest

from arbwatch.ingest import FilesSettings, hours


@pytest.mark.parametrize(
    ("moment", "trades"),
    [
        ("2041-11-29T10:00-05:00", True),
        ("2041-11-29T09:29-05:00", False),
        ("2041-11-29T13:30-05:00", False),  # the day after Thanksgiving closes early
        ("2041-11-28T10:00-05:00", False),
    ],
)
def test_us_hours_hold_years_from_now(moment, trades):
    assert hours.trades_at("XNYS", datetime.fromisoformat(moment)) is trades


def test_a_source_follows_its_calendar_or_is_always_open(context, monkeypatch):
    monkeypatch.setattr(hours, "trades_at", lambda calendar, moment: False)
    assert not FilesSettings(name="f", path=".", calendar="XNYS").open(context).is_open()
    assert FilesSettings(name="f", path=".").open(context).is_open()
