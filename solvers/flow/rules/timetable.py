"""Side rules about one person's timetable: whole courses, no clashes, and credits.

The units are sections. A request's options are the sections of one part of each config that it may take.
Every other part of that config is a follower: a task of the same person and slot, whose options are that
part's sections. The flow may leave a follower out for nothing, and `Enrolment` ties it to the request.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Integers
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.base import UNBOUNDED, LinearRule, Rows, join


@dataclass(frozen=True, eq=False)
class Enrolment(LinearRule):
    """A course is taken at most once and whole: one section of each part of one config, with its parent.

    It says what a plan is, so none of its clauses, which are people, may be dropped.
    """

    course: Integers  # for each unit
    config: Integers  # for each unit; no two courses share a number
    part: Integers  # for each unit; no two configs share a number, and a config's parts are consecutive
    parent: Integers  # for each unit: a unit of another part of its config, or NONE
    name = "whole courses"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        requests = options[problem.is_request[problem.option_task[options]]]
        person = problem.person_of(requests)
        key = person * problem.num_units + self.course[problem.option_unit[requests]]
        once = Rows.grouped(key, requests, high=1, clause=person)
        return Rows.stacked(once, self._every_part(problem, options), self._parents(problem, options))

    def _every_part(self, problem: FlowProblem, options: Integers) -> Rows:
        """Take as many sections of each part as of the next one in its config."""
        config = np.full(int(self.part.max(initial=0)) + 2, NONE)  # of each part, and of none at either end
        config[self.part] = self.config
        part = self.part[problem.option_unit[options]]
        has_next, has_last = config[part] == config[part + 1], config[part] == config[part - 1]
        pair = np.append(part[has_next], part[has_last] - 1)
        sign = np.repeat([1, -1], [has_next.sum(), has_last.sum()])
        return _by_need(problem, np.append(options[has_next], options[has_last]), pair, sign, low=0)

    def _parents(self, problem: FlowProblem, options: Integers) -> Rows:
        """Take no more of a parent's children in one part than of the parent."""
        children = np.flatnonzero(self.parent != NONE)
        families, family = np.unique(
            self.parent[children] * problem.num_units + self.part[children], return_inverse=True
        )
        members = np.append(children, families // problem.num_units)
        entry, member = join(problem.option_unit[options], members)
        family = np.append(family, np.arange(len(families)))[member]
        return _by_need(problem, options[entry], family, np.where(member < len(children), 1, -1))


def _by_need(
    problem: FlowProblem, options: Integers, item: Integers, sign: Integers, low: int = -UNBOUNDED
) -> Rows:
    """A row that is at most 0 for each person, slot and item. There are no more items than units."""
    person = problem.person_of(options)
    key = (person * problem.num_slots + problem.slot[problem.option_task[options]]) * problem.num_units + item
    return Rows.grouped(key, options, sign, low=low, high=0, clause=person)


@dataclass(frozen=True, eq=False)
class Clashes(LinearRule):
    """Nobody gets two units that meet at once. A clause is a person.

    Two units clash exactly if some clique holds both. A clique is the units that meet at one moment.
    """

    clique: Integers  # rising from 0, with an entry for each of its units
    unit: Integers
    name = "the meeting times"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        entry, member = join(problem.option_unit[options], self.unit)
        person = problem.person_of(options[entry])
        return Rows.grouped(
            person * len(self.clique) + self.clique[member], options[entry], high=1, clause=person
        )


@dataclass(frozen=True, eq=False)
class Credits(LinearRule):
    """The credits of a person's units add up to an amount in a range.

    Clause 2 p is the most that person p may have, and clause 2 p + 1 the least.
    """

    credits: Integers  # of each unit
    least: Integers  # for each person
    most: Integers  # for each person, or NONE
    name = "min_credits and max_credits"

    def rows(self, problem: FlowProblem, options: Integers) -> Rows:
        person, credits = problem.person_of(options), self.credits[problem.option_unit[options]]
        has = self.most[person] != NONE
        most = Rows.grouped(
            person[has], options[has], credits[has], high=self.most[person[has]], clause=2 * person[has]
        )
        everyone = np.arange(len(self.least))  # so that a minimum has its row with no option too
        person, options, credits = (
            np.append(person, everyone),
            np.append(options, 0 * everyone),
            np.append(credits, 0 * everyone),
        )
        has = self.least[person] > 0
        least = Rows.grouped(
            person[has], options[has], credits[has], low=self.least[person[has]], clause=2 * person[has] + 1
        )
        return Rows.stacked(most, least)
