"""Max-sum message passing with reinforcement: a heuristic for a plan of low cost that fills workers closely.

Each worker in turn packs a knapsack, in which a task's profit is what it saves over its best other worker.
The worker then tells each task what its time is worth: the profit that taking the task would displace. So,
unlike a dual, a message knows which tasks fit together. Every sweep makes an option dearer by a small share
of how far it is behind its task's best, until the choices freeze (Braunstein and Zecchina, 2006).

Runs differ by a little noise, and many end well short of the best, so they are meant to be repeated. Floating
point is used throughout, as nothing here is a proof. Costs are in units of a typical reduced cost.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solvers.arrays import Floats, Indices, Integers
from solvers.kernel import kernel
from solvers.packing.bounds import Duals, Target
from solvers.packing.knapsack import MAX_ITEMS, Workspace, make_workspace, weigh_options
from solvers.packing.problem import PackingProblem, Plan
from solvers.search import Search

RIVALS_PER_TASK = 3  # a run knows each task's cheapest option, and the nearest others: so many on average...
RIVALS_PER_WORKER = 150  # ...and no more than this, so that a sweep of a large problem stays short
NOISE = 0.1  # breaks the ties that whole numbers are full of
REINFORCEMENT = 0.005  # the share; faster freezing ends in overloads, and slower gains little
MAX_SWEEPS = 250  # a run that has not frozen by then seldom ends well
FROZEN_SWEEPS = 10  # with no change of choice, which end a run
DROPPED_AT = 8.0  # an option that reinforcement has made this much dearer leaves the run
MAX_BEHIND = 10.0  # so that one sweep's outlier cannot drop an option
DAMPINGS = (
    (1.0, np.inf),
    (0.7, 2.0),
)  # the share of a change that a message follows, and the most that counts
NO_RIVAL = 1e4  # the value of an option that does not fit, or is not there
RESOLUTION = 2.0**16  # the knapsacks' integer profits for each unit
MAX_PROFIT = 2.0**46  # so that their sums cannot overflow
OPTION_WORK = 150  # the cost of a message, counted in cells of a table


class Beliefs(NamedTuple):
    """The state of a run. An option's belief is its reduced cost, its reinforcement and its message."""

    option_start: Integers
    option_task: Indices
    option_worker: Indices
    time: Integers  # in its worker's steps, as is `limit`
    worker_start: Integers  # worker w owns by_worker[worker_start[w] : worker_start[w + 1]]
    by_worker: Integers
    limit: Integers  # on each worker's time
    time_value: Floats  # what each option's time is worth at the duals
    reduced_cost: Floats
    reinforcement: Floats  # infinite once the option is dropped
    message: Floats  # what its time is worth to its worker, beyond `time_value`
    choice: Integers  # each task's option of the least belief


class MessagePassing:
    """One run, which can be paused. Its `plan` is the one that overloads least, and then costs least."""

    def __init__(self, problem: PackingProblem, target: Target, duals: Duals, rng: Generator) -> None:
        value = duals.option_costs(problem)
        reduced = value - problem.least_by_task(value)[problem.option_task]
        num_rivals = min(RIVALS_PER_TASK * problem.num_tasks, RIVALS_PER_WORKER * problem.num_workers)
        num_kept = min(problem.num_tasks + num_rivals, problem.num_options)
        rank = reduced + rng.random(len(reduced)) * (1e-9 * value.mean())
        rank[problem.cheapest(rank)] = -1
        is_kept = np.zeros(problem.num_options, np.bool_)
        is_kept[np.argpartition(rank, num_kept - 1)[:num_kept]] = True
        unit = max(reduced[is_kept].sum() / max(1, num_kept - problem.num_tasks), NOISE * duals.cost, 1e-9)

        self._problem = core = problem.restrict(is_kept)
        self._limit = core.limits(target.makespan)[0]
        worker_start, by_worker = core.sort_by_worker(core.option_worker, core.option_task)
        self._beliefs = Beliefs(
            core.option_start,
            core.option_task,
            core.option_worker,
            core.in_steps(core.time, core.option_worker),
            worker_start,
            by_worker,
            limit=core.in_steps(self._limit),
            time_value=duals.time[core.option_worker] * core.time / unit,
            reduced_cost=reduced[is_kept] / unit + NOISE * rng.random(num_kept),
            reinforcement=np.zeros(num_kept),
            message=np.zeros(num_kept),
            choice=core.cheapest(rank[is_kept]),
        )
        rivalled = core.option_worker[~core.is_forced[core.option_task]]
        most_items = int(np.bincount(rivalled).max(initial=0))
        self._space = make_workspace(min(most_items, MAX_ITEMS))
        self._damping = DAMPINGS[rng.integers(len(DAMPINGS))]
        self._num_sweeps, self._num_frozen = 0 if most_items <= MAX_ITEMS else MAX_SWEEPS, 0
        self.plan = core.plan_of(self._beliefs.choice)
        self._merit = self._merit_of(self.plan)

    @property
    def is_finished(self) -> bool:
        return self._num_sweeps >= MAX_SWEEPS or self._num_frozen >= FROZEN_SWEEPS

    def run(self, effort: int, search: Search) -> int:
        """Sweep until the run ends, or the work reaches `effort`. Return the work."""
        work = 0
        while work < effort and not self.is_finished and not search.is_over:
            work += _sweep(self._beliefs, self._space, self._damping)
            is_changed = _choose_and_reinforce(self._beliefs)
            plan = self._problem.plan_of(self._beliefs.choice)
            merit = self._merit_of(plan)
            self._num_sweeps += 1
            self._num_frozen = 0 if is_changed or merit[0] else self._num_frozen + 1
            if merit < self._merit:
                self.plan, self._merit = plan, merit
        return work

    def _merit_of(self, plan: Plan) -> tuple[int, int]:
        overload = self._problem.sum_by_worker(plan.worker, plan.time) - self._limit
        return int(np.maximum(overload, 0).sum()), plan.cost


@kernel
def _sweep(beliefs: Beliefs, space: Workspace, damping: tuple[float, float]) -> int:
    """Update the messages of each worker in turn. Return the work done."""
    share, most = damping
    size, message = len(space.items), beliefs.message
    options, time, profit = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    with_it, without_it = np.empty(size, np.int64), np.empty(size, np.int64)
    work = OPTION_WORK * len(message)
    for worker in range(len(beliefs.limit)):
        count, capacity = _list_items(beliefs, worker, options, time, profit)
        _, shape = weigh_options(space, time[:count], profit[:count], capacity, with_it, without_it)
        work += 4 * shape.num_items * shape.columns
        for item in range(count):
            option = options[item]
            displaced = (without_it[item] + profit[item] - with_it[item]) / RESOLUTION
            change = displaced - beliefs.time_value[option] - message[option]
            message[option] += share * min(max(change, -most), most)
    return work


@kernel
def _list_items(
    beliefs: Beliefs, worker: int, options: Integers, time: Integers, profit: Integers
) -> tuple[int, int]:
    """List the worker's options whose tasks still have a choice. Return how many, and the time left."""
    start, reduced, reinforcement = beliefs.option_start, beliefs.reduced_cost, beliefs.reinforcement
    task_of, message = beliefs.option_task, beliefs.message
    count, capacity = 0, beliefs.limit[worker]
    for option in beliefs.by_worker[beliefs.worker_start[worker] : beliefs.worker_start[worker + 1]]:
        if reinforcement[option] == np.inf:
            continue
        rival = np.inf
        for other in range(start[task_of[option]], start[task_of[option] + 1]):
            if other != option:
                rival = min(rival, reduced[other] + reinforcement[other] + message[other])
        if rival == np.inf:
            capacity -= beliefs.time[option]
            continue
        saving = rival - reduced[option] - reinforcement[option] + beliefs.time_value[option]
        options[count], profit[count] = option, int(min(max(saving * RESOLUTION, -MAX_PROFIT), MAX_PROFIT))
        count += 1
    num_fitting = 0
    for item in range(count):
        option = options[item]
        if beliefs.time[option] > capacity:
            message[option] = NO_RIVAL
        else:
            options[num_fitting], profit[num_fitting] = option, profit[item]
            time[num_fitting] = beliefs.time[option]
            num_fitting += 1
    return num_fitting, max(0, capacity)


@kernel
def _choose_and_reinforce(beliefs: Beliefs) -> bool:
    """Give each task its option of the least belief, and make the others dearer. True if one changed."""
    start, reduced, reinforcement = beliefs.option_start, beliefs.reduced_cost, beliefs.reinforcement
    message, is_changed = beliefs.message, False
    for task in range(len(beliefs.choice)):
        best, least = start[task], np.inf
        for option in range(start[task], start[task + 1]):
            belief = reduced[option] + reinforcement[option] + message[option]
            if belief < least:
                best, least = option, belief
        is_changed |= best != beliefs.choice[task]
        beliefs.choice[task] = best
        for option in range(start[task], start[task + 1]):
            behind = reduced[option] + reinforcement[option] + message[option] - least
            reinforcement[option] += REINFORCEMENT * min(behind, MAX_BEHIND)
            if option != best and reinforcement[option] > DROPPED_AT:
                reinforcement[option] = np.inf
    return is_changed
