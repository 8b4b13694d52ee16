"""Placing whoever still fits, so that a search that is cut short leaves nobody out for no reason."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.measures import evaluate, label_left_out, loads_of
from solvers.flow.problem import FlowProblem
from solvers.flow.result import BLOCKED, REJECTED
from solvers.flow.rules.base import LinearRule, Rows, SideRule
from solvers.flow.trimming import Seats, teams_of
from solvers.search import Search

OVERTIME = 0.3  # seconds past the time limit: well within the second by which a search may overrun
BATCH = 10_000  # options whose rows are made at once, which cannot be interrupted
MAX_STEPS = 200  # options tried to complete one placement: a large team, and far from the recursion limit


def fill(problem: FlowProblem, rules: Sequence[SideRule], option: Indices, search: Search) -> Indices:
    """Add to a plan that keeps the rules, and move nobody, until no task that is left out can be placed.

    Tasks go by tier, the blocked ones first, each to its cheapest option that fits. A team, or the parts of
    a course, go in together. A rejected task is placed only for less than its penalty.
    """
    search = replace(search, time_limit=max(search.time_limit, search.elapsed) + OVERTIME)
    team = teams_of(problem, rules)[problem.person]
    while not search.is_over:
        filled = _sweep(problem, rules, option.copy(), team, search)
        if (filled == option).all():
            break
        option = label_left_out(problem, filled)
        option[(filled == BLOCKED) & problem.is_rejectable] = BLOCKED  # a limit has no room for the penalty
    return option


def _sweep(
    problem: FlowProblem, rules: Sequence[SideRule], option: Indices, team: Integers, search: Search
) -> Indices:
    """Try each task that is left out once, changing `option`."""
    has_seat = (loads_of(problem, option) < problem.max_capacity)[problem.option_unit]
    free = np.flatnonzero(problem.is_usable & has_seat & (option < 0)[problem.option_task])
    task, amount = problem.option_task[free], problem.dissatisfaction[free] + problem.option_cost[free]
    is_wanted = problem.is_request[task] & ((option[task] != REJECTED) | (amount < problem.penalty[task]))
    tasks = np.unique(task[is_wanted])
    tasks = tasks[np.lexsort((option[tasks] != BLOCKED, problem.task_tier[tasks]))]
    turn = np.full(problem.num_tasks, -1)
    turn[tasks] = np.arange(len(tasks))
    for batch in np.array_split(tasks, min(len(tasks), math.ceil(len(free) / BATCH))) if len(tasks) else ():
        is_near = np.isin(team[task], team[batch]) & (option[task] < 0)
        near = np.flatnonzero(is_near)[np.lexsort((amount[is_near], turn[task[is_near]]))]
        filler = _Filler(problem, rules, option, team, free[near])
        for each in free[near[is_wanted[near]]].tolist():
            if search.is_over:
                return option
            filler.place(each)
    return option


class _Filler:
    """Keeps the values of the rules' rows while some `free` options are tried in the plan `option`."""

    def __init__(
        self, problem: FlowProblem, rules: Sequence[SideRule], option: Indices, team: Integers, free: Integers
    ) -> None:
        self._problem, self._option, self._steps = problem, option, 0
        self._others = [rule for rule in rules if not isinstance(rule, LinearRule)]
        linear = [Seats(problem.max_capacity), *(rule for rule in rules if isinstance(rule, LinearRule))]
        used = option[option >= 0].astype(np.int64)
        rows = Rows.stacked(*(rule.rows(problem, np.append(used, free)) for rule in linear))
        self._value: list[int] = rows.values(problem, used).tolist()
        self._low, self._high = np.minimum(rows.low, 0).tolist(), rows.high.tolist()
        self._load = loads_of(problem, option).tolist()
        self._task = dict(zip(free.tolist(), problem.option_task[free].tolist(), strict=True))
        self._team = dict(zip(free.tolist(), team[problem.option_task[free]].tolist(), strict=True))
        self._entries: dict[int, list[tuple[int, int]]] = defaultdict(list)  # by column: row, coefficient
        is_kept = np.isin(rows.column, free) | (rows.column >= problem.num_options)
        for row, column, coefficient in np.column_stack(rows[:3])[is_kept].tolist():
            self._entries[column].append((row, coefficient))
        self._movers: dict[tuple[int, int, bool], list[int]] = defaultdict(list)  # by team, row, direction
        for each, own in self._team.items():
            for row, coefficient in self._entries[each]:
                self._movers[own, row, coefficient > 0].append(each)

    def place(self, option: int) -> None:
        """Use an option, with those of its team that the rules then ask for, if that breaks no rule."""
        self._steps = MAX_STEPS
        self._extend(option, [])

    def _extend(self, option: int, broken: list[int]) -> bool:
        task = self._task[option]
        if (label := self._option[task]) >= 0 or not self._steps:
            return False
        self._option[task], self._steps = option, self._steps - 1
        value, low, high = self._value, self._low, self._high
        broken = [
            row for row in {*broken, *self._shift(option, 1)} if not low[row] <= value[row] <= high[row]
        ]
        if broken:
            ways = (self._movers.get((self._team[option], row, value[row] < low[row]), []) for row in broken)
            is_placed = any(self._extend(other, broken) for other in min(ways, key=len))
        else:
            is_placed = not any(
                rule.is_broken_by(self._problem, evaluate(self._problem, self._option))
                for rule in self._others
            )
        if not is_placed:
            self._shift(option, -1)
            self._option[task] = label
        return is_placed

    def _shift(self, option: int, sign: int) -> list[int]:
        """Add an option to the rows' values, or take it out. Return the rows that it is in."""
        unit, entries = int(self._problem.option_unit[option]), self._entries[option]
        if 0 in (self._load[unit], self._load[unit] + sign):
            entries = entries + self._entries[self._problem.num_options + unit]
        self._load[unit] += sign
        for row, coefficient in entries:
            self._value[row] += sign * coefficient
        return [row for row, _ in entries]
