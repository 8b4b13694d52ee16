"""The way in to the tie-breaks: flows first, then swaps, and on a small problem the integer model."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Integers
from solvers.flow import timetable
from solvers.flow.evenness import even_counts
from solvers.flow.measures import evaluate
from solvers.flow.optimal_face import OptimalFace
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import FlowResult, Plan, TieBreak, TieProof
from solvers.flow.ties.columns import RuleMatrix
from solvers.flow.ties.faces import break_on_face, options_on
from solvers.flow.ties.standing import options_to_swap
from solvers.flow.ties.swaps import swap_in_pairs
from solvers.flow.ties.tied import TiedPlans
from solvers.search import Search

GRACE_SECONDS = 1
"""How long past the time limit the tie-breaks may go on, so that a plan cut short gets them too."""

OPTIONS_PER_SECOND = 700_000
"""About the pace of the passes over a large problem that cannot be interrupted."""

ROUND_OPTIONS, MAX_ROUNDS = 150_000, 8
"""Each round of flows frees another random part of the plan. Together they may cover so many options."""

FEW_SHARE, MAX_FEW = 0.02, 300
"""In a problem too large for several rounds, so few people with something to gain get swaps alone."""

MAX_TIMETABLE_OPTIONS = 75_000
"""With more, evening the counts of timetables exactly takes several times as long as their solve."""

MAX_RULED_OPTIONS = 600_000
"""With more, building the rows of everybody's timetable would take longer than the solve."""

MAX_EXACT_OPTIONS, MAX_EXACT_PROBLEM = 1500, 20_000
"""The integer model is tried if so few options are in question, in a problem that has so few in all."""


def before_ties(problem: FlowProblem, search: Search) -> Search:
    """The clock of a search under side rules, less what the tie-breaks need beyond their grace."""
    needed = problem.num_options / OPTIONS_PER_SECOND - GRACE_SECONDS / 2
    return replace(search, time_limit=search.time_limit - min(max(needed, 0), search.time_limit / 2))


def break_ties(
    problem: FlowProblem, goal: Goal, result: FlowResult, search: Search, face: OptimalFace | None = None
) -> FlowResult:
    """Replace the chosen plan by the first, by the tie-breaks, of those that are as good, if the goal asks.

    `face` holds the flows that are as good, if the search has left one. The status, the bound and the
    certificate hold for the new plan too. Unless the goal names a point of a Pareto set, the tie-breaks also
    choose among the points with the least sum, if their plan lies at one.
    """
    if not goal.break_ties:
        return result
    search.on_progress("Breaking ties", None)
    late, is_set = search.part(search.remaining + GRACE_SECONDS), goal.objective in ("pareto", "pareto3")
    for asked in [replace(goal, objective="sum")] * (is_set and goal.point is None) + [goal]:
        tied = TiedPlans(problem, asked, result, late)
        proof = _improve(tied, result.plan.is_proven, face) if problem.num_options else TieProof()
        found, plans = evaluate(problem, tied.incumbent), list(result.plans)
        points = [point_of(goal, plan) for plan in plans]
        if asked is goal or result.status.is_partial or point_of(goal, found) in points:
            break
    chosen = points.index(point_of(goal, found)) if len(plans) > 1 else 0
    plans[chosen] = replace(found, is_proven=plans[chosen].is_proven, is_supported=plans[chosen].is_supported)
    return replace(result, plans=tuple(plans), chosen=chosen, ties=proof)


def point_of(goal: Goal, plan: Plan) -> tuple[int, int, int]:
    """The criteria that tell the plans of a Pareto set apart."""
    return plan.worst if goal.objective == "pareto3" else 0, plan.total, plan.cost


def _improve(tied: TiedPlans, is_proven: bool, face: OptimalFace | None) -> TieProof:
    problem, rng = tied.problem, np.random.default_rng(tied.search.seed)
    rounds = min(max(ROUND_OPTIONS // problem.num_options, 1), MAX_ROUNDS)
    unproven = _first_in_doubt(tied, is_proven)
    if not face and rounds == 1 and (is_swap_free := _among_the_worst_off(tied)) is not None:
        return TieProof(unproven, is_swap_free)
    options, held, is_kept = np.zeros(0, np.int64), None, False
    if face := face or (tied.whole_face() if is_proven else None):
        if not (left := _on_whole_face(tied, face, rounds, rng)):
            return TieProof()
        (is_kept, options), used = left, tied.incumbent[tied.incumbent >= 0]
        held = np.append(used, face.sources.choice_of(used)) if tied.rules else None
    else:
        options = np.flatnonzero(problem.is_usable)
    matrix = RuleMatrix(problem, options, held)
    if not is_kept:
        _near_incumbent(tied, matrix, rounds, rng)
    elif unproven == "counts":
        unproven = "totals"
    is_swap_free = _swap(tied, options, matrix)
    if is_proven and len(options) <= MAX_EXACT_OPTIONS and problem.num_options <= MAX_EXACT_PROBLEM:
        from solvers.flow.ties.exact import break_exactly  # OR-Tools is slow to import

        before, in_doubt = tied.incumbent, break_exactly(tied, options, unproven)
        if in_doubt is None:
            return TieProof()
        return TieProof(in_doubt, is_swap_free if tied.incumbent is before else _swap(tied, options, matrix))
    return TieProof(unproven, is_swap_free)


def _first_in_doubt(tied: TiedPlans, is_proven: bool) -> TieBreak:
    """Find the first tie-break that the objective leaves open. A timetable's own method evens its counts."""
    problem, objective = tied.problem, tied.goal.objective
    is_best = is_proven and not tied.is_partial
    if objective == "fair" and is_best and problem.num_tiers == 1:
        return "balance" if tied.goal.balance else "lottery"
    if (tied.incumbent[problem.is_request] >= 0).all():
        return "totals"
    is_small = problem.num_options <= MAX_TIMETABLE_OPTIONS
    if is_best and is_small and problem.side_rules and objective not in ("fair", "pareto", "pareto3"):
        known = tied.measure(tied.incumbent)
        option, is_even = timetable.even_counts(tied.engine, tied.order, tied.rules, known)
        if option is known.plan.option or tied.admits(option):
            tied.incumbent = option
            return "totals" if is_even else "counts"
    return "counts"


def _among_the_worst_off(tied: TiedPlans) -> bool | None:
    """Make only swaps for those who fare worst, if no others could gain or the timetables are too many.

    That spares building everybody's rows. Says whether no swap is left, or None if this does not apply.
    """
    problem, options = tied.problem, np.zeros(0, np.int64)
    has_timetables = bool(problem.side_rules) and problem.num_tasks > problem.num_people
    is_too_large = has_timetables and problem.num_options > MAX_RULED_OPTIONS
    most = min(int(FEW_SHARE * problem.num_people), MAX_FEW)
    while is_too_large or not tied.goal.balance:
        wanted, is_everyone = options_to_swap(problem, tied.incumbent, most)
        if not is_everyone and not is_too_large:
            break
        if np.isin(wanted, options).all():
            return True
        options = np.union1d(options, wanted)
        matrix = RuleMatrix(problem, options, tied.incumbent[tied.incumbent >= 0])
        if not _swap(tied, options, matrix) or not is_everyone:
            return False
    return None


def _on_whole_face(
    tied: TiedPlans, face: OptimalFace, rounds: int, rng: np.random.Generator
) -> tuple[bool, Integers] | None:
    """Break the ties as if there were no rules, which is the answer for as long as it keeps them.

    Returns None if that proves them all. Otherwise it says whether a plan with even counts kept the rules,
    and in which options a better one could differ.
    """
    face.narrow()
    is_kept = False
    is_free = not tied.rules and tied.goal.max_total is None and tied.goal.max_cost is None
    options = np.zeros(0, np.int64) if is_free else options_on(face)
    even_counts(face)
    for _ in range(rounds):
        is_exact = break_on_face(face, tied.goal.balance, rng)
        plan = face.plan()
        if not is_free and not tied.admits(plan):
            break
        tied.incumbent, is_kept = plan, True
        if is_exact:
            return None
    return is_kept, options_on(face) if is_kept else options


def _near_incumbent(tied: TiedPlans, matrix: RuleMatrix, rounds: int, rng: np.random.Generator) -> None:
    """Break the ties among flows that are sure to keep the rules."""
    for _ in range(rounds):
        if tied.search.is_over or not (face := tied.face_near(matrix, rng)):
            return
        even_counts(face)
        is_exact = break_on_face(face, tied.goal.balance, rng)
        tied.offer(face.plan())
        if is_exact and matrix.is_empty:  # another round would be the same
            return


def _swap(tied: TiedPlans, options: Integers, matrix: RuleMatrix) -> bool:
    """Make swaps, and say whether none is left. Only the test of the whole plan knows every kind of rule."""
    option, is_swap_free = swap_in_pairs(tied, options, matrix.around(tied.incumbent))
    if option is not tied.incumbent and not tied.admits(option):
        return False
    tied.incumbent = option
    return is_swap_free
