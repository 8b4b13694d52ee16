"""What the solver of a workers problem returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from solvers.packing.problem import Plan
from solvers.search import Status


@dataclass(frozen=True, eq=False)
class WorkersResult:
    """A plan and its bound. `OPTIMAL` proves the makespan, and under `bottleneck` the total too.

    With no full plan, `partial` leaves out the fewest tasks and then is the best by the goal. The worker of a
    task that it leaves out is the problem's `num_workers`.
    """

    status: Status
    plan: Plan | None = None  # None if infeasible or undecided
    bound: int | Fraction | None = None  # no plan has a smaller makespan, with any penalty that the goal adds
    is_total_proven: bool = False  # no plan that finishes as early has a smaller total
    is_cut_short: bool = False  # by the clock, so that another run may end with another plan
    least_total: int | None = None  # if `max_total` is what no plan can meet: the least that one was found to
    partial: Plan | None = None

    @classmethod
    def of(
        cls,
        plan: Plan,
        bound: int | Fraction,
        is_total_proven: bool = False,
        is_cut_short: bool = False,
        penalty: int | Fraction = 0,
    ) -> Self:
        """The result for a plan, which is optimal if its makespan and its moves' `penalty` meet the bound."""
        status = Status.OPTIMAL if bound == plan.makespan + penalty else Status.FEASIBLE
        return cls(status, plan, bound, is_total_proven, is_cut_short)
