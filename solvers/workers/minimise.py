"""Close the gap on one criterion, from above by local search and from below by bounds and exact search.

The methods take turns, in rounds of growing effort. Effort is counted in operations and the clock only
ends the search, so a search that ends by itself always ends with the same plan.
"""

import numpy as np

from solvers.search import Search
from solvers.workers.bounds import Criterion, Target, prove, tighten
from solvers.workers.branching import KnapsackTree, fits_in_tree
from solvers.workers.problem import Plan, WorkersProblem
from solvers.workers.relaxation import LinearRelaxation, relax
from solvers.workers.tabu import TabuSearch

FIRST_EFFORT = 500_000  # in moves of the tabu search, which weighs some 200 million a second
MAX_EFFORT = 128_000_000  # the effort doubles up to this, so that each method keeps getting turns
TREE_WORK = 3  # units of a tree's work that take as long as one move
ROOT_EFFORT = 200  # for each option: a tree is not worth starting with less


class Minimiser:
    """Improves the `incumbent`, and raises a `bound` under which the criterion of no plan lies."""

    def __init__(
        self,
        problem: WorkersProblem,
        criterion: Criterion,
        incumbent: Plan,
        bound: int,
        search: Search,
        max_total: int | None = None,
    ) -> None:
        self.incumbent = incumbent
        self.bound = bound
        self._criterion = criterion
        self._max_total = max_total
        self._search = search
        self._rng = np.random.default_rng(search.seed)
        self._max_tasks = problem.max_tasks
        self._problem = problem  # shrinks to the options that a better plan could use
        self._relaxation: LinearRelaxation | None = None
        self._relaxed_for: Plan | None = None
        self._tree: KnapsackTree | None = None
        self._reach = self._gap  # how far above the bound the next probe may aim

    @property
    def is_proven(self) -> bool:
        return self._gap <= 0

    def run(self, num_rounds: int) -> None:
        """Give each method a turn in each round, until the gap closes or the time is over."""
        for turn in range(num_rounds):
            effort = min(MAX_EFFORT, FIRST_EFFORT << min(turn, 20))
            for method in (self._tabu_search, self._branch, self._probe):
                relaxation = self._relax()
                if relaxation is None:
                    return
                method(relaxation, effort, turn)
            gap = max(0, self._gap) / max(1, self.bound + self._gap)
            self._search.on_progress(f"The {self._criterion} is within {gap:.2%} of the best possible", None)

    @property
    def _target(self) -> Target:
        """What a plan must meet to beat the incumbent."""
        if self._criterion == "makespan":
            return Target("makespan", self.incumbent.makespan - 1, self._max_total)
        return Target("total", self.incumbent.makespan, self.incumbent.total - 1)

    @property
    def _gap(self) -> int:
        return self._target.value + 1 - self.bound

    def _relax(self) -> LinearRelaxation | None:
        """Bring the duals up to date with the incumbent. None if the search has ended."""
        if self._relaxed_for is not self.incumbent and not self.is_proven and not self._search.is_over:
            target, self._relaxed_for = self._target, self.incumbent
            self._problem = tighten(self._problem, target.makespan)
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
            if self.is_proven or self._search.is_over:
                return
            walk = TabuSearch(self._problem, self._target, relaxation.duals, start, number, self._rng)
            if better := walk.run(effort // 2, self.bound, self._search):
                self.incumbent, self._tree = better, None

    def _branch(self, relaxation: LinearRelaxation, effort: int, turn: int) -> None:
        """Resume the branch and bound for any plan that beats the incumbent."""
        tree = self._tree = self._tree or self._new_tree(self._target, relaxation, effort)
        if tree is None:
            return
        until = tree.work + TREE_WORK * effort
        tree.target = self._target
        while not self.is_proven and (better := tree.explore(until, self._search)):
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
            if better := tree.explore(work, self._search):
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
