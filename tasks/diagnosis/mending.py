"""Repair an input until it solves, and write it to a new folder."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from schemas.findings import InvalidInputError
from solvers.search import CheckError, Status
from tasks import steps
from tasks.diagnosis.repaired import apply_repairs, can_apply
from tasks.diagnosis.writing import write_input
from tasks.kinds import get_kind
from tasks.read import read_input
from tasks.records import Validated
from tasks.validate import validate

MAX_ROUNDS = 3
"""One for the seats and options, one for the limits that then bind, and one to see that it solves."""


@dataclass(frozen=True)
class Mended:
    is_solvable: bool  # if not, nothing was written
    changes: tuple[str, ...]
    notes: tuple[str, ...]  # of the last diagnosis


def refuse_taken(folder: Path) -> None:
    """Only a new or empty folder will do, so no input is ever written over."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InvalidInputError(
            f"{folder} is not empty, and a repair writes over nothing. Name a new folder."
        )


def mend(validated: Validated, folder: Path, on_progress: steps.OnProgress | None = None) -> Mended:
    """What is solved after a repair is the written folder, read afresh. It appears only if it solves."""
    refuse_taken(folder)
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    changes: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder.parent) as scratch:
        for attempt in range(MAX_ROUNDS):
            draft = Path(scratch) / str(attempt)
            draft.mkdir()
            write_input(validated, draft)
            validated = _read_back(draft) if attempt else validated
            solved = steps.solve(_quickest(validated), steps.named_previous(validated), on_progress)
            if (
                get_kind(str(validated.kind)).tabulate(solved.model, solved.solution).status
                != Status.INFEASIBLE
            ):
                _move(draft, folder)
                return Mended(True, changes, notes)
            diagnosis = steps.diagnose(solved, on_progress)
            notes, repairs = diagnosis.notes, diagnosis.tables.get("repairs")
            if repairs is None or not can_apply(validated, repairs):
                break
            changes += tuple(repairs["text"])
            validated = apply_repairs(validated, repairs)
    return Mended(False, changes, notes)


def _quickest(validated: Validated) -> Validated:
    """Whether a flow model has a full plan does not depend on its objective."""
    if validated.kind not in ("tasks", "students"):
        return validated
    return replace(
        validated, settings=validated.settings.model_copy(update={"objective": "sum", "point": None})
    )


def _read_back(folder: Path) -> Validated:
    validated = validate(read_input(folder), {})
    for finding in validated.findings:
        if finding.severity == "error":
            raise CheckError(f"The repaired input is not valid: {finding}")
    return validated


def _move(draft: Path, folder: Path) -> None:
    """An empty folder that exists is filled and not replaced, since somebody may stand in it."""
    if not folder.exists():
        draft.rename(folder)
        return
    for path in sorted(draft.iterdir(), key=lambda path: path.suffix != ".toml"):
        path.rename(folder / path.name)
