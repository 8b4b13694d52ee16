"""The first pages: bring files, see how they were read, and answer what they leave open."""

import secrets
import time
from pathlib import Path
from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from starlette.requests import ClientDisconnect

from allotflow.ui.opened import OpenWork, TheWork
from allotflow.ui.pages import PAGE_ROWS, Form, Rows, one_line, page, see, whole_number
from allotflow.ui.reading import IS_USED, Reading
from allotflow.ui.workspace import Workspace
from schemas.config import CONFIG_FILE
from schemas.findings import InvalidInputError
from tasks.examples import copy_example, list_examples
from tasks.infer.seats import seats_each
from tasks.read import limits
from tasks.read.confined import is_plain_name
from tasks.records import ROW
from tasks.scenarios.stack import Step
from tasks.store.files import entries, remove
from tasks.words import count, quoted

UNNAMED = "My files"
FIRST_EXAMPLES = ("clubs", "students", "timetable", "teams", "volunteers", "crew")
MOST_FILES = 100
MOST_COLUMNS = 60
"""Of a table on a page. A matrix may have thousands."""
POLL_SECONDS = 0.4
"""How long a request for progress waits for the job's end."""

router = APIRouter()


@router.get("/")
def start(request: Request) -> Response:
    request.app.state.workers.prepare()
    kept = [(each, each.record(), entries(each.files)) for each in Workspace.all_in(request.app.state.home)]
    examples = sorted(list_examples().items(), key=lambda pair: (pair[0] not in FIRST_EXAMPLES, pair[0]))
    return page("planner/start.html", kept=kept, examples=examples, num_first=len(FIRST_EXAMPLES))


@router.post("/work")
def begin(request: Request, form: Form) -> Response:
    example = form.get("example")
    if example is not None and example not in list_examples():
        raise HTTPException(404, "There is no such example.")
    workspace = Workspace.create(request.app.state.home, example or one_line(form.get("name", "")) or UNNAMED)
    if example:
        copy_example(example, workspace.files)
    return see(workspace.address)


@router.get("/work/{work_id}")
def files(work: TheWork) -> Response:
    listed = [(file.name, file.stat().st_size) for file in work.workspace.input_files(work.record)]
    has_input = bool(listed or work.record.source)
    reading = work.reading() if has_input else None
    return work.page("files.html", listed=listed, has_input=has_input, reading=reading)


@router.get("/work/{work_id}/progress")
def progress(work: TheWork, plan: int | None = None) -> dict[str, Any]:
    """How far the solve of a plan is; with no plan, the reading."""
    job = work.reading_job if plan is None else work.plan(plan).job
    if job is None or job.done.wait(POLL_SECONDS):
        return {"is_done": True}
    return {"doing": job.doing, "share": job.share, "seconds": int(time.monotonic() - job.started)}


@router.put("/work/{work_id}/file", status_code=204)
async def upload(request: Request, work: TheWork, name: str) -> None:
    """Keep the request's body as a file, in place of any of that name. It appears whole or not at all."""
    folder = _uploads(work, name)
    if len({name, *(file.name for file in entries(folder))}) > MOST_FILES:
        raise HTTPException(413, f"{quoted(name)} was not taken: the limit is {MOST_FILES} files.")
    most = limits.MAX_CONFIG_BYTES if name.lower().startswith(CONFIG_FILE) else limits.MAX_BYTES
    too_large = HTTPException(413, f"{quoted(name)} was not taken: it is past the limit of {most:,} bytes.")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    draft = folder.parent / f".upload-{secrets.token_hex(8)}"
    try:
        with draft.open("wb") as file:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > most:
                    raise too_large
                await run_in_threadpool(file.write, chunk)
        draft.replace(folder / name)
    except ClientDisconnect:
        pass
    finally:
        draft.unlink(missing_ok=True)


@router.post("/work/{work_id}/remove")
def remove_file(work: TheWork, form: Form) -> Response:
    name = form.get("name", "")
    (_uploads(work, name) / name).unlink(missing_ok=True)
    with work.workspace.editing() as record:
        record.answers = []  # they may be about that file
    return see(work.address)


@router.post("/work/{work_id}/answer")
def answer(work: TheWork, form: Form) -> Response:
    """Answer the first open question, since an answer may bring others or make them needless."""
    if form.get("reading") != work.reading_key or not (reading := work.reading()):
        return see(work.address)  # the question was on a page that is out of date
    for question in reading.facts["questions"][:1]:
        options = {str(number): option for number, option in enumerate(question["options"])}
        if option := options.get(form.get("option", "")):
            label, config = option["label"], option["config"]
        elif question["is_about_seats"]:
            seats = whole_number(form.get("seats", ""))
            label, config = f"{count(seats, 'seat')} each", seats_each(seats)
        else:
            raise InvalidInputError("Choose one of the answers.")
        with work.workspace.editing() as record:
            record.answers.append(Step(text=f"{question['text']}\n{label}", config=config))
    return see(work.address)


@router.post("/work/{work_id}/take-back")
def take_back(work: TheWork, form: Form) -> Response:
    """Take back an answer, and those after it, which may rest on it."""
    with work.workspace.editing() as record:
        record.answers = record.answers[: whole_number(form.get("answer", ""))]
    return see(work.address)


@router.post("/work/{work_id}/read-again")
def read_again(work: TheWork) -> Response:
    with work.workspace.editing() as record:
        record.rereads += 1
    return see(work.address)


@router.post("/work/{work_id}/rename")
def rename(work: TheWork, form: Form) -> Response:
    with work.workspace.editing() as record:
        record.name = one_line(form.get("name", "")) or record.name
    return see(work.address)


@router.post("/work/{work_id}/delete")
def delete(work: TheWork) -> Response:
    work.workers.cancel(lambda key: isinstance(key, tuple) and key[0] == work.workspace)
    remove(work.workspace.folder)
    return see("/")


@router.get("/work/{work_id}/table")
def table(
    work: TheWork, name: str, page: int = 1, finding: int | None = None, unused: bool = False
) -> Response:
    """A page of a table as it was read: the one that holds a finding's cell, if a finding is named."""
    if not (reading := work.reading()) or name not in reading.facts["tables"]:
        return see(work.address)
    own = {number: each for number, each in enumerate(reading.facts["findings"]) if each["table"] == name}
    meant = own.get(-1 if finding is None else finding, {})
    raw, rows = reading.table(name), reading.rows(name).with_row_index("\0place")
    shown = Rows.of(
        rows.filter(~rows[IS_USED]) if unused else rows,
        page if meant.get("place") is None else meant["place"] // PAGE_ROWS + 1,
    )
    return work.page(
        "table.html",
        name=name,
        table=reading.facts["tables"][name],
        headers=_columns(reading, name, raw.headers, [each["key"] for each in own.values()]),
        num_columns=len(raw.headers),
        rows=shown,
        lines=[(row["\0place"], raw.locate(row[ROW]), row[IS_USED], row) for row in shown.rows],
        has_parts="parts" in raw.details,
        num_unused=(~rows[IS_USED]).sum(),
        unused=unused,
        findings=own,
        meant=meant,
    )


def _columns(reading: Reading, name: str, headers: dict[str, str], at_fault: list[str]) -> dict[str, str]:
    """The headers to show, by key. If they are too many, those with findings and those in use stay."""
    roles = reading.facts["tables"][name]["roles"]
    kept = set(sorted(headers, key=lambda key: (key not in at_fault, key not in roles))[:MOST_COLUMNS])
    first = next(iter(headers), None)
    return {key: header for key, header in headers.items() if key in kept or key == first}


def _uploads(work: OpenWork, name: str) -> Path:
    """The folder in which a file of this name may be written or removed."""
    if work.record.source:
        raise InvalidInputError("These files are read where they are, and the app never changes them.")
    if not is_plain_name(name):
        raise InvalidInputError(f"{quoted(name)} was not taken: it is not the plain name of a file.")
    return work.workspace.files
