"""The way in: one `solve` for every goal."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.arrays import Indices
from solvers.flow.closing import rules_of
from solvers.flow.engine import Engine
from solvers.flow.filling import fill
from solvers.flow.measures import evaluate, label_left_out
from solvers.flow.order import Order, Rank, Worst
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import BLOCKED, Certificate, FlowResult, Plan
from solvers.flow.rules.base import SideRule
from solvers.flow.side_rules import Limit, SearchOutcome, search_rules
from solvers.flow.ties.solver import before_ties, break_ties
from solvers.flow.trimming import trim
from solvers.flow.weights import Weights
from solvers.search import Search, Status


def solve(problem: FlowProblem, goal: Goal = Goal(), search: Search | None = None) -> FlowResult:  # noqa: B008
    """Find the best plan or the Pareto set that `goal` asks for, or else the best partial plan.

    The model is that of Roy and Slowinski (2005) and Hu et al. (2023). For one objective without limits or
    side rules, the time is polynomial and the result carries prices that prove it; only `leximin` and `fair`
    then heed the time limit. Pareto sets, `max_total` and `max_cost` are passed on to `solvers.pareto.solve`.

    The status is `undecided` if the time ends before a full plan is found or ruled out. Raises
    `TooLargeError` if a weighted cost or a price passes 2^60.

    >>> from solvers.flow import make_problem
    >>> one_task = make_problem(np.array([0, 2]), np.array([0, 1]), np.array([4, 1]), np.array([1, 1]))
    >>> result = solve(one_task)
    >>> result.status.value, result.plan.total
    ('optimal', 1)
    """
    search = search or Search()
    if goal.objective in ("pareto", "pareto3") or goal.max_total is not None or goal.max_cost is not None:
        from solvers import pareto  # it is built on this package

        result = pareto.solve(problem, replace(goal, break_ties=False), search)
        return break_ties(problem, goal, result, search)
    return solve_with(problem, goal, search)


def solve_with(
    problem: FlowProblem,
    goal: Goal,
    search: Search,
    limits: Sequence[Limit] = (),
    known: Indices | None = None,
) -> FlowResult:
    """Solve for one objective within `limits`, and not the goal's own. A `known` plan keeps them."""
    order, rules = Order.of(goal, problem), [*rules_of(problem), *limits]
    engine = Engine(problem, before_ties(problem, search) if rules and goal.break_ties else search)
    outcome = search_rules(engine, order, rules, None if known is None else engine.measure(known))
    if outcome.best:
        face = None if rules else outcome.best.face
        return break_ties(problem, goal, result_of(goal, order, outcome), search, face)
    fallback = None if outcome.fallback is None else outcome.fallback.plan.option
    plan, certificate = _search_partial(engine, goal, rules, fallback)
    if outcome.is_proven:
        result = FlowResult(Status.INFEASIBLE, (plan,), certificate=certificate)
    else:
        result = FlowResult(Status.UNDECIDED, (replace(plan, is_proven=False),))
    return break_ties(problem, goal, result, search)


def result_of(goal: Goal, order: Order, outcome: SearchOutcome) -> FlowResult:
    """Make the result of a search that found a full plan, in the goal's own order."""
    best, bounds = outcome.best, outcome.bounds
    assert best is not None
    rank = bounds if outcome.is_proven else order.rank(best)
    bound, unfilled = bounds[order.headline], Weights(unfilled=1)
    if isinstance(order.stages[order.headline], Worst):  # the whole plan's, so with that of earlier tiers
        tiers = zip(order.stages[: order.headline], rank, strict=False)
        bound = max([bound, *(value for stage, value in tiers if isinstance(stage, Worst))])
    least_unfilled = bounds[order.stages.index(unfilled)] if unfilled in order.stages else 0
    return FlowResult(
        Status.OPTIMAL if outcome.is_proven else Status.FEASIBLE,
        (best.plan,),
        bound=Fraction(bound, goal.cost_weight.denominator if goal.objective == "sum" else 1),
        gap=_gap(best.problem, order, rank, bounds),
        certificate=outcome.certificate,
        least_unfilled=None if best.problem.min_placed is None else least_unfilled,
    )


def _gap(problem: FlowProblem, order: Order, rank: Rank, bounds: Rank) -> float | None:
    """The relative gap at the first stage that is not proven, if that is a number."""
    for stage, value, bound in zip(order.stages, rank, bounds, strict=True):
        if value != bound and isinstance(value, list):
            break
        if value != bound and isinstance(stage, Weights) and stage.unfilled:
            requests = int(problem.num_requests[problem.people_of(stage.tier)].sum())
            return (value - bound) / (requests - bound)
        if value != bound:
            return (value - bound) / value
    return None


def best_partial(problem: FlowProblem, goal: Goal, search: Search, known: Indices | None = None) -> Plan:
    """Find the best partial plan that keeps the side rules, `max_total` and `max_cost`.

    A `known` plan, which may break them, is trimmed and filled for a start.
    """
    pairs = (Weights(total=1), goal.max_total), (Weights(cost=1), goal.max_cost)
    rules = [*rules_of(problem), *(Limit(weights, most) for weights, most in pairs if most is not None)]
    start = None if known is None else fill(problem, rules, trim(problem, rules, known), search)
    return _search_partial(Engine(problem, search), goal, rules, start)[0]


def _search_partial(
    engine: Engine, goal: Goal, rules: Sequence[SideRule], known: Indices | None
) -> tuple[Plan, Certificate | None]:
    problem = engine.problem
    if known is None or not engine.search.is_over:
        start = None if known is None else engine.measure(known)
        outcome = search_rules(engine, Order.of_partial(goal, problem), rules, start)
        if outcome.best:
            return outcome.best.plan, outcome.certificate
        known = label_left_out(problem, np.full(problem.num_tasks, BLOCKED))
    return evaluate(problem, known, is_proven=False), None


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
