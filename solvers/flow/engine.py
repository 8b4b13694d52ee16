"""Weighted and lexicographic flow solves of one problem, cold or warm. Every objective is built on these."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.leaving import Leaving
from solvers.flow.measures import (
    count_moves,
    counts_of,
    evaluate,
    exact_sum,
    levels_of,
    loads_of,
    minimums_of,
)
from solvers.flow.network import ChoiceArcs, ChoiceNetwork, Sources, build_network
from solvers.flow.optimal_face import OptimalFace
from solvers.flow.problem import FlowProblem
from solvers.flow.result import BLOCKED, REJECTED, UNFILLED, Certificate, Plan, Prices
from solvers.flow.scaling import Progress
from solvers.flow.weights import Criteria, Weights
from solvers.search import Search

PARTIAL_STAGES = (Weights(blocked=1), Weights(shortfall=1))


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan, with what searches need to rank it, prove it and start from it."""

    problem: FlowProblem = field(repr=False)
    plan: Plan
    load: Integers  # of each unit
    levels: Integers  # every dissatisfaction that counts
    moves: int
    blocked: int
    shortfall: int  # from minimum loads; of a flow, from those that its engine holds
    prices: tuple[Prices, ...] = ()  # of each stage
    potential: Integers | None = None  # of each node in the first stage, for a warm start
    cuts: tuple[Prices, ...] = ()  # for each `Worst` of the order: shows that no plan has a smaller one
    num_exact: int = 0  # from `Order.minimise`: no flow is better by so many of the first stages
    face: OptimalFace | None = None  # from a cold and exact `Order.minimise`: the flows that tie with it

    @property
    def certificate(self) -> Certificate:
        """The prices and cuts, as a result holds them."""
        return Certificate(self.prices, self.cuts[-1] if self.cuts else None, self.cuts[:-1])

    def value(self, weights: Weights) -> int:
        """The weighted sum of the plan's criteria."""
        problem, option, tier = self.problem, self.plan.option, weights.tier
        if tier is None:
            levels, total, cost = self.levels, self.plan.total, self.plan.cost
            moves, blocked, shortfall = self.moves, self.blocked, self.shortfall
        else:
            is_own = problem.in_tier(tier)
            levels, used = levels_of(problem, option, tier), option[is_own & (option >= 0)]
            total, cost, shortfall = exact_sum(levels), exact_sum(problem.option_cost[used]), 0
            moves = int(problem.is_move[used].sum() + problem.was_placed[is_own & (option < 0)].sum())
            blocked = int((option[is_own] == BLOCKED).sum())
        value = weights.total * total + weights.cost * cost + weights.moves * moves
        value += weights.blocked * blocked + weights.shortfall * shortfall
        if weights.level is not None:
            value += int(np.count_nonzero(levels == weights.level))
        for weight, label in ((weights.unfilled, UNFILLED), (weights.rejected, REJECTED)):
            if weight:
                value += weight * int((option[problem.in_tier(tier) & problem.is_request] == label).sum())
        if weights.fewer_than:
            counts = counts_of(problem, option)[problem.people_of(tier)]
            value += int(np.maximum(weights.fewer_than - counts, 0).sum())
        return value


def measure(problem: FlowProblem, option: Indices, min_load: Integers | None = None) -> Solution:
    """Make a solution from each task's option. Shortfall is from `min_load`, or else the problem's."""
    load = loads_of(problem, option)
    min_load = minimums_of(problem, load) if min_load is None else min_load
    return Solution(
        problem,
        evaluate(problem, option),
        load,
        levels_of(problem, option),
        moves=count_moves(problem, option),
        blocked=int((option == BLOCKED).sum()),
        shortfall=sum((min_load - load)[load < min_load].tolist()),
    )


class Engine:
    """Solves a problem exactly without its side rules: a unit that can close has no minimum.

    Threads may share one. A stage is refused with `TooLargeError` if the weighted cost of one option or
    overload step, or a potential, exceeds 2^60. A potential is at most the cost of one chain of moves.

    >>> from solvers.flow.problem import make_problem
    >>> start, unit, dissatisfaction = np.array([0, 2, 4]), np.array([0, 1, 0, 1]), np.array([0, 5, 0, 2])
    >>> two_tasks = make_problem(start, unit, dissatisfaction, capacity=np.array([1, 1]))
    >>> Engine(two_tasks).minimise([Weights(total=1)]).plan.option.tolist()
    [0, 3]
    """

    def __init__(self, problem: FlowProblem, search: Search | None = None) -> None:
        self.problem, self.search = problem, search or Search()
        self.min_load, self.max_load = np.where(problem.can_close, 0, problem.min_load), problem.max_capacity
        self.progress = Progress(self.search)
        self._sources = Sources(problem)
        self._bases: dict[bool, tuple[ChoiceArcs, Criteria]] = {}  # by is_partial; copies share it

    def with_loads(self, min_load: Integers, max_load: Integers) -> "Engine":
        """An engine with other bounds on the units' loads, where min_load <= max_load. It is cheap."""
        other = copy.copy(self)
        other.min_load, other.max_load = min_load, max_load
        vars(other).pop("network", None)
        return other

    def minimise(self, stages: Sequence[Weights], start: Solution | None = None) -> Solution | None:
        """Find the best full plan by each stage in turn, or None if there is no full plan.

        `start` warms the solve with its plan and potentials. It may come from other weights, loads or
        `max_worst`, on the same options. Prices of the first stage hold for all plans; later ones hold
        among the plans that tie on the stages before.
        """
        face = self.open(self.network, start)
        is_warm = start is not None and len(stages) > 0 and face.criteria.is_relevant(face.network, stages[0])
        if face.lacks_arcs.any() or (not is_warm and face.find_feasible_flow()):
            return None
        return self.finish(face, stages, start)

    def minimise_partial(self, stages: Sequence[Weights], start: Solution | None = None) -> Solution:
        """Find the plan with the fewest blocked tasks, then the least shortfall, then the best by `stages`.

        Its prices begin with those of these two criteria.
        """
        face = self.open(self.build(is_partial=True), start, is_partial=True)
        solution = self.finish(face, [*PARTIAL_STAGES, *stages], start)
        assert solution is not None, "leaving every task out is a partial plan"
        return solution

    @cached_property
    def network(self) -> ChoiceNetwork:
        """The network of the full plans."""
        return self.build(is_partial=False)

    @property
    def criteria(self) -> Criteria:
        """What each choice of a full plan adds to each criterion."""
        return self._base(is_partial=False)[1]

    def open(
        self, network: ChoiceNetwork, start: Solution | None = None, *, is_partial: bool = False
    ) -> OptimalFace:
        """Make the face of all plans of a network, with the flow of `start` if given."""
        is_taken = None if start is None else self._sources.choices_of(start.plan.option)[network.arcs.choice]
        return OptimalFace(self._sources, self._base(is_partial)[1], network, self.progress, is_taken)

    def finish(
        self, face: OptimalFace, stages: Sequence[Weights], start: Solution | None = None
    ) -> Solution | None:
        """Run the stages on a face and read off its plan. None if the face is empty."""
        potential = None if start is None else start.potential
        proof: list[Prices] = []
        for weights in stages:
            prices = face.minimise(weights, None if proof else potential)
            if prices is None:
                return None
            if not proof:
                potential = face.flow.potential.copy()
            proof.append(prices)
        solution = self.measure(face.plan(), self.min_load)
        return replace(solution, prices=tuple(proof), potential=potential)

    def measure(self, option: Indices, min_load: Integers | None = None) -> Solution:
        """Call `measure` on this engine's problem."""
        return measure(self.problem, option, min_load)

    def _base(self, is_partial: bool) -> tuple[ChoiceArcs, Criteria]:
        if is_partial not in self._bases:
            leaving = Leaving(self.problem, is_partial)
            self._bases[is_partial] = self._sources.arcs(leaving), Criteria(self.problem, leaving)
        return self._bases[is_partial]

    def build(self, is_partial: bool) -> ChoiceNetwork:
        """Build the network of the full plans, or of the partial ones."""
        arcs, criteria = self._base(is_partial)
        return build_network(self._sources, arcs, criteria.leaving, self.min_load, self.max_load)
