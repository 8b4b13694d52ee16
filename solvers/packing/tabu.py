"""Tabu search for a plan that meets a target, among the options of low reduced cost.

A walk holds a plan that may violate the target's limits. It minimises the reduced cost of the options in use
plus each worker's weighted violation. Each step relieves one violating worker by the best move that is not
tabu: hand a task to another worker, who may in turn hand one on, or back (an ejection chain). Weights rise on
workers whom no move helps, and decay, which steers the walk out of local minima.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solvers.arrays import Floats, Indices, Integers
from solvers.kernel import kernel
from solvers.packing.bounds import Duals, Target
from solvers.packing.problem import PackingProblem, Plan
from solvers.packing.relaxation import shortlist
from solvers.search import Search

SLICE = 5_000_000  # moves weighed between looks at the clock: a few hundredths of a second
MAX_WEIGHED = 1_000_000  # moves in one step, or a worker with thousands of tasks would overrun a slice
STEP_OVERHEAD = 50  # the fixed work of a step, counted in moves
PLAN_OVERHEAD = 2000  # likewise of the Python that takes note of a plan
MIN_WEIGHT = 0.05  # as a share of the mean: a limit whose dual is 0 must still cost something to violate
UNLIMITED = 2**62
NO_MOVE = -1
STEP, RANDOM, COST_LEFT = range(3)  # the entries of `TabuWalk.counters`


class TabuStyle(NamedTuple):
    """The tuning of one walk."""

    length: int  # of each worker's shortlist
    cost_weight: float  # how much reduced costs count beside violations
    rise: float  # of a stuck worker's weight, as a share of its base
    decay: float  # the share of all such rises that is lost in as many steps as there are workers
    tenure: int  # about the most steps for which a task cannot go back


# Short lists suit times that differ widely, and long ones many ties. Walks take these in turn,
# and their other values differ so that no one setting has to suit every crew.
STYLES = (
    TabuStyle(length=40, cost_weight=2.0, rise=0.1, decay=0.1, tenure=3),
    TabuStyle(length=400, cost_weight=1.0, rise=0.03, decay=0.03, tenure=5),
    TabuStyle(length=12, cost_weight=2.0, rise=0.03, decay=0.03, tenure=4),
    TabuStyle(length=100, cost_weight=2.0, rise=0.03, decay=0.03, tenure=4),
    TabuStyle(length=24, cost_weight=1.5, rise=0.005, decay=0.003, tenure=4),
)


class TabuWalk(NamedTuple):
    """The state of a tabu search, as its kernels take it."""

    option_start: Integers
    option_task: Indices
    option_worker: Indices
    time: Integers
    cost: Integers
    held: Integers  # worker w holds the movable tasks held[held_start[w] : held_end[w]]
    held_start: Integers
    held_end: Integers
    reduced_cost: Floats  # of each option, weighted
    free_at: Integers  # the step at which an option stops being tabu
    choice: Integers  # for each task
    time_left: Integers  # for each worker, under the target
    tasks_left: Integers  # under max_tasks
    task_size: Integers  # the time that one task too many counts as
    weight: Floats  # of a violation: for each worker, and last for the cost
    base_weight: Floats  # where the weights start, and decay to: the duals
    counters: Integers
    style: TabuStyle


class TabuSearch:
    """One walk from `start`, over a shortlist of the options, in the style whose `turn` it is."""

    def __init__(
        self, problem: PackingProblem, target: Target, duals: Duals, start: Plan, turn: int, rng: Generator
    ) -> None:
        style = STYLES[turn % len(STYLES)]
        self._problem = problem = problem.restrict(shortlist(problem, duals, start, style.length, rng))
        self._target = target
        cost = duals.option_costs(problem)
        choice = problem.cheapest(np.where(problem.is_used_by(start), -1, cost))
        plan = problem.plan_of(choice)
        most_time, most_tasks = problem.limits(target.makespan)
        listed = problem.sum_by_worker(problem.option_worker, 1)
        listed_time = problem.sum_by_worker(problem.option_worker, problem.time)
        task_size = np.maximum(1, listed_time // np.maximum(1, listed))
        cost_per_time = max(1.0, problem.cost.sum(dtype=float)) / max(1.0, problem.time.sum(dtype=float))
        worth = duals.time + duals.cost * cost_per_time + duals.tasks / task_size
        least = MIN_WEIGHT * worth.mean()
        weight = np.append(np.maximum(worth, least), max(duals.cost, least / cost_per_time))
        cost_left = UNLIMITED if target.cost is None else target.cost - plan.cost
        self._walk = TabuWalk(
            problem.option_start,
            problem.option_task,
            problem.option_worker,
            problem.time,
            problem.cost,
            *_held_tasks(problem, plan, listed),
            reduced_cost=style.cost_weight * (cost - problem.least_by_task(cost)[problem.option_task]),
            free_at=np.zeros(problem.num_options, np.int64),
            choice=choice,
            time_left=most_time - problem.sum_by_worker(plan.worker, plan.time),
            tasks_left=most_tasks - problem.sum_by_worker(plan.worker, 1),
            task_size=task_size,
            weight=weight.copy(),
            base_weight=weight,
            counters=np.array([0, rng.integers(UNLIMITED), cost_left]),
            style=style,
        )

    def plans(self, effort: int, search: Search) -> Iterator[Plan]:
        """Weigh `effort` moves. Yield each plan that meets the target, which then falls to just under it."""
        while effort > 0 and not search.is_over:
            weighed, is_met = _advance(self._walk, min(effort, SLICE))
            effort -= weighed
            if is_met:
                plan = self._problem.plan_of(self._walk.choice)
                yield plan
                self._lower(getattr(plan, self._target.criterion) - 1)
                effort -= len(plan.worker) + PLAN_OVERHEAD

    def _lower(self, value: int) -> None:
        walk, old, new = self._walk, self._target, self._target.lowered_to(value)
        fall = np.subtract(self._problem.limits(old.makespan), self._problem.limits(new.makespan))
        walk.time_left[:] -= fall[0]
        walk.tasks_left[:] -= fall[1]
        walk.counters[COST_LEFT] -= (old.cost or 0) - (new.cost or 0)
        self._target = new


def _held_tasks(problem: PackingProblem, plan: Plan, listed: Integers) -> tuple[Integers, Integers, Integers]:
    """Each worker's movable tasks, in a stretch that is long enough for all the worker's options."""
    movable = np.flatnonzero(~problem.is_forced)
    movable = movable[np.argsort(plan.worker[movable], kind="stable")]
    holder = plan.worker[movable]
    held, start = np.zeros(problem.num_options, np.int64), np.cumsum(listed) - listed
    held[start[holder] + np.arange(len(movable)) - np.searchsorted(holder, holder)] = movable
    return held, start, start + problem.sum_by_worker(holder, 1)


@kernel
def _advance(walk: TabuWalk, effort: int) -> tuple[int, bool]:
    """Weigh about `effort` moves, or stop at the target. Return how many, and whether it is met."""
    spent = 0
    while spent < effort:
        worker = _pick_worker(walk)
        if worker == NO_MOVE:
            return spent, True
        first, second, change, weighed = _best_move(walk, worker)
        if first != NO_MOVE:
            _take(walk, first)
        if second != NO_MOVE:
            _take(walk, second)
        _reweigh(walk, worker, change >= 0)
        spent += weighed + len(walk.time_left) + STEP_OVERHEAD
    return spent, False


@kernel
def _draw(counters: Integers, count: int) -> int:
    """A number below `count`, from Knuth's linear congruential generator."""
    state = np.uint64(counters[RANDOM]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    counters[RANDOM] = state
    return int(np.int64(state >> np.uint64(33)) * count >> 31)


@kernel
def _pick_worker(walk: TabuWalk) -> int:
    """Draw a worker who violates a limit; anyone if only the cost does; `NO_MOVE` if nothing does."""
    time_left, tasks_left = walk.time_left, walk.tasks_left
    num_over = 0
    for worker in range(len(time_left)):
        num_over += (time_left[worker] | tasks_left[worker]) < 0
    if num_over == 0:
        return _draw(walk.counters, len(time_left)) if walk.counters[COST_LEFT] < 0 else NO_MOVE
    worker, num_to_pass = -1, _draw(walk.counters, num_over)
    while num_to_pass >= 0:
        worker += 1
        num_to_pass -= (time_left[worker] | tasks_left[worker]) < 0
    return worker


@kernel
def _added_violation(worker: tuple[int, int, int], more_time: int, more_tasks: int) -> int:
    """How much more a worker, given as (time left, tasks left, task size), would violate their limits."""
    time_left, tasks_left, task_size = worker
    after = max(0, more_time - time_left) + max(0, more_tasks - tasks_left) * task_size
    return after - max(0, -time_left) - max(0, -tasks_left) * task_size


@kernel
def _best_move(walk: TabuWalk, giver: int) -> tuple[int, int, float, int]:
    """Find the best move: the one or two options to take, their change, and how many moves were weighed."""
    start, workers, time, cost = walk.option_start, walk.option_worker, walk.time, walk.cost
    reduced = walk.reduced_cost
    held, held_start, held_end = walk.held, walk.held_start, walk.held_end
    choice, free_at = walk.choice, walk.free_at
    time_left, tasks_left, size, weight = walk.time_left, walk.tasks_left, walk.task_size, walk.weight
    step, cost_left, cost_weight = walk.counters[STEP], walk.counters[COST_LEFT], weight[-1]
    best_first, best_second, best, weighed = NO_MOVE, NO_MOVE, np.inf, 0
    for place in range(held_start[giver], held_end[giver]):
        task = held[place]
        old = choice[task]
        giver_state = time_left[giver], tasks_left[giver], size[giver]
        relief = weight[giver] * _added_violation(giver_state, -time[old], -1)
        relief -= reduced[old] + cost_weight * max(0, -cost_left)
        time_left[giver] += time[old]
        tasks_left[giver] += 1
        for first in range(start[task], start[task + 1]):
            if first == old or free_at[first] > step:
                continue
            taker, cost_after = workers[first], cost_left + cost[old] - cost[first]
            shifted = relief + reduced[first]
            taker_state = time_left[taker], tasks_left[taker], size[taker]
            burden = _added_violation(taker_state, time[first], 1)
            change = shifted + weight[taker] * burden + cost_weight * max(0, -cost_after)
            if change < best:
                best_first, best_second, best = first, NO_MOVE, change
            weighed += 1 + held_end[taker] - held_start[taker]
            for other_place in range(held_start[taker], held_end[taker]):
                other = held[other_place]
                out = choice[other]
                burden = _added_violation(taker_state, time[first] - time[out], 0)
                ejected = shifted + weight[taker] * burden - reduced[out]
                if ejected >= best:
                    continue
                weighed += start[other + 1] - start[other]
                for second in range(start[other], start[other + 1]):
                    last = workers[second]
                    added = _added_violation((time_left[last], tasks_left[last], size[last]), time[second], 1)
                    change = ejected + reduced[second] + weight[last] * added
                    change += cost_weight * max(0, cost[second] - cost[out] - cost_after)
                    if change < best and second != out and free_at[second] <= step:
                        best_first, best_second, best = first, second, change
        time_left[giver] -= time[old]
        tasks_left[giver] -= 1
        if weighed > MAX_WEIGHED:
            break
    return best_first, best_second, best, weighed


@kernel
def _take(walk: TabuWalk, option: int) -> None:
    """Move a task to this option, and make its old one tabu."""
    task = walk.option_task[option]
    old = walk.choice[task]
    giver, taker = walk.option_worker[old], walk.option_worker[option]
    place = walk.held_start[giver]
    while walk.held[place] != task:
        place += 1
    walk.held_end[giver] -= 1
    walk.held[place] = walk.held[walk.held_end[giver]]
    walk.held[walk.held_end[taker]] = task
    walk.held_end[taker] += 1
    walk.time_left[giver] += walk.time[old]
    walk.time_left[taker] -= walk.time[option]
    walk.tasks_left[giver] += 1
    walk.tasks_left[taker] -= 1
    walk.counters[COST_LEFT] += walk.cost[old] - walk.cost[option]
    walk.choice[task] = option
    # At least two steps, so that the very next move cannot undo this one.
    walk.free_at[old] = walk.counters[STEP] + 2 + _draw(walk.counters, walk.style.tenure)


@kernel
def _reweigh(walk: TabuWalk, worker: int, is_stuck: bool) -> None:
    weight, base = walk.weight, walk.base_weight
    num_workers = len(walk.time_left)
    if is_stuck:
        weight[worker] += walk.style.rise * base[worker]
        if walk.counters[COST_LEFT] < 0:
            weight[-1] += walk.style.rise * base[-1] / num_workers
    walk.counters[STEP] += 1
    if walk.counters[STEP] % num_workers == 0:
        for row in range(len(weight)):
            weight[row] -= walk.style.decay * (weight[row] - base[row])
