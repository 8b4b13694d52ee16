"""What a nightly run does in its home, before and after the solve. The warehouse is closed between steps."""

import datetime as dt
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from schemas.findings import Finding, InputUnavailableError, InvalidInputError
from schemas.results import NEVER_CURRENT
from tasks import steps
from tasks.folder import read_history, read_previous
from tasks.infer import infer_input
from tasks.publish.commit import Published, is_same_plan, publish, reuse, with_handouts
from tasks.publish.prune import FAR_FUTURE, prune
from tasks.publish.reconcile import read_run, recover
from tasks.read import content_hash, is_incomplete
from tasks.read.destinations import read_destinations
from tasks.records import Destination, Previous, RawInput, Results, RunInfo, Validated
from tasks.settings import resolve_settings, settings_json
from tasks.store.home import Home, dataset_name
from tasks.store.inputs import (
    Ingest,
    drift_warnings,
    load_input,
    save_input,
    stored_destinations,
    stored_night,
)
from tasks.store.warehouse import Warehouse, open_warehouse
from tasks.validate import validate

QUIET_SECONDS = 2.0
"""How long a file must have been left alone. Half a CSV file is a valid table, so only time can tell."""

logger = logging.getLogger("allotflow")


@dataclass(frozen=True)
class Night:
    """What one run was asked to do. With no `source`, the night is solved again from the warehouse."""

    home: Home
    run: RunInfo
    source: Path | str | None = None
    config_file: Path | str | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)
    force: bool = False
    ingest: Ingest | None = None
    destinations: tuple[Destination, ...] = ()  # known once the input is ingested

    @classmethod
    def begin(cls, home: Home, dataset: str, date: dt.date, **fields: Any) -> "Night":
        return cls(home, steps.new_run(dataset_name(dataset), date), **fields)


@dataclass(frozen=True, eq=False)
class Recalled:
    """What history holds for a run: an equal run, or a plan to stay close to, or neither."""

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
        destinations = _known_destinations(home, run.dataset, run.date, ingest.input_hash)
    else:
        raw = read_arrived(night.source, night.config_file, run.date, is_last_try=is_last_try)
        destinations = raw.destinations
        recover(home)
        ingest = save_input(home, run.dataset, run.date, raw, content_hash(raw))
    run = replace(run, input_hash=ingest.input_hash)
    return replace(night, run=run, flags=flags, ingest=ingest, destinations=destinations)


def read_arrived(
    source: Path | str, config_file: Path | str | None, date: dt.date, *, is_last_try: bool
) -> RawInput:
    """Read an input whose files have stopped changing.

    Raises `InputUnavailableError` for a file that is growing, and until the last try for a missing one.
    """
    raw = infer_input(source, config_file=config_file, date=date, quiet=QUIET_SECONDS)
    if is_incomplete(raw) and not is_last_try:
        raise InputUnavailableError(str(next(found for found in raw.findings if found.is_incomplete)))
    return raw


def validate_night(night: Night) -> Validated:
    """Validate what the warehouse holds, and compare it with the night before."""
    assert night.ingest is not None
    with open_warehouse(night.home) as warehouse:
        raw = load_input(warehouse, night.ingest)
        warnings = [*_future_warnings(warehouse, night.run), *drift_warnings(warehouse, night.ingest)]
    validated = validate(raw, night.flags)
    return replace(validated, findings=(*warnings, *validated.findings))


def recall_night(night: Night, validated: Validated) -> Recalled:
    """Look for an equal run, and failing that for the plan to stay close to."""
    previous = steps.named_previous(validated)
    with open_warehouse(night.home) as warehouse:
        settings, previous_run_id = settings_json(validated), previous.run_id if previous else None
        existing = None if night.force else reuse(night.home, warehouse, night.run, settings, previous_run_id)
        if existing is None and previous is None and validated.settings.carry_over:
            previous = _earlier_nights(night.home, warehouse, night.run, validated)
        elif existing is None and previous is None and validated.settings.previous is None:
            previous = _earlier_plan(night.home, warehouse, night.run, validated)
    return Recalled(existing and with_handouts(existing, settings), previous)


def publish_night(night: Night, results: Results) -> Published:
    ingest_id = night.ingest.ingest_id if night.ingest else None
    return publish(night.home, results, ingest_id, night.flags, force=night.force)


def send_night(night: Night, published: Published, destination: Destination) -> str:
    """Send a night's run to one of its destinations. Raises `DestinationError` if it did not get there."""
    from tasks.export.send import send  # SQLAlchemy is slow to load, and most nights need none

    return send(night.home.run_folder(published.dataset, published.run_id), destination)


def destinations_of(folder: Path, config_file: str | None = None) -> tuple[Destination, ...]:
    """Find where a run goes: by `config_file` if one is given, else by what its home knows."""
    if config_file:
        return read_destinations(config_file)
    home, run = Home.of_run(folder), read_run(folder)
    return _known_destinations(home, run["dataset"], run["date"], run["input_hash"]) if home else ()


def prune_night(night: Night, keep_days: int) -> int:
    """Remove the dataset's runs of more than `keep_days` days before the night, and count them.

    A night in the future counts from today, so that a mistyped date cannot take all history with it.
    """
    last = min(night.run.date, dt.date.today())
    before = dt.date.fromordinal(max(1, last.toordinal() - keep_days))
    return prune(night.home, before, night.run.dataset).height


def unavailable_results(night: Night, reason: str) -> Results:
    """Make the results of a night whose input never came."""
    settings, _ = resolve_settings(None, {}, night.flags)
    return steps.refuse(night.run, Validated(None, settings, {}), [Finding("error", reason)])


def _known_destinations(
    home: Home, dataset: str, date: dt.date, input_hash: str | None
) -> tuple[Destination, ...]:
    """Read an input's allot.toml again, as it may have been corrected, or else take what was stored."""
    with open_warehouse(home) as warehouse:
        config_file, stored = stored_destinations(warehouse, dataset, date, input_hash)
    try:
        return read_destinations(config_file) if config_file else stored
    except (InvalidInputError, InputUnavailableError) as error:
        if stored:
            logger.warning("The destinations are taken as they were stored. %s", error)
        return stored


def _future_warnings(warehouse: Warehouse, run: RunInfo) -> list[Finding]:
    """Warn of a date far ahead, tonight's or an earlier run's, since it holds latest/ until it comes."""
    query = "SELECT max(date) FROM current_runs WHERE dataset = ?"
    [(newest,)] = warehouse.execute(query, [run.dataset]).fetchall()
    date = max(run.date, newest or run.date)
    if date <= run.started_at.date() + FAR_FUTURE:
        return []
    return [
        Finding(
            "warning",
            f"The date {date} is far in the future, and its plan holds latest/ against every earlier night. "
            f"If it is a mistake, run `allot withdraw {date}`.",
        )
    ]


def _earlier_plan(home: Home, warehouse: Warehouse, run: RunInfo, validated: Validated) -> Previous | None:
    """Find the dataset's newest plan for the run's date or one before it, if the kind keeps to earlier plans.

    A later date never counts, so a backfill sees what that night would have seen. Nor does a run with the
    same date, input and settings, so a forced rerun repeats that run and does not merely keep to it.
    """
    if not steps.stays_close(validated):
        return None
    candidates = warehouse.execute(
        f"""
        SELECT run_id, date, input_hash, settings FROM runs
        WHERE dataset = ? AND kind = ? AND date <= ? AND status NOT IN {NEVER_CURRENT} AND NOT withdrawn
        ORDER BY date DESC, asked_at DESC, run_id DESC
        """,
        [run.dataset, validated.kind, run.date],
    ).fetchall()
    for run_id, date, input_hash, settings in candidates:
        if (date, input_hash) == (run.date, run.input_hash) and is_same_plan(
            settings, settings_json(validated)
        ):
            continue
        try:
            return read_previous(home.run_folder(run.dataset, run_id))
        except InvalidInputError as error:
            logger.warning("An earlier plan is passed over. %s", error)
    return None


def _earlier_nights(home: Home, warehouse: Warehouse, run: RunInfo, validated: Validated) -> Previous | None:
    """Find the current runs of the last `carry_over` nights before the run's date, and how people fared."""
    current = warehouse.execute(
        f"""
        SELECT run_id FROM runs
        WHERE dataset = ? AND kind = ? AND date < ? AND status NOT IN {NEVER_CURRENT} AND NOT withdrawn
        QUALIFY row_number() OVER (PARTITION BY date ORDER BY asked_at DESC, run_id DESC) = 1
        ORDER BY date DESC LIMIT ?
        """,
        [run.dataset, validated.kind, run.date, validated.settings.carry_over],
    ).fetchall()
    last: Previous | None = None
    nights: list[pl.DataFrame] = []
    for (run_id,) in current:
        folder = home.run_folder(run.dataset, run_id)
        try:
            nights.append(read_history(folder, 1).with_columns(pl.col("night") + len(nights)))
            last = last or read_previous(folder)
        except InvalidInputError as error:
            logger.warning("An earlier night is passed over. %s", error)
    return last and replace(last, history=pl.concat(nights))
