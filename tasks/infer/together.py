"""Offer to read several sheets or files as one table of choices, as when each class has its own."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

from schemas.inputs.headers import find_header
from tasks.infer import vocabulary as words
from tasks.infer.candidates import Candidate
from tasks.infer.draft import CHOICES, Config, section
from tasks.infer.people import entries, likeliest_id
from tasks.infer.views import MOST
from tasks.words import listing


def all_together(candidates: Sequence[Candidate]) -> list[tuple[str, Config]]:
    """The option to read them all, if they have one layout and other people. Else no option."""
    if len(candidates) < 2 or any(one.down or one.view.keys.get("turned") for one in candidates):
        return []
    for own, other in combinations(map(entries, candidates), 2):
        if len(own & other) >= MOST * min(len(own), len(other)):
            return []
    first = max(candidates, key=lambda one: (len(one.columns), len(one.view.columns)))
    parts = [_as_part(one, first) for one in candidates if one is not first]
    if None in parts:
        return []
    names = listing([one.view.source.label for one in candidates])
    return [(f"All of these, as one table: {names}", section(CHOICES, **first.view.mapping, also=parts))]


def _as_part(one: Candidate, first: Candidate) -> dict[str, Any] | None:
    """The keys that put a candidate's columns under those of the first. None if that is not plain."""
    if one.layout != first.layout or one.view.source.span or first.view.source.span:
        return None
    headers = {column.key: column.header for column in first.view.columns}
    names = {c: same[0] for c in one.view.columns if (same := find_header(c.key, headers))}
    keys = one.view.mapping
    if len(names) == len(one.view.columns):
        return keys
    ids, first_ids = likeliest_id(one), likeliest_id(first)
    if one.layout == "wide" and _is_numbered(one) and _is_numbered(first):
        names |= {column: other.key for column, other in zip(one.columns, first.columns, strict=False)}
    if ids and first_ids and first_ids.key not in names.values():
        names.setdefault(ids, first_ids.key)
    if any(column not in names for column in (ids, *one.columns, *one.extras, *filter(None, [one.value]))):
        return None
    if (
        "gaps" in one.view.details or one.view.keys.get("header_row") == 0
    ):  # the places of its columns are not known
        return None
    rest = [column.key for column in one.view.columns if column not in names]
    keys["headers"] = [names.get(column, column.key) for column in one.view.columns]
    return keys | ({"ignore": rest} if rest else {})


def _is_numbered(candidate: Candidate) -> bool:
    places = [words.place_of(column.header) for column in candidate.columns]
    return places == list(range(1, len(places) + 1)) and not any(
        words.POINTS(column.header) or words.SLOTS(column.header) for column in candidate.columns
    )
