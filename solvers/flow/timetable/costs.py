"""What a criterion charges for each timetable and each seat, and weighted sums of such criteria."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Integers, expand_ranges
from solvers.flow.engine import Engine
from solvers.flow.measures import cost_steps, exact_sum, seat_cost
from solvers.flow.timetable.layout import Layout
from solvers.flow.timetable.records import TimetableCosts
from solvers.flow.weights import Weights

MAX_MAGNITUDE = 2**38
"""The most that a timetable may cost. Scaled, it stays exact in a float and leaves room for multipliers."""


class OutOfRangeError(Exception):
    """The method cannot go on in exact arithmetic. It never leaves this package."""


class Segments:
    """The runs of like seats in each row. The rows are the units, and then the pools."""

    def __init__(self, engine: Engine) -> None:
        problem, size = engine.problem, engine.problem.num_tasks + 1
        least, most = np.minimum(engine.min_load, size - 1), np.minimum(engine.max_load, size - 1)
        unit, _, end, _ = cost_steps(problem, most)
        minimums = np.flatnonzero(least)
        keys = np.unique(np.append(unit * size + end, minimums * size + least[minimums]))
        unit, end, pools = keys // size, keys % size, np.arange(problem.num_pools)
        self.row = np.append(unit, problem.num_units + pools)
        self.end = np.append(end, np.minimum(problem.pool_capacity, size - 1))
        self.seats = self.end - np.where(np.diff(self.row, prepend=-1) == 0, np.roll(self.end, 1), 0)
        self.overload = np.append(seat_cost(problem, unit, end - 1), 0 * pools)
        self.is_minimum = np.append((end <= least[unit]) & (least[unit] > 0), 0 * pools)
        self.shortfall = exact_sum(engine.min_load)  # of the plan that places nobody


@dataclass(frozen=True, eq=False)
class Charges:
    """A criterion, or a weighted sum of several: a plan's timetables, plus its seats, plus a constant."""

    timetable: TimetableCosts
    seat: Integers  # of each seat of each segment, which never falls within a row
    constant: int
    magnitude: int  # no timetable's cost, with its seats, is further from 0

    def __add__(self, other: "Charges") -> "Charges":
        one, two = self.timetable, other.timetable
        timetable = TimetableCosts(
            one.candidate + two.candidate,
            one.by_count + two.by_count,
            one.missing_credit + two.missing_credit,
            np.concatenate([one.by_total, two.by_total]),
        )
        return Charges(
            timetable,
            self.seat + other.seat,
            self.constant + other.constant,
            self.magnitude + other.magnitude,
        )

    def __mul__(self, factor: int) -> "Charges":
        own = self.timetable
        timetable = TimetableCosts(
            own.candidate * factor,
            own.by_count * factor,
            own.missing_credit * factor,
            own.by_total * np.array([1, 1, factor]),
        )
        return Charges(timetable, self.seat * factor, self.constant * factor, self.magnitude * factor)


@dataclass(frozen=True, eq=False)
class StageCharges:
    """A stage's value is `divisor` times its charges, which have no common factor."""

    charges: Charges
    divisor: int = 1
    largest: int = 1  # of what one request or seat can change
    typical: float = 1  # of that


class Charger:
    """Makes the criteria of one layout. A candidate costs its option, less leaving its task out."""

    def __init__(self, layout: Layout, segments: Segments) -> None:
        self.layout, self.segments, self.problem = layout, segments, layout.problem
        requests = self.problem.num_requests[layout.first_person]
        self._placed, self._type = expand_ranges(0 * requests, requests + 1)
        self._open = requests[self._type] - self._placed

    def weighted(self, weights: Weights) -> StageCharges:
        """The criterion of an additive stage. Raises `OutOfRangeError` if its numbers are too large."""
        if self._largest(weights) * self.layout.max_tasks >= 2**60:
            raise OutOfRangeError
        layout, segments, is_whole = self.layout, self.segments, weights.tier is None
        shortfall, types = weights.shortfall * is_whole, layout.arrays.types
        unfilled = np.minimum(self._open, self.problem.max_unfilled[layout.first_person][self._type])
        by_count = weights.unfilled * unfilled + np.maximum(weights.fewer_than - self._placed, 0)
        has_choice = self.problem.max_unfilled[layout.first_person][self._type] > 0
        by_count += weights.blocked * has_choice * (self._open - unfilled)
        by_count += shortfall * layout.num_pins[layout.first_person][self._type]
        taken, left = self._taken(weights, shortfall), self._left(weights)
        seat = (weights.cost * is_whole) * segments.overload - shortfall * segments.is_minimum
        missing_credit = shortfall * bool(types["least_credits"].any())
        return self._criterion(weights.tier, taken, left, by_count, seat, missing_credit, shortfall)

    def tasks_from(self, level: int, tier: int | None) -> StageCharges:
        """The number of a tier's tasks with at least this dissatisfaction."""
        taken = self.problem.dissatisfaction[self.layout.option] >= level
        left = self.layout.left_level(self.layout.tasks, otherwise=-1) >= level
        return self._criterion(tier, taken, left, 0 * self._placed, 0 * self.segments.overload)

    def people_from(self, total: int, tier: int | None) -> StageCharges:
        """The number of a tier's people with at least this personal total."""
        by_total = np.array([[-1 if tier is None else tier, total, 1]])
        costs = TimetableCosts(np.zeros(len(self.layout.option), np.int64), 0 * self._placed, 0, by_total)
        return StageCharges(Charges(costs, 0 * self.segments.overload, 0, 1))

    def _largest(self, weights: Weights) -> int:
        """A bound on what one task adds."""
        problem = self.problem
        level = max(int(values.max(initial=0)) for values in (problem.dissatisfaction, problem.penalty))
        cost = sum(int(values.max(initial=0)) for values in (problem.option_cost, problem.overload_cost))
        counts = weights.moves + weights.blocked + weights.unfilled + weights.rejected + weights.fewer_than
        return weights.total * (level + 1) + weights.cost * (cost + 1) + counts + 2 * weights.shortfall + 1

    def _taken(self, weights: Weights, shortfall: int) -> Integers:
        """What each candidate's option adds."""
        problem, option = self.problem, self.layout.option
        taken = np.zeros(len(option), np.int64)
        for weight, values in (
            (weights.total, problem.dissatisfaction),
            (weights.cost, problem.option_cost),
            (weights.moves, problem.is_move),
            (-shortfall, self.layout.pins_met),
        ):
            if weight:
                taken += weight * values[option].astype(np.int64)
        return taken if weights.level is None else taken + (problem.dissatisfaction[option] == weights.level)

    def _left(self, weights: Weights) -> Integers:
        """What leaving out each of the layout's tasks adds, but for those that may be unfilled."""
        problem, tasks = self.problem, self.layout.tasks
        is_rejected, level = problem.is_rejectable[tasks], self.layout.left_level(tasks)
        left = weights.total * level + weights.moves * problem.was_placed[tasks]
        left += weights.rejected * (is_rejected & problem.is_request[tasks])
        left += weights.blocked * ~(is_rejected | problem.may_be_unfilled[tasks])
        return left if weights.level is None else left + (is_rejected & (level == weights.level))

    def _criterion(
        self,
        tier: int | None,
        taken: np.ndarray,
        left: np.ndarray,
        by_count: Integers,
        seat: Integers,
        missing_credit: int = 0,
        shortfall: int = 0,
    ) -> StageCharges:
        layout, types = self.layout, self.layout.arrays.types
        of_task = np.zeros(self.problem.num_tasks, np.int64)
        of_task[layout.tasks] = left
        candidate, by_count = taken - of_task[layout.task], by_count + layout.sum_by_type(left)[self._type]
        if tier is not None:
            is_own = types["tier"] == tier
            candidate *= np.repeat(is_own, types["end"] - types["first"])
            by_count *= is_own[self._type]
        constant = shortfall * self.segments.shortfall
        count_steps = np.diff(by_count)[self._placed[1:] > 0]
        steps = np.abs(np.concatenate([values[values != 0] for values in (candidate, count_steps, seat)]))
        divisor = 1 if shortfall else int(np.gcd.reduce(np.append(by_count[self._placed == 0], steps))) or 1
        largest = max(int(steps.max(initial=0)) // divisor, missing_credit)
        magnitude = 2 * largest * int(layout.width.max()) + int(by_count.max()) // divisor
        magnitude += missing_credit * int(types["least_credits"].max())
        costs = TimetableCosts(candidate // divisor, by_count // divisor, missing_credit, _NO_TOTALS)
        criterion = StageCharges(
            Charges(costs, seat // divisor, constant, magnitude), divisor, max(largest, 1)
        )
        return (
            replace(criterion, typical=max(1, float(np.median(steps)) / divisor)) if len(steps) else criterion
        )


_NO_TOTALS = np.zeros((0, 3), np.int64)
