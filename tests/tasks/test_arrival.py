import os

import pytest

from schemas.findings import InputUnavailableError, has_errors
from tasks import nightly
from tasks.read import files
from tests.instances.nights import day, write_drop


@pytest.mark.parametrize("name", ["exports/choices.csv", "../seats.csv", "../settings.toml"])
def test_any_file_that_is_read_and_grows_after_a_pause_is_not_taken_for_whole(tmp_path, monkeypatch, name):
    source = write_drop(tmp_path / "drop" / "exports").parent
    (source / "exports" / "courses.csv").rename(tmp_path / "seats.csv")
    config = tmp_path / "settings.toml"
    config.write_text(
        '[tables.choices]\nfile = "exports/choices.csv"\n[tables.courses]\nfile = "../seats.csv"\n'
    )
    os.utime(config, (0, 0))
    assert not nightly.read_arrived(source, config, day(0), is_last_try=True).findings

    def write_more(seconds):
        assert seconds > 0
        with (source / name).open("a") as file:
            file.write("\n")

    monkeypatch.setattr(nightly, "QUIET_SECONDS", 3600)
    monkeypatch.setattr(files.time, "sleep", write_more)
    (source / name).touch()
    with pytest.raises(InputUnavailableError, match=f"{name} changed"):
        nightly.read_arrived(source, config, day(0), is_last_try=True)


def test_a_log_beside_the_tables_may_change(tmp_path, monkeypatch):
    (write_drop(tmp_path) / "run.log").touch()
    monkeypatch.setattr(files.Watch, "wait", lambda *_: (tmp_path / "run.log").write_text("more"))
    raw = nightly.read_arrived(tmp_path, None, day(0), is_last_try=False)
    assert set(raw.tables) == {"choices", "courses"}


def test_a_missing_table_is_waited_for_and_at_last_invalid(tmp_path):
    (write_drop(tmp_path) / "courses.csv").unlink()
    with pytest.raises(InputUnavailableError, match="courses"):
        nightly.read_arrived(tmp_path, None, day(0), is_last_try=False)
    assert has_errors(nightly.read_arrived(tmp_path, None, day(0), is_last_try=True).findings)
