"""The workspace and the plan that an address names, with their jobs and their results."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse

from allotflow.ui import jobs
from allotflow.ui.pages import page, see
from allotflow.ui.reading import Reading
from allotflow.ui.workers import Job, Workers
from allotflow.ui.workspace import Plan, Record, Workspace
from tasks.folder import read_results
from tasks.records import Results
from tasks.report import summary

PATIENCE = 1.5
"""Seconds that a page waits for its job. After that it shows the progress."""
PLANS_IN_MEMORY = 4
"""A plan, its parent, and two to compare them with. A result folder never changes, so none goes stale."""

results_in = functools.lru_cache(PLANS_IN_MEMORY)(read_results)


@dataclass(frozen=True)
class OpenWork:
    workspace: Workspace
    record: Record
    workers: Workers

    @property
    def address(self) -> str:
        return self.workspace.address

    @functools.cached_property
    def reading_key(self) -> str:
        return self.workspace.reading_key(self.record)

    @property
    def reading_job(self) -> Job | None:
        return self.workers.job((self.workspace, self.reading_key))

    @property
    def plans(self) -> list["OpenPlan"]:
        return [OpenPlan(self, plan) for plan in self.record.plans if not plan.is_undone]

    def reading(self) -> Reading | None:
        """How the files are read now. If that is not yet known, begin to read them, and wait a moment."""
        folder = self.workspace.reading(key := self.reading_key)
        if not folder.is_dir() and not ((job := self.reading_job) and job.error):
            self.workspace.forget_readings(self.record, but=key)
            self.workers.start((self.workspace, key), jobs.read, self.workspace, self.record, key).done.wait(
                PATIENCE
            )
        return Reading(folder) if folder.is_dir() else None

    def plan(self, number: int) -> "OpenPlan":
        if not 1 <= number <= len(self.record.plans):
            raise HTTPException(404, "There is no such plan.")
        return OpenPlan(self, self.record.plans[number - 1])

    def solve(self, plan: Plan) -> RedirectResponse:
        """Begin to solve a plan, which is added if it is new, and go to its page."""
        opened = OpenPlan(self, plan if plan.number else self.workspace.add(plan))
        self.workers.start(opened.job_key, jobs.solve, self.workspace, self.record.name, opened.plan)
        return see(opened.address)

    def page(self, template: str, /, **shown: Any) -> HTMLResponse:
        return page(f"planner/{template}", work=self, **shown)


@dataclass(frozen=True)
class OpenPlan:
    work: OpenWork
    plan: Plan

    @property
    def address(self) -> str:
        return f"{self.work.address}/plan/{self.plan.number}"

    @property
    def name(self) -> str:
        return self.plan.name or f"Plan {self.plan.number}"

    @property
    def asked(self) -> list[str]:
        """What makes it differ from the plan of the files as they are."""
        plan = self.plan
        point = [f"Trade-off {plan.point}"] * (plan.point is not None)
        point += ["The trade-off nearest to the one that was picked"] * plan.follows_point
        return [*map(str, plan.changes), *point]

    @property
    def folder(self) -> Path:
        return self.work.workspace.results(self.plan.number)

    @property
    def job_key(self) -> tuple[Workspace, int]:
        return self.work.workspace, self.plan.number

    @property
    def job(self) -> Job | None:
        return self.work.workers.job(self.job_key)

    @property
    def parent(self) -> "OpenPlan | None":
        return self.work.plan(self.plan.parent) if self.plan.parent else None

    @property
    def undone(self) -> "OpenPlan | None":
        """The last plan that was made from this one, if it was undone."""
        made = [plan for plan in self.work.record.plans if plan.parent == self.plan.number]
        return OpenPlan(self.work, made[-1]) if made and made[-1].is_undone else None

    @property
    def is_solved(self) -> bool:
        return self.folder.is_dir()

    @property
    def is_stale(self) -> bool:
        return self.plan.reading != self.work.reading_key

    @property
    def results(self) -> Results:
        if not self.is_solved:
            raise HTTPException(404, f"{self.name} has not been solved yet.")
        return results_in(self.folder)

    def page(self, template: str, /, **shown: Any) -> HTMLResponse:
        """A page about the solved plan."""
        results = self.results
        return self.work.page(
            template, **{"plan": self, "run": results.run, "words": summary.words_of(results), **shown}
        )


def _work(request: Request, work_id: str) -> OpenWork:
    if (workspace := Workspace.find(request.app.state.home, work_id)) is None:
        raise HTTPException(404, "This work is not in this home. It may have been deleted.")
    return OpenWork(workspace, workspace.record(), request.app.state.workers)


TheWork = Annotated[OpenWork, Depends(_work)]


def _plan(work: TheWork, number: int) -> OpenPlan:
    return work.plan(number)


ThePlan = Annotated[OpenPlan, Depends(_plan)]


def _valid_plan(plan: ThePlan) -> OpenPlan:
    if plan.results.status == "invalid":
        raise HTTPException(404, f"{plan.name} holds no plan, as its input has errors.")
    return plan


ValidPlan = Annotated[OpenPlan, Depends(_valid_plan)]
