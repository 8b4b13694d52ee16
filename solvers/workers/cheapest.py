"""The least total time, whatever the makespan: a minimum-cost flow."""

from dataclasses import replace

from solvers.arrays import Integers
from solvers.search import Search, Status
from solvers.workers.problem import Plan, WorkersProblem


class _OutOfTimeError(Exception):
    pass


def cheapest_plan_in_time(problem: WorkersProblem, search: Search) -> Plan | None:
    """For a caller who knows a plan already: None if the time runs out first.

    The flow solver has nothing to offer before its end, so it does not watch the clock. It is stopped
    when it reports progress.
    """

    def watch(message: str, done: float | None) -> None:
        if search.is_over:
            raise _OutOfTimeError
        search.on_progress(message, done)

    try:
        watch("Saving total time", None)
        return cheapest_plan(problem, problem.time, replace(search, on_progress=watch))
    except _OutOfTimeError:
        return None


def cheapest_plan(problem: WorkersProblem, cost: Integers, search: Search) -> Plan | None:
    """The plan within `max_tasks` whose options cost least, or None if there is none."""
    plan = problem.plan_of(problem.cheapest(cost))
    if (problem.sum_by_worker(plan.worker, 1) <= problem.max_tasks).all():
        return plan
    from solvers import flow

    network = flow.make_problem(problem.option_start, problem.option_worker, cost, problem.max_tasks)
    result = flow.solve(network, flow.Goal("total"), search)
    return None if result.status == Status.INFEASIBLE else problem.plan_of(result.plan.option)
