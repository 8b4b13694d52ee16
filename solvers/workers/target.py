"""What a plan must achieve to be better than the best one so far."""

from typing import Literal, NamedTuple

from solvers.workers.problem import Plan

Criterion = Literal["makespan", "total"]


class Target(NamedTuple):
    """Limits on both criteria. The one that is being minimised lies just under the best plan's value."""

    criterion: Criterion
    makespan: int
    total: int | None

    @property
    def value(self) -> int:
        """The limit on the criterion that is being minimised."""
        return int(getattr(self, self.criterion))

    def lowered_to(self, value: int) -> "Target":
        return self._replace(makespan=value) if self.criterion == "makespan" else self._replace(total=value)


def target_to_beat(plan: Plan, criterion: Criterion, max_total: int | None) -> Target:
    if criterion == "makespan":
        return Target(criterion, plan.makespan - 1, max_total)
    return Target(criterion, plan.makespan, plan.total - 1)
