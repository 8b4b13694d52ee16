"""Each part of a proof on its own, since local search would hide a part that cuts off too much."""

import _thread
import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

from solvers.search import Search
from solvers.workers import WorkersProblem, solve
from solvers.workers.background import in_background
from solvers.workers.core import cut_to_core
from solvers.workers.knapsack import lay_out, make_scratch, pack, weigh_options
from solvers.workers.prices import Prices, prove
from solvers.workers.relaxation import relax
from solvers.workers.target import Target
from solvers.workers.tighten import tighten
from solvers.workers.tree import Tree
from tests.instances.crew import FAMILIES, crew
from tests.solvers.workers.oracle import all_plans, random_case


def cases(count):
    """A problem, a target that is just met or just missed, any prices, and the plans that meet it."""
    for seed in range(count):
        problem, rng = random_case(seed)[0], np.random.default_rng(seed)
        plans, makespans, totals = all_plans(problem)
        if not len(plans):
            continue
        makespan = int(np.quantile(makespans, rng.choice([0, 0, 0.1]), method="lower"))
        total = int(totals[makespans <= makespan].min() - rng.integers(2))
        target = [
            Target("makespan", makespan - int(rng.integers(2)), None),
            Target("makespan", makespan, total),
            Target("total", makespan, total),
        ][seed % 3]
        place = rng.random(problem.num_workers) * rng.choice([0, problem.time.mean() / 10])
        prices = Prices(
            0.5 + rng.random(problem.num_workers), place, 0.0 if target.total is None else rng.random()
        )
        meets = (makespans <= target.makespan) & (target.total is None or totals <= target.total)
        yield problem, target, prices, plans[meets], (makespans if seed % 3 < 2 else totals)[meets]


def test_any_prices_prove_only_what_is_true():
    num_excluded = 0
    for problem, target, prices, plans, values in cases(250):
        proof = prove(problem, target, prices)
        assert proof.bound <= values.min(initial=target.value + 1)
        assert proof.is_possible[plans].all()
        num_excluded += not proof.is_possible.all()
    assert num_excluded > 50


def test_tightening_keeps_every_plan_within_the_makespan():
    for problem, target, *_ in cases(80):
        before, after = (all_plans(each)[1] for each in (problem, tighten(problem, target.makespan)))
        assert (before <= target.makespan).sum() == (after <= target.makespan).sum()


def test_the_tree_alone_finds_a_plan_exactly_when_there_is_one():
    outcomes = set()
    for problem, target, prices, plans, _ in cases(400):
        tree = Tree(problem, target, prices, problem.max_tasks < problem.num_tasks)
        plan = tree.explore(10**12, Search())
        outcomes.add(plan is None)
        if plan is None:
            assert tree.is_exhausted and not len(plans)
        else:
            assert (problem.option_worker[plans] == plan.worker).all(axis=1).any()
    assert outcomes == {True, False}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("most", [7, 30])
def test_the_tree_finds_a_best_plan_again_where_knapsacks_do_the_pruning(family, most):
    problem = replace(WorkersProblem.from_matrix(crew(5, 30, family)), max_tasks=np.full(5, most))
    best = solve(problem).plan
    for criterion in ("makespan", "total"):
        target = Target(criterion, best.makespan, best.total)
        prices = relax(problem, target, best, None, Search()).prices
        plan = Tree(problem, target, prices, problem.max_tasks < 30).explore(10**12, Search())
        assert (plan.makespan, plan.total) == (best.makespan, best.total)


@pytest.mark.parametrize("longest", [4, 200, 10**9])
def test_knapsacks_are_exact_for_small_times_and_never_too_low(longest):
    rng, scratch = np.random.default_rng(longest), make_scratch(7)
    subsets = np.array(list(itertools.product([0, 1], repeat=7)))
    for _ in range(300):
        time, profit = rng.integers(0, longest, 7), rng.integers(-3, 12, 7) * 10**10
        room = int(rng.integers(time.max(), time.sum() + 2))
        value = np.where(subsets @ time <= room, subsets @ profit, -(10**15))
        expected = [value.max(), value.max()]
        expected += [value[subsets[:, item] == side].max() for side in (1, 0) for item in range(7)]

        with_it, without_it = np.empty(7, np.int64), np.empty(7, np.int64)
        best, _ = weigh_options(scratch, time, profit, room, with_it, without_it)
        core, is_kept = profit.copy(), rng.random(7) < 0.5
        earned, left = cut_to_core(time, core, room, 2**50, is_kept)
        earned += pack(scratch, lay_out(scratch, time, core, left, 0), is_kept)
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
