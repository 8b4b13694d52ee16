"""The way in: one plan for one objective."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.flow.closing import Outcome, Rank, search_closures
from solvers.flow.engine import Engine, Solution
from solvers.flow.fairness import minimise_levels, minimise_worst
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import REJECTED, Certificate, FlowResult
from solvers.flow.weights import Weights, additive_stages
from solvers.search import Search, Status

_MINIMISERS = {
    "sum": Engine.minimise,
    "total": Engine.minimise,
    "cost": Engine.minimise,
    "bottleneck": minimise_worst,
    "leximin": minimise_levels,
}


def solve(problem: FlowProblem, goal: Goal = Goal(), search: Search | None = None) -> FlowResult:  # noqa: B008
    """The best plan by `sum`, `total`, `cost`, `bottleneck` or `leximin`, or else the best partial plan.

    The model is that of Roy and Slowinski (2005) and Hu et al. (2023). Without units that can close, the
    time is polynomial and the result carries prices that prove it. The time limit stops the search for
    units to close and the levels of `leximin`; any other solve runs to its end.

    >>> from solvers.flow.problem import make_problem
    >>> one_task = make_problem(np.array([0, 2]), np.array([0, 1]), np.array([4, 1]), np.array([1, 1]))
    >>> result = solve(one_task)
    >>> result.status.value, result.plan.total
    ('optimal', 1)
    """
    if goal.objective not in _MINIMISERS or goal.max_total is not None or goal.max_cost is not None:
        raise ValueError("Pareto sets, max_total and max_cost are solved by solvers.pareto.solve.")
    engine, stages = Engine(problem, search), additive_stages(goal)
    outcome = search_closures(
        engine,
        lambda node, start: _MINIMISERS[goal.objective](node, stages, start),
        lambda solution: (*_fairness(problem, goal, solution), *map(solution.value, stages)),
    )
    if outcome.best is None:
        return _solve_partial(engine, goal)
    plan = outcome.best.plan
    bound = Fraction(outcome.bound[0], goal.cost_weight.denominator if goal.objective == "sum" else 1)
    status = Status.OPTIMAL if plan.is_proven else Status.FEASIBLE
    return FlowResult(status, (plan,), bound=bound, certificate=_certificate(outcome))


def _solve_partial(engine: Engine, goal: Goal) -> FlowResult:
    stages = additive_stages(replace(goal, objective="sum"))
    order = [Weights(blocked=1), Weights(shortfall=1), *stages]
    outcome = search_closures(
        engine,
        lambda node, start: node.minimise_partial(stages, start),
        lambda solution: tuple(map(solution.value, order)),
    )
    assert outcome.best is not None, "leaving every task out is a partial plan"
    return FlowResult(Status.INFEASIBLE, (outcome.best.plan,), certificate=_certificate(outcome))


def _fairness(problem: FlowProblem, goal: Goal, solution: Solution) -> Rank:
    """The criteria that come before the additive ones."""
    if goal.objective == "bottleneck":
        return (solution.plan.worst,)
    if goal.objective != "leximin":
        return ()
    option = solution.plan.option
    levels = np.concatenate(
        [problem.dissatisfaction[option[option >= 0]], problem.penalty[option == REJECTED]]
    )
    level, count = np.unique(levels, return_counts=True)
    return solution.plan.worst, tuple(zip(level[::-1].tolist(), count[::-1].tolist(), strict=True))


def _certificate(outcome: Outcome) -> Certificate | None:
    best = outcome.best
    return Certificate(best.prices, best.cut) if best and outcome.is_relaxed and best.plan.is_proven else None
