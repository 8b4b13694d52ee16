"""The order of the methods: the relaxation, a dive, a small tree, CP-SAT, and the tree again."""

import time
from dataclasses import dataclass, replace

from solvers.flow.closing.state import State
from solvers.flow.closing.tree import Tree, dive
from solvers.flow.engine import Engine, Solution
from solvers.flow.order import Order

SMALL_TREE = 5
"""With at most so many underfilled units, the tree is likely to end sooner than CP-SAT would load."""

MAX_MODEL_OPTIONS = 300_000
"""CP-SAT needs gigabytes for more, and does not finish its first relaxation within a usual time limit."""


@dataclass(frozen=True)
class Outcome:
    best: Solution | None
    is_proven: bool = True  # that no plan is better, or that there is none
    bound: int = 0  # on the first criterion
    is_relaxed: bool = False  # nothing had to be opened or closed, so the prices prove the plan


def search_closures(engine: Engine, order: Order, grace: float = 0) -> Outcome:
    """The first plan in the order. Without any plan at the time limit, go on for `grace` more seconds."""
    root = order.minimise(engine)
    if root is None:
        return Outcome(None)
    state = State(engine, order, root)
    if not len(state.underfilled(state.nothing_decided(), root)):
        return Outcome(root, root.plan.is_proven, state.bound, is_relaxed=True)
    is_proven = _search(state, grace) and state.is_exact
    if state.best is None:
        return Outcome(None, is_proven)
    best = replace(state.best, plan=replace(state.best.plan, is_proven=is_proven))
    return Outcome(best, is_proven, state.best_rank[0] if is_proven and state.best_rank else state.bound)


def _search(state: State, grace: float) -> bool:
    search = state.engine.search
    dive(state)
    deadline = time.monotonic() + search.remaining + grace

    def has_time(_: int = 0) -> bool:
        return not search.is_over or (state.best is None and time.monotonic() < deadline)

    tree = Tree(state)
    is_small = len(state.underfilled(state.nothing_decided(), state.root)) <= SMALL_TREE
    if tree.grow(lambda count: is_small and count < 2**SMALL_TREE and has_time()):
        return True
    if state.engine.problem.num_options <= MAX_MODEL_OPTIONS and has_time():
        from solvers.flow.closing.integer import settle_by_cpsat

        if settle_by_cpsat(state, grace):
            return True
    return tree.grow(has_time)
