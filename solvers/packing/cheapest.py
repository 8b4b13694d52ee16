"""The plan of least cost where only `max_tasks` limits the workers: a minimum-cost flow."""

from dataclasses import replace

from solvers.arrays import Integers
from solvers.packing.problem import PackingProblem, Plan
from solvers.search import Search, Status


class _FlowStoppedError(Exception):
    """Stops the flow solver from its progress listener."""


def cheapest_plan_in_time(problem: PackingProblem, search: Search) -> Plan | None:
    """Find the plan of the least cost, or None if there is none or the time runs out first.

    The flow solver has no plan to offer before its end, so it ignores the clock. It is stopped when it
    next reports progress.
    """

    def watch(message: str, done: float | None) -> None:
        if search.is_over:
            raise _FlowStoppedError
        search.on_progress(message, done)

    try:
        watch("Saving total time", None)
        return cheapest_plan(problem, problem.cost, replace(search, on_progress=watch))
    except _FlowStoppedError:
        return None


def cheapest_plan(problem: PackingProblem, cost: Integers, search: Search) -> Plan | None:
    """The plan within `max_tasks` whose options cost least, or None if there is none."""
    plan = problem.plan_of(problem.cheapest(cost))
    if (problem.sum_by_worker(plan.worker, 1) <= problem.max_tasks).all():
        return plan
    from solvers import flow

    network = flow.make_problem(problem.option_start, problem.option_worker, cost, problem.max_tasks)
    result = flow.solve(network, flow.Goal("total"), search)
    return None if result.status == Status.INFEASIBLE else problem.plan_of(result.plan.option)
