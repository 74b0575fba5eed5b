"""The command line, run in this process in an empty folder."""

import pytest
from typer.testing import CliRunner

from arbwatch.daemon.cli import app


@pytest.fixture
def arbwatch(tmp_path, monkeypatch):
    """Run a command, require its exit status, and return the result."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ARBWATCH_CONFIG", raising=False)

    def run(*arguments, status=0):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert not status or result.stdout == ""
        return result

    return run
