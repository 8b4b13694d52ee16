"""What-ifs keep their meaning when another overrides them, one is taken out, or the files change."""

import random

import pytest

from flows.frames import solve
from schemas.findings import InvalidInputError
from tasks.read import from_frames
from tasks.records import ROW
from tasks.scenarios import changed
from tasks.scenarios.stack import Step, restacked, with_question, with_repair
from tasks.validate import validate
from tests.counting import counting
from tests.tables import choices, courses, table

SCHOOL = {
    "choices": choices(Ada="Pottery Jazz", Bo="Pottery Jazz Chess", Cy="Jazz Chess"),
    "courses": table(
        "course capacity max_capacity min_load", ("Pottery", 2, 3, 2), ("Jazz", 2, 2, 0), ("Chess", 2, 2, 0)
    ),
}


def stacked(raw, *questions):
    steps = []
    for question in questions:
        steps = with_question(raw, steps, question).steps
    return steps


def tables(raw, steps):
    validated = validate(changed(raw, *(step.config for step in steps)))
    assert validated.is_valid, validated.findings
    return {name: frame.drop(ROW, strict=False) for name, frame in validated.tables.items()}


def test_seats_for_a_closed_course_bring_back_its_minimum_and_its_overload():
    raw = from_frames(SCHOOL)
    steps = stacked(raw, ("close", "Pottery"), ("forbid", "Cy", "Chess"), ("seats", "Pottery", 4))
    assert [step.question[0] for step in steps] == ["forbid", "seats"]
    pottery = tables(raw, steps)["courses"].filter(course="Pottery")
    assert pottery.select("capacity", "max_capacity", "min_load").row(0) == (4, 5, 2)


@pytest.mark.slow
def test_new_files_are_asked_again_and_what_no_longer_fits_is_named():
    sections = table("course section capacity", ("Art", "A1", 2), ("Bio", "B1", 2))
    raw = from_frames({"choices": choices(Ada="Bio Art", Bo="Bio Art"), "sections": sections})
    steps = [Step("seed", {"seed": 3}), *stacked(raw, ("close", "Bio"), ("pin", "Bo", "Art"))]
    more = sections.vstack(table("course section capacity", ("Bio", "B2", 2)))
    newer = from_frames({"choices": choices(Ada="Bio Art"), "sections": more})
    stack = restacked(newer, steps)
    assert [step.text for step in stack.steps] == ["seed", "Bio is closed"]
    assert stack.dropped == [
        "Bo goes to Art: this is dropped, as it names someone or something that is gone."
    ]
    for closing in (stack.steps, steps[:2]):  # the edits of the old files, in a nightly allot.toml, hold too
        assert tables(newer, closing)["sections"].filter(course="Bio")["max_capacity"].to_list() == [0, 0]


@pytest.mark.slow
def test_a_repair_never_takes_seats_from_newer_files():
    tight = {"choices": choices(Ada="Art", Bo="Art"), "courses": courses(Art=1)}
    steps = with_repair(from_frames(tight), [], solve(tight)["repairs"]).steps
    assert tables(from_frames(tight), steps)["courses"]["capacity"].item() == 2
    stack = restacked(from_frames({**tight, "courses": courses(Art=10)}), steps)
    assert (stack.steps, len(stack.dropped)) == ([], 1)


@pytest.mark.slow
def test_a_repair_that_reopens_a_course_leaves_the_closing_marked():
    term = {"choices": choices(Ada="Art", Bo="Jazz"), "courses": courses(Art=1, Jazz=1)}
    raw = from_frames(term)
    steps = stacked(raw, ("close", "Art"))
    repaired = with_repair(raw, steps, solve(term, config=steps[0].config)["repairs"]).steps
    assert str(repaired[0]) == "Art is closed, but the repair opens it again, with no minimum"
    assert restacked(raw, repaired[:1], 1).steps == steps


@pytest.mark.slow
def test_every_listed_what_if_holds_after_any_run_of_questions_and_removals():
    raw, names = from_frames(SCHOOL), ["Pottery", "Jazz", "Chess"]
    with counting(held=100, replaced=10, removed=10) as cases:
        for seed in range(15):
            rng, steps = random.Random(seed), []
            for _ in range(7):
                task, unit = rng.choice(["Ada", "Bo"]), rng.choice(names)
                asked = [
                    ("seats", unit, rng.randint(1, 4)),
                    ("close", unit),
                    ("pin", task, unit),
                    ("forbid", task, unit),
                ]
                if steps and rng.random() < 0.2:
                    place = rng.randrange(len(steps))
                    steps = restacked(raw, steps[:place] + steps[place + 1 :], place).steps
                    cases["removed"] += 1
                else:
                    try:
                        stack = with_question(raw, steps, rng.choice(asked))
                    except InvalidInputError:
                        continue
                    steps = stack.steps
                    cases["replaced"] += bool(stack.dropped)
                found = tables(raw, steps)
                seats = {row["course"]: row for row in found["courses"].iter_rows(named=True)}
                rules = found["rules"].select("rule", "task", "unit").rows()
                assert sorted(rules) == sorted(
                    step.question for step in steps if step.question[0] in ("pin", "forbid")
                )
                for name, unit, *number in (step.question for step in steps):
                    if name in ("seats", "close"):
                        assert seats[unit]["capacity"] == sum(number)
                    cases["held"] += 1
                assert seats["Pottery"]["min_load"] == min(2, seats["Pottery"]["capacity"])
