"""Apply rows of `repairs` to the input tables: what the kinds with a table of pairs share.

A new option is liked no better than any that its task listed, but is always within `max_worst`. A listed
option that was beyond `max_worst` is brought within it in the same way.
"""

from collections.abc import Callable

import polars as pl

from tasks.kinds import ApplyRepair, Tables
from tasks.kinds.flow.units import course_units
from tasks.records import ROW, Validated

EditSeats = Callable[[Validated, pl.DataFrame, pl.Expr], Tables]
"""Edits the rows of the units that the rows of `repairs` name. The expression may use their `amount`."""


def seat_repairs(edit: EditSeats) -> dict[str, ApplyRepair]:
    """The repairs of capacities, minimums, size limits and pools, for a kind that edits its units so."""

    def of_units(expression: pl.Expr) -> ApplyRepair:
        return lambda validated, rows: edit(validated, rows, expression)

    def of_pools(column: str) -> ApplyRepair:
        return lambda validated, rows: {
            "pools": validated.tables["pools"].with_columns(pl.col(column) + amounts(rows, "pool", "pool"))
        }

    whole = pl.col("amount").cast(pl.Int64)
    return {
        "raise_capacity": of_units(pl.col("capacity", "max_capacity") + whole),
        "lower_minimum": of_units(pl.col("min_load") - whole),
        "raise_size_limit": of_units((pl.col("size_limit") + pl.col("amount")).round(6)),
        "raise_pool": of_pools("capacity"),
        "raise_max_open": of_pools("max_open"),
    }


def edit_rows(table: pl.DataFrame, rows: pl.DataFrame, key: list[str], expression: pl.Expr) -> pl.DataFrame:
    """Evaluate an expression on a table, with the `amount` of the row that has the same key, or else 0."""
    joined = table.join(rows.select(*key, "amount"), key, "left", nulls_equal=True, maintain_order="left")
    return joined.with_columns(pl.col("amount").fill_null(0)).with_columns(expression).drop("amount")


def edit_course_seats(validated: Validated, rows: pl.DataFrame, expression: pl.Expr) -> Tables:
    """Edit courses and sections. A course with seats for each slot first gets a row for each."""
    courses, units = (
        validated.tables["courses"],
        course_units(validated).select("unit", "course", "section", "slot"),
    )
    named, is_whole = units.join(rows.select("unit", "amount"), "unit"), pl.col("section").is_null()
    repeated = units.filter(is_whole).join(courses, ["course", "slot"], "anti", nulls_equal=True)
    repeated = repeated.join(named, "course", "semi").select(
        "course", each="slot", slot=pl.lit(None, pl.String)
    )
    courses = courses.join(
        repeated, ["course", "slot"], "left", nulls_equal=True, maintain_order="left_right"
    )
    courses = courses.with_columns(pl.coalesce("slot", "each")).drop("each")
    return {
        "courses": edit_rows(courses, named.filter(is_whole), ["course", "slot"], expression),
        "sections": edit_rows(validated.tables["sections"], named, ["course", "section"], expression),
    }


def rule_repairs(people: str, key: str, *units: str) -> dict[str, ApplyRepair]:
    """The repairs of rules, for a kind with this table of people and its id, and these tables of units."""

    def allow_closing(validated: Validated, _: pl.DataFrame) -> Tables:
        can_close = pl.col("can_close") | (pl.col("min_load") > 0)
        return {name: validated.tables[name].with_columns(can_close) for name in units}

    def drop_label(validated: Validated, rows: pl.DataFrame) -> Tables:
        table = validated.tables[people]
        for column, labels in rows.group_by("setting").agg("group").iter_rows():
            kept = pl.col(column).list.eval(pl.element().filter(~pl.element().is_in(labels)))
            table = table.with_columns(pl.when(kept.list.len() > 0).then(kept).alias(column))
        return {people: table}

    def loosen_person(validated: Validated, rows: pl.DataFrame) -> Tables:
        table = validated.tables[people]
        for (column,), own in rows.group_by("setting"):
            new = pl.col(key).replace_strict(
                own["task"], own["amount"], default=None, return_dtype=pl.Float64
            )
            table = table.with_columns(pl.coalesce(new.cast(table.schema[column]), column).alias(column))
        return {people: table}

    own = {"allow_closing": allow_closing, "drop_label": drop_label, "loosen_person": loosen_person}
    return own | {"drop_rule": drop_rule, "loosen_quota": _loosen_quota, "drop_busy": _drop_busy}


def drop_rule(validated: Validated, rows: pl.DataFrame) -> Tables:
    """Delete the rules of each pair: those of the sort in `setting`.

    Without one, if a pair is pinned in one slot and forbidden in another, a slot means the pin.
    """
    is_forbid, unsaid = pl.col("rule") == "forbid", rows.filter(pl.col("setting").is_null())
    slotless = is_among(unsaid.filter(pl.col("slot").is_null()))
    is_forbid_dropped = slotless | is_among(rows.filter(setting="forbid"))
    is_pin_dropped = (
        (slotless & ~is_forbid.any().over("task", "unit"))
        | is_among(unsaid.drop_nulls("slot"))
        | is_among(rows.filter(setting="pin"))
    )
    return {
        "rules": validated.tables["rules"].filter(
            ~pl.when(is_forbid).then(is_forbid_dropped).otherwise(is_pin_dropped)
        )
    }


def _loosen_quota(validated: Validated, rows: pl.DataFrame) -> Tables:
    quotas = validated.tables["quotas"]
    for row, bound, new in rows.select("group", "setting", "amount").iter_rows():
        value = pl.lit(new, pl.Float64).cast(quotas.schema[bound])
        quotas = quotas.with_columns(
            pl.when(pl.col(ROW) == int(row)).then(value).otherwise(bound).alias(bound)
        )
    return {
        "quotas": quotas.filter(
            pl.any_horizontal(pl.col("min", "max", "min_share", "max_share").is_not_null())
        )
    }


def _drop_busy(validated: Validated, rows: pl.DataFrame) -> Tables:
    dropped = rows.select(pl.col("group").str.split("|").cast(pl.List(pl.Int64)).alias(ROW), student="task")
    return {
        "busy": validated.tables["busy"].join(
            dropped.explode(ROW), ["student", ROW], "anti", maintain_order="left"
        )
    }


def amounts(rows: pl.DataFrame, key: str, column: str) -> pl.Expr:
    """The amount for each id of `column`, 0 if it has none."""
    return pl.col(column).replace_strict(rows[key], rows["amount"].cast(pl.Int64), default=0)


def is_among(rows: pl.DataFrame) -> pl.Expr:
    return pl.struct("task", "unit").is_in(rows.select(pl.struct("task", "unit")).to_series().implode())


def with_worst(new: pl.DataFrame, table: pl.DataFrame, owner: list[str], value: str) -> pl.DataFrame:
    """`new` with its owner's largest value, or the table's if the owner has none."""
    largest = table.group_by(owner).agg(pl.col(value).max())
    new = new.join(largest, owner, "left", nulls_equal=True, maintain_order="left")
    return new.with_columns(pl.col(value).fill_null(table.select(pl.col(value).max()).item() or 0.0))


def upsert(table: pl.DataFrame, new: pl.DataFrame, key: list[str], value: str) -> pl.DataFrame:
    """Set `value` in the rows of `table` that `new` has too, and add the other rows of `new`."""
    known = table.join(new.select(*key, _new=value), key, "left", nulls_equal=True, maintain_order="left")
    known = known.with_columns(pl.coalesce("_new", value).alias(value)).drop("_new")
    added = new.join(table, key, "anti", nulls_equal=True, maintain_order="left")
    return pl.concat([known, added], how="diagonal_relaxed")
