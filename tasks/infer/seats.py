"""Find the seats, in a column of the courses or in their titles, and any limits of their supervisors."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import polars as pl

from schemas.inputs import KINDS, Table
from schemas.settings import UNLIMITED
from tasks.infer import vocabulary as words
from tasks.infer.candidates import DECISIVE, EVIDENCE, HINT, STRONG, TIE_BREAK, Candidate
from tasks.infer.draft import (
    CHOICES,
    COURSES,
    KIND,
    MAX_OPTIONS,
    POOLS,
    SECTIONS,
    STUDENTS,
    Config,
    Draft,
    section,
)
from tasks.infer.evidence import grouped
from tasks.infer.listings import grid_parts
from tasks.infer.minimums import may_name_minimum, read_minimum
from tasks.infer.views import ID_COLUMNS, MOST, MOST_COLUMNS, SHOWN, Column, View, fold, number_in
from tasks.read.folder import naming
from tasks.reshape.scales import is_a_measure
from tasks.reshape.titles import SEAT_RANGE, seats_in
from tasks.words import count, quoted, quoted_list

_ROOMY = 6  # seats for each person, beyond which a column under an unknown header is more likely a price
_SOME_SPARE = 1.25  # times the even share, as one of the seats that a question offers


def _counts(view: View, ids: Column | None) -> list[Column]:
    """The columns of whole numbers that could be limits."""
    named = view.named(COURSES).get("capacity", ())
    return [
        column
        for column in view.columns
        if column is not ids
        and (
            column in named
            or (
                words.names_seats(column.header)
                and 2 * (len(column.numbers) + _num_ranges(column)) >= column.counts.total() > 0
            )
            or (column.shape == "number" and column.fullness >= MOST and not column.is_counter)
        )
        and all(number >= 0 and (math.isinf(number) or number.is_integer()) for number in column.numbers)
    ]


def _num_ranges(column: Column) -> int:
    return sum(n for cell, n in column.counts.items() if re.match(SEAT_RANGE, cell))


def _is_called_seats(column: Column) -> bool:
    hints = (words.FEWEST, words.OUTDATED, words.RESULTS)
    is_other = any(hint(column.header) for hint in hints) or (
        words.NOT_SEATS(column.header)
        and not words.PEOPLE(column.header)
        and len(words.tokens(column.header)) < words.SHORT
        and words.tokens(column.header)[0] != "no"
    )
    return words.names_seats(column.header) and not is_other


def seat_columns(
    view: View, ids: Column | None, num_people: int, taken: Sequence[Column] = ()
) -> list[Column]:
    """The columns that could hold the seats: those that are called so, or else those that fit the people."""
    counts = [column for column in _counts(view, ids) if column not in taken]
    named = [column for column in view.named(COURSES).get("capacity", ()) if column in counts]
    called = named or [column for column in counts if _is_called_seats(column)]
    called = [column for column in called if not words.STAFF(column.header)] or called
    called += [c for c in counts if words.FREE(c.header) and c not in called and max([0, *c.numbers]) > 1]
    hints = (words.NOT_SEATS, words.FEWEST, may_name_minimum, words.CHOICES, words.SCORES)
    unknown = [column for column in counts if not any(hint(column.header) for hint in hints)]
    fitting = [column for column in unknown if _fits(column, num_people)]
    if not called:
        return fitting or unknown
    if all(_is_doubtful(column, num_people) for column in called):
        return list(dict.fromkeys([*fitting, *filter(_is_called_seats, counts), *called]))
    return called


def may_not_be_seats(header: str) -> bool:
    """Whether a header that is called the seats has a unit, or only a vague word such as "Size"."""
    rest = " ".join(word for word in words.tokens(header) if not words.VAGUE_SEATS(word))
    return is_a_measure(header) or (
        words.VAGUE_SEATS(header) and not (words.SEATS(rest) or words.PEOPLE(rest))
    )


def _is_doubtful(column: Column, num_people: int) -> bool:
    return is_a_measure(column.header) or (may_not_be_seats(column.header) and not _fits(column, num_people))


def _fits(column: Column, num_people: int) -> bool:
    total = sum(column.numbers) * len(column.whole) / len(column.cells)
    return num_people <= total <= _ROOMY * num_people


def num_people(candidate: Candidate) -> int:
    if candidate.down:
        return len(candidate.columns)
    return len(candidate.owner.typed) if candidate.owner else candidate.view.num_rows


def listing_points(candidate: Candidate) -> float:
    """What speaks for the candidate's listing as the table of courses: seats above all, and then its name."""
    view, ids = candidate.listing.view, candidate.listing.column
    if view is None or ids is None:
        return 0
    columns = seat_columns(view, ids, num_people(candidate), candidate.columns)
    is_called = any(_is_called_seats(c) or c in view.named(COURSES).get("capacity", ()) for c in columns)
    is_fitting = any(_fits(column, num_people(candidate)) for column in columns)
    points = STRONG if is_called or _titles_give_seats(ids.typed) else EVIDENCE * is_fitting
    fit = max(naming(view.source.name, table) for table in (COURSES, SECTIONS))
    is_of_courses = bool(fit) or words.COURSES(ids.header) or words.COURSES(view.name)
    is_of_people = words.PEOPLE(ids.header) or words.STAFF(ids.header) or naming(view.source.name, STUDENTS)
    points += TIE_BREAK * is_of_courses + (HINT + TIE_BREAK) * fit - view.doubt
    points -= (EVIDENCE + HINT) * (words.OUTDATED(view.name) + bool(is_of_people and not is_of_courses))
    is_of_other = words.RESULTS(view.name) or (words.CHOICES(view.name) and view is not candidate.view)
    points -= EVIDENCE * (is_of_other and not is_called) + STRONG * (
        not points and candidate.listing.is_numeric
    )
    if view is not candidate.view and not candidate.down:  # with the same people, it is a result or a roster
        people = [c for c in candidate.view.columns[:ID_COLUMNS] if c.shape != "number" and len(c.counts) > 2]
        people = [column for column in people if column not in (*candidate.columns, *candidate.extras)]
        theirs = [c for c in view.columns[:ID_COLUMNS] if c.place < ids.place or not columns]
        points -= DECISIVE * any(2 * len(c.ids & other.ids) > len(c.ids) for c in people for other in theirs)
    is_exact = all(fold(text) in candidate.listing.ids for text in course_texts(candidate)[:SHOWN])
    return points + TIE_BREAK * (is_exact + (ids.shape != "number") / 2)


def course_texts(candidate: Candidate) -> list[str]:
    """Each distinct cell or header of the candidate that stands for a course, as it was typed."""
    if candidate.layout == "matrix":
        return candidate.down.typed if candidate.down else [column.header for column in candidate.columns]
    listing, texts = candidate.listing, []
    for text in (text for column in candidate.columns for text in column.typed):
        is_list = candidate.layout == "list" or (
            candidate.layout == "wide" and len(listing.items(fold(text))) > 1
        )
        texts += listing.pieces(text) if is_list else [text]
    return list(dict.fromkeys(texts))


def _titles_give_seats(titles: Sequence[str], *, bare: bool = False) -> bool:
    return len(titles) > 0 and seats_in(pl.Series(titles), bare=bare).null_count() == 0


def read_seats(candidate: Candidate, others: Sequence[View], draft: Draft, *, has_sections: bool) -> None:
    view, ids, table = candidate.listing.view, candidate.listing.column, draft.seats_table
    said = draft.said(table)
    people, columns = num_people(candidate), list[Column]()
    own = [column for column in _counts(candidate.view, None) if _is_called_seats(column)]
    if view is None and candidate.value and own:  # each row of a long table repeats its course's seats
        view, ids, columns = candidate.view, candidate.columns[0], own
    elif view and ids:
        columns = seat_columns(view, ids, people, candidate.columns)
    if view and ids:
        draft.set(table, **view.mapping, columns={"course": ids.key})
    where = f"the {table.name} from {view.source.label if view else 'the choices themselves'}"
    titles = (
        ids.typed
        if ids
        else [text for text in course_texts(candidate) if not words.NOTHING.fullmatch(fold(text))]
    )
    given = {
        *said.get("columns", ()),
        *said.get("defaults", ()),
        *({"size_limit"} & set(view.named(table) if view else ())),
    }
    is_in_sections = table is COURSES and not columns and has_sections
    if said.get("seats_in_title") or given & {"capacity", "size_limit"} or is_in_sections:
        draft.summary.append(where)
    elif len(columns) == 1 and view and _is_sure(columns[0], view, people):
        draft.set(table, columns={"capacity": columns[0].key})
        draft.summary.append(f"{where}, with the seats under {quoted(columns[0].key)}")
    elif _titles_give_seats(titles):
        draft.set(table, seats_in_title=True)
        draft.summary.append(f"{where}, with the seats in their titles")
    else:
        _ask_for_seats(candidate, columns, titles, others, draft)
    if view and ids and "min_load" not in {*view.named(COURSES), *said.get("columns", ())}:
        read_minimum(view, [ids, *columns[:1], *candidate.columns], draft)


def read_seats_per_slot(candidate: Candidate, draft: Draft) -> None:
    """Give a course its seats in each slot if their header says so. Ask if it only speaks of slots."""
    view, tables = candidate.listing.view, draft.config["tables"]
    choices, columns = tables[CHOICES.name], tables.get(draft.seats_table.name, {}).get("columns", {})
    has_slots = isinstance(choices.get("choices"), dict) or "slot" in choices.get("columns", ())
    header = columns.get("capacity", "")
    if not (view and has_slots and words.SLOTS(header)) or "capacity_per" in draft.given:
        return
    if "slot" in {*columns, *view.named(COURSES)}:
        return
    if words.EACH(header) and not draft.is_valid_as_told:
        draft.found["capacity_per"] = "slot"
        draft.summary.append("those seats anew in each slot")
        return
    draft.ask(
        f"In {view.source.label}, is {quoted(header)} a course's seats in each slot?",
        [("Yes", {"capacity_per": "slot"}), ("No: in all slots together", {"capacity_per": "course"})],
        is_objection=words.EACH(header),
    )


def _is_sure(column: Column, view: View, people: int) -> bool:
    is_called = _is_called_seats(column) or column in view.named(COURSES).get("capacity", ())
    is_only = len(view.columns) == 2 and sum(column.numbers) >= people / 2
    is_likely = (
        is_only or _fits(column, people)
    ) and not view.source.span  # beside the choices, it may tally them
    return (is_called or is_likely) and not is_a_measure(column.header)


def _ask_for_seats(
    candidate: Candidate,
    columns: Sequence[Column],
    titles: Sequence[str],
    others: Sequence[View],
    draft: Draft,
) -> None:
    people, view = num_people(candidate), candidate.listing.view
    options = [
        (f"As under {column}", section(draft.seats_table, columns={"capacity": column.key}))
        for column in (columns or _last_resorts(candidate))[: MAX_OPTIONS - 1]
    ]
    if _titles_give_seats(titles, bare=True):
        options.append(
            (
                f"The number in its title, as in {quoted(titles[0])}",
                section(draft.seats_table, seats_in_title=True),
            )
        )
    slots = draft.config["tables"]["choices"].get("choices")
    wanted = people * (len(slots) if isinstance(slots, dict) else 1)
    even = math.ceil(wanted / max(1, len(titles)))
    for seats in sorted({even, even + 1, math.ceil(_SOME_SPARE * even), 2 * even})[
        : max(0, MAX_OPTIONS - 1 - len(options))
    ]:
        options.append((f"{count(seats, 'seat')} each", seats_each(seats, draft.seats_table)))
    options.append(("No limit", seats_each("unlimited", draft.seats_table)))
    shown = [grid_parts(title)[1] if title.endswith("]") else title for title in titles]
    text = (
        f"How many seats has each course? There are {count(people, 'row')} of choices for "
        f"{count(len(titles), 'course')}: {quoted_list(shown, most=SHOWN)}."
    )
    if view is None:
        text += " No table lists them, as courses.csv would with the columns course and capacity."
        counted = sorted(others, key=lambda other: not any(map(_is_called_seats, _counts(other, None))))
        for other in [other for other in counted if _counts(other, None)][:1]:
            text += f" {other.source.label} has numbers, but its ids are others: {other.first_row()}."
    told = view.named(COURSES).get("capacity", []) if view else []
    is_objection = any(_is_doubtful(c, people) and (len(columns) > 1 or not _fits(c, people)) for c in told)
    draft.ask(
        text, options, is_about_seats=not columns and draft.seats_table is COURSES, is_objection=is_objection
    )


def _last_resorts(candidate: Candidate) -> list[Column]:
    """A column whose numbers fit the people, though its header speaks of something else, such as a room."""
    view, people = candidate.listing.view, num_people(candidate)
    counts = _counts(view, candidate.listing.column) if view and view is not candidate.view else []
    return [
        column
        for column in counts
        if _fits(column, people) and not words.FEWEST(column.header) and not may_name_minimum(column.header)
    ][:1]


def seats_each(seats: int | str, table: Table = COURSES) -> Config:
    return section(table, defaults={"capacity": seats})


def read_pools(candidate: Candidate, others: Sequence[View], draft: Draft) -> View | None:
    """Map a table of limits, such as supervisors', and give it back. Ask unless all speaks for it."""
    courses, said = candidate.listing.view, draft.said(POOLS)
    if courses is None or said.get("skip") or "pool" in draft.said(draft.seats_table).get("ignore", ()):
        return None
    found = sorted(_pools(candidate, courses, others, draft), key=lambda pool: not _is_called_seats(pool[3]))
    if wanted := said.get("columns", {}).get("capacity"):
        found = [pool for pool in found if pool[3].key == wanted]
    if not found:
        return None

    def config(view: View, holder: Column, ids: Column, limit: Column) -> Config:
        pools = {**view.mapping, "columns": {"pool": ids.key, "capacity": limit.key}}
        return {"tables": {POOLS.name: pools, draft.seats_table.name: {"columns": {"pool": holder.key}}}}

    (view, holder, ids, limit), is_valid = found[0], draft.is_valid_as_told
    is_called = [_is_limit(*pool, num_people(candidate)) for pool in found]
    is_named = naming(view.source.name, POOLS) or said.get("file") or said.get("sheet")
    if wanted or (is_named and len(found) == 1) or (not is_valid and is_called[0] and sum(is_called) == 1):
        for name, keys in config(*found[0])["tables"].items():
            draft.set(KINDS[KIND][name], **keys)
        draft.summary.append(f"a limit for each {quoted(holder.key)} from {view.source.label}")
        return view
    if is_valid and not any(is_called):
        return None
    if is_valid and not any(_binds(candidate, *pool[1:]) for pool in found):
        draft.reasons[view.source] = f"its limits are no lower than the seats of each {quoted(holder.key)}"
        return None
    draft.ask(
        f"{view.source.label} has a number for each {quoted(holder.key)} of the courses, as in "
        f"{view.first_row([ids, limit])}. Is it the most students on all their courses together?",
        [
            *(
                (f"Yes: {pool[3]} in {pool[0].source.label}", config(*pool))
                for pool in found[: MAX_OPTIONS - 1]
            ),
            ("No: there is no such limit", section(POOLS, skip=True)),
        ],
    )
    return view


def _binds(candidate: Candidate, holder: Column, ids: Column, limit: Column) -> bool:
    """Whether some limit is below both the seats that it covers and the number of people."""
    named = candidate.listing.view.named(COURSES) if candidate.listing.view else {}
    seats, covered = (named.get("max_capacity") or named.get("capacity", []))[:1], Counter[str]()
    for pool, cell in zip(holder.whole, seats[0].whole if seats else (), strict=False):
        covered[fold(pool or "")] += int(cell) if (cell or "").isdecimal() else UNLIMITED
    limits = zip(ids.cells, map(number_in, limit.cells), strict=True)
    return not seats or any(
        n is not None and n < min(covered[pool], num_people(candidate)) for pool, n in limits
    )


def _is_limit(view: View, holder: Column, ids: Column, limit: Column, people: int) -> bool:
    """Whether a column is called a limit, or is all that a table of staff has and fits the people."""
    is_of_staff = words.STAFF(f"{ids.header} {view.name}") or ids.header == holder.header
    is_all = len(view.columns) == 2 and is_of_staff and _fits(limit, people) and max(limit.numbers) <= people
    return (_is_called_seats(limit) or is_all) and not words.OUTDATED(view.name)


def _pools(
    candidate: Candidate, courses: View, others: Sequence[View], draft: Draft
) -> Iterator[tuple[View, Column, Column, Column]]:
    """Each view, the courses' column that refers to it, its column of ids, and its column of limits."""
    people, used = (
        num_people(candidate),
        draft.config["tables"][draft.seats_table.name].get("columns", {}).values(),
    )
    holders = [
        c
        for c in courses.columns[:MOST_COLUMNS]
        if c.key not in used and c.fullness >= 0.5 and c not in candidate.columns
    ]
    holders = [
        c
        for c in holders
        if c.shape != "number" or words.STAFF(c.header) or c in courses.named(COURSES).get("pool", ())
    ]
    for holder in [holder for holder in holders if holder.uniqueness < 1 or words.STAFF(holder.header)]:
        for limit in _counts(courses, holder):
            is_theirs = words.STAFF(limit.header) and _is_called_seats(limit) and limit.key not in used
            if (
                is_theirs
                and words.STAFF(holder.header)
                and all(len(set(g)) == 1 for g in grouped([holder], limit))
            ):
                yield courses, holder, holder, limit
    for view in others:
        pairs = [
            (len(holder.ids & ids.ids) / len(holder.ids), -ids.place, holder, ids)
            for holder in holders
            for ids in view.columns[:ID_COLUMNS]
            if ids.uniqueness == 1 and not (holder.uniqueness == 1 and candidate.listing.share(ids) >= MOST)
        ]
        if not pairs:
            continue
        share, _, holder, ids = max(pairs, key=lambda pair: pair[:2])
        is_copy = any(
            candidate.listing.share(c) >= MOST and c.shape != "number" for c in view.columns[:ID_COLUMNS]
        )
        if share < 0.5 or (is_copy and not words.STAFF(ids.header)):
            continue
        counts = _counts(view, ids)
        called = [column for column in counts if _is_called_seats(column)]
        unknown = [
            c for c in counts if not words.NOT_SEATS(c.header) and max(c.numbers, default=0) <= 2 * people
        ]
        yield from ((view, holder, ids, limit) for limit in called or unknown[:2])
