"""The steps from validated tables to result tables, for every kind and every way in."""

import datetime as dt
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from schemas.findings import Finding, InvalidInputError
from schemas.inputs import KINDS
from schemas.objectives import SETTINGS_BY_OBJECTIVE
from solvers.search import COMPILE_CLOCK, OnProgress, Search, TooLargeError, silent
from tasks.folder import read_history, read_previous
from tasks.kinds import Diagnosis, Outcome, get_kind
from tasks.read import content_hash
from tasks.records import ROW, Previous, RawInput, Results, RunInfo, Validated
from tasks.reshape.ids import as_known
from tasks.results import plan_results, refusal_results
from tasks.validate import validate

COMPILING = "Compiling the solver, once for this installation"

DIAGNOSIS_SHARE = 0.1
"""A diagnosis has what the solve left of the time limit, and at least this share of it."""

STOPPED_SECONDS = 3.0
"""What a diagnosis has after a stop: enough for blocks and seat values, and short enough to wait for."""


class Stop:
    """Lets another thread end a run's searches early. The run then goes on with the best plan so far."""

    def __init__(self) -> None:
        self.is_requested = False
        self._search: Search | None = None

    def request(self) -> None:
        self.is_requested = True
        if self._search:
            self._search.stop()

    def watch(self, search: Search) -> Search:
        """Make a request end this search. One that begins after a request is short."""
        if self.is_requested:
            search = replace(search, time_limit=min(search.time_limit, STOPPED_SECONDS))
        self._search = search
        return search


@dataclass(frozen=True, eq=False)
class Solved:
    validated: Validated
    previous: Previous | None
    model: Any
    solution: Any
    seconds: float


def new_run(dataset: str, date: dt.date, input_hash: str | None = None) -> RunInfo:
    """A run that starts now. Run ids sort in the order in which the runs started."""
    now = dt.datetime.now(dt.UTC)
    return RunInfo(f"{now:%Y%m%dT%H%M%S%f}-{uuid.uuid4().hex[:6]}", dataset, date, now, input_hash)


def solve(
    validated: Validated,
    previous: Previous | None = None,
    on_progress: OnProgress | None = None,
    stop: Stop | None = None,
) -> Solved:
    """Build the kind's model and solve it. Late faults, such as overflow, raise `InvalidInputError`."""
    kind = get_kind(str(validated.kind))
    previous = previous and _in_tonights_spelling(previous, validated)
    with _refusing_overflow(validated):
        model = kind.build(validated, previous)
        with _search(validated, validated.settings.time_limit, on_progress, stop) as search:
            started = time.perf_counter()
            solution = kind.solve(model, search)
    return Solved(validated, previous, model, solution, time.perf_counter() - started)


def _in_tonights_spelling(previous: Previous, validated: Validated) -> Previous:
    """Spell the plan's e-mail addresses as the input does, so that a change of letter case is no move."""
    tables, plan, history = KINDS[str(validated.kind)], previous.assignments, previous.history
    for column, name in tables["rules"].refers.items() if "rules" in tables else ():
        known = validated.tables[name][tables[name].key[0]]
        plan = plan.with_columns(as_known(plan[column], known))
        if column == "task" and history is not None:
            history = history.with_columns(as_known(history[column], known))
    return replace(previous, assignments=plan, history=history)


def diagnose(solved: Solved, on_progress: OnProgress | None = None, stop: Stop | None = None) -> Diagnosis:
    """Why no full plan exists and what would fix it; for a full plan, what a seat is worth."""
    limit = solved.validated.settings.time_limit
    left = max(limit - solved.seconds, DIAGNOSIS_SHARE * limit)
    with _search(solved.validated, left, on_progress, stop) as search:
        return get_kind(str(solved.validated.kind)).diagnose(solved.model, solved.solution, search)


def verify(solved: Solved) -> Outcome:
    """Check every plan against the solver's arrays and, in ids, against the user's tables.

    This is the only way to a plan's tables. It raises `CheckError`.
    """
    kind = get_kind(str(solved.validated.kind))
    with ThreadPoolExecutor(1) as pool:  # side by side, which hides much of the second check's time
        against_arrays = pool.submit(kind.verify, solved.model, solved.solution)
        try:
            outcome = kind.tabulate(solved.model, solved.solution)
            if kind.check:
                kind.check(solved.validated, outcome)
        finally:
            against_arrays.result()  # its fault comes first, as it would be the cause of any other
    return outcome


def checked_results(
    run: RunInfo, solved: Solved, diagnosis: Diagnosis, on_progress: OnProgress | None = None
) -> Results:
    """Verify the plans, and make the result tables of them."""
    with announcing_compilation(on_progress or silent):
        outcome = verify(solved)
    return plan_results(run, solved.validated, solved.previous, outcome, diagnosis, solved.seconds)


def refuse(run: RunInfo, validated: Validated, more_findings: Iterable[Finding] = ()) -> Results:
    """The results of invalid input: its findings, and no plan."""
    return refusal_results(run, replace(validated, findings=(*validated.findings, *more_findings)))


def named_previous(validated: Validated) -> Previous | None:
    """The plan in the folder that the setting `previous` names; without that setting, the one in `[kept]`."""
    name = validated.settings.previous
    if name is None:
        return validated.kept if stays_close(validated) else None
    if name.strip().lower() == "none":
        return None
    try:
        previous = read_previous(folder := Path(name).expanduser())
        if previous and (nights := validated.settings.carry_over):
            previous = replace(previous, history=read_history(folder, nights))
    except InvalidInputError as error:
        raise InvalidInputError(f"The setting previous cannot be used. {error}") from error
    if previous is None:
        raise InvalidInputError(f"The setting previous names {name}, an invalid run that holds no plan.")
    return previous


def plan(
    raw: RawInput,
    overrides: Mapping[str, Any],
    run: RunInfo,
    on_progress: OnProgress | None = None,
    *,
    near: Previous | None = None,
    stop: Stop | None = None,
) -> Results:
    """Take an input through every step to its results, with no warehouse and no server.

    `near` is a plan to stay close to, where the objective can and the setting `previous` is not
    given. It takes the place of `[kept]`.
    """
    tell = on_progress or silent
    tell("Validating", None)
    run = replace(run, input_hash=content_hash(raw))
    validated = validate(raw, overrides)
    if not validated.is_valid:
        return refuse(run, validated)
    tell("Solving", None)
    try:
        previous = near if near and stays_close(validated) else named_previous(validated)
        solved = solve(validated, previous, tell, stop)
        tell("Checking the plan", None)
        diagnosis = diagnose(solved, tell, stop)
    except InvalidInputError as error:
        return refuse(run, validated, error.findings)
    return checked_results(run, solved, diagnosis, tell)


def stays_close(validated: Validated) -> bool:
    """Whether a solve under these settings stays close to an earlier plan that it is given."""
    settings = validated.settings
    applies = "previous" in SETTINGS_BY_OBJECTIVE[str(validated.kind)][str(settings.objective)]
    return applies and settings.previous is None and not settings.carry_over


@contextmanager
def announcing_compilation(on_progress: OnProgress) -> Iterator[None]:
    def announce() -> None:
        on_progress(COMPILING, None)

    COMPILE_CLOCK.listeners.append(announce)
    try:
        yield
    finally:
        COMPILE_CLOCK.listeners.remove(announce)


@contextmanager
def _search(
    validated: Validated, seconds: float, on_progress: OnProgress | None, stop: Stop | None
) -> Iterator[Search]:
    with announcing_compilation(on_progress or silent):
        search = Search(seconds, validated.settings.seed, on_progress or silent)
        yield stop.watch(search) if stop else search


@contextmanager
def _refusing_overflow(validated: Validated) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise InvalidInputError([_at_largest_number(validated, str(error))]) from error


def _at_largest_number(validated: Validated, message: str) -> Finding:
    largest, finding = 0.0, Finding("error", message)
    for table, frame in validated.tables.items():
        numbers = frame.select(pl.col(pl.Float64).abs(), pl.col(pl.List(pl.Float64)).list.max())
        for column in numbers:
            if (at := column.arg_max()) is not None and column[at] > largest:
                largest, text = column[at], f"{message} This is the input's largest number."
                place = (validated.files.get(table), frame[ROW][at], column.name)
                finding = Finding("error", text, *place, value=f"{largest:.15g}")
    return finding
