"""Throw-away destinations, an S3 server on loopback, and a reader's check of what a destination shows."""

import contextlib
import logging
import os
import uuid
from pathlib import Path
from unittest import mock

import fsspec
import polars as pl
import sqlalchemy as sa

from schemas.results import RESULT_TABLES, RUN_STATES
from tasks.folder import read_results
from tasks.publish.history import history


@contextlib.contextmanager
def s3_server():
    """Run moto, and point S3 clients at it alone: dummy keys, and no profile, proxy or metadata lookup."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("AWS_", "FSSPEC_", "S3FS_")) and not name.upper().endswith("_PROXY")
    }
    ours = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_MAX_ATTEMPTS": "1",
    }
    try:
        with mock.patch.dict(os.environ, kept | ours, clear=True):
            yield
    finally:
        server.stop()


def storage_of(url):
    assert not url.startswith("s3:") or os.environ["AWS_ENDPOINT_URL"].startswith("http://127.0.0.1:")
    return fsspec.url_to_fs(url, skip_instance_cache=True, use_listings_cache=False)


def new_bucket():
    storage, name = storage_of(f"s3://test-{uuid.uuid4().hex}")
    storage.mkdir(name)
    return f"s3://{name}"


@contextlib.contextmanager
def new_database(server_url):
    """Give the URL of an empty database on a PostgreSQL server."""
    name = f"test_{uuid.uuid4().hex}"
    engine = sa.create_engine(server_url, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as server:
        server.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield engine.url.set(database=name).render_as_string(hide_password=False)
        finally:
            server.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


def is_database(url):
    return url.startswith(("sqlite:", "postgresql:"))


def query(url, text):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        rows = connection.exec_driver_sql(text)
        return [tuple(row) for row in rows] if rows.returns_rows else None


def states_at(url):
    """Give the state of each run that a destination lists."""
    if is_database(url):
        if not sa.inspect(sa.create_engine(url, poolclass=sa.NullPool)).has_table("run_states"):
            return {}
        rows = query(url, "SELECT run_id, state FROM run_states")
    else:
        storage, root = storage_of(url)
        files = [storage.cat_file(file) for file in storage.glob(f"{root}/*/run_states.parquet")]
        rows = (
            pl.concat([RUN_STATES.to_frame(), *map(pl.read_parquet, files)]).select("run_id", "state").rows()
        )
    assert len(dict(rows)) == len(rows), "a run is listed twice"
    return dict(rows)


def check_whole_runs(url, home, known=frozenset()):
    """Raise unless a reader finds each listed run, bar those `known`, whole and once, and no other rows."""
    listed = states_at(url)
    folders = {folder.name: folder for folder in home.results.glob("*/*/")}
    expected = {run_id: read_results(folders[run_id]) for run_id in listed if run_id not in known}
    if is_database(url):
        for table in RESULT_TABLES if listed else ():
            counts = dict(query(url, f"SELECT run_id, count(*) FROM {table} GROUP BY run_id"))
            assert set(counts) <= set(listed), f"{table} has rows of a run that is not listed"
            for run_id, results in expected.items():
                assert counts.get(run_id, 0) == results[table].height, f"{table} is partial or doubled"
        return listed
    storage, root = storage_of(url)
    for run_id, results in expected.items():
        for table in RESULT_TABLES:
            found = storage.cat_file(f"{root}/{results.run['dataset']}/{run_id}/{table}.parquet")
            assert pl.read_parquet(found).equals(results[table]), f"{table} differs"
    if "://" not in url:  # on a file system, even a reader who ignores the list sees whole folders
        for folder in Path(url).glob("*/*/"):
            assert {file.stem for file in folder.iterdir()} == set(RESULT_TABLES), f"{folder} is partial"
    return listed


def check_in_step(url, home, known=frozenset()):
    """Raise unless the destination holds exactly the home's runs, whole, and in the same states."""
    assert check_whole_runs(url, home, known) == dict(history(home).select("run_id", "state").rows())
