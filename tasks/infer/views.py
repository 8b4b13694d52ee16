"""A view is one way to take a file or sheet as a table: with some row as its header, or none, or turned."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import polars as pl

from schemas.config import TableMapping
from schemas.findings import InvalidInputError
from schemas.inputs import Table
from schemas.inputs.headers import choice_number, match_headers
from tasks.infer import vocabulary as words
from tasks.infer.draft import CHOICES
from tasks.read.files import read_file
from tasks.read.folder import Source
from tasks.read.reading import Reading
from tasks.records import ROW
from tasks.reshape.columns import candidates, usable_headers
from tasks.reshape.forms import whole_responses
from tasks.reshape.ids import tidied
from tasks.reshape.state import SAMPLE, STAMP, TableState
from tasks.reshape.totals import data_rows
from tasks.words import quoted

MOST = 0.8
"""The share that counts as "nearly all": real columns have slips, blanks and forms sent twice."""

SURE = 0.9
"""The share that leaves no doubt, where nothing but the data speaks for a reading."""

SHOWN = 3
"""The cells or headers that a question gives as a sample."""

ID_COLUMNS = 6
"""From the left, the columns in which a table's own ids are looked for."""

MOST_COLUMNS = 60
"""From the left, the columns in which any ids, and a header, are looked for."""

_MOST_ROWS, _MOST_CELLS = 3000, 30_000  # of a view's sample, which is judged in plain Python
_FEWEST_NAMES = 0.3  # different first names for each person: a class or a gender has fewer
_FEWEST_ROWS = 10  # of the sample, however wide the view
_LONGEST = 100  # characters of a number, a date or a code
_ALIKE, _UNLIKE, _FOREIGN = 1, -1, -3  # a cell's vote on its row being data: one that cannot be outweighs two
_END_ROWS = 3  # at the top and at the foot, where a row of seats would stand
_TITLE_ROWS = 6  # how far below the likeliest header a better one is looked for
_PIECE = re.compile(r"[^,;|>\s][^,;|>]*[^,;|>\s]|[^,;|>\s]")  # of a list in one cell
_SHAPES = {
    "number": re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|inf"),
    "date": re.compile(
        r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\b(?!\.\d).*|.*\b\d{1,2}:\d\d\b.*\d{4}.*|.*\d{4}.*\d:\d\d.*"
    ),
    "email": re.compile(r"\S+@\S+"),
    "code": re.compile(r"(?=.*\d)[\w./-]+"),
}


@lru_cache(maxsize=1 << 16)
def fold(text: str) -> str:
    """Text as ids are loosely compared: without case, doubled spaces, a last full stop and ".0"."""
    folded = " ".join(unicodedata.normalize("NFKC", text).lower().replace("\u2019", "'").split())
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", folded).removesuffix(".")


@lru_cache(maxsize=1 << 16)
def shape_of(cell: str) -> str:
    return next((name for name, pattern in _SHAPES.items() if pattern.fullmatch(cell[:_LONGEST])), "text")


@lru_cache(maxsize=1 << 16)
def number_in(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if len(cell) < _LONGEST and shape_of(cell) == "number" else None


@dataclass(eq=False)
class Column:
    key: str
    header: str  # blank if it has none
    place: int
    whole: pl.Series
    num_sampled: int
    parts: tuple[str, ...] = ()  # the keys of the columns that it joins, if it is not in the file

    @cached_property
    def cells(self) -> list[str]:
        """The sampled cells, folded. One that says nothing, such as "n/a", is blank."""
        cells = [fold(cell or "") for cell in self.whole.head(self.num_sampled)]
        nothing = {cell for cell in set(cells) if words.NOTHING.fullmatch(cell) and not words.warmth(cell)}
        return ["" if cell in nothing else cell for cell in cells]

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.cells))

    @cached_property
    def typed(self) -> list[str]:
        """Each distinct cell of the whole column, as it was typed."""
        return (
            tidied(self.whole.unique(maintain_order=True)).drop_nulls().unique(maintain_order=True).to_list()
        )

    @cached_property
    def ids(self) -> set[str]:
        """The distinct cells of the whole column, folded."""
        return set(map(fold, self.typed))

    @cached_property
    def shape(self) -> str:
        """The shape of nearly all its cells: "number", "date", "email", "code" or else "text"."""
        shapes = Counter(map(shape_of, self.counts.elements())).most_common(1)
        return shapes[0][0] if shapes and shapes[0][1] >= MOST * self.counts.total() else "text"

    @property
    def fullness(self) -> float:
        return self.counts.total() / max(1, len(self.cells))

    @property
    def uniqueness(self) -> float:
        return len(self.counts) / max(1, self.counts.total())

    @cached_property
    def numbers(self) -> list[float]:
        return [number for cell in self.cells if (number := number_in(cell)) is not None]

    @property
    def is_counter(self) -> bool:
        """Whether it only numbers the rows."""
        is_rising = all(0 < after - before <= 2 for before, after in pairwise(self.numbers))
        return self.shape == "number" and len(self.numbers) > 1 and self.numbers[0] <= 1 and is_rising

    @property
    def is_timestamp(self) -> bool:
        """Whether it holds times of day with its dates, which a date of birth does not."""
        return self.shape == "date" and any(re.search(r"\d:(?!00:00|00$)\d", cell) for cell in self.counts)

    def __str__(self) -> str:
        """Its name and a few of its cells, for a question."""
        return f"{quoted(self.key)} ({', '.join(map(quoted, self.typed[:SHOWN]))})"


@dataclass(eq=False)
class View:
    source: Source
    keys: dict[str, Any]  # of the mapping that reads the source so
    columns: list[Column]
    implied: dict[str, Any] = field(default_factory=dict)  # the keys that a known export needs no user to set
    stamp: str | None = None  # the key of the column that says when a row was sent, if its header tells
    doubt: float = 0  # how much speaks against this header, in the points of `Candidate.score`
    matched: dict[Table, dict[str, list[Column]]] = field(default_factory=dict)

    @property
    def num_rows(self) -> int:
        return len(self.columns[0].whole)

    @property
    def name(self) -> str:
        """What the file and the sheet are called."""
        return self.source.name if self.source.name == self.source.sheet else self.source.path.stem

    @property
    def place(self) -> dict[str, str]:
        return {"file": self.source.path.name} | ({"sheet": self.source.sheet} if self.source.sheet else {})

    @property
    def mapping(self) -> dict[str, Any]:
        return self.place | self.keys

    @cached_property
    def full_name(self) -> Column | None:
        """A first name and a surname side by side, joined. Their headers tell, or that neither is enough."""
        for pair in pairwise(self.columns):
            if any(column.shape != "text" or column.fullness < MOST for column in pair):
                continue
            headers = [column.header for column in pair]
            is_named = all(words.NAMES(header) or words.NAME_PARTS(header) for header in headers)
            is_named &= any(map(words.NAME_PARTS, headers)) and not any(map(words.CHOICES, headers))
            size = len(set(zip(*(column.cells for column in pair), strict=True)))  # people, in any layout
            is_needed = pair[0].place < 2 and all(_FEWEST_NAMES * size < len(c.counts) < size for c in pair)
            is_needed &= not any(words.ATTRIBUTES(h) or words.STAFF(h) or words.CHOICES(h) for h in headers)
            if is_named or is_needed:
                first, second = (column.whole.str.strip_chars() for column in pair)
                keys = tuple(column.key for column in pair)
                return replace(
                    pair[0], key=" ".join(keys), whole=(first + " " + second).fill_null(first), parts=keys
                )
        return None

    @cached_property
    def captions(self) -> list[str]:
        """What stands above the header, and any key such as "3 = keen" in a column that is mostly blank."""
        num_above = (self.keys.get("header_row") or 1) - 1
        whole = _again(self, CHOICES, header_row=0, turned=False, headers=[]) if num_above else None
        above = [cell for c in whole.columns for cell in c.whole.head(num_above) if cell] if whole else []
        keys = [cell for c in self.columns if 2 * c.fullness < 1 for cell in c.counts if "=" in cell]
        return ["; ".join(cells) for cells in (above, keys) if cells]

    def named(self, table: Table) -> dict[str, list[Column]]:
        """The columns whose headers the table knows, by its names for them."""
        if table not in self.matched:
            by_key = {column.key: column for column in self.columns}
            found = match_headers(table, {key: column.header for key, column in by_key.items()}, {})
            self.matched[table] = {name: [by_key[key] for key in keys] for name, keys in found.items()}
        return self.matched[table]

    def first_row(self, columns: Sequence[Column] = ()) -> str:
        """A few cells of the first row, for a question."""
        return ", ".join(quoted(column.whole[0] or "") for column in (columns or self.columns)[:5])


def read_view(source: Source, table: Table, keys: Mapping[str, Any]) -> View | None:
    """None if the source has no rows. Raises `InvalidInputError` if it cannot be read."""
    mapping = TableMapping.model_validate(keys)
    state = TableState(
        table, read_file(source.path, source.sheet, Reading(source.label, table, mapping)), mapping
    )
    if state.raw.frame.is_empty() or not (headers := usable_headers(state)):
        return None
    frame = whole_responses(state, data_rows(state)).drop(ROW)
    candidates(state)  # which finds the timestamp
    size = max(_FEWEST_ROWS, min(_MOST_ROWS, _MOST_CELLS // len(headers)))
    is_bare = mapping.header_row == 0 and not mapping.headers and not mapping.turned
    columns = [
        Column(key, "" if is_bare else header, place, frame[key], size)
        for place, (key, header) in enumerate(headers.items())
    ]
    row = {"header_row": state.header_row} if state.header_row and not mapping.turned else {}
    implied = state.mapping.model_dump(include={"value", "words", "blank"}, exclude_defaults=True)
    return View(source, {**row, **keys}, columns, implied, state.keys.get(STAMP)) if len(frame) else None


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
        return _again(view, table, separator=" ") or view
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
        if _may_be_turned(upright) and (turned := _again(upright, table, turned=True)):
            turned.doubt, upright.doubt = upright.doubt, upright.doubt + (upright.num_rows > 1)
            yield turned
        yield upright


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
    return _again(view, table, headers=[names.get(column, column.key) for column in columns])


def _again(view: View, table: Table, **keys: Any) -> View | None:
    try:
        return read_view(view.source, table, view.keys | keys)
    except InvalidInputError:
        return None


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
    if likeness > 0 and (higher := _again(view, table, header_row=0)):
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
        for below in (_again(view, table, header_row=row + skip) for skip in range(lower, lower + 3)):
            if below and [fold(column.header) for column in below.columns][:2] == cells[:2]:
                view.doubt = 1
                yield below
                return


def _header_above(view: View, table: Table, foreign: Sequence[Column], row: int) -> View | None:
    """The view under the nearest row above `row` that is no data, if that row is as wide as a header."""
    for higher in range(row - 1, 0, -1):
        if found := _again(view, table, header_row=higher):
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
