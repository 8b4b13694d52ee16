"""Decide which column says who each row is, and whether another table says more about them."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product
from statistics import mean
from typing import Any

import polars as pl

from schemas.inputs.headers import plain
from tasks.infer import vocabulary as words
from tasks.infer.candidates import Candidate
from tasks.infer.draft import CHOICES, STUDENTS, Draft, merged, section
from tasks.infer.evidence import grouped, is_slot, share_without_repeats, slot_columns
from tasks.infer.views import MOST, MOST_COLUMNS, SHOWN, Column, View, fold
from tasks.infer.writing import assignments
from tasks.read.folder import meant_table, naming
from tasks.reshape.identity import may_be_one_name
from tasks.reshape.ids import in_any_order, loosely
from tasks.words import quoted, quoted_list

_LONGEST_ID = 60  # characters, on average: longer cells are comments
_MOST_DEMAND = 10  # courses for one person, in a column whose header only hints at it


def could_name_people(column: Column, view: View) -> bool:
    """Whether the column is filled, short and no date, and is mostly unique or is called an id."""
    header = column.header
    if column.fullness < 0.5 or column.shape == "date" or mean(map(len, column.counts)) > _LONGEST_ID:
        return False
    if column in view.named(CHOICES).get("student", ()):
        return True
    is_measure = column.shape == "number" and not all(number.is_integer() for number in column.numbers)
    if is_measure or column.key == view.stamp or words.OTHER_PEOPLE(header):
        return False
    is_called_so = words.PEOPLE(header) or words.NAMES(header) or words.IDS(header) or column.shape == "email"
    if (words.ATTRIBUTES(header) and column.shape != "email") or words.STAFF(header):
        return column.uniqueness == 1 and (is_called_so or column.place == 0)
    return column.uniqueness > 0.5 or is_called_so


def _merit(column: Column, view: View, others: Sequence[View]) -> tuple[float, ...]:
    """How well a column serves as the id. One that only numbers the rows hides forms that were sent twice."""
    header, is_form = column.header, _is_timed(view)
    is_named = column in view.named(CHOICES).get("student", ()) or words.PEOPLE(header)
    is_serial = column.is_counter and (is_form or not header) and not words.PEOPLE(header)
    is_label = column.shape == "code" and column.uniqueness < MOST and not (is_named or words.IDS(header))
    is_key = _is_key(column) and not is_label  # as "T1" is of a team
    is_name = words.NAMES(header) or (column.shape == "text" and (is_named or column.place == 0))
    is_listed = any(
        _share_listed(column, other) >= MOST for other in others if naming(other.source.name, STUDENTS)
    )
    return (
        not is_serial and not words.OTHER_PEOPLE(header) and not words.STAFF(header),
        column.fullness == 1,
        is_key or is_name or column.place == 0,
        is_listed,
        is_key,
        len(column.counts) * (not is_form),
        is_named and not words.NAME_PARTS(header),
        words.PEOPLE(header),
        len(column.counts),
        is_key and not column.is_counter,
        -column.place,
    )


def entries(candidate: Candidate) -> set[str]:
    """The people of a candidate, and the times at which they answered."""
    view = candidate.view
    if candidate.down:
        return {fold(column.header) for column in candidate.columns}
    rest = [c for c in view.columns[:MOST_COLUMNS] if c not in (*candidate.columns, candidate.value)]
    rest = [c for c in rest if c is candidate.owner or c.is_timestamp or could_name_people(c, view)]
    return set().union(*(column.ids for column in rest)) or set(map(str, candidate.answers))


def likeliest_id(candidate: Candidate) -> Column | None:
    """The column that best names the candidate's people, if one does."""
    view, taken = candidate.view, (*candidate.columns, *candidate.extras)
    fit = [c for c in view.columns if c not in taken and c.uniqueness >= MOST and could_name_people(c, view)]
    return candidate.owner or max(fit, key=lambda column: _merit(column, view, ()), default=None)


def _share_listed(column: Column, view: View) -> float:
    return max(len(column.ids & other.ids) for other in view.columns[:MOST_COLUMNS]) / max(
        1, len(column.counts)
    )


def read_people(candidate: Candidate, others: Sequence[View], draft: Draft) -> Column | None:
    """Choose the column of ids and give it back. None if the rows are numbered, or a name is joined."""
    view, said = candidate.view, draft.said(CHOICES)
    free = [c for c in view.columns if c not in (*candidate.columns, *candidate.extras, candidate.value)]
    stamps = [column for column in free if column.is_timestamp]
    if stamps and not view.stamp:  # begun, and then sent
        draft.set(CHOICES, columns={"timestamp": stamps[:2][-1].key})
    if candidate.down or said.get("numbered"):
        return None
    if wanted := said.get("columns", {}).get("student"):
        return next((column for column in free if plain(column.key) == plain(wanted)), None)
    if owner := candidate.owner or _in_each_slot(free, view, draft):
        draft.set(CHOICES, **_as_id(owner))
        return None if owner.parts else owner
    fit = [column for column in free if could_name_people(column, view)]
    fit.sort(key=lambda column: _merit(column, view, others), reverse=True)
    name = view.full_name if view.full_name and {c.key for c in free} >= set(view.full_name.parts) else None
    if name and (not fit or fit[0].key in name.parts or not _merit(fit[0], view, others)[0]):
        _use_or_ask(name, fit, candidate, draft)
    elif not fit:
        draft.set(CHOICES, numbered=True)
    elif _use_or_ask(fit[0], fit, candidate, draft):
        return fit[0]
    return None


def _as_id(column: Column) -> dict[str, Any]:
    return {"columns": {"student": column.key}} | ({"joined": list(column.parts)} if column.parts else {})


def _in_each_slot(free: Sequence[Column], view: View, draft: Draft) -> Column | None:
    """The people, if each has a row in each slot. The slot is then mapped, or asked about."""
    if any(
        column.uniqueness >= MOST and column.shape != "number" and could_name_people(column, view)
        for column in free
    ):
        return None
    said, parts = draft.said(CHOICES).get("columns", {}), view.full_name.parts if view.full_name else ()
    for slot, column in product([c for c in slot_columns(view) if c in free and c.key not in parts], free):
        is_each = column.uniqueness <= 0.5 and len(column.counts) * len(slot.counts) * MOST <= len(
            column.cells
        )
        if not is_each or column.fullness < 1 or share_without_repeats(grouped([column], slot)) < 1:
            continue
        if is_slot(slot) or said.get("slot") == slot.key:
            draft.set(CHOICES, columns={"slot": slot.key})
        else:
            draft.ask(
                f"In {view.source.label}, has each {column} a row for each {slot}, and a course in each?",
                [
                    ("Yes", section(CHOICES, columns={"student": column.key, "slot": slot.key})),
                    ("No: each row is a person of its own", section(CHOICES, numbered=True)),
                ],
            )
        return column
    return None


def _use_or_ask(ids: Column, fit: Sequence[Column], candidate: Candidate, draft: Draft) -> bool:
    """Make the column the id if rows that share it are surely one person's. Else ask, and give False."""
    view, name, keys, people = candidate.view, ids.key, _as_id(ids), ids.cells
    rows = set(zip(people, *(column.cells for column in candidate.columns), strict=True))
    is_resent = _is_timed(view) and _is_key(ids)
    is_copied = len(rows) == len(set(people)) and (_is_key(ids) or len(rows) == len(people))
    others = [column.key for column in fit if _splits(column, ids)]
    if all(people) and (is_resent or is_copied) and not others:
        draft.set(CHOICES, **keys)
        return True
    person, times = Counter(filter(None, people)).most_common(1)[0]
    typed = ids.whole[people.index(person)].strip()
    problem = f"has {quoted(typed)} in {times} rows" if all(people) else "is blank in some rows"
    unique = [column for column in fit if column.uniqueness == column.fullness == 1]
    options = [(f"The column {c}", section(CHOICES, columns={"student": c.key})) for c in unique[:SHOWN]]
    if all(people) and not unique and not ids.parts and (other := _tells_apart(ids, candidate)):
        both = {"joined": [name, other.key], "columns": {"student": f"{name} {other.key}"}}
        options.append((f"{quoted(name)} together with {other}", section(CHOICES, **both)))
    options.append(
        ("Nothing: each row is a person of its own, to be numbered", section(CHOICES, numbered=True))
    )
    if all(people) and (_is_timed(view) or len(rows) == len(set(people))):
        keys |= {"ignore": others} if others else {}
        later = section(CHOICES, **keys, **({"any_case": True} if _alike(ids, loosely) else {}))
        options.insert(
            len(options) if others else 0, (f"{quoted(name)} does, and the later row counts", later)
        )
    else:
        options.append((f"{quoted(name)} does: I will correct those rows", {}))
    draft.ask(
        f"In {view.source.label}, {quoted(name)} {problem}. What tells one person from another?", options
    )
    return False


def _alike(ids: Column, loose: Callable[[pl.Series], pl.Series]) -> list[str]:
    """The first ids, other than e-mail addresses, that are spelt otherwise and are one if `loose`."""
    names = pl.Series([name for name in ids.typed if "@" not in name], dtype=pl.String)
    names = names if loose is loosely else names.filter(loosely(names).is_first_distinct())
    keys = loose(names)
    shared = keys.filter(keys.is_duplicated())
    return names.filter(keys == shared[0]).to_list() if len(shared) else []


def read_names(view: View, draft: Draft) -> None:
    """Ask whether ids that differ only in letter case, or in the order of their words, are one person's."""
    keys = draft.config["tables"][CHOICES.name]
    wanted = None if keys.get("numbered") else keys.get("columns", {}).get("student")
    ids = next((c for c in (view.full_name, *view.columns) if c and c.key == wanted), None)
    for key, loose in (("any_case", loosely), ("any_order", in_any_order)):
        if ids and key not in keys and not keys.get("any_order") and (names := _alike(ids, loose)):
            draft.ask(
                f"{view.source.label} has {quoted_list(names)} under {quoted(ids.key)}. Are they one person?",
                [
                    ("Yes, and so are any others that differ in this way", section(CHOICES, **{key: True})),
                    ("No", section(CHOICES, **{key: False})),
                ],
                is_objection=_is_timed(view),
            )


def _splits(column: Column, ids: Column) -> bool:
    """Whether a column of names differs between rows that share an id, as for siblings with one e-mail."""
    is_names = column.shape == "text" and all(len(words.tokens(c)) <= words.SHORT + 1 for c in column.counts)
    if not is_names or column.fullness < MOST or column.key in ids.parts or words.ATTRIBUTES(column.header):
        return False
    groups = [list(filter(None, cells)) for cells in grouped([ids], column)]
    return any(not may_be_one_name(cells[0], cell) for cells in groups for cell in cells[1:])


def _tells_apart(ids: Column, candidate: Candidate) -> Column | None:
    """A column, such as the class, in which all rows that share an id differ."""
    for column in candidate.view.columns[:MOST_COLUMNS]:
        is_free = column not in (*candidate.columns, *candidate.extras) and not column.is_timestamp
        is_telling = len(set(zip(ids.cells, column.cells, strict=True))) == len(ids.cells)
        if is_free and is_telling and column.fullness == 1 and column.uniqueness < 1:
            return column
    return None


def _is_key(column: Column) -> bool:
    """Whether no two people would share a cell of the column, as they may share a name."""
    is_long = len(set(map(len, column.counts))) == 1 and len(next(iter(column.counts))) > 3
    is_called = words.IDS(column.header) or words.PEOPLE(column.header) or words.NAMES(column.header)
    is_login = words.IDS(column.header) and not any(" " in cell for cell in column.counts)
    return (
        column.shape in ("email", "code") or is_login or (column.shape == "number" and (is_long or is_called))
    )


def _is_timed(view: View) -> bool:
    return any(column.is_timestamp for column in view.columns)


def read_roster(
    candidate: Candidate, owner: Column | None, others: Sequence[View], traits: set[str], draft: Draft
) -> View | None:
    """Map the table of students, if some table is so named or has columns such as demand. Give it back.

    `traits` are the headers that quotas name.
    """
    if draft.said(STUDENTS).get("skip") or owner is None:
        return None
    is_one_row_each = candidate.layout != "long"
    for view in sorted(
        [*others, *[candidate.view] * is_one_row_each], key=lambda v: -naming(v.source.name, STUDENTS)
    ):
        ids = max(
            view.columns[:MOST_COLUMNS], key=lambda column: (column is owner, len(column.ids & owner.ids))
        )
        if 2 * len(ids.ids & owner.ids) < min(len(ids.ids), len(owner.ids)) or not ids.counts:
            continue
        if (
            ids.shape == "number"
            and ids.place
            and not (words.IDS(ids.header) or words.PEOPLE(ids.header) or ids is owner)
        ):
            continue  # the numbers match by chance
        rules = roster_columns(view) or [c.key for c in view.columns if plain(c.header) in traits]
        is_named = meant_table(view.source, [STUDENTS.name]) and view is not candidate.view
        is_named = (
            is_named or view.place.items() <= {**view.place, "file": None, **draft.said(STUDENTS)}.items()
        )
        if ids.uniqueness >= MOST and (rules or is_named):
            draft.set(STUDENTS, **_as_roster(view, candidate, draft), columns={"student": ids.key})
            draft.summary.append(f"the students from {view.source.label}")
            return view
        if ids.uniqueness >= MOST and _ask_for_demand(view, ids, candidate, draft):
            return view
        has_courses = any(candidate.listing.share(c) >= MOST for c in view.columns if c.shape != "number")
        if ids.uniqueness == 1 and not (
            view.source in draft.reasons or view is candidate.view or has_courses
        ):
            idle, rest = len(ids.ids - owner.ids), [c.key for c in view.columns if c is not ids]
            why = "it only lists the students" + f", with {quoted_list(rest)}" * bool(rest)
            why += f", and {idle:,} of them have no choices" * bool(idle)
            is_found = "file" not in draft.said(CHOICES) or ids in view.named(STUDENTS).get("student", ())
            keys = view.place | ({} if is_found else _as_id(ids))
            way_out = f"set {assignments(keys)} under [tables.students]"
            draft.reasons[view.source] = f"{why}. To {'place these too' if idle else 'use it'}, {way_out}"
    return None


def _as_roster(view: View, candidate: Candidate, draft: Draft) -> dict[str, Any]:
    """The keys that read a view as the roster. The choices' own rows name the same people in both."""
    keys = draft.config["tables"][CHOICES.name] if view is candidate.view else {}
    return view.mapping | {key: keys[key] for key in ("any_case", "any_order", "subheadings") if key in keys}


def roster_columns(view: View) -> list[str]:
    """The columns of `students`, such as demand, that the view has."""
    return [name for name in view.named(STUDENTS) if name not in STUDENTS.key]


def _ask_for_demand(view: View, ids: Column, candidate: Candidate, draft: Draft) -> bool:
    """Ask about a column that may say how many courses each person needs. False if there is none."""
    if draft.said(STUDENTS) or (draft.is_valid_as_told and view is not candidate.view):
        return False
    for column in view.columns:
        is_small = column.shape == "number" and all(n in range(_MOST_DEMAND + 1) for n in column.numbers)
        if is_small and words.DEMAND(column.header) and column not in (ids, *candidate.columns):
            keys = {
                **_as_roster(view, candidate, draft),
                "columns": {"student": ids.key, "demand": column.key},
            }
            # Beside the choices, "slots" would pass for a misspelt "slot".
            aside = section(CHOICES, ignore=[column.key]) if view is candidate.view else {}
            draft.ask(
                f"In {view.source.label}, is {column} how many courses each person gets?",
                [
                    ("Yes", merged(section(STUDENTS, **keys), aside)),
                    ("No: everyone gets one", merged(section(STUDENTS, skip=True), aside)),
                ],
            )
            return True
    return False
