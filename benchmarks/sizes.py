"""Sizes (generalised assignment) against HiGHS and CP-SAT, on published instances.

Each solver has the same time limit in turn, from arrays to plan; building a peer's model is not counted.
The peers get the textbook model, a binary for each pair, with no gap allowed, and may use all cores. Gaps are
to the best known values. Every plan is checked, and none may beat another solver's bound. Without the
published instances, one is generated.
"""

import csv
import math
import statistics
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.agreement import expect, require_agreement
from benchmarks.harness import PUBLIC_DATA, is_short, print_header, print_row, timed
from solvers import flow
from solvers.search import Search
from tests.instances.sizes import Instance, as_problem, read_instance, tight_instance


class Answer(NamedTuple):
    unit: np.ndarray | None  # of each task; None if no plan was found
    bound: float


def by_allotflow(instance: Instance, seconds: float) -> Answer:
    problem = as_problem(*instance)
    result = flow.solve(problem, flow.Goal(), Search(seconds))
    flow.check(problem, flow.Goal(), result)
    return Answer(
        None if result.status.is_partial else problem.option_unit[result.plan.option], result.bound or 0
    )


def by_highs(instance: Instance, seconds: float) -> Answer:
    cost, size, limit = instance
    once = sparse.kron(sparse.eye_array(len(cost)), np.ones((1, len(limit))))
    load = sparse.kron(np.ones((1, len(cost))), sparse.eye_array(len(limit))).multiply(size.ravel())
    answer = milp(
        cost.ravel(),
        constraints=[LinearConstraint(once, 1, 1), LinearConstraint(load, ub=limit)],
        integrality=1,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    if answer.x is None:
        return Answer(None, 0)
    return Answer(answer.x.reshape(cost.shape).argmax(axis=1), answer.mip_dual_bound)


def by_cp_sat(instance: Instance, seconds: float) -> Answer:
    cost, size, limit = instance
    model = cp_model.CpModel()
    takes = np.array([[model.new_bool_var("") for _ in row] for row in cost])
    for row in takes:
        model.add_exactly_one(row)
    for column, sizes, most in zip(takes.T, size.T, limit.tolist(), strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(list(column), sizes.tolist()) <= most)
    model.minimize(cp_model.LinearExpr.weighted_sum(list(takes.ravel()), cost.ravel().tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, 0)
    unit = np.array([[solver.value(take) for take in row] for row in takes]).argmax(axis=1)
    return Answer(unit, solver.best_objective_bound)


def total_of(instance: Instance, answer: Answer) -> float:
    """The plan's total, or infinity if there is none."""
    if answer.unit is None:
        return math.inf
    cost, size, limit = instance
    tasks = np.arange(len(cost))
    load = np.bincount(answer.unit, size[tasks, answer.unit], len(limit))
    expect(bool((load <= limit).all()), "a plan breaks a limit")
    return int(cost[tasks, answer.unit].sum())


def compare(name: str, instance: Instance, best_known: int | None, limit: float) -> list[float]:
    """Print the instance's row, and return each solver's gap in percent."""
    own, seconds = timed(lambda: by_allotflow(instance, limit))
    answers = [own, by_highs(instance, limit), by_cp_sat(instance, limit)]
    totals = [total_of(instance, answer) for answer in answers]
    bounds = [math.ceil(answer.bound - 1e-6) for answer in answers]  # the peers' are floating point
    best = best_known or min(totals)
    expect(max(bounds) <= min(best, *totals), f"a plan for {name} beats a bound")
    gaps = [100 * (total / best - 1) for total in totals]
    cells = [
        ("none", "") if total == math.inf else (f"{total}{'*' * (total == bound)}", f"{gap:.3f}")
        for total, bound, gap in zip(totals, bounds, gaps, strict=True)
    ]
    print_row([name, *instance[0].shape, best, *cells[0], bounds[0], seconds, *cells[1], *cells[2]])
    return gaps


def main() -> None:
    short, folder = is_short(__doc__), PUBLIC_DATA / "sizes"
    limit = 1 if short else 20
    by_allotflow(tight_instance(5, 60), 5)  # compiles
    columns = ("instance", "tasks", "units", "best known", "allotflow", "gap %", "bound", "s")
    print_header(f"Sizes within {limit} s (* is proven)", *columns, "HiGHS", "gap %", "CP-SAT", "gap %")
    if not folder.is_dir():
        compare("generated", tight_instance(10, 200), None, limit)
    else:
        rows = list(csv.DictReader((folder / "best.csv").read_text().splitlines()))[: 4 if short else None]
        gaps = {
            name: compare(name, read_instance(folder / name), int(row["best_known"]), limit)
            for row in rows
            for name in [row["instance"]]
        }
        large = [gap for name, gap in gaps.items() if not name.startswith("gap")]
        means = [statistics.mean(column) for column in zip(*large, strict=True)]
        print("\nBeyond the `gap` instances, the mean gaps are {:.3f}%, {:.3f}% and {:.3f}%.".format(*means))
    require_agreement()


if __name__ == "__main__":
    main()
