"""What the solvers of the flow model return."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from solvers.arrays import Indices, Integers
from solvers.search import Status

REJECTED = -1
"""A task left out at its penalty."""

BLOCKED = -2
"""A task that must be placed and is not, in an infeasible result. It counts in no criterion."""

UNFILLED = -3
"""A request left out beyond its person's `min_placed`. It has no dissatisfaction."""


@dataclass(frozen=True, eq=False)
class Plan:
    """Where each task goes, and the criteria of that."""

    option: Indices  # for each task: its option, REJECTED, BLOCKED or UNFILLED
    worst: int  # 0 if no task counts
    total: int
    cost: int
    is_proven: bool = True  # optimal; in a Pareto set, non-dominated
    is_supported: bool | None = None  # in a Pareto set: best for some weighted sum of the criteria


@dataclass(frozen=True, eq=False)
class Prices:
    """The potentials of one stage: what one more seat is worth in its weights. The sink's is 0."""

    unit: Integers
    pool: Integers
    task: Integers | None = None  # the value of each task's place, where groups hide it or in a cut
    person: Integers | None = None  # of leaving one more request out, where some person has several


@dataclass(frozen=True, eq=False)
class Certificate:
    """A proof of optimality, for the problem without side rules: a unit that can close has no minimum."""

    stages: tuple[Prices, ...]  # for each criterion in turn; in `leximin`, first for each level of the plan
    cut: Prices | None = None  # in `bottleneck`: shows that no plan has a smaller worst
    tier_cuts: tuple[Prices, ...] = ()  # likewise for each tier before the last


TieBreak = Literal["counts", "totals", "balance", "lottery"]
"""What decides between equally good plans, in turn."""


@dataclass(frozen=True)
class TieProof:
    """What is proven of the tie-breaks, among the plans that are as good as the chosen one."""

    unproven: TieBreak | None = None  # the first by which a better plan may exist
    is_swap_free: bool = True  # no two people could swap so that the earlier one gains, at no cost


@dataclass(frozen=True, eq=False)
class FlowResult:
    """One plan, or a Pareto set in rising order of (total, cost), or of (worst, total, cost).

    Without a full plan, the one plan has the fewest blocked tasks, tier by tier, then the least shortfall
    from minimums, and then is the best by `sum`.
    """

    status: Status
    plans: tuple[Plan, ...]
    chosen: int = 0
    bound: Fraction | None = None  # on the objective's first criterion; None for a Pareto set or no full plan
    gap: float | None = None  # relative, at the first open stage; of a Pareto set, the widest open stretch
    least_total: int | None = None  # if `max_total` is what no full plan can meet: the least that one can
    least_cost: int | None = None  # likewise for `max_cost`
    certificate: Certificate | None = None  # None where the proof is a search, not a set of prices
    least_unfilled: int | None = None  # a bound on the number of UNFILLED requests; None if none may be
    ties: TieProof | None = None  # None unless the goal asks to break them

    @property
    def plan(self) -> Plan:
        return self.plans[self.chosen]
