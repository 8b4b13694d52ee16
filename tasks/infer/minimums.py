"""Find the column of the fewest people that each course needs."""

from collections.abc import Sequence

from tasks.infer.draft import MAX_OPTIONS, Draft, section
from tasks.infer.views import Column, View
from tasks.infer.vocabulary import FEWEST, NOT_SEATS, PEOPLE, SEATS, STAFF, Hint, tokens
from tasks.words import quoted

_BESIDE_FEWEST = Hint(
    "to run* open* go ahead needed required viable number* no nr num of for the at a per in class group "
    "course enrol* people person* attend* sign up ups signups anzahl zahl nombre numero aantal de d di"
)
_TO_RUN = Hint(
    "viab* smallest fewer less_than quorum threshold go_ahead goes_ahead to_run runs_if break_even"
)
_NEEDED = Hint("need* requir*")
_HEADCOUNT = Hint("number* people sign_ups signups")


def names_minimum(header: str) -> bool:
    """Whether a header surely speaks of the fewest people that a course needs.

    >>> [names_minimum(text) for text in ("Min to run", "Min. no. of pupils", "Min age", "Min/max")]
    [True, True, False, False]
    """
    rest = [word for word in tokens(header) if not FEWEST(word)]
    return FEWEST(header) and all(
        _BESIDE_FEWEST(word) or PEOPLE(word) or (SEATS(word) and not word.startswith("max")) for word in rest
    )


def may_name_minimum(header: str) -> bool:
    """Whether a header could speak of the fewest people that a course needs.

    >>> [may_name_minimum(text) for text in ("Min bar", "Pupils needed", "Laptops needed", "Min age")]
    [True, True, False, False]
    """
    is_needed = _NEEDED(header) and (PEOPLE(header) or _HEADCOUNT(header)) and not STAFF(header)
    is_other = NOT_SEATS(header) and not PEOPLE(header)
    return names_minimum(header) or (not is_other and (FEWEST(header) or _TO_RUN(header) or is_needed))


def read_minimum(view: View, taken: Sequence[Column], draft: Draft) -> None:
    """Map that column, however few courses fill it in. Ask unless its header is sure."""
    table = draft.seats_table
    found = [
        column
        for column in view.columns
        if may_name_minimum(column.header)
        and column not in taken
        and column.key not in draft.said(table).get("ignore", ())
        and 2 * len(column.numbers) >= column.counts.total() > 0
        and all(number >= 0 and number.is_integer() for number in column.numbers)
    ]
    if len(sure := [column for column in found if names_minimum(column.header)]) == 1:
        draft.set(table, columns={"min_load": sure[0].key})
        draft.summary.append(f"the least in a course under {quoted(sure[0].key)}")
    elif likely := sure or found:
        ways = [(f"Yes: {column}", section(table, columns={"min_load": column.key})) for column in likely]
        draft.ask(
            f"Does {view.source.label} give the fewest people that each course needs?",
            [*ways[: MAX_OPTIONS - 1], ("No", section(table, ignore=[column.key for column in likely]))],
            is_objection=bool(sure),
        )
