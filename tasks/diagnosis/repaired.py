"""Validated tables with the rows of `repairs` applied."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from schemas.settings import Settings
from tasks.diagnosis.new_options import with_new_options
from tasks.diagnosis.repairs import SCHEMA
from tasks.records import Validated

Tables = dict[str, pl.DataFrame]


def can_apply(validated: Validated, repairs: pl.DataFrame) -> bool:
    """Only a limit can be changed in `resources` and `machines`: nobody can make up a new agent's costs."""
    has_options = validated.kind in ("tasks", "students", "workers")
    return not repairs.is_empty() and (has_options or bool((repairs["change"] == "raise_limit").all()))


def apply_repairs(validated: Validated, repairs: pl.DataFrame) -> Validated:
    """`repairs` needs only the columns that its changes use."""
    repairs = pl.concat([pl.DataFrame(schema=SCHEMA), repairs], how="diagonal_relaxed")
    limits = dict(repairs.filter(change="raise_limit").select("setting", "amount").iter_rows())
    settings: Settings = validated.settings.model_copy(update=limits)
    tables = dict(validated.tables)
    for change, apply in _APPLY.items():
        if (rows := repairs.filter(change=change)).height:
            tables |= apply(tables, rows)
    if (rows := repairs.filter(change="allow")).height:
        tables |= with_new_options(tables, rows, settings)
    return replace(validated, tables=tables, settings=settings)


def _amounts(rows: pl.DataFrame, key: str, column: str) -> pl.Expr:
    """The amount for each id of `column`, 0 if it has none."""
    return pl.col(column).replace_strict(rows[key], rows["amount"].cast(pl.Int64), default=0)


def _units(tables: Tables) -> tuple[str, str]:
    return ("courses", "course") if "courses" in tables else ("units", "unit")


def _raise_capacity(tables: Tables, rows: pl.DataFrame) -> Tables:
    if "workers" in tables:
        return _call_in(tables["workers"], _amounts(rows, "unit", "worker"))
    name, column = _units(tables)
    return {
        name: tables[name].with_columns(pl.col("capacity", "max_capacity") + _amounts(rows, "unit", column))
    }


def _call_in(workers: pl.DataFrame, extra: pl.Expr) -> Tables:
    """An absent worker had no places at all, whatever `max_tasks` says."""
    most = pl.col("max_tasks")
    most = pl.when("available").then(most + extra).when(most < extra).then(extra).otherwise(most)
    return {"workers": workers.with_columns(max_tasks=most, available=pl.col("available") | (extra > 0))}


def _raise_pool(tables: Tables, rows: pl.DataFrame) -> Tables:
    return {"pools": tables["pools"].with_columns(pl.col("capacity") + _amounts(rows, "pool", "pool"))}


def _lower_minimum(tables: Tables, rows: pl.DataFrame) -> Tables:
    name, column = _units(tables)
    return {name: tables[name].with_columns(pl.col("min_load") - _amounts(rows, "unit", column))}


def _is_among(rows: pl.DataFrame) -> pl.Expr:
    return pl.struct("task", "unit").is_in(rows.select(pl.struct("task", "unit")).to_series().implode())


def _release(tables: Tables, rows: pl.DataFrame) -> Tables:
    return {"options": tables["options"].with_columns(group=pl.when(~_is_among(rows)).then("group"))}


def _drop_rule(tables: Tables, rows: pl.DataFrame) -> Tables:
    """A pair can be pinned in one slot and forbidden in another. Then the row of the pin has a slot."""
    is_forbid = pl.col("rule") == "forbid"
    slotless = _is_among(rows.filter(pl.col("slot").is_null()))
    is_dropped = (slotless & (is_forbid | ~is_forbid.any().over("task", "unit"))) | (
        _is_among(rows.drop_nulls("slot")) & ~is_forbid
    )
    return {"rules": tables["rules"].filter(~is_dropped)}


_APPLY: dict[str, Callable[[Tables, pl.DataFrame], Tables]] = {
    "raise_capacity": _raise_capacity,
    "raise_pool": _raise_pool,
    "lower_minimum": _lower_minimum,
    "release_from_group": _release,
    "drop_rule": _drop_rule,
}
