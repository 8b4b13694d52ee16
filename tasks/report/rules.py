"""How the plan stands to each rule in force, as the report's tables. Each is worked out from the results."""

from collections.abc import Iterator

import polars as pl

from tasks.records import Results
from tasks.report.seats import id_with_name, people_input, roster, seats
from tasks.report.summary import natural, words_of
from tasks.words import amount


def rule_tables(results: Results) -> Iterator[tuple[str, pl.DataFrame]]:
    """A title and a table for each rule that is in force."""
    words, people, inputs = words_of(results), people_input(results), results.inputs
    for column, title in (("together", "Teams"), ("apart", "Kept apart")):
        if column in people.columns and people[column].count():
            yield (
                title,
                _labelled(people.with_columns(who=id_with_name(results)), column, seats(results)).rename(
                    {"who": f"{words.tasks} and their {words.units}"}
                ),
            )
    if len(inputs.get("quotas", ())):
        yield (
            "Quotas",
            _quotas(inputs["quotas"], roster(results), seats(results)).rename({"place": f"at {words.unit}"}),
        )
    if "max_open" in (pools := inputs.get("pools", pl.DataFrame())).columns and pools["max_open"].count():
        used = results["loads"].group_by("pool").agg(used=(pl.col("load") > 0).sum())
        pools = pools.drop_nulls("max_open").join(used, "pool").sort(natural("pool"))
        yield (
            f"Open {words.units}",
            pools.select("pool", pl.col("used").alias("in use"), pl.col("max_open").alias("at most")),
        )
    if (limits := _size_limits(results)).height:
        yield (
            "Sizes",
            limits.rename({"unit": f"on {words.unit}", "busy_time": "sum of sizes", "size_limit": "at most"}),
        )
    if "min_credits" in people.columns and people["min_credits"].count() + people["max_credits"].count():
        earned = results["people"].select("task", "credits").join(people, "task").sort(natural("task"))
        yield (
            "Credits",
            earned.select(
                id_with_name(results).alias("who"), "credits", least="min_credits", most="max_credits"
            ),
        )


def _labelled(people: pl.DataFrame, column: str, taken: pl.DataFrame) -> pl.DataFrame:
    """For each label, its people by where they went, such as "Ada, Bo: Chess; Cy: Art"."""
    where = taken.group_by("task").agg(where=pl.col("unit").sort().str.join(", "))
    members = (
        people.select("task", "who", label=column).explode("label").drop_nulls().join(where, "task", "left")
    )
    alike = members.group_by("label", pl.col("where").fill_null("not placed")).agg(
        pl.col("who").sort().str.join(", ")
    )
    return (
        alike.group_by("label")
        .agg(who=pl.format("{}: {}", "who", "where").sort().str.join("; "))
        .sort(natural("label"))
    )


def _quotas(quotas: pl.DataFrame, traits: pl.DataFrame, taken: pl.DataFrame) -> pl.DataFrame:
    """For each quota and each unit in use that it covers: the rule, and what the plan has."""
    parts = []
    for (column, value), rules in quotas.group_by("column", "value", maintain_order=True):
        has = traits.select("task", has=traits[str(column)].str.split("|").list.contains(str(value)))
        inside = taken.join(has, "task", "left")
        for rule in rules.iter_rows(named=True):
            own = inside if rule["unit"] is None else inside.filter(course=rule["unit"])
            own = own if rule["section"] is None else own.filter(section=rule["section"])
            is_whole = rule["unit"] is not None and rule["section"] is None and own["section"].count()
            own = own.select("task", "has", place="course" if is_whole else "unit").unique()
            counts = own.group_by("place").agg(has=pl.format("{} of {}", pl.col("has").sum(), pl.len()))
            parts.append(
                counts.select("place", who=pl.lit(f"{column} {value}"), rule=pl.lit(_bounds(rule)), has="has")
            )
    return pl.concat(parts).sort(natural("place"), maintain_order=True).rename({"has": "in the plan"})


def _bounds(quota: dict[str, float | None]) -> str:
    sides = {"min": "at least", "max": "at most"}
    counts = [f"{word} {amount(most)}" for key, word in sides.items() if (most := quota[key]) is not None]
    shares = [
        f"{word} {amount(100 * most)}%"
        for key, word in sides.items()
        if (most := quota[f"{key}_share"]) is not None
    ]
    return ", ".join(counts + shares)


def _size_limits(results: Results) -> pl.DataFrame:
    given = [
        results.inputs.get(name, pl.DataFrame()).rename({"unit": "course"}, strict=False)
        for name in ("sections", "courses", "units")
    ]
    given = [table.drop_nulls("size_limit") for table in given if "size_limit" in table.columns]
    if not any(map(len, given)):
        return pl.DataFrame()
    blank = pl.DataFrame(schema=dict.fromkeys(("course", "section", "slot"), pl.String))
    limits = pl.concat([blank, *given], how="diagonal_relaxed").select(*blank.columns, "size_limit")
    units = (
        results["sections"]
        if results["sections"].height
        else pl.concat([blank, results["loads"].select("unit", course="unit")], how="diagonal")
    )
    found = units.join(limits, ["course", "section"], nulls_equal=True)
    found = found.filter(pl.col("slot_right").is_null() | (pl.col("slot_right") == pl.col("slot")))
    found = (
        found.sort("slot_right", nulls_last=True).unique("unit", keep="first").join(results["loads"], "unit")
    )
    return found.select("unit", "busy_time", "size_limit").sort(natural("unit"))
