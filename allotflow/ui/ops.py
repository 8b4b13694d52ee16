"""The pages for those who watch the nightly runs."""

import datetime as dt
import functools
import shlex
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import PlainTextResponse, Response

from allotflow.ui import pages
from allotflow.ui.pages import Rows
from schemas.errors import HomeError
from tasks.folder import REPORT, read_results
from tasks.publish.compare import Comparison, compare
from tasks.publish.trends import trends
from tasks.publish.watch import RULE, Watched, change_stamp, most_urgent_first, watch
from tasks.report.comparison import shifts
from tasks.words import quoted, words_for

SPANS = (30, 90, 365)  # days of a trend: a month, a term and a year

router = APIRouter(prefix="/nights")


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def _stamp(request: Request) -> str:
    return change_stamp(request.app.state.home, now())


def _dataset(request: Request, dataset: str) -> Watched:
    if found := watch(request.app.state.home, now()).get(dataset):
        return found
    raise HTTPException(404, f"This home has no dataset {quoted(dataset)}.")


def _run(dataset: Watched, run_id: str) -> dict[str, Any]:
    """Only an id that the catalog lists ever becomes part of a path."""
    if found := dataset.run(run_id):
        return found
    raise HTTPException(404, f"{quoted(dataset.name)} has no run {quoted(run_id)}. It may have been pruned.")


Stamp = Annotated[
    str, Depends(_stamp)
]  # a page takes it first, so that it misses no run that comes meanwhile
Dataset = Annotated[Watched, Depends(_dataset)]


@router.get("/stamp")
def stamp_text(stamp: Stamp) -> Response:
    return PlainTextResponse(stamp)


@router.get("")
def overview(request: Request, stamp: Stamp) -> Response:
    home, fault = request.app.state.home, None
    try:
        datasets = most_urgent_first(watch(home, now()))
    except HomeError as error:
        datasets, fault = [], str(error)
    shown = {"datasets": datasets, "fault": fault, "home": str(home.root), "quote": shlex.quote}
    return pages.page("ops/overview.html", stamp=stamp, rule=RULE, **shown)


@router.get("/dataset")
def dataset_page(
    stamp: Stamp, dataset: Dataset, days: Annotated[int, Query(ge=1)] = SPANS[1], page: int = 1
) -> Response:
    shown = {"trends": trends(dataset, days), "days": days, "runs": Rows.of(dataset.runs.reverse(), page)}
    return pages.page(
        "ops/dataset.html", stamp=stamp, rule=RULE, dataset=dataset, spans=SPANS, quote=shlex.quote, **shown
    )


@router.get("/run")
def run_page(dataset: Dataset, run: str) -> Response:
    found = _run(dataset, run)
    return pages.page(
        "ops/run.html", dataset=dataset, run=found, has_report=(dataset.folder(run) / REPORT).is_file()
    )


@router.get("/report")
def report(dataset: Dataset, run: str) -> Response:
    return pages.report_page(dataset.folder(_run(dataset, run)["run_id"]) / REPORT)


@router.get("/diff")
def difference(dataset: Dataset, after: str, before: str = "", part: str = "", page: int = 1) -> Response:
    """What differs between two runs. `page` is that of the long list that `part` names."""
    later = _run(dataset, after)
    if not (before := before or dataset.plan_before(later["date"]) or ""):
        raise HTTPException(404, "No earlier night has a plan to compare this run with.")
    earlier = _run(dataset, before)
    comparison, shifted = _comparison(dataset.folder(before), dataset.folder(after))
    lists = {
        "moves": pl.DataFrame(comparison.moves, infer_schema_length=None),
        "loads": pl.DataFrame(
            [(unit, *loads) for unit, loads in comparison.loads.items()],
            {"unit": pl.String, "before": pl.Int64, "after": pl.Int64},
            orient="row",
        ),
        "gone": pl.DataFrame({"task": comparison.gone}),
        "new": pl.DataFrame({"task": comparison.new}),
    }
    digest = dataset.digest(after)
    return pages.page(
        "ops/diff.html",
        dataset=dataset,
        before=earlier,
        after=later,
        comparison=comparison,
        moved=len({move["task"] for move in comparison.moves}),
        lists={name: Rows.of(frame, page if name == part else 1) for name, frame in lists.items()},
        words=digest.words if digest else words_for(None),
        shifted=shifted,
    )


@functools.lru_cache(1)  # for the next page of the same difference
def _comparison(before: Path, after: Path) -> tuple[Comparison, dict[str, Any]]:
    both = read_results(before), read_results(after)
    return compare(*both), shifts(*both)
