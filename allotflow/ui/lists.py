"""The pages that look things up in a plan: everyone, one person and why not, every unit, and one unit."""

import functools
from pathlib import Path

import polars as pl
from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from allotflow.ui import jobs
from allotflow.ui.opened import ValidPlan, results_in
from allotflow.ui.pages import Rows
from allotflow.ui.plans import offered
from tasks.report import lookup, summary
from tasks.report.lookup import TASK, UNIT
from tasks.words import quoted

router = APIRouter(prefix="/work/{work_id}/plan/{number}")


@router.get("/people")
def people(plan: ValidPlan, find: str = "", page: int = 1) -> Response:
    rows = Rows.of(lookup.matching(_placements_in(plan.folder), find), page)
    return plan.page("list.html", rows=rows, find=find, view="people")


@router.get("/units")
def units(plan: ValidPlan, find: str = "", page: int = 1) -> Response:
    rows = Rows.of(lookup.matching(lookup.units(plan.results), find), page)
    return plan.page("list.html", rows=rows, find=find, view="units")


@router.get("/person")
def person(plan: ValidPlan, id: str, unit: str = "", page: int = 1) -> Response:
    results, placed = plan.results, _placements_in(plan.folder).filter(pl.col(TASK) == id)
    if placed.is_empty():
        raise HTTPException(404, f"{plan.name} has no {summary.words_of(results).task} {quoted(id)}.")
    return plan.page(
        "person.html",
        id=id,
        unit=unit,
        placed=placed.to_dicts(),
        has=placed[UNIT].drop_nulls().to_list(),
        fared=next(results["people"].filter(task=id).iter_rows(named=True), None),
        num_people=results["people"].height,
        waits=results["waitlist"].filter(task=id).sort("position").head(20).to_dicts(),
        options=Rows.of(lookup.options_of(results, id), page),
        offered=offered(plan),
    )


@router.get("/why")
def why(plan: ValidPlan, id: str, unit: str = "") -> list[str]:
    """The lines of `allot explain`. They may take a solve, so the person's page asks for them itself."""
    return plan.work.workers.call(jobs.why_not, plan.folder, id, unit or None)


@router.get("/unit")
def unit(plan: ValidPlan, id: str, page: int = 1, queue: int = 1) -> Response:
    results = plan.results
    if (parts := lookup.parts_of(results, id)).is_empty():
        raise HTTPException(404, f"{plan.name} has no {summary.words_of(results).unit} {quoted(id)}.")
    return plan.page(
        "unit.html",
        id=id,
        parts=lookup.units(results).filter(pl.col(UNIT).is_in(parts.implode())).to_dicts(),
        load=results["loads"].filter(unit=parts[0]).row(0, named=True) if len(parts) == 1 else None,
        members=Rows.of(lookup.members_of(results, parts, _placements_in(plan.folder)), page),
        waiting=Rows.of(lookup.waiting_for(results, parts), queue),
        offered=offered(plan),
    )


@functools.lru_cache(2)
def _placements_in(folder: Path) -> pl.DataFrame:
    return lookup.placements(results_in(folder))
