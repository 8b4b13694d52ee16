"""Which seats each plan takes: a unit's or a course's, or those of its sections or of one slot."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from tasks.kinds.checks import ListedPlan, Plans, require
from tasks.records import Validated

PLACE = ["course", "section", "slot"]


def divided_seats(validated: Validated) -> pl.DataFrame | None:
    """The input's row for each section, course, or either in one slot. None if all are whole courses."""
    courses, sections, choices = (validated.tables[name] for name in ("courses", "sections", "choices"))
    is_per_slot = validated.settings.capacity_per == "slot" and choices["slot"].count() > 0
    if not (len(sections) or courses["slot"].count() or is_per_slot):
        return None
    seats = pl.concat([courses.join(sections, "course", "anti").drop("credits"), sections], how="diagonal")
    if not is_per_slot:
        return seats
    lacking = choices.select("course", "slot").unique().join(seats, ["course", "slot"], "anti")
    anew = seats.filter(pl.col("slot").is_null()).drop("slot").join(lacking, "course", "left")
    in_slots = seats.drop_nulls("slot")
    anew = anew.filter(pl.col("slot").is_not_null() | ~pl.col("course").is_in(in_slots["course"].implode()))
    return pl.concat([in_slots, anew], how="diagonal")


class Seating:
    """The seats that the rows of `plans` take. Making this checks that each course is taken whole.

    `seats` are the input's rows that have seats, numbered as `seat`, and `loads` the outcome's for each.
    """

    def __init__(self, plans: Plans, divided: pl.DataFrame | None) -> None:
        self.plans, self.is_divided = plans, divided is not None
        if divided is None:
            self.seats, self.loads = plans.units.rename({"unit_index": "seat"}), plans.loads
            return
        self.seats, tables = divided.with_row_index("seat"), plans.outcome.tables
        require(
            "sections" in tables and len(tables["sections"]) == len(divided), "a section or a slot is lost"
        )
        labels = divided.select(PLACE).join(
            tables["sections"], PLACE, "left", nulls_equal=True, maintain_order="left"
        )
        self.loads = labels.select("unit").join(tables["loads"], "unit", "left", maintain_order="left")
        require(not self.loads["load"].has_nulls(), "a section or a slot is lost")
        self._check_whole_courses()
        for stated, _, load in self:
            require(not stated["chosen"] or load == self.loads["load"].to_numpy(), "a load is misreported")

    def __iter__(self) -> Iterator[ListedPlan]:
        """Each plan, with the load of each of `seats`."""
        for plan in self.plans:
            if self.is_divided:
                load = np.bincount(self.of(plan.rows)["seat"].to_numpy(), minlength=self.seats.height)
                plan = plan._replace(load=load)
            yield plan

    def of(self, rows: np.ndarray) -> pl.DataFrame:
        """The part of `taken` that belongs to these rows of `plans`."""
        is_in = np.zeros(self.plans.rows.height, np.bool_)
        is_in[rows] = True
        return self.taken.filter(is_in[self.taken["row"].to_numpy()])

    @cached_property
    def taken(self) -> pl.DataFrame:
        """A row for each seat that a `row` of `plans` takes: task, slot, course, section, seat, seat_slot."""
        rows, tables = self.plans.rows, self.plans.outcome.tables
        blank = pl.lit(None, pl.String)
        if not self.is_divided:
            rows = rows.select(
                "task", "slot", course="unit", seat="unit_index", section=blank, seat_slot=blank
            )
            return rows.with_row_index("row").drop_nulls("course")
        key = ["solution", "task", "slot", "course"]
        types = {"solution": pl.Int64, **dict.fromkeys(["task", "slot", "course", "section"], pl.String)}
        listed = [tables[name] for name in ("enrolments", "alternative_enrolments") if name in tables]
        sections = pl.concat([pl.DataFrame(schema=types), *listed], how="diagonal_relaxed").select(
            list(types)
        )
        solution = pl.col("solution") if "solution" in rows.columns else pl.lit(None)
        rows = rows.select("task", "slot", solution=solution.cast(pl.Int64), course="unit")
        taken = rows.with_row_index("row").drop_nulls("course").join(sections, key, "left", nulls_equal=True)
        require(taken["section"].count() == sections.height, "a section is taken without its course")
        seats = self.seats.select(*PLACE, "seat", seat_slot="slot")
        taken = taken.join(seats, PLACE, "left", nulls_equal=True)
        for_any_slot = seats.filter(pl.col("slot").is_null()).select("course", "section", other="seat")
        taken = taken.join(for_any_slot, ["course", "section"], "left", nulls_equal=True)
        taken = taken.with_columns(pl.coalesce("seat", "other")).drop("other", "solution")
        require(not taken["seat"].has_nulls(), "a course is given with no section, or where it has no seats")
        return taken

    def _check_whole_courses(self) -> None:
        config = ["course", "slot", "config"]
        seats = self.seats.select(
            "seat", "config", "part", "parent", parts=pl.col("part").n_unique().over(config)
        )
        taken = self.taken.join(seats, "seat")
        is_whole = (pl.col("config").n_unique() == 1) & (pl.col("part").n_unique() == pl.len())
        rows = taken.group_by("row").agg(is_whole=is_whole & (pl.col("parts").first() == pl.len()))
        require(rows["is_whole"].all(), "a course is not taken as one section of each part of one config")
        children = taken.drop_nulls("parent").select("row", section="parent")
        require(children.join(taken, ["row", "section"], "anti").is_empty(), "a section lacks its parent")
