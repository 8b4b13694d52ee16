"""The diagnosis beside the solve that it explains, on campus(100000, 1000, 10).

`solve` is `solvers.flow.solve` for `sum`, from arrays to the best partial plan. `diagnose` is the whole of
`tasks.diagnosis.diagnose`: blocks, 1,000 actions, the cheapest repair, the least max_worst, and the tables
and sentences with their ids. Times are medians over the seeds, after compiling. The target is a ratio of 2
at most. Each run checks that the shortfalls add up to what the partial plan misses, and that a repair exists.
For a full plan the diagnosis is the value of a seat, and the largest is checked by solving with that seat.
The short run is a tenth of the size, where the fixed cost of making the tables weighs more.
"""

from collections.abc import Callable
from dataclasses import replace
from statistics import median

import numpy as np
import polars as pl

from benchmarks.harness import is_short, peak_megabytes, print_header, print_row, timed
from schemas.settings import Settings
from solvers import flow
from solvers.flow.measures import shortfall_of
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import BLOCKED, FlowResult
from solvers.search import Search, Status
from tasks.diagnosis import diagnose
from tasks.kinds import Diagnosis
from tasks.kinds.flow.model import FlowModel
from tasks.words import WORDS
from tests.instances.campus import campus

Twist = Callable[[FlowProblem], FlowProblem]


def fewer_seats(problem: FlowProblem) -> FlowProblem:
    """Three quarters of the seats, overload included, which leaves about 7% of the tasks out."""
    return replace(problem, capacity=problem.capacity * 3 // 4, max_capacity=problem.max_capacity * 3 // 4)


def seats_elsewhere(problem: FlowProblem) -> FlowProblem:
    """As `fewer_seats`, and the last unit is in nobody's list but could take everybody."""
    problem = fewer_seats(problem)
    grown = {name: np.append(getattr(problem, name), value) for name, value in _idle_unit(problem).items()}
    return replace(
        problem, **{name: values.astype(getattr(problem, name).dtype) for name, values in grown.items()}
    )


def _idle_unit(problem: FlowProblem) -> dict[str, int]:
    seats = dict.fromkeys(("capacity", "max_capacity"), problem.num_tasks)
    steps = {"overload_start": problem.overload_start[-1] + 1, "overload_cost": 0}
    return {**seats, **steps, "min_load": 0, "can_close": False, "unit_pool": -1}


def high_minimums(problem: FlowProblem) -> FlowProblem:
    return replace(problem, min_load=problem.capacity * 21 // 20)


def tight(max_worst: int) -> Twist:
    return lambda problem: replace(problem, max_worst=max_worst)


def tight_in_both(problem: FlowProblem) -> FlowProblem:
    """No overload, and the first option is always a good one, so that the seats set the least max_worst."""
    dissatisfaction = problem.dissatisfaction.copy()
    dissatisfaction[problem.option_start[:-1]] = 0
    return replace(problem, dissatisfaction=dissatisfaction, max_capacity=problem.capacity, max_worst=100)


def as_it_is(problem: FlowProblem) -> FlowProblem:
    return problem


NIGHTS: list[tuple[str, str, bool, Twist, dict[str, str]]] = [
    ("too few seats", "rank", False, fewer_seats, {}),
    ("too few seats", "wide", False, fewer_seats, {}),
    ("too few seats", "rank", True, fewer_seats, {}),
    ("too few seats, and none may be added", "rank", False, seats_elsewhere, {"price_seat": "never"}),
    ("minimums too high", "rank", False, high_minimums, {}),
    ("max_worst 0", "rank", False, tight(0), {}),
    ("max_worst 300", "wide", False, tight(300), {}),
    ("max_worst 100, and no seat to spare", "wide", False, tight_in_both, {}),
    ("a full plan: seat values", "rank", False, as_it_is, {}),
    ("a full plan: seat values", "wide", False, as_it_is, {}),
    ("a full plan: seat values", "rank", True, as_it_is, {}),
]


def model_of(problem: FlowProblem, is_paired: bool, settings: dict[str, str]) -> FlowModel:
    def ids(prefix: str, numbers: np.ndarray) -> pl.Series:
        return prefix + pl.Series(numbers).cast(pl.String)

    owner = np.arange(problem.num_tasks, dtype=np.int32) // (2 if is_paired else 1)
    return FlowModel(
        problem=problem,
        goal=Goal(),
        settings=Settings(objective="sum", max_worst=problem.max_worst, **settings),
        words=WORDS["students"],
        scale=1,
        owner=owner,
        task_ids=ids("S", owner),
        task_slots=pl.repeat(None, problem.num_tasks, dtype=pl.String, eager=True),
        unit_ids=ids("C", np.arange(problem.num_units)),
        group_ids=pl.repeat(None, problem.num_groups, dtype=pl.String, eager=True),
        pool_ids=pl.Series([], dtype=pl.String),
    )


def check(problem: FlowProblem, result: FlowResult, diagnosis: Diagnosis) -> int:
    """Gives the shortfall."""
    plan = result.plan
    if result.status == Status.INFEASIBLE:
        shortfall = np.count_nonzero(plan.option == BLOCKED) + shortfall_of(problem, plan.option)
        assert diagnosis.tables["blocking"].unique("block")["shortfall"].sum() == shortfall
        assert diagnosis.tables["repairs"].height
        return shortfall
    values = diagnosis.seat_values["seat_value"]
    seat = np.arange(problem.num_units) == values.arg_max()
    wider = flow.solve(
        replace(problem, capacity=problem.capacity + seat, max_capacity=problem.max_capacity + seat)
    )
    assert plan.total + plan.cost - wider.plan.total - wider.plan.cost == values.max()
    return 0


def measure(model: FlowModel) -> tuple[int, float, float]:
    result, solving = timed(lambda: flow.solve(model.problem))
    diagnosis, diagnosing = timed(lambda: diagnose(model, result, Search()))
    return check(model.problem, result, diagnosis), solving, diagnosing


def main() -> None:
    short = is_short(__doc__)
    size, seeds = ((10_000, 100, 10), 1) if short else ((100_000, 1000, 10), 3)
    columns = ("night", "values", "shortfall", "solve s", "diagnose s", "diagnose / solve")
    print_header(f"Diagnosis of campus{size}", *columns)
    for name, values, is_paired, twist, settings in NIGHTS:
        measure(model_of(twist(campus(2000, 50, 10, values, is_paired)), is_paired, settings))
        problems = (twist(campus(*size, values, is_paired, seed)) for seed in range(seeds))
        runs = [measure(model_of(problem, is_paired, settings)) for problem in problems]
        shortfall, solving, diagnosing = (median(column) for column in zip(*runs, strict=True))
        ratio = median(run[2] / run[1] for run in runs)
        print_row([name, values + ", paired" * is_paired, f"{shortfall:,}", solving, diagnosing, ratio])
    print(f"\nPeak memory: {peak_megabytes():,.0f} MB")


if __name__ == "__main__":
    main()
