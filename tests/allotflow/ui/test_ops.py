"""The pages of the nightly runs over HTTP, and the queries behind them."""

import html
import re
import shutil
import tarfile
from pathlib import Path

import duckdb
import polars as pl
import pytest

from allotflow.ui import pages
from allotflow.ui.pages import link
from tasks.folder import read_results
from tasks.publish import watch as watching
from tasks.publish.compare import compare
from tasks.publish.history import history
from tasks.publish.prune import withdraw
from tasks.publish.reconcile import recover
from tasks.publish.trends import trends
from tasks.publish.watch import Watched, watch
from tasks.store.warehouse import open_warehouse
from tests.instances.nights import day
from tests.instances.watched import at, solved, store

STORED_HOMES = sorted((Path(__file__).parents[2] / "tasks" / "publish" / "stored_homes").glob("*.tar.xz"))
WEEKDAYS = [night for night in range(33) if night % 7 < 5]


def unpack(home, archive=STORED_HOMES[0]):
    """A home of an earlier release, which was made at another path. Gives the ids of its four runs."""
    with tarfile.open(archive) as stored:
        stored.extractall(home.root, filter="data")
    return history(home)["run_id"].to_list()


def addresses(run_ids):
    return [
        "/nights",
        "/nights/stamp",
        link("/nights/dataset", dataset="campus"),
        *(
            link(path, dataset="campus", run=run)
            for path in ("/nights/run", "/nights/report")
            for run in run_ids
        ),
        link("/nights/diff", dataset="campus", after=run_ids[2]),
    ]


def files_of(home):
    return {path: path.lstat().st_mtime_ns for path in [home.root, *home.root.rglob("*")]}


@pytest.mark.parametrize(
    ("nights", "hour", "now", "missing"),
    [
        pytest.param(range(10), 2, at(10, 4.9), [], id="tonight's run is not yet due"),
        pytest.param(range(10), 2, at(10, 5.1), [10], id="it is overdue"),
        pytest.param(range(10), 22, at(10, 23), [], id="a late schedule"),
        pytest.param(range(10), -6, at(9, 22), [10], id="planned on the evening before"),
        pytest.param(range(10), 999, at(11, 12), [], id="a backfill gives no usual hour"),
        pytest.param(range(10), 999, at(12, 12), [10], id="but is not waited for for ever"),
        pytest.param(range(30), 2, at(32, 9), [30, 31, 32], id="the scheduler stopped"),
        pytest.param([*range(25), 28], 2, at(28, 9), [25, 26, 27], id="and started again"),
        pytest.param(range(30), 2, at(70, 9), [], id="a dataset that ended"),
        pytest.param([0, 1, 2], 2, at(9, 9), [], id="a trial"),
        pytest.param([0, 7, 14], 2, at(20, 23), [], id="weekly"),
        pytest.param([0, 7, 14], 2, at(22, 9), [21], id="weekly, and missed"),
        pytest.param([0, 14, 28, 42], 2, at(55, 9), [], id="fortnightly"),
        pytest.param(WEEKDAYS, 2, at(34, 23), [], id="no weekends"),
        pytest.param(WEEKDAYS, 2, at(35, 9), [35], id="but Mondays"),
        pytest.param([*range(10), 9000], 2, at(10, 9), [10], id="a mistyped year hides nothing"),
    ],
)
def test_which_nights_are_missing(home, monkeypatch, nights, hour, now, missing):
    monkeypatch.setattr(watching, "facts_of", lambda folder: {"started_at": at(int(folder.name), hour)})
    runs = [{"date": day(n), "run_id": str(n), "status": "optimal", "state": "current"} for n in nights]
    dataset = Watched(home, "campus", pl.DataFrame(runs), now)
    assert [night.date for night in dataset.recent(99) if night.status == "missing"] == [*map(day, missing)]
    assert (dataset.last.status == "missing") == (max(missing, default=0) > max(n for n in nights if n < 99))


def test_an_absent_home_gets_help_and_is_not_made(home, client):
    assert "allot run INPUT --home" in client.get("/nights").raise_for_status().text
    assert client.get("/nights/stamp").is_success
    assert client.get(link("/nights/dataset", dataset="campus")).status_code == 404
    assert not home.root.exists()


@pytest.mark.parametrize(
    "archive",
    [STORED_HOMES[0], *(pytest.param(later, marks=pytest.mark.slow) for later in STORED_HOMES[1:])],
    ids=lambda archive: archive.name,
)
def test_a_moved_home_of_an_earlier_release_is_shown_and_not_written_to(home, client, archive):
    run_ids = unpack(home, archive)
    for run_id in run_ids:
        if not (report := home.run_folder("campus", run_id) / "report.html").exists():
            report.write_text("<p>The archive leaves reports out.")
    before = files_of(home)
    for address in addresses(run_ids):
        assert "cannot be read" not in client.get(address).raise_for_status().text
    assert files_of(home) == before


@pytest.mark.slow
def test_pages_answer_while_the_warehouse_and_the_lock_are_held(home, client):
    run_ids = [store(home, "campus", night, solved("optimal", night)) for night in range(3)]
    recover(home)
    with open_warehouse(home), duckdb.connect(home.dashboard):
        for address in addresses(run_ids):
            assert client.get(address, timeout=60).is_success


@pytest.mark.slow
def test_runs_that_are_damaged_or_being_pruned_leave_the_pages_working(home, client):
    run_ids = unpack(home)
    shutil.rmtree(home.run_folder("campus", run_ids[0]))
    (home.run_folder("campus", run_ids[3]) / "runs.parquet").write_bytes(b"cut short")
    for address in ("/nights", link("/nights/dataset", dataset="campus")):
        assert "The results of this run cannot be read." in client.get(address).raise_for_status().text
    assert (
        "<iframe"
        not in client.get(link("/nights/run", dataset="campus", run=run_ids[0])).raise_for_status().text
    )
    assert client.get(link("/nights/diff", dataset="campus", after=run_ids[1])).status_code == 400
    (home.index / "catalog.tsv").unlink()
    assert "allot recover" in client.get("/nights").raise_for_status().text


@pytest.mark.slow
def test_only_what_the_catalog_lists_is_opened(home, client):
    run_ids = unpack(home)
    (home.root / "report.html").write_text("private")
    for path, query, code in [
        ("report", {"dataset": "campus", "run": "../.."}, 404),
        ("report", {"dataset": "..", "run": "."}, 404),
        ("run", {"dataset": "campus", "run": "\0"}, 404),
        ("diff", {"dataset": "campus", "after": run_ids[0]}, 404),
        ("diff", {"dataset": "campus", "after": run_ids[3]}, 400),
        ("diff", {"dataset": "campus", "after": run_ids[2], "before": f"../campus/{run_ids[0]}"}, 404),
        ("dataset", {"dataset": "campus", "days": 0}, 400),
        ("dataset", {"dataset": "campus", "days": 10**30, "page": -1}, 200),
    ]:
        assert client.get(link(f"/nights/{path}", **query)).status_code == code, query


@pytest.mark.slow
def test_the_pages_of_a_difference_list_every_move(home, client):
    run_ids = [store(home, "campus", night, solved("optimal", night, 300)) for night in range(2)]
    recover(home)
    moves = compare(*(read_results(home.run_folder("campus", run_id)) for run_id in run_ids)).moves
    assert len(moves) > 2 * pages.PAGE_ROWS
    listed, address = [], link("/nights/diff", dataset="campus", after=run_ids[1])
    while address:
        text = client.get(address).raise_for_status().text
        listed += re.findall(r"<bdi>(S\d+)</bdi>", text)
        address = (found := re.search(r'href="([^"]*)">Next', text)) and html.unescape(found[1])
    assert listed == [move["task"] for move in moves]


@pytest.mark.slow
def test_a_night_is_told_by_its_last_run_that_is_not_withdrawn(home):
    plan = store(home, "campus", 0, solved("optimal"))
    mistake = store(home, "campus", 0, solved("invalid"), hour=5)
    recover(home)
    assert watch(home, at(0, 9))["campus"].last == (day(0), "invalid", mistake, plan)
    withdraw(home, mistake)
    assert watch(home, at(0, 9))["campus"].last == (day(0), "optimal", plan, plan)
    withdraw(home, plan)
    assert watch(home, at(0, 9))["campus"].last == (day(0), "withdrawn", plan, None)


@pytest.mark.slow
def test_trends_agree_with_the_views_of_the_dashboard(home):
    for night, status in enumerate(["optimal", "infeasible", "infeasible", "optimal"]):
        store(home, "campus", night, solved(status, night, 40 + night))
    recover(home)
    found = trends(dataset := watch(home, at(3, 9))["campus"], 30)
    series = {each.name: each.values for each in found.series}
    with duckdb.connect(home.dashboard, read_only=True) as dashboard:
        views = dashboard.sql("FROM daily_trend JOIN first_choice USING (date) ORDER BY date").pl()
        blocking = dashboard.sql(
            "SELECT role, unit, shortfall, nights, last_date FROM blocking_units"
        ).fetchall()
    assert series["placed"] == views["assigned"].to_list()
    assert series["first choices"] == pytest.approx((100 * views["share"]).to_list(), abs=0.051)
    total = dataset.digest(dataset.last.run_id).criteria["total"]
    assert series[total] == [views["total"][0], None, None, views["total"][3]]
    assert found.blocking.rows() == blocking != []
