"""`allot compare`, as a planner types it, and its report."""

import json

import polars as pl
import pytest

from allotflow.cli import main
from flows.frames import solve
from tasks.folder import read_results
from tasks.records import Results
from tasks.report.comparison import side_by_side
from tasks.report.page import MOST_ROWS, environment
from tests.tables import choices, courses, places

MORE = '[scenarios.more]\nset = [{ table = "courses", id = "Pottery", capacity = 2 }]\n'
FULL = '[scenarios."<b>full #1"]\nmax_worst = 0\n'
WRONG = '[scenarios.wrong]\nset = [{ table = "courses", id = "Potery", capacity = 2 }]\n'
WRONG += '[scenarios.odd]\nkind = "tasks"\n'
SCHOOL = {"choices": choices(Ada="Pottery Jazz", Bo="Pottery Jazz"), "courses": courses(Pottery=1, Jazz=2)}


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name, frame in SCHOOL.items():
        frame.write_csv(tmp_path / "in" / f"{name}.csv")

    def run(config, *flags):
        (tmp_path / "in" / "allot.toml").write_text(config)
        return main(["compare", "in", "--out", "out", *flags])

    return run


def texts(rows):
    return {row["label"]: [cell["text"] for cell in row["cells"]] for row in rows}


def test_each_scenario_is_solved_near_the_base_plan(compare, tmp_path, capsys):
    assert compare(MORE, "--json") == 0
    base, more = json.loads(capsys.readouterr().out)["runs"]
    assert (base["scenario"], more["scenario"], more["previous_run_id"]) == ("base", "more", base["run_id"])
    assert set(places(read_results(tmp_path / "out" / "more")).values()) == {"Pottery"}
    assert (tmp_path / "out" / "report.html").is_file()


@pytest.mark.slow
def test_a_bad_scenario_stops_no_other_and_a_rerun_leaves_nothing_stale(compare, tmp_path, capsys):
    out = tmp_path / "out"
    assert compare(WRONG + FULL + MORE, "--export", "csv") == 2
    assert 'Did you mean "Pottery"' in capsys.readouterr().out
    statuses = {path.name: read_results(path).status for path in out.iterdir() if path.is_dir()}
    assert statuses == {
        "base": "optimal",
        "wrong": "invalid",
        "odd": "invalid",
        "<b>full #1": "infeasible",
        "more": "optimal",
    }
    assert main(["check", "in"]) == 2 and 'In the scenario "wrong"' in capsys.readouterr().out
    assert main(["solve", "in", "--out", "out/mine"]) == 0
    (out / "wrong" / "notes.txt").write_text("mine")
    assert compare(FULL) == 0
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"base", "<b>full #1", "mine", "wrong"}
    assert [path.name for path in (out / "wrong").iterdir()] == ["notes.txt"]
    assert read_results(out / "mine").status == "optimal"
    assert compare(FULL, "--max-worst", "0") == 3


@pytest.mark.slow
def test_a_scenario_wins_over_the_flags_and_the_base_plan_over_a_previous_one(compare, tmp_path):
    assert main(["solve", "in", "--out", "old"]) == 0
    assert (
        compare(
            '[scenarios.a]\nobjective = "leximin"\n',
            "--cost-weight",
            "2",
            "--objective",
            "sum",
            "--previous",
            "old",
        )
        == 0
    )
    old, base, scenario = (read_results(tmp_path / name).run for name in ("old", "out/base", "out/a"))
    assert (base["objective"], base["previous_run_id"]) == ("sum", old["run_id"])
    assert (scenario["objective"], scenario["previous_run_id"]) == ("leximin", base["run_id"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["../up", "..", "Base", "REPORT.html", "MORE", " ", "a\\\\b", ".scenarios.json"]
)
def test_a_name_that_is_no_folder_of_its_own_is_refused(name, compare, tmp_path, capsys):
    assert compare(f'{MORE}[scenarios."{name}"]\n') == main(["check", "in"]) == 2
    assert "Give it another" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.slow
def test_there_must_be_scenarios(compare, capsys):
    assert compare("") == 2 and "nothing to compare" in capsys.readouterr().err
    assert compare("scenarios = 3") == main(["check", "in"]) == 2
    assert main(["solve", "in", "--out", "out"]) == 0
    assert compare(MORE) == 2 and "holds one run" in capsys.readouterr().err


@pytest.mark.slow
def test_the_tables_show_what_differs():
    pinned = {"add": [{"table": "rules", "task": "Ada", "unit": "Pottery", "rule": "pin"}]}
    more = {"set": [{"table": "courses", "id": "Pottery", "capacity": 2}]}
    plans = {
        "a": solve(SCHOOL, config=pinned),
        "b": solve(SCHOOL, config=more, objective="leximin"),
        "c": solve(SCHOOL, seed=-1),
    }
    compared = side_by_side(plans)
    figures = texts(compared["figures"])
    assert (figures["1st choice"], figures["students moved"]) == (["1", "2", "-"], ["-", "1", "-"])
    assert texts(compared["settings"]) == {"objective": ["sum", "leximin", "-"]}
    assert texts(compared["loads"]["rows"]) == {
        "Jazz": ["1 of 2", "0 of 2", "-"],
        "Pottery": ["1 of 1", "2 of 2", "-"],
    }
    assert texts(compared["people"]["rows"]) == {"Bo": ["Jazz", "Pottery", "-"]}
    assert [cell["differs"] for cell in compared["people"]["rows"][0]["cells"]] == [False, True, False]
    for names in ("c", "ca", "cab", "a"):
        page = (
            environment()
            .get_template("side_by_side.html")
            .render(compared=side_by_side({n: plans[n] for n in names}))
        )
        assert (
            ("compared-people" in page) == (names == "cab") and "style" not in page and "<script" not in page
        )


@pytest.mark.slow
def test_the_list_of_people_is_capped():
    one = solve(SCHOOL)
    many = one["assignments"].sample(100_000, with_replacement=True, seed=0)
    many = many.with_columns(task=pl.format("s{}", pl.int_range(pl.len())))
    plans = {
        unit: Results({**one.tables, "assignments": many.with_columns(unit=pl.lit(unit))}, one.inputs)
        for unit in "XY"
    }
    people = side_by_side(plans)["people"]
    assert (len(people["rows"]), people["more"]) == (MOST_ROWS, 100_000 - MOST_ROWS)


@pytest.mark.slow
def test_the_report_fits_a_phone_and_leads_to_each_plan(compare, tmp_path, browser):
    compare(FULL + MORE + WRONG)
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto((tmp_path / "out" / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("link", name="<b>full #1").click()
    assert page.locator(".status").inner_text() == "infeasible"
