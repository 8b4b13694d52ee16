"""The part of a crew's diagnosis that is about `max_time`: blocks in the user's words, and overtime."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from solvers.arrays import Integers, Mask
from solvers.flow.problem import NONE
from solvers.search import Search
from solvers.workers import WorkersResult
from solvers.workers.conflicts import Conflict, ConflictFinder, least_overtime
from tasks.clock import DayClock
from tasks.kinds import Diagnosis, Tables
from tasks.kinds.workers.model import WorkersModel
from tasks.scaling import rounded_up
from tasks.words import amount, count, listing

CONFLICT_SHARE = 0.5  # of the time; the rest is for the repair
BLOCKS_TOLD = 5  # in the notes, which are read in a terminal; the table blocking has them all


def diagnose_hours(
    model: WorkersModel,
    result: WorkersResult,
    is_coverable: Mask,
    repaired: WorkersModel,
    diagnosis: Diagnosis,
    search: Search,
) -> Diagnosis:
    """Add to a diagnosis. But for hours, the coverable tasks could all be done, as could `repaired`."""
    search.on_progress("Finding whose hours do not suffice", None)
    bars, tables, notes = _bars(model), dict(diagnosis.tables), list(diagnosis.notes)
    finder = ConflictFinder(model.listed, list(bars.values()), search.share(CONFLICT_SHARE))
    is_left_out = result.partial.worker == model.listed.num_workers if result.partial else ~is_coverable
    first = tables["blocking"]["block"].n_unique() + 1 if "blocking" in tables else 1
    for number, conflict in enumerate(finder.conflicts(np.flatnonzero(is_coverable))):
        text = _describe(model, conflict, bars)
        shortfall = max(1, int(is_left_out[conflict.tasks].sum()))
        facts: dict[str, Any] = {
            "block": first + number,
            "shortfall": shortfall,
            "cause": pl.lit("max_time"),
            "text": pl.lit(text),
        }
        _append(tables, "blocking", _members(model, conflict).with_columns(**facts))
        notes += [text] * (number < BLOCKS_TOLD)

    overtime, is_least = least_overtime(repaired.problem, search)
    if overtime is not None and overtime.any():
        _append(tables, "repairs", _overtime_rows(repaired, overtime))
        if not is_least:
            notes.append("The repair works, but one with less overtime may exist.")
    return replace(diagnosis, tables=tables, notes=tuple(notes))


def _append(tables: Tables, name: str, rows: pl.DataFrame) -> None:
    tables[name] = pl.concat([tables[name], rows], how="diagonal_relaxed") if name in tables else rows


def _bars(model: WorkersModel) -> dict[str, Integers]:
    """Each pin and forbid, as a sentence, with the options that it rules out."""
    listed, bars = model.listed, {}

    def pair(option: int) -> tuple[str, str]:
        return model.task_ids[int(listed.option_task[option])], model.unit_ids[
            int(listed.option_worker[option])
        ]

    for task in np.flatnonzero(model.pin != NONE):
        own = np.arange(listed.option_start[task], listed.option_start[task + 1])
        bars["A rule pins {} to {}.".format(*pair(model.pin[task]))] = own[own != model.pin[task]]
    for option in np.flatnonzero(model.is_forbidden).tolist():
        bars["A rule forbids {} to {}.".format(*pair(option))] = np.array([option])
    return bars


def _members(model: WorkersModel, conflict: Conflict) -> pl.DataFrame:
    tasks = model.task_ids.gather(conflict.tasks).sort().to_frame("id")
    units = model.unit_ids.filter(conflict.has_max_time | conflict.has_max_tasks).sort().to_frame("id")
    members = tasks.with_columns(role=pl.lit("task")), units.with_columns(role=pl.lit("unit"), unit="id")
    return pl.concat(members, how="diagonal")


def _describe(model: WorkersModel, conflict: Conflict, bars: Mapping[str, Integers]) -> str:
    listed, words = model.listed, model.validated.words
    assert listed.max_time is not None
    names = sorted(model.task_ids.gather(conflict.tasks))
    who = names[0] if len(names) == 1 else f"{count(len(names), words.task)} ({listing(names)})"
    length = DayClock.of(model.validated.tables).length
    hours = listed.max_time[conflict.has_max_time]
    limits = zip(model.unit_ids.filter(conflict.has_max_time), hours / model.scale, strict=True)
    whose = listing([f"{name} ({length(limit)})" for name, limit in sorted(limits)])
    text = f"{who} cannot be fitted into the max_time of {whose}"

    is_kept = conflict.has_max_time[listed.option_worker] & np.isin(listed.option_task, conflict.tasks)
    for options in compress(bars.values(), conflict.has_bar):
        is_kept[options] = False
    shortest = pl.DataFrame({"task": listed.option_task[is_kept], "time": listed.time[is_kept]})
    needed = int(shortest.group_by("task").min()["time"].sum())
    has_other_help = (conflict.has_max_tasks & ~conflict.has_max_time & (listed.max_tasks > 0)).any()
    if len(names) == 1 and shortest["time"].n_unique() > 1:
        times = zip(model.unit_ids.gather(listed.option_worker[is_kept]), shortest["time"], strict=True)
        text += (
            f": it takes {listing([f'{name} {length(time / model.scale)}' for name, time in sorted(times)])}"
        )
    elif len(names) == 1:
        text += f": it takes at least {length(needed / model.scale)}"
    elif needed > hours.sum() and not has_other_help:
        given = length(int(hours.sum()) / model.scale)
        text += f": they take at least {length(needed / model.scale)} in all, and that allows {given}"
    others = [*_count_limits(model, conflict), *compress(bars, conflict.has_bar)]
    ending = [] if conflict.is_minimal else ["Time ran out before each of these was shown to matter."]
    alone = f"No other {words.unit} can do {'it' if len(names) == 1 else 'them'}."
    return " ".join([f"{text}.", *(others or [alone]), *ending])


def _count_limits(model: WorkersModel, conflict: Conflict) -> Iterator[str]:
    names = model.unit_ids.filter(conflict.has_max_tasks)
    roster = model.validated.tables["workers"].filter(pl.col("worker").is_in(names.implode())).sort("worker")
    for name, is_available, most in roster.select("worker", "available", "max_tasks").iter_rows():
        if not is_available:
            yield f"{name} is not available."
        elif model.goal.objective == "bottleneck" and most != 0:
            yield f"{name} takes one {model.validated.words.task}."
        else:
            yield f"{name} has a max_tasks of {most:,}."


def _overtime_rows(model: WorkersModel, overtime: Integers) -> pl.DataFrame:
    hours = dict(model.validated.tables["workers"].select("worker", "max_time").iter_rows())
    rows, length = [], DayClock.of(model.validated.tables).length
    for name, time in sorted(zip(model.unit_ids, overtime.tolist(), strict=True)):
        if extra := rounded_up(time, model.scale):
            text = f"Raise max_time of {name} from {amount(hours[name])} to {length(hours[name] + extra)}."
            rows.append({"change": "raise_max_time", "unit": name, "amount": extra, "text": text})
    return pl.DataFrame(rows)
