"""Pandera models of the tables of the kind `workers`."""

import pandera.polars as pa

from schemas.inputs.fields import added, optional, required
from schemas.inputs.models import TASK, WORKER, TaskList

DURATION = "duration, processing time, time needed, minutes, mins, hours, seconds"
ESTIMATE = "estimated time, estimated duration, est time, est duration"


class Times(pa.DataFrameModel):
    worker: str = required("id", WORKER, "machine, unit")
    task: str = required("id", TASK)
    time: float = required("duration", DURATION, ESTIMATE, ge=0)


class CrewTasks(TaskList):
    time: float = added("duration", f"{DURATION}, {ESTIMATE}, duration minutes, duration hours", ge=0)
    skill: list[str] = added(
        "labels", "skills, required skill, required skills, skill required, skill needed"
    )


class Workers(pa.DataFrameModel):
    worker: str = required("id", WORKER, "machine, unit")
    available: bool = optional("flag", "availability, is available, present, on shift", default=True)
    max_tasks: int = optional("count", "maximum tasks, max jobs, task limit", is_limit=True, ge=0)
    skills: list[str] = added("labels", "skill")
    speed: float = added("number", default=1.0, gt=0)
    start: float = added("duration", "start time, starts, starts at, shift start, available from", ge=0)
    max_time: float = added(
        "duration", "maximum time, max hours, max minutes, maximum hours, shift length", is_limit=True, ge=0
    )
