"""A Pandera model of each input table. A check's `error` is filled in from the row that fails it."""

from fractions import Fraction

import pandera.polars as pa
import polars as pl

from schemas.inputs.fields import added, optional, required
from schemas.settings import MAX_DEMAND, UNLIMITED

TASK = "job, item, order, work order, ticket, activity"
UNIT = "machine, worker, employee, resource, processor, team, agent, room, site"
STUDENT = (
    "pupil, learner, applicant, candidate, participant, respondent, person, bidder, reviewer, matric, "
    "élève, étudiant, schüler, matrikelnummer"
)
COURSE = (
    "project, module, class, elective, subject, workshop, seminar, topic, activity, submission, paper, "
    "cours, kurs"
)
WORKER = "employee, staff, staff member, technician, operator, person, crew member, engineer"
POOL = "supervisor, building, department, lecturer, teacher"
SEATS = (
    "seats, places, spaces, spots, cap, quota, size, class size, number of seats, number of places, "
    "no of seats, no of places, capacité, kapazität, plätze"
)
MOST_SEATS = (
    "max, maximum, limit, max seats, max places, max students, max size, max tasks, upper bound, "
    "max enrolment, max enrollment, enrolment limit, enrollment limit, enrollment cap"
)
RANK = "ranking, rang, rank order, choice number, choice rank, preference rank, pref rank, preference order"
FEWEST_SEATS = "min, minimum, minimum load, min capacity, min seats, min students, min size, minimum size"
RULE_WORDS = {"pin": "pinned, force, fix, fixed, must", "forbid": "forbidden, ban, never, exclude"}


class Options(pa.DataFrameModel):
    task: str = required("id", TASK)
    unit: str = required("id", UNIT)
    dissatisfaction: float = required("number", "regret, disutility", ge=0)
    cost: float = optional("number", "option cost", default=0.0, ge=0)
    group: str = optional("id", "incompatibility group")
    size: float = added("number", ge=0)


class Choices(pa.DataFrameModel):
    student: str = required("id", STUDENT)
    course: str = required("id", COURSE, "choice, option, unit", stand_in="section")
    rank: float = optional("rank", RANK, "choice, preference, priority", ge=1)
    score: float = optional("number", "rating, points, bid, utility", "preference, priority")
    slot: str = optional("id", "time slot")
    section: str = added("id")


class Priorities(pa.DataFrameModel):
    course: str = required("id", COURSE, f"unit, option, {UNIT}")
    student: str = required("id", STUDENT, f"task, {TASK}")
    rank: float = optional("rank", RANK, "choice, preference, priority", ge=1)
    score: float = optional("number", "rating, points, utility", "preference, priority")


class UnitPriorities(Priorities):
    course: str = required("id", f"unit, {UNIT}")
    student: str = required("id", f"task, {TASK}")


class Seats(pa.DataFrameModel):
    """What units, courses and sections have in common."""

    capacity: int = required("count", SEATS, MOST_SEATS, stand_in="max_capacity", is_limit=True, ge=0)
    max_capacity: int = optional(
        "count", "maximum capacity, hard capacity", stand_in="capacity", is_limit=True
    )
    overload_cost: list[float] = optional("steps", "overload costs", default=[0.0])
    min_load: int = optional("count", FEWEST_SEATS, default=0, ge=0)
    can_close: bool = optional("flag", "may close, closable, can cancel", default=False)
    pool: str = optional("id")
    size_limit: float = added("number", is_limit=True, ge=0)

    @pa.check("max_capacity", error="{max_capacity} is below the capacity of {capacity}, which it includes.")
    def holds_capacity(cls, table: pa.PolarsData) -> pl.LazyFrame:
        return table.lazyframe.select(pl.col("max_capacity") >= pl.col("capacity"))

    @pa.check(
        "min_load", error="The minimum of {min_load} is above the most that fit, {max_capacity}. Lower it."
    )
    def minimum_fits(cls, table: pa.PolarsData) -> pl.LazyFrame:
        return table.lazyframe.select(
            (pl.col("min_load") <= pl.col("max_capacity")) | (pl.col("min_load") == 0)
        )

    @pa.check("overload_cost", error="{overload_cost} is not allowed: a cost cannot be negative.")
    def costs_are_not_negative(cls, table: pa.PolarsData) -> pl.LazyFrame:
        return table.lazyframe.select(pl.col("overload_cost").list.min() >= 0)

    @pa.check("overload_cost", error="{overload_cost} falls. Each cost must be at least the one before it.")
    def costs_do_not_fall(cls, table: pa.PolarsData) -> pl.LazyFrame:
        return table.lazyframe.select(pl.col("overload_cost") == pl.col("overload_cost").list.sort())


class Units(Seats):
    unit: str = required("id", UNIT)


class When(pa.DataFrameModel):
    """When something takes place each week, or on a date. `meets` says it all in one cell."""

    days: str = added("text", "day, weekday, weekdays, day of week, day of the week, meeting days")
    date: str = added("text", "dates")
    start: str = added("text", "start time, starts, begin, begins, begin time, from")
    end: str = added("text", "end time, ends, finish, finish time, until, to")
    weeks: str = added("text", "week")
    meets: str = added(
        "text", "meeting, meetings, meeting time, meeting times, days and times, time, times, when, schedule"
    )


class Offerings(When, Seats):
    """What courses and sections have in common."""

    course: str = required("id", COURSE, "unit, option")
    section: str = added("id", "section number, section no, section code")
    part: str = added("id")
    parent: str = added("id", "parent section")
    config: str = added("id", "configuration")
    credits: float = added("number", "credit", ge=0)


class Courses(Offerings):
    slot: str = added("id")


class Sections(Offerings):
    section: str = required("id", "", "crn")


class Meetings(When):
    course: str = required("id", COURSE, stand_in="section")
    section: str = optional("id", "section number, section no, section code")
    slot: str = added("id")


class Busy(When):
    student: str = required("id", STUDENT)


class Quotas(pa.DataFrameModel):
    """`min` and `max` are counts or shares."""

    unit: str = optional("id", f"course, course id, {COURSE}")
    section: str = added("id")
    column: str = required("id", "attribute, field")
    value: str = required("id")
    min: str = optional("text", "minimum, at least")
    max: str = optional("text", "maximum, at most")


class Pools(pa.DataFrameModel):
    pool: str = required("id", POOL)
    capacity: int = required("count", SEATS, MOST_SEATS, is_limit=True, default=UNLIMITED, ge=0)
    max_open: int = added("count", is_limit=True, ge=0)


class TaskList(pa.DataFrameModel):
    task: str = required("id", TASK)


class People(pa.DataFrameModel):
    """What tasks and students have in common."""

    penalty: float = optional("number", "rejection penalty", ge=0)
    together: list[str] = added("labels")
    apart: list[str] = added("labels")
    priority: int = added("count", ge=0)
    size: float = added("number", ge=0)


class Tasks(People):
    task: str = required("id", TASK)


class Demands(pa.DataFrameModel):
    student: str = required("id", STUDENT)
    demand: int = optional("count", "courses needed, number of courses", ge=0, le=MAX_DEMAND)


class Students(People, Demands):
    min_demand: int = added("count", "minimum demand", ge=0, le=MAX_DEMAND)
    min_credits: float = added("number", "minimum credits", ge=0)
    max_credits: float = added("number", "maximum credits", is_limit=True, ge=0)


class Rules(pa.DataFrameModel):
    task: str = required("id", TASK)
    unit: str = required("id", UNIT)
    rule: str = required("word", "", "type, action, constraint", words=RULE_WORDS, isin=list(RULE_WORDS))
    slot: str = optional("id", "time slot")


class SectionRules(Rules):
    section: str = added("id")


class StudentRules(SectionRules):
    task: str = required("id", f"student, {STUDENT}")
    unit: str = required("id", f"course, {COURSE}", stand_in="section")


class WorkerRules(Rules):
    unit: str = required("id", f"worker, {WORKER}")


class Agents(pa.DataFrameModel):
    agent: str = required("id", f"worker, machine, unit, {WORKER}")
    base_cost: float = required("number", "normal cost", "cost", ge=0)
    rate: float = required("number", "compression rate", ge=0)
    max_resource: float = required("number", "maximum resource, resource limit", ge=0)
    resource_price: float = required("number", "resource cost", "price, unit price", ge=0)

    @pa.check(
        "max_resource",
        error="max_resource x rate ({max_resource} x {rate}) must be less than base_cost ({base_cost}), "
        "or the agent would work for nothing. Lower either, or raise base_cost.",
    )
    def cost_stays_positive(cls, table: pa.PolarsData) -> pl.LazyFrame:
        rows = table.lazyframe.select("max_resource", "rate", "base_cost").collect().iter_rows()
        exact = ([Fraction(repr(number)) for number in row] if None not in row else [0, 0, 1] for row in rows)
        return (
            pl.Series([most * rate < base for most, rate, base in exact], dtype=pl.Boolean).to_frame().lazy()
        )


class WeightedTasks(TaskList):
    weight: float = required("number", "", "importance, volume, size", ge=0)


class Jobs(pa.DataFrameModel):
    """`release` and `due` are both numbers or both dates: see `Table.schema_of`."""

    job: str = required("id", "task, order, work order, item, batch")
    work: float = required(
        "duration", "duration, processing time, workload, work content", "time, size", ge=0
    )
    release: float = required("instant", "release date, release time, released, ready, earliest start")
    due: float = required("instant", "due date, due time, due by, deadline")


class Machines(pa.DataFrameModel):
    machine: str = required("id", "unit, line, processor, station, equipment")
    speed: float = required("number", "", "rate, throughput", gt=0)
