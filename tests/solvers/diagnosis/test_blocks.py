"""Blocks, against every plan that places the most tasks."""

import random
from dataclasses import replace

import numpy as np
import pytest

from solvers.diagnosis.blocks import Labelling, Lack, find_blocks, find_minimum_blocks
from solvers.flow.problem import NONE
from solvers.flow.result import BLOCKED
from solvers.search import CheckError
from tests.counting import counting
from tests.solvers.diagnosis.changes import partial_flows, partial_plans, random_input


def labelled(given, plan):
    return Labelling(given.inputs(), np.array(plan.option, np.int32))


def members(blocks):
    return [part.tolist() for part in (blocks.shortfall, blocks.task, blocks.group, blocks.unit, blocks.pool)]


def test_blocks_hold_the_tasks_that_some_best_plan_leaves_out():
    with counting(blocked=35, several=15) as cases:
        for seed in range(50):
            given = random_input(seed)
            problem = given.inputs().problem
            plans = partial_flows(problem)
            fewest = min(plan.blocked for plan in plans)
            plans = [plan for plan in plans if plan.blocked == fewest]
            blocks = find_blocks(labelled(given, plans[0]))
            left_out = {
                task for plan in plans for task, option in enumerate(plan.option) if option == BLOCKED
            }
            assert set(np.flatnonzero(blocks.task != NONE)) == left_out
            assert blocks.shortfall.sum() == fewest
            for plan in random.Random(seed).choices(plans, k=3):
                assert members(find_blocks(labelled(given, plan))) == members(blocks)
            for block, shortfall in enumerate(blocks.shortfall):
                in_own_pool = np.append(blocks.pool, NONE)[problem.unit_pool] == block
                in_own_pool |= np.append(problem.pool_capacity == 0, False)[problem.unit_pool]
                seats = problem.max_capacity[(blocks.unit == block) & ~in_own_pool].sum()
                seats += problem.pool_capacity[blocks.pool == block].sum() + (blocks.group == block).sum()
                assert (blocks.task == block).sum() - seats == shortfall > 0
            cases.update(blocked=len(blocks) > 0, several=len(blocks) > 1)


def test_minimum_blocks_account_for_every_missed_minimum():
    with counting(TASKS=20, POOL=5) as cases:
        for seed in range(80):
            given = random_input(seed, ("groups", "pools", "penalties", "rules"))
            given.min_load = [max(seats - (seed + unit) % 2, 0) for unit, seats in enumerate(given.capacity)]
            plan = random.Random(seed).choice(partial_plans(given))
            labelling = Labelling(
                replace(given.inputs(), problem=plan.problem), np.array(plan.option, np.int32)
            )
            found = find_minimum_blocks(labelling)
            assert sum(blocks.shortfall.sum() for blocks in found) == plan.shortfall
            problem = labelling.inputs.problem
            for blocks in found:
                assert (blocks.shortfall > 0).all()
                for block, shortfall in enumerate(blocks.shortfall):
                    if blocks.lack == Lack.TASKS:
                        supply = (blocks.task == block).sum() + (blocks.group == block).sum()
                        assert problem.min_load[blocks.unit == block].sum() - supply == shortfall
                    else:
                        assert (blocks.pool == block).any()
            cases.update(blocks.lack.name for blocks in found)


def test_a_plan_that_could_place_more_is_a_fault():
    given = random_input(0, ())
    given.options = {request: {0: (0, None)} for request in given.options}
    given.capacity[0] = 9
    with pytest.raises(CheckError):
        find_blocks(Labelling(given.inputs(), np.full(len(given.requests), BLOCKED, np.int32)))
