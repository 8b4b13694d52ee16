"""A listing is a column that may list the courses. It tells which course a cell or a header names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from tasks.infer import vocabulary as words
from tasks.infer.draft import COURSES
from tasks.infer.views import MOST, Column, View, fold, number_in

_MARKS = ",;|>=\n"
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_GRID = re.compile(r"(.*?)\[(.+)\]|(.+?)(?: - |->)(.+)", re.DOTALL)
_BREAK = re.compile(r"\s+[-\u2013\u2014/]\s+|[:,]\s+|(?<=\d)[.)]\s+|^\S*\d\S*\s+(?=\D)")
_NUMBERED = re.compile(r"(?:project|proj|course|topic|module|workshop|[pctw])[ _#.-]*0*(\d+)")
_LONGEST = 300  # characters of a title: a longer cell is prose
_MOST_CELLS = 500  # of a column's commonest, which are matched
_FIRST_CELLS = 20  # of those: if none of them names a course, the rest are not tried
_MOST_ITEMS = 20  # titles of the greatest length in one cell
_MOST_COLUMNS = 12  # from the left, in which a table's ids are looked for


class Listing:
    """With no `view`, the courses are only those that the choices themselves name."""

    def __init__(self, ids: Iterable[str], view: View | None = None, column: Column | None = None) -> None:
        self.view, self.column = view, column
        self.ids = {fold(text): text for text in ids}
        self._items: dict[str, list[str | None]] = {}

    @cached_property
    def is_numeric(self) -> bool:
        """Numbers match by chance: a rank, a year and a student's number may all be some course's."""
        return sum(map(str.isdigit, self.ids)) >= MOST * len(self.ids)

    @cached_property
    def _by_part(self) -> dict[str, set[str]]:
        found = defaultdict(set)
        for course in self.ids:
            for part in _parts(course):
                found[part].add(course)
        return found

    @cached_property
    def _piece(self) -> re.Pattern[str]:
        """A run of text without a mark between courses, but for those in a title or in brackets."""
        titles = {title for course in self.ids for title in (course, bare(course), *_parts(course))}
        marked = sorted(filter(re.compile(f"[{_MARKS}]").search, titles), key=len, reverse=True)
        ways = "|".join([*map(re.escape, marked), r"\([^()]*\)", f"[^{_MARKS}]"])
        return re.compile(f"(?:{ways})+", re.IGNORECASE)

    def match(self, text: str) -> str | None:
        """The one course that folded text names, perhaps with its number or its seats attached.

        >>> listing = Listing(["Art", "Jazz (8 seats)"], View(None, {}, []))
        >>> [listing.match(text) for text in ("3. art", "jazz", "rank them [art (12)]", "art history")]
        ['art', 'jazz (8 seats)', 'art', None]
        """
        if text in self.ids:
            return text
        if number_in(text) is not None and not text.isdigit():
            return None
        if self.view is None or len(text) > _LONGEST or (text.isalpha() and text not in self._by_part):
            return None
        parts = _parts(text)
        found = (parts & self.ids.keys()) or self._by_part.get(text) or self._by_part.get(bare(text), set())
        if len(found) == 1:
            return next(iter(found))
        return self.match(grid_parts(text)[1]) if not found and grid_parts(text)[0] else None

    def pieces(self, cell: str) -> list[str]:
        """A cell cut into the courses that it lists, as the list layout cuts it."""
        cell = re.sub(r"^\[(.*)\]$", r"\1", cell)
        parts = [part.strip(" '\"") for part in self._piece.findall(cell)]
        if len(parts) == 1 and all(word in self.ids for word in fold(cell).split()):
            parts = cell.split()
        return [part for part in parts if part]

    def items(self, cell: str) -> list[str | None]:
        """The course of each piece of a folded cell, or None where it names none."""
        if cell not in self._items:
            pieces = [cell] if cell in self.ids else self.pieces(cell[: _MOST_ITEMS * _LONGEST])
            found = [self.match(fold(piece)) for piece in pieces]
            self._items[cell] = found if sum(map(bool, found)) > 1 else [self.match(cell)]
        return self._items[cell]

    def share(self, column: Column) -> float:
        """The share of the column's filled cells that name courses. Among numbers, 0 may stand for none."""
        is_asked = not column.header or (words.CHOICES(column.header) and not self.match(fold(column.header)))
        if (
            column.shape == "number"
            and not self.is_numeric
            and not is_asked
            and self.ids.keys().isdisjoint(column.counts)
        ):
            return 0  # a 3 is "Project 3" only where a course is asked for
        counts = [
            (cell, n) for cell, n in column.counts.most_common(_MOST_CELLS) if cell != "0" or cell in self.ids
        ]
        if not any(any(self.items(cell)) for cell, _ in counts[:_FIRST_CELLS]):
            return 0
        named = sum(n * sum(map(bool, self.items(cell))) / len(self.items(cell)) for cell, n in counts)
        return named / sum(n for _, n in counts)


def listings_in(view: View) -> Iterator[Listing]:
    """Give each column that is filled and has next to no repeats.

    The courses may repeat in a table of seats that names no people, which has a row for each section or slot.
    """
    headers = [column.header for column in view.columns]
    is_of_seats = any(map(words.names_seats, headers)) and not any(
        words.CHOICES(name) or (words.PEOPLE(name) and not words.SEATS(name))
        for name in [view.name, *headers]
    )
    for column in view.columns[:_MOST_COLUMNS]:
        is_called = column in view.named(COURSES).get("course", ()) or (
            column.place == 0 and column.shape != "number"
        )
        is_id = column.uniqueness >= MOST or (is_of_seats and is_called)
        if column.fullness >= MOST and is_id and column.shape not in ("date", "email"):
            if any(len(cell) > 8 and "." in cell for cell in column.counts) and column.shape == "number":
                continue  # measurements
            yield Listing(column.typed, view, column)


def grid_parts(header: str) -> tuple[str, str]:
    """The question and the row of a grid's header such as "Rate each [Jazz]". Other headers are all row."""
    match = _GRID.fullmatch(header)
    return ((match[1] or match[3] or " "), (match[2] or match[4]).strip()) if match else ("", header)


def bare(title: str) -> str:
    """A title without what it has in brackets."""
    return _BRACKETS.sub("", title).strip()


def _parts(title: str) -> set[str]:
    """What could be the course's own id in a longer title. A number in brackets may be its seats."""
    plain = bare(title)
    parts = {plain, *_BREAK.split(plain), *_BREAK.split(plain, 1), *_BREAK.split(title, 1)}
    parts |= {inner for inner in _BRACKETS.findall(title) if not inner.isdigit()}
    if lead := re.match(r"#?(\S*\d\S*?)[.):]?\s+\D", plain):
        parts.add(lead[1])
    if numbered := _NUMBERED.fullmatch(plain):
        parts.add(numbered[1])
    if plain.isdigit():
        parts.add(plain.lstrip("0"))
    return {part.strip() for part in parts} - {title, ""}
