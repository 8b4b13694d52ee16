"""Who moved between two plans."""

from dataclasses import replace

import polars as pl

from tasks.records import Results
from tasks.reshape.ids import as_known

_SEAT = ["task", "slot"]


def plan_of(assignments: pl.DataFrame, enrolments: pl.DataFrame | None) -> pl.DataFrame:
    """What a later plan is held against: task, slot and unit, and the list `sections` if there are any."""
    plan = assignments.select(*_SEAT, "unit")
    if enrolments is None or enrolments.is_empty():
        return plan
    sections = enrolments.group_by(*_SEAT, unit="course").agg(sections="section")
    return plan.join(sections, [*_SEAT, "unit"], "left", nulls_equal=True, maintain_order="left")


def changes_between(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """A row for each task in both plans whose unit differs; null stands for not placed.

    A student with several courses has a row for each course that was given up or gained, paired off. One
    who keeps a course has a row for each change of section, with the units as course/section.
    """
    changes = _differences(before, after)
    if "sections" in before.columns and "sections" in after.columns:
        kept = before.join(after, [*_SEAT, "unit"], nulls_equal=True)
        kept = kept.drop_nulls(["sections", "sections_right"]).with_row_index("kept")
        old, new = (
            kept.explode(name).select(task="kept", slot="slot", unit=pl.format("{}/{}", "unit", name))
            for name in ("sections", "sections_right")
        )
        within = _differences(old, new).with_columns(
            pl.lit(kept["task"]).gather(pl.col("task")).alias("task")
        )
        changes = pl.concat([changes, within]).sort(_SEAT, maintain_order=True)
    return changes


def _differences(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    shared = before.select(_SEAT).unique().join(after, _SEAT, "semi", nulls_equal=True)
    left, right = (
        plan.select(*_SEAT, "unit").drop_nulls("unit").join(shared, _SEAT, "semi", nulls_equal=True)
        for plan in (before, after)
    )
    lost, gained = _only_in(left, right, "from_unit"), _only_in(right, left, "to_unit")
    paired = lost.join(gained, [*_SEAT, "turn"], "full", nulls_equal=True, coalesce=True)
    return paired.sort(*_SEAT, "turn").select(*_SEAT, "from_unit", "to_unit")


def _only_in(plan: pl.DataFrame, other: pl.DataFrame, name: str) -> pl.DataFrame:
    alone = plan.join(other, [*_SEAT, "unit"], "anti", nulls_equal=True).sort("unit")
    return alone.with_columns(turn=pl.int_range(pl.len()).over(_SEAT)).rename({"unit": name})


def spelt_as(results: Results, other: Results) -> Results:
    """The results with their plan's e-mail addresses in the letter case that the other plan gives them."""
    known = other["assignments"]
    plan, enrolments = results["assignments"], results["enrolments"]
    tables = {
        "assignments": plan.with_columns(as_known(plan[name], known[name]) for name in ("task", "unit")),
        "enrolments": enrolments.with_columns(as_known(enrolments["task"], known["task"])),
    }
    return replace(results, tables={**results.tables, **tables})
