"""Compiling every kernel ahead of its first use, by solving small inputs that between them reach each one."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from schemas.objectives import SETTINGS_BY_OBJECTIVE
from solvers.flow import make_problem
from solvers.flow.engine import Engine
from solvers.flow.integer import IntegerModel, Minimiser
from solvers.search import OnProgress, Search, silent
from tasks import steps
from tasks.examples import EXAMPLES, list_examples
from tasks.explain import explain
from tasks.folder import replace_results
from tasks.read import from_frames, read_input
from tasks.records import RawInput
from tasks.repair import repair
from tasks.validate import validate

SECONDS = 10
"""The time limit of each solve. Compiling does not count towards it."""
MANY_JOBS = 250
"""Enough for the energetic test of the machines solver to rank its windows in a kernel."""
MANY_STUDENTS = 100
"""With two of six courses each, enough for the special method for timetables."""


def warm(on_progress: OnProgress = silent) -> None:
    """Solve each input for each objective, explain a placement, and repair the inputs that need it."""
    inputs = [*(read_input(EXAMPLES / name) for name in list_examples()), *_drills()]
    for number, raw in enumerate(inputs):
        on_progress(f"Compiling the solver for {raw.kind}", number / len(inputs))
        with tempfile.TemporaryDirectory() as scratch:
            _exercise(raw, Path(scratch))
    _dive_once()


def _exercise(raw: RawInput, scratch: Path) -> None:
    for objective in SETTINGS_BY_OBJECTIVE[str(raw.kind)]:
        settings = {"objective": objective, "time_limit": SECONDS}
        results = steps.plan(raw, settings, steps.new_run("warm", dt.date.today()))
        if results.status == "invalid":  # the example has a setting that this objective does not take
            continue
        folder = scratch / objective
        folder.mkdir()
        replace_results(results, folder)
        worst_placed = results["assignments"].sort("dissatisfaction", descending=True)
        explain(folder, worst_placed["task"][0])
        if results.status == "infeasible":
            repair(validate(raw, settings), folder / "repaired")


def _dive_once() -> None:
    """Reach the kernels of the search under side rules, which leaves a small input to CP-SAT alone."""
    one_task = make_problem(np.array([0, 2]), np.array([0, 1]), np.array([4, 1]), np.array([1, 1]))
    model = IntegerModel(Engine(one_task), [], is_partial=False)
    Minimiser(model.program(), model.load(0), Search(SECONDS)).dive(effort=1)


def _drills() -> Iterator[RawInput]:
    """Inputs for the kernels that only a size or a rule beyond the examples' calls for."""
    lists = pl.DataFrame({"student": list("aabbcc"), "course": list("XYXYXY"), "rank": [1, 2] * 3})
    kept_apart = pl.DataFrame({"student": list("abc"), "apart": ["x", "x", None]})
    seats = pl.DataFrame({"course": list("XY"), "capacity": [3, 3]})
    yield from_frames({"choices": lists, "students": kept_apart, "courses": seats})  # ties under a rule
    greedy = kept_apart.select("student", demand=3, min_demand=0)
    yield from_frames({"choices": lists, "students": greedy, "courses": seats})  # requests left unfilled
    job = pl.int_range(MANY_JOBS, eager=True)
    jobs = pl.DataFrame({"job": job, "work": 2 + job % 3, "release": 3 * job, "due": 3 * job + 2})
    yield from_frames({"jobs": jobs, "machines": pl.DataFrame({"machine": ["a", "b"], "speed": [1, 2]})})
    pair = pl.int_range(27, eager=True)  # sizes so tight that messages are passed before the proof
    size = 10 + 37 * pair * pair % 89
    options = {"task": pair // 3, "unit": pair % 3, "size": size, "dissatisfaction": 110 - size + pair % 7}
    yield from_frames(
        {"options": pl.DataFrame(options), "units": pl.DataFrame({"unit": range(3), "size_limit": 130})}
    )

    course = pl.int_range(6, eager=True)
    courses = pl.DataFrame({"course": course, "days": ["Mon", "Mon", "Tue", "Tue", "Wed", "Wed"]})
    courses = courses.with_columns(
        capacity=MANY_STUDENTS // 3 + 1, start=pl.lit("09:00"), end=pl.lit("10:00")
    )
    students = pl.DataFrame({"student": pl.int_range(MANY_STUDENTS, eager=True)}).with_columns(demand=2)
    choices = students.select("student").join(
        pl.DataFrame({"course": course, "rank": course + 1}), how="cross"
    )
    yield from_frames({"students": students, "courses": courses, "choices": choices})
