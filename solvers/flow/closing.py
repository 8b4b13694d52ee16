"""The side rule that a unit runs with its minimum load or not at all, which makes the problem NP-hard.

Once each unit is open or closed, the rest is a flow. So where closing is the only rule, it has a special
method: a dive, a small branch-and-bound tree, the integer model for the decisions alone, and the tree again.
"""

import heapq
import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.flow.engine import Engine, Solution
from solvers.flow.measures import closable, loads_of
from solvers.flow.order import Order, Rank
from solvers.flow.problem import FlowProblem
from solvers.flow.result import Plan
from solvers.flow.rules.base import SideRule
from solvers.flow.side_rules import MAX_MODEL_OPTIONS, RuleSearch, SearchOutcome, search_rules
from solvers.search import TooLargeError

if TYPE_CHECKING:
    from solvers.flow.integer import IntegerModel

__all__ = ["search_closures"]

SMALL_TREE = 5
"""With at most so many underfilled units, the tree is likely to end sooner than CP-SAT would load."""

MAX_MODEL_VALUE = 2**52
"""Larger criteria are not exact in the floats that guide CP-SAT, and are left to the tree."""

OPENING_SHARE = 0.4
"""A unit this full is tried open first. Below a half, since filling a seat is usually the cheaper way."""

UNDECIDED, OPEN, CLOSED = 0, 1, 2

Decisions = np.ndarray
"""UNDECIDED, OPEN or CLOSED for each unit. An undecided unit may take any load."""


class Closing(SideRule):
    """Each unit that can close is empty or has its `min_load`. In a partial plan, less is shortfall."""

    name = "the min_load of some that can close"

    def is_broken_by(self, problem: FlowProblem, plan: Plan) -> bool:
        return len(_underfilled(problem, _undecided(problem), loads_of(problem, plan.option))) > 0

    def add_to(self, model: "IntegerModel") -> None:
        for unit in np.flatnonzero(closable(model.problem)).tolist():
            least, is_open = int(model.problem.min_load[unit]), model.is_open(unit)
            model.cp.add(model.load(unit) + model.new_shortfall(least) >= least * is_open)


def fits(state: RuleSearch) -> bool:
    """Whether closing is the only rule."""
    return [type(rule) for rule in state.rules] == [Closing]


def improve(state: RuleSearch) -> None:
    """Dive, and search for a proof."""
    if _search(state):
        state.finish()


def _search(state: RuleSearch) -> bool:
    problem, search = state.engine.problem, state.engine.search
    dive(state)
    tree = ClosingTree(state)
    is_small = len(_underfilled(problem, _undecided(problem), state.root.load)) <= SMALL_TREE
    if tree.grow(lambda count: is_small and count < 2**SMALL_TREE and not search.is_over):
        return True
    if problem.num_options <= MAX_MODEL_OPTIONS and not search.is_over:
        with suppress(TooLargeError):
            if state.prove(0, lambda model: _relax(state, _decisions_of(model)), MAX_MODEL_VALUE):
                return True
    return tree.grow(lambda _: not search.is_over)


def rules_of(problem: FlowProblem) -> list[SideRule]:
    """Every side rule in force: closing, if that is a decision for any unit, and the problem's own."""
    return [Closing(), *problem.side_rules] if closable(problem).any() else [*problem.side_rules]


def search_closures(engine: Engine, order: Order, grace: float = 0) -> SearchOutcome:
    """Run `search_rules` with closing, and any other side rule of the engine's problem."""
    return search_rules(engine, order, rules_of(engine.problem), grace)


def _undecided(problem: FlowProblem) -> Decisions:
    return np.full(problem.num_units, UNDECIDED, np.int8)


def _decisions_of(model: "IntegerModel") -> Decisions:
    decisions = _undecided(model.problem)
    for unit in np.flatnonzero(closable(model.problem)).tolist():
        decisions[unit] = OPEN if model.answer[model.is_open(unit).index] else CLOSED
    return decisions


def _underfilled(problem: FlowProblem, decisions: Decisions, load: Integers) -> Integers:
    """The undecided units with a load between 0 and their minimum."""
    return np.flatnonzero(
        problem.can_close & (decisions == UNDECIDED) & (load > 0) & (load < problem.min_load)
    )


def _leaning(problem: FlowProblem, units: Integers, load: Integers) -> Floats:
    """How clearly each unit had better open (positive) or close (negative)."""
    return load[units] / problem.min_load[units] - OPENING_SHARE


def _relax(state: RuleSearch, decisions: Decisions, start: Solution | None = None) -> Solution | None:
    """Find the best flow under these decisions, and offer it as the incumbent if no unit is underfilled."""
    engine = state.engine
    min_load = np.where(decisions == OPEN, engine.problem.min_load, engine.min_load)
    max_load = np.where(decisions == CLOSED, 0, engine.max_load)
    solution = state.order.minimise(engine.with_loads(min_load, max_load), start or state.root)
    if solution:
        state.is_exact &= solution.plan.is_proven
        if not len(_underfilled(engine.problem, decisions, solution.load)):
            state.offer(solution)
    return solution


def dive(state: RuleSearch) -> None:
    """Seek an incumbent by deciding the clearer half of the underfilled units, again and again.

    If that leaves no flow it decides fewer, and at last one unit the other way. It may end without a plan.
    """
    problem, solution = state.engine.problem, state.root
    decisions = _undecided(problem)
    while len(units := _underfilled(problem, decisions, solution.load)):
        state.engine.progress.say("Choosing units to close")
        units = units[np.argsort(-np.abs(_leaning(problem, units, solution.load)), kind="stable")]
        likely = np.where(_leaning(problem, units, solution.load) > 0, OPEN, CLOSED)
        batches = [likely[: -(-len(units) >> halvings)] for halvings in range(1, len(units).bit_length() + 1)]
        for batch in [*batches, OPEN + CLOSED - likely[:1]]:
            trial = decisions.copy()
            trial[units[: len(batch)]] = batch
            if found := _relax(state, trial, solution):
                decisions, solution = trial, found
                break
        else:
            return


class ClosingTree:
    """Branch and bound over flows: best bound first, and the newest node among equals.

    A node's flow bounds every plan below it in the whole lexicographic order, so this serves any objective
    and numbers of any size. But the bound is weak, and the tree is small only if few units are in doubt.
    """

    def __init__(self, state: RuleSearch) -> None:
        self._state, self._age = state, itertools.count(0, -1)
        self._waiting: list[tuple[Rank, int, int, Decisions]] = []  # with the age and the unit to branch on
        self._add(_undecided(state.engine.problem), state.root)

    def grow(self, may_go_on: Callable[[int], bool]) -> bool:
        """Branch while `may_go_on`, given the count of branchings. True if the search is complete."""
        state = self._state
        for count in itertools.count():
            if not self._waiting or not state.is_promising(least := self._waiting[0][0]):
                return True
            if state.is_exact and least:
                state.bound = max(state.bound, least[0])
            if not may_go_on(count):
                break
            state.engine.progress.say("Choosing units to close")
            _, _, unit, decisions = heapq.heappop(self._waiting)
            for decision in (CLOSED, OPEN):
                child = decisions.copy()
                child[unit] = decision
                if solution := _relax(state, child):
                    self._add(child, solution)
        return False

    def _add(self, decisions: Decisions, solution: Solution) -> None:
        state, problem = self._state, self._state.engine.problem
        units, rank = _underfilled(problem, decisions, solution.load), state.order.rank(solution)
        if len(units) and state.is_promising(rank):
            most_in_doubt = units[np.abs(_leaning(problem, units, solution.load)).argmin()]
            heapq.heappush(self._waiting, (rank, next(self._age), most_in_doubt, decisions))
