"""Why the workers' hours do not suffice, and the least overtime that would make them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from solvers.arrays import MAX_TOTAL, Integers, Mask
from solvers.packing.cheapest import cheapest_plan
from solvers.search import Search, Status
from solvers.workers.construct import greedy_plans
from solvers.workers.cover import find_plan
from solvers.workers.problem import Goal, WorkersProblem

TEST_SHARE = 0.25  # of the time left, for one test: a rule whose test is undecided stays in the conflict
OVERTIME_EFFORT = 3.0  # about as many seconds of CP-SAT: the last minutes of a repair are not worth a wait
MAX_MODEL_OPTIONS = 50_000  # CP-SAT would take much of the time limit just to load more


class Conflict(NamedTuple):
    """Tasks that cannot all be done under some rules, but can without any one if it `is_minimal`."""

    tasks: Integers
    has_max_time: Mask  # for each worker: whether that limit is among the rules
    has_max_tasks: Mask
    has_bar: Mask  # for each bar
    is_minimal: bool = True


class ConflictFinder:
    """Finds conflicts by dropping one rule after another, and putting it back if the tasks can then be done.

    Besides the workers' limits, the rules are `bars`: each lists what a pin or a forbid rules out.
    """

    def __init__(self, problem: WorkersProblem, bars: Sequence[Integers], search: Search) -> None:
        assert problem.max_time is not None
        self._problem, self._max_time, self._bars, self._search = problem, problem.max_time, bars, search

    def conflicts(self, tasks: Integers) -> Iterator[Conflict]:
        """Conflicts among `tasks` with no task in common, until the rest can be done or the time is over."""
        problem = self._problem
        while len(tasks):
            has_limit = self._max_time < MAX_TOTAL, problem.max_tasks < problem.num_tasks
            whole = Conflict(tasks, *has_limit, np.ones(len(self._bars), np.bool_))
            alone = whole._replace(tasks=self._too_long(whole)[:1])
            if not len(alone.tasks) and self._test(whole) != Status.INFEASIBLE:
                return
            conflict = self._shrink(alone if len(alone.tasks) else whole)
            yield conflict
            tasks = np.setdiff1d(tasks, conflict.tasks)
            if self._search.is_over:
                return

    def _under(self, conflict: Conflict) -> WorkersProblem:
        """The problem of the conflict's tasks and rules alone."""
        problem = self._problem
        is_kept = np.isin(problem.option_task, conflict.tasks)
        for options in compress(self._bars, conflict.has_bar):
            is_kept[options] = False
        kept = problem.restrict(is_kept)
        return WorkersProblem(
            np.append(kept.option_start[conflict.tasks], kept.num_options),
            kept.option_worker,
            kept.time,
            np.where(conflict.has_max_tasks, problem.max_tasks, problem.num_tasks),
            max_time=np.where(conflict.has_max_time, self._max_time, MAX_TOTAL),
        )

    def _too_long(self, conflict: Conflict) -> Integers:
        return conflict.tasks[np.diff(self._under(conflict).usable().option_start) == 0]

    def _test(self, conflict: Conflict) -> Status:
        return find_plan(self._under(conflict).usable(), Goal(), self._search.share(TEST_SHARE)).status

    def _shrink(self, conflict: Conflict) -> Conflict:
        conflict = self._confined(conflict)
        for name in ("has_bar", "has_max_tasks", "has_max_time"):
            for rule in np.flatnonzero(getattr(conflict, name)):
                rules = getattr(conflict, name).copy()
                if not rules[rule]:
                    continue
                if self._search.is_over:
                    return conflict._replace(is_minimal=False)
                rules[rule] = False
                fewer = self._confined(conflict._replace(**{name: rules}))
                status = self._test(fewer) if len(fewer.tasks) else Status.FEASIBLE
                if status == Status.INFEASIBLE:
                    conflict = fewer
                elif status == Status.UNDECIDED:
                    conflict = conflict._replace(is_minimal=False)
        return conflict

    def _confined(self, conflict: Conflict) -> Conflict:
        """Drop the tasks that a worker with no limit could take, and the rules that touch no other."""
        problem, part = self._problem, self._under(conflict)
        is_free = ~(conflict.has_max_time | conflict.has_max_tasks)[part.option_worker]
        is_confined = np.bincount(part.option_task[is_free], minlength=part.num_tasks) == 0
        tasks = conflict.tasks[is_confined]
        is_used = part.sum_by_worker(part.option_worker[is_confined[part.option_task]], 1) > 0
        is_touched = np.isin(problem.option_task, tasks)
        has_bar = np.array([is_touched[options].any() for options in self._bars], np.bool_)
        # A limit stays while a bar does, as its worker may be used once that bar is dropped.
        for options in compress(self._bars, has_bar & conflict.has_bar):
            is_used[problem.option_worker[options]] = True
        rules = conflict.has_max_time & is_used, conflict.has_max_tasks & is_used, conflict.has_bar & has_bar
        return Conflict(tasks, *rules, conflict.is_minimal)


def least_overtime(problem: WorkersProblem, search: Search) -> tuple[Integers | None, bool]:
    """Each worker's time beyond `max_time`, in a plan with the least in all; and whether that is proven.

    None if no hours would do.
    """
    assert problem.max_time is not None
    max_time, free = problem.max_time, replace(problem, max_time=None).usable()
    if free.has_stranded_task or (plan := cheapest_plan(free, free.time, search)) is None:
        return None, True
    from_shifts_end = replace(free, start=max_time.max() - max_time, previous=None)
    loads = (problem.loads(each)[0] for each in (plan, *greedy_plans(from_shifts_end, search)))
    overtime = min((np.maximum(load - max_time, 0) for load in loads), key=np.sum)
    if not overtime.any() or free.num_options > MAX_MODEL_OPTIONS or search.is_over:
        return overtime, not overtime.any()
    load, is_proven = _least_overtime_by_cpsat(free, max_time, int(overtime.sum()), search)
    return (overtime if load is None else np.maximum(load - max_time, 0)), is_proven


def _least_overtime_by_cpsat(
    problem: WorkersProblem, max_time: Integers, known: int, search: Search
) -> tuple[Integers | None, bool]:
    """The workers' loads in a plan with less overtime than is `known`, if any; and whether none is better."""
    from ortools.sat.python import cp_model

    from solvers.cpsat import run_cpsat

    model = cp_model.CpModel()
    takes = np.array([model.new_bool_var("") for _ in range(problem.num_options)])
    for own in np.split(takes, problem.option_start[1:-1]):
        model.add_exactly_one(own)
    start, order = problem.sort_by_worker(problem.option_worker, problem.time)
    extras = []
    for own, hours, most in zip(np.split(order, start[1:-1]), max_time, problem.max_tasks, strict=True):
        model.add(cp_model.LinearExpr.sum(list(takes[own])) <= int(most))
        if (beyond := int(problem.time[own].sum() - hours)) > 0:
            extras.append(model.new_int_var(0, min(beyond, known), ""))
            load = cp_model.LinearExpr.weighted_sum(list(takes[own]), problem.time[own].tolist())
            model.add(load - extras[-1] <= int(hours))
    model.add(sum(extras) < known)
    model.minimize(sum(extras))
    status, solver = run_cpsat(model, search, effort=OVERTIME_EFFORT)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, status == cp_model.INFEASIBLE
    plan = problem.plan_of(np.flatnonzero([solver.value(take) for take in takes]))
    return problem.loads(plan)[0], status == cp_model.OPTIMAL
