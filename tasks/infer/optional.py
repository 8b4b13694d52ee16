"""Recognise sections, meetings, busy times, quotas and pins under other names, so that none is dropped."""

import re
from collections.abc import Sequence
from itertools import combinations

import polars as pl

from schemas.inputs import Table
from schemas.inputs.headers import plain
from schemas.inputs.tables import WHEN
from tasks.infer import vocabulary as words
from tasks.infer.candidates import Candidate
from tasks.infer.draft import (
    BUSY,
    CHOICES,
    MEETINGS,
    PRIORITIES,
    QUOTAS,
    RULES,
    SECTIONS,
    Config,
    Draft,
    merged,
    section,
)
from tasks.infer.evidence import grouped, is_slot
from tasks.infer.survey import Survey
from tasks.infer.views import ID_COLUMNS, MOST, MOST_COLUMNS, Column, View
from tasks.read.folder import meant_table
from tasks.reshape.meetings import says_when
from tasks.words import quoted

RESERVED = (SECTIONS, MEETINGS, BUSY, QUOTAS, PRIORITIES)
"""The tables that are read as they are if a source has their name, whatever else it looks like."""

_CLOCK = re.compile(r"\d{1,2}[:.h]\d\d(:00)?( ?[ap]\.?m)?|\d{1,2} ?[ap]\.?m")
_MEANINGS = {
    SECTIONS: "the sections of the courses, each with its own seats",
    MEETINGS: "when the courses meet, so that nobody gets two that overlap",
    BUSY: "when these people cannot come",
    QUOTAS: "quotas that the plan must keep",
}

Columns = dict[str, Column]  # by the table's names for them


def read_timetable(
    candidate: Candidate, owner: Column | None, found: Survey, others: Sequence[View], draft: Draft
) -> list[View]:
    """Map or ask about each view that has the columns of a table that is absent. Give those views back."""
    taken: list[View] = []
    courses, listed = candidate.listing.ids.keys(), candidate.listing.view
    sections = [c for view in found.others(candidate.view) for c in view.named(SECTIONS).get("section", ())]
    known = {"course": set(courses), "student": owner.ids if owner else set()}
    _share_id_headers({"student": owner, "course": candidate.listing.column}, candidate.view, found, draft)
    for table in _MEANINGS:
        if found.source_of(table) or (table is SECTIONS and _has_sections(listed, draft)):
            continue
        for view in [v for v in others if v not in taken and not words.OUTDATED(v.name)]:
            known["section"] = set().union(*(c.ids for c in sections if c not in view.columns))
            if columns := _columns_as(table, view, known):
                _map_or_ask(table, view, columns, draft)
                taken.append(view)
                break
    return taken


def _share_id_headers(ids: dict[str, Column | None], choices: View, found: Survey, draft: Draft) -> None:
    """In a table that is known by its name, take the ids from under the header that they have elsewhere."""
    for view in found.others(choices):
        if (table := found.table_of(view, RESERVED)) and not draft.said(table).get("skip"):
            for name, column in ids.items():
                own = [
                    c.key for c in view.columns if column and c.header and plain(c.key) == plain(column.key)
                ]
                if own and name in table.columns and name not in view.named(table):
                    draft.set(table, columns={name: own[0]})


def _has_sections(view: View | None, draft: Draft) -> bool:
    mapped = draft.config["tables"].get(draft.seats_table.name, {}).get("columns", ())
    return view is not None and "section" in {*view.named(SECTIONS), *mapped}


def _columns_as(table: Table, view: View, known: dict[str, set[str]]) -> Columns | None:
    """The columns that make a view this table: ids that the others list, and the table's own."""
    named = {name: columns[0] for name, columns in view.named(table).items()}
    if table is QUOTAS:
        return named if named.keys() >= {"column", "value"} and named.keys() & {"min", "max"} else None
    ids: Columns = {}
    for name in ["course"] if table is SECTIONS else table.key:
        free = [c for c in view.columns[:ID_COLUMNS] if c.ids and c not in ids.values()]
        free = [named[name]] if name in named else [c for c in free if c.shape != "number" or not c.place]
        if joining := [c for c in free if len(c.ids & known[name]) >= MOST * len(c.ids) > 0]:
            ids[name] = joining[0]
    if table is SECTIONS:
        is_whole = named.keys() >= {"section", "capacity"}
        return ids | {name: named[name] for name in ("section", "capacity")} if ids and is_whole else None
    when = _when(view, named, list(ids.values()))
    return ids | when if ids and when else None


def _when(view: View, named: Columns, ids: Sequence[Column]) -> Columns:
    """The columns that say when something takes place, by their headers or else by their cells."""
    rest = [column for column in view.columns[:MOST_COLUMNS] if column.counts and column not in ids]
    clocks = [column for column in rest if all(map(_CLOCK.fullmatch, column.counts))]
    days = [c for c in rest if c not in clocks and clocks and _says_when([c, clocks[0]])]
    ways = [
        {name: named[name] for name in WHEN if name in named},
        dict(zip(("days", "start", "end"), [*days[:1], *clocks], strict=False))
        if days and len(clocks) == 2
        else {},
        *({"meets": column} for column in rest if column.shape == "text" and column.fullness >= MOST),
    ]
    return next((way for way in ways if way and _says_when(list(way.values()))), {})


def _says_when(columns: Sequence[Column]) -> bool:
    return says_when(pl.DataFrame([column.whole.head(1) for column in columns]))


def _as(table: Table, view: View, columns: Columns) -> Config:
    return section(table, **view.mapping, columns={name: column.key for name, column in columns.items()})


def _map_or_ask(table: Table, view: View, columns: Columns, draft: Draft) -> None:
    """Known headers need no question, but for people's times, which may as well be when they are free."""
    config = _as(table, view, columns)
    is_known = table is not BUSY and all(c in view.named(table).get(n, ()) for n, c in columns.items())
    if draft.said(table).get("skip"):
        draft.reasons[view.source] = f"the table {table.name} is set to be skipped"
    elif table is MEETINGS and draft.takes_one_each:
        draft.reasons[view.source] = (
            "nobody takes two courses, which could clash. To use it, name it meetings"
        )
    elif is_known and not draft.is_valid_as_told:
        draft.found = merged(draft.found, config)
        draft.summary.append(f"the {table.name} from {view.source.label}")
    else:
        draft.ask(
            f"Does {view.source.label} say {_MEANINGS[table]}? Its first row is {view.first_row()}.",
            [("Yes", config), ("No: leave it out", section(table, skip=True))],
            is_objection=True,
        )


def traits_in(found: Survey) -> set[str]:
    """The plain headers of the roster that any quotas name."""
    named = [view.named(QUOTAS) for view in found.others()]
    return {
        plain(cell) for each in named if "value" in each for c in each.get("column", ()) for cell in c.typed
    }


def read_sections(candidate: Candidate, draft: Draft) -> None:
    """Ask what the rows of a course are, if it has several and no header says."""
    view, ids, table = candidate.listing.view, candidate.listing.column, draft.seats_table
    if not (view and ids) or ids.uniqueness == 1 or {"section", "slot"} & view.named(table).keys():
        return
    if draft.said(table).get("columns", {}).keys() & {"course", "section", "slot"}:
        return
    varying = [c for c in view.columns[:MOST_COLUMNS] if any(len(set(g)) > 1 for g in grouped([ids], c))]
    varying = [column for column in varying if not words.names_seats(column.header)][:ID_COLUMNS]
    ways = [way for size in (1, 2, len(varying)) for way in combinations(varying, size)]
    way = next((way for way in ways if way and len(grouped([ids, *way], ids)) == len(ids.cells)), None)
    if way is None:
        return
    keys, own = [column.key for column in way], {"course": ids.key}
    times = _columns_as(MEETINGS, view, {"course": ids.ids, "section": set()}) or {}
    aside = {column.key: None for column in (*varying, *times.values()) if column is not ids}
    once = section(table, columns=own, ignore=list(aside))
    once = merged(once, _as(MEETINGS, view, times)) if times else once
    joined = {"joined": keys} if keys[1:] else {}
    options = [
        (
            "A section with its own seats, of which a person takes one",
            section(table, columns=own | {"section": " ".join(keys)}, **joined),
        ),
        ("The same course again, perhaps at another time: its seats count once", once),
    ]
    choices = draft.config["tables"][CHOICES.name]
    if not joined and (isinstance(choices.get("choices"), dict) or "slot" in choices.get("columns", ())):
        by_slot = ("Its seats in one slot of the choices", section(table, columns=own | {"slot": keys[0]}))
        options.insert(0 if is_slot(way[0]) else 1, by_slot)
    course = quoted(ids.whole.filter(ids.whole.is_duplicated()).first() or ids.counts.most_common(1)[0][0])
    draft.ask(
        f"{view.source.label} has several rows for {course}, which differ in {way[0]}. What is each?", options
    )


def read_rules(candidate: Candidate, owner: Column | None, others: Sequence[View], draft: Draft) -> None:
    """Ask about a table that pairs a few of the people with courses: it may pin them, or forbid them."""
    if owner is None or draft.said(RULES) or any(meant_table(view.source, [RULES.name]) for view in others):
        return
    for view in others:
        people = [c for c in view.columns[:MOST_COLUMNS] if c.ids and c.ids <= owner.ids and not c.is_counter]
        courses = [c for c in view.columns[:MOST_COLUMNS] if c.ids and c.ids <= candidate.listing.ids.keys()]
        courses = [column for column in courses if column not in people[:1]]
        if not 0 < len(people) < 3 or len(courses) != 1 or words.OUTDATED(view.name):
            continue
        is_few = (
            2 * len(people[0].ids) <= len(owner.ids)
            and not words.RESULTS(view.name)
            and not draft.is_valid_as_told
        )
        if (is_few and not candidate.listing.is_numeric) or words.PINS(view.name) or words.BANS(view.name):
            keys = {**view.mapping, "columns": {"task": people[0].key, "unit": courses[0].key}}
            options = [
                ("Each must get that course", section(RULES, **keys, defaults={"rule": "pin"})),
                ("None may get that course", section(RULES, **keys, defaults={"rule": "forbid"})),
            ]
            pair = view.first_row([people[0], courses[0]])
            draft.ask(
                f"{view.source.label} pairs people with courses, as in {pair}. What does it mean?",
                [
                    *options[:: -1 if words.BANS(view.name) else 1],
                    ("Nothing for this plan", section(RULES, skip=True)),
                ],
            )
            return
