"""Runs at destinations: SQLite, PostgreSQL, a folder, and a bucket."""

import os
import shutil
import signal
import socket
import traceback
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from allotflow.cli import main
from schemas.config import DestinationMapping
from schemas.errors import DestinationError, DestinationUnavailableError
from tasks.export.send import send
from tasks.folder import read_results
from tasks.publish.prune import prune
from tasks.records import Destination
from tasks.store.warehouse import open_warehouse
from tests.instances.destinations import check_in_step, check_whole_runs, query, states_at
from tests.instances.nights import day, long_since_written, run_night, warm_processes
from tests.tables import solve_into, table
from tests.tasks.export import kills
from tests.tasks.publish.reading import latest_run, spoil, starve

pytestmark = pytest.mark.slow

PASSWORD = "Zx9kQ7wVb2"
PROCESSES = warm_processes(kills.__name__, "s3fs")


def to(url, **keys):
    return Destination("reporting", DestinationMapping(url=url, **keys))


def bound_for(source, keys):
    (source / "allot.toml").write_text(f"[destinations.reporting]\n{keys}\n")
    return long_since_written(source)


@pytest.fixture
def closed_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_a_destination_follows_the_home(home, drop, url, monkeypatch):
    monkeypatch.setenv("REPORTING_URL", url)

    def night(source, number=0):
        run = run_night(home, bound_for(source, 'url_env = "REPORTING_URL"'), day(number))
        check_in_step(url, home)
        return run.run_id

    first, mistake = night(drop(0)), night(starve(drop(1)))
    assert states_at(url) == {first: "replaced", mistake: "current"}
    assert night(drop(0)) == first
    invalid, second = night(spoil(drop(2)), 1), night(drop(3), 1)
    assert main(["withdraw", first, "--home", str(home.root)]) == 0
    check_in_step(url, home)
    assert states_at(url) == {first: "withdrawn", mistake: "current", invalid: "invalid", second: "current"}


def test_a_withdrawal_sends_the_run_that_is_current_again(home, drop, sqlite):
    good = run_night(home, drop(0))
    bad = run_night(home, bound_for(drop(1), f'url = "{sqlite}"'))
    assert states_at(sqlite) == {bad.run_id: "current"}
    assert main(["withdraw", str(bad.folder)]) == 0
    check_in_step(sqlite, home)
    assert query(sqlite, "SELECT run_id, count(*) FROM current_assignments GROUP BY 1") == [(good.run_id, 12)]


@pytest.mark.parametrize("mishap", ["warehouse lost", "section mistyped"])
def test_a_withdrawal_names_a_destination_that_it_cannot_tell(home, drop, sqlite, capsys, tmp_path, mishap):
    source = bound_for(drop(0), f'url = "{sqlite}"')
    run, saved = run_night(home, source), shutil.copy(source / "allot.toml", tmp_path / "saved.toml")
    if mishap == "warehouse lost":
        (home.root / "warehouse.duckdb").unlink()
        assert main(["recover", "--home", str(home.root)]) == 0
    else:
        (source / "allot.toml").write_text(f'[destination.reporting]\nurl = "{sqlite}"')
    assert main(["withdraw", str(run.folder)]) == 1
    assert '"reporting" was sent this run, and has not been told' in capsys.readouterr().err
    assert main(["export", str(run.folder), "--config", str(saved)]) == 0
    assert states_at(sqlite) == {run.run_id: "withdrawn"}


def test_repeating_a_withdrawal_by_date_spares_the_good_plan(home, drop):
    good, _ = run_night(home, drop(0)), run_night(home, drop(1))
    command = ["withdraw", str(good.date), "--home", str(home.root)]
    assert [main(command), main(command)] == [0, 2]
    assert latest_run(home) == good.run_id


def test_a_mistyped_date_does_not_get_the_last_real_plan_pruned(home, drop):
    old, real, _ = (run_night(home, drop(n), day(number)) for n, number in enumerate([-400, -399, 20_000]))
    assert prune(home, day(0))["run_id"].to_list() == [old.run_id]
    assert real.folder.is_dir()


@pytest.mark.parametrize(
    ("keys", "is_dead"),
    [
        *((f'url = "{url}"', False) for url in ("s3://lake/plans", "sqlite:///a.db", "plans.db/", "out")),
        ('url = "postgres://me@db/school"', False),
        ('url_env = "NOT_SET_HERE"', False),
        *((f'url = "{url}"', True) for url in ("s3:/lake", "postgress://db/a", "plans.db", "$LAKE/plans")),
        (f'url = "jdbc:postgresql://me:{PASSWORD}@db/a"', True),
        (f'url = "host=db password={PASSWORD}"', True),
        (f'url_env = "postgresql://me:{PASSWORD}@db/a"', True),
    ],
)
def test_check_warns_of_a_destination_that_can_never_work(drop, capsys, keys, is_dead):
    assert main(["check", str(bound_for(drop(0), keys))]) == 0
    said = capsys.readouterr().out
    assert ("Nothing can be sent to [destinations.reporting]" in said) == is_dead
    assert PASSWORD not in said


def test_an_old_run_sent_late_does_not_become_current(home, drop, folder):
    old, new = (run_night(home, drop(seed)) for seed in range(2))
    send(old.folder, to(folder))
    assert states_at(folder) == {old.run_id: "replaced", new.run_id: "current"}


def test_a_pruned_run_stays_at_the_destination_and_can_be_replaced(home, drop, sqlite):
    old = run_night(home, drop(0))
    send(old.folder, to(sqlite))
    new = run_night(home, drop(1))
    prune(home, day(1))
    send(new.folder, to(sqlite))
    assert states_at(sqlite) == {old.run_id: "replaced", new.run_id: "current"}


def test_ids_stay_text_and_names_never_become_sql(tmp_path, database):
    ids = ["007", "7", "1e3", "x'); DROP TABLE loads; --", ":date %s ?", "東京"]
    tables = {
        "choices": table("student course rank", *[(name, name, 1) for name in ids]),
        "courses": table("course capacity", *[(name, 1) for name in ids]),
    }
    solve_into(tmp_path / "out", tables)
    for _ in range(2):
        send(tmp_path / "out", to(database, tables=["assignments", "loads", "loads"], prefix="allot_"))
    found = query(database, "SELECT task, unit, rank FROM allot_current_assignments")
    assert sorted(found) == [(name, name, 1) for name in sorted(ids)]
    assert query(database, "SELECT count(*) FROM allot_loads") == [(len(ids),)]


def test_any_name_can_be_a_dataset(home, drop, url):
    name = "it's [a] *term*; 100%"
    for seed in range(2):
        send(run_night(home, drop(seed), dataset=name).folder, to(url))
    check_in_step(url, home)


def test_a_table_of_the_same_name_is_left_alone(home, drop, database):
    query(database, "CREATE TABLE loads AS SELECT 1 AS mine")
    with pytest.raises(DestinationError, match="Set prefix or schema") as failure:
        send(run_night(home, drop()).folder, to(database))
    assert not isinstance(failure.value, DestinationUnavailableError)
    assert (query(database, "SELECT * FROM loads"), states_at(database)) == ([(1,)], {})


def test_a_schema_keeps_the_tables_apart(home, drop, postgres):
    query(postgres, 'CREATE SCHEMA "Plans"')
    for seed in range(2):
        send(run_night(home, drop(seed)).folder, to(postgres, schema="Plans"))
    assert query(postgres, 'SELECT count(*) FROM "Plans".current_assignments') == [(12,)]
    assert states_at(postgres) == {}


def test_senders_at_once_leave_each_run_once(home, drop, url):
    runs = [run_night(home, drop(), dataset=name) for name in ("north", "south")]
    with ThreadPoolExecutor(4) as senders:
        list(senders.map(lambda run: send(run.folder, to(url)), runs * 2))
    check_in_step(url, home)


def test_a_destination_that_is_down_gets_the_run_later(home, drop, tmp_path, capsys):
    url = f"sqlite:///{tmp_path}/mount/plans.db"
    source = bound_for(drop(), f'url = "{url}"\n[destinations.copy]\nurl = "../copy"')
    with pytest.raises(DestinationUnavailableError, match="allot export"):
        run_night(home, source)
    run_id = latest_run(home)
    shutil.rmtree(source)
    source.mkdir()
    assert main(["export", str(home.latest / "campus")]) == 1
    assert '"reporting" was not updated' in capsys.readouterr().err
    check_in_step(str(tmp_path / "copy"), home)
    (tmp_path / "mount").mkdir()
    assert main(["export", run_id, "--home", str(home.root), "--to", "reporting"]) == 0
    check_in_step(url, home)


def test_a_bucket_that_is_down_or_absent_is_worth_a_retry(home, drop, bucket, closed_port, monkeypatch):
    run = run_night(home, drop())
    with pytest.raises(DestinationUnavailableError, match="bucket does not exist"):
        send(run.folder, to(f"{bucket}-typo/plans"))
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{closed_port}")
    with pytest.raises(DestinationUnavailableError):
        send(run.folder, to(bucket))


@pytest.mark.parametrize(
    "pattern",
    [
        "postgresql://night:{password}@127.0.0.1:{port}/school",
        "postgresql://night:a@{password}@127.0.0.1:{port}/school",
        "postgresql://127.0.0.1:{port}/school?password={password}",
        "postgresql://night:{password}",
        "nosuch://night:{password}@127.0.0.1:{port}/school",
        "ftp://night:{password}@127.0.0.1:{port}/plans",
        "night:{password}@127.0.0.1/school",
        "host=127.0.0.1 password={password}",
    ],
)
def test_no_password_is_shown_or_stored(home, drop, closed_port, pattern, caplog, capsys):
    source = bound_for(drop(), f'url = "{pattern.format(password=PASSWORD, port=closed_port)}"')
    with pytest.raises(DestinationError) as failure:
        run_night(home, source)
    assert failure.value.__context__ is None
    (source / "allot.toml").unlink()
    assert main(["export", str(home.latest / "campus")]) == 1
    said = capsys.readouterr().err
    assert "Give --config" in said
    assert PASSWORD not in "".join([*traceback.format_exception(failure.value), caplog.text, said])
    assert PASSWORD not in str(query_warehouse(home, "FROM ingests"))
    assert not any(PASSWORD in path.name for path in home.root.parent.rglob("*"))
    assert PASSWORD not in str(
        [frame.rows() for frame in read_results(home.latest / "campus").tables.values()]
    )


def query_warehouse(home, text):
    with open_warehouse(home) as warehouse:
        return warehouse.execute(text).fetchall()


def test_a_url_with_a_password_is_read_again_for_a_stored_night(home, drop, postgres):
    run_night(home, bound_for(drop(), f'url = "{postgres}"'))
    run_night(home, None, seed=5)
    check_in_step(postgres, home)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", "exactly one of url"),
        (f'url = "out"\npassword = "{PASSWORD}"', 'no key "password"'),
        ('url = "out"\ntables = ["asignments"]', 'Did you mean "assignments"'),
        ('url = "sqlite:///a.db"\nprefix = "a; DROP"', "prefix is wrong"),
        ('url = "out/{date}"', "keeps every night"),
    ],
)
def test_a_wrong_section_is_a_finding(home, drop, keys, expected):
    run = run_night(home, bound_for(drop(), keys))
    [(file, message)] = run.results()["findings"].select("file", "message").rows()
    assert (run.status, file) == ("invalid", "allot.toml")
    assert expected in message
    assert PASSWORD not in message + str(query_warehouse(home, "FROM ingests"))


def test_adding_a_destination_sends_the_existing_run(home, drop, folder):
    first = run_night(home, drop())
    assert run_night(home, bound_for(drop(), f'url = "{folder}"')).run_id == first.run_id
    assert pl.read_parquet(f"{folder}/*/*/assignments.parquet").equals(first.results()["assignments"])


def test_export_writes_handouts_and_sends_a_folder_outside_a_home(drop, tmp_path, sqlite, capsys):
    source, out = bound_for(drop(), f'url = "{sqlite}"'), tmp_path / "out"
    assert main(["solve", str(source), "--out", str(out)]) == 0
    assert "Nothing is sent" in capsys.readouterr().err
    for _ in range(2):
        assert main(["export", str(out), "--export", "xlsx,csv"]) == 0
    assert main(["export", str(out), "--export", "xlsx", "--out", str(tmp_path / "office")]) == 0
    assert (out / "plan_csv" / "loads.csv").is_file()
    assert [file.name for file in (tmp_path / "office").iterdir()] == ["plan.xlsx"]
    assert [main(["export", str(out), *flags]) for flags in ([], ["--export", "pdf"])] == [2, 2]
    assert main(["export", str(out), "--config", str(source / "allot.toml")]) == 0
    assert list(states_at(sqlite).values()) == ["current"]


def in_child(*arguments):
    child = PROCESSES.Process(target=kills.send_and_die, args=arguments)
    child.start()
    child.join()
    return child.exitcode


def check_kill(home, run, url, place):
    before = states_at(url)
    assert in_child(run.folder, to(url), dict(os.environ), place) == -signal.SIGKILL, place
    left = check_whole_runs(url, home, known=before)
    assert list(left.values()).count("current") == bool(left)
    send(run.folder, to(url))
    check_in_step(url, home, known=before)
    return left == before


def test_a_kill_before_the_commit_shows_nothing_of_the_run(home, drop, url):
    assert check_kill(home, run_night(home, drop()), url, ("commit",))


def test_a_kill_at_each_step_of_a_send_leaves_a_whole_run_or_none(home, drop, url):
    heard, told = PROCESSES.Pipe(duplex=False)
    for seed in range(2):
        assert in_child(run_night(home, drop(seed)).folder, to(url), dict(os.environ), None, told) == 0
        passed = heard.recv()
    writing = ("put", "commit", "_write", "_insert")
    places = [place for place in passed if place[0] in writing and place[2] in (1, 2)]
    assert len(places) >= 8
    unseen = [check_kill(home, run_night(home, drop(2 + n)), url, place) for n, place in enumerate(places)]
    assert sum(unseen) >= 6
