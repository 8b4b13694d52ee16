"""Find the units, people and rules that a planner names, in a validated input."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.findings import InvalidInputError
from schemas.inputs import KINDS, Table, main_table
from tasks.kinds.unit_labels import in_each_slot, unit_labels
from tasks.records import Validated
from tasks.words import MAX_CANDIDATES, did_you_mean, quoted

_BLANK = pl.lit(None, pl.String)


class UnknownIdError(InvalidInputError):
    """The input has no such task or unit."""


@dataclass(frozen=True, eq=False)
class Target:
    """A whole course, unit or worker; or one section or slot of a course."""

    label: str
    unit: str  # as rules name it
    section: str | None
    slot: str | None
    rows: pl.DataFrame  # its units, as `all_units` gives them
    siblings: pl.DataFrame  # those of the whole course


def listing_table(validated: Validated, column: str) -> Table:
    """The table that lists the tasks or the units of the rules."""
    tables = KINDS[str(validated.kind)]
    return tables[tables["rules"].refers[column]]


def all_units(validated: Validated) -> pl.DataFrame:
    """The row behind each unit of `loads`, with its `label`, its `whole` unit, its section and its slot."""
    table, tables = listing_table(validated, "unit"), validated.tables
    units = tables[table.name].with_columns(whole=table.key[0])
    if table.stand_in != "sections":
        return units.with_columns(label="whole", section=_BLANK, slot=_BLANK, has_row=True)
    sections = tables["sections"].with_columns(whole="course")
    units = pl.concat([units.join(sections, "course", "anti"), sections], how="diagonal_relaxed")
    units = units.with_columns(has_row=pl.col("slot").is_not_null() | pl.col("section").is_not_null())
    if validated.settings.capacity_per == "slot":
        units = in_each_slot(units, tables["choices"])
    units = units.with_columns(label=unit_labels(units), has_row=pl.col("has_row") | pl.col("slot").is_null())
    is_plain = pl.col("label").str.ends_with(pl.coalesce("slot", "section", "course"))  # and not numbered
    return units.with_columns(label=pl.when(is_plain).then("label")).sort("whole", "slot", "section")


def find_unit(validated: Validated, name: str) -> Target:
    units = all_units(validated)
    rows = units.filter(label=name)
    if rows.is_empty():
        rows = units.filter(whole=name)
        if rows.is_empty():
            raise _unknown(validated.words.unit, name, pl.concat([units["label"], units["whole"]]))
        return Target(name, name, None, None, rows, rows)
    row = rows.row(0, named=True)
    return Target(name, row["whole"], row["section"], row["slot"], rows, units.filter(whole=row["whole"]))


def find_task(validated: Validated, name: str) -> dict[str, Any]:
    """The task's row of its roster."""
    table = listing_table(validated, "task")
    ids = validated.tables[table.name][table.key[0]]
    if (place := ids.index_of(name)) is None:
        raise _unknown(validated.words.task, name, ids)
    return validated.tables[table.name].row(place, named=True)


def _unknown(noun: str, name: str, ids: pl.Series) -> UnknownIdError:
    hint = did_you_mean(name, ids.drop_nulls().head(MAX_CANDIDATES).to_list())
    return UnknownIdError(f"There is no {noun} {quoted(name)}.{hint}")


def pair_columns(validated: Validated) -> dict[str, str]:
    """What the main table calls the task and the unit."""
    names = {listed_in: name for name, listed_in in main_table(str(validated.kind)).refers.items()}
    return {column: names[listing_table(validated, column).name] for column in ("task", "unit")}


def pairs_of(validated: Validated) -> pl.DataFrame:
    """The main table, with the columns task, unit, slot and section."""
    pairs = validated.tables[main_table(str(validated.kind)).name]
    return _with_slot_and_section(pairs.with_columns(**pair_columns(validated)))


def rules_of(validated: Validated) -> pl.DataFrame:
    """The rules, each with the slot that it is for as `in_slot`: a pin may leave that to the choices."""
    rules = _with_slot_and_section(validated.tables["rules"])
    pairs = pairs_of(validated).join(rules, ["task", "unit"], "semi")
    listed = pairs.group_by("task", "unit").agg(listed=pl.col("slot").first())
    rules = rules.join(listed, ["task", "unit"], "left", maintain_order="left")
    return rules.with_columns(in_slot=pl.coalesce("slot", pl.when(rule="pin").then("listed")))


def _with_slot_and_section(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(_BLANK.alias(name) for name in ("slot", "section") if name not in frame.columns)
