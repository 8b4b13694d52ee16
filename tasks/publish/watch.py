"""How each dataset's nights went, and which are missing.

It reads the catalog and the result folders alone, so it holds up no run, and serves on a home that is
read-only or was moved. A run's tables never change, so what is read from them is kept.
"""

import datetime as dt
import functools
import statistics
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from schemas.errors import AllotflowError
from tasks.clock import DayClock
from tasks.folder import read_results
from tasks.publish.history import history
from tasks.publish.index import CATALOG
from tasks.publish.prune import FAR_FUTURE
from tasks.publish.reconcile import read_run
from tasks.report import summary
from tasks.store.files import entries
from tasks.store.home import Home
from tasks.words import Words

TROUBLE = ("missing", "invalid", "undecided", "infeasible")
"""The statuses of a night that someone should look at, the most urgent first."""

UNREADABLE = (OSError, AllotflowError, pl.exceptions.PolarsError)
"""What reading a run raises if it is damaged, of a newer format, or being pruned."""

GRACE = dt.timedelta(hours=3)  # `allot serve` waits an hour for its input, and then has yet to solve
LATEST_START = dt.timedelta(days=2)  # after a night's date begins in UTC; any later is a backfill
DORMANT = dt.timedelta(weeks=4)  # with no run for so long, a dataset has ended and is not merely late
KEPT_RUNS = 20_000  # a year of 50 datasets
WEEK = 7

RULE = (
    "A night is missing if its input never came, or if it was expected and has no run. It is expected if the "
    "dataset ran on each of the seven nights before, or on that weekday in three of the four weeks before. "
    "It is overdue three hours after the dataset's usual start. After four weeks with no run, a dataset is "
    "taken to have ended."
)


class NightStatus(NamedTuple):
    """A night, by its last run that is not withdrawn. `status` is that run's, `missing` or `withdrawn`."""

    date: dt.date
    status: str
    run_id: str | None = None
    plan_id: str | None = None  # the night's current run, which may be an earlier one


class Digest(NamedTuple):
    """A run in words."""

    verdict: str
    first_error: str | None
    words: Words
    criteria: dict[str, str]
    clock: DayClock


@dataclass(frozen=True, eq=False)
class Watched:
    """One dataset of a home, as it stands at the time `now`."""

    home: Home
    name: str
    runs: pl.DataFrame  # as `history` lists them
    now: dt.datetime

    def folder(self, run_id: str) -> Path:
        return self.home.run_folder(self.name, run_id)

    def run(self, run_id: str | None) -> dict[str, Any] | None:
        """A run's line of the history, with its row of `runs` as `facts` if that can be read."""
        found = self.runs.filter(pl.col("run_id") == pl.lit(run_id, pl.String))
        return self.described(found.row(0, named=True)) if found.height else None

    def described(self, run: dict[str, Any]) -> dict[str, Any]:
        status = self._status(run["run_id"], run["status"])
        return run | {"status": status, "facts": self._facts(run["run_id"])}

    def digest(self, run_id: str | None) -> Digest | None:
        try:
            return _digest(self.folder(run_id)) if run_id else None
        except UNREADABLE:
            return None

    @functools.cached_property
    def plans(self) -> pl.DataFrame:
        """The runs that can be compared."""
        return self.runs.filter(pl.col("status") != "invalid")

    @functools.cached_property
    def in_use(self) -> dict[str, Any] | None:
        """The run in latest/."""
        return next(self.runs.filter("latest").iter_rows(named=True), None)

    def plan_before(self, date: dt.date) -> str | None:
        """The current run of the last night before `date` that has one."""
        earlier = self.runs.filter("current", pl.col("date") < date)["run_id"]
        return earlier[-1] if earlier.len() else None

    @property
    def usual_pair(self) -> list[str | None]:
        """Two runs to compare: the plans of the last two nights, or else the last two runs with a plan."""
        current = self.runs.filter("current")
        return [None, None, *(current if current.height > 1 else self.plans)["run_id"].tail(2)][-2:]

    @functools.cached_property
    def dates(self) -> list[dt.date]:
        """The nights that have a run or should have one, oldest first. Mistyped dates are left out."""
        today = self.now.date()
        ran = [
            date
            for date, night in self._nights.items()
            if date <= (today if night.status == "withdrawn" else today + FAR_FUTURE)
        ]
        if not ran:
            return list(self._nights)
        due = ran[-1] if self.has_ended(ran[-1]) else (self.now - GRACE - self._usual_start(ran)).date()
        days = {date.toordinal() for date in ran}
        followers = {day + step for day in days for step in (1, WEEK, 2 * WEEK)} - days
        missed = [day for day in followers if day <= due.toordinal() and is_expected(day, days)]
        return sorted([*ran, *map(dt.date.fromordinal, missed)])

    def has_ended(self, last_run: dt.date) -> bool:
        return self.now.date() - last_run > DORMANT

    def night(self, date: dt.date) -> NightStatus:
        night = self._nights.get(date, NightStatus(date, "missing"))
        return night._replace(status=self._status(night.run_id, night.status)) if night.run_id else night

    def recent(self, number: int) -> list[NightStatus]:
        return [self.night(date) for date in self.dates[-number:]]

    @functools.cached_property
    def last(self) -> NightStatus:
        return self.night(self.dates[-1])

    @property
    def is_unreadable(self) -> bool:
        return self.last.run_id is not None and self.digest(self.last.run_id) is None

    @property
    def needs_attention(self) -> bool:
        return self.last.status in TROUBLE or self.is_unreadable

    @property
    def sentence(self) -> str:
        """What happened on the last night."""
        if self.last.run_id is None:
            since = max(date for date in self._nights if date < self.last.date)
            return f"A run was expected, and there has been none since the night of {since}."
        if self.last.status == "withdrawn":
            return "Every run of this night was withdrawn."
        if (digest := self.digest(self.last.run_id)) is None:
            return "The results of this run cannot be read."
        return (
            "The input never came, so no plan was made." if self.last.status == "missing" else digest.verdict
        )

    @functools.cached_property
    def _nights(self) -> dict[dt.date, NightStatus]:
        nights: dict[dt.date, NightStatus] = {}
        for date, run_id, status, state in self.runs.select("date", "run_id", "status", "state").iter_rows():
            if state == "withdrawn":
                nights.setdefault(date, NightStatus(date, state, run_id))
            else:
                plan_id = run_id if state == "current" else nights[date].plan_id if date in nights else None
                nights[date] = NightStatus(date, status, run_id, plan_id)
        return nights

    def _status(self, run_id: str, status: str) -> str:
        """Tell a run whose input never came, and so has no hash, from one whose input was wrong."""
        facts = self._facts(run_id) if status == "invalid" else None
        return "missing" if facts and facts["input_hash"] is None else status

    def _usual_start(self, ran: list[dt.date]) -> dt.timedelta:
        """How long after its date begins in UTC a run starts. The median passes over a rerun by hand."""
        delays = [
            facts["started_at"] - dt.datetime.combine(date, dt.time(), dt.UTC)
            for date in ran[-WEEK:]
            if (facts := self._facts(str(self._nights[date].run_id)))
        ]
        return min(statistics.median_high(delays or [LATEST_START]), LATEST_START)

    def _facts(self, run_id: str) -> dict[str, Any] | None:
        try:
            return facts_of(self.folder(run_id))
        except UNREADABLE:
            return None


def is_expected(day: int, ran: Container[int]) -> bool:
    """Whether a dataset that ran on some days should run on this one. Days are counted from any start.

    >>> is_expected(7, range(7)), is_expected(21, {0, 7, 14}), is_expected(22, {0, 7, 14})
    (True, True, False)
    """
    is_daily = all(day - back in ran for back in range(1, WEEK + 1))
    return is_daily or sum(day - WEEK * back in ran for back in range(1, 5)) >= 3


def watch(home: Home, now: dt.datetime) -> dict[str, Watched]:
    """Every dataset of a home, by name. A home that does not exist has none."""
    if not entries(home.results):
        return {}
    parts = history(home).partition_by("dataset", as_dict=True)
    return {name: Watched(home, name, runs, now) for (name,), runs in parts.items()}


def most_urgent_first(datasets: dict[str, Watched]) -> list[Watched]:
    def urgency(dataset: Watched) -> tuple[int, bool, str]:
        place = TROUBLE.index(dataset.last.status) if dataset.last.status in TROUBLE else len(TROUBLE)
        return place, dataset.has_ended(dataset.last.date), dataset.name.casefold()

    return sorted(datasets.values(), key=urgency)


def change_stamp(home: Home, now: dt.datetime) -> str:
    """A cheap text that changes with the list of runs, and every minute, since a night may fall due."""
    try:
        catalog = (home.index / CATALOG).stat()
    except OSError:
        return f"{now:%H%M}"
    return f"{now:%H%M}-{catalog.st_ino}-{catalog.st_mtime_ns}-{catalog.st_size}"


facts_of = functools.lru_cache(KEPT_RUNS)(read_run)


@functools.lru_cache(KEPT_RUNS)
def _digest(folder: Path) -> Digest:
    results = read_results(folder)
    errors = summary.findings(results) if results.status == "invalid" else []  # they come before warnings
    return Digest(
        summary.verdict(results),
        str(errors[0]) if errors else None,
        summary.words_of(results),
        summary.criterion_names(results),
        DayClock.of(results.inputs),
    )
