"""The lists in which the web app looks things up."""

import pytest

from flows.frames import solve
from tasks.report import lookup
from tasks.report.lookup import TASK, UNIT
from tests.tables import choices, courses, solve_folder, table

ROSTER = table("student Name choice", ("s10", "Zoë Ash", "x"), ("s2", "Bo Elm", "y"), ("s3", "Cy Oak", "z"))


def test_each_row_keeps_its_own_figures_whatever_the_order():
    tables = {"choices": choices(s10="Z A", s2="Z A", s3="Z"), "courses": courses(A=5, Z=1)}
    config = {"tables": {"students": {"columns": {"student": "student"}}}}
    results = solve({**tables, "students": ROSTER}, config=config)
    units = lookup.units(results).select(UNIT, "students", "seats", "waiting")
    assert units.rows() == [("Z", 1, 1, 2), ("A", 2, 5, None)]
    placed = lookup.placements(results)
    assert placed.columns == [TASK, "name", UNIT, "choice", "choice (as given)"]
    assert placed.rows() == [
        ("s2", "Bo Elm", "A", 2, "y"),
        ("s3", "Cy Oak", "Z", 1, "z"),
        ("s10", "Zoë Ash", "A", 2, "x"),
    ]
    assert lookup.matching(placed, " ZOE ")[TASK].to_list() == ["s10"]
    assert lookup.options_of(results, "s2").rows() == [("Z", 1), ("A", 2)]
    assert lookup.members_of(results, lookup.parts_of(results, "A"), placed)[TASK].to_list() == ["s2", "s10"]
    assert sorted(lookup.waiting_for(results, lookup.parts_of(results, "Z"))[TASK]) == ["s10", "s2"]


@pytest.mark.slow
@pytest.mark.parametrize("example", ["timetable", "volunteers", "crew", "shop", "agents"])
def test_a_list_is_as_long_as_its_load(example):
    results = solve_folder(example)
    placed, loads = lookup.placements(results), dict(results["loads"].select("unit", "load").iter_rows())
    listed = {unit: len(lookup.members_of(results, lookup.parts_of(results, unit), placed)) for unit in loads}
    assert (
        listed
        == loads
        == dict(lookup.units(results).select(UNIT, lookup.summary.words_of(results).tasks).iter_rows())
    )
