"""Looking at Prefect's records, and running the command in a process of its own."""

import os
import sys
import time
from pathlib import Path

from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, LogFilter
from prefect.client.schemas.sorting import FlowRunSort

from flows.orchestration.recording import finish_recording

PATIENCE = 600
ALLOT = Path(sys.executable).with_name("allot")


def last_flow_runs(client, count=1):
    """Those that a deployment has scheduled do not count."""
    finish_recording()
    called = FlowRunFilter(deployment_id={"is_null_": True})
    newest_first = FlowRunSort.EXPECTED_START_TIME_DESC
    return client.read_flow_runs(flow_run_filter=called, sort=newest_first, limit=count)


def of_run(flow_run):
    return {"flow_run_filter": FlowRunFilter(id=FlowRunFilterId(any_=[flow_run.id]))}


def task_runs(client, flow_run):
    runs = sorted(client.read_task_runs(**of_run(flow_run)), key=lambda run: run.expected_start_time)
    return [(run.name, run.state_name, run.run_count) for run in runs]


def log_of(client, flow_run):
    lines = client.read_logs(LogFilter(flow_run_id={"any_": [flow_run.id]}))
    return "\n".join(line.message for line in lines)


def environment(prefect_home, **more):
    """That of a user who has never configured Prefect."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return plain | {"PREFECT_HOME": str(prefect_home), "PREFECT_SERVER_ANALYTICS_ENABLED": "false", **more}


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return answer
