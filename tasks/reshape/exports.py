"""What a known export says without its user having to: each gives keys of the table's mapping."""

from collections.abc import Callable, Mapping
from typing import Any

from schemas.config import FORBID, TableMapping
from schemas.inputs import Table
from schemas.inputs.headers import plain
from tasks.records import RawTable

Headers = Mapping[str, str]  # by key
Keys = dict[str, Any]

_SHAPE = {"layout", "choices", "rows"}


def as_exported(table: Table, raw: RawTable, mapping: TableMapping) -> TableMapping:
    """The mapping, with what the export implies for each key that the user has not set."""
    if not table.is_ranked or not raw.is_current:
        return mapping
    headers, given = raw.headers, mapping.model_fields_set
    for export in _EXPORTS:
        if implied := export(headers, raw):
            is_reshaped = given & _SHAPE or table.key[1] in mapping.columns
            named = {plain(header) for header in mapping.columns.values()}
            ignore = [key for key in implied.pop("ignore") if plain(key) not in named]
            implied = {key: value for key, value in implied.items() if not (is_reshaped and key in _SHAPE)}
            implied = {key: value for key, value in implied.items() if key not in given}
            return mapping.model_copy(update={**implied, "ignore": list({*mapping.ignore, *ignore})})
    return mapping


def moodle_ratings(headers: Headers) -> list[str]:
    """The keys of the ratings in Moodle's Fair Allocation, where two columns "Art - ..." follow "Art"."""
    keys, texts = list(headers), list(headers.values())
    endings = {
        key: (text.removeprefix(title), allocation.removeprefix(title))
        for key, title, text, allocation in zip(keys, texts, texts[1:], texts[2:], strict=False)
        if title and all(other.startswith((f"{title} - ", f"{title}- ")) for other in (text, allocation))
    }
    is_export = len(endings) > 1 and len(set(endings.values())) == 1 and texts[0] == "ID"
    return list(endings) if is_export else []


def _fair_allocation(headers: Headers, raw: RawTable) -> Keys:
    """The highest rating is best in each of its ways of voting, and Moodle never gives a course rated 0."""
    keys, ratings = list(headers), moodle_ratings(headers)
    if not ratings:
        return {}
    beside = [key for key in keys[keys.index(ratings[0]) :] if key not in ratings]
    return {
        "layout": "matrix",
        "choices": ratings,
        "value": "score",
        "words": {"0": FORBID},
        "ignore": beside,
    }


def _moodle_choice(headers: Headers, raw: RawTable) -> Keys:
    """Moodle's Choice has a row for each ticked option, and may have one for each who has not answered."""
    texts = list(headers.values())
    if texts[-2:] != ["Group", "Choice"] or "First name" not in texts[:2]:
        return {}
    *person, group, choice = headers
    if raw.frame.select(person).is_duplicated().any():
        return {"layout": "long", "defaults": {"rank": 1}, "ignore": [group]}
    return {"layout": "wide", "choices": [choice], "blank": ["Not answered yet"], "ignore": [group]}


def _moodle_form(headers: Headers, raw: RawTable) -> Keys:
    """In Moodle's Questionnaire and Feedback, the course and the groups are Moodle's own, and no answers."""
    texts = set(headers.values())
    if not ({"Response", "Submitted on:"} <= texts or {"User full name", "Groups"} <= texts):
        return {}
    own = ("Response", "Institution", "Department", "Course", "Group", "Groups")
    return {"ignore": [key for key, text in headers.items() if text in own]}


def _quiz(headers: Headers, raw: RawTable) -> Keys:
    """A Microsoft or Google form that was made as a quiz has points and feedback for each question."""
    if {"Total points", "Total score"}.isdisjoint(headers.values()):
        return {}
    marks = [
        key
        for key, text in headers.items()
        if text.startswith(("Points - ", "Feedback - ")) or text.endswith((" [Score]", " [Feedback]"))
    ]
    totals = [
        key for key, text in headers.items() if text in ("Total points", "Total score", "Quiz feedback")
    ]
    return {"ignore": [*totals, *marks]} if marks else {}


_EXPORTS: tuple[Callable[[Headers, RawTable], Keys], ...] = (
    _fair_allocation,
    _moodle_choice,
    _moodle_form,
    _quiz,
)
