"""Fixtures for the whole suite."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("arbwatch", derandomize=True, deadline=None, database=None)
settings.load_profile("arbwatch")


@pytest.fixture(scope="session")
def data():
    """The folder of real market data, which is not ours to redistribute."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("ARBWATCH_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("the real market data is absent; set ARBWATCH_TEST_DATA to its folder")
    return folder
