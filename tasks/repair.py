"""Repair an input until it solves, and write it to a new folder as long CSV tables and an `allot.toml`."""

import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl
import tomli_w

from schemas.config import CONFIG_FILE, KEPT
from schemas.findings import InvalidInputError
from schemas.inputs import KINDS
from schemas.inputs.headers import match_headers, plain
from schemas.inputs.tables import ROSTER, Table
from schemas.results import columns_of
from schemas.settings import UNLIMITED, Settings
from solvers.search import CheckError
from tasks import steps
from tasks.clock import DayClock
from tasks.kinds import get_kind
from tasks.read import read_input
from tasks.read.kept import as_section
from tasks.records import ROW, Validated
from tasks.settings import settings_json
from tasks.validate import validate
from tasks.validate.written import as_written

MAX_ROUNDS = 3
"""One for the seats and options, one for the limits that then bind, and one to see that it solves."""

_SPELLING = {"encoding": "utf-8", "separator": ",", "header_row": 1, "decimal": "."}
"""Said outright, so that nothing is guessed from the ids and numbers."""


@dataclass(frozen=True)
class Repaired:
    is_solvable: bool  # if not, nothing was written
    changes: tuple[str, ...]
    notes: tuple[str, ...]  # of the last diagnosis


def refuse_taken(folder: Path) -> None:
    """Refuse any but a new or empty folder, so that no input is ever written over."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InvalidInputError(
            f"{folder} is not empty, and a repair writes over nothing. Name a new folder."
        )


def repair(validated: Validated, folder: Path, on_progress: steps.OnProgress | None = None) -> Repaired:
    """Apply the cheapest repairs, and write the input to `folder` if it then solves, read afresh."""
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
            if not steps.verify(solved).status.is_partial:
                _move(draft, folder)
                return Repaired(True, changes, notes)
            diagnosis = steps.diagnose(solved, on_progress)
            notes, repairs = diagnosis.notes, diagnosis.tables.get("repairs")
            if repairs is None or not can_apply(str(validated.kind), repairs):
                break
            changes += tuple(repairs["text"])
            validated = apply_repairs(validated, repairs)
    return Repaired(False, changes, notes)


def apply_repairs(validated: Validated, repairs: pl.DataFrame) -> Validated:
    """The input with these rows of the table `repairs` made. Columns that no row uses may be left out."""
    repairs = pl.concat([pl.DataFrame(schema=columns_of("repairs")), repairs], how="diagonal_relaxed")
    limits = dict(repairs.filter(change="raise_limit").select("setting", "amount").iter_rows())
    validated = replace(validated, settings=validated.settings.model_copy(update=limits))
    for change, apply in get_kind(str(validated.kind)).repairs.items():
        if (rows := repairs.filter(change=change)).height:
            validated = replace(validated, tables={**validated.tables, **apply(validated, rows)})
    return validated


def can_apply(kind: str, repairs: pl.DataFrame) -> bool:
    """Whether these rows of `repairs` can all be made. Some are only advice, such as to add an agent."""
    known = {"raise_limit", *get_kind(kind).repairs}
    return not repairs.is_empty() and set(repairs["change"]) <= known


def _quickest(validated: Validated) -> Validated:
    objective = get_kind(str(validated.kind)).quickest_objective
    quickest = {"objective": objective, "point": None} if objective else {}
    return replace(validated, settings=validated.settings.model_copy(update=quickest))


def _read_back(folder: Path) -> Validated:
    validated = validate(read_input(folder), {})
    for finding in validated.findings:
        if finding.severity == "error":
            raise CheckError(f"The repaired input is not valid: {finding}")
    return validated


def _move(draft: Path, folder: Path) -> None:
    """Move the draft into place. An empty folder is filled and not replaced: somebody may stand in it."""
    if not folder.exists():
        draft.rename(folder)
        return
    for path in sorted(draft.iterdir(), key=lambda path: path.suffix != ".toml"):
        path.rename(folder / path.name)


def write_input(validated: Validated, folder: Path) -> None:
    """Fill an empty folder. Tables and columns that say nothing are left out."""
    mappings: dict[str, dict[str, Any]] = {}
    has_pools = len(validated.tables.get("pools", ())) > 0
    for name, frame in as_written(validated).items():
        table = KINDS[str(validated.kind)][name]
        if frame.is_empty() and (not table.is_required or _has_own_times(validated, table)):
            continue
        columns = [
            c
            for c in table.columns
            if c in frame and (_says_something(table, frame, c) or (c == "pool" and has_pools))
        ]
        traits = [column for column in frame.columns if column not in table.columns]  # that quotas name
        written = frame.select(_as_text(frame[column]) for column in [*columns, *traits])
        with (folder / f"{name}.csv").open("wb") as file:
            _with_own_columns(validated, table, written).write_csv(file)
        mappings[name] = {"file": f"{name}.csv", **({"layout": "long"} if table.values else {}), **_SPELLING}
        mappings[name] |= {"ignore": traits} if traits else {}
    unit = {"time_unit": clock.unit} if (clock := DayClock.of(validated.tables)).unit else {}
    config = {"kind": validated.kind, **_chosen_settings(validated), **unit, "tables": mappings}
    config |= {KEPT: as_section(validated.kept)} if validated.kept else {}
    (folder / CONFIG_FILE).write_text(tomli_w.dumps(config), encoding="utf-8")


def _with_own_columns(validated: Validated, table: Table, written: pl.DataFrame) -> pl.DataFrame:
    """Give the table of people their names and the like, for the hand-outs; but none that would be a rule."""
    if table.role != "roster" or ROSTER not in validated.tables:
        return written
    roster, key = validated.tables[ROSTER].drop(ROW), table.key[0]
    own = [
        name
        for name in roster.columns[1:]
        if plain(name) not in map(plain, written.columns)
        and match_headers(table, {key: key, name: name}, {key: key}).keys() == {key}
    ]
    return written.join(roster.select(pl.col("task").alias(key), *own), key, "left", maintain_order="left")


def _has_own_times(validated: Validated, table: Table) -> bool:
    """Whether the table is a crew's `times`, and the tasks' own times stand in for it."""
    return table.stand_in == "tasks" and validated.tables["tasks"]["time"].count() > 0


def _says_something(table: Table, frame: pl.DataFrame, name: str) -> bool:
    column, values = table.columns[name], frame[name]
    if column.is_required:
        return True
    if column.stand_in:
        return not values.equals(frame[column.stand_in]) or _says_something(table, frame, "overload_cost")
    return any(value != column.default for value in values.unique().to_list())


def _as_text(values: pl.Series) -> pl.Series:
    def number(value: pl.Expr) -> pl.Expr:
        return value.cast(pl.String).str.strip_suffix(".0")

    if values.dtype.is_integer():
        return values.cast(pl.String).replace(str(UNLIMITED), "unlimited")
    if values.dtype == pl.List:
        return values.list.eval(number(pl.element())).list.join("|")
    return values.to_frame().select(number(pl.first())).to_series() if values.dtype == pl.Float64 else values


def _chosen_settings(validated: Validated) -> dict[str, Any]:
    defaults = {name: field.default for name, field in Settings.model_fields.items()}
    return {
        name: value for name, value in json.loads(settings_json(validated)).items() if value != defaults[name]
    }
