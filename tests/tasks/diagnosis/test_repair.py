"""Repaired inputs: they solve, and all else in them comes back as it was."""

import random
from dataclasses import replace

import pytest

from flows.frames import solve
from schemas.findings import InvalidInputError
from tasks.examples import EXAMPLES
from tasks.read import from_frames, read_input
from tasks.records import ROW
from tasks.repair import apply_repairs, repair, write_input
from tasks.settings import settings_json
from tasks.validate import validate
from tests.counting import counting
from tests.tables import choices, courses, solve_folder, table
from tests.tasks.kinds.inputs import random_flow

pytestmark = pytest.mark.slow

ODD_IDS = [
    "007",
    "7",
    "1e3",
    "NA",
    "null",
    "1.0",
    "=1+1",
    "<b>",
    'a "b", c',
    '"',
    "x;y|z",
    "a\nb",
    "é",
    "#1",
    "student",
]
PRICES = ("seat", "minimum", "release", "rule", "option", "limit")


def checked(raw, **settings):
    validated = validate(raw, settings)
    assert validated.is_valid, validated.findings
    return validated


def repaired(folder, tables, **settings):
    result = repair(checked(from_frames(tables), **settings), folder / "new")
    assert result.is_solvable, result.notes
    assert solve_folder(folder / "new").status == "optimal"
    return checked(read_input(folder / "new"))


def rows(validated, name, *columns):
    return sorted(validated.tables[name].select(columns).rows())


def assert_comes_back(validated, folder):
    write_input(validated, folder)
    again = checked(read_input(folder))
    if "clock" in validated.tables:  # whose unit the headers gave, and a setting now does
        again = replace(
            again, settings=again.settings.model_copy(update={"time_unit": validated.settings.time_unit})
        )
    assert (again.kind, settings_json(again)) == (validated.kind, settings_json(validated))
    for name, frame in validated.tables.items():
        assert again.tables[name].drop(ROW, strict=False).equals(frame.drop(ROW, strict=False)), name


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.iterdir() if path.is_dir()))
def test_every_example_comes_back_unchanged(name, tmp_path):
    assert_comes_back(checked(read_input(EXAMPLES / name)), tmp_path)


def test_odd_ids_and_numbers_come_back_unchanged(tmp_path):
    numbers = [1.234, 0.000001, 1e14, 123456789.123456, 0.0]
    options = [(name, name, numbers[place % 5], name) for place, name in enumerate(ODD_IDS)]
    tables = {
        "options": table("task unit dissatisfaction group", *options),
        "units": table(
            "unit capacity max_capacity overload_cost pool",
            *((name, 1, 3, "1.5|2", name) for name in ODD_IDS),
        ),
        "pools": table("pool capacity", *((name, 10**15) for name in ODD_IDS)),
        "tasks": table("task", *((name,) for name in [*ODD_IDS, "idle"])),
    }
    validated = checked(from_frames(tables), max_worst=1.234, price_seat="never")
    assert validated.tables["tasks"]["task"].to_list() == [*ODD_IDS, "idle"]
    assert_comes_back(validated, tmp_path)


@pytest.mark.parametrize("seeds", [range(8), range(8, 80)], ids=["few", "many"])
def test_a_random_input_solves_once_repaired(seeds, tmp_path):
    with counting(repaired=len(seeds) // 2) as cases:
        for seed in seeds:
            rng, folder = random.Random(seed), tmp_path / str(seed)
            tables, settings = random_flow(rng)
            settings |= {f"price_{name}": rng.choice(["never", 0.5, 1, 3, 7]) for name in PRICES}
            result = repair(checked(from_frames(tables), **settings), folder)
            assert result.is_solvable == folder.exists()
            assert bool(result.changes) == (
                result.is_solvable and solve(tables, **settings).status != "optimal"
            )
            if not result.is_solvable:
                assert "No repair exists" in " ".join(result.notes)
                continue
            assert solve_folder(folder).status == "optimal"
            limits = sum(change.startswith("Raise max_total") for change in result.changes)
            assert len(result.changes) == len(set(result.changes)) and limits <= 1
            cases["repaired"] += bool(result.changes)


def test_a_new_choice_comes_after_the_students_last_but_within_max_worst(tmp_path):
    tables = {"choices": choices(a="X"), "courses": courses(X=0, Y=1)}
    new = repaired(tmp_path / "free", tables, price_seat="never")
    assert rows(new, "choices", "course", "rank") == [("X", 1), ("Y", 2)]
    new = repaired(tmp_path / "held", tables, price_seat="never", max_worst=0.5)
    assert rows(new, "choices", "course", "rank") == [("X", 1), ("Y", 1)]


def test_a_new_score_is_the_students_lowest_but_within_max_worst(tmp_path):
    scores = table("student course score", ("a", "X", 7), ("b", "X", 5.5), ("c", "Y", 5.5))
    tables = {
        "choices": scores.head(2),
        "courses": courses(X=1, Y=1),
        "rules": table("student course rule", ("a", "X", "pin")),
    }
    new = repaired(tmp_path / "free", tables, price_seat="never")
    assert ("b", "Y", 5.5) in rows(new, "choices", "student", "course", "score")
    new = repaired(
        tmp_path / "held", {"choices": scores, "courses": courses(X=2, Y=1)}, max_worst=1, price_limit="never"
    )
    assert rows(new, "choices", "student", "score") == [("a", 7), ("b", 6), ("c", 6)]


def test_a_limit_that_binds_once_all_are_placed_is_raised_too(tmp_path):
    tables = {"choices": table("student course rank", ("a", "X", 2), ("b", "X", 2)), "courses": courses(X=1)}
    new = repaired(tmp_path, tables, max_total=1, objective="leximin")
    assert (new.settings.max_total, new.settings.objective, rows(new, "courses", "capacity")) == (
        2,
        "leximin",
        [(2,)],
    )


def test_a_pin_keeps_its_slot_when_its_course_is_allowed_in_another(tmp_path):
    lists = [("a", "X", 1, "am"), ("a", "Y", 1, "pm"), ("b", "X", 1, "pm")]
    validated = checked(
        from_frames(
            {
                "choices": table("student course rank slot", *lists),
                "courses": courses(X=2, Y=1),
                "rules": table("student course rule", ("a", "X", "pin")),
            }
        )
    )
    write_input(apply_repairs(validated, table("change task unit slot", ("allow", "a", "X", "pm"))), tmp_path)
    assert rows(checked(read_input(tmp_path)), "rules", "unit", "slot") == [("X", "am")]


def test_workers_are_called_in_and_given_times(tmp_path):
    tables = {
        "times": table(
            "worker task time", ("W1", "T1", 4), ("W1", "T2", 3), ("W2", "T3", 5), ("W2", "T4", 6)
        ),
        "workers": table("worker available max_tasks", ("W1", True, 1), ("W2", False, 1)),
        "tasks": table("task", *((f"T{number}",) for number in range(1, 6))),
    }
    new = repaired(tmp_path, tables)
    assert new.tables["workers"]["available"].all() and new.tables["workers"]["max_tasks"].sum() == 5
    assert new.tables["times"].filter(task="T5")["time"].to_list() == [6]


def test_no_worker_gets_a_second_task_under_bottleneck(tmp_path):
    tables = {"times": table("worker task time", ("W1", "T1", 4), ("W1", "T2", 3))}
    assert not repair(checked(from_frames(tables), objective="bottleneck"), tmp_path / "new").is_solvable


def test_a_limit_is_raised_in_any_kind_but_no_agent_is_made_up(tmp_path):
    agents = table("agent base_cost rate max_resource resource_price", ("A", 10, 2, 4, 3))
    new = repaired(tmp_path, {"agents": agents, "tasks": table("task weight", ("T", 5))}, max_total=1)
    assert new.settings.max_total == 10
    crowded = checked(from_frames({"agents": agents, "tasks": table("task weight", ("T", 5), ("U", 1))}))
    assert not repair(crowded, tmp_path / "other").is_solvable and not (tmp_path / "other").exists()


def test_nothing_is_written_over(tmp_path):
    (tmp_path / "choices.csv").write_text("mine")
    validated = checked(from_frames({"choices": choices(a="X"), "courses": courses(X=0)}))
    for folder in (tmp_path, tmp_path / "choices.csv"):
        with pytest.raises(InvalidInputError, match="writes over nothing"):
            repair(validated, folder)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("unit", ["seconds", "minutes", "hours"])
@pytest.mark.parametrize("start", ["08:10:00", "08:10:30", "25:00:00"])
def test_a_crew_comes_back_on_the_clock(tmp_path, unit, start):
    crew = {
        "tasks": table(f"task time_({unit})", ("weld", 2)),
        "workers": table("worker start", ("Ada", start)),
    }
    validated = checked(from_frames(crew))
    assert validated.tables["clock"]["unit"].item() == unit
    assert_comes_back(validated, tmp_path)


@pytest.mark.parametrize("rules", [{}, {"students": table("student apart", ("a", "x"), ("z", "x"))}])
@pytest.mark.parametrize("lists", ["Latin Art", "Art Latin"])
def test_a_cancelled_course_is_reopened_only_if_that_is_cheaper(rules, lists):
    seats = courses(Latin=0, Art=1, Jazz=5)
    for seed in range(4):
        results = solve(
            {"choices": choices(a=lists, b=lists, z="Jazz"), "courses": seats, **rules}, seed=seed
        )
        assert results["repairs"]["text"].to_list() == ["Add 1 seat to Art (from 1 to 2)."]
    results = solve({"choices": choices(a="Art", b="Latin", z="Jazz"), "courses": seats, **rules})
    assert results["repairs"]["text"].to_list() == ["Add 1 seat to Latin (from 0 to 1)."]
    assert "Latin has no seats." in results.run["notes"]
    assert "To do without Latin: Give b the option of Jazz." in results.run["notes"]


def test_an_absent_worker_is_named_with_another_way():
    workers = table("worker skills available", ("Ada", "welding", "no"), ("Bo", "wiring", "yes"))
    notes = solve({"tasks": table("task time skill", ("weld", 60, "welding")), "workers": workers}).run[
        "notes"
    ]
    assert "Ada is not available." in notes
    assert "To do without Ada, any overtime aside: Let Bo do weld without the skill." in notes
