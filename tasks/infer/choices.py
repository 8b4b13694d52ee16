"""Complete a candidate: the order and slots of its columns, and its values."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from schemas.inputs.headers import choice_number
from tasks.infer import vocabulary as words
from tasks.infer.candidates import Candidate
from tasks.infer.draft import CHOICES, Draft, section
from tasks.infer.evidence import (
    grouped,
    is_outcome,
    is_slot,
    share_ranked,
    share_without_repeats,
    slot_columns,
    transposed,
)
from tasks.infer.listings import grid_parts
from tasks.infer.values import read_values
from tasks.infer.views import MOST, SHOWN, SURE, Column
from tasks.reshape.scales import stated_value
from tasks.words import quoted, quoted_list

_ROWS_PER_SLOT = 1.5  # the slots that the average person must have rows in, if no header calls them slots
_ENOUGH_ROWS = 8  # with fewer, two columns of choices often share no course by chance


def read_layout(candidate: Candidate, draft: Draft) -> None:
    keys = candidate.mapping
    if "choices" in draft.said(CHOICES) and candidate.layout == "list":
        keys = candidate.view.mapping
    draft.set(CHOICES, **keys)
    {"wide": _read_wide, "list": _read_list, "matrix": _read_matrix, "long": _read_long}[candidate.layout](
        candidate, draft
    )


def _keys(columns: Sequence[Column]) -> list[str]:
    return [column.key for column in columns]


def _read_wide(candidate: Candidate, draft: Draft) -> None:
    if "choices" in draft.said(CHOICES):
        return
    columns, label = candidate.columns, candidate.view.source.label
    groups = _rankings(columns)
    if len(groups) > 1:
        _read_slots(candidate, groups, draft)
        return
    (order,) = groups.values()
    one_list = section(CHOICES, choices=_keys(order))
    names, cells = quoted_list(_keys(order), most=4), candidate.view.first_row(order)
    sample = f"In {label}, {names} {'hold' if len(order) > 1 else 'holds'} courses, as in {cells}."
    extras = [c for c in candidate.extras if not is_outcome(c, order) and not words.UNWANTED(c.header)]
    if len(order) > 1 and _is_reversed(order):
        options = [(quoted(way[0].key), section(CHOICES, choices=_keys(way))) for way in (order[::-1], order)]
        draft.ask(f"{sample} Which of these columns is best?", options, is_objection=True)
    elif len(order) > 1 and not _is_ordered(order):
        by_slot = section(CHOICES, choices={column.key: [column.key] for column in order})
        draft.ask(
            f"{sample} What are they?",
            [
                ("One person's choices, the best first", one_list),
                ("A slot each: everyone gets a course in each of them", by_slot),
                ("Choices, the best last", section(CHOICES, choices=_keys(order[::-1]))),
                *[("Choices, but for the last column", section(CHOICES, choices=_keys(order[:-1])))]
                * (len(order) > 2),
            ],
        )
    elif len(weights := _weights(candidate)) == len(order) > 1:
        draft.ask(
            f"{sample} Each has a number beside it, as under {weights[0]}. Does their order count?",
            [
                ("Yes: the first is best, whatever the numbers", one_list),
                ("No: I will give each choice a row, with its course and its score or rank", {}),
            ],
        )
    elif extras:
        options = [
            ("No: leave it out", one_list),
            ("Yes, after the others", section(CHOICES, choices=_keys([*order, *extras]))),
            ("Yes, before the others", section(CHOICES, choices=_keys([*extras, *order]))),
        ]
        lacks_first = words.place_of(order[0].header) == len(extras) + 1
        draft.ask(
            f"{sample} So does {extras[0]}. Is that a choice too?", options[:: -1 if lacks_first else 1]
        )
    else:
        draft.set(CHOICES, choices=_keys(order))


def _weights(candidate: Candidate) -> list[Column]:
    """The columns such as "Points 2" that give each choice a number of its own."""
    rest = [c for c in candidate.view.columns if c not in candidate.columns and c.shape == "number"]
    return [c for c in rest if words.place_of(c.header) and (words.SCORES(c.header) or words.RANKS(c.header))]


def _rankings(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """The columns of each ranking, best first, by the words that tell it from the others."""
    places = {column: words.place_of(column.header) for column in columns}
    known = [place for place in places.values() if place is not None]
    if len(set(known)) == len(known):
        return {
            "": sorted(columns, key=lambda c: places[c] or 0) if len(known) == len(columns) else list(columns)
        }
    by_stem = defaultdict(list)
    for column in columns:
        by_stem[words.stem_of(column.header)].append(column)
    groups = [sorted(group, key=lambda column: places[column] or 0) for group in by_stem.values()]
    if any(len({places[c] for c in group}) < len(group) for group in groups) or len(groups) > known.count(
        min(known)
    ):
        groups = [[columns[0]]]  # the headers repeat, or vary: a ranking starts where the places start again
        for before, column in pairwise(columns):
            if (places[column] or 0) <= (places[before] or 0):
                groups.append([])
            groups[-1].append(column)
    return dict(zip(_names([group[0].header for group in groups]), groups, strict=True))


def _names(headers: Sequence[str]) -> list[str]:
    """What each header has that not all have.

    >>> _names(["Term 1: best", "Term 2: best"]), _names(["AM_1", "PM_1"]), _names(["Best", "Best"])
    (['Term 1', 'Term 2'], ['AM', 'PM'], ['slot 1', 'slot 2'])
    """
    parts = [list(re.finditer(r"[^\W\d_]+|\d+", header)) for header in headers]
    spelt, names = [[word[0] for word in own] for own in parts], []
    for header, own in zip(headers, parts, strict=True):
        spots = [n for n, word in enumerate(own) if any(other[n : n + 1] != [word[0]] for other in spelt)]
        if spots and spots[0] and (own[spots[0]][0].isdigit() or len(own[spots[0]][0]) == 1):
            spots.insert(0, spots[0] - 1)
        names.append(header[own[spots[0]].start() : own[spots[-1]].end()] if spots else "")
    is_clear = all(names) and len(set(names)) == len(names)
    return names if is_clear else [f"slot {number}" for number in range(1, len(headers) + 1)]


def _is_reversed(columns: Sequence[Column]) -> bool:
    """Whether the headers may put the best last, as "Choice 3 (favourite)", "3 points" or 3, 2, 1 do."""
    headers = [column.header for column in columns]
    ends = set(map(stated_value, filter(words.EXTREMES, (headers[0], headers[-1])))) - {None}
    is_countdown = all(map(str.isdecimal, headers)) and columns[0].place > columns[-1].place
    return ends == {"score"} or is_countdown or all(map(words.POINTS, headers))


def _is_ordered(columns: Sequence[Column]) -> bool:
    """Whether the columns are surely one ranking from left to right, and not slots or something else."""
    headers = [column.header for column in columns]
    if words.UNWANTED(headers[-1]) and not (words.UNWANTED(headers[0]) or words.EXTREMES(headers[-1])):
        return False
    if all(choice_number(header, bare=True) is not None for header in headers):
        return True
    if all(map(words.SLOTS, headers)) and not all(map(words.CHOICES, headers)):
        return False
    if len({tuple(filter(words.SLOTS, words.tokens(header))) for header in headers}) > 1:
        return False
    is_apart = len(columns[0].cells) >= _ENOUGH_ROWS and not columns[0].counts.keys() & columns[1].counts
    if is_apart or share_without_repeats(transposed([column.cells for column in columns])) < MOST:
        return all(words.CHOICES(header) and words.place_of(header) for header in headers)
    if all(words.place_of(header) is not None for header in headers if header) or not any(headers[1:]):
        return True
    is_adjacent = columns[-1].place - columns[0].place == len(columns) - 1
    is_alike = set.intersection(*(set(words.tokens(header)) for header in headers))
    is_called = bool(is_alike) or 2 * sum(map(words.CHOICES, headers)) >= len(headers)
    return is_adjacent and is_called and not any(map(words.UNWANTED, headers))


def _read_slots(candidate: Candidate, groups: dict[str, list[Column]], draft: Draft) -> None:
    slots = {name: _keys(group) for name, group in groups.items()}
    offers = [replace(candidate, columns=group).courses for group in groups.values()]
    is_apart = sum(map(len, offers)) == len(set().union(*offers)) and candidate.view.num_rows >= _ENOUGH_ROWS
    is_named = all(map(words.SLOTS, slots)) and "slot 1" not in slots
    if candidate.layout == "wide" and any(map(_is_reversed, groups.values())):
        turned = section(CHOICES, choices={name: keys[::-1] for name, keys in slots.items()})
        options = [("A course in each slot, and its last column is best", turned)]
    else:
        options = []
    if (
        not options
        and (is_named or (is_apart and candidate.layout == "wide"))
        and not any(map(words.UNWANTED, slots))
    ):
        draft.set(CHOICES, choices=slots)
        return
    options += [
        (f"A course in each of the slots {quoted_list(list(slots))}", section(CHOICES, choices=slots))
    ]
    options += [
        (f"One course, by {quoted_list(keys, most=2)} alone", section(CHOICES, choices=keys))
        for keys in slots.values()
    ][:SHOWN]
    if candidate.layout == "wide":
        options.append(
            (
                "One course, by all of them from left to right",
                section(CHOICES, choices=_keys(candidate.columns)),
            )
        )
    starts = " and ".join(str(group[0]) for group in list(groups.values())[:SHOWN])
    draft.ask(
        f"{candidate.view.source.label} has sets of choices from {starts}. What does each person get?",
        options,
    )


def _read_list(candidate: Candidate, draft: Draft) -> None:
    """Ticked boxes look like a ranked list, but always stand in the form's own order."""
    (column,) = candidate.columns
    pairs = {pair for cell in column.counts for pair in combinations(candidate.listing.items(cell), 2)}
    is_ranked = any((second, first) in pairs for first, second in pairs if first != second)
    if draft.said(CHOICES).get("layout") or is_ranked or words.RANKS(column.header) or ">" in column.typed[0]:
        return
    draft.ask(
        f"In {candidate.view.source.label}, {column} lists courses. Are they in order of preference?",
        [
            ("Yes, the best first", section(CHOICES, **candidate.mapping)),
            (
                "No: they are equally good",
                section(CHOICES, **candidate.view.mapping, layout="wide", choices=[column.key]),
            ),
        ],
    )


def _read_matrix(candidate: Candidate, draft: Draft) -> None:
    view, answers = candidate.view, candidate.answers
    rest = [column for column in view.columns if column not in (*candidate.columns, candidate.down)]
    grids = defaultdict(list)
    for column in sorted([*candidate.columns, *candidate.extras], key=lambda column: column.place):
        grids[grid_parts(column.header)[0]].append(column)
    ranked = [share_ranked(transposed([column.cells for column in grid])) >= MOST for grid in grids.values()]
    is_several = (
        len(grids) > 1 and min(map(len, grids.values())) > 1 and (bool(candidate.extras) or all(ranked))
    )
    said = draft.said(CHOICES).get("choices")
    if not said and not is_several and (alike := _left_out_by_a_word(candidate, rest)):
        whole = sorted([*candidate.columns, *alike], key=lambda column: column.place)
        draft.ask(
            f"In {view.source.label}, {alike[0]} has values like those of {candidate.columns[0]}. "
            f"Is each of {quoted_list(_keys(alike))} a {'person' if candidate.down else 'course'} too?",
            [
                ("Yes", section(CHOICES, choices=_keys(whole))),
                ("No", section(CHOICES, choices=_keys(candidate.columns))),
            ],
        )
    elif candidate.down and not said:
        draft.set(CHOICES, **({"ignore": _keys(rest)} if rest else {}))
    elif said:
        by_key = {column.key: column.cells for column in view.columns}
        turn = list if candidate.down else transposed
        lists = said.values() if isinstance(said, dict) else [said]
        answers = [row for keys in lists for row in turn([by_key[key] for key in keys if key in by_key])]
    elif is_several:
        _read_slots(candidate, dict(zip(_names(list(grids)), grids.values(), strict=True)), draft)
        answers = transposed([column.cells for column in next(iter(grids.values()))])
    elif len(rest) > 1 or (rest and rest[0].place):
        draft.set(CHOICES, choices=_keys(candidate.columns))
    read_values(candidate, answers, draft)


def _left_out_by_a_word(candidate: Candidate, rest: Sequence[Column]) -> list[Column]:
    """The columns that only their headers keep out of a matrix, as those of Max or Ann House would be."""
    is_listed = candidate.listing.view is not None and not candidate.down
    if is_listed or share_ranked(candidate.answers) >= SURE or grid_parts(candidate.columns[0].header)[0]:
        return []
    values = set().union(*(column.counts for column in candidate.columns))
    is_own = candidate.listing.view is candidate.view
    rest = [c for c in rest if c.place and c.header and not (is_own and words.names_seats(c.header))]
    return [column for column in rest if len(column.counts) > 1 and column.counts.keys() <= values]


def _read_long(candidate: Candidate, draft: Draft) -> None:
    """A column that splits each person's rows names slots if the ranks start again in each. Else it may."""
    view, owner, value, answers = candidate.view, candidate.owner, candidate.value, candidate.answers
    assert owner is not None
    assert value is not None
    said = draft.said(CHOICES).get("columns", {}).get("slot")
    for slot in slot_columns(view):
        by_slot = grouped([owner, slot], value)
        is_named = slot in view.named(CHOICES).get("slot", ()) or slot.key == said
        is_course = len(grouped([slot], value)) == len(candidate.columns[0].counts) and not is_slot(slot)
        if slot in (value, *candidate.columns) or (
            not is_named and (is_course or len(by_slot) < _ROWS_PER_SLOT * len(answers))
        ):
            continue
        if is_named or share_ranked(by_slot) >= MOST > share_ranked(answers):
            draft.set(CHOICES, columns={"slot": slot.key})
            answers = by_slot
        elif share_ranked(answers) < MOST and not said:
            draft.ask(
                f"In {view.source.label}, does each person get a course for each {slot}?",
                [
                    ("Yes", section(CHOICES, columns={"slot": slot.key})),
                    ("No: one in all", section(CHOICES, ignore=[slot.key])),
                ],
            )
        break
    read_values(candidate, answers, draft)
