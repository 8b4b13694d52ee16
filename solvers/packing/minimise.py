"""Close the gap on one criterion, from above by local search and from below by bounds and exact search.

The methods take turns, in rounds of growing effort. Effort is counted in operations and the clock only
ends the search, so a search that ends by itself always ends with the same plan.
"""

import sys
from collections.abc import Callable

import numpy as np

from solvers.packing.bounds import Criterion, Target, prove, tighten
from solvers.packing.branching import KnapsackTree, fits_in_tree
from solvers.packing.messages import MessagePassing
from solvers.packing.problem import PackingProblem, Plan
from solvers.packing.relaxation import LinearRelaxation, relax
from solvers.packing.tabu import STYLES, TabuSearch
from solvers.search import Search

UNLIMITED_ROUNDS = sys.maxsize
FIRST_EFFORT = 500_000  # in moves of the tabu search, which weighs some 200 million a second
MAX_EFFORT = 128_000_000  # the effort doubles up to this, so that each method keeps getting turns
TREE_WORK = 3  # units of a tree's work that take as long as one move
MESSAGE_WORK = 40  # cells of the knapsacks' tables for each move: about twice the time of the tabu search
ROOT_EFFORT = 200  # for each option: a tree is not worth starting with less


class Minimiser:
    """Improves the `incumbent`, and raises a `bound` under which the criterion of no plan lies.

    `limit` is on the other criterion. Without one, the cost is free, or the makespan is the incumbent's.
    Only plans that `is_allowed` count: the methods do not aim for them, but pass over all others.
    """

    def __init__(
        self,
        problem: PackingProblem,
        criterion: Criterion,
        incumbent: Plan,
        bound: int,
        search: Search,
        limit: int | None = None,
        is_allowed: Callable[[Plan], bool] = lambda _: True,
    ) -> None:
        self.incumbent = incumbent
        self.bound = bound
        self._criterion = criterion
        self._limit = limit
        self._is_allowed = is_allowed
        self._search = search
        self._rng = np.random.default_rng(search.seed)
        self._max_tasks = problem.max_tasks
        self._problem = problem  # shrinks to the options that a better plan could use
        self._relaxation: LinearRelaxation | None = None
        self._relaxed_for: Plan | None = None
        self._tree: KnapsackTree | None = None
        self._passing: MessagePassing | None = None
        self._reach = self._gap  # how far above the bound the next probe may aim

    @property
    def is_proven(self) -> bool:
        return self._gap <= 0

    def run(self, num_rounds: int = UNLIMITED_ROUNDS, enough: int | None = None) -> None:
        """Give each method a turn in each round, until the gap closes or the time is over.

        It also stops once the bound is above `enough`.
        """
        methods = [self._tabu_search, self._branch, self._probe]
        if self._criterion == "cost" and self._problem.option_cost is not None:
            methods.insert(1, self._pass_messages)
        for turn in range(num_rounds):
            effort = min(MAX_EFFORT, FIRST_EFFORT << min(turn, 20))
            for method in methods:
                relaxation = self._relax()
                if relaxation is None or (enough is not None and self.bound > enough):
                    return
                method(relaxation, effort, turn)
            gap = max(0, self._gap) / max(1, self.bound + self._gap)
            self._search.on_progress(f"The {self._criterion} is within {gap:.2%} of the best possible", None)

    @property
    def _target(self) -> Target:
        """What a plan must meet to beat the incumbent."""
        if self._criterion == "makespan":
            return Target("makespan", self.incumbent.makespan - 1, self._limit)
        makespan = self.incumbent.makespan if self._limit is None else self._limit
        return Target("cost", makespan, self.incumbent.cost - 1)

    @property
    def _gap(self) -> int:
        return self._target.value + 1 - self.bound

    def _relax(self) -> LinearRelaxation | None:
        """Bring the duals up to date with the incumbent. None if the search has ended."""
        if self._relaxed_for is not self.incumbent and not self.is_proven and not self._search.is_over:
            target, self._relaxed_for = self._target, self.incumbent
            stepped = self._problem if self._relaxation else self._problem.with_steps()
            self._problem = tighten(stepped, target.makespan)
            if self._problem.has_stranded_task:
                self.bound = target.value + 1
                return None
            earlier = self._relaxation and self._relaxation.duals
            self._relaxation = relax(self._problem, target, self.incumbent, earlier, self._search)
            bound, is_possible = prove(self._problem, target, self._relaxation.duals)
            self.bound = max(self.bound, bound)
            self._problem = self._problem.restrict(is_possible)
        return None if self.is_proven or self._search.is_over else self._relaxation

    def _tabu_search(self, relaxation: LinearRelaxation, effort: int, turn: int) -> None:
        """Walk twice: from the rounded relaxation, and from the incumbent."""
        for number, start in enumerate((relaxation.rounded, self.incumbent), 2 * turn):
            self._walk(relaxation, start, number, effort // 2)

    def _walk(self, relaxation: LinearRelaxation, start: Plan, number: int, effort: int) -> None:
        if self.is_proven or self._search.is_over:
            return
        walk = TabuSearch(self._problem, self._target, relaxation.duals, start, number, self._rng)
        for plan in walk.plans(effort, self._search):
            if not self._is_allowed(plan):
                return
            self.incumbent, self._tree = plan, None
            if self.is_proven:
                return

    def _pass_messages(self, relaxation: LinearRelaxation, effort: int, turn: int) -> None:
        """Resume the message passing. A short walk starts from the plan that each run ends with."""
        work = MESSAGE_WORK * effort
        while work > 0 and not self.is_proven and not self._search.is_over:
            passing = self._passing or MessagePassing(
                self._problem, self._target, relaxation.duals, self._rng
            )
            work -= passing.run(work, self._search)
            self._passing = None if passing.is_finished else passing
            if passing.is_finished:
                self._walk(relaxation, passing.plan, int(self._rng.integers(len(STYLES))), FIRST_EFFORT)
                work -= MESSAGE_WORK * FIRST_EFFORT

    def _branch(self, relaxation: LinearRelaxation, effort: int, turn: int) -> None:
        """Resume the branch and bound for any plan that beats the incumbent."""
        tree = self._tree = self._tree or self._new_tree(self._target, relaxation, effort)
        if tree is None:
            return
        until = tree.work + TREE_WORK * effort
        tree.target = self._target
        while not self.is_proven and (better := tree.explore(until, self._search, self._is_allowed)):
            self.incumbent = better
            tree.target = self._target
        if tree.is_exhausted:
            self.bound += max(0, self._gap)

    def _probe(self, relaxation: LinearRelaxation, effort: int, turn: int) -> None:
        """Branch and bound for targets between the bound and the incumbent, which are easier to refute."""
        work = TREE_WORK * effort // 2
        while self._gap > 1 and work > 0 and not self._search.is_over:
            self._reach = min(self._reach, (self._gap - 1) // 2)
            target = self._target.lowered_to(self.bound + self._reach)
            tree = self._new_tree(target, relaxation, effort)
            if tree is None:
                return
            if better := tree.explore(work, self._search, self._is_allowed):
                self.incumbent = better
            elif tree.is_exhausted:
                self.bound = target.value + 1
            else:
                self._reach //= 2
            work -= tree.work

    def _new_tree(self, target: Target, relaxation: LinearRelaxation, effort: int) -> KnapsackTree | None:
        problem = self._problem
        if effort < ROOT_EFFORT * problem.num_options or not fits_in_tree(problem):
            return None
        return KnapsackTree(problem, target, relaxation.duals, problem.max_tasks == self._max_tasks)
