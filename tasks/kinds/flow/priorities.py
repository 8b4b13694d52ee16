"""The units' own view of people. Their dissatisfaction adds to the cost of each option."""

from dataclasses import replace

import numpy as np
import polars as pl

from tasks.kinds.flow.lists import TaskLists
from tasks.scaling import scaled


def priority_costs(priorities: pl.DataFrame) -> pl.DataFrame:
    """Each course's dissatisfaction with the students that it lists (`cost`), and with the `others`."""
    if priorities["rank"].has_nulls():
        cost = pl.col("score").max() - pl.col("score")
        others = cost.max()
    else:
        cost = pl.col("rank") - 1
        others = cost.max().over("course") + 1
    return priorities.select("course", task="student", cost=cost.round(6), others=others.round(6))


def with_priorities(lists: TaskLists, priorities: pl.DataFrame, units: pl.DataFrame, scale: int) -> TaskLists:
    """Add the costs that `priority_costs` gave. A course counts once, however many parts it has."""
    if priorities.is_empty():
        return lists
    task = lists.for_each_option(np.arange(len(lists.owner)))
    options = pl.DataFrame(
        {"task": lists.task_ids.gather(task), "course": units["course"].gather(lists.option_unit)}
    )
    options = options.join(priorities.drop("others"), ["task", "course"], "left", maintain_order="left")
    options = options.join(
        priorities.select("course", "others").unique(), "course", "left", maintain_order="left"
    )
    cost = (
        scaled(options.select(pl.coalesce("cost", "others", 0.0)).to_series(), scale)
        * ~lists.is_follower[task]
    )
    return replace(lists, option_cost=lists.option_cost + cost)
