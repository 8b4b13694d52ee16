"""The bottleneck assignment problem: at most one task each, the least makespan, and then the least total.

This is Algorithm 1 of Chauvet, Proth and Soumare (1999). The search for the least threshold starts at the
longest of the tasks' shortest times. It doubles the number of options until all tasks are matched, so that
most of a large table is never sorted, and then bisects. Each trial extends the last matching that failed.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.kernel import kernel
from solvers.packing.cheapest import cheapest_plan, cheapest_plan_in_time
from solvers.packing.problem import Plan
from solvers.search import Search, Status
from solvers.workers.construct import with_later_criteria
from solvers.workers.problem import Goal, WorkersProblem
from solvers.workers.result import WorkersResult

FREE = -1
SAMPLE_SIZE = 2**16  # times that are read to guess a quantile; a poor guess only costs another trial


class Threshold(NamedTuple):
    """A matching of all tasks, under the least threshold on times that was found to allow one."""

    plan: Plan
    bound: int  # the plan's makespan, unless the time ran out
    within: WorkersProblem  # the options that take no longer than the plan's makespan


def solve_bottleneck(problem: WorkersProblem, goal: Goal, search: Search) -> WorkersResult:
    """Minimise the longest task, and then the total. Each real worker's `max_tasks` must be at most 1."""
    search.on_progress("Matching tasks with workers", None)
    result = _least_makespan(problem, goal, search)
    if result.plan is None or result.bound is None or problem.previous is None:
        return result
    priced, _ = with_later_criteria(problem.restrict(problem.finish <= result.plan.makespan), goal)
    cheapest = cheapest_plan_in_time(priced, search)
    if cheapest is None or goal.allows(cheapest):
        return _result(cheapest or result.plan, int(result.bound), cheapest is not None)
    from solvers.packing.minimise import Minimiser  # slow to import, and max_total seldom binds a penalty

    total = Minimiser(
        priced, "cost", priced.adopt(result.plan), cheapest.cost, search, is_allowed=goal.allows
    )
    total.run()
    return _result(total.incumbent, int(result.bound), total.is_proven)


def _least_makespan(problem: WorkersProblem, goal: Goal, search: Search) -> WorkersResult:
    if problem.has_nobody:  # who takes several tasks, so that a plan is no matching
        return _within_max_total(problem, goal, int(problem.least_by_task(problem.finish).max()), search)
    found = least_threshold(problem, search)
    if found is None:
        return WorkersResult(Status.INFEASIBLE)
    cheapest = cheapest_plan_in_time(found.within, search)
    plan = cheapest or found.plan
    if goal.allows(plan):
        return _result(plan, found.bound, is_total_proven=cheapest is not None)
    return _within_max_total(problem, goal, found.bound if cheapest is None else plan.makespan + 1, search)


def _within_max_total(problem: WorkersProblem, goal: Goal, bound: int, search: Search) -> WorkersResult:
    """Raise the threshold from `bound`, by bisection, until the least total under it meets `max_total`."""
    incumbent = cheapest_plan(problem, problem.time, search)
    assert incumbent is not None, "a matching is known"
    if not goal.allows(incumbent):
        return WorkersResult(Status.INFEASIBLE, least_total=incumbent.total)
    while bound < incumbent.makespan and not search.is_over:
        problem = problem.restrict(problem.finish < incumbent.makespan)
        levels = np.unique(problem.finish[problem.finish >= bound])
        middle = int(levels[len(levels) // 2]) if len(levels) else incumbent.makespan - 1
        plan = cheapest_plan_in_time(problem.restrict(problem.finish <= middle), search)
        if plan is not None and goal.allows(plan):
            incumbent = plan
        elif plan is not None or not search.is_over:
            bound = middle + 1
    return _result(incumbent, bound, is_total_proven=True)


def _result(plan: Plan, bound: int, is_total_proven: bool) -> WorkersResult:
    is_proven = is_total_proven and plan.makespan == bound
    status = Status.OPTIMAL if is_proven else Status.FEASIBLE
    return WorkersResult(status, plan, bound, is_total_proven, is_cut_short=not is_proven)


def least_threshold(problem: WorkersProblem, search: Search) -> Threshold | None:
    """Find the least time within which each task has its own worker, if any. No task may be stranded."""
    if problem.num_tasks > problem.num_workers:
        return None
    bound = trial = int(problem.least_by_task(problem.finish).max())
    partial = np.full(problem.num_workers, FREE, np.int32)
    while not _extend_matching(
        within := problem.restrict(problem.finish <= trial), matching := partial.copy()
    ):
        if within is problem:
            return None
        bound, partial = trial + 1, matching
        trial = int(problem.finish.max()) if search.is_over else _doubled(problem.finish, trial)
    return _bisect(within, partial, matching, bound, search)


def _doubled(time: Integers, trial: int) -> int:
    """A threshold above `trial` that lets in about twice as many options, judged by a sample."""
    sample = time[:: len(time) // SAMPLE_SIZE | 1]
    rank = 2 * np.count_nonzero(sample <= trial) + 8
    return int(np.partition(sample, rank)[rank] if rank < len(sample) else time.max())


def _bisect(within: WorkersProblem, partial: Indices, full: Indices, bound: int, search: Search) -> Threshold:
    levels = np.unique(within.finish[within.finish >= bound])
    low, high = 0, len(levels) - 1
    while low < high and not search.is_over:
        middle = (low + high) // 2
        fewer, matching = within.restrict(within.finish <= levels[middle]), partial.copy()
        if _extend_matching(fewer, matching):
            high, within, full = middle, fewer, matching
        else:
            low, partial = middle + 1, matching
    plan = within.plan_of(np.flatnonzero(full[within.option_worker] == within.option_task))
    return Threshold(plan, int(levels[low]), within)


def _extend_matching(problem: WorkersProblem, task_of_worker: Indices) -> bool:
    """Match as many more tasks as possible, in place, by the Pothen-Fan method. True if that is all."""
    is_matched = np.zeros(problem.num_tasks, np.bool_)
    is_matched[task_of_worker[task_of_worker != FREE]] = True
    free_tasks = np.flatnonzero(~is_matched)
    start, worker = problem.option_start, problem.option_worker
    look_ahead, direction = start[:-1].copy(), 1
    while len(free_tasks):
        left = _phase(start, worker, task_of_worker, free_tasks, look_ahead, direction)
        if left == len(free_tasks):
            return False
        free_tasks, direction = free_tasks[:left], -direction
    return True


@kernel
def _phase(
    start: Integers,
    worker: Indices,
    task_of_worker: Indices,
    free_tasks: Integers,
    look_ahead: Integers,
    direction: int,
) -> int:
    """Augment along disjoint paths, in linear time. Move the tasks left free to the front, and count them."""
    is_seen = np.zeros(len(task_of_worker), np.bool_)
    path_task, path_option = np.empty(len(look_ahead), np.int64), np.empty(len(look_ahead), np.int64)
    num_left = 0
    for root in free_tasks:
        depth, path_task[0], path_option[0] = 0, root, FREE
        while depth >= 0:
            task = path_task[depth]
            option = _free_option(start, worker, task_of_worker, look_ahead, task)
            if option == FREE:
                option = _unseen_option(start, worker, is_seen, task, path_option[depth], direction)
            if option == FREE:
                depth -= 1
                continue
            path_option[depth], is_seen[worker[option]] = option, True
            if task_of_worker[worker[option]] == FREE:
                break
            depth += 1
            path_task[depth], path_option[depth] = task_of_worker[worker[option]], FREE
        for step in range(depth + 1):
            task_of_worker[worker[path_option[step]]] = path_task[step]
        if depth < 0:
            free_tasks[num_left] = root
            num_left += 1
    return num_left


@kernel
def _free_option(
    start: Integers, worker: Indices, task_of_worker: Indices, look_ahead: Integers, task: int
) -> int:
    """The task's next option with a free worker. Matched workers stay matched, so each is read once."""
    option = look_ahead[task]
    while option < start[task + 1] and task_of_worker[worker[option]] != FREE:
        option += 1
    look_ahead[task] = option
    return option if option < start[task + 1] else FREE


@kernel
def _unseen_option(
    start: Integers, worker: Indices, is_seen: Mask, task: int, last: int, direction: int
) -> int:
    """The next option after `last` whose worker this phase has not seen. Phases alternate in direction."""
    first = start[task] if direction > 0 else start[task + 1] - 1
    option = first if last == FREE else last + direction
    while start[task] <= option < start[task + 1]:
        if not is_seen[worker[option]]:
            return option
        option += direction
    return FREE
