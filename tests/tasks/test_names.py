"""A form's people go by e-mail addresses. They are shown by name, and a rule may give the name."""

import pytest

from allotflow.cli import main
from flows.frames import solve
from tasks.explain import explain
from tasks.export.lists import sheets
from tasks.report.page import contents
from tasks.report.seats import with_names
from tasks.report.summary import summary_lines
from tests.tables import courses, errors, places, solve_into, table

PEOPLE = {"ann@x.org": "Ann Lee", "joann@x.org": "Jo Ann", "b1@x.org": "Bo Ek", "b2@x.org": "bo ek"}


def form(people=PEOPLE):
    rows = table("student name first second", *((*person, "Art", "Jazz") for person in people.items()))
    return rows.rename({"name": "What is your full name?", "first": "Choice 1", "second": "Choice 2"})


def pin(person):
    return table("student course rule", (person, "Art", "pin"))


@pytest.mark.parametrize(("typed", "meant"), [("Ann Lee", "ann@x.org"), ("jo  ann", "joann@x.org")])
@pytest.mark.parametrize("has_roster", [False, True])
def test_a_rule_may_name_a_person(typed, meant, has_roster):
    roster = {"students": table("student Name", *PEOPLE.items())} if has_roster else {}
    results = solve({"choices": form(), "courses": courses(Art=1, Jazz=3), "rules": pin(typed), **roster})
    assert results.inputs["rules"]["task"].to_list() == [meant]
    assert places(results)[meant] == "Art"


def test_a_shared_name_is_refused_and_an_id_wins_over_a_name():
    seats = courses(Art=1, Jazz=3)
    (error,) = errors(solve({"choices": form(), "courses": seats, "rules": pin("Bo Ek")}))
    assert error == 'Several are called "Bo Ek". Give the id: "b1@x.org" or "b2@x.org".'
    crossed = form({"ann": "Anne", "s2": "Ann"})
    assert places(solve({"choices": crossed, "courses": seats, "rules": pin("Ann")}))["ann"] == "Art"


def test_sentences_show_names_and_the_tables_keep_ids(tmp_path):
    tables = {"choices": form(), "courses": courses(Art=1, Jazz=0)}
    results = solve_into(tmp_path, tables)
    assert "  Left out: Ann Lee, b2@x.org (bo ek) and Jo Ann" in summary_lines(results)
    for text in (
        summary_lines(results),
        explain(tmp_path, "Jo Ann"),
        [str(contents(results)["data"]["blocks"][0]["text"])],
    ):
        assert "Jo Ann" in " ".join(text)
        assert "ann@" not in " ".join(text)
    assert "ann@x.org" in results.run["notes"]
    assert with_names(results, ["(ann@x.org), mariann@x.org, ann@x.org.uk; ann@x.org."]) == [
        "(Ann Lee), mariann@x.org, ann@x.org.uk; Ann Lee."
    ]
    left_out = dict(sheets(results))["Not placed"]
    assert left_out.columns[:2] == ["Student", "What is your full name?"]
    assert set(left_out["Reason"]) == {"not everyone fits"}


def test_a_late_change_says_who_lost_a_place_and_that_the_draw_is_new(tmp_path, capsys):
    tables, before, after = (
        {"choices": form(), "courses": courses(Art=1, Jazz=3)},
        tmp_path / "a",
        tmp_path / "b",
    )
    solve_into(before, tables | {"rules": pin("Ann Lee")}, seed=2718)
    tables["rules"] = table(
        "student course rule", ("Ann Lee", "Art", "forbid"), ("Ann Lee", "Jazz", "forbid")
    )
    told = " ".join(summary_lines(solve_into(after, tables, previous=str(before))))
    assert "since the previous plan. No longer placed: Ann Lee" in told
    assert "To keep those, set seed = 2718." in told
    assert "new draw" not in (solve(tables, previous=str(before), seed=2718).run["notes"] or "")
    assert main(["diff", str(before), str(after)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {
        "  placed: 4 of 4 -> 3 of 4",
        "  seed: 2718 -> 0",
        "  Ann Lee: Art (1st choice) -> not placed",
    } <= {*lines}
