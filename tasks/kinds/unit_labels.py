"""Which units a timetable has, and what `loads` calls them. This loads no solver."""

import polars as pl


def in_each_slot(units: pl.DataFrame, choices: pl.DataFrame) -> pl.DataFrame:
    """Repeat each unit that names no slot, for each slot in which its course is chosen and has no row.

    If each of those slots has a row, the unit serves none and is left out, with its minimum.
    """
    chosen = choices.select("course", "slot").drop_nulls().unique().join(units, ["course", "slot"], "anti")
    repeated = units.filter(pl.col("slot").is_null()).drop("slot").join(chosen, "course", "left")
    units = pl.concat([units.drop_nulls("slot"), repeated], how="diagonal")
    return units.filter(pl.col("slot").is_not_null() | (pl.col("slot").count().over("course") == 0))


def unit_labels(units: pl.DataFrame) -> pl.Series:
    """The shortest names that tell all units apart."""
    for names in ([pl.coalesce("section", "course"), "slot"], ["course", "section", "slot"]):
        label = units.select(label=pl.concat_str(names, separator="/", ignore_nulls=True))
        if label["label"].is_unique().all():
            return label["label"]
    numbered = pl.format("{} ({})", "label", pl.int_range(1, pl.len() + 1))  # ids that hold a slash
    return label.select(pl.when(pl.col("label").is_unique()).then("label").otherwise(numbered)).to_series()
