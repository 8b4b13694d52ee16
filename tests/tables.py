"""Small inputs, written as briefly as possible."""

import datetime as dt

import polars as pl

from flows.frames import solve
from tasks import steps
from tasks.examples import EXAMPLES
from tasks.folder import replace_results
from tasks.read import read_input


def table(header, *rows):
    return pl.DataFrame(list(rows), header.split(), orient="row", strict=False, infer_schema_length=None)


def choices(**lists):
    """choices(a="X Y") is the student a, who ranks X first and Y second."""
    rows = [(s, c, rank) for s, courses in lists.items() for rank, c in enumerate(courses.split(), 1)]
    return table("student course rank", *rows)


def courses(**capacity):
    return table("course capacity", *capacity.items())


def units(**capacity):
    return table("unit capacity", *capacity.items())


def places(results):
    """Each task's unit, or None."""
    return dict(results["assignments"].select("task", "unit").iter_rows())


def pairs(results):
    return sorted(results["assignments"].drop_nulls("unit").select("task", "unit").rows())


def errors(results):
    return results["findings"].filter(severity="error")["message"].to_list()


def solve_folder(folder, **settings):
    """`folder` is a path, or the name of a shipped example."""
    run = steps.new_run("test", dt.date(2026, 1, 5))
    return steps.plan(read_input(EXAMPLES / folder), settings, run)


def solve_into(folder, tables, **settings):
    results = solve(tables, **settings)
    replace_results(results, folder)
    return results
