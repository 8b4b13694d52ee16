"""The bound of the exact search: can the machines cover every job, if each may mix on-time sequences?

Give each job a prize. If the most that each machine can collect adds up to less than all the prizes, no
schedule exists. Column generation looks for such prizes in floating point; the sum is taken in integers.
"""

from enum import Enum, auto

import numpy as np

from solvers.arrays import Floats, Indices, Integers, Mask
from solvers.kernel import kernel
from solvers.machines.effort import Steps
from solvers.machines.pricing import Labels, best_choice, make_labels
from solvers.machines.simplex import FULL, NO_COLUMN, TOLERANCE, Pool, empty_pool, first_basis, optimise
from solvers.machines.slots import Slots

PRIZE_SCALE = 2.0**44
COLUMNS_PER_ROW = 6
SMOOTHING = (0.85, 0.5, 0.0)
"""The weight of the best prizes so far against the duals. The next is tried if one gives no column."""


class Cover(Enum):
    FULL = auto()
    IMPOSSIBLE = auto()
    UNKNOWN = auto()


class Covering:
    """The covering program of one decision problem. Its columns serve every node of the search."""

    def __init__(self, slots: Slots, prize: Floats, rng: np.random.Generator) -> None:
        self.slots, self.rng = slots, rng
        self.num_jobs, self.num_machines = len(prize), len(slots.earliest)
        self.prize = prize / prize.sum()
        self.blame = self.prize.copy()  # the prizes of recent proofs
        self.labels = make_labels(int((slots.earliest <= slots.latest).sum()))
        self.pool = empty_pool(COLUMNS_PER_ROW * (self.num_jobs + self.num_machines), len(slots.job))
        self.basis = first_basis(self.num_jobs, self.num_machines, rng)
        self.round = 0

    def start_from(self, allowed: Mask, machine_of: Indices) -> None:
        """Add a column for each machine that keeps what it can of the jobs which it has in a schedule."""
        for machine in range(self.num_machines):
            prize = (self.prize * np.where(machine_of == machine, PRIZE_SCALE, 2.0**24)).astype(np.int64)
            _, length, _ = best_choice(
                self.slots, allowed, machine, prize, self.labels, self.pool.slots[machine]
            )
            self.pool.length[machine], self.pool.machine[machine] = length, machine
            self.pool.last_used[machine] = 1

    def solve(self, allowed: Mask) -> Steps[Cover]:
        """If a cover is impossible, `prize` shows it. If it is full, `chosen` holds it."""
        rows = len(self.basis.value)
        self.basis = first_basis(self.num_jobs, self.num_machines, self.rng)
        best_share = np.inf
        for _ in range(200 * rows):
            pivots = optimise(self.basis, self.pool, self.slots.job, allowed, rows)
            yield 15 + (pivots + 1) * (rows * rows / 4000 + int(self.pool.length.sum()) / 700)
            self.round += 1
            self.pool.last_used[self.basis.column[self.basis.column != NO_COLUMN]] = self.round + 1
            if self.basis.value[0] >= FULL:
                return Cover.FULL
            if pivots == rows:
                continue
            dual = self.basis.inverse[:, 0].copy()
            for weight in SMOOTHING if best_share < np.inf else (1.0, *SMOOTHING):
                prize = weight * self.prize + (1 - weight) * _shares(dual[: self.num_jobs])
                whole = (prize * PRIZE_SCALE).astype(np.int64)
                collected, is_useful, seen = self._add_columns(allowed, whole, dual)
                yield 30 + seen / 150
                offered = int(whole.sum())
                if collected < offered:
                    self.prize = whole / offered
                    self.blame = 0.9 * self.blame + 0.1 * self.prize
                    return Cover.IMPOSSIBLE
                if offered and collected / offered < best_share:
                    best_share, self.prize = collected / offered, prize
                if is_useful:
                    break
            else:
                break
        return Cover.UNKNOWN

    def _add_columns(self, allowed: Mask, prize: Integers, dual: Floats) -> tuple[int, bool, int]:
        stalest = np.argsort(self.pool.last_used, kind="stable")[: self.num_machines]
        self.pool.last_used[stalest] = self.round
        return _add_columns(self.slots, allowed, prize, dual, self.labels, self.pool, stalest)

    def chosen(self, allowed: Mask) -> list[tuple[float, int, Indices]]:
        """The weight, machine and slots of each column in the cover, from the lightest to the heaviest."""
        columns = []
        for row in np.argsort(self.basis.value, kind="stable"):
            column, weight = self.basis.column[row], self.basis.value[row]
            if column != NO_COLUMN and weight > 1e-6:
                machine, slots = (
                    self.pool.machine[column],
                    self.pool.slots[column, : self.pool.length[column]],
                )
                columns.append((weight, int(machine), slots[allowed[machine, slots]]))
        return columns


def _shares(dual: Floats) -> Floats:
    """Prizes that are not negative and add up to at most 1, whatever rounding has done to the duals."""
    shares = np.fmin(np.fmax(dual, 0), 1)
    return shares / max(1, shares.sum())


@kernel
def _add_columns(
    slots: Slots, allowed: Mask, prize: Integers, dual: Floats, labels: Labels, pool: Pool, columns: Integers
) -> tuple[int, bool, int]:
    """Write each machine's best choice over one of `columns`.

    Returns the prize that they collect, whether any would add to the cover, and the labels seen.
    """
    collected, is_useful, seen = 0, False, 0
    for machine in range(len(columns)):
        column = columns[machine]
        best, length, labels_seen = best_choice(slots, allowed, machine, prize, labels, pool.slots[column])
        pool.length[column], pool.machine[column] = length, machine
        gain = -dual[len(prize) + machine]
        for index in range(length):
            gain += dual[slots.job[pool.slots[column, index]]]
        collected, is_useful, seen = collected + best, is_useful or gain > 2 * TOLERANCE, seen + labels_seen
    return collected, is_useful, seen
