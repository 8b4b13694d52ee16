"""Keep each course to those whom a column such as "Grades" admits, or warn that the plan does not."""

import math
import re
from collections.abc import Collection, Iterator

import polars as pl

from schemas.inputs.headers import find_header, plain
from tasks.records import ROW
from tasks.reshape.cells import FLAGS
from tasks.reshape.columns import mapped_key, unused_keys
from tasks.reshape.ids import loosely, tidied
from tasks.reshape.state import SAMPLE, TableState
from tasks.validate.rules import add_forbids
from tasks.validate.tables import Tables
from tasks.words import count, quoted, quoted_list

_EVERYONE = re.compile(r"\W*|(all|any|alle|tous|toutes|todos|tutti)\b\D*|everyone|both|mixed|open|n/a")
_BETWEEN = re.compile(r"\s*(?:[,;|/&]|\b(?:and|or|und|et)\b)\s*")
_LEVEL = r"(?:(?:y|yr|year|gr?|grade|class|klasse|groep|age)s?\.? ?)?(\d{1,4})"
_RANGE = re.compile(rf"{_LEVEL}(?: ?(?:[-\u2013\u2014]|to|bis) ?{_LEVEL}| ?(\+))?(?: only)?")
_NUMBER = re.compile(r"\D*(\d{1,4})\D*")  # of a person's value, such as "Year 7" or "7b"
_MOST_VALUES = 30  # of a trait such as the year or the major
_MOST_COLUMNS = 30  # of each table's unused ones, since every pair of them is tried
_NEARLY_ALL = 0.8  # of a column's cells, some of which may be slips
_STEM = 4  # letters that "Grades" and "Grade level" share


def admitted(cell: str, values: Collection[str]) -> set[str] | None:
    """The values that a cell names or ranges over, all in lower case. None if its numbers are unclear.

    >>> [sorted(admitted(cell, ["6", "7", "8b"])) for cell in ("7-8", "6, 8", "year 7+", "all")]
    [['7', '8b'], ['6', '8b'], ['7', '8b'], ['6', '7', '8b']]
    """
    if _EVERYONE.fullmatch(cell) and cell not in values:
        return set(values)
    numbers = {value: int(match[1]) for value in values if (match := _NUMBER.fullmatch(value))}
    found = set()
    for part in [cell] if cell in values else _BETWEEN.split(cell):
        if match := _RANGE.fullmatch(part):
            low, high = int(match[1]), math.inf if match[3] else int(match[2] or match[1])
            found |= {value for value, number in numbers.items() if low <= number <= high}
        elif part in values:
            found.add(part)
        elif re.search(r"\d", part):
            return None
    return found


def _folded(cells: pl.Series) -> pl.Series:
    return loosely(tidied(cells))


def may_admit(header: str, cells: pl.Series, trait_header: str, traits: pl.Series) -> bool:
    """Whether a column of the courses names some values of a column of the people, and not by chance."""
    if re.search("prefer|choice|wish|interest", plain(trait_header)):
        return False  # what people would like is no bar
    people = _folded(traits.head(10 * SAMPLE)).drop_nulls()
    values = set(people)
    if not 1 < len(values) <= min(_MOST_VALUES, len(people) / 2) or values <= FLAGS.keys():
        return False
    texts = _folded(cells.head(SAMPLE)).drop_nulls()
    found = {text: admitted(text, values) or set() for text in set(texts)}
    if sum(map(bool, found.values())) < _NEARLY_ALL * len(found):
        return False
    if not any(set() < own < values for own in found.values()):
        return False
    first, second = plain(header), plain(trait_header)
    if first and second and (first[:_STEM] in second or second[:_STEM] in first):
        return True
    is_telling = any(len(own) > 1 for own in found.values()) or (
        len(found) < len(texts) and not any(map(str.isdigit, found))
    )
    return is_telling and (len(texts) < len(cells) or set().union(*found.values()) == values)


def check_open_to(tables: Tables) -> None:
    courses = tables.states.get("courses")
    if courses is None or not {"courses", "choices", "students", "rules"} <= tables.frames.keys():
        return
    people = [tables.states[name] for name in ("students", "choices") if name in tables.states]
    people = [state for state in people if "student" in state.keys or state.mapping.numbered]
    for wanted, trait in courses.mapping.open_to.items():
        holders = [(state, key) for state in people for key in find_header(trait, state.headers)]
        if not holders:
            message = f"In allot.toml, open_to names {quoted(trait)}, but the students have no such column."
            courses.add("error", message)
        elif key := mapped_key(courses, wanted, "open_to"):
            _forbid_the_others(courses, key, *holders[0], tables)
    for key, state, trait in _likely_rules(courses, people):
        way_out = courses.setting(f"open_to = {{ {quoted(key)} = {quoted(trait)} }}")
        courses.unused_rules = [each for each in courses.unused_rules if each.column != courses.title(key)]
        courses.add_unused_rule(
            f"This column looks like a rule about who may take what, since it names values of "
            f"{quoted(trait)} in {state.raw.file}, but the plan ignores it. To use it, {way_out}. "
            f"To silence this, set ignore = [{quoted(key)}] there.",
            key,
        )


def _likely_rules(courses: TableState, people: list[TableState]) -> Iterator[tuple[str, TableState, str]]:
    traits = [(state, key) for state in people for key in unused_keys(state)[:_MOST_COLUMNS]]
    for key in unused_keys(courses)[:_MOST_COLUMNS]:
        for state, trait in traits:
            if may_admit(key, courses.raw.frame[key], trait, state.raw.frame[trait]):
                yield key, state, trait
                break


def _beside(state: TableState, key: str, rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Each id of `rows`, with its row and its `cell` of a raw column."""
    cells = pl.DataFrame({ROW: state.raw.frame[ROW], "cell": _folded(state.raw.frame[key])})
    return rows.select(name, ROW).join(cells, ROW, maintain_order="left")


def _forbid_the_others(courses: TableState, key: str, people: TableState, trait: str, tables: Tables) -> None:
    offers = _beside(courses, key, tables.frames["courses"], "course").drop_nulls("cell")
    if "section" in courses.keys or "slot" in courses.keys:
        courses.add("error", "open_to needs one row for each course. Use a table quotas, with max 0.", key)
        return
    rows = people.listed.get("student", tables.frames[people.table.name])
    traits = _beside(people, trait, rows, "student").drop_nulls("cell").unique("student", keep="first")
    people.traits.append(trait)
    values, closed = set(traits["cell"]), []
    for course, row, cell in offers.iter_rows():
        own = admitted(cell, values)
        if own is None:
            courses.add("error", f"{quoted(cell)} is unclear. Write it as 7, as 7-9 or as 7, 9.", key, row)
        elif not own:
            message = f"Nobody has {quoted(cell)} under {quoted(trait)}, so nobody gets {quoted(course)}."
            courses.add("warning", message, key, row)
        closed += [(course, row, value) for value in values - (own or set())]
    everyone = tables.ids("students")
    if unknown := everyone.filter(~everyone.is_in(traits["student"].implode())).to_list():
        message = f"This is blank for {count(len(unknown), 'student')}, to whom every course is open"
        people.add("warning", f"{message}: {quoted_list(unknown)}.", trait)
    schema = {"unit": pl.String, ROW: pl.Int64, "cell": pl.String}
    bans = pl.DataFrame(closed, schema, orient="row").join(traits.select("cell", task="student"), "cell")
    nulls = dict.fromkeys(("slot", "section"), pl.lit(None, pl.String))
    add_forbids(tables, bans.drop("cell").with_columns(**nulls).sort(ROW, "task"), courses.raw.file)
