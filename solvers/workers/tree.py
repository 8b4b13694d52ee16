"""Branch and bound: find a plan that meets a target, or prove that there is none.

The workers' knapsacks bound each node and rule out options. The node then branches on a dear task that
the knapsacks disagree about: first to the worker who mostly wants it, then to anyone else.
"""

import numpy as np

from solvers.arrays import Floats, Integers, Mask
from solvers.search import Search
from solvers.workers.knapsack import make_scratch
from solvers.workers.lagrangian import Node, descend, slack_if_taken
from solvers.workers.multipliers import first_multipliers
from solvers.workers.prices import Prices
from solvers.workers.problem import Plan, WorkersProblem
from solvers.workers.propagation import DEAD_END, Options, propagate
from solvers.workers.target import Target

MAX_OPTIONS = 100_000
MAX_OPTIONS_OF_WORKER = 4000  # its knapsack's tables then take 130 MB
ROOT_STEPS, ROOT_PATIENCE, ROOT_VISITS, LAST_STRIDE = 70, 30, 12, 0.02
NODE_STEPS, NODE_PATIENCE = 15, 2
NODE_OVERHEAD = 50_000
LOOK_AGAIN = 0.9  # a node that keeps a smaller share of its options is bounded anew


def fits_in_tree(problem: WorkersProblem) -> bool:
    return problem.num_options <= MAX_OPTIONS and _most_options(problem) <= MAX_OPTIONS_OF_WORKER


class Tree:
    """A depth-first search that can be paused, and whose `target` may be tightened meanwhile.

    `is_limited` marks the workers whose `max_tasks` says more than their time does.
    """

    def __init__(self, problem: WorkersProblem, target: Target, prices: Prices, is_limited: Mask) -> None:
        order = np.argsort(problem.option_worker, kind="stable")
        self.target = target
        self.work = 0
        self._problem = problem
        self._options = Options(problem.option_task[order], problem.option_worker[order], problem.time[order])
        self._scratch = make_scratch(_most_options(problem))
        self._multipliers = first_multipliers(problem, target, prices, is_limited)
        self._longest_total = int(-problem.least_by_task(-problem.time).sum())
        self._root_visits, self._root_stride = ROOT_VISITS, 1.0
        self._stack = [(np.ones(problem.num_options, np.bool_), self._multipliers.value)]

    @property
    def is_exhausted(self) -> bool:
        return not self._stack

    def explore(self, until: int, search: Search) -> Plan | None:
        """Go on to the next plan that meets the target, unless `work` reaches `until` first."""
        while self._stack and self.work < until and not search.is_over:
            is_alive, value = self._stack.pop()
            self.work += NODE_OVERHEAD + 5 * len(is_alive)
            node, options = self._settle(is_alive)
            if node is None:
                continue
            if not len(options):
                return self._plan(is_alive)
            value = value.copy()
            share = self._bound(node, value)
            if share is not None:
                self._expand(node, options, is_alive, value, share)
        return None

    def _settle(self, is_alive: Mask) -> tuple[Node | None, Integers]:
        """The node, or None at a dead end; and where its options stand among all."""
        problem, target = self._problem, self.target
        is_open = np.ones(problem.num_tasks, np.bool_)
        room, spare = np.full(problem.num_workers, target.makespan), problem.max_tasks.copy()
        total = self._longest_total if target.total is None else min(target.total, self._longest_total)
        total_room = propagate(self._options, is_alive, is_open, room, spare, total)
        task, worker, time = self._options
        options = np.flatnonzero(is_alive & is_open[task])
        if total_room == DEAD_END:
            return None, options
        start = np.searchsorted(worker[options], np.arange(problem.num_workers + 1))
        spare = np.minimum(spare, start[1:] - start[:-1])
        return Node(start, task[options], time[options], is_open, room, spare, total_room), options

    def _bound(self, node: Node, value: Integers) -> Floats | None:
        """Improve `value`. Return how often each option was packed, or None if the node holds no plan.

        Every node inherits from the root, so the root is visited several times and with more patience.
        """
        share = np.zeros(len(node.time))
        state = (node, self._multipliers._replace(value=value), self._scratch, share)
        if self._root_visits:
            slack, self._root_stride, work = descend(*state, ROOT_STEPS, self._root_stride, ROOT_PATIENCE)
            self._root_visits = self._root_visits - 1 if self._root_stride > LAST_STRIDE else 0
        else:
            slack, _, work = descend(*state, NODE_STEPS, 1.0, NODE_PATIENCE)
        self.work += work
        return share if slack >= 0 else None

    def _expand(self, node: Node, options: Integers, is_alive: Mask, value: Integers, share: Floats) -> None:
        slack, work = slack_if_taken(node, value, self._scratch)
        self.work += work
        is_left = slack >= 0
        is_alive[options] = is_left
        self._stack.append((is_alive, value))
        if self._root_visits or np.count_nonzero(is_left) < LOOK_AGAIN * len(is_left):
            return
        score = (share**2 * (1 - share) + 1e-6) * (value[node.task] + 1.0) ** 2
        pick = int(np.argmax(np.where(is_left, score, -1)))
        taken = is_alive & (self._options.task != node.task[pick])
        taken[options[pick]] = True
        self._stack.append((taken, value))
        is_alive[options[_twins(node, pick)]] = False

    def _plan(self, is_alive: Mask) -> Plan:
        task, worker, time = self._options
        used = np.flatnonzero(is_alive)[np.argsort(task[is_alive])]
        return Plan(worker[used], time[used])


def _most_options(problem: WorkersProblem) -> int:
    return int(np.bincount(problem.option_worker).max())


def _twins(node: Node, pick: int) -> list[int]:
    """`pick`, and its task's options with workers who could trade places with its own. One stands for all."""

    def state(option: int) -> tuple[int, int, bytes, bytes]:
        worker = np.searchsorted(node.start, option, "right") - 1
        own = slice(node.start[worker], node.start[worker + 1])
        return node.room[worker], node.spare[worker], node.task[own].tobytes(), node.time[own].tobytes()

    alike = np.flatnonzero((node.task == node.task[pick]) & (node.time == node.time[pick])).tolist()
    model = state(pick)
    return [option for option in alike if state(option) == model]
