"""The check against the user's tables: it stops a plan built without a rule, and passes every right plan."""

import datetime as dt
import random
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from flows.frames import solve
from schemas.inputs import KINDS
from solvers.search import CheckError
from tasks import steps
from tasks.kinds import get_kind
from tasks.read import from_frames
from tasks.repair import repair
from tasks.validate import validate
from tests.counting import counting
from tests.tables import choices, courses, table, units
from tests.tasks.kinds import inputs

pytestmark = pytest.mark.slow

SETTINGS = {
    "max_worst",
    "max_total",
    "max_cost",
    "objective",
    "cost_weight",
    "demand",
    "unranked",
    "rank_costs",
}
OPTIONS = table("task unit dissatisfaction", ("s", "A", 0), ("s", "B", 1), ("t", "A", 0), ("t", "B", 2))
TIMES = table("worker task time", ("A", "s", 1), ("A", "t", 1), ("B", "s", 5), ("B", "t", 6))
AGENTS = table("agent base_cost rate max_resource resource_price", ("A", 9, 2, 2, 1), ("B", 8, 2, 1, 1))
JOBS = table("job work release due", ("s", 6, 0, 9), ("t", 2, 1, 2))
SLOTS = table("student course rank slot", ("s", "A", 1, "am"), ("s", "B", 2, "am"), ("s", "C", 1, "pm"))
BASE = {
    "tasks": {"options": OPTIONS, "units": units(A=2, B=2)},
    "students": {"choices": choices(s="A B", t="A B"), "courses": courses(A=2, B=2, C=2)},
    "workers": {"times": TIMES},
    "resources": {"agents": AGENTS, "tasks": table("task weight", ("s", 1), ("t", 2))},
    "machines": {"jobs": JOBS, "machines": table("machine speed", ("A", 3))},
}


def rule(text):
    return {"rules": table("task unit rule slot", [*text.split(), None][:4])}


def options(**columns):
    return {"options": OPTIONS.with_columns(**{name: pl.Series(values) for name, values in columns.items()})}


def seats(**columns):
    return {"units": pl.DataFrame({"unit": ["A", "B"], "capacity": [2, 2], **columns})}


def crew(*rows):
    return {"workers": table("worker available max_tasks", *rows)}


def timed(time=1.0, skill=None, **of_a):
    """Tasks with their own times, and a worker A with these columns beside a slow B who can weld."""
    workers = pl.DataFrame([{"worker": "A", **of_a}, {"worker": "B", "speed": 0.1, "skills": "weld"}])
    tasks = table("task time skill", ("s", time, skill), ("t", time, skill))
    return {"times": None, "tasks": tasks, "workers": workers}


def dated(hour):
    day = dt.datetime(2026, 3, 2)
    jobs = [("s", 1, day, day.replace(hour=9)), ("t", 1, day.replace(hour=hour), day.replace(hour=9))]
    return {"jobs": table("job work release due", *jobs), "time_unit": "hours"}


POOL = seats(pool=["P", None]) | {"pools": table("pool capacity", ("P", 1))}
PENALTY = {"tasks": table("task penalty", ("s", 0.5), ("t", None))}
CLOSING = {"capacity": [3, 2], "min_load": [3, 0]}
COSTLY = options(cost=[3, 0, 3, 0])
TOO_FEW = {"tasks": table("task", ("s",), ("t",), ("idle",))}

# The kind, the user's input, the input that the builder sees, and the fault. Both inputs are changes to BASE.
LOSSES = {
    "task": ("tasks", {}, {"options": OPTIONS.head(2)}, "demand"),
    "unit": ("tasks", {"units": units(A=2, B=2, C=2)}, {}, "a unit is lost"),
    "pair": ("tasks", {"options": OPTIONS.tail(3)}, {}, "not allowed"),
    "option": ("tasks", {}, {"options": OPTIONS.tail(3)}, "4 options"),
    "dissatisfaction": (
        "tasks",
        options(dissatisfaction=[0.000001, 1.0, 0.0, 2.0]),
        {},
        "dissatisfaction or cost",
    ),
    "option cost": ("tasks", COSTLY, {}, "dissatisfaction or cost"),
    "pin": ("tasks", rule("s B pin"), {}, "pin"),
    "forbid": ("tasks", rule("s A forbid"), {}, "forbidden"),
    "group": ("tasks", options(group=["g", None, "g", None]), {}, "group"),
    "capacity": ("tasks", seats(capacity=[1, 2]), {}, "max_capacity"),
    "overload": ("tasks", seats(capacity=[1, 2], max_capacity=[2, 2]), seats(capacity=[1, 2]), "seats"),
    "overload cost": (
        "tasks",
        seats(capacity=[0, 2], max_capacity=[2, 2], overload_cost=["1|2", "0"]),
        {},
        "cost is",
    ),
    "pool": ("tasks", POOL, {}, "pool"),
    "minimum": ("tasks", seats(min_load=[0, 1]), {}, "min_load"),
    "minimum if open": (
        "tasks",
        seats(**CLOSING, can_close=[True, False]),
        seats(capacity=[3, 2]),
        "min_load",
    ),
    "closing": ("tasks", seats(**CLOSING, can_close=[True, False]), seats(**CLOSING), "closable"),
    "must be placed": ("tasks", seats(capacity=[1, 2]), seats(capacity=[1, 2]) | PENALTY, "no penalty"),
    "penalty": ("tasks", PENALTY, {}, "1 penalties"),
    "max_worst": ("tasks", COSTLY | {"max_worst": 1}, COSTLY, "max_worst"),
    "max_total": ("tasks", COSTLY | {"max_total": 2}, COSTLY, "max_total"),
    "max_cost": (
        "tasks",
        options(cost=[0.5, 0, 0, 0]) | {"max_cost": 0.4},
        options(cost=[0.5, 0, 0, 0]),
        "max_cost",
    ),
    "cost_weight": (
        "tasks",
        options(cost=[0.5, 0, 0, 0]) | {"cost_weight": 4},
        options(cost=[0.5, 0, 0, 0]),
        "objective",
    ),
    "forbid, in a partial plan": ("tasks", TOO_FEW | rule("s A forbid"), TOO_FEW, "forbidden"),
    "pin, in a partial plan": ("tasks", TOO_FEW | rule("s B pin"), TOO_FEW, "pin"),
    "pool, in a plan not chosen": (
        "tasks",
        COSTLY | POOL | {"objective": "pareto"},
        COSTLY | {"objective": "pareto"},
        "pool",
    ),
    "demand": ("students", {"demand": 2}, {}, "demand"),
    "own demand": ("students", {"students": table("student demand", ("s", 2))}, {}, "demand"),
    "slot": ("students", {"choices": SLOTS}, {"choices": SLOTS.head(2)}, "demand"),
    "choice": ("students", {}, {"choices": choices(s="A", t="A B")}, "4 options"),
    "unranked": ("students", {"unranked": 5}, {}, "6 options"),
    "only listed courses": ("students", {"demand": 3}, {"demand": 3, "unranked": 5}, "not allowed"),
    "rank_costs": ("students", {"rank_costs": [1, 2]}, {}, "dissatisfaction"),
    "one of two pinned": (
        "students",
        {"demand": 2, "unranked": 5} | rule("s C pin"),
        {"demand": 2, "unranked": 5},
        "pin",
    ),
    "pin in a slot": ("students", {"choices": SLOTS} | rule("s B pin"), {"choices": SLOTS}, "pin"),
    "forbid in a slot": (
        "students",
        {"choices": SLOTS} | rule("s A forbid am"),
        {"choices": SLOTS},
        "forbidden",
    ),
    "course capacity": ("students", {"courses": courses(A=1, B=2, C=2)}, {}, "max_capacity"),
    "worker's pin": ("workers", rule("s B pin"), {}, "pin"),
    "worker's forbid": ("workers", rule("s A forbid"), {}, "forbidden"),
    "worker's pair": ("workers", {"times": TIMES.tail(3)}, {}, "not allowed"),
    "worker's option": ("workers", {}, {"times": TIMES.head(3)}, "4 options"),
    "time": ("workers", {"times": TIMES.with_columns(pl.col("time") + 0.1)}, {}, "their times"),
    "absence": ("workers", crew(("A", False, None), ("B", True, None)), {}, "absent"),
    "max_tasks": ("workers", crew(("A", True, 1), ("B", True, None)), {}, "too many"),
    "one task each": ("workers", {"objective": "bottleneck"}, {}, "too many"),
    "total time": ("workers", {"max_total": 1}, {}, "max_total"),
    "task's time": ("workers", timed(2), timed(), "their times"),
    "skill": ("workers", timed(skill="weld"), timed(), "lacks a skill"),
    "skills": ("workers", timed(skill="weld", skills="weld"), timed(skill="weld"), "4 options"),
    "worker's speed": ("workers", timed(speed=3), timed(speed=3.001), "their times"),
    "start": ("workers", timed(start=1), timed(), "their times"),
    "max_time": ("workers", timed(max_time=1.5), timed(), "max_time"),
    "max_resource": ("resources", {"agents": AGENTS.with_columns(max_resource=1)}, {}, "max_resource"),
    "rate": ("resources", {"agents": AGENTS.with_columns(rate=2.000001)}, {}, "assignment cost"),
    "resource_price": ("resources", {"agents": AGENTS.with_columns(resource_price=2)}, {}, "resource cost"),
    "agent": ("resources", {}, {"agents": AGENTS.head(1)}, "a unit is lost"),
    "budget": ("resources", {"max_cost": 1}, {}, "max_cost"),
    "assignment cost": ("resources", {"max_total": 1}, {}, "max_total"),
    "job": ("machines", {}, {"jobs": JOBS.head(1)}, "demand"),
    "release": ("machines", {}, {"jobs": JOBS.with_columns(release=0)}, "release"),
    "release date": ("machines", dated(5), dated(0), "release"),
    "due": ("machines", {}, {"jobs": JOBS.with_columns(due=9)}, "lateness"),
    "speed": ("machines", {}, {"machines": table("machine speed", ("A", 3.000001))}, "length"),
}


def validated(kind, changes):
    settings = {name: value for name, value in changes.items() if name in {*SETTINGS, "time_unit"}}
    tables = BASE[kind] | {name: value for name, value in changes.items() if name not in settings}
    result = validate(from_frames(tables), settings)
    assert result.is_valid, result.findings
    return result


def build_from(careless, monkeypatch):
    kind = get_kind(careless.kind)
    blind = replace(kind, build=lambda _, previous: kind.build(careless, previous))
    monkeypatch.setattr(f"tasks.kinds.{careless.kind}.KIND", blind)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_rule_lost_in_building_is_noticed(loss, monkeypatch):
    kind, given, seen, fault = LOSSES[loss]
    given = validated(kind, given)
    steps.verify(steps.solve(given))
    build_from(validated(kind, seen), monkeypatch)
    with pytest.raises(CheckError, match=f"against the input: .*{fault}"):
        steps.verify(steps.solve(given))


@pytest.mark.parametrize("loss", ["forbid", "course capacity", "absence", "assignment cost", "release"])
def test_a_repair_writes_nothing_on_the_word_of_such_a_plan(loss, monkeypatch, tmp_path):
    kind, given, seen, fault = LOSSES[loss]
    build_from(validated(kind, seen), monkeypatch)
    with pytest.raises(CheckError, match=fault):
        repair(validated(kind, given), tmp_path / "new")
    assert not any(tmp_path.iterdir())


def test_no_results_give_a_course_twice(monkeypatch):
    monkeypatch.setattr(
        "tasks.kinds.flow.needs._own_groups", lambda *given: np.full(len(given[-1]), -1, np.int32)
    )
    with pytest.raises(CheckError, match="twice"):
        solve({"choices": choices(s="A B"), "courses": courses(A=2, B=2)}, demand=2)


@pytest.mark.parametrize(
    ("kind", "name", "change", "fault"),
    [
        ("tasks", "solutions", {"worst": 1.0}, "worst"),
        ("tasks", "solutions", {"total": 1e-9}, "total"),
        ("tasks", "loads", {"load": 1}, "load"),
        ("tasks", "assignments", {"unit": pl.lit("Z")}, "lacks"),
        ("workers", "assignments", {"start": 0.0, "end": 1.0}, "follow each other"),
        ("workers", "solutions", {"makespan": 1.0}, "makespan"),
        ("workers", "solutions", {"total": 1.0}, "total"),
        ("resources", "solutions", {"total": pl.col("total") + 1e-9}, "total"),
        ("resources", "solutions", {"cost": pl.col("cost") + 1e-9}, "cost"),
        ("machines", "alternatives", {"start": 1.0, "end": 1 + pl.col("end") - pl.col("start")}, "overlap"),
        ("machines", "solutions", {"makespan": 1.0}, "makespan"),
    ],
)
def test_a_fault_made_in_tabulating_is_noticed(kind, name, change, fault):
    given = validated(kind, {})
    outcome = steps.verify(steps.solve(given))
    spoilt = {**outcome.tables, name: outcome.tables[name].with_columns(**change)}
    with pytest.raises(CheckError, match=fault):
        get_kind(kind).check(given, replace(outcome, tables=spoilt))


def test_every_kind_has_a_check():
    assert all(get_kind(kind).check for kind in KINDS)


@pytest.mark.parametrize("size", [18, pytest.param(180, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("draw", "sorts"),
    [
        (inputs.random_flow, ["partial"]),
        (inputs.random_costly_flow, ["full", "partial"]),
        (inputs.random_trade_offs, ["front"]),
        (inputs.random_crew, ["full", "partial"]),
        (inputs.random_agents, ["full", "partial", "front"]),
        (inputs.random_shop, ["full", "front"]),
    ],
)
def test_every_right_plan_passes(draw, sorts, size):
    """A plan is right if the solver's own checker passes it, which `verify` asks too."""
    with counting(**dict.fromkeys(sorts, size // 9)) as cases:
        for seed in range(size):
            tables, settings = draw(random.Random(seed))
            given = validate(from_frames(tables), settings)
            assert given.is_valid, given.findings
            outcome = steps.verify(steps.solve(given))
            cases["partial" if outcome.status == "infeasible" else "full"] += 1
            cases["front"] += outcome.tables["solutions"].height > 1


def test_the_largest_numbers_and_a_plan_of_no_rows_pass():
    huge = seats(capacity=[0, 10**15], max_capacity=[10**15] * 2, overload_cost=["123456789.123456", "0"])
    scores = table("student course score", ("s", "A", -123456789012.345), ("t", "B", 123456789012.001))
    assert (
        solve(BASE["tasks"] | huge | options(dissatisfaction=[0.000001, 999999999.5, 0.1, 0.2])).run["total"]
        == 0.200001
    )
    assert solve(BASE["students"] | {"choices": scores}).run["worst"] == 246913578024.346
    assert solve(BASE["students"], demand=0).run["tasks"] == 0
