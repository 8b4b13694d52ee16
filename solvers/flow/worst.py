"""The stages that serve the worst-off first: the least worst of a tier, and its number at each level."""

import numpy as np

from solvers.arrays import Integers
from solvers.flow.engine import Engine
from solvers.flow.optimal_face import OptimalFace
from solvers.flow.result import Prices
from solvers.flow.slackness import restore_slackness
from solvers.flow.weights import Costs, Weights

NEWTON_STEPS = 3
"""So many thresholds are tried at the lower bound itself, which is usually the answer. Then steps double."""

CROWDED_UNITS = 4
"""So many crowded units may raise the first lower bound: few, as each takes a pass over the tasks."""


def minimise_levels(engine: Engine, face: OptimalFace, tier: int | None) -> list[Prices] | None:
    """Minimise the number of a tier's tasks at each level from the worst down, and return the prices.

    Each level is a stage of its own with costs of 0 and 1, so nothing can overflow. At the time limit the
    remaining levels are left as they are, and the answer is None.
    """
    # A plan of least total uses few levels that the answer does not, and unused levels need no stage.
    face.minimise(Weights(total=1, tier=tier))
    face.reopen()
    proof: list[Prices] = []
    level_of = face.criteria.level_in(tier).of
    levels = level_of(face.choices)
    above = int(levels.max(initial=0)) + 1
    while (lower := levels[(levels < above) & (levels >= 0)]).size:
        if proof and engine.search.is_over:
            return None
        engine.progress.say("Serving the worst-off first", 1 - len(lower) / len(levels))
        level = int(lower.max())
        face.drop_levels(level + 1, above - 1, tier)
        prices = face.minimise(Weights(level=level, tier=tier))
        levels = level_of(face.choices)
        if prices and (levels == level).any():
            proof.append(prices)
            above = level
        else:
            face.reopen()
    return proof


def least_worst(
    engine: Engine, whole: OptimalFace, tier: int | None, floor: int = 0
) -> tuple[OptimalFace, Prices] | None:
    """Find a face's plans of least worst in a tier, and a cut that rules out a smaller one; None if empty.

    `floor` is a known lower bound. A threshold that fails leaves a cut, which stands until enough arcs cross
    it. That is the next lower bound, and usually the answer. Where it creeps, the search gallops and then
    bisects.
    """
    whole.hold()
    whole.flow.potential[:] = 0
    level_of = whole.criteria.level_in(tier).of
    level, is_taken = level_of(whole.network.arcs.choice), whole.flow.is_taken.copy()
    fixed = int(level_of(whole.network.fixed).max(initial=0))
    low, cut = _least_alone(whole, level)
    low, high = max(low, floor, fixed), int(level.max(initial=fixed))
    if not len(whole.network.fixed) and (crowded := _least_uncrowded(engine, whole, low)):
        low, cut = crowded
        if low > high:
            return None
    best, best_threshold, stride, failures = None, high, 0, 0
    while best is None or low < high:
        threshold = (low + high) // 2 if best else min(low + stride, high)
        engine.progress.say("Lowering the worst dissatisfaction")
        face = whole.without(level > threshold, is_taken)
        if (shown := face.find_feasible_flow()) is None:
            best, best_threshold = face, threshold
            high = low if threshold == low else int(level_of(face.choices).max(initial=0))
            continue
        crossed = _first_crossing(whole, face, level, threshold)
        if crossed is None:
            return None
        failures += 1
        stride = 0 if failures < NEWTON_STEPS else 2 * (crossed - low)
        low, cut = crossed, shown
    best.drop_levels(high + 1, best_threshold, tier)
    return best, cut


def _least_alone(whole: OptimalFace, level: Integers) -> tuple[int, Prices]:
    """Bound the worst by giving every source its best arcs. The cut is the source that fares worst."""
    restore_slackness(whole.network, Costs(level, np.zeros_like(whole.network.seats.cost)), 0, whole.flow)
    low = int(whole.flow.max_taken.max(initial=0))
    whole.flow.max_taken[:] = (
        (np.arange(whole.network.num_sources) == whole.flow.max_taken.argmax()) if low else 0
    )
    return low, whole.prices(with_tasks=True)


def _least_uncrowded(engine: Engine, whole: OptimalFace, low: int) -> tuple[int, Prices] | None:
    """Raise the bound `low`, with a cut, by a unit too small for the tasks that have no other option.

    `whole` holds each source's best arcs. Below the level of its next one, a source must take them all.
    """
    network, problem, found = whole.network, engine.problem, None
    people = np.full(network.num_nodes - whole.sources.num_nodes, network.sink)
    unit_of_node = np.concatenate([np.arange(network.sink + 1), whole.sources.group_unit, people])
    unit = unit_of_node[network.arcs.head[np.flatnonzero(whole.flow.is_taken)]]
    next_level = whole.sources.for_each_task(whole.flow.min_untaken)
    seats = np.append(engine.max_load, np.full(problem.num_pools + 1, problem.num_tasks))
    for _ in range(CROWDED_UNITS):
        surplus = np.bincount(unit[next_level > low], minlength=len(seats)) - seats
        if surplus[worst := int(surplus.argmax())] <= 0:
            break
        low, found = int(np.sort(next_level[unit == worst])[-1 - seats[worst]]), worst
    if found is None:
        return None
    source = whole.sources.for_each_task(np.arange(network.num_sources))
    is_held_back = np.isin(source, source[(unit == found) & (next_level >= low)])
    is_unit = np.arange(problem.num_units) == found
    return low, Prices(
        is_unit.astype(np.int64), np.zeros(problem.num_pools, np.int64), is_held_back.astype(np.int8)
    )


def _first_crossing(whole: OptimalFace, failed: OptimalFace, level: Integers, threshold: int) -> int | None:
    """Find the least threshold that adds an arc across the cut for each task that it holds back."""
    arcs, flow = whole.network.arcs, failed.flow
    stuck = int(flow.potential @ flow.excess)
    tail_side = np.repeat(flow.max_taken.astype(np.int8), np.diff(arcs.start))
    crosses = tail_side > flow.potential.astype(np.int8).take(arcs.head)
    levels = level.take(np.flatnonzero(crosses & (level > threshold)))
    return int(np.partition(levels, stuck - 1)[stuck - 1]) if stuck <= len(levels) else None
