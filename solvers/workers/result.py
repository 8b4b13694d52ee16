"""What the solver of a workers problem returns."""

from dataclasses import dataclass
from typing import Self

from solvers.search import Status
from solvers.workers.problem import Plan


@dataclass(frozen=True, eq=False)
class WorkersResult:
    """A plan and its bound. `OPTIMAL` proves the makespan, and under `bottleneck` the total too."""

    status: Status
    plan: Plan | None = None  # None if infeasible
    bound: int | None = None  # no plan has a smaller makespan
    is_total_proven: bool = False  # no plan that finishes as early has a smaller total
    is_cut_short: bool = False  # by the clock, so that another run may end with another plan
    least_total: int | None = None  # if `max_total` is what no plan can meet: the least that one can

    @classmethod
    def of(cls, plan: Plan, bound: int, is_total_proven: bool = False, is_cut_short: bool = False) -> Self:
        """The result for a plan, which is optimal if its makespan meets the bound."""
        status = Status.OPTIMAL if bound == plan.makespan else Status.FEASIBLE
        return cls(status, plan, bound, is_total_proven, is_cut_short)
