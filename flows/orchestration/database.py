"""The database of a server that we start. One that another version of Prefect relies on is never migrated.

A server upgrades its database as it starts, and an older Prefect cannot open the result. So a database is
used only if it is new, or needs no upgrade, or was made here and has not been migrated by anyone since. A
note beside a file that was made here lists the revisions in which we may have left it.
"""

import asyncio
import contextlib
import logging
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from prefect.settings import get_current_settings

from flows.orchestration.prefect_internals import schema_revisions

SQLITE = "sqlite+aiosqlite:///"

logger = logging.getLogger("allotflow")


def database_url() -> str:
    """The database that Prefect is set to use or, if that is another version's, a file of our own."""
    settings = get_current_settings()
    assert settings.server.database.connection_url is not None
    url = settings.server.database.connection_url.get_secret_value()
    if url.startswith(SQLITE):
        what = str(_file(url))
        is_usable = ":memory:" in what or _claim(_file(url))
    else:
        what = "Prefect's PostgreSQL database"
        is_usable = _postgres_revision(url) in (None, schema_revisions("postgresql")[0])
    if is_usable:
        return url
    own = settings.home / "allotflow.db"
    if not _claim(own):  # after a downgrade
        own = own.with_name(f"allotflow-{version('prefect')}.db")
    logger.warning(
        "%s belongs to another version of Prefect and is left alone, with its blocks. Records go to %s. "
        "To use that Prefect, start its server and set PREFECT_API_URL.",
        *(what, own),
    )
    return f"{SQLITE}{own}"


def _claim(file: Path) -> bool:
    """Whether our server may use this SQLite file. If it will create or upgrade it, that is noted."""
    needed, older = schema_revisions("sqlite")
    note = _note(file)
    try:
        found = _sqlite_revision(file)
    except sqlite3.DatabaseError:
        return False
    noted = note.read_text("utf-8").split() if note.exists() else []
    if found is None or (found in older and found in noted):
        file.parent.mkdir(parents=True, exist_ok=True)
        note.write_text("\n".join([needed, *older]), "utf-8")  # an upgrade may be cut short at any of them
        return True
    return found == needed


def note_upgraded(url: str) -> None:
    """Note that our server has started, so that any other revision is from now on someone else's doing."""
    if url.startswith(SQLITE) and (note := _note(_file(url))).exists():
        note.write_text(schema_revisions("sqlite")[0], "utf-8")


def _file(url: str) -> Path:
    return Path(url.removeprefix(SQLITE).partition("?")[0])


def _note(file: Path) -> Path:
    return file.with_name(f"{file.name}.allotflow")


def _sqlite_revision(file: Path) -> str | None:
    if not file.exists():
        return None
    with contextlib.closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as database:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchone():
            return None
        return database.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]


def _postgres_revision(url: str) -> str | None:
    from sqlalchemy import NullPool, text
    from sqlalchemy.ext.asyncio import create_async_engine

    async def read() -> str | None:
        async with create_async_engine(url, poolclass=NullPool).connect() as database:
            if not await database.scalar(text("SELECT to_regclass('alembic_version')")):
                return None
            return await database.scalar(text("SELECT max(version_num) FROM alembic_version"))

    with ThreadPoolExecutor(1) as thread:  # the caller's thread may have an event loop already
        return thread.submit(asyncio.run, read()).result()
