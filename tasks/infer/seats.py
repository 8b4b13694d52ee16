"""Find the seats, in a column of the courses or in their titles, and any limits of their supervisors."""

import math
from collections.abc import Iterator, Sequence

import polars as pl

from tasks.infer import vocabulary as words
from tasks.infer.candidates import COURSES, POOLS, STUDENTS, Candidate, grouped
from tasks.infer.draft import Config, Draft, section
from tasks.infer.views import MOST, Column, View, fold
from tasks.read.folder import naming
from tasks.reshape.scales import is_a_measure
from tasks.reshape.titles import seats_in
from tasks.words import count, quoted, quoted_list

_ROOMY = 6  # seats for each person, beyond which a column under an unknown header is more likely a price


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
                column.numbers
                and words.SEATS(column.header)
                and 2 * len(column.numbers) >= column.counts.total()
            )
            or (column.shape == "number" and column.fullness >= MOST and not column.is_counter)
        )
        and all(number >= 0 and (math.isinf(number) or number.is_integer()) for number in column.numbers)
    ]


def _is_called_seats(column: Column) -> bool:
    hints = (words.FEWEST, words.OUTDATED, words.RESULTS)
    is_other = any(hint(column.header) for hint in hints) or (
        words.NOT_SEATS(column.header)
        and not words.PEOPLE(column.header)
        and len(words.tokens(column.header)) < 3
        and words.tokens(column.header)[0] != "no"
    )
    return words.SEATS(column.header) and not is_other


def seat_columns(
    view: View, ids: Column | None, num_people: int, taken: Sequence[Column] = ()
) -> list[Column]:
    """The columns that could hold the seats: those that are called so, or else those that fit the people."""
    counts = [column for column in _counts(view, ids) if column not in taken]
    named = [column for column in view.named(COURSES).get("capacity", ()) if column in counts]
    called = named or [column for column in counts if _is_called_seats(column)]
    called = [column for column in called if not words.STAFF(column.header)] or called
    hints = (words.NOT_SEATS, words.FEWEST, words.CHOICES, words.SCORES)
    unknown = [column for column in counts if not any(hint(column.header) for hint in hints)]
    fitting = [column for column in unknown if _fits(column, num_people)]
    if not called:
        return fitting or unknown
    if all(_is_doubtful(column, num_people) for column in called):
        return list(dict.fromkeys([*fitting, *filter(_is_called_seats, counts), *called]))
    return called


def _is_doubtful(column: Column, num_people: int) -> bool:
    """Whether a column that is called the seats has a unit, or a vague name and numbers that do not fit."""
    rest = " ".join(word for word in words.tokens(column.header) if not words.VAGUE_SEATS(word))
    is_vague = words.VAGUE_SEATS(column.header) and not (words.SEATS(rest) or words.PEOPLE(rest))
    return is_a_measure(column.header) or (is_vague and not _fits(column, num_people))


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
    points = (
        2.0
        if is_called or _titles_give_seats(ids.typed)
        else 1.0 * any(_fits(c, num_people(candidate)) for c in columns)
    )
    is_of_courses = words.COURSES(ids.header) or naming(view.source.name, COURSES) or words.COURSES(view.name)
    is_of_people = words.PEOPLE(ids.header) or words.STAFF(ids.header) or naming(view.source.name, STUDENTS)
    points += 0.25 * bool(is_of_courses) + 0.75 * naming(view.source.name, COURSES) - view.doubt
    points -= 1.5 * words.OUTDATED(view.name) + 1.5 * bool(is_of_people and not is_of_courses)
    points -= (words.RESULTS(view.name) and not is_called) + 2 * (not points and candidate.listing.is_numeric)
    if (
        view is not candidate.view and not candidate.down
    ):  # a table with the same people is a result or a roster
        people = [c for c in candidate.view.columns[:6] if c.shape != "number" and c not in candidate.columns]
        people = [c for c in people if c not in candidate.extras and len(c.counts) > 2]
        theirs = [c for c in view.columns[:6] if c.place < ids.place or not columns]
        points -= 3 * any(2 * len(c.ids & other.ids) > len(c.ids) for c in people for other in theirs)
    is_exact = all(fold(text) in candidate.listing.ids for text in course_texts(candidate)[:3])
    return points + 0.2 * is_exact + 0.1 * (ids.shape != "number")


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


def read_seats(candidate: Candidate, others: Sequence[View], draft: Draft) -> None:
    view, ids, said = candidate.listing.view, candidate.listing.column, draft.said(COURSES)
    people, columns = num_people(candidate), list[Column]()
    if (
        view is None
        and candidate.value
        and (own := [c for c in _counts(candidate.view, None) if _is_called_seats(c)])
    ):
        view, ids = (
            candidate.view,
            candidate.columns[0],
        )  # each row of a long table repeats its course's seats
        columns = own
    elif view and ids:
        columns = seat_columns(view, ids, people, candidate.columns)
    if view and ids:
        draft.set(COURSES, **view.mapping, columns={"course": ids.key})
    where = f"the courses from {view.source.label if view else 'the choices themselves'}"
    titles = (
        ids.typed
        if ids
        else [text for text in course_texts(candidate) if not words.NOTHING.fullmatch(fold(text))]
    )
    if said.get("seats_in_title") or "capacity" in {**said.get("columns", {}), **said.get("defaults", {})}:
        draft.summary.append(where)
    elif len(columns) == 1 and view and _is_sure(columns[0], view, people):
        draft.set(COURSES, columns={"capacity": columns[0].key})
        draft.summary.append(f"{where}, with the seats under {quoted(columns[0].key)}")
    elif _titles_give_seats(titles):
        draft.set(COURSES, seats_in_title=True)
        draft.summary.append(f"{where}, with the seats in their titles")
    else:
        _ask_for_seats(candidate, columns, titles, others, draft)
    if view and ids and "min_load" not in {*view.named(COURSES), *said.get("columns", ())}:
        least = [c for c in _counts(view, ids) if words.FEWEST(c.header) and not words.NOT_SEATS(c.header)]
        if len(least) == 1 and least[0] not in candidate.columns:
            draft.set(COURSES, columns={"min_load": least[0].key})
            draft.summary.append(f"the least in a course under {quoted(least[0].key)}")


def _is_sure(column: Column, view: View, people: int) -> bool:
    is_called = _is_called_seats(column) or column in view.named(COURSES).get("capacity", ())
    is_only = len(view.columns) == 2 and sum(column.numbers) >= people / 2
    return (is_called or is_only or _fits(column, people)) and not is_a_measure(column.header)


def _ask_for_seats(
    candidate: Candidate,
    columns: Sequence[Column],
    titles: Sequence[str],
    others: Sequence[View],
    draft: Draft,
) -> None:
    people, view = num_people(candidate), candidate.listing.view
    options = [
        (f"As under {column}", section(COURSES, columns={"capacity": column.key})) for column in columns[:4]
    ]
    if _titles_give_seats(titles, bare=True):
        options.append(
            (f"The number in its title, as in {quoted(titles[0])}", section(COURSES, seats_in_title=True))
        )
    slots = draft.config["tables"]["choices"].get("choices")
    wanted = people * (len(slots) if isinstance(slots, dict) else 1)
    even = math.ceil(wanted / max(1, len(titles)))
    for seats in sorted({even, even + 1, math.ceil(1.25 * even), 2 * even})[: 4 - len(options)]:
        options.append((f"{count(seats, 'seat')} each", seats_each(seats)))
    options.append(("No limit", seats_each("unlimited")))
    text = (
        f"How many seats has each course? There are {count(people, 'row')} of choices for "
        f"{count(len(titles), 'course')}: {quoted_list(titles, most=3)}."
    )
    if view is None:
        text += " No table lists them, as courses.csv would with the columns course and capacity."
        counted = sorted(others, key=lambda other: not any(map(_is_called_seats, _counts(other, None))))
        for other in [other for other in counted if _counts(other, None)][:1]:
            text += f" {other.source.label} has numbers, but its ids are others: {other.first_row()}."
    draft.ask(text, options, is_about_seats=not columns)


def seats_each(seats: int | str) -> Config:
    return section(COURSES, defaults={"capacity": seats})


def read_pools(candidate: Candidate, others: Sequence[View], draft: Draft, *, is_valid: bool) -> View | None:
    """Map a table of limits, such as supervisors', and give it back. Ask unless all speaks for it."""
    courses, said = candidate.listing.view, draft.said(POOLS)
    if courses is None or said.get("skip") or "pool" in draft.said(COURSES).get("ignore", ()):
        return None
    found = sorted(_pools(candidate, courses, others, draft), key=lambda pool: not _is_called_seats(pool[3]))
    if wanted := said.get("columns", {}).get("capacity"):
        found = [pool for pool in found if pool[3].key == wanted]
    if not found:
        return None

    def config(view: View, holder: Column, ids: Column, limit: Column) -> Config:
        pools = {**view.mapping, "columns": {"pool": ids.key, "capacity": limit.key}}
        return {"tables": {POOLS.name: pools, COURSES.name: {"columns": {"pool": holder.key}}}}

    view, holder, _, limit = found[0]
    is_called = [_is_limit(*pool, num_people(candidate)) for pool in found]
    is_named = naming(view.source.name, POOLS) or said.get("file") or said.get("sheet")
    if wanted or (is_named and len(found) == 1) or (not is_valid and is_called[0] and sum(is_called) == 1):
        for name, keys in config(*found[0])["tables"].items():
            draft.set(POOLS if name == POOLS.name else COURSES, **keys)
        draft.summary.append(f"a limit for each {quoted(holder.key)} from {view.source.label}")
        return view
    if is_valid and not any(is_called):
        return None
    draft.ask(
        f"{view.source.label} has a number for each {quoted(holder.key)} of the courses, as in "
        f"{view.first_row([found[0][2], limit])}. Is it the most students on all their courses together?",
        [
            *((f"Yes: {pool[3]} in {pool[0].source.label}", config(*pool)) for pool in found[:4]),
            ("No: there is no such limit", section(POOLS, skip=True)),
        ],
    )
    return view


def _is_limit(view: View, holder: Column, ids: Column, limit: Column, people: int) -> bool:
    """Whether a column is called a limit, or is all that a table of staff has and fits the people."""
    is_of_staff = words.STAFF(f"{ids.header} {view.name}") or ids.header == holder.header
    is_all = len(view.columns) == 2 and is_of_staff and _fits(limit, people) and max(limit.numbers) <= people
    return (_is_called_seats(limit) or is_all) and not words.OUTDATED(view.name)


def _pools(
    candidate: Candidate, courses: View, others: Sequence[View], draft: Draft
) -> Iterator[tuple[View, Column, Column, Column]]:
    """Each view, the courses' column that refers to it, its column of ids, and its column of limits."""
    people, used = num_people(candidate), draft.config["tables"]["courses"].get("columns", {}).values()
    holders = [
        c
        for c in courses.columns[:20]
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
            for ids in view.columns[:6]
            if ids.uniqueness == 1 and not (holder.uniqueness == 1 and candidate.listing.share(ids) >= MOST)
        ]
        if not pairs:
            continue
        share, _, holder, ids = max(pairs, key=lambda pair: pair[:2])
        is_copy = any(candidate.listing.share(c) >= MOST and c.shape != "number" for c in view.columns[:6])
        if share < 0.5 or (is_copy and not words.STAFF(ids.header)):
            continue
        counts = _counts(view, ids)
        called = [column for column in counts if _is_called_seats(column)]
        unknown = [
            c for c in counts if not words.NOT_SEATS(c.header) and max(c.numbers, default=0) <= 2 * people
        ]
        yield from ((view, holder, ids, limit) for limit in called or unknown[:2])
