"""List the views of a source: where its header is, if anywhere, and whether it may be turned."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from schemas.findings import InvalidInputError
from schemas.inputs import Table
from schemas.inputs.headers import choice_number
from tasks.infer import vocabulary as words
from tasks.infer.evidence import restarts
from tasks.infer.views import (
    ID_COLUMNS,
    MOST,
    MOST_COLUMNS,
    Column,
    View,
    fold,
    number_in,
    read_view,
    shape_of,
    viewed_again,
)
from tasks.read.folder import Source
from tasks.reshape.state import SAMPLE

_ALIKE, _UNLIKE, _FOREIGN = 1, -1, -3  # a cell's vote on its row being data: one that cannot be outweighs two
_END_ROWS = 3  # at the top and at the foot, where a row of seats would stand
_TITLE_ROWS = 6  # how far below the likeliest header a better one is looked for
_MOST_GAPS = 3  # empty columns at which a sheet is tried as two tables: each costs two readings
_PIECE = re.compile(r"[^,;|>\s][^,;|>]*[^,;|>\s]|[^,;|>\s]")  # of a list in one cell


def first_view(source: Source, table: Table, keys: Mapping[str, Any]) -> View | None:
    """The source as the reader takes it unaided, or with another separator if its first column has one."""
    view = read_view(source, table, keys)
    if view is None or source.sheet or "separator" in keys:
        return view
    first, *rest = view.columns
    cells = [cell for cell in first.whole.head(SAMPLE) if cell]
    parts = [cell.split() for cell in cells]
    if (
        not rest
        and len(set(map(len, parts))) == 1
        and all(p[1:] and number_in(p[-1]) is not None for p in parts)
    ):
        return viewed_again(view, table, separator=" ") or view
    listed = {cell for column in rest[:MOST_COLUMNS] for cell in column.counts}
    for mark in "\t,;":  # the cells were cut at the marks of a list, as in Ada,Art;Jazz
        tails = [fold(cell.rpartition(mark)[2]) for cell in cells if mark in cell]
        if len(tails) >= MOST * len(cells) > 0 and (
            mark == "\t" or 2 * sum(t in listed for t in tails) > len(tails)
        ):
            return read_view(source, table, {**keys, "separator": mark})
    return view


def views_of(view: View, table: Table, others: Sequence[View]) -> Iterator[View]:
    """Each plausible view of a source, given its first. `others` are the first views of the other sources."""
    for upright in _by_header(view, table, others):
        if _may_be_turned(upright) and (turned := viewed_again(upright, table, turned=True)):
            turned.doubt, upright.doubt = upright.doubt, upright.doubt + (upright.num_rows > 1)
            yield turned
        yield _filled_down(upright, table) or upright


def _filled_down(view: View, table: Table) -> View | None:
    """The view with its names repeated, if they stand just where a column of ranks starts again at 1."""
    columns = view.columns[:ID_COLUMNS]
    starts = [[cell == "1" for cell in column.cells] for column in columns if restarts(column)]
    keys = [c.key for c in columns if c.fullness < 1 and list(map(bool, c.cells)) in starts]
    return viewed_again(view, table, filled_down=keys) if keys else None


def side_by_side(view: View, table: Table) -> list[View]:
    """The two tables on either side of an empty column, if one lists courses that the other names."""
    gaps = view.details.get("gaps", [])
    width, keys = len(view.details["headers"]) + len(gaps), view.keys.copy()
    keys.pop("header_row", None)
    for gap in [gap for gap in gaps if gap > 2 and gap - 1 not in gaps][:_MOST_GAPS]:
        with suppress(InvalidInputError):
            left, right = (
                read_view(replace(view.source, span=span), table, keys)
                for span in ((1, gap - 1), (gap + 1, width))
            )
            if left and right and (_lists_courses_of(left, right) or _lists_courses_of(right, left)):
                return [left, right]
    return []


def _lists_courses_of(view: View, other: View) -> bool:
    if view.num_rows == other.num_rows and not any(words.names_seats(c.header) for c in view.columns):
        return False
    named = [column.ids for column in other.columns[:MOST_COLUMNS] if len(column.ids) > 1]
    named.append({fold(column.header) for column in other.columns[1:]})
    return any(
        ids.uniqueness == 1
        and ids.fullness >= MOST
        and not words.CHOICES(ids.header)
        and any(2 * len(own & ids.ids) > len(own) for own in named)
        and any(column.shape == "number" for column in view.columns if column is not ids)
        for ids in view.columns[:2]
    )


def by_position(view: View, table: Table, courses: Column) -> View | None:
    """The view with the courses as headers, if it has as many columns of numbers that no header names."""
    size, columns = len(courses.typed), view.columns
    if view.keys.get("header_row") == 0:
        block = columns[-size:] if len(columns) - size in (0, 1, 2) else []
    else:  # such as Q2_1 to Q2_5
        block = [c for c in columns if words.place_of(c.header) and not words.CHOICES(c.header) and c.place]
        block = block if len({words.stem_of(column.header) for column in block} - {()}) == 1 else []
    if (
        len(block) != size
        or size < 2
        or courses.uniqueness < 1
        or view.keys.keys() & {"headers", "turned", "ignore"}
    ):
        return None
    if any(column.shape != "number" or fold(column.header) in courses.ids for column in block):
        return None
    names = dict(zip(block, courses.typed, strict=True))
    return viewed_again(view, table, headers=[names.get(column, column.key) for column in columns])


def _may_be_turned(view: View) -> bool:
    """Whether the first column holds what would be headers: "Capacity", or "First choice" and so on."""
    labels = view.columns[0].typed
    if len(view.columns) < 3 or view.keys.get("turned") or "header_row" not in view.keys:
        return False
    rest = view.columns[1:]
    is_one_row = view.num_rows == 1 and all(column.shape == "number" for column in rest)
    ends = [label for label in labels[:_END_ROWS] + labels[-_END_ROWS:] if _is_row_of_numbers(view, label)]
    has_seats = any(words.names_seats(label) and words.tokens(label)[:1] != ("max",) for label in ends)
    has_seats |= any(fold(label) == "max" for label in labels) and _has_odd_row(view)
    places = [bool(choice_number(label) and words.CHOICES(label)) for label in labels[:MOST_COLUMNS]]
    has_places = 2 * sum(places) > len(places)
    return is_one_row or has_places or (has_seats and sum(c.shape == "number" for c in rest) > len(rest) / 2)


def _is_row_of_numbers(view: View, label: str) -> bool:
    row = (view.columns[0].whole.str.strip_chars() == label).arg_max() or 0
    cells = [fold(column.whole[row] or "") for column in view.columns[1:]]
    return 2 * sum(number_in(cell) is not None for cell in cells) > len(cells)


def _has_odd_row(view: View) -> bool:
    """Whether the row called "Max" is no person's: it stands first or last, and the others do not repeat."""
    rows = list(zip(*(column.cells for column in view.columns), strict=True))
    odd = [row for row in rows if len(set(filter(None, row[1:]))) < sum(map(bool, row[1:]))]
    return len(odd) == 1 and odd[0][0] == "max"


def _by_header(view: View, table: Table, others: Sequence[View]) -> Iterator[View]:
    row = view.keys.get("header_row")
    if not row:
        yield view
        return
    foreign = [column for other in others for column in other.columns[:MOST_COLUMNS]]
    headers = [fold(column.header) for column in view.columns]
    likeness = _likeness_to_data(headers, view, foreign)
    if likeness > 0 and (higher := viewed_again(view, table, header_row=0)):
        above = _header_above(view, table, foreign, row)
        if _may_be_numbered_header(headers[1:], foreign) and view.columns[0].shape in ("text", "number"):
            higher.doubt = 1 if headers[0] in ("0", "") else 0.25
            yield view
        yield above or higher
        return
    yield view
    # There may be a second header, or the first was a title.
    for lower in range(min(_TITLE_ROWS, view.num_rows - 1), 0, -1):
        cells = [column.cells[lower - 1] for column in view.columns]
        if sum(map(bool, cells)) < MOST * len(cells) or _likeness_to_data(cells, view, (), lower) > -2:
            continue
        for below in (viewed_again(view, table, header_row=row + skip) for skip in range(lower, lower + 3)):
            if below and [fold(column.header) for column in below.columns][:2] == cells[:2]:
                view.doubt = 1
                yield below
                return


def _header_above(view: View, table: Table, foreign: Sequence[Column], row: int) -> View | None:
    """The view under the nearest row above `row` that is no data, if that row is as wide as a header."""
    for higher in range(row - 1, 0, -1):
        if found := viewed_again(view, table, header_row=higher):
            headers = [fold(column.header) for column in found.columns]
            if sum(map(bool, headers)) > 1 and _likeness_to_data(headers, found, foreign) <= 0:
                return found
    return None


def _may_be_numbered_header(cells: Sequence[str], foreign: Sequence[Column]) -> bool:
    """Whether numbers count up, as the places of choices do, or are all the ids that another table lists."""
    is_counting = any(list(cells) == [str(n + start) for n in range(len(cells))] for start in (0, 1))
    is_listed = any(other.uniqueness == 1 and other.ids == set(cells) for other in foreign)
    return len(set(cells)) == len(cells) > 1 and all(map(str.isdigit, cells)) and (is_counting or is_listed)


def _likeness_to_data(cells: Sequence[str], view: View, foreign: Sequence[Column], start: int = 0) -> int:
    """Above 0 if the cells look like the view's rows from `start` on, and below 0 if like their header."""
    columns = view.columns[:MOST_COLUMNS]
    own = Counter(cell for column in columns for cell in column.cells[start:])
    own.subtract(
        cell for cell, c in zip(cells, columns, strict=False) if cell == c.cells[start]
    )  # a second header
    votes = [
        _vote(cell, column, start, own[cell] > 0, foreign)
        for cell, column in zip(cells, columns, strict=False)
    ]
    numbers = sum(
        vote for vote, cell in zip(votes, cells, strict=False) if vote > 0 and shape_of(cell) == "number"
    )
    return sum(votes) - max(0, numbers - 2)  # a matrix may have any number of numbered headers


def _vote(cell: str, column: Column, start: int, is_elsewhere: bool, foreign: Sequence[Column]) -> int:
    """Whether the cell is like the column's, is not, or cannot be one of them. 0 if nothing tells."""
    below = [other for other in column.cells[start:] if other]
    if not cell or not below:
        return _FOREIGN * (column.place == 0 and not cell)
    ((shape, times),) = Counter(map(shape_of, below)).most_common(1)
    shape = shape if 2 * times > len(below) else "text"
    pieces, listed = set(_PIECE.findall(cell)), [_PIECE.findall(other) for other in below[:SAMPLE]]
    if max(map(len, listed)) > 1 and 2 * len(pieces & set().union(*listed)) >= len(pieces) > 0:
        return _ALIKE
    if shape not in ("text", shape_of(cell)) and (not is_elsewhere or shape in ("date", "email")):
        return _FOREIGN
    if any(cell in other.counts and _overlap(below, other) for other in foreign):
        return _ALIKE
    if shape == "code":
        return (
            _ALIKE
            if re.sub(r"\d+", "0", cell) in {re.sub(r"\d+", "0", other) for other in below}
            else _UNLIKE
        )
    if shape == "number":
        return _ALIKE if is_elsewhere or len(cell) <= max(map(len, below)) + 1 else _UNLIKE
    if shape != "text" or is_elsewhere:
        return _ALIKE
    if any(hint(cell) and not hint(below[-1]) for hint in (words.PEOPLE, words.NAMES, words.IDS)):
        return _FOREIGN
    return _UNLIKE if 2 * len(set(below)) <= len(below) else 0


def _overlap(cells: Sequence[str], other: Column) -> bool:
    """Whether the cells and another file's column draw on the same ids."""
    return 2 * len(other.counts.keys() & cells) >= min(len(set(cells)), len(other.counts))
