"""What a nightly run does in its home, before and after the solve. The warehouse is closed between steps."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from schemas.findings import Finding
from tasks import steps
from tasks.publish.commit import Published, publish, reuse
from tasks.publish.settle import recover
from tasks.read import content_hash
from tasks.records import Previous, Results, RunInfo, Validated
from tasks.settings import resolve_settings, settings_json
from tasks.store.arrival import read_arrived
from tasks.store.drift import drift_warnings
from tasks.store.home import Home, dataset_name
from tasks.store.inputs import Ingest, load_input, save_input, stored_night
from tasks.store.previous import earlier_plan
from tasks.store.warehouse import open_warehouse
from tasks.validate import validate


@dataclass(frozen=True)
class Night:
    """One run's orders. With no `source`, the night is solved again from the warehouse."""

    home: Home
    run: RunInfo
    source: Path | None = None
    config_file: Path | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)
    force: bool = False
    ingest: Ingest | None = None

    @classmethod
    def begin(cls, home: Home, dataset: str, date: dt.date, **orders: Any) -> "Night":
        return cls(home, steps.new_run(dataset_name(dataset), date), **orders)


@dataclass(frozen=True, eq=False)
class Recalled:
    """What history holds for a run: its very answer, or a plan to stay close to, or neither."""

    existing: Published | None
    previous: Previous | None


def ingest_night(night: Night, *, is_last_try: bool = True) -> Night:
    """Finish what a dead run left, then put the input in the warehouse, or find it there."""
    home, run, flags = night.home, night.run, night.flags
    if night.source is None:
        recover(home)
        with open_warehouse(home) as warehouse:
            ingest, stored_flags = stored_night(warehouse, run.dataset, run.date)
        flags = {**stored_flags, **flags}
    else:
        raw = read_arrived(night.source, night.config_file, run.date, is_last_try=is_last_try)
        recover(home)
        ingest = save_input(home, run.dataset, run.date, raw, content_hash(raw))
    return replace(night, run=replace(run, input_hash=ingest.input_hash), flags=flags, ingest=ingest)


def validate_night(night: Night) -> Validated:
    """Validate what the warehouse holds, and compare it with the night before."""
    assert night.ingest is not None
    with open_warehouse(night.home) as warehouse:
        raw = load_input(warehouse, night.ingest)
        warnings = drift_warnings(warehouse, night.ingest)
    validated = validate(raw, night.flags)
    return replace(validated, findings=(*warnings, *validated.findings))


def recall_night(night: Night, validated: Validated) -> Recalled:
    previous = steps.named_previous(validated)
    with open_warehouse(night.home) as warehouse:
        settings, previous_run_id = settings_json(validated), previous.run_id if previous else None
        existing = None if night.force else reuse(night.home, warehouse, night.run, settings, previous_run_id)
        if existing is None and validated.settings.previous is None:
            previous = earlier_plan(night.home, warehouse, night.run, validated)
    return Recalled(existing, previous)


def publish_night(night: Night, results: Results) -> Published:
    ingest_id = night.ingest.ingest_id if night.ingest else None
    return publish(night.home, results, ingest_id, night.flags, force=night.force)


def unavailable_results(night: Night, reason: str) -> Results:
    """The record of a night whose input never came."""
    settings, _ = resolve_settings(None, {}, night.flags)
    return steps.refuse(night.run, Validated(None, settings, {}), [Finding("error", reason)])
