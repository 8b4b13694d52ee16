"""A candidate is one way in which a view could hold the choices, with a score from the data."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tasks.infer.evidence import grouped, transposed
from tasks.infer.listings import Listing
from tasks.infer.views import SHOWN, Column, View, fold
from tasks.words import quoted, quoted_list

TIE_BREAK, HINT, EVIDENCE, STRONG, DECISIVE = 0.25, 0.5, 1.0, 2.0, 3.0
"""The points that a fact gives a candidate or takes from it, from a word in a name to a near proof.

Only their order has a reason: the data outweigh words. `benchmarks/messy.py` shows what a change does.
"""

_JOIN = 4  # points if every cell names a listed course, which is more than any other fact gives


@dataclass(eq=False)
class Candidate:
    """One reading of the choices. `columns` hold the courses, or in a matrix the values."""

    view: View
    listing: Listing
    layout: str
    columns: list[Column]
    share: float  # of the cells or headers that name a listed course
    points: float  # what else speaks for the layout
    down: Column | None = None  # the courses of a matrix that has a row for each
    value: Column | None = None  # of the long layout
    owner: Column | None = None  # likewise
    extras: list[Column] = field(default_factory=list)  # other columns that name courses
    is_unsure: bool = False  # whether it must be confirmed, however well it scores
    listing_points: float = 0  # what speaks for the listing as the table of courses

    @property
    def score(self) -> float:
        """The join counts most. Courses that come from the choices themselves get half of it."""
        coverage = len(self.courses) / len(self.listing.ids)
        join = _JOIN * self.share + EVIDENCE * coverage if self.listing.view else _JOIN / 2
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
    def pairs(self) -> list[tuple[str, str]]:
        """The course and the value of each cell of a matrix, or row of a long table."""
        if self.down or self.value:
            courses, values = self.down or self.columns[0], [self.value] if self.value else self.columns
            return [pair for column in values for pair in zip(courses.cells, column.cells, strict=True)]
        return [(column.key, cell) for column in self.columns for cell in column.cells]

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
        shown = self.columns[:SHOWN]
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
        names = quoted_list([column.key for column in self.columns], most=SHOWN)
        how = {
            "wide": f"the cells under {names} are courses",
            "list": f"each cell under {names} lists courses",
            "long": f"a row for each choice, with the course under {names}",
            "matrix": f"the columns {names} are {'people' if self.down else 'courses'}",
        }[self.layout]
        how += f" and its value under {self.value}" if self.value else ""
        header = ", with no header" if self.view.keys.get("header_row") == 0 else ""
        return f"{self.view.source.label}{header}: {how}, as in {self.view.first_row()}"
