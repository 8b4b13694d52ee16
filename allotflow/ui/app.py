"""The app: its pages behind the guard, and how an error is shown."""

from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from allotflow.ui import downloads, files, lists, ops, plans
from allotflow.ui.guard import Guard
from allotflow.ui.pages import page
from allotflow.ui.workers import OUR_FAULT, Workers
from schemas.errors import AllotflowError
from tasks.report.page import ASSETS
from tasks.store.home import Home


def make_app(home: Home, workers: Workers, token: str, port: int) -> Guard:
    app = FastAPI(openapi_url=None)  # whose pages would load scripts from elsewhere
    app.state.home, app.state.workers = home, workers
    for pages in (files, plans, lists, downloads, ops):
        app.include_router(pages.router)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.mount("/report", StaticFiles(directory=ASSETS))
    for error in (HTTPException, RequestValidationError, AllotflowError, OSError, Exception):
        app.add_exception_handler(error, _error_page)
    return Guard(app, token, port)


def _error_page(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            code, message = error.status_code, error.detail
        case RequestValidationError():
            code, message = 400, "This address is not one of the app's."
        case AllotflowError():
            code, message = 400, str(error)
        case OSError(strerror=str()):
            code, message = 500, f"{error.filename or 'A file'}: {error.strerror}."
        case _:
            code, message = 500, OUR_FAULT
    if "text/html" not in request.headers.get("accept", ""):
        return Response(message, code, media_type="text/plain")
    return page("error.html", code, message=message, code=code)
