"""The pages that make plans and show them: goals, progress, the overview, what-ifs, and comparing."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import Response

from allotflow.ui import jobs
from allotflow.ui.opened import (
    PATIENCE,
    PLANS_IN_MEMORY,
    OpenPlan,
    OpenWork,
    ThePlan,
    TheWork,
    ValidPlan,
    results_in,
)
from allotflow.ui.pages import Form, Rows, one_line, see, whole_number
from allotflow.ui.reading import Reading
from allotflow.ui.workers import JobError
from allotflow.ui.workspace import Plan
from schemas.findings import InvalidInputError
from tasks.folder import read_validated
from tasks.kinds.goals import Goal
from tasks.report import lookup, summary
from tasks.report.comparison import side_by_side
from tasks.report.page import contents
from tasks.report.seats import id_of_name, names
from tasks.scenarios import what_if
from tasks.scenarios.stack import Question, Stack, Step, restacked, with_question, with_repair

MOST_COMPARED = 6
MOST_SUGGESTED = 2000
"""Names that a field suggests while one types. With more, the lists are the way to find one."""

router = APIRouter(prefix="/work/{work_id}")
validated_in = functools.lru_cache(1)(read_validated)


@router.get("/goals")
def goals(work: TheWork, plan: int | None = None) -> Response:
    """Ask what matters: for a first plan of the files as they are now, or for one made from `plan`."""
    parent = None if plan is None else work.plan(plan)
    if not (reading := _reading(work, parent)):
        return see(work.address)
    asked = [(goal, _in_force(goal, parent)) for goal in reading.goals]
    return work.page("goals.html", asked=asked, parent=parent, reading=reading)


@router.post("/goals")
def solve(work: TheWork, form: Form, plan: int | None = None) -> Response:
    parent = None if plan is None else work.plan(plan)
    if not (reading := _reading(work, parent)):
        return see(work.address)
    changes = list(parent.plan.changes) if parent else []
    for goal in reading.goals:
        for value, words in goal.answers:
            if form.get(goal.setting) == str(value) and value != _in_force(goal, parent):
                changes = [each for each in changes if each.config.keys() != {goal.setting}]
                changes.append(Step(f"{goal.question} {words}", {goal.setting: value}))
    return work.solve(Plan(reading=reading.key, changes=changes, parent=plan))


@router.get("/plans")
def plans(work: TheWork) -> Response:
    outcomes = {each.plan.number: _outcome(each.folder) for each in work.plans if each.is_solved}
    return work.page("plans.html", outcomes=outcomes)


@router.get("/compare")
def compare(work: TheWork, plan: Annotated[list[int], Query(default_factory=list)]) -> Response:
    chosen = [work.plan(number) for number in dict.fromkeys(plan)]
    if not 2 <= len(chosen) <= MOST_COMPARED:
        raise InvalidInputError(f"Tick from 2 to {MOST_COMPARED} plans to compare.")
    called = [each.name for each in chosen]
    titles = [
        f"{each.name} ({each.plan.number})" if called.count(each.name) > 1 else each.name for each in chosen
    ]
    compared = side_by_side({title: each.results for title, each in zip(titles, chosen, strict=True)})
    return work.page("compare.html", chosen=chosen, compared=compared)


@router.get("/plan/{number}")
def overview(plan: ThePlan, page: int = 1) -> Response:
    if (job := plan.job) and not plan.is_solved:
        job.done.wait(PATIENCE)
    if not plan.is_solved:
        return plan.work.page("solving.html", plan=plan, job=job)
    repairs = plan.results["repairs"]
    can_repair = not repairs.is_empty() and what_if.can_repair(validated_in(plan.folder), repairs)
    shown = {**_contents(plan.folder), **_since_parent(plan, page)}
    return plan.page("overview.html", job=job, can_repair=can_repair, **shown)


def _since_parent(plan: OpenPlan, page: int) -> dict[str, Any]:
    """Who moves, who is new or gone, and what the figures were if the parent left nobody out."""
    parent = plan.parent
    if not (parent and parent.is_solved) or "invalid" in (parent.results.status, plan.results.status):
        return {"moves": None}
    return {
        "moves": Rows.of(lookup.moves(parent.results, plan.results), page),
        "turnover": lookup.turnover(parent.results, plan.results),
        "was": {} if parent.results.run["unassigned"] else _contents(parent.folder)["figures"],
    }


@router.post("/plan/{number}/stop")
def stop(plan: ThePlan, form: Form) -> Response:
    if job := plan.job:
        (job.cancel if "cancel" in form else job.stop)()
    return see(plan.address)


@router.post("/plan/{number}/again")
def again(plan: ThePlan) -> Response:
    """Solve a plan whose solve did not end; or make one like it from the files as they are now."""
    if not plan.is_solved:
        return plan.work.solve(plan.plan)
    if not (reading := _reading(plan.work, None)):
        return see(plan.work.address)
    return _follow(plan, reading.key, restacked, plan.plan.changes)


@router.get("/plan/{number}/what-if")
def what_ifs(plan: ValidPlan) -> Response:
    return _what_ifs(plan, {}, "")


def _what_ifs(plan: OpenPlan, typed: dict[str, str], fault: str) -> Response:
    results = plan.results
    tasks = results["assignments"].select("task").unique().join(names(results), "task", "left")
    units = lookup.unit_names(results).to_frame().with_columns(name=None)
    return plan.page(
        "what_if.html",
        typed=typed,
        fault=fault,
        offered=offered(plan),
        suggested={
            key: sorted(each.rows()) if len(each) <= MOST_SUGGESTED else []
            for key, each in (("tasks", tasks), ("units", units))
        },
        scenarios=list(Reading(plan.work.workspace.reading(plan.plan.reading)).scenarios),
    )


@router.post("/plan/{number}/what-if")
def ask(plan: ThePlan, form: Form) -> Response:
    """Make a plan from this one, with one more change or one fewer, or at another trade-off."""
    changes, name, key = plan.plan.changes, form.get("what", ""), plan.plan.reading
    if "point" in form:
        return plan.work.solve(plan.plan.followed_by(point=whole_number(form["point"])))
    if "without" in form:
        place = whole_number(form["without"])
        return _follow(plan, key, restacked, changes[:place] + changes[place + 1 :], place)
    if name == "repair":
        return _follow(plan, key, with_repair, changes, plan.results["repairs"])
    if name == "scenario":
        scenarios = Reading(plan.work.workspace.reading(key)).scenarios
        if (title := form.get("name", "")) not in scenarios:
            raise HTTPException(404, "The allot.toml has no such scenario.")
        step = Step(f"The scenario {title}", scenarios[title])
        return plan.work.solve(plan.plan.followed_by(changes=[*changes, step]))
    try:
        return _follow(plan, key, with_question, changes, _question(plan, name, form))
    except (InvalidInputError, JobError) as error:
        page = _what_ifs(plan, form, str(error))
        page.status_code = 400
        return page


@router.post("/plan/{number}/undo")
def undo(plan: ThePlan, form: Form) -> Response:
    """Take a plan off the list and go back to its parent; or with `redo`, bring it back."""
    is_undone = "redo" not in form
    with plan.work.workspace.editing() as record:
        record.plans[plan.plan.number - 1].is_undone = is_undone
    if not is_undone:
        return see(plan.address)
    plan.work.workers.cancel(lambda key: key == plan.job_key)
    return see(plan.parent.address if plan.parent else f"{plan.work.address}/plans")


@router.post("/plan/{number}/rename")
def rename(plan: ThePlan, form: Form) -> Response:
    with plan.work.workspace.editing() as record:
        record.plans[plan.plan.number - 1].name = one_line(form.get("name", ""))
    return see(f"{plan.address}/what-if")


def offered(plan: OpenPlan) -> tuple[str, ...]:
    """The what-ifs that apply to a plan."""
    return what_if.offered(validated_in(plan.folder))


def _question(plan: OpenPlan, name: str, form: dict[str, str]) -> Question:
    task, unit = form.get("task", ""), form.get("unit", "")
    if task and task not in plan.results["assignments"]["task"]:
        task = id_of_name(plan.results, task)
    if name == "seats":
        return name, unit, whole_number(form.get("seats", ""))
    return (name, task, unit) if name in ("pin", "forbid") else (name, unit)


def _follow(plan: OpenPlan, reading: str, function: Callable[..., Stack], *arguments: Any) -> Response:
    """Solve a plan made from this one, with the changes that a function of `tasks.scenarios.stack` gives."""
    work = plan.work
    stack = work.workers.call(jobs.restack, work.workspace.reading(reading), function, *arguments)
    return work.solve(plan.plan.followed_by(reading=reading, changes=stack.steps, dropped=stack.dropped))


def _reading(work: OpenWork, plan: OpenPlan | None) -> Reading | None:
    """The reading that a plan was made from, or with no plan today's, if it is valid."""
    reading = Reading(work.workspace.reading(plan.plan.reading)) if plan else work.reading()
    return reading if reading and reading.facts["is_valid"] else None


def _in_force(goal: Goal, plan: OpenPlan | None) -> Any:
    configs = plan.plan.configs if plan else []
    return next((config[goal.setting] for config in reversed(configs) if goal.setting in config), goal.given)


@functools.lru_cache(PLANS_IN_MEMORY)
def _contents(folder: Path) -> dict[str, Any]:
    return contents(results_in(folder))


@functools.lru_cache(1000)
def _outcome(folder: Path) -> tuple[str, str]:
    return results_in(folder).status, summary.verdict(results_in(folder))
