"""The least total time, whatever the makespan: a minimum-cost flow."""

from solvers.arrays import Integers
from solvers.search import Search, Status
from solvers.workers.problem import Plan, WorkersProblem


def cheapest_plan(problem: WorkersProblem, cost: Integers, search: Search) -> Plan | None:
    """The plan within `max_tasks` whose options cost least, or None if there is none."""
    plan = problem.plan_of(problem.cheapest(cost))
    if (problem.sum_by_worker(plan.worker, 1) <= problem.max_tasks).all():
        return plan
    from solvers import flow

    network = flow.make_problem(problem.option_start, problem.option_worker, cost, problem.max_tasks)
    result = flow.solve(network, flow.Goal("total"), search)
    return None if result.status == Status.INFEASIBLE else problem.plan_of(result.plan.option)
