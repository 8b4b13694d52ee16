"""Pareto sets, beside the epsilon-constraint method on HiGHS.

The product has its default 60 s and all cores. Its time is the median of five runs on the instance with
seed 0, after compiling, and every set passes the independent checker. The peer solves one integer model for
each point, with a gap of 0: it minimises the total, with cost as a tie-break, then lowers the limit on cost.
Each unit has one integer overload, under a convex cost. The peer is stopped after 150 s, and its points must
be the first of the product's. The ratio compares proven points per second. HiGHS searches on one thread, so
two peers run side by side in two processes, but never beside the product.

The larger instances have no peer, which finds a few points in that time. They show the median and the slowest
of five seeds. Peak memory is that of the product's process.
"""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.harness import PUBLIC_DATA, is_short, peak_megabytes, print_header, print_row, timed
from solvers import flow, pareto
from solvers.flow.problem import FlowProblem, Goal
from solvers.flow.result import FlowResult
from solvers.search import Status
from tests.instances.campus import campus
from tests.instances.tuyttens import Points, published_front, tuyttens

FAMILIES = [("rank", False), ("rank", True), ("wide", False), ("wide", True)]


def epsilon_constraint(problem: FlowProblem, seconds: float) -> tuple[Points, float, bool]:
    """The points that the peer proves, its time, and whether they are all."""
    from scipy.optimize import LinearConstraint, milp

    started, points = time.perf_counter(), []
    rules, bounds, is_integer, total, cost = _integer_model(problem)
    limit = float(problem.option_cost.max() * problem.num_tasks + problem.overload_cost.sum())
    while (left := seconds - (time.perf_counter() - started)) > 0:
        answer = milp(
            (limit + 1) * total + cost,
            constraints=[*rules, LinearConstraint(cost, ub=limit)],
            integrality=is_integer,
            bounds=bounds,
            options={"mip_rel_gap": 0, "time_limit": left},
        )
        if answer.status != 0:
            return points, time.perf_counter() - started, answer.status == 2
        points.append((round(total @ answer.x), round(cost @ answer.x)))
        limit = points[-1][1] - 1
    return points, time.perf_counter() - started, False


def _integer_model(problem: FlowProblem) -> tuple:
    """The variables are the options, then each unit's overload, then the steps that make it up."""
    from scipy.optimize import Bounds, LinearConstraint
    from scipy.sparse import coo_array

    options, units, steps = problem.num_options, problem.num_units, len(problem.overload_cost)

    def rows(owner: np.ndarray, first: int = 0) -> coo_array:
        """A row for each owner, which adds up its variables."""
        owned = np.flatnonzero(owner >= 0)
        shape = int(owner.max()) + 1, options + units + steps
        return coo_array((np.ones(len(owned)), (owner[owned], first + owned)), shape)

    overload = rows(np.arange(units), options)
    step_unit = np.repeat(np.arange(units), np.diff(problem.overload_start))
    rules = [
        LinearConstraint(rows(problem.option_task), 1, 1),
        LinearConstraint(rows(problem.option_unit) - overload, ub=problem.capacity),
        LinearConstraint(overload - rows(step_unit, options + units), 0, 0),
    ]
    if problem.num_groups:
        rules.append(LinearConstraint(rows(problem.option_group), ub=1))
    upper = np.concatenate([np.ones(options), problem.max_capacity - problem.capacity, np.ones(steps)])
    total = np.append(problem.dissatisfaction, np.zeros(units + steps))
    cost = np.concatenate([problem.option_cost, np.zeros(units), problem.overload_cost])
    return rules, Bounds(0, upper), np.arange(len(upper)) < options + units, total, cost


def run_product(problem: FlowProblem) -> tuple[FlowResult, float]:
    result, seconds = timed(lambda: pareto.solve(problem, Goal("pareto")))
    flow.check(problem, Goal("pareto"), result)
    return result, seconds


def points_of(result: FlowResult) -> Points:
    return [(plan.total, plan.cost) for plan in result.plans if plan.is_proven]


def campus_name(size: tuple[int, int, int], values: str, paired: bool) -> str:
    return f"campus{size} `{values}`" + " `paired`" * paired


def beside_the_peer(instances: dict[str, FlowProblem], repeats: int, peer_seconds: float) -> None:
    runs = [[run_product(problem) for _ in range(repeats)] for problem in instances.values()]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        peers = list(pool.map(epsilon_constraint, instances.values(), [peer_seconds] * len(instances)))
    columns = "instance", "status", "points", "seconds", "peer's points", "peer's seconds", "ratio"
    print_header("Beside epsilon-constraint on HiGHS", *columns)
    for name, results, (peer_points, peer_took, is_whole) in zip(instances, runs, peers, strict=True):
        points, seconds = points_of(results[0][0]), statistics.median(took for _, took in results)
        if peer_points != (points if is_whole else points[: len(peer_points)]):
            raise AssertionError(f"The product and the peer disagree on {name}.")
        ratio = len(points) / seconds / (len(peer_points) / peer_took) if peer_points else "no peer point"
        print_row([name, results[0][0].status, len(points), seconds, len(peer_points), peer_took, ratio])


def alone(name: str, problems: list[FlowProblem], expected: Points | None = None) -> None:
    sizes, times, gaps, complete = [], [], [], 0
    for problem in problems:
        result, seconds = run_product(problem)
        if expected and points_of(result) != expected:
            raise AssertionError(f"The front of {name} is not the published one.")
        sizes.append(len(points_of(result)))
        times.append(seconds)
        gaps.append(result.gap or 0)
        complete += result.status == Status.OPTIMAL
    share, middle = f"{complete} of {len(problems)}", statistics.median_low
    print_row([name, share, middle(sizes), middle(times), max(times), f"{max(gaps):.2%}", peak_megabytes()])


def main() -> None:
    short, has_data = is_short(__doc__), (PUBLIC_DATA / "tuyttens").is_dir()
    small, large = ((120, 10, 4), (600, 30, 6)) if short else ((600, 30, 6), (3000, 100, 8))
    modest, big = (25, 50) if short else (50, 100)
    run_product(campus(600, 30, 6, paired=True))
    instances = {campus_name(small, *family): campus(*small, *family) for family in FAMILIES}
    if has_data:
        instances[f"tuyttens n{modest}"] = tuyttens(PUBLIC_DATA, modest)
    beside_the_peer(instances, 1 if short else 5, 2 if short else 150)
    columns = "instance", "complete", "proven points", "seconds", "slowest", "largest gap", "peak MB"
    print_header("Larger sets, within the default 60 s", *columns)
    if has_data:
        alone(f"tuyttens n{big}", [tuyttens(PUBLIC_DATA, big)], published_front(PUBLIC_DATA, big))
    for family in FAMILIES:
        seeds = range(1 if short else 5)
        alone(campus_name(large, *family), [campus(*large, *family, seed=seed) for seed in seeds])


if __name__ == "__main__":
    main()
