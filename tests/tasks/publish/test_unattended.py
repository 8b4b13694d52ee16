"""Mistakes around a home that runs by itself: wrong uploads, wrong dates, and folders that move."""

import datetime as dt
import errno
import fcntl
import shutil
from pathlib import Path

import duckdb
import polars as pl
import pytest

from allotflow.cli import main
from schemas.errors import HomeError
from tasks import steps
from tasks.export import HANDOUTS, Handout
from tasks.nightly import Night, prune_night
from tasks.publish.history import history
from tasks.publish.prune import prune, withdraw
from tasks.publish.reconcile import recover
from tasks.store.home import Home
from tasks.store.warehouse import open_warehouse
from tests.instances.nights import check_reconciled, day, folders_in, run_night
from tests.tasks.publish.reading import ask, latest_run

pytestmark = pytest.mark.slow

FAR = dt.date(2962, 1, 16)


def keep_only_results(home):
    for path in home.root.iterdir():
        if path != home.results:
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def on_disk(home):
    return {path: (path.lstat().st_size, path.lstat().st_mtime_ns) for path in home.root.rglob("*")}


def warnings_of(run):
    return " ".join(run.results()["findings"]["message"])


@pytest.mark.parametrize("uploads", [(0, 1, 0), (0, 1, 0, 1)])
def test_the_current_run_outlives_the_warehouse(home, drop, uploads):
    last = [run_night(home, drop(seed)) for seed in uploads][-1]
    keep_only_results(home)
    assert recover(home, thorough=True) == 2
    assert latest_run(home) == last.run_id
    assert ask(home, "SELECT run_id FROM current_runs") == [(last.run_id,)]
    pattern = home.results / "*" / "*" / "runs.parquet"
    assert pl.read_parquet(pattern).height == len(duckdb.read_parquet(str(pattern)).fetchall()) == 2


def test_an_older_warehouse_does_not_undo_a_withdrawal(home, drop):
    first, second = (run_night(home, drop(seed)) for seed in range(2))
    backup = home.warehouse.read_bytes()
    withdraw(home, second.run_id)
    home.warehouse.write_bytes(backup)
    recover(home)
    assert latest_run(home) == first.run_id


def test_lost_or_damaged_marks_are_made_again_from_the_warehouse(home, drop):
    for seed in (0, 1, 0):
        run_night(home, drop(seed))
    marks = home.marks("campus").read_text()
    for spoil in (Path.unlink, lambda file: file.write_text("[1")):
        spoil(home.marks("campus"))
        recover(home)
        assert home.marks("campus").read_text() == marks


def test_a_withdrawn_run_stays_on_disk_and_counts_for_nothing(home, drop):
    good, bad = (run_night(home, drop(seed)) for seed in range(2))
    assert main(["withdraw", bad.run_id, "--home", str(home.root)]) == 0
    assert latest_run(home) == good.run_id
    states = [(good.run_id, "current"), (bad.run_id, "withdrawn")]
    assert history(home).select("run_id", "state").rows() == states
    assert ask(home, "SELECT run_id, state FROM run_states ORDER BY 1") == states
    assert ask(home, "SELECT DISTINCT run_id FROM current_assignments") == [(good.run_id,)]
    assert run_night(home, drop(2), day(1)).results().run["previous_run_id"] == good.run_id
    assert run_night(home, drop(1)).is_new
    assert bad.folder in folders_in(home)
    check_reconciled(home)


def test_withdrawing_the_only_plan_leaves_no_latest(home, drop, capsys):
    run = run_night(home, drop())
    for _ in range(2):
        assert main(["withdraw", str(run.folder)]) == 0
    assert "no plan" in capsys.readouterr().out
    assert not list(home.latest.iterdir())
    keep_only_results(home)
    recover(home)
    assert ask(home, "SELECT count(*) FROM current_runs") == [(0,)]
    assert prune(home, day(1)).height == 1
    assert recover(home) == 0


def test_a_date_far_ahead_warns_every_night_until_it_is_withdrawn(home, drop):
    assert f"allot withdraw {FAR}" in warnings_of(run_night(home, drop(0), FAR))
    tonight = run_night(home, drop(1))
    assert f"allot withdraw {FAR}" in warnings_of(tonight)
    assert main(["withdraw", str(FAR), "--home", str(home.root)]) == 0
    assert latest_run(home) == tonight.run_id
    assert "future" not in warnings_of(run_night(home, drop(2), day(1)))


def test_keeping_days_counts_from_the_night_but_never_from_the_future(home, drop):
    today = dt.date.today()
    runs = [run_night(home, drop(ago), today - dt.timedelta(ago)) for ago in (3, 2, 0)]
    other = run_night(home, drop(), today - dt.timedelta(9), dataset="other")
    assert prune_night(Night.begin(home, "campus", today), 10**9) == 0
    assert prune_night(Night.begin(home, "campus", FAR), 2) == 1
    assert set(folders_in(home)) == {runs[1].folder, runs[2].folder, other.folder}


def test_a_dry_run_writes_nothing(home, drop):
    first, _ = (run_night(home, drop(number), day(number)) for number in range(2))
    home.results.rename(home.root.with_name("away"))
    before = on_disk(home)
    assert prune(home, day(9), dry_run=True)["run_id"].to_list() == [first.run_id]
    assert on_disk(home) == before


def test_nothing_goes_on_while_every_run_is_away(home, drop):
    run = run_night(home, drop(), objective="bottleneck")
    away = home.results.rename(home.root.with_name("away"))
    for command in (recover, lambda home: prune(home, day(9)), lambda home: run_night(home, drop(1))):
        with pytest.raises(HomeError, match="put it back"):
            command(home)
    assert main(["recover", "--forget", "--home", str(home.root)]) == 0
    away.rename(home.results)
    assert run_night(home, None).run_id == run.run_id


def test_runs_that_were_away_come_back_with_their_flags(home, drop):
    run = run_night(home, drop(), objective="bottleneck")
    run_night(home, drop(), dataset="other")
    away = run.folder.parent.rename(home.root.with_name("away"))
    assert recover(home) == 1
    away.rename(run.folder.parent)
    assert run_night(home, None).run_id == run.run_id == latest_run(home)
    check_reconciled(home)
    with open_warehouse(home) as warehouse:
        assert warehouse.execute("SELECT count(*) FROM absent_runs").fetchall() == [(0,)]


@pytest.mark.parametrize("url", ["s3://bucket/x", Path("s3://bucket/x"), "postgresql://a:s3cret@db/x"])
def test_a_url_is_no_home(url):
    with pytest.raises(HomeError, match="cannot be a URL") as refusal:
        Home.at(url)
    assert "s3cret" not in str(refusal.value)


def test_a_file_system_without_locks_is_refused(home, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(HomeError, match="no file locks"):
        recover(home)


def test_asking_for_a_handout_does_not_solve_again(home, drop, monkeypatch):
    first = run_night(home, drop())
    monkeypatch.delattr(steps, "solve")
    again = run_night(home, drop(), export="xlsx,csv")
    assert (again.run_id, again.is_new, again.failures) == (first.run_id, False, ())
    assert (first.folder / "plan.xlsx").is_file()
    assert (first.folder / "plan_csv" / "loads.csv").is_file()


def test_a_failed_handout_does_not_lose_the_plan(home, drop, monkeypatch):
    def write_half(_, path):
        path.write_text("half")
        raise OSError(errno.EMFILE, "Too many open files")

    with monkeypatch.context() as patch:
        patch.setitem(HANDOUTS, "xlsx", Handout("plan.xlsx", write_half))
        run = run_night(home, drop(), export="xlsx,csv")
    [failure] = run.failures
    assert "plan.xlsx could not be written (Too many open files)" in failure
    assert latest_run(home) == run.run_id
    others = {path.name for path in run.folder.iterdir() if path.suffix != ".parquet"}
    assert others == {"plan_csv", "report.html", "solved_input"}
    assert run_night(home, drop(), export="xlsx,csv").run_id == run.run_id
    assert (run.folder / "plan.xlsx").is_file()
