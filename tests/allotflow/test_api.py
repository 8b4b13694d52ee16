"""`import allotflow`, as a program and as a type checker see it, also in a project that uses our names."""

import importlib
import os
import pkgutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import allotflow
import flows
from allotflow.shadowing import PACKAGES
from schemas.settings import SettingArguments
from tasks.examples import EXAMPLES
from tests.flows.nightly.watching import ALLOT, PATIENCE, environment, eventually

ROOT = Path(allotflow.__file__).parents[1]


def test_every_name_is_there_and_the_flows_are_the_deployed_ones():
    assert all(getattr(allotflow, name) for name in allotflow.__all__)
    assert all(getattr(allotflow, name) is getattr(flows, name) for name in flows.__all__)
    assert not hasattr(allotflow, "solved")


def test_every_error_that_a_caller_can_meet_has_the_one_root():
    """The solvers' other exceptions end a search from within, and never leave it."""
    errors = {getattr(allotflow, name) for name in allotflow.__all__ if name.endswith("Error")}
    for package in ("allotflow", "flows", "tasks", "schemas"):
        for module in pkgutil.walk_packages([str(ROOT / package)], f"{package}."):
            for name, value in vars(importlib.import_module(module.name)).items():
                if name[0] != "_" and name.endswith("Error") and value.__module__.startswith(PACKAGES):
                    errors.add(value)
    assert len(errors) >= 10
    assert [error for error in errors if not issubclass(error, allotflow.AllotflowError)] == []


@pytest.mark.parametrize(("tables", "config"), [("demo", None), ({}, "allot.toml")])
def test_a_path_in_place_of_a_dictionary_is_told_where_to_go(tables, config):
    with pytest.raises(allotflow.AllotflowError, match="For a folder"):
        allotflow.solve(tables, config=config)


def test_solve_has_a_typed_argument_for_each_setting():
    assert list(SettingArguments.__annotations__) == list(allotflow.Settings.model_fields)


@pytest.mark.slow
def test_a_type_checker_knows_the_arguments_and_the_results(tmp_path):
    (tmp_path / "job.py").write_text(
        """from pathlib import Path
import allotflow
results: allotflow.Results = allotflow.solve({}, objective="leximin", max_worst=2, previous=Path("x"))
run: allotflow.Published = allotflow.nightly(Path("drop"), settings={"seed": 1})
nights: list[allotflow.Outcome] = allotflow.sites({"a": "drop"}, settings=allotflow.Settings(seed=1))
allotflow.solve({}, objective="best")
allotflow.solve({}, max_wurst=2)
allotflow.nightly("drop").foldr
allotflow.nightlie
"""
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "job.py"]
    said = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    assert {int(line.split(":")[1]) for line in said.splitlines() if ": error:" in line} == {6, 7, 8, 9}, said


@pytest.fixture
def project(tmp_path):
    """Someone's Prefect project, whose packages must never run in place of ours."""
    for file in ("flows/__init__.py", "flows/night.py", "tasks.py", "schemas/__init__.py", "solvers/mine.py"):
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text("raise SystemExit('theirs')")
    path = os.pathsep.join(filter(None, [".", os.environ.get("PYTHONPATH")]))
    return {"cwd": tmp_path, "env": environment(tmp_path / "prefect", PYTHONPATH=path), "text": True}


def test_the_import_names_what_shadows_us_and_the_way_out(project):
    done = subprocess.run([sys.executable, "-c", "import allotflow"], capture_output=True, **project)
    for words in ("ImportError", "flows/__init__.py", "environment of its own", "run_deployment", "`allot`"):
        assert words in done.stderr


def test_the_import_warns_of_a_folder_that_we_hide(project, tmp_path):
    for file in ("flows/__init__.py", "tasks.py", "schemas/__init__.py"):
        (tmp_path / file).unlink()
    done = subprocess.run([sys.executable, "-c", "import allotflow"], capture_output=True, **project)
    assert done.returncode == 0
    assert f"`flows` hides {tmp_path / 'flows'}. Install" in done.stderr


@pytest.mark.parametrize("command", [[ALLOT], [sys.executable, "-m", "allotflow"]])
def test_the_command_works_in_such_a_project(project, command):
    done = subprocess.run([*command, "check", EXAMPLES / "tasks"], capture_output=True, **project)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_the_processes_that_the_command_starts_work_there_too(project, tmp_path):
    sites = [EXAMPLES / "tasks", EXAMPLES / "hu-minimums"]
    done = subprocess.run([ALLOT, "run", *sites, "--jobs", "1"], capture_output=True, **project)
    assert done.returncode == 0, done.stderr

    project["env"] |= {
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS": "3",
    }
    command = [ALLOT, "serve", sites[0], "--dataset", "served", "--cron", "* * * * * */5", "--port", "0"]
    with subprocess.Popen(command, **project) as serving:
        try:
            eventually(lambda: (tmp_path / "allot-home/latest/served").exists() or serving.poll() is not None)
        finally:
            serving.send_signal(signal.SIGTERM)
        assert serving.wait(PATIENCE) == 0
    assert (tmp_path / "allot-home/latest/served/assignments.parquet").exists()
