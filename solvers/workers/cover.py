"""Whether every task can be done within the limits, and if not, how few must be left out."""

import numpy as np

from solvers.arrays import Integers
from solvers.packing.best_fit import pack_most, top_up
from solvers.packing.cheapest import cheapest_plan
from solvers.packing.hours import fit_hours
from solvers.packing.minimise import Minimiser
from solvers.packing.problem import Plan
from solvers.search import Search, Status
from solvers.workers.construct import UNPLACED, greedy_options, greedy_plans
from solvers.workers.problem import Goal, WorkersProblem
from solvers.workers.result import WorkersResult

TRIAL_SHARE = 0.5  # of the time left, for one number of tasks: one that cannot be decided must leave time


def find_plan(
    problem: WorkersProblem, goal: Goal, search: Search, wants_least_total: bool = False
) -> WorkersResult:
    """Find any plan within the limits. The result has no bound. Without `max_time`, it needs no search."""
    cheapest = None if problem.has_stranded_task else cheapest_plan(problem, problem.time, search)
    if cheapest is None or not (wants_least_total or goal.allows(cheapest)):
        return WorkersResult(Status.INFEASIBLE)
    plan: Plan | None = cheapest
    if not problem.keeps_hours(cheapest):
        plan, is_decided = fit_hours(problem, next(greedy_plans(problem, search), cheapest), search)
    if plan is None:
        is_impossible = is_decided or not goal.allows(cheapest)
        return WorkersResult(
            Status.INFEASIBLE if is_impossible else Status.UNDECIDED, is_cut_short=not is_decided
        )
    if goal.max_total is None or goal.allows(plan):
        return WorkersResult(Status.FEASIBLE, plan)
    # With max_total as its bound, the search ends at the first plan that is within it.
    total = Minimiser(problem, "cost", plan, max(cheapest.total, goal.max_total), search, problem.horizon)
    total.run(enough=None if wants_least_total else goal.max_total)
    if goal.allows(total.incumbent):
        return WorkersResult(Status.FEASIBLE, total.incumbent)
    status = Status.INFEASIBLE if total.bound > goal.max_total else Status.UNDECIDED
    return WorkersResult(status, least_total=total.incumbent.total, is_cut_short=not total.is_proven)


def count_left_out(problem: WorkersProblem, partial: Plan) -> int:
    return int(np.count_nonzero(partial.worker == problem.num_workers))


def fewest_left_out(problem: WorkersProblem, goal: Goal, search: Search) -> tuple[Plan, bool]:
    """Find a partial plan that leaves out the fewest tasks, and say whether that number is proven.

    The fewest that `max_tasks` allows is tried first, as it is mostly the answer. Then it is bisected.
    """
    anyone = problem.with_nobody(problem.num_tasks)
    fullest = cheapest_plan(anyone, (anyone.option_worker == problem.num_workers).astype(np.int64), search)
    assert fullest is not None, "every task may be left out"
    plan, is_refuted = _greedy_partial(anyone, goal), True
    if problem.max_time is not None:
        packed = _as_partial(problem, pack_most(problem, goal.max_total))
        plan = min(plan, packed, key=lambda each: count_left_out(problem, each))
    low = trial = max(1, count_left_out(problem, fullest))
    while low < count_left_out(problem, plan):
        found = find_plan(problem.with_nobody(trial), goal, search.share(TRIAL_SHARE))
        if found.plan:
            plan = found.plan
        else:
            low, is_refuted = trial + 1, found.status == Status.INFEASIBLE
        trial = (low + count_left_out(problem, plan)) // 2
        if search.is_over:
            break
    return plan, is_refuted and low >= count_left_out(problem, plan)


def topped_up(problem: WorkersProblem, goal: Goal, partial: Plan) -> Plan:
    """A partial plan, with the tasks added that fit as it stands."""
    used = np.flatnonzero(problem.option_worker == partial.worker[problem.option_task])
    choice = np.full(problem.num_tasks, UNPLACED)
    choice[problem.option_task[used]] = used
    return _as_partial(problem, top_up(problem, choice, goal.max_total))


def _as_partial(problem: WorkersProblem, choice: Integers) -> Plan:
    """Make a plan of each task's option in `problem`, or UNPLACED."""
    anyone = problem.with_nobody(problem.num_tasks)  # each task has one more option, its last
    own = choice + np.arange(problem.num_tasks)
    return anyone.plan_of(np.where(choice == UNPLACED, anyone.option_start[1:] - 1, own))


def _greedy_partial(anyone: WorkersProblem, goal: Goal) -> Plan:
    """The greedy rule's plan, without the longest tasks if it is above `max_total`."""
    options, left_out = greedy_options(anyone), anyone.option_start[1:] - 1
    options = np.where(options == UNPLACED, left_out, options)
    if goal.max_total is not None:
        order = np.argsort(anyone.time[options], kind="stable")
        beyond = order[np.cumsum(anyone.time[options[order]]) > goal.max_total]
        options[beyond] = left_out[beyond]
    return anyone.plan_of(options)
