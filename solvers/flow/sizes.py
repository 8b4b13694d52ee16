"""A special method for the side rule `Sizes`: generalised assignment, solved by `solvers.packing`.

It sees the sizes, the units' `max_capacity`, penalties, and the additive stages at the head of the order. If
that is the whole problem it gets most of the time. Otherwise it is a relaxation: its bound holds, and its
plan is offered if it happens to keep the rest.
"""

from dataclasses import replace
from itertools import takewhile
from typing import TYPE_CHECKING, cast

import numpy as np

from solvers.arrays import MAX_TOTAL, Indices, Integers
from solvers.flow.measures import exact_sum, label_left_out, loads_of, pool_loads_of
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.barred import Barred, Pins
from solvers.flow.rules.units import Sizes
from solvers.flow.weights import Weights
from solvers.packing.best_fit import pack_most
from solvers.packing.cheapest import cheapest_plan
from solvers.packing.criteria import combine
from solvers.packing.problem import PackingProblem

if TYPE_CHECKING:
    from solvers.flow.side_rules import RuleSearch

LEFT_OUT = -1
WHOLE_SHARE = 0.85  # of the time; the general method's proofs work where knapsacks tell little apart
RELAXED_SHARE, RELAXED_ROUNDS = 0.2, 7  # a relaxation gets no more time, and about a second's work
FIRST_PLAN_SHARE = 0.5  # of that, for any plan at all


def fits(state: "RuleSearch") -> bool:
    """Whether there are sizes, each task is a request that is needed, and the first stage is additive."""
    problem = state.engine.problem
    has_sizes = any(isinstance(rule, Sizes) for rule in state.rules)
    return has_sizes and problem.min_placed is None and bool(problem.is_request.all() and _stages(state))


def greedy_plan(state: "RuleSearch") -> Indices:
    """Each task's option, or LEFT_OUT, in a plan that fits many tasks in. It may break other rules."""
    packing, choice = _as_packing(state)
    is_option = choice != LEFT_OUT
    return np.append(choice[is_option], LEFT_OUT).astype(np.int32)[pack_most(packing.restrict(is_option))]


def improve(state: "RuleSearch") -> None:
    """Offer the best plan found, and raise the bounds."""
    from solvers.packing.hours import fit_hours  # these load the kernels
    from solvers.packing.minimise import UNLIMITED_ROUNDS, Minimiser

    is_whole = _is_whole(state)
    search = state.engine.search.share(WHOLE_SHARE if is_whole else RELAXED_SHARE)
    packing, choice = _as_packing(state)
    if packing.has_stranded_task:
        state.finish()
        return
    criteria = [_values(state.engine.problem, stage, packing.option_task, choice) for stage in _stages(state)]
    combined = combine(packing, criteria)
    if not combined.num_criteria or exact_sum(packing.time) > MAX_TOTAL:
        return
    packing = replace(packing, option_cost=combined.cost)
    smallest = cheapest_plan(packing, packing.time, search)
    plan, is_decided = (
        fit_hours(packing, smallest, search.share(FIRST_PLAN_SHARE)) if smallest else (None, True)
    )
    if plan is None:
        if is_decided:
            state.finish()
        return

    if state.is_partial and state.incumbent:
        is_used = choice == np.maximum(state.incumbent.plan.option, LEFT_OUT)[packing.option_task]
        plan = packing.plan_of(np.flatnonzero(is_used))
    minimiser = Minimiser(packing, "cost", plan, 0, search, packing.horizon)
    minimiser.run(UNLIMITED_ROUNDS if is_whole else RELAXED_ROUNDS)
    is_used = packing.is_used_by(minimiser.incumbent)
    option = label_left_out(state.engine.problem, choice[is_used].astype(np.int32))
    if _keeps_pools_and_groups(state.engine.problem, option):
        state.offer_plan(option)
    state.raise_bound(0, combined.first_at_least(min(minimiser.bound, minimiser.incumbent.cost)))
    for stage in range(combined.num_criteria if minimiser.is_proven else 0):
        state.raise_bound(stage, value := exact_sum(criteria[stage][is_used]))
        if state.incumbent is None or state.incumbent_rank[stage] != value:
            break


def _stages(state: "RuleSearch") -> list[Weights]:
    def is_additive(stage: object) -> bool:
        return isinstance(stage, Weights) and stage.level is None and not stage.fewer_than

    return cast(list[Weights], list(takewhile(is_additive, state.order.stages)))


def _is_whole(state: "RuleSearch") -> bool:
    """Whether nothing can bind or cost that the packing problem leaves out."""
    problem = state.engine.problem
    may_overload = (problem.capacity < np.minimum(problem.max_capacity, problem.num_tasks)).any()
    return not (
        any(isinstance(rule, Pins) or not isinstance(rule, Sizes | Barred) for rule in state.rules)
        or (may_overload and problem.overload_cost.any())
        or problem.min_load.any()
        or (problem.pool_capacity < problem.num_tasks).any()
        or _shares_a_group(problem, np.flatnonzero(problem.is_usable))
    )


def _shares_a_group(problem: FlowProblem, options: np.ndarray) -> bool:
    groups = problem.option_group[options]
    return bool((np.bincount(groups[groups != NONE]) > 1).any())


def _keeps_pools_and_groups(problem: FlowProblem, option: Indices) -> bool:
    is_in_pools = (pool_loads_of(problem, loads_of(problem, option)) <= problem.pool_capacity).all()
    return bool(is_in_pools) and not _shares_a_group(problem, option[option >= 0])


def _as_packing(state: "RuleSearch") -> tuple[PackingProblem, Integers]:
    """The problem, with one more unit for tasks left out; and each choice's option, or LEFT_OUT."""
    problem, most = state.engine.problem, np.minimum(state.engine.max_load, state.engine.problem.num_tasks)
    sizes, unit = next(rule for rule in state.rules if isinstance(rule, Sizes)), problem.option_unit
    limit, size = np.maximum(sizes.limit, 0), np.where(sizes.limit[unit] == NONE, 0, sizes.size)
    options = np.flatnonzero(problem.is_usable & (size <= limit[unit]) & (most[unit] > 0))
    leavers = np.flatnonzero(problem.is_rejectable | state.order.is_partial)
    task = np.append(problem.option_task[options], leavers)
    order = np.argsort(task, kind="stable")

    def column(values: np.ndarray, of_leaving: int) -> Integers:
        return np.append(values, np.full(len(leavers), of_leaving))[order]

    packing = PackingProblem(
        option_start=np.searchsorted(task[order], np.arange(problem.num_tasks + 1)),
        option_worker=column(unit[options], problem.num_units).astype(np.int32),
        time=column(size[options], 0),
        max_tasks=np.append(most, problem.num_tasks),
        max_time=np.append(np.minimum(limit, MAX_TOTAL), 0),
    )
    return packing, column(options, LEFT_OUT)


def _values(problem: FlowProblem, weights: Weights, task: Indices, choice: Integers) -> Integers:
    """What each choice adds to a stage. Overload and shortfall are left out, which can only lower it."""
    placed = weights.total * problem.dissatisfaction + weights.cost * problem.option_cost
    rejected = weights.total * problem.penalty + weights.rejected
    left_out = np.where(problem.is_rejectable, rejected, weights.blocked) + weights.moves * problem.was_placed
    placed = np.append(placed + weights.moves * problem.is_move, 0)
    return np.where(choice == LEFT_OUT, left_out[task], placed[choice]) * problem.in_tier(weights.tier)[task]
