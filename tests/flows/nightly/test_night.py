"""`allot run` and the nightly flow, against a configured server."""

import datetime as dt
import json
import subprocess
import sys

import pytest
from prefect.flow_engine import run_flow
from prefect.states import Scheduled

import flows
from allotflow.terminal import announce_missing
from flows import night
from schemas.findings import InvalidInputError
from schemas.settings import Settings
from solvers.search import CheckError, UndecidedError
from tests.flows.nightly.watching import last_flow_runs, log_of, of_run, task_runs
from tests.instances.nights import folders_in, long_since_written, write_drop, write_undecided_drop
from tests.tasks.publish.reading import latest_run, spoil, starve

pytestmark = pytest.mark.xdist_group("prefect")

STEPS = ["ingest", "validate", "recall", "solve", "diagnose", "verify", "publish"]


def once(*names):
    return [(name, "Completed", 1) for name in names]


def test_a_night_is_a_flow_of_named_tasks_and_a_repeat_solves_nothing(client, allot, drop, home, inbox):
    code, run, _ = allot("run", drop, "--date", "2026-03-01", "--json", "--notify", "custom-webhook/ops")
    assert (code, run["status"], run["dataset"], run["assigned"]) == (0, "optimal", "campus", 12)
    assert run["results"] == str(home.run_folder("campus", latest_run(home)))
    [flow_run] = last_flow_runs(client)
    assert (flow_run.name, flow_run.state_name) == ("campus 2026-03-01", "Completed")
    assert task_runs(client, flow_run) == once(*STEPS)
    assert inbox == []
    log = log_of(client, flow_run)
    for fact in (f"Read {drop}", "36 rows from choices.csv", run["settings"], run["results"]):
        assert fact in log

    code, again, err = allot("run", drop, "--date", "2026-03-01", "--json")
    assert (code, again) == (0, run)
    assert "--force" in err
    assert task_runs(client, *last_flow_runs(client)) == once(*STEPS[:3])
    assert allot("run", drop, "--date", "2026-03-01", "--json", "--force")[1]["run_id"] != run["run_id"]


@pytest.mark.slow
def test_an_infeasible_night_has_its_own_state_an_artifact_and_a_notification(client, allot, drop, inbox):
    for file in starve(drop).iterdir():
        file.write_text(file.read_text().replace("C00", "<b>*C|0*"))
    long_since_written(drop)
    code, out, _ = allot("run", drop, "--date", "2026-03-01", "--notify", "custom-webhook/ops")
    assert code == 3
    assert "4 of 12 students" in out
    [flow_run] = last_flow_runs(client)
    assert (flow_run.state_name, flow_run.run_count) == ("Infeasible", 1)
    assert task_runs(client, flow_run) == once(*STEPS)

    [artifact] = client.read_artifacts(**of_run(flow_run))
    assert artifact.key == "allot-campus"
    assert "| short by | students | courses |" in artifact.data
    assert "\n| 8 | S00000, " in artifact.data
    assert "## To fix: the cheapest repair found" in artifact.data
    assert r"\<b\>\*C\|0\*" in artifact.data
    assert "<b>" not in artifact.data
    [message] = inbox
    assert message["subject"] == "allotflow campus 2026-03-01: Infeasible"
    assert "4 of 12 students" in message["body"]


@pytest.mark.slow
def test_invalid_input_is_recorded_and_never_retried(client, allot, drop, inbox):
    code, run, err = allot("run", spoil(drop), "--seed", "abc", "--json", "--notify", "custom-webhook/ops")
    assert (code, run["status"]) == (2, "invalid")
    assert "No such course" in err
    assert 'seed cannot be "abc"' in err
    assert "Traceback" not in err
    [flow_run] = last_flow_runs(client)
    assert (flow_run.state_name, flow_run.state.is_failed()) == ("Invalid", True)
    assert task_runs(client, flow_run) == once("ingest", "validate", "publish")
    assert "No such course" in inbox[0]["body"]


@pytest.mark.slow
def test_a_previous_plan_is_kept_by_its_full_path_and_must_exist(client, allot, drop, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, run, err = allot("run", drop, "--previous", "nowhere", "--json")
    assert (code, json.loads(run["settings"])["previous"]) == (2, str(tmp_path / "nowhere"))
    assert "previous cannot be used" in err
    assert "Traceback" not in err


@pytest.mark.slow
def test_a_plan_that_is_not_proven_has_its_own_state_even_if_nobody_can_be_told(client, allot, tmp_path):
    times = "".join(f"W{w},T{t},{3 if t < 2 else 2}\n" for w in range(2) for t in range(5))
    (tmp_path / "times.csv").write_text(f"worker,task,time\n{times}")
    code, run, err = allot(
        "run", long_since_written(tmp_path), "--method", "greedy", "--json", "--notify", "no/such"
    )
    assert (code, run["status"]) == (0, "feasible")
    assert last_flow_runs(client)[0].state_name == "TimeLimited"
    assert "was not sent" in err


@pytest.mark.slow
def test_a_late_drop_is_waited_for(client, allot, tmp_path, on_retry):
    on_retry.append(lambda: write_drop(tmp_path / "north" / "2026-03-01"))
    code, run, err = allot("run", tmp_path / "north" / "{date}", "--date", "2026-03-01", "--json")
    assert (code, run["dataset"]) == (0, "north")
    assert "2026-03-01 is not there. Waiting up to 15 seconds" in err.splitlines()[0]
    assert "Trying again in 1 s." in err
    assert task_runs(client, *last_flow_runs(client))[0] == ("ingest", "Completed", 2)


@pytest.mark.slow
def test_a_mistyped_folder_gets_a_suggestion(drop, capsys):
    announce_missing([str(drop), str(drop.with_name("campsu"))], dt.date(2026, 3, 1), 15)
    [line] = capsys.readouterr().err.splitlines()
    assert 'campsu is not there. Did you mean "campus"?' in line


@pytest.mark.slow
def test_a_table_that_never_comes_is_invalid_input_on_the_last_try(client, allot, drop):
    (drop / "courses.csv").unlink()
    assert allot("run", drop, "--wait", "1")[0] == 2
    [flow_run] = last_flow_runs(client)
    assert (flow_run.state_name, task_runs(client, flow_run)[0]) == ("Invalid", ("ingest", "Completed", 2))


@pytest.mark.slow
def test_a_drop_that_never_comes_is_recorded_and_its_name_stays_free(client, allot, tmp_path, home, drop):
    code, out, _ = allot("run", tmp_path / "north", "--wait", "0")
    assert code == 2
    assert "north" in out
    [flow_run] = last_flow_runs(client)
    [artifact] = client.read_artifacts(**of_run(flow_run))
    assert (flow_run.state_name, artifact.key) == ("Unavailable", "allot-north")
    assert len(folders_in(home)) == 1
    assert allot("run", drop, "--dataset", "North")[0] == 0


@pytest.mark.slow
def test_a_held_warehouse_is_waited_for(client, allot, drop, home, on_retry):
    allot("run", drop)
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    command = [sys.executable, "-c", hold, home.warehouse]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        on_retry.append(lambda: holder.communicate(b"\n"))
        code, _, err = allot("run", drop)
    assert code == 0
    assert "Another program has" in err


@pytest.mark.slow
def test_a_plan_that_fails_the_check_is_not_published(client, allot, drop, home, inbox, monkeypatch):
    def reject(_):
        raise CheckError("A course is over its capacity.")

    monkeypatch.setattr(night.steps, "verify", reject)
    code, out, err = allot("run", drop, "--notify", "custom-webhook/ops")
    assert (code, out, err.splitlines()[-1]) == (1, "", "allot: A course is over its capacity.")
    assert "Traceback" not in err
    assert folders_in(home) == []
    assert task_runs(client, *last_flow_runs(client))[-1] == ("verify", "Failed", 1)
    assert "over its capacity" in inbox[0]["body"]


@pytest.mark.slow
def test_a_solver_that_runs_out_of_time_with_no_plan_is_not_retried(client, allot, drop, monkeypatch):
    def give_up(*_, **__):
        raise UndecidedError("Raise time_limit.")

    monkeypatch.setattr(night.steps, "solve", give_up)
    code, out, err = allot("run", drop)
    assert (code, out, err.splitlines()[-1]) == (1, "", "allot: Raise time_limit.")
    assert "Traceback" not in err
    assert task_runs(client, *last_flow_runs(client))[-1] == ("solve", "TimedOut", 1)
    assert last_flow_runs(client)[0].state_name == "TimedOut"


@pytest.mark.slow
def test_an_undecided_night_publishes_its_partial_plan_and_times_out(client, allot, home, tmp_path):
    code, out, err = allot("run", write_undecided_drop(tmp_path / "hard"))
    assert code == 1 and "Traceback" not in err
    assert (
        "undecided: Time ran out before a full plan was found or ruled out: 1 of 2 students is placed." in out
    )
    assert last_flow_runs(client)[0].state_name == "TimedOut"
    assert len(folders_in(home)) == 1 and not list(home.latest.glob("*"))


@pytest.mark.slow
def test_any_other_time_out_is_a_failure(client, drop, home, monkeypatch):
    def hang_up(*_, **__):
        raise TimeoutError("The disk did not answer.")

    monkeypatch.setattr(night.steps, "solve", hang_up)
    with pytest.raises(TimeoutError, match="disk"):
        flows.nightly(drop, home.root)
    [flow_run] = last_flow_runs(client)
    assert (flow_run.state_name, task_runs(client, flow_run)[-1]) == ("Failed", ("solve", "Failed", 1))


@pytest.mark.slow
def test_a_dataset_name_cannot_leave_the_home(client, allot, drop, home, tmp_path):
    assert allot("run", drop, "--dataset", "../../out")[0] == 2
    with pytest.raises(InvalidInputError, match="is a path"):
        flows.nightly(str(drop), str(home.root), dataset="../../out")
    assert list(tmp_path.iterdir()) == [drop]


@pytest.mark.slow
def test_from_python_with_paths_and_settings(client, drop, home):
    (drop / "allot.toml").write_text('objective = "bottleneck"\nseed = 3')
    published = flows.nightly(drop, home.root, settings=Settings(seed=4))
    settings = json.loads(published.results().run["settings"])
    assert (published.status, settings["objective"], settings["seed"]) == ("optimal", "bottleneck", 4)


@pytest.mark.slow
def test_a_late_run_is_for_the_date_it_was_scheduled_on_in_its_time_zone(client, tmp_path, home):
    write_drop(tmp_path / "drops" / "2026-03-02")
    parameters = {
        "input": str(tmp_path / "drops" / "{date}"),
        "home": str(home.root),
        "timezone": "Europe/Paris",
    }
    scheduled = Scheduled(scheduled_time=dt.datetime(2026, 3, 1, 23, 30, tzinfo=dt.UTC))
    flow_run = client.create_flow_run(flows.nightly, parameters=parameters, state=scheduled)
    published = run_flow(flows.nightly, flow_run, parameters)
    assert (published.date, published.status) == (dt.date(2026, 3, 2), "optimal")


@pytest.mark.slow
def test_parameters_are_typed_fields_and_settings_are_blank_by_default():
    schema = flows.nightly.parameters.model_dump_for_openapi()
    fields, settings = schema["properties"], schema["definitions"]["SettingFlags"]["properties"]
    assert all(field["description"] for field in fields.values())
    assert {"type": "string", "format": "date"} in fields["date"]["anyOf"]
    assert fields["force"]["type"] == "boolean"
    assert set(settings) == set(Settings.model_fields)
    assert "pareto" in settings["objective"]["anyOf"][0]["enum"]
    assert settings["seed"]["anyOf"][0]["type"] == "integer"
    assert all(field.get("default") is None for field in settings.values())
