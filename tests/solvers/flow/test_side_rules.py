"""Side rules that the solver has never heard of, defined here, against enumeration."""

import random
from dataclasses import dataclass, replace

import numpy as np
import pytest

from solvers.flow import Goal, check, make_problem, solve, solver
from solvers.flow.rules.base import SideRule
from solvers.search import CheckError, Search, Status, UndecidedError
from tests.counting import counting
from tests.solvers.flow import oracle
from tests.solvers.flow.agreement import OBJECTIVES, with_copies, with_minimums


@dataclass(frozen=True)
class AtMostOne(SideRule):
    options: tuple
    name = "the clash"

    def is_broken_by(self, problem, plan):
        return np.isin(self.options, plan.option).sum() > 1

    def add_to(self, model):
        model.cp.add(model.count(self.options) <= 1)


@dataclass(frozen=True)
class MaxOpen(SideRule):
    most: int
    name = "max_open"

    def is_broken_by(self, problem, plan):
        return len({problem.option_unit[option] for option in plan.option if option >= 0}) > self.most

    def add_to(self, model):
        model.cp.add(sum(map(model.is_open, range(model.problem.num_units))) <= self.most)


def with_rules(problem, seed):
    rng, options = random.Random(seed), range(problem.num_options)
    rules = [AtMostOne(tuple(rng.sample(options, len(options) // 3))) for _ in range(rng.randint(1, 2))]
    return replace(problem, side_rules=(*rules, *[MaxOpen(2)] * (seed % 3 == 0)))


def plans_that_keep_the_rules(problem, partial):
    plans = oracle.all_plans(problem, partial)
    return [
        plan for plan in plans if not any(rule.is_broken_by(problem, plan) for rule in problem.side_rules)
    ]


@pytest.mark.parametrize(
    "vary", [lambda problem, _: problem, with_minimums, with_copies], ids=["plain", "closing", "merged tasks"]
)
@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 240), marks=pytest.mark.slow)], ids=len)
def test_agrees_with_enumeration(vary, seeds):
    with counting(searched=len(seeds) // 15, partial=len(seeds) // 15, certified=1) as cases:
        for seed in seeds:
            problem = with_rules(vary(oracle.random_problem(seed, min_tasks=3), seed), seed)
            goal = Goal(OBJECTIVES[seed % 5], move_penalty=seed % 2)
            full = plans_that_keep_the_rules(problem, partial=False)
            plans = full or plans_that_keep_the_rules(problem, partial=True)
            key = oracle.key if full else oracle.partial_key
            result = solve(problem, goal)
            check(problem, goal, result)
            found = oracle.score(problem, result.plan.option)
            assert result.status == (Status.OPTIMAL if full else Status.INFEASIBLE), seed
            assert found in plans and result.plan.is_proven, seed
            assert key(found, goal) == min(key(plan, goal) for plan in plans), seed
            cases["certified" if result.certificate else "searched" if full else "partial"] += 1


FREE = make_problem(np.array([0, 2, 4]), np.array([0, 1, 0, 1]), np.array([0, 5, 0, 2]), np.array([2, 2]))
CLASH = replace(FREE, side_rules=(AtMostOne((0, 2)),))


def test_the_checker_refuses_a_plan_that_breaks_a_rule():
    assert solve(CLASH).plan.option.tolist() == [0, 3]
    with pytest.raises(CheckError, match="the clash"):
        check(CLASH, Goal(), solve(FREE))


@pytest.mark.parametrize("goal", [Goal("pareto"), Goal("pareto3"), Goal(max_total=9), Goal(max_cost=0)])
def test_a_search_that_cannot_honour_a_rule_refuses_it(goal):
    with pytest.raises(NotImplementedError, match="the clash"):
        solve(CLASH, goal)


def test_no_verdict_names_the_rule(monkeypatch):
    monkeypatch.setattr(solver, "GRACE_SECONDS", 0)
    with pytest.raises(UndecidedError, match="relax the clash"):
        solve(CLASH, search=Search(time_limit=0))


def test_a_partial_plan_keeps_the_rules_when_there_is_no_time():
    problem = replace(CLASH, min_load=np.array([2, 2]))
    result = solve(problem, search=Search(time_limit=0))
    check(problem, Goal(), result)
    assert (result.status, result.plan.is_proven) == (Status.INFEASIBLE, False)
