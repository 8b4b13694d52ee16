"""The special method for timetables: column generation, where a column is one person's whole timetable.

It keeps every rule that binds one person at a time. With other rules too, it gives the general method a
bound and a first plan. This module is quick to import; the kernels load when they are needed.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.arrays import Indices
from solvers.flow.engine import Engine, Solution
from solvers.flow.order import Order, count_stages
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.barred import Barred
from solvers.flow.rules.base import SideRule
from solvers.flow.rules.timetable import Clashes, Credits, Enrolment
from solvers.flow.side_rules import RuleSearch

MIN_OPTIONS = 1_000
"""A smaller problem is left to the general method, which spares a first run these kernels."""

MAX_UNITS = 40_000
"""The conflicts take a bit for each pair of units, which is 200 MB for so many."""

MAX_TASKS = 500
"""Of one person, so that the sum of a timetable's prices fits in 64 bits."""

EVENNESS_WORK = 200_000
"""Each stage of `even_counts` costs about a solve. Their number times the candidates is at most this."""


def fits(state: RuleSearch) -> bool:
    """Whether rules about one person's timetable are what the flow lacks, and the kernels can hold them."""
    problem, personal = state.engine.problem, _personal(state.rules)
    if not personal or not _can_lay_out(problem, state.rules, state.is_partial):
        return False
    plan = state.root.plan
    return len(personal) == len(state.rules) or any(
        rule.is_broken_by(problem, plan) or rule.shortfall(problem, plan) for rule in personal
    )


def improve(state: RuleSearch) -> None:
    """Offer plans and raise bounds, until the search is finished, stalls, or is out of time."""
    from solvers.flow.timetable import passes

    passes.improve(state, _personal(state.rules))


def even_counts(
    engine: Engine, order: Order, rules: Sequence[SideRule], known: Solution
) -> tuple[Indices, bool]:
    """Even out the people's numbers of placed requests, among the plans that tie with a proven, full one.

    Returns a plan that is no worse by leximin on those numbers, and whether none is better. On a large
    problem only the least numbers are looked at, or none.
    """
    problem, option = engine.problem, known.plan.option
    if not rules or len(_personal(rules)) < len(rules) or not _can_lay_out(problem, rules, is_partial=False):
        return option, False
    from solvers.flow.timetable import passes
    from solvers.flow.timetable.layout import Layout

    if problem.num_people > EVENNESS_WORK // 10:  # which spares laying out what is sure to be too large
        return option, False
    layout, counts = Layout(problem, rules), count_stages(problem)
    some = counts[: EVENNESS_WORK // (len(layout.option) + 1)]
    state = RuleSearch(
        engine, Order([*order.stages, *some]), rules, replace(known, num_exact=len(order.stages))
    )
    state.offer(known)
    if not state.is_finished:
        passes.start(state, rules, layout, engine.search).run_pass(1)
    return (state.incumbent or known).plan.option, state.is_finished and some == counts


def _personal(rules: Sequence[SideRule]) -> list[SideRule]:
    return [rule for rule in rules if isinstance(rule, Enrolment | Clashes | Credits | Barred)]


def _can_lay_out(problem: FlowProblem, rules: Sequence[SideRule], is_partial: bool) -> bool:
    """Whether the size suits the method, and each person's plan is a timetable that it can cost."""
    if problem.num_options < MIN_OPTIONS or problem.num_units > MAX_UNITS or not problem.is_usable.any():
        return False
    if np.bincount(problem.person).max() > MAX_TASKS:
        return False
    # A timetable's cost follows from what it places. In these partial plans, what is blocked does not.
    has_optional = problem.max_unfilled[problem.person[problem.pin != NONE]].any()
    if is_partial and (has_optional or any(rule.counts_penalties for rule in rules)):
        return False
    grouped = np.flatnonzero(problem.option_group != NONE)
    group, person = problem.option_group[grouped], problem.person[problem.option_task[grouped]]
    owner = np.zeros(problem.num_groups, person.dtype)
    owner[group] = person
    if (owner[group] != person).any():
        return False
    if any(isinstance(rule, Enrolment) for rule in rules):
        return True
    # Each unit is then a course, and only the groups can say that nobody takes it twice.
    pairs = problem.person_of(np.arange(problem.num_options)) * problem.num_units + problem.option_unit
    num_choices = problem.num_options - len(grouped) + len(np.unique(group))
    return bool(problem.is_request.all()) and len(np.unique(pairs)) == num_choices
