"""Evenness, the lottery and taking turns, as a planner meets them."""

import re
from collections import Counter
from pathlib import Path

import polars as pl
import pytest

from flows.frames import solve
from solvers.search import Search
from tasks.explain import explain
from tasks.kinds import get_kind
from tasks.lottery import draw_tasks
from tasks.publish.prune import withdraw
from tasks.read import from_frames
from tasks.store.home import Home
from tasks.validate import validate
from tests.instances.nights import day, long_since_written, run_night
from tests.tables import choices, courses, errors, places, solve_into, table

DOCS = Path(__file__).parents[3] / "docs" / "reference" / "fairness.md"


def numbers(results):
    return dict(results["people"].select("task", "lottery").rows())


def alike(people, wishes="X Y"):
    return choices(**dict.fromkeys(people, wishes))


def test_the_recipe_in_the_docs_gives_the_published_numbers():
    recipe = {}
    exec(re.search(r"```python\n(.*?)```", DOCS.read_text(), re.DOTALL)[1], recipe)
    people = ["Ada", "Bo", "Cy", "Di", "Zoë Ångström", "李", "7"]
    results = solve({"choices": alike(people, "Pottery Jazz"), "courses": courses(Pottery=3, Jazz=9)}, seed=5)
    order = sorted(people, key=lambda person: recipe["ticket"](person, ["Pottery", "Jazz"], 5))
    assert numbers(results) == {person: number for number, person in enumerate(order, 1)}
    assert [places(results)[person] for person in order] == ["Pottery"] * 3 + ["Jazz"] * 4
    assert results["waitlist"].select("unit", "position", "task").rows() == [
        ("Pottery", position, person) for position, person in enumerate(order[3:], 1)
    ]


def test_a_newcomer_leaves_the_order_alone_and_other_courses_do_not():
    people = pl.DataFrame({"task": [f"s{number}" for number in range(21)]})
    order = draw_tasks(people, "task", 0, ["trip"])["task"].to_list()
    assert draw_tasks(people[1:], "task", 0, ["trip"])["task"].to_list() == [s for s in order if s != "s0"]
    wins = Counter(
        s for draw in range(420) for s in draw_tasks(people, "task", 0, [f"trip{draw}"])["task"][:5]
    )
    assert len(wins) == 21 and min(wins.values()) > 70 and max(wins.values()) < 130


def totals_by_seed(tables, seeds, **settings):
    """Each person's total under each seed, without the cost of making every result table."""
    validated, kind = validate(from_frames(tables, None), settings), get_kind("students")
    for seed in seeds:
        reseeded = validated.settings.model_copy(update={"seed": seed})
        model = kind.build(type(validated)(validated.kind, reseeded, validated.tables), None)
        option = kind.solve(model, Search()).plan.option
        totals = Counter()
        for task, taken in zip(model.task_ids, option, strict=True):
            totals[task] += model.problem.dissatisfaction[taken] if taken >= 0 else 9
        yield totals


APART = table("student apart", ("p", "x"), ("q", "x"))
CONTESTS = {
    "a longer list": ({"choices": choices(a="A B", b="A B C")}, {"A": 1, "B": 9, "C": 9}, {}),
    "through a chain": (
        {
            "choices": table(
                "student course rank", *[("a", "A", 1), ("a", "Y", 2), ("b", "B", 1), ("b", "Z", 2)]
            )
        },
        {"A": 1, "B": 1, "Y": 9, "Z": 9},
        {},
    ),
    "two courses": (
        {"choices": choices(a="A B C", b="A B C D")},
        {"A": 2, "B": 1, "C": 9, "D": 9},
        {"demand": 2},
    ),
    "beside a rule": (
        {"choices": choices(a="A B", b="A B C", p="C D", q="C D"), "students": APART},
        {"A": 1, "B": 9, "C": 9, "D": 9},
        {},
    ),
    "no full plan": ({"choices": choices(a="A", b="A B")}, {"A": 1, "B": 0}, {}),
    "a Pareto set": (
        {"choices": choices(a="A B", b="A B C")},
        {"A": 1, "B": 9, "C": 9},
        {"objective": "pareto"},
    ),
}
CONTESTS["through a chain"][0]["choices"].extend(table("student course rank", ("c", "A", 1), ("c", "B", 1)))


@pytest.mark.parametrize(
    "contest",
    [name if name == "a longer list" else pytest.param(name, marks=pytest.mark.slow) for name in CONTESTS],
)
def test_two_people_with_equal_claims_win_equally_often(contest):
    tables, seats, settings = CONTESTS[contest]
    if "students" in tables:
        tables = tables | {"students": pl.concat([table("student", ("a",), ("b",)), APART], how="diagonal")}
    outcomes = list(totals_by_seed(tables | {"courses": courses(**seats)}, range(60), **settings))
    wins = [sum(totals[one] < totals[other] for totals in outcomes) for one, other in ("ab", "ba")]
    assert sum(wins) == 60 and min(wins) >= 20


def test_workshops_in_two_slots_go_one_to_each():
    rows = [(s, slot, course, 1) for s in "abcd" for slot, course in (("am", "Pottery"), ("pm", "Circus"))]
    tables = {"choices": table("student slot course rank", *rows), "courses": courses(Pottery=2, Circus=2)}
    tables["students"] = table("student penalty", *[(student, 10) for student in "abcd"])
    results = solve(tables, objective="leximin")
    assert results["people"].select("wanted", "placed", "total", "worst").rows() == [(2, 1, 10, 10)] * 4
    assert results["waitlist"].height == 4


@pytest.mark.parametrize(("settings", "status"), [({}, "infeasible"), ({"min_demand": 0}, "optimal")])
def test_sixty_seats_give_two_each_to_thirty_who_want_three(settings, status):
    tables = {"choices": alike([f"s{n}" for n in range(30)], "X Y Z"), "courses": courses(X=20, Y=20, Z=20)}
    results = solve(tables, demand=3, **settings)
    people = results["people"].sort("lottery")
    assert (results.status, people["placed"].to_list()) == (status, [2] * 30)
    assert people["total"].to_list() == [1] * 10 + [2] * 10 + [3] * 10


def test_balance_spreads_people_who_do_not_mind():
    scores = table("student course score", *[(f"s{n}", course, 1) for n in range(12) for course in "XYZ"])
    results = solve({"choices": scores, "courses": courses(X=30, Y=20, Z=10)}, balance=True)
    assert results["loads"]["load"].to_list() == [6, 4, 2]


def test_people_has_a_row_for_one_who_wants_nothing():
    roster = table("student demand", ("a", 2), ("idle", 0))
    rooms = table("course capacity credits", ("X", 1, 1.5), ("Y", 1, 3))
    people = solve({"choices": choices(a="X Y"), "courses": rooms, "students": roster})["people"]
    assert people.select("task", "wanted", "placed", "total", "worst", "credits").rows() == [
        ("a", 2, 2, 1, 1, 4.5),
        ("idle", 0, 0, 0, None, 0),
    ]
    assert sorted(people["lottery"]) == [1, 2]


def test_a_waiting_list_goes_by_tier_and_leaves_out_who_could_not_come():
    people = ["holder", "late", "early", "forbidden", "rival", "pinned"]
    roster = table("student priority apart", ("holder", 1, "x"), ("early", 2, None), ("rival", 2, "x"))
    roster = pl.concat([roster, table("student", ("late",), ("forbidden",), ("pinned",))], how="diagonal")
    rules = table("student course rule", ("forbidden", "X", "forbid"), ("pinned", "Y", "pin"))
    tables = {"choices": alike(people), "courses": courses(X=1, Y=9), "students": roster, "rules": rules}
    assert solve(tables)["waitlist"].select("unit", "position", "task").rows() == [
        ("X", 1, "early"),
        ("X", 2, "late"),
    ]


def test_a_waiting_list_names_the_full_sections_that_fit_the_timetable():
    sections = table(
        "course section part capacity days start end",
        ("Bio", "talk", "lecture", 9, "Mon", "09:00", "10:00"),
        ("Bio", "lab1", "lab", 1, "Mon", "09:30", "11:00"),
        ("Bio", "lab2", "lab", 1, "Tue", "09:00", "11:00"),
        ("Bio", "lab3", "lab", 1, "Wed", "09:00", "11:00"),
        ("Art", "studio", "studio", 9, "Tue", "10:00", "12:00"),
    )
    roster = table("student demand priority", ("a", 1, 1), ("b", 1, 1), ("c", 2, 2), ("d", 1, 3))
    tables = {
        "choices": choices(a="Bio", b="Bio", c="Art Bio", d="Bio Art"),
        "sections": sections,
        "students": roster,
    }
    waiting = solve(tables, min_demand=1)["waitlist"].select("unit", "task").rows()
    assert waiting == [("lab2", "d"), ("lab3", "c"), ("lab3", "d")]


def test_many_short_lists_get_a_warning():
    def warnings(short, **settings):
        lists = {f"s{n}": "W" if n < short else "W X Y Z" for n in range(20)}
        found = solve({"choices": choices(**lists), "courses": courses(W=9, X=9, Y=9, Z=9)}, **settings)
        return [text for text in found["findings"]["message"] if "short list" in text]

    assert warnings(6)[0].startswith("6 lists of 20 are at most half as long")
    assert warnings(2) == warnings(6, unranked=4) == []


def test_explain_gives_both_numbers_if_the_lottery_chose(tmp_path):
    results = solve_into(
        tmp_path, {"choices": choices(a="X Y", b="X Y Z"), "courses": courses(X=1, Y=9, Z=9)}
    )
    first, second = results["people"].sort("lottery")["task"]
    assert explain(tmp_path, second)[-1].endswith(
        f"The lottery (seed 0) chose between them: {first} has number 1, and {second} has number 2."
    )
    (tmp_path / "people.parquet").unlink()
    assert "older than the tie-breaks" in explain(tmp_path, second)[-1]


SCORES = table("student course score", *[(student, course, 1) for student in "ab" for course in "XY"])
DECIDED = {
    "evenness in the numbers of courses": (alike("ab"), {"X": 1, "Y": 1}, {"demand": 2, "min_demand": 0}),
    "evenness in personal totals": (alike("ab", "W X Y Z"), dict.fromkeys("WXYZ", 1), {"demand": 2}),
    "the balance of the loads": (SCORES, {"X": 2, "Y": 2}, {"balance": True}),
    "No student is better or worse off": (SCORES, {"X": 1, "Y": 1}, {}),
    "their tier goes first": (alike("ab"), {"X": 1, "Y": 1}, {}),
}


@pytest.mark.parametrize("cause", DECIDED)
def test_explain_names_what_decided_if_the_lottery_did_not(cause, tmp_path):
    lists, seats, settings = DECIDED[cause]
    roster = table("student priority", ("a", 1), ("b", 2 if "tier" in cause else 1))
    results = solve_into(
        tmp_path, {"choices": lists, "courses": courses(**seats), "students": roster}, **settings
    )
    lacking = set(seats) - set(results["assignments"].filter(task="b")["unit"])
    answers = [explain(tmp_path, "b", course)[-1] for course in sorted(lacking)]
    assert any(cause in answer for answer in answers), answers
    assert "totals" in cause or not any("The lottery" in answer for answer in answers)


@pytest.fixture
def drop(tmp_path):
    """Seven equal people, and two seats that all of them want."""
    folder = tmp_path / "drop"
    folder.mkdir()
    alike("abcdefg").write_csv(folder / "choices.csv")
    courses(X=2, Y=9).write_csv(folder / "courses.csv")
    return long_since_written(folder)


def winners(results):
    return sorted(person for person, course in places(results).items() if course == "X")


@pytest.mark.slow
@pytest.mark.parametrize(("carry_over", "nights"), [(30, 30), (1, 8)])
def test_over_many_nights_equal_people_win_equally_often(drop, tmp_path, carry_over, nights):
    home, wins = Home.at(tmp_path / "home"), Counter(dict.fromkeys("abcdefg", 0))
    for number in range(nights):
        wins.update(winners(run_night(home, drop, day(number), carry_over=carry_over).results()))
        assert max(wins.values()) - min(wins.values()) <= 1


@pytest.mark.slow
def test_a_night_looks_only_at_the_current_runs_before_it(drop, tmp_path):
    home = Home.at(tmp_path / "home")
    first, second, third = (run_night(home, drop, day(number), carry_over=5) for number in range(3))
    again = run_night(home, None, day(1), force=True)
    assert numbers(again.results()) == numbers(second.results())
    for run in (again, second):
        withdraw(home, run.run_id)
    redone = run_night(home, drop, day(2), force=True, carry_over=5).results()
    assert winners(redone) == winners(second.results()) != winners(third.results())
    assert redone.run["previous_run_id"] == first.run_id


def test_solve_carries_over_from_the_folder_that_previous_names(tmp_path):
    tables, won = {"choices": alike("abc"), "courses": courses(X=1, Y=9)}, []
    for night in range(3):
        previous = {"previous": tmp_path / str(night - 1)} if night else {}
        results = solve_into(tmp_path / str(night), tables, carry_over=2, **previous)
        assert ("no earlier night" in (results.run["notes"] or "")) == (night == 0)
        won += winners(results)
    assert sorted(won) == ["a", "b", "c"]
    assert f"{won[2]} fared worse in the last 2 nights, so carry_over" in explain(tmp_path / "2", won[0])[-1]
    assert "move_penalty does not apply" in errors(solve(tables, carry_over=2, move_penalty=1))[0]


def test_explain_never_says_that_a_lower_number_lost_the_lottery(tmp_path):
    tables = {"choices": alike("abcd", "Z Y X W"), "courses": courses(W=3, X=3, Y=1, Z=1)}
    solve_into(tmp_path, tables, demand=2)
    said = {name: "\n".join(explain(tmp_path, name)) for name in "abcd"}
    assert any("just as good" in text for text in said.values())
    assert not any(f"chose between them: {name} has" in text for name, text in said.items())


def test_carrying_over_from_strangers_is_told(tmp_path):
    solve_into(tmp_path, {"choices": alike("ab"), "courses": courses(X=1, Y=1)})
    tonight = solve({"choices": alike("cd"), "courses": courses(X=1, Y=1)}, carry_over=2, previous=tmp_path)
    assert "carried nothing over" in tonight.run["notes"]
