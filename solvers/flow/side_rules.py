"""Side rules, which a flow cannot hold, and the search for the best plan that keeps them.

The flow without the rules is a bound, and the answer if it breaks none. Otherwise the integer model improves
on the incumbent, a criterion at a time, until it proves that no plan is better.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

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
    """What the methods of a search share: the flow without the rules (`root`), the incumbent and a bound."""

    def __init__(self, engine: Engine, order: Order, rules: Sequence[SideRule], root: Solution) -> None:
        self.engine, self.order, self.rules, self.root = engine, order, rules, root
        self.incumbent: Solution | None = None
        self.incumbent_rank: Rank = ()
        self.bound: int = order.rank(root)[0] if order.rank(root) else 0  # on the first criterion
        self.is_exact = root.plan.is_proven  # no flow solve was cut short, so each was a true bound

    def is_promising(self, rank: Rank) -> bool:
        """Whether a plan of this rank would beat the incumbent."""
        return self.incumbent is None or rank < self.incumbent_rank

    def offer(self, solution: Solution) -> None:
        """Make a solution that keeps the rules the incumbent, if it is better."""
        if self.is_promising(rank := self.order.rank(solution)):
            self.incumbent, self.incumbent_rank = solution, rank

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
    is_proven = rules[0].search_alone(state, grace) if len(rules) == 1 else state.prove(grace)
    is_proven &= state.is_exact
    if state.incumbent is None:
        return SearchOutcome(None, is_proven)
    best, rank = state.incumbent, state.incumbent_rank
    best = replace(best, plan=replace(best.plan, is_proven=is_proven))
    return SearchOutcome(best, is_proven, rank[0] if is_proven and rank else state.bound)
