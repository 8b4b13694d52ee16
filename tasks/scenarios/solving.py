"""Solve an input and each of its scenarios, into a folder each."""

import contextlib
import datetime as dt
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from schemas.findings import InvalidInputError
from tasks import steps
from tasks.folder import REPORT, remove_results, replace_results
from tasks.records import RawInput, Results
from tasks.scenarios import BASE, as_previous, changed, scenarios_of
from tasks.store.home import fault_of_name

WRITTEN = ".scenarios.json"
"""Lists the folders of the last comparison, so that a rerun removes their results and no others."""


def solve_scenarios(
    raw: RawInput, flags: Mapping[str, Any], dataset: str, date: dt.date, on_progress: steps.OnProgress
) -> Iterator[tuple[str, Results]]:
    """The base plan, then each scenario's, kept close to it. A scenario's settings win over the flags."""

    def telling(name: str) -> steps.OnProgress:
        return lambda message, done: on_progress(f"{name}: {message}", done)

    scenarios = scenarios_of(raw)
    base = steps.plan(raw, flags, steps.new_run(dataset, date), telling(BASE))
    yield BASE, base
    near = as_previous(base)
    is_replaced = near is not None and not json.loads(base.run["settings"]).get("carry_over")
    for name, change in scenarios.items():
        try:
            variant = changed(raw, flags, {"previous": None} if is_replaced else {}, change)
        except InvalidInputError as error:
            variant = replace(raw, findings=(*error.findings, *raw.findings))
        yield name, steps.plan(variant, {}, steps.new_run(dataset, date), telling(name), near=near)


def write_scenarios(plans: Iterable[tuple[str, Results]], folder: Path) -> dict[str, Results]:
    """Write each plan as it comes. What the last comparison wrote goes once the first is there."""
    written: dict[str, Results] = {}
    for name, results in plans:
        if not written:
            _remove_the_last(folder)
        written[name] = results
        (folder / WRITTEN).write_text(json.dumps(list(written)), encoding="utf-8")
        replace_results(results, folder / name)
    return written


def _remove_the_last(folder: Path) -> None:
    (folder / REPORT).unlink(missing_ok=True)
    try:
        names = json.loads((folder / WRITTEN).read_text("utf-8"))
    except (FileNotFoundError, ValueError):
        return
    for name in names if isinstance(names, list) else ():
        if isinstance(name, str) and not fault_of_name(name) and (folder / name).is_dir():
            remove_results(folder / name)
            with contextlib.suppress(OSError):  # it holds other files too
                (folder / name).rmdir()
