"""Homes that were moved, restored, pruned, or made by another release."""

import errno
import shutil
import tarfile
from pathlib import Path

import duckdb
import polars as pl
import pytest

from schemas.errors import HomeError, NewerFormatError
from schemas.results import RESULT_TABLES
from tasks.folder import read_results, read_validated
from tasks.publish.history import history
from tasks.publish.prune import prune
from tasks.publish.reconcile import recover
from tasks.store.home import Home
from tasks.store.warehouse import open_warehouse
from tests.instances.nights import (
    check_readers_view,
    check_reconciled,
    day,
    folders_in,
    run_night,
    write_drop,
)
from tests.tasks.publish.reading import ask, latest_run, spoil

STORED_HOMES = sorted((Path(__file__).parent / "stored_homes").glob("*.tar.xz"))


def rewrite(file, change):
    frame = change(pl.read_parquet(file))
    file.unlink()
    frame.write_parquet(file)


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    """Two nights' runs, and their home, which is no longer where it was made."""
    folder = tmp_path_factory.mktemp("backup")
    home = Home.at(folder / "home")
    runs = [run_night(home, write_drop(folder / "drop", seed=number), day(number)) for number in range(2)]
    return runs, home.root.rename(folder / "saved")


@pytest.mark.slow
@pytest.mark.parametrize("lost", [None, "warehouse.duckdb", "dashboard.duckdb", "index", "latest"])
def test_a_copy_of_a_home_works_after_one_command(backup, drop, tmp_path, lost):
    runs, saved = backup
    copy = Home.at(tmp_path / "restored")
    shutil.copytree(saved, copy.root, ignore=lambda folder, _: [lost] if Path(folder) == saved else [])

    assert recover(copy, thorough=True) == 2
    check_reconciled(copy)
    assert (copy.latest / "campus").is_symlink()
    found = ask(copy, "SELECT run_id, count(*) FROM current_assignments GROUP BY 1 ORDER BY 1")
    assert found == [(run.run_id, 12) for run in runs]
    assert not run_night(copy, drop(1), day(1)).is_new


@pytest.mark.slow
def test_the_next_run_repairs_a_moved_home_by_itself(home, drop, tmp_path):
    run_night(home, drop())
    moved = Home.at(home.root.rename(tmp_path / "moved"))
    run_night(moved, drop(1), day(1))
    assert ask(moved, "SELECT count(*) FROM assignments") == [(24,)]


@pytest.mark.slow
def test_copies_serve_where_links_cannot_be_made(home, drop, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    for number in range(2):
        assert run_night(home, drop(number), day(number)).run_id == latest_run(home)
    assert not (home.latest / "campus").is_symlink()
    check_readers_view(home)
    check_reconciled(home)


@pytest.mark.slow
def test_folders_removed_or_added_by_hand(home, drop):
    first, second = (run_night(home, drop(number), day(number)) for number in range(2))
    shutil.rmtree(second.folder)
    shutil.copytree(first.folder, first.folder.with_name("my copy"))
    (home.results / ".DS_Store").touch()
    assert recover(home) == 1
    assert latest_run(home) == first.run_id
    assert ask(home, "SELECT run_id, count(*) FROM assignments GROUP BY 1") == [(first.run_id, 12)]


@pytest.mark.slow
def test_results_of_a_newer_format_are_refused(home, drop):
    run = run_night(home, drop())
    rewrite(run.folder / "runs.parquet", lambda runs: runs.with_columns(format_version=pl.lit(2, pl.Int64)))
    home.warehouse.unlink()
    with pytest.raises(NewerFormatError, match="Upgrade allotflow"):
        recover(home)


@pytest.mark.slow
def test_results_from_before_a_column_existed_have_nulls_for_it(home, drop):
    run = run_night(home, drop())
    rewrite(run.folder / "loads.parquet", lambda loads: loads.drop("seat_value"))
    recover(home, thorough=True)
    assert ask(home, "SELECT count(*), count(seat_value) FROM loads") == [(4, 0)]


@pytest.mark.slow
def test_pruning_removes_old_runs_and_their_inputs_but_never_latest(home, drop):
    replaced, old = run_night(home, drop(0)), run_night(home, drop(1))
    newest = run_night(home, drop(2), day(1))
    invalid = run_night(home, spoil(drop(3)), day(2))
    other = run_night(home, drop(0), dataset="other")

    assert prune(home, day(9), dry_run=True)["run_id"].to_list() == [
        replaced.run_id,
        old.run_id,
        invalid.run_id,
    ]
    assert len(folders_in(home)) == 5
    assert prune(home, day(2), keep_current=True)["run_id"].to_list() == [replaced.run_id]
    assert run_night(home, None).run_id == old.run_id
    prune(home, day(9), "campus")

    assert set(folders_in(home)) == {newest.folder, other.folder}
    check_reconciled(home)
    assert len(list((home.index / "assignments").iterdir())) == 3
    with open_warehouse(home) as warehouse:
        assert warehouse.execute("SELECT count(*) FROM input_rows").fetchall() == [(36 + 36 + 4,)]
    with pytest.raises(HomeError, match="no input"):
        run_night(home, None)
    assert run_night(home, None, dataset="other", force=True).status == "optimal"


@pytest.mark.slow
def test_there_is_a_stored_home():
    assert STORED_HOMES


@pytest.mark.parametrize("archive", STORED_HOMES, ids=lambda archive: archive.name)
def test_a_home_stored_by_an_earlier_release_opens(archive, home, drop):
    with tarfile.open(archive) as stored:
        stored.extractall(home.root, filter="data")
    assert history(home)["current"].to_list() == [True, True, True, False]
    assert recover(home, thorough=True) == 4
    check_reconciled(home)

    runs = history(home, "campus")
    assert runs["status"].to_list() == ["optimal", "infeasible", "optimal", "invalid"]
    assert ask(home, "SELECT date, assigned FROM daily_trend ORDER BY 1") == [
        (day(0), 12),
        (day(1), 4),
        (day(2), 12),
    ]
    assert ask(home, "SELECT max(nights) FROM blocking_units") == [(1,)]
    latest = read_results(home.latest / "campus").run
    assert read_validated(home.latest / "campus").tables["choices"].height == 36

    assert run_night(home, drop(2), day(2)).results().run["input_hash"] == latest["input_hash"]
    again = run_night(home, None, day(2), force=True)
    assert again.results().run["total"] == latest["total"]
    assert run_night(home, drop(4), day(4)).results().run["previous_run_id"] == again.run_id

    for table in list(RESULT_TABLES)[:10]:  # the released ones
        pattern = str(home.results / "*" / "*" / f"{table}.parquet")
        rows = sum(read_results(folder)[table].height for folder in folders_in(home))
        assert pl.read_parquet(pattern).height == duckdb.read_parquet(pattern).pl().height == rows
