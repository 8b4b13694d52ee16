"""What every page shares: the templates, forms, and long tables that come a page at a time."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import parse_qsl, urlencode

import jinja2
import polars as pl
from fastapi import Depends, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse

from schemas.findings import InvalidInputError
from tasks.report.lookup import TASK, UNIT
from tasks.report.page import environment
from tasks.words import capitalised, count, ordinal, quoted, shortened, with_article

PAGE_ROWS = 100
MAX_FORM_BYTES = 100_000


def page(template: str, status_code: int = 200, /, **shown: Any) -> HTMLResponse:
    return HTMLResponse(_templates().get_template(template).render(shown), status_code)


@functools.cache
def _templates() -> jinja2.Environment:
    templates = environment(Path(__file__).with_name("templates"))
    templates.filters |= {
        "capitalised": capitalised,
        "counted": count,
        "ordinal": ordinal,
        "with_article": with_article,
    }
    templates.globals |= {"link": link, "TASK": TASK, "UNIT": UNIT}
    return templates


def link(path: str, **query: Any) -> str:
    """An address in the app. Users' text goes in the query, where any character is safe.

    >>> link("/person", id="a/b&c", page=None)
    '/person?id=a%2Fb%26c'
    """
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


def see(address: str) -> RedirectResponse:
    """Answer a form with another page's address, so that a reload does not send it again."""
    return RedirectResponse(address, 303)


def report_page(path: Path) -> FileResponse:
    """A stored report.html. Its scripts run in a sandbox, where they cannot reach the app."""
    if not path.is_file():
        raise HTTPException(404, "This run has no report.")
    return FileResponse(path, headers={"content-security-policy": "sandbox allow-scripts"})


async def _fields(request: Request) -> dict[str, str]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_FORM_BYTES:
            raise HTTPException(413, "The form is too long.")
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))


Form = Annotated[dict[str, str], Depends(_fields)]


def one_line(text: str) -> str:
    """A name that someone typed, fit for a title."""
    return shortened(" ".join(text.split()))


def whole_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
        raise InvalidInputError(f"{quoted(text)} is not a whole number from 0 up.")
    return int(text)


@dataclass(frozen=True)
class Rows:
    """One page of a table."""

    rows: list[dict[str, Any]]
    number: int  # of the page, from 1
    pages: int
    total: int

    @classmethod
    def of(cls, frame: pl.DataFrame, number: int = 1) -> "Rows":
        pages = max(1, -(-frame.height // PAGE_ROWS))
        number = min(max(number, 1), pages)
        return cls(frame.slice((number - 1) * PAGE_ROWS, PAGE_ROWS).to_dicts(), number, pages, frame.height)
