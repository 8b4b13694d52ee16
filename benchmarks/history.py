"""A home with a year of nights against a home with one: the next run, and queries on the dashboard.

Each night has 1,000 students with new choices. The year is filled by ingesting each night's own input and
publishing one solved plan under that night's keys, with no report, which nothing here reads. The run is
timed on new input, in the two homes in turn, from reading the files to latest/. It leaves out Prefect and the
start of Python, which cost the same in both. Queries go to a connection that is held open, and also to a new
one. Each figure is a median.
"""

import datetime as dt
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import duckdb
import polars as pl

from benchmarks.harness import is_short, peak_megabytes, print_header, print_row, timed
from tasks.nightly import Night, ingest_night, publish_night
from tasks.records import Results
from tasks.store.home import Home
from tests.instances import nights

STUDENTS, COURSES = 1000, 40
QUERIES = {
    "a night's plan": "SELECT * FROM current_assignments WHERE dataset = 'campus' AND date = '{last}'",
    "a night's loads": "SELECT unit, count(*) FROM current_assignments WHERE date = '{last}' GROUP BY unit",
    "the newest night's loads": """SELECT unit, count(*) FROM current_assignments
        WHERE date = (SELECT max(date) FROM nights) GROUP BY unit""",
    "loads over all nights": "SELECT unit, count(*) FROM current_assignments GROUP BY unit",
}


def fill(home: Home, drop: Path, plan: Results, numbers: range) -> None:
    for number in numbers:
        nights.write_drop(drop, STUDENTS, seed=number, courses=COURSES)
        night = ingest_night(Night.begin(home, "campus", nights.day(number), source=drop))
        keys = {"run_id": pl.lit(night.run.run_id), "date": pl.lit(night.run.date)}
        tables = {
            name: table.with_columns(**keys) if table.height else table for name, table in plan.tables.items()
        }
        tables["runs"] = tables["runs"].with_columns(input_hash=pl.lit(night.run.input_hash))
        publish_night(night, replace(plan, tables=tables))


def medians(works: list[Callable[[], object]], repeats: int) -> list[float]:
    rounds = [[timed(work)[1] for work in works] for _ in range(repeats)]
    return [1000 * statistics.median(times) for times in zip(*rounds, strict=True)]


def ask(dashboard: duckdb.DuckDBPyConnection, query: str) -> int:
    return len(dashboard.execute(query).fetchall())


def connect_and_ask(home: Home, query: str) -> int:
    with duckdb.connect(home.dashboard, read_only=True) as dashboard:
        return ask(dashboard, query)


def print_ratio(work: str, one: float, year: float) -> None:
    print_row([work, one, year, year / one])


def time_queries(homes: list[Home], last: dt.date) -> None:
    for name, pattern in QUERIES.items():
        query = pattern.format(last=last)
        assert len({connect_and_ask(home, query) for home in homes}) == 1, "the homes answer differently"
        print_ratio(
            f"{name}, new connection", *medians([partial(connect_and_ask, h, query) for h in homes], 15)
        )
        held = [duckdb.connect(home.dashboard, read_only=True) for home in homes]
        print_ratio(f"{name}, held connection", *medians([partial(ask, each, query) for each in held], 41))
        for dashboard in held:
            dashboard.close()


def main() -> None:
    count, repeats = (20, 2) if is_short(__doc__) else (365, 5)
    with tempfile.TemporaryDirectory() as scratch:
        drop, homes = Path(scratch, "drop"), [Home.at(Path(scratch, name)) for name in ("one", "year")]
        nights.write_drop(drop, STUDENTS, seed=count - 1, courses=COURSES)
        plan = nights.run_night(homes[0], drop, nights.day(count - 1)).results()
        with mock.patch("tasks.folder.write_report"):
            fill(homes[1], drop, plan, range(count))

        print_header(f"{count} nights in one home", "work", "1 night, ms", f"{count} nights, ms", "ratio")
        time_queries(homes, nights.day(count - 1))
        rounds = []
        for number in range(count, count + repeats):
            nights.write_drop(drop, STUDENTS, seed=number, courses=COURSES)
            rounds.append(medians([partial(nights.run_night, h, drop, nights.day(number)) for h in homes], 1))
        print_ratio("the next run", *map(statistics.median, zip(*rounds, strict=True)))
        nights.check_reconciled(homes[1])
        megabytes = homes[1].warehouse.stat().st_size / 1e6
        print(f"\nThe warehouse holds {megabytes:.1f} MB. Peak memory: {peak_megabytes():,.0f} MB.")


if __name__ == "__main__":
    main()
