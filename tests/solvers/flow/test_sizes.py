"""The special method for sizes on its own, since the general method after it would hide a part that fails."""

import csv
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.flow import Goal, sizes
from solvers.flow.closing import rules_of
from solvers.flow.engine import Engine
from solvers.flow.order import Order
from solvers.flow.problem import NONE
from solvers.flow.rules.units import Sizes
from solvers.flow.side_rules import RuleSearch
from tests.counting import counting
from tests.instances.sizes import as_problem, read_instance, tight_instance
from tests.solvers.flow import oracle

pytestmark = pytest.mark.slow

HANDLED = ("costs", "penalties", "rules", "previous", "max_worst")


def improved(problem, order):
    engine = Engine(problem)
    if (root := order.minimise(engine)) is None:
        return None
    state = RuleSearch(engine, order, rules_of(problem), root)
    assert sizes.fits(state)
    sizes.improve(state)
    return state


def compare(seed, features):
    rng, plain = np.random.default_rng(seed), oracle.random_problem(seed, features, min_tasks=3)
    unit = int(rng.choice([1, 1, 10**9]))
    size = rng.integers(0, 9 * unit, plain.num_options)
    limit = np.where(rng.random(plain.num_units) < 0.15, NONE, rng.integers(0, 20 * unit, plain.num_units))
    problem = replace(plain, side_rules=(Sizes(size, limit),))
    goal = Goal(rng.choice(["sum", "total", "cost"]), Fraction(2, 3), move_penalty=int(rng.choice([0, 2])))

    def fits(plan):
        used = [option for option in plan.option if option >= 0]
        load = np.bincount(plain.option_unit[used], size[used], plain.num_units)
        return ((load <= limit) | (limit == NONE)).all()

    is_partial = seed % 3 == 0
    order = Order.of_partial(goal, problem) if is_partial else Order.of(goal, problem)
    if (state := improved(problem, order)) is None:
        return "no flow"
    plans = [plan.option for plan in oracle.all_plans(plain, is_partial) if fits(plan)]
    ranks = [order.rank(state.engine.measure(np.array(option, np.int32))) for option in plans]
    assert state.is_finished or features != HANDLED, seed
    if state.incumbent is not None:
        assert tuple(state.incumbent.plan.option) in plans, seed
    if not ranks:
        return "impossible"
    assert not state.is_impossible and all(np.less_equal(state.bounds, min(ranks))), seed
    assert not state.is_finished or state.incumbent_rank == min(ranks), seed
    return "bound by sizes" if min(ranks) > order.rank(state.root) else "easy"


@pytest.mark.parametrize("features", [HANDLED, oracle.FEATURES], ids=["whole", "relaxed"])
@pytest.mark.parametrize("seeds", [range(50), range(50, 700)])
def test_agrees_with_enumeration(features, seeds):
    with counting(**{"bound by sizes": len(seeds) // 10, "impossible": len(seeds) // 50}) as cases:
        cases.update(compare(seed, features) for seed in seeds)


def test_a_tight_instance_has_one_best_value_in_any_order_of_its_tasks():
    cost, size, limit = tight_instance(4, 24)
    states = [improved(as_problem(cost[::way], size[::way], limit), Order.of(Goal())) for way in (1, -1)]
    assert all(state.is_finished for state in states)
    assert states[0].incumbent_rank == states[1].incumbent_rank > Order.of(Goal()).rank(states[0].root)


@pytest.mark.parametrize(
    "name",
    ["gap1-0", *(pytest.param(name, marks=pytest.mark.slow) for name in ("gap8-0", "gap12-0", "d05100"))],
)
def test_published_optima(public_data, name):
    rows = csv.DictReader((public_data / "sizes" / "best.csv").read_text().splitlines())
    state = improved(as_problem(*read_instance(public_data / "sizes" / name)), Order.of(Goal()))
    assert state.is_finished
    assert state.incumbent.plan.total == next(
        int(row["best_known"]) for row in rows if row["instance"] == name
    )
