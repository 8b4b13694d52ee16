"""The kind `workers` against SciPy, HiGHS and CP-SAT, the paper's Table 7, and published optima.

Every result passes the independent checker, and every kernel is compiled before the clock starts.

- `bottleneck`: both sides start from the same matrix. allotflow also finds the least total among the best
  plans, which the peer does not. Times are medians of three seeds. Memory is the peak of a fresh process
  that makes the matrix and solves it.
- Table 7: the paper prints only the parameters, so the instances are drawn again, with the row as the seed.
- `makespan`: one seed, and the same time limit for each solver in turn. Building a peer's model is not
  counted. allotflow uses one core; the peers may use all. No plan may beat another solver's bound.
"""

import csv
import statistics
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.agreement import expect, require_agreement
from benchmarks.harness import PUBLIC_DATA, is_short, peak_megabytes, print_header, print_row, timed
from solvers.search import Search, Status
from solvers.workers import Goal, WorkersProblem, WorkersResult, check, solve
from tests.instances.crew import FAMILIES, crew, graded

EXACT, GREEDY, BOTTLENECK = Goal(), Goal(method="greedy"), Goal("bottleneck")

# Workers, tasks, the first worker's least and greatest time, and the step from worker to worker.
TABLE_7 = (
    *((10, 6, 5, 15, 4), (10, 8, 5, 15, 0), (14, 8, 5, 20, 1), (14, 5, 5, 25, 4), (15, 7, 5, 20, 5)),
    *((14, 6, 5, 20, step) for step in (0, 2, 4, 6)),
    *((12, 8, 5, 20, 4), (14, 6, 5, 20, 7)),
    *((15, 6, 2, 15, step) for step in (0, 2, 4, 6, 8)),
    *((12, 9, 5, 20, step) for step in (0, 4, 6)),
    *((15, 5, 5, 20, step) for step in (0, 5)),
)
CREWS = (
    *((10, 100, family) for family in FAMILIES),
    *((20, 200, family) for family in FAMILIES),
    *((30, 500, family) for family in ("uniform", "wide")),
    *((50, 1000, family) for family in FAMILIES),
)


def solved(times: np.ndarray, goal: Goal = EXACT, limit: float = 60) -> tuple[int, WorkersResult, float]:
    """The makespan, the checked result, and the seconds from the matrix to it."""

    def work() -> tuple[WorkersProblem, WorkersResult]:
        problem = WorkersProblem.from_matrix(times)
        return problem, solve(problem, goal, Search(limit))

    (problem, result), seconds = timed(work)
    check(problem, goal, result)
    assert result.plan is not None
    return result.plan.makespan, result, seconds


def bottleneck_megabytes(num_workers: int, num_tasks: int) -> float:
    solved(crew(num_workers, num_tasks, "wide"), BOTTLENECK)
    return peak_megabytes()


def bottleneck(sizes: list[tuple[int, int]]) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        peaks = list(fresh.map(bottleneck_megabytes, *zip(*sizes, strict=True)))
    from tests.instances.workers_peers import scipy_bottleneck

    print_header("`bottleneck`, `wide`", "workers", "tasks", "allotflow s", "SciPy s", "ratio", "peak MB")
    for size, peak in zip(sizes, peaks, strict=True):
        ours, theirs = [], []
        for seed in range(3):
            times = crew(*size, "wide", seed)
            makespan, result, seconds = solved(times, BOTTLENECK)
            expected, peer_seconds = timed(lambda times=times: scipy_bottleneck(times))
            expect(
                makespan == expected and result.status == Status.OPTIMAL, f"bottleneck {size}, seed {seed}"
            )
            ours.append(seconds)
            theirs.append(peer_seconds)
        own, peer = statistics.median(ours), statistics.median(theirs)
        print_row([*size, own, peer, peer / own, peak])


def table_7() -> None:
    columns = ("row", "workers", "tasks", "lb", "ub", "d", "one task each", "greedy", "exact", "status", "s")
    print_header("Table 7 of Chauvet, Proth and Soumare (1999), drawn again", *columns)
    for row, parameters in enumerate(TABLE_7, 1):
        times = graded(*parameters, seed=row)
        single, greedy = solved(times, BOTTLENECK)[0], solved(times, GREEDY)[0]
        makespan, result, seconds = solved(times)
        expect(makespan <= min(single, greedy), f"row {row} of Table 7")
        print_row([row, *parameters, single, greedy, makespan, result.status.value, seconds])


def crews(instances: tuple[tuple[int, int, str], ...], limit: float) -> None:
    from tests.instances.workers_peers import cp_sat_makespan, highs_makespan

    columns = ("workers", "tasks", "family", "allotflow", "bound", "s", "HiGHS", "bound", "CP-SAT", "bound")
    print_header(f"`makespan` within {limit:g} s", *columns, "ratio to the better peer")
    for instance in instances:
        times = crew(*instance)
        makespan, result, seconds = solved(times, limit=limit)
        peers = [peer(times, limit) for peer in (highs_makespan, cp_sat_makespan)]
        found = [peer.makespan for peer in peers if peer.makespan is not None]
        bound = max(result.bound or 0, *(peer.bound for peer in peers))
        expect(bound <= min([makespan, *found]), f"a plan for {instance} beats a bound")
        cells = [cell for peer in peers for cell in (peer.makespan or "none", peer.bound)]
        ratio = f"{makespan / min(found):.4f}" if found else "none"
        print_row([*instance, makespan, result.bound, seconds, *cells, ratio])


def published(limit: float, most: int | None) -> None:
    folder = PUBLIC_DATA / "fanjul-ruiz"
    if not folder.is_dir():
        return
    columns = ("instance", "workers", "tasks", "optimum", "allotflow", "status", "gap %", "s")
    print_header(f"Fanjul-Peyro and Ruiz (2010) within {limit:g} s", *columns)
    gaps = []
    for row in list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))[:most]:
        numbers = np.array((folder / f"{row['instance']}.txt").read_text().split(), np.int64)
        times = numbers[4:].reshape(numbers[0], numbers[1], 2)[:, :, 1]
        makespan, result, seconds = solved(times, limit=limit)
        optimum = int(row["optimum"])
        expect((result.bound or 0) <= optimum <= makespan, f"the optimum of {row['instance']}")
        gaps.append(100 * (makespan / optimum - 1))
        print_row(
            [row["instance"], *times.shape[::-1], optimum, makespan, result.status.value, gaps[-1], seconds]
        )
    print(f"\nThe mean gap is {statistics.mean(gaps):.3f}%.")


def main() -> None:
    short = is_short(__doc__)
    solved(crew(10, 60, "wide"))
    solved(crew(200, 200, "wide"), BOTTLENECK)
    bottleneck([(500, 200)] if short else [(5000, 2000), (2000, 2000)])
    table_7()
    crews(((10, 100, "uniform"), (20, 200, "wide")) if short else CREWS, 1 if short else 15)
    published(1 if short else 15, 3 if short else None)
    require_agreement()


if __name__ == "__main__":
    main()
