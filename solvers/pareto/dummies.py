"""Dummy units, which turn leaving a task out into an option, so that the two phases can count such tasks."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.flow.measures import label_left_out
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.result import BLOCKED, REJECTED
from solvers.pareto.constrained import revalue


class DummyUnits:
    """A problem with more units, free and in one pool, which stand for being BLOCKED or UNFILLED.

    This renumbers the options, so every field of `FlowProblem` that lists or names them must be set here.
    """

    def __init__(self, problem: FlowProblem, tasks: Integers, dummy: Integers, seats: Integers) -> None:
        """Each of `tasks` gets its `dummy` as a last option. `seats` is the capacity of each dummy."""
        self.problem = problem
        plain, ends = (
            revalue(problem, problem.dissatisfaction, problem.penalty),
            problem.option_start[tasks + 1],
        )
        added = tasks.searchsorted(np.arange(problem.num_tasks + 1))  # the options put in before each task
        self._shift, self._start = added[:-1].astype(np.int32), problem.option_start + added
        zeros = np.zeros_like(seats)
        self._widened = replace(
            plain,
            option_start=self._start,
            option_unit=np.insert(plain.option_unit, ends, problem.num_units + dummy),
            dissatisfaction=np.insert(plain.dissatisfaction, ends, 0),
            option_cost=np.insert(plain.option_cost, ends, 0),
            option_group=np.insert(plain.option_group, ends, NONE),
            is_forbidden=np.insert(plain.is_forbidden, ends, False),
            is_move=np.insert(plain.is_move, ends, plain.was_placed[tasks]),
            pin=np.full_like(plain.pin, NONE),
            capacity=np.append(plain.capacity, seats),
            max_capacity=np.append(plain.max_capacity, seats),
            min_load=np.append(plain.min_load, zeros),
            can_close=np.append(plain.can_close, zeros > 0),
            overload_start=np.append(
                plain.overload_start, plain.overload_start[-1] + 1 + np.arange(len(seats))
            ),
            overload_cost=np.append(plain.overload_cost, zeros),
            unit_pool=np.append(plain.unit_pool, (zeros + problem.num_pools).astype(np.int32)),
        )

    @classmethod
    def for_blocked(cls, problem: FlowProblem) -> "DummyUnits":
        """One dummy for every task, in a problem where no request may be UNFILLED."""
        tasks = np.arange(problem.num_tasks)
        return cls(problem, tasks, np.zeros_like(tasks), np.array([problem.num_tasks]))

    @classmethod
    def for_unfilled(cls, problem: FlowProblem) -> "DummyUnits":
        """A dummy for each person who may go without some requests, with a seat for each of those."""
        tasks = np.flatnonzero(problem.may_be_unfilled)
        people, dummy = np.unique(problem.person[tasks], return_inverse=True)
        return cls(problem, tasks, dummy, problem.max_unfilled[people])

    def with_seats(self, size: int) -> FlowProblem:
        """The problem in which up to `size` tasks may take a dummy."""
        return replace(self._widened, pool_capacity=np.append(self.problem.pool_capacity, size))

    def extend(self, option: Indices) -> Indices:
        """Turn a plan into a full plan of the wider problem."""
        last = (self._start[1:] - 1).astype(np.int32)
        return np.where(option < REJECTED, last, option + self._shift * (option >= 0))

    def restrict(self, option: Indices) -> Indices:
        """Undo `extend`."""
        own = option - self._shift * (option >= 0)
        own = np.where(own == self.problem.option_start[1:], np.int32(BLOCKED), own)
        return label_left_out(self.problem, own) if self.problem.may_be_unfilled.any() else own
