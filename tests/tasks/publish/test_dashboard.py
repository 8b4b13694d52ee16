import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest

from schemas.results import RESULT_TABLES
from tasks.publish import index
from tasks.store.home import Home
from tests.instances.nights import check_reconciled, day, run_night
from tests.tasks.publish.reading import ask, latest_run, spoil, starve

pytestmark = pytest.mark.slow

HOLDER = """
import duckdb, sys
dashboard = duckdb.connect(sys.argv[1], read_only=True)
for query in sys.stdin:
    print(dashboard.execute(query).fetchall(), flush=True)
"""


def test_each_view_is_the_parquet_files(home, drop):
    replaced = run_night(home, starve(drop(0)))
    current = [run_night(home, drop(1)), run_night(home, starve(drop(2)), day(1))]
    with duckdb.connect(home.dashboard, read_only=True) as dashboard:
        dashboard.execute("SET TimeZone = 'UTC'")
        for table in RESULT_TABLES:
            for view, runs in [(table, [replaced, *current]), (f"current_{table}", current)]:
                expected = pl.concat(run.results()[table] for run in runs)
                found = dashboard.table(view).pl()
                assert found.schema == expected.schema
                assert found.sort(pl.all()).equals(expected.sort(pl.all())), view


def test_the_summaries(home, drop):
    full = run_night(home, drop()).results()
    for number in (1, 2):
        run_night(home, starve(drop(number)), day(number))

    assert ask(home, "SELECT date, status, unassigned, tasks_change FROM daily_trend ORDER BY date") == [
        (day(0), "optimal", 0, None),
        (day(1), "infeasible", 8, 0),
        (day(2), "infeasible", 8, 0),
    ]
    firsts = (full["assignments"]["rank"] == 1).sum()
    assert ask(home, f"SELECT tasks, share FROM first_choice WHERE date = '{day(0)}'") == [(12, firsts / 12)]
    shares = ask(home, f"SELECT unit, utilisation FROM utilisation WHERE date = '{day(0)}'")
    assert dict(shares) == {unit: load / 5 for unit, load in full["loads"].select("unit", "load").rows()}
    assert ask(home, "SELECT unit, nights, shortfall FROM blocking_units") == [
        (f"C0{c}", 2, 16) for c in range(4)
    ]


def test_a_process_that_holds_the_dashboard_sees_the_next_run(home, drop):
    def ask_holder():
        print("SELECT DISTINCT run_id FROM current_assignments", file=holder.stdin, flush=True)
        return holder.stdout.readline().strip()

    first = run_night(home, drop(0))
    command = [sys.executable, "-c", HOLDER, home.dashboard]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert ask_holder() == str([(first.run_id,)])
        second = run_night(home, drop(1))
        assert ask_holder() == str([(second.run_id,)])


def test_a_run_that_is_in_the_catalog_but_beyond_the_head_is_not_seen_yet(home, drop):
    first = run_night(home, drop(0))
    head = (home.index / index.HEAD).read_bytes()
    run_night(home, drop(1))
    (home.index / index.HEAD).write_bytes(head)
    assert ask(home, "SELECT run_id, count(*) FROM current_assignments GROUP BY 1") == [(first.run_id, 12)]


def test_a_query_for_one_night_opens_no_other_nights_file(home, drop):
    runs = [run_night(home, drop(number), day(number)) for number in range(3)]
    for run in (runs[0], runs[2]):
        (run.folder / "assignments.parquet").write_bytes(b"unreadable")
    assert ask(home, f"SELECT count(unit) FROM current_assignments WHERE date = '{day(1)}'") == [(12,)]


@pytest.mark.parametrize("name", ["it's [a] *home*", "date=1999-01-01", "été {x} %20 #1"])
def test_any_path_can_be_a_home_and_any_name_a_dataset(tmp_path, drop, name):
    home = Home.at(tmp_path / name)
    run = run_night(home, drop(), dataset=name)
    assert ask(home, "SELECT DISTINCT dataset, date FROM current_assignments") == [(name, day(0))]
    assert latest_run(home, name) == run.run_id
    check_reconciled(home)


def test_the_manuals_queries_give_rows(home, drop):
    run_night(home, starve(drop(0)))
    run_night(home, spoil(drop(1)), day(1))
    page = (Path(__file__).parents[3] / "docs" / "reference" / "production.md").read_text()
    queries = page.split("```sql")[1].split("```")[0].split(";")[:-1]
    assert len(queries) == 5
    assert all(ask(home, query) for query in queries)
