"""The network of a flow problem: sources choose arcs into hubs, and links drain the hubs into the sink."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.measures import cost_steps
from solvers.flow.problem import NONE
from solvers.flow.sources import Arcs, Nodes, Sources


class Links(NamedTuple):
    """From groups to units, then from units, a link for each step of cost, then from pools to the sink."""

    tail: Nodes
    head: Nodes
    capacity: Integers
    cost: Integers
    is_minimum: Mask  # the link stands for a minimum load that a partial plan may miss


@dataclass(frozen=True, eq=False)
class Network:
    arcs: Arcs
    links: Links
    inflow: Integers  # of each hub, from flow that is fixed; the sink owes all tasks
    sink: int
    fixed: Indices  # the choices that are made for good, and no longer among the arcs

    @property
    def num_hubs(self) -> int:
        return len(self.inflow)

    @property
    def num_sources(self) -> int:
        return len(self.arcs.supply)


def build_network(
    sources: Sources, arcs: Arcs, min_load: Integers, max_load: Integers, *, is_partial: bool
) -> Network:
    """Minimum loads are fixed flow, as in Hu et al. (2023), or links of their own for a partial plan."""
    problem, sink = sources.problem, sources.sink
    drain = np.where(problem.unit_pool == NONE, sink, problem.num_units + problem.unit_pool)
    inflow = np.zeros(sources.num_hubs, np.int64)
    inflow[sink] = -problem.num_tasks
    # No plan fills a link of this size, so a price never rests on a capacity that was cut.
    plenty = problem.num_tasks + 1
    min_load, max_load = np.minimum(min_load, plenty), np.minimum(max_load, plenty)
    unit, first, last, cost = cost_steps(problem, max_load)
    minimum = min_load[unit]
    parts = [
        _links(np.arange(sink + 1, sources.num_hubs), sources.group_unit, 1),
        _links(unit, drain[unit], last - np.maximum(first, minimum), cost),
        _links(np.arange(problem.num_units, sink), sink, np.minimum(problem.pool_capacity, plenty)),
    ]
    if is_partial:
        parts.insert(1, _links(unit, drain[unit], np.minimum(last, minimum) - first, cost, is_minimum=True))
    else:
        inflow[: problem.num_units] -= min_load
        np.add.at(inflow, drain, min_load)
    links = Links(*map(np.concatenate, zip(*parts, strict=True)))
    return Network(arcs, links, inflow, sink, np.zeros(0, np.int32))


def _links(
    tail: np.ndarray,
    head: np.ndarray | int,
    capacity: np.ndarray | int,
    cost: np.ndarray | int = 0,
    is_minimum: bool = False,
) -> Links:
    """Those of the given links that can carry something."""
    zeros = np.zeros(len(tail), np.int64)
    kept = np.flatnonzero(zeros + capacity > 0)
    return Links(
        tail[kept].astype(np.uint32),
        (zeros + head)[kept].astype(np.uint32),
        (zeros + capacity)[kept],
        (zeros + cost)[kept],
        np.full(len(kept), is_minimum),
    )
