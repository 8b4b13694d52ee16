"""A table as a SQL query, on a SQLAlchemy URL or a DuckDB file. Nothing is ever committed."""

import contextvars
import datetime as dt
import os
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from schemas.config import DestinationMapping, TableMapping
from schemas.findings import InputUnavailableError, InvalidInputError
from tasks.read.folder import mapped_path
from tasks.read.reading import Reading
from tasks.read.secrets import as_a_name, without_passwords, without_passwords_of
from tasks.read.typed import ROWS_AT_ONCE, read_batches
from tasks.records import RawTable
from tasks.words import escaped, quoted

_QUOTED_OR_DATE = re.compile(r"""'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|(?<![:\w])(:date|\$date)\b""", re.DOTALL)
_REFUSED = re.compile(  # no driver gives a code for a login that it refuses, so only its words can tell
    r"authentication|password|access denied|login failed|does not exist|unknown database|invalid \w+ value",
    re.I,
)
_PASSING = re.compile(r"timed? ?out|deadlock", re.IGNORECASE)  # for a driver that gives no code at all
_PASSING_STATES = ("08", "40", "53", "55P03", "57")  # connection, rollback, resources, lock, shutdown
_CONNECT_SECONDS = 30  # so that a host which never answers does not hold up the night


class Databases(ExitStack):
    """One connection to each URL, so that a night's tables come from one snapshot."""

    def __init__(self, folder: Path, date: dt.date) -> None:
        super().__init__()
        self._folder, self._date = folder, date
        self._connections: dict[str, Any] = {}

    def read(self, reading: Reading) -> RawTable:
        url = "" if reading.mapping.file else given_url(reading.mapping, reading.refusal)
        reading.details["format"] = "query"
        try:
            return self._from_url(url, reading) if url else self._from_duckdb(reading)
        except (InvalidInputError, InputUnavailableError):
            raise
        except Exception as error:  # drivers share no base class, and any of theirs may quote the password
            failure = _failure(error, url, self._connections.pop(url, None) is not None, reading)
        raise failure  # out here, so that it does not carry the driver's error along

    def _from_duckdb(self, reading: Reading) -> RawTable:
        import duckdb

        path = mapped_path(self._folder, str(reading.mapping.file), self._date)
        query, has_date = _with_date(str(reading.mapping.query), "$date", str)
        try:
            connection = duckdb.connect(path, read_only=True)
        except duckdb.IOException as error:
            with Path(path).open("rb") as file:
                if file.read(12)[8:] != b"DUCK":
                    raise
            raise _unavailable(reading, escaped(str(error))) from None  # a real database: a writer holds it
        with connection:
            rows = connection.execute(query, {"date": self._date} if has_date else None)
            headers = [column[0] for column in rows.description]
            return read_batches(headers, iter(lambda: rows.fetchmany(ROWS_AT_ONCE), []), reading)

    def _from_url(self, url: str, reading: Reading) -> RawTable:
        import sqlalchemy

        if url not in self._connections:
            self._connections[url] = self._connect(url)
        query, has_date = _with_date(
            str(reading.mapping.query), "(:date)", lambda text: text.replace(":", "\\:")
        )
        dates = [sqlalchemy.bindparam("date", self._date, sqlalchemy.Date)] if has_date else []
        statement = sqlalchemy.text(query.strip().rstrip(";")).bindparams(*dates)
        with self._connections[url].execute(statement.execution_options(stream_results=True)) as rows:
            return read_batches(list(rows.keys()), rows.partitions(ROWS_AT_ONCE), reading)

    def _connect(self, text: str) -> Any:
        import sqlalchemy

        url = parse_url(text)
        backend = url.get_backend_name()
        options: dict[str, Any] = {}
        if backend == "sqlite":  # which would create a file that is not there
            url = url.set(database=str(mapped_path(self._folder, url.database or "", self._date)))
        if backend == "postgresql":
            options = {"isolation_level": "REPEATABLE READ", "postgresql_readonly": True}
        connection = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).connect()
        self.callback(_close, connection)
        connection.execution_options(**options)
        if backend == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
            connection.exec_driver_sql("BEGIN")
        return connection


def _close(connection: Any) -> None:
    with suppress(Exception):  # it may be lost already, and the rows are read
        connection.close()


def _with_date(query: str, parameter: str, escape: Callable[[str], str]) -> tuple[str, bool]:
    """The query with `:date` as the driver spells it, and whether it has one. Quoted text stays text."""
    has_date = any(match[1] for match in _QUOTED_OR_DATE.finditer(query))
    return _QUOTED_OR_DATE.sub(lambda match: parameter if match[1] else escape(match[0]), query), has_date


def parse_url(text: str) -> Any:
    """Parse a SQLAlchemy URL, and give a connection to PostgreSQL a time limit."""
    import sqlalchemy

    url = sqlalchemy.make_url(re.sub("^postgres://", "postgresql://", text))
    after_login = text.split("@", 1 + (url.username or "").count("@"))[-1]
    if url.password and ("@" in after_login or "password=" in url.password):
        raise ValueError("it has more than one @")  # so a piece of the password would be taken for the host
    if url.get_backend_name() == "postgresql" and url.get_driver_name().startswith("psycopg"):
        url = url.set(query={"connect_timeout": str(_CONNECT_SECONDS), **url.query})
    return url


def given_url(mapping: TableMapping | DestinationMapping, refusal: Callable[[str], Exception]) -> str:
    """Find the URL that a section gives: in `url`, in an environment variable, or in a Prefect secret."""
    if mapping.url_secret is not None:
        return _secret(mapping.url_secret, refusal)
    url = mapping.url if mapping.url_env is None else os.environ.get(mapping.url_env)
    if not url or not url.strip():
        name = quoted(as_a_name(mapping.url_env or ""))
        where = "url is empty" if mapping.url_env is None else f"The environment variable {name} is not set"
        raise refusal(f"{where}. Put the URL there.")
    return url.strip()


def _secret(name: str, refusal: Callable[[str], Exception]) -> str:
    import asyncio

    from prefect.blocks.system import Secret

    def load() -> Any:
        block = Secret.load(name)
        return asyncio.run(block) if asyncio.iscoroutine(block) else block

    shown = quoted(as_a_name(name))
    try:
        with ThreadPoolExecutor(1) as thread:  # the caller's may have an event loop running, as in a notebook
            block = thread.submit(contextvars.copy_context().run, load).result()
    except ValueError:
        raise refusal(f"There is no Prefect secret block {shown}. Create it, with the URL.") from None
    except Exception as error:  # the client's errors for a server that does not answer have no one base
        raise InputUnavailableError(
            f"Prefect did not give the secret {shown}: {type(error).__name__}."
        ) from None
    return str(block.get()).strip()


def _unavailable(reading: Reading, why: str) -> InputUnavailableError:
    return InputUnavailableError(f"The database of the table {reading.table.name} is unavailable: {why}")


def _failure(error: Exception, url: str, was_connected: bool, reading: Reading) -> Exception:
    cause = getattr(error, "orig", None) or error
    query, said = str(reading.mapping.query), str(cause)
    if without_passwords(query) != query:  # an excerpt of the query may start in the middle of a password
        said = without_passwords_of(query, re.split(r"LINE \d+:", said)[0])
    why = escaped(" ".join(without_passwords_of(url, said).split())[:400])
    if isinstance(error, ImportError):
        hint = "pip install 'allotflow[postgres]'" if url.startswith("postgres") else "Install it"
        return reading.refusal(f"The database's driver is missing ({why}). {hint}.")
    is_lost = getattr(error, "connection_invalidated", False)
    state = str(getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None))
    is_unreachable = not was_connected and type(error).__name__ in ("OperationalError", "InterfaceError")
    if code := getattr(cause, "sqlite_errorname", None):
        is_busy = code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
    else:
        is_busy = type(cause).__name__ == "OperationalError" and _PASSING.search(str(cause))
    if (
        is_lost
        or is_busy
        or state.startswith(_PASSING_STATES)
        or (is_unreachable and not _REFUSED.search(str(cause)))
    ):
        return _unavailable(reading, why)
    if was_connected or not url:
        return reading.refusal(f"The query failed: {why}")
    return reading.refusal(
        f"The database cannot be opened. Check the URL, in which @ in a password is %40: {why}"
    )
