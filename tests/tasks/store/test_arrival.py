import pytest

from schemas.findings import InputUnavailableError, has_errors
from tasks.store import arrival
from tests.instances.nights import day, write_drop


def test_a_file_that_grows_after_a_pause_is_not_taken_for_whole(tmp_path, monkeypatch):
    def write_more(seconds):
        assert seconds > 0
        with (tmp_path / "choices.csv").open("a") as file:
            file.write("S99,C01,1\n")

    monkeypatch.setattr(arrival, "QUIET_SECONDS", 3600)
    monkeypatch.setattr(arrival.time, "sleep", write_more)
    (write_drop(tmp_path) / "choices.csv").touch()
    with pytest.raises(InputUnavailableError, match=r"choices\.csv is still being written"):
        arrival.read_arrived(tmp_path, None, day(0), is_last_try=True)


def test_a_log_beside_the_tables_may_change(tmp_path, monkeypatch):
    (write_drop(tmp_path) / "run.log").touch()
    monkeypatch.setattr(arrival.time, "sleep", lambda _: (tmp_path / "run.log").write_text("more"))
    assert set(arrival.read_arrived(tmp_path, None, day(0), is_last_try=False).tables) == {
        "choices",
        "courses",
    }


def test_a_missing_table_is_waited_for_and_at_last_invalid(tmp_path):
    (write_drop(tmp_path) / "courses.csv").unlink()
    with pytest.raises(InputUnavailableError, match="courses"):
        arrival.read_arrived(tmp_path, None, day(0), is_last_try=False)
    assert has_errors(arrival.read_arrived(tmp_path, None, day(0), is_last_try=True).findings)
