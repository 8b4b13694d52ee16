"""The warning that many students listed far fewer courses than the others, which a sum rewards."""

import polars as pl

from schemas.findings import has_errors
from tasks.reshape.state import TableState
from tasks.validate.tables import Tables
from tasks.words import count

USUAL = 0.75
"""The quantile of the lists' lengths that stands for a list filled in as asked."""

MANY, MANY_SHARE = 5, 0.1
"""So many short lists, and such a share of all, are a habit and no accident."""


def warn_of_short_lists(state: TableState, choices: pl.DataFrame, tables: Tables) -> None:
    """Warn if many lists offer at most half the usual number of courses for each that is needed."""
    settings, students = tables.settings, tables.frames.get("students")
    if settings.unranked is not None or has_errors(state.findings) or choices.is_empty():
        return
    lists = choices.group_by("student", "slot").agg(length=pl.col("course").n_unique())
    demand = pl.lit(1 if choices["slot"].count() else settings.demand)
    if students is not None and students["demand"].count():
        lists = lists.join(students.select("student", "demand"), "student", "left")
        demand = pl.col("demand").fill_null(demand)
    offered = lists.filter(demand > 0).select(pl.col("length") / demand).to_series()
    usual = offered.quantile(USUAL) or 0
    short = int((offered <= usual / 2).sum())
    if usual > 2 and short >= max(MANY, MANY_SHARE * len(offered)):
        state.add(
            "warning",
            f"{count(short, 'list')} of {len(offered):,} are at most half as long as is usual here. A short "
            "list leaves the plan fewer ways out, so it wins contested seats from longer ones. Ask everyone "
            "for as many choices, or set unranked.",
        )
