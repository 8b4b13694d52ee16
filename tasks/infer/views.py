"""A view is one way to take a file or sheet as a table: with some row as its header, or none, or turned."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import polars as pl

from schemas.config import TableMapping
from schemas.findings import InvalidInputError
from schemas.inputs import Table
from schemas.inputs.headers import match_headers
from tasks.infer import vocabulary as words
from tasks.infer.draft import CHOICES
from tasks.read.folder import Source
from tasks.read.reading import Reading
from tasks.read.stacking import read_source
from tasks.records import ROW
from tasks.reshape.columns import candidates, usable_headers
from tasks.reshape.forms import whole_responses
from tasks.reshape.ids import tidied
from tasks.reshape.state import STAMP, TableState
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
    details: Mapping[str, Any] = field(default_factory=dict)  # of its raw table

    @property
    def num_rows(self) -> int:
        return len(self.columns[0].whole)

    @property
    def name(self) -> str:
        """What the file and the sheet are called."""
        return self.source.name if self.source.name == self.source.sheet else self.source.path.stem

    @property
    def place(self) -> dict[str, Any]:
        source = self.source
        keys = {"file": source.path.name, "sheet": source.sheet, "span": list(source.span or ())}
        return {key: value for key, value in keys.items() if value}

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
        whole = viewed_again(self, CHOICES, header_row=0, turned=False, headers=[]) if num_above else None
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
    mapping = TableMapping.model_validate({**keys, "span": source.span})
    state = TableState(table, read_source(source, Reading(source.label, table, mapping)), mapping)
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
    view = View(source, {**row, **keys}, columns, implied, state.keys.get(STAMP), details=state.raw.details)
    return view if len(frame) else None


def viewed_again(view: View, table: Table, **keys: Any) -> View | None:
    """The view's source with these keys too. None if it cannot be read so."""
    try:
        return read_view(view.source, table, view.keys | keys)
    except InvalidInputError:
        return None
