"""The sorts of column. Each is a Pandera field that also says how its cells and its header are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandera.polars as pa

Form = Literal[
    "id", "count", "number", "rank", "duration", "instant", "steps", "flag", "word", "labels", "text"
]
"""`steps` and `labels` are lists, as 10|25 and a|b. A `text` is read later, with the rest of its row."""


@dataclass(frozen=True, eq=False)
class Column:
    """How a column is read. `synonyms` are headers that mean it; `guesses` do if nothing better is there."""

    form: Form
    synonyms: str = ""  # separated by commas, as are the guesses
    guesses: str = ""
    is_required: bool = True
    default: Any = None
    stand_in: str | None = None  # the column whose values serve when this one has none
    words: Mapping[str, str] = field(default_factory=dict)  # each value of a "word", and its other spellings
    is_limit: bool = False  # whether it may say "unlimited"
    is_added: bool = False  # whether the first release lacked it: see `added`


def required(form: Form, synonyms: str = "", guesses: str = "", **options: Any) -> Any:
    """A column that must be there, and filled if it has no default. Other options are Pandera's checks."""
    reading = {
        name: options.pop(name) for name in ("stand_in", "words", "is_limit", "default") if name in options
    }
    return pa.Field(metadata={"column": Column(form, synonyms, guesses, **reading)}, **options)


def optional(
    form: Form,
    synonyms: str = "",
    guesses: str = "",
    *,
    default: Any = None,
    stand_in: str | None = None,
    is_limit: bool = False,
    is_added: bool = False,
    **checks: Any,
) -> Any:
    """A column that may be absent or blank, and is then `default`, its `stand_in`, or null."""
    column = Column(form, synonyms, guesses, False, default, stand_in, is_limit=is_limit, is_added=is_added)
    return pa.Field(metadata={"column": column}, nullable=default is None and stand_in is None, **checks)


def added(form: Form, synonyms: str = "", **options: Any) -> Any:
    """An optional column that the first release lacked, so that users may have one which did nothing.

    It takes only a header that no older column wants, and is not read in a night that that release stored.
    """
    return optional(form, synonyms, is_added=True, **options)
