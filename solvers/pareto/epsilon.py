"""Pareto sets under side rules and tiers, by the epsilon-constraint method (Haimes et al., 1971).

The least total within a limit on cost is a non-dominated point, and shows that no other has a cost between
its own and that limit. Each such question is one search under side rules, with the limit as one more rule.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from solvers.flow.closing import rules_of
from solvers.flow.engine import Engine, measure
from solvers.flow.order import Order
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import Plan
from solvers.flow.side_rules import Limit, SearchOutcome, search_rules
from solvers.flow.weights import Weights
from solvers.pareto.budget import SEARCH_SHARE, is_too_late, share_of
from solvers.pareto.constrained import PlanWithin
from solvers.pareto.plane import BY_COST, BY_TOTAL, NO_LIMIT, Pair, Priorities, Region, non_dominated
from solvers.pareto.sets import ParetoSet
from solvers.search import Search, TooLargeError

WIDE_STRETCH = 1 / 8
"""A stretch above this share of the range is halved, for a good spread. A sweep takes fewer searches."""

MAX_TRIES = 2
"""A question that its share of the time does not answer is asked again once, after all others."""


def _ask(
    problem: FlowProblem,
    search: Search,
    stages: Sequence[Weights],
    limits: Sequence[Limit],
    known: Plan | None,
) -> SearchOutcome:
    engine = Engine(problem, search)
    start = engine.measure(known.option) if known else None
    return search_rules(engine, Order(stages), [*rules_of(problem), *limits], known=start)


def _stages(order: Priorities) -> list[Weights]:
    return [Weights(total, cost) for total, cost in order]


def best_under_rules(
    problem: FlowProblem, search: Search, region: Region, order: Priorities, known: Plan
) -> PlanWithin:
    """Find the best full plan within the limits, by total and cost alone. `known` need not keep them."""
    start = known if region.admits(known) else None
    if is_too_late(problem, search):
        return PlanWithin(start, False)
    outcome = _ask(problem, search, _stages(order), region.limits, start)
    return PlanWithin(outcome.best.plan if outcome.best else None, outcome.is_proven)


def any_under_rules(problem: FlowProblem, search: Search, region: Region, known: Plan) -> PlanWithin:
    """Find some full plan within the limits, by minimising one limited criterion within the other limit."""
    by_cost = region.max_cost < region.max_total
    other = replace(region, max_cost=NO_LIMIT) if by_cost else replace(region, max_total=NO_LIMIT)
    plan, is_proven, _ = best_under_rules(
        problem, search, other, (BY_COST if by_cost else BY_TOTAL)[:1], known
    )
    return PlanWithin(plan, True) if plan and region.admits(plan) else PlanWithin(None, is_proven)


class EpsilonConstraint:
    """The `FrontMethod` for any problem. It keeps to the plans that are best by earlier tiers and filling.

    `witness` is such a plan within the limits.
    """

    def __init__(self, problem: FlowProblem, goal: Goal, search: Search, best: Plan) -> None:
        """`best` is the best plan found by `sum` within the limits."""
        order = Order.of(goal, problem)
        self.before = [stage for stage in order.stages[: order.headline] if isinstance(stage, Weights)]
        self.witness, self.is_exact = best, best.is_proven or not self.before
        if not self.is_exact and not is_too_late(problem, search):
            outcome = _ask(problem, share_of(search, SEARCH_SHARE), self.before, Region.of(goal).limits, best)
            self.witness = replace(outcome.best.plan, is_proven=False) if outcome.best else best
            self.is_exact = outcome.is_proven
        solution = measure(problem, self.witness.option)
        self.holds = [Limit(stage, solution.value(stage)) for stage in self.before]

    def find_front(
        self,
        problem: FlowProblem,
        region: Region,
        search: Search,
        by_sum: Plan | None,
        prefix: str,
        hull_only: bool,
    ) -> tuple[ParetoSet, bool]:
        front = _Front(self, problem, region, search, prefix)
        for plan in (*([by_sum] if by_sum else []), *region.known):
            front.add(plan, plan.cost if plan.is_proven else None)
        if problem.max_worst is None or self.witness.worst <= problem.max_worst:
            front.add(replace(self.witness, is_supported=None), None)
        front.find_ends()
        front.find_supported()
        if not hull_only:
            front.find_the_rest()
        return front.result(), False

    def fewest_moves(self, problem: FlowProblem, search: Search, plan: Plan) -> PlanWithin:
        limits = [*self.holds, *Region(plan.total, plan.cost).limits]
        outcome = _ask(problem, search, [Weights(moves=1)], limits, plan)
        return PlanWithin(outcome.best.plan if outcome.best else None, outcome.is_proven)


class _Front:
    """The points found so far. The ends come first, then the hull, then the widest stretch that is open."""

    def __init__(
        self, method: EpsilonConstraint, problem: FlowProblem, region: Region, search: Search, prefix: str
    ) -> None:
        self._method, self._problem, self._region, self._search = method, problem, region, search
        self._prefix = prefix
        self._plans: list[Plan] = []  # by rising total
        self._clear: dict[Pair, int] = {}  # of each proven point: up to this cost, no plan has a lower total
        self._supported: set[Pair] = set()
        self._ends: set[Priorities] = set()  # those that are proven

    def add(self, plan: Plan, clear: int | None) -> None:
        """Take a plan in. `clear` is None unless it is proven non-dominated."""
        self._plans = non_dominated([*self._plans, plan])
        if clear is not None:
            self._clear[_point(plan)] = max(clear, self._clear.get(_point(plan), clear))
            if plan.is_supported:
                self._supported.add(_point(plan))

    def find_ends(self, share: float = SEARCH_SHARE) -> None:
        """Find the least total and the least cost."""
        for order in (BY_TOTAL, BY_COST):
            if order not in self._ends and self._minimise(order, share):
                self._ends.add(order)

    def find_supported(self) -> None:
        """Split segments by weighted sums. These add no rule, so a flow or a special method may serve."""
        tried: set[tuple[Pair, Pair]] = set()
        while not self._search.is_over:
            hull = [
                plan
                for plan in self._plans
                if _point(plan) not in self._clear or _point(plan) in self._supported
            ]
            pairs = [pair for pair in itertools.pairwise(hull) if tuple(map(_point, pair)) not in tried]
            if not (pairs := [pair for pair in pairs if self._is_open(*pair)]):
                return
            left, right = max(pairs, key=self._width)
            tried.add((_point(left), _point(right)))
            total, cost = left.cost - right.cost, right.total - left.total
            divisor = math.gcd(total, cost)
            with suppress(TooLargeError):  # the limits on cost find these points too
                self._minimise(((total // divisor, cost // divisor),), SEARCH_SHARE)

    def find_the_rest(self) -> None:
        """Ask for the least total below each point's cost, until every stretch is clear."""
        self.find_ends(share=0.5)
        failures: Counter[tuple[Pair, Pair]] = Counter()
        while not self._search.is_over and self._method.is_exact:
            stretches = [(failures[_point(a), _point(b)], a, b) for a, b in self._open_stretches()]
            if not (stretches := [stretch for stretch in stretches if stretch[0] < MAX_TRIES]):
                return
            tries, left, right = min(stretches, key=lambda stretch: (stretch[0], -self._width(stretch[1:])))
            most, middle = left.cost - 1, (left.cost + right.cost) // 2
            if self._width((left, right)) > WIDE_STRETCH and self._clear.get(_point(right), 0) < middle:
                most = middle
            limits = [*self._method.holds, *replace(self._region, max_cost=most).limits]
            outcome = self._ask(
                _stages(BY_TOTAL), limits, right, 1 / len(stretches) if tries else SEARCH_SHARE
            )
            if outcome.best:
                self.add(outcome.best.plan, most if outcome.is_proven else None)
            failures[_point(left), _point(right)] += not outcome.is_proven

    def result(self) -> ParetoSet:
        """The plans with what is proven of each, and the widest stretch that may hold another."""
        plans = [
            replace(
                plan,
                is_proven=_point(plan) in self._clear,
                is_supported=_point(plan) in self._supported or None,
            )
            for plan in self._plans
        ]
        return ParetoSet(
            plans,
            max(map(self._width, self._open_stretches()), default=None) if len(self._ends) == 2 else 1.0,
        )

    def _minimise(self, order: Priorities, share: float) -> bool:
        """Add the best plan by weighted sums, and tell whether it is proven, or proven not to exist."""
        if is_too_late(self._problem, self._search):
            return False
        method, (total, cost) = self._method, order[0]
        known = min(self._plans, key=lambda plan: total * plan.total + cost * plan.cost, default=None)
        outcome = self._ask([*method.before, *_stages(order)], self._region.limits, known, share)
        is_proven, best = outcome.is_proven and method.is_exact, outcome.best
        if best and all(best.value(hold.weights) <= hold.most for hold in method.holds):
            self.add(replace(best.plan, is_supported=True), best.plan.cost if is_proven else None)
        return is_proven

    def _ask(
        self, stages: list[Weights], limits: list[Limit], known: Plan | None, share: float
    ) -> SearchOutcome:
        self._search.on_progress(f"{self._prefix}{len(self._plans):,} points", None)
        return _ask(self._problem, share_of(self._search, share), stages, limits, known)

    def _open_stretches(self) -> list[tuple[Plan, Plan]]:
        return [pair for pair in itertools.pairwise(self._plans) if self._is_open(*pair)]

    def _is_open(self, left: Plan, right: Plan) -> bool:
        """Whether a wanted point may lie between two plans, or dominate the second."""
        if (clear := self._clear.get(_point(right))) is None:
            return True
        if clear >= left.cost - 1:
            return False
        return _point(left) not in self._clear or self._region.is_open(left, right, (1, 1))

    def _width(self, stretch: tuple[Plan, Plan]) -> float:
        (left, right), first, last = stretch, self._plans[0], self._plans[-1]
        return max(
            (right.total - left.total) / (last.total - first.total),
            (left.cost - right.cost) / (first.cost - last.cost),
        )


def _point(plan: Plan) -> Pair:
    return plan.total, plan.cost
