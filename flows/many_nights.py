"""Flows of many nights: several sites side by side, and a range of dates in order.

Each night is a run of the nightly flow, with its own state, artifact and notification.
"""

import contextvars
import datetime as dt
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from multiprocessing.pool import ThreadPool
from typing import Any

from prefect.runtime import flow_run
from prefect.states import Cancelled, Completed, Failed, State

from flows.night import nightly
from flows.orchestration.contact import is_cancelled, is_lost, is_reachable, stop_if_cancelled
from flows.orchestration.dispatch import using_workers
from flows.orchestration.lifecycle import BatchError, allot_flow
from flows.orchestration.orphans import crash_children
from flows.orchestration.parameters import Days, PathText, SettingFlags
from flows.orchestration.server import ServerError
from flows.orchestration.states import INCOMPLETE, InvalidNightError, UndecidedNightError, UndeliveredError
from flows.orchestration.step import watched_by, watcher
from schemas.findings import InvalidInputError
from schemas.results import NEVER_CURRENT
from tasks.publish.commit import Published
from tasks.store.drops import DEFAULT_WAIT, date_in, default_dataset, is_there
from tasks.store.home import Home, dataset_name
from tasks.store.inputs import stored_dates
from tasks.store.warehouse import open_warehouse

MOST_SITES_AT_ONCE = 32
"""Sites that are being read, waited for or solved. Each holds its tables in memory."""


@dataclass(frozen=True)
class Outcome:
    """How one night ended. It has a run, or an error, or both if it was invalid, undecided or undelivered."""

    dataset: str
    date: dt.date
    published: Published | None
    error: BaseException | None


@allot_flow("allot-sites")
def sites(
    inputs: Mapping[str, PathText],
    home: PathText | None = None,
    date: dt.date | None = None,
    timezone: str | None = None,
    settings: SettingFlags | None = None,
    config: PathText | None = None,
    force: bool = False,
    wait: float = DEFAULT_WAIT,
    notify: str | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    redact: bool = False,
    keep_days: Days | None = None,
) -> list[Outcome]:
    """Run one night for many datasets. A site that goes wrong does not stop the others.

    Args:
        inputs: Each dataset's name, and its folder or workbook; `{date}` stands for the date.
        home: The folder of the warehouse and the results. Blank: $ALLOT_HOME, or ./allot-home.
        date: The night. Blank: the date that the run was scheduled for.
        timezone: The zone of that date, such as Europe/Paris. Blank: the machine's.
        settings: Settings that win over each site's allot.toml.
        config: A file to read in place of each site's allot.toml.
        force: Solve even if a run has the same input, settings and date.
        wait: Seconds to keep trying when an input or the warehouse is not to be had.
        notify: A notification block, such as slack-webhook/planners, to tell of a site that is not optimal.
        jobs: Solves at once on this machine. Blank: one for each core.
        dask: The address of a Dask scheduler to solve on, such as tcp://127.0.0.1:8786.
        redact: Keep ids and cell values out of Prefect and of notifications.
        keep_days: Keep only this many earlier days of each site's runs. Blank: keep all.
    """
    date = date or date_in(timezone, flow_run.scheduled_start_time)
    night = partial(
        _night,
        home=home,
        settings=settings,
        config=config,
        force=force,
        wait=wait,
        redact=redact,
        keep_days=keep_days,
    )
    with using_workers(jobs, dask):
        return _state_of(
            _side_by_side([partial(night, path, name, date, notify) for name, path in inputs.items()])
        )


@allot_flow("allot-backfill")
def backfill(
    start: dt.date,
    end: dt.date | None = None,
    input: PathText | None = None,
    home: PathText | None = None,
    dataset: str | None = None,
    settings: SettingFlags | None = None,
    config: PathText | None = None,
    force: bool = False,
    wait: float = 0,
    notify: str | None = None,
    redact: bool = False,
) -> list[Outcome]:
    """Run a range of nights, oldest first, so that each stays close to the plan before it.

    Args:
        start: The first night.
        end: The last night. Blank: the first.
        input: A folder or workbook; `{date}` stands for the date. Blank: solve the stored inputs again.
        home: The folder of the warehouse and the results. Blank: $ALLOT_HOME, or ./allot-home.
        dataset: The name to keep the results under. Blank: the input's own name.
        settings: Settings that win over allot.toml, and over those of a stored night.
        config: A file to read in place of the input's allot.toml.
        force: Solve even if a run has the same input, settings and date.
        wait: Seconds to keep trying when an input or the warehouse is not to be had.
        notify: A notification block, such as slack-webhook/planners, to tell of a night that is not optimal.
        redact: Keep ids and cell values out of Prefect and of notifications.
    """
    end = end or start
    if end < start:
        raise InvalidInputError(f"The last night, {end}, is before the first, {start}.")
    if dataset is None and not input:
        raise InvalidInputError("Give an input, or the dataset whose stored nights are to be solved again.")
    dataset = dataset_name(default_dataset(str(input)) if dataset is None else dataset)
    if input:
        dates = _dropped_dates(input, start, end, may_be_late=wait > 0)
    else:
        dates = _stored_dates(Home.existing(home), dataset, start, end)
    night = partial(
        _night, home=home, settings=settings, config=config, force=force, wait=wait, redact=redact
    )
    return _state_of([night(input, dataset, date, notify) for date in dates])


def outcome_of(state: State, dataset: str, date: dt.date) -> Outcome:
    """Read how a night ended from its flow run's state."""
    answer = state.result(raise_on_failure=False)
    if isinstance(answer, Published):
        return Outcome(dataset, date, answer, None)
    if isinstance(answer, InvalidNightError | UndecidedNightError | UndeliveredError):
        return Outcome(dataset, date, answer.published, answer)
    return Outcome(
        dataset, date, None, answer if isinstance(answer, BaseException) else RuntimeError(state.message)
    )


def _night(input: PathText | None, dataset: str, date: dt.date, notify: str | None, **shared: Any) -> Outcome:
    show = watcher.get()
    try:
        stop_if_cancelled()
        if is_lost():
            raise ServerError("The night was not run, as Prefect's server does not answer.")
        with watched_by(show and (lambda doing, done: show(f"{dataset} {date}: {doing}", done))):
            state = nightly(input, dataset=dataset, date=date, notify=notify, **shared, return_state=True)
    except Exception as error:  # not from the night, whose errors are in its state
        return Outcome(dataset, date, None, error)
    return outcome_of(state, dataset, date)


def _side_by_side(nights: list[Callable[[], Outcome]]) -> list[Outcome]:
    """Run the nights in threads. These do not hold up an exit, so Ctrl-C does not wait for a late drop."""
    with ThreadPool(max(1, min(len(nights), MOST_SITES_AT_ONCE))) as threads:
        answers = [threads.apply_async(contextvars.copy_context().run, [night]) for night in nights]
        try:
            while not all(answer.ready() for answer in answers):
                time.sleep(0.05)  # a wait on a lock would sleep through Ctrl-C, which Polars intercepts
            return [answer.get() for answer in answers]
        except BaseException:
            if is_reachable():
                crash_children(flow_run.id, "The run of all sites was stopped.")
            raise


def _dropped_dates(input: PathText, start: dt.date, end: dt.date, *, may_be_late: bool) -> list[dt.date]:
    """List the range's dates, but refuse an input that is never there: a typo would be a year of bad runs."""
    dates = [start + dt.timedelta(days) for days in range((end - start).days + 1)]
    if not may_be_late and not any(is_there(input, date) for date in dates):
        raise InvalidInputError(f"There is no input at {input} {_span(start, end)}.")
    return dates


def _stored_dates(home: Home, dataset: str, start: dt.date, end: dt.date) -> list[dt.date]:
    with open_warehouse(home) as warehouse:
        dates = [date for date in stored_dates(warehouse, dataset) if start <= date <= end]
    if not dates:
        raise InvalidInputError(
            f"The warehouse holds no input of {dataset} {_span(start, end)}. `allot runs` lists nights."
        )
    return dates


def _span(start: dt.date, end: dt.date) -> str:
    return f"for {start}" if start == end else f"from {start} to {end}"


def _state_of(outcomes: list[Outcome]) -> Any:
    """The state that a batch ends in. It has failed if no night has a plan, even an infeasible one's."""
    statuses = [each.published.status for each in outcomes if each.published]
    planned = sum(status in ("optimal", "feasible") for status in statuses)
    message = f"{planned} of {len(outcomes)} have a full plan."
    if planned == len(outcomes) and not any(each.error for each in outcomes):
        return Completed(message=message, data=outcomes)
    error = BatchError(message)
    error.outcomes = outcomes
    if is_cancelled():
        return Cancelled(message=message, data=error)
    if set(statuses) <= set(NEVER_CURRENT):
        return Failed(name=INCOMPLETE, message=message, data=error)
    return Completed(name=INCOMPLETE, message=message, data=outcomes)
