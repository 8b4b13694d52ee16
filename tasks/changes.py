"""Who moved between two plans."""

import polars as pl

_SEAT = ["task", "slot"]


def changes_between(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """A row for each task in both `assignments` tables whose unit differs; null stands for not placed.

    A student with several courses has a row for each course that was given up or gained, paired off.
    """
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
