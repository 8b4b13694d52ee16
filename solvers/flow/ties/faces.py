"""The tie-breaks after the counts, on a face of equally good flows.

They are exact if each person has at most one choice left that matters to them, since their total is then a
level on that choice's arcs. Anybody who has more is held to all but one, picked at random.
"""

import numpy as np

from solvers.arrays import Integers, Mask, expand_ranges
from solvers.flow.evenness import balance, even_levels
from solvers.flow.measures import totals_of
from solvers.flow.optimal_face import OptimalFace, Signs
from solvers.flow.ties.dictatorship import serial_dictatorship

LEFT_OUT = 2**61
"""In the lottery, being left out is worse than any dissatisfaction."""


def break_on_face(face: OptimalFace, balances: bool, rng: np.random.Generator) -> bool:
    """Give a narrow face a plan that is no worse by the tie-breaks, and say whether it is proven the best."""
    arcs, part = _Arcs(face), face.copy()
    signs = arcs.all_but_one(rng)
    if signs is not None:
        part.fix(signs)
        arcs = _Arcs(part)
    if arcs.matters.any():
        even_levels(part, arcs.totals())
    if balances:
        balance(part)
    is_taken, choice = part.flow.is_taken, part.network.arcs.choice
    if len(choice):
        key = arcs.key if choice is arcs.choice else _Arcs(part).key
        is_taken = serial_dictatorship(part.network, is_taken, part.flow.carried, key)
    problem = face.sources.problem
    is_chosen = np.zeros(problem.num_options + problem.num_tasks, np.bool_)
    is_chosen[part.network.fixed[len(face.network.fixed) :]] = is_chosen[choice[is_taken]] = True
    face.reshape(face.network, is_chosen[face.network.arcs.choice])
    return signs is None


def options_on(face: OptimalFace) -> Integers:
    """The options in which the plans of a narrow face may differ."""
    problem, choice = face.sources.problem, face.network.arcs.choice
    is_option = choice < problem.num_options
    task = np.repeat(face.source_task, np.diff(face.network.arcs.start))[is_option]
    first_task = face.sources.first_task
    copy, arc = expand_ranges(task, first_task[first_task.searchsorted(task, "right")])
    return choice[is_option][arc] + problem.option_start[copy] - problem.option_start[task[arc]]


class _Arcs:
    """What each choice arc of a narrow face means to its person."""

    def __init__(self, face: OptimalFace) -> None:
        self._face, self.choice, problem = face, face.network.arcs.choice, face.sources.problem
        self._person, start = problem.person[face.source_task], face.network.arcs.start
        self._sizes = np.diff(start)
        self.level = self.key = face.criteria.level.of(self.choice)
        if (is_leaving := self.choice >= problem.num_options).any():
            self.level = np.maximum(self.level, 0)
            self.key = self.level + LEFT_OUT * (is_leaving & self._each(problem.is_request[face.source_task]))
        self._varies = np.minimum.reduceat(self.key, start[:-1]) < np.maximum.reduceat(self.key, start[:-1])
        self.matters: Mask = self._each(self._varies)

    def _each(self, of_source: np.ndarray) -> np.ndarray:
        return np.repeat(of_source, self._sizes)

    def all_but_one(self, rng: np.random.Generator) -> Signs | None:
        """The signs that leave each person one arc to give up, of those that matter. None if it is so now."""
        is_taken, supply = self._face.flow.is_taken, self._face.network.arcs.supply
        source = np.repeat(np.flatnonzero(self._varies), supply[self._varies])  # of each arc that is held
        first = np.flatnonzero(np.diff(self._person[source], prepend=-1))
        if len(first) == len(source):
            return None
        free, is_free = first + rng.integers(np.diff(first, append=len(source))), np.zeros_like(self._varies)
        is_free[source[free]] = True
        signs = (self.matters * np.where(is_taken, -1, self._each(~is_free))).astype(np.int8)
        signs[np.flatnonzero(is_taken & self.matters)[free]] = 0
        return signs

    def totals(self) -> Integers:
        """The person's total if they take each arc, for the one that they give up; 0 unless it matters."""
        problem, held = self._face.sources.problem, self._face.flow.is_taken & self.matters
        if problem.num_people == problem.num_tasks:
            return self.level * self.matters
        rest = totals_of(problem, self._face.plan())[self._person]
        rest[self._varies] -= self.level[held]
        return (self._each(rest) + self.level) * self.matters
