"""Real timetables against the textbook model on HiGHS and on CP-SAT, and a generated university.

The textbook model has a Boolean for each student and section. Its rows are the seats, each student's demand,
each course once and whole, and each set of meetings that overlap. It fills the most requests, and then has
the least total. A peer's clock starts when its model is built. Allotflow's runs from arrays to a plan, with
the first flow and the tie-breaks.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from scipy import optimize, sparse

from benchmarks.harness import PUBLIC_DATA, is_short, peak_megabytes, print_header, print_row, timed
from solvers.flow import FlowProblem, FlowResult, check, solve
from solvers.flow.measures import counts_of
from solvers.flow.rules.base import Rows
from solvers.search import Search, Status
from tasks.kinds import get_kind
from tasks.kinds.flow.model import FlowModel
from tasks.read import from_frames, read_input
from tasks.records import RawInput
from tasks.validate import validate
from tests.instances.university import university

KNOWN = {
    "umass": (2500, 2928),
    "umass-paper": (1448, 0),
    "itc-mary": (20113, 0),
    "itc-purdue": (19577, 0),
    "itc-muni": None,
}
"""The requests filled and the total of the best plan, where another solver has proven them."""

HARD_SECONDS = 30
"""Allotflow's time limit on an instance with no known answer. The peers always get the whole time."""


class Answer(NamedTuple):
    filled: int | None
    total: int | None
    is_proven: bool
    seconds: float

    def __str__(self) -> str:
        if self.filled is None:
            return "no plan"
        total = f" at {self.total:,}" if self.total else ""
        return f"{self.filled:,}{total}" + ("" if self.is_proven else ", unproven")


class Textbook:
    """Minimise cost @ x over Booleans x, with low <= matrix @ x <= high."""

    def __init__(self, problem: FlowProblem) -> None:
        need = problem.person.astype(np.int64) * problem.num_slots + problem.slot
        _, first, copies = np.unique(
            np.where(problem.is_request, need, -1), return_index=True, return_counts=True
        )
        demand = np.zeros(problem.num_tasks, np.int64)  # on the first of a student's like requests
        demand[first] = copies * problem.is_request[first]
        options = np.flatnonzero(((demand > 0) | ~problem.is_request)[problem.option_task])
        task, unit = problem.option_task[options], problem.option_unit[options]
        self.is_request, self.dissatisfaction = problem.is_request[task], problem.dissatisfaction[options]
        asked = task[self.is_request]
        rows = Rows.stacked(
            Rows.grouped(unit, options, high=problem.capacity[unit], clause=0),
            Rows.grouped(asked, options[self.is_request], high=demand[asked], clause=0),
            *(rule.rows(problem, options) for rule in problem.side_rules),
        )
        shape = len(rows.low), len(options)
        matrix = sparse.csr_array((rows.coefficient, (rows.row, options.searchsorted(rows.column))), shape)
        most, least = matrix.maximum(0).sum(axis=1), matrix.minimum(0).sum(axis=1)
        can_bind = (most > rows.high) | (least < rows.low)
        self.matrix, self.low, self.high = matrix[can_bind], rows.low[can_bind], rows.high[can_bind]
        request_worth = int(self.dissatisfaction.max()) * int(demand.sum()) + 1
        self.cost = self.dissatisfaction - request_worth * self.is_request

    def answer(self, is_taken: np.ndarray | None, is_proven: bool, seconds: float) -> Answer:
        if is_taken is None:
            return Answer(None, None, False, seconds)
        return Answer(
            int(self.is_request[is_taken].sum()),
            int(self.dissatisfaction[is_taken].sum()),
            is_proven,
            seconds,
        )


def on_highs(model: Textbook, seconds: float) -> Answer:
    rows = optimize.LinearConstraint(model.matrix, np.where(model.low < 0, -np.inf, model.low), model.high)
    options = {"time_limit": seconds, "mip_rel_gap": 0}
    found, spent = timed(
        lambda: optimize.milp(model.cost, constraints=rows, integrality=1, bounds=(0, 1), options=options)
    )
    return model.answer(None if found.x is None else found.x > 0.5, found.status == 0, spent)


def on_cpsat(model: Textbook, seconds: float) -> Answer:
    cp, solver, add = cp_model.CpModel(), cp_model.CpSolver(), cp_model.LinearExpr.weighted_sum
    takes, matrix = [cp.new_bool_var("") for _ in model.cost], model.matrix
    for row, (low, high) in enumerate(zip(model.low.tolist(), model.high.tolist(), strict=True)):
        entries = slice(*matrix.indptr[row : row + 2])
        left = add([takes[column] for column in matrix.indices[entries]], matrix.data[entries].tolist())
        cp.add(left == high if low == high else left <= high)
    cp.minimize(add(takes, model.cost.tolist()))
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    status, spent = timed(lambda: solver.solve(cp))
    has_plan = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    is_taken = np.array([solver.boolean_value(each) for each in takes]) if has_plan else None
    return model.answer(is_taken, status == cp_model.OPTIMAL, spent)


def build(raw: RawInput, **settings: object) -> FlowModel:
    return get_kind("students").build(validate(raw, settings), None)


def by_allotflow(model: FlowModel, seconds: float) -> tuple[Answer, FlowResult]:
    problem = replace(model.problem)  # with nothing worked out by an earlier solve
    result, spent = timed(lambda: solve(problem, model.goal, Search(seconds)))
    check(problem, model.goal, result)
    filled = int(counts_of(problem, result.plan.option).sum())
    return Answer(filled, result.plan.total, result.status == Status.OPTIMAL, spent), result


def most_filled(model: FlowModel, result: FlowResult) -> int:
    return int(model.problem.num_requests.sum()) - result.least_unfilled


def compare(names: list[str], seconds: float) -> None:
    columns = ("instance", "allotflow", "bound", "s", "HiGHS", "s", "CP-SAT", "s", "ratio")
    print_header(f"Requests filled, and the total where choices differ; at most {seconds} s", *columns)
    for name in names:
        model = build(read_input(PUBLIC_DATA / name))
        own, result = by_allotflow(model, seconds if KNOWN[name] else min(seconds, HARD_SECONDS))
        textbook, bound = Textbook(model.problem), most_filled(model, result)
        peers = on_highs(textbook, seconds), on_cpsat(textbook, seconds)
        for answer in (own, *peers):
            assert (answer.filled or 0) <= bound, name
            assert not answer.is_proven or KNOWN[name] in (None, answer[:2]), name
            assert not (answer.is_proven and own.is_proven) or answer[:2] == own[:2], name
        proofs = [peer.seconds for peer in peers if peer.is_proven]
        ratio = f"{'' if proofs else 'over '}{min(proofs, default=seconds) / own.seconds:.3g}"
        cells = [cell for peer in peers for cell in (peer, peer.seconds)]
        print_row([name, own, f"{bound:,}", own.seconds, *cells, ratio if own.is_proven else "none"])


def fair(seconds: float) -> None:
    print_header(
        f"`umass-paper` with `fair`, at most {seconds} s", "seats", "with nothing", "geometric mean", "s"
    )
    model = build(read_input(PUBLIC_DATA / "umass-paper"), objective="fair")
    own, result = by_allotflow(model, seconds)
    counts = counts_of(model.problem, result.plan.option)
    mean = math.exp(np.log(counts[counts > 0]).mean())
    print_row([own, int((counts == 0).sum()), f"{mean:.5f}", own.seconds])


def generated(num_students: int, seconds: float) -> None:
    columns = ("students", "sections", "requests", "filled", "bound", "gap", "total", "bound", "s", "MB")
    print_header(f"A generated university, at most {seconds} s", *columns)
    model = build(from_frames(university(num_students)), min_demand=0)
    own, result = by_allotflow(model, seconds)
    requests, bound = int(model.problem.num_requests.sum()), most_filled(model, result)
    sizes = [f"{number:,}" for number in (num_students, model.problem.num_units, requests, own.filled, bound)]
    totals = f"{own.total:,}", f"{int(result.bound):,}"
    print_row([*sizes, f"{1 - own.filled / bound:.3%}", *totals, own.seconds, peak_megabytes()])


def main() -> None:
    short = is_short(__doc__)
    by_allotflow(build(from_frames(university(200)), min_demand=0), 5)  # to compile and load
    generated(*((2_000, 3) if short else (50_000, 60)))  # first, so that the peak of memory is its own
    names = [name for name in (["umass-paper"] if short else KNOWN) if (PUBLIC_DATA / name).exists()]
    if names:
        compare(names, 3 if short else 60)
    if "umass-paper" in names:
        fair(10)


if __name__ == "__main__":
    main()
