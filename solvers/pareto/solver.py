"""The entry point: it checks that the limits can be kept, and picks the search that serves the goal."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from solvers.flow.engine import measure
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import UNFILLED, FlowResult, Plan
from solvers.flow.rules.barred import Barred, Pins
from solvers.flow.solver import solve_with
from solvers.pareto.budget import SEARCH_SHARE, has_closing, is_plain, share_of
from solvers.pareto.constrained import PlanWithin, any_within, best_within, has_moves
from solvers.pareto.dummies import DummyUnits
from solvers.pareto.epsilon import EpsilonConstraint, any_under_rules, best_under_rules
from solvers.pareto.infeasible_limits import BestWithin, least_limits, partial_within
from solvers.pareto.plane import Plane, Priorities, Region
from solvers.pareto.sets import FrontMethod, TwoPhases, by_three, by_two, choose
from solvers.pareto.single import solve_single
from solvers.search import Search, Status

SET_SHARE = 0.92  # of the time, for the set. The rest is to give the chosen plan the fewest moves
WITNESS_SHARE = 0.8  # of the time, to find any plan within the limits: without one there is no verdict
LIMITS_SHARE = 0.4  # of the time left, for the least limits if there is none. The rest is for a partial plan


def solve(problem: FlowProblem, goal: Goal, search: Search | None = None) -> FlowResult:
    """Find a Pareto set, or the best plan by any other objective within `max_total` and `max_cost`.

    The problem is NP-hard. The method has the two phases of Roy and Slowinski (2005): weighted sums give
    the supported points, and a search of the triangles between them gives the rest. With side rules other
    than closing, or with tiers, the limits are more side rules. At the time limit the result holds what is
    known. Raises `IndexError` if `goal.point` is not in the set.

    >>> import numpy as np
    >>> from solvers.flow.problem import make_problem
    >>> totals, costs = np.array([0, 6, 6, 10]), np.array([10, 6, 7, 0])
    >>> problem = make_problem(np.array([0, 4]), np.arange(4), totals, np.ones(4), option_cost=costs)
    >>> [(plan.total, plan.cost, plan.is_supported) for plan in solve(problem, Goal("pareto")).plans]
    [(0, 10, True), (6, 6, False), (10, 0, True)]
    """
    search, region = search or Search(), Region.of(goal)
    if _is_set(goal) and goal.move_penalty:
        raise ValueError(f"move_penalty does not apply to the objective {goal.objective}.")
    problem = _with_bars_as_forbids(problem)
    free = _without_limits(problem, goal, search)
    if free.status.is_partial:
        is_best = region.admits(free.plan) and free.plan.is_proven
        return free if is_best else _without_full_plan(problem, goal, search, free.plan, free.status)
    if region.admits(free.plan) and not _is_set(goal):
        return free
    if result := _at_fewest_unfilled(problem, goal, search, free):
        return result
    found = _find_witness(problem, goal, search, free.plan)
    if found.plan:
        return _solve_within(problem, goal, search, free, found.plan)
    least = least_limits(_best_within(problem, share_of(search, LIMITS_SHARE)), region, free.plan)
    if witness := next((plan for plan, _, _ in least if plan and region.admits(plan)), None):
        return _solve_within(problem, goal, search, free, witness)
    if not any(outcome.is_proven for outcome in (found, *least)):
        return _without_full_plan(problem, goal, search, free.plan, Status.UNDECIDED)
    plan, ((by_total, _, _), (by_cost, _, _)) = partial_within(problem, goal, search, free.plan), least
    plan = replace(plan, is_proven=plan.is_proven and all(outcome.is_proven for outcome in least))
    total, cost = by_total.total if by_total else None, by_cost.cost if by_cost else None
    return FlowResult(Status.INFEASIBLE, (plan,), least_total=total, least_cost=cost)


def _is_set(goal: Goal) -> bool:
    return goal.objective in ("pareto", "pareto3")


def _single(goal: Goal) -> Goal:
    """The goal without its limits; `sum` for a set."""
    return Goal("sum" if _is_set(goal) else goal.objective, goal.cost_weight, goal.move_penalty)


def _with_bars_as_forbids(problem: FlowProblem) -> FlowProblem:
    """The same problem, without the side rules that only take options away."""
    rules = tuple(
        rule for rule in problem.side_rules if not isinstance(rule, Barred) or isinstance(rule, Pins)
    )
    if len(rules) == len(problem.side_rules):
        return problem
    return replace(problem, side_rules=rules, is_forbidden=~problem.is_usable)


def _without_limits(problem: FlowProblem, goal: Goal, search: Search) -> FlowResult:
    """Solve without the limits. A search under side rules gets all the time only if that is the answer."""
    if not (has_closing(problem) or problem.side_rules or goal.objective == "fair"):
        return solve_with(problem, _single(goal), search)
    region, result = Region.of(goal), solve_with(problem, _single(goal), share_of(search, SEARCH_SHARE))
    if result.status == Status.UNDECIDED:
        return solve_with(problem, _single(goal), share_of(search, WITNESS_SHARE))
    if result.status != Status.FEASIBLE or _is_set(goal) or not region.admits(result.plan):
        return result
    longer = solve_with(problem, _single(goal), search, known=result.plan.option)
    return longer if region.admits(longer.plan) else result


def _without_full_plan(
    problem: FlowProblem, goal: Goal, search: Search, start: Plan, status: Status
) -> FlowResult:
    """Give the best partial plan within the limits. After an undecided search, that may turn out full."""
    plan = partial_within(problem, goal, search, start)
    solution = measure(problem, plan.option)
    if (
        solution.blocked
        or solution.shortfall
        or any(rule.shortfall(problem, plan) for rule in problem.side_rules)
    ):
        return FlowResult(status, (replace(plan, is_proven=plan.is_proven and status == Status.INFEASIBLE),))
    known = FlowResult(Status.FEASIBLE, (replace(plan, is_proven=False),))
    return _solve_within(problem, goal, search, known, known.plan)


def _at_fewest_unfilled(
    problem: FlowProblem, goal: Goal, search: Search, free: FlowResult
) -> FlowResult | None:
    """Solve by the two phases, if only `min_placed` stands in their way and the limits cost no request.

    Dummy units with as many seats as requests must go unfilled then take the place of `min_placed`.
    """
    if is_plain(problem) or not _is_for_two_phases(replace(problem, min_placed=None), goal):
        return None
    unfilled, dummies = int((free.plan.option == UNFILLED).sum()), DummyUnits.for_unfilled(problem)
    if unfilled != free.least_unfilled:
        return None
    widened = dummies.with_seats(unfilled)
    free = replace(free, plans=(replace(free.plan, option=dummies.extend(free.plan.option)),))
    if (witness := _find_witness(widened, goal, share_of(search, SEARCH_SHARE), free.plan).plan) is None:
        return None
    result = _solve_within(widened, goal, search, free, witness)
    plans = tuple(replace(plan, option=dummies.restrict(plan.option)) for plan in result.plans)
    return replace(result, plans=plans, least_unfilled=unfilled)


def _is_for_two_phases(problem: FlowProblem, goal: Goal) -> bool:
    return is_plain(problem) and goal.objective != "fair"


def _find_witness(problem: FlowProblem, goal: Goal, search: Search, full: Plan) -> PlanWithin:
    """Find any full plan within the limits."""
    if (region := Region.of(goal)).admits(full):
        return PlanWithin(full, True)
    if is_plain(problem):
        return any_within(Plane(problem, share_of(search, WITNESS_SHARE)), region)
    return any_under_rules(problem, share_of(search, SEARCH_SHARE), region, full)


def _best_within(problem: FlowProblem, search: Search) -> BestWithin:
    if is_plain(problem):
        return partial(best_within, Plane(problem, search))

    def under_rules(region: Region, order: Priorities, known: Plan) -> PlanWithin:
        return best_under_rules(problem, share_of(search, 0.5), region, order, known)

    return under_rules


def _solve_within(
    problem: FlowProblem, goal: Goal, search: Search, free: FlowResult, witness: Plan
) -> FlowResult:
    """Solve, given the result without the limits and a full plan that keeps them."""
    limits = Region.of(goal).limits
    if _is_for_two_phases(problem, goal):
        if _is_set(goal):
            return _solve_set(TwoPhases(), problem, goal, search, free.plan, witness)
        return solve_single(problem, goal, search, witness, free.bound or Fraction(0))
    if not _is_set(goal):
        return solve_with(problem, _single(goal), search, limits, witness.option)
    if witness is not free.plan:
        free = solve_with(problem, _single(goal), share_of(search, SEARCH_SHARE), limits, witness.option)
    method = EpsilonConstraint(problem, goal, search, free.plan)
    result = _solve_set(method, problem, goal, search, method.witness, method.witness)
    return replace(result, least_unfilled=free.least_unfilled)


def _solve_set(
    method: FrontMethod, problem: FlowProblem, goal: Goal, search: Search, best: Plan, witness: Plan
) -> FlowResult:
    """Find the set and choose from it. `best` is the best plan by `sum`, and `witness` keeps the limits."""
    by_sum = replace(best, is_supported=True) if best.is_proven and goal.cost_weight else None
    share = share_of(search, SET_SHARE if has_moves(problem) else 1.0)
    find = by_two if goal.objective == "pareto" else by_three
    fallback = by_sum if by_sum and witness is best else replace(witness, is_proven=False, is_supported=None)
    found = find(
        method, problem, Region.of(goal), replace(share, on_progress=search.on_progress), by_sum, fallback
    )
    return choose(method, problem, goal, search, found, by_sum)
