"""What the solver of resource dependent assignments returns."""

from dataclasses import dataclass
from fractions import Fraction

from solvers.arrays import Indices
from solvers.search import Status

BLOCKED = -1
"""In place of an agent, for a task that gets none."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Each task's agent and each agent's resource: all or none, but for one. A front's plans share arrays."""

    agent: Indices  # for each task: its agent or BLOCKED
    full: Indices  # the agents that get their max_resource
    partial: tuple[int, Fraction] | None  # the agent that gets some, and how much
    total: Fraction
    cost: Fraction
    is_proven: bool = True  # optimal; on a front, no lower total can be had at its cost
    is_supported: bool | None = None  # on a proven front: best for some positive weights of total and cost


@dataclass(frozen=True, eq=False)
class ResourcesResult:
    """One plan, or the breakpoints of the front from the dearest to the cheapest.

    Between two neighbours the least total is a straight line in the budget. With spare agents or tasks of
    no weight that line can be level. Its dearer end is then dominated, and is listed all the same.

    If there are too few agents, the one plan leaves the heaviest tasks out and is the best by `sum` within
    `max_cost`. If `max_total` cannot be met, the one plan has the least total within `max_cost`.
    """

    status: Status
    plans: tuple[Plan, ...]
    chosen: int = 0
    bound: Fraction | None = None  # on the objective's first criterion; None for a front or no full plan
    gap: float | None = None  # of an unfinished front: the largest share of a total that may yet be saved

    @property
    def plan(self) -> Plan:
        return self.plans[self.chosen]
