"""The flow engine against OR-Tools' SimpleMinCostFlow, on the `sum` objective.

Both get the same arrays and are timed from there to a plan, building their networks included and compiling
excluded. The engine's time includes every tie-break (evenness, balance and the lottery); OR-Tools has none.
Their optimal values must be equal, and the engine's plan must pass the check, which is timed
apart. Where students take two courses, OR-Tools gets one node for each student and no groups: the best
model of them that we know. Times are medians over seeds: five at 10,000 tasks, three at 100,000, and
otherwise one. A ratio above 1 means that the engine is faster.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.flow_peer import solve_with_ortools, solve_with_scipy
from benchmarks.harness import is_short, peak_megabytes, print_header, print_row, timed
from solvers.flow import FlowProblem, FlowResult, Goal, check, solve
from solvers.search import Search
from tests.instances import flow_shapes
from tests.instances.campus import campus

KINDS = [(values, paired) for paired in (False, True) for values in ("rank", "wide")]
CHAIN_LIMIT = 10_000
"""OR-Tools takes minutes on longer chains."""

_COMPILE = """
import time
from benchmarks.flow import warm_up
started = time.process_time()
warm_up()
print(time.process_time() - started)
"""


def warm_up() -> None:
    for objective in ("cost", "bottleneck"):
        for values, paired in KINDS:
            run(with_people(campus(3000, 30, 5, values, paired), 1 + paired), objective)


def with_people(problem: FlowProblem, demand: int) -> FlowProblem:
    """Say that each run of `demand` tasks is one student, whose total the tie-breaks then even out."""
    person = np.arange(problem.num_tasks, dtype=np.int32) // demand
    return replace(problem, task_person=person if demand > 1 else None)


def name_of(values: str, paired: bool) -> str:
    return f"{values}, paired" if paired else values


def run(
    problem: FlowProblem, objective: str = "sum", limit: float = 60, break_ties: bool = True
) -> tuple[FlowResult, float, float]:
    """The result, and the seconds of solving and of checking. A copy of the problem has nothing cached."""
    problem, goal = replace(problem), Goal(objective, balance=break_ties, break_ties=break_ties)
    result, seconds = timed(lambda: solve(problem, goal, Search(limit)))
    return result, seconds, timed(lambda: check(problem, goal, result))[1]


def race(problem: FlowProblem, demand: int) -> tuple[float, float, float, float]:
    """The seconds of the engine, the peer, the check, and the engine without tie-breaks."""
    problem = with_people(problem, demand)
    result, seconds, check_seconds = run(problem)
    (value, _), peer_seconds = timed(lambda: solve_with_ortools(problem, demand))
    if value != result.bound:
        raise AssertionError(f"OR-Tools found {value}, and the engine {result.bound}.")
    return seconds, peer_seconds, check_seconds, run(problem, break_ties=False)[1]


def memory(num_tasks: int, num_units: int) -> None:
    """It runs first, since a process only knows its highest peak."""
    print_header(f"Peak memory, campus({num_tasks}, {num_units}, 10) wide", "after", "MB")
    problem = campus(num_tasks, num_units, 10, "wide")
    print_row(["making the problem", peak_megabytes()])
    result = solve(problem, Goal(balance=True, break_ties=True))
    print_row(["solving", peak_megabytes()])
    check(problem, Goal(), result)
    print_row(["checking", peak_megabytes()])


def against_ortools(sizes: Iterable[tuple[int, int, int]]) -> None:
    columns = ("tasks", "units", "values", "engine s", "OR-Tools s", "ratio", "no tie-breaks s", "check s")
    print_header("`sum` on campus(tasks, units, 10)", *columns, "bottleneck / sum")
    ratios = []
    for num_tasks, num_units, num_seeds in sizes:
        for values, paired in KINDS:
            problems = (campus(num_tasks, num_units, 10, values, paired, seed) for seed in range(num_seeds))
            trials = [(*race(p, 1 + paired), run(p, "bottleneck", break_ties=False)[1]) for p in problems]
            ours, peer, checking, bare, bottleneck = np.median(trials, axis=0).tolist()
            ratios.append(peer / ours)
            name = name_of(values, paired)
            print_row([num_tasks, num_units, name, ours, peer, ratios[-1], bare, checking, bottleneck / bare])
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}.")


def hard_shapes(size: int) -> None:
    columns = ("shape", "tasks", "values", "engine s", "OR-Tools s", "ratio", "no tie-breaks s")
    print_header("`sum` on hard shapes", *columns)
    for name, shape in flow_shapes.SHAPES.items():
        for values in ("rank",) if shape is flow_shapes.all_ties else ("rank", "wide"):
            problem = shape(min(size, CHAIN_LIMIT) if shape is flow_shapes.long_chains else size, values, 0)
            ours, peer, _, bare = race(problem, 2 if shape is flow_shapes.every_feature else 1)
            print_row([name, problem.num_tasks, values, ours, peer, peer / ours, bare])


def against_scipy(size: int) -> None:
    """SciPy works in floats and gives no prices, so its plan could not be proven."""
    print_header(
        "Dense one-to-one", "tasks", "values", "engine s", "SciPy's linear_sum_assignment s", "ratio"
    )
    for values in ("rank", "wide"):
        problem = flow_shapes.dense_one_to_one(size, values, 0)
        result, ours, _ = run(problem)
        value, peer = timed(partial(solve_with_scipy, problem))
        if value != result.bound:
            raise AssertionError(f"SciPy found {value}, and the engine {result.bound}.")
        print_row([problem.num_tasks, values, ours, peer, peer / ours])


def other_objectives(size: int, leximin_size: int) -> None:
    """`leximin` takes a stage for each level, so `wide` gets a smaller instance."""
    columns = (
        "values",
        "sum",
        "total",
        "cost",
        "3 tiers",
        "no full plan",
        "unfilled",
        "leximin",
        "leximin's tasks",
    )
    print_header(f"Seconds of each objective, {size} tasks", *columns)
    for values, paired in KINDS:
        problem = with_people(campus(size, size // 100, 10, values, paired), 1 + paired)
        seconds = [run(problem, objective)[1] for objective in ("sum", "total", "cost")]
        tiers = replace(problem, tier=np.arange(problem.num_people, dtype=np.int32) % 3)
        crowded = with_people(flow_shapes.too_few_seats(size, values, 0, paired), 1 + paired)
        optional = replace(crowded, min_placed=np.full(problem.num_people, int(paired)))
        seconds += [run(variant)[1] for variant in (tiers, crowded, optional)]
        if values == "wide":
            problem = with_people(campus(leximin_size, leximin_size // 100, 10, values, paired), 1 + paired)
        print_row([name_of(values, paired), *seconds, run(problem, "leximin")[1], problem.num_tasks])


def closures(sizes: Iterable[tuple[int, int]], limit: float) -> None:
    columns = ("tasks", "units", "closed", "status", "sum", "bound", "seconds")
    print_header(f"Units that can close, at most {limit} s", *columns)
    for num_tasks, num_units in sizes:
        problem = flow_shapes.thin_term(num_tasks, num_units)
        result, seconds, _ = run(problem, limit=limit)
        closed = num_units - len(np.unique(problem.option_unit[result.plan.option]))
        value = result.plan.total + result.plan.cost
        print_row([num_tasks, num_units, closed, result.status, value, result.bound, seconds])


def compile_seconds() -> float:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        return float(subprocess.check_output([sys.executable, "-c", _COMPILE], env=environment))


def main() -> None:
    short = is_short(__doc__)
    warm_up()
    if short:
        memory(100_000, 1000)
        against_ortools([(10_000, 200, 3)])
        hard_shapes(4000)
        against_scipy(4000)
        other_objectives(10_000, 1000)
        closures([(600, 40)], 5)
        return
    memory(1_000_000, 5000)
    against_ortools([(10_000, 200, 5), (100_000, 1000, 3), (1_000_000, 5000, 1)])
    hard_shapes(100_000)
    against_scipy(100_000)
    other_objectives(100_000, 10_000)
    closures([(600, 40), (3000, 150), (10_000, 400)], 20)
    print(f"\nCompiling the engine takes {compile_seconds():.1f} s of processor time.")


if __name__ == "__main__":
    main()
