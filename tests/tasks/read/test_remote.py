"""Inputs in a bucket, on an S3 server on loopback."""

import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from allotflow.cli import main
from schemas.findings import InputUnavailableError, InvalidInputError
from tasks import nightly
from tasks.folder import read_results
from tasks.read import content_hash, files, is_incomplete, read_input
from tasks.store.drops import absolute, default_dataset, is_there, path_on
from tasks.store.home import Home
from tests.instances.destinations import storage_of
from tests.instances.nights import day, run_night, write_drop
from tests.tasks.export.conftest import bucket, s3  # noqa: F401

pytestmark = pytest.mark.usefixtures("s3")
CHOICES, COURSES = "student,course,rank\n007,Art,1\n", "course,capacity\nArt,1\n"


@pytest.fixture
def drops(request):
    return f"{request.getfixturevalue('bucket')}/drops"


def upload(url, **texts):
    storage, path = storage_of(url)
    for name, text in texts.items():
        storage.pipe_file(f"{path}/{name if '.' in name else f'{name}.csv'}", text.encode())
    return url


def errors(raw):
    return " ".join(f"{finding} {finding.value}" for finding in raw.findings if finding.severity == "error")


def test_a_night_from_a_bucket_is_the_night_from_a_folder(tmp_path, drops, monkeypatch):
    monkeypatch.setattr(nightly, "QUIET_SECONDS", 0)
    local, pattern = write_drop(tmp_path / "drop"), f"{drops}/campus/{{date}}"
    (local / "allot.toml").write_text('objective = "bottleneck"')
    upload(path_on(pattern, day(0)), **{file.name: file.read_text() for file in local.iterdir()})
    assert (default_dataset(pattern), absolute(pattern)) == ("campus", pattern)
    assert [is_there(pattern, day(number)) for number in range(2)] == [True, False]
    home = Home.at(tmp_path / "home")
    run = run_night(home, path_on(pattern, day(0)))
    assert (run.status, run.results().run["objective"]) == ("optimal", "bottleneck")
    assert run_night(home, local).run_id == run.run_id


def test_solve_and_check_take_a_url(tmp_path, drops, capsys):
    upload(f"{drops}/north/{day(0)}", choices=CHOICES, courses=COURSES)
    given = [f"{drops}/north/{{date}}", "--date", str(day(0))]
    assert main(["check", *given]) == 0
    assert main(["solve", *given, "--out", str(tmp_path)]) == 0
    assert read_results(tmp_path)["assignments"].select("dataset", "task").rows() == [("north", "007")]
    assert main(["check", f"{drops}/south"]) == 2
    assert f"The input {drops}/south cannot be read" in capsys.readouterr().err


def test_a_tables_file_may_be_a_url_with_a_date(tmp_path, drops):
    (tmp_path / "courses.csv").write_text(COURSES)
    (tmp_path / "allot.toml").write_text(f'[tables.choices]\nfile = "{drops}/wishes-{{date}}.csv"')
    upload(drops, **{f"wishes-{day(0)}": CHOICES})
    raw = read_input(tmp_path, date=day(0))
    assert (raw.tables["choices"].file, errors(raw)) == (f"wishes-{day(0)}.csv", "")
    assert content_hash(raw) == content_hash(read_input(tmp_path, date=day(0)))
    late = read_input(tmp_path, date=day(1))
    assert is_incomplete(late)
    assert f"{drops}/wishes-{day(1)}.csv" in errors(late)


def test_files_are_mapped_from_the_buckets_folder(drops):
    config = '[tables.choices]\nfile = "exports/a.csv"\n[tables.courses]\nfile = "../seats.csv"'
    upload(drops, seats=COURSES, **{"north/allot.toml": config, "north/exports/a": CHOICES})
    raw = read_input(f"{drops}/north/")
    assert ({table.file for table in raw.tables.values()}, errors(raw)) == ({"a.csv", "seats.csv"}, "")
    assert raw.config_file == f"{drops}/north/allot.toml"


def test_other_nights_editions_are_not_fetched_unless_mapped(drops):
    config = f'[tables.choices]\nfile = "a-{{date}}.csv"\n[tables.courses]\nfile = "a-{day(0)}.csv"'
    upload(drops, **{"allot.toml": config, f"a-{day(0)}": COURSES, f"a-{day(1)}": CHOICES})
    raw = read_input(drops, date=day(1))
    assert [raw.tables[name].frame.height for name in ("choices", "courses")] == [1, 1]


def test_one_file_is_read_with_the_settings_beside_it(drops):
    upload(drops, times="worker,task,time\nA,t,1\n", rules="task,unit,rule\n", **{"allot.toml": "seed = 4"})
    raw = read_input(f"{drops}/times.csv")
    assert (raw.kind, raw.config, errors(raw)) == ("workers", {"seed": 4}, "")
    assert "rules.csv" in str(raw.findings[0])


def test_a_late_table_is_waited_for(drops, monkeypatch):
    monkeypatch.setattr(nightly, "QUIET_SECONDS", 0)
    with pytest.raises(InputUnavailableError, match="courses"):
        nightly.read_arrived(upload(drops, choices=CHOICES), None, day(0), is_last_try=False)


@pytest.mark.parametrize(
    ("name", "text"),
    [("choices", CHOICES.replace("007", "008")), ("rules", "task,unit,rule\n"), ("allot.toml", "seed = 1")],
)
def test_a_file_that_changes_or_comes_just_after_the_reading_is_noticed(drops, monkeypatch, name, text):
    upload(drops, choices=CHOICES, courses=COURSES)
    monkeypatch.setattr(files.Watch, "wait", lambda *_: upload(drops, **{name: text}))
    with pytest.raises(InputUnavailableError, match=f"^{drops}.* changed"):
        read_input(drops)


def test_storage_that_is_down_is_worth_a_retry(drops, monkeypatch):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{held.getsockname()[1]}")
        with pytest.raises(InputUnavailableError, match=f"^{drops} cannot be read"):
            read_input(drops)


def test_a_password_in_a_url_is_neither_shown_nor_stored(tmp_path):
    with pytest.raises(InvalidInputError, match="password") as refusal:
        absolute("ftp://night:Zx9kQ7@127.0.0.1/drops")
    (tmp_path / "allot.toml").write_text(
        '[tables.choices]\nfile = "memory://night:Zx9kQ7@host/a.csv?sig=Zx9kQ7"'
    )
    assert "Zx9kQ7" not in f"{refusal.value} {read_input(tmp_path)}"


def test_a_database_is_no_input():
    assert "set query and url" in errors(read_input("sqlite:///school.db"))


def test_a_tables_file_may_be_on_the_web(tmp_path):
    (tmp_path / "wishes.csv").write_text(CHOICES)
    (folder := tmp_path / "drop").mkdir()
    (folder / "courses.csv").write_text(COURSES)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as web:
        threading.Thread(target=web.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{web.server_port}/wishes.csv"
        (folder / "allot.toml").write_text(f'[tables.choices]\nfile = "{url}?sig=Zx9kQ7"')
        raw = read_input(folder)
        web.shutdown()
    assert (raw.tables["choices"].file, raw.config["tables"]["choices"]["file"], errors(raw)) == (
        "wishes.csv",
        url,
        "",
    )
