from pathlib import Path

import pytest

from arbwatch.ingest import IngestError
from arbwatch.ingest.credentials import read_secret


def secret(folder, variable=None, file=None):
    return read_secret("token", variable, file and Path(file), folder).get_secret_value()


def test_each_place_for_a_secret(tmp_path, monkeypatch):
    (tmp_path / "key").write_text("from-file\r\n", encoding="utf-8-sig")
    assert secret(tmp_path, file="key") == "from-file"

    (systemd := tmp_path / "credentials").mkdir()
    (systemd / "key").write_text("from-systemd")
    (systemd / "FEED_KEY").write_text("by-name")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(systemd))
    assert secret(tmp_path, file="key") == "from-systemd"
    assert secret(tmp_path, "FEED_KEY") == "by-name"

    monkeypatch.setenv("FEED_KEY", "from-env")
    assert secret(tmp_path, "FEED_KEY") == "from-env"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variable": "FEED_KEY"}, "variable FEED_KEY is not set"),
        ({"variable": "sesame123"}, "variable in token_env is not set"),
        ({"file": "sesame123"}, "token_file does not exist"),
        ({"file": "."}, "cannot be read"),
        ({"file": "two"}, "one line"),
    ],
)
def test_a_lost_secret_is_explained_but_not_shown(tmp_path, keys, message):
    (tmp_path / "two").write_text("sesame123\nmore")
    with pytest.raises(IngestError, match=message) as raised:
        secret(tmp_path, **keys)
    assert "sesame" not in str(raised.value)
