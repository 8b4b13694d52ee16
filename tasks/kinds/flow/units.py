"""The units of a flow model: whatever has seats. That is a course, a section of one, or either in one slot.

A frame of units has the columns of the input's units, and: `unit`, the label in `loads`; course, section,
slot, part, meets and credits; and from 0, course_index, config_index, part_index and parent_index.
"""

import polars as pl

from solvers.flow.problem import NONE
from tasks.kinds.unit_labels import in_each_slot, unit_labels
from tasks.lottery import draw_units
from tasks.meetings import describe_meetings, meetings_of_units
from tasks.positions import positions
from tasks.records import Validated

_OF_SECTIONS = ("section", "slot", "config", "part", "parent")


def plain_units(units: pl.DataFrame, seed: int) -> pl.DataFrame:
    """The units of the kind `tasks`, each a course of its own, in the order of the lottery."""
    blanks = {name: pl.lit(None, pl.String) for name in (*_OF_SECTIONS, "meets")}
    units = draw_units(units, "unit", seed).with_columns(
        course="unit", credits=pl.lit(None, pl.Float64), **blanks
    )
    index = pl.int_range(pl.len(), dtype=pl.Int32)
    return units.with_columns(course_index=index, config_index=index, part_index=index, parent_index=NONE)


def course_units(validated: Validated) -> pl.DataFrame:
    """The units of the kind `students`, by course in the order of the lottery, then by config and part."""
    courses, sections = validated.tables["courses"], validated.tables["sections"]
    order = draw_units(courses.select(pl.col("course").unique()), "course", validated.settings.seed)["course"]
    whole = courses.join(sections, "course", "anti").rename({"credits": "course_credits"})
    credits = courses.group_by("course").agg(course_credits=pl.col("credits").max())
    units = pl.concat([whole, sections.join(credits, "course", "left")], how="diagonal_relaxed")
    if validated.settings.capacity_per == "slot":
        units = in_each_slot(units, validated.tables["choices"])
    units = units.with_columns(course_index=positions(units["course"], order))
    units = units.sort("course_index", "slot", "config", "part", "section").with_columns(
        config_index=pl.struct("course", "slot", "config").rle_id().cast(pl.Int32),
        part_index=pl.struct("course", "slot", "config", "part").rle_id().cast(pl.Int32),
    )
    parents = units.drop_nulls("section").select("config_index", parent="section")
    parents = parents.with_columns(parent_index=units["section"].is_not_null().arg_true().cast(pl.Int32))
    units = units.join(parents, ["config_index", "parent"], "left", maintain_order="left")
    once = pl.when(is_in_first_part()).then("course_credits")
    units = units.with_columns(
        pl.col("parent_index").fill_null(NONE),
        credits=pl.coalesce(pl.col("credits") + once, "credits", once),
        unit=unit_labels(units),
        meets=describe_meetings(meetings_of_units(validated.tables["meetings"], units), units.height),
    )
    return units.drop("course_credits")


def is_in_first_part() -> pl.Expr:
    """Whoever takes a course has exactly one of these units, so they count its people once."""
    return pl.col("part_index") == pl.col("part_index").min().over("config_index")


def is_divided(units: pl.DataFrame) -> bool:
    """Whether any unit is less than a whole course."""
    return bool(units["section"].count() or units["slot"].count())


def options_in_units(choices: pl.DataFrame, units: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Turn choices of courses into options of units, and list the sections of each further part.

    `choices` has need, slot, course_index and section. The options keep its other columns, and gain unit.
    They lie in one part of each config: the one whose sections the need names, or else the one with the
    fewest seats, which makes the flow's bound tightest. The further parts have need, part_index and unit.
    """
    units = units.with_columns(seats=pl.col("max_capacity").cast(pl.Float64).sum().over("part_index"))
    units = units.with_row_index("index").select(
        *("course_index", "config_index", "part_index"),
        unit="index",
        unit_slot="slot",
        unit_section="section",
        tightest=pl.col("part_index").sort_by("seats", "part_index").first().over("config_index"),
    )
    options = choices.with_row_index("choice").join(units, "course_index")
    if units["unit_slot"].count():
        is_own = pl.col("unit_slot") == pl.col("slot")
        options = options.filter(is_own | (pl.col("unit_slot").is_null() & ~is_own.any().over("choice")))
    lead = pl.col("tightest")
    if choices["section"].count():
        is_named = pl.col("section") == pl.col("unit_section")
        options = options.filter(is_named | pl.col("section").is_null())
        options = options.sort(pl.col("section").is_null()).unique(["need", "unit"], keep="first")
        lead = pl.when(is_named).then("part_index").min().over("need", "config_index").fill_null(lead)
    options = options.filter(pl.col("part_index") == lead)
    taken = options.select("need", "config_index", lead="part_index").unique()
    further = taken.join(units, "config_index").filter(pl.col("part_index") != pl.col("lead"))
    return options.select(*choices.columns, "unit"), further.select("need", "part_index", "unit")
