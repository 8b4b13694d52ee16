"""What the workers do. Each function calls the steps of the command line, and leaves its result whole."""

import contextlib
import datetime as dt
import json
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from allotflow.ui.reading import Reading, write_reading
from allotflow.ui.workers import Contact
from allotflow.ui.workspace import Plan, Record, Workspace
from schemas.findings import InputUnavailableError, InvalidInputError
from tasks import steps
from tasks.explain import explain
from tasks.export import HANDOUTS, add_handouts
from tasks.folder import read_previous, read_results, read_validated, write_results
from tasks.infer import Inference, infer, merged
from tasks.infer.writing import as_toml
from tasks.kinds.fronts import nearest_point
from tasks.read.confined import refuse_outside
from tasks.read.inputs import given_config
from tasks.read.secrets import is_address
from tasks.records import RawInput, Results
from tasks.scenarios import changed, changed_config, kept_section
from tasks.scenarios.stack import Stack
from tasks.store.files import flush_tree, move


def read(contact: Contact, workspace: Workspace, record: Record, key: str) -> None:
    contact.tell("Reading the files", None)
    source, answers = record.source or workspace.files, dict[str, Any]()
    for answer in record.answers:
        answers = merged(answers, answer.config)
    try:
        if record.source is None:
            refuse_outside(given_config(source))
        inference = infer(source, answers=answers)
    except (InvalidInputError, InputUnavailableError) as error:
        findings = (error if isinstance(error, InvalidInputError) else InvalidInputError(str(error))).findings
        inference = Inference(RawInput(None, {}, findings=findings), {})
    with _appearing(workspace.reading(key)) as draft:
        write_reading(inference, draft)


def solve(contact: Contact, workspace: Workspace, name: str, plan: Plan) -> None:
    raw = changed(Reading(workspace.reading(plan.reading)).raw(), *plan.configs)
    parent = workspace.results(plan.parent or 0)
    near = read_previous(parent) if plan.stays_close and parent.is_dir() else None

    def at(point: int | None) -> Results:
        run = steps.new_run(name, dt.date.today())
        return steps.plan(raw, {"point": point}, run, contact.tell, near=near, stop=contact.stop)

    results = at(plan.point)
    if plan.follows_point and parent.is_dir() and not contact.stop.is_requested:
        point = nearest_point(results["solutions"], read_results(parent).run)
        results = results if point is None else at(point)
    contact.tell("Writing the results", None)
    with _appearing(workspace.results(plan.number)) as draft:
        write_results(results, draft)


def why_not(contact: Contact, folder: Path, task: str, unit: str | None) -> list[str]:
    return explain(folder, task, unit)


def restack(contact: Contact, reading: Path, function: Callable[..., Stack], *arguments: Any) -> Stack:
    """Call a function of `tasks.scenarios.stack` on a reading's input."""
    return function(Reading(reading).raw(), *arguments)


def handout(contact: Contact, folder: Path, name: str) -> Path:
    """Write a hand-out if the plan lacks it, and give it as one file."""
    for failure in add_handouts(read_results(folder), [name], folder):
        raise InvalidInputError(failure)
    path = folder / HANDOUTS[name].entry
    if path.is_dir() and not (archive := path.with_suffix(".zip")).exists():
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            move(Path(shutil.make_archive(f"{scratch}/all", "zip", path)), archive)
    return path.with_suffix(".zip") if path.is_dir() else path


def config_file(contact: Contact, workspace: Workspace, record: Record, plan: Plan) -> str:
    """The `allot.toml` with which the user's own files give this plan."""
    stored, folder = Reading(workspace.reading(plan.reading)).facts["raw"], workspace.results(plan.number)
    results = read_results(folder)
    config = changed_config({"kind": stored["kind"], **stored["config"]}, *plan.configs)
    if point := json.loads(results.run["settings"]).get("point"):
        config["point"] = point
    is_repeatable = not results.run["previous_run_id"] and results.status in ("optimal", "infeasible")
    if not is_repeatable and steps.stays_close(read_validated(folder)):
        config["kept"] = kept_section(results)
    config |= {"scenarios": stored["scenarios"]} if stored["scenarios"] else {}
    if record.source:
        config = merged(config, _never_stored(given_config(record.source)))
    return as_toml(config, {f"Change {number}": str(step) for number, step in enumerate(plan.changes, 1)})


def _never_stored(given: dict[str, Any]) -> dict[str, Any]:
    """The parts of an input's own configuration that may hold a password, and so are in no reading."""
    tables = {
        name: {
            key: value
            for key, value in keys.items()
            if key in ("url", "query") or (key == "file" and is_address(str(value)))
        }
        for name, keys in given.get("tables", {}).items()
    }
    own = {
        "tables": {name: keys for name, keys in tables.items() if keys},
        "destinations": given.get("destinations"),
    }
    return {key: value for key, value in own.items() if value}


@contextlib.contextmanager
def _appearing(folder: Path) -> Iterator[Path]:
    """Give an empty folder to fill, which becomes `folder` when the block ends."""
    folder.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder.parent) as scratch:
        (draft := Path(scratch, "draft")).mkdir()
        yield draft
        flush_tree(draft)
        if not folder.exists():  # another app on this home may have been quicker
            move(draft, folder)
