"""Why some job must be late, in the user's words."""

import polars as pl

from solvers.machines import MachinesResult
from solvers.machines.result import Overload
from solvers.search import Search
from tasks.kinds import Diagnosis
from tasks.kinds.machines.model import MachinesModel
from tasks.words import amount, count, listing

MOST_NAMED = 12


def diagnose(model: MachinesModel, result: MachinesResult, search: Search) -> Diagnosis:
    """The window and the jobs that prove it go into a note, and all the jobs into `blocking`."""
    if result.overload is None:
        return Diagnosis(notes=(_without_window(model, result),) if result.lateness_bound > 0 else ())
    jobs = model.task_ids.gather(list(result.overload.jobs)).sort()
    text = _explain(model, result.overload, jobs.to_list())
    blocking = pl.DataFrame({"block": 1, "role": "task", "id": jobs, "cause": "window", "text": text})
    return Diagnosis({"blocking": blocking}, notes=(text,))


def _without_window(model: MachinesModel, result: MachinesResult) -> str:
    return (
        f"Some job must be late, by {model.clock.say_length(result.lateness_bound)} or more. No overfull "
        "window of time was found to show it: the search proved that the jobs do not fit as whole pieces."
    )


def _explain(model: MachinesModel, overload: Overload, jobs: list[str]) -> str:
    start, end = model.clock.say_time(overload.start), model.clock.say_time(overload.end)
    needed, available = (
        amount(float(work * model.work_unit)) for work in (overload.needed, overload.available)
    )
    if overload.end < overload.start:
        return f"Job {jobs[0]} must be late: it is due at {end}, before its release at {start}."
    if overload.test == "alone":
        return (
            f"Job {jobs[0]} must be late: it has {needed} of work, and between its release at {start} and "
            f"its due time at {end} even the fastest machine does only {available}."
        )
    who = f"between {start} and {end}, {count(len(jobs), 'job')} ({listing(jobs, MOST_NAMED)})"
    if overload.test == "energy":
        supply = f"all machines together do only {available}"
    else:
        supply = f"with each job on one machine at a time, only {available} can be done for them"
    return (
        f"Some job must be late: {who} need {needed} of work, and {supply}. "
        "Earlier releases, later due dates or a faster machine would ease it."
    )
