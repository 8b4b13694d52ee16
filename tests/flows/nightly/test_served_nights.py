"""Nights that `allot serve` runs: started from elsewhere, cancelled, stopped and killed."""

import contextlib
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from prefect.client.schemas.objects import StateType
from prefect.deployments import run_deployment
from prefect.states import Cancelling

from flows.orchestration import orphans
from tests.flows.nightly.watching import ALLOT, PATIENCE, environment, eventually
from tests.instances.nights import day, run_night, write_drop

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("prefect")]


@pytest.fixture
def env(server, tmp_path):
    return environment(tmp_path, PREFECT_API_URL=server.api_url, PREFECT_RUNNER_POLL_FREQUENCY="1")


@pytest.fixture
def serving(env, home, tmp_path, inbox):
    @contextlib.contextmanager
    def serve():
        command = [
            ALLOT,
            "serve",
            tmp_path / "campus" / "{date}",
            "--cron",
            "0 0 29 2 *",
            "--home",
            home.root,
        ]
        command += ["--notify", "custom-webhook/ops", "--keep-days", "7"]
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
            try:
                next(line for line in process.stdout if line.startswith("Prefect UI"))
                yield process
            finally:
                process.terminate()
                process.wait(PATIENCE)

    return serve


@pytest.fixture
def start_night(client, home):
    """Starts a night whose input never comes, and gives its id once it is waiting."""

    def start(number):
        run = run_deployment("allot-nightly/campus", parameters={"date": str(day(number))}, timeout=0)
        eventually((home.root / ".running" / f"{run.id}.lock").exists)
        return run.id

    return start


@pytest.fixture
def ends(client, inbox):
    """Waits until a night is in a state, and someone has been told of it."""

    def wait(run_id, number, state):
        eventually(lambda: client.read_flow_run(run_id).state.is_final())
        assert client.read_flow_run(run_id).state_name == state
        eventually(lambda: inbox)
        assert inbox.pop()["subject"] == f"allotflow campus {day(number)}: {state}"

    return wait


def test_a_caller_finds_the_run_and_a_stopped_night_is_told(
    client, serving, start_night, ends, env, tmp_path, home
):
    write_drop(tmp_path / "campus" / "2026-01-15")
    old = run_night(home, write_drop(tmp_path / "old"))
    manual = (Path(__file__).parents[3] / "docs" / "reference" / "production.md").read_text()
    [example] = re.findall(r"```python\n(from prefect.deployments[^`]*)```", manual)
    with serving() as serve:
        script = f"{example}\nimport sys; assert not {{'flows', 'allotflow'}} & set(sys.modules)"
        printed = subprocess.check_output(
            [sys.executable, "-c", script], env=env, text=True, timeout=PATIENCE
        )
        folder = (home.latest / "campus").resolve()
        assert printed.split() == ["Completed", folder.name, "optimal", str(folder)]
        assert not old.folder.exists()

        cancelled = start_night(1)
        client.set_flow_run_state(cancelled, Cancelling())
        ends(cancelled, 1, "Cancelled")

        stopped = start_night(2)
        serve.send_signal(signal.SIGTERM)
        assert serve.wait(PATIENCE) == 0
        ends(stopped, 2, "Cancelled")


def test_a_night_is_marked_crashed_after_sigkill(client, serving, start_night, ends, home, monkeypatch):
    monkeypatch.setenv(orphans.LOCKS, str(home.root / ".running"))
    monkeypatch.setitem(orphans.SECONDS_TO_LOCK, StateType.RUNNING, 0)
    with serving() as serve:
        killed = start_night(3)
        assert orphans.crash_orphans([killed]) == [killed]  # a second serving process leaves a live night
        family = [psutil.Process(serve.pid), *psutil.Process(serve.pid).children(recursive=True)]
        for stop in (psutil.Process.suspend, psutil.Process.kill):  # so that none sees another die
            for process in family:
                stop(process)
    assert client.read_flow_run(killed).state_name == "Running"

    with serving() as serve:
        ends(killed, 3, "Crashed")

        alone = start_night(4)
        children = psutil.Process(serve.pid).children()  # a resource tracker may start in the same tick
        max(children, key=lambda child: (child.create_time(), child.pid)).kill()
        ends(alone, 4, "Crashed")

        orphan = start_night(5)
        serve.kill()
        ends(orphan, 5, "Crashed")
