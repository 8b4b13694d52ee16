"""Pandera models of the result tables. Every kind and status has the same columns and types."""

import datetime as dt
import functools
from typing import Annotated, Any

import pandera.polars as pa
import polars as pl

FORMAT_VERSION = 1

STATUSES = ("optimal", "feasible", "invalid", "infeasible", "undecided")

NEVER_CURRENT = ("invalid", "undecided")
"""A run with such a status is stored, but is no night's plan. In SQL, it is a list as it stands."""
CRITERIA = ("worst", "total", "cost", "makespan", "lateness")
CHANGES = (
    "raise_capacity",
    "raise_pool",
    "allow",
    "allow_in_group",
    "release_from_group",
    "lower_minimum",
    "drop_rule",
    "raise_limit",
    "raise_max_time",
    "raise_size_limit",
    "raise_max_open",
    "allow_closing",
    "drop_label",
    "drop_busy",
    "loosen_quota",
    "loosen_person",
)
ROW_OUTCOMES = {
    "used": "used",
    "empty": "empty",
    "hidden": "hidden",
    "header": "in a header",
    "total": "summing up others",
    "note": "in notes below the table",
    "preview": "from previews of the form",
    "unfinished": "from blank or unfinished forms",
    "cancelled": "marked as cancelled",
    "removed": "removed by an edit",
    "replaced": "replaced by a later form",
    "repeated": "listed twice",
    "not_allowed": "with a blank or inf value",
    "invalid": "not used until the errors are corrected",
    "other": "for another reason",
}
"""What can become of a row of the input, and how people are told."""


def _optional(**checks: Any) -> Any:
    return pa.Field(nullable=True, **checks)


class Result(pa.DataFrameModel):
    run_id: str
    dataset: str
    date: dt.date

    class Config:
        strict = True
        ordered = True

    @pa.dataframe_check(error="a number is infinite or NaN")
    def is_finite(cls, data: pa.PolarsData) -> pl.LazyFrame:
        finite = pl.all_horizontal(pl.lit(True), pl.col(pl.Float64).is_finite().all())
        return data.lazyframe.select(finite.alias("is_finite"))


class Runs(Result):
    kind: str = _optional()
    objective: str = _optional()
    status: str = pa.Field(isin=STATUSES)
    tasks: int = _optional(ge=0)
    assigned: int = _optional(ge=0)
    unassigned: int = _optional(ge=0)
    solutions: int = _optional(ge=0)
    worst: float = _optional()
    total: float = _optional()
    cost: float = _optional()
    makespan: float = _optional()
    lateness: float = _optional()
    bound: float = _optional()
    solve_seconds: float = _optional(ge=0)
    seconds: float = pa.Field(ge=0)
    started_at: Annotated[pl.Datetime, "us", "UTC"]
    settings: str
    input_hash: str = _optional()
    version: str
    format_version: int
    gap: float = _optional(ge=0)
    previous_run_id: str = _optional()
    notes: str = _optional()


class Solutions(Result):
    solution: int = pa.Field(ge=1, unique=True)
    chosen: bool
    worst: float = _optional()
    total: float = _optional()
    cost: float = _optional()
    makespan: float = _optional()
    lateness: float = _optional()
    supported: bool = _optional()
    proven: bool


class _Placement(pa.DataFrameModel):
    task: str
    slot: str = _optional()
    unit: str = _optional()
    rank: int = _optional(ge=1)
    dissatisfaction: float = _optional()
    cost: float = _optional()
    start: float = _optional()
    end: float = _optional()
    resource: float = _optional()
    reason: str = _optional(isin=("rejected", "blocked", "no_options", "unfilled"))
    start_at: Annotated[pl.Datetime, "us", None] = _optional()
    end_at: Annotated[pl.Datetime, "us", None] = _optional()

    @pa.dataframe_check(error="a task has both a unit and a reason, or neither")
    def is_placed_or_explained(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("unit").is_null() != pl.col("reason").is_null())


class Assignments(_Placement, Result):
    pass


class _OfSolution(Result):
    solution: int = pa.Field(ge=1)


class Alternatives(_Placement, _OfSolution):
    pass


class Loads(Result):
    unit: str = pa.Field(unique=True)
    pool: str = _optional()
    load: int = pa.Field(ge=0)
    capacity: int = _optional(ge=0)
    max_capacity: int = _optional(ge=0)
    min_load: int = _optional(ge=0)
    overload: int = _optional(ge=0)
    cost: float = _optional()
    busy_time: float = _optional(ge=0)
    seat_value: float = _optional(ge=0)
    closed: bool = _optional()


class Blocking(Result):
    block: int = pa.Field(ge=1)
    role: str = pa.Field(isin=("task", "group", "unit", "pool", "rule"))
    id: str
    unit: str = _optional()
    shortfall: int = _optional(ge=0)
    cause: str = _optional()
    text: str = _optional()


class Unblocking(Result):
    block: int = pa.Field(ge=1)
    type: int = _optional(ge=1, le=6)
    change: str = pa.Field(isin=CHANGES)
    task: str = _optional()
    unit: str = _optional()
    group: str = _optional()
    extra_capacity: int = _optional(ge=0)
    minimal: bool
    text: str
    pool: str = _optional()
    slot: str = _optional()


class Repairs(Result):
    change: str = pa.Field(isin=CHANGES)
    task: str = _optional()
    unit: str = _optional()
    group: str = _optional()
    amount: float = _optional()
    text: str
    pool: str = _optional()
    slot: str = _optional()
    setting: str = _optional()
    price: float = _optional(ge=0)


class Unfilled(Result):
    task: str
    slot: str = _optional()
    course: str = _optional()
    rank: int = _optional(ge=1)
    cause: str
    full: str = _optional()
    clashes_with: str = _optional()
    text: str


class CourseClashes(Result):
    course: str
    other: str
    requests: int = pa.Field(ge=1)


class Shortages(Result):
    unit: str = _optional()
    pool: str = _optional()
    course: str = _optional()
    requests: int = pa.Field(ge=0)
    seats: int = _optional(ge=0)


class Changes(Result):
    task: str
    slot: str = _optional()
    from_unit: str = _optional()
    to_unit: str = _optional()


class Findings(Result):
    severity: str = pa.Field(isin=("error", "warning"))
    file: str = _optional()
    row: int = _optional()
    column: str = _optional()
    value: str = _optional()
    message: str


class RowCounts(Result):
    input_table: str
    file: str
    outcome: str = pa.Field(isin=list(ROW_OUTCOMES))
    row_count: int = pa.Field(ge=0)


class People(Result):
    task: str
    wanted: int = pa.Field(ge=0)
    placed: int = pa.Field(ge=0)
    total: float = _optional()
    worst: float = _optional()
    credits: float = _optional()
    lottery: int = pa.Field(ge=1)


class Waitlist(Result):
    unit: str
    position: int = pa.Field(ge=1)
    task: str


class _Enrolment(pa.DataFrameModel):
    task: str
    slot: str = _optional()
    course: str
    part: str = _optional()
    section: str


class Enrolments(_Enrolment, Result):
    pass


class AlternativeEnrolments(_Enrolment, _OfSolution):
    pass


class Sections(Result):
    unit: str = pa.Field(unique=True)
    course: str
    section: str = _optional()
    slot: str = _optional()
    part: str = _optional()
    meets: str = _optional()


ADDED_TABLES: dict[str, type[Result]] = {
    "row_counts": RowCounts,
    "enrolments": Enrolments,
    "alternative_enrolments": AlternativeEnrolments,
    "sections": Sections,
    "people": People,
    "waitlist": Waitlist,
    "unfilled": Unfilled,
    "clashes": CourseClashes,
    "shortages": Shortages,
}
"""The tables that an older run has no file for. They are empty for it."""

RESULT_TABLES: dict[str, type[Result]] = {
    "runs": Runs,
    "solutions": Solutions,
    "assignments": Assignments,
    "alternatives": Alternatives,
    "loads": Loads,
    "blocking": Blocking,
    "unblocking": Unblocking,
    "repairs": Repairs,
    "changes": Changes,
    "findings": Findings,
    **ADDED_TABLES,
}

RUN_STATES = pl.Schema(
    {"run_id": pl.String, "dataset": pl.String, "date": pl.Date, "status": pl.String, "state": pl.String}
)
"""The list of runs at a destination. `state` is `current`, `replaced`, `withdrawn`, or in `NEVER_CURRENT`."""


@functools.cache
def columns_of(table: str) -> pl.Schema:
    """The columns of a result table, in order, with their Polars types."""
    columns = RESULT_TABLES[table].to_schema().columns
    return pl.Schema({name: column.dtype.type for name, column in columns.items()})
