"""Add to a draft all that follows from a candidate, table by table, and say it in words."""

import polars as pl

from schemas.inputs import KINDS
from tasks.infer.candidates import Candidate
from tasks.infer.choices import read_layout
from tasks.infer.draft import CHOICES, COURSES, KIND, POOLS, SECTIONS, STUDENTS, Draft, section
from tasks.infer.optional import RESERVED, read_rules, read_sections, read_timetable, traits_in
from tasks.infer.people import read_names, read_people, read_roster
from tasks.infer.seats import read_pools, read_seats, read_seats_per_slot
from tasks.infer.spellings import read_spellings
from tasks.infer.survey import Survey, table_as_named
from tasks.infer.views import MOST_COLUMNS, SHOWN, Column, View
from tasks.names import name_keys
from tasks.read.folder import meant_table
from tasks.read.stacking import READ_FROM
from tasks.reshape.cancelled import marks_in
from tasks.reshape.columns import is_aside
from tasks.reshape.subheadings import lone_cells
from tasks.validate.open_to import may_admit
from tasks.words import quoted, quoted_list

_VALUES = {"rank": "ranks (1 is best)", "score": "scores (the highest is best)"}


def completed(candidate: Candidate, found: Survey, draft: Draft) -> Draft:
    """Add all that follows from the candidate. An input that is valid as told gains nothing unasked."""
    view, courses = candidate.view, candidate.listing.view
    others = [other for other in found.others(view, courses) if not found.table_of(other, RESERVED)]
    for other in others:
        if table_as_named(other) in (STUDENTS, POOLS):
            draft.reasons.pop(other.source, None)
    read_layout(candidate, draft)
    draft.seats_table = found.seats_table(candidate.listing)
    _ask_about_subheadings(candidate, draft)
    owner = read_people(candidate, others, draft)
    read_names(view, draft)
    draft.summary.insert(0, _in_words(candidate, draft))
    read_sections(candidate, draft)
    taken = read_timetable(candidate, owner, found, others, draft)
    has_sections = bool(found.source_of(SECTIONS)) or "file" in draft.config["tables"].get(SECTIONS.name, ())
    read_seats(candidate, others, draft, has_sections=has_sections and not draft.said(SECTIONS).get("skip"))
    read_seats_per_slot(candidate, draft)
    read_spellings(candidate, draft)
    pools = read_pools(candidate, [other for other in others if other not in taken], draft)
    free = [other for other in others if other not in (pools, *taken)]
    unexplained = [other for other in free if other.source not in draft.reasons]
    roster = read_roster(candidate, owner, unexplained, traits_in(found), draft)
    read_rules(candidate, owner, [other for other in free if other is not roster], draft)
    _ask_about_cancelled(candidate, draft)
    _ask_who_may(candidate, roster, draft)
    for each in dict.fromkeys(filter(None, (view, courses, roster))):
        keys = [column.key for column in _unused(each, candidate, draft)]
        names = name_keys(keys) if each in (view, roster) else []
        if unused := [key for key in keys if key not in names]:  # no list of words knows every rule
            draft.summary.append(nothing_from(unused, each.source.label))
    for table in (STUDENTS, POOLS):  # or a sheet "Students' results" is taken for one that was missed
        is_meant = any(
            meant_table(other.source, [table.name]) for other in others if other.source in draft.reasons
        )
        if is_meant and table.name not in draft.config["tables"]:
            draft.set(table, skip=True)
    return draft


def _ask_about_cancelled(candidate: Candidate, draft: Draft) -> None:
    """Ask about a column that marks some courses, or some people's rows, as cancelled or withdrawn."""
    for table, view in ((draft.seats_table, candidate.listing.view), (CHOICES, candidate.view)):
        said = draft.said(table)
        for column in view.columns if view and not said.get("cancelled") else ():
            is_free = column not in (*candidate.columns, *candidate.extras, candidate.listing.column)
            is_free &= column.key not in (*said.get("ignore", ()), *said.get("columns", {}).values())
            if view and is_free and (marks := marks_in(column.header, column.whole)):
                text = (
                    f"In {view.source.label}, {quoted(column.key)} marks rows as {quoted_list(marks, 'or')}."
                )
                options = [
                    ("No: leave them out of the plan", section(table, cancelled={column.key: marks})),
                    ("Yes, like the others", section(table, ignore=[column.key])),
                ]
                draft.ask(f"{text} Do they still count?", options, is_objection=True)
                break


def _ask_about_subheadings(candidate: Candidate, draft: Draft) -> None:
    """Ask about rows with one cell, if it is unlike the ids or one of them stands above all the others."""
    roles = {CHOICES: candidate.view, draft.seats_table: candidate.listing.view}
    for view in dict.fromkeys(filter(None, roles.values())):
        tables = [table for table in roles if roles[table] is view]
        if "subheadings" in draft.said(tables[0]) or view.keys.get("turned"):
            continue
        frame = pl.DataFrame([column.whole for column in view.columns if column.key != READ_FROM])
        lone, unlike = lone_cells(frame)
        is_on_top = len(lone) > 1 and sum(cell is not None for cell in frame.row(0)) == 1
        if unlike or (is_on_top and view is candidate.view):
            ways = {f"Subheadings: leave out {quoted_list(way)}": way for way in (unlike, lone) if way}
            ways["Rows like the others, but left blank"] = []
            draft.ask(
                f"In {view.source.label}, some rows hold only {quoted_list(lone, 'or')}. What are they?",
                [
                    (label, {"tables": {table.name: {"subheadings": way} for table in tables}})
                    for label, way in ways.items()
                ],
                is_objection=bool(unlike) and view is candidate.view,
            )


def _ask_who_may(candidate: Candidate, roster: View | None, draft: Draft) -> None:
    """Ask about a column of the courses that names values of a column of the people, such as their years."""
    courses, ids = candidate.listing.view, candidate.listing.column
    if not (courses and ids) or ids.uniqueness < 1 or draft.seats_table is not COURSES:
        return
    views = filter(None, (roster, None if candidate.down else candidate.view))
    traits = [column for view in views for column in _unused(view, candidate, draft)[:MOST_COLUMNS]]
    for column in _unused(courses, candidate, draft)[:MOST_COLUMNS]:
        if trait := next((t for t in traits if may_admit(column.key, column.whole, t.key, t.whole)), None):
            draft.ask(
                f"In {courses.source.label}, does {column} say who may take a course, by their {trait}?",
                [
                    ("Yes: nobody else gets it", section(COURSES, open_to={column.key: trait.key})),
                    ("No: anyone may take it", section(COURSES, ignore=[column.key])),
                ],
            )


def nothing_from(keys: list[str], file: str) -> str:
    """Name unused columns. Names, comments and the like come last, since a long list is cut short."""
    return f"nothing from {quoted_list(sorted(keys, key=is_aside))} in {file}"


def _unused(view: View, candidate: Candidate, draft: Draft) -> list[Column]:
    """The view's filled columns that no table takes."""
    used = {view.stamp, READ_FROM, *(c.key for c in (*candidate.columns, *candidate.extras))}
    for name, keys in draft.config["tables"].items():
        if name in KINDS[KIND] and view.place.items() <= keys.items():
            named = view.named(KINDS[KIND][name]).items()
            used |= {columns[0].key for role, columns in named if role not in keys.get("columns", ())}
            used |= set(keys.get("columns", {}).values())
            used |= {key for way in ("joined", "ignore", "cancelled", "open_to") for key in keys.get(way, ())}
        if view is not candidate.listing.view:
            used |= set(keys.get("open_to", {}).values())
    return [column for column in view.columns if column.counts and column.key not in used]


def _in_words(candidate: Candidate, draft: Draft) -> str:
    keys = draft.config["tables"][CHOICES.name]
    listed = keys["choices"] if isinstance(keys.get("choices"), list) else [c.key for c in candidate.columns]
    names = quoted_list(listed, most=SHOWN)
    values = _VALUES.get(keys.get("value"), "values")
    how = {
        "wide": f"best first under {names}",
        "list": f"listed under {names}",
        "long": f"under {names}, with {values} under {quoted(candidate.value and candidate.value.key)}",
        "matrix": f"as {values} under {names}",
    }[candidate.layout]
    if isinstance(keys.get("choices"), dict):
        how += f", in the slots {quoted_list(list(keys['choices']))}"
    if student := keys.get("columns", {}).get("student"):
        how += f", by {quoted(student)}"
    how += ", each row a person" if keys.get("numbered") else ""
    how += ", with no header" if keys.get("header_row") == 0 else ""
    return f"the choices from {candidate.view.source.label}, {how}"
