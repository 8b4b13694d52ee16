"""Check the plans of the kinds `workers` and `machines` against the user's tables."""

import datetime as dt
from fractions import Fraction

import numpy as np
import polars as pl

from tasks.kinds import Outcome
from tasks.kinds.checks import Plans, is_close, require
from tasks.records import Validated

HALF_A_DECIMAL = 5e-7
"""By how much a time / speed may have been rounded."""


def check_workers(validated: Validated, outcome: Outcome) -> None:
    times, workers = (validated.tables[name].rename({"worker": "unit"}) for name in ("times", "workers"))
    tasks = validated.tables["tasks"]
    plans = Plans(validated, outcome, tasks.select("task", "skill", own="time", demand=1), workers)
    rows = plans.rows.with_columns(plans.look_up(times)["time"]).drop_nulls("unit")
    rows = rows.join(workers.select("unit", "skills", "speed", "max_time", begin="start"), "unit")
    rows = rows.sort("unit", "start", "end")
    for own, needed, held in (
        rows.filter(pl.col("time").is_null()).select("own", "skill", "skills").iter_rows()
    ):
        require(own is not None, "a pair is not allowed")
        require(set(needed or ()) <= set(held or ()), "a worker lacks a skill")
    _check_times(rows, outcome)
    most = np.where(workers["available"], workers["max_tasks"].fill_null(np.inf), 0)
    most = np.minimum(most, 1 if validated.settings.objective == "bottleneck" else np.inf)
    for stated, _, load in plans:
        require(load <= most, "a worker is absent, or has too many tasks")
        require(stated["makespan"] == rows["end"].max(), "the makespan is misreported")
    plans.check_limits("total")
    require(plans.loads["capacity"].fill_null(np.inf).to_numpy() == most, "a worker's limit is changed")
    pairs = _allowed_pairs(times, tasks, workers)
    is_ruled_out = (pl.col("unit") == pl.col("unit_right")) == (pl.col("rule") == "forbid")
    ruled_out = pairs.join(validated.tables["rules"], "task").filter(is_ruled_out).unique(["task", "unit"])
    plans.check_count("options", pairs.height - ruled_out.height)


def _check_times(rows: pl.DataFrame, outcome: Outcome) -> None:
    """Add up each worker's times in fractions. They must match exactly, unless a speed divides them."""
    total, slack, unit = Fraction(0), 0.0, None
    for row in rows.iter_rows(named=True):
        if row["unit"] != unit:
            unit, begin, busy = row["unit"], _decimal(row["begin"] or 0.0), Fraction(0)
        is_divided = row["time"] is None and row["speed"] != 1
        time = _decimal(row["own"]) / _decimal(row["speed"]) if row["time"] is None else _decimal(row["time"])
        slack += HALF_A_DECIMAL * is_divided
        errors = row["start"] - float(begin + busy), row["end"] - float(begin + busy + time)
        require(max(map(abs, errors)) <= slack, "a worker's tasks do not follow each other for their times")
        busy, total = busy + time, total + time
        if row["max_time"] is not None:
            require(busy - _decimal(row["max_time"]) <= slack, "a worker is over max_time")
    require(
        abs(outcome.tables["solutions"]["total"].item() - float(total)) <= slack, "the total is misreported"
    )


def _decimal(value: float) -> Fraction:
    return Fraction(repr(value))


def _allowed_pairs(times: pl.DataFrame, tasks: pl.DataFrame, workers: pl.DataFrame) -> pl.DataFrame:
    pairs = [times.select("task", "unit")]
    held = [set(skills or ()) for skills in workers["skills"].to_list()]
    for needed, names in tasks.drop_nulls("time").group_by("skill").agg("task").iter_rows():
        able = workers.select("unit").filter(
            pl.Series([set(needed or ()) <= own for own in held], dtype=pl.Boolean)
        )
        pairs.append(pl.DataFrame({"task": names}).join(able, how="cross"))
    return pl.concat(pairs).unique() if len(pairs) > 1 else pairs[0]


def check_machines(validated: Validated, outcome: Outcome) -> None:
    jobs, machines = validated.tables["jobs"], validated.tables["machines"].rename({"machine": "unit"})
    if jobs["release"].dtype == pl.Datetime:  # the results count time units from the earliest release
        time_unit = dt.timedelta(**{str(validated.settings.time_unit): 1}) // dt.timedelta(microseconds=1)
        elapsed = (pl.col("release", "due") - pl.col("release").min()).dt.total_microseconds()
        jobs = jobs.with_columns(elapsed / time_unit)
    plans = Plans(validated, outcome, jobs.select("work", "release", "due", task="job", demand=1), machines)
    require(plans.is_placed, "a job has no machine")
    start, end, work, release, due = map(np.asarray, plans.rows["start", "end", "work", "release", "due"])
    size, speed = np.abs([start, end, due]).max(), machines["speed"].to_numpy()[plans.unit]
    require(is_close(end - start, work / speed, size), "a job's length is wrong")
    require((start >= release) | is_close(start, release, size), "a job starts before its release")
    for stated, own, _ in plans:
        own = own[np.lexsort((end[own], start[own], plans.unit[own]))]
        require((np.diff(plans.unit[own]) != 0) | (end[own[:-1]] <= start[own[1:]]), "two jobs overlap")
        require(stated["makespan"] == end[own].max(), "the makespan is misreported")
        require(is_close(stated["lateness"], (end - due)[own].max(), size), "the lateness is misreported")
