"""List the candidates that take the courses from the choices themselves, for when no table lists them."""

import re
from collections import Counter
from collections.abc import Iterator

from schemas.inputs import KINDS, main_table
from tasks.infer import vocabulary as words
from tasks.infer.candidates import EVIDENCE, HINT, Candidate
from tasks.infer.draft import CHOICES
from tasks.infer.evidence import (
    holds_values,
    is_attribute,
    is_choice,
    is_ordinal,
    share_gapped,
    share_ranked,
    share_without_repeats,
    transposed,
)
from tasks.infer.layouts import candidates_in
from tasks.infer.listings import Listing, grid_parts
from tasks.infer.views import ID_COLUMNS, MOST, MOST_COLUMNS, Column, View, fold, shape_of
from tasks.reshape.state import SAMPLE

_MAIN_TABLES = [main_table(kind) for kind in KINDS]
_LISTED = 1.5  # courses in the average cell of a column of lists
_NEW_PIECES = 0.7  # the most that a list's pieces differ from all before: prose has more


def candidates_alone(view: View) -> Iterator[Candidate]:
    """The candidates that take the courses from the view itself, as if no other table listed them."""
    texts = [c for c in view.columns if c.shape in ("text", "code") or is_choice(c) or not c.header]
    texts = texts[1:] if texts and texts[0].place == 0 and texts[0].uniqueness == 1 else texts
    shared = [
        column
        for column in texts[:MOST_COLUMNS]
        if any(_are_rivals(column, other) for other in texts[:MOST_COLUMNS] if other is not column)
        or (is_choice(column) and column.uniqueness < 1)
    ]
    if len(shared) > 1:
        yield from _only("wide", view, [text for column in shared for text in column.typed])
    for column in texts[:MOST_COLUMNS]:
        some = column.typed[:SAMPLE]
        pieces = [piece for text in some for piece in Listing([]).pieces(text)]
        if len(pieces) >= _LISTED * len(some) and len(set(pieces)) <= _NEW_PIECES * len(pieces):
            yield from _only(
                "list", view, [piece for text in column.typed for piece in Listing([]).pieces(text)]
            )
    for column in view.named(CHOICES).get("course") or [
        c for c in texts[:ID_COLUMNS] if c.uniqueness < MOST and not is_attribute(c)
    ]:
        yield from (found for found in _only("long", view, column.typed) if found.points > EVIDENCE)
    for columns in _blocks(view):
        for found in _only("matrix", view, [column.header for column in columns]):
            if not found.down and (len(columns) > 2 or share_ranked(found.answers) >= MOST):
                found.points -= EVIDENCE * len(shared) + HINT
                yield found
                yield from _as_places(found) if not shared else ()


def _as_places(matrix: Candidate) -> Iterator[Candidate]:
    """Under headers such as "Elective 1", ranks may as well be the numbers of the courses, best first."""
    headers = [column.header for column in matrix.columns]
    is_counted = list(map(words.place_of, headers)) == list(range(1, len(headers) + 1))
    if is_counted and len(set(map(words.stem_of, headers))) == 1 and share_ranked(matrix.answers) >= MOST:
        for found in _only("wide", matrix.view, [text for column in matrix.columns for text in column.typed]):
            found.points, found.is_unsure = matrix.points - HINT, True
            yield from [found] * (share_gapped(found.answers) < 1 - MOST)


def _blocks(view: View) -> list[list[Column]]:
    """Columns that may be a matrix: a form's grids, or else all that hold numbers, or words on one scale."""
    values = [c for c in view.columns if c.header and holds_values(c) and not is_choice(c)]
    questions = Counter(grid_parts(column.header)[0] for column in values)
    grid = [c for c in values if (question := grid_parts(c.header)[0]) and questions[question] > 1]
    values = [
        column
        for column in values
        if not is_attribute(column)
        or shape_of(fold(column.header)) != "text"
        or re.search(r"\d", column.header)
        or (len(words.tokens(column.header)) > words.SHORT and column.shape == "number")
    ]
    if grid:
        scale = set().union(*(column.counts for column in grid))
        is_apart = all(
            c in grid or not c.counts or not scale >= set(c.counts) or c.place == 0 for c in values
        )
        if is_apart or share_ranked(transposed([column.cells for column in grid])) >= MOST:
            return [grid]
    if any(len(view.named(table)) > 2 for table in _MAIN_TABLES):
        return []
    numbers = [c for c in values if c.shape == "number" and (c.place or c.uniqueness < 1)]
    uses = Counter(cell for column in values if column.shape != "number" for cell in column.counts)
    return [numbers, [c for c in values if c.shape != "number" and any(uses[cell] > 1 for cell in c.counts)]]


def _are_rivals(column: Column, other: Column) -> bool:
    """Whether two columns draw on the same values, as choices do, but seldom hold the same in one row."""
    is_shared = 3 * len(column.counts.keys() & other.counts) >= min(len(column.counts), len(other.counts)) > 0
    is_scale = all(words.warmth(cell) is not None for cell in column.counts) or is_ordinal(column.counts)
    return (
        is_shared and not is_scale and share_without_repeats(transposed([column.cells, other.cells])) >= MOST
    )


def _only(layout: str, view: View, ids: list[str]) -> Iterator[Candidate]:
    if len(ids) > 1:
        yield from (found for found in candidates_in(view, Listing(ids)) if found.layout == layout)
