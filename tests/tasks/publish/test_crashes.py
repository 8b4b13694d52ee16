"""Kills, a full disk, and runs at the same time."""

import errno
import shutil
import signal

import duckdb
import pytest

from tasks import steps
from tasks.store.home import Home
from tasks.store.warehouse import open_warehouse
from tests.instances.nights import (
    check_readers_view,
    check_reconciled,
    day,
    folders_in,
    run_night,
    warm_processes,
)
from tests.tasks.publish import faults
from tests.tasks.publish.reading import ask, latest_run

PATIENCE = 600
PROCESSES = warm_processes(faults.__name__)
pytestmark = [pytest.mark.xdist_group("crashes"), pytest.mark.slow]


def in_child(function, *arguments):
    child = PROCESSES.Process(target=function, args=arguments)
    child.start()
    child.join(PATIENCE)
    return child.exitcode


def answer_of(function, *arguments):
    heard, told = PROCESSES.Pipe(duplex=False)
    assert in_child(function, *arguments, told) == 0
    return heard.recv()


@pytest.fixture
def tonight(tmp_path, drop):
    return drop(1), run_night(Home.at(tmp_path / "elsewhere"), drop(1)).results()


def restorer(home):
    saved = home.root.with_name("saved")
    shutil.copytree(home.root, saved, symlinks=True)

    def restore():
        shutil.rmtree(home.root)
        shutil.copytree(saved, home.root, symlinks=True)

    return restore


def check_whole_and_then_recovered(home, tonight, earlier):
    check_readers_view(home, known=earlier)
    if earlier:
        assert read_plans(home) == [(1, 12)]
        assert latest_run(home) in [folder.name for folder in folders_in(home)]
    run = faults.store_and_publish(home, *tonight)
    assert set(folders_in(home)) == earlier | {run.folder}
    assert latest_run(home) == run.run_id
    check_reconciled(home)
    with open_warehouse(home) as warehouse:
        rows = warehouse.execute("SELECT count(*) FROM inputs GROUP BY ingest_id").fetchall()
    assert rows == [(36 + 4,)] * (len(earlier) + 1)
    return run


def read_plans(home):
    return ask(home, "SELECT count(DISTINCT run_id), count(*) FROM current_assignments")


@pytest.mark.parametrize("is_first", [True, False], ids=["the first night", "a later night"])
def test_a_kill_at_each_step_leaves_old_or_new_results_and_the_next_run_recovers(
    home, drop, tonight, is_first
):
    home.root.mkdir()
    earlier = set() if is_first else {run_night(home, drop(0)).folder}
    restore = restorer(home)
    found = answer_of(faults.find_steps, home, *tonight)
    if is_first:  # the steps that a later night does not have
        found = [step for step in found if not any(file in ("commit.py", "inputs.py") for file, _ in step[0])]
    assert len(found) >= (5 if is_first else 10)

    outcomes = set()
    for step in found:
        restore()
        assert in_child(faults.die_at, home, *tonight, step) == -signal.SIGKILL, step
        outcomes.add(check_whole_and_then_recovered(home, tonight, earlier).is_new)
    assert outcomes == ({True} if is_first else {True, False})


@pytest.mark.parametrize("most_bytes", [0, 3_000, 100_000])
def test_a_full_disk_leaves_the_old_results_and_the_next_run_recovers(home, drop, tonight, most_bytes):
    old = run_night(home, drop(0))
    assert answer_of(faults.run_out_of_room, home, *tonight, most_bytes) == errno.EFBIG
    assert latest_run(home) == old.run_id
    check_whole_and_then_recovered(home, tonight, {old.folder})


def test_four_runs_at_once_all_finish_while_a_reader_polls(home, drop):
    run_night(home, drop(0))
    start = PROCESSES.Barrier(4)
    nights = [(drop(1), 0), (drop(2), 0), (drop(3), 1), (drop(3), 1)]
    children = [
        PROCESSES.Process(target=faults.run_when_told, args=(home, *night, start)) for night in nights
    ]
    for child in children:
        child.start()

    seen = set()
    with duckdb.connect(home.dashboard, read_only=True) as dashboard:
        while any(child.is_alive() for child in children):
            query = """SELECT date, count(DISTINCT run_id), count(unit)
                       FROM current_assignments GROUP BY 1 ORDER BY 1"""
            seen.add(tuple(dashboard.execute(query).fetchall()))
            latest_run(home)
    assert [child.exitcode for child in children] == [0] * 4
    assert seen <= {((day(0), 1, 12),), ((day(0), 1, 12), (day(1), 1, 12))}
    assert len(folders_in(home)) == 4  # the two equal runs are one
    check_reconciled(home)


def test_the_warehouse_is_not_locked_during_a_solve(home, drop, monkeypatch):
    solve, meanwhile = steps.solve, []

    def solve_while_another_process_runs(*arguments):
        meanwhile.append(in_child(run_night, home, drop(1), day(1)))
        return solve(*arguments)

    monkeypatch.setattr(steps, "solve", solve_while_another_process_runs)
    run_night(home, drop(0))
    assert meanwhile == [0]
    assert len(folders_in(home)) == 2
