"""The input of the resources solver (agents that a divisible resource makes cheaper), and its goal."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, get_args

Exact = int | Fraction

Objective = Literal["sum", "total", "cost", "pareto"]


@dataclass(frozen=True, eq=False)
class ResourcesProblem:
    """Each task needs one agent, and each agent takes at most one task.

    An agent given an amount u of resource, from 0 to `max_resource`, adds weight x (base_cost - rate x u) to
    the total and resource_price x u to the cost. The paper calls these omega, p, b and v.

    Numbers are Python integers or fractions. The order of the tasks and of the agents breaks ties.
    """

    weight: Sequence[Exact]
    base_cost: Sequence[Exact]
    rate: Sequence[Exact]
    max_resource: Sequence[Exact]
    resource_price: Sequence[Exact]

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if not all(isinstance(value, Exact) and value >= 0 for value in values):
                raise ValueError(f"{name} must hold Python integers or fractions, none below 0.")
            if name != "weight" and len(values) != self.num_agents:
                raise ValueError(f"{name} must hold one number for each of the {self.num_agents} agents.")
        for base_cost, rate, most in zip(self.base_cost, self.rate, self.max_resource, strict=True):
            if rate * most > base_cost:
                raise ValueError(f"max_resource x rate is {rate * most}, above the base_cost {base_cost}.")

    @property
    def num_tasks(self) -> int:
        return len(self.weight)

    @property
    def num_agents(self) -> int:
        return len(self.base_cost)


@dataclass(frozen=True)
class Goal:
    """What to minimise, within which limits. Of plans that are equally good, the cheapest wins."""

    objective: Objective = "sum"
    cost_weight: Exact = 1
    max_total: Exact | None = None
    max_cost: Exact | None = None
    point: int | None = None  # which plan of the front to choose, from 0; the best by `sum` if None

    def __post_init__(self) -> None:
        if self.objective not in get_args(Objective):
            raise ValueError(f"objective must be one of {get_args(Objective)}.")
        for name in ("cost_weight", "max_total", "max_cost"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Exact) and value >= 0):
                raise ValueError(f"{name} must be a Python integer or a fraction, not below 0.")
