"""Stable plans: the moves from the previous plan, as low digits of the total."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.arrays import MAX_TOTAL, Integers
from solvers.flow.measures import count_moves, evaluate
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import Plan
from solvers.flow.weights import Weights
from solvers.pareto.budget import fits_integer_model
from solvers.pareto.plane import BY_TOTAL, Plane
from solvers.pareto.scope import NO_LIMIT, Scope
from solvers.pareto.within import Outcome, best_within


def has_moves(problem: FlowProblem) -> bool:
    return bool(problem.is_move.any() or problem.was_placed.any())


def revalue(problem: FlowProblem, dissatisfaction: Integers, penalty: Integers) -> FlowProblem:
    """The same plans, with another measure in the place of dissatisfaction."""
    return replace(
        problem,
        dissatisfaction=np.where(problem.is_usable, dissatisfaction, 0),
        penalty=np.where(problem.is_rejectable, penalty, NONE),
        is_forbidden=~problem.is_usable,
        max_worst=None,
    )


def with_moves(problem: FlowProblem, factor: int, penalty: int) -> FlowProblem | None:
    """The problem whose total is `factor` x total + `penalty` x moves, or None if that may be too large."""
    largest = max(problem.dissatisfaction[problem.is_usable].max(initial=1), problem.penalty.max(initial=1))
    if (factor * int(largest) + penalty) * problem.num_tasks > MAX_TOTAL:
        return None
    options = factor * problem.dissatisfaction + penalty * problem.is_move
    return revalue(problem, options, factor * problem.penalty + penalty * problem.was_placed)


def fewest_moves(plane: Plane, scope: Scope, plan: Plan, cost_weight: Fraction | None = None) -> Outcome:
    """The plan with the fewest moves at the point of `plan` or, given a `cost_weight`, at its sum."""
    problem, (total_step, cost_step) = plane.problem, plane.steps
    if count_moves(problem, plan.option) == 0:
        return Outcome(plan, True)
    if cost_weight is None:
        scope = Scope(plan.total, plan.cost)
    total_weight, weight = plane.by_sum(cost_weight or Fraction(0))[0]
    factor = total_weight * problem.num_tasks + 1
    refined = with_moves(plane.reduced, factor, 1)
    if refined is None:
        return _by_integer_model(plane, scope, plan, cost_weight or Fraction(0))
    limits = Scope(
        min(NO_LIMIT, factor * ((scope.max_total - plane.offsets[0]) // total_step + 1) - 1),
        (scope.max_cost - plane.offsets[1]) // cost_step,
    )
    fine = Plane(refined, plane.search)
    order = fine.by_sum(Fraction(factor * weight, total_weight)) if weight else BY_TOTAL
    outcome = best_within(fine, limits, order, evaluate(refined, plan.option))
    return Outcome(evaluate(problem, (outcome.plan or plan).option), outcome.is_proven)


def _by_integer_model(plane: Plane, scope: Scope, plan: Plan, cost_weight: Fraction) -> Outcome:
    if not fits_integer_model(plane.problem, plane.search):
        return Outcome(plan, False)
    from solvers.pareto.integer import IntegerModel  # OR-Tools is slow to import

    model = IntegerModel(plane.problem, scope, plan.option)
    model.hold(Weights(total=cost_weight.denominator, cost=cost_weight.numerator))
    is_proven = model.minimise([Weights(moves=1)], plane.search)
    return Outcome(evaluate(plane.problem, model.option), is_proven)
