import os

import pytest

from tests.instances.destinations import new_bucket, new_database, s3_server
from tests.tasks.publish.conftest import drop, home, plain_report  # noqa: F401


@pytest.fixture(scope="module")
def s3():
    with s3_server():
        yield


@pytest.fixture
def bucket(s3):
    return new_bucket()


@pytest.fixture
def postgres():
    if not (url := os.environ.get("ALLOT_TEST_POSTGRES_URL")):
        pytest.skip("ALLOT_TEST_POSTGRES_URL is not set")
    with new_database(url) as database:
        yield database


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/plans.db"


@pytest.fixture
def folder(tmp_path):
    return str(tmp_path / "plans")


@pytest.fixture(params=["sqlite", "postgres", "folder", "bucket"])
def url(request):
    """Each sort of destination."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue(request.param)
