"""What the crash tests run in processes of their own."""

import os
import resource
import signal
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest import mock

import polars as pl

import tasks
from tasks.nightly import Night, ingest_night, publish_night
from tests.instances.nights import day, run_night

WATCHED = tuple(
    str(Path(tasks.__path__[0], name)) for name in ("store", "publish", "nightly.py", "folder.py")
)


def write_plain_report(_, file):
    """The real one has its own tests, and takes longer to make than the rest of a publication."""
    file.write_text(f"<html>{' ' * 200_000}</html>")


def store_and_publish(home, source, plan):
    """A night's writing without its solve: `plan` was solved from `source` in another home."""
    night = ingest_night(Night.begin(home, "campus", plan.run["date"], source=source))
    tables = {
        name: table.with_columns(pl.col("run_id").str.replace(".+", night.run.run_id))
        for name, table in plan.tables.items()
    }
    tables["runs"] = tables["runs"].with_columns(started_at=night.run.started_at)
    with mock.patch("tasks.folder.write_report", write_plain_report):
        return publish_night(night, replace(plan, tables=tables))


def _trace(on_line):
    """Call `on_line` before each line of store and publish, with the line and how often it was reached."""
    visits = Counter()

    def tracer(frame, event, _):
        if not frame.f_code.co_filename.startswith(WATCHED):
            return None
        if event == "line":
            place = _place(frame)
            visits[place] += 1
            on_line(place, visits[place])
        return tracer

    sys.settrace(tracer)


def _place(frame):
    """The watched lines on the stack."""
    lines = []
    while frame:
        if frame.f_code.co_filename.startswith(WATCHED):
            lines.append((Path(frame.f_code.co_filename).name, frame.f_lineno))
        frame = frame.f_back
    return tuple(lines)


def _on_disk(folder):
    """Of scratch, only whether there is any: its files are nothing to a reader or to the next run."""
    state = set()
    for root, folders, files in os.walk(folder):
        if Path(root).name == ".scratch":
            state.add(bool(folders))
            folders.clear()
            continue
        for name in [*files, *folders]:
            facts = Path(root, name).lstat()
            if name not in (".lock", ".scratch"):
                state.add((root, name, facts.st_ino, name in files and (facts.st_size, facts.st_mtime_ns)))
    return state


def find_steps(home, source, plan, answer):
    """Send every line before which the home has just changed; of a loop, the first turn."""
    steps, last = {}, [None]

    def on_line(place, visit):
        if (state := _on_disk(home.root)) != last[0]:
            last[0] = state
            steps.setdefault(place, visit)

    _trace(on_line)
    store_and_publish(home, source, plan)
    sys.settrace(None)
    answer.send(list(steps.items())[1:])


def die_at(home, source, plan, step):
    _trace(lambda *here: here == step and os.kill(os.getpid(), signal.SIGKILL))
    store_and_publish(home, source, plan)


def run_out_of_room(home, source, plan, most_bytes, answer):
    """No file can grow past `most_bytes`, which to a writer is a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    try:
        store_and_publish(home, source, plan)
        answer.send(None)
    except OSError as error:
        answer.send(error.errno)


def run_when_told(home, source, number, start):
    start.wait()
    run_night(home, source, day(number))
