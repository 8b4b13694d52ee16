"""Why a crew cannot do all its tasks, and the changes that would let it.

The flow model's diagnosis finds what is in the way apart from hours. Overtime is added to its repair.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from schemas.results import columns_of
from solvers.search import Search, Status
from solvers.workers import WorkersResult
from tasks.kinds import Diagnosis, Tables
from tasks.kinds.flow.diagnosis import diagnose as diagnose_flow
from tasks.kinds.flow.phrases import limit_repair
from tasks.kinds.flow.repair import amounts, drop_rule, upsert, with_worst
from tasks.kinds.workers.hours import diagnose_hours
from tasks.kinds.workers.model import WorkersModel, WorkersSolution, build, pair_times
from tasks.records import Validated
from tasks.scaling import MAX_DECIMALS, rounded_up
from tasks.words import amount, count, did_you_mean, listing

UNDECIDED = "Time ran out before a full plan was found or ruled out. Raise time_limit, or {}."


def diagnose(model: WorkersModel, solution: WorkersSolution, search: Search) -> Diagnosis:
    result, fallback, settings = solution.result, solution.fallback, model.validated.settings
    if result.status == Status.UNDECIDED:
        return Diagnosis(notes=(UNDECIDED.format("max_total" if result.least_total else "a max_time"),))
    if fallback is None:
        return Diagnosis()
    if result.least_total is not None:
        return _total_out_of_reach(
            settings.max_total or 0, rounded_up(result.least_total, model.scale), result
        )
    diagnosis = Diagnosis()
    if fallback.status == Status.INFEASIBLE:
        diagnosis = _with_skills(model, diagnose_flow(model.as_flow, fallback, search))
    if model.problem.max_time is not None:
        repaired = _repaired(model, diagnosis.tables.get("repairs"))
        diagnosis = diagnose_hours(model, result, fallback.plan.option >= 0, repaired, diagnosis, search)
    num_tasks, num_workers = len(model.task_ids), len(model.unit_ids)
    if model.goal.objective != "bottleneck" or num_tasks <= num_workers:
        return diagnosis
    words = model.validated.words
    note = (
        f"The objective bottleneck gives each {words.unit} at most one {words.task}, and there are "
        f"{count(num_tasks, words.task)} for {count(num_workers, words.unit)}. "
        f"Use the objective makespan, or add {words.units}."
    )
    return replace(diagnosis, notes=(note, *diagnosis.notes))


def _total_out_of_reach(limit: float, least: float, result: WorkersResult) -> Diagnosis:
    row, note = limit_repair("max_total", limit, least)
    if result.is_cut_short:
        note = f"No full plan keeps within max_total {amount(limit)}. There is one with {amount(least)}."
    return Diagnosis({"repairs": pl.DataFrame([row])}, notes=(note,))


def _repaired(model: WorkersModel, repairs: pl.DataFrame | None) -> WorkersModel:
    validated = model.validated
    if repairs is None:
        return model
    repairs = pl.concat([pl.DataFrame(schema=columns_of("repairs")), repairs], how="diagonal_relaxed")
    for change, apply in REPAIRS.items():
        if (rows := repairs.filter(change=change)).height:
            validated = replace(validated, tables={**validated.tables, **apply(validated, rows)})
    return build(validated, None)


def name_skills(skills: list[str]) -> str:
    return f"the skill {skills[0]}" if len(skills) == 1 else f"all of the skills {listing(sorted(skills))}"


def _with_skills(model: WorkersModel, diagnosis: Diagnosis) -> Diagnosis:
    """Say which skills nobody has, where the flow model sees only tasks with no options."""
    given = model.validated.tables
    stranded = model.task_ids.filter(np.diff(model.listed.option_start) == 0)
    tasks = given["tasks"].filter(pl.col("task").is_in(stranded.implode())).drop_nulls(["time", "skill"])
    held = given["workers"]["skills"].explode().drop_nulls().unique().sort().to_list()
    texts: dict[str, str] = {}
    needers: dict[
        tuple[str, ...], list[str]
    ] = {}  # by a skill that nobody has, or else by all that they need
    for name, skills in tasks.sort("task").select("task", "skill").iter_rows():
        unknown = [skill for skill in skills if skill not in held]
        needers.setdefault(tuple(sorted(unknown[:1] or skills)), []).append(name)
    for lacked, names in needers.items():
        need = f"{listing(names)} {'needs' if len(names) == 1 else 'need'}"
        hint = "" if lacked[0] in held else did_you_mean(lacked[0], held)
        text = f"Nobody has {name_skills(list(lacked))}, which {need}.{hint}"
        texts |= dict.fromkeys(names, text)
    tables = dict(diagnosis.tables)
    if texts:
        text_of_task = pl.when(role="task").then(pl.col("id").replace_strict(texts, default=None))
        tables["blocking"] = tables["blocking"].with_columns(
            text=pl.coalesce(text_of_task, "text"),
            cause=pl.when(text_of_task.is_null()).then("cause").otherwise(pl.lit("skill")),
        )
    return replace(diagnosis, tables=tables, notes=(*dict.fromkeys(texts.values()), *diagnosis.notes))


def _call_in(validated: Validated, rows: pl.DataFrame) -> Tables:
    """Give workers more places. An absent worker had none at all, whatever `max_tasks` says."""
    most, extra = pl.col("max_tasks"), amounts(rows, "unit", "worker")
    most = pl.when("available").then(most + extra).when(most < extra).then(extra).otherwise(most)
    available = pl.col("available") | (extra > 0)
    return {"workers": validated.tables["workers"].with_columns(max_tasks=most, available=available)}


def _allow(validated: Validated, rows: pl.DataFrame) -> Tables:
    """Add rows of `times`: the task's own time at the worker's speed, or else the longest that it has."""
    tables, pair = validated.tables, ["task", "worker"]
    new = with_worst(rows.select("task", worker="unit"), pair_times(tables), ["task"], "time")
    new = new.join(tables["tasks"].select("task", own="time"), "task").join(tables["workers"], "worker")
    time = (pl.col("own") / pl.col("speed")).fill_null(pl.col("time")).round(MAX_DECIMALS)
    return {"times": upsert(tables["times"], new.select(*pair, time=time).sort(pair), pair, "time")}


def _raise_max_time(validated: Validated, rows: pl.DataFrame) -> Tables:
    extra = pl.col("worker").replace_strict(rows["unit"], rows["amount"], default=0.0)
    raised = (pl.col("max_time") + extra).round(MAX_DECIMALS)
    return {"workers": validated.tables["workers"].with_columns(raised)}


REPAIRS = {
    "raise_capacity": _call_in,
    "drop_rule": drop_rule,
    "allow": _allow,
    "raise_max_time": _raise_max_time,
}
