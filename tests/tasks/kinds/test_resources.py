"""The kind `resources`, from the user's tables to the result tables."""

import datetime as dt
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import polars as pl
import pytest

from solvers.search import Search
from tasks import steps
from tasks.examples import EXAMPLES
from tasks.kinds.resources import KIND, _rounded_up
from tasks.read import from_frames, read_input
from tasks.scaling import exact
from tasks.validate import validate

WEIGHTS = {"t1": 5, "t2": 3, "t3": 1}
AGENTS = [("a", 10, 2, 4, 3), ("b", 8, 1, 3, 1), ("c", 7, 3, 2, 5)]
ROW = ("task", "unit", "resource", "dissatisfaction", "cost")


def raw_input(weights=WEIGHTS, agents=AGENTS):
    columns = ["agent", "base_cost", "rate", "max_resource", "resource_price"]
    tasks = pl.DataFrame({"task": list(weights), "weight": [float(weight) for weight in weights.values()]})
    return from_frames({"agents": pl.DataFrame(agents, columns, orient="row"), "tasks": tasks})


def plan(raw=None, **settings):
    return steps.plan(raw or raw_input(), settings, steps.new_run("test", dt.date(2026, 1, 5)))


def test_sum_is_the_default():
    results = plan()
    assert (results.status, results.run["objective"], results.run["bound"]) == ("optimal", "sum", 41)
    assert results.run["total"] + results.run["cost"] == 41


def test_a_budget_gives_each_agents_resource():
    results = plan(objective="total", max_cost=4)
    assert results["assignments"].select(ROW).rows() == [
        ("t1", "b", 3, 25, 3),
        ("t2", "c", 0.2, 19.2, 1),
        ("t3", "a", 0, 10, 0),
    ]
    assert results["loads"].select("unit", "load", "cost").rows() == [("a", 1, 0), ("b", 1, 3), ("c", 1, 1)]
    assert (results.run["total"], results.run["bound"], results["alternatives"].height) == (54.2, 54.2, 0)


def test_the_front_interpolates_to_the_known_totals():
    front = plan(objective="pareto")["solutions"].reverse()
    totals = np.interp([0, 1, 4, 7, 14, 19, 25], front["cost"], front["total"])
    assert totals == pytest.approx([69, 66, 54.2, 48, 88 / 3, 25, 16])
    assert front["proven"].all() and not front["supported"].all()


def test_alternatives_rebuild_every_plan_of_the_example():
    raw = read_input(EXAMPLES / "agents")
    results = plan(raw, objective="pareto", point=7)
    assert (results.status, results["findings"].height) == ("optimal", 0)
    assert results["solutions"].filter("chosen")["solution"].to_list() == [7]
    assert results["loads"]["load"].to_list().count(0) == 2
    chosen = results["assignments"].select(ROW)
    for solution, total, cost in results["solutions"].select("solution", "total", "cost").rows():
        changed = results["alternatives"].filter(solution=solution).select(ROW)
        assert changed.join(chosen, ["task", "unit", "resource"]).is_empty()
        whole = chosen.update(changed, on="task")
        assert whole["unit"].n_unique() == 8
        assert (whole["dissatisfaction"].sum(), whole["cost"].sum()) == pytest.approx((total, cost))


def test_too_many_alternatives_are_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr("tasks.kinds.resources.MAX_ALTERNATIVES", 3)
    results = plan(objective="pareto")
    assert results["alternatives"].is_empty() and "alternatives is empty" in results.run["notes"]


def test_a_level_stretch_is_named():
    results = plan(raw_input({"t": 1}, [("a", 5, 1, 1, 1), ("b", 10, 1, 9, 1)]), objective="pareto")
    assert results["solutions"].select("total", "cost").rows() == [(1, 9), (4, 6), (4, 1), (5, 0)]
    assert "ends at solution 2." in results.run["notes"]


@pytest.mark.parametrize("objective", ["sum", "total", "cost", "pareto"])
@pytest.mark.parametrize(("max_cost", "least"), [(None, 16), (14, 29.333334)])
def test_a_total_out_of_reach_gives_the_least_that_works(objective, max_cost, least):
    results = plan(objective=objective, max_total=15, max_cost=max_cost)
    assert (results.status, results.run["bound"], results.run["assigned"]) == ("infeasible", None, 3)
    repairs = results["repairs"].select("change", "setting", "amount")
    assert repairs.rows() == [("raise_limit", "max_total", least)]
    assert plan(objective=objective, max_total=least, max_cost=max_cost).status == "optimal"
    assert plan(objective=objective, max_total=least - 1e-6, max_cost=max_cost).status == "infeasible"


def test_two_limits_that_clash_offer_either_way_out():
    results = plan(max_total=25, max_cost=7)
    assert results["repairs"]["text"].to_list() == ["Raise max_total from 25 to 48."]
    assert "To keep max_total, raise max_cost to 19." in results.run["notes"]


def test_a_limit_too_large_for_six_decimals_is_still_enough():
    least = 10**13 + Fraction(1, 10**6)
    assert 0 <= exact(_rounded_up(least)) - least < 0.01


def test_too_few_agents():
    results = plan(raw_input(agents=AGENTS[:2]), objective="pareto", point=9)
    assert (results.status, results.run["assigned"], results.run["unassigned"]) == ("infeasible", 2, 1)
    assert results["assignments"].select(*ROW, "reason").row(0) == ("t1", None, None, None, None, "blocked")
    assert results["blocking"]["id"].to_list() == ["t1", "t2", "t3", "a", "b"]
    assert results["blocking"].select("shortfall", "cause").unique().rows() == [(1, "capacity")]
    repairs = results["repairs"].select("change", "amount", "text")
    assert repairs.rows() == [("raise_capacity", 1, "Add 1 agent, or remove 1 task.")]


def test_decimals_come_out_as_typed():
    results = plan(raw_input({"007": 0.1}, [("1e3", 3.3, 0.1, 3.0, 0.1)]), objective="total")
    assert results["assignments"].select(ROW).rows() == [("007", "1e3", 3, 0.3, 0.3)]


def test_a_total_that_could_overflow_is_refused():
    results = plan(raw_input({"t": 1e9}, [("a", 1e10, 1, 1, 1)]))
    assert results.status == "invalid" and "the limit is" in results["findings"]["message"][0]


def test_a_front_cut_short_has_a_gap():
    results = plan(read_input(EXAMPLES / "agents"), objective="pareto", time_limit=1e-9)
    assert results.status == "feasible" and 0 < results.run["gap"] < 1
    assert not results["solutions"]["proven"].all() and "Raise time_limit" in results.run["notes"]


def test_the_seed_breaks_ties_and_row_order_does_not():
    twins = [("a", 9, 1, 2, 1), ("b", 9, 1, 2, 1)]
    inputs = [validate(raw_input({"t": 2}, agents), {}) for agents in (twins, twins[::-1])]

    def winner(validated, seed):
        settings = validated.settings.model_copy(update={"seed": seed})
        model = KIND.build(replace(validated, settings=settings), None)
        return model.unit_ids[int(KIND.solve(model, Search()).plan.agent[0])]

    winners = [[winner(validated, seed) for seed in range(100)] for validated in inputs]
    assert winners[0] == winners[1]
    assert 35 <= Counter(winners[0])["a"] <= 65
