"""Try a view in each layout against a listing, and give the candidates that fit, with their points."""

from collections import defaultdict
from collections.abc import Iterator

from schemas.inputs.headers import choice_number
from tasks.infer import vocabulary as words
from tasks.infer.candidates import DECISIVE, EVIDENCE, HINT, STRONG, TIE_BREAK, Candidate
from tasks.infer.draft import CHOICES, COURSES
from tasks.infer.evidence import (
    MOST_WORDS,
    grouped,
    holds_values,
    is_attribute,
    is_choice,
    is_outcome,
    restarts,
    share_gapped,
    share_ranked,
    share_without_repeats,
    slot_columns,
)
from tasks.infer.listings import Listing, grid_parts
from tasks.infer.views import MOST, MOST_COLUMNS, Column, View, fold, shape_of
from tasks.words import closest

_JOINS = 0.6  # the share of a column's cells that must name courses, if its header does not speak for it
_MOST_JOINING = 4  # columns of a long table that match numbered courses: its three, and a year
_FEW_COLUMNS = 3  # of numbers, which a mere table of courses may well have


def candidates_in(view: View, listing: Listing) -> Iterator[Candidate]:
    shares = {column: listing.share(column) for column in view.columns if column is not listing.column}
    if listing.view is not view:
        yield from _matrices(view, listing)
        yield from _rankings(view, listing, shares)
    for column in view.columns[:_FEW_COLUMNS]:
        if shares.get(column, 1) >= _JOINS and column.uniqueness >= MOST:
            yield from _matrix_by_course(view, listing, column, shares.get(column, 1))
    if listing.view is not view and len(view.columns) <= MOST_COLUMNS:
        yield from _long(view, listing, shares)


def _matrices(view: View, listing: Listing) -> Iterator[Candidate]:
    """A column for each course. A form may have several grids of the same courses."""
    named = {c: course for c in view.columns if (course := listing.match(fold(c.header))) and holds_values(c)}
    if not listing.is_numeric:
        named = {column: course for column, course in named.items() if listing.share(column) < _JOINS}
    grids = defaultdict(list)
    for column in named:
        is_whole = fold(column.header) in listing.ids or len(set(named.values())) == len(named)
        grids["" if is_whole else grid_parts(column.header)[0]].append(column)
    for found in grids.values():
        if len(found) < 2 or not any(column.counts for column in found):
            continue
        strays = [c for c in view.columns if c not in named and _is_stray(c, found, listing, named)]
        columns = sorted([*found, *strays], key=lambda column: column.place)
        candidate = Candidate(view, listing, "matrix", columns, len(found) / len(columns), EVIDENCE)
        answers, corner = candidate.answers, view.columns[0].header.split("\\")[0].split("/")[0]
        is_partial = 2 * len(found) < len(listing.ids)
        candidate.points += HINT * (share_ranked(answers) >= MOST) - EVIDENCE * is_partial
        is_by_course = words.COURSES(corner) and not words.PEOPLE(corner)
        if listing.is_numeric:  # the headers could as well be students' numbers, or the places of choices
            is_gapped, has_ties = share_gapped(answers) >= 1 - MOST, share_without_repeats(answers) < MOST
            is_beyond = max(n for c in found for n in [0, *c.numbers]) > len(found) and not has_ties
            candidate.points += (
                EVIDENCE * ((is_gapped or has_ties) - is_by_course) - HINT - STRONG * is_beyond
            )
        candidate.is_unsure = "headers" in view.keys
        candidate.extras = [column for column in named if column not in found]
        if candidate.share >= _JOINS:
            yield candidate


def _is_stray(column: Column, found: list[Column], listing: Listing, named: dict[Column, str]) -> bool:
    """Whether a column belongs to the matrix, though its header is no listed course."""
    if not column.header or column.place == 0 or not holds_values(column):
        return False
    if question := grid_parts(found[0].header)[0]:
        return grid_parts(column.header)[0] == question
    if closest(fold(column.header), [course for course in listing.ids if course not in named.values()]):
        return True
    values = set().union(*(other.counts for other in found[:MOST_COLUMNS]))
    is_alike = (
        column.shape == "number" if any(c.shape == "number" for c in found) else values >= set(column.counts)
    )
    is_inside = found[0].place < column.place < found[-1].place
    has_same_shape = shape_of(fold(column.header)) == shape_of(fold(found[0].header)) != "text"
    is_beside = len(named) < len(listing.ids) and values >= set(column.counts)
    return is_alike and not is_attribute(column) and (is_inside or has_same_shape or is_beside)


def _matrix_by_course(view: View, listing: Listing, down: Column, share: float) -> Iterator[Candidate]:
    """A row for each course and a column for each person."""
    columns = [c for c in view.columns if c.place > down.place and c.header and holds_values(c)]
    columns = [column for column in columns if not is_choice(column)]
    numeric = [column for column in columns if column.shape == "number" or not column.counts]
    columns = numeric if 2 * len(numeric) > len(columns) else columns
    columns = [
        column
        for column in columns
        if not is_attribute(column)
        or shape_of(fold(column.header)) == "email"  # a person, whatever words the address has in it
        or (words.PEOPLE(column.header) and words.place_of(column.header))
        or (share_ranked([column.cells]) == 1 and not column.is_counter)
    ]
    candidate = Candidate(view, listing, "matrix", columns, share, HINT, down=down)
    is_ranked, is_few = share_ranked(candidate.answers) >= MOST, len(columns) <= _FEW_COLUMNS
    is_own, is_called = listing.view is view, words.COURSES(down.header.split("\\")[0])
    values = set().union(*(column.counts for column in columns))
    is_alike = all(c.shape == "number" or not c.counts for c in columns) or len(values) <= MOST_WORDS
    has_seats = any(words.names_seats(column.header) for column in view.columns if column not in columns)
    is_headed = is_called and down.place == 0 and not words.PEOPLE(down.header)
    is_alike &= not is_own or has_seats or is_headed or (is_ranked and not listing.is_numeric)
    if len(columns) > 1 and is_alike and (is_ranked or not is_few or listing.view not in (None, view)):
        candidate.points += EVIDENCE * (is_ranked or -is_few) - HINT * is_own
        candidate.points += listing.is_numeric * (HINT if is_called else -HINT)
        candidate.is_unsure = is_own and not is_ranked and not is_called
        yield candidate


def _rankings(view: View, listing: Listing, shares: dict[Column, float]) -> Iterator[Candidate]:
    """A column for each choice, or a list in one cell."""
    held = [column for column in view.columns if shares[column] >= _JOINS]
    if listing.is_numeric:
        held = [
            c for c in held if not ((c.place == 0 and c.uniqueness == 1) or is_attribute(c)) or is_choice(c)
        ]
    for column in held:
        if _holds_lists(column, listing):
            is_tier = len(held) > 1 and choice_number(column.header)
            yield Candidate(
                view, listing, "list", [column], shares[column], -HINT if is_tier else EVIDENCE + HINT
            )
            held = held if is_tier else [other for other in held if other is not column]
    places = {words.place_of(column.header) for column in held}
    stems = {words.stem_of(column.header) for column in held if words.place_of(column.header) is not None}
    columns = [
        column
        for column in view.columns
        if column in held
        or (words.place_of(column.header) is not None and words.stem_of(column.header) in stems)
        or (choice_number(column.header) not in (None, *places) and shares[column] > 0)
    ]
    placed = [column for column in columns if words.place_of(column.header) is not None]
    is_placed = len(placed) > 1 or any(map(is_choice, placed))
    chosen = [column for column in columns if not is_placed or column in placed or not column.header]
    chosen = [column for column in chosen if column in placed or not is_outcome(column, chosen)] or chosen
    size = sum(column.counts.total() for column in chosen)
    if not size:
        return
    share = sum(shares[column] * column.counts.total() for column in chosen) / size
    candidate = Candidate(
        view, listing, "wide", chosen, share, EVIDENCE * (len(chosen) > 1) + HINT * is_placed
    )
    candidate.extras = [
        column
        for column in columns
        if column not in chosen
        and (not listing.is_numeric or is_outcome(column, chosen) or _may_be_a_choice(column, chosen))
    ]
    if listing.is_numeric and not any(map(is_choice, chosen)):
        is_sound = share_without_repeats(candidate.answers) >= MOST or len(stems) > 1
        numbers = [int(column.header) for column in chosen if column.header.isdecimal()]
        is_sound &= numbers == sorted(numbers) and (
            len(stems) > 1 or share_gapped(candidate.answers) < 1 - MOST
        )
        is_headed_otherwise = not is_placed and any(column.header for column in chosen)
        candidate.points -= DECISIVE * (not is_sound) + STRONG * is_headed_otherwise + TIE_BREAK
    if listing.is_numeric and len(chosen) > 1 and share_gapped(candidate.answers) < 1 - MOST:
        parts = [grid_parts(column.header) for column in chosen]  # "Rank [2]" may be course 2, or 2nd place
        candidate.is_unsure = all(question and fold(row) in listing.ids for question, row in parts)
    # The places of a ranking run from 1. Higher numbers are more likely the courses' own.
    candidate.is_unsure |= listing.is_numeric and any(
        (words.place_of(c.header) or 0) > len(chosen) + 1 for c in chosen
    )
    has_ids = any(column.uniqueness >= MOST for column in view.columns if column not in chosen)
    if not has_ids and any(restarts(column) and not is_choice(column) for column in chosen):
        candidate.points, candidate.is_unsure = (
            candidate.points - DECISIVE,
            True,
        )  # it looks like a long table
    is_chance = listing.is_numeric and not words.CHOICES(chosen[0].header)
    if len(chosen) == 1 and (is_chance or not has_ids):
        return
    if share >= _JOINS or (share > 0 and any(map(is_choice, chosen))):
        yield candidate


def _may_be_a_choice(column: Column, chosen: list[Column]) -> bool:
    """Whether numbers that match courses are called a wish, or follow the choices and never repeat one."""
    rows = zip(column.cells, *(other.cells for other in chosen), strict=True)
    is_new = column.place > chosen[0].place and not any(cell in rest for cell, *rest in rows if cell)
    return words.CHOICES(column.header) or (
        is_new and len(column.counts) > 1 and not words.NOT_SEATS(column.header)
    )


def _holds_lists(column: Column, listing: Listing) -> bool:
    """Whether a third of the cells name several courses. Fewer are ties in a column of single choices."""
    num_lists = sum(n for cell, n in column.counts.items() if len(listing.items(cell)) > 1)
    return 3 * num_lists >= column.counts.total()


def _long(view: View, listing: Listing, shares: dict[Column, float]) -> Iterator[Candidate]:
    """A row for each choice: a person, who repeats, a course and a value."""
    named, held = view.named(CHOICES), [column for column in view.columns if shares[column] >= _JOINS]
    if len(held) > _MOST_JOINING or sum(column.shape != "number" for column in held) > 2:
        return
    values = [c for c in view.columns if c.counts and holds_values(c) and not is_choice(c)]
    for course in [column for column in held if not is_choice(column) and not _holds_lists(column, listing)]:
        people = _people_of(course, view)
        for value in [column for column in values if column is not course]:
            if (owner := next((column for column in people if column is not value), None)) is None:
                continue
            candidate = Candidate(
                view, listing, "long", [course], shares[course], EVIDENCE, value=value, owner=owner
            )
            is_named = any(value in named.get(name, ()) for name in CHOICES.values)
            is_named |= any(hint(value.header) for hint in (words.RANKS, words.SCORES, words.CHOICES))
            is_ranked = share_ranked(candidate.answers, ties=True) >= MOST and len(value.counts) > 1
            varies = all(
                any(len(set(cells)) > 1 for cells in grouped([key], value)) for key in (owner, course)
            )
            if is_named or (not value.is_counter and (varies or (is_ranked and not is_attribute(value)))):
                is_wordy = value.shape != "number" and not is_named
                is_row_each = owner.uniqueness >= MOST or (
                    course.uniqueness >= MOST and not _is_called_people(owner)
                )
                candidate.points += EVIDENCE * (is_named + is_ranked - is_wordy) + HINT * (
                    course in named.get("course", ())
                )
                candidate.points -= STRONG * words.STAFF(value.header) + DECISIVE * is_row_each
                yield candidate


def _is_called_people(column: Column) -> bool:
    return column.shape == "email" or words.NAMES(column.header) or words.PEOPLE(column.header)


def _people_of(course: Column, view: View) -> list[Column]:
    """The columns that could say whose choice each row is, the finest first. Nobody names a course twice."""
    named, slots = view.named(CHOICES), [[slot] for slot in slot_columns(view)]
    free = [c for c in view.columns if c is not course and c.fullness >= MOST and c.shape != "date"]
    free = [column for column in free if not is_choice(column) and not words.RESULTS(column.header)]
    free = [column for column in free if column not in view.named(COURSES).get("capacity", ())]
    if (
        (name := view.full_name)
        and course.key not in name.parts
        and (words.NAMES(name.key) or not name.header)
    ):
        free = [name, *(column for column in free if column.key not in name.parts)]
    is_told = course in named.get("course", ()) and not named.keys().isdisjoint(CHOICES.values)
    has_row_each = any(column.uniqueness >= MOST and _is_called_people(column) for column in free)
    people = [
        column
        for column in free
        if (column.uniqueness < MOST and not has_row_each) or (is_told and column in named.get("student", ()))
        if any(share_without_repeats(grouped([column, *slot], course)) >= MOST for slot in [[], *slots])
    ]
    return sorted(people, key=lambda c: (-len(c.counts), c not in named.get("student", ()), c.place))
