"""One Prefect server for all these tests, with a database of its own."""

import contextlib
import json

import pytest
from prefect import get_client
from prefect.settings import PREFECT_API_URL, PREFECT_HOME, PREFECT_LOCAL_STORAGE_PATH, temporary_settings

from allotflow.cli import main
from flows.orchestration.recording import finish_recording
from flows.orchestration.server import LocalServer
from tasks.store.home import Home
from tests.instances.nights import write_drop


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with contextlib.closing(LocalServer(tmp_path_factory.mktemp("prefect"))) as started:
        started.wait_until_ready()
        yield started


@pytest.fixture
def client(server):
    """Makes the shared server the configured one."""
    folder = server.log.parent
    settings = {
        PREFECT_API_URL: server.api_url,
        PREFECT_HOME: folder,
        PREFECT_LOCAL_STORAGE_PATH: folder / "storage",
    }
    with temporary_settings(settings), get_client(sync_client=True) as connected:
        yield connected
        finish_recording()


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


@pytest.fixture
def drop(tmp_path):
    return write_drop(tmp_path / "campus")


@pytest.fixture
def allot(home, capsys):
    """Runs a command in this process. Gives its exit code, output (parsed after --json) and errors."""

    def run(*arguments):
        code = main([*map(str, arguments), "--home", str(home.root)])
        out, err = capsys.readouterr()
        return code, json.loads(out) if out and "--json" in arguments else out, err

    return run
