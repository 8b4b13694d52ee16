"""The order of plans: a sequence of stages, each of which breaks the ties of those before it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from solvers.arrays import Integers
from solvers.flow.engine import PARTIAL_STAGES, Engine, Solution
from solvers.flow.measures import levels_of, totals_of
from solvers.flow.optimal_face import OptimalFace
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import Prices
from solvers.flow.slackness import restore_slackness
from solvers.flow.weights import Costs, Weights

NEWTON_STEPS = 3
"""So many thresholds are tried at the lower bound itself, which is usually the answer. Then steps double."""

CROWDED_UNITS = 4
"""So many crowded units may raise the first lower bound: few, as each takes a pass over the tasks."""


@dataclass(frozen=True)
class Worst:
    """The largest dissatisfaction of a tier's tasks, or of everybody's."""

    tier: int | None = None


@dataclass(frozen=True)
class Levels:
    """The number of a tier's tasks at each dissatisfaction, from the largest down. It follows `Worst`."""

    tier: int | None = None


@dataclass(frozen=True)
class Totals:
    """The number of a tier's people at each personal total, from the largest down. It is NP-hard."""

    tier: int | None = None


Stage = Weights | Worst | Levels | Totals

Rank = tuple[Any, ...]
"""A plan's value at each stage. That of `Levels` or `Totals` is a list of [amount, count], from the top."""

_FIRST: dict[str | None, tuple[Stage, ...]] = {
    None: (),
    "worst": (Worst(),),
    "levels": (Worst(), Levels()),
    "partial": PARTIAL_STAGES,
}


class Order:
    """A lexicographic order on plans, by `stages`. `first` is short for some stages that go before them.

    `headline` is the place of the stage that a result's bound is about: the last tier's first criterion.
    """

    def __init__(
        self,
        stages: Sequence[Stage],
        first: Literal["worst", "levels", "partial"] | None = None,
        headline: int = 0,
    ) -> None:
        self.stages: tuple[Stage, ...] = (*_FIRST[first], *stages)
        self.headline = headline

    @classmethod
    def of(cls, goal: Goal, problem: FlowProblem | None = None) -> "Order":
        """The order of full plans. For a Pareto set it is that of `sum`, and the set begins at `headline`.

        Without a problem, there is one tier and nobody may go unfilled.
        """
        stages: list[Stage] = []
        for tier in _tiers(problem):
            if problem and problem.may_be_unfilled.any():
                stages.append(Weights(unfilled=1, tier=tier))
            headline = len(stages)
            stages += _objective_stages(goal, problem, tier)
        return cls([*stages, Weights(moves=1)], headline=headline)

    @classmethod
    def of_partial(cls, goal: Goal, problem: FlowProblem) -> "Order":
        """The order of partial plans: blocked tasks by tier, shortfall, and then as `sum`."""
        blocked = [Weights(blocked=1, tier=tier) for tier in _tiers(problem)]
        return cls([*blocked, Weights(shortfall=1), *cls.of(replace(goal, objective="sum"), problem).stages])

    @property
    def is_partial(self) -> bool:
        """Whether this is an order of partial plans."""
        return any(isinstance(stage, Weights) and stage.blocked for stage in self.stages)

    def minimise(self, engine: Engine, start: Solution | None = None) -> Solution | None:
        """Find the first flow in this order. `start` is the answer of an engine with looser loads."""
        additive = [stage for stage in self.stages if isinstance(stage, Weights)]
        if Levels() in self.stages:
            solution = minimise_levels(engine, additive, start)
        elif Worst() in self.stages:
            solution = minimise_worst(engine, additive, start)
        elif self.is_partial:
            solution = engine.minimise_partial(additive[2:], start)
        else:
            solution = engine.minimise(additive, start)
        return solution and replace(solution, num_exact=len(self.stages) if solution.plan.is_proven else 1)

    def rank(self, solution: Solution) -> Rank:
        """Make a key that sorts solutions, best first."""
        return tuple(value_at(stage, solution) for stage in self.stages)


def value_at(stage: Stage, solution: Solution) -> Any:
    """A solution's entry of its `Rank` for one stage."""
    if isinstance(stage, Weights):
        return solution.value(stage)
    problem, option = solution.problem, solution.plan.option
    if isinstance(stage, Totals):
        amounts = totals_of(problem, option)[problem.people_of(stage.tier)]
    else:
        amounts = solution.levels if stage.tier is None else levels_of(problem, option, stage.tier)
    if isinstance(stage, Worst):
        return int(amounts.max(initial=0))
    return np.column_stack(np.unique(amounts, return_counts=True))[::-1].tolist()


def count_stages(problem: FlowProblem, tier: int | None = None) -> list[Weights]:
    """The stages that leave the fewest people with no request placed, then with one, and so on."""
    most = int(problem.num_requests[problem.people_of(tier)].max(initial=0))
    return [Weights(fewer_than=count, tier=tier) for count in range(1, most + 1)]


def _tiers(problem: FlowProblem | None) -> list[int | None]:
    """The tier of each tier's additive stages. The last one's count everybody, and overload."""
    return [*range(problem.num_tiers - 1 if problem else 0), None]


def _objective_stages(goal: Goal, problem: FlowProblem | None, tier: int | None) -> list[Stage]:
    """The objective's criteria for one of `_tiers`."""
    own = problem.num_tiers - 1 if tier is None and problem and problem.num_tiers > 1 else tier
    penalty, (numerator, denominator) = goal.move_penalty, goal.cost_weight.as_integer_ratio()
    by_cost = Weights(cost=1, moves=penalty, tier=tier)
    by_sum = Weights(denominator, numerator, denominator * penalty, tier=tier)
    if goal.objective == "fair":
        assert problem is not None, "the stages of `fair` depend on the people"
        counts = count_stages(problem, own)
        totals: list[Stage] = [Totals(own)] if len(counts) > 1 else [Worst(own), Levels(own)]
        may_differ = (
            len(counts) > 1 and (problem.is_rejectable | problem.may_be_unfilled)[problem.is_request].any()
        )
        return [Weights(unfilled=1, rejected=1, tier=tier), *(counts if may_differ else ()), *totals, by_cost]
    stages: dict[str, list[Stage]] = {
        "total": [Weights(total=1, moves=penalty, tier=tier), Weights(cost=1, tier=tier)],
        "cost": [by_cost, Weights(total=1, tier=tier)],
        "bottleneck": [Worst(own), by_sum],
        "leximin": [Worst(own), Levels(own), by_cost],
    }
    return stages.get(goal.objective, [by_sum])


def minimise_worst(
    engine: Engine, stages: Sequence[Weights], start: Solution | None = None
) -> Solution | None:
    """Minimise the worst dissatisfaction, then the stages. `start` must be optimal for a relaxation."""
    face, cut = _least_worst(engine, start)
    solution = engine.finish(face, stages, start) if face else None
    return solution and replace(solution, cuts=(cut,) if cut else ())


def minimise_levels(
    engine: Engine, stages: Sequence[Weights], start: Solution | None = None
) -> Solution | None:
    """Minimise the number of tasks at each level from the worst down, then the stages.

    Each level is a stage of its own with costs of 0 and 1, so nothing can overflow. At the time limit the
    remaining levels are left as they are, and the plan is not proven.
    """
    face, cut = _least_worst(engine, start)
    if face is None:
        return None
    # A plan of least total uses few levels that the answer does not, and unused levels need no stage.
    face.minimise(Weights(total=1))
    face.reopen()
    proof: list[Prices] = []
    levels = face.criteria.level.of(face.choices)
    above = int(levels.max(initial=0)) + 1
    while (lower := levels[levels < above]).size and not (proof and engine.search.is_over):
        engine.progress.say("Serving the worst-off first", 1 - len(lower) / len(levels))
        level = int(lower.max())
        face.drop_levels(level + 1, above - 1)
        prices = face.minimise(Weights(level=level))
        levels = face.criteria.level.of(face.choices)
        if prices and (levels == level).any():
            proof.append(prices)
            above = level
        else:
            face.reopen()
    if lower.size:
        solution = engine.finish(face, [Weights(total=1), *stages])
        return solution and replace(solution, plan=replace(solution.plan, is_proven=False))
    solution = engine.finish(face, stages)
    return solution and replace(solution, prices=(*proof, *solution.prices), cuts=(cut,) if cut else ())


def _least_worst(engine: Engine, start: Solution | None) -> tuple[OptimalFace | None, Prices | None]:
    """Find the plans of least worst (None if there is no plan), and a cut that rules out a smaller one.

    A threshold that fails leaves a cut, which stands until enough arcs cross it. That is the next lower
    bound, and usually the answer. Where it creeps, the search gallops and then bisects.
    """
    network, whole = engine.network, engine.open(engine.network, start)
    if whole.lacks_arcs.any():
        return None, None
    level = engine.criteria.level.of(network.arcs.choice)
    is_taken = whole.flow.is_taken.copy()
    low, cut = _least_alone(whole, level)
    low, high = max(low, start.plan.worst if start else 0), int(level.max(initial=0))
    if crowded := _least_uncrowded(engine, whole, low):
        low, cut = crowded
        if low > high:
            return None, None
    best, best_threshold, stride, failures = None, high, 0, 0
    while best is None or low < high:
        threshold = (low + high) // 2 if best else min(low + stride, high)
        engine.progress.say("Lowering the worst dissatisfaction")
        face = whole.without(level > threshold, is_taken)
        if (shown := face.find_feasible_flow()) is None:
            best, best_threshold = face, threshold
            high = low if threshold == low else int(face.criteria.level.of(face.choices).max(initial=0))
            continue
        crossed = _first_crossing(whole, face, level, threshold)
        if crossed is None:
            return None, None
        failures += 1
        stride = 0 if failures < NEWTON_STEPS else 2 * (crossed - low)
        low, cut = crossed, shown
    best.drop_levels(high + 1, best_threshold)
    return best, cut


def _least_alone(whole: OptimalFace, level: Integers) -> tuple[int, Prices]:
    """Bound the worst by giving every source its best arcs. The cut is the source that fares worst."""
    restore_slackness(whole.network, Costs(level, np.zeros_like(whole.network.seats.cost)), 0, whole.flow)
    low = int(whole.flow.max_taken.max(initial=0))
    whole.flow.max_taken[:] = (
        (np.arange(whole.network.num_sources) == whole.flow.max_taken.argmax()) if low else 0
    )
    return low, whole.prices(with_tasks=True)


def _least_uncrowded(engine: Engine, whole: OptimalFace, low: int) -> tuple[int, Prices] | None:
    """Raise the bound `low`, with a cut, by a unit too small for the tasks that have no other option.

    `whole` holds each source's best arcs. Below the level of its next one, a source must take them all.
    """
    network, problem, found = whole.network, engine.problem, None
    unit_of_node = np.append(np.arange(network.sink + 1), whole.sources.group_unit)
    unit = unit_of_node[network.arcs.head[np.flatnonzero(whole.flow.is_taken)]]
    next_level = whole.sources.for_each_task(whole.flow.min_untaken)
    seats = np.append(engine.max_load, np.full(problem.num_pools + 1, problem.num_tasks))
    for _ in range(CROWDED_UNITS):
        surplus = np.bincount(unit[next_level > low], minlength=len(seats)) - seats
        if surplus[worst := int(surplus.argmax())] <= 0:
            break
        low, found = int(np.sort(next_level[unit == worst])[-1 - seats[worst]]), worst
    if found is None:
        return None
    source = whole.sources.for_each_task(np.arange(network.num_sources))
    is_held_back = np.isin(source, source[(unit == found) & (next_level >= low)])
    is_unit = np.arange(problem.num_units) == found
    return low, Prices(
        is_unit.astype(np.int64), np.zeros(problem.num_pools, np.int64), is_held_back.astype(np.int8)
    )


def _first_crossing(whole: OptimalFace, failed: OptimalFace, level: Integers, threshold: int) -> int | None:
    """Find the least threshold that adds an arc across the cut for each task that it holds back."""
    arcs, flow = whole.network.arcs, failed.flow
    stuck = int(flow.potential @ flow.excess)
    tail_side = np.repeat(flow.max_taken.astype(np.int8), np.diff(arcs.start))
    crosses = tail_side > flow.potential.astype(np.int8).take(arcs.head)
    levels = level.take(np.flatnonzero(crosses & (level > threshold)))
    return int(np.partition(levels, stuck - 1)[stuck - 1]) if stuck <= len(levels) else None
