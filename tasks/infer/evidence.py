"""What the cells of a column, or each person's answers, say about what they are."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from schemas.inputs.headers import choice_number
from tasks.infer import vocabulary as words
from tasks.infer.draft import STUDENTS
from tasks.infer.listings import bare
from tasks.infer.views import MOST, SURE, Column, View, number_in, shape_of
from tasks.reshape.columns import is_aside
from tasks.reshape.state import SAMPLE

MOST_WORDS = 8
"""On a scale of answers such as "yes", "maybe" and "no", and the most slots likewise."""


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


def share_gapped(answers: Sequence[Sequence[str]]) -> float:
    """The share of the people with a blank before a filled cell, which a list of choices seldom has."""
    return sum("" in cells[: sum(map(bool, cells))] for cells in answers) / max(1, len(answers))


def leaning(pairs: Sequence[tuple[str, str]]) -> float:
    """How surely the courses that more people list get the higher numbers, as a z-score.

    A popular course is both listed more often and liked better, so this is above 0 for scores and below 0
    for ranks. It is 0 if everyone lists every course.

    >>> round(leaning([("Art", "1"), ("Jazz", "2"), ("Art", "1"), ("Clay", "2")]), 1)
    -2.0
    """
    listed = [(course, n) for course, cell in pairs if (n := number_in(cell)) and math.isfinite(n)]
    uses = Counter(course for course, _ in listed)
    with suppress(statistics.StatisticsError):  # one of the two does not vary
        correlation = statistics.correlation([uses[c] for c, _ in listed], [n for _, n in listed])
        return correlation * math.sqrt(len(listed))
    return 0


def restarts(column: Column) -> bool:
    """Whether a column counts 1, 2, 3 and starts again, as the ranks of a long table do."""
    steps = list(pairwise(column.numbers))
    rising, back = sum(b == a + 1 for a, b in steps), sum(b == 1 < a for a, b in steps)
    return rising >= back > 1 and rising + back >= SURE * len(steps)


def holds_values(column: Column) -> bool:
    return column.shape == "number" or len(column.counts) <= MOST_WORDS or is_ordinal(column.counts)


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
    return len(parts) <= words.SHORT and (words.CHOICES(cell) or (len(parts) == 1 and cell.isalpha()))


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


def slot_columns(view: View) -> list[Column]:
    """The columns that could name slots: filled, and with few values. Those that are called so come first."""
    few = [
        c for c in view.columns if c.fullness == 1 and 1 < len(c.counts) <= MOST_WORDS and c.uniqueness < 1
    ]
    few = [c for c in few if not c.is_timestamp and c.shape != "email" and not is_aside(c.header)]
    return sorted((c for c in few if is_slot(c) or c.shape != "number"), key=lambda c: not is_slot(c))


def is_slot(column: Column) -> bool:
    return words.SLOTS(column.header) or all(map(words.SLOTS, column.counts))
