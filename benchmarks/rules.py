"""Teams, people kept apart and quotas, against the textbook model on HiGHS and on CP-SAT."""

from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from scipy import optimize, sparse

from benchmarks.harness import is_short, print_header, print_row, timed
from solvers.flow import FlowProblem, Goal, check, solve
from solvers.search import Search
from tests.instances.ruled import term_with_rules

Row = tuple[list[int], list[int], float, float]
"""Options, their coefficients, and the least and the most that they add up to."""


class PeerAnswer(NamedTuple):
    total: int | None
    bound: int | None


def textbook_rows(problem: FlowProblem) -> list[Row]:
    """A Boolean for each choice, and rows for the students, courses, teams, pairs and quotas."""
    together, apart, quotas = problem.side_rules
    choices = [
        {int(problem.option_unit[option]): option for option in range(*problem.option_start[task : task + 2])}
        for task in range(problem.num_tasks)
    ]
    entrants = [np.flatnonzero(problem.option_unit == unit) for unit in range(problem.num_units)]
    rows: list[Row] = [([*own.values()], [1] * len(own), 1, 1) for own in choices]
    rows += [
        (each.tolist(), [1] * len(each), 0, int(seats))
        for each, seats in zip(entrants, problem.capacity, strict=True)
    ]
    for place in np.flatnonzero(np.diff(together.label) == 0):
        one, other = (choices[person] for person in together.person[place : place + 2])
        rows += [([one[unit], other[unit]], [1, -1], 0, 0) for unit in one]
    for first, second in apart.person.reshape(-1, 2):
        one, other = choices[first], choices[second]
        rows += [([one[unit], other[unit]], [1, 1], 0, 1) for unit in one if unit in other]
    for clause, unit in zip(quotas.scope_clause, quotas.scope_unit, strict=True):
        has_trait = quotas.has_trait[problem.option_task[entrants[unit]], quotas.trait[clause]]
        above = has_trait * quotas.out_of[clause] - quotas.amount[clause]
        bounds = (0, np.inf) if quotas.is_minimum[clause] else (-np.inf, 0)
        rows.append((entrants[unit].tolist(), above.tolist(), *bounds))
    return rows


def on_highs(problem: FlowProblem, seconds: float) -> PeerAnswer:
    options, coefficients, low, high = zip(*textbook_rows(problem), strict=True)
    start = np.cumsum([0, *map(len, options)])
    matrix = sparse.csr_array((np.concatenate(coefficients), np.concatenate(options), start), dtype=float)
    found = optimize.milp(
        problem.dissatisfaction,
        constraints=optimize.LinearConstraint(matrix, low, high),
        integrality=1,
        bounds=(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    if found.x is None:
        return PeerAnswer(None, None)
    return PeerAnswer(round(found.fun), int(np.ceil(max(found.mip_dual_bound, 0) - 1e-6)))


def on_cpsat(problem: FlowProblem, seconds: float) -> PeerAnswer:
    model, solver, add = cp_model.CpModel(), cp_model.CpSolver(), cp_model.LinearExpr.weighted_sum
    takes = [model.new_bool_var("") for _ in range(problem.num_options)]
    for options, coefficients, *bounds in textbook_rows(problem):
        low, high = np.clip(bounds, -(2**40), 2**40).astype(np.int64).tolist()
        model.add_linear_constraint(add([takes[option] for option in options], coefficients), low, high)
    model.minimize(add(takes, problem.dissatisfaction.tolist()))
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return PeerAnswer(None, None)
    return PeerAnswer(round(solver.objective_value), round(solver.best_objective_bound))


def compare(cases: list[tuple[int, int, str, int]], seconds: float) -> None:
    columns = ("students", "courses", "values", "seed", "status", "total", "bound", "gap", "seconds")
    print_header(
        f"Teams, pairs and quotas, at most {seconds} s", *columns, "HiGHS", "bound", "CP-SAT", "bound"
    )
    for case in cases:
        problem = term_with_rules(*case)
        result, spent = timed(lambda problem=problem: solve(problem, Goal(), Search(seconds)))
        check(problem, Goal(), result)
        peers = on_highs(problem, seconds), on_cpsat(problem, seconds)
        total = None if result.status.is_partial else result.plan.total
        for peer in peers:
            assert None in (total, peer.total) or (result.bound <= peer.total and peer.bound <= total), case
        gap = None if total is None else f"{result.gap or 0:.2%}"
        cells = [*case, result.status, total, result.bound, gap, spent, *peers[0], *peers[1]]
        print_row("none" if cell is None else cell for cell in cells)


def main() -> None:
    short = is_short(__doc__)
    solve(term_with_rules(400, 16), Goal(), Search(1))  # to compile and load
    if short:
        compare([(500, 20, "rank", 0)], 2)
    else:
        compare([(5000, 200, "rank", 0), (5000, 200, "rank", 1), (5000, 200, "wide", 0)], 20)


if __name__ == "__main__":
    main()
