"""Many sites, and many dates."""

import contextlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import pytest

from flows.orchestration.dispatch import WorkerError, on_worker, using_workers
from tests.flows.nightly.watching import PATIENCE, eventually, last_flow_runs
from tests.instances.nights import check_reconciled, day, write_drop
from tests.tasks.publish.reading import latest_run, spoil, starve

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("prefect")]


def test_one_bad_site_does_not_stop_the_others(client, allot, tmp_path, home):
    north, south, east = (write_drop(tmp_path / name) for name in ("north", "south", "east"))
    code, out, _ = allot(
        "run", north, spoil(south), starve(east), tmp_path / "west", "--wait", 0, "--jobs", 1, "--json"
    )
    assert code == 2
    statuses = {run["dataset"]: run["status"] for run in out["runs"]}
    assert statuses == {"north": "optimal", "south": "invalid", "east": "infeasible", "west": "invalid"}
    assert sorted(entry.name for entry in home.latest.iterdir()) == ["east", "north"]
    check_reconciled(home)
    states = sorted(run.state_name for run in last_flow_runs(client, 5))
    assert states == ["Completed", "Incomplete", "Infeasible", "Invalid", "Unavailable"]


def test_two_inputs_with_one_name_are_refused(allot):
    code, _, err = allot("run", "north/drop", "south/Drop")
    assert code == 2
    assert "--dataset for each INPUT" in err


def test_solves_run_side_by_side_and_a_process_that_dies_takes_no_other_with_it(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as threads, using_workers(2, None):
        reading = threads.submit(copy_context().run, on_worker, pipe.read_text)  # ends only after the writing
        with pytest.raises(WorkerError, match="died"):
            on_worker(os._exit, 1)
        on_worker(pipe.write_text, "both at once")
        assert reading.result(PATIENCE) == "both at once"


@contextlib.contextmanager
def dask_worker(address, folder):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny", "--no-dashboard"]
    options = [
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
        "--nthreads",
        "1",
        "--name",
        folder.name,
    ]
    with subprocess.Popen(
        [*command, *options, "--local-directory", folder], stderr=subprocess.DEVNULL
    ) as worker:
        try:
            yield worker
        finally:
            worker.kill()


def test_on_dask_every_site_finishes_though_a_worker_is_killed(client, allot, tmp_path, home):
    distributed = pytest.importorskip("distributed")
    drops = [write_drop(tmp_path / name, seed=seed) for seed, name in enumerate(("north", "south", "east"))]
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        dask_worker(cluster.scheduler_address, tmp_path / "first") as first,
        dask_worker(cluster.scheduler_address, tmp_path / "second") as second,
        ThreadPoolExecutor() as threads,
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as other,
        distributed.Client(other),  # the process's own client, whose cluster has no worker
    ):

        def kill_one_at_work():
            busy = eventually(
                lambda: [each for each in list(cluster.scheduler.workers.values()) if each.processing]
            )
            {"first": first, "second": second}[busy[0].name].kill()

        eventually(lambda: len(cluster.scheduler.workers) == 2)
        killing = threads.submit(kill_one_at_work)
        code, out, _ = allot("run", *drops, "--dask", cluster.scheduler_address, "--json")
        killing.result()
        assert len(cluster.scheduler.workers) == 1
    assert (code, [run["status"] for run in out["runs"]]) == (0, ["optimal"] * 3)
    check_reconciled(home)


def test_a_backfill_runs_each_date_and_again_from_the_warehouse(client, allot, tmp_path, home):
    for number in (0, 2, 5):
        write_drop(tmp_path / "campus" / str(day(number)), seed=number)
    pattern = tmp_path / "campus" / "{date}"
    newest = allot("run", pattern, "--date", day(5), "--json")[1]

    code, out, _ = allot("backfill", pattern, "--from", day(0), "--to", day(2), "--json")
    assert (code, [run["status"] for run in out["runs"]]) == (2, ["optimal", "invalid", "optimal"])
    assert out["runs"][2]["previous_run_id"] == out["runs"][0]["run_id"]

    shutil.rmtree(tmp_path / "campus")
    code, out, _ = allot(
        "backfill", "--dataset", "campus", "--from", day(1), "--to", day(4), "--objective", "leximin"
    )
    assert code == 0
    assert out.startswith("campus 2026-01-03 optimal: All 12 students")
    assert len(out.splitlines()) == 1
    assert latest_run(home) == newest["run_id"]

    code, _, err = allot("backfill", "--dataset", "campus", "--from", day(9))
    assert code == 2
    assert "holds no input of campus for 2026-01-10" in err


def test_a_backfill_of_a_mistyped_folder_records_nothing(client, allot, tmp_path, home):
    code, _, err = allot("backfill", tmp_path / "campsu" / "{date}", "--from", day(0), "--to", day(364))
    assert (code, home.root.exists()) == (2, False)
    assert "campsu/{date} from 2026-01-01 to 2026-12-31" in err
