"""Making any plan keep the seats and the rules by leaving tasks out, so that a search always has a plan."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.measures import evaluate, label_left_out
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED
from solvers.flow.rules.base import NOTHING, LinearRule, Rows, SideRule


@dataclass(frozen=True, eq=False)
class Seats(LinearRule):
    """What a flow keeps by itself, as rows: the most tasks of each unit, pool and group."""

    max_load: Integers
    name = "the seats"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        unit, parts = problem.option_unit[options], []
        for key, most in (
            (unit, self.max_load),
            (problem.unit_pool[unit], problem.pool_capacity),
            (problem.option_group[options], np.ones(problem.num_groups, np.int64)),
        ):
            may_overflow = np.bincount(key[key != NONE], minlength=len(most)) > most
            is_kept = np.append(may_overflow, False)[key]
            parts.append(Rows.grouped(key[is_kept], options[is_kept], high=most[key[is_kept]], clause=0))
        return Rows.stacked(*parts)


def teams_of(problem: FlowProblem, rules: Sequence[SideRule]) -> Integers:
    """For each person, the first of the people with whom rules bind them to move together."""
    team = np.arange(problem.num_people)
    one, other = (np.concatenate([NOTHING, *(rule.bonds[side] for rule in rules)]) for side in (0, 1))
    while (team[one] != team[other]).any():
        np.minimum.at(team, np.maximum(team[one], team[other]), np.minimum(team[one], team[other]))
        while (team[team] != team).any():
            team = team[team]
    return team


def trim(problem: FlowProblem, rules: Sequence[SideRule], option: Indices) -> Indices:
    """Leave out tasks, the last first, until the plan breaks no seat and no rule. Minimums may be missed."""
    option, waiting = option.copy(), [Seats(problem.max_capacity), *rules]
    num_kept = 0  # of the rules that were tested last
    while num_kept < len(waiting):
        rule = waiting.pop(0)
        waiting.append(rule)
        tasks = (
            _surplus(problem, rule, option)
            if isinstance(rule, LinearRule)
            else _dearest(problem, rule, option)
        )
        is_blocked = (option == BLOCKED) & problem.is_rejectable
        is_blocked[tasks] = rule.counts_penalties
        option[tasks], num_kept = BLOCKED, 0 if len(tasks) else num_kept + 1
        option = label_left_out(problem, option)
        option[is_blocked & (problem.penalty > 0)] = BLOCKED
    return option


def _surplus(problem: FlowProblem, rule: LinearRule, option: Indices) -> Integers:
    """The tasks to take out of each broken row to bring it within its bounds."""
    used = option[option >= 0].astype(np.int64)
    rows = rule.rows(problem, used)
    values = rows.values(problem, used)
    over = values - np.clip(values, np.minimum(rows.low, 0), rows.high)
    is_one = np.zeros(problem.num_options + problem.num_units, np.bool_)
    is_one[used] = is_one[problem.num_options + problem.option_unit[used].astype(np.int64)] = True
    entries = np.flatnonzero((np.sign(rows.coefficient) == np.sign(over[rows.row])) & is_one[rows.column])
    row, size = rows.row[entries], np.abs(rows.coefficient[entries])
    total = np.cumsum(size)
    after = total[row.searchsorted(row, "right") - 1] - total  # in the same row
    is_one[rows.column[entries[after < np.abs(over[row])]]] = False
    stays = is_one[used] & is_one[problem.num_options + problem.option_unit[used].astype(np.int64)]
    return problem.option_task[used[~stays]].astype(np.int64)


def _dearest(problem: FlowProblem, rule: SideRule, option: Indices) -> Integers:
    """The fewest tasks to block, by falling dissatisfaction and cost, for a rule that is not made of rows."""
    amount = np.where((option == REJECTED) & rule.counts_penalties, problem.penalty, 0)
    placed = option[option >= 0]
    amount[option >= 0] = problem.dissatisfaction[placed] + problem.option_cost[placed]
    tasks = np.flatnonzero((option >= 0) | (amount > 0))
    tasks = tasks[np.argsort(amount[tasks], kind="stable")[::-1]]

    def is_kept(count: int) -> bool:
        rest = option.copy()
        rest[tasks[:count]] = BLOCKED
        return not rule.is_broken_by(problem, evaluate(problem, rest))

    return NOTHING if is_kept(0) else tasks[: bisect_left(range(len(tasks)), True, key=is_kept)]
