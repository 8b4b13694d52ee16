"""A multiple-choice knapsack that tells whether the arcs still to be branched on can lead to a wanted point.

By the root's potentials, a plan's objective gap is at least the sum of what each arc's piece adds to it, and
its cost is exactly the sum of theirs. Without flow conservation the arcs are independent, so a dynamic
program applies. It steers the search through ties, which reduced costs alone cannot tell apart.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.kernel import inner_kernel, noalloc_kernel
from solvers.pareto.residual import INFINITE_COST, PairedGraph, base_reduced_cost

ITEM = np.dtype([("cost", np.int64), ("gap", np.int64)])
MAX_CELLS = 2**19  # pieces x columns, which bounds the time to fill the table. Beyond it, costs share columns
ONE_COLUMN = 62  # a `shift` that puts every cost in column 0


class KnapsackBound(NamedTuple):
    """The knapsack's items, and the table of its dynamic program."""

    origin: Integers  # items[origin[a] + f] is what arc a adds with flow f, against its flow at the root
    items: np.ndarray
    table: Integers  # [a, column]: the largest gap that the arcs before a may add, given their cost
    least_cost: int  # the column of a cost is (cost - least_cost) >> shift
    shift: int


def make_bound(graph: PairedGraph, num_arcs: int) -> KnapsackBound:
    """List the items of the first arcs of a graph at its root. The bound rules out nothing yet."""
    arcs = graph.arcs[:num_arcs]
    ends = np.cumsum(arcs["upper"] - arcs["lower"] + 1)
    origin, items = ends - 1 - arcs["upper"], np.zeros(ends[-1] if num_arcs else 0, ITEM)
    _fill_items(graph, origin, items)
    table = np.full((num_arcs + 1, 1), INFINITE_COST // 2)
    return KnapsackBound(origin, items, table, -INFINITE_COST, ONE_COLUMN)


def tighten(
    bound: KnapsackBound, graph: PairedGraph, corners: tuple[Integers, Integers], max_gap: int
) -> KnapsackBound:
    """Fill the table for the plans that are at or below one of the corners, and within `max_gap`."""
    starts = (bound.origin + graph.arcs["lower"][: len(bound.origin)]).tolist()
    items = bound.items.tolist()
    by_arc = [set(items[start:end]) for start, end in pairwise([*starts, len(items)])]
    least, most = (sum(pick(pieces)[0] for pieces in by_arc) for pick in (min, max))
    shift = ((most - least) // max(1, MAX_CELLS // (sum(map(len, by_arc)) + 1))).bit_length()
    width = ((most - least) >> shift) + 1
    table = np.full((len(by_arc) + 1, width), -1)
    table[-1] = _last_row(graph, corners, max_gap, least + (np.arange(width) << shift), 1 << shift)
    for index in reversed(range(len(by_arc))):
        for cost, gap in by_arc[index]:
            for offset in {cost >> shift, -(-cost >> shift)}:
                start, end = max(0, -offset), min(width, width - offset)
                row = table[index, start:end]
                np.maximum(row, table[index + 1, start + offset : end + offset] - gap, out=row)
    return bound._replace(table=table, least_cost=least, shift=shift)


def _last_row(
    graph: PairedGraph, corners: tuple[Integers, Integers], max_gap: int, costs: Integers, width: int
) -> Integers:
    """For each range of `width` costs, starting at `costs`, the largest gap of a wanted plan; -1 if none."""
    count = np.searchsorted(-corners[1], -costs, "right")
    spent = graph.cost_weight * (costs + width - 1)
    largest = max_gap - (max_gap - spent) % graph.total_weight if width == 1 else max_gap
    return np.where(count > 0, np.minimum(largest, graph.total_weight * corners[0][count - 1] + spent), -1)


@inner_kernel
def allows(bound: KnapsackBound, index: int, flow: int, cost: int, gap: int) -> bool:
    """Whether arc `index` may have `flow`, after arcs that add this cost and gap."""
    item = bound.items[bound.origin[index] + flow]
    return gap + item.gap <= bound.table[index + 1, (cost + item.cost - bound.least_cost) >> bound.shift]


@noalloc_kernel
def _fill_items(graph: PairedGraph, origin: Integers, items: np.ndarray) -> None:
    """Give each flow its cost, and the least gap in its piece. That is infinite if it breaks a minimum."""
    for index in range(len(origin)):
        arc, base = graph.arcs[index], base_reduced_cost(graph, index)
        for sign in (1, -1):
            cost, gap, piece_gap = 0, 0, 0
            for flow in range(arc.flow + sign, arc.upper + 1 if sign > 0 else arc.lower - 1, sign):
                step = arc.step + flow - (sign > 0)
                cost += sign * graph.step_cost[step]
                gap += sign * (base + graph.cost_weight * graph.step_cost[step])
                piece_gap = gap if graph.is_breakpoint[step] else piece_gap
                items[origin[index] + flow].cost, items[origin[index] + flow].gap = cost, piece_gap
        for flow in range(max(1, arc.lower), min(arc.min_if_open, arc.upper + 1)):
            items[origin[index] + flow].gap = INFINITE_COST
