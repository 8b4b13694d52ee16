"""The shop family: jobs whose due dates crowd around the time that all the work takes."""

import numpy as np

from solvers.machines import MachinesProblem


def shop(num_jobs: int, num_machines: int, spread: float, seed: int = 0) -> MachinesProblem:
    """`spread` is R: the range of the due dates, as a share of the total work over the total speed."""
    rng = np.random.default_rng([num_jobs, num_machines, round(10 * spread), seed])
    speed, work = rng.integers(1, 11, num_machines), rng.integers(10, 101, num_jobs)
    horizon = work.sum() / speed.sum()
    due = horizon * (1 + spread * rng.uniform(-0.5, 0.5, num_jobs))
    release = due - rng.uniform(1, 3, num_jobs) * work / speed.max()
    shift = np.maximum(-release, 0)
    return MachinesProblem(
        work, np.floor(release + shift).astype(np.int64), np.ceil(due + shift).astype(np.int64), speed
    )
