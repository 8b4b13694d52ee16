"""The plans that tie with a result's chosen one, and the best of them so far by the tie-breaks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.arrays import Indices
from solvers.flow.closing import rules_of
from solvers.flow.engine import Engine, Solution, measure
from solvers.flow.measures import closable
from solvers.flow.optimal_face import OptimalFace, Signs
from solvers.flow.order import Order, Rank, Stage, Totals, Worst
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import FlowResult
from solvers.flow.ties.columns import RuleMatrix
from solvers.flow.ties.standing import compare
from solvers.flow.weights import Weights
from solvers.search import Search

_TOTAL, _COST = Weights(total=1), Weights(cost=1)


class TiedPlans:
    """The plans that keep the rules and limits, and have the chosen plan's value at each stage of `order`.

    In a Pareto set those stages include the point's criteria.
    """

    def __init__(self, problem: FlowProblem, goal: Goal, result: FlowResult, search: Search) -> None:
        self.is_partial = result.status.is_partial
        self._is_point = goal.objective in ("pareto", "pareto3") and not self.is_partial
        self._plain = Order.of_partial(goal, problem) if self.is_partial else Order.of(goal, problem)
        point: list[Stage] = [_TOTAL, _COST] if self._is_point else []
        if self._is_point and goal.objective == "pareto3":
            problem, point = replace(problem, max_worst=result.plan.worst), [*point, Worst()]
        self.problem, self.goal, self.search, self.rules = problem, goal, search, rules_of(problem)
        self.order, self._chosen = Order([*self._plain.stages, *point]), result.plan.option
        self.incumbent = result.plan.option

    @cached_property
    def engine(self) -> Engine:
        return Engine(self.problem, self.search)

    def measure(self, option: Indices) -> Solution:
        """Measure a plan, with the side rules' minimums in its shortfall."""
        found = measure(self.problem, option)
        missed = sum(rule.shortfall(self.problem, found.plan) for rule in self.rules)
        return replace(found, shortfall=found.shortfall + missed)

    def admits(self, option: Indices) -> bool:
        """Whether a flow's plan is one of them."""
        found, goal = self.measure(option), self.goal
        limits = (found.plan.total, goal.max_total), (found.plan.cost, goal.max_cost)
        if any(limit is not None and value > limit for value, limit in limits):
            return False
        if (found.blocked or found.shortfall) and not self.is_partial:
            return False
        return self._ties(found) and not any(
            rule.is_broken_by(self.problem, found.plan) for rule in self.rules
        )

    def offer(self, option: Indices) -> bool:
        """Make a flow's plan the incumbent, and say so, if it is one of them and better."""
        is_better = compare(self.problem, self.goal, option, self.incumbent)[1] and self.admits(option)
        if is_better:
            self.incumbent = option
        return is_better

    def whole_face(self) -> OptimalFace | None:
        """Find a face that holds them all. There is one if the side rules and limits cost nothing."""
        if any(isinstance(stage, Totals) for stage in self.order.stages):
            return None
        found = (order.minimise(self.engine) for order in self._flow_orders())
        return next((each.face for each in found if each and each.face and self._ties(each)), None)

    def face_near(self, matrix: RuleMatrix, rng: np.random.Generator) -> OptimalFace | None:
        """Find a face of some of them, among flows that keep the incumbent's closures and the rules' rows.

        Where those flows beat it or cannot hold its order, there is still `balance` among equal levels.
        """
        problem, known = self.problem, measure(self.problem, self.incumbent)
        is_shut = (closable(problem) | matrix.is_ruled) & (known.load == 0)
        least = np.where(closable(problem) & ~is_shut, problem.min_load, self.engine.min_load)
        engine = self.engine.with_loads(least, np.where(is_shut, 0, self.engine.max_load))
        whole = engine.open(engine.build(self.is_partial), known, is_partial=self.is_partial)
        arcs, is_taken = whole.network.arcs, whole.flow.is_taken
        signs = matrix.safe_arcs(self.incumbent, arcs, is_taken, rng)
        tries = [(order, signs) for order in self._flow_orders()]
        if self.goal.balance:
            sums = Order([stage for stage in self._plain.stages if isinstance(stage, Weights)])
            tries.append((sums, self._at_their_levels(whole, signs)))
        for order, kept in tries:
            found = order.minimise_on(engine, whole.without(kept, is_taken))
            if found and found.face and self._ties(self.measure(found.plan.option)):
                return found.face
        return None

    def _flow_orders(self) -> Iterator[Order]:
        """Yield the orders whose first flow might be one of them."""
        stages, headline = self._plain.stages, self._plain.headline
        if any(isinstance(stage, Totals) for stage in stages):
            return
        if not self._is_point:
            yield self._plain
        elif self.goal.point is None:
            yield Order([*stages, _TOTAL, _COST])
        else:
            for criteria in ([_TOTAL, _COST], [_COST, _TOTAL], [stages[headline], _TOTAL, _COST]):
                yield Order([*stages[:headline], *criteria, stages[-1]])

    def _at_their_levels(self, whole: OptimalFace, signs: Signs) -> Signs:
        """Also fix the tasks that are left out, and each source whose arcs to give up differ in level."""
        arcs, is_taken = whole.network.arcs, whole.flow.is_taken
        source = np.repeat(np.arange(len(arcs.supply)), np.diff(arcs.start))
        level = np.where(arcs.choice < self.problem.num_options, whole.criteria.level.of(arcs.choice), -1)
        free, is_free = np.full(len(arcs.supply), -1), is_taken & (signs == 0)
        free[source[is_free]] = level[is_free]
        stays = (level == free[source]) & (level >= 0)
        return np.where(stays, signs, np.where(is_taken, -1, 1)).astype(np.int8)

    def _ties(self, found: Solution) -> bool:
        """Under `fair`, evenness is part of the order, so a tie-break may improve an unproven plan."""
        rank = self.order.rank(found)
        if self.goal.objective == "fair" and not self.is_partial:
            first = slice(self._plain.headline + 1)
            return rank <= self._rank and rank[first] == self._rank[first]
        return rank == self._rank

    @cached_property
    def _rank(self) -> Rank:
        return self.order.rank(self.measure(self._chosen))
