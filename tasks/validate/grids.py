"""A form's grid question gives a column to each of its rows, headed as in "Rate each [Jazz]"."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from schemas.inputs.headers import choice_number
from tasks.validate.ids import among

_IN_BRACKETS = re.compile(r"(.*)\[(.+)\]", re.DOTALL)
_AFTER_DASH = re.compile(r"(.+?) - (.+)", re.DOTALL)


class GridColumn(NamedTuple):
    question: str
    id: str


def grid_columns(headers: Mapping[str, str], ids: pl.Series | None) -> dict[str, GridColumn]:
    """By key. A grid shows by a listed id in a header or, if no header is an id, by a repeated question."""
    is_listed = among(list(headers.values()), ids)
    others = {key: text for (key, text), is_id in zip(headers.items(), is_listed, strict=True) if not is_id}
    bracketed, dashed = _parted(others, _IN_BRACKETS), _parted(others, _AFTER_DASH)
    if questions := _questions_on(bracketed, ids):  # a lone header of another question may be misspelt
        uses = Counter(column.question for column in bracketed.values())
        return {
            key: part
            for key, part in bracketed.items()
            if part.question in questions or uses[part.question] == 1
        }
    if questions := _questions_on(dashed, ids):
        return {key: column for key, column in dashed.items() if column.question in questions}
    uses = Counter(column.question for key, column in bracketed.items() if not choice_number(headers[key]))
    return {
        key: column for key, column in bracketed.items() if uses[column.question] > 1 and not any(is_listed)
    }


def _parted(headers: Mapping[str, str], pattern: re.Pattern[str]) -> dict[str, GridColumn]:
    matches = {key: pattern.fullmatch(text) for key, text in headers.items()}
    return {key: GridColumn(match[1].strip(), match[2]) for key, match in matches.items() if match}


def _questions_on(columns: Mapping[str, GridColumn], ids: pl.Series | None) -> set[str]:
    is_listed = among([column.id for column in columns.values()], ids) if columns else []
    return {column.question for column, is_id in zip(columns.values(), is_listed, strict=True) if is_id}
