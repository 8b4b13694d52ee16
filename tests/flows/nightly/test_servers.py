"""Commands in processes of their own: the servers that they start, the schedule, and prefect.yaml."""

import contextlib
import datetime as dt
import json
import re
import select
import signal
import socket
import sqlite3
import subprocess
import sys
import zoneinfo
from pathlib import Path

import httpx
import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.flows import load_flow_from_entrypoint
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.orchestration.server import LocalServer, ServerError
from tasks.folder import read_results
from tests.flows.nightly.watching import ALLOT, PATIENCE, environment, eventually
from tests.instances.nights import check_reconciled, write_drop

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
FROM_PYTHON = "import flows, sys; flows.nightly(sys.argv[2], sys.argv[1])"


@pytest.fixture(scope="module")
def prefect_home(tmp_path_factory):
    """Shared, since Prefect takes seconds to make its database. Each test has datasets of its own."""
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture
def idle_proxy():
    """The address of a SOCKS proxy. The test fails if anyone calls it."""
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        yield f"socks5://127.0.0.1:{proxy.getsockname()[1]}"
        assert select.select([proxy], [], [], 0)[0] == []


def recorded(prefect_home, query):
    with contextlib.closing(sqlite3.connect(prefect_home / "prefect.db")) as database:
        return database.execute(query).fetchall()


def states(prefect_home, dataset):
    """Of the dataset's flow run and of its tasks, with their count."""
    query = f"""SELECT flow_run.state_name, task_run.state_name, count(*)
        FROM flow_run JOIN task_run ON task_run.flow_run_id = flow_run.id
        WHERE flow_run.name LIKE '{dataset} %' GROUP BY 1, 2"""
    return recorded(prefect_home, query)


@pytest.mark.xdist_group("commands")
@pytest.mark.slow
def test_two_first_runs_at_once_end_quietly_with_every_task_state_recorded(
    tmp_path, home, prefect_home, idle_proxy
):
    commands = [[ALLOT, "run", write_drop(tmp_path / name), "--home", home.root, "--json"] for name in "ab"]
    env = environment(prefect_home, ALL_PROXY=idle_proxy)
    runs = [subprocess.Popen(command, env=env, **PIPES) for command in commands]
    for run, (out, err) in [(run, run.communicate(timeout=PATIENCE)) for run in runs]:
        assert (run.returncode, json.loads(out)["status"]) == (0, "optimal")
        assert not re.search("Traceback|Error|ERROR|WARNING", err)
    log = (prefect_home / "allot-server.log").read_text()
    assert not log or "database is locked" in log  # two servers share one file, and Prefect then tries again
    assert states(prefect_home, "a") == states(prefect_home, "b") == [("Completed", "Completed", 7)]
    assert recorded(prefect_home, "SELECT * FROM configuration WHERE key = 'TELEMETRY_SESSION'") == []
    check_reconciled(home)


@pytest.mark.xdist_group("commands")
@pytest.mark.slow
def test_from_python_prefects_own_temporary_server_ends_quietly_too(home, drop, prefect_home):
    command = [sys.executable, "-c", FROM_PYTHON, home.root, drop]
    env = environment(prefect_home, PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS=str(PATIENCE))
    done = subprocess.run(command, env=env, timeout=PATIENCE, check=True, **PIPES)
    assert not re.search("Traceback|ERROR|WARNING", done.stderr)
    assert states(prefect_home, "campus") == [("Completed", "Completed", 7)]


@pytest.mark.slow
@pytest.mark.xdist_group("commands")
@pytest.mark.parametrize("start", [[ALLOT, "run", "--home"], [sys.executable, "-c", FROM_PYTHON]])
def test_the_database_of_another_prefect_is_left_alone(start, drop, home, prefect_home, tmp_path):
    theirs = tmp_path / "theirs.db"
    with contextlib.closing(sqlite3.connect(theirs)) as database:
        database.execute("CREATE TABLE alembic_version AS SELECT 'from_another_version' AS version_num")
    before = theirs.read_bytes()
    env = environment(
        prefect_home,
        PREFECT_API_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{theirs}",
        PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS=str(PATIENCE),
    )
    done = subprocess.run([*start, home.root, drop], env=env, timeout=PATIENCE, **PIPES)
    assert (done.returncode, theirs.read_bytes()) == (0, before), done.stderr
    assert f"Records go to {prefect_home / 'allotflow.db'}" in " ".join(done.stderr.split())


@pytest.mark.slow
@pytest.mark.xdist_group("prefect")
def test_a_run_whose_server_goes_away_says_what_it_published(tmp_path, home, prefect_home, inbox):
    url, form = CustomWebhookNotificationBlock.load("ops").url, {"body": "{{body}}"}
    with contextlib.closing(LocalServer(prefect_home)) as server:
        server.wait_until_ready()
        with temporary_settings({PREFECT_API_URL: server.api_url}):
            CustomWebhookNotificationBlock(name="ops", url=url, json_data=form).save("ops")
        command = [ALLOT, "run", tmp_path / "late", "--home", home.root, "--wait", "600", "--json"]
        command += ["--notify", "custom-webhook/ops"]
        run = subprocess.Popen(command, env=environment(tmp_path, PREFECT_API_URL=server.api_url), **PIPES)
        next(line for line in run.stderr if "Trying again" in line)
    write_drop(tmp_path / "draft").rename(tmp_path / "late")
    try:
        out, err = run.communicate(timeout=150)  # Prefect's own retries would take six minutes
    finally:
        run.kill()
    assert (run.returncode, json.loads(out)["results"]) == (0, str((home.latest / "late").resolve()))
    assert "has no record of how this run ended" in err
    assert "Traceback" not in err
    assert json.loads(out)["results"] in inbox[0]["body"]


@pytest.mark.xdist_group("commands")
@pytest.mark.slow
def test_serve_starts_a_server_whose_schedule_fires_and_results_appear(tmp_path, home, prefect_home):
    zone = zoneinfo.ZoneInfo("Pacific/Kiritimati")
    dates = [dt.datetime.now(zone).date() + dt.timedelta(days) for days in range(2)]
    for date in dates:
        write_drop(tmp_path / "north" / str(date))
    schedule = ["--cron", "* * * * * */5", "--timezone", zone.key, "--port", "0"]
    command = [ALLOT, "serve", "north/{date}", *schedule, "--home", home.root, "--seed", "7"]
    env = environment(
        prefect_home, PREFECT_RUNNER_POLL_FREQUENCY="1", PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS="3"
    )
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True) as serving:
        try:
            page = next(line for line in serving.stdout if line.startswith("Prefect UI")).split()[-1]
            assert page.startswith("http://127.0.0.1:")
            assert (
                "<html"
                in httpx.get(page, headers={"Accept": "text/html"}, timeout=PATIENCE, trust_env=False).text
            )
            eventually(lambda: (home.latest / "north").exists() or serving.poll() is not None)
        finally:
            serving.send_signal(signal.SIGTERM)
        assert serving.wait(PATIENCE) == 0
    run = read_results(home.latest / "north").run
    assert (run["status"], json.loads(run["settings"])["seed"]) == ("optimal", 7)
    assert run["date"] in dates
    started = recorded(prefect_home, "SELECT DISTINCT auto_scheduled FROM flow_run WHERE name LIKE 'north %'")
    assert started == [(1,)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--cron", "nightly"], "not a cron schedule"),
        (["--cron", "0 2 * * *", "--timezone", "Paris"], "not a time zone"),
        (["--cron", "0 2 * * *", "--seed", "abc"], "seed cannot be"),
    ],
)
def test_serve_refuses_wrong_orders_at_once(allot, drop, flags, message):
    code, _, err = allot("serve", drop, *flags)
    assert code == 2
    assert message in err


def test_a_port_that_is_taken_is_one_clear_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(ServerError, match="already in use"):
        LocalServer(tmp_path, taken.getsockname()[1])


@pytest.mark.xdist_group("prefect")
@pytest.mark.slow
def test_prefect_yaml_deploys_every_flow(client, server, tmp_path):
    client.create_work_pool(WorkPoolCreate(name="allotflow", type="process"))
    file = Path(__file__).parents[3] / "prefect.yaml"
    command = [sys.executable, "-m", "prefect", "deploy", "--all", "--prefect-file", file]
    env = environment(tmp_path, PREFECT_API_URL=server.api_url, PREFECT_CLI_PROMPT="false")
    subprocess.run(command, cwd=tmp_path, env=env, check=True, timeout=PATIENCE)
    for name in ("nightly", "sites", "backfill"):
        deployment = client.read_deployment_by_name(f"allot-{name}/{name}")
        flow = load_flow_from_entrypoint(deployment.entrypoint, use_placeholder_flow=False)
        assert set(deployment.parameters) <= set(flow.parameters.properties)
        assert "{date}" in json.dumps(deployment.parameters)


def test_importing_flows_loads_nothing_heavy():
    check = "import sys, flows; assert not {'prefect', 'polars', 'numba'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
