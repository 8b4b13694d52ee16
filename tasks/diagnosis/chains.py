"""A chain of moves and its price, or the reason that there is none, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from solvers.arrays import Indices
from solvers.diagnosis.blocks import Labelling, find_blocks, find_minimum_blocks
from solvers.diagnosis.chain import Chain
from solvers.flow.measures import closable, count_moves, levels_of, loads_of, shortfall_of
from solvers.flow.result import BLOCKED, REJECTED, FlowResult, Plan
from tasks.diagnosis.blocking import tabulate_blocks
from tasks.diagnosis.cases import case_of
from tasks.diagnosis.phrases import Phrases
from tasks.kinds.flow.model import FlowModel
from tasks.words import count, listing

MOVES_TOLD = 20


def tell_chain(model: FlowModel, plan: Plan, chain: Chain) -> list[str]:
    moves = list(_moves(model, plan.option, chain))
    lines = ["The cheapest way:" if chain.plan.is_proven else "The cheapest way found in time:"]
    lines += [f"  {number}. {move}" for number, move in enumerate(moves[:MOVES_TOLD], 1)]
    if len(moves) > MOVES_TOLD:
        lines.append(f"  And {count(len(moves) - MOVES_TOLD, 'more move')}.")
    lines += _closures(model, plan.option, chain.plan.option)
    if effects := list(_effects(model, plan, chain.plan)):
        return [*lines, f"That takes {listing(effects, most=9)}."]
    return [
        *lines,
        f"That plan is just as good. The lottery (seed {model.settings.seed}) chose between them.",
    ]


def tell_dead_end(pinned: FlowModel, result: FlowResult, option: int) -> list[str]:
    phrases = Phrases(pinned)
    task = phrases.task(pinned.problem.option_task[option])
    opening = f"If {task} were pinned there, no full plan would exist."
    least = {"max_total": result.least_total, "max_cost": result.least_cost}
    if needs := [f"{name} {phrases.value(value)}" for name, value in least.items() if value is not None]:
        return [f"{opening} There is one with {listing(needs)}."]
    labelling = Labelling(case_of(pinned), result.plan.option)
    found = [blocks for blocks in (find_blocks(labelling), *find_minimum_blocks(labelling)) if len(blocks)]
    blocking = tabulate_blocks(pinned, labelling, found)
    return [opening, *blocking.blocks["text"].head(3)]


def _moves(model: FlowModel, before: Indices, chain: Chain) -> Iterator[str]:
    """What each request gives up and gains. Copies that only swap with each other have not moved."""
    phrases, problem, request = Phrases(model), model.problem, case_of(model).request
    copies: dict[int, list[int]] = {}
    for task in chain.tasks:
        copies.setdefault(request[task], []).append(task)
    for tasks in copies.values():
        old, new = (
            {problem.option_unit[o]: o for o in plan[tasks] if o >= 0} for plan in (before, chain.plan.option)
        )
        lost, gained = (
            listing(
                [
                    f"{phrases.unit(unit)} ({phrases.choice(o)})"
                    for unit, o in one.items()
                    if unit not in other
                ]
            )
            for one, other in ((old, new), (new, old))
        )
        name = phrases.task(tasks[0])
        if lost and gained:
            yield f"{name} moves from {lost} to {gained}."
        elif gained:
            yield f"{name} gets {gained}."
        elif lost and REJECTED in chain.plan.option[tasks]:
            penalty = phrases.value(problem.penalty[tasks[0]])
            yield f"{name} loses {lost} and is rejected, at a penalty of {penalty}."
        elif lost:
            yield f"{name} loses {lost} and is left out."


def _closures(model: FlowModel, before: Indices, after: Indices) -> Iterator[str]:
    problem = model.problem
    was_open, is_open = (loads_of(problem, option) > 0 for option in (before, after))
    for unit in np.flatnonzero(closable(problem) & (was_open != is_open)).tolist():
        yield f"{Phrases(model).unit(unit)} {'opens' if is_open[unit] else 'closes'}."


def _effects(model: FlowModel, before: Plan, after: Plan) -> Iterator[str]:
    """Each measure of the plan that changes, from what to what."""
    phrases, problem, plans = Phrases(model), model.problem, (before, after)
    tasks = f"{model.words.task}s"
    counts: dict[str, list] = {
        f"the {tasks} left out": [np.count_nonzero(plan.option == BLOCKED) for plan in plans],
        "what the minimum loads miss": [shortfall_of(problem, plan.option) for plan in plans],
    }
    if model.goal.objective == "leximin":
        old, new = (Counter(levels_of(problem, plan.option).tolist()) for plan in plans)
        if (level := max((old - new) + (new - old), default=None)) is not None:
            counts[f"the number at dissatisfaction {phrases.value(level)}"] = [old[level], new[level]]
    amounts: dict[str, list] = {
        "the worst dissatisfaction": [plan.worst for plan in plans],
        "the total dissatisfaction": [plan.total for plan in plans],
        "the cost": [plan.cost for plan in plans],
    }
    moved: dict[str, list] = {
        "the moves since the previous plan": [count_moves(problem, plan.option) for plan in plans]
    }
    for measures, spelt in ((counts, "{:,}".format), (amounts, phrases.value), (moved, "{:,}".format)):
        for name, (was, now) in measures.items():
            if was != now:
                yield f"{name} from {spelt(was)} to {spelt(now)}"
