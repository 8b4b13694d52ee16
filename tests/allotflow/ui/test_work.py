"""A planner's work over HTTP: what-ifs, the downloaded allot.toml, restarts, and the command itself."""

import io
import json
import shutil
import signal
import subprocess
import sys
import zipfile

import httpx
import psutil
import pytest

from allotflow.cli import main
from allotflow.ui.workspace import Workspace
from tasks.examples import EXAMPLES, list_examples
from tasks.folder import read_results
from tests.allotflow.ui.conftest import connected, serving
from tests.allotflow.ui.planning import TERM, as_csv, bring, finished, first_plan, post, results_of
from tests.instances.endless import endless_shop
from tests.instances.nights import day, long_since_written, run_night, write_drop
from tests.tables import places

pytestmark = pytest.mark.slow
KEYS = ("run_id", "dataset", "date")


def plan_tables(results):
    return [
        results[name].drop(KEYS).sort("task", maintain_order=True).rows()
        for name in ("assignments", "enrolments")
    ]


def test_every_page_of_every_example_opens_and_its_what_if_is_repeated_by_its_allot_toml(
    client, home, tmp_path
):
    num_changed = 0
    for name in list_examples():
        work = client.post("/work", data={"example": name}).url.path
        plan = first_plan(client, work)
        placed = results_of(home, plan)["assignments"].drop_nulls("unit").row(0, named=True)
        if 'value="forbid"' in client.get(f"{plan}/what-if").text:
            plan = post(client, f"{plan}/what-if", what="forbid", task=placed["task"], unit=placed["unit"])
            assert (
                results_of(home, plan)["assignments"]
                .filter(task=placed["task"], unit=placed["unit"])
                .is_empty()
            )
            client.get(f"{work}/compare?plan=1&plan=2").raise_for_status()
            num_changed += 1
        for view in ("", "/people", "/units", "/what-if", "/download", "/people?find=É&page=99"):
            client.get(plan + view).raise_for_status()
        for view, id in (("person", placed["task"]), ("why", placed["task"]), ("unit", placed["unit"])):
            client.get(f"{plan}/{view}", params={"id": id}).raise_for_status()
        for table in results_of(home, plan)["row_counts"]["input_table"].unique():
            assert "→ " in client.get(f"{work}/table", params={"name": table}).text

        folder = shutil.copytree(EXAMPLES / name, tmp_path / name)
        (folder / "allot.toml").write_bytes(
            client.get(f"{plan}/download/allot.toml").raise_for_status().content
        )
        main(["solve", str(folder), "--out", str(tmp_path / "out")])
        assert plan_tables(read_results(tmp_path / "out")) == plan_tables(results_of(home, plan)), name
    assert num_changed >= 10


def test_what_ifs_pile_up_move_few_and_come_back_every_night(client, home, tmp_path):
    drop = write_drop(tmp_path / "campus", students=120, courses=8)
    work = bring(client, {file.name: file.read_bytes() for file in drop.iterdir()})
    first = first_plan(client, work, objective="bottleneck", balance="True")
    task, unit = results_of(home, first)["assignments"].select("task", "unit").row(0)
    plan = post(client, f"{first}/what-if", what="forbid", task=task, unit=unit)
    assert results_of(home, plan)["changes"].height <= 4
    plan = post(client, f"{plan}/what-if", what="seats", unit="C01", seats="30")
    plan = post(client, f"{plan}/what-if", what="close", unit="C02")
    shown = results_of(home, plan)
    assert (shown.run["objective"], shown["loads"].filter(unit="C02")["load"].item()) == ("bottleneck", 0)

    run_night(home, drop, day(0))
    (drop / "allot.toml").write_bytes(client.get(f"{plan}/download/allot.toml").content)
    for night in (1, 2):
        assert places(run_night(home, long_since_written(drop), day(night)).results()) == places(shown)

    reopened = post(client, f"{plan}/what-if", without="4")
    assert results_of(home, reopened)["loads"].filter(unit="C02")["load"].item() > 0
    with zipfile.ZipFile(io.BytesIO(client.get(f"{plan}/download/csv").content)) as archive:
        assert "assignments.csv" in archive.namelist()
    wrong = client.post(f"{plan}/what-if", data={"what": "close", "unit": "C033"})
    assert (wrong.status_code, "Did you mean" in wrong.text, 'value="C033"' in wrong.text) == (
        400,
        True,
        True,
    )


def test_a_picked_trade_off_is_followed_through_a_what_if(client, home):
    first = first_plan(client, client.post("/work", data={"example": "students"}).url.path)
    wanted = results_of(home, first)["solutions"].row(2, named=True)
    picked = post(client, f"{first}/what-if", point="3")
    assert results_of(home, picked).run["cost"] == wanted["cost"] != results_of(home, first).run["cost"]
    later = results_of(home, post(client, f"{picked}/what-if", what="seats", unit="Photography", seats="17"))
    assert abs(later.run["cost"] - wanted["cost"]) <= 5


def test_work_survives_a_restart_and_a_newer_file_updates_the_plan(home):
    with serving(home) as server, connected(server) as client:
        work = bring(client, TERM)
        first = first_plan(client, work)
        pinned = post(client, f"{first}/what-if", what="pin", task="Cy", unit="Art")
        endless = bring(client, {**as_csv(endless_shop()), "allot.toml": "time_limit = 36000"})
        finished(client, client.get(endless))
        cut_short = client.post(f"{endless}/goals").url.path
    with serving(home) as server, connected(server) as client:
        assert f"{work}/plans" in client.get("/").text
        assert "The app was stopped while" in client.get(cut_short).text
        assert "have changed" not in client.get(pinned).text
        client.put(f"{work}/file?name=courses.csv", content="course,capacity\nArt,3\nJazz,3\n")
        assert "have changed" in client.get(pinned).text
        finished(client, client.get(work))
        assert set(places(results_of(home, post(client, f"{pinned}/again"))).values()) == {"Art"}
        assert places(
            results_of(home, post(client, f"{pinned}/what-if", what="seats", unit="Jazz", seats="2"))
        ) == {"Ada": "Jazz", "Bo": "Jazz", "Cy": "Art"}
        client.put(f"{work}/file?name=choices.csv", content=TERM["choices.csv"].replace("Cy", "Di"))
        finished(client, client.get(work))
        updated = client.get(post(client, f"{pinned}/again")).text
        assert all(text in updated for text in ("Cy goes to Art: this is dropped", "New: Di.", "Gone: Cy."))
        client.post(f"{work}/delete")
        assert [each.address for each in Workspace.all_in(home)] == [endless]


def test_the_command_prints_its_address_leaves_the_input_alone_and_takes_its_workers_with_it(home, tmp_path):
    drop = write_drop(tmp_path / "campus")
    (drop / "allot.toml").write_text(
        '[destinations.own]\nurl = "postgresql://night:hunter2@127.0.0.1:1/school"\n'
    )
    before = {file: file.read_bytes() for file in drop.iterdir()}
    command = [sys.executable, "-m", "allotflow", "ui", drop, "--home", home.root, "--no-browser"]
    works = set()
    for ending, code in ((signal.SIGINT, 0), (signal.SIGKILL, -signal.SIGKILL)):
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as app:
            try:
                address = httpx.URL(app.stdout.readline().strip())
                options = {"follow_redirects": True, "trust_env": False, "timeout": 120}
                with httpx.Client(base_url=f"http://127.0.0.1:{address.port}", **options) as client:
                    client.get(address)
                    plan = first_plan(client, address.path)
                    assert "hunter2" in client.get(f"{plan}/download/allot.toml").text
                    assert client.put(f"{address.path}/file?name=a.csv", content="x").status_code == 400
                    assert (
                        client.post(f"{address.path}/remove", data={"name": "courses.csv"}).status_code == 400
                    )
                works.add(address.path)
                workers = psutil.Process(app.pid).children()
            finally:
                app.send_signal(ending)
            assert "Traceback" not in app.stderr.read()  # which ends only when the workers have
            assert (app.wait(), bool(workers)) == (code, True)
    assert len(works) == 1
    assert {file: file.read_bytes() for file in drop.iterdir()} == before
    assert not any(b"hunter2" in path.read_bytes() for path in home.root.rglob("*") if path.is_file())


def test_work_of_a_later_release_or_a_damaged_one_does_not_hide_the_rest(client, home):
    works = [bring(client, {}) for _ in range(3)]
    for work, text in zip(works, (json.dumps({"format": 99}), "{"), strict=False):
        (home.planning / work.rpartition("/")[2] / "work.json").write_text(text)
    assert [work in client.get("/").text for work in works] == [False, False, True]
    assert "Upgrade" in client.get(works[0]).text
    assert "is damaged" in client.get(works[1]).text
