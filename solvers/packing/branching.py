"""Branch and bound: find a plan that meets a target, or prove that there is none.

The Lagrangian bound prunes each node and rules out options. The node then branches on a task with a high
multiplier that the knapsacks disagree about: first to the worker who mostly packs it, then to anyone else.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.kernel import kernel
from solvers.packing.bounds import Duals, Target
from solvers.packing.knapsack import MAX_ITEMS, make_workspace
from solvers.packing.lagrangian import KnapsackNode, descend, first_multipliers, slack_if_taken
from solvers.packing.problem import PackingProblem, Plan
from solvers.search import Search

MAX_OPTIONS = 100_000  # every node passes over all options, and the stack holds a mask of them
# Subgradient steps, and the failures that halve their size. All nodes inherit the root's multipliers.
ROOT_LIMITS, NODE_LIMITS = (70, 30), (15, 2)
ROOT_VISITS, LAST_STEP_SIZE = 12, 0.02  # the root is bounded so many times, or until its steps are this small
NODE_OVERHEAD = 50_000  # the Python around a node's kernels, in their units of work
REBOUND_SHARE = 0.9  # a node that keeps a smaller share of its options is bounded anew before it branches
DEAD_END = -1


class SortedOptions(NamedTuple):
    """The options in order of worker, then of task. Times are in each worker's own steps."""

    task: Indices
    worker: Indices
    time: Integers
    cost: Integers


def fits_in_tree(problem: PackingProblem) -> bool:
    """Whether the problem is small enough for a `KnapsackTree`."""
    return problem.num_options <= MAX_OPTIONS and _most_options(problem) <= MAX_ITEMS


class KnapsackTree:
    """A depth-first search that can be paused, and whose `target` may be tightened meanwhile.

    `is_limited` marks the workers whose `max_tasks` says more than their time does.
    """

    def __init__(self, problem: PackingProblem, target: Target, duals: Duals, is_limited: Mask) -> None:
        order = np.argsort(problem.option_worker, kind="stable")
        self.target = target
        self.work = 0
        self._problem = problem
        self._order = order
        time = problem.in_steps(problem.time, problem.option_worker)
        task, worker = problem.option_task, problem.option_worker
        self._options = SortedOptions(task[order], worker[order], time[order], problem.cost[order])
        self._space = make_workspace(_most_options(problem))
        self._multipliers = first_multipliers(problem, target, duals, is_limited)
        self._most_cost = int(-problem.least_by_task(-problem.cost).sum())
        self._root_visits, self._root_step = ROOT_VISITS, 1.0
        self._stack = [(np.ones(problem.num_options, np.bool_), self._multipliers.value)]

    @property
    def is_exhausted(self) -> bool:
        return not self._stack

    def explore(
        self, until: int, search: Search, is_allowed: Callable[[Plan], bool] = lambda _: True
    ) -> Plan | None:
        """Go on to the next plan that meets the target and `is_allowed`, until `work` reaches `until`."""
        while self._stack and self.work < until and not search.is_over:
            is_alive, value = self._stack.pop()
            self.work += NODE_OVERHEAD + 5 * len(is_alive)
            node, options = self._node_of(is_alive)
            if node is None:
                continue
            if not len(options):
                if is_allowed(plan := self._problem.plan_of(np.sort(self._order[is_alive]))):
                    return plan
                continue
            value = value.copy()
            share = self._bound(node, value)
            if share is not None:
                self._expand(node, options, is_alive, value, share)
        return None

    def _node_of(self, is_alive: Mask) -> tuple[KnapsackNode | None, Integers]:
        """Propagate. Return the node, or None at a dead end, and the indices of its options."""
        problem, target = self._problem, self.target
        is_open = np.ones(problem.num_tasks, np.bool_)
        time_left, tasks_left = problem.limits(target.makespan)
        time_left = problem.in_steps(time_left)
        most = self._most_cost if target.cost is None else min(target.cost, self._most_cost)
        cost_left = _propagate(self._options, is_alive, is_open, time_left, tasks_left, most)
        task, worker, time, cost = self._options
        options = np.flatnonzero(is_alive & is_open[task])
        if cost_left == DEAD_END:
            return None, options
        start = np.searchsorted(worker[options], np.arange(problem.num_workers + 1))
        tasks_left = np.minimum(tasks_left, start[1:] - start[:-1])
        node = KnapsackNode(
            start, task[options], time[options], cost[options], is_open, time_left, tasks_left, cost_left
        )
        return node, options

    def _bound(self, node: KnapsackNode, value: Integers) -> Floats | None:
        """Improve the multipliers. Return how often each option was packed, or None if there is no plan."""
        share = np.zeros(len(node.time))
        state = (node, self._multipliers._replace(value=value), self._space, share)
        if self._root_visits:
            slack, self._root_step, work = descend(*state, ROOT_LIMITS, self._root_step)
            self._root_visits = self._root_visits - 1 if self._root_step > LAST_STEP_SIZE else 0
        else:
            slack, _, work = descend(*state, NODE_LIMITS, 1.0)
        self.work += work
        return share if slack >= 0 else None

    def _expand(
        self, node: KnapsackNode, options: Integers, is_alive: Mask, value: Integers, share: Floats
    ) -> None:
        """Drop the options that the bound rules out, and push the node again or its two branches."""
        slack, work = slack_if_taken(node, value, self._space)
        self.work += work
        is_left = slack >= 0
        is_alive[options] = is_left
        self._stack.append((is_alive, value))
        if self._root_visits or np.count_nonzero(is_left) < REBOUND_SHARE * len(is_left):
            return
        # Best is a task of high multiplier, packed often but not always. The 1e-6 ranks whole shares too.
        score = (share**2 * (1 - share) + 1e-6) * (value[node.task] + 1.0) ** 2
        pick = int(np.argmax(np.where(is_left, score, -1)))
        taken = is_alive & (self._options.task != node.task[pick])
        taken[options[pick]] = True
        self._stack.append((taken, value))
        is_alive[options[_symmetric_options(self._problem, node, pick)]] = False


def _most_options(problem: PackingProblem) -> int:
    return int(np.bincount(problem.option_worker).max())


def _symmetric_options(problem: PackingProblem, node: KnapsackNode, pick: int) -> list[int]:
    """`pick`, and its task's options with workers who are interchangeable with its own at this node."""

    def state(option: int) -> list[object]:
        worker = np.searchsorted(node.start, option, "right") - 1
        own = slice(node.start[worker], node.start[worker + 1])
        # With other hours they would part when the target is tightened.
        limits = node.time_left, node.tasks_left, problem.start, problem.max_time, problem.step
        options = (column[own].tobytes() for column in (node.task, node.time, node.cost))
        return [*(limit[worker] for limit in limits if limit is not None), *options]

    alike = np.flatnonzero((node.task == node.task[pick]) & (node.time == node.time[pick])).tolist()
    model = state(pick)
    return [option for option in alike if state(option) == model]


@kernel
def _propagate(
    options: SortedOptions,
    is_alive: Mask,
    is_open: Mask,
    time_left: Integers,
    tasks_left: Integers,
    cost_left: int,
) -> int:
    """Fix the tasks that have one option left, and drop the options that then no longer fit.

    `is_open` starts all true, and ends true for the tasks that still have a choice. The others are taken from
    `time_left`, `tasks_left` and `cost_left`. Return the cost left, or `DEAD_END`.
    """
    task, worker, time, cost = options
    num_options, least = np.empty(len(is_open), np.int64), np.empty(len(is_open), np.int64)
    is_changed = True
    while is_changed:
        is_changed = False
        num_options[:] = 0
        least[:] = 0
        for option in range(len(task)):
            own, taker = task[option], worker[option]
            if is_alive[option] and is_open[own]:
                is_alive[option] = time[option] <= time_left[taker] and tasks_left[taker] > 0
                if is_alive[option]:
                    least[own] = min(least[own], cost[option]) if num_options[own] else cost[option]
                    num_options[own] += 1
        needed = 0
        for own in range(len(is_open)):
            needed += least[own]
            if needed > cost_left or (is_open[own] and num_options[own] == 0):
                return DEAD_END
        for option in range(len(task)):
            if is_alive[option] and num_options[task[option]] == 1:
                is_open[task[option]], is_changed = False, True
                time_left[worker[option]] -= time[option]
                tasks_left[worker[option]] -= 1
                cost_left -= cost[option]
                if time_left[worker[option]] < 0 or tasks_left[worker[option]] < 0:
                    return DEAD_END
    return cost_left
