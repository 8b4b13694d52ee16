"""What one stage of a solve minimises, and the cost that this puts on each arc."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Integers, Mask
from solvers.flow.leaving import Leaving
from solvers.flow.network import ChoiceNetwork
from solvers.flow.problem import NONE, FlowProblem
from solvers.search import TooLargeError

MAX_COST = 2**60
"""The limit on a weighted cost and on a potential. A sum of seven such numbers fits in 64 bits."""


@dataclass(frozen=True)
class Weights:
    """A weighted sum of criteria. All weights are non-negative."""

    total: int = 0
    cost: int = 0
    moves: int = 0
    blocked: int = 0
    shortfall: int = 0
    level: int | None = None  # adds the number of tasks with exactly this dissatisfaction
    unfilled: int = 0  # after `blocked`, in an order of partial plans
    rejected: int = 0  # of requests; followers do not count
    fewer_than: int = 0  # adds, for each person, by how many their placed requests are fewer than this
    tier: int | None = None  # only these people count. Overload and shortfall belong to no tier


class Costs(NamedTuple):
    """The weighted costs of a network's arcs."""

    arc: Integers  # of each choice arc
    seat: Integers  # of each seat arc


def too_large(what: str) -> TooLargeError:
    """Make the error for a number beyond `MAX_COST`."""
    return TooLargeError(
        f"{what} is above the limit of exact arithmetic, {MAX_COST:.3g} in units of the last decimal. "
        "Use smaller numbers, or fewer decimals in them and in cost_weight."
    )


class _Criterion:
    """What each choice adds to one criterion."""

    def __init__(self, of_option: np.ndarray, of_leaving: np.ndarray, may_leave: bool) -> None:
        self.values = np.concatenate([of_option, of_leaving]) if may_leave else of_option

    @cached_property
    def largest(self) -> int:
        return int(self.values.max(initial=0))

    def of(self, choice: Indices) -> np.ndarray:
        return self.values.take(choice)


class Criteria:
    """What each choice and each step of leaving adds to each criterion."""

    def __init__(self, problem: FlowProblem, leaving: Leaving) -> None:
        self._problem, self.leaving, self._may_leave = problem, leaving, bool(leaving.may_leave.any())
        # A blocked or unfilled task has dissatisfaction -1 here, so that it is on no level.
        penalty = np.where(problem.is_rejectable, problem.penalty, -1)
        self.level = _Criterion(problem.dissatisfaction, penalty, self._may_leave)
        self.moves = _Criterion(problem.is_move, problem.was_placed, self._may_leave)
        self._largest_step = int(problem.overload_cost.max(initial=0))

    @cached_property
    def _cost(self) -> _Criterion:
        zeros = np.zeros(self._problem.num_tasks, np.int64)
        return _Criterion(
            self._problem.option_cost, zeros, self._may_leave and bool(self._problem.option_cost.any())
        )

    @cached_property
    def _tier(self) -> _Criterion:
        tier = self._problem.task_tier
        return _Criterion(tier[self._problem.option_task], tier, self._may_leave)

    def level_in(self, tier: int | None) -> _Criterion:
        """As `level`, but -1 for the choices of other tiers."""
        if tier is None:
            return self.level
        level = np.where(self._tier.values == tier, self.level.values, -1)
        return _Criterion(level, level[:0], may_leave=False)

    def is_relevant(self, network: ChoiceNetwork, weights: Weights) -> bool:
        """Whether the weights may tell plans apart. False if it is plain that all have the same value."""
        may_fall_short = weights.shortfall and network.seats.is_minimum.any()
        is_level = weights.level is not None
        return bool(self._counts_leaving(weights) or is_level or may_fall_short or self._largest(weights))

    def _counts_leaving(self, weights: Weights) -> bool:
        return self._may_leave and any(
            (weights.blocked, weights.unfilled, weights.rejected, weights.fewer_than)
        )

    def _largest(self, weights: Weights) -> int:
        """A bound on the weighted cost of any arc."""
        largest = weights.total and weights.total * self.level.largest
        largest += weights.cost and weights.cost * self._cost.largest
        largest += weights.moves and weights.moves * self.moves.largest
        return max(largest, weights.cost * self._largest_step)

    def costs(self, network: ChoiceNetwork, weights: Weights) -> Costs:
        """Compute the weighted cost of every arc. Raises `TooLargeError` beyond `MAX_COST`."""
        if self._largest(weights) > MAX_COST:
            raise too_large("The weighted cost of an option")
        seats, choice = network.seats, network.arcs.choice
        terms = self._terms(choice, weights)
        arc = terms.pop().astype(np.int64, copy=False) if terms else np.zeros(len(choice), np.int64)
        for term in terms:
            arc += term
        if weights.tier is None:
            seat = (
                seats.cost * (weights.cost if self._largest_step else 0)
                - seats.is_minimum * weights.shortfall
            )
        else:
            arc, seat = arc * (self._tier.of(choice) == weights.tier), np.zeros_like(seats.cost)
        if self._counts_leaving(weights):
            of_task, of_step = self._leaving_costs(weights)
            first = self._problem.num_options
            leaves, steps = np.flatnonzero(choice >= first), np.flatnonzero(seats.step != NONE)
            arc[leaves] += of_task[choice[leaves] - first]
            seat[steps] += of_step[seats.step[steps]]
        return Costs(arc, seat)

    def constant(self, weights: Weights) -> int:
        """What `fewer_than` adds to every plan, beyond the costs of its arcs."""
        requests = self._problem.num_requests[self._problem.people_of(weights.tier)]
        return int(np.maximum(weights.fewer_than - requests, 0).sum())

    def _leaving_costs(self, weights: Weights) -> tuple[Integers, Integers]:
        """What the counts of requests charge for leaving each task out, and for the step that it names."""
        problem, leaving = self._problem, self.leaving
        is_own: Mask = problem.in_tier(weights.tier)
        is_rejected, is_optional = problem.is_rejectable, problem.may_be_unfilled
        of_task = weights.rejected * (is_rejected & problem.is_request)
        of_task += weights.blocked * ~(is_rejected | is_optional)
        of_step = np.zeros(problem.num_tasks, np.int64)
        if problem.min_placed is not None:
            of_step += np.where(leaving.is_unfilled, weights.unfilled, weights.blocked * is_optional)
        if weights.fewer_than:
            of_step += leaving.is_free & (leaving.placed_after < weights.fewer_than)
        return (of_task + of_step * ~leaving.has_node) * is_own, of_step * is_own

    def _terms(self, choice: Indices, weights: Weights) -> list[np.ndarray]:
        terms = []
        if weights.total and self.level.largest:
            level = self.level.of(choice)
            terms.append((weights.total, np.maximum(level, 0, out=level) if self._may_leave else level))
        if weights.cost and self._cost.largest:
            terms.append((weights.cost, self._cost.of(choice)))
        if weights.moves and self.moves.largest:
            terms.append((weights.moves, self.moves.of(choice)))
        if weights.level is not None:
            terms.append((1, self.level.of(choice) == weights.level))
        return [values if weight == 1 else values * weight for weight, values in terms]
