"""The nightly flow."""

import datetime as dt
from typing import Any

from prefect import flow, get_run_logger
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from flows.orchestration.artifact import post_artifact
from flows.orchestration.dispatch import on_worker
from flows.orchestration.parameters import PathText, SettingFlags, given
from flows.orchestration.states import FLOW_OPTIONS, UNAVAILABLE, state_of, state_of_refusal
from flows.orchestration.step import is_last_try, progress, step
from schemas.findings import Finding, InputUnavailableError, InvalidInputError
from tasks import steps
from tasks.kinds import Diagnosis
from tasks.nightly import (
    Night,
    Recalled,
    ingest_night,
    publish_night,
    recall_night,
    unavailable_results,
    validate_night,
)
from tasks.publish.commit import Published
from tasks.records import Previous, Results, Validated
from tasks.store.drops import DEFAULT_WAIT, date_in, default_dataset, path_on
from tasks.store.home import Home


@flow(name="allot-nightly", **FLOW_OPTIONS)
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
) -> Published:
    """Ingest a night's tables, validate them, solve, verify and publish.

    Args:
        input: A folder or a workbook; `{date}` stands for the date. Blank: solve the stored input again.
        home: The folder of the warehouse and the results. Blank: $ALLOT_HOME, or ./allot-home.
        dataset: The name to keep the results under. Blank: the input's own name.
        date: The night. Blank: the date that the run was scheduled for.
        timezone: The zone of that date, such as Europe/Paris. Blank: the machine's.
        settings: Settings that win over allot.toml.
        config: A file to read in place of the input's allot.toml.
        force: Solve even if a run has the same input, settings and date.
        wait: Seconds to keep trying when the input or the warehouse is not to be had.
        notify: A notification block, such as slack-webhook/planners, to tell of a night that is not optimal.
    """
    try:
        date = date or date_in(timezone, flow_run.scheduled_start_time)
        night = _begin(input, home, dataset, date, config, given(settings), force)
        published, results = _run(ingest(night))
    except InputUnavailableError as error:
        results = unavailable_results(night, str(error))
        return state_of(publish(night, results), results, name=UNAVAILABLE)
    except InvalidInputError as error:
        return state_of_refusal(error)
    post_artifact(published, results)
    return state_of(published, results)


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
    for finding in validated.findings[:20]:
        get_run_logger().warning("%s: %s", finding.severity, finding)
    return validated


@step("Looking for earlier runs")
def recall(night: Night, validated: Validated) -> Recalled:
    return recall_night(night, validated)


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
    night = Night.begin(
        Home.at(home) if input else Home.existing(home),
        default_dataset(str(input)) if dataset is None else dataset,
        date,
        source=path_on(input, date) if input else None,
        config_file=path_on(config, date) if config else None,
        flags=flags,
        force=force,
    )
    if (context := FlowRunContext.get()) and context.flow_run:
        context.flow_run.name = f"{night.run.dataset} {date}"  # the hooks are given this copy
        context.client.set_flow_run_name(context.flow_run.id, context.flow_run.name)
    return night
