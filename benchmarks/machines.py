"""The (makespan, lateness) front of shop(n, m, R), against CP-SAT.

The sample is fixed by a rule. Up to 30 jobs: n = 10, 20, 30 and m = 2, 4, 6, each with every third R of
0.2 ... 1.6, shifted by one from size to size, so that each R comes once for each n. From 40 to 90 jobs:
each n and m with one R, going round the eight in steps of three. Every instance has seed 0, and 30 s.

The peer runs up to 30 jobs, on two workers. It is an epsilon-constraint loop on the usual model: optional
intervals on a common denominator, a redundant bound on each machine's load, and the last schedule as a hint.
Each point takes two solves, the least makespan and then the least lateness. Every point that it proves must
agree with the product's front. Times leave out compiling. The gap is the most by which some schedule could
beat the front in both criteria, as a share of the time from the first release to the last end.
"""

import math
import statistics
import time
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from ortools.sat.python import cp_model

from benchmarks.agreement import expect, require_agreement
from benchmarks.harness import is_short, peak_megabytes, print_header, print_row, timed
from solvers.machines import Goal, MachinesProblem, MachinesResult, check, solve
from solvers.search import Search, Status
from tests.instances.shop import shop

SPREADS = (0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6)
MACHINES = (2, 4, 6)

Shop = tuple[int, int, float]
Point = tuple[Fraction, Fraction]

SMALL: list[Shop] = [
    (jobs, machines, spread)
    for (row, jobs), (column, machines) in product(enumerate((10, 20, 30)), enumerate(MACHINES))
    for spread in SPREADS[(row + column) % 3 :: 3]
]
LARGE: list[Shop] = [
    (jobs, machines, SPREADS[3 * index % 8])
    for index, (jobs, machines) in enumerate(product(range(40, 100, 10), MACHINES))
]
HUGE: list[Shop] = [(1000, 12, 0.4), (5000, 12, 1.0)]


class Peer:
    def __init__(self, problem: MachinesProblem) -> None:
        work, speeds = problem.work.tolist(), problem.speed.tolist()
        self.scale = scale = math.lcm(*speeds)
        release, due = (problem.release * scale).tolist(), (problem.due * scale).tolist()
        horizon = max(release) + sum(work) * scale // min(speeds)
        self.model = model = cp_model.CpModel()
        self.makespan = model.new_int_var(0, horizon, "makespan")
        self.lateness = model.new_int_var(-max(due), horizon, "lateness")
        starts = [model.new_int_var(earliest, horizon, "") for earliest in release]
        is_on = [[model.new_bool_var("") for _ in work] for _ in speeds]
        lengths = [[amount * scale // speed for amount in work] for speed in speeds]
        for chosen, length in zip(is_on, lengths, strict=True):
            runs = zip(starts, length, chosen, strict=True)
            model.add_no_overlap(model.new_optional_fixed_size_interval_var(*run, "") for run in runs)
            model.add(min(release) + cp_model.LinearExpr.weighted_sum(chosen, length) <= self.makespan)
        for job, start in enumerate(starts):
            chosen = [row[job] for row in is_on]
            end = start + cp_model.LinearExpr.weighted_sum(chosen, [row[job] for row in lengths])
            model.add_exactly_one(chosen)
            model.add(end <= self.makespan)
            model.add(end - due[job] <= self.lateness)

    def front(self, time_limit: float) -> tuple[list[Point], bool]:
        """The points that were proven, and whether they are all."""
        points: list[Point] = []
        solver, until = cp_model.CpSolver(), time.monotonic() + time_limit
        solver.parameters.num_workers = 2

        def minimise(model: cp_model.CpModel, criterion: cp_model.IntVar) -> cp_model.CpSolverStatus:
            model.minimize(criterion)
            solver.parameters.max_time_in_seconds = max(0.001, until - time.monotonic())
            return solver.solve(model)

        while (status := minimise(self.model, self.makespan)) == cp_model.OPTIMAL:
            makespan, second = solver.value(self.makespan), self.model.clone()
            second.add(self.makespan == makespan)
            for index, value in enumerate(solver.response_proto.solution):
                second.add_hint(second.get_int_var_from_proto_index(index), value)
            if minimise(second, self.lateness) != cp_model.OPTIMAL:
                break
            lateness = solver.value(self.lateness)
            points.append((Fraction(makespan, self.scale), Fraction(lateness, self.scale)))
            self.model.add(self.lateness < lateness)
            self.model.add(self.makespan > makespan)
        return points, status == cp_model.INFEASIBLE


@dataclass(frozen=True)
class Run:
    result: MachinesResult
    seconds: float

    @property
    def is_proven(self) -> bool:
        return self.result.status is Status.OPTIMAL

    def cells(self) -> list[object]:
        num_proven = sum(schedule.is_proven for schedule in self.result.plans)
        gap = "proven" if self.is_proven else f"{self.result.gap:.3%}"
        return [len(self.result.plans), num_proven, gap, self.seconds]


def run_product(problem: MachinesProblem, time_limit: float) -> Run:
    result, seconds = timed(lambda: solve(problem, Goal(), Search(time_limit)))
    check(problem, Goal(), result)
    return Run(result, seconds)


def check_agreement(run: Run, peer_points: list[Point], is_peer_complete: bool) -> None:
    points = [(schedule.makespan, schedule.lateness) for schedule in run.result.plans]
    beaten = [p for p, q in product(peer_points, points) if p != q and q[0] <= p[0] and q[1] <= p[1]]
    expected = points if is_peer_complete else points[: len(peer_points)]
    agrees = not beaten and (peer_points == expected or not run.is_proven)
    expect(agrees, f"the front is {points}, and the peer's is {peer_points}")


def against_peer(sample: list[Shop], time_limit: float) -> None:
    columns = ("points", "proven points", "gap", "seconds", "peer's points", "peer's seconds", "ratio")
    print_header(f"Fronts in {time_limit:g} s, against CP-SAT", "n, m, R", *columns)
    num_proven = num_peer_proven = 0
    for size in sample:
        problem = shop(*size)
        run = run_product(problem, time_limit)
        (points, is_complete), seconds = timed(lambda problem=problem: Peer(problem).front(time_limit))
        check_agreement(run, points, is_complete)
        ratio = f"{'' if is_complete else 'over '}{seconds / run.seconds:,.1f}" if run.is_proven else ""
        found = len(points) if is_complete else f"{len(points)}, open"
        print_row([", ".join(map(str, size)), *run.cells(), found, seconds, ratio])
        num_proven, num_peer_proven = num_proven + run.is_proven, num_peer_proven + is_complete
    print(f"\nOf {len(sample)} fronts the product proved {num_proven} and the peer {num_peer_proven}.")


def alone(title: str, sample: list[Shop], time_limit: float) -> None:
    print_header(f"{title}, in {time_limit:g} s", "n, m, R", "points", "proven points", "gap", "seconds")
    gaps = []
    for size in sample:
        run = run_product(shop(*size), time_limit)
        print_row([", ".join(map(str, size)), *run.cells()])
        gaps += [] if run.is_proven else [run.result.gap]
    print(f"\nOf {len(sample)} fronts the product proved {len(sample) - len(gaps)}.", end="")
    print(f" The others' median gap is {statistics.median(gaps):.3%}." if gaps else "")


def main() -> None:
    short = is_short(__doc__)
    solve(shop(20, 4, 0.6))
    solve(shop(*HUGE[0]), search=Search(0.5))
    against_peer(SMALL[::6] if short else SMALL, 2 if short else 30)
    alone("Larger fronts", LARGE[::7] if short else LARGE, 1 if short else 30)
    alone("Thousands of jobs", HUGE[:1] if short else HUGE, 1 if short else 10)
    print(f"\nPeak memory, with the peer: {peak_megabytes():,.0f} MB.")
    require_agreement()


if __name__ == "__main__":
    main()
