"""The nightly flow."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from prefect import get_run_logger
from prefect.runtime import flow_run

from flows.orchestration.artifact import post_artifact
from flows.orchestration.dispatch import on_worker
from flows.orchestration.lifecycle import allot_flow
from flows.orchestration.parameters import Days, PathText, SettingFlags, given
from flows.orchestration.redaction import REDACTED, describe_error, is_redacting
from flows.orchestration.states import UNAVAILABLE, label_with, state_of
from flows.orchestration.step import is_last_try, progress, step
from schemas.errors import DestinationError, HomeError
from schemas.findings import Finding, InputUnavailableError, InvalidInputError
from tasks import steps
from tasks.kinds import Diagnosis
from tasks.nightly import (
    Night,
    Recalled,
    ingest_night,
    prune_night,
    publish_night,
    recall_night,
    send_night,
    unavailable_results,
    validate_night,
)
from tasks.publish.commit import Published
from tasks.records import Destination, Previous, Results, Validated
from tasks.settings import settings_json
from tasks.store.drops import DEFAULT_WAIT, absolute, date_in, default_dataset, path_on
from tasks.store.home import Home
from tasks.words import count, printable

MOST_FINDINGS = 20
SEND_SECONDS = 120
"""The longest wait for a step after publishing. It holds back the other destinations, and the alert."""


@allot_flow("allot-nightly")
def nightly(
    input: PathText | None = None,
    home: PathText | None = None,
    dataset: str | None = None,
    date: dt.date | None = None,
    timezone: str | None = None,
    settings: SettingFlags | None = None,
    config: PathText | None = None,
    force: bool = False,
    wait: float = DEFAULT_WAIT,
    notify: str | None = None,
    redact: bool = False,
    keep_days: Days | None = None,
) -> Published:
    """Ingest a night's tables, validate them, solve, verify and publish.

    Args:
        input: A folder or workbook, at a path or URL; `{date}` stands for the date. Blank: the stored input.
        home: The folder of the warehouse and the results. Blank: $ALLOT_HOME, or ./allot-home.
        dataset: The name to keep the results under. Blank: the input's own name.
        date: The night. Blank: the date that the run was scheduled for.
        timezone: The zone of that date, such as Europe/Paris. Blank: the machine's.
        settings: Settings that win over allot.toml.
        config: A file to read in place of the input's allot.toml.
        force: Solve even if a run has the same input, settings and date.
        wait: Seconds to keep trying when the input or the warehouse is not to be had.
        notify: A notification block, such as slack-webhook/planners, to tell of a night that is not optimal.
        redact: Keep ids and cell values out of Prefect and of notifications.
        keep_days: Keep only this many earlier days of the dataset's runs. Blank: keep all.
    """
    date = date or date_in(timezone, flow_run.scheduled_start_time)
    night = _begin(input, home, dataset, date, config, given(settings), force)
    name = None
    try:
        night = ingest(night)
        published, results = _run(night)
    except InputUnavailableError as error:
        results = unavailable_results(night, str(error))
        published, name = publish(night, results), UNAVAILABLE
    done = "Published" if published.is_new else "Nothing has changed since"
    _log(f"{done} run {published.run_id}, which is {published.status}, in {published.folder}")
    label_with(published)
    post_artifact(published, results)
    published = replace(published, failures=(*published.failures, *_send_everywhere(night, published)))
    if keep_days is not None and not published.failures:
        try:
            prune(night, keep_days)
        except (HomeError, OSError) as error:  # the plan is out, and the next night prunes again
            get_run_logger().warning("Old runs were not removed. %s", describe_error(error))
    return state_of(published, results, name)


def _run(night: Night) -> tuple[Published, Results]:
    validated = validate(night)
    if not validated.is_valid:
        return _refuse(night, validated)
    try:
        recalled = recall(night, validated)
        if recalled.existing:
            return recalled.existing, recalled.existing.results()
        solved = solve(validated, recalled.previous)
        diagnosis = diagnose(solved)
    except InvalidInputError as error:
        return _refuse(night, validated, *error.findings)
    results = verify(night, solved, diagnosis)
    return publish(night, results), results


@step("Reading")
def ingest(night: Night) -> Night:
    return ingest_night(night, is_last_try=is_last_try())


@step("Validating")
def validate(night: Night) -> Validated:
    validated = validate_night(night)
    _log(f"Read {night.source or 'the stored input'}, whose hash is {night.run.input_hash}")
    for table, frame in validated.tables.items():
        if table in validated.files:
            _log(f"Table {table}: {count(frame.height, 'row')} from {validated.files[table]}")
    _log(f"Kind: {validated.kind}. Settings: {settings_json(validated)}")
    lines = [f"{finding.severity}: {finding}" for finding in validated.findings]
    if lines and is_redacting():
        lines = [f"The input has {count(len(lines), 'finding')}. {REDACTED}"]
    for line in lines[:MOST_FINDINGS]:
        get_run_logger().warning("%s", line)
    return validated


@step("Looking for earlier runs")
def recall(night: Night, validated: Validated) -> Recalled:
    recalled = recall_night(night, validated)
    if recalled.previous and not recalled.existing:
        _log(f"The previous plan is that of run {recalled.previous.run_id}")
    return recalled


@step("Solving")
def solve(validated: Validated, previous: Previous | None) -> steps.Solved:
    return on_worker(steps.solve, validated, previous, on_progress=progress())


@step("Diagnosing")
def diagnose(solved: steps.Solved) -> Diagnosis:
    return on_worker(steps.diagnose, solved, on_progress=progress())


@step("Checking the plan")
def verify(night: Night, solved: steps.Solved, diagnosis: Diagnosis) -> Results:
    return steps.checked_results(night.run, solved, diagnosis, progress())


@step("Publishing")
def publish(night: Night, results: Results) -> Published:
    return publish_night(night, results)


@step("Sending", is_cancellable=False, longest_wait=SEND_SECONDS)
def send(night: Night, published: Published, destination: Destination) -> None:
    _log(send_night(night, published, destination))


@step("Removing old runs", is_cancellable=False, longest_wait=SEND_SECONDS)
def prune(night: Night, keep_days: int) -> None:
    _log(f"Removed {count(prune_night(night, keep_days), 'run')} older than {count(keep_days, 'day')}")


def _send_everywhere(night: Night, published: Published) -> Iterator[str]:
    """Send the run to each destination, and give a sentence for each that it did not reach."""
    for destination in night.destinations:
        try:
            send(night, published, destination)
        except DestinationError as error:
            yield str(error)
        except Exception as error:  # whatever went wrong, the plan must not be hidden behind it
            yield f"The destination {destination.name} did not get the run ({type(error).__name__})."


def _refuse(night: Night, validated: Validated, *findings: Finding) -> tuple[Published, Results]:
    results = steps.refuse(night.run, validated, findings)
    return publish(night, results), results


def _begin(
    input: PathText | None,
    home: PathText | None,
    dataset: str | None,
    date: dt.date,
    config: PathText | None,
    flags: dict[str, Any],
    force: bool,
) -> Night:
    if dataset is None and not input:
        raise InvalidInputError("Give an input, or the dataset of a stored night to solve again.")
    return Night.begin(
        Home.at(home) if input else Home.existing(home),
        default_dataset(str(input)) if dataset is None else dataset,
        date,
        source=path_on(absolute(input), date) if input else None,
        config_file=path_on(absolute(config), date) if config else None,
        flags=flags,
        force=force,
    )


def _log(line: str) -> None:
    get_run_logger().info("%s", printable(line))
