"""The way in: one plan for one objective."""

from dataclasses import replace
from fractions import Fraction
from typing import Literal

from solvers.flow.closing import search_closures
from solvers.flow.closing.search import Outcome
from solvers.flow.engine import Engine
from solvers.flow.order import Order
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import Certificate, FlowResult
from solvers.flow.weights import additive_stages
from solvers.search import Search, Status, UndecidedError

GRACE_SECONDS = 30
"""How long past the time limit the search for closures goes on while it has no full plan."""

_FIRST: dict[str, Literal["worst", "levels"] | None] = {
    "sum": None,
    "total": None,
    "cost": None,
    "bottleneck": "worst",
    "leximin": "levels",
}


def solve(problem: FlowProblem, goal: Goal = Goal(), search: Search | None = None) -> FlowResult:  # noqa: B008
    """The best plan by `sum`, `total`, `cost`, `bottleneck` or `leximin`, or else the best partial plan.

    The model is that of Roy and Slowinski (2005) and Hu et al. (2023). Without units that can close, the
    time is polynomial and the result carries prices that prove it. The time limit stops the search for
    units to close and the levels of `leximin`; any other solve runs to its end.

    Raises `TooLargeError` if a weighted cost or a price passes 2^60, and `UndecidedError` if the search for
    units to close has neither found a full plan nor ruled one out.

    >>> import numpy as np
    >>> from solvers.flow import make_problem
    >>> one_task = make_problem(np.array([0, 2]), np.array([0, 1]), np.array([4, 1]), np.array([1, 1]))
    >>> result = solve(one_task)
    >>> result.status.value, result.plan.total
    ('optimal', 1)
    """
    if goal.objective not in _FIRST or goal.max_total is not None or goal.max_cost is not None:
        raise ValueError("Pareto sets, max_total and max_cost are solved by solvers.pareto.solve.")
    engine = Engine(problem, search)
    outcome = search_closures(engine, Order(additive_stages(goal), _FIRST[goal.objective]), GRACE_SECONDS)
    if outcome.best:
        status = Status.OPTIMAL if outcome.is_proven else Status.FEASIBLE
        bound = Fraction(outcome.bound, goal.cost_weight.denominator if goal.objective == "sum" else 1)
        return FlowResult(status, (outcome.best.plan,), bound=bound, certificate=_certificate(outcome))
    if not outcome.is_proven:
        raise UndecidedError(
            "Time ran out before a full plan was found or ruled out. "
            "Raise time_limit, or lower the min_load of some that can close."
        )
    outcome = search_closures(engine, Order(additive_stages(replace(goal, objective="sum")), "partial"))
    assert outcome.best is not None, "leaving every task out is a partial plan"
    return FlowResult(Status.INFEASIBLE, (outcome.best.plan,), certificate=_certificate(outcome))


def _certificate(outcome: Outcome) -> Certificate | None:
    best = outcome.best
    return Certificate(best.prices, best.cut) if best and outcome.is_relaxed and outcome.is_proven else None
