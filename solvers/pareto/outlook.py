"""Whether the arcs still to be decided can lead to a wanted point: a knapsack over their classes.

By the root's prices, a plan's excess is at least the sum of what each arc's class adds to it, and its cost is
exactly the sum of theirs. Leaving out the network makes the arcs independent, so a dynamic program applies.
It steers the search through ties, which reduced lengths alone cannot tell apart.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.arrays import Integers
from solvers.kernel import inner_kernel, noalloc_kernel
from solvers.pareto.residual import FAR, Graph

OUTLAY = np.dtype([("cost", np.int64), ("excess", np.int64)])

MAX_CELLS = 2**19
"""Classes times columns. Beyond this, a column stands for a range of costs."""

BLIND = 62
"""A `shift` that puts every cost in one column."""


class Outlook(NamedTuple):
    origin: Integers  # outlays[origin[a] + f] is what arc a adds with flow f, against its flow at the root
    outlays: np.ndarray
    allowance: Integers  # [a, column]: the most excess that the arcs before a may have, given their cost
    least_cost: int  # the column of a cost is (cost - least_cost) >> shift
    shift: int


def make_outlook(graph: Graph, num_arcs: int) -> Outlook:
    """For the first arcs of a graph at its root. It rules out nothing yet."""
    arcs = graph.arcs[:num_arcs]
    ends = np.cumsum(arcs["upper"] - arcs["lower"] + 1)
    origin, outlays = ends - 1 - arcs["upper"], np.zeros(ends[-1] if num_arcs else 0, OUTLAY)
    _fill_outlays(graph, origin, outlays)
    return Outlook(origin, outlays, np.full((num_arcs + 1, 1), FAR // 2), -FAR, BLIND)


def aim(outlook: Outlook, graph: Graph, corners: tuple[Integers, Integers], slack: int) -> Outlook:
    """The outlook on the plans at or below the corners, and within `slack`."""
    starts = (outlook.origin + graph.arcs["lower"][: len(outlook.origin)]).tolist()
    outlays = outlook.outlays.tolist()
    classes = [set(outlays[start:end]) for start, end in pairwise([*starts, len(outlays)])]
    least, most = (sum(pick(outlays)[0] for outlays in classes) for pick in (min, max))
    shift = ((most - least) // max(1, MAX_CELLS // (sum(map(len, classes)) + 1))).bit_length()
    width = ((most - least) >> shift) + 1
    allowance = np.full((len(classes) + 1, width), -1)
    allowance[-1] = _final_allowance(graph, corners, slack, least + (np.arange(width) << shift), 1 << shift)
    for index in reversed(range(len(classes))):
        for cost, excess in classes[index]:
            for offset in {cost >> shift, -(-cost >> shift)}:
                start, end = max(0, -offset), min(width, width - offset)
                row = allowance[index, start:end]
                np.maximum(row, allowance[index + 1, start + offset : end + offset] - excess, out=row)
    return outlook._replace(allowance=allowance, least_cost=least, shift=shift)


def _final_allowance(
    graph: Graph, corners: tuple[Integers, Integers], slack: int, costs: Integers, width: int
) -> Integers:
    """The greatest excess of a wanted plan whose cost is one of `width` from each of `costs` on."""
    count = np.searchsorted(-corners[1], -costs, "right")
    spent = graph.cost_weight * (costs + width - 1)
    reach = slack - (slack - spent) % graph.total_weight if width == 1 else slack
    return np.where(count > 0, np.minimum(reach, graph.total_weight * corners[0][count - 1] + spent), -1)


@inner_kernel
def is_hopeful(outlook: Outlook, index: int, flow: int, cost: int, excess: int) -> bool:
    """Whether arc `index` may have `flow`, after arcs that add this cost and excess."""
    outlay = outlook.outlays[outlook.origin[index] + flow]
    column = (cost + outlay.cost - outlook.least_cost) >> outlook.shift
    return excess + outlay.excess <= outlook.allowance[index + 1, column]


@noalloc_kernel
def _fill_outlays(graph: Graph, origin: Integers, outlays: np.ndarray) -> None:
    """A class adds the excess of its flow nearest to the root's. One below a quorum adds too much for any."""
    for index in range(len(origin)):
        arc = graph.arcs[index]
        fixed = (
            graph.total_weight * arc.dissatisfaction
            + graph.nodes[arc.tail].price
            - graph.nodes[arc.head].price
        )
        for sign in (1, -1):
            cost, excess, at_border = 0, 0, 0
            for flow in range(arc.flow + sign, arc.upper + 1 if sign > 0 else arc.lower - 1, sign):
                step = arc.step + flow - (sign > 0)
                cost += sign * graph.step_cost[step]
                excess += sign * (fixed + graph.cost_weight * graph.step_cost[step])
                at_border = excess if graph.is_border[step] else at_border
                outlays[origin[index] + flow].cost, outlays[origin[index] + flow].excess = cost, at_border
        for flow in range(max(1, arc.lower), min(arc.quorum, arc.upper + 1)):
            outlays[origin[index] + flow].excess = FAR
