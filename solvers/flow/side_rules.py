"""Side rules, which a flow cannot hold, and the search for the best plan that keeps them.

The flow without the rules is a bound, and the answer if it breaks none. Otherwise the integer model improves
on the incumbent, a criterion at a time, until it proves that no plan is better.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

from solvers.arrays import Indices
from solvers.flow.engine import Engine, Solution
from solvers.flow.order import Order, Rank
from solvers.flow.problem import FlowProblem
from solvers.flow.result import Plan
from solvers.flow.rules.base import SideRule
from solvers.flow.weights import Weights

if TYPE_CHECKING:
    from solvers.flow.integer import IntegerModel

MAX_MODEL_OPTIONS = 300_000
"""CP-SAT needs gigabytes for more, and does not finish its first relaxation within a usual time limit."""


@dataclass(frozen=True)
class Limit(SideRule):
    """A weighted sum of a plan's total and cost is at most `most`."""

    weights: Weights
    most: int
    name = "the limits on total and cost"

    def is_broken_by(self, problem: FlowProblem, plan: Plan) -> bool:
        return self.weights.total * plan.total + self.weights.cost * plan.cost > self.most

    def add_to(self, model: "IntegerModel") -> None:
        model.cp.add(model.criterion(self.weights).at_most(self.most))


@dataclass(frozen=True)
class SearchOutcome:
    """The best plan that a search found, if any, and what it proved."""

    best: Solution | None
    is_proven: bool = True  # that no plan is better, or that there is none
    bound: int = 0  # on the first criterion
    is_relaxed: bool = False  # the flow broke no rule, so its prices prove the plan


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
        self.is_impossible = False  # it is proven that no plan keeps the rules
        self.is_exact = root.plan.is_proven  # no flow solve was cut short, so each was a true bound
        self._root_rank = order.rank(root)
        self.bounds: list[Any] = [type(value)() for value in self._root_rank]  # 0, or no levels
        self.bounds[:1] = self._root_rank[:1]

    @property
    def is_partial(self) -> bool:
        """Whether the search is for the best partial plan."""
        return self.order.first == "partial"

    @property
    def stage(self) -> int:
        """The first stage that is not proven, or the number of stages."""
        ties_root = self.root.plan.is_proven
        for stage, value in enumerate(self.incumbent_rank):
            if ties_root:
                self.raise_bound(stage, self._root_rank[stage])
            if value > self.bounds[stage]:
                return stage
            ties_root &= value == self._root_rank[stage]
        return len(self.incumbent_rank)

    @property
    def is_finished(self) -> bool:
        """Whether the incumbent is proven best, or it is proven that there is no plan."""
        return self.is_impossible or (self.incumbent is not None and self.stage == len(self.bounds))

    @property
    def bound(self) -> int:
        """The bound on the first stage."""
        return self.bounds[0] if self.bounds else 0

    @bound.setter
    def bound(self, value: int) -> None:
        self.raise_bound(0, value)

    def raise_bound(self, stage: int, value: Any) -> None:
        """Note a proven bound on a stage. To say that a stage is proven, give the incumbent's value."""
        self.bounds[stage] = max(self.bounds[stage], value)

    def finish(self) -> None:
        """Note that no plan beats the incumbent, or that there is none."""
        self.is_impossible = self.incumbent is None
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
        """Offer a plan within the seats, groups and pools. False if it breaks a side rule or is not full."""
        solution, problem = self.engine.measure(option), self.engine.problem
        if any(rule.is_broken_by(problem, solution.plan) for rule in self.rules):
            return False
        missed = sum(rule.shortfall(problem, solution.plan) for rule in self.rules)
        solution = replace(solution, shortfall=solution.shortfall + missed)
        if (solution.blocked or solution.shortfall) and not self.is_partial:
            return False
        self.offer(solution)
        return True

    def prove(
        self, grace: float, take: Callable[["IntegerModel"], object] | None = None, max_value: int = 2**62
    ) -> bool:
        """Improve the incumbent and the bound by the integer model. True if nothing better can exist.

        `take` makes a new incumbent from each answer of the model; by default it is the model's own plan.
        Raises `TooLargeError` if a criterion could reach `max_value`, by default what CP-SAT can hold.
        """
        from solvers.flow.integer import IntegerModel, LexicographicLoop  # OR-Tools is slow to import

        model = IntegerModel(self.engine, self.rules, self.order.is_partial, max_value)
        loop = LexicographicLoop(model, self, lambda: take(model) if take else self.offer(model.solution()))
        return loop.run(grace)


class SpecialMethod(Protocol):
    """A module that serves a common shape of rules faster than the general method, which goes on after it."""

    def fits(self, state: RuleSearch) -> bool:
        """Whether the method can work on these rules and this order."""

    def improve(self, state: RuleSearch) -> None:
        """Offer plans and raise bounds. End by the time limit, or once the general method does better."""


def _special_methods() -> list[SpecialMethod]:
    from solvers.flow import closing  # they import this module

    return [closing]


def search_rules(
    engine: Engine, order: Order, rules: Sequence[SideRule], grace: float = 0, known: Solution | None = None
) -> SearchOutcome:
    """Find the first plan in `order` that keeps the rules, starting from one that is `known` to.

    Without any plan at the time limit, the search goes on for `grace` more seconds.
    """
    root = order.minimise(engine)
    if root is None:
        return SearchOutcome(None)
    state = RuleSearch(engine, order, rules, root)
    plan, problem = root.plan, engine.problem
    is_kept = not any(rule.is_broken_by(problem, plan) or rule.shortfall(problem, plan) for rule in rules)
    if is_kept and (root.plan.is_proven or known is None):
        return SearchOutcome(root, root.plan.is_proven, state.bound, is_relaxed=True)
    if known:
        state.offer(known)
    for method in _special_methods():
        if not state.is_finished and method.fits(state):
            method.improve(state)
    is_proven = (state.is_finished or state.prove(grace)) and state.is_exact
    if state.incumbent is None:
        return SearchOutcome(None, is_proven)
    best, rank = state.incumbent, state.incumbent_rank
    best = replace(best, plan=replace(best.plan, is_proven=is_proven))
    return SearchOutcome(best, is_proven, rank[0] if is_proven and rank else state.bound)
