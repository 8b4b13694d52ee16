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
        is_taken = serial_dictatorship(part.network, is_taken, part.flow.carried, _Arcs(part).key)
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
        self._face, problem, arcs = face, face.sources.problem, face.network.arcs
        self.source = np.repeat(np.arange(face.network.num_sources), np.diff(arcs.start))
        task = face.source_task[self.source]
        self.person = problem.person[task]
        self.level = np.maximum(face.criteria.level.of(arcs.choice), 0)
        self.key = self.level + LEFT_OUT * ((arcs.choice >= problem.num_options) & problem.is_request[task])
        varies = np.zeros(face.network.num_sources, np.bool_)
        varies[self.source[self.key != self.key[arcs.start[self.source]]]] = True
        self.matters: Mask = varies[self.source]

    def all_but_one(self, rng: np.random.Generator) -> Signs | None:
        """The signs that leave each person one arc to give up, of those that matter. None if it is so now."""
        is_taken = self._face.flow.is_taken
        held = np.flatnonzero(is_taken & self.matters)
        first = np.flatnonzero(np.diff(self.person[held], prepend=-1))
        if len(first) == len(held):
            return None
        free = held[first + rng.integers(np.diff(first, append=len(held)))]
        is_free = np.zeros(self._face.network.num_sources, np.bool_)
        is_free[self.source[free]] = True
        signs = (self.matters * np.where(is_taken, -1, ~is_free[self.source])).astype(np.int8)
        signs[free] = 0
        return signs

    def totals(self) -> Integers:
        """The person's total if they take each arc, for the one that they give up; 0 unless it matters."""
        problem, held = self._face.sources.problem, self._face.flow.is_taken & self.matters
        if problem.num_people == problem.num_tasks:
            return self.level * self.matters
        rest = totals_of(problem, self._face.plan())
        rest[self.person[held]] -= self.level[held]
        return (rest[self.person] + self.level) * self.matters
