"""Homes with many nights, made quickly: a few inputs are solved once, and stored under many dates."""

import datetime as dt
import functools
import tempfile
from pathlib import Path

import polars as pl

from tasks import steps
from tasks.folder import write_results
from tasks.infer import infer_input
from tasks.nightly import Night, unavailable_results
from tasks.publish.prune import withdraw
from tasks.publish.reconcile import recover
from tasks.records import Results
from tasks.store.home import Home
from tests.instances.nights import day, write_drop, write_undecided_drop

HOSTILE_NAME = "<img src=x onerror=alert(1)> \"a' & b=1#[*]%2F{{7}}"
HOSTILE_ID = "<script>alert(2)</script>'"


def at(night: int, hour: float) -> dt.datetime:
    return dt.datetime.combine(day(night), dt.time(), dt.UTC) + dt.timedelta(hours=hour)


@functools.cache
def solved(status: str, seed: int = 0, students: int = 12) -> Results:
    """A run with that status. In an infeasible one, the course and the students have hostile ids."""
    if status == "missing":
        return unavailable_results(Night.begin(Home(Path()), "any", day(0)), "drops/any does not exist.")
    with tempfile.TemporaryDirectory() as scratch:
        drop = write_drop(Path(scratch), students, seed)
        if status == "undecided":
            write_undecided_drop(drop)
        elif status == "invalid":
            (drop / "choices.csv").write_text(f"student,course,rank\nAda,C00,1\nBo,C01,{HOSTILE_ID}\n")
        elif status == "infeasible":
            choices = "".join(f"{HOSTILE_ID}{student},{HOSTILE_ID},1\n" for student in range(students))
            (drop / "choices.csv").write_text(f"student,course,rank\n{choices}")
            (drop / "courses.csv").write_text(f"course,capacity\n{HOSTILE_ID},{students - 2}\n")
        results = steps.plan(infer_input(drop), {}, steps.new_run("any", day(0)))
    if status == "feasible":
        return Results(
            {**results.tables, "runs": results["runs"].with_columns(status=pl.lit(status))}, results.inputs
        )
    assert results.status == status, results["findings"]["message"].to_list()
    return results


def store(home: Home, dataset: str, night: int, results: Results, hour: float = 2) -> str:
    """Put a run in results/ as if it had started at that hour, and give its id. `recover` publishes it."""
    run_id = steps.new_run(dataset, day(night)).run_id
    keys = {"run_id": pl.lit(run_id), "dataset": pl.lit(dataset), "date": pl.lit(day(night))}
    tables = {name: table.with_columns(**keys) for name, table in results.tables.items()}
    tables["runs"] = tables["runs"].with_columns(started_at=pl.lit(at(night, hour)))
    folder = home.run_folder(dataset, run_id)
    folder.mkdir(parents=True)
    write_results(Results(tables, results.inputs), folder)
    return run_id


def fill_month(home: Home) -> dict[str, str]:
    """Thirty nights that end with night 29, and a dataset for each way in which a night can end.

    Gives the ids of the runs of `campus` that were replaced and withdrawn.
    """
    odd = {9: "infeasible", 10: "infeasible", 16: "invalid", 19: "missing", 20: "feasible"}
    for night in (night for night in range(30) if night != 23):
        status = odd.get(night, "optimal")
        store(
            home,
            "campus",
            night,
            solved(status) if night in odd else solved(status, night % 5, 12 + night % 5),
        )
    runs = {
        "replaced": store(home, "campus", 27, solved("optimal"), hour=1),
        "withdrawn": store(home, "campus", 28, solved("optimal"), hour=5),
    }
    for night in range(22, 29):
        store(home, "stalled", night, solved("optimal"))
    for night in (3, 10, 17, 24):
        store(home, "weekly", night, solved("optimal"))
    store(home, "one-off", 5, solved("feasible"))
    for dataset, status in [
        ("north", "missing"),
        ("east", "invalid"),
        ("south", "undecided"),
        (HOSTILE_NAME, "infeasible"),
    ]:
        store(home, dataset, 28, solved("optimal"))
        store(home, dataset, 29, solved(status))
    recover(home)
    withdraw(home, runs["withdrawn"])
    return runs
