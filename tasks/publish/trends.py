"""A dataset's figures from night to night, and the units that block it most.

They are those of the views `daily_trend`, `first_choice` and `blocking_units`, but read from the result
folders, since the views of a home that was moved point to its old place.
"""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from tasks.clock import DayClock
from tasks.publish.watch import KEPT_RUNS, UNREADABLE, NightStatus, Watched, facts_of
from tasks.report.summary import WITHOUT_FULL_PLAN, natural
from tasks.words import Words, amount, words_for

_BLOCKING = pl.Schema({"role": pl.String, "unit": pl.String, "shortfall": pl.Int64, "date": pl.Date})


class Series(NamedTuple):
    """One figure for each night. It is None where the night has no plan that gives it."""

    name: str
    values: list[float | None]
    suffix: str = ""
    clock: DayClock = DayClock()

    @property
    def known(self) -> list[float]:
        return [value for value in self.values if value is not None]

    @property
    def is_zero(self) -> bool:
        return not any(self.values)

    def text(self, value: float | None) -> str:
        if value is None:
            return ""
        return self.clock.moment(value) if self.clock.unit else amount(round(value, 3)) + self.suffix


@dataclass(frozen=True, eq=False)
class Trends:
    nights: list[NightStatus]
    series: list[Series]
    blocking: pl.DataFrame  # role, unit, nights, shortfall, last_date
    words: Words


def trends(dataset: Watched, days: int) -> Trends:
    """The trends over the `days` that end with the dataset's last night."""
    nights = [dataset.night(date) for date in dataset.dates if (dataset.last.date - date).days < days]
    figures = [_figures(dataset, night) for night in nights]
    digests = (dataset.digest(night.plan_id) for night in reversed(nights))
    newest = next(filter(None, digests), None)

    def values(key: str) -> list[float | None]:
        return [night.get(key) for night in figures]

    series = [
        Series("placed", values("assigned")),
        Series("not placed", values("unassigned")),
        Series("first choices", values("first_choices"), "%"),
    ]
    if newest:
        series += [
            Series(name, values(key), clock=newest.clock if key == "makespan" else DayClock())
            for key, name in newest.criteria.items()
        ]
    members = [(*member, night["date"]) for night in figures for member in night.get("blocking", ())]
    blocking = (
        pl.DataFrame(members, _BLOCKING, orient="row")
        .group_by("role", "unit")
        .agg(pl.col("shortfall").sum(), nights=pl.col("date").n_unique(), last_date=pl.col("date").max())
        .sort("nights", "shortfall", natural("unit"), "role", descending=[True, True, False, False])
    )
    words = newest.words if newest else words_for(None)
    return Trends(nights, [each for each in series if each.known], blocking, words)


def _figures(dataset: Watched, night: NightStatus) -> dict[str, Any]:
    try:
        return _plan_figures(dataset.folder(night.plan_id)) if night.plan_id else {}
    except UNREADABLE:
        return {}


@functools.lru_cache(KEPT_RUNS)
def _plan_figures(folder: Path) -> dict[str, Any]:
    def table(name: str, *columns: str) -> pl.DataFrame:
        return pl.read_parquet((folder / f"{name}.parquet").read_bytes(), columns=list(columns))

    figures = dict(facts_of(folder))
    if figures["status"] in WITHOUT_FULL_PLAN:  # a partial plan's criteria would pass for an improvement
        figures = {key: figures[key] for key in ("date", "assigned", "unassigned")}
    placements = table("assignments", "task", "rank")
    tasks, ranks = placements["task"], placements["rank"]
    if ranks.count():
        figures["first_choices"] = round(100 * tasks.filter(ranks == 1).n_unique() / tasks.n_unique(), 1)
    members = table("blocking", "role", "id", "shortfall").iter_rows()
    return figures | {"blocking": [member for member in members if member[0] in ("unit", "pool")]}
