"""List the ways in which a view could hold the choices, and score each by the data."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

from schemas.inputs import KINDS
from schemas.inputs.headers import choice_number
from tasks.infer import vocabulary as words
from tasks.infer.listings import Listing, bare, grid_parts
from tasks.infer.views import MOST, MOST_COLUMNS, Column, View, fold, number_in, shape_of
from tasks.reshape.columns import is_aside
from tasks.reshape.state import SAMPLE
from tasks.words import closest, quoted, quoted_list

KIND = next(kind for kind, tables in KINDS.items() if any(table.is_ranked for table in tables.values()))
CHOICES, COURSES, STUDENTS, POOLS, RULES = (
    KINDS[KIND][name] for name in ("choices", "courses", "students", "pools", "rules")
)


_JOINS = 0.6  # the share of a column's cells that must name courses, if its header does not speak for it
_MOST_WORDS = 8  # on a scale of answers such as "yes", "maybe" and "no"
_MOST_JOINING = 4  # columns of such a table that match numbered courses: its three, and a year


@dataclass(eq=False)
class Candidate:
    """One reading of the choices. `columns` hold the courses, or in a matrix the values."""

    view: View
    listing: Listing
    layout: str
    columns: list[Column]
    share: float  # of the cells or headers that name a listed course
    points: float  # what else speaks for the layout: 1 for each piece of evidence
    down: Column | None = None  # the courses of a matrix that has a row for each
    value: Column | None = None  # of the long layout
    owner: Column | None = None  # likewise
    extras: list[Column] = field(default_factory=list)  # other columns that name courses
    is_unsure: bool = False  # whether it must be confirmed, however well it scores
    listing_points: float = 0  # what speaks for the listing as the table of courses

    @property
    def score(self) -> float:
        """The join counts most. Courses that come from the choices themselves join for nothing."""
        join = 4 * self.share + len(self.courses) / len(self.listing.ids) if self.listing.view else 2
        return join + self.points + self.listing_points - self.view.doubt

    @cached_property
    def courses(self) -> set[str]:
        is_across = self.layout == "matrix" and not self.down
        columns = [self.down] if self.down else self.columns
        texts = [fold(c.header) for c in columns] if is_across else [t for c in columns for t in c.counts]
        return {course for text in texts for course in self.listing.items(text) if course}

    @property
    def answers(self) -> list[list[str]]:
        """The cells of each person: ranks or scores, or in the wide and list layouts, courses."""
        if self.value and self.owner:
            return grouped([self.owner], self.value)
        lines = [column.cells for column in self.columns]
        return lines if self.down else transposed(lines)

    @property
    def mapping(self) -> dict[str, Any]:
        """The keys that tell this candidate from the others of its folder."""
        keys = {**self.view.mapping, "layout": self.layout}
        if self.down:
            return keys | {"rows": "course", "columns": {"course": self.down.key}}
        if self.layout in ("long", "list"):
            return keys | {"columns": {"course": self.columns[0].key}}
        return keys | ({"rows": "student"} if self.layout == "matrix" else {})

    @property
    def meaning(self) -> str:
        """What the first person would have said, as a sentence to follow `str`. Blank if that is plain."""
        if self.layout == "list" or self.down:
            return ""
        shown = self.columns[:3]
        cells = [(column, quoted(column.whole[0])) for column in shown if column.whole[0]]
        if self.layout == "matrix":
            said = ", ".join(f"course {quoted(c.header)} the rank or score {cell}" for c, cell in cells)
            said = said and f"gives {said}"
        elif self.value and self.owner and cells:
            said = f"gives course {cells[0][1]} the rank or score {quoted(self.value.whole[0] or '')}"
        else:
            said = ", then ".join(f"course {cell}" for _, cell in cells)
            said = said and f"chooses {said}"
        return said and f". So the first person {said}"

    def __str__(self) -> str:
        names = quoted_list([column.key for column in self.columns], most=3)
        how = {
            "wide": f"the cells under {names} are courses",
            "list": f"each cell under {names} lists courses",
            "long": f"a row for each choice, with the course under {names}",
            "matrix": f"the columns {names} are {'people' if self.down else 'courses'}",
        }[self.layout]
        how += f" and its value under {self.value}" if self.value else ""
        header = ", with no header" if self.view.keys.get("header_row") == 0 else ""
        return f"{self.view.source.label}{header}: {how}, as in {self.view.first_row()}"


def transposed(lines: Sequence[Sequence[str]]) -> list[list[str]]:
    return [list(cells) for cells in zip(*lines, strict=True)]


def grouped(keys: Sequence[Column], column: Column) -> list[list[str]]:
    """The column's cells, for each combination of the keys."""
    groups = defaultdict(list)
    for *key, cell in zip(*(key.cells for key in keys), column.cells, strict=True):
        groups[tuple(key)].append(cell)
    return list(groups.values())


def share_ranked(answers: Sequence[Sequence[str]], *, ties: bool = False) -> float:
    """The share of the people whose numbers are 1, 2, 3 and so on, among those who gave any.

    With `ties`, 1, 1, 3 and 1, 1, 2 count too. It is 0 if nobody gave two.

    >>> share_ranked([["2", "", "1"], ["1", "1", "3"]]), share_ranked([["1", "1", "3"]], ties=True)
    (0.5, 1.0)
    """
    lists = [sorted(n for cell in cells if (n := number_in(cell)) is not None) for cells in answers[:SAMPLE]]
    lists = [numbers for numbers in lists if numbers]

    def is_ranking(numbers: list[float]) -> bool:
        steps = enumerate(pairwise([0.0, *numbers]), 1)
        return numbers[0] == 1 and all(b == place or (ties and b - a in (0, 1)) for place, (a, b) in steps)

    return sum(map(is_ranking, lists)) / len(lists) if any(len(numbers) > 1 for numbers in lists) else 0


def share_without_repeats(answers: Sequence[Sequence[str]]) -> float:
    lists = [[cell for cell in cells if cell not in ("", "0")] for cells in answers]
    return sum(len(set(cells)) == len(cells) for cells in lists) / max(1, len(lists))


def _share_gapped(answers: Sequence[Sequence[str]]) -> float:
    """The share of the people with a blank before a filled cell, which a list of choices seldom has."""
    return sum("" in cells[: sum(map(bool, cells))] for cells in answers) / max(1, len(answers))


def candidates_in(view: View, listing: Listing) -> Iterator[Candidate]:
    shares = {column: listing.share(column) for column in view.columns if column is not listing.column}
    if listing.view is not view:
        yield from _matrices(view, listing)
        yield from _rankings(view, listing, shares)
    for column in view.columns[:3]:
        if shares.get(column, 1) >= _JOINS and column.uniqueness >= MOST:
            yield from _matrix_by_course(view, listing, column, shares.get(column, 1))
    if listing.view is not view and len(view.columns) <= MOST_COLUMNS:
        yield from _long(view, listing, shares)


def holds_values(column: Column) -> bool:
    return column.shape == "number" or len(column.counts) <= _MOST_WORDS or is_ordinal(column.counts)


def is_ordinal(cells: Counter[str]) -> bool:
    """Whether the cells read as "1st choice", "2nd" or "third" do."""
    return all(
        words.place_of(cell)
        and shape_of(cell) != "number"
        and (choice_number(cell, bare=True) or _is_wish(cell))
        for cell in cells
    )


def _is_wish(cell: str) -> bool:
    parts = words.tokens(cell)
    return len(parts) < 4 and (words.CHOICES(cell) or (len(parts) == 1 and cell.isalpha()))


def is_attribute(column: Column) -> bool:
    """Whether the header alone says that the column is about its row, as "Year" and "Capacity" do."""
    hints = (
        words.ATTRIBUTES,
        words.IDS,
        words.NAMES,
        words.SEATS,
        words.FEWEST,
        words.NOT_SEATS,
        words.STAFF,
    )
    is_known = is_aside(column.header) or any(hint(bare(column.header)) for hint in hints)
    return is_known or any(column.key.lower() == name for name in STUDENTS.columns)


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
        candidate = Candidate(view, listing, "matrix", columns, len(found) / len(columns), 1)
        answers, corner = candidate.answers, view.columns[0].header.split("\\")[0].split("/")[0]
        candidate.points += 0.5 * (share_ranked(answers) >= MOST) - (2 * len(found) < len(listing.ids))
        if listing.is_numeric:  # the headers could as well be students' numbers, or the places of choices
            is_gapped = _share_gapped(answers) >= 1 - MOST
            has_ties = share_without_repeats(answers) < MOST
            candidate.points += (
                (is_gapped or has_ties) - 0.5 - (words.COURSES(corner) and not words.PEOPLE(corner))
            )
            candidate.points -= 2 * (
                max(n for c in found for n in [0, *c.numbers]) > len(found) and not has_ties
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
    values = set().union(*(other.counts for other in found[:50]))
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
    candidate = Candidate(view, listing, "matrix", columns, share, 0.5, down=down)
    is_ranked = share_ranked(candidate.answers) >= MOST
    values = set().union(*(column.counts for column in columns))
    is_alike = all(c.shape == "number" or not c.counts for c in columns) or len(values) <= _MOST_WORDS
    has_seats = any(words.SEATS(column.header) for column in view.columns if column not in columns)
    is_alike &= listing.view is not view or has_seats or (is_ranked and not listing.is_numeric)
    if len(columns) > 1 and is_alike and (is_ranked or len(columns) > 3 or listing.view not in (None, view)):
        candidate.points += is_ranked - (len(columns) <= 3 and not is_ranked) - 0.5 * (listing.view is view)
        candidate.points += listing.is_numeric * (words.COURSES(down.header.split("\\")[0]) - 0.5)
        candidate.is_unsure = listing.view is view and not is_ranked and not words.COURSES(down.header)
        yield candidate


def _rankings(view: View, listing: Listing, shares: dict[Column, float]) -> Iterator[Candidate]:
    """A column for each choice, or a list in one cell."""
    held = [column for column in view.columns if shares[column] >= _JOINS]
    if listing.is_numeric:
        held = [
            c for c in held if not ((c.place == 0 and c.uniqueness == 1) or is_attribute(c)) or is_choice(c)
        ]
    for column in held:
        if (
            sum(n for cell, n in column.counts.items() if len(listing.items(cell)) > 1)
            >= column.counts.total() / 3
        ):
            is_tier = len(held) > 1 and choice_number(column.header)
            yield Candidate(view, listing, "list", [column], shares[column], 1.5 - 2 * bool(is_tier))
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
    candidate = Candidate(view, listing, "wide", chosen, share, 1.0 * (len(chosen) > 1) + 0.5 * is_placed)
    candidate.extras = [
        c for c in columns if c not in chosen and (not listing.is_numeric or is_outcome(c, chosen))
    ]
    if listing.is_numeric and not any(map(is_choice, chosen)):
        is_sound = share_without_repeats(candidate.answers) >= MOST or len(stems) > 1
        numbers = [int(column.header) for column in chosen if column.header.isdecimal()]
        is_sound &= numbers == sorted(numbers) and (
            len(stems) > 1 or _share_gapped(candidate.answers) < 1 - MOST
        )
        candidate.points -= 3 * (not is_sound) + 2 * (not is_placed and any(c.header for c in chosen)) + 0.25
    if listing.is_numeric and len(chosen) > 1 and _share_gapped(candidate.answers) < 1 - MOST:
        parts = [grid_parts(column.header) for column in chosen]  # "Rank [2]" may be course 2, or 2nd place
        candidate.is_unsure = all(question and fold(row) in listing.ids for question, row in parts)
    is_chance = listing.is_numeric and not words.CHOICES(chosen[0].header)
    if len(chosen) == 1 and (
        is_chance or not any(c.uniqueness >= MOST for c in view.columns if c not in chosen)
    ):
        return
    if share >= _JOINS or (share > 0 and any(map(is_choice, chosen))):
        yield candidate


def is_choice(column: Column) -> bool:
    return words.CHOICES(column.header) and words.place_of(column.header) is not None


def is_outcome(column: Column, choices: Sequence[Column]) -> bool:
    """Whether a column says what each person got: by its header, or since it is one of their choices."""
    others = [other.cells for other in choices if other is not column]
    if words.RESULTS(column.header) and not words.CHOICES(column.header):
        return True
    if len(others) < 2 or choices[0].place <= column.place < choices[-1].place:
        return False
    if len(set().union(*others) - {""}) <= len(others):
        return False  # everyone lists every course
    among = sum(cell in row for cell, row in zip(column.cells, transposed(others), strict=True) if cell)
    return among >= MOST * column.counts.total() > 0


def _long(view: View, listing: Listing, shares: dict[Column, float]) -> Iterator[Candidate]:
    """A row for each choice: a person, who repeats, a course and a value."""
    named, held = view.named(CHOICES), [column for column in view.columns if shares[column] >= _JOINS]
    if len(held) > _MOST_JOINING or sum(column.shape != "number" for column in held) > 2:
        return
    values = [c for c in view.columns if c.counts and holds_values(c) and not is_choice(c)]
    for course in [column for column in held if not is_choice(column)]:
        people = _people_of(course, view)
        for value in [column for column in values if column is not course]:
            if (owner := next((column for column in people if column is not value), None)) is None:
                continue
            candidate = Candidate(
                view, listing, "long", [course], shares[course], 1, value=value, owner=owner
            )
            is_named = any(value in named.get(name, ()) for name in CHOICES.values)
            is_named |= any(hint(value.header) for hint in (words.RANKS, words.SCORES, words.CHOICES))
            is_ranked = share_ranked(candidate.answers, ties=True) >= MOST and len(value.counts) > 1
            varies = all(
                any(len(set(cells)) > 1 for cells in grouped([key], value)) for key in (owner, course)
            )
            if is_named or (not value.is_counter and (varies or (is_ranked and not is_attribute(value)))):
                candidate.points += is_named + is_ranked + 0.5 * (course in named.get("course", ()))
                candidate.points -= 2 * words.STAFF(value.header) + (value.shape != "number" and not is_named)
                candidate.points -= 2 * (owner.uniqueness >= MOST)
                yield candidate


def _people_of(course: Column, view: View) -> list[Column]:
    """The columns that could say whose choice each row is, the finest first. Nobody names a course twice."""
    named, slots = view.named(CHOICES), [[slot] for slot in slot_columns(view)]
    free = [c for c in view.columns if c is not course and c.fullness >= MOST and c.shape != "date"]
    free = [column for column in free if not is_choice(column) and not words.RESULTS(column.header)]
    if (name := view.full_name) and course.key not in name.parts and words.NAMES(name.key):
        free = [name, *(column for column in free if column.key not in name.parts)]
    is_told = course in named.get("course", ()) and not named.keys().isdisjoint(CHOICES.values)
    has_row_each = any(
        c.uniqueness >= MOST and (c.shape == "email" or words.NAMES(c.header) or words.PEOPLE(c.header))
        for c in free
    )
    people = [
        column
        for column in free
        if (column.uniqueness < MOST and not has_row_each) or (is_told and column in named.get("student", ()))
        if any(share_without_repeats(grouped([column, *slot], course)) >= MOST for slot in [[], *slots])
    ]
    return sorted(people, key=lambda c: (-len(c.counts), c not in named.get("student", ()), c.place))


def slot_columns(view: View) -> list[Column]:
    """The columns that could name slots: filled, and with few values. Those that are called so come first."""
    few = [
        c for c in view.columns if c.fullness == 1 and 1 < len(c.counts) <= _MOST_WORDS and c.uniqueness < 1
    ]
    few = [c for c in few if not c.is_timestamp and c.shape != "email" and not is_aside(c.header)]
    return sorted((c for c in few if is_slot(c) or c.shape != "number"), key=lambda c: not is_slot(c))


def is_slot(column: Column) -> bool:
    return words.SLOTS(column.header) or all(map(words.SLOTS, column.counts))
