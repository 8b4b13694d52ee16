"""The check against the user's tables stops a plan that was built without one of the side rules."""

from dataclasses import replace

import polars as pl
import pytest

from solvers.search import CheckError
from tasks import steps
from tasks.kinds import get_kind
from tasks.read import from_frames
from tasks.validate import validate
from tests.tables import choices, courses, table, units

SCHOOL = {"choices": choices(s="A B C", t="A B C"), "courses": courses(A=2, B=2, C=2)}
OPTIONS = table("task unit dissatisfaction", ("s", "A", 0), ("s", "B", 1), ("t", "A", 0), ("t", "B", 2))
SHOP = {"choices": None, "courses": None, "options": OPTIONS, "units": units(A=2, B=2)}
TWO, SPLIT = {"demand": 2}, {"choices": choices(s="A B C", t="B A C")}
ONE_SEAT = {"choices": choices(s="A", t="A"), "courses": courses(A=1)}


def people(**columns):
    return {"students": pl.DataFrame({"student": ["s", "t"], **columns})}


def offered(**columns):
    return {"courses": SCHOOL["courses"].hstack(pl.DataFrame(columns))}


def sections(**columns):
    """Of the course A. Only the second and the third have seats, unless `columns` say otherwise."""
    rows = {"course": "A", "section": ["1", "2", "3", "4"], "capacity": [0, 2, 2, 0], **columns}
    return {"courses": courses(B=2, C=2), "sections": pl.DataFrame(rows)}


def meetings(a, b, weeks=(None, None)):
    return {"meetings": pl.DataFrame({"course": ["A", "B"], "meets": [a, b], "weeks": weeks})}


def quota(unit=None, section=None, **bounds):
    row = {"unit": unit, "section": section, "column": "year", "value": "1", **bounds}
    return {"quotas": pl.DataFrame([row])}


def rule(word, section):
    return {"rules": table("student course section rule", ("s", "A", section, word))}


YEARS, LABS = people(year=["1", "2"]), sections(part=["lecture", "lecture", "lab", "lab"])
CREDITS, LIMIT = offered(credits=[2, 1, 3]), offered(size_limit=[2.5, None, None])
SLOTS = {"choices": table("student slot course rank", ("s", "am", "A", 1), ("t", "pm", "A", 1))}
NAMED = {"choices": table("student course section rank", ("s", "A", "2", 1), ("s", "A", "3", 2))}
POOL = offered(pool=["P", "P", None]) | SPLIT
HOURS = SHOP | {"units": table("unit size_limit", ("A", 3), ("B", 3))}
RANKS = table("course student rank", ("A", "s", 1))

# What the user gave and the builder did not see, what both have, and the fault.
LOSSES = {
    "clash": (meetings("Mon 9-11", "MW 10-12"), TWO, "two meetings"),
    "clash in one week": (meetings("Mon 9-11", "Mon 10-12", ["1-3", "3|9"]), TWO, "two meetings"),
    "clash into next week": (meetings("Sun 22:00-06:00", "Mon 05:00-07:00", ["1", "2"]), TWO, "two meetings"),
    "clash on a date": (meetings("2027-03-01 05:00-07:00", "Sun 22:00-06:00"), TWO, "two meetings"),
    "busy": ({"busy": table("student days", ("s", "Mon"))}, meetings("Mon 9-11", "Tue 9-11"), "busy"),
    "part": (LABS, sections(), "each part"),
    "parent": (sections(part=["a", "a", "b", "b"], parent=[None, None, "1", None]), LABS, "its parent"),
    "section's seats": (sections(capacity=[1, 1, 0, 0]), sections(), "max_capacity"),
    "section's pin": (rule("pin", "3"), sections() | rule("pin", "2"), "pin to a section"),
    "section's forbid": (rule("forbid", "2"), sections() | rule("pin", "2"), "forbidden section"),
    "section's rank": (
        NAMED,
        sections(capacity=[0, 0, 2, 0]) | {"choices": choices(s="A")},
        "dissatisfaction",
    ),
    "seats in a slot": ({"capacity_per": "slot"}, SLOTS, "a slot is lost"),
    "max_credits": (people(max_credits=[1.5, None]), CREDITS, "max_credits"),
    "min_credits": (people(min_credits=[3, None]), CREDITS, "min_credits"),
    "min_demand": ({"min_demand": 1}, ONE_SEAT | {"min_demand": 0}, "min_demand is missed"),
    "may go without": ({"min_demand": 0}, ONE_SEAT, "counts as needed"),
    "together": (people(together=["x", "y|x"]), SPLIT, "team is split"),
    "apart": (people(apart=["x", "x"]), {}, "kept apart"),
    "ineligible": (quota("A", max="0"), YEARS, "quota"),
    "least count": (quota(min="1"), YEARS | SPLIT, "quota"),
    "least share": (quota("A", min="51%"), YEARS | LABS, "quota"),
    "section's share": (quota("A", "3", max="49%"), YEARS | LABS, "quota"),
    "max_open": (
        {"pools": table("pool max_open", ("P", 1))},
        POOL | {"pools": table("pool capacity", ("P", 9))},
        "max_open",
    ),
    "size": (people(size=[1.6, None]), LIMIT, "size_limit"),
    "size within the limit": (people(size=[1.5, None]), LIMIT, "sum of sizes"),
    "option's size": ({"options": OPTIONS.with_columns(size=2)}, HOURS, "size_limit"),
    "priorities": ({"priorities": RANKS}, {}, "cost is not"),
    "a unit's priorities": ({"priorities": RANKS}, SHOP, "cost is not"),
}


def validated(changes):
    given = SCHOOL | changes
    tables = {name: value for name, value in given.items() if isinstance(value, pl.DataFrame)}
    result = validate(from_frames(tables), {name: given[name] for name in given.keys() - tables.keys()})
    assert result.is_valid, result.findings
    return result


@pytest.mark.parametrize("loss", LOSSES)
def test_a_rule_lost_in_building_is_noticed(loss):
    lost, seen, fault = LOSSES[loss]
    given = validated(seen | lost)
    steps.verify(steps.solve(given))
    outcome = steps.verify(steps.solve(validated(seen)))
    with pytest.raises(CheckError, match=f"against the input: .*{fault}"):
        get_kind(given.kind).check(given, outcome)


@pytest.mark.parametrize(
    "times",
    [
        meetings("Mon 9-10", "Mon 10-11"),
        meetings("Mon 9-11", "Mon 10-12", ["1-3", "4"]),
        meetings("Sun 22:00-06:00", "Mon 05:00-07:00", ["1", "1"]),
        meetings("2027-03-01 9:00-11:00", "2027-03-08 9:00-11:00"),
    ],
)
def test_meetings_that_only_come_close_do_not_clash(times):
    assert steps.verify(steps.solve(validated(TWO | times))).tables["solutions"]["total"].item() == 2


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda rows: rows.tail(-1), "each part"),
        (lambda rows: rows.with_columns(section=pl.lit("9")), "no section"),
        (lambda rows: pl.concat([rows, rows.with_columns(course=pl.lit("B"))]), "without its course"),
    ],
)
def test_a_fault_in_the_enrolments_is_noticed(change, fault):
    given = validated(LABS)
    outcome = steps.verify(steps.solve(given))
    spoilt = {**outcome.tables, "enrolments": change(outcome.tables["enrolments"])}
    with pytest.raises(CheckError, match=fault):
        get_kind(given.kind).check(given, replace(outcome, tables=spoilt))
