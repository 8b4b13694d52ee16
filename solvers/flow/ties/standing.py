"""How plans compare by the tie-breaks. A person's index is their place in the lottery."""

from collections.abc import Iterator

import numpy as np

from solvers.arrays import Indices, Integers, expand_ranges
from solvers.flow.evenness import share_costs
from solvers.flow.measures import counts_of, exact_sum, loads_of, totals_of
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import TieBreak


def compare(
    problem: FlowProblem, goal: Goal, option: Indices, other: Indices
) -> tuple[TieBreak | None, bool]:
    """Find the first tie-break that tells two plans apart, if any, and whether it prefers the first."""
    pairs = zip(_standing(problem, goal, option), _standing(problem, goal, other), strict=True)
    for (tie_break, ours), (_, theirs) in pairs:
        if len(differing := np.flatnonzero(ours != theirs)):
            return tie_break, bool(ours[differing[0]] < theirs[differing[0]])
    return None, False


def fates_of(problem: FlowProblem, option: Indices) -> Integers:
    """A row for each person, which they would have as low as can be: the requests left out, and the total."""
    left_out = np.bincount(problem.person[problem.is_request & (option < 0)], minlength=problem.num_people)
    return np.column_stack([left_out, totals_of(problem, option)])


def wishes_of(problem: FlowProblem, option: Indices) -> Integers:
    """The usable options that a request would rather have, on units that its person does not hold."""
    now, used = np.full(problem.num_tasks, np.iinfo(np.int64).max), option[option >= 0]
    now[option >= 0] = problem.dissatisfaction[used]
    is_better = problem.dissatisfaction < (now * problem.is_request)[problem.option_task]
    better = np.flatnonzero(is_better & problem.is_usable)
    if problem.num_people == problem.num_tasks:
        return better
    wished, held = (
        problem.person_of(each) * problem.num_units + problem.option_unit[each] for each in (better, used)
    )
    return better[~np.isin(wished, held)]


def options_to_swap(problem: FlowProblem, option: Indices, most: int) -> tuple[Integers, bool]:
    """Find the options that a swap could change to the gain of one of the `most` people who fare worst.

    Also says whether those are all who could gain.
    """
    wishes, used = wishes_of(problem, option), option[option >= 0]
    wishing = np.unique(problem.person_of(wishes))
    worst_first = np.lexsort((-totals_of(problem, option)[wishing], counts_of(problem, option)[wishing]))
    may_gain, may_give = np.zeros((2, problem.num_people), np.bool_)
    may_gain[wishing[worst_first[:most]]] = True
    wishes = wishes[may_gain[problem.person_of(wishes)]]
    holder, person = problem.person_of(used), problem.person[problem.option_task]
    may_give[holder[np.isin(problem.option_unit[used], problem.option_unit[wishes])]] = True
    is_offered = np.zeros(problem.num_units, np.bool_)
    is_offered[problem.option_unit[used[may_gain[holder]]]] = True
    is_wanted = may_gain[person] | (may_give[person] & is_offered[problem.option_unit])
    is_wanted[used[may_give[holder]]] = True
    return np.flatnonzero(is_wanted & problem.is_usable), len(wishing) <= most


def _standing(problem: FlowProblem, goal: Goal, option: Indices) -> Iterator[tuple[TieBreak, np.ndarray]]:
    """Yield the numbers by which each tie-break sorts plans, best first."""
    yield "counts", -np.sort(counts_of(problem, option))
    fates = fates_of(problem, option)
    yield "totals", np.sort(fates[:, 1])[::-1]
    if goal.balance:
        load = loads_of(problem, option)
        seat, unit = expand_ranges(np.zeros_like(load), load + 1)  # every unit, so that plans share a scale
        yield "balance", np.array([exact_sum(share_costs(problem, unit, seat)[seat < load[unit]])], object)
    yield "lottery", fates.ravel()
