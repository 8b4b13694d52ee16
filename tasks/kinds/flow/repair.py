"""Apply rows of `repairs` to the input tables: what the kinds with a table of pairs share.

A new option is liked no better than any that its task listed, but is always within `max_worst`. A listed
option that was beyond `max_worst` is brought within it in the same way.
"""

import polars as pl

from tasks.kinds import ApplyRepair, Tables
from tasks.records import Validated


def seat_repairs(units: str, key: str) -> dict[str, ApplyRepair]:
    """The repairs of capacities, pools and minimums, for a kind with this table of units and its id."""

    def raise_capacity(validated: Validated, rows: pl.DataFrame) -> Tables:
        raised = pl.col("capacity", "max_capacity") + amounts(rows, "unit", key)
        return {units: validated.tables[units].with_columns(raised)}

    def raise_pool(validated: Validated, rows: pl.DataFrame) -> Tables:
        raised = pl.col("capacity") + amounts(rows, "pool", "pool")
        return {"pools": validated.tables["pools"].with_columns(raised)}

    def lower_minimum(validated: Validated, rows: pl.DataFrame) -> Tables:
        return {units: validated.tables[units].with_columns(pl.col("min_load") - amounts(rows, "unit", key))}

    return {"raise_capacity": raise_capacity, "raise_pool": raise_pool, "lower_minimum": lower_minimum}


def drop_rule(validated: Validated, rows: pl.DataFrame) -> Tables:
    """Delete rules. If a pair is pinned in one slot and forbidden in another, a slot means the pin."""
    is_forbid = pl.col("rule") == "forbid"
    slotless = is_among(rows.filter(pl.col("slot").is_null()))
    is_dropped = (slotless & (is_forbid | ~is_forbid.any().over("task", "unit"))) | (
        is_among(rows.drop_nulls("slot")) & ~is_forbid
    )
    return {"rules": validated.tables["rules"].filter(~is_dropped)}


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
