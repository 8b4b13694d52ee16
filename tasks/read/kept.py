"""The section `[kept]` of `allot.toml`: a plan that every solve stays close to."""

from typing import Any

import polars as pl
from pydantic import ValidationError

from schemas.config import KeptPlan
from schemas.findings import InvalidInputError
from tasks.read.config import config_error
from tasks.records import Previous
from tasks.words import quoted

_GROUP = {"unit": pl.String(), "slot": pl.String(), "sections": pl.List(pl.String)}
_EXAMPLE = 'groups = [{ unit = "Pottery", tasks = ["Ada", "Bo"] }]'


def kept_plan(section: Any) -> Previous:
    """The plan that the section holds. Raises `InvalidInputError` if it is malformed."""
    try:
        kept = KeptPlan.model_validate(section)
    except ValidationError as error:
        problem = error.errors(include_input=False)[0]
        place = " ".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
        why = {"extra_forbidden": "is no key here", "missing": "is missing"}.get(problem["type"], "is wrong")
        raise _refusal(f"{place or 'the section'} {why}. It takes a run_id, and {_EXAMPLE}.") from None
    groups = pl.DataFrame([vars(group) for group in kept.groups], {**_GROUP, "tasks": pl.List(pl.String)})
    plan = (
        groups.explode("tasks")
        .drop_nulls("tasks")
        .select(pl.col("tasks").alias("task"), "slot", "unit", "sections")
    )
    placed = plan.drop_nulls("unit").drop("sections")
    for task, _, unit in placed.filter(placed.is_duplicated()).head(1).iter_rows():
        raise _refusal(f"{quoted(task)} has {quoted(unit)} twice. Keep one.")
    return Previous(kept.run_id, plan if plan["sections"].count() else plan.drop("sections"))


def as_section(previous: Previous) -> dict[str, Any]:
    """The inverse of `kept_plan`. Those who are not placed are in a group with no unit."""
    plan = previous.assignments
    keys = [name for name in _GROUP if name in plan.columns]
    plan = plan.with_columns(pl.col(pl.List(pl.String)).list.sort())
    groups = plan.group_by(keys).agg(tasks=pl.col("task").sort()).sort(keys, nulls_last=True)
    rows = groups.iter_rows(named=True)
    return {
        "run_id": previous.run_id,
        "groups": [{key: part for key, part in row.items() if part} for row in rows],
    }


def _refusal(message: str) -> InvalidInputError:
    return InvalidInputError([config_error(f"Under [kept], {message}")])
