"""Decide what the values of a matrix or a long table are: ranks, scores, or words on a scale."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from schemas.config import FORBID
from schemas.inputs import KINDS
from schemas.inputs.headers import choice_number
from tasks.infer import vocabulary as words
from tasks.infer.candidates import Candidate
from tasks.infer.draft import CHOICES, Config, Draft, section
from tasks.infer.evidence import is_ordinal, leaning, share_ranked, share_without_repeats
from tasks.infer.listings import grid_parts
from tasks.infer.views import MOST, SURE, fold, number_in
from tasks.reshape.scales import stated_value
from tasks.words import escaped, listing, quoted, quoted_list

_LIKELY, _CLEAR = 1.28, 2.58  # values of `leaning` that chance passes one time in 10, and in 200
_MOST_COSTS = 100  # different values, each of which would need a line in allot.toml
_LIKERT = 7  # on a scale no longer than this, people put the best at either end
_LABELLED = re.compile(r"(\d+)\D+|\D+(\d+)\)?")  # as in "5 - very keen" and "P2"


def read_values(candidate: Candidate, answers: Sequence[Sequence[str]], draft: Draft) -> None:
    """`answers` has the cells of each person, in each slot if there are slots."""
    said, columns = (
        {**candidate.view.implied, **draft.said(CHOICES)},
        [candidate.value] if candidate.value else candidate.columns,
    )
    blanks = set(map(fold, said.get("blank", ())))
    typed = {fold(text): text for column in columns for text in column.typed if fold(text) not in blanks}
    counts = Counter(cell for cells in answers for cell in cells if cell and cell not in blanks)
    texts = Counter({cell: n for cell, n in counts.items() if number_in(cell) is None})
    is_wordy = 2 * texts.total() > counts.total()
    nothing = [
        text
        for cell, text in typed.items()
        if (words.NOTHING.fullmatch(cell) and not words.warmth(cell))
        or (cell in ("x", "no") and not is_wordy)
    ]
    if nothing := [text for text in nothing if fold(text) not in map(fold, said.get("words", ()))]:
        draft.set(CHOICES, blank=nothing)
    labelled = {cell: match[1] or match[2] for cell in texts if (match := _LABELLED.fullmatch(cell))}
    if said.get("value") or said.get("columns", {}).keys() & set(CHOICES.values):
        name = said.get("value") or next(name for name in CHOICES.values if name in said["columns"])
        draft.set(CHOICES, **_as(name, candidate))
        if said.get("words") or not is_wordy:
            return
    is_places = is_ordinal(texts) and _stated(candidate, "")[0] != "score"
    if is_wordy and len(labelled) == len(texts) and not is_places:
        draft.set(CHOICES, words={typed[cell]: int(number) for cell, number in labelled.items()})
        numbers = [[labelled.get(cell, cell) for cell in cells] for cells in answers]
        _read_numbers(candidate, numbers, draft, ", ".join(typed[cell] for cell in sorted(labelled)))
    elif is_wordy and is_ordinal(texts):
        unknown = {typed[cell]: words.place_of(cell) for cell in texts if not choice_number(cell, bare=True)}
        draft.set(CHOICES, **_as("rank", candidate), **({"words": unknown} if unknown else {}))
    elif is_wordy and not said.get("words"):
        _read_scale(candidate, {typed[cell]: n for cell, n in texts.items()}, draft)
    else:
        _read_numbers(candidate, [[cell for cell in cells if cell not in blanks] for cells in answers], draft)


def _as(name: str, candidate: Candidate) -> dict[str, Any]:
    """The keys that make the values ranks or scores."""
    return {"value": name} | ({"columns": {name: candidate.value.key}} if candidate.value else {})


def _read_numbers(
    candidate: Candidate, answers: Sequence[Sequence[str]], draft: Draft, labels: str = ""
) -> None:
    """`labels` are the cells as typed, if they have words beside their numbers."""
    if draft.said(CHOICES).get("value"):
        return
    numbers = [
        [n for cell in cells if (n := number_in(cell)) is not None and math.isfinite(n)] for cells in answers
    ]
    values = {number for row in numbers for number in row} or {1}
    low, high = min(values), max(values)
    nonzero = [[cell for cell in cells if cell != "0"] for cells in answers]
    as_rank = _as("rank", candidate) | ({"blank": ["0"]} if low == 0 else {})
    as_score = _as("score", candidate)
    is_from_zero = low == 0 and share_ranked([[str(n + 1) for n in row] for row in numbers]) >= SURE
    hint, (stated, legend), lean = _hint(candidate), _stated(candidate, labels), leaning(candidate.pairs)
    if is_from_zero:  # or the last choice gets no point
        as_rank = _as("rank", candidate) | {"words": {str(int(n)): n + 1 for n in sorted(values)}}
    if share_ranked(nonzero) >= SURE:
        is_rank = hint == "rank" or (
            hint is None and (stated == "rank" or _are_places(candidate, nonzero, low, lean))
        )
        verdict = as_rank if is_rank and not is_from_zero else None
        verdict = as_score if hint == "score" and (words.POINTS(_heading(candidate)) or stated) else verdict
    elif hint == "rank":
        is_rank = low >= 1 and max(share_ranked(answers, ties=True), share_without_repeats(answers)) >= MOST
        verdict = as_rank if is_rank else None
    else:
        is_budget = len({round(sum(row), 3) for row in numbers if row}) == 1 < len(numbers) and high > _LIKERT
        has_ties = share_without_repeats(answers) < MOST or high > 3 * len(candidate.listing.ids)
        has_filler = share_ranked([[str(n) for n in row if n != high] for row in numbers]) >= MOST
        is_fraction = low >= 0 and high <= 1 and len(values) > 2
        is_score = is_fraction or (not has_filler and (is_budget or (has_ties and high > _LIKERT)))
        verdict = as_score if values != {0, 1} and (hint == "score" or (is_score and hint is None)) else None
    # A header that names the values outweighs the data's leaning. A file's name does not.
    is_called = any(called(_heading(candidate)) for called in (words.RANKS, words.SCORES))
    leans = None if abs(lean) < _CLEAR or is_called else "score" if lean > 0 else "rank"
    if verdict and (stated or leans) in (None, verdict["value"]):
        draft.set(CHOICES, **verdict)
        return
    options = [("Scores: the highest is best", section(CHOICES, **as_score))]
    if low == 0:
        keys = as_score | {"blank": ["0"]}
        options.append(("Scores: the highest is best, and 0 rules a course out", section(CHOICES, **keys)))
    if low >= 0 and high > 1 and all(value == int(value) for value in values):
        label = (
            "Ranks: 0 is best" if is_from_zero else "Ranks: 1 is best" + ", and 0 is not chosen" * (low == 0)
        )
        options.insert(
            0 if share_ranked(nonzero, ties=True) >= MOST else 2, (label, section(CHOICES, **as_rank))
        )
    if low < 1 and not is_from_zero and len(values) <= _MOST_COSTS and high > 0:
        keys = as_score | {"words": {f"{value:g}": -value for value in sorted(values)}}
        options.append(("Costs: the lowest is best", section(CHOICES, **keys)))
    elif len(options) == 1:
        options.append(("Ranks or costs: the lowest is best", section(CHOICES, **_as("rank", candidate))))
    if stated:
        options.sort(key=lambda option: option[1]["tables"][CHOICES.name]["value"] != stated)
    options += _as_times(candidate)
    sample = listing(max(([c for c in cells if c] for cells in answers), key=len, default=[]), most=6)
    text = f"One person's numbers in {candidate.view.source.label} are {sample}."
    draft.ask(text + f' It says "{escaped(legend.strip())}".' * bool(stated) + " What are they?", options)


def _stated(candidate: Candidate, labels: str) -> tuple[str | None, str]:
    """What the file itself says of the ends of its scale, and the words in which it does."""
    if candidate.value:
        texts = [candidate.value.header]
    else:
        first, last = (candidate.columns[end].header for end in (0, -1))
        shared = [word for word in first.split() if word in last.split()]  # whatever parts it from the course
        texts = [grid_parts(first)[0], " ".join(shared), candidate.view.columns[0].header]
    return next(
        (
            (value, text)
            for text in (*texts, labels, *candidate.view.captions)
            if (value := stated_value(text))
        ),
        (None, ""),
    )


def _are_places(candidate: Candidate, answers: Sequence[Sequence[str]], low: float, lean: float) -> bool:
    """Whether 1, 2, 3 are surely ranks, and not points that count down from the favourite."""
    lists = [[number for cell in cells if (number := number_in(cell)) is not None] for cells in answers]
    lists = [numbers for numbers in lists if numbers]
    longer = [numbers for numbers in lists if len(numbers) > 1]
    falling, rising = (sum(own == sorted(own, reverse=way) for own in longer) for way in (True, False))
    if len(answers) < 2 or (candidate.value and max(falling, rising) >= MOST * len(longer)):
        return len(answers) > 1 and rising > falling
    is_called = words.CHOICES(f"{_heading(candidate)} {candidate.view.name}") and low > 0
    is_long = max(map(len, lists)) > _LIKERT  # nobody counts points down from 8
    is_ragged = len(set(map(len, lists))) > 1  # a short list of points would lack the 1
    return is_ragged or lean < -_CLEAR or (is_called and (is_long or lean < -_LIKELY))


def _as_times(candidate: Candidate) -> list[tuple[str, Config]]:
    """A lone matrix of numbers may be of a kind that needs no other table."""
    if candidate.listing.view or candidate.layout != "matrix":
        return []
    return [
        (
            f"The {table.values[0]} that each {table.key[0]} takes for each {table.key[1]}",
            {"kind": kind, **config},
        )
        for kind, tables in KINDS.items()
        for table in tables.values()
        if table.values and sum(other.is_required for other in tables.values()) == 1
        for config in [section(table, **candidate.view.mapping, layout="matrix", rows=table.key[0])]
    ]


def _heading(candidate: Candidate) -> str:
    """The header of the values, or in a matrix, the form's question and the corner."""
    if candidate.value:
        return candidate.value.header
    return f"{grid_parts(candidate.columns[0].header)[0]} {candidate.view.columns[0].header}"


def _hint(candidate: Candidate) -> str | None:
    """What the headers, or failing those the file's name, call the values: "rank", "score" or "cost"."""
    view, value = candidate.view, candidate.value
    named = [name for name in CHOICES.values if value in view.named(CHOICES).get(name, ())]
    if (len(named) == 1 and not words.CHOICES(value.header if value else "")) or named == ["score"]:
        return named[0]
    for text in (_heading(candidate), view.name):
        hints = {"rank": words.RANKS, "score": words.SCORES, "cost": words.COSTS}
        if found := [name for name, hint in hints.items() if hint(text)]:
            return found[0] if len(found) == 1 else "cost"
    return None


def _read_scale(candidate: Candidate, counts: Mapping[str, int], draft: Draft) -> None:
    """Give each word a score. A lone tick needs no question."""
    warmth = {word: words.warmth(fold(word)) for word in counts}
    if len(counts) == 1 and all(warmth.values()):
        draft.set(CHOICES, **_as("score", candidate), words=dict.fromkeys(counts, 1))
        return
    is_known = None not in warmth.values()
    order = sorted(counts, key=lambda word: (-(warmth[word] or 0) if is_known else 0, counts[word]))
    orders = [order] if is_known else [order, order[::-1]]
    options = []
    for best_first in orders:
        scores: dict[str, Any] = {word: len(order) - place for place, word in enumerate(best_first, 1)}
        label = f"From best to worst: {', '.join(map(quoted, best_first))}"
        barred = [word for word in best_first if warmth[word] == 0] or best_first[1:][-1:]
        for out in dict.fromkeys(map(tuple, [barred, barred[-1:], []])):
            keys = _as("score", candidate) | {"words": scores | dict.fromkeys(out, FORBID)}
            options.append(
                (
                    label + (f", and nobody gets {quoted_list(out, 'or')}" if out else ""),
                    section(CHOICES, **keys),
                )
            )
    if not is_known:
        options.append(("Another order: I will set words in allot.toml", {}))
    draft.ask(
        f"The answers in {candidate.view.source.label} are {quoted_list(order)}. What do they mean?", options
    )
