"""Starts, hours, moves and partial plans, and the conflicts of hours, against trying every plan."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from solvers.arrays import MAX_TOTAL
from solvers.search import Search, Status
from solvers.workers import Goal, WorkersProblem, check, solve
from solvers.workers.conflicts import ConflictFinder, least_overtime
from solvers.workers.problem import GONE, NEW
from tests.counting import counting
from tests.instances.crew import crew
from tests.solvers.workers.oracle import all_plans, random_times, with_hours


def random_day(seed, objective):
    rng = np.random.default_rng(seed)
    num_workers, num_tasks = rng.integers(1, 4 + (objective == "bottleneck")), rng.integers(1, 6)
    problem = with_hours(WorkersProblem.from_matrix(random_times(rng, num_tasks, num_workers) % 10**9), rng)
    problem = problem.restrict(rng.random(problem.num_options) < 0.9)
    if rng.random() < 0.3:  # as with speeds, each worker's times have their own common unit
        problem = replace(problem, time=problem.time * rng.integers(1, 4, num_workers)[problem.option_worker])
    typical = int(problem.time.sum()) // max(1, problem.num_options) + 1
    if rng.random() < 0.3:
        problem = replace(problem, max_tasks=rng.integers(0, 4, num_workers))
    if rng.random() < 0.6:
        problem = replace(problem, previous=rng.integers(GONE, num_workers, num_tasks).astype(np.int32))
    max_total = int(rng.integers(typical * num_tasks)) if rng.random() < 0.3 else None
    return problem, Goal(
        objective, max_total, move_penalty=int(rng.choice([0, 1, typical // 2, 9 * typical]))
    )


def rank(problem, goal, options):
    """A plan's place in the goal's order, or None if it breaks a worker's limit. -1 leaves a task out."""
    worker = [problem.option_worker[o] if o >= 0 else problem.num_workers for o in options]
    ends, total = [0], 0
    for own in set(worker) - {problem.num_workers}:
        times = [int(problem.time[o]) for o, w in zip(options, worker, strict=True) if w == own]
        most = min(problem.max_tasks[own], 1 if goal.objective == "bottleneck" else 99)
        if len(times) > most or (problem.max_time is not None and sum(times) > problem.max_time[own]):
            return None
        ends.append(sum(times) + (0 if problem.start is None else int(problem.start[own])))
        total += sum(times)
    before = [NEW] * len(worker) if problem.previous is None else problem.previous
    moves = sum(old not in (NEW, new) for old, new in zip(before, worker, strict=True))
    penalty, left_out = goal.move_penalty * moves, worker.count(problem.num_workers)
    if goal.objective == "bottleneck":
        return left_out, max(ends), total + penalty, moves, total
    return left_out, max(ends) + penalty, penalty, total, moves, total


def compare(seed, objective):
    problem, goal = random_day(seed, objective)
    ways = [[-1, *range(*span)] for span in itertools.pairwise(problem.option_start)]
    ranks = [found for options in itertools.product(*ways) if (found := rank(problem, goal, options))]
    best = min(each for each in ranks if goal.max_total is None or each[-1] <= goal.max_total)
    result = solve(problem, goal)
    check(problem, goal, result)
    assert result.status == (Status.INFEASIBLE if best[0] else Status.OPTIMAL), seed
    plan, options = result.plan or result.partial, np.full(problem.num_tasks, -1)
    used = np.flatnonzero(problem.is_used_by(plan))
    options[problem.option_task[used]] = used
    assert rank(problem, goal, options)[:-1] == best[:-1], seed
    if best[0]:
        assert result.least_total == min((each[-1] for each in ranks if not each[0]), default=None), seed

    for hasty_goal in (goal, Goal(method="greedy", move_penalty=goal.move_penalty)):
        hasty = solve(problem, hasty_goal, Search(0))
        check(problem, hasty_goal, hasty)
        if hasty_goal is goal:
            assert hasty.status != Status.INFEASIBLE or best[0], seed
            assert hasty.plan is None or hasty.bound <= best[1], seed
    return result.status.value


@pytest.mark.parametrize("objective", ["makespan", "bottleneck"])
@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)])
def test_agrees_with_enumeration(objective, seeds):
    with counting(optimal=len(seeds) // 8, infeasible=len(seeds) // 4) as cases:
        cases.update(compare(seed, objective) for seed in seeds)


def tight_crew(hours):
    return replace(WorkersProblem.from_matrix(crew(5, 30, "jobcorr")), max_time=np.full(5, hours))


def test_hours_that_just_suffice_are_told_from_those_that_just_do_not():
    least = solve(tight_crew(MAX_TOTAL)).plan.makespan
    assert solve(tight_crew(least)).status == Status.OPTIMAL
    short = solve(tight_crew(least - 1))
    assert short.status == Status.INFEASIBLE and (short.partial.worker == 5).sum() == 1

    hasty = solve(tight_crew(least), search=Search(0))
    check(tight_crew(least), Goal(), hasty)
    assert hasty.status == Status.UNDECIDED and hasty.is_cut_short and (hasty.partial.worker < 5).sum() > 20


def can_hold(problem, bars, conflict):
    is_kept = np.ones(problem.num_options, np.bool_)
    for bar in itertools.compress(bars, conflict.has_bar):
        is_kept[bar] = False
    limited = replace(
        problem,
        max_time=np.where(conflict.has_max_time, problem.max_time, MAX_TOTAL),
        max_tasks=np.where(conflict.has_max_tasks, problem.max_tasks, 99),
    )
    ways = [np.flatnonzero(is_kept & (problem.option_task == task)) for task in conflict.tasks]
    return any(rank(limited, Goal(), options) for options in itertools.product(*ways))


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 500), marks=pytest.mark.slow)])
def test_conflicts_are_minimal_and_the_overtime_is_least(seeds):
    with counting(conflicts=len(seeds) // 10, with_a_bar=len(seeds) // 20) as cases:
        for seed in seeds:
            rng = np.random.default_rng(seed)
            problem = WorkersProblem.from_matrix(
                np.where(rng.random((5, 3)) < 0.2, -1, rng.integers(0, 9, (5, 3)))
            )
            hours = np.where(rng.random(3) < 0.15, MAX_TOTAL, rng.integers(0, 11, 3))
            problem = replace(problem, max_time=hours, max_tasks=rng.choice([0, 2, 2, 5, 5, 5], 3))
            is_barred = rng.random(problem.num_options) < 0.15
            bars, allowed = np.flatnonzero(is_barred)[:, None], problem.restrict(~is_barred)
            if not len(plans := all_plans(replace(allowed, max_time=None))[0]):
                continue
            has = allowed.option_worker[plans][:, :, None] == np.arange(problem.num_workers)
            beyond = np.maximum((has * allowed.time[plans][:, :, None]).sum(axis=1) - problem.max_time, 0)
            overtime, is_proven = least_overtime(allowed, Search())
            assert is_proven and overtime.sum() == beyond.sum(axis=1).min(), seed
            assert (beyond <= overtime).all(axis=1).any(), seed

            conflicts = list(ConflictFinder(problem, bars, Search()).conflicts(np.arange(problem.num_tasks)))
            assert bool(conflicts) == overtime.any(), seed
            for conflict in conflicts:
                assert conflict.is_minimal and not can_hold(problem, bars, conflict), seed
                for name in ("has_max_time", "has_max_tasks", "has_bar"):
                    rules = getattr(conflict, name)
                    for rule in np.flatnonzero(rules):
                        fewer = conflict._replace(**{name: rules & (np.arange(len(rules)) != rule)})
                        assert can_hold(problem, bars, fewer), seed
                cases.update(conflicts=1, with_a_bar=conflict.has_bar.any().item())
