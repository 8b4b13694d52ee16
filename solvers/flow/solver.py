"""The way in: one `solve` for every goal."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from solvers.arrays import Indices
from solvers.flow.closing import rules_of
from solvers.flow.engine import Engine
from solvers.flow.measures import evaluate
from solvers.flow.order import Order
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import BLOCKED, REJECTED, Certificate, FlowResult, Plan
from solvers.flow.side_rules import Limit, SearchOutcome, search_rules
from solvers.search import Search, Status, UndecidedError

GRACE_SECONDS = 30
"""How long past the time limit a search goes on while it has no plan: a late plan beats no verdict."""


def solve(problem: FlowProblem, goal: Goal = Goal(), search: Search | None = None) -> FlowResult:  # noqa: B008
    """Find the best plan or the Pareto set that `goal` asks for, or else the best partial plan.

    The model is that of Roy and Slowinski (2005) and Hu et al. (2023). For one objective without limits or
    side rules, the time is polynomial and the result carries prices that prove it; only `leximin` then
    heeds the time limit. Pareto sets, `max_total` and `max_cost` are passed on to `solvers.pareto.solve`.

    Raises `TooLargeError` if a weighted cost or a price passes 2^60, and `UndecidedError` if the time ends
    before a full plan is found or ruled out.

    >>> from solvers.flow import make_problem
    >>> one_task = make_problem(np.array([0, 2]), np.array([0, 1]), np.array([4, 1]), np.array([1, 1]))
    >>> result = solve(one_task)
    >>> result.status.value, result.plan.total
    ('optimal', 1)
    """
    if goal.objective in ("pareto", "pareto3") or goal.max_total is not None or goal.max_cost is not None:
        from solvers import pareto  # it is built on this package

        return pareto.solve(problem, goal, search)
    engine, rules = Engine(problem, search), rules_of(problem)
    outcome = search_rules(engine, Order.of(goal, problem), rules, GRACE_SECONDS)
    if outcome.best:
        status = Status.OPTIMAL if outcome.is_proven else Status.FEASIBLE
        bound = Fraction(outcome.bound, goal.cost_weight.denominator if goal.objective == "sum" else 1)
        return FlowResult(status, (outcome.best.plan,), bound=bound, certificate=_certificate(outcome))
    if not outcome.is_proven:
        raise UndecidedError(
            "Time ran out before a full plan was found or ruled out. "
            f"Raise time_limit, or relax {' or '.join(dict.fromkeys(rule.name for rule in rules))}."
        )
    outcome = search_rules(engine, Order.of_partial(goal, problem), rules)
    nobody = np.where(problem.is_rejectable, REJECTED, BLOCKED).astype(np.int32)  # keeps every rule
    plan = outcome.best.plan if outcome.best else evaluate(problem, nobody, is_proven=False)
    return FlowResult(Status.INFEASIBLE, (plan,), certificate=_certificate(outcome))


def improve_within(
    problem: FlowProblem, order: Order, limits: Sequence[Limit], known: Indices, search: Search
) -> tuple[Plan, int]:
    """Improve a `known` plan that keeps the limits, by the integer model.

    Returns the best plan found, which says whether it is proven, and a bound on the first criterion.
    """
    engine = Engine(problem, search)
    outcome = search_rules(engine, order, [*rules_of(problem), *limits], known=engine.measure(known))
    assert outcome.best is not None, "the known plan is an incumbent"
    return outcome.best.plan, outcome.bound


def _certificate(outcome: SearchOutcome) -> Certificate | None:
    best = outcome.best
    return best.certificate if best and outcome.is_relaxed and outcome.is_proven else None
