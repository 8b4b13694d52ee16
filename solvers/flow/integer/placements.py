"""The variables that say where tasks go: one for each option, and one for each way to leave a task out.

A person's like requests are one source, which takes as many of its variables as it has tasks. Otherwise every
plan would have a copy for each way to deal the person's courses to their requests.
"""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import Indices, Integers, Mask, expand_ranges
from solvers.flow.measures import label_left_out
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED
from solvers.flow.rules.base import SideRule
from solvers.flow.trimming import teams_of

PLACED = 0
"""The label of an option's variable. The others have REJECTED, UNFILLED or BLOCKED."""


class Placements:
    """Arrays with an entry for each variable: those of `options`, then those that leave tasks out."""

    def __init__(
        self,
        problem: FlowProblem,
        rules: Sequence[SideRule],
        is_partial: bool,
        options: Integers | None,
        fixed: Indices | None,
    ) -> None:
        self._problem, self.team = problem, teams_of(problem, rules)
        is_allowed, is_fixed = _allowed(problem, options, fixed)
        is_first = ~_is_copy(problem, rules, is_allowed, is_fixed)
        self._first_task, self._task_source = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        first, start = self._first_task, problem.option_start
        self.supply, self.source_person = np.diff(first, append=problem.num_tasks), problem.person[first]
        allowed = np.flatnonzero(is_allowed)
        task = problem.option_task[allowed]
        self.options = options = allowed[is_first[task]]
        self.variable = np.full(problem.num_options, NONE)
        self.variable[options] = np.arange(len(options))
        self.variable[allowed] = self.variable[allowed - start[task] + start[first[self._task_source[task]]]]

        is_rejectable, may_be_unfilled = problem.is_rejectable[first], problem.may_be_unfilled[first]
        leaving = np.where(is_rejectable, REJECTED, np.where(may_be_unfilled, UNFILLED, BLOCKED))
        # Under a limit on the total, a partial plan may have to block a task to save its penalty.
        may_block = is_partial and any(rule.counts_penalties for rule in rules)
        self._blockable = np.flatnonzero(is_rejectable & (problem.penalty[first] > 0) & may_block)
        left = np.append(first, first[self._blockable])
        self.task: Integers = np.append(problem.option_task[options], left)
        self.source, self.person = self._task_source[self.task], problem.person[self.task].astype(np.int64)
        self.label = np.concatenate(
            [np.full(len(options), PLACED), leaving, np.full(len(self._blockable), BLOCKED)]
        )
        penalty = np.where(self.label[len(options) :] == REJECTED, problem.penalty[left], -1)
        self.level = np.append(problem.dissatisfaction[options], penalty)  # -1 if it does not count
        self.cost = np.append(problem.option_cost[options], np.zeros_like(left))
        self.is_move = np.append(problem.is_move[options], problem.was_placed[left])
        self.upper = np.where(
            self.label == PLACED, 1, self.supply[self.source] * ((self.label != BLOCKED) | is_partial)
        )
        self.lower = np.zeros_like(self.upper)
        if fixed is not None:
            is_held = is_fixed[self.task]
            self.lower[is_held] = self.upper[is_held] = self.values_of(fixed)[is_held]

    def values_of(self, option: Indices) -> Integers:
        """The value of each variable in a plan."""
        taken = self.variable[option[option >= 0]]
        blocked = np.bincount(self._task_source[option == BLOCKED], minlength=len(self.supply))[
            self._blockable
        ]
        left = np.bincount(self._task_source[option < 0], minlength=len(self.supply))
        left[self._blockable] -= blocked
        return np.concatenate([np.bincount(taken[taken != NONE], minlength=len(self.options)), left, blocked])

    def plan_of(self, values: Integers) -> Indices:
        """Deal each source's options to its tasks in order. Any beyond its tasks are dropped."""
        problem, taken = self._problem, np.flatnonzero(values[: len(self.options)])
        source = self.source[taken]
        place = np.arange(len(taken)) - source.searchsorted(source)
        taken, place = taken[place < self.supply[source]], place[place < self.supply[source]]
        first, option = self.task[taken], np.full(problem.num_tasks, BLOCKED, np.int32)
        option[first + place] = (
            self.options[taken] - problem.option_start[first] + problem.option_start[first + place]
        )
        option = label_left_out(problem, option)
        end = (self._first_task + self.supply)[self._blockable]
        blocked, _ = expand_ranges(end - values[len(self.source) - len(end) : len(self.source)], end)
        option[blocked[option[blocked] < 0]] = BLOCKED
        return option


def _allowed(problem: FlowProblem, options: Integers | None, fixed: Indices | None) -> tuple[Mask, Mask]:
    """The options that a plan may use, and the tasks that stay where they are."""
    is_allowed, is_fixed = problem.is_usable, np.zeros(problem.num_tasks, np.bool_)
    if options is not None:
        is_allowed = np.zeros_like(is_allowed)
        is_allowed[options] = problem.is_usable[options]
        if fixed is not None:
            is_fixed[:] = True
            is_fixed[problem.option_task[options]] = False
            is_allowed[fixed[is_fixed & (fixed >= 0)]] = True
    return is_allowed, is_fixed


def _is_copy(problem: FlowProblem, rules: Sequence[SideRule], is_allowed: Mask, is_fixed: Mask) -> Mask:
    """The requests that nothing tells from the one before, with which they share a group on each unit."""
    start, is_copy = problem.option_start, np.zeros(problem.num_tasks, np.bool_)
    may_merge = problem.is_request & ~is_fixed & (problem.pin == NONE)
    for rule in rules:
        may_merge[problem.option_task[rule.told_apart]] = False
    is_copy[1:] = may_merge[1:] & may_merge[:-1]
    for values in (problem.person, problem.slot, problem.penalty, problem.was_placed, np.diff(start)):
        is_copy[1:] &= values[1:] == values[:-1]
    tasks = np.flatnonzero(is_copy)
    own, which = expand_ranges(start[tasks], start[tasks + 1])
    before, differs = own - np.diff(start)[tasks][which], problem.option_group[own] == NONE
    for values in (
        problem.option_group,
        problem.dissatisfaction,
        problem.option_cost,
        problem.is_move,
        is_allowed,
    ):
        differs |= values[own] != values[before]
    is_copy[tasks[which[differs]]] = False
    return is_copy
