"""Check the plans of the kinds `workers` and `machines` against the user's tables."""

import datetime as dt

import numpy as np
import polars as pl

from tasks.kinds import Outcome
from tasks.kinds.checks import Plans, is_close, require, whole_numbers
from tasks.records import Validated


def check_workers(validated: Validated, outcome: Outcome) -> None:
    times, workers = (validated.tables[name].rename({"worker": "unit"}) for name in ("times", "workers"))
    plans = Plans(validated, outcome, validated.tables["tasks"].select("task", demand=1), workers)
    rows = plans.rows.with_columns(plans.look_up(times)["time"])
    rows = rows.drop_nulls("unit").sort("unit", "start", "end")
    require(not rows["time"].has_nulls(), "a pair is not allowed")
    scale, (time,) = whole_numbers(rows["time"])
    end = rows.with_columns(time=time).select(pl.col("time").cum_sum().over("unit")).to_series().to_numpy()
    is_in_turn = (rows["start"].to_numpy() == (end - time) / scale) & (rows["end"].to_numpy() == end / scale)
    require(is_in_turn, "a worker's tasks do not follow each other for their times")
    most = np.where(workers["available"], workers["max_tasks"].fill_null(np.inf), 0)
    most = np.minimum(most, 1 if validated.settings.objective == "bottleneck" else np.inf)
    for stated, _, load in plans:
        require(load <= most, "a worker is absent, or has too many tasks")
        require(stated["total"] == int(time.sum()) / scale, "the total is misreported")
        require(stated["makespan"] == rows["end"].max(), "the makespan is misreported")
    plans.check_limits()
    require(plans.loads["capacity"].fill_null(np.inf).to_numpy() == most, "a worker's limit is changed")
    is_ruled_out = (pl.col("unit") == pl.col("unit_right")) == (pl.col("rule") == "forbid")
    ruled_out = times.join(validated.tables["rules"], "task").filter(is_ruled_out).unique(["task", "unit"])
    plans.check_count("options", times.height - ruled_out.height)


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
