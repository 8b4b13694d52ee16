"""How tasks are left out of a flow: straight to the sink, or through a node for their person.

A person's node has a seat arc, called a step, for each request that they could lose. The steps limit how many
go unfilled, and let each further loss cost more than the last. Pinned requests and followers take no step.
"""

from functools import cached_property

import numpy as np

from solvers.arrays import Integers, Mask
from solvers.flow.problem import NONE, FlowProblem


class Leaving:
    """Which tasks may be left out, and by which steps. A person's n-th free request names their n-th step."""

    def __init__(self, problem: FlowProblem, is_partial: bool) -> None:
        self._problem, self.is_partial = problem, is_partial
        self.may_leave: Mask = problem.is_rejectable | problem.may_be_unfilled | is_partial
        self.has_node = np.zeros(problem.num_tasks, np.bool_)  # the task leaves through its person's node
        self.people = np.zeros(0, np.int64)  # who have a node, in the order of the nodes
        if problem.task_person is not None and self.may_leave.any():
            free, leavers = (
                np.bincount(problem.person[tasks], minlength=problem.num_people)
                for tasks in (self.is_free, self.is_free & self.may_leave)
            )
            needs_node = (free > 1) & (leavers > 0)
            self.has_node, self.people = self.is_free & needs_node[problem.person], np.flatnonzero(needs_node)

    @cached_property
    def is_free(self) -> Mask:
        """The requests that are not pinned."""
        return self._problem.is_request & (self._problem.pin == NONE)

    @cached_property
    def steps(self) -> Integers:
        """The tasks whose steps are seat arcs. A full plan has no step beyond a person's `max_unfilled`."""
        if self.is_partial or not len(self.people):
            return np.flatnonzero(self.has_node)
        return np.flatnonzero(self.has_node & (self.is_unfilled | ~self._problem.may_be_unfilled))

    @cached_property
    def is_unfilled(self) -> Mask:
        """For each task: its step leaves a request UNFILLED."""
        problem = self._problem
        return problem.may_be_unfilled & (self._place < problem.max_unfilled[problem.person])

    @cached_property
    def placed_after(self) -> Integers:
        """For each free request: how many requests its person has left after its step."""
        return self._problem.num_requests[self._problem.person] - self._place - 1

    def node_of(self, tasks: np.ndarray) -> Integers:
        """The place of each task's person among `people`."""
        return self.people.searchsorted(self._problem.person[tasks])

    @cached_property
    def _place(self) -> Integers:
        """The number of free requests before each task, of the same person."""
        before: Integers = np.cumsum(self.is_free) - self.is_free
        person = self._problem.person
        return before - before[np.flatnonzero(np.diff(person, prepend=-1))][person]
