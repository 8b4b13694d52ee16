"""Find a plan in which nobody works more than their `max_time`, or prove that there is none."""

from dataclasses import replace

import numpy as np

from solvers.packing.minimise import Minimiser
from solvers.packing.problem import PackingProblem, Plan
from solvers.search import Search


def fit_hours(problem: PackingProblem, plan: Plan, search: Search) -> tuple[Plan | None, bool]:
    """Start from any plan within `max_tasks`. Return one within `max_time` too, and whether that is decided.

    It is a search for a makespan: each worker starts so that all their hours would end at one deadline.
    """
    if problem.max_time is None or problem.keeps_hours(plan):
        return plan, True
    can_overrun = problem.sum_by_worker(problem.option_worker, problem.time) > problem.max_time
    hours = np.where(can_overrun, problem.max_time, 0)
    deadline, time = int(hours.max()), problem.time * can_overrun[problem.option_worker]
    aligned = replace(problem, time=time, start=deadline - hours, max_time=None, option_cost=None)
    minimiser = Minimiser(aligned, "makespan", aligned.adopt(plan), deadline, search)
    minimiser.run(enough=deadline)
    if minimiser.incumbent.makespan <= deadline:
        return problem.adopt(minimiser.incumbent), True
    return None, minimiser.bound > deadline
