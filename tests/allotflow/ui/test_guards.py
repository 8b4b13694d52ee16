"""Who may use the app, and what an upload may do."""

import http.server
import threading

import httpx
import pytest
from playwright.sync_api import expect

from schemas.findings import InvalidInputError
from tasks.read import limits
from tasks.read.config import normalised
from tasks.read.confined import refuse_outside
from tests.allotflow.ui.planning import TERM, bring, finished, first_plan, post

in_browser = [pytest.mark.slow, pytest.mark.xdist_group("browser")]


def browser_test(test):
    return in_browser[0](in_browser[1](test))


def test_a_request_needs_the_token_the_host_and_the_origin(server, client, home):
    assert server.origin.startswith("http://127.0.0.1:")
    with httpx.Client(base_url=server.origin, trust_env=False) as stranger:
        for path in (
            "/",
            "/nights",
            "/static/app.css",
            "/report/report.css",
            "/nowhere",
            "/?token=",
            "/?token=é",
        ):
            assert stranger.get(path).status_code == 403
        assert stranger.post("/work").status_code == 403
        assert not stranger.cookies
    port = server.origin.rpartition(":")[2]
    for headers in (
        {"host": f"planner.invalid:{port}"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
    ):
        assert client.post(server.address("/work"), headers=headers).status_code == 403
    assert not home.root.exists()
    own = {"host": f"localhost:{port}", "origin": f"http://localhost:{port}"}
    assert client.get(server.address("/nights"), headers=own).status_code == 200


def test_an_upload_stays_in_its_folder_and_within_the_limits(client, home, monkeypatch):
    work = bring(client, {})
    for name in (
        "../work.json",
        "/tmp/a.csv",
        "a\\b.csv",
        "C:a.csv",
        "..",
        ".lock",
        "a\0.csv",
        "",
        "a" * 300,
    ):
        assert client.put(f"{work}/file", params={"name": name}, content="x").status_code == 400
        assert client.post(f"{work}/remove", data={"name": name}).status_code == 400
    monkeypatch.setattr(limits, "MAX_BYTES", 20)
    monkeypatch.setattr(limits, "MAX_CONFIG_BYTES", 5)
    monkeypatch.setattr("allotflow.ui.files.MOST_FILES", 1)
    for name, content, code in (
        ("a.csv", b"x" * 21, 413),
        ("a.csv", iter([b"x" * 15] * 2), 413),  # whose length is not told
        ("Allot.toml", b"x" * 6, 413),
        ("a.csv", b"x" * 20, 204),
        ("b.csv", b"x", 413),
        ("a.csv", b"y", 204),
    ):
        assert client.put(f"{work}/file", params={"name": name}, content=content).status_code == code
    left = {path.name for path in home.root.rglob("*") if path.is_file()}
    assert left == {"work.json", "a.csv"}
    assert client.get("/work/..%2F..").status_code == 404


@pytest.mark.parametrize(
    "config",
    [
        {"tables": {"courses": {"file": "../courses.csv"}}},
        {"Tables": {"Courses": {" FILE": "/etc/courses.csv"}}},
        {"tables": {"courses": {"file": "..\\courses.csv"}}},
        {"tables": {"courses": {"file": "s3://bucket/courses.csv"}}},
        {"tables": {"courses": {"also": [{"file": "../more.csv"}]}}},
        {"tables": {"courses": {"file": "own.duckdb", "query": "SELECT 1"}}},
        {"tables": {"courses": {"url-env": "HOME"}}},
        {"destinations": {}},
        {"Previous": "../results"},
        {"scenarios": {"a": {"Previous ": "../results"}}},
    ],
)
def test_an_uploaded_configuration_names_nothing_outside(config):
    with pytest.raises(InvalidInputError, match="cannot"):
        refuse_outside(normalised(config))


def test_an_uploaded_configuration_may_name_the_files_beside_it():
    tables = {"choices": {"file": "Form: 7B.xlsx", "also": [{"sheet": "a/b"}]}, "courses": 3}
    assert refuse_outside({"previous": "None", "tables": tables}) is None


@browser_test
def test_a_browser_without_the_token_or_on_another_page_is_refused(tab, browser, server, home):
    assert "token" not in tab.url
    with browser.new_context() as other:
        assert other.new_page().goto(server.origin).status == 403

    class Neighbour(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("content-type", "text/html")
            self.end_headers()
            self.wfile.write(f'<form method="post" action="{server.origin}/work"><button>Go'.encode())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Neighbour) as neighbour:
        threading.Thread(target=neighbour.serve_forever, args=(0.01,), daemon=True).start()
        tab.goto(f"http://127.0.0.1:{neighbour.server_port}")
        tab.get_by_role("button").click()
        expect(tab.locator("body")).to_contain_text("only its own pages")
        neighbour.shutdown()
    assert not home.root.exists()

    with browser.new_context() as other:  # Chromium itself takes any name under localhost for loopback
        page = other.new_page()
        assert page.goto(server.address().replace("127.0.0.1", "other.localhost")).status == 403


@browser_test
def test_a_browser_is_told_why_an_upload_is_refused(tab, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 200)
    (outside := tmp_path / "outside.csv").write_text("course,capacity\nSecret,9\n")
    files = {
        **TERM,
        "big.csv": "x" * 201,
        ".hidden": "x",
        "allot.toml": f"[tables.courses]\nfile = '{outside}'",
    }
    tab.locator("input[type=file]").set_input_files(
        [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()]
    )
    expect(tab.locator("#findings")).to_contain_text("cannot name a file in another place")
    expect(tab.locator("main")).not_to_contain_text("Secret")
    expect(tab.locator("main > .notice")).to_contain_text(["big.csv", "not the plain name"])
    tab.get_by_role("button", name="Remove allot.toml").click()
    expect(tab.locator("h1")).to_have_text("Your files are ready")


@browser_test
def test_users_text_stays_text_on_every_page(tab, client):
    student, course = "<img src=x onerror=alert(1)>&id=/..", "</script><script>alert(2)</script>{{ 7*7 }}?#"
    files = {name: text.replace("Ada", student).replace("Art", course) for name, text in TERM.items()}
    work = bring(client, {**files, "<b onclick=alert(3)>.txt": "notes"})
    first = first_plan(client, work)
    client.post(f"{work}/rename", data={"name": student})
    client.post(f"{first}/rename", data={"name": course})
    plan = post(client, f"{first}/what-if", what="pin", task=student, unit=course)
    finished(client, client.get(plan))

    def check(text):
        expect(tab.locator("main")).to_contain_text(text)
        assert tab.locator("main :is(img, script, b)").count() == 0

    for address in (
        "/",
        work,
        f"{work}/table?name=choices",
        f"{work}/plans",
        f"{work}/compare?plan=1&plan=2",
    ):
        tab.goto(address)
        check(student)
    for view in ("", "/what-if", "/download", "/units", "/people"):
        tab.goto(plan + view)
        check(course)
    tab.get_by_role("link", name=student).click()
    expect(tab.locator("h1")).to_have_text(student)
    expect(tab.locator("#why")).to_contain_text(course)
    check(course)
    tab.get_by_role("link", name=course).first.click()
    expect(tab.locator("h1")).to_have_text(course)
    check(student)
