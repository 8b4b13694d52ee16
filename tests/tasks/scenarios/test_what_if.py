"""A planner's questions become edits that do what was meant, also one on top of another."""

import datetime as dt
import json
import random
import subprocess
import sys

import pytest

from schemas.findings import InvalidInputError
from tasks import steps
from tasks.examples import EXAMPLES
from tasks.read import from_frames, read_input
from tasks.records import ROW
from tasks.repair import apply_repairs, can_apply
from tasks.scenarios import as_previous, changed
from tasks.scenarios.targets import all_units
from tasks.scenarios.what_if import absent, can_repair, close, forbid, offered, pin, repair, seats
from tasks.validate import validate
from tests.counting import counting
from tests.instances.terms import FEATURES, as_frames, random_term
from tests.tables import choices, courses, pairs, places, table
from tests.tasks.kinds.inputs import random_agents, random_crew, random_flow

SCHOOL = {
    "choices": choices(Ada="Pottery Jazz", Bo="Pottery Jazz Chess", Cy="Jazz Chess"),
    "courses": table(
        "course capacity max_capacity min_load", ("Pottery", 2, 3, 2), ("Jazz", 2, 2, 0), ("Chess", 2, 2, 0)
    ),
    "rules": table("student course rule", ("Ada", "Pottery", "pin")),
}


def solved(raw, near=None):
    return steps.plan(raw, {}, steps.new_run("test", dt.date(2026, 1, 5)), near=near)


def ask(raw, *questions):
    """The input after each question in turn, which is a function and its arguments."""
    for question, *arguments in questions:
        raw = changed(raw, json.loads(json.dumps(question(validate(raw), *arguments).change)))
        assert validate(raw).is_valid, (raw.config, validate(raw).findings)
    return raw


def load(results, unit):
    return results["loads"].filter(unit=unit)["load"].item()


def test_seats_keep_the_overload_and_lower_the_minimum():
    what_if = seats(validate(from_frames(SCHOOL)), "Pottery", 1)
    assert what_if.text == "Pottery has 1 seat, and up to 1 more as overload, and its minimum falls to 1"
    assert what_if.change == {
        "set": [{"table": "courses", "id": "Pottery", "capacity": 1, "max_capacity": 2, "min_load": 1}]
    }


@pytest.mark.slow
def test_questions_pile_up_and_the_later_wins():
    raw = from_frames(SCHOOL)
    assert places(solved(ask(raw, (close, "Pottery"))))["Ada"] == "Jazz"
    assert (
        load(solved(ask(raw, (close, "Pottery"), (seats, "Pottery", 5), (seats, "Pottery", 1))), "Pottery")
        == 1
    )
    raw = ask(raw, (seats, "Pottery", 1))
    assert places(solved(ask(raw, (pin, "Bo", "Jazz"), (pin, "Bo", "Chess"))))["Bo"] == "Chess"
    assert places(solved(ask(raw, (pin, "Cy", "Jazz"), (forbid, "Cy", "Jazz"))))["Cy"] == "Chess"
    assert places(solved(ask(raw, (forbid, "Ada", "Pottery"), (pin, "Ada", "Pottery"))))["Ada"] == "Pottery"
    assert places(solved(ask(raw, (pin, "Ada", "Chess"))))["Ada"] == "Chess"


@pytest.mark.slow
def test_each_slot_of_a_course_can_have_its_own_seats():
    tables = {"choices": IN_SLOTS, "courses": table("course capacity min_load", ("X", 2, 1))}
    raw = ask(from_frames(tables, {"capacity_per": "slot"}), (seats, "X/am", 3), (seats, "X/pm", 4))
    for each, expected in ((raw, [3, 4]), (ask(raw, (seats, "X", 5)), [5, 5])):
        results = solved(each)
        assert (results.status, results["loads"].sort("unit")["capacity"].to_list()) == ("optimal", expected)


@pytest.mark.slow
def test_a_senseless_question_is_refused_in_a_sentence():
    school, crew = (
        validate(ask(from_frames(SCHOOL), (close, "Chess"))),
        validate(read_input(EXAMPLES / "crew")),
    )
    term = validate(read_input(EXAMPLES / "timetable"))
    for validated, (question, *arguments), said in [
        (school, (seats, "Potery", 3), 'Did you mean "Pottery"'),
        (school, (pin, "Adda", "Jazz"), 'Did you mean "Ada"'),
        (school, (seats, "Jazz", -1), "whole number"),
        (school, (seats, "Jazz", 2), "already"),
        (school, (close, "Chess"), "already"),
        (school, (pin, "Ada", "Pottery"), "already"),
        (school, (pin, "Bo", "Chess"), "closed"),
        (school, (absent, "Jazz"), "cannot be asked"),
        (term, (seats, "Biology", 9), "sections"),
        (crew, (pin, "Rewire panel 1", "MECH-1"), "lacks the skill"),
    ]:
        with pytest.raises(InvalidInputError, match=said):
            question(validated, *arguments)
    assert offered(school) == ("seats", "close", "pin", "forbid", "repair")
    assert offered(crew) == ("pin", "forbid", "absent", "present", "repair")
    assert offered(validate(read_input(EXAMPLES / "shop"))) == ("repair",)


@pytest.mark.slow
def test_an_absent_worker_loses_their_pins_and_needs_no_roster():
    times = table("worker task time", ("A", "s", 1), ("B", "s", 2), ("A", "t", 1), ("B", "t", 2))
    raw = from_frames({"times": times, "rules": table("task worker rule", ("s", "A", "pin"))})
    assert pairs(solved(ask(raw, (absent, "A")))) == [("s", "B"), ("t", "B")]
    rules = validate(ask(read_input(EXAMPLES / "crew"), (absent, "ELEC-1"))).tables["rules"]
    assert rules["rule"].to_list() == ["forbid"]


@pytest.mark.slow
def test_a_pin_or_a_repair_lifts_a_forbid_that_a_cell_implies():
    grid = table("student X Y", ("a", "1", "no"), ("b", "1", "no"))
    mapping = {"choices": {"layout": "matrix", "value": "rank", "words": {"no": "forbid", "1": 2, "3": 1}}}
    raw = from_frames(
        {"choices": grid, "courses": courses(X=1, Y=1)}, {"tables": mapping, "price_seat": "never"}
    )
    results = solved(ask(raw, (pin, "a", "Y")))
    assert results["assignments"].filter(task="a").select("unit", "rank").row(0) == ("Y", 3)
    raw = changed(raw, {"unranked": 5})
    assert solved(ask(raw, (repair, solved(raw)["repairs"]))).status == "optimal"


def some_term(seed):
    rng = random.Random(seed)
    term, settings = random_term(seed, set(rng.sample([f for f in FEATURES if f != "priorities"], 6)))
    return as_frames(term), settings


def given(tables, settings):
    return from_frames(tables, {name: value for name, value in settings.items() if value is not None})


@pytest.mark.slow
def test_random_questions_give_valid_inputs_whose_plans_obey_them():
    with counting(seats=1, close=1, pin=1, forbid=1) as cases:
        for seed in range(4):
            rng = random.Random(seed)
            raw = changed(given(*some_term(seed)), {"price_option": "never"})
            results = solved(raw)
            assert set(all_units(validate(raw))["label"]) == set(results["loads"]["unit"])
            for question in rng.sample([seats, close, pin, forbid], 3):
                unit, task = (
                    rng.choice(sorted(results["loads"]["unit"])),
                    rng.choice(sorted(results["assignments"]["task"])),
                )
                arguments = {seats: [unit, 7], close: [unit]}.get(question, [task, unit])
                try:
                    raw = ask(raw, (question, *arguments))
                except InvalidInputError:
                    continue
                results = solved(raw, as_previous(results))
                assert results.status != "invalid", results["findings"].rows()
                row = all_units(validate(raw)).filter(label=unit).row(0, named=True)
                place = {name: row[name] for name in ("slot", "section") if row[name]}
                taken = (
                    results["enrolments"].rename({"course": "unit"})
                    if row["section"]
                    else results["assignments"]
                )
                is_there = len(taken.filter(task=task, unit=row["whole"], **place)) > 0
                if question in (seats, close):
                    assert results["loads"].filter(unit=unit)["capacity"].item() == (
                        7 if question is seats else 0
                    )
                elif question is forbid or results.status == "optimal":
                    assert is_there == (question is pin)
                cases[question.__name__] += 1


def timed_crew(rng):
    tasks = table("task minutes skill", *((task, rng.choice([50, 95]), rng.choice("aab")) for task in "stu"))
    workers = table("worker skills hours", *((worker, "a", rng.choice([1, 1.5])) for worker in "AB"))
    return {"tasks": tasks, "workers": workers.rename({"hours": "max hours"})}, {}


def contents(validated):
    tables = {name: frame for name, frame in validated.tables.items() if name != "roster"}
    if "courses" in tables:  # edits leave a course its own row beside those of its slots
        tables["courses"] = all_units(validated).drop("has_row")
    return validated.settings, {
        name: sorted(frame.drop(ROW).rows(), key=repr) for name, frame in tables.items()
    }


def check_repairs(make, seeds, cases, is_priced=True):
    for seed in seeds:
        rng = random.Random(seed)
        tables, settings = make(rng)
        if is_priced and make is not random_agents:
            settings |= {
                f"price_{name}": rng.choice(["never", 1, 3, 7]) for name in ("seat", "rule", "option")
            }
        raw = given(tables, settings)
        for _ in range(3):
            results, validated = solved(raw), validate(raw)
            repairs = results["repairs"]
            if results.status != "infeasible":
                cases["solved"] += (
                    results.status == "optimal" and raw.config != given(tables, settings).config
                )
                break
            assert can_repair(validated, repairs) == can_apply(validated.kind, repairs)
            if not can_repair(validated, repairs):
                break
            for rows in (repairs.tail(1), repairs)[len(repairs) == 1 :]:
                after = changed(raw, json.loads(json.dumps(repair(validated, rows).change)))
                if rows is repairs or validate(after).is_valid:
                    assert validate(after).is_valid, (after.config, validate(after).findings)
                    assert contents(validate(after)) == contents(apply_repairs(validated, rows)), after.config
            raw = after
            cases.update(set(repairs["change"]))
        else:
            pytest.fail(f"The input of seed {seed} has no plan after three repairs.")


@pytest.mark.slow
def test_the_edits_of_a_random_repair_equal_it_and_give_a_plan():
    sorts = ["raise_capacity", "allow", "drop_rule", "raise_limit", "raise_max_time"]
    with counting(solved=10, **dict.fromkeys(sorts, 1)) as cases:
        check_repairs(random_flow, range(12), cases)
        check_repairs(lambda rng: some_term(rng.randrange(1000)), range(7, 10), cases)
        for make in (random_crew, timed_crew, random_agents):
            check_repairs(make, range(5), cases)


TWO = {"choices": choices(a="X", b="X"), "courses": courses(X=2)}
APART = {
    "choices": choices(a="X", b="Y"),
    "courses": table("course capacity pool", ("X", 1, "P"), ("Y", 1, "P")),
}
MEETING = table("course capacity meets", ("X", 2, "Mon 09:00-10:00"))
IN_SLOTS = table(
    "student course rank slot", *((student, "X", 1, "am") for student in "abc"), ("d", "X", 1, "pm")
)
STUCK = [
    ("raise_pool", APART | {"pools": table("pool capacity", ("P", 1))}, {}),
    ("raise_max_open", APART | {"pools": table("pool max_open", ("P", 1))}, {}),
    ("raise_capacity", {"choices": IN_SLOTS, "courses": MEETING}, {"capacity_per": "slot"}),
    ("lower_minimum", TWO | {"courses": table("course capacity min_load", ("X", 5, 3))}, {}),
    ("drop_label", TWO | {"students": table("student apart", ("a", "t|u"), ("b", "t"))}, {}),
    (
        "allow_closing",
        TWO
        | {
            "courses": table("course capacity min_load", ("X", 2, 0), ("Y", 9, 9)),
            "students": table("student apart", ("a", "t")),
        },
        {},
    ),
    (
        "drop_busy",
        TWO
        | {
            "courses": MEETING,
            "busy": table("student meets", ("a", "Mon 08:00-12:00"), ("a", "Tue Fri 13:00-14:00")),
        },
        {},
    ),
    (
        "raise_size_limit",
        TWO
        | {
            "courses": table("course size_limit", ("X", 2)),
            "students": table("student size", ("a", 1.5), ("b", 1)),
        },
        {},
    ),
    (
        "loosen_quota",
        TWO
        | {
            "students": table("student Year", ("a", 1), ("b", 1)),
            "quotas": table("column value max", ("year", 1, 1)),
        },
        {},
    ),
    (
        "loosen_person",
        TWO
        | {
            "courses": table("course capacity credits", ("X", 2, 3)),
            "students": table("student max_credits", ("a", 2)),
        },
        {},
    ),
    (
        "release_from_group",
        {
            "options": table("task unit dissatisfaction group", ("s", "X", 1, "G"), ("t", "X", 1, "G")),
            "units": table("unit capacity", ("X", 2)),
        },
        {},
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize(("change", "tables", "settings"), STUCK, ids=[each[0] for each in STUCK])
def test_each_sort_of_repair_becomes_edits(change, tables, settings):
    with counting(solved=1, **{change: 1}) as cases:
        check_repairs(lambda _: (tables, settings | {"price_option": "never"}), [0], cases, is_priced=False)


@pytest.mark.slow
def test_asking_loads_no_solver():
    code = """
import sys
from tasks.examples import EXAMPLES
from tasks.read import read_input
from tasks.scenarios import changed, what_if
from tasks.validate import validate
import tasks.infer.writing, tasks.folder
raw = read_input(EXAMPLES / "timetable")
term = validate(raw)
asked = [what_if.close(term, "BIO-L1"), what_if.pin(term, "Amara", "Drawing")]
assert validate(changed(raw, *(each.change for each in asked))).is_valid
loaded = {name for name in sys.modules if name.startswith(("numba", "ortools", "solvers."))}
print(sorted(loaded - {"solvers.arrays", "solvers.search"}))  # which hold only types
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
