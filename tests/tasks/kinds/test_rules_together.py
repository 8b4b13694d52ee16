"""From tables to tables: every rule, alone and in random mixes, against exhaustive enumeration."""

import random

import polars as pl
import pytest

from allotflow import solve
from tests.counting import counting
from tests.instances.terms import FEATURES, Enumeration, as_frames, random_term
from tests.tables import errors, solve_into

OBJECTIVES = ("sum", "total", "cost", "bottleneck", "leximin", "fair", "pareto", "pareto3")
MAX_PLANS = 5_000


def rank(every, plan, objective, moves=0):
    """What sorts plans, best first. For a Pareto set, the criteria come last."""
    tiers, key = sorted({person.get("priority") or 9 for person in every.people}), []
    everyone = list(zip(every.people, plan, strict=True))
    for tier in tiers:
        own, is_last = (
            [each for each in everyone if (each[0].get("priority") or 9) == tier],
            tier == tiers[-1],
        )
        summed = everyone if is_last else own
        levels = sorted((level for each in own for level in every.levels(*each)), reverse=True)
        total, worst = sum(sum(every.levels(*each)) for each in summed), max(levels, default=0)
        cost = sum(each.cost for _, taken in summed for each in taken) + is_last * every.overload_cost(plan)
        left_out = [(every.wanted(person) - len(taken), "penalty" in person) for person, taken in own]
        key.append(sum(number for number, has_penalty in left_out if objective == "fair" or not has_penalty))
        totals = sorted((sum(every.levels(*each)) for each in own), reverse=True)
        key += {
            "total": [total, cost],
            "cost": [cost, total],
            "bottleneck": [worst, total + cost],
            "leximin": [levels, cost],
            "fair": [[-number for number in sorted(len(taken) for _, taken in own)], totals, cost],
            "pareto": [(0, total, cost)] if is_last else [total + cost],
            "pareto3": [(max(max(every.levels(*each), default=0) for each in everyone), total, cost)]
            if is_last
            else [total + cost],
        }.get(objective, [total + cost])
    return key if objective.startswith("pareto") else [*key, moves]


def count_moves(before, plan):
    def seats(plan):
        return {
            (who, each.slot, unit) for who, taken in enumerate(plan) for each in taken for unit in each.units
        }

    lost = seats(before) - seats(plan)
    return len(lost)


def plans_of(every, results):
    """The plan of each of the solutions."""
    for solution in results["solutions"]["solution"]:
        own = [results[name].filter(solution=solution) for name in ("alternatives", "alternative_enrolments")]
        kept = [
            results[name].join(own[0], ["task", "slot"], "anti", nulls_equal=True)
            for name in ("assignments", "enrolments")
        ]
        yield every.read(*(pl.concat(pair, how="diagonal") for pair in zip(kept, own, strict=True)))


def agree(seed, features, objective, cases):
    term, settings = random_term(seed, features)
    every = Enumeration(term, settings)
    if every.size > MAX_PLANS:
        return
    results, plans = solve(as_frames(term), objective=objective, **settings), every.plans()
    story = (seed, features, objective)
    assert results.status == ("optimal" if plans else "infeasible"), (story, errors(results))
    if not plans:
        cases["infeasible"] += 1
        return
    found, keys = list(plans_of(every, results)), [rank(every, plan, objective) for plan in plans]
    assert set(found) <= set(plans), story
    best = [min(keys)]
    if objective.startswith("pareto"):
        points = sorted({key[-1] for key in keys if key[:-1] == best[0][:-1]})
        beaten = {b for a in points for b in points if a != b and all(map(int.__le__, a, b))}
        best = [[*best[0][:-1], point] for point in points if point not in beaten]
    assert [rank(every, plan, objective) for plan in found] == best, story
    cases["optimal"] += 1


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES)
def test_each_rule_alone(feature):
    with counting(optimal=4) as cases:
        for seed in range(16):
            agree(seed, [feature, *["demand"] * (seed // 8)], OBJECTIVES[seed % 8], cases)


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(16, 336), marks=pytest.mark.slow)], ids=len)
def test_random_mixes(seeds):
    with counting(optimal=len(seeds) // 3, infeasible=len(seeds) // 16) as cases:
        for seed in seeds:
            rng = random.Random(seed)
            features = rng.sample(FEATURES, rng.randint(2, 7)) + ["min_demand"] * rng.randint(0, 1)
            agree(seed, features, OBJECTIVES[seed % 8], cases)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 60), marks=pytest.mark.slow)], ids=len)
def test_a_rerun_loses_the_fewest_sections(seeds, tmp_path):
    """Tonight's ranks are new, so that staying is only ever a tie-break."""
    with counting(rerun=len(seeds) // 2) as cases:
        for seed in seeds:
            rng = random.Random(seed)
            features = [
                "min_demand",
                rng.choice(["sections", "parts"]),
                *rng.sample(FEATURES[2:6], 2),
                "pins",
            ]
            term, settings = random_term(seed, features)
            every = Enumeration(term, settings)
            first = solve_into(tmp_path / str(seed), as_frames(term | {"rules": []}), **settings)
            before = every.read(first["assignments"], first["enrolments"])
            for choice in term["choices"]:
                choice["rank"] = rng.randint(1, 2)
            every = Enumeration(term, settings)
            if every.size > MAX_PLANS or not (plans := every.plans()):
                continue
            [found] = plans_of(
                every, second := solve(as_frames(term), previous=tmp_path / str(seed), **settings)
            )
            keys = {plan: rank(every, plan, "sum", count_moves(before, plan)) for plan in plans}
            assert keys[found] == min(keys.values()), seed
            assert second["changes"].height or not count_moves(before, found), seed
            cases["rerun"] += 1
