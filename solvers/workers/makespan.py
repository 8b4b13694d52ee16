"""The stages of a solve for the makespan: first plans, the earliest finish, and then the total."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.packing.minimise import Minimiser
from solvers.packing.problem import Plan
from solvers.search import Search
from solvers.workers.bottleneck import least_threshold
from solvers.workers.construct import greedy_plans, with_later_criteria
from solvers.workers.problem import Goal, WorkersProblem
from solvers.workers.result import WorkersResult

# Once the makespan is proven, or its time is up, a short search lowers the total.
TOTAL_ROUNDS = 8  # a second or two of work
TOTAL_SHARE = 0.04  # of the time limit is kept for it, so that nearly all goes to the makespan...
TOTAL_SECONDS = 2.0  # ...and no more than those rounds need
MOVES_TRIED = 5  # numbers of moves in one pass, evenly spread over those that could still pay


def solve_makespan(problem: WorkersProblem, goal: Goal, plan: Plan, search: Search) -> WorkersResult:
    """Minimise the makespan on unrelated parallel machines, and then the total. `plan` keeps all limits."""

    def rank(plan: Plan) -> tuple[int | Fraction, ...]:
        moves = problem.count_moves(plan)
        penalty = goal.move_penalty * moves
        return plan.makespan + penalty, penalty, plan.total, moves

    if goal.method == "greedy":
        plan = min(filter(problem.keeps_hours, greedy_plans(problem, search)), key=rank, default=plan)
        bound = _simple_bound(problem) + goal.move_penalty * _forced_moves(problem)
        return WorkersResult.of(plan, bound, penalty=rank(plan)[1])

    plans = _first_plans(problem, goal, plan, search)
    reserve = min(TOTAL_SECONDS, TOTAL_SHARE * search.time_limit)
    shorter = replace(search, time_limit=search.time_limit - reserve)
    if goal.move_penalty and problem.previous is not None:
        plan, bound = _weigh_moves(problem, goal, plans, shorter)
    else:
        plan = min(plans, key=rank)
        problem = problem.restrict(problem.finish <= plan.makespan)
        makespan = Minimiser(problem, "makespan", plan, _simple_bound(problem), shorter, goal.max_total)
        makespan.run()
        plan, bound = makespan.incumbent, makespan.bound
    is_cut_short = shorter.is_over

    priced, is_exact = with_later_criteria(problem.restrict(problem.finish <= plan.makespan), goal)
    least = int(priced.least_by_task(priced.cost).sum())
    total = Minimiser(priced, "cost", priced.adopt(plan), least, search, is_allowed=goal.allows)
    total.run(TOTAL_ROUNDS)
    is_cut_short |= search.is_over and not total.is_proven
    plan = total.incumbent
    return WorkersResult.of(plan, bound, total.is_proven and is_exact, is_cut_short, rank(plan)[1])


def _first_plans(problem: WorkersProblem, goal: Goal, plan: Plan, search: Search) -> list[Plan]:
    """`plan`, and those of the paper's two upper bounds that keep the limits."""
    plans = [plan]
    if not search.is_over and (
        found := least_threshold(problem.restrict(problem.finish <= plan.makespan), search)
    ):
        plans.append(found.plan)
    if not search.is_over or problem.previous is not None:
        plans += greedy_plans(problem, search)
    return [plan for plan in plans if goal.allows(plan) and problem.keeps_hours(plan)]


def _simple_bound(problem: WorkersProblem) -> int:
    """The longest task, the mean load, or the tasks that only one worker can do, all at their shortest."""
    can_work = np.bincount(problem.option_worker, minlength=problem.num_workers) > 0
    first = 0 if problem.start is None else int(problem.start[can_work].min())
    mean = first - (-int(problem.least_by_task(problem.time).sum()) // int(can_work.sum()))
    return max(int(problem.least_by_task(problem.finish).max()), mean, problem.forced.makespan)


def _forced_moves(problem: WorkersProblem) -> int:
    return int(problem.least_by_task(problem.is_move).sum())


def _weigh_moves(
    problem: WorkersProblem, goal: Goal, plans: list[Plan], search: Search
) -> tuple[Plan, int | Fraction]:
    """Minimise makespan + `move_penalty` x moves, and then the moves. Return the plan, and the sum's bound.

    The makespan is minimised under a limit on the moves, for ever more limits with ever more effort. A bound
    for one limit holds for all lower ones, so most are never tried.
    """
    counted, penalty = replace(problem, option_cost=problem.is_move.astype(np.int64)), goal.move_penalty
    plans = [counted.adopt(plan) for plan in plans]
    least = np.full(problem.num_tasks + 1, _simple_bound(problem))  # the makespan, by the number of moves

    def rank(plan: Plan) -> tuple[int | Fraction, int]:
        return plan.makespan + penalty * plan.cost, plan.cost

    def hope(moves: int) -> tuple[int | Fraction, int]:
        return int(least[moves]) + penalty * moves, moves

    start = min(plans, key=lambda plan: plan.cost)
    fewest = Minimiser(counted, "cost", start, _forced_moves(problem), search, problem.horizon, goal.allows)
    for num_rounds in itertools.count(1):
        fewest.run(num_rounds)
        plans.append(fewest.incumbent)
        best = min(map(rank, plans))
        hopeful = [moves for moves in range(fewest.bound, len(least)) if hope(moves) < best]
        if not hopeful or search.is_over:
            break
        for place in np.unique(np.linspace(0, len(hopeful) - 1, MOVES_TRIED).astype(np.int64)):
            moves = hopeful[place]
            if moves < fewest.incumbent.cost or hope(moves) >= best:
                continue
            start = min((plan for plan in plans if plan.cost <= moves), key=lambda plan: plan.makespan)
            within = Minimiser(counted, "makespan", start, int(least[moves]), search, moves, goal.allows)
            within.run(num_rounds, enough=math.floor(best[0] - penalty * moves))
            plans.append(within.incumbent)
            best = min(best, rank(within.incumbent))
            least[: moves + 1] = np.maximum(least[: moves + 1], within.bound)
    return min(plans, key=rank), min([best, *map(hope, hopeful)])[0]
