"""Large neighbourhood search: free the promising variables of related owners, and let CP-SAT set them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solvers.arrays import Floats, Integers, Mask
from solvers.flow.integer.exact import solve_exactly
from solvers.flow.integer.program import DEPENDENT, MAX_VALUE, SHARED, Program, value_range
from solvers.flow.integer.relaxation import Relaxation
from solvers.flow.rules.base import UNBOUNDED
from solvers.search import Search

TRIAL_EFFORT = 0.25
"""For one neighbourhood. Its size adapts, so that about half of them are solved within this."""

FIRST_SIZE, LEAST_SIZE, GROWTH = 600, 50, 1.25
"""The number of free variables, and the factor by which it rises after a proof and falls after none."""

SEED_COUNTS = (1, 3, 10, 100)
"""A neighbourhood spreads from so many variables: from one place at a time to all over the plan."""

SIZE_PER_BROKEN_ROW, REPAIR_PATIENCE = 150, 2
"""A repair spreads from a broken row for every so many free variables, and is so many times as patient."""

WIDTHS = (0.25, 0.5, 1, 3, 10)
"""It may use so many unused variables, those of least reduced cost, for each variable that is in use."""

SPREADS = 4
"""The steps through the rows by which owners are related to a seed."""

SIZE_PER_EFFORT = 3e7
"""About the `Program.size` from which a second's neighbourhoods are chosen and cut out."""


class Neighbourhoods:
    """Improves points of a program. Less violation of the rows comes first, and then a lower cost."""

    def __init__(self, program: Program, cost: Integers, search: Search, rng: np.random.Generator) -> None:
        self._program, self._cost, self._search, self._rng = program, cost, search, rng
        self._size = float(FIRST_SIZE)
        matrix = program.matrix
        self._pattern = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
        self._degree = np.maximum(np.diff(program.by_column.indptr), 1)

    def improve(
        self, values: Integers, guide: Relaxation, least: int, effort: float, patience: int
    ) -> Integers:
        """Go on until a solution costs `least`, the effort is spent, or `patience` trials in a row fail.

        The repair of broken rows is not charged to the effort, since half a repair is worth nothing.
        """
        reduced_cost, violation, failures = guide.reduced_cost, self._program.violation(values), 0
        while not self._search.is_over:
            is_broken = violation.any()
            if failures >= patience * (REPAIR_PATIENCE if is_broken else 1):
                break
            if not is_broken and (effort <= 0 or self._cost @ values <= least):
                break
            self._search.on_progress("Seeking a better plan", None)
            found, spent = self._solve(
                values, violation, self._choose(values, violation, guide, reduced_cost)
            )
            failures += 1
            if not is_broken:
                effort -= spent + self._program.size / SIZE_PER_EFFORT
            if found is not None:
                before, values, violation = np.abs(violation).sum(), found, self._program.violation(found)
                failures *= bool(0 < before == np.abs(violation).sum())
        return values

    def _choose(self, values: Integers, violation: Integers, guide: Relaxation, reduced_cost: Floats) -> Mask:
        program, rng = self._program, self._rng
        is_used, is_shared = values > program.lower, program.owner == SHARED
        unused = np.sort(reduced_cost[~is_used])[: int(rng.choice(WIDTHS) * np.count_nonzero(is_used)) + 1]
        is_open = is_used | (reduced_cost <= unused.max(initial=0)) | (guide.values > program.lower)
        is_open |= program.priority == DEPENDENT
        nearness = self._spread(self._seeds(values, violation, guide, reduced_cost, is_open), is_open)
        owner = program.owner + 1
        size = np.bincount(owner, is_open & ~is_shared)
        score = np.bincount(owner, nearness) / np.maximum(size, 1) * rng.lognormal(0, 1, len(size))
        size *= np.bincount(owner, is_open & ~is_used) > 0  # the others have nowhere to go
        order = np.argsort(-score, kind="stable")
        is_chosen = np.zeros(len(size), np.bool_)
        is_chosen[order[np.cumsum(size[order]) - size[order] < self._size]] = True
        is_free = is_open & (is_chosen & (size > 0))[owner] & ~is_shared
        is_touched = (self._pattern @ is_free > 0) | (violation != 0)
        return is_free | (is_shared & (is_touched @ self._pattern > 0))

    def _seeds(
        self, values: Integers, violation: Integers, guide: Relaxation, reduced_cost: Floats, is_open: Mask
    ) -> Floats:
        """Draw some broken rows, or else some of the variables and rows that cost more than the bound."""
        program, lengths = self._program, np.maximum(self._pattern @ is_open, 1)
        of_row, of_variable = (violation != 0).astype(float), np.zeros(len(values))
        count = int(self._size / SIZE_PER_BROKEN_ROW) + 1
        if not violation.any():
            count = self._rng.choice(SEED_COUNTS)
            side = np.where(guide.duals > 0, program.low, program.high)
            spare = np.where(np.abs(side) < UNBOUNDED, np.abs(program.matrix @ values - side), 0)
            of_row = np.abs(guide.duals) * spare
            of_variable = reduced_cost * (values - np.where(reduced_cost > 0, program.lower, program.upper))
        regret = np.append(of_row, of_variable) + np.finfo(float).tiny
        drawn = np.cumsum(regret).searchsorted(self._rng.random(count) * regret.sum())
        seeds = np.bincount(drawn, minlength=len(regret) + 1)[: len(regret)]
        return seeds[len(of_row) :] + (seeds[: len(of_row)] / lengths) @ self._pattern * is_open

    def _spread(self, seeds: Floats, is_open: Mask) -> Floats:
        """How often a short random walk from the seeds, along the rows, meets each open variable."""
        lengths, wave, nearness = np.maximum(self._pattern @ is_open, 1), seeds, seeds.copy()
        for _ in range(SPREADS):
            wave = (self._pattern @ (wave / self._degree) / lengths) @ self._pattern * is_open
            nearness += wave
        return nearness

    def _solve(self, values: Integers, violation: Integers, is_free: Mask) -> tuple[Integers | None, float]:
        """Find a better point that differs only in the free variables, if CP-SAT can."""
        part = self._program.around(values, is_free)
        program, cost, hint = _with_slack(
            part.program, self._cost[part.variables], values[part.variables], violation[part.rows]
        )
        value = int(cost @ hint)
        answer = solve_exactly(program, cost, value, TRIAL_EFFORT, self._search, hint=hint)
        found = value if answer.values is None else int(cost @ answer.values)
        self._size *= GROWTH if answer.bound >= found else 1 / GROWTH
        self._size = min(max(self._size, LEAST_SIZE), len(values))
        if answer.values is None or found == value:
            return None, answer.effort
        return part.expand(answer.values[: len(part.variables)]), answer.effort


def _with_slack(
    program: Program, cost: Integers, values: Integers, violation: Integers
) -> tuple[Program, Integers, Integers]:
    """Let each broken row stay as far off as it is, at a cost that no other change can make up for."""
    broken = np.flatnonzero(violation)
    if not len(broken):
        return program, cost, values
    missed, zeros = np.abs(violation[broken]), np.zeros(len(broken), np.int64)
    least, most = value_range(cost, program)
    penalty = most - least + 1
    if 2 * penalty * (sum(missed.tolist()) + 1) >= MAX_VALUE:
        cost, penalty = np.zeros_like(cost), 1
    entries = -np.sign(violation[broken]), (broken, np.arange(len(broken)))
    elastic = replace(
        program,
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, missed),
        matrix=sparse.hstack(
            [program.matrix, sparse.csr_array(entries, (len(violation), len(broken)))], "csr"
        ),
    )
    return elastic, np.append(cost, zeros + penalty), np.append(values, missed)
