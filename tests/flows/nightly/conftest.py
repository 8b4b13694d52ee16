"""One Prefect server for all these tests, with a database of its own."""

import contextlib
import http.server
import json
import logging
import threading

import pytest
from prefect import get_client
from prefect.blocks.notifications import CustomWebhookNotificationBlock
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


@pytest.fixture
def inbox(client):
    """What the notification block custom-webhook/ops sends, to a server on loopback that refuses others."""
    received = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200 if self.path == "/" else 403)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as hook:
        threading.Thread(target=hook.serve_forever, args=(0.01,), daemon=True).start()
        url, form = f"http://127.0.0.1:{hook.server_port}", {"subject": "{{subject}}", "body": "{{body}}"}
        CustomWebhookNotificationBlock(name="ops", url=url, json_data=form).save("ops", overwrite=True)
        yield received
        hook.shutdown()


@pytest.fixture
def on_retry():
    """Calls the functions added to it when a step says that it will try again."""
    actions = []

    class Handler(logging.Handler):
        def emit(self, record):
            while actions and "Trying again" in record.getMessage():
                actions.pop()()

    handler = Handler()
    logging.getLogger("allotflow").addHandler(handler)
    yield actions
    logging.getLogger("allotflow").removeHandler(handler)
