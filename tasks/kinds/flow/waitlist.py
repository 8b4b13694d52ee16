"""The result table `waitlist`: for each full unit, who would rather have it and could take a seat there.

A wish is a request that would give up what it has for a config of a better course. It has a row for each
unit that it might take, in each part of that config. `given` is the course that it gives up, or NONE.
"""

import functools
from collections import defaultdict
from typing import TypeVar

import numpy as np
import polars as pl

from solvers.arrays import Indices, Mask
from solvers.flow.measures import loads_of, pool_loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import REJECTED
from solvers.flow.rules.people import Apart, Together
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment
from solvers.flow.rules.units import Sizes
from solvers.flow.ties.standing import wishes_of
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.people import person_ids

Rule = TypeVar("Rule")

_WISH = ("task", "config")
_ANY_CREDITS = 2**62


def waitlist_table(model: FlowModel, option: Indices) -> pl.DataFrame:
    """The waiting lists, each in the order of tier and then of the lottery."""
    problem = model.problem
    held = _rows(model, option[option >= 0])
    wishes = _wishes(model, option, held)
    for keep in (_clear_of_others, _clear_of_clashes, _whole_courses):
        wishes = keep(problem, wishes, held)
    wishes = wishes.filter(_is_full(problem, option, wishes["option"].to_numpy()))
    waiting = wishes.select("unit", "person", tier=problem.task_tier[wishes["task"].to_numpy()])
    if problem.num_tasks > problem.num_people:
        waiting = waiting.unique().join(held, ["unit", "person"], "anti")
    by_label = model.unit_ids.rank("ordinal")
    waiting = waiting.sort(pl.lit(by_label).gather("unit"), "tier", "person")
    return waiting.select(
        unit=pl.lit(model.unit_ids).gather("unit"),
        position=pl.int_range(1, pl.len() + 1).over("unit"),
        task=pl.lit(person_ids(model)).gather("person"),
    )


def _rule(problem: FlowProblem, kind: type[Rule]) -> Rule | None:
    return next((rule for rule in problem.side_rules if isinstance(rule, kind)), None)


def _rows(model: FlowModel, options: np.ndarray) -> pl.DataFrame:
    problem = model.problem
    task, unit = problem.option_task[options], problem.option_unit[options]
    columns = {"option": options, "task": task, "person": problem.person[task], "slot": problem.slot[task]}
    where = model.units.select(course="course_index", config="config_index")[unit]
    return pl.DataFrame(columns | {"unit": unit}).hstack(where).cast(pl.Int64)


def _wishes(model: FlowModel, option: Indices, held: pl.DataFrame) -> pl.DataFrame:
    problem = model.problem
    better = wishes_of(problem, option)
    task = problem.option_task[better]
    prefers_none = (option[task] == REJECTED) & (problem.penalty[task] < problem.dissatisfaction[better])
    wishes = _rows(model, better[~prefers_none])
    given = np.full(problem.num_tasks, NONE)
    given[held["task"].to_numpy()] = held["course"].to_numpy()
    wishes = wishes.with_columns(given=given[wishes["task"].to_numpy()])
    if problem.num_tasks > problem.num_people:
        has = pl.struct("person", "course").is_in(
            held.select(pl.struct("person", "course")).to_series().implode()
        )
        wishes = wishes.filter(~has | (pl.col("course") == pl.col("given")))
    if problem.is_follower is None:
        return wishes
    further = _rows(model, np.flatnonzero(problem.is_follower[problem.option_task] & problem.is_usable))
    asking = wishes.select(*_WISH, "person", "slot", "given").unique()
    further = further.drop("task").join(asking, ["person", "slot", "config"])
    return pl.concat([wishes, further.select(wishes.columns)])


def _clear_of_others(problem: FlowProblem, wishes: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """Drop what a team, somebody who is there, or the person's own size rules out."""
    if teams := _rule(problem, Together):
        has_mates = np.bincount(teams.label)[teams.label] > 1
        wishes = wishes.filter(~np.isin(wishes["person"].to_numpy(), teams.person[has_mates]))
    if apart := _rule(problem, Apart):
        labels = pl.DataFrame({"label": apart.label, "person": apart.person}).cast(pl.Int64)
        there = held.join(labels, "person").select("label", "unit", other="person")
        barred = labels.join(there, "label").filter(pl.col("person") != pl.col("other"))
        wishes = wishes.join(barred, ["person", "unit"], "anti")
    if sizes := _rule(problem, Sizes):
        limit = sizes.limit[wishes["unit"].to_numpy()]
        wishes = wishes.filter((limit == NONE) | (sizes.size[wishes["option"].to_numpy()] <= limit))
    holder = np.full(problem.num_groups + 1, NONE)
    holder[problem.option_group[held["option"].to_numpy()]] = held["person"].to_numpy()
    holder[NONE] = NONE
    rival = holder[problem.option_group[wishes["option"].to_numpy()]]
    return wishes.filter((rival == NONE) | (rival == wishes["person"].to_numpy()))


def _clear_of_clashes(problem: FlowProblem, wishes: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """Drop the units that meet while a course does that the person keeps."""
    if not (clashes := _rule(problem, Clashes)):
        return wishes
    cliques = pl.DataFrame({"clique": clashes.clique, "unit": clashes.unit}).cast(pl.Int64)
    taken = (
        held.join(wishes, "person", "semi").join(cliques, "unit").select("person", "clique", kept="course")
    )
    met = wishes.select("person", "unit").unique().join(cliques, "unit").join(taken, ["person", "clique"])
    met = met.group_by("person", "unit").agg(first=pl.col("kept").min(), last=pl.col("kept").max())
    is_given = (pl.col("first") == pl.col("given")) & (pl.col("last") == pl.col("given"))
    return wishes.join(met, ["person", "unit"], "left").filter(is_given.fill_null(True)).drop("first", "last")


def _whole_courses(problem: FlowProblem, wishes: pl.DataFrame, held: pl.DataFrame) -> pl.DataFrame:
    """Keep the units that belong to some whole course within the person's credits."""
    enrolment, credits = _rule(problem, Enrolment), _rule(problem, Credits)
    wishes = _with_credit_range(wishes, held, credits)
    earns = np.zeros(problem.num_units, np.int64) if credits is None else credits.credits
    is_alone = np.ones(wishes.height, np.bool_)
    if enrolment:
        configs = np.unique(np.column_stack([enrolment.config, enrolment.part]), axis=0)[:, 0]
        num_parts = np.bincount(configs)[enrolment.config]
        is_alone = num_parts[wishes["unit"].to_numpy()] == 1
    alone = wishes.filter(is_alone).filter(
        pl.lit(pl.Series(earns)).gather("unit").is_between("least", "most")
    )
    if not enrolment or is_alone.all():
        return alone
    sections = _Sections(enrolment, _rule(problem, Clashes), earns.tolist(), num_parts.tolist())
    several = wishes.filter(~is_alone)
    each = several.group_by(*_WISH, "least", "most").agg(pl.col("unit").sort())
    fitting = [sections.fitting(tuple(units), least, most) for *_, least, most, units in each.iter_rows()]
    each = each.with_columns(unit=pl.Series(fitting, dtype=pl.List(pl.Int64))).explode("unit")
    return pl.concat([alone, several.join(each, [*_WISH, "unit"], "semi")])


def _with_credit_range(wishes: pl.DataFrame, held: pl.DataFrame, credits: Credits | None) -> pl.DataFrame:
    """Add the `least` and the `most` credits that the new course may have."""
    if credits is None:
        return wishes.with_columns(least=0, most=0)
    held = held.select("person", given="course", lost=credits.credits[held["unit"].to_numpy()])
    now = np.zeros(len(credits.least), np.int64)
    np.add.at(now, held["person"].to_numpy(), held["lost"].to_numpy())
    wishes = wishes.join(held.group_by("person", "given").sum(), ["person", "given"], "left")
    person, lost = wishes["person"].to_numpy(), wishes["lost"].fill_null(0).to_numpy()
    least, most = np.minimum(credits.least, now), np.where(credits.most == NONE, _ANY_CREDITS, credits.most)
    return wishes.with_columns(least=(least - now)[person] + lost, most=(most - now)[person] + lost)


class _Sections:
    """Puts whole courses together: a section of each part, with its parent, and no two at one time."""

    def __init__(
        self, enrolment: Enrolment, clashes: Clashes | None, credits: list[int], num_parts: list[int]
    ) -> None:
        self._part, self._parent = enrolment.part.tolist(), enrolment.parent.tolist()
        self._credits, self._num_parts = credits, num_parts
        self._cliques: dict[int, set[int]] = defaultdict(set)
        for unit, clique in (
            zip(clashes.unit.tolist(), clashes.clique.tolist(), strict=True) if clashes else ()
        ):
            self._cliques[unit].add(clique)
        self.fitting = functools.cache(self._fitting)

    def _fitting(self, units: tuple[int, ...], least: int, most: int) -> list[int]:
        """Those of one config's `units` that make a whole course with others of them."""
        parts: dict[int, list[int]] = defaultdict(list)
        for unit in units:
            parts[self._part[unit]].append(unit)
        found: set[int] = set()
        for unit in units if len(parts) == self._num_parts[units[0]] else ():
            if unit not in found:
                others = [sections for part, sections in parts.items() if part != self._part[unit]]
                found.update(self._complete([unit], others, least, most))
        return sorted(found)

    def _complete(self, chosen: list[int], parts: list[list[int]], least: int, most: int) -> list[int]:
        if not parts:
            return chosen if least <= sum(self._credits[unit] for unit in chosen) <= most else []
        for unit in parts[0]:
            if all(self._agree(unit, other) and self._agree(other, unit) for other in chosen) and (
                whole := self._complete([*chosen, unit], parts[1:], least, most)
            ):
                return whole
        return []

    def _agree(self, unit: int, other: int) -> bool:
        parent = self._parent[unit]
        is_other_parent = parent not in (NONE, other) and self._part[parent] == self._part[other]
        return not is_other_parent and self._cliques[unit].isdisjoint(self._cliques[other])


def _is_full(problem: FlowProblem, option: Indices, wanted: np.ndarray) -> Mask:
    """For each wanted option: its unit runs, and has no room for it within capacity, pool or size limit."""
    load, unit = loads_of(problem, option), problem.option_unit[wanted]
    has_full_pool = np.append(pool_loads_of(problem, load) >= problem.pool_capacity, False)[problem.unit_pool]
    is_full = ((load >= problem.capacity) | has_full_pool)[unit]
    if sizes := _rule(problem, Sizes):
        room, used = sizes.limit.copy(), option[option >= 0]
        np.subtract.at(room, problem.option_unit[used], sizes.size[used])
        is_full |= (sizes.limit[unit] != NONE) & (sizes.size[wanted] > room[unit])
    return is_full & (load[unit] > 0)
