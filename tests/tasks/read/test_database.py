import datetime as dt
import os
import pickle
import socket
import sqlite3
import subprocess
import sys
import traceback
from contextlib import closing
from types import SimpleNamespace

import duckdb
import pytest
import sqlalchemy

from schemas.findings import InputUnavailableError
from tasks.read import is_incomplete, read_input
from tasks.validate import validate
from tests.tasks.read.folders import COURSES, PAIRS, error, pairs, write

NIGHT = dt.date(2026, 3, 4)
CREATE = "create table bids (night date, student text, course text, rank numeric)"
INSERT = "insert into bids values ('2026-03-03', 'S9', 'Art', 1), " + ", ".join(
    f"('{NIGHT}', '{student}', '{course}', {rank})" for student, course, rank in PAIRS
)
QUERY = "select student, course, rank, ' :date 10%' as note from bids where night = :date order by 1, 2;"
PASSWORD = "Zx9kQ7wVb2"


def read(folder, source, query=QUERY):
    config = f'[tables.choices]\n{source}\nquery = """{query}"""'
    return read_input(write(folder, {"courses": COURSES, "toml": config}), date=NIGHT)


def shows(password, raw):
    return password.encode() in pickle.dumps((raw, validate(raw)))


@pytest.fixture
def sqlite(tmp_path):
    with closing(sqlite3.connect(tmp_path / "school.db")) as connection:
        connection.executescript(f"{CREATE}; {INSERT}")
    return 'url = "sqlite:///school.db"'


def test_a_query_on_sqlite_gets_the_date(tmp_path, sqlite):
    raw = read(tmp_path, sqlite)
    assert pairs(validate(raw)) == PAIRS
    assert raw.tables["choices"].frame["note"][0] == " :date 10%"


def test_a_query_on_a_duckdb_file_gets_the_date(tmp_path):
    with duckdb.connect(tmp_path / "school.duckdb") as connection:
        connection.execute(f"{CREATE}; {INSERT}")
    assert pairs(validate(read(tmp_path, 'file = "school.duckdb"'))) == PAIRS
    assert "The query failed" in error(validate(read(tmp_path, 'file = "school.duckdb"', "delete from bids")))


def test_the_url_may_be_in_the_environment(tmp_path, sqlite, monkeypatch):
    assert '"SCHOOL_URL" is not set' in error(validate(read(tmp_path, 'url_env = "SCHOOL_URL"')))
    monkeypatch.setenv("SCHOOL_URL", f"sqlite:///{tmp_path}/school.db")
    assert pairs(validate(read(tmp_path, 'url_env = "SCHOOL_URL"'))) == PAIRS


def test_the_url_may_be_a_prefect_secret(tmp_path, sqlite, monkeypatch):
    def load(name, **_):
        if name != "school":
            raise ValueError(name)
        return SimpleNamespace(get=lambda: "sqlite:///school.db")

    monkeypatch.setattr("prefect.blocks.system.Secret.load", load)
    assert pairs(validate(read(tmp_path, 'url_secret = "school"'))) == PAIRS
    assert "no Prefect secret block" in error(validate(read(tmp_path, 'url_secret = "other"')))


@pytest.mark.parametrize(
    "query", ["select * from nothing", "delete from bids returning *", "drop table bids"]
)
def test_a_wrong_query_is_an_error_and_changes_nothing(tmp_path, sqlite, query):
    assert error(validate(read(tmp_path, sqlite, query))).startswith("choices (query): The query failed")
    assert pairs(validate(read(tmp_path, sqlite))) == PAIRS


def test_an_absent_sqlite_file_is_awaited_and_not_created(tmp_path):
    assert is_incomplete(read(tmp_path, 'url = "sqlite:///school.db"'))
    assert not (tmp_path / "school.db").exists()


def test_a_locked_database_is_unavailable(tmp_path, sqlite):
    with closing(sqlite3.connect(tmp_path / "school.db")) as writer:
        writer.execute("begin exclusive")
        with pytest.raises(InputUnavailableError, match="locked"):
            read(tmp_path, 'url = "sqlite:///school.db?timeout=0"')


def test_a_duckdb_file_is_awaited_while_a_writer_holds_it_but_not_if_it_is_none(tmp_path):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    command = [sys.executable, "-c", hold, tmp_path / "school.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(InputUnavailableError):
            read(tmp_path, 'file = "school.duckdb"')
        writer.communicate(b"\n")
    (tmp_path / "school.duckdb").write_text("student,course\n" * 1000)
    assert "not a valid DuckDB" in error(validate(read(tmp_path, 'file = "school.duckdb"')))


def test_a_server_that_is_down_is_unavailable_and_the_password_is_not_told(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # held, but not listening
        with pytest.raises(InputUnavailableError) as failure:
            read(
                tmp_path, f'url = "postgresql://night:{PASSWORD}@127.0.0.1:{silent.getsockname()[1]}/school"'
            )
    assert PASSWORD not in "".join(traceback.format_exception(failure.value))
    assert failure.value.__context__ is None


@pytest.mark.parametrize(
    "source",
    [
        'url = "nosuchbase://night:{}@db/school"',
        'url = "nosuchbase://night:a@{}/b@db/school"',
        'url = "nosuchbase://db/school?password={}"',
        'url = "nosuchbase://db/school?password=a&{}"',
        'url = "nosuchbase://db/school?password=a;{}"',
        'url = "nosuchbase://night:{}/school"',
        'url = "nosuchbase://night:a@{}@db/school"',
        'file = "nosuchbase://night:{}@db/school"',
        'file = "night:{}@db/school"',
        'file = "nosuchbase//night:{}@db/school"',
        'file = "night/{}@db:1521"',
        'url_env = "night:{}@db"',
        'ulr = "night:{}@db"',
        'url = "host=db password={}"',
        'url = "night:{}@db"',
        'ulr = "nosuchbase://night:{}@db/school"',
        'url_env = "nosuchbase://night:{}@db/school"',
        'url = ["nosuchbase://night:{}@db/school"]',
        'password = "{}"',
        'url = "nosuchbase://night:{}@db/school',
    ],
)
def test_no_password_is_kept_whatever_is_wrong(tmp_path, source):
    raw = read(tmp_path, source.format(PASSWORD))
    assert not validate(raw).is_valid
    assert not shows(PASSWORD, raw)


@pytest.mark.parametrize("rest", [":a@{}@db/school", ":a@{}?b@db/school", "@db:1/school?password=a@{}"])
def test_a_piece_of_a_password_is_not_taken_for_the_host(tmp_path, rest):
    raw = read(tmp_path, f'url = "nosuchbase://night{rest.format(PASSWORD)}"')
    assert "more than one @" in error(validate(raw))
    assert not shows(PASSWORD, raw)


@pytest.fixture
def postgres():
    url = os.environ.get("ALLOT_TEST_POSTGRES_URL")
    if not url:
        pytest.skip("ALLOT_TEST_POSTGRES_URL is not set")
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql("select pg_advisory_xact_lock(1)")
        if not sqlalchemy.inspect(connection).has_table("bids"):
            connection.exec_driver_sql(f"{CREATE}; {INSERT}")
    return sqlalchemy.make_url(url)


def source_of(url):
    return f'url = "{url.render_as_string(hide_password=False)}"'


def test_a_query_on_postgres_gets_the_date_and_keeps_no_password(tmp_path, postgres):
    raw = read(tmp_path, source_of(postgres), QUERY.replace("= :date", "= :date::date"))
    assert pairs(validate(raw)) == PAIRS
    assert not shows(postgres.password, raw)


def test_a_wrong_postgres_password_is_an_error_and_is_not_kept(tmp_path, postgres):
    raw = read(tmp_path, source_of(postgres.set(password=PASSWORD)))
    assert "authentication failed" in error(validate(raw))
    assert not shows(PASSWORD, raw)


def test_a_password_in_a_wrong_query_is_not_quoted(tmp_path, postgres):
    query = f"select link('postgresql://night:{PASSWORD * 4}@db/school') as a b"
    raw = read(tmp_path, source_of(postgres), query)
    assert "syntax error" in error(validate(raw))
    assert not shows(PASSWORD, raw)


def test_postgres_is_only_read(tmp_path, postgres):
    query = "with gone as (delete from bids returning *) select * from gone"
    assert "The query failed" in error(validate(read(tmp_path, source_of(postgres), query)))
    assert pairs(validate(read(tmp_path, source_of(postgres)))) == PAIRS


def test_a_connection_lost_during_the_query_is_unavailable(tmp_path, postgres):
    with pytest.raises(InputUnavailableError):
        read(tmp_path, source_of(postgres), "select pg_terminate_backend(pg_backend_pid())")
