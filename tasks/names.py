"""People's names, among the user's own columns about them."""

import re
from collections.abc import Sequence

import polars as pl

from schemas.inputs.headers import unasked

_PERSON = "(student|pupil|participant|volunteer|child)s?"
_WHOLE_NAME = re.compile(f"({_PERSON})?(full|display|firstandlast)?name(of(the|your)?{_PERSON})?")
_NAME_PARTS = (
    re.compile(f"({_PERSON})?(firstname|givenname|forename|vorname|prenom|nombre|voornaam)"),
    re.compile(f"({_PERSON})?(lastname|familyname|surname|nachname|nom|apellidos?|achternaam)"),
)


def name_keys(headers: Sequence[str]) -> list[str]:
    """The headers that make up a person's name.

    >>> name_keys(["Year", "What is your full name?"]), name_keys(["Surname", "Name", "Child's first name"])
    (['What is your full name?'], ["Child's first name", 'Surname'])
    """

    def headed(*patterns: re.Pattern[str]) -> list[str]:
        found = (next((key for key in headers if each.fullmatch(unasked(key))), None) for each in patterns)
        return [key for key in found if key]

    whole, parts = headed(_WHOLE_NAME), headed(*_NAME_PARTS)
    return parts if len(parts) == len(_NAME_PARTS) else whole or parts


def names_in(roster: pl.DataFrame) -> pl.DataFrame:
    """The id as `task`, and `name`, for each person whose name the roster has and the id does not say."""
    parts = map(roster.get_column, name_keys(roster.columns))
    name = pl.concat_str([pl.lit(""), *parts], separator=" ", ignore_nulls=True)
    named = roster.select("task", name=name.str.strip_chars())
    return named.filter(pl.col("name") != "", pl.col("name") != pl.col("task"))
