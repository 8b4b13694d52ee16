"""The rows that a repair adds to a table of pairs.

A new option is liked no better than any that its task listed, but is always within `max_worst`. A listed
option that was beyond `max_worst` is brought within it in the same way.
"""

import math

import polars as pl

from schemas.settings import Settings


def with_new_options(
    tables: dict[str, pl.DataFrame], rows: pl.DataFrame, settings: Settings
) -> dict[str, pl.DataFrame]:
    """The tables that change when these `allow` rows of `repairs` are made."""
    limit = math.inf if settings.max_worst is None else settings.max_worst
    if "times" in tables:
        new = _worst(rows.select("task", worker="unit"), tables["times"], ["task"], "time")
        return {"times": _put(tables["times"], new, ["task", "worker"], "time")}
    if "options" in tables:
        new = _worst(rows.select("task", "unit", cost=0.0), tables["options"], ["task"], "dissatisfaction")
        new = new.with_columns(pl.col("dissatisfaction").clip(upper_bound=limit))
        return {"options": _put(tables["options"], new, ["task", "unit"], "dissatisfaction")}
    choices = tables["choices"]
    new = _in_a_slot(rows.select("slot", student="task", course="unit"), choices)
    if choices["rank"].has_nulls():
        new, value = _scored(new, choices, limit), "score"
    else:
        new, value = _ranked(new, choices, settings, limit), "rank"
    rules = _with_slots_named(tables["rules"], choices, new)
    return {"choices": _put(choices, new, ["student", "course", "slot"], value), "rules": rules}


def _worst(new: pl.DataFrame, table: pl.DataFrame, owner: list[str], value: str) -> pl.DataFrame:
    """`new` with its owner's largest value, or the table's if the owner has none."""
    largest = table.group_by(owner).agg(pl.col(value).max())
    new = new.join(largest, owner, "left", nulls_equal=True, maintain_order="left")
    return new.with_columns(pl.col(value).fill_null(table.select(pl.col(value).max()).item() or 0.0))


def _put(table: pl.DataFrame, new: pl.DataFrame, key: list[str], value: str) -> pl.DataFrame:
    known = table.join(new.select(*key, _new=value), key, "left", nulls_equal=True, maintain_order="left")
    known = known.with_columns(pl.coalesce("_new", value).alias(value)).drop("_new")
    added = new.join(table, key, "anti", nulls_equal=True, maintain_order="left")
    return pl.concat([known, added], how="diagonal_relaxed")


def _scored(new: pl.DataFrame, choices: pl.DataFrame, limit: float) -> pl.DataFrame:
    new = _worst(new, choices.with_columns(-pl.col("score")), ["student", "slot"], "score")
    least = choices.select(pl.col("score").max()).item() - limit
    return new.with_columns(score=(0.0 - pl.col("score")).clip(lower_bound=least).round(6))


def _ranked(new: pl.DataFrame, choices: pl.DataFrame, settings: Settings, limit: float) -> pl.DataFrame:
    """The rank after the student's last, or the nearest one that has a cost within the limit."""
    new = _worst(new, choices, ["student", "slot"], "rank").with_columns(pl.col("rank").floor() + 1)
    if settings.rank_costs is None:
        return new.with_columns(
            pl.col("rank").clip(upper_bound=limit // 1 + 1 if limit < math.inf else limit)
        )
    within = [float(rank) for rank, cost in enumerate(settings.rank_costs, 1) if cost <= limit]
    nearest = [max((rank for rank in within if rank <= wanted), default=within[0]) for wanted in new["rank"]]
    return new.with_columns(rank=pl.Series(nearest))


def _in_a_slot(new: pl.DataFrame, choices: pl.DataFrame) -> pl.DataFrame:
    """A student who chose nothing has no slot yet, and gets one in which the course runs."""
    if choices["slot"].null_count() == choices.height:
        return new
    slots = choices.group_by("course").agg(pl.col("slot").min())
    slot = pl.col("course").replace_strict(slots["course"], slots["slot"], default=choices["slot"].min())
    return new.with_columns(pl.col("slot").fill_null(slot))


def _with_slots_named(rules: pl.DataFrame, choices: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A pin with no slot would become ambiguous once its course is listed in a second one."""
    listed = choices.join(new, ["student", "course"], "semi").unique(
        ["student", "course"], maintain_order=True
    )
    listed = listed.select(task="student", unit="course", rule=pl.lit("pin"), _listed="slot")
    rules = rules.join(listed, ["task", "unit", "rule"], "left", maintain_order="left")
    return rules.with_columns(pl.coalesce("slot", "_listed")).drop("_listed")
