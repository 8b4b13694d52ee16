"""The side rule that a unit runs with its minimum load or not at all, which makes the problem NP-hard.

Once each unit is open or closed, the rest is a flow. So closing has a special method: a dive, a small
branch-and-bound tree, and the best flow for the closures of each plan that the general method finds.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats, Integers
from solvers.flow.engine import Engine, Solution
from solvers.flow.measures import closable
from solvers.flow.order import Order, Rank
from solvers.flow.problem import FlowProblem
from solvers.flow.rules.base import LinearRule, Rows, SideRule
from solvers.flow.side_rules import RuleSearch, SearchOutcome, search_rules
from solvers.flow.weights import Weights

__all__ = ["search_closures"]

SMALL_TREE = 5
"""With at most so many underfilled units, the tree is likely to end sooner than CP-SAT would load."""

MAX_MODEL_VALUE = 2**52
"""Larger criteria are not exact in the floats that guide the general method, and are left to the tree."""

DIVE_OVERTIME = 0.3
"""The seconds past the time limit for which the dive goes on, since until its end there is no plan."""

OPENING_SHARE = 0.4
"""A unit this full is tried open first. Below a half, since filling a seat is usually the cheaper way."""

UNDECIDED, OPEN, CLOSED = 0, 1, 2

Decisions = np.ndarray
"""UNDECIDED, OPEN or CLOSED for each unit. An undecided unit may take any load."""


class Closing(LinearRule):
    """Each unit that can close is empty or has its `min_load`, in a partial plan too. A clause is a unit."""

    name = "the min_load of some that can close"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        options = options[closable(problem)[problem.option_unit[options]]]
        units = np.unique(problem.option_unit[options]).astype(np.int64)
        unit, column = (
            np.append(problem.option_unit[options], units),
            np.append(options, problem.num_options + units),
        )
        least = np.minimum(problem.min_load[units], problem.num_tasks + 1)
        return Rows.grouped(unit, column, np.append(np.ones_like(options), -least), low=0, clause=unit)


def fits(state: RuleSearch) -> bool:
    """Whether full plans are sought, and closing is the only rule that the flow breaks."""
    has_closing = any(isinstance(rule, Closing) for rule in state.rules)
    return has_closing and not state.is_partial and _keeps_the_others(state, state.root)


def improve(state: RuleSearch) -> None:
    """Dive, and grow the tree where that is likely to be the quickest proof, or the only one."""
    problem, search, tried = state.engine.problem, state.engine.search, set()
    dive(state)
    if len(state.rules) == 1 and state.root.plan.is_proven:
        is_small = len(_underfilled(problem, _undecided(problem), state.root.load)) <= SMALL_TREE
        most = np.inf if _largest_value(problem, state.order) >= MAX_MODEL_VALUE else is_small * 2**SMALL_TREE
        ClosingTree(state).grow(lambda count: count < most and not search.is_over)

    def polish(solution: Solution) -> None:
        decisions = np.where(closable(problem), np.where(solution.load > 0, OPEN, CLOSED), UNDECIDED)
        if not (decisions.tobytes() in tried or search.is_over or state.is_finished):
            tried.add(decisions.tobytes())
            _relax(state, decisions)

    state.polish = polish


def rules_of(problem: FlowProblem) -> list[SideRule]:
    """Every side rule in force: closing, if that is a decision for any unit, and the problem's own."""
    return [Closing(), *problem.side_rules] if closable(problem).any() else [*problem.side_rules]


def search_closures(engine: Engine, order: Order, grace: float = 0) -> SearchOutcome:
    """Run `search_rules` with closing, and any other side rule of the engine's problem.

    `grace` adds so many seconds to the time limit.
    """
    if grace:
        search = replace(engine.search, time_limit=engine.search.time_limit + grace)
        engine = Engine(engine.problem, search).with_loads(engine.min_load, engine.max_load)
    return search_rules(engine, order, rules_of(engine.problem))


def _largest_value(problem: FlowProblem, order: Order) -> float:
    """About the most that a stage's weighted values add up to, over all options."""
    total = problem.dissatisfaction.sum(dtype=float) + problem.penalty.sum(dtype=float)
    cost = (
        problem.option_cost.sum(dtype=float)
        + float(problem.overload_cost.max(initial=0)) * problem.num_options
    )
    sums = (stage for stage in order.stages if isinstance(stage, Weights))
    return max(
        (each.total * total + each.cost * cost + each.moves * problem.num_options for each in sums), default=0
    )


def _keeps_the_others(state: RuleSearch, solution: Solution) -> bool:
    problem, plan = state.engine.problem, solution.plan
    others = (rule for rule in state.rules if not isinstance(rule, Closing))
    return not any(rule.is_broken_by(problem, plan) or rule.shortfall(problem, plan) for rule in others)


def _undecided(problem: FlowProblem) -> Decisions:
    return np.full(problem.num_units, UNDECIDED, np.int8)


def _underfilled(problem: FlowProblem, decisions: Decisions, load: Integers) -> Integers:
    """The undecided units with a load between 0 and their minimum."""
    return np.flatnonzero(
        problem.can_close & (decisions == UNDECIDED) & (load > 0) & (load < problem.min_load)
    )


def _leaning(problem: FlowProblem, units: Integers, load: Integers) -> Floats:
    """How clearly each unit had better open (positive) or close (negative)."""
    return load[units] / problem.min_load[units] - OPENING_SHARE


def _relax(state: RuleSearch, decisions: Decisions, start: Solution | None = None) -> Solution | None:
    """Find the best flow under these decisions, and offer it as the incumbent if it keeps the rules."""
    engine = state.engine
    min_load = np.where(decisions == OPEN, engine.problem.min_load, engine.min_load)
    max_load = np.where(decisions == CLOSED, 0, engine.max_load)
    solution = state.order.minimise(engine.with_loads(min_load, max_load), start or state.root)
    is_decided = solution and not len(_underfilled(engine.problem, decisions, solution.load))
    if solution and is_decided and _keeps_the_others(state, solution):
        state.offer(solution)
    return solution


def dive(state: RuleSearch) -> None:
    """Seek an incumbent by deciding the clearer half of the underfilled units, again and again.

    If that leaves no flow it decides fewer, and at last one unit the other way. It may end without a plan.
    """
    problem, search, solution = state.engine.problem, state.engine.search, state.root
    decisions = _undecided(problem)
    while len(units := _underfilled(problem, decisions, solution.load)):
        state.engine.progress.say("Choosing units to close")
        units = units[np.argsort(-np.abs(_leaning(problem, units, solution.load)), kind="stable")]
        likely = np.where(_leaning(problem, units, solution.load) > 0, OPEN, CLOSED)
        batches = [likely[: -(-len(units) >> halvings)] for halvings in range(1, len(units).bit_length() + 1)]
        for batch in [*batches, OPEN + CLOSED - likely[:1]]:
            if search.elapsed > search.time_limit + DIVE_OVERTIME:
                return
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

    def grow(self, may_go_on: Callable[[int], bool]) -> None:
        """Branch while `may_go_on`, given the count of branchings, or until the search is finished."""
        state = self._state
        for count in itertools.count():
            if not self._waiting or not state.is_promising(least := self._waiting[0][0]):
                return state.finish()
            if least:
                state.raise_bound(0, least[0])
            if not may_go_on(count):
                return
            state.engine.progress.say("Choosing units to close")
            _, _, unit, decisions = heapq.heappop(self._waiting)
            for decision in (CLOSED, OPEN):
                child = decisions.copy()
                child[unit] = decision
                if solution := _relax(state, child):
                    if not solution.plan.is_proven:  # the time limit cut it short, so it bounds nothing
                        return
                    self._add(child, solution)

    def _add(self, decisions: Decisions, solution: Solution) -> None:
        state, problem = self._state, self._state.engine.problem
        units, rank = _underfilled(problem, decisions, solution.load), state.order.rank(solution)
        if len(units) and state.is_promising(rank):
            most_in_doubt = units[np.abs(_leaning(problem, units, solution.load)).argmin()]
            heapq.heappush(self._waiting, (rank, next(self._age), most_in_doubt, decisions))
