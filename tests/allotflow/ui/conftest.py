"""The app in a thread of this process, with an HTTP client or a browser's tab on it."""

import contextlib
import threading

import httpx
import pytest

from allotflow.ui.server import Server
from tasks.store.home import Home


@contextlib.contextmanager
def serving(home):
    server = Server(home)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


@pytest.fixture
def server(home):
    with serving(home) as started:
        yield started


@contextlib.contextmanager
def connected(server):
    """A client that has the token, and follows redirects."""
    options = {"follow_redirects": True, "trust_env": False, "timeout": 300}
    with httpx.Client(base_url=server.origin, headers={"accept": "text/html"}, **options) as client:
        client.get(server.address("/static/app.css"))
        yield client


@pytest.fixture
def client(server):
    with connected(server) as client:
        yield client


@pytest.fixture
def tab(browser, server):
    """The app's first page. The test fails on an error in a script, a dialog, or a request elsewhere."""
    context = browser.new_context(base_url=server.origin)
    page, trouble = context.new_page(), []
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda each: each.url.startswith("http://127.0.0.1:") or trouble.append(each.url))
    page.goto(server.address())
    yield page
    context.close()
    assert trouble == []
