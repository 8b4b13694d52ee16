"""The search under side rules, against enumeration, by CP-SAT alone and by the method for large problems."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from solvers.flow import Goal, check, general, make_problem, solve
from solvers.flow.integer import minimiser
from solvers.flow.result import BLOCKED
from solvers.flow.rules.base import SideRule
from solvers.flow.solver import best_partial
from solvers.search import CheckError, Search, Status
from tests.counting import counting
from tests.instances import ruled
from tests.solvers.flow import oracle, rule_oracle
from tests.solvers.flow.agreement import with_minimums

OBJECTIVES = ("sum", "total", "cost", "bottleneck", "leximin", "fair")


def assert_agrees(problem, seed, objectives):
    """Compare the solver with enumeration, and return the sort of case."""
    plans, sort = rule_oracle.plans_that_keep_the_rules(problem), "certified"
    is_full = plans[0].is_full
    key = oracle.key if is_full else oracle.partial_key
    for objective in objectives if is_full else objectives[:1]:
        goal = Goal(objective, move_penalty=seed % 2)
        result = solve(problem, goal)
        check(problem, goal, result)
        found = rule_oracle.with_rules(oracle.score(problem, result.plan.option))
        assert result.status == (Status.OPTIMAL if is_full else Status.INFEASIBLE), (seed, objective)
        assert result.plan.is_proven, (seed, objective)
        assert key(found, goal) == min(key(plan, goal) for plan in plans), (seed, objective)
        sort = sort if result.certificate else "searched" if is_full else "partial"
    return sort


@pytest.fixture(params=["small", "large", "windows"])
def method(request, monkeypatch):
    """Treat tiny problems as large ones too: with a relaxation, dives, neighbourhoods and narrow cores."""
    if request.param != "small":
        monkeypatch.setattr(minimiser, "SMALL_PROGRAM", -1)
        monkeypatch.setattr(minimiser, "FIRST_CORE", 1)
    if request.param == "windows":
        monkeypatch.setattr(general, "FIRST_WINDOW", 6)


def mix(seed):
    problem = ruled.tiny_mix(seed)
    return with_minimums(problem, seed) if seed % 7 == 0 else problem


@pytest.mark.usefixtures("method")
@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 200), marks=pytest.mark.slow)], ids=len)
def test_mixes_agree_with_enumeration(seeds):
    with counting(searched=1 + len(seeds) // 9, partial=max(1, len(seeds) // 13)) as cases:
        for seed in seeds:
            cases[assert_agrees(mix(seed), seed, OBJECTIVES[seed % 3 :: 3])] += 1


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ruled.RULES, "enrolment"])
def test_each_rule_agrees_with_enumeration(name):
    with counting(broken=name not in ("busy", "pins"), agreed=12) as cases:
        for seed in range(12):
            problem = ruled.tiny_timetable(seed)
            if name in ruled.RULES:
                problem = ruled.with_rules(ruled.tiny_problem(seed), seed, [name])
            cases.update(agreed=1, broken=assert_agrees(problem, seed, OBJECTIVES) != "certified")


def test_a_partial_plan_keeps_the_limits_and_the_rules():
    with counting(blocked=5) as cases:
        for seed in range(1, 20, 2):
            problem, goal = ruled.tiny_mix(seed), Goal(max_cost=seed % 3)
            plans = filter(None, map(rule_oracle.with_rules, oracle.all_plans(problem, partial=True)))
            least = min(oracle.partial_key(plan, goal) for plan in oracle.within_limits(plans, goal))
            plan = best_partial(problem, goal, Search())
            found = rule_oracle.with_rules(oracle.score(problem, plan.option))
            assert plan.is_proven and plan.cost <= goal.max_cost, seed
            assert oracle.partial_key(found, goal) == least, seed
            cases["blocked"] += BLOCKED in plan.option


@dataclass(frozen=True)
class AtMostOne(SideRule):
    """A rule that the solver has never heard of."""

    options: tuple
    name = "the clash"

    def is_broken_by(self, problem, plan):
        return np.isin(self.options, plan.option).sum() > 1

    def add_to(self, model):
        model.hold(model.count(self.options), 1)


FREE = make_problem(np.array([0, 2, 4]), np.array([0, 1, 0, 1]), np.array([0, 5, 0, 2]), np.array([2, 2]))
CLASH = replace(FREE, side_rules=(AtMostOne((0, 2)),))


def test_the_checker_refuses_a_plan_that_breaks_a_rule():
    assert solve(CLASH).plan.option.tolist() == [0, 3]
    with pytest.raises(CheckError, match="the clash"):
        check(CLASH, Goal(), solve(FREE))


def test_without_time_there_is_a_partial_plan_and_no_verdict():
    problem = replace(CLASH, is_forbidden=np.arange(4) == 3)  # so the first task has to move
    result = solve(problem, search=Search(time_limit=0))
    check(problem, Goal(), result)
    assert (result.status, result.plan.option.tolist()) == (Status.UNDECIDED, [0, BLOCKED])
    assert not result.plan.is_proven


def test_a_partial_plan_keeps_the_rules_when_there_is_no_time():
    problem = replace(CLASH, min_load=np.array([2, 2]))
    result = solve(problem, search=Search(time_limit=0))
    check(problem, Goal(), result)
    assert (result.status, result.plan.is_proven) == (Status.INFEASIBLE, False)
