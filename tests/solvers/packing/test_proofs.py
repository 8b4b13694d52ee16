"""Each part of a proof on its own, since local search would hide a part that cuts off too much."""

import _thread
import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

from solvers.packing.bounds import Duals, Target, prove, tighten
from solvers.packing.branching import KnapsackTree
from solvers.packing.knapsack import cut_to_core, lay_out, make_workspace, pack, weigh_options
from solvers.packing.relaxation import in_background, relax
from solvers.search import Search
from solvers.workers import WorkersProblem, solve
from tests.counting import counting
from tests.instances.crew import FAMILIES, crew
from tests.solvers.workers.oracle import all_plans, random_case, with_hours


def targets(count):
    """A problem, a target that is just met or just missed, any duals, and the plans that meet it."""
    for seed in range(count):
        problem, rng = random_case(seed)[0], np.random.default_rng(seed)
        if seed % 2:
            problem = replace(with_hours(problem, rng), option_cost=rng.integers(0, 30, problem.num_options))
        if seed % 5 == 0:
            slowness = rng.integers(1, 4, problem.num_workers)
            problem = replace(problem, time=problem.time * slowness[problem.option_worker]).with_steps()
        plans, makespans, _ = all_plans(problem)
        if not len(plans):
            continue
        totals = problem.cost[plans].sum(axis=1)
        makespan = int(np.quantile(makespans, rng.choice([0, 0, 0.1]), method="lower"))
        total = int(totals[makespans <= makespan].min() - rng.integers(2))
        target = [
            Target("makespan", makespan - int(rng.integers(2)), None),
            Target("makespan", makespan, total),
            Target("cost", makespan, total),
        ][seed % 3]
        per_task = rng.random(problem.num_workers) * rng.choice([0, problem.time.mean() / 10])
        duals = Duals(
            0.5 + rng.random(problem.num_workers), per_task, 0.0 if target.cost is None else rng.random()
        )
        meets = (makespans <= target.makespan) & (target.cost is None or totals <= target.cost)
        yield problem, target, duals, plans[meets], (makespans if seed % 3 < 2 else totals)[meets]


def test_any_duals_prove_only_what_is_true():
    with counting(options_excluded=40, plans=70) as cases:
        for problem, target, duals, plans, values in targets(250):
            bound, is_possible = prove(problem, target, duals)
            assert bound <= values.min(initial=target.value + 1)
            assert is_possible[plans].all()
            cases.update(options_excluded=not is_possible.all(), plans=len(plans) > 0)


def test_tightening_keeps_every_plan_within_the_makespan():
    with counting(tightened_with_plans=30) as cases:
        for problem, target, *_ in targets(80):
            before, after = (all_plans(each)[1] for each in (problem, tighten(problem, target.makespan)))
            assert (before <= target.makespan).sum() == (after <= target.makespan).sum()
            cases["tightened_with_plans"] += len(after) < len(before) and (after <= target.makespan).any()


def test_the_tree_alone_finds_a_plan_exactly_when_there_is_one():
    with counting(found=110, refuted=90) as cases:
        for problem, target, duals, plans, _ in targets(400):
            tree = KnapsackTree(problem, target, duals, problem.max_tasks < problem.num_tasks)
            plan = tree.explore(10**12, Search())
            if plan is None:
                assert tree.is_exhausted and not len(plans)
            else:
                assert (problem.option_worker[plans] == plan.worker).all(axis=1).any()
            cases["refuted" if plan is None else "found"] += 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("most", [7, 30])
def test_the_tree_finds_a_best_plan_again_where_knapsacks_do_the_pruning(family, most):
    problem = replace(WorkersProblem.from_matrix(crew(5, 30, family)), max_tasks=np.full(5, most))
    best = solve(problem).plan
    for criterion in ("makespan", "cost"):
        target = Target(criterion, best.makespan, best.total)
        duals = relax(problem, target, best, None, Search()).duals
        plan = KnapsackTree(problem, target, duals, problem.max_tasks < 30).explore(10**12, Search())
        assert (plan.makespan, plan.total) == (best.makespan, best.total)


@pytest.mark.parametrize("longest", [4, 200, 10**9])
def test_knapsacks_are_exact_for_small_times_and_never_too_low(longest):
    rng, space = np.random.default_rng(longest), make_workspace(7)
    subsets = np.array(list(itertools.product([0, 1], repeat=7)))
    for _ in range(300):
        time, profit = rng.integers(0, longest, 7), rng.integers(-3, 12, 7) * 10**10
        capacity = int(rng.integers(time.max(), time.sum() + 2))
        value = np.where(subsets @ time <= capacity, subsets @ profit, -(10**15))
        expected = [value.max(), value.max()]
        expected += [value[subsets[:, item] == side].max() for side in (1, 0) for item in range(7)]

        with_it, without_it = np.empty(7, np.int64), np.empty(7, np.int64)
        best, _ = weigh_options(space, time, profit, capacity, with_it, without_it)
        core, is_kept = profit.copy(), rng.random(7) < 0.5
        earned, left = cut_to_core(time, core, capacity, 2**50, is_kept)
        earned += pack(space, lay_out(space, time, core, left, 0), is_kept)
        found = np.array([best, earned, *with_it, *without_it])
        assert profit[is_kept].sum() == earned
        assert (found >= expected).all() if longest > 200 else found.tolist() == expected


def test_ctrl_c_is_heard_while_a_library_works():
    may_end = threading.Event()

    def work():
        _thread.interrupt_main()
        may_end.wait(60)

    with pytest.raises(KeyboardInterrupt):
        in_background(work)
    may_end.set()
