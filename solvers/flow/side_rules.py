"""Side rules, which a flow cannot hold, and the search for the best plan that keeps them.

The flow without the rules is a bound, and the answer if it breaks none. Otherwise a special method, if one
fits, and then the general one improve a shared incumbent and shared bounds until they meet or the time ends.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

from solvers.arrays import Indices
from solvers.flow.engine import Engine, Solution, measure
from solvers.flow.filling import fill
from solvers.flow.measures import label_left_out
from solvers.flow.order import Levels, Order, Rank, Totals
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.reachable import least_blocked
from solvers.flow.result import Certificate, Plan
from solvers.flow.rules.base import SideRule
from solvers.flow.rules.units import Sizes
from solvers.flow.trimming import trim
from solvers.flow.weights import Weights
from solvers.search import TooLargeError

if TYPE_CHECKING:
    from solvers.flow.integer import IntegerModel


@dataclass(frozen=True)
class Limit(SideRule):
    """A weighted sum of a plan's criteria is at most `most`."""

    weights: Weights
    most: int
    name = "the limits on total and cost"

    @property
    def counts_penalties(self) -> bool:
        return self.weights.total > 0

    def is_broken_by(self, problem: FlowProblem, plan: Plan) -> bool:
        return measure(problem, plan.option).value(self.weights) > self.most

    def add_to(self, model: "IntegerModel") -> None:
        model.hold(model.criterion(self.weights), self.most)


@dataclass(frozen=True)
class SearchOutcome:
    """The best plan that a search found, if any, and what it proved."""

    best: Solution | None
    is_proven: bool = True  # that no plan is better, or that there is none
    bounds: Rank = ()  # as in `RuleSearch`, and none above the plan's own value
    certificate: Certificate | None = None  # the flow's, if the plan is as good as the flow
    fallback: Solution | None = None  # without a full plan: the best partial one that the search met

    @property
    def bound(self) -> int:
        """The bound on the first stage."""
        return self.bounds[0] if self.bounds else 0


class RuleSearch:
    """What the methods of a search share: the flow without the rules (`root`), the incumbent, and bounds.

    A stage is a place in `order.rank`. `bounds[k]` is at most what the best plan has at stage k, so it may
    rest on the earlier stages being at their best. A stage is proven once those before it are, and the
    incumbent meets its bound.
    """

    def __init__(self, engine: Engine, order: Order, rules: Sequence[SideRule], root: Solution) -> None:
        self.engine, self.order, self.rules, self.root = engine, order, rules, root
        self.incumbent: Solution | None = None
        self.incumbent_rank: Rank = ()
        self.polish: Callable[[Solution], object] | None = None  # may offer a better plan for a new incumbent
        self._has_no_plan, self._root_rank = False, Order(order.stages[: root.num_exact]).rank(root)
        self.bounds: list[Any] = [[] if isinstance(stage, Levels | Totals) else 0 for stage in order.stages]
        self.bounds[: len(self._root_rank[:1])] = self._root_rank[:1]
        self.partial: RuleSearch | None = (
            None  # the search for the fewest blocked, while there is no full plan
        )
        if not order.is_partial:
            stages = Order.of_partial(Goal(), engine.problem).stages
            stages = stages[: stages.index(Weights(shortfall=1)) + 1]
            self.partial = RuleSearch(
                engine, Order([*stages, *order.stages]), rules, replace(root, num_exact=0)
            )
        elif (everybody := Weights(blocked=1)) in order.stages:
            known = root.blocked if order.stages[0] == everybody and root.num_exact else 0
            self.raise_bound(order.stages.index(everybody), least_blocked(engine.problem, known))

    @property
    def is_partial(self) -> bool:
        """Whether the search is for the best partial plan."""
        return self.order.is_partial

    @property
    def stage(self) -> int:
        """The first stage that is not proven, or the number of stages."""
        for stage, value in enumerate(self.incumbent_rank):
            if stage < len(self._root_rank) and self.incumbent_rank[:stage] == self._root_rank[:stage]:
                self.raise_bound(stage, self._root_rank[stage])
            if value > self.bounds[stage]:
                return stage
        return len(self.incumbent_rank)

    @property
    def is_impossible(self) -> bool:
        """Whether it is proven that no plan keeps the rules."""
        partial = self.partial
        if partial is None:
            return self._has_no_plan
        missed = partial.bounds[: len(partial.bounds) - len(self.bounds)]
        return self._has_no_plan or partial.is_impossible or any(missed)

    @property
    def is_finished(self) -> bool:
        """Whether the incumbent is proven best, or it is proven that there is no plan."""
        return self.is_impossible if self.incumbent is None else self.stage == len(self.bounds)

    def raise_bound(self, stage: int, value: Any) -> None:
        """Note a proven bound on a stage. To say that a stage is proven, give the incumbent's value."""
        self.bounds[stage] = max(self.bounds[stage], value)

    def finish(self) -> None:
        """Note that no plan beats the incumbent, or that there is none."""
        self._has_no_plan = self.incumbent is None
        for stage, value in enumerate(self.incumbent_rank):
            self.raise_bound(stage, value)

    def is_promising(self, rank: Rank) -> bool:
        """Whether a plan of this rank would beat the incumbent."""
        return self.incumbent is None or rank < self.incumbent_rank

    def offer(self, solution: Solution) -> None:
        """Make a solution that keeps the rules the incumbent, if it is better."""
        if self.is_promising(rank := self.order.rank(solution)):
            self.incumbent, self.incumbent_rank = solution, rank

    def offer_plan(self, option: Indices) -> bool:
        """Offer a plan within the seats, groups and pools. False if it breaks a side rule or is not full.

        One that is not full is kept in `partial`, in case the time ends without a better.
        """
        solution, problem = self.engine.measure(option), self.engine.problem
        if any(rule.is_broken_by(problem, solution.plan) for rule in self.rules):
            return False
        missed = sum(rule.shortfall(problem, solution.plan) for rule in self.rules)
        solution = replace(solution, shortfall=solution.shortfall + missed)
        if self.partial:
            self.partial.offer(solution)
            if solution.blocked or solution.shortfall:
                return False
        self.offer(solution)
        if self.polish:
            self.polish(solution)
        return True

    def outcome(self) -> SearchOutcome:
        """What the search has found and proved so far."""
        is_proven, best = self.is_finished, self.incumbent
        if best is None:
            return SearchOutcome(
                None, is_proven, tuple(self.bounds), fallback=self.partial.incumbent if self.partial else None
            )
        best = replace(best, plan=replace(best.plan, is_proven=is_proven))
        # Without rules, the flow's prices hold for the stages before the personal totals of `fair`.
        stops_at = self.order.stages[self.root.num_exact :][:1]
        is_certified = not self.rules and any(isinstance(stage, Totals) for stage in stops_at)
        bounds = tuple(map(min, self.bounds, self.incumbent_rank))
        return SearchOutcome(best, is_proven, bounds, self.root.certificate if is_certified else None)


def _special_methods() -> list[ModuleType]:
    """The modules that serve a common shape of rules faster than the general method, which goes on after.

    In each, `fits(state)` says whether it can work on the rules and the order. `improve(state)` offers plans
    and raises bounds, and ends by the time limit, or once the general method would do better.
    """
    from solvers.flow import closing, sizes, timetable  # they import this module

    return [closing, sizes, timetable]


def search_rules(
    engine: Engine, order: Order, rules: Sequence[SideRule], known: Solution | None = None
) -> SearchOutcome:
    """Find the first plan in `order` that keeps the rules, starting from one that is `known` to.

    It ends by the engine's time limit. Raises `TooLargeError` if the numbers are beyond the integer model.
    """
    root, problem = order.minimise(engine), engine.problem
    if root is None:
        return SearchOutcome(None)
    is_kept = not any(
        rule.is_broken_by(problem, root.plan) or rule.shortfall(problem, root.plan) for rule in rules
    )
    if is_kept and root.plan.is_proven:
        return SearchOutcome(root, True, order.rank(root), root.certificate)
    state = RuleSearch(engine, order, rules, root)
    for start in (known, root if is_kept else None):
        if start:
            state.offer_plan(start.plan.option)
    if state.incumbent is None and any(isinstance(rule, Sizes) for rule in rules):
        from solvers.flow.sizes import greedy_plan  # it imports this module

        for option in (greedy_plan(state), root.plan.option):
            trimmed = trim(problem, rules, label_left_out(problem, option))
            state.offer_plan(fill(problem, rules, trimmed, engine.search))
    for method in _special_methods():
        if not state.is_finished and method.fits(state):
            method.improve(state)
    if state.incumbent is None and not state.is_finished:
        state.offer_plan(trim(problem, rules, label_left_out(problem, root.plan.option)))
    if not (state.is_finished or engine.search.is_over):
        from solvers.flow import general  # OR-Tools is slow to import

        try:
            general.improve(state)
        except TooLargeError:
            if state.incumbent is None:
                raise
    found = state.outcome()
    if (last := found.best or found.fallback) and not (found.best and found.is_proven):
        option = fill(problem, rules, last.plan.option, engine.search)
        if (option != last.plan.option).any():
            state.offer_plan(option)
    return state.outcome()
