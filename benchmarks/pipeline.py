"""Whole commands, from CSV to Parquet, each in a new process.

`allot solve` runs on campus(n, m, 10) `rank` beside `bare_script.py`, which validates nothing, and both
must give the same sum. Start-up is timed on the shipped example, once compiled. Compilation is the extra
time of a first run with an empty cache. Times are medians of three runs, but a million tasks and
compilation are run once.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.harness import is_short, print_header, print_row
from tasks.examples import EXAMPLES
from tests.instances.campus import campus

ALLOT = [sys.executable, "-m", "allotflow"]
BARE = [sys.executable, str(Path(__file__).with_name("bare_script.py"))]


class Measure(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(command: list, repeats: int, **environment: str) -> Measure:
    runs = [_run([str(word) for word in command], environment) for _ in range(repeats)]
    return Measure(
        statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[0].output
    )


def _run(command: list[str], environment: dict[str, str]) -> Measure:
    started = time.perf_counter()
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, env=os.environ | environment, text=True, **streams)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command} exited with {process.returncode}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Measure(time.perf_counter() - started, megabytes, output)


def write_campus(folder: Path, num_tasks: int, num_units: int) -> None:
    problem = campus(num_tasks, num_units, 10)
    task, unit = pl.format("task-{}", "task"), pl.format("unit-{}", "unit")
    options = {
        "task": problem.option_task,
        "unit": problem.option_unit,
        "dissatisfaction": problem.dissatisfaction,
    }
    pl.DataFrame(options).with_columns(task=task, unit=unit).write_csv(folder / "options.csv")
    steps = np.split(problem.overload_cost, problem.overload_start[1:-1])
    units = {
        "unit": np.arange(num_units),
        "capacity": problem.capacity,
        "max_capacity": problem.max_capacity,
        "overload_cost": ["|".join(map(str, prices)) for prices in steps],
    }
    pl.DataFrame(units).with_columns(unit=unit).write_csv(folder / "units.csv")


def start_up(scratch: Path, short: bool) -> None:
    print_header("Start-up", "command", "once compiled, s", "compiling, s")
    print_row(["allot --help", measure([*ALLOT, "--help"], 3).seconds, ""])
    for name in ["students"] if short else ["students", "tasks", "crew", "agents", "shop"]:
        command = [*ALLOT, "solve", EXAMPLES / name, "--out", scratch / "out"]
        measure(command, 1)
        warm = measure(command, 3).seconds
        compiling = "" if short else measure(command, 1, NUMBA_CACHE_DIR=str(scratch / name)).seconds - warm
        print_row([f"allot solve, example {name}", warm, compiling])


def at_scale(scratch: Path, short: bool) -> None:
    print_header(
        "CSV to Parquet", "tasks", "allot solve, s", "in the solver, s", "MB", "bare script, s", "MB"
    )
    source = scratch / "campus"
    source.mkdir()
    for num_tasks, num_units in [(10_000, 200), (100_000, 1000), (1_000_000, 5000)][: 1 if short else 3]:
        write_campus(source, num_tasks, num_units)
        repeats = 1 if num_tasks > 100_000 else 3
        ours = measure([*ALLOT, "solve", source, "--out", scratch / "out", "--json"], repeats)
        peer = measure([*BARE, source, scratch / "bare.parquet"], repeats)
        run = json.loads(ours.output)
        if (run["status"], run["total"] + run["cost"]) != ("optimal", int(peer.output)):
            raise AssertionError(f"The answers differ at {num_tasks} tasks.")
        print_row([f"{num_tasks:,}", ours.seconds, run["solve_seconds"], ours.megabytes, *peer[:2]])


if __name__ == "__main__":
    is_quick = is_short(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder), is_quick)
        at_scale(Path(folder), is_quick)
