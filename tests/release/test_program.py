"""A program written against commit 5d9ee44, where every test here passes. Add to it; never change it."""

import datetime as dt
import json
import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import polars as pl
import pytest

import flows
from flows.cli import main
from schemas.inputs import KINDS, main_table
from solvers import flow, machines, pareto, resources, workers
from solvers.flow.closing import search_closures
from solvers.flow.engine import Engine
from solvers.flow.order import Order
from solvers.flow.weights import Weights
from solvers.search import Search, Status
from tasks import diagnosis
from tasks.kinds import Kind, get_kind
from tasks.read import content_hash, from_frames, is_incomplete, read_input
from tasks.validate import validate

CHOICES = pl.DataFrame({"student": ["a", "a", "b"], "course": ["X", "Y", "X"], "rank": [1, 2, 1]})
COURSES = pl.DataFrame({"course": ["X", "Y"], "capacity": [1, 1]})


@pytest.fixture
def drop(tmp_path):
    folder = tmp_path / "campus"
    folder.mkdir()
    CHOICES.write_csv(folder / "choices.csv")
    COURSES.write_csv(folder / "courses.csv")
    return folder


def test_frames():
    results = flows.solve({"choices": CHOICES, "courses": COURSES}, config={"seed": 3}, objective="leximin")
    assert (results.status, results.run["worst"]) == ("optimal", 1)
    assert results["assignments"].select("task", "unit").rows() == [("a", "Y"), ("b", "X")]


def test_the_command(drop, tmp_path, capsys):
    out = str(tmp_path / "out")
    assert main(["check", str(drop)]) == 0
    assert main(["repair", str(drop), "--out", str(tmp_path / "repaired")]) == 0
    capsys.readouterr()
    assert main(["solve", str(drop), "--out", out, "--json", "--max-worst", "0"]) == 3
    assert json.loads(capsys.readouterr().out)["assigned"] == 1
    assert main(["solve", str(drop), "--out", out, "--export", "csv"]) == 0
    assert (tmp_path / "out" / "plan_csv").is_dir()
    assert main(["explain", out, "a", "X"]) == 0


def test_the_package_is_the_command():
    done = subprocess.run([sys.executable, "-m", "flows", "--version"], capture_output=True, text=True)
    assert done.stdout.startswith("allotflow ")


def test_the_steps_of_a_kind(drop):
    raw = read_input(drop)
    assert not is_incomplete(raw)
    assert content_hash(raw) == content_hash(read_input(drop))
    assert main_table("students") in KINDS["students"].values()
    validated = validate(from_frames({"choices": CHOICES, "courses": COURSES}, None), {})
    theirs = get_kind("students")
    kind = Kind(theirs.build, theirs.solve, theirs.verify, theirs.tabulate, theirs.diagnose)
    model = kind.build(validated, None)
    solution = kind.solve(model, Search())
    kind.verify(model, solution)
    assert kind.tabulate(model, solution).status == Status.OPTIMAL
    for diagnose in (kind.diagnose, diagnosis.diagnose):
        assert dict(diagnose(model, solution, Search()).seat_values.rows()) == {"X": 1, "Y": 0}


def test_the_flow_solvers():
    problem = flow.make_problem(
        np.array([0, 2]), np.array([0, 1]), np.array([4, 1]), np.array([1, 1]), option_cost=np.array([0, 2])
    )
    result = flow.solve(problem, flow.Goal("bottleneck"))
    flow.check(problem, flow.Goal("bottleneck"), result)
    assert (result.status, result.plan.total, result.plan.option.tolist()) == (Status.OPTIMAL, 1, [1])
    front = pareto.solve(problem, flow.Goal("pareto"), Search(time_limit=60))
    assert [(plan.total, plan.cost) for plan in front.plans] == [(1, 2), (4, 0)]

    engine = Engine(problem)
    solution = engine.minimise([Weights(cost=1), Weights(total=1)])
    assert (solution.plan.total, len(solution.prices)) == (4, 2)
    assert search_closures(engine, Order((Weights(total=1),), None)).best.plan.total == 1


def test_the_other_solvers():
    shop = machines.MachinesProblem(np.array([6, 2]), np.array([0, 1]), np.array([9, 2]), speed=np.array([3]))
    result = machines.solve(shop, machines.Goal("pareto"))
    machines.check(shop, machines.Goal("pareto"), result)
    thirds = [(3 * plan.makespan, 3 * plan.lateness) for plan in result.plans]
    assert thirds == [(Fraction(8), Fraction(2)), (Fraction(11), Fraction(-1))]

    for family, tables in {
        workers: {"times": pl.DataFrame({"worker": ["w"], "task": ["t"], "time": [5]})},
        resources: {
            "agents": pl.DataFrame(
                {"agent": ["a"], "base_cost": [5], "rate": [1], "max_resource": [1], "resource_price": [1]}
            ),
            "tasks": pl.DataFrame({"task": ["t"], "weight": [2]}),
        },
    }.items():
        validated = validate(from_frames(tables, None), {})
        model = get_kind(validated.kind).build(validated, None)
        result = family.solve(model.problem, model.goal)
        family.check(model.problem, model.goal, result)
        assert result.status == Status.OPTIMAL


@pytest.mark.slow
def test_the_flows(drop, tmp_path):
    script = tmp_path / "job.py"
    script.write_text(
        """
import datetime as dt, json, flows
if __name__ == "__main__":
    day = dt.date(2026, 1, 5)
    run = flows.nightly("campus", home="home", date=day, settings={"objective": "leximin"}, wait=0)
    nights = flows.sites({"north": "campus"}, home="home", date=day)
    nights += flows.backfill(day, day, "campus", "home")
    facts = [[night.dataset, str(night.date), night.published.status, night.error] for night in nights]
    print(json.dumps([run.status, run.folder.is_dir(), run.results()["assignments"].height, facts]))
"""
    )
    patient = os.environ | {"PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "600"}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path, env=patient)
    assert done.returncode == 0, done.stderr
    nights = [[name, str(dt.date(2026, 1, 5)), "optimal", None] for name in ("north", "campus")]
    assert json.loads(done.stdout.splitlines()[-1]) == ["optimal", True, 2, nights]
