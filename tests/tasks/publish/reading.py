"""Looking at a home as its readers do."""

import duckdb

from tasks.folder import read_results
from tests.instances.nights import long_since_written


def ask(home, query):
    with duckdb.connect(home.dashboard, read_only=True) as dashboard:
        return dashboard.execute(query).fetchall()


def latest_run(home, dataset="campus"):
    return read_results(home.latest / dataset).run["run_id"]


def spoil(folder):
    with (folder / "choices.csv").open("a") as file:
        file.write("S00001,No such course,4\n")
    return long_since_written(folder)


def starve(folder):
    """Leave four seats for twelve students."""
    (folder / "courses.csv").write_text("course,capacity\n" + "".join(f"C0{c},1\n" for c in range(4)))
    return long_since_written(folder)
