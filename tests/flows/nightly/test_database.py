"""Which database a server of our own uses."""

import contextlib
import os
import sqlite3
from importlib.metadata import version

import pytest
import sqlalchemy as sa
from prefect.settings import PREFECT_HOME, PREFECT_SERVER_DATABASE_CONNECTION_URL, temporary_settings

from flows.orchestration import database
from flows.orchestration.database import SQLITE, database_url, note_upgraded
from flows.orchestration.prefect_internals import schema_revisions

NEEDED, OLDER = schema_revisions("sqlite")


def leave_at(file, revision):
    with contextlib.closing(sqlite3.connect(file)) as connection:
        connection.execute("DROP TABLE IF EXISTS alembic_version")
        connection.execute("CREATE TABLE alembic_version AS SELECT ? AS version_num", [revision])


def chosen(home, url=None):
    url = url or f"{SQLITE}{home / 'prefect.db'}"
    with temporary_settings({PREFECT_HOME: home, PREFECT_SERVER_DATABASE_CONNECTION_URL: url}):
        return database_url().removeprefix(f"{SQLITE}{home}/")


@pytest.mark.parametrize(
    ("revision", "name"), [(NEEDED, "prefect.db"), (min(OLDER), "allotflow.db"), ("newer", "allotflow.db")]
)
def test_a_database_that_we_did_not_make_is_used_only_as_it_is(tmp_path, revision, name):
    leave_at(tmp_path / "prefect.db", revision)
    assert chosen(tmp_path) == name


def test_our_own_is_upgraded_unless_someone_else_has_migrated_it(tmp_path, monkeypatch):
    file = tmp_path / "prefect.db"
    assert chosen(tmp_path) == file.name
    leave_at(file, NEEDED)
    note_upgraded(f"{SQLITE}{file}")
    leave_at(file, min(OLDER))
    assert chosen(tmp_path) == "allotflow.db"

    leave_at(file, NEEDED)
    monkeypatch.setattr(database, "schema_revisions", lambda _: ("next", {NEEDED, *OLDER}))
    assert chosen(tmp_path) == file.name


def test_a_downgrade_still_has_a_database(tmp_path):
    (tmp_path / "prefect.db").write_text("This is no database, though it is long enough to have a header.")
    leave_at(tmp_path / "allotflow.db", "newer")
    assert chosen(tmp_path) == f"allotflow-{version('prefect')}.db"


@pytest.mark.skipif("ALLOT_TEST_POSTGRES_URL" not in os.environ, reason="needs PostgreSQL")
def test_the_postgresql_database_of_another_prefect_is_left_alone(tmp_path):
    url = sa.make_url(os.environ["ALLOT_TEST_POSTGRES_URL"])
    theirs = url.set(drivername="postgresql+asyncpg").render_as_string(hide_password=False)
    assert chosen(tmp_path, theirs) == theirs
    engine = sa.create_engine(url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(sa.text("CREATE TABLE alembic_version AS SELECT 'other'::text AS version_num"))
        try:
            assert chosen(tmp_path, theirs) == "allotflow.db"
        finally:
            connection.execute(sa.text("DROP TABLE alembic_version"))
