"""The entry point of the workers solver: the best full plan, or else the best partial one."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.arrays import MAX_TOTAL
from solvers.packing.problem import Plan
from solvers.search import Search, Status, TooLargeError
from solvers.workers.bottleneck import solve_bottleneck
from solvers.workers.problem import Goal, WorkersProblem
from solvers.workers.result import WorkersResult

# Shares of the time that is left. The rest is for the partial plan, should there be no full one.
FULL_PLAN_SHARE = 0.7
LEFT_OUT_SHARE = 0.7  # for leaving out few tasks, before the partial plan is made to finish early


def solve(problem: WorkersProblem, goal: Goal | None = None, search: Search | None = None) -> WorkersResult:
    """Find the plan whose last task ends first, after Chauvet, Proth and Soumare (1999).

    `bottleneck` takes polynomial time. `makespan` is NP-hard: at the time limit the result is the best plan
    so far, with a proven bound. Raises `TooLargeError` if a plan's total could pass 2^53.

    >>> times = np.tile(np.arange(1, 9), (5, 1))  # the paper's Table 4
    >>> result = solve(WorkersProblem.from_matrix(times))
    >>> result.status.value, result.plan.makespan, result.plan.total
    ('optimal', 3, 8)
    """
    goal, search = goal or Goal(), search or Search()
    if not problem.num_tasks:
        return WorkersResult.of(Plan(problem.option_worker, problem.time), 0, True)
    most = 1 if goal.objective == "bottleneck" else problem.num_tasks
    problem = replace(problem, max_tasks=np.minimum(problem.max_tasks, most)).usable()
    _refuse_overflow(problem)
    if goal.objective == "bottleneck":
        return _solve(problem, goal, search)

    # Times such as quarters of an hour give much better bounds when counted in their common unit.
    start, max_time = problem.start, problem.max_time
    unit = max(1, int(np.gcd.reduce(problem.time if start is None else np.append(problem.time, start))))
    problem = replace(
        problem,
        time=problem.time // unit,
        start=None if start is None else start // unit,
        max_time=None if max_time is None else max_time // unit,
    )
    max_total = None if goal.max_total is None else min(goal.max_total, MAX_TOTAL) // unit
    goal = replace(goal, max_total=max_total, move_penalty=Fraction(goal.move_penalty, unit))
    return _in_given_units(_solve(problem, goal, search), unit)


def _refuse_overflow(problem: WorkersProblem) -> None:
    latest = 0 if problem.start is None else int(problem.start.max(initial=0))
    firsts = problem.option_start[:-1][np.diff(problem.option_start) > 0]
    if latest + sum(np.maximum.reduceat(problem.time, firsts).tolist()) > MAX_TOTAL:
        raise TooLargeError(
            f"The total of the times could pass {MAX_TOTAL:,} units of their last decimal, the limit of "
            "exact arithmetic. Use smaller numbers or fewer decimals; to rule a pair out, leave it blank."
        )


def _in_given_units(result: WorkersResult, unit: int) -> WorkersResult:
    def scaled(plan: Plan | None) -> Plan | None:
        return plan and Plan(plan.worker, plan.time * unit, None if plan.start is None else plan.start * unit)

    return replace(
        result,
        plan=scaled(result.plan),
        bound=None if result.bound is None else int(result.bound * unit),
        least_total=result.least_total and result.least_total * unit,
        partial=scaled(result.partial),
    )


def _solve(problem: WorkersProblem, goal: Goal, search: Search) -> WorkersResult:
    if goal.objective == "bottleneck" and not problem.has_stranded_task:
        found = solve_bottleneck(problem, goal, search)
        if found.plan:
            return found
    from solvers.workers.cover import count_left_out, fewest_left_out, find_plan, topped_up  # slow to import
    from solvers.workers.makespan import solve_makespan

    def improve(problem: WorkersProblem, plan: Plan) -> WorkersResult:
        if goal.objective == "bottleneck":
            return solve_bottleneck(problem, goal, search)
        return solve_makespan(problem, goal, problem.adopt(plan), search)

    found = find_plan(problem, goal, search.share(FULL_PLAN_SHARE), wants_least_total=True)
    if found.plan:
        return improve(problem, found.plan)
    plan, is_fewest = fewest_left_out(problem, goal, search.share(LEFT_OUT_SHARE))
    best = improve(problem.with_nobody(most), plan) if (most := count_left_out(problem, plan)) else None
    partial = best.plan if best and best.plan else plan
    partial = partial if is_fewest else topped_up(problem, goal, partial)
    if found.status == Status.UNDECIDED and not count_left_out(problem, partial):
        return improve(problem, partial)
    is_cut_short = found.is_cut_short or not is_fewest or bool(best and best.is_cut_short)
    return replace(found, partial=partial, is_cut_short=is_cut_short)
