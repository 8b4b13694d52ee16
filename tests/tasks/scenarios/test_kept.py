"""A plan in `[kept]` makes any home give the very plan that was solved near it."""

import shutil

import pytest

from flows.frames import solve
from tasks import steps
from tasks.examples import EXAMPLES
from tasks.folder import replace_results
from tasks.infer.writing import as_toml
from tasks.read import read_input
from tasks.read.config import load_config
from tasks.scenarios import as_previous, changed, changed_config, kept_section, what_if
from tasks.store.home import Home
from tasks.validate import validate
from tests.instances.nights import day, long_since_written, run_night, write_drop
from tests.tables import choices, courses, errors, places, solve_folder

PAIR = {"choices": choices(a="X Y", b="X Y"), "courses": courses(X=1, Y=1)}


def keeping(first, second):
    return {
        "kept": {"run_id": "r", "groups": [{"unit": "X", "tasks": [first]}, {"unit": "Y", "tasks": [second]}]}
    }


def test_a_kept_plan_decides_among_equal_plans():
    for first, second in ("ab", "ba"):
        results = solve(PAIR, config=keeping(first, second))
        assert (places(results), results.run["previous_run_id"]) == ({first: "X", second: "Y"}, "r")


@pytest.mark.slow
def test_the_setting_previous_wins_and_some_solves_keep_to_no_plan(tmp_path):
    replace_results(solve(PAIR, config=keeping("a", "b")), tmp_path)
    assert places(solve(PAIR, config=keeping("b", "a"), previous=tmp_path))["a"] == "X"
    for settings in ({"previous": "none"}, {"carry_over": 1}):
        assert solve(PAIR, config=keeping("b", "a"), **settings).run["previous_run_id"] is None
    shop = changed(read_input(EXAMPLES / "agents"), keeping("a", "b"))
    assert validate(shop).is_valid and steps.named_previous(validate(shop)) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kept", "said"),
    [
        ("yes", "the section is wrong"),
        ({"run_id": "r"}, "groups is missing"),
        ({"run_id": "r", "groups": [{"unit": "X", "tasks": "a"}]}, "groups 1 tasks is wrong"),
        ({"run_id": "r", "groups": [], "seed": 1}, "seed is no key"),
        ({"run_id": "r", "groups": [{"unit": "X", "tasks": ["a", "a"]}]}, '"a" has "X" twice'),
    ],
)
def test_a_malformed_plan_is_an_error(kept, said):
    assert said in errors(solve(PAIR, config={"kept": kept}))[0]


def with_slots(folder):
    write_drop(folder, students=30, courses=6)
    lines = (folder / "choices.csv").read_text().splitlines()[1:]
    rows = [f"{line},{slot}\n" for line in lines for slot in ("am", "pm")]
    (folder / "choices.csv").write_text("student,course,rank,slot\n" + "".join(rows))
    (folder / "allot.toml").write_text('capacity_per = "slot"\n')


def whole_plan(results):
    tables = {
        "assignments": ["task", "slot", "unit"],
        "enrolments": ["task", "section"],
        "changes": ["task", "to_unit"],
    }
    return [sorted(results[name].select(columns).rows(), key=repr) for name, columns in tables.items()]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["students", "timetable", "slots", "tasks", "crew"])
def test_every_night_gives_the_plan_of_the_what_if(name, tmp_path):
    folder, home = tmp_path / "in", Home.at(tmp_path / "home")
    with_slots(folder) if name == "slots" else shutil.copytree(EXAMPLES / name, folder)
    config = changed_config(
        load_config(folder / "allot.toml"), {"objective": None} if name == "students" else {}
    )
    (folder / "allot.toml").write_text(as_toml(config, {}))
    raw = read_input(folder)
    base = solve_folder(folder)
    busiest = base["loads"].sort("load", "unit").row(-1, named=True)
    validated = validate(raw)
    if name == "crew":
        change = what_if.absent(validated, busiest["unit"]).change
    else:
        change = what_if.seats(
            validated, busiest["unit"], min(busiest["load"], busiest["capacity"]) - 2
        ).change
    expected = steps.plan(changed(raw, change), {}, steps.new_run("test", day(0)), near=as_previous(base))
    assert expected.status in ("optimal", "infeasible") and len(expected["changes"])

    run_night(home, long_since_written(folder), day(0), seed=5)
    (folder / "allot.toml").write_text(
        as_toml(changed_config(config, change, {"kept": kept_section(base)}), {})
    )
    assert whole_plan(solve_folder(folder)) == whole_plan(expected)
    for source, force in ((long_since_written(folder), False), (None, True)):
        assert whole_plan(run_night(home, source, day(1), force=force).results()) == whole_plan(expected)
    assert not run_night(home, folder, day(1)).is_new
