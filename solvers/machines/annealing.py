"""Local search for an on-time order: rounds of simulated annealing on the time warp.

A move trades short runs of jobs between two machines, or moves or swaps jobs on one. No one temperature or
neighbourhood suits all problems, so the rounds take several in turn, and grow longer.
"""

import itertools
from collections.abc import Callable

import numpy as np

from solvers.arrays import Indices, Integers
from solvers.kernel import inline_kernel, kernel
from solvers.machines.sequences import FREE, WARP_AFTER, Sequences, added_warp, replace
from solvers.machines.windows import JobOrder, Steps, Windows

HEAT = (0.02, 0.1, 0.04, 0.2)  # the first temperatures, as shares of the mean work
COLD = 0.003  # the last, at which hardly any worse move is taken...
COLDEST = 0.15  # ...and at this not even a rise of 1, the smallest, so colder is pointless
FOCUS = (30, 10**9, 120)  # how many jobs around each late one a round may move: few, all, more
MOVES_PER_JOB, GROWTH = 150, 1.3  # round k makes MOVES_PER_JOB x k^GROWTH moves, so easy cases end early
POLISH_MOVES_PER_JOB = 100  # fewer, as every node of the exact search pays for them
STEP_COST = 5000  # microseconds between looks at the clock
REACH = 24  # places that a job may move along its own machine, as such a move is evaluated job by job
HOPELESS = 12  # temperatures: a rise above so many has a chance of e^-12, which is not worth a logarithm


def polish(windows: Windows, order: JobOrder, rng: np.random.Generator) -> Steps[JobOrder | None]:
    """Anneal briefly at a low temperature. Return the order if that brings every job on time."""
    sequences = Sequences.of(windows, order)
    yield from _cool(windows, sequences, order.jobs, POLISH_MOVES_PER_JOB * len(order.jobs), HEAT[0], rng)
    return None if sequences.warp else sequences.order()


class LocalSearch:
    """Keeps the order with the least time warp, and tells `on_better` of each new one."""

    def __init__(
        self,
        windows: Windows,
        speed: Integers,
        order: JobOrder,
        rng: np.random.Generator,
        on_better: Callable[[JobOrder], object] = lambda order: None,
    ) -> None:
        self.windows, self.speed, self.rng, self.on_better = windows, speed, rng, on_better
        self.order, self.incumbent = order, Sequences.of(windows, order)
        self.rounds = itertools.count()

    def run(self, num_rounds: int | None = None) -> Steps[JobOrder | None]:
        """Anneal for more rounds, or for ever. Return the order once every job is on time."""
        for turn in itertools.islice(self.rounds, num_rounds):
            focus = self._near_late_jobs(FOCUS[turn % len(FOCUS)])
            sequences = Sequences.of(self.windows, self.order)
            moves = int(len(focus) * MOVES_PER_JOB * (1 + turn) ** GROWTH)
            yield 100 + len(self.order.jobs) / 3
            yield from _cool(self.windows, sequences, focus, moves, HEAT[turn % len(HEAT)], self.rng)
            if sequences.warp <= self.incumbent.warp:
                self.order, self.incumbent = sequences.order(), sequences
                self.on_better(self.order)
            if not self.incumbent.warp:
                return self.order
        return None

    def latest_job(self) -> int:
        """The job with the most time warp."""
        return int(self.incumbent.ends_and_warps()[1].argmax())

    def _near_late_jobs(self, count: int) -> Indices:
        """About `count` jobs for each late one: mostly those that end before it, as they delay it."""
        ends, warps = self.incumbent.ends_and_warps()
        if count >= len(ends) or not warps.any():
            return self.order.jobs
        by_end = np.argsort(ends / self.speed[self.incumbent.machine_of], kind="stable").astype(np.int32)
        late_before = np.append(0, np.cumsum(warps[by_end] > 0))
        rank = np.arange(len(ends))
        first, stop = np.maximum(rank - count // 4, 0), np.minimum(rank + count * 3 // 4, len(ends))
        return by_end[late_before[stop] > late_before[first]]


def _cool(
    windows: Windows, sequences: Sequences, focus: Indices, moves: int, heat: float, rng: np.random.Generator
) -> Steps[None]:
    """Anneal from `heat` down in steps that are short enough to yield between."""
    mean_work = max(1.0, float(windows.work.mean()))
    cold = max(COLDEST, min(COLD * mean_work, sequences.warp / 4))
    move_cost = 0.1 + int(sequences.length.max()) / 1000
    num_steps = 1 + int(moves * move_cost / STEP_COST)
    start = max(cold, heat * mean_work)
    for step in range(num_steps):
        hot, cool = (start * (cold / start) ** (edge / num_steps) for edge in (step, step + 1))
        made = anneal(windows, sequences, focus, moves // num_steps, hot, cool, int(rng.integers(2**31)))
        yield 30 + made * move_cost
        if not sequences.warp:
            return


@kernel
def anneal(
    windows: Windows, sequences: Sequences, focus: Indices, moves: int, hot: float, cold: float, seed: int
) -> int:
    """Move jobs in `focus` while cooling from `hot` to `cold`, until no warp is left. Count the moves."""
    np.random.seed(seed)
    taken, given = np.empty(REACH + 1, np.int32), np.empty(REACH + 1, np.int32)
    job_at, length, sums, machine_of, place_of = sequences
    warp = 0
    for machine in range(len(length)):
        warp += sums[machine, 0, WARP_AFTER]
    temperature, cooling = hot, (cold / hot) ** (1 / moves)
    for move in range(moves):
        if warp == 0:
            return move
        temperature *= cooling
        job = focus[_draw(len(focus))]
        home, first = machine_of[job], place_of[job]
        away = _draw(len(length)) if move % 2 else machine_of[_draw(len(machine_of))]
        place = _place_in_window(windows, sums, away, length[away], job)
        if away == home:
            first, stop = _reorder(job_at, home, first, min(place, length[home] - 1), taken)
            count, rise = stop - first, 0
        else:
            stop = min(first + 1 + _draw(5) // 3, length[home])  # give 1 or 2 jobs
            count = min((_draw(8) + 2) // 3, length[away] - place)  # take 0 to 3
            _copy(job_at, home, first, stop - first, given)
            _copy(job_at, away, place, count, taken)
            rise = added_warp(windows, sums, away, place, place + count, given, stop - first)
        rise += added_warp(windows, sums, home, first, stop, taken, count)
        if rise <= 0 or (rise < HOPELESS * temperature and rise < -temperature * np.log(np.random.random())):
            warp += rise
            replace(windows, sequences, home, first, stop, taken, count)
            if away != home:
                replace(windows, sequences, away, place, place + count, given, stop - first)
    return moves


@kernel
def _draw(choices: int) -> int:
    return int(np.random.random() * choices)


@inline_kernel
def _place_in_window(windows: Windows, sums: Integers, machine: int, length: int, job: int) -> int:
    """Draw a place, from the last that is free by the job's release to the last by its deadline."""
    first = _last_place_free_by(sums, machine, length, windows.release[machine, job])
    last = _last_place_free_by(sums, machine, length, windows.deadline[machine, job])
    return first + _draw(max(0, last - first) + 1)


@inline_kernel
def _last_place_free_by(sums: Integers, machine: int, length: int, time: int) -> int:
    place, size = 0, length + 1
    while size > 1:
        half = size >> 1
        place += half * (sums[machine, place + half, FREE] <= time)
        size -= half
    return place


@inline_kernel
def _copy(job_at: Indices, machine: int, first: int, count: int, jobs: Indices) -> None:
    for index in range(count):
        jobs[index] = job_at[machine, first + index]


@inline_kernel
def _reorder(job_at: Indices, machine: int, source: int, target: int, jobs: Indices) -> tuple[int, int]:
    """Fill `jobs` with the stretch that changes if a job moves to `target`, or swaps with the one there."""
    target = max(source - REACH, min(target, source + REACH))
    first, stop = min(source, target), max(source, target) + 1
    shift = _draw(2) * (1 if source < target else -1)
    for place in range(first, stop):
        jobs[place - first] = job_at[machine, max(first, min(place + shift, stop - 1))]
    if shift == 0:
        jobs[source - first] = job_at[machine, target]
    jobs[target - first] = job_at[machine, source]
    return first, stop
