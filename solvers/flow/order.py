"""The order of plans: a sequence of stages, each of which breaks the ties of those before it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from solvers.flow.engine import PARTIAL_STAGES, Engine, Solution
from solvers.flow.measures import levels_of, totals_of
from solvers.flow.optimal_face import OptimalFace
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import Prices
from solvers.flow.weights import Weights
from solvers.flow.worst import least_worst, minimise_levels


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
        """Find the first flow in this order. `start` is the answer of an engine with looser loads.

        A flow cannot minimise `Totals`, and takes the least total in its place. From there on, or from
        `Levels` that the time limit cuts short, the plan is not proven: see `Solution.num_exact`.
        """
        network = engine.build(is_partial=True) if self.is_partial else engine.network
        return self.minimise_on(engine, engine.open(network, start, is_partial=self.is_partial), start)

    def minimise_on(
        self, engine: Engine, face: OptimalFace, start: Solution | None = None
    ) -> Solution | None:
        """As `minimise`, among the flows of a face."""
        first = self.stages[0] if self.stages else None
        is_warm = start and isinstance(first, Weights) and face.criteria.is_relevant(face.network, first)
        needs_flow = not (is_warm or self.is_partial or isinstance(first, Worst))
        if face.lacks_arcs.any() or (needs_flow and face.find_feasible_flow()):
            return None
        proof: list[Prices] = []
        cuts: list[Prices] = []
        potential, num_exact = None, len(self.stages)
        for place, stage in enumerate(self.stages):
            found: list[Prices] | None = []
            if isinstance(stage, Weights):
                prices = face.minimise(stage, start.potential if start and not proof else None)
                if prices is None:
                    return None
                found, potential = [prices], potential if proof else face.flow.potential.copy()
            elif isinstance(stage, Worst):
                floor = value_at(stage, start) if start and place == 0 else 0
                if (least := least_worst(engine, face, stage.tier, floor)) is None:
                    return None
                face = least[0]
                cuts += least[1:] if place < num_exact else ()
            else:
                found = minimise_levels(engine, face, stage.tier) if isinstance(stage, Levels) else None
            if found is None:
                face.minimise(Weights(total=1, tier=stage.tier))
                num_exact = min(num_exact, place)
            elif place < num_exact:
                proof += found
        solution, is_exact = engine.measure(face.plan(), engine.min_load), num_exact == len(self.stages)
        return replace(
            solution,
            plan=replace(solution.plan, is_proven=is_exact),
            prices=tuple(proof),
            potential=potential,
            cuts=tuple(cuts),
            num_exact=num_exact,
            face=face if is_exact and start is None else None,
        )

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
    """Minimise everybody's worst dissatisfaction, then the stages."""
    return Order(stages, "worst").minimise(engine, start)
