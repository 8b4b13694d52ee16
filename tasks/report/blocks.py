"""A picture of each block: who competes for what, and how many are left over."""

from typing import Any

import polars as pl

from tasks.records import Results
from tasks.report.summary import notes, words_of
from tasks.words import Words, count

MOST_BLOCKS = 12
MOST_NODES = 14


def block_pictures(results: Results) -> list[dict[str, Any]]:
    """The largest blocks. One that strands tasks has `links`; one of unmet minimums has `minimums`."""
    blocking = results["blocking"]
    blocks = blocking.unique("block").sort("shortfall", "block", descending=[True, False], nulls_last=True)
    return [
        _picture(results, blocking.filter(block=block), text)
        for block, text in blocks.head(MOST_BLOCKS).select("block", "text").iter_rows()
    ]


def _picture(results: Results, members: pl.DataFrame, text: str | None) -> dict[str, Any]:
    def ids(role: str) -> pl.Series:
        return members.filter(role=role)["id"].implode()

    placed = results["assignments"].filter(pl.col("task").is_in(ids("task")))
    units = results["loads"].filter(pl.col("unit").is_in(ids("unit")))
    is_short = (units["load"] < units["min_load"]).any()
    minimums = units.sort(pl.col("load") - pl.col("min_load")).head(MOST_NODES)
    return {
        "block": members["block"][0],
        "shortfall": members["shortfall"][0],
        "text": next((note for note in notes(results) if text and note.startswith(text)), text),
        "minimums": minimums.select("unit", "load", "min_load").rows() if is_short else None,
        "links": None if is_short else _links(placed, _labels(results, ids("pool")), words_of(results)),
    }


def _labels(results: Results, full_pools: pl.Series) -> pl.DataFrame:
    """What each unit is called in a picture: its pool if that is what is full, with the seats taken."""
    loads = results["loads"]
    own = pl.format("{}: {} of {}", "unit", "load", "max_capacity").fill_null(pl.col("unit"))
    shared = pl.format("Pool {}: full at {}", "pool", pl.col("load").sum().over("pool"))
    return loads.select("unit", label=pl.when(pl.col("pool").is_in(full_pools)).then(shared).otherwise(own))


def _links(placed: pl.DataFrame, labels: pl.DataFrame, words: Words) -> list[tuple[str, str | None, int]]:
    """From the tasks, one by one if they are few, to where they are; None stands for nowhere."""
    if (people := placed["task"].n_unique()) > MOST_NODES:
        placed = placed.with_columns(task=pl.lit(count(people, words.task)))
    placed = placed.join(labels, "unit", "left")
    busiest = placed["label"].drop_nulls().value_counts().sort("count", "label", descending=[True, False])
    rest = busiest["label"].slice(MOST_NODES).implode()
    label = pl.when(pl.col("label").is_in(rest)).then(pl.lit(f"Other {words.unit}s")).otherwise("label")
    return placed.group_by("task", label=label).len().sort("task", "label").rows()
