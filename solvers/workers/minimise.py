"""Close the gap on one criterion, from above by local search and from below by bounds and exact search.

The methods take turns, in rounds of growing effort. Effort is counted in operations and the clock only
ends the search, so a search that ends by itself always ends with the same plan.
"""

import numpy as np

from solvers.search import Search
from solvers.workers.prices import prove
from solvers.workers.problem import Plan, WorkersProblem
from solvers.workers.relaxation import Relaxation, relax
from solvers.workers.tabu import STYLES, improve
from solvers.workers.target import Criterion, Target, target_to_beat
from solvers.workers.tighten import tighten
from solvers.workers.tree import Tree, fits_in_tree

FIRST_EFFORT = 500_000  # in moves of the local search, which weighs some 200 million a second
MAX_EFFORT = 128_000_000
TREE_WORK = 3  # units of a tree's work that take as long as one move
ROOT_EFFORT = 200  # for each option: a tree is not worth starting with less


class Minimiser:
    """Holds the best `plan`, and a `bound` under which the criterion of no plan lies."""

    def __init__(
        self,
        problem: WorkersProblem,
        criterion: Criterion,
        plan: Plan,
        bound: int,
        search: Search,
        max_total: int | None = None,
    ) -> None:
        self.plan = plan
        self.bound = bound
        self._criterion = criterion
        self._max_total = max_total
        self._search = search
        self._rng = np.random.default_rng(search.seed)
        self._max_tasks = problem.max_tasks
        self._problem = problem  # shrinks to the options that a better plan could use
        self._relaxation: Relaxation | None = None
        self._relaxed_for: Plan | None = None
        self._tree: Tree | None = None
        self._reach = self._gap  # how far above the bound the next probe may aim

    @property
    def is_proven(self) -> bool:
        return self._gap <= 0

    def run(self, num_rounds: int) -> None:
        for turn in range(num_rounds):
            effort = min(MAX_EFFORT, FIRST_EFFORT << min(turn, 20))
            for method in (self._walk, self._branch, self._probe):
                relaxation = self._relax()
                if relaxation is None:
                    return
                method(relaxation, effort, turn)
            self._tell()

    @property
    def _target(self) -> Target:
        return target_to_beat(self.plan, self._criterion, self._max_total)

    @property
    def _gap(self) -> int:
        return self._target.value + 1 - self.bound

    def _tell(self) -> None:
        share = max(0, self._gap) / max(1, self.bound + self._gap)
        self._search.on_progress(f"The {self._criterion} is within {share:.2%} of the best possible", None)

    def _relax(self) -> Relaxation | None:
        """Bring the prices up to date with the plan. None if the search has ended."""
        if self._relaxed_for is not self.plan and not self.is_proven and not self._search.is_over:
            target, self._relaxed_for = self._target, self.plan
            self._problem = tighten(self._problem, target.makespan)
            if self._problem.has_stranded_task:
                self.bound = target.value + 1
                return None
            earlier = self._relaxation and self._relaxation.prices
            self._relaxation = relax(self._problem, target, self.plan, earlier, self._search)
            proof = prove(self._problem, target, self._relaxation.prices)
            self.bound = max(self.bound, proof.bound)
            self._problem = self._problem.restrict(proof.is_possible)
        return None if self.is_proven or self._search.is_over else self._relaxation

    def _walk(self, relaxation: Relaxation, effort: int, turn: int) -> None:
        """Two walks, from the relaxation and from the best plan, each in the next style."""
        for number, start in enumerate((relaxation.rounded, self.plan), 2 * turn):
            if self.is_proven or self._search.is_over:
                return
            style = STYLES[number % len(STYLES)]
            walk = (relaxation.prices, start, style, effort // 2, self._rng, self._search)
            if better := improve(self._problem, self._target, self.bound, *walk):
                self.plan, self._tree = better, None

    def _branch(self, relaxation: Relaxation, effort: int, turn: int) -> None:
        """Search on for any better plan."""
        tree = self._tree = self._tree or self._plant(self._target, relaxation, effort)
        if tree is None:
            return
        until = tree.work + TREE_WORK * effort
        tree.target = self._target
        while not self.is_proven and (better := tree.explore(until, self._search)):
            self.plan = better
            tree.target = self._target
        if tree.is_exhausted:
            self.bound += max(0, self._gap)

    def _probe(self, relaxation: Relaxation, effort: int, turn: int) -> None:
        """Aim between the bound and the plan, where there is less to search, until that gets too hard."""
        work = TREE_WORK * effort // 2
        while self._gap > 1 and work > 0 and not self._search.is_over:
            self._reach = min(self._reach, (self._gap - 1) // 2)
            target = self._target.lowered_to(self.bound + self._reach)
            tree = self._plant(target, relaxation, effort)
            if tree is None:
                return
            if better := tree.explore(work, self._search):
                self.plan = better
            elif tree.is_exhausted:
                self.bound = target.value + 1
            else:
                self._reach //= 2
            work -= tree.work

    def _plant(self, target: Target, relaxation: Relaxation, effort: int) -> Tree | None:
        problem = self._problem
        if effort < ROOT_EFFORT * problem.num_options or not fits_in_tree(problem):
            return None
        return Tree(problem, target, relaxation.prices, problem.max_tasks == self._max_tasks)
