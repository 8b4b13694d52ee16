"""What would be a move from the previous plan: the loss of a course, or of one section of it."""

import numpy as np
import polars as pl

from solvers.arrays import Indices
from solvers.flow.problem import NONE
from tasks.kinds.flow.lists import TaskLists
from tasks.positions import positions
from tasks.records import Previous

_NEED = ["task", "slot"]


def move_arrays(
    previous: Previous | None, lists: TaskLists, units: pl.DataFrame, pinned_course: Indices | None
) -> dict[str, np.ndarray]:
    """Mark the tasks that the previous plan placed, and the options that would move them."""
    if previous is None or previous.history is not None:  # a night with carry_over is drawn afresh
        return {}
    before = previous.assignments.drop_nulls("unit")
    course = positions(before["unit"], units["course"].unique(maintain_order=True))
    sections = "sections" if "sections" in before.columns else pl.lit(None, pl.List(pl.String))
    before = before.select(*_NEED, course_index=course, old=sections)
    tasks = lists.tasks_frame()
    requests = _placed_requests(tasks.filter(~pl.col("is_follower")), before, pinned_course)
    tasks = pl.concat([requests, tasks.filter("is_follower").select(requests.columns)])

    options = lists.options_of(tasks, units)
    stays = options.join(before.explode("old"), [*_NEED, "course_index"], nulls_equal=True)
    is_whole = (pl.col("old").is_null() | pl.col("section").is_null()) & ~pl.col("is_follower")
    stays = stays.filter(is_whole | (pl.col("old") == pl.col("section")))
    was_placed = np.zeros(len(lists.owner), np.bool_)
    was_placed[requests["index"].to_numpy()] = was_placed[stays["index"].to_numpy()] = True
    is_move = lists.for_each_option(was_placed)
    is_move[stays["option"].to_numpy()] = False
    return {"was_placed": was_placed, "is_move": is_move}


def _placed_requests(
    requests: pl.DataFrame, before: pl.DataFrame, pinned_course: Indices | None
) -> pl.DataFrame:
    """A student has as many placed requests as old courses: those pinned to an old course, then free ones."""
    requests = requests.join(before.group_by(_NEED).len(), _NEED, nulls_equal=True)
    if pinned_course is not None:
        old = before.filter(pl.col("course_index") != NONE).with_columns(is_old=True)
        requests = requests.with_columns(course_index=pinned_course[requests["index"].to_numpy()])
        requests = requests.join(old, [*_NEED, "course_index"], "left", nulls_equal=True)
        requests = requests.sort(pl.col("is_old").is_null(), pl.col("course_index") != NONE, "index")
        requests = requests.with_columns(copy=pl.int_range(pl.len()).over(_NEED))
    return requests.filter(pl.col("copy") < pl.col("len")).select("index", *_NEED, "is_follower")
