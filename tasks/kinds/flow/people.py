"""How each person fared: the result table `people`, and what the summary says of the tie-breaks."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.arrays import Indices
from solvers.flow.measures import totals_of
from solvers.flow.problem import NONE
from solvers.flow.result import REJECTED, FlowResult
from tasks.kinds.flow.model import FlowModel
from tasks.scaling import unscaled
from tasks.words import listing


def person_ids(model: FlowModel) -> pl.Series:
    """The id of each of the problem's people."""
    return model.task_ids.gather(np.flatnonzero(np.diff(model.owner, prepend=NONE)))


def people_table(model: FlowModel, option: Indices) -> pl.DataFrame:
    """A row for everyone in the draw, also for those who want nothing."""
    problem, is_placed = model.problem, option >= 0
    level = np.where(option == REJECTED, problem.penalty, NONE)
    level[is_placed] = problem.dissatisfaction[option[is_placed]]
    worst = np.full(problem.num_people, NONE)
    np.maximum.at(worst, problem.person, np.where(problem.is_request, level, NONE))
    columns = {
        "task": person_ids(model),
        "wanted": problem.num_requests,
        "placed": np.bincount(problem.person[is_placed & problem.is_request], minlength=problem.num_people),
        "total": totals_of(problem, option) / model.scale,
        "worst": unscaled(pl.Series(worst).replace(NONE, None), model.scale),
    }
    people = pl.DataFrame(columns)
    if (credits := model.units["credits"]).count():
        earned = credits.fill_null(0).to_numpy()[problem.option_unit[option[is_placed]]]
        people = people.with_columns(
            credits=np.bincount(problem.person[is_placed], earned, len(worst)).round(6)
        )
    if model.drawn_ids is not None and len(model.drawn_ids) > people.height:
        people = model.drawn_ids.to_frame("task").join(people, "task", "left", maintain_order="left")
        people = people.with_columns(pl.exclude("task", "worst").fill_null(0))
    return people.with_row_index("lottery", offset=1).sort("task")


def tie_notes(model: FlowModel, result: FlowResult) -> Iterator[str]:
    """Say which tie-breaks are not proven, and if `carry_over` had nothing to go by."""
    if model.settings.carry_over and model.history is None:
        yield (
            "carry_over knows of no earlier night, so the lottery alone set the order. "
            "Outside a nightly run, name the last result folder as previous."
        )
    elif model.history is not None and not model.history["task"].is_in(person_ids(model).implode()).any():
        yield "The earlier nights have nobody in common with this one, so carry_over carried nothing over."
    if result.ties is None or result.ties.unproven is None:
        return
    names = {"counts": f"even numbers of {model.words.units}", "totals": "even personal totals"}
    if model.problem.num_requests.max() == 1:
        del names["counts"]
    names |= {"balance": "balance"} if model.goal.balance else {}
    names["lottery"] = "the lottery"
    first = list(names).index(result.ties.unproven) if result.ties.unproven in names else 0
    swaps = f", but no two {model.words.tasks} could swap to improve it" if result.ties.is_swap_free else ""
    unproven = listing([*names.values()][first:])
    yield f"The tie-break among equally good plans, by {unproven}, is not proven{swaps}."
