"""What a planner takes away: hand-outs, the report, and the `allot.toml` for every night."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, Response

from allotflow.ui import jobs
from allotflow.ui.opened import ValidPlan
from schemas.config import CONFIG_FILE
from tasks.export import HANDOUTS
from tasks.folder import REPORT

router = APIRouter(prefix="/work/{work_id}/plan/{number}/download")


@router.get("")
def downloads(plan: ValidPlan) -> Response:
    return plan.page("download.html")


@router.get("/{name}")
def download(plan: ValidPlan, name: str) -> Response:
    work = plan.work
    if name == CONFIG_FILE:
        text = work.workers.call(jobs.config_file, work.workspace, work.record, plan.plan)
        headers = {"content-disposition": f'attachment; filename="{CONFIG_FILE}"'}
        return Response(text, media_type="application/toml", headers=headers)
    if name != REPORT and name not in HANDOUTS:
        raise HTTPException(404, "There is no such hand-out.")
    path = plan.folder / REPORT if name == REPORT else work.workers.call(jobs.handout, plan.folder, name)
    return FileResponse(path, filename=path.name)
